"""The decision diagrams of a network, one for each of its independent parts."""

import functools
import time
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from relframe.plugin import Context
from relframe_bdd import _kernel
from relframe_bdd._budget import room, within_budget
from relframe_bdd._orders import Orders
from relframe_bdd._parts import Part, parts
from relframe_bdd._race import in_pieces, race
from relframe_bdd._simplify import Network

if TYPE_CHECKING:
    from relframe.modular import Circuit

Columns: TypeAlias = tuple[list[float], list[float]]
"""The chances of being true and of being false, under each of several settings."""


class Placed(NamedTuple):
    """A part in the program. Both it and its leaves are signed to be false while nothing fails."""

    reference: int
    leaves: list[int]
    """The reference of each of its levels."""
    monotone: bool
    is_threshold: bool
    """It fails as soon as so many of its leaves have, whichever they are."""
    binate: frozenset[int]
    """The leaves that it reads both plain and negated."""


class Diagram:
    """A network that can be weighed again and again. Its node v + 1 is variable v."""

    def __init__(
        self,
        pieces: Sequence[Part],
        sign: int,
        groups: Sequence[int],
        context: Context,
        share_of_time: float = 1.0,
    ) -> None:
        self.program = _kernel.Program(len(groups))
        self.parts: list[Placed] = []
        references = {node: 2 * node for node in range(len(groups) + 1)}
        kinship = _Kinship(groups)
        deadline = time.monotonic() + share_of_time * context.seconds_left()
        nodes = room(context)
        with within_budget(context):
            for part in pieces:
                context.check_time()
                leaves = [references[leaf] for leaf in part.leaves]
                gates = part.gates
                if signs := {index for index, each in enumerate(leaves) if each & 1}:
                    gates = [(k, [x ^ (x >> 1 in signs) for x in given]) for k, given in gates]
                orders = kinship.keeping_groups(part, Orders(part).all())
                order, build = race(
                    in_pieces(gates, len(leaves)), orders, nodes - self.program.size, deadline
                )
                levels = [leaves[leaf] & ~1 for leaf in order]
                references[part.node] = root = self.program.append(build, levels)
                monotone = not any(each & 1 for _, given in gates for each in given)
                is_threshold = monotone and len(gates) == 1 and len(gates[0][1]) == len(levels)
                binate = frozenset(() if monotone else (leaves[n] & ~1 for n in _binate(part)))
                self.parts.append(Placed(root & ~1, levels, monotone, is_threshold, binate))
        self.root = references[pieces[-1].node] ^ sign

    def weigh(self, chances: Sequence[Columns], count: int, context: Context) -> Columns:
        """The chances that the network is true and false, given those of each variable."""
        with within_budget(context):
            return self.program.weigh([self.root], chances, count, context.seconds_left())[0]


def _binate(part: Part) -> list[int]:
    """The leaves that the root reaches through an even and through an odd number of negations."""
    count = len(part.leaves)
    reached = {2 * (count + len(part.gates) - 1)}
    for node, (_, given) in reversed(list(enumerate(part.gates, count))):
        for sign in (0, 1):
            if 2 * node + sign in reached:
                reached.update(each ^ sign for each in given)
    return [leaf for leaf in range(count) if {2 * leaf, 2 * leaf + 1} <= reached]


class _Kinship:
    """Keeps the variables of a group next to each other, in their own order."""

    def __init__(self, groups: Sequence[int]) -> None:
        alone = len(set(groups)) == len(groups)
        self._places = {} if alone else {v + 1: (group, v) for v, group in enumerate(groups)}

    def keeping_groups(
        self, part: Part, orders: list[Callable[[], list[int]]]
    ) -> list[Callable[[], list[int]]]:
        if not self._places:
            return orders
        places = [self._places.get(leaf, (-leaf - 1, 0)) for leaf in part.leaves]
        if len({group for group, _ in places}) == 1:
            self._places[part.node] = min(places)
        return [functools.partial(_grouped, order, places) for order in orders]


def _grouped(order: Callable[[], list[int]], places: Sequence[tuple[int, int]]) -> list[int]:
    groups: dict[int, list[int]] = {}
    for leaf in order():
        groups.setdefault(places[leaf][0], []).append(leaf)
    return [leaf for group in groups.values() for leaf in sorted(group, key=places.__getitem__)]


def of_circuit(circuit: "Circuit", context: Context) -> Diagram:
    """The service `bdd`."""
    network = Network(len(circuit.groups))
    literals = [0]
    for node in circuit.nodes[1:]:
        if isinstance(node, int):
            literals.append(2 * node + 2)
        elif node is not None:
            inputs = [literals[each >> 1] ^ (each & 1) for each in node.literals]
            literals.append(network.add(node.k, inputs))
    network.root = literals[circuit.root >> 1] ^ (circuit.root & 1)
    network.simplify()
    return Diagram(parts(network), network.root & 1, circuit.groups, context)
