"""Makes a model as small and as plain as it can be while it still shows a fault."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import attrs
from attrs import evolve

from relframe import ir

Item = TypeVar("Item")


def shrink(tree: ir.FaultTree, shows_fault: Callable[[ir.FaultTree], bool]) -> ir.FaultTree:
    """A valid tree that shows the fault, and that no single step of simplifying does."""
    tried = {tree}
    while True:
        for candidate in _simpler(tree):
            if candidate not in tried:
                tried.add(candidate)
                if not ir.problems(candidate) and shows_fault(candidate):
                    tree = candidate
                    break
        else:
            return tree


def element_count(tree: ir.FaultTree) -> int:
    return len(tree.elements) + len(tree.dependencies) + len(tree.inspections)


def _simpler(tree: ir.FaultTree) -> Iterator[ir.FaultTree]:
    """Candidates, the boldest first."""
    # Halves before single elements, so that a large model melts in few steps.
    names = [name for name in tree.elements if name not in tree.tops]
    size = len(names) // 2
    while size > 1:
        for start in range(0, len(names), size):
            yield _without(tree, set(names[start : start + size]))
        size //= 2
    for gate in reversed(tree.gates):
        for name in gate.inputs:
            yield _replaced(tree, gate.name, name)
    for name in names:
        yield _without(tree, {name})
    yield from (evolve(tree, dependencies=rest) for rest in _less_one(tree.dependencies))
    yield from (evolve(tree, inspections=rest) for rest in _less_one(tree.inspections))
    for phases in _less_one(tree.phases):
        yield _with_phases(tree, phases)
    for field in ("gates", "events", "dependencies", "inspections", "phases"):
        items = getattr(tree, field)
        for position, item in enumerate(items):
            for plainer in _plainer(item):
                changed: dict[str, Any] = {
                    field: [*items[:position], plainer, *items[position + 1 :]]
                }
                yield evolve(tree, **changed)
    if tree.mission_time not in (None, 1):
        yield evolve(tree, mission_time=1.0)
        yield evolve(tree, mission_time=1.0, events=[_at_rate_one(event) for event in tree.events])


def _less_one(items: Sequence[Item]) -> Iterator[list[Item]]:
    return ([*items[:position], *items[position + 1 :]] for position in range(len(items)))


def _with_inputs(gate: ir.Gate, inputs: Sequence[str]) -> ir.Gate:
    return evolve(gate, inputs=inputs, k=gate.k and min(gate.k, len(inputs)))


def _without(tree: ir.FaultTree, gone: set[str]) -> ir.FaultTree:
    for gate in tree.bottom_up:
        if gone.issuperset(gate.inputs):
            gone.add(gate.name)

    def kept(names: Sequence[str]) -> list[str]:
        return [name for name in names if name not in gone]

    return evolve(
        tree,
        gates=[_with_inputs(g, kept(g.inputs)) for g in tree.gates if g.name not in gone],
        events=[event for event in tree.events if event.name not in gone],
        dependencies=[
            evolve(each, targets=kept(each.targets))
            for each in tree.dependencies
            if each.trigger not in gone and kept(each.targets)
        ],
        inspections=[
            evolve(i, targets=kept(i.targets)) for i in tree.inspections if kept(i.targets)
        ],
    )


def renamed(tree: ir.FaultTree, rename: Callable[[str], str]) -> ir.FaultTree:
    """The tree with every name, and every reference to one, passed through `rename`."""
    return evolve(
        tree,
        top=tree.top and rename(tree.top),
        gates=[evolve(g, name=rename(g.name), inputs=map(rename, g.inputs)) for g in tree.gates],
        events=[evolve(event, name=rename(event.name)) for event in tree.events],
        dependencies=[
            evolve(each, trigger=rename(each.trigger), targets=map(rename, each.targets))
            for each in tree.dependencies
        ],
        inspections=[evolve(each, targets=map(rename, each.targets)) for each in tree.inspections],
        phases=[evolve(phase, top=phase.top and rename(phase.top)) for phase in tree.phases],
    )


def _replaced(tree: ir.FaultTree, gate: str, by: str) -> ir.FaultTree:
    rest = evolve(tree, gates=[each for each in tree.gates if each.name != gate])
    return renamed(rest, lambda name: by if name == gate else name)


def _with_phases(tree: ir.FaultTree, phases: list[ir.Phase]) -> ir.FaultTree:
    def fitted(value: Any) -> Any:
        if isinstance(value, ir.Exponential | ir.Erlang):
            return evolve(value, rate=fitted(value.rate))
        if not isinstance(value, ir.ByPhase):
            return value
        return ir.ByPhase({p.name: value[p.name] for p in phases}) if phases else value.values[0][1]

    events = [
        evolve(
            event,
            law=fitted(event.law),
            dormancy=fitted(event.dormancy),
            repair=fitted(event.repair),
        )
        for event in tree.events
    ]
    if phases:
        return evolve(tree, phases=phases, events=events)
    last = tree.phases[0]
    return evolve(
        tree, phases=(), events=events, top=last.top or tree.top, mission_time=last.duration
    )


def _at_rate_one(event: ir.BasicEvent) -> ir.BasicEvent:
    law = event.law
    return (
        evolve(event, law=evolve(law, rate=1.0))
        if isinstance(law, ir.Exponential | ir.Erlang)
        else event
    )


def _plainer(item: Any) -> Iterator[Any]:
    for field in attrs.fields(type(item)):
        if field.default is not attrs.NOTHING and getattr(item, field.name) != field.default:
            yield evolve(item, **{field.name: field.default})
    if isinstance(item, ir.Gate):
        yield from (_with_inputs(item, rest) for rest in _less_one(item.inputs) if rest)
        if item.kind not in (ir.GateKind.OR, ir.GateKind.AND):
            for kind in (ir.GateKind.OR, ir.GateKind.AND):
                yield ir.Gate(item.name, kind, item.inputs, masking=item.masking)
    elif isinstance(item, ir.Dependency | ir.Inspection):
        yield from (evolve(item, targets=rest) for rest in _less_one(item.targets))
    elif isinstance(item, ir.BasicEvent):
        rate = getattr(item.law, "rate", None)
        if rate is not None:
            yield evolve(item, law=ir.Exponential(max(ir.all_values(rate))))
        yield evolve(item, law=ir.Exponential(1.0))
