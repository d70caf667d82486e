"""Builds the decision diagrams of a circuit, one for each of its independent parts."""

from collections.abc import Sequence

from relframe.modular import Circuit
from relframe.plugin import Context
from relframe_bdd import _kernel
from relframe_bdd._orders import ORDERS
from relframe_bdd._parts import Part, parts

# A node, its share of both tables while they grow, and its copy for weighing.
_BYTES_PER_NODE = 80
_FIRST_LIMIT = 1 << 17


class Diagram:
    """A circuit that can be weighed again and again."""

    def __init__(self, circuit: Circuit, context: Context) -> None:
        self._program = _kernel.Program(len(circuit.groups))
        references = {0: 0}
        for position, node in enumerate(circuit.nodes):
            if isinstance(node, int):
                references[position] = 2 * (1 + node)
        try:
            for part in parts(circuit):
                build = self._race(part, context)
                inputs = [references[leaf] for leaf in build.order]
                references[part.root] = self._program.append(build.manager, build.root, inputs)
        except _kernel.OutOfTime:
            raise context.out_of_time() from None
        self._root = references[circuit.root >> 1] ^ (circuit.root & 1)

    def weigh(
        self, chances: Sequence[tuple[list[float], list[float]]], count: int, context: Context
    ) -> tuple[list[float], list[float]]:
        """The chances that the circuit is true and false, given those of each variable."""
        try:
            return self._program.weigh(self._root, chances, count, context.seconds_left())
        except _kernel.OutOfTime:
            raise context.out_of_time() from None

    def _race(self, part: Part, context: Context) -> "_Build":
        """No variable order wins everywhere, so each gets turns under a growing node limit."""
        room = int(context.options.memory * 2**20 / _BYTES_PER_NODE) - self._program.size()
        room = min(room, 2**30)
        builds: dict[int, _Build] = {}
        limit = _FIRST_LIMIT
        while True:
            for index, order in enumerate(ORDERS):
                if index not in builds:
                    context.check_time()
                    builds[index] = _Build(part, order(part), context)
                if builds[index].advance(max(1, min(limit, room))):
                    return builds[index]
                if limit * len(ORDERS) > room:
                    del builds[index]
            if limit >= room:
                raise context.out_of_memory()
            limit *= 3


class _Build:
    """One part under one order. It can stop at a node limit and go on later."""

    def __init__(self, part: Part, order: list[int], context: Context) -> None:
        self.order = order
        self.manager = _kernel.Manager(len(order) + 1, context.seconds_left())
        self.root = 0
        self._part = part
        self._edges = {leaf: self.manager.variable(level) for level, leaf in enumerate(order)}

    def advance(self, node_limit: int) -> bool:
        self.manager.node_limit = node_limit
        edges = self._edges
        try:
            for position, (k, literals) in self._part.gates.items():
                if position not in edges:
                    inputs = [edges[literal >> 1] ^ (literal & 1) for literal in literals]
                    edges[position] = self.manager.at_least(k, inputs)
        except _kernel.OutOfNodes:
            return False
        self.root = edges[self._part.root]
        return True
