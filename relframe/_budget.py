"""Holds any work to its time and memory, whether or not it looks at the clock.

There are three lines of defence. A backend checks its `Context`, and can then return what it has.
If work runs on, a thread here raises an exception in it, which ends any loop in Python. Native
code is deaf to that, so the command line also has a guard process (`_guard.py`).
"""

import functools
import gc
import math
import os
import sys
import threading
import time
from collections.abc import Callable
from types import FrameType
from typing import ParamSpec, Protocol, TypeVar

from attrs import evolve

from relframe import _processes
from relframe._errors import OutOfBudget
from relframe._questions import Options

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")

_TICK_SECONDS = 0.05
# What a backend may take after its time is up, to turn what it has into bounds or an interval.
_GRACE_SECONDS, _GRACE_SHARE = 1.0, 0.02
# What work may take, late or not, to hand on what a part of it has found or refused.
_HANDING_ON_SECONDS = 3.0
# Backends fill `memory` by their own estimates, which are not exact.
_MEMORY_MARGIN = 1.1
# For each process: Python, numpy, scipy and matplotlib, which no option can make smaller.
LIBRARY_MEGABYTES = 150
# Memory that was freed is not always given back, so the next in turn may always add this much.
_LEAST_MEGABYTES = 32
# A backend that is given less spends it on starting, so fewer points are better served.
_LEAST_SECONDS = 1.0
# Answers that took the whole timeout must still be drawn and written.
_WRITING_SECONDS = 15.0


class Guard(Protocol):
    """Ends the whole command if even the exception has no effect."""

    since: int
    """The tick from which child processes belong to the command."""
    kind: type
    """The findings that this command can report."""

    def expect(self, deadline: float) -> None:
        """This process is at work until then. Infinity means that it is idle or waiting."""

    def keep(self, finding: object) -> None:
        """Report this if the command has to be ended."""

    def forget(self) -> None:
        """Drop what was kept."""


guard: Guard | None = None


def keep(kind: type[Value], finding: Callable[[], Value]) -> None:
    """Put an answer out of harm's way, before work that may not end."""
    if guard and guard.kind is kind:
        guard.keep(finding())


def forget() -> None:
    if guard:
        guard.forget()


class Allowance:
    """The time for several steps, counted from now. None gets more than `options.timeout`."""

    def __init__(self, options: Options, seconds: float | None = None) -> None:
        self._options = options
        self._deadline = time.monotonic() + (options.timeout if seconds is None else seconds)

    def left(self) -> float:
        return self._deadline - time.monotonic()

    def rest(self) -> Options:
        """For the step that the others led up to, and that is worth a moment in any case."""
        return self._lasting(max(self.left(), _LEAST_SECONDS))

    def share(self, waiting: int) -> Options:
        """For the next of so many like steps. Raises `OutOfBudget` if no time is left."""
        if (left := self.left()) <= 0:
            raise OutOfBudget("no time was left for it (raise --timeout)")
        return self._lasting(max(left / waiting, min(left, _LEAST_SECONDS)))

    def _lasting(self, seconds: float) -> Options:
        return evolve(self._options, timeout=min(seconds, self._options.timeout))


class Stopped(OutOfBudget):
    """The work was stopped at an arbitrary point, so nothing that it was changing may be used."""


class _Stop(BaseException):
    """Like Ctrl-C, it passes the handlers that would carry on with half-changed data."""


class _Watch:
    def __init__(self, deadline: float, stop: float, base: float, allowed: float) -> None:
        self.deadline = deadline
        self.stop = stop
        """When the grace is over too."""
        self.base = base
        """The megabytes that were in use before, and are not ours to count."""
        self.allowed = allowed
        self.least = math.inf
        """The least memory that was seen in use while it ran."""
        self.respite = 0.0
        """It is left alone until then."""
        self.exceeded = ""
        """The option whose limit was passed."""


_lock = threading.Lock()
_watches: dict[int, list[_Watch]] = {}
"""For each thread, from the outermost to the innermost, which alone is judged."""
_is_watching = False


