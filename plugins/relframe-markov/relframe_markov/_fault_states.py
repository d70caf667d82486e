"""The states of a model of faults whose laws are all exponential, and the ways between them.

This reads the generators and machines themselves, and not the network that the simulator runs.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from relframe import Unsupported
from relframe.ir import Exponential, Gate
from relframe.ir import automata as ir


class Source(NamedTuple):
    """The state of one generator."""

    active: int = 0
    dormant: int = 0
    made: int = 0
    """Counted only under a limit."""
    seen: int = 0
    """A bit for each machine that has reacted to it."""


class State(NamedTuple):
    places: tuple[str, ...]
    sources: tuple[Source, ...]


class _Edge(NamedTuple):
    on: frozenset[int]
    cleared: list[int]
    rate: float
    renew: list[int]
    ends: list[tuple[str, float]]


def rate_of(law: object) -> float:
    return law.rate if isinstance(law, Exponential) and isinstance(law.rate, int | float) else 0.0


class Dynamics:
    def __init__(self, model: ir.FaultModel, room: Sequence[int], *, latched: bool) -> None:
        """`room` is how many faults each generator may have at once. If `latched`, nothing
        follows a state that is down."""
        self.model, self.room, self.latched = model, room, latched
        self.edges: list[dict[str, list[_Edge]]] = []
        for machine in model.machines:
            self.edges.append({state: [] for state in machine.states})
            for each in machine.transitions:
                ends = [(each.target, each.coverage), (each.uncovered or "", 1 - each.coverage)]
                edge = _Edge(
                    frozenset(model.numbers(each.on)),
                    model.numbers(each.cleared),
                    rate_of(each.delay and ir.plain(each.delay)),
                    model.numbers(each.renew),
                    [(end, chance) for end, chance in ends if chance > 0],
                )
                self.edges[-1][each.source].append(edge)
        self.rates = [
            [rate_of(law and ir.plain(law)) for law in (f.arrival, f.duration, f.pause)]
            for _, f in model.sources
        ]
        named = set(mentioned(model))
        # Copies of a generator that nothing tells apart are kept in sorted order.
        self.alike = [
            slice(copies.start, copies.stop)
            for generator in model.generators
            if len(copies := model.groups[generator.name]) > 1
            and not any(f"{generator.name}[{n + 1}]" in named for n in range(len(copies)))
        ]
        self.twins = {n for each in self.alike for n in range(each.start + 1, each.stop)}
        self._settled: dict[State, dict[State, float] | None] = {}

    def start(self) -> dict[State, float]:
        places = tuple(machine.initial for machine in self.model.machines)
        return self.settled(State(places, (Source(),) * len(self.room)))

    def is_down(self, state: State) -> bool:
        machines = zip(self.model.machines, state.places, strict=True)
        down = {machine.name: place in machine.down for machine, place in machines}

        def holds(name: str) -> bool:
            if name in down:
                return down[name]
            return any(state.sources[number].active for number in self.model.groups[name])

        for gate in self.model.needed_gates:
            down[gate.name] = _output(gate, sum(map(holds, gate.inputs)))
        return holds(self.model.top or "")

    def moves(self, state: State) -> Iterator[tuple[State, float]]:
        """Each state that can follow after a delay, and the rate of going there."""
        for after, rate in self._timed(state):
            if rate > 0:
                yield from ((end, rate * chance) for end, chance in self.settled(after).items())

    def _timed(self, state: State) -> Iterator[tuple[State, float]]:
        sources, number = state.sources, 0
        while number < len(sources):
            copies = 1
            while number + copies in self.twins and sources[number + copies] == sources[number]:
                copies += 1
            for source, rate in self._changes(number, sources[number]):
                changed = (*sources[:number], source, *sources[number + 1 :])
                yield State(state.places, changed), rate * copies
            number += copies
        for machine, place in enumerate(state.places):
            for edge in self.edges[machine][place]:
                for after, chance in self._taken(state, [(machine, edge)]) if edge.rate else ():
                    yield after, edge.rate * chance

    def _changes(self, number: int, source: Source) -> Iterator[tuple[Source, float]]:
        (generator, fault), (arrival, duration, pause) = (
            self.model.sources[number],
            self.rates[number],
        )
        active, dormant, made, seen = source
        if active + dormant < self.room[number] and made != generator.limit:
            yield Source(active + 1, dormant, made + (generator.limit is not None), seen), arrival
        if active:
            resting = dormant + (fault.kind is ir.FaultKind.INTERMITTENT)
            yield Source(active - 1, resting, made, seen), active * duration
        if dormant:
            yield Source(active + 1, dormant - 1, made, seen), dormant * pause

    def settled(self, state: State) -> dict[State, float]:
        """Where the edges that take no time lead. Those that wait at once go in a random order."""
        sources = list(state.sources)
        for copies in self.alike:
            sources[copies] = sorted(sources[copies])
        state = State(state.places, tuple(sources))
        if state not in self._settled:
            self._settled[state] = None
            steps = [] if self.latched and self.is_down(state) else list(self._instant(state))
            ends = {} if steps else {state: 1.0}
            for after, chance in itertools.chain.from_iterable(steps):
                for end, further in self.settled(after).items():
                    ends[end] = ends.get(end, 0.0) + chance * further / len(steps)
            self._settled[state] = ends
        if (known := self._settled[state]) is None:
            raise Unsupported(
                f"the machines can loop in no time, through {', '.join(state.places)}"
            )
        return known

    def _instant(self, state: State) -> Iterator[list[tuple[State, float]]]:
        """The outcomes of each due signal, and of each machine whose faults have cleared."""
        here = [self.edges[machine][place] for machine, place in enumerate(state.places)]
        for number, source in enumerate(state.sources):
            waiting = source.active and [
                (machine, edge)
                for machine, edges in enumerate(here)
                for edge in edges
                if number in edge.on and not source.seen >> machine & 1
            ]
            if waiting:
                yield list(self._taken(state, waiting, number))
        for machine, edges in enumerate(here):
            free = [
                edge
                for edge in edges
                if edge.cleared and not any(state.sources[n].active for n in edge.cleared)
            ]
            if free:
                outcomes = (self._taken(state, [(machine, edge)]) for edge in free)
                yield [(after, chance / len(free)) for each in outcomes for after, chance in each]

    def _taken(
        self, state: State, edges: list[tuple[int, _Edge]], signal: int | None = None
    ) -> Iterator[tuple[State, float]]:
        sources = list(state.sources)
        for machine, edge in edges:
            if signal is not None:
                sources[signal] = sources[signal]._replace(seen=sources[signal].seen | 1 << machine)
            for number in edge.cleared:
                sources[number] = sources[number]._replace(
                    seen=sources[number].seen & ~(1 << machine)
                )
        for number in (number for _, edge in edges for number in edge.renew):
            sources[number] = Source()
        for ends in itertools.product(*(edge.ends for _, edge in edges)):
            places, chance = list(state.places), 1.0
            for (machine, _), (end, share) in zip(edges, ends, strict=True):
                places[machine] = end
                chance *= share
            yield State(tuple(places), tuple(sources)), chance


def mentioned(model: ir.FaultModel) -> list[str]:
    """The names that the top, its gates and the machines' edges refer to."""
    edges = [edge for machine in model.machines for edge in machine.transitions]
    names = [name for edge in edges for name in (*edge.on, *edge.cleared, *edge.renew)]
    return [*names, model.top or "", *(name for gate in model.needed_gates for name in gate.inputs)]


def _output(gate: Gate, down: int) -> bool:
    if gate.kind.is_negating:
        return down == (gate.kind == "xor")
    return down >= (1 if gate.kind == "or" else gate.k or len(gate.inputs))
