"""Keeps a large CTMC small: once a subtree's outcome is final, the way to it is forgotten."""

import math
from collections.abc import Container, Iterable, Iterator

from relframe.ir import Gate, GateKind, Probability
from relframe_prism_export._layout import Key, Layout, stages_of
from relframe_prism_export._logic import FALSE, TRUE, all_of, any_of, either, negation
from relframe_prism_export._steps import Cascade, Frame, order_keys

# Below this many states, the plainer text is worth more than the saving.
FEW_STATES = 2000
_SETTLED = {"down": TRUE, "drawn": TRUE, "stage": "0"}


class Settling:
    """Puts all beneath a sealed gate into one state, with every event down, when it is decided."""

    def __init__(self, layout: Layout, variables: Iterable[Key]) -> None:
        self._layout = layout
        self._within: dict[str, list[Key]] = {}
        self.states = estimated_states(layout)
        """A rough count of the states, right to a few orders of magnitude."""
        if layout.permanent and self.states > FEW_STATES:
            owned: dict[str, list[Key]] = {}
            for key in variables:
                owned.setdefault(key[1], []).append(key)
            for gate in layout.gates:
                if self._is_worthwhile(gate) and (within := layout.sealed(gate)):
                    self._within[gate.name] = [k for n in sorted(within) for k in owned.get(n, ())]
            self.states = estimated_states(layout, self._within)

    def __bool__(self) -> bool:
        return bool(self._within)

    def apply(self, cascade: Cascade, present: Frame) -> dict[Key, str]:
        """The changes of a transition, with the subtrees that it decides settled."""
        changes = dict(cascade.changes)
        for name, keys in self._within.items():
            gate = self._layout.tree.elements[name]
            assert isinstance(gate, Gate)
            for condition, own in self._endings(gate, cascade, present):
                condition = cascade.rules.document.formula(
                    condition, "final", name, "after", cascade.action
                )
                for key, value in (
                    {key: _SETTLED.get(key[0], FALSE) for key in keys} | own
                ).items():
                    changes[key] = either(condition, value, changes.get(key, present[key]))
        return changes

    def _endings(
        self, gate: Gate, cascade: Cascade, present: Frame
    ) -> Iterator[tuple[str, dict[Key, str]]]:
        """When the gate is down, or can never be, with the values that then keep it so."""
        own = order_keys(gate) if gate.kind is GateKind.PAND else []
        own += [("beaten", gate.name)] * (gate.kind is GateKind.POR)
        if own and (safe := _safe(gate, cascade.frame)) != _safe(gate, present):
            yield safe, dict.fromkeys(own, TRUE)
        if ("down", gate.name) in cascade.changes:
            yield cascade.frame["down", gate.name], dict.fromkeys(own, FALSE)

    def _is_worthwhile(self, gate: Gate) -> bool:
        layout = self._layout
        if gate.name == layout.top or gate.kind.is_restriction:
            return False
        if gate.kind.is_priority:
            return gate.name not in layout.targets
        needs_all = gate.kind in (GateKind.AND, GateKind.INHIBIT, GateKind.SPARE)
        plain = (
            n in self._within or not isinstance(layout.tree.elements[n], Gate) for n in gate.inputs
        )
        return not ((needs_all or len(gate.inputs) == 1) and all(plain))


def _safe(gate: Gate, frame: Frame) -> str:
    if gate.kind is GateKind.PAND:
        return any_of(*(frame[key] for key in order_keys(gate)))
    first, *others = (frame["down", name] for name in gate.inputs)
    return any_of(frame["beaten", gate.name], all_of(negation(first), any_of(*others)))


def estimated_states(layout: Layout, settled: Container[str] = ()) -> float:
    """Count the states in which each element is up and down, as if inputs were independent."""
    counts: dict[str, tuple[float, float]] = {}
    followers = {n for gate in layout.gates if gate.kind is GateKind.SEQ for n in gate.inputs[1:]}
    spares = {n for gate in layout.gates if gate.kind is GateKind.SPARE for n in gate.inputs[1:]}
    for event in layout.events:
        timed = not isinstance(event.law, Probability)
        # An event that waits for another mostly lengthens that one's chain of states.
        waits = event.name in followers or (event.dormancy == 0 and event.name in spares)
        down = 0.3 if waits else stages_of(event.repair)
        counts[event.name] = (stages_of(event.law), down) if timed else (1, 0)
    for gate in (gate for gate in layout.gates if not gate.kind.is_restriction):
        inputs = [counts[name] for name in gate.inputs]
        # What several gates share is counted under the first alone.
        counts |= {name: _shares(*counts[name]) for name in gate.inputs}
        needed = 1 if gate.kind is GateKind.OR else gate.k or len(inputs)
        total = math.prod(up + down for up, down in inputs)
        if needed == len(inputs):
            up = total - math.prod(down for _, down in inputs)
        else:
            ways = [1.0] + [0.0] * (needed - 1)
            for good, bad in inputs:
                ways = [a * good + b * bad for a, b in zip(ways, [0.0, *ways], strict=False)]
            up = sum(ways)
        if not total < 1e100:
            return math.inf
        counts[gate.name] = (up, min(1.0, total - up) if gate.name in settled else total - up)
    up, down = counts[layout.top]
    roots = (name for name in counts if name != layout.top and not layout.parents[name])
    return (up if layout.permanent else up + down) * math.prod(sum(counts[name]) for name in roots)


def _shares(up: float, down: float) -> tuple[float, float]:
    return up / (up + down), down / (up + down)
