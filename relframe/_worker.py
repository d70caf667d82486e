"""Runs an engine in a child process, so that its crash, hang or hunger cannot take us along."""

import contextlib
import os
import pickle
import select
import signal
import subprocess
import sys
import tempfile
from typing import IO, Any

from relframe._context import Context
from relframe._errors import CannotAnswer
from relframe._processes import kill_descendants

# The child takes our search path, which the caller may have extended at run time.
_BOOT = "import sys; sys.path[:] = sys.argv[3:]; from relframe._child import serve; serve()"
# While we wait in the system, `_budget` cannot stop us.
_LONGEST_WAIT = 0.1


class Worker:
    """A child process that calls functions for a backend, under its time and memory budget.

    It starts at the first call and again after a failure. Close it, or leave it to
    `Context.keep`.
    """

    def __init__(self, engine: str) -> None:
        self._engine = engine
        self._child: subprocess.Popen[bytes] | None = None
        self._log: IO[bytes] | None = None

    def call(self, context: Context, function: str, *arguments: object) -> Any:
        """Call `"module:function"` in the child. Arguments and the result must pickle.

        relframe's own errors pass through. Anything else becomes `CannotAnswer`.
        """
        try:
            outcome, payload = self._exchange(context, function, arguments)
        except BaseException:
            self.close()
            raise
        if outcome == "returned":
            return payload
        if outcome == "refused":
            raise payload
        self.close()
        if outcome == "starved":
            raise context.out_of_memory()
        raise CannotAnswer(f"{self._engine} reported an error: {payload}")

    def close(self) -> None:
        """End the child."""
        if self._child is not None:
            with contextlib.suppress(OSError), self._child:
                if self._child.poll() is None:
                    kill_descendants(self._child.pid)
                self._child.kill()
        if self._log is not None:
            self._log.close()
        self._child = self._log = None

    def _exchange(
        self, context: Context, function: str, arguments: tuple[object, ...]
    ) -> tuple[str, Any]:
        context.check_time()
        child = self._child or self._start(context)
        assert child.stdin is not None
        assert child.stdout is not None
        try:
            pickle.dump((function, arguments), child.stdin)
            child.stdin.flush()
            while not select.select(
                [child.stdout], [], [], min(context.seconds_left(), _LONGEST_WAIT)
            )[0]:
                context.check_time()
            reply: tuple[str, Any] = pickle.load(child.stdout)
        except (EOFError, BrokenPipeError, pickle.UnpicklingError):
            raise self._death(child, context) from None
        return reply

    def _start(self, context: Context) -> "subprocess.Popen[bytes]":
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 (it lives as long as the child)
        limit = int(context.options.memory * 2**20)
        self._child = subprocess.Popen(
            [sys.executable, "-c", _BOOT, str(os.getpid()), str(limit), *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            # Idle threads of numerical libraries reserve memory that would count against the limit.
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
        )
        return self._child

    def _death(self, child: "subprocess.Popen[bytes]", context: Context) -> CannotAnswer:
        status = child.wait()
        assert self._log is not None
        self._log.seek(max(0, self._log.seek(0, os.SEEK_END) - 2000))
        said = self._log.read().decode(errors="replace").strip()
        hunger = ("bad_alloc", "MemoryError", "allocate memory", "failed to map segment")
        if any(sign in said for sign in hunger):
            return context.out_of_memory()
        how = signal.strsignal(-status) if status < 0 else f"exit status {status}"
        last = f": {said.splitlines()[-1]}" if said else ""
        return CannotAnswer(f"{self._engine} crashed ({how}){last}")
