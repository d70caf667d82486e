"""One way to cut a tree: modules for the engine, under a static top for the decision diagram."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import NamedTuple

from attrs import evolve

from relframe._errors import Unsupported
from relframe.ir import (
    BasicEvent,
    Dependency,
    Erlang,
    Exponential,
    FaultTree,
    Gate,
    GateKind,
    Inspection,
    Probability,
)
from relframe.modular._clusters import absorb_static_gates, clusters, watched
from relframe.modular._engine import Curve, Module
from relframe.modular._identity import module_of
from relframe.modular._independence import with_only_top
from relframe.modular._rewrites import NEVER, fresh_name

MARKOVIAN = Probability | Exponential | Erlang


class External(NamedTuple):
    """An event, or an independent subtree that stands as one."""

    tree: FaultTree
    curve: Curve


class Plan:
    """`tree` holds the static top. Wherever it reads an output of a module, the module counts."""

    def __init__(self, tree: FaultTree) -> None:
        self.tree = tree
        self.modules: list[Module] = []
        self.forcing: list[Dependency] = []
        """The dependencies that the static top applies, as OR gates."""
        self.stand_ins: Mapping[str, FaultTree] = {}
        """For each external event, the independent subtree whose failure it stands for."""
        self.conditioned = False
        """The external events are integrated over, and not followed as curves."""


def cut_plan(
    tree: FaultTree,
    *,
    for_engine: Iterable[str] = (),
    stand_ins: Mapping[str, FaultTree] | None = None,
    conditioned: bool = False,
) -> Plan:
    """The plan with the smallest modules. Subtrees under `for_engine` go to the engine too."""
    stand_ins = stand_ins or {}
    alike: dict[Hashable, str] = {}
    externals = {
        name: name if conditioned else alike.setdefault(module_of(each, each.tops, {}).key, name)
        for name, each in stand_ins.items()
    }
    inside = watched(tree, for_engine)
    partition = clusters(tree, inside, externals if conditioned else ())
    forcing = [
        evolve(each, targets=targets)
        for each in tree.dependencies
        if (targets := [name for name in each.targets if name not in inside])
    ]
    tree = absorb_static_gates(tree, partition, {n for each in forcing for n in each.targets})
    plan = Plan(tree)
    plan.forcing, plan.stand_ins, plan.conditioned = forcing, stand_ins, conditioned
    read = {name for gate in tree.gates if gate.name not in partition for name in gate.inputs}
    read.update(tree.tops, (each.trigger for each in forcing))
    dependencies: dict[str, list[Dependency]] = {}
    for each in tree.dependencies:
        shares: dict[str, list[str]] = {}
        for name in filter(inside.__contains__, each.targets):
            shares.setdefault(partition.leader(name), []).append(name)
        for leader, names in shares.items():
            dependencies.setdefault(leader, []).append(evolve(each, targets=names))
    inspections: dict[str, list[Inspection]] = {}
    for inspection in tree.inspections:
        inspections.setdefault(partition.leader(inspection.targets[0]), []).append(inspection)
    blank = with_only_top(evolve(tree, gates=(), events=()), "")
    for members in partition.sets():
        if outputs := [name for name in members if name in read]:
            leader = partition.leader(members[0])
            frame = evolve(
                blank,
                dependencies=dependencies.get(leader, ()),
                inspections=inspections.get(leader, ()),
            )
            plan.modules.append(_module(tree, frame, members, outputs, externals))
    return plan


def _module(
    tree: FaultTree,
    frame: FaultTree,
    members: Sequence[str],
    outputs: Sequence[str],
    externals: Mapping[str, str],
) -> Module:
    gates = [gate for name in members if isinstance(gate := tree.elements[name], Gate)]
    names = dict.fromkeys([*members, *(name for gate in gates for name in gate.inputs)])
    names.update(dict.fromkeys(each.trigger for each in frame.dependencies))
    events = [event for name in names if isinstance(event := tree.elements[name], BasicEvent)]
    top = outputs[0]
    if len(outputs) > 1:
        top = fresh_name("all outputs", names)
        gates.append(Gate(top, GateKind.AND, outputs))
    part = evolve(frame, top=top, gates=gates, events=events)
    return module_of(part, outputs, externals)


def require_markovian(module: Module) -> None:
    for event in module.tree.events:
        if not isinstance(event.law, MARKOVIAN):
            kind = type(event.law).__name__
            message = f"{event.name!r} has a {kind} law where only constant rates can be solved"
            raise Unsupported(message, event.where)
        if event.repair is not None and not isinstance(event.repair, MARKOVIAN):
            message = f"the repair time of {event.name!r} is neither exponential nor Erlang"
            raise Unsupported(message, event.where)
    for inspection in module.tree.inspections:
        if not isinstance(inspection.period, MARKOVIAN):
            message = "an inspection's period is neither exponential nor Erlang"
            raise Unsupported(message, inspection.where)


def whole_module(tree: FaultTree) -> Module:
    """The tree as one module that tells whether the mission has failed."""
    return Module(tree, tree.tops[:1], (tree, "first passage"), first_passage=True)


def whole_plan(tree: FaultTree) -> Plan:
    """The plan that does not cut at all."""
    name = tree.tops[0]
    frame = evolve(
        tree, gates=(), events=[BasicEvent(name, NEVER)], dependencies=(), inspections=()
    )
    plan = Plan(with_only_top(frame, name))
    plan.modules.append(whole_module(tree))
    return plan
