"""Finds subtrees that the rest of the model sees only through their root."""

from collections.abc import Iterator

from attrs import evolve

from relframe.ir import BasicEvent, FaultTree, GateKind
from relframe.ir._relevance import Node, causes, reachable, restricted
from relframe.modular._rewrites import sleeping


class Independence:
    """The roots of independent subtrees, dependencies, restrictions and shared spares counted."""

    def __init__(self, tree: FaultTree) -> None:
        self._tree = tree
        self._graph = _graph(tree)
        self.sizes: dict[str, int] = {}
        """For each root, outermost first, how many events it stands for."""
        self._search()

    def members(self, root: str) -> set[str]:
        return reachable(self._graph, [root])

    def subtree(self, root: str) -> FaultTree:
        """The subtree as a model of its own, with the root as the top of every phase."""
        return with_only_top(restricted(self._tree, self.members(root)), root)

    def _search(self) -> None:
        """A root is independent if no edge leaves its search subtree, or enters it elsewhere."""
        graph, start = self._graph, -1
        graph[start] = list(self._tree.tops)
        rank: dict[Node, int] = {start: 0}
        finished: list[tuple[Node, Node, int]] = []
        stack: list[tuple[Node, Iterator[Node]]] = [(start, iter(graph[start]))]
        while stack:
            for node in stack[-1][1]:
                if node not in rank:
                    rank[node] = len(rank)
                    stack.append((node, iter(graph[node])))
                    break
            else:
                node = stack.pop()[0]
                if stack:
                    finished.append((node, stack[-1][0], len(rank) - 1))
        readers: dict[Node, list[int]] = {node: [] for node in rank}
        for node, position in rank.items():
            for cause in graph[node]:
                readers[cause].append(position)
        reach = {node: [rank[node], *(rank[cause] for cause in graph[node])] for node in rank}
        events = dict.fromkeys(rank, 0)
        found = []
        for node, parent, last in finished:
            low, high = min(reach[node]), max(reach[node])
            if isinstance(node, str):
                events[node] += isinstance(self._tree.elements[node], BasicEvent)
                if rank[node] <= low and high <= last:
                    found.append((node, events[node]))
            reach[parent] += (low, high, min(readers[node]), max(readers[node]))
            events[parent] += events[node]
        self.sizes = dict(reversed(found))


def with_only_top(tree: FaultTree, top: str) -> FaultTree:
    """The tree with this top in every phase."""
    plain = all(phase.top is None and not phase.idle for phase in tree.phases)
    phases = tree.phases if plain else [evolve(p, top=None, idle=False) for p in tree.phases]
    return evolve(tree, top=top, phases=phases)


def _graph(tree: FaultTree) -> dict[Node, list[Node]]:
    graph = causes(tree)
    asleep = sleeping(tree)
    # A spare gate does nothing to a primary that is awake from the start and that it alone reads.
    for gate in tree.gates:
        if gate.kind is GateKind.SPARE and gate.inputs[0] not in asleep:
            primary = gate.inputs[0]
            if len(tree.parents[primary]) == 1:
                graph[primary].remove(gate.name)
    for hub, members in list(graph.items()):
        if isinstance(hub, int) and not tree.inspections and members[0] not in asleep:
            for name in members:
                graph[name].remove(hub)
    # One toss ties all the targets of a dependency.
    for index, dependency in enumerate(tree.dependencies):
        if dependency.probability != 1 and len(dependency.targets) > 1:
            graph[-2 - index] = list(dependency.targets)
            for name in dependency.targets:
                graph[name].append(-2 - index)
    return graph
