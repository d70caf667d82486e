"""Rewrites that keep a tree's behaviour and make it easier to cut. Each returns a new tree."""

from collections.abc import Collection

from attrs import evolve

from relframe._errors import Unsupported
from relframe.ir import (
    BasicEvent,
    Dependency,
    Exponential,
    FaultTree,
    Gate,
    GateKind,
    opposite,
    spare_modules,
)
from relframe.ir._relevance import influences, pruned_to

NEVER = Exponential(0.0)


def prepared(tree: FaultTree) -> FaultTree:
    """The tree without coverage, idle inspections, or anything that cannot affect a top."""
    tree = _without_coverage(_without_idle_inspections(tree))
    return _with_plain_dormancy(pruned(tree))


def pruned(tree: FaultTree) -> FaultTree:
    """The tree without what cannot affect a top."""
    needed = influences(tree, tree.tops)
    return tree if len(needed) == len(tree.elements) else pruned_to(tree, needed)


def fresh_name(wish: str, taken: Collection[str]) -> str:
    while wish in taken:
        wish += "'"
    return wish


def repairable(tree: FaultTree) -> set[str]:
    """The events that can come back after they have failed."""
    inspected = {name for inspection in tree.inspections for name in inspection.targets}
    return inspected | {event.name for event in tree.events if event.repair is not None}


def sleeping(tree: FaultTree) -> set[str]:
    """The elements that can be dormant. Those that a gate uses from the start never are."""
    modules = spare_modules(tree)
    module_of = {name: module for module in modules for name in module.members}
    asleep = set(module_of)
    for gate in reversed(tree.bottom_up if modules else ()):
        if gate.kind is GateKind.SPARE and gate.name not in asleep:
            primary = module_of.get(gate.inputs[0])
            # With repair, a shared primary can be handed on and fall asleep.
            if primary and len(tree.parents[gate.inputs[0]]) == 1 == len(primary.roots):
                asleep.difference_update(primary.members)
    return asleep


def _with_plain_dormancy(tree: FaultTree) -> FaultTree:
    """Dormancy 1 wherever it has no effect, so that more modules are seen to be equal."""
    asleep = sleeping(tree)
    events = [
        event if event.dormancy == 1 or event.name in asleep else evolve(event, dormancy=1.0)
        for event in tree.events
    ]
    return tree if tuple(events) == tree.events else evolve(tree, events=events)


def _without_idle_inspections(tree: FaultTree) -> FaultTree:
    noticed = {event.name for event in tree.events if event.detectable_stage is not None}
    working = [each for each in tree.inspections if not noticed.isdisjoint(each.targets)]
    return tree if len(working) == len(tree.inspections) else evolve(tree, inspections=working)


def _without_coverage(tree: FaultTree) -> FaultTree:
    """Each uncovered failure becomes a dependency onto a gate that joins every top."""
    if all(event.coverage == 1 for event in tree.events):
        return tree
    taken = set(tree.elements)

    def name(wish: str) -> str:
        taken.add(chosen := fresh_name(wish, taken))
        return chosen

    targeted = {target for each in tree.dependencies for target in each.targets}
    targeted.update(
        spare for gate in tree.gates if gate.demand_failure for spare in gate.inputs[1:]
    )
    repaired = repairable(tree)
    gates, events = list(tree.gates), []
    leaks: list[Dependency] = []
    marks: dict[str, str] = {}
    for event in tree.events:
        own = evolve(event, coverage=1.0)
        if event.coverage != 1:
            trigger = event.name
            if event.name in targeted:
                _require_separable(event, tree, repaired)
                # Only a failure of its own can be uncovered, so the two causes are told apart.
                own = evolve(own, name=name(f"{event.name} (own)"))
                marks[event.name] = mark = name(f"{event.name} (dependent)")
                trigger = name(f"{event.name} (own first)")
                events.append(BasicEvent(mark, NEVER))
                gates.append(Gate(event.name, GateKind.OR, [own.name, mark], where=event.where))
                gates.append(Gate(trigger, GateKind.POR, [own.name, mark]))
            # A gate, since that is released when the event is repaired.
            leak, stub = name(f"{event.name} (uncovered)"), name(f"{event.name} (never)")
            gates.append(Gate(leak, GateKind.OR, [stub], where=event.where))
            events.append(BasicEvent(stub, NEVER))
            leaks.append(Dependency(trigger, [leak], probability=opposite(event.coverage)))
        events.append(own)
    uncovered = name("an uncovered failure")
    gates.append(Gate(uncovered, GateKind.OR, [leak.targets[0] for leak in leaks]))
    tops: dict[str | None, str] = {top: name(f"{top} (or uncovered)") for top in tree.tops}
    gates += [Gate(tops[top], GateKind.OR, [top, uncovered]) for top in tree.tops]
    tops[None] = uncovered
    dependencies = [
        evolve(each, targets=[marks.get(target, target) for target in each.targets])
        for each in tree.dependencies
    ]
    return evolve(
        tree,
        top=None if tree.phases else tops[tree.top],
        phases=[
            evolve(phase, top=tops[top], idle=False)
            for phase, top in zip(tree.phases, tree.phase_tops, strict=False)
        ],
        gates=gates,
        events=events,
        dependencies=dependencies + leaks,
    )


def _require_separable(event: BasicEvent, tree: FaultTree, repaired: set[str]) -> None:
    on_demand = any(
        g.demand_failure and event.name in g.inputs[1:] for g in tree.parents[event.name]
    )
    if repaired or on_demand:
        cause = "on demand" if on_demand else "through a dependency, in a model with repair"
        message = f"{event.name!r} has imperfect coverage and can also fail {cause}"
        raise Unsupported(message, event.where)


def with_lifted_dependencies(tree: FaultTree, watched: Collection[str]) -> FaultTree:
    """A dependency onto every input of a spare gate becomes one onto the gate.

    That holds if nothing else sees the inputs, and nothing in `watched` sees the gate.
    """
    triggers = {dependency.trigger for dependency in tree.dependencies}
    seen_elsewhere = triggers | set(tree.tops)

    def is_closed(gate: Gate) -> bool:
        return (
            gate.kind is GateKind.SPARE
            and gate.name not in watched
            and not gate.masking
            and all(
                isinstance(tree.elements[name], BasicEvent)
                and len(tree.parents[name]) == 1
                and name not in seen_elsewhere
                for name in gate.inputs
            )
        )

    dependencies = []
    for dependency in tree.dependencies:
        targets = dict.fromkeys(dependency.targets)
        above = {gate.name: gate for name in targets for gate in tree.parents[name]}
        for gate in filter(is_closed, above.values()):
            if all(name in targets for name in gate.inputs):
                for name in gate.inputs:
                    del targets[name]
                targets[gate.name] = None
        same = tuple(targets) == dependency.targets
        dependencies.append(dependency if same else evolve(dependency, targets=targets))
    same = tuple(dependencies) == tree.dependencies
    return tree if same else evolve(tree, dependencies=dependencies)
