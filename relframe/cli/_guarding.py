"""The command's end of the line to its guard, which is `relframe/_guard.py`."""

import atexit
import contextlib
import ctypes
import fcntl
import os
import signal
import sys
import time
from collections.abc import Iterator, Sequence

import relframe
from relframe import _budget, _processes
from relframe._questions import Options
from relframe.cli._terminal import ExitStatus

# Well past the points where `_budget` raises its exception, which should have ended the work.
_LATE_SECONDS, _LATE_SHARE = 5.0, 0.1
_MEMORY_MARGIN = 1.4
# Most commands end within a moment, and their guard then costs little more than a bare Python.
# An empty stand-in for the package keeps the rest of relframe from being imported.
_BOOT = (
    "import sys, time; time.sleep(0.1); "
    "sys.modules['relframe'] = package = type(sys)('relframe'); package.__path__ = [sys.argv[1]]; "
    "from relframe._guard import serve; serve()"
)
_RESCUE = "import sys; sys.path.append(sys.argv[1]); from relframe.cli._rescue import run; run()"


@contextlib.contextmanager
def guarded(options: Options, kind: type, words: Sequence[str]) -> Iterator[None]:
    """If the command in `words` has to be ended, its findings of that `kind` are printed."""
    line = None
    # Where no process can be started, the other lines of defence still stand.
    with contextlib.suppress(OSError, ValueError):
        _budget.guard = line = _Line(options, kind, words)
        # No Python runs in a process that is stuck in native code. So the handler is C's `_exit`,
        # which takes the number of the signal for the exit status.
        library = ctypes.CDLL(None)
        library.signal(int(ExitStatus.NO_ANSWER), library._exit)
        if signal.getsignal(signal.SIGTERM) == signal.SIG_DFL:
            signal.signal(signal.SIGTERM, line.terminate)
    try:
        yield
    finally:
        _budget.guard = None
        if line:
            line.close()


class _Line:
    """Forked workers share it."""

    def __init__(self, options: Options, kind: type, words: Sequence[str]) -> None:
        self.kind = kind
        self._findings = _unnamed_file()
        heard, self._told = os.pipe()
        signals, signalled = os.pipe()
        for handed in (heard, signals, self._findings):
            os.set_inheritable(handed, True)
        package = os.path.dirname(relframe.__file__)
        most = _MEMORY_MARGIN * options.memory + 2 * _budget.LIBRARY_MEGABYTES
        guard = [
            sys.executable,
            "-SPc",
            _BOOT,
            package,
            os.getpid(),
            heard,
            signals,
            self._findings,
            most,
        ]
        rescue = [sys.executable, "-Pc", _RESCUE, os.path.dirname(package), self._findings, *words]
        arguments = [str(each) for each in (*guard, *rescue)]
        # A signal often goes to a whole group of processes, and one must be left to clear up.
        self._guard = os.posix_spawn(
            sys.executable,
            arguments,
            os.environ,
            setpgroup=0,
            setsigmask=(),
            setsigdef=[signal.SIGTERM],
        )
        os.close(heard)
        os.close(signals)
        os.set_blocking(signalled, False)
        signal.set_wakeup_fd(signalled)
        self._is_terminated = False
        # Registered now, it runs after what removes temporary files.
        atexit.register(self._die_if_terminated)
        os.set_inheritable(self._findings, False)
        # A shell may hand its own children on to the command, as in `relframe > >(tee log)`.
        self.since = _processes.start_of(self._guard) or 0

    def expect(self, deadline: float) -> None:
        stop = deadline + _LATE_SECONDS + _LATE_SHARE * max(0.0, deadline - time.monotonic())
        with contextlib.suppress(OSError):
            os.write(self._told, f"{os.getpid()} {stop}\n".encode())

    def keep(self, finding: object) -> None:
        import pickle

        # That an answer cannot be copied is no reason to lose it now.
        with contextlib.suppress(Exception):
            os.write(self._findings, pickle.dumps(finding))

    def forget(self) -> None:
        os.ftruncate(self._findings, 0)

    def terminate(self, *details: object) -> None:
        """Clear up in order, and only then die by the signal."""
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        self._is_terminated = True
        # The guard may not have seen the youngest yet.
        _processes.kill_descendants(os.getpid(), self.since, but=self._guard)
        raise SystemExit(128 + signal.SIGTERM)

    def _die_if_terminated(self) -> None:
        if self._is_terminated:
            signal.raise_signal(signal.SIGTERM)

    def close(self) -> None:
        if signal.getsignal(signal.SIGTERM) == self.terminate:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
        signal.set_wakeup_fd(-1)
        _processes.kill_descendants(os.getpid(), self.since, but=self._guard)
        with contextlib.suppress(OSError):
            os.kill(self._guard, signal.SIGTERM)
            os.waitpid(self._guard, 0)


def _unnamed_file() -> int:
    """Several processes may append to it."""
    if hasattr(os, "memfd_create"):
        file = os.memfd_create("findings")
    else:
        import tempfile

        file, path = tempfile.mkstemp()
        os.remove(path)
    fcntl.fcntl(file, fcntl.F_SETFL, os.O_APPEND)
    return file
