"""The guard: a small process that outlasts a command, whatever the command is doing.

It ends a command that native code keeps past its budget. However the command ends, by SIGKILL too,
it then ends every process that the command started. `cli/_guarding.py` starts it, without the rest
of relframe and without site packages.
"""

import contextlib
import math
import os
import select
import signal
import sys
import time

from relframe import _processes

_TICK_SECONDS = 0.05
# After SIGTERM or a second Ctrl-C. A command in native code does not even begin to clear up.
_CLEARING_UP_SECONDS = 2.0
_NO_ANSWER = 3
"""The exit status, and the signal that makes the command exit with it."""


def serve() -> None:
    """The arguments end with a program that prints what the command had found."""
    command, line, signals, findings = map(int, sys.argv[2:6])
    guard = _Guard(command, line, signals, float(sys.argv[6]))
    signal.signal(signal.SIGTERM, guard.dismiss)
    # It is in a group of its own, and so in the background of the terminal.
    signal.signal(signal.SIGTTOU, signal.SIG_IGN)
    try:
        if option := guard.watch():
            _stop(guard, option, sys.argv[7:] if os.fstat(findings).st_size else [])
    finally:
        guard.signal_family(signal.SIGKILL)


class _Guard:
    def __init__(self, command: int, line: int, signals: int, megabytes: float) -> None:
        """`line` tells which process is due when, and `signals` what the command is sent."""
        self._command, self._megabytes = command, megabytes
        self._line, self._signals = line, signals
        self._received = b""
        self._last_moment = math.inf
        self._since = _processes.start_of(os.getpid()) or 0
        self._family: set[tuple[int, int]] = set()
        self._stops: dict[int, float] = {}
        self._unread = b""

    def dismiss(self, *details: object) -> None:
        """The command has ended its work, and waits for us."""
        self.signal_family(signal.SIGKILL)
        os._exit(0)

    def watch(self) -> str | None:
        """The option whose limit a process has passed by far, or None when the command ends."""
        while self._listen() and self._is_alive():
            numbers = [self._command, *self._members()]
            if time.monotonic() > self._last_moment:
                os.kill(self._command, signal.SIGKILL)
                return None
            if max(map(_processes.megabytes, numbers)) > self._megabytes:
                return "memory"
            if time.monotonic() > min(self._stops.get(number, math.inf) for number in numbers):
                return "timeout"
        return None

    def end_command(self) -> None:
        self.signal_family(signal.SIGSTOP)
        if self._is_alive():
            os.kill(self._command, _NO_ANSWER)

    def signal_family(self, sent: signal.Signals) -> None:
        for number in self._members():
            with contextlib.suppress(OSError):
                os.kill(number, sent)

    def _is_alive(self) -> bool:
        return os.getppid() == self._command

    def _listen(self) -> bool:
        """Take in news for a moment. False means that the command has ended."""
        until = time.monotonic() + _TICK_SECONDS
        while (left := until - time.monotonic()) > 0:
            for source in select.select([self._line, self._signals], [], [], left)[0]:
                if not (said := os.read(source, 2**16)):
                    return False
                if source == self._line:
                    *news, self._unread = (self._unread + said).split(b"\n")
                    self._stops |= {int(who): float(stop) for who, stop in map(bytes.split, news)}
                    continue
                self._received += said
                if signal.SIGTERM in said or self._received.count(signal.SIGINT) > 1:
                    self._last_moment = min(self._last_moment, until + _CLEARING_UP_SECONDS)
        return True

    def _members(self) -> list[int]:
        """An orphan is no longer found under the command, so each is remembered with its start."""
        family = {each for each in self._family if _processes.start_of(each[0]) == each[1]}
        seen: set[int] = set()
        for number in [self._command] * self._is_alive() + [number for number, _ in family]:
            if number not in seen:
                found = _processes.descendants(number, self._since, but=os.getpid())
                seen.update(found)
                family.update(found.items())
        self._family = family
        return [number for number, _ in family]


def _stop(guard: _Guard, option: str, rescue: list[str]) -> None:
    guard.signal_family(signal.SIGSTOP)
    # If the command now comes to an end by itself, it must not cut this short.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    try:
        if option == "memory":
            # The machine cannot wait.
            guard.end_command()
        what = "time" if option == "timeout" else "memory"
        message = f"the work went far past its {what}, and was ended (raise --{option})"
        os.write(2, f"no answer: {message}\n".encode())
        if rescue:
            os.spawnv(os.P_WAIT, rescue[0], rescue)
    finally:
        guard.end_command()
