"""Cuts a network into modules: at the gates whose inputs nothing else reads."""

from collections.abc import Iterator
from typing import NamedTuple

from relframe_bdd._simplify import Gate, Network


class Part(NamedTuple):
    """Gates over leaves. Its literals number the leaves from 0, and go on through the gates."""

    node: int
    """Its root in the network, which is the last of its gates."""
    leaves: list[int]
    """The node of each leaf: a variable, or the root of an earlier part."""
    gates: list[Gate]
    sizes: list[int]
    """How many variables each leaf stands for."""
    samples: list[int]
    """One of those variables, for each leaf."""
    written: "Written"


class Written:
    """The whole network as its author wrote it, which may suggest a better order."""

    def __init__(self, gates: dict[int, Gate]) -> None:
        self._gates = gates
        self.places: dict[int, int] = {}
        """Of each variable in that order, once it is known."""

    def as_part(self) -> Part:
        leaves, gates = _renumbered(self._gates)
        return Part(0, leaves, gates, [1] * len(leaves), leaves, self)


def parts(network: Network) -> list[Part]:
    """The parts, each after those that it reads. The last is the root, without its sign."""
    gates, root = network.gates, network.root >> 1
    written = Written(network.written)
    if root not in gates:
        return [Part(root, [root], [(1, [0])], [1], [root], written)]
    order, roots = _independent_gates(network)
    owner = {root: root}
    for node in reversed(order):
        own = owner[node] = node if node in roots else owner[node]
        for literal in gates[node][1]:
            owner[literal >> 1] = own
    members: dict[int, list[int]] = {}
    sizes: dict[int, int] = {}
    samples: dict[int, int] = {}
    found = []
    for node in order:
        members.setdefault(owner[node], []).append(node)
        if node in roots:
            leaves, renumbered = _renumbered({each: gates[each] for each in members.pop(node)})
            own_sizes = [sizes.get(each, 1) for each in leaves]
            own_samples = [samples.get(each, each) for each in leaves]
            sizes[node], samples[node] = sum(own_sizes), own_samples[0]
            found.append(Part(node, leaves, renumbered, own_sizes, own_samples, written))
    return found


def _renumbered(gates: dict[int, Gate]) -> tuple[list[int], list[Gate]]:
    leaves = sorted({each >> 1 for _, given in gates.values() for each in given} - gates.keys())
    local = {each: 2 * index for index, each in enumerate([*leaves, *gates])}
    return leaves, [(k, [local[x >> 1] | (x & 1) for x in given]) for k, given in gates.values()]


def _independent_gates(network: Network) -> tuple[list[int], set[int]]:
    """The gates in use, inputs first, and those whose inputs are visited only from within them."""
    gates = network.gates
    first: dict[int, int] = {}
    last: dict[int, int] = {}
    leaving: dict[int, int] = {}
    clock = 0
    stack: list[tuple[int, Iterator[int]]] = [(0, iter([network.root]))]
    while stack:
        for literal in stack[-1][1]:
            node = literal >> 1
            clock += 1
            last[node] = clock
            if node not in first:
                first[node] = clock
                if node in gates:
                    stack.append((node, iter(gates[node][1])))
                    break
        else:
            leaving[stack.pop()[0]] = clock
    order = list(leaving)[:-1]
    roots = set()
    for node in order:
        earliest = min([first[literal >> 1] for literal in gates[node][1]])
        latest = max([last[literal >> 1] for literal in gates[node][1]])
        if earliest > first[node] and latest <= leaving[node]:
            roots.add(node)
        first[node] = min(first[node], earliest)
        last[node] = max(last[node], latest)
    return order, roots
