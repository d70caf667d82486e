"""Calls a function on many items, on local cores or on a Dask cluster, keeping their order."""

import collections
import contextlib
import itertools
import math
import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent import futures
from typing import Any, Protocol, TypeVar

from relframe import _processes
from relframe._errors import CannotAnswer, OutOfBudget
from relframe._questions import Options

Item = TypeVar("Item")
Value = TypeVar("Value")

# For reaching a scheduler: the timeout, within these bounds.
_LEAST_CONNECT_SECONDS, _CONNECT_SECONDS = 2.0, 10.0
_POLL_SECONDS = 0.25


def parallel_map(
    function: Callable[[Item], Value],
    items: Iterable[Item],
    options: Options,
    *,
    threads: bool = False,
    seconds: float = math.inf,
) -> Generator[Value, None, None]:
    """Yield `function(item)` for each item, in order, wherever `options` says to run it.

    `items` may be endless, since only a few are taken ahead. Closing the generator cancels the
    rest. The function, items and values must pickle. Local calls run in processes, or with
    `threads` in threads, which suits native code that releases the interpreter's lock.
    `OutOfBudget` is raised if a value is still awaited after `seconds`.
    """
    deadline = time.monotonic() + seconds
    if options.scheduler is None and cores(options) == 1:
        yield from map(function, items)
        return
    with opened(function, options, threads=threads) as pool:
        try:
            pool.ready(deadline)
        except OutOfBudget as error:
            # A caller that ends early when time runs out would hide that nobody did any work.
            raise CannotAnswer(str(error)) from None
        yield from in_order(pool, items, deadline)


class Pool(Protocol):
    """Workers that call one function."""

    def submit(self, item: Any) -> Any:
        """A future for the function's value."""

    def width(self) -> int:
        """How many calls can run at once, now."""

    def ready(self, deadline: float) -> int:
        """The width, as soon as there is any."""

    def late(self) -> OutOfBudget:
        """The error to raise if they have not answered in time."""


def cores(options: Options) -> int:
    """How many local cores may be used."""
    if hasattr(os, "sched_getaffinity"):
        return options.jobs or len(os.sched_getaffinity(0))
    return options.jobs or os.cpu_count() or 1


def opened(
    function: Callable[[Any], Any], options: Options, *, threads: bool = False
) -> contextlib.AbstractContextManager[Pool]:
    """The workers that `options` calls for. Leaving cancels what they have not done."""
    if options.scheduler is None:
        return (_in_threads if threads else _in_processes)(function, cores(options))
    from relframe._cluster import connected

    seconds = min(_CONNECT_SECONDS, max(options.timeout, _LEAST_CONNECT_SECONDS))
    return connected(function, options, seconds)


def in_order(pool: Pool, items: Iterable[Any], deadline: float) -> Iterator[Any]:
    remaining = iter(items)
    waiting: collections.deque[Any] = collections.deque()
    while True:
        room = max(0, 2 * max(1, pool.width()) + 1 - len(waiting))
        waiting.extend(map(pool.submit, itertools.islice(remaining, room)))
        if not waiting:
            return
        try:
            value = waiting[0].result(timeout=_POLL_SECONDS)
        except TimeoutError:
            if not waiting[0].done():
                if time.monotonic() >= deadline:
                    raise pool.late() from None
                continue
            value = waiting[0].result()
        waiting.popleft()
        yield value


class _Local:
    def __init__(self, executor: futures.Executor, function: Callable[[Any], Any], count: int):
        self._executor, self._function, self._count = executor, function, count

    def submit(self, item: Any) -> Any:
        return self._executor.submit(self._function, item)

    def width(self) -> int:
        return self._count

    def ready(self, deadline: float) -> int:
        return self._count

    def late(self) -> OutOfBudget:
        return OutOfBudget("the workers gave no answer in time (raise --timeout)")


@contextlib.contextmanager
def _in_threads(function: Callable[[Any], Any], count: int) -> Iterator[Pool]:
    executor = futures.ThreadPoolExecutor(count)
    try:
        yield _Local(executor, function, count)
    finally:
        executor.shutdown(cancel_futures=True)


@contextlib.contextmanager
def _in_processes(function: Callable[[Any], Any], count: int) -> Iterator[Pool]:
    executor = futures.ProcessPoolExecutor(count, initializer=_begin_as_worker)
    try:
        yield _Local(executor, function, count)
    except BaseException as error:
        # The executor has no public way to end a call under way before Python 3.14.
        for process in list(executor._processes.values()):
            if process.is_alive() and process.pid:
                _processes.kill_descendants(process.pid)
                process.kill()
        if isinstance(error, futures.BrokenExecutor):
            raise CannotAnswer("a worker process died; try again with --jobs 1") from None
        raise
    finally:
        executor.shutdown(cancel_futures=True)


def _begin_as_worker() -> None:
    import multiprocessing

    # Ctrl-C is for the parent, which then ends the children.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.set_wakeup_fd(-1)
    _processes.die_with(os.getppid())

    def follow_parent() -> None:
        """For other systems than Linux, and a parent that ended before this began."""
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()
