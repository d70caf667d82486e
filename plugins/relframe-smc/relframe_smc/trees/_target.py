"""The failure that a rare-event method aims at."""

import bisect
import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

from relframe.ir import FaultTree, GateKind
from relframe_smc import _kernel
from relframe_smc.trees._laws import Timer
from relframe_smc.trees._tables import NONE, Tables, reached

# Runs cannot be relied on to meet a survival that is less likely than this.
_UNLIKELY_SURVIVAL = 0.01


class Target(NamedTuple):
    """A first failure between two times, or being down at an instant anywhere between them."""

    start: float
    end: float
    at_instant: bool = False
    phase: int | None = None
    """The one phase to which the failure must be credited."""
    reached: float = 1.0
    """The share of plain runs that had not failed before that phase."""

    def phases(self, tree: FaultTree) -> range:
        """Those in which it can happen."""
        if self.phase is not None:
            return range(self.phase, self.phase + 1)
        last = min(bisect.bisect_right(tree.phase_ends, self.end), len(tree.phase_ends) - 1)
        return range(last if self.at_instant else 0, last + 1)


def age_at(timer: Timer, tree: FaultTree, time: float) -> float:
    """The age that a clock reaches if it runs from the start."""
    edges = itertools.pairwise((0.0, *tree.phase_ends))
    return sum(
        pace * (min(stop, time) - start)
        for pace, (start, stop) in zip(timer.paces, edges, strict=True)
        if pace and start < time
    )


def chance_by(life: Timer, tree: FaultTree, time: float) -> float:
    return -math.expm1(-_kernel.Law(life.parts).hazard(age_at(life, tree, time)))


def needs_unlikely_survival(tables: Tables, target: Target, chances: Sequence[float]) -> bool:
    """Whether a failure may need something likely *not* to happen, which no method steers."""
    negated = [
        name
        for gate in tables.tree.gates
        if gate.kind.is_negating or gate.kind.is_priority or gate.kind is GateKind.MUTEX
        for name in (gate.inputs[1:] if gate.kind.is_priority else gate.inputs)
    ]
    negated += filter(None, tables.tree.phase_tops[: target.phase or 0])
    parts = (tables.parts.get(name) for name in reached(tables.sources, negated))
    survivals = (
        1 - math.prod(chances[draw] for draw in part[:3] if draw != NONE) for part in parts if part
    )
    return math.prod(survivals) * target.reached < _UNLIKELY_SURVIVAL
