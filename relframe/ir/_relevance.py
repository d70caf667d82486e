"""Which parts of a tree can affect which."""

from collections.abc import Iterable, Mapping
from typing import TypeAlias

from attrs import evolve

from relframe._errors import Unsupported
from relframe.ir._elements import GateKind
from relframe.ir._spares import spare_modules, waiting
from relframe.ir._tree import FaultTree

Node: TypeAlias = str | int


def causes(tree: FaultTree) -> dict[Node, list[Node]]:
    """For each element, what can directly change its behaviour.

    A numbered hub stands for each group that is tied together, to keep the graph linear in size.
    """
    found: dict[Node, list[Node]] = {name: [] for name in tree.elements}
    for gate in tree.gates:
        found[gate.name] += gate.inputs
        if gate.kind is GateKind.SPARE:
            # The gate wakes its inputs, and takes them from other gates.
            for name in gate.inputs:
                found[name].append(gate.name)
        elif gate.kind.is_restriction:
            for name in tree.beneath(gate.inputs):
                found[name].append(gate.name)
    for dependency in tree.dependencies:
        for name in dependency.targets:
            found[name].append(dependency.trigger)
    groups = [module.members for module in spare_modules(tree)]
    groups += [inspection.targets for inspection in tree.inspections]
    for hub, members in enumerate(groups):
        found[hub] = list(members)
        for name in members:
            found[name].append(hub)
    return found


def influences(tree: FaultTree, roots: Iterable[str]) -> set[str]:
    """The roots and every element whose state can change what the roots do."""
    if not (tree.dependencies or tree.inspections) and all(g.kind.is_static for g in tree.gates):
        return set(tree.beneath(roots))
    return reachable(causes(tree), roots)


def reachable(graph: Mapping[Node, list[Node]], roots: Iterable[str]) -> set[str]:
    """The elements that the graph leads to from the roots."""
    stack: list[Node] = list(roots)
    seen = set(stack)
    while stack:
        for node in graph[stack.pop()]:
            if node not in seen:
                seen.add(node)
                stack.append(node)
    return {name for name in seen if isinstance(name, str)}


def restricted(tree: FaultTree, keep: set[str]) -> FaultTree:
    """The tree with only these elements, which must include all that influence them."""
    dependencies = []
    for dependency in tree.dependencies:
        if targets := [name for name in dependency.targets if name in keep]:
            dependencies.append(evolve(dependency, targets=targets))
    return evolve(
        tree,
        gates=[gate for gate in tree.gates if gate.name in keep],
        events=[event for event in tree.events if event.name in keep],
        dependencies=dependencies,
        inspections=[each for each in tree.inspections if each.targets[0] in keep],
    )


def pruned_to(tree: FaultTree, keep: set[str]) -> FaultTree:
    """As `restricted`, with the same tops, and with all that was active from the start still so.

    A gate that affects no top can yet be what joins a spare to one.
    """
    rest = restricted(tree, keep)
    cut_off = waiting(rest) - waiting(tree)
    for gate in rest.gates if cut_off else ():
        if gate.kind is GateKind.SPARE and gate.name in cut_off:
            message = f"{gate.name!r} is active only through a gate that cannot affect the top"
            raise Unsupported(message, gate.where)
    events = (evolve(e, dormancy=1.0) if e.name in cut_off else e for e in rest.events)
    return evolve(rest, events=events) if cut_off else rest
