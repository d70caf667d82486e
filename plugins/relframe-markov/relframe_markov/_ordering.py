"""Finds the events whose order within one instant can matter, so that no other order is tried."""

from collections import Counter
from collections.abc import Iterable, Sequence

from relframe_markov._nodes import EVENT, MODULE, MUTEX, NONE, PAND, POR, SEQ, SPARE, Node


def mark_contests(nodes: Sequence[Node], coins: Iterable[int], *, repairable: bool) -> None:
    """Set `order_matters` and `contest`. The coins are drawn first by definition."""
    users = Counter(each for node in nodes if node.kind == SPARE for each in node.inputs)

    def tells_orders_apart(node: Node) -> bool:
        if node.kind != SPARE:
            return node.kind in (PAND, POR, SEQ, MUTEX)
        # Whether a spare wakes before it fails shows only in the other members of its module.
        plain = all(nodes[each].kind == EVENT and users[each] == 1 for each in node.inputs)
        return repairable or node.chance > 0 or not plain

    stack = list(filter(tells_orders_apart, nodes))
    while stack:
        node = stack.pop()
        for each in (*node.inputs, *node.causes):
            if not nodes[each].order_matters:
                nodes[each].order_matters = True
                stack.append(nodes[each])
    for coin in coins:
        nodes[coin].order_matters = False
    _number_contests(nodes)


def _number_contests(nodes: Sequence[Node]) -> None:
    """Events are in one contest if what they can change in zero time meets anywhere."""
    readers: list[list[int]] = [[] for _ in nodes]
    for position, node in enumerate(nodes):
        for each in (*node.inputs, *node.causes):
            readers[each].append(position)
    losses = {each for node in nodes for each in node.losses}
    stack = [p for p, node in enumerate(nodes) if node.causes or p in losses]
    instant = set(stack)
    ties: list[list[int]] = [[] for _ in nodes]

    def tie(first: int, second: int) -> None:
        if second != NONE:
            ties[first].append(second)
            ties[second].append(first)

    for position in stack:
        for reader in readers[position] if nodes[position].order_matters else ():
            tie(position, reader)
            if reader not in instant:
                instant.add(reader)
                stack.append(reader)
    for position, node in enumerate(nodes):
        if node.kind in (SPARE, MODULE):
            for each in (*node.inputs, *node.losses, node.module):
                tie(position, each)
    for position, node in enumerate(nodes):
        reached = [] if node.contest else [position]
        node.contest = node.contest or position + 1
        for member in reached:
            for other in ties[member]:
                if not nodes[other].contest:
                    nodes[other].contest = node.contest
                    reached.append(other)
