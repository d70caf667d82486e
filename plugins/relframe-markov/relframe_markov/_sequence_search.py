"""Finds the shortest orders of failures that bring the top down, by iterative deepening."""

import graphlib
import itertools
import math
from collections.abc import Iterator

from attrs import evolve

from relframe import ir
from relframe.modular import Module
from relframe.plugin import Context
from relframe_markov import _kernel
from relframe_markov._nodes import EVENT, POR, SPARE, THRESHOLD, TOSS
from relframe_markov._structure import Structure

# As in native/structure.hpp and native/chain.hpp.
_UP, _DOWN, _SAFE, _STATUS, _TAKEN, _STAGE_SHIFT = 0, 1, 2, 3, 4, 4
_SINK = 0
Names = tuple[str, ...]


class SearchTooLarge(Exception):
    """The search has taken as many steps as it was allowed."""


class SequenceSearch:
    """A sequence is minimal if no shorter one is contained in it, in the same order.

    One that needs bad luck, such as an uncovered failure, does not stand for one that needs none.
    """

    def __init__(self, tree: ir.FaultTree, context: Context) -> None:
        self.steps_left = math.inf
        self.passed_over = False
        """A sequence that needs bad luck was left out for a shorter one that does too."""
        self._context = context
        self._at_start = {e.name for e in tree.events if isinstance(e.law, ir.Probability)}
        structure = Structure(Module(_timeless(tree), tree.tops, None, first_passage=True))
        self._nodes, self._top = structure.nodes, structure.outputs[0]
        self._events = {e.name: structure.entries[e.name] for e in tree.events if not e.house}
        self._houses = [structure.entries[e.name] for e in tree.events if e.house]
        ones = [1.0] * len(structure.rates)
        self._explorer = _kernel.Explorer(self._nodes, structure.outputs, False, [], ones, True)
        self._order, self._shares = self._paths()
        self._distances: dict[int, float] = {_SINK: 0}
        self._certain: dict[str, list[Names]] = {}
        self._by_chance: dict[str, list[Names]] = {}
        self._deeper = math.inf

    def by_length(self) -> Iterator[Iterator[Names]]:
        """The minimal sequences of each length in turn."""
        start = frozenset(self._after(_SINK, 0))
        for house in self._houses:
            after = (self._after(state, house) or [state] for state in start - {_SINK})
            start = frozenset(itertools.chain(start & {_SINK}, *after))
        if _SINK in start:
            yield iter([()])
            start -= {_SINK}
        length = 1.0
        while start and length <= len(self._events):
            self._deeper = math.inf
            yield self._extend((), start, int(length))
            length = self._deeper

    def _after(self, state: int, event: int) -> list[int]:
        room = int(self._context.options.memory * 2**19)
        return self._explorer.after(state, event, room, self._context.seconds_left())

    def _extend(self, path: Names, states: frozenset[int], length: int) -> Iterator[Names]:
        self._context.check_time()
        for name, event in self._events.items():
            if name in self._at_start and not self._at_start.issuperset(path):
                continue
            reached = frozenset(each for state in states for each in self._after(state, event))
            longer = (*path, name)
            if not reached or _within(longer, self._certain):
                continue
            if (steps_left := self.steps_left - 1) < 0:
                raise SearchTooLarge
            self.steps_left = steps_left
            if reached == {_SINK}:
                self._certain.setdefault(name, []).append(longer)
                yield longer
                continue
            if _SINK in reached:
                reached -= {_SINK}
                if known := _within(longer, self._by_chance):
                    self.passed_over |= known != longer
                else:
                    self._by_chance.setdefault(name, []).append(longer)
                    yield longer
            needed = len(longer) + min(map(self._distance, reached))
            if needed <= length:
                yield from self._extend(longer, reached, length)
            else:
                self._deeper = min(self._deeper, needed)

    def _paths(self) -> tuple[list[int], dict[int, float]]:
        """The nodes, causes first, and 1 over the number of ways that each leads to the top."""
        needs = {position: [*n.inputs, *n.causes] for position, n in enumerate(self._nodes)}
        try:
            order = list(graphlib.TopologicalSorter(needs).static_order())
        except graphlib.CycleError:
            return [], {}
        ways = dict.fromkeys(order, 0.0) | {self._top: 1.0}
        for position in reversed(order):
            for each in needs[position]:
                ways[each] += ways[position]
        return order, {position: 1 / max(count, 1) for position, count in ways.items()}

    def _distance(self, state: int) -> float:
        """At least so many more events must fail. Each is paid for in shares along its ways up."""
        if state not in self._distances:
            cells = self._explorer.cells(state)
            costs = {self._top: 0.0}
            for position in self._order:
                status = cells[position] & _STATUS
                settled = 0.0 if status == _DOWN else math.inf
                costs[position] = self._cost(position, cells, costs) if status == _UP else settled
            least = costs[self._top]
            self._distances[state] = least if least == math.inf else max(1, math.ceil(least - 1e-9))
        return self._distances[state]

    def _cost(self, position: int, cells: list[int], costs: dict[int, float]) -> float:
        node = self._nodes[position]
        inputs = [costs[each] for each in node.inputs]
        if node.kind == EVENT:
            return min([self._shares[position], *(costs[each] for each in node.causes)])
        if node.kind == THRESHOLD:
            return sum(sorted(inputs)[: node.count])
        if node.kind in (POR, TOSS):
            return inputs[0]
        if node.kind != SPARE:
            return sum(inputs)
        # A later spare is free if a demand can lose it, or another gate can take it.
        in_use = cells[position] >> _STAGE_SHIFT
        later = itertools.islice(node.inputs, in_use + 1, None) if not node.chance else ()
        waiting = (each for each in later if cells[each] & (_STATUS | _TAKEN) in (_UP, _SAFE))
        own = (
            each
            for each in waiting
            if sum(each in n.inputs for n in self._nodes if n.kind == SPARE) == 1
        )
        return inputs[in_use] + sum(costs[each] for each in own)


def _within(path: Names, by_last: dict[str, list[Names]]) -> Names | None:
    """A known sequence that ends as the path does, and is contained in it."""

    def is_within(known: Names) -> bool:
        rest = iter(path)
        return all(name in rest for name in known)

    return next(filter(is_within, by_last.get(path[-1], ())), None)


def _timeless(tree: ir.FaultTree) -> ir.FaultTree:
    """The tree in which every event that can fail does so in one step, when it is told to."""
    events = []
    for event in tree.events:
        law = event.law
        can_fail = event.susceptibility > 0 and getattr(law, "rate", getattr(law, "probability", 1))
        dormancy = 1.0 if isinstance(law, ir.Probability) else event.dormancy
        events.append(ir.BasicEvent(event.name, ir.Exponential(bool(can_fail)), dormancy=dormancy))
    leaks = [
        ir.Dependency(e.name, tree.tops, probability=0.5) for e in tree.events if e.coverage != 1
    ]
    return evolve(tree, events=events, dependencies=[*tree.dependencies, *leaks])
