"""Runs PRISM's command line again and again, in one Java process where that is possible."""

import contextlib
import math
import os
import re
import select
import signal
import subprocess
import tempfile
import time
from collections.abc import Mapping, Sequence
from pathlib import Path

from relframe.plugin import Context

_READY = "relframe: ready\n"
# PRISM reads no commands from its input, but its script starts any class that it is given, and a
# JDK compiles one on the spot. This one ends with its input, also in the middle of a calculation.
_DRIVER = """
public class Driver {
    public static void main(String[] unused) throws Exception {
        var input = new java.io.BufferedReader(new java.io.InputStreamReader(System.in));
        System.out.print("PRISM version " + prism.Prism.getVersion() + "\\nrelframe: ready\\n");
        for (String line; (line = input.readLine()) != null;) {
            String[] arguments = line.split("\\t");
            Thread run = new Thread(() -> {
                new prism.PrismCL().go(arguments);
                System.out.print("relframe: ready\\n");
            });
            run.setUncaughtExceptionHandler((thread, error) -> {
                System.out.println("Error: " + error);
                Runtime.getRuntime().halt(1);
            });
            run.start();
        }
        Runtime.getRuntime().halt(0);
    }
}
"""
_VERSION_SECONDS = 20


class _Process:
    def __init__(
        self, command: Sequence[str], folder: str | None = None, extra: Mapping[str, str] = {}
    ) -> None:
        self._child = subprocess.Popen(
            command,
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            cwd=folder,
            env={**os.environ, **extra},
            start_new_session=True,
        )
        self.is_ready = False

    def reply(self, seconds: float, request: str = "") -> str:
        """What it prints until it is ready for more, or ends. Raises `TimeoutError`."""
        assert self._child.stdin
        assert self._child.stdout
        said, deadline, self.is_ready = bytearray(), time.monotonic() + min(seconds, 1e6), False
        try:
            if request:
                with contextlib.suppress(BrokenPipeError):
                    self._child.stdin.write(request.encode())
            while not self.is_ready:
                left = deadline - time.monotonic()
                if left <= 0 or not select.select([self._child.stdout], [], [], left)[0]:
                    raise TimeoutError
                if not (more := self._child.stdout.read(2**16)):
                    break
                said += more
                self.is_ready = said.endswith(_READY.encode())
        finally:
            if not self.is_ready:
                self.close()
        return said.decode(errors="replace")

    def close(self) -> None:
        self.is_ready = False
        if self._child.returncode is None:
            # The command is a script that starts Java, so its whole group must end.
            with self._child, contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self._child.pid, signal.SIGKILL)


def _name_in(said: str) -> str | None:
    version = re.search(r"^PRISM version (\S+)", said, re.MULTILINE)
    return f"PRISM {version[1]}" if version else None


def name_of(path: str) -> str | None:
    """PRISM and its version, or None for one of the other programs that are called `prism`."""
    try:
        return _name_in(_Process([path, "-version"]).reply(_VERSION_SECONDS))
    except OSError:
        return None


class Session:
    """Without a JDK, or under a script other than PRISM's own, each run starts Java anew."""

    def __init__(self, path: str, context: Context) -> None:
        self._path = os.path.abspath(path)
        self._memory = ["-javamaxmem", f"{math.ceil(context.options.memory)}m"]
        self._folder = tempfile.TemporaryDirectory()
        self._driver: _Process | None = None
        Path(self._folder.name, "Driver.java").write_text(_DRIVER, encoding="ascii")
        try:
            self.name = _name_in(self._start(context)) or name_of(path)
        except TimeoutError:
            self.close()
            raise context.out_of_time() from None
        except OSError:
            self.name = None
        self._can_stay = bool(self._driver and self._driver.is_ready)

    def run(self, context: Context, model: str, properties: str, flags: Sequence[str]) -> str:
        """PRISM's log."""
        files = {"model.prism": model, "model.props": properties}
        for name, text in files.items():
            Path(self._folder.name, name).write_text(text, encoding="ascii")
        try:
            if self._driver is None or not self._can_stay:
                command = [self._path, *files, *flags, *self._memory]
                return _Process(command, self._folder.name).reply(context.seconds_left())
            if not self._driver.is_ready:
                self._start(context)
            return self._driver.reply(context.seconds_left(), "\t".join([*files, *flags]) + "\n")
        except TimeoutError:
            raise context.out_of_time() from None

    def close(self) -> None:
        if self._driver:
            self._driver.close()
        self._folder.cleanup()

    def _start(self, context: Context) -> str:
        command = [self._path, "-version", *self._memory]
        self._driver = _Process(command, self._folder.name, {"PRISM_MAINCLASS": "Driver.java"})
        return self._driver.reply(context.seconds_left())
