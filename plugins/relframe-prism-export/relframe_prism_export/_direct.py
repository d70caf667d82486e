"""The propagation measures, calculated on the tree.

One pass up the tree gives the total as a polynomial in the probabilities. One pass down gives its
derivatives, and so the share of every event at once.
"""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from relframe import Result
from relframe.ir import FaultTree, Gate, GateKind
from relframe.plugin import Context
from relframe_prism_export._circuit import ZERO, Circuit
from relframe_prism_export._scope import (
    Scope,
    cautions,
    chance,
    is_circumstance,
    met_twice,
    ranked,
    scope_of,
)

_BYTES_PER_NODE = 300


def solve(tree: FaultTree, measure: str, context: Context) -> list[Result]:
    scope = scope_of(tree)
    shape = (
        tuple((gate.name, gate.kind, gate.inputs, gate.k) for gate in scope.gates),
        tuple((event.name, is_circumstance(event)) for event in scope.events),
    )
    climb = context.keep(("direct", shape), lambda: Climb(scope, context))
    for caution in climb.cautions:
        context.warn(caution)
    return ranked(measure, climb.answers(scope, measure, context), "")


class _Reply(NamedTuple):
    """The probabilities that an element holds when it is asked, and that it does not."""

    yes: int
    no: int


class _Tally(NamedTuple):
    """For some inputs of a gate, the probability of each count. The last means "or more"."""

    asked: list[int]
    """All of them are asked."""
    struck: list[int]
    """A fault arrives by one of them, and the others are asked."""


class Climb:
    """The circuit for one shape of tree. It holds none of the model's numbers."""

    def __init__(self, scope: Scope, context: Context) -> None:
        self._circuit = circuit = Circuit()
        self.cautions = list(cautions(scope))
        self._repeated = set(scope.tree.beneath(met_twice(scope)))
        self._starts = {event.name: circuit.leaf() for event in scope.starters}
        self._draws = {e.name: _Reply(circuit.leaf(), circuit.leaf()) for e in scope.events}
        self._masks = {g.name: _Reply(circuit.leaf(), circuit.leaf()) for g in scope.gates}
        self._output = _Builder(circuit, scope, context).run(self._starts, self._draws, self._masks)

    def answers(
        self, scope: Scope, measure: str, context: Context
    ) -> dict[str | None, tuple[float, float]]:
        leaves = {self._starts[event.name]: chance(event) for event in scope.starters}
        tosses = [(self._draws[event.name], chance(event)) for event in scope.events]
        tosses += [(self._masks[gate.name], gate.masking) for gate in scope.gates]
        for toss, probability in tosses:
            leaves[toss.yes], leaves[toss.no] = probability, 1 - probability
        values = self._circuit.evaluate(leaves)
        context.check_time()
        if measure == "propagation_range":
            least, most = self._shares(values, min), self._shares(values, max)
            return {subject: (least[subject], most[subject]) for subject in least}
        if measure == "propagation":
            found = self._shares(values, None)
        else:
            found = self._involvement(values, context)
        return {subject: (value, value) for subject, value in found.items()}

    def _shares(
        self, values: list[float], choose: Callable[[float, float], float] | None
    ) -> dict[str | None, float]:
        slopes = self._circuit.slopes(values, self._output, choose)
        shares: dict[str | None, float] = {
            name: values[start] * slopes[start] for name, start in self._starts.items()
        }
        shares[None] = math.fsum(shares.values())
        return shares

    def _involvement(self, values: list[float], context: Context) -> dict[str | None, float]:
        slopes = self._circuit.slopes(values, self._output)
        found: dict[str | None, float] = {None: values[self._output]}
        for name, draw in self._draws.items():
            leaves = [draw.yes, self._starts[name]] if name in self._starts else [draw.yes]
            if name in self._repeated:
                # A derivative would count a run once for each time that the event held in it.
                context.check_time()
                found[name] = self._circuit.involving(values, self._output, leaves)
            else:
                found[name] = sum(values[leaf] * slopes[leaf] for leaf in leaves)
        return found


