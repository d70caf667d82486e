"""Spare modules: the parts of a tree that wake up together."""

from collections.abc import Iterator

from attrs import frozen

from relframe._errors import Problem
from relframe.ir._elements import BasicEvent, Gate, GateKind
from relframe.ir._numbers import all_values
from relframe.ir._tree import FaultTree


@frozen
class SpareModule:
    """Elements that are dormant until an active spare gate uses one of `roots`."""

    roots: tuple[str, ...]
    members: tuple[str, ...]


def spare_modules(tree: FaultTree) -> list[SpareModule]:
    """The modules that wait for a spare gate. Everything else is active from the start."""
    roots = dict.fromkeys(
        name for gate in tree.gates if gate.kind is GateKind.SPARE for name in gate.inputs
    )
    tops = set(tree.tops)
    seen: set[str] = set()
    modules = []
    for root in roots:
        if root not in seen:
            members = _connected(tree, root)
            seen.update(members)
            if tops.isdisjoint(members):
                modules.append(SpareModule(tuple(m for m in members if m in roots), members))
    return modules


def waiting(tree: FaultTree) -> set[str]:
    """The members of all spare modules."""
    return {name for module in spare_modules(tree) for name in module.members}


def _connects(gate: Gate) -> bool:
    return gate.kind is not GateKind.SPARE and not gate.kind.is_restriction


def _connected(tree: FaultTree, root: str) -> tuple[str, ...]:
    members, seen = [root], {root}
    for name in members:
        element = tree.elements[name]
        neighbours = [gate.name for gate in tree.parents[name] if _connects(gate)]
        if isinstance(element, Gate) and _connects(element):
            neighbours += element.inputs
        for neighbour in neighbours:
            if neighbour not in seen:
                seen.add(neighbour)
                members.append(neighbour)
    return tuple(members)


def spare_ambiguities(tree: FaultTree) -> Iterator[Problem]:
    """Uses of spare gates whose meaning differs from tool to tool."""
    gates = [gate for gate in tree.gates if gate.kind is GateKind.SPARE]
    users: dict[str, list[Gate]] = {}
    for gate in gates:
        for name in gate.inputs:
            users.setdefault(name, []).append(gate)
    for name, sharing in users.items():
        if len(sharing) > 1:
            yield from _contested(tree, name, sharing)
    for module in spare_modules(tree):
        if len(module.roots) > 1 and any(_can_sleep(tree, name) for name in module.members):
            first, second = module.roots[:2]
            yield Problem(
                f"the spare modules {first!r} and {second!r} overlap, so it is unclear when they "
                "wake; write what they share as the trigger of a dependency",
                tree.elements[second].where,
            )


def _can_sleep(tree: FaultTree, name: str) -> bool:
    """Whether it matters, for this element or one nested in it, that it is dormant."""
    element = tree.elements[name]
    if isinstance(element, BasicEvent):
        return any(value != 1 for value in all_values(element.dormancy))
    return element.kind is GateKind.SPARE


def _contested(tree: FaultTree, spare: str, gates: list[Gate]) -> Iterator[Problem]:
    starters = [gate for gate in gates if gate.inputs[0] == spare]
    if len(starters) > 1:
        yield Problem(
            f"{spare!r} is the primary of both {starters[0].name!r} and {starters[1].name!r}, "
            "and only one of them can use it",
            starters[1].where,
        )
        return
    # Two gates that lose their inputs in one step would claim at the same instant.
    owners: dict[str, tuple[Gate, str]] = {}
    for gate in gates:
        for used in gate.inputs[: gate.inputs.index(spare)]:
            for name in tree.beneath([used]):
                other, other_used = owners.setdefault(name, (gate, used))
                if other is not gate and other_used != used and not _only_spare(tree, name):
                    yield Problem(
                        f"{name!r} can make {other.name!r} and {gate.name!r} claim {spare!r} in "
                        "the same step; write it as the trigger of a dependency",
                        gate.where,
                    )
                    return


def _only_spare(tree: FaultTree, name: str) -> bool:
    """A part that only spare gates read is used by one of them at a time."""
    parents = [gate for gate in tree.parents[name] if not gate.kind.is_restriction]
    return len(parents) == 1 or all(gate.kind is GateKind.SPARE for gate in parents)
