"""Finds blocks of nodes that can be swapped.

The search is a heuristic, but no swap is used until it has been checked, edge by edge, to map the
whole structure onto itself: triggers, shared spares, modules, outputs and rates included.
"""

from collections import Counter
from collections.abc import Hashable, Iterator

from relframe_markov._nodes import (
    INSPECTION,
    MODULE,
    MUTEX,
    NONE,
    SPARE,
    THRESHOLD,
    Node,
)
from relframe_markov._structure import Structure

Edge = tuple[Hashable, int]
_UNORDERED = (THRESHOLD, MUTEX, MODULE, INSPECTION)
_TRAITS = (
    *("kind", "count", "exclusive", "recovers", "active_rate", "dormant_rate", "repair_rate"),
    *("repair_stages", "detectable_stage", "follows", "chance", "complement", "once"),
)


def symmetries(structure: Structure) -> list[list[list[int]]]:
    """Sets of interchangeable blocks, the smallest blocks first."""
    graph = _Graph(structure)
    found: dict[frozenset[frozenset[int]], list[list[int]]] = {}
    settled: set[tuple[int, int]] = set()
    for node in reversed(structure.nodes):
        siblings: dict[int, list[int]] = {}
        for each in dict.fromkeys(node.inputs if node.kind in _UNORDERED else ()):
            siblings.setdefault(graph.colours[each], []).append(each)
        for alike in siblings.values():
            while len(alike) > 1:
                blocks, alike = graph.blocks(alike, settled)
                if len(blocks) > 1:
                    found.setdefault(frozenset(map(frozenset, blocks)), blocks)
    return sorted(found.values(), key=lambda blocks: len(blocks[0]))


def _edges(node: Node) -> Iterator[Edge]:
    for position, each in enumerate(node.inputs):
        yield ("input" if node.kind in _UNORDERED else position), each
    for position, each in enumerate(node.losses):
        yield ("loss", position), each
    for each in node.causes:
        yield "cause", each
    for name in ("module", "enabler", "target"):
        yield name, getattr(node, name)


class _Graph:
    def __init__(self, structure: Structure) -> None:
        nodes = structure.nodes
        self.edges: list[Counter[Edge]] = [Counter() for _ in nodes]
        for position, node in enumerate(nodes):
            for label, other in _edges(node):
                if other != NONE:
                    self.edges[position][(label, "to"), other] += 1
                    self.edges[other][(label, "from"), position] += 1
        pinned = {0, *structure.outputs}
        if structure.repairable:
            # Gates that share a spare are served in a fixed order when it is repaired.
            users = Counter(each for node in nodes if node.kind == SPARE for each in node.inputs)
            pinned.update(
                position
                for position, node in enumerate(nodes)
                if node.kind == SPARE and any(users[each] > 1 for each in node.inputs)
            )
        self.traits = [
            (position if position in pinned else None, *(getattr(node, name) for name in _TRAITS))
            for position, node in enumerate(nodes)
        ]
        self.colours = self._refined()

    def _refined(self) -> list[int]:
        """Nodes of different colours can never be swapped."""
        colours = [hash(each) for each in self.traits]
        for _ in range(12):
            finer = [
                hash(
                    (
                        own,
                        sum(
                            n * hash((label, colours[other])) ** 2
                            for (label, other), n in edges.items()
                        ),
                    )
                )
                for own, edges in zip(colours, self.edges, strict=True)
            ]
            if len(set(finer)) == len(set(colours)):
                break
            colours = finer
        return colours

    def blocks(
        self, alike: list[int], settled: set[tuple[int, int]]
    ) -> tuple[list[list[int]], list[int]]:
        """The blocks that swap with that of the first node, and the nodes that are left over."""
        blocks: list[list[int]] = []
        used: set[int] = set()
        left = []
        for other in alike[1:]:
            if (alike[0], other) in settled:
                continue
            swap = self._swap(alike[0], other)
            own = sorted(swap)
            fits = swap and (not blocks or own == blocks[0]) and used.isdisjoint(swap.values())
            if fits and self._is_automorphism(swap):
                blocks = blocks or [own]
                blocks.append([swap[each] for each in own])
                used.update(swap.values())
                settled.update(swap.items())
            else:
                left.append(other)
        return blocks, left

    def _swap(self, first: int, second: int) -> dict[int, int]:
        """What else must move if these two change places. Empty if that cannot work."""
        swap = {first: second}
        moved = {first, second}
        queue = [first]
        for node in queue:
            own, other = self.edges[node], self.edges[swap[node]]
            for label, neighbour in own:
                if neighbour in moved or (label, neighbour) in other:
                    continue
                candidates = {
                    each
                    for kind, each in other
                    if kind == label
                    and each not in moved
                    and self.colours[each] == self.colours[neighbour]
                    and (kind, each) not in own
                }
                if not candidates:
                    return {}
                swap[neighbour] = self._nearest(neighbour, candidates, moved)
                moved.update((neighbour, swap[neighbour]))
                queue.append(neighbour)
        return swap

    def _nearest(self, start: int, candidates: set[int], avoided: set[int]) -> int:
        """Of several possible partners, the one that is most closely tied to it in other ways."""
        queue, seen = [start], {start, *avoided}
        for node in queue if len(candidates) > 1 else ():
            if node in candidates:
                return node
            fresh = [each for _, each in self.edges[node] if each not in seen]
            seen.update(fresh)
            queue += dict.fromkeys(fresh)
        return min(candidates)

    def _is_automorphism(self, swap: dict[int, int]) -> bool:
        both = swap | {second: first for first, second in swap.items()}
        return len(both) == 2 * len(swap) and all(
            self.traits[node] == self.traits[image]
            and self.edges[image]
            == {(label, both.get(each, each)): n for (label, each), n in self.edges[node].items()}
            for node, image in both.items()
        )
