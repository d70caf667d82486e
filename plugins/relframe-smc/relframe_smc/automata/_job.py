"""Batches of runs of a compiled network, and what they add up to."""

import enum
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from attrs import frozen

from relframe_smc import _automata as kernel
from relframe_smc._intervals import Moments
from relframe_smc._sampling import Batch
from relframe_smc.automata._program import Program

Trace = list[tuple[tuple[int, int], list[tuple[float, float]]]]
"""For each series and serial number of an instance, the times and values."""


class Watching(enum.IntEnum):
    VERDICT = 0
    LEAST = 1
    GREATEST = 2
    TRACES = 3
    MARKS = 4


class Settings(NamedTuple):
    watching: int
    time: float
    steps: float
    marks: Sequence[float]
    most_instances: int
    most_points: int
    values_kept: int
    """The runs before this one report their own value or verdict."""
    keeps_every_trace: bool


class Stop(NamedTuple):
    """Why a run could not go on, and where."""

    kind: str
    instruction: int
    value: float
    automaton: int
    serial: int
    place: int
    time: float


class Tally(NamedTuple):
    runs: int
    hits: int
    steps: int
    evaluations: int
    """How often a process drew its delay."""
    work: int
    bins: dict[int, int]
    """By mark: the verdicts that came since the mark before, or the runs that were down at it."""
    moments: Moments
    values: list[float]
    traces: list[Trace]
    missed: int
    """An automaton that won a race and found its guards closed, or -1."""
    ambiguous: int
    """An automaton that had several edges to receive with, or -1."""
    blurred: int
    """How often a delay was nearly lost in the rounding of the time."""
    curved: bool
    """A watched value may have had an extreme within a delay that was not found."""
    stop: Stop | None

    def merged(self, other: "Tally") -> "Tally":
        bins = dict(self.bins)
        for mark, count in other.bins.items():
            bins[mark] = bins.get(mark, 0) + count
        return Tally(
            self.runs + other.runs,
            self.hits + other.hits,
            self.steps + other.steps,
            self.evaluations + other.evaluations,
            self.work + other.work,
            bins,
            self.moments.merged(other.moments),
            self.values + other.values if other.values else self.values,
            self.traces + other.traces,
            max(self.missed, other.missed),
            max(self.ambiguous, other.ambiguous),
            self.blurred + other.blurred,
            self.curved or other.curved,
            self.stop or other.stop,
        )


class Job:
    """It pickles as plain tables, and builds its kernel wherever it first runs."""

    def __init__(self, program: Program, settings: Settings) -> None:
        self._tables = program, settings
        self._simulator: kernel.Simulator | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Job, self._tables

    def __call__(self, batch: Batch, check: Callable[[], None]) -> Tally:
        if self._simulator is None:
            self._simulator = kernel.Simulator(*self._tables)
        tally = Tally(*self._simulator.run(*batch, check))
        return tally._replace(
            moments=Moments(*tally.moments), stop=tally.stop and Stop(*tally.stop)
        )


class Pairs(NamedTuple):
    """The tallies of two experiments, and the pairs of runs in which only one succeeded."""

    first: Tally
    second: Tally
    only_first: int
    only_second: int

    def merged(self, other: "Pairs") -> "Pairs":
        return Pairs(
            self.first.merged(other.first),
            self.second.merged(other.second),
            self.only_first + other.only_first,
            self.only_second + other.only_second,
        )


@frozen
class PairedJob:
    first: Job
    second: Job
    first_negated: bool
    second_negated: bool

    def __call__(self, batch: Batch, check: Callable[[], None]) -> Pairs:
        first = self.first(batch, check)
        second = self.second(batch._replace(stream=batch.stream + 2**32), check)
        gaps = [
            (one != self.first_negated) - (other != self.second_negated)
            for one, other in zip(first.values, second.values, strict=False)
        ]
        first, second = first._replace(values=[]), second._replace(values=[])
        return Pairs(first, second, gaps.count(1), gaps.count(-1))
