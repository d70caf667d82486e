"""Cuts a circuit at the gates whose inputs nothing else reads."""

from typing import NamedTuple

from relframe.modular import Circuit, Threshold


class Part(NamedTuple):
    """Gates over leaves, each of which is a variable or the root of an earlier part."""

    root: int
    gates: dict[int, Threshold]
    """By position in the circuit, inputs first."""
    companions: dict[int, list[int]]
    """For each leaf, the leaves that go with it, itself among them, in their order."""


def parts(circuit: Circuit) -> list[Part]:
    """The parts, each after those that it reads."""
    nodes = circuit.nodes
    order, roots = _independent_gates(circuit)
    owner = {circuit.root >> 1: circuit.root >> 1}
    for position, gate in reversed(order):
        if position in roots:
            owner[position] = position
        for literal in gate.literals:
            owner[literal >> 1] = owner[position]
    members: dict[int, dict[int, Threshold]] = {}
    found = []
    for position, gate in order:
        members.setdefault(owner[position], {})[position] = gate
        if position in roots:
            gates = members.pop(position)
            leaves = {
                each >> 1 for inner in gates.values() for each in inner.literals
            } - gates.keys()
            groups: dict[int, list[int]] = {}
            companions = {}
            for leaf in sorted(leaves):
                node = nodes[leaf]
                group = circuit.groups[node] if isinstance(node, int) else -leaf
                companions[leaf] = groups.setdefault(group, [])
                companions[leaf].append(leaf)
            found.append(Part(position, gates, companions))
    return found


def _independent_gates(circuit: Circuit) -> tuple[list[tuple[int, Threshold]], set[int]]:
    """The gates in use, inputs first, and those whose inputs are visited only from within them."""
    nodes = circuit.nodes
    first: dict[int, int] = {}
    last: dict[int, int] = {}
    order: list[tuple[int, Threshold]] = []
    leaving: dict[int, int] = {}
    clock = 0
    stack = [(0, iter([circuit.root]))]
    while stack:
        for literal in stack[-1][1]:
            position = literal >> 1
            clock += 1
            last[position] = clock
            if position not in first:
                first[position] = clock
                if isinstance(node := nodes[position], Threshold):
                    stack.append((position, iter(node.literals)))
                    break
        else:
            position = stack.pop()[0]
            if isinstance(node := nodes[position], Threshold):
                leaving[position] = clock
                order.append((position, node))
    roots = set()
    for position, gate in order:
        earliest = min([first[literal >> 1] for literal in gate.literals])
        latest = max([last[literal >> 1] for literal in gate.literals])
        if earliest > first[position] and latest <= leaving[position]:
            roots.add(position)
        first[position] = min(first[position], earliest)
        last[position] = max(last[position], latest)
    return order, roots
