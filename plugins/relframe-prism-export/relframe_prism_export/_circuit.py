"""Sums and products of probabilities, built once and evaluated for any numbers.

Nothing is subtracted, so every value keeps its relative accuracy.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property

ZERO = 0
_LEAF, _SUM, _PRODUCT, _ROUTE = range(4)


class Circuit:
    """Nodes are numbered so that each follows its operands."""

    def __init__(self) -> None:
        self._nodes: list[tuple[int, int, int]] = [(_LEAF, 0, 0)]
        self._constants: dict[float, int] = {0.0: ZERO}

    def __len__(self) -> int:
        return len(self._nodes)

    def leaf(self) -> int:
        return self._node(_LEAF, 0, 0)

    def constant(self, value: float) -> int:
        if value not in self._constants:
            self._constants[value] = self.leaf()
        return self._constants[value]

    def plus(self, left: int, right: int) -> int:
        return self._node(_SUM, left, right) if left and right else left or right

    def times(self, left: int, right: int) -> int:
        return self._node(_PRODUCT, left, right) if left and right else ZERO

    def total(self, terms: Iterable[int]) -> int:
        """A balanced sum, so that few nodes lie above any one term."""
        level = [term for term in terms if term]
        while len(level) > 1:
            level = [*map(self.plus, level[::2], level[1::2]), *level[len(level) & ~1 :]]
        return level[0] if level else ZERO

    def route(self, source: int, among: int) -> int:
        """One of `among` equal shares of `source`, which nothing but its routes may use."""
        if not source or among == 1:
            return source
        return self._node(_ROUTE, source, self.constant(1 / among))

    def evaluate(self, leaves: Mapping[int, float]) -> list[float]:
        values = [0.0] * len(self._nodes)
        for value, node in self._constants.items():
            values[node] = value
        for node, value in leaves.items():
            values[node] = value
        for node, (operation, left, right) in enumerate(self._nodes):
            if operation == _SUM:
                values[node] = values[left] + values[right]
            elif operation != _LEAF:
                values[node] = values[left] * values[right]
        return values

    def slopes(
        self,
        values: Sequence[float],
        output: int,
        choose: Callable[[float, float], float] | None = None,
    ) -> list[float]:
        """The derivative of the output by each node.

        With `choose`, a source takes the route that it picks, in place of a share of each.
        """
        slopes = [0.0] * len(values)
        slopes[output] = 1.0
        routed: set[int] = set()
        for node in reversed(range(len(values))):
            operation, left, right = self._nodes[node]
            slope = slopes[node]
            if operation == _SUM:
                slopes[left] += slope
                slopes[right] += slope
            elif operation == _ROUTE and choose:
                slopes[left] = choose(slopes[left], slope) if left in routed else slope
                routed.add(left)
            elif operation != _LEAF:
                slopes[left] += slope * values[right]
                slopes[right] += slope * values[left]
        return slopes

    def involving(self, values: Sequence[float], output: int, leaves: Sequence[int]) -> float:
        """The part of the output whose terms hold at least one of the leaves."""
        above = list(leaves)
        seen = set(above)
        for node in above:
            for user in self._users[node]:
                if user not in seen:
                    seen.add(user)
                    above.append(user)
        # Each node's value, as the part without any of the leaves and the part with.
        parts = {leaf: (0.0, values[leaf]) for leaf in leaves}
        for node in sorted(above[len(leaves) :]):
            operation, left, right = self._nodes[node]
            left_without, left_with = parts.get(left) or (values[left], 0.0)
            right_without, right_with = parts.get(right) or (values[right], 0.0)
            if operation == _SUM:
                parts[node] = left_without + right_without, left_with + right_with
            else:
                either = left_with * values[right] + left_without * right_with
                parts[node] = left_without * right_without, either
        return parts[output][1] if output in parts else 0.0

    @cached_property
    def _users(self) -> list[list[int]]:
        users: list[list[int]] = [[] for _ in self._nodes]
        for node, (operation, left, right) in enumerate(self._nodes):
            if operation != _LEAF:
                users[left].append(node)
                users[right].append(node)
        return users

    def _node(self, operation: int, left: int, right: int) -> int:
        self._nodes.append((operation, left, right))
        return len(self._nodes) - 1
