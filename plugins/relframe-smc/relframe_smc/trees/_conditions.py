"""Which draws must come early for the system to fail, as a decision diagram.

The condition is necessary, and not sufficient: it ignores order, dormancy and overlap in time.
It only steers runs. Whether one fails is for the simulator to say.
"""

import functools
from collections.abc import Callable, Iterable

from relframe.ir import BasicEvent, Gate, GateKind
from relframe_smc import _kernel
from relframe_smc.trees._tables import NONE, Tables, needed, reached

Rows = list[tuple[int, int, int]]
NEVER: Rows = [(0, 0, 0)]
ALWAYS: Rows = [(0, 0, 0), (0, 1, 1)]

_FALSE, _TRUE = 0, 1
_MOST_NODES = 2_000_000


class Conditions:
    """`is_brief` tells the draws whose effect is soon repaired. Raises `_kernel.TooLarge`."""

    def __init__(self, tables: Tables, is_brief: Callable[[int], bool]) -> None:
        self._tables = tables
        self._is_brief = is_brief
        self._diagram = _kernel.Diagram(_MOST_NODES)
        tree = tables.tree
        self._influences = {
            name: [*sources, *self._rivals(name)] for name, sources in tables.sources.items()
        }
        uncovered = [name for name, part in tables.parts.items() if part.uncovered != NONE]
        self._uncovered = uncovered
        inputs_first = [event.name for event in tree.events] + [g.name for g in tree.bottom_up]
        relevant = set(reached(self._influences, tree.tops))
        self._order = [name for name in inputs_first if name in relevant]

    def anyhow(self, top: str | None) -> Rows:
        return self._system(top, self._down, lambda name: self._own(name, True))

    def lasting(self, top: str | None) -> Rows:
        """With no brief draw."""
        return self._system(top, self._down_for_good, lambda name: self._own(name, False))

    def brief(self, top: str | None) -> Rows:
        """With some brief draw in a part."""
        return self._system(top, self._down_briefly, self._own_briefly)

    def _system(self, top: str | None, down: dict[str, int], own: Callable[[str], int]) -> Rows:
        ways = [down[top]] if top else []
        for name in self._uncovered:
            ways.append(self._all([own(name), self._draw(self._tables.parts[name].uncovered)]))
        return self._diagram.extract(self._any(ways))

    @functools.cached_property
    def _down(self) -> dict[str, int]:
        return self._solve(lambda name, down: self._element(name, down, True))

    @functools.cached_property
    def _down_for_good(self) -> dict[str, int]:
        return self._solve(lambda name, down: self._element(name, down, False))

    @functools.cached_property
    def _down_briefly(self) -> dict[str, int]:
        def rule(name: str, briefly: dict[str, int]) -> int:
            element = self._tables.tree.elements[name]
            ways = [briefly[source] for source in self._influences[name]]
            if isinstance(element, BasicEvent):
                ways.append(self._own_briefly(name))
            elif element.kind.is_negating:
                ways.append(_TRUE)
            return self._all([self._down[name], self._any(ways)])

        return self._solve(rule)

    def _solve(self, rule: Callable[[str, dict[str, int]], int]) -> dict[str, int]:
        """The least fixed point, since dependencies can form cycles."""
        values = dict.fromkeys(self._order, _FALSE)
        readers: dict[str, list[str]] = {name: [] for name in self._order}
        for name in self._order:
            for source in self._influences[name]:
                readers[source].append(name)
        stale = set(self._order)
        while stale:
            for name in self._order:
                if name in stale:
                    stale.remove(name)
                    if (value := rule(name, values)) != values[name]:
                        values[name] = value
                        stale.update(readers[name])
        return values

    def _rivals(self, name: str) -> list[str]:
        """What else an element's condition reads."""
        tables = self._tables
        element = tables.tree.elements[name]
        names = self._predecessors(name)
        for gate in tables.users(name):
            names += _before(gate, name) if gate.demand_failure else ()
        if isinstance(element, Gate) and element.kind is GateKind.SPARE:
            for spare in element.inputs[1:]:
                names += [each for gate in tables.users(spare) for each in _before(gate, spare)]
        return names

    def _predecessors(self, name: str) -> list[str]:
        """What a SEQ gate makes an event wait for."""
        tree = self._tables.tree
        if self._tables.renewable or not isinstance(tree.elements[name], BasicEvent):
            return []
        gates = [gate for gate in tree.parents[name] if gate.kind is GateKind.SEQ]
        lefts = [left for gate in gates for left in _before(gate, name)[-1:]]
        return [left for left in lefts if name not in tree.beneath([left])]

    def _element(self, name: str, down: dict[str, int], with_brief: bool) -> int:
        tables = self._tables
        element = tables.tree.elements[name]
        if isinstance(element, BasicEvent):
            ways = [self._own(name, with_brief)]
            needs = [down[left] for left in self._predecessors(name)]
        else:
            ways = [self._gate(element, down)]
            needs = [self._draw(tables.unmasked[name])]
        for position, trigger in zip(tables.causes[name], tables.triggers(name), strict=True):
            ways.append(self._all([down[trigger], self._draw(tables.tosses[position], with_brief)]))
        for gate in tables.users(name):
            if (demand := tables.demands.get((gate.name, name))) is not None:
                ways.append(self._all([self._draw(demand, with_brief), self._at(gate, name, down)]))
        return self._all([*needs, self._any(ways)])

    def _gate(self, gate: Gate, down: dict[str, int]) -> int:
        if gate.kind is GateKind.NOT:
            return _TRUE
        if gate.kind is GateKind.POR:
            return down[gate.inputs[0]]
        if gate.kind is not GateKind.SPARE:
            return self._at_least(needed(gate), [down[name] for name in gate.inputs])
        lost = []
        for name in gate.inputs:
            rivals = [other for other in self._tables.users(name) if other is not gate]
            starts_here = name == gate.inputs[0]
            taken = [] if starts_here and not self._tables.renewable else rivals
            claims = (_TRUE if starts_here else self._at(other, name, down) for other in taken)
            lost.append(self._any([down[name], *claims]))
        return self._all(lost)

    def _at(self, gate: Gate, spare: str, down: dict[str, int]) -> int:
        """The gate has come to this input. A shared one before it may be merely taken."""
        before = _before(gate, spare)
        own = [name for name in before[1:] if len(self._tables.users(name)) == 1]
        return self._all(down[name] for name in [*before[:1], *own])

    def _own(self, name: str, with_brief: bool) -> int:
        onset, life, worn_life, _ = self._tables.parts[name]
        return self._all(self._draw(draw, with_brief) for draw in (onset, life, worn_life))

    def _own_briefly(self, name: str) -> int:
        life = self._tables.parts[name].life
        return self._own(name, True) if life != NONE and self._is_brief(life) else _FALSE

    def _draw(self, draw: int, with_brief: bool = True) -> int:
        if draw == NONE:
            return _TRUE
        return self._diagram.variable(draw) if with_brief or not self._is_brief(draw) else _FALSE

    # Later inputs have later draws, so folding from the right adds each on top, cheaply.
    def _all(self, terms: Iterable[int]) -> int:
        return functools.reduce(self._diagram.both, list(terms)[::-1], _TRUE)

    def _any(self, terms: Iterable[int]) -> int:
        return functools.reduce(self._diagram.either, list(terms)[::-1], _FALSE)

    def _at_least(self, count: int, terms: list[int]) -> int:
        reaches = [_TRUE] + [_FALSE] * count
        for seen, term in enumerate(reversed(terms), 1):
            for k in range(min(count, seen), max(0, count - len(terms) + seen - 1), -1):
                reaches[k] = self._diagram.either(
                    reaches[k], self._diagram.both(term, reaches[k - 1])
                )
        return reaches[count]


def _before(gate: Gate, name: str) -> list[str]:
    return list(gate.inputs[: gate.inputs.index(name)])
