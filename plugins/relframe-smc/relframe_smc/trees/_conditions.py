"""Which draws must come early for the system to fail, as a decision diagram.

The condition is necessary, and not sufficient: it ignores order, dormancy and overlap in time.
It only steers runs. Whether one fails is for the simulator to say.
"""

import contextlib
import functools
from collections.abc import Iterable

from relframe.ir import BasicEvent, Gate, GateKind
from relframe_smc import _kernel
from relframe_smc.trees._tables import NONE, Tables, needed, reached

Rows = list[tuple[int, int, int]]
NEVER: Rows = [(0, 0, 0)]
ALWAYS: Rows = [(0, 0, 0), (0, 1, 1)]

_FALSE, _TRUE = 0, 1
# Larger diagrams cost more to use than they save.
_MOST_NODES, _MOST_ROWS = 2_000_000, 300_000
_WORK_PER_NODE = 10


class Conditions:
    """Builds them within an allowance of work."""

    def __init__(self, tables: Tables, allowance: float) -> None:
        self._tables = tables
        self._diagram = _kernel.Diagram(int(min(_MOST_NODES, allowance / _WORK_PER_NODE)))
        tree = tables.tree
        self._influences = {
            name: [*sources, *self._rivals(name)] for name, sources in tables.sources.items()
        }
        uncovered = [name for name, part in tables.parts.items() if part.uncovered != NONE]
        self._uncovered = uncovered
        inputs_first = [event.name for event in tree.events] + [g.name for g in tree.bottom_up]
        relevant = set(reached(self._influences, tree.tops))
        self._order = [name for name in inputs_first if name in relevant]
        self._rows: dict[str | None, Rows] = {}

    def of(self, top: str | None) -> Rows:
        """The condition under this top. It always holds if its diagram is too large."""
        if top not in self._rows:
            self._rows[top] = ALWAYS
            with contextlib.suppress(_kernel.TooLarge):
                ways = [self._down[top]] if top else []
                for name in self._uncovered:
                    toss = self._draw(self._tables.parts[name].uncovered)
                    ways.append(self._all([self._own(name), toss]))
                if len(rows := self._diagram.extract(self._any(ways))) < _MOST_ROWS:
                    self._rows[top] = rows
        return self._rows[top]

    @functools.cached_property
    def _down(self) -> dict[str, int]:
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
                    if (value := self._element(name, values)) != values[name]:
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

    def _element(self, name: str, down: dict[str, int]) -> int:
        tables = self._tables
        element = tables.tree.elements[name]
        if isinstance(element, BasicEvent):
            ways = [self._own(name)]
            needs = [down[left] for left in self._predecessors(name)]
        else:
            ways = [self._gate(element, down)]
            needs = [self._draw(tables.unmasked[name])]
        for position, trigger in zip(tables.causes[name], tables.triggers(name), strict=True):
            ways.append(self._all([down[trigger], self._draw(tables.tosses[position])]))
        for gate in tables.users(name):
            if (demand := tables.demands.get((gate.name, name))) is not None:
                ways.append(self._all([self._draw(demand), self._at(gate, name, down)]))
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

    def _own(self, name: str) -> int:
        return self._all(map(self._draw, self._tables.parts[name][:3]))

    def _draw(self, draw: int) -> int:
        return _TRUE if draw == NONE else self._diagram.variable(draw)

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
