"""The proposal density of importance sampling, for trees without repair.

Each draw of a run (a life or a toss) is a function of one uniform number. The draw is *early* if
that number is below its *chance*: a life that can end in time to matter, or a toss that succeeds.
A *tilt* makes other draws early than nature would, given the condition that a failure needs, and
leans their numbers to one side. A run follows one tilt of a mixture, and its weight is the natural
density over that of the mixture. `docs/rare-events.md` gives the mathematics.
"""

import itertools
from typing import NamedTuple

from relframe.ir import GateKind
from relframe_smc import _kernel
from relframe_smc.trees._conditions import Conditions, Rows
from relframe_smc.trees._tables import NONE, Tables
from relframe_smc.trees._target import Target, chance_by

SMALLEST = 1e-290
"""Smaller chances count as 0, since their products would underflow."""
# This share of the runs is spread evenly over the stretches, since their bounds may be loose.
_EVEN_SHARE = 0.3


class Tilt(NamedTuple):
    share: float
    conditioned: bool
    chances: list[float]
    slopes: list[float]
    """The density of an early number, from 0 to 1 of its chance, is like exp(slope * x)."""


class Stretch(NamedTuple):
    """A row of phases with one top. Each failure belongs to one stretch."""

    first_phase: int
    last_phase: int
    condition: Rows
    chances: list[float]
    share: float = 0.0
    tilts: tuple[Tilt, ...] = ()

    @property
    def bound(self) -> float:
        """The chance of the condition, which is at least that of a failure."""
        return _kernel.Condition(self.condition).weigh(self.chances)[0]


class Proposal(NamedTuple):
    stretches: list[Stretch]
    at_instant: bool
    unit: float
    """Weights are multiples of this, so that their squares cannot underflow."""


def propose(tables: Tables, conditions: Conditions, target: Target) -> Proposal | None:
    """The stretches, without tilts. None if the target cannot be reached."""
    tree, stretches = tables.tree, []
    for top, group in itertools.groupby(target.phases(tree), tree.phase_tops.__getitem__):
        phases = list(group)
        end = min(target.end, tree.phase_ends[phases[-1]])
        chances = [
            draw.probability if draw.life is None else chance_by(draw.life, tree, end)
            for draw in tables.draws
        ]
        # The kernel divides by each chance and by its complement.
        chances = [1.0 if c > 1 - 1e-12 else 0.0 if c < SMALLEST else c for c in chances]
        stretches.append(Stretch(phases[0], phases[-1], conditions.of(top), chances))
    kept = [(each, bound) for each in stretches if (bound := each.bound) > SMALLEST]
    unit = sum(bound for _, bound in kept)
    stretches = [
        each._replace(share=(1 - _EVEN_SHARE) * bound / unit + _EVEN_SHARE / len(kept))
        for each, bound in kept
    ]
    return Proposal(stretches, target.at_instant, unit) if kept else None


def wanted_order(tables: Tables) -> list[float]:
    """For each draw, from -1 to 1, whether PAND gates want it sooner or later."""
    places = [0.0] * len(tables.draws)
    for gate in tables.tree.bottom_up:
        if gate.kind is GateKind.PAND and len(gate.inputs) > 1:
            for position, name in enumerate(gate.inputs):
                place = 2 * position / (len(gate.inputs) - 1) - 1
                parts = map(tables.parts.get, tables.tree.beneath([name]))
                for life in (part.life for part in parts if part and part.life != NONE):
                    places[life] = place + (places[life] - place) / 3
    return places
