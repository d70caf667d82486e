"""A fault tree as the flat tables that the kernel reads."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from relframe.ir import (
    BasicEvent,
    Erlang,
    FaultTree,
    Gate,
    GateKind,
    Probability,
    in_phase,
    spare_modules,
)
from relframe_smc.trees._laws import Parts, Timer, timer

NONE = -1
_EVENT, _AT_LEAST = 0, 1
_KINDS = {"not": 2, "xor": 3, "pand": 4, "por": 5, "spare": 6, "seq": 7, "mutex": 8}


class Draw(NamedTuple):
    """A random choice that importance sampling can steer: a life, or else a toss."""

    life: Timer | None
    """Its paces are the fastest that can hold, awake or dormant."""
    probability: float = 0.0


class Part(NamedTuple):
    """The draws of one event, each NONE if it has no such draw."""

    onset: int
    """The toss that lets it fail at all."""
    life: int
    """Until it fails, or until an inspection could notice its wear."""
    worn_life: int
    uncovered: int


def needed(gate: Gate) -> int:
    """How many inputs must be down, at the least, for a gate that does not negate."""
    if gate.kind in (GateKind.OR, GateKind.POR, GateKind.XOR):
        return 1
    return gate.k or len(gate.inputs)


def reached(edges: Mapping[str, Iterable[str]], roots: Iterable[str]) -> Iterator[str]:
    """The roots and all that the edges lead to, depth first."""
    seen: set[str] = set()
    stack = list(roots)[::-1]
    while stack:
        if (name := stack.pop()) not in seen:
            seen.add(name)
            yield name
            stack += list(edges[name])[::-1]


class Tables:
    """Numbers the elements and the draws of a tree. `fields` is what the kernel takes."""

    def __init__(self, tree: FaultTree) -> None:
        self.tree = tree
        self.causes: dict[str, list[int]] = {name: [] for name in tree.elements}
        """The dependencies onto each element, by position."""
        for position, dependency in enumerate(tree.dependencies):
            for name in dict.fromkeys(dependency.targets):
                self.causes[name].append(position)
        self.sources = {
            name: [*self.triggers(name), *getattr(element, "inputs", ())]
            for name, element in tree.elements.items()
        }
        self.module_of = {
            name: number
            for number, module in enumerate(spare_modules(tree))
            for name in module.members
        }
        restrictions = [gate for gate in tree.gates if gate.kind.is_restriction]
        self.restricted = set(tree.beneath(gate.name for gate in restrictions))
        self.inspections = [
            inspection
            for inspection in tree.inspections
            if any(self.event(name).detectable_stage for name in inspection.targets)
        ]
        """Those that can ever find anything."""
        self.inspected = {name for each in self.inspections for name in each.targets}
        self.renewable = self.inspected | {event.name for event in tree.events if event.repair}

        self.draws: list[Draw] = []
        self.parts: dict[str, Part] = {}
        self.unmasked: dict[str, int] = {}
        self.tosses: dict[int, int] = {}
        self.demands: dict[tuple[str, str], int] = {}
        # Draws that act together get near numbers, which keeps decision diagrams small.
        for name in reached(self.sources, [*tree.tops, *tree.elements]):
            self._add_draws(name)
        self._laws: dict[Parts, int] = {}
        gates = [gate for gate in tree.bottom_up if not gate.kind.is_restriction]
        elements: list[BasicEvent | Gate] = [*tree.events, *gates, *restrictions]
        self.number = {element.name: position for position, element in enumerate(elements)}
        self.fields = self._fields(elements)

    def event(self, name: str) -> BasicEvent:
        event = self.tree.elements[name]
        assert isinstance(event, BasicEvent)
        return event

    def triggers(self, name: str) -> list[str]:
        return [self.tree.dependencies[position].trigger for position in self.causes[name]]

    def users(self, name: str) -> list[Gate]:
        """The spare gates that can use an element."""
        return [gate for gate in self.tree.parents[name] if gate.kind is GateKind.SPARE]

    def paces(self, event: BasicEvent) -> tuple[list[float], list[float]]:
        """How fast it ages in each phase, when active and when dormant."""
        phases = self.tree.timeline
        if isinstance(event.law, Probability):
            return [0.0] * len(phases), [0.0] * len(phases)
        rates = timer(event.law, self.tree).paces
        active = [rate * phase.stress for rate, phase in zip(rates, phases, strict=True)]
        if event.name not in self.module_of:
            return active, active
        dormancies = (in_phase(event.dormancy, phase.name) for phase in phases)
        return active, [pace * each for pace, each in zip(active, dormancies, strict=True)]

    def _add(self, draw: Draw) -> int:
        self.draws.append(draw)
        return len(self.draws) - 1

    def _toss(self, probability: float, unless: float) -> int:
        return NONE if probability == unless else self._add(Draw(None, float(probability)))

    def _add_draws(self, name: str) -> None:
        element = self.tree.elements[name]
        for position in self.causes[name]:
            if position not in self.tosses:
                self.tosses[position] = self._toss(self.tree.dependencies[position].probability, 1)
        for gate in self.users(name):
            if gate.demand_failure and name != gate.inputs[0]:
                self.demands[gate.name, name] = self._toss(gate.demand_failure, 0)
        if isinstance(element, Gate):
            self.unmasked[name] = self._toss(1 - element.masking, 1)
            return
        law, lives = element.law, [NONE, NONE]
        onset = self._toss(element.susceptibility * getattr(law, "probability", 1), 1)
        if not isinstance(law, Probability):
            stages: list[int | None] = [None]
            wear = element.detectable_stage if name in self.inspected else None
            if isinstance(law, Erlang) and wear and wear < law.stages:
                stages = [wear, law.stages - wear]
            fastest = tuple(map(max, *self.paces(element)))
            for position, count in enumerate(stages):
                parts = timer(law, self.tree, count).parts
                lives[position] = self._add(Draw(Timer(parts, fastest)))
        self.parts[name] = Part(onset, lives[0], lives[1], self._toss(1 - element.coverage, 0))

    def _law(self, life: Timer | None) -> int:
        return NONE if life is None else self._laws.setdefault(life.parts, len(self._laws))

    def _sensitive(self) -> set[str]:
        """The elements for which the order of simultaneous failures may matter."""
        roots = [event.name for event in self.tree.events if event.coverage != 1]
        roots = [name for name in roots if self.causes[name]]
        for gate in self.tree.gates:
            races = gate.kind is GateKind.SPARE and (
                (gate.demand_failure and self.renewable)
                or any(len(self.users(name)) > 1 for name in gate.inputs)
                or any(isinstance(self.tree.elements[name], Gate) for name in gate.inputs[1:])
            )
            if races or gate.kind.is_priority or gate.kind.is_restriction:
                roots.append(gate.name)
        return set(reached(self.sources, roots))

    def _fields(self, elements: list[BasicEvent | Gate]) -> tuple[object, ...]:
        tree, number = self.tree, self.number
        rank = {name: position for position, name in enumerate(sorted(number))}
        sensitive = self._sensitive()
        nodes = [
            (
                *self._shape(element, number),
                self.module_of.get(element.name, NONE),
                rank[element.name],
                element.name in sensitive,
            )
            for element in elements
        ]
        events = [self._event_row(event) for event in tree.events]
        draws = [(self._law(draw.life), draw.probability) for draw in self.draws]
        dependencies = [
            (number[each.trigger], [number[name] for name in each.targets], self.tosses[position])
            for position, each in enumerate(tree.dependencies)
        ]
        inspections = []
        for inspection in self.inspections:
            period = timer(inspection.period, tree)
            targets = [number[name] for name in dict.fromkeys(inspection.targets)]
            inspections.append((targets, self._law(period), period.paces))
        tops = [NONE if top is None else number[top] for top in tree.phase_tops]
        phases = list(zip(tree.phase_ends, tops, strict=True))
        modules = max(self.module_of.values(), default=-1) + 1
        return list(self._laws), draws, nodes, events, dependencies, inspections, phases, modules

    def _shape(self, element: BasicEvent | Gate, number: Mapping[str, int]) -> tuple[object, ...]:
        if isinstance(element, BasicEvent):
            return _EVENT, [], 0, False, NONE, []
        spares = element.inputs[1:] if element.demand_failure else ()
        return (
            _KINDS.get(element.kind, _AT_LEAST),
            [number[name] for name in element.inputs],
            needed(element),
            bool(element.exclusive),
            self.unmasked[element.name],
            [self.demands[element.name, name] for name in spares],
        )

    def _event_row(self, event: BasicEvent) -> tuple[object, ...]:
        repair = None if event.repair is None else timer(event.repair, self.tree)
        return (
            *self.parts[event.name],
            self._law(repair),
            event.detectable_stage is not None and event.name in self.inspected,
            event.name in self.restricted,
            *self.paces(event),
            repair.paces if repair else [0.0] * len(self.tree.timeline),
        )
