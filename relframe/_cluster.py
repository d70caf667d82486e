"""Calls a function on a Dask cluster.

Dask unpickles a task while it reads its network stream, and a worker that fails there drops out
with no word to us. So work travels as bytes, which the task itself opens.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import time
from collections.abc import Callable, Iterator
from concurrent import futures
from pathlib import Path
from typing import Any

import relframe
from relframe._errors import CannotAnswer, OutOfBudget, UsageError
from relframe._questions import Options

_POLL_SECONDS = 0.25


class Cluster:
    """A pool of Dask workers, which may join and leave."""

    def __init__(self, client: Any, function: Callable[[Any], Any], options: Options) -> None:
        import cloudpickle

        self._client, self._options, self._packed = client, options, cloudpickle.dumps
        self._counted = -_POLL_SECONDS, 0
        self._manned = time.monotonic()
        self._task, self._label = _task(), (edition(), os.urandom(8))
        # As a task, unlike scattered data, the function outlives the worker that holds it.
        self._function = client.submit(bytes, self._packed(function), pure=False)

    def submit(self, item: Any) -> Any:
        arguments = *self._label, self._function, self._packed(item)
        return self._client.submit(self._task, *arguments, pure=False)

    def width(self) -> int:
        """Its threads. Waiting for the first is part of the budget."""
        now = time.monotonic()
        if now >= self._counted[0] + _POLL_SECONDS:
            self._counted = now, sum(self._client.nthreads().values())
        if self._counted[1]:
            self._manned = now
        elif now > self._manned + self._options.timeout:
            raise self.late()
        return self._counted[1]

    def ready(self, deadline: float) -> int:
        while not (width := self.width()):
            if time.monotonic() >= deadline:
                raise self.late()
            time.sleep(_POLL_SECONDS)
        return width

    def late(self) -> OutOfBudget:
        where = f"the Dask cluster at {self._options.scheduler}"
        if self._counted[1]:
            return OutOfBudget(f"{where} gave no answer in time (raise --timeout)")
        return OutOfBudget(
            f"{where} has no workers; start some, or raise --timeout to wait for them"
        )


@contextlib.contextmanager
def connected(
    function: Callable[[Any], Any], options: Options, seconds: float
) -> Iterator[Cluster]:
    """`seconds` is for reaching the scheduler."""
    try:
        import distributed
    except ImportError:
        raise UsageError("--scheduler needs Dask: install relframe with the extra 'dask'") from None
    address = options.scheduler
    try:
        client = distributed.Client(address, timeout=seconds, set_as_default=False)
    except (OSError, ValueError) as error:
        raise UsageError(f"cannot reach a Dask scheduler at {address!r}: {error}") from None
    try:
        yield Cluster(client, function, options)
    except ImportError as error:
        raise CannotAnswer(
            f"a worker of the Dask cluster at {address} cannot do the work: {error}; "
            f"install relframe {relframe.__version__} there, with the same plugins as here"
        ) from None
    except (distributed.KilledWorker, futures.CancelledError, OSError) as error:
        raise CannotAnswer(f"the Dask cluster at {address} failed: {error}") from None
    finally:
        client.close()


def edition() -> str:
    """The version, and a digest of the source: builds between two releases share a number."""
    return f"{relframe.__version__} (source {_digest()})"


@functools.cache
def _digest() -> str:
    root = Path(__file__).parent
    files = (f for f in sorted(root.rglob("*.py")) if f.relative_to(root).parts[0] != "examples")
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:8]


def _task() -> Callable[..., Any]:
    # A local function is sent whole, so it runs even where relframe is missing, and can say so.
    def task(*arguments: Any) -> Any:
        from relframe._cluster import serve

        return serve(*arguments)

    return task


def serve(wanted: str, run: bytes, function: bytes, item: bytes) -> Any:
    """One task, on a worker. Each is checked, since a worker may join at any time."""
    if wanted != edition():
        raise ImportError(f"it has relframe {edition()}, and not {wanted}")
    return _opened(run, function)(pickle.loads(item))


@functools.lru_cache(maxsize=2)
def _opened(run: bytes, function: bytes) -> Any:
    """Once for each run, because a function may count its time from when it is unpickled."""
    return pickle.loads(function)
