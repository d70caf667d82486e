"""Recognises modules that are the same but for names and the order of writing."""

import functools
import zlib
from collections.abc import Collection, Hashable, Mapping

from relframe.ir import BasicEvent, Element, FaultTree, Gate, GateKind
from relframe.modular._engine import Module


def module_of(tree: FaultTree, outputs: Collection[str], externals: Mapping[str, str]) -> Module:
    """The module, with its outputs in an order that does not depend on their names.

    `externals` names the group of each external event. The key spells out the whole structure.
    Hashes only choose the order, so a collision can cost a second solve, and never a wrong one.
    """
    traits = {name: _traits(each, externals.get(name)) for name, each in tree.elements.items()}
    shapes = {name: _steady_hash(each) for name, each in traits.items()}
    for dependency in tree.dependencies:
        mark = hash((shapes[dependency.trigger], dependency.probability))
        for name in dependency.targets:
            shapes[name] += mark

    def inputs(gate: Gate) -> list[str]:
        free = gate.kind.is_static or gate.kind is GateKind.MUTEX
        return sorted(gate.inputs, key=shapes.__getitem__) if free else list(gate.inputs)

    for gate in tree.bottom_up:
        shapes[gate.name] = hash((shapes[gate.name], *(shapes[name] for name in inputs(gate))))
    ordered = sorted(outputs, key=shapes.__getitem__)
    numbers: dict[str, int] = {}
    stack = [*sorted(tree.elements, key=shapes.__getitem__), *reversed(ordered)]
    structure: list[Hashable] = []
    while stack:
        if (name := stack.pop()) not in numbers:
            numbers[name] = len(numbers)
            if isinstance(element := tree.elements[name], Gate):
                stack += reversed(inputs(element))
    for name in numbers:
        element = tree.elements[name]
        below = [numbers[each] for each in inputs(element)] if isinstance(element, Gate) else []
        structure.append((traits[name], *below))
    dependencies = sorted(
        (numbers[each.trigger], each.probability, *sorted(numbers[n] for n in each.targets))
        for each in tree.dependencies
    )
    inspections = [(each.period, *(numbers[n] for n in each.targets)) for each in tree.inspections]
    # With repair, gates that compete for a spare are served in the order of their names.
    repaired = tree.inspections or any(event.repair for event in tree.events)
    spares = sorted(gate.name for gate in tree.gates if repaired and gate.kind is GateKind.SPARE)
    key = (
        tuple(structure),
        tuple(dependencies),
        tuple(inspections),
        tuple(numbers[name] for name in (*ordered, *spares)),
        tuple((phase.name, phase.duration, phase.stress) for phase in tree.phases),
    )
    groups: dict[str, list[str]] = {}
    for name in filter(externals.__contains__, numbers):
        groups.setdefault(externals[name], []).append(name)
    return Module(tree, tuple(ordered), key, externals=tuple(map(tuple, groups.values())))


@functools.lru_cache(maxsize=1024)
def _steady_hash(traits: Hashable) -> int:
    """Python hashes text anew in each process, and the last digits of an answer would follow."""
    return zlib.crc32(repr(traits).encode(errors="replace"))


def _traits(element: Element, group: str | None) -> Hashable:
    if isinstance(element, BasicEvent):
        if group is not None:
            return ("external", group)
        return (
            *(element.law, element.dormancy, element.repair),
            *(element.susceptibility, element.detectable_stage),
        )
    return (element.kind, element.k, element.exclusive, element.masking, element.demand_failure)
