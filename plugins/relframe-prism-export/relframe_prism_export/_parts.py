"""Cuts a tree that is too large for one CTMC into independent parts under static gates."""

from collections.abc import Callable
from typing import NamedTuple

from attrs import evolve

from relframe.ir import BasicEvent, FaultTree, Gate, GateKind, Probability
from relframe_prism_export._layout import Layout
from relframe_prism_export._settling import FEW_STATES, estimated_states

# Not NOT or XOR: they need the complement of a part's probability, which may have lost its digits.
_COHERENT = (GateKind.AND, GateKind.OR, GateKind.VOTE, GateKind.INHIBIT)
_FEW_DRAWS = 3


class Cut(NamedTuple):
    gates: list[Gate]
    parts: list[FaultTree]
    """The tree again for each part, with that part as its top."""

    def crown(self, top: str, probabilities: list[float]) -> FaultTree:
        """The static gates, over an event for each part."""
        pairs = zip(self.parts, probabilities, strict=True)
        events = [BasicEvent(part.tops[0], Probability(min(p, 1.0))) for part, p in pairs]
        return FaultTree(top=top, gates=self.gates, events=events)


def cut(whole: Layout, check_time: Callable[[], None]) -> Cut:
    """Parts whose chances of being down at one time give that of the top."""
    found = Cut([], [])
    stack = [whole]
    while stack:
        layout = stack.pop()
        gate = layout.tree.elements[layout.top]
        if isinstance(gate, Gate) and (inputs := _independent(layout, gate, check_time)):
            found.gates.append(gate)
            stack += inputs
        else:
            found.parts.append(layout.tree)
    return found


def _independent(layout: Layout, gate: Gate, check_time: Callable[[], None]) -> list[Layout]:
    draws = sum(isinstance(e.law, Probability) or e.susceptibility != 1 for e in layout.events)
    draws += sum(bool(each.masking) for each in layout.gates)
    if (
        gate.kind not in _COHERENT
        or gate.name in layout.targets
        or any(event.coverage != 1 for event in layout.events)
        or (draws <= _FEW_DRAWS and estimated_states(layout) <= FEW_STATES)
    ):
        return []
    inputs = []
    rest = layout.inside - {gate.name}
    for name in dict.fromkeys(gate.inputs):
        check_time()
        inputs.append(Layout(evolve(layout.tree, top=name)))
        if not inputs[-1].inside <= rest:
            return []
        rest -= inputs[-1].inside
    return [] if rest else inputs
