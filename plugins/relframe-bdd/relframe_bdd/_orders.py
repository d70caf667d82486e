"""Variable orders. No one of them is good for every tree."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property

from relframe_bdd._parts import Part

# Above these sizes, sets of leaves and repeated choosing would take quadratic time.
_MOST_TRACKED = 100_000_000
_MOST_RECONSIDERED = 64
_MOST_REWEIGHED = 10_000
_FORCE_ROUNDS = 20
_HEAVIEST_LEAF = 4


class Orders:
    """Ways to line up the leaves of a part, by their numbers in it."""

    def __init__(self, part: Part) -> None:
        self._part = part
        self._leaves = len(part.leaves)
        self._inputs = [[each >> 1 for each in literals] for _, literals in part.gates]
        self._is_huge = self._leaves * (self._leaves + len(part.gates)) > _MOST_TRACKED

    def all(self) -> list[Callable[[], list[int]]]:
        """The most promising first."""
        if len(self._inputs) == 1 or self._is_huge:
            return [self.leaves_first, self.as_written, self.last_written_first]
        return [
            *(
                self.fewest_new_first,
                self.before_simplifying,
                self.most_read_first,
                self.heaviest_first,
            ),
            *(self.most_influential_first, self.last_written_first, self.drawn_together),
        ]

    def leaves_first(self) -> list[int]:
        return self._depth_first(lambda inputs: sorted(inputs, key=self._leaves.__le__))

    def as_written(self) -> list[int]:
        return self._depth_first(iter)

    def last_written_first(self) -> list[int]:
        return self._depth_first(reversed)

    def heaviest_first(self) -> list[int]:
        """Enter the input with the most leaves."""
        weights = [-leaves.bit_count() for leaves in self._below]
        return self._depth_first(lambda inputs: sorted(inputs, key=weights.__getitem__))

    def before_simplifying(self) -> list[int]:
        """The first choice for the tree as it was written."""
        written, samples = self._part.written, self._part.samples
        if not written.places:
            whole = written.as_part()
            order = Orders(whole).all()[0]()
            written.places = {whole.leaves[leaf]: place for place, leaf in enumerate(order)}
        return sorted(range(self._leaves), key=lambda leaf: written.places[samples[leaf]])

    def most_read_first(self) -> list[int]:
        """Enter the input that the most gates read, and on a tie the heaviest."""
        readers, below = self._readers, self._below
        keys = [(-readers[node], -leaves.bit_count()) for node, leaves in enumerate(below)]
        return self._depth_first(lambda inputs: sorted(inputs, key=keys.__getitem__))

    def most_influential_first(self) -> list[int]:
        """Each gate shares its weight among its open inputs, and the heaviest leaves go next."""
        gates = list(enumerate(self._inputs, self._leaves))
        placed: set[int] = set()
        waiting, order = list(range(self._leaves)), []
        at_once = 1 + self._leaves * len(gates) // _MOST_REWEIGHED
        while waiting:
            weights = [0.0] * (self._leaves + len(self._inputs) - 1) + [1.0]
            for node, inputs in reversed(gates):
                share = weights[node] / len(inputs)
                for each in inputs:
                    weights[each] += share
            waiting.sort(key=weights.__getitem__, reverse=True)
            order += waiting[:at_once]
            placed.update(waiting[:at_once])
            del waiting[:at_once]
            for index, (node, inputs) in enumerate(gates):
                if not placed.isdisjoint(inputs):
                    gates[index] = node, [each for each in inputs if each not in placed]
                    if not gates[index][1]:
                        placed.add(node)
            gates = [gate for gate in gates if gate[1]]
        return order

    def drawn_together(self) -> list[int]:
        """The FORCE method: each node moves to the mean centre of the gates that it is part of."""
        places = [0.0] * self._leaves
        for place, leaf in enumerate(self.heaviest_first()):
            places[leaf] = place
        for inputs in self._inputs:
            places.append(sum(map(places.__getitem__, inputs)) / len(inputs))
        groups = [[node, *inputs] for node, inputs in enumerate(self._inputs, self._leaves)]
        counts = [self._readers[node] + (node >= self._leaves) for node in range(len(places))]
        for _ in range(_FORCE_ROUNDS):
            pulls = [0.0] * len(places)
            for group in groups:
                centre = sum(map(places.__getitem__, group)) / len(group)
                for node in group:
                    pulls[node] += centre / counts[node]
            for place, node in enumerate(sorted(range(len(places)), key=pulls.__getitem__)):
                places[node] = place
        return sorted(range(self._leaves), key=places.__getitem__, reverse=True)

    def fewest_new_first(self) -> list[int]:
        """Enter the input with the fewest unplaced leaves, and on a tie the one read most often."""
        below, readers = self._below, self._readers
        unplaced = below[-1]

        def cost(node: int) -> tuple[int, int]:
            return (below[node] & unplaced).bit_count(), -readers[node]

        def choose(inputs: list[int]) -> Iterator[int]:
            nonlocal unplaced
            inputs = sorted([each for each in inputs if below[each] & unplaced], key=cost)[::-1]
            while inputs:
                yield (chosen := inputs.pop())
                unplaced &= ~below[chosen]
                if len(inputs) <= _MOST_RECONSIDERED:
                    inputs.sort(key=cost, reverse=True)

        return self._depth_first(choose)

    @cached_property
    def _readers(self) -> Counter[int]:
        return Counter([each for inputs in self._inputs for each in inputs])

    @cached_property
    def _below(self) -> list[int]:
        """The leaves under each node, as bits. A leaf that is a module has several."""
        below, used = [], 0
        for size in self._part.sizes:
            width = min(size, _HEAVIEST_LEAF)
            below.append((1 << width) - 1 << used)
            used += width
        for inputs in self._inputs:
            leaves = 0
            for node in inputs:
                leaves |= below[node]
            below.append(leaves)
        return below

    def _depth_first(self, choose: Callable[[list[int]], Iterable[int]]) -> list[int]:
        order: list[int] = []
        seen: set[int] = set()
        stack = [iter(choose(self._inputs[-1]))]
        while stack:
            for node in stack[-1]:
                if node not in seen:
                    seen.add(node)
                    if node >= self._leaves:
                        stack.append(iter(choose(self._inputs[node - self._leaves])))
                        break
                    order.append(node)
            else:
                stack.pop()
        return order
