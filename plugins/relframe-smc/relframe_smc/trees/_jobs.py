"""Batches for the kernel, in a form that can travel to other machines."""

import operator
from collections.abc import Callable
from typing import Any, NamedTuple

from relframe_smc import _kernel
from relframe_smc._intervals import Moments
from relframe_smc._sampling import Batch

ENDLESS = 2**64 - 1
"""As a limit on the instants of a run."""


class Hit(NamedTuple):
    """A weighted run that failed."""

    weight: float
    stretch: int
    positions: list[tuple[int, float]]
    """Each early draw, and its position from 0 to 1."""


class Outcome(NamedTuple):
    runs: int
    work: int
    """About the number of steps. Unlike time, it is the same on every machine."""
    choices: int
    """Runs that put simultaneous steps in an order that may matter."""
    undecided: int
    """Runs that were cut off."""
    counts: list[int]
    moments: list[Moments]
    hits: list[Hit]

    def merged(self, other: "Outcome") -> "Outcome":
        return Outcome(
            self.runs + other.runs,
            self.work + other.work,
            self.choices + other.choices,
            self.undecided + other.undecided,
            list(map(operator.add, self.counts, other.counts)),
            list(map(Moments.merged, self.moments, other.moments)),
            self.hits + other.hits,
        )


class Native(NamedTuple):
    """An argument that is an object of the kernel, built wherever the job runs."""

    kind: str
    fields: tuple[object, ...]


class KernelJob:
    """Calls a function of the kernel with these arguments, and then the batch."""

    def __init__(self, function: str, *arguments: object) -> None:
        self._function = function
        self._arguments = arguments
        self._built: list[object] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return KernelJob, (self._function, *self._arguments)

    def __call__(self, batch: Batch, check: Callable[[], None]) -> Outcome:
        if self._built is None:
            self._built = [
                getattr(_kernel, each.kind)(each.fields) if isinstance(each, Native) else each
                for each in self._arguments
            ]
        function = getattr(_kernel, self._function)
        work, choices, undecided, counts, moments, hits = function(*self._built, batch, check)
        moments, hits = list(map(Moments._make, moments)), list(map(Hit._make, hits))
        return Outcome(batch.size, work, choices, undecided, counts, moments, hits)