def within(
    options: Options, work: Callable[[], Value], doing: str = "", seconds: float | None = None
) -> Value:
    """Do the work, or raise `Stopped` soon after it passes `options.timeout` or `options.memory`.

    Calls may be nested, and the inner one then ends first. `doing` is for the message, and
    `seconds` replaces the timeout.
    """
    thread, now = threading.get_ident(), time.monotonic()
    seconds = options.timeout if seconds is None else max(0.0, seconds)
    end = now + seconds
    stop = end + _GRACE_SECONDS + _GRACE_SHARE * seconds
    if stack := _watches.get(thread):
        outer = stack[-1]
        watch = _Watch(min(end, outer.deadline), min(stop, outer.stop), outer.base, outer.allowed)
    else:
        base = 0.0 if guard else _processes.megabytes(os.getpid())
        allowed = _MEMORY_MARGIN * options.memory + LIBRARY_MEGABYTES
        watch = _Watch(end, stop, base, allowed)
    if now < watch.stop:
        try:
            try:
                _begin(thread, watch)
                return work()
            finally:
                _end(thread, watch)
        except _Stop:
            _end(thread, watch)
            if not watch.exceeded:
                raise
        gc.collect()
    # Raised out here, it holds on to none of the work's memory.
    limit = f"{options.memory:g} MB" if watch.exceeded == "memory" else f"{seconds:.3g} s"
    what = f"{doing} takes more than" if doing else "no answer within"
    raise Stopped(f"{what} {limit} (raise --{watch.exceeded or 'timeout'})")


def budgeted(doing: str) -> Callable[[Callable[Arguments, Value]], Callable[Arguments, Value]]:
    """Run a function `within` the `options` that it takes by keyword."""

    def decorated(function: Callable[Arguments, Value]) -> Callable[Arguments, Value]:
        @functools.wraps(function)
        def call(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Value:
            options = keywords["options"]
            assert isinstance(options, Options)
            return within(options, lambda: function(*arguments, **keywords), doing)

        return call

    return decorated


def deadline() -> float:
    """When the innermost work of this thread is due."""
    stack = _watches.get(threading.get_ident())
    return stack[-1].deadline if stack else math.inf


def writing(options: Options, work: Callable[[], Value], doing: str) -> Value:
    """As `within`, for what is done with the answers once they are found."""
    return within(options, work, doing, max(options.timeout, _WRITING_SECONDS))


def _begin(thread: int, watch: _Watch) -> None:
    global _is_watching
    with _lock:
        if guard and thread not in _watches:
            guard.expect(watch.deadline)
        _watches.setdefault(thread, []).append(watch)
        if not _is_watching:
            threading.Thread(target=_watch, name="relframe budget", daemon=True).start()
            _is_watching = True


def _end(thread: int, watch: _Watch) -> None:
    with _lock:
        if watch not in (stack := _watches.get(thread, [])):
            return
        del stack[stack.index(watch) :]
        if watch.exceeded:
            _raise_in(thread, None)
        if stack:
            stack[-1].least = math.inf
            stack[-1].respite = time.monotonic() + _HANDING_ON_SECONDS
        else:
            del _watches[thread]
            if guard:
                guard.expect(math.inf)


def _watch() -> None:
    global _is_watching
    while True:
        time.sleep(_TICK_SECONDS)
        used = _megabytes_in_use()
        with _lock:
            if not _watches:
                _is_watching = False
                return
            for thread, stack in _watches.items():
                _judge(thread, stack, used)


def _judge(thread: int, stack: list[_Watch], used: float) -> None:
    watch, now = stack[-1], time.monotonic()
    if _is_importing(sys._current_frames().get(thread)):
        # A library that is stopped half way through its import may never load again.
        for each in stack:
            each.stop += _TICK_SECONDS
        return
    watch.least = min(watch.least, used)
    # Threads share their memory, so they share their budgets for it.
    most = watch.base + sum(each[0].allowed for each in _watches.values())
    if now >= max(watch.stop, watch.respite):
        watch.exceeded = watch.exceeded or "timeout"
    elif used > max(most, watch.least + _LEAST_MEGABYTES):
        watch.exceeded = watch.exceeded or "memory"
    else:
        return
    # It is raised again if it is swallowed, but not while the work cleans up.
    watch.stop, watch.respite, watch.least = now, now + _GRACE_SECONDS, math.inf
    _raise_in(thread, _Stop)


def _megabytes_in_use() -> float:
    """In a program of the user's own, child processes need not be ours."""
    children = _processes.descendants(os.getpid(), guard.since) if guard else {}
    theirs = (_processes.megabytes(child) - LIBRARY_MEGABYTES for child in children)
    return _processes.megabytes(os.getpid()) + sum(max(0.0, each) for each in theirs)


def _is_importing(frame: FrameType | None) -> bool:
    """Whether an import is under way that began inside the innermost `within`."""
    while frame and frame.f_code is not within.__code__:
        if frame.f_globals.get("__name__") == "importlib._bootstrap":
            return True
        frame = frame.f_back
    return False


def _raise_in(thread: int, error: type[BaseException] | None) -> None:
    """None withdraws one that has not arrived yet."""
    import ctypes

    raised = ctypes.py_object(error) if error else None
    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), raised)


def _start_afresh() -> None:
    """A forked process has neither the watching thread nor the work of its parent."""
    global _lock, _is_watching
    _lock, _is_watching = threading.Lock(), False
    _watches.clear()


os.register_at_fork(after_in_child=_start_afresh)
