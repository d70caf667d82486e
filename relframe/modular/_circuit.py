"""Boolean circuits over independent variables: what a decision diagram is asked to weigh."""

from collections.abc import Iterable
from typing import NamedTuple

FALSE, TRUE = 0, 1


class Threshold(NamedTuple):
    """True when at least `k` of the literals are. That covers AND, OR and votes."""

    k: int
    literals: tuple[int, ...]


class Circuit(NamedTuple):
    """A literal is twice a node's position, plus 1 if it is negated.

    Node 0 is false. A node that is a number is that variable. Inputs precede their gates, and
    only `root` can be a constant.
    """

    nodes: tuple[int | Threshold | None, ...]
    root: int
    groups: tuple[int, ...]
    """For each variable, its group. A group's variables belong together, in their own order."""


class CircuitBuilder:
    """Builds a circuit, folding constants and sharing equal gates."""

    def __init__(self) -> None:
        self._nodes: list[int | Threshold | None] = [None]
        self._groups: list[int] = []
        self._known: dict[Threshold, int] = {}

    def variables(self, count: int) -> list[int]:
        """The literals of a new group of variables."""
        first, position = len(self._groups), len(self._nodes)
        self._groups += [first] * count
        self._nodes += range(first, first + count)
        return [2 * (position + offset) for offset in range(count)]

    def at_least(self, k: int, literals: Iterable[int]) -> int:
        given = list(literals)
        open_ = [literal for literal in given if literal > TRUE]
        k -= given.count(TRUE)
        if k <= 0 or k > len(open_):
            return TRUE if k <= 0 else FALSE
        if k in (1, len(open_)):
            open_ = list(dict.fromkeys(open_))
            k = min(k, len(open_))
        if len(open_) == 1:
            return open_[0]
        gate = Threshold(k, tuple(open_))
        if gate not in self._known:
            self._known[gate] = 2 * len(self._nodes)
            self._nodes.append(gate)
        return self._known[gate]

    def any_of(self, literals: Iterable[int]) -> int:
        return self.at_least(1, literals)

    def all_of(self, literals: Iterable[int]) -> int:
        given = list(literals)
        return self.at_least(len(given), given)

    def circuit(self, root: int) -> Circuit:
        return Circuit(tuple(self._nodes), root, tuple(self._groups))
