"""The failure that a rare-event method aims at."""

import bisect
import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

from relframe.ir import Erlang, Exponential, FaultTree, GateKind
from relframe_smc import _kernel
from relframe_smc.trees._laws import Timer, timer
from relframe_smc.trees._tables import NONE, Tables, reached

# Runs cannot be relied on to meet, unsteered, what is less likely than this.
_UNLIKELY = 0.005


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


def may_hinge_on_timing(tables: Tables, target: Target, chances: Sequence[float]) -> bool:
    """Whether a failure may need a rare *time*, and not only a rare order of failures.

    Pilot runs and branches explore orders, so only a bound on the weights covers such a failure.
    """
    tree = tables.tree
    periods = [timer(inspection.period, tree) for inspection in tables.inspections]
    laws = [draw.life for draw in tables.draws if draw.life] + periods
    if tree.dependencies or not all(gate.kind.is_static for gate in tree.gates):
        laws += [timer(event.repair, tree) for event in tree.events if event.repair]
    return (
        not all(law.has_no_peak for law in laws)
        or not all(
            period.is_kind(Exponential, Erlang) and len(period.parts) == 1 for period in periods
        )
        or _may_need_long_outage(tables, target)
        or _may_need_survival(tables, target, chances)
    )


def _may_need_long_outage(tables: Tables, target: Target) -> bool:
    """Whether a part that is renewed can be needed long after it could last have failed."""
    phases = target.phases(tables.tree).stop
    for name in tables.renewable:
        if tables.parts[name].life == NONE:
            if phases > 1 or target.at_instant:
                return True
        else:
            for paces in tables.paces(tables.event(name)):
                peaks = itertools.accumulate(paces[:phases], max)
                if any(pace < _UNLIKELY * peak for pace, peak in zip(paces, peaks, strict=False)):
                    return True
    return False


def _may_need_survival(tables: Tables, target: Target, chances: Sequence[float]) -> bool:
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
    return math.prod(survivals) * target.reached < _UNLIKELY
