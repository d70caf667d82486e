"""What the CTMC needs to know of a tree's structure, and what it cannot express."""

import math
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

from relframe import Location, Unsupported
from relframe.ir import (
    BasicEvent,
    Erlang,
    Exponential,
    FaultTree,
    Gate,
    GateKind,
    Law,
    Probability,
    SpareModule,
    all_values,
    ambiguities,
    spare_modules,
)

# Each failure restates every gate above it, so the work grows with the cube of the depth.
_DEEPEST = 300

Key = tuple[str, ...]
"""A variable or a formula: what it tells, then the names that it tells of."""


class Cause(NamedTuple):
    """A dependency or a failure on demand: when `signal` comes true, the targets fail."""

    signal: Key
    targets: tuple[str, ...]
    probability: float
    constant: Key
    where: Location | None


def stages_of(law: Law | None) -> int:
    return law.stages if isinstance(law, Erlang) else 1


def may_differ(value: float, usual: float) -> bool:
    """A value that parameters give is kept even if it is the usual one: they can be edited."""
    return value != usual or hasattr(value, "expression")


class Layout:
    """The part of a tree that can affect its top."""

    def __init__(self, tree: FaultTree) -> None:
        if tree.phases or tree.top is None:
            where = tree.phases[0].where if tree.phases else None
            raise Unsupported("a PRISM CTMC has no phases: its rates cannot change on time", where)
        if problem := next(ambiguities(tree), None):
            raise Unsupported(problem.message, problem.where)
        self.tree = tree
        self.top = tree.top
        modules = spare_modules(tree)
        self.inside = inside = _relevant(tree, modules)
        self.events = [event for event in tree.events if event.name in inside]
        self.gates = [gate for gate in tree.bottom_up if gate.name in inside]
        self.inspections = [each for each in tree.inspections if each.targets[0] in inside]
        self.parents = {
            name: [gate for gate in tree.parents[name] if gate.name in inside] for name in inside
        }
        self.causes = list(self._causes())
        self.targets = {name for cause in self.causes for name in cause.targets}
        self.repairable = bool(self.inspections) or any(event.repair for event in self.events)
        self.permanent = not (self.repairable or any(g.kind.is_negating for g in self.gates))
        """Whatever goes down stays down."""
        self.sleepers = self._outermost_first([m for m in modules if self._can_sleep(m)])
        self.module_of = {name: module for module in self.sleepers for name in module.members}
        for refusal in self._refusals():
            raise refusal

    def total_rate(self, *, repairs: bool = True) -> float:
        """No state is left faster than this, or by a failure if the repairs do not count."""
        paced = [(event.law, max(1.0, *all_values(event.dormancy))) for event in self.events]
        if repairs:
            paced += [(each.period, 1.0) for each in self.inspections]
            paced += [(event.repair, 1.0) for event in self.events if event.repair]
        return math.fsum(
            pace * max(all_values(law.rate))
            for law, pace in paced
            if isinstance(law, Exponential | Erlang)
        )

    def users(self, name: str) -> list[Gate]:
        """The spare gates that may use an element."""
        return [gate for gate in self.parents[name] if gate.kind is GateKind.SPARE]

    def above(self, name: str) -> list[str]:
        """The element and every gate over it."""
        found = {name: None}
        queue = [name]
        for each in queue:
            fresh = [gate.name for gate in self.parents[each] if gate.name not in found]
            found.update(dict.fromkeys(fresh))
            queue += fresh
        return queue

    def sealed(self, gate: Gate) -> set[str] | None:
        """What lies beneath the gate, if it affects the rest through the gate's output alone."""
        within = set(self.tree.beneath(gate.inputs))
        whole = within | {gate.name}
        if self.repairable or self.top in within:
            return None
        for name in within:
            element = self.tree.elements[name]
            if isinstance(element, BasicEvent) and element.coverage != 1:
                return None
            for parent in self.parents[name]:
                own = parent.kind.is_restriction and within.issuperset(parent.inputs)
                if not own and parent.name not in whole:
                    return None
        leaks = (c for c in self.causes if c.signal[1] in within and not whole >= {*c.targets})
        return None if any(leaks) else within

    @cached_property
    def lingering(self) -> set[str]:
        """The roots of modules for which it matters that they stay active once they are down."""
        found = set()
        for module in self.sleepers:
            root = self.tree.elements[module.roots[0]]
            within = self.sealed(root) if isinstance(root, Gate) else set()
            if within is None or not within | {root.name} >= set(module.members):
                found.add(root.name)
        return found

    def require_any_order(self, targets: Iterable[str], occasion: str) -> None:
        """Decline if the order in which these fail at one instant could change the outcome."""
        reach: dict[str, list[str]] = {}
        for target in targets:
            for name in self.above(target):
                reach.setdefault(name, []).append(target)

        def racing(names: Iterable[str]) -> list[str]:
            hit = [name for name in dict.fromkeys(names) if name in reach]
            racers = dict.fromkeys(target for name in hit for target in reach[name])
            return list(racers) if len(hit) > 1 and len(racers) > 1 else []

        for gate in (gate for gate in self.gates if gate.name in reach):
            if gate.kind is GateKind.SPARE:
                races = [racing(g.name for g in self.users(name)) for name in gate.inputs]
                if not self.lingering.isdisjoint(self.tree.beneath(gate.inputs)):
                    races.append(racing(gate.inputs))
            else:
                races = [] if gate.kind.is_static else [racing(gate.inputs)]
            for first, second, *_ in filter(None, races):
                raise Unsupported(
                    f"{first!r} and {second!r} can fail at one instant {occasion}, and their order "
                    f"may matter to {gate.name!r}; a CTMC cannot leave that order open",
                    gate.where,
                )

    def _causes(self) -> Iterator[Cause]:
        for number, each in enumerate(self.tree.dependencies, 1):
            if targets := tuple(
                name for name in dict.fromkeys(each.targets) if name in self.inside
            ):
                constant = ("spread", each.name or each.trigger, str(number))
                yield Cause(("down", each.trigger), targets, each.probability, constant, each.where)
        for gate in self.gates:
            for name in gate.inputs[1:] if gate.demand_failure else ():
                signal, constant = ("uses", gate.name, name), ("demand", gate.name, name)
                yield Cause(signal, (name,), gate.demand_failure, constant, gate.where)

    def _can_sleep(self, module: SpareModule) -> bool:
        members = (self.tree.elements[name] for name in module.members if name in self.inside)
        # Overlapping modules have passed as unambiguous, so they are hot throughout.
        return len(module.roots) == 1 and any(
            each.kind is GateKind.SPARE
            if isinstance(each, Gate)
            else isinstance(each.dormancy, float | int) and may_differ(each.dormancy, 1)
            for each in members
        )

    def _outermost_first(self, modules: list[SpareModule]) -> list[SpareModule]:
        ordered: list[SpareModule] = []
        while modules:
            waiting = {name for module in modules for name in module.members}
            ready = [
                module
                for module in modules
                if waiting.isdisjoint(gate.name for gate in self.users(module.roots[0]))
            ]
            if not ready:
                root = self.tree.elements[modules[0].roots[0]]
                message = f"the spare module {root.name!r} holds the gate that would wake it"
                raise Unsupported(message, root.where)
            ordered += ready
            done = {module.roots for module in ready}
            modules = [module for module in modules if module.roots not in done]
        return ordered

    def _refusals(self) -> Iterator[Unsupported]:
        depths: dict[str, int] = {}
        for each in self.gates:
            depths[each.name] = 1 + max(depths.get(name, 0) for name in each.inputs)
            if depths[each.name] > _DEEPEST:
                message = f"the PRISM export nests {_DEEPEST} gates at most ({each.name!r})"
                yield Unsupported(message, each.where)
        timed: list[tuple[str, Law, Location | None]] = [
            (e.name, e.law, e.where) for e in self.events if not isinstance(e.law, Probability)
        ]
        timed += [(e.name, e.repair, e.where) for e in self.events if e.repair]
        timed += [(i.name or i.targets[0], i.period, i.where) for i in self.inspections]
        for name, law, where in timed:
            if not isinstance(law, Exponential | Erlang):
                kind = type(law).__name__
                yield Unsupported(f"the PRISM export has no {kind} law ({name!r})", where)
        restricted = self.tree.beneath(g.name for g in self.gates if g.kind.is_restriction)
        for gate in (self.tree.elements[name] for name in restricted):
            if isinstance(gate, Gate) and gate.masking:
                message = f"the PRISM export has no masking under SEQ or MUTEX ({gate.name!r})"
                yield Unsupported(message, gate.where)
        if self.repairable:
            yield from self._refusals_under_repair()

    def _refusals_under_repair(self) -> Iterator[Unsupported]:
        lead = "in a repairable tree, the PRISM export has no"
        for element in (each for name, each in self.tree.elements.items() if name in self.inside):
            if len(self.users(element.name)) > 1:
                yield Unsupported(f"{lead} shared spares ({element.name!r})", element.where)
            if isinstance(element, Gate) and element.demand_failure:
                yield Unsupported(f"{lead} failure on demand ({element.name!r})", element.where)
            if isinstance(element, Gate) and element.name in self.targets:
                yield Unsupported(
                    f"{lead} dependencies onto gates ({element.name!r})", element.where
                )
        for cause in self.causes:
            if cause.probability not in (0, 1):
                message = f"{lead} dependencies with a probability ({cause.signal[1]!r})"
                yield Unsupported(message, cause.where)


def _relevant(tree: FaultTree, modules: list[SpareModule]) -> set[str]:
    needs: dict[str, list[str]] = {name: [] for name in tree.elements}
    for gate in tree.gates:
        needs[gate.name] += gate.inputs
        if gate.kind is GateKind.SPARE or gate.kind.is_restriction:
            for name in tree.beneath(gate.inputs) if gate.kind.is_restriction else gate.inputs:
                needs[name].append(gate.name)
    for dependency in tree.dependencies:
        for name in dependency.targets:
            needs[name].append(dependency.trigger)
    for module in modules:
        for name in module.members:
            needs[name].append(module.roots[0])
    for inspection in tree.inspections:
        needs[inspection.targets[0]] += inspection.targets
        for name in inspection.targets:
            needs[name].append(inspection.targets[0])
    stack = [*tree.tops, *(event.name for event in tree.events if event.coverage != 1)]
    found = set(stack)
    while stack:
        fresh = set(needs[stack.pop()]) - found
        found |= fresh
        stack += fresh
    return found
