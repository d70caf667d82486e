"""Rewrites a circuit so that its decision diagram is cheaper to build. Each pass is linear."""

from collections import Counter
from collections.abc import Iterator
from typing import TypeAlias

Gate: TypeAlias = tuple[int, list[int]]
"""True when at least so many of the literals are."""

FALSE, TRUE = 0, 1
_MOST_ROUNDS = 8
# Factoring looks for the commonest input again and again.
_MOST_FACTORED = 300


class Network:
    """Gates over variables. A literal is twice a node's number, plus 1 if it is negated.

    Node 0 is false, the variables come next, and all other nodes are gates.
    """

    def __init__(self, variables: int) -> None:
        self.gates: dict[int, Gate] = {}
        self.root = FALSE
        self.written: dict[int, Gate] = {}
        """The gates before they were simplified, inputs first."""
        self._unused = 1 + variables

    def add(self, k: int, literals: list[int]) -> int:
        self.gates[self._unused] = k, literals
        self._unused += 1
        return 2 * self._unused - 2

    def simplify(self) -> None:
        size = self.tidy()
        self.written = dict(self.gates)
        for _ in range(_MOST_ROUNDS):
            readers = self._readers()
            self._merge(readers)
            if max(readers.values(), default=0) <= 1:
                # Nothing is shared, so every gate is a module already.
                return
            self._assume(readers)
            self.tidy()
            self._factor(self._readers())
            self.tidy()
            self._merge(self._readers())
            self._fuse()
            size, before = self.tidy(), size
            if size > 0.97 * before:
                break

    def tidy(self) -> int:
        """Fold constants, share equal gates and put inputs first. Returns the number of inputs."""
        old, new = self.gates, {}
        moved: dict[int, int] = {}
        known: dict[tuple[int, ...], int] = {}
        size = 0
        for node in self._inputs_first():
            k, given = old[node]
            literals = [moved.get(each, each) for each in given]
            if min(literals, default=0) <= TRUE:
                k -= literals.count(TRUE)
                literals = [each for each in literals if each > TRUE]
            if k == 1 or k == len(literals):
                literals = list(dict.fromkeys(literals))
                k = min(k, len(literals)) if literals else k
            if k <= 0 or k > len(literals):
                literal = TRUE if k <= 0 else FALSE
            elif len(literals) == 1:
                literal = literals[0]
            else:
                literal = known.setdefault((k, *sorted(literals)), 2 * node)
            if literal == 2 * node:
                new[node] = k, literals
                size += len(literals)
            else:
                moved[2 * node], moved[2 * node + 1] = literal, literal ^ 1
        self.gates, self.root = new, moved.get(self.root, self.root)
        if FALSE in moved.values():
            # A gate that became a constant may have been the only way to others. They must not
            # count as readers, least of all of the root.
            self.gates = {node: new[node] for node in self._inputs_first()}
        return size

    def _inputs_first(self) -> list[int]:
        gates = self.gates
        order: list[int] = []
        waiting = set(gates)
        stack: list[tuple[int, Iterator[int]]] = [(0, iter([self.root]))]
        while stack:
            for literal in stack[-1][1]:
                if (node := literal >> 1) in waiting:
                    waiting.remove(node)
                    stack.append((node, iter(gates[node][1])))
                    break
            else:
                order.append(stack.pop()[0])
        return order[:-1]

    def _readers(self) -> Counter[int]:
        return Counter([each >> 1 for _, literals in self.gates.values() for each in literals])

    def _merge(self, readers: Counter[int]) -> None:
        """An AND that only an AND reads becomes part of it, and likewise an OR."""
        gates = self.gates
        for node in reversed(list(gates)):
            k, literals = gates.get(node, (0, []))
            if not k or 1 < k < len(literals):
                continue
            merged, waiting = [], literals[::-1]
            while waiting:
                literal = waiting.pop()
                inner = gates.get(literal >> 1)
                if inner and readers[literal >> 1] == 1:
                    # Negated, an AND is an OR of negated inputs.
                    is_or = (k == 1) != (literal & 1)
                    if inner[0] == (1 if is_or else len(inner[1])):
                        waiting += [each ^ (literal & 1) for each in reversed(inner[1])]
                        del gates[literal >> 1]
                        continue
                merged.append(literal)
            gates[node] = 1 if k == 1 else len(merged), merged

    def _assume(self, readers: Counter[int]) -> None:
        """In `a or g`, g matters only if a is false, so a is false in all that only g leads to."""
        gates = self.gates
        for start in [node for node in gates if readers[node] != 1]:
            given: dict[int, int] = {}
            stack: list[int | list[int]] = [start]
            while stack:
                node = stack.pop()
                if isinstance(node, list):
                    for literal in node:
                        del given[literal], given[literal ^ 1]
                    continue
                k, literals = gates[node]
                if not given.keys().isdisjoint(literals):
                    literals = [given.get(each, each) for each in literals]
                    gates[node] = k, literals
                own = [
                    each >> 1 for each in literals if each >> 1 in gates and readers[each >> 1] == 1
                ]
                if own and (k == 1 or k == len(literals)):
                    assumed = []
                    for literal in literals:
                        if literal > TRUE and readers[literal >> 1] > 1 and literal not in given:
                            given[literal], given[literal ^ 1] = int(k > 1), int(k == 1)
                            assumed.append(literal)
                    stack.append(assumed)
                stack += own

    def _factor(self, readers: Counter[int]) -> None:
        """`(a and b) or (a and c)` becomes `a and (b or c)`, and likewise the other way round."""
        gates = self.gates
        for node, (k, literals) in list(gates.items()):
            if 1 < k < len(literals):
                continue
            terms = {
                each: inner[1]
                for each in literals
                if not each & 1
                and (inner := gates.get(each >> 1))
                and readers[each >> 1] == 1
                and inner[0] == (len(inner[1]) if k == 1 else 1)
            }
            while 1 < len(terms) <= _MOST_FACTORED:
                counts = Counter([each for inputs in terms.values() for each in inputs])
                commonest = max(counts, key=counts.__getitem__)
                if counts[commonest] < 2:
                    break
                sharing = {
                    each: terms.pop(each) for each in list(terms) if commonest in terms[each]
                }
                first, *others = sharing.values()
                common = set(first).intersection(*others)
                rests = [
                    self._join(k > 1, [each for each in inputs if each not in common])
                    for inputs in sharing.values()
                ]
                factors = [each for each in first if each in common]
                product = self._join(k > 1, [*factors, self._join(k == 1, rests)])
                place = next(iter(sharing))
                literals = [product if each == place else each for each in literals]
                literals = [each for each in literals if each not in sharing]
                gates[node] = 1 if k == 1 else len(literals), literals

    def _join(self, is_or: bool, literals: list[int]) -> int:
        return self.add(1 if is_or else len(literals), literals)

    def _fuse(self) -> None:
        """Inputs that always come together get a gate of their own, which is often a module."""
        gates = self.gates
        uses: dict[int, list[int]] = {}
        for node, (k, literals) in gates.items():
            kind = 0 if k == 1 else 1 if k == len(literals) else 2
            for literal in literals:
                uses.setdefault(literal >> 1, []).append(8 * node + 2 * kind + (literal & 1))
        # A gate over shared inputs would gain nothing, and would only tie the hands of the order.
        alone = set(uses) - gates.keys()
        for node in self._inputs_first():
            if all(each >> 1 in alone and len(uses[each >> 1]) == 1 for each in gates[node][1]):
                alone.add(node)
        groups: dict[tuple[int, ...], list[int]] = {}
        for node, places in uses.items():
            if node in alone or len(places) > 1:
                groups.setdefault(tuple(places), []).append(2 * node)
        replaced: dict[int, dict[int, int]] = {}
        for key, members in groups.items():
            if len(members) < 2 or len({place & 7 for place in key}) > 1 or key[0] & 4:
                continue
            if len(key) > 1 or len(members) < len(gates[key[0] >> 3][1]):
                members = [each | (key[0] & 1) for each in members]
                fused = dict.fromkeys(members, self._join(not key[0] & 2, members))
                for place in key:
                    replaced.setdefault(place >> 3, {}).update(fused)
        for node, changes in replaced.items():
            k, literals = gates[node]
            gates[node] = k, [changes.get(each, each) for each in literals]
