"""Variable orders. All are depth-first, and differ in which input they enter next."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator

from relframe_bdd._parts import Part

# Above these sizes, sets of leaves and repeated choosing would take quadratic time.
_MOST_TRACKED = 20_000
_MOST_RECONSIDERED = 64


def fewest_new_first(part: Part) -> list[int]:
    """Enter the input with the fewest unplaced leaves, and on a tie the one read most often."""
    if len(part.gates) == 1 or len(part.companions) > _MOST_TRACKED:
        return _depth_first(part, lambda inputs: sorted(inputs, key=part.gates.__contains__))
    below = _leaf_sets(part)
    readers = Counter(literal >> 1 for gate in part.gates.values() for literal in gate.literals)
    unplaced = below[part.root]

    def cost(position: int) -> tuple[int, int]:
        return (below[position] & unplaced).bit_count(), -readers[position]

    def choose(inputs: list[int]) -> Iterator[int]:
        nonlocal unplaced
        inputs = sorted(inputs, key=cost)[::-1]
        while inputs:
            if len(inputs) <= _MOST_RECONSIDERED:
                inputs.sort(key=cost, reverse=True)
            yield (chosen := inputs.pop())
            unplaced &= ~below[chosen]

    return _depth_first(part, choose)


def heaviest_first(part: Part) -> list[int]:
    """Enter the input with the most leaves."""
    if len(part.companions) > _MOST_TRACKED:
        return _depth_first(part, list)
    below = _leaf_sets(part)
    return _depth_first(part, lambda inputs: sorted(inputs, key=lambda i: -below[i].bit_count()))


def last_written_first(part: Part) -> list[int]:
    return _depth_first(part, reversed)


ORDERS = (fewest_new_first, heaviest_first, last_written_first)


def _leaf_sets(part: Part) -> dict[int, int]:
    """The leaves under each node, as bits. Companions share one."""
    bits: dict[int, int] = {}
    below = {
        leaf: bits.setdefault(each[0], 1 << len(bits)) for leaf, each in part.companions.items()
    }
    for position, gate in part.gates.items():
        leaves = 0
        for literal in gate.literals:
            leaves |= below[literal >> 1]
        below[position] = leaves
    return below


def _depth_first(part: Part, choose: Callable[[list[int]], Iterable[int]]) -> list[int]:
    order: list[int] = []
    seen: set[int] = set()
    stack = [iter([part.root])]
    while stack:
        for position in stack[-1]:
            if position in seen:
                continue
            if position in part.gates:
                seen.add(position)
                stack.append(iter(choose([each >> 1 for each in part.gates[position].literals])))
                break
            order += part.companions[position]
            seen.update(part.companions[position])
        else:
            stack.pop()
    return order