class _Builder:
    """Writes each gate's rule into the circuit."""

    def __init__(self, circuit: Circuit, scope: Scope, context: Context) -> None:
        self.circuit = circuit
        self.scope = scope
        self.context = context

    def run(
        self, starts: dict[str, int], draws: dict[str, _Reply], masks: dict[str, _Reply]
    ) -> int:
        """The node for "a fault leaves the top"."""
        circuit, scope = self.circuit, self.scope
        fed = Counter(name for gate in scope.gates for name in set(gate.inputs))
        asked = set(scope.tree.beneath(n for g in scope.gates if _asks(g) for n in g.inputs))
        leaving, replies = dict(starts), dict(draws)
        for gate in scope.gates:
            routes = {
                name: circuit.route(leaving.get(name, ZERO), fed[name])
                for name in dict.fromkeys(gate.inputs)
            }
            arrivals = [routes.pop(name, ZERO) for name in gate.inputs]
            mask = masks[gate.name]
            if _asks(gate) or gate.name in asked:
                passing, reply = self.rule(gate, arrivals, [replies[n] for n in gate.inputs])
                replies[gate.name] = self.thinned(reply, mask.no, mask.yes)
            if not _asks(gate):
                passing = ZERO if gate.kind is GateKind.NOT else circuit.total(arrivals)
            leaving[gate.name] = circuit.times(passing, mask.no)
        return leaving.get(scope.top, ZERO)

    def rule(self, gate: Gate, arrivals: list[int], replies: list[_Reply]) -> tuple[int, _Reply]:
        """What an asking gate passes, and what any gate replies, before masking."""
        if gate.kind is GateKind.NOT:
            return ZERO, _Reply(replies[0].no, replies[0].yes)
        if gate.kind is GateKind.XOR:
            asked, struck = self.tally(arrivals, [[no, yes] for yes, no in replies], 2)
            return struck[0], _Reply(asked[1], self.circuit.total([asked[0], *asked[2:]]))
        if gate.kind is GateKind.PAND:
            return self.in_order(gate, arrivals, replies)
        needed = 1 if gate.kind is GateKind.OR else gate.k or len(replies)
        return self.at_least(needed, arrivals if _asks(gate) else [ZERO] * len(replies), replies)

    def at_least(
        self, needed: int, arrivals: list[int], replies: list[_Reply]
    ) -> tuple[int, _Reply]:
        total = self.circuit.total
        fatal = len(replies) - needed + 1
        # Count the inputs that hold or those that do not, whichever takes fewer numbers.
        if needed < fatal:
            asked, struck = self.tally(arrivals, [[no, yes] for yes, no in replies], needed)
            return total(struck[needed - 1 :]), _Reply(asked[needed], total(asked[:needed]))
        asked, struck = self.tally(arrivals, [[yes, no] for yes, no in replies], fatal)
        return total(struck[:fatal]), _Reply(total(asked[:fatal]), asked[fatal])

    def in_order(
        self, gate: Gate, arrivals: list[int], replies: list[_Reply]
    ) -> tuple[int, _Reply]:
        circuit, elements = self.circuit, self.scope.tree.elements
        places = [i for i, name in enumerate(gate.inputs) if not is_circumstance(elements[name])]
        first = [node if [place] == places[:1] else ZERO for place, node in enumerate(arrivals)]
        passing, reply = self.at_least(len(replies), first, replies)
        rest = 1 / math.factorial(max(len(places) - 1, 0))
        whole = 1 / math.factorial(len(places))
        reply = self.thinned(reply, circuit.constant(whole), circuit.constant(1 - whole))
        return circuit.times(passing, circuit.constant(rest)), reply

    def thinned(self, reply: _Reply, kept: int, lost: int) -> _Reply:
        times = self.circuit.times
        return _Reply(times(reply.yes, kept), self.circuit.plus(reply.no, times(reply.yes, lost)))

    def tally(self, arrivals: list[int], counts: list[list[int]], cap: int) -> _Tally:
        level = [_Tally(count, [node]) for node, count in zip(arrivals, counts, strict=True)]
        while len(level) > 1:
            pairs = zip(level[::2], level[1::2], strict=False)
            level = [*(self.joined(a, b, cap) for a, b in pairs), *level[len(level) & ~1 :]]
        return level[0]

    def joined(self, left: _Tally, right: _Tally, cap: int) -> _Tally:
        return _Tally(
            self.added([(left.asked, right.asked)], cap),
            self.added([(left.struck, right.asked), (left.asked, right.struck)], cap),
        )

    def added(self, cases: Sequence[tuple[list[int], list[int]]], cap: int) -> list[int]:
        """The distribution of the sum of two counts, over cases that exclude each other."""
        circuit, context = self.circuit, self.context
        longest = max(len(left) + len(right) - 1 for left, right in cases)
        terms: list[list[int]] = [[] for _ in range(min(longest, cap + 1))]
        for left, right in cases:
            for count, node in enumerate(left):
                for total, other in enumerate(right, count):
                    terms[min(total, cap)].append(circuit.times(node, other))
                context.check_time()
                if 2 * _BYTES_PER_NODE * len(circuit) > context.options.memory * 2**20:
                    raise context.out_of_memory()
        return [circuit.total(each) for each in terms]


def _asks(gate: Gate) -> bool:
    return gate.kind not in (GateKind.OR, GateKind.NOT) and gate.k != 1
