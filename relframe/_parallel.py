"""Calls a function on many items, on local cores or on a Dask cluster, keeping their order."""

import collections
import contextlib
import functools
import itertools
import math
import os
import signal
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent import futures
from typing import Any, TypeVar

from relframe._errors import CannotAnswer, OutOfBudget, UsageError
from relframe._questions import Options

Item = TypeVar("Item")
Value = TypeVar("Value")

_CONNECT_SECONDS = 10.0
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
    cores = options.jobs or _cores()
    if options.scheduler is not None:
        pool = _cluster(function, options.scheduler)
    elif cores == 1:
        yield from map(function, items)
        return
    else:
        pool = (_threads if threads else _processes)(function, cores)
    remaining = iter(items)
    waiting: collections.deque[Any] = collections.deque()
    with pool as (submit, width):
        while True:
            room = max(0, 2 * width() + 1 - len(waiting))
            waiting.extend(map(submit, itertools.islice(remaining, room)))
            if not waiting:
                return
            yield _awaited(waiting.popleft(), deadline)


_Pool = tuple[Callable[[Any], Any], Callable[[], int]]


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _awaited(future: Any, deadline: float) -> Any:
    while True:
        try:
            return future.result(timeout=_POLL_SECONDS)
        except TimeoutError:
            if future.done():
                return future.result()
            if time.monotonic() >= deadline:
                raise OutOfBudget("the workers gave no answer in time (raise --timeout)") from None


@contextlib.contextmanager
def _threads(function: Callable[[Any], Any], cores: int) -> Iterator[_Pool]:
    pool = futures.ThreadPoolExecutor(cores)
    try:
        yield lambda item: pool.submit(function, item), lambda: cores
    finally:
        pool.shutdown(cancel_futures=True)


@contextlib.contextmanager
def _processes(function: Callable[[Any], Any], cores: int) -> Iterator[_Pool]:
    # Ctrl-C is for the parent, which then ends the children.
    pool = futures.ProcessPoolExecutor(
        cores, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN)
    )
    try:
        yield lambda item: pool.submit(function, item), lambda: cores
    except BaseException as error:
        # The executor has no public way to end a call under way before Python 3.14.
        for process in list(pool._processes.values()):
            process.kill()
        if isinstance(error, futures.BrokenExecutor):
            raise CannotAnswer("a worker process died; try again with --jobs 1") from None
        raise
    finally:
        pool.shutdown(cancel_futures=True)


@contextlib.contextmanager
def _cluster(function: Callable[[Any], Any], address: str) -> Iterator[_Pool]:
    try:
        import distributed
    except ImportError:
        raise UsageError("--scheduler needs Dask: install relframe with the extra 'dask'") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise UsageError(f"cannot reach a Dask scheduler at {address!r}: {error}") from None

    @functools.lru_cache(maxsize=1)
    def threads_during(second: int) -> int:
        return max(1, sum(client.nthreads().values()))

    try:
        # As a task, unlike scattered data, the function outlives the worker that holds it.
        shared = client.submit(_opened, _Sealed(function), pure=False)
        yield (
            lambda item: client.submit(_call, shared, _Sealed(item), pure=False),
            lambda: threads_during(int(time.monotonic())),
        )
    except (distributed.KilledWorker, futures.CancelledError, OSError) as error:
        raise CannotAnswer(f"the Dask cluster at {address} failed: {error}") from None
    finally:
        client.close()


class _Sealed:
    """Keeps Dask from searching a value for tasks."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _opened(sealed: _Sealed) -> Any:
    return sealed.value


def _call(function: Callable[[Any], Any], item: _Sealed) -> Any:
    return function(item.value)
