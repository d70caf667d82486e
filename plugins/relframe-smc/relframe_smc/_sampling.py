"""Seeded batches of runs, and when to stop them. Nothing here knows what a run is.

A run's random numbers depend only on the seed, the stream and its number. Batch sizes are fixed
beforehand, and tallies are merged and judged in batch order. So the outcome is the same wherever
the batches ran, and a batch that a cluster computes twice still counts once.
"""

import contextlib
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from typing import Generic, NamedTuple, Protocol, Self, TypeVar

from attrs import evolve

from relframe import OutOfBudget
from relframe.plugin import Context, parallel_map
from relframe_smc._progress import ProgressBar

# Time kept back to work out the intervals and report them.
_RESERVE = 0.03
_MOST_RESERVED_SECONDS = 0.5


class Tally(Protocol):
    def merged(self, other: Self, /) -> Self: ...


Counted = TypeVar("Counted", bound=Tally)


class Batch(NamedTuple):
    """Runs `first` to `first + size - 1` of a stream."""

    seed: int
    stream: int
    first: int
    size: int


Job = Callable[[Batch, Callable[[], None]], Counted]
"""Tallies a batch, and calls its second argument often. It must pickle and be thread-safe."""


class Sampler:
    """Draws all samples for one question. Within `with`, Ctrl-C ends sampling and nothing else."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self.options = context.options
        seed = self.options.seed
        # A fresh seed is short enough to retype, and to survive any JSON reader.
        self.seed: int = (
            context.keep(("smc", "seed"), lambda: int.from_bytes(os.urandom(4)))
            if seed is None
            else seed
        )
        self.timed_out = False
        """Whether the latest sample was cut short by the clock."""
        self._streams = 0
        self._reserve = min(_RESERVE * context.seconds_left(), _MOST_RESERVED_SECONDS)
        self._exits = contextlib.ExitStack()

    def __enter__(self) -> Self:
        if (
            threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        ):
            signal.signal(signal.SIGINT, self._interrupt)
            self._exits.callback(signal.signal, signal.SIGINT, signal.default_int_handler)
        return self

    def __exit__(self, *details: object) -> None:
        self._exits.close()

    def _interrupt(self, *details: object) -> None:
        if self.context.interrupted:
            raise KeyboardInterrupt
        self.context.interrupted = True

    def sample(
        self,
        job: Job[Counted],
        *,
        runs: int | None = None,
        progress: Callable[[Counted], float] | None = None,
        smallest: int = 256,
        largest: int = 65536,
        time_share: float = 1.0,
        pilot: bool = False,
    ) -> Counted | None:
        """Merge batches of a fresh stream until there are `runs`, or `progress` reaches 1.

        Batches grow from `smallest` to `largest` runs. On Ctrl-C, or when `time_share` of the time
        left is used, it returns what it has: None if no batch has ended. A `pilot` is too small
        to be worth sending to a cluster.
        """
        self._streams += 1
        seconds = (self.context.seconds_left() - self._reserve) * time_share
        task = _Task(job, seconds, self.context)
        options = evolve(self.options, scheduler=None) if pilot else self.options
        batches = _batches(self.seed, self._streams, runs, smallest, largest)
        tallies = parallel_map(task, batches, options, threads=True, seconds=seconds)
        bar = ProgressBar(self.options.progress)
        total: Counted | None = None
        try:
            for size, tally in tallies:
                total = tally if total is None else total.merged(tally)
                share = max(progress(total) if progress else 0.0, size / runs if runs else 0.0)
                if share >= 1:
                    break
                bar.update(share, size)
                task.check()
            self.timed_out = False
        except (_Abandoned, OutOfBudget):
            self.timed_out = not self.context.interrupted
        finally:
            task.wanted = False
            tallies.close()
            bar.close()
        return total

    def require(self, tally: Counted | None) -> Counted:
        """The tally, or the reason why there is none."""
        if tally is not None:
            return tally
        raise KeyboardInterrupt if self.context.interrupted else self.context.out_of_time()


def _batches(
    seed: int, stream: int, runs: int | None, smallest: int, largest: int
) -> Iterator[Batch]:
    first = 0
    while runs is None or first < runs:
        # Each look at the tally comes an eighth later than the last, so there are few looks.
        wanted = first // 8
        if runs is not None:
            # Small batches at the end leave no core idle for long.
            wanted = min(wanted, (runs - first) // 8)
        size = max(1, min(max(smallest, wanted), largest))
        size = size if runs is None else min(size, runs - first)
        yield Batch(seed, stream, first, size)
        first += size


class _Abandoned(Exception):
    """The batch is no longer wanted."""


class _Task(Generic[Counted]):
    """A job under a deadline. A copy on another machine knows only the time that was left."""

    def __init__(self, job: Job[Counted], seconds: float, context: Context | None = None) -> None:
        self.wanted = True
        self._job = job
        self._deadline = time.monotonic() + seconds
        self._context = context

    def __reduce__(self) -> tuple[object, ...]:
        return _Task, (self._job, self._deadline - time.monotonic())

    def __call__(self, batch: Batch) -> tuple[int, Counted]:
        self.check()
        return batch.first + batch.size, self._job(batch, self.check)

    def check(self) -> None:
        interrupted = self._context is not None and self._context.interrupted
        if interrupted or not self.wanted or time.monotonic() >= self._deadline:
            raise _Abandoned
