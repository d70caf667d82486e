"""Lengths of time within a mission. A phase of seconds keeps its digits after one of years."""

import bisect
import functools
import itertools
from typing import TYPE_CHECKING, TypeAlias

from relframe.ir import FaultTree, Phase
from relframe.ir._decimals import as_written, running_totals
from relframe.modular._engine import Checkpoint

if TYPE_CHECKING:
    from fractions import Fraction

START = Checkpoint(0.0, 0)
Age: TypeAlias = "float | Fraction"


def checkpoint_at(tree: FaultTree, time: float) -> Checkpoint:
    """Where two phases meet, the later one is running."""
    ends = tree.phase_ends
    return Checkpoint(time, min(bisect.bisect_right(ends, time), len(ends) - 1))


def stretches(tree: FaultTree, start: Checkpoint, end: Checkpoint) -> list[tuple[int, float]]:
    """Each phase from one checkpoint to another, by position, with the time spent in it.

    Subtracting the times of checkpoints would lose the digits of a short phase.
    """
    if not tree.phases:
        return [(0, end.time - start.time if end.time > start.time else 0.0)]
    before, last = _elapsed(tree, start), _elapsed(tree, end)
    if start.phase == end.phase:
        return [(end.phase, float(last - before))]
    first = as_written(tree.phases[start.phase].duration) - before
    whole = ((p, float(tree.phases[p].duration)) for p in range(start.phase + 1, end.phase))
    return [(start.phase, float(first)), *whole, (end.phase, float(last))]


def age_at(tree: FaultTree, when: Checkpoint) -> Age:
    """The age of an event that has been active throughout. In a mission it is not rounded."""
    if not tree.phases:
        return float(when.time)
    stress = as_written(tree.phases[when.phase].stress)
    return _ages(tree.phases)[when.phase] + stress * _elapsed(tree, when)


@functools.lru_cache(maxsize=16)
def _ages(phases: tuple[Phase, ...]) -> tuple["Fraction", ...]:
    gains = (as_written(phase.stress) * as_written(phase.duration) for phase in phases)
    return tuple(itertools.accumulate(gains, initial=as_written(0.0)))


def _elapsed(tree: FaultTree, when: Checkpoint) -> "Fraction":
    """How long the checkpoint's phase has run. The time of a phase's end stands for that end."""
    ends = tree.phase_ends
    if when.time >= ends[when.phase]:
        return as_written(tree.phases[when.phase].duration)
    if when.time <= (ends[when.phase - 1] if when.phase else 0.0):
        return as_written(0.0)
    begins = running_totals(tuple(phase.duration for phase in tree.phases))[when.phase]
    return as_written(when.time) - begins
