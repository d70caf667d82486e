"""A static tree as a Boolean network over independent variables, and the chances of those."""

import math
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

from relframe import Unsupported, ir
from relframe.plugin import Context
from relframe_bdd._diagram import Diagram
from relframe_bdd._parts import Part, parts
from relframe_bdd._simplify import FALSE, TRUE, Network

# Below this, floats run out of digits.
UNDERFLOW = 1e-290
Pair = tuple[float, float]


class Coin(NamedTuple):
    """A chance that is drawn once, and is no event: of masking, or of a dependency."""

    name: str
    probability: float
    negated: bool


class Logic:
    """Raises `Unsupported` if the top depends on more than which events are down."""

    def __init__(self, tree: ir.FaultTree, *, fold: bool = False) -> None:
        """With `fold`, events that are certain or impossible count as constants."""
        self.tree = tree
        self.variables: list[ir.BasicEvent | Coin] = []
        self._forcing: dict[str, list[int]] = {}
        for index, dependency in enumerate(tree.dependencies):
            for name in dependency.targets:
                self._forcing.setdefault(name, []).append(index)
        if tree.phases:
            raise Unsupported("a phased mission has no single Boolean top", tree.phases[0].where)
        self._names = self._with_triggers() if self._forcing else tree.beneath(tree.tops)
        used = [tree.elements[name] for name in self._names]
        self.gates = [each for each in used if isinstance(each, ir.Gate)]
        events = [each for each in used if isinstance(each, ir.BasicEvent)]
        self._require_static(events)
        self._literals: dict[str, int] = {}
        for event in events:
            law = event.law
            certain = isinstance(law, ir.Probability) and law.probability in (0, 1)
            if certain and (event.house or fold) and not event.repair and event.susceptibility == 1:
                self._literals[event.name] = TRUE if law == ir.Probability(1) else FALSE
            else:
                self._literals[event.name] = self._variable(event)
        self._coins: dict[str | int, int] = {}
        for gate in self.gates:
            if gate.masking or isinstance(gate.masking, ir.Derived):
                coin = Coin(f"{gate.name} (not masked)", gate.masking, True)
                self._coins[gate.name] = self._variable(coin)
        for index in sorted({i for name in self._names for i in self._forcing.get(name, ())}):
            dependency = tree.dependencies[index]
            if dependency.probability != 1 or isinstance(dependency.probability, ir.Derived):
                name = dependency.name or f"{dependency.trigger} to {' '.join(dependency.targets)}"
                coin = Coin(f"{name} (passed on)", dependency.probability, False)
                self._coins[index] = self._variable(coin)

    def _variable(self, variable: ir.BasicEvent | Coin) -> int:
        self.variables.append(variable)
        return 2 * len(self.variables)

    def _with_triggers(self) -> list[str]:
        """All that the top depends on, each after its inputs and triggers."""
        tree = self.tree
        done: dict[str, bool] = {}
        order = []
        stack: list[tuple[str, Iterator[str]]] = [("", iter(tree.tops))]
        while stack:
            for name in stack[-1][1]:
                if name not in done:
                    done[name] = False
                    triggers = [tree.dependencies[i].trigger for i in self._forcing.get(name, ())]
                    inputs = getattr(tree.elements[name], "inputs", ())
                    stack.append((name, iter([*inputs, *triggers])))
                    break
                if not done[name]:
                    message = f"the dependencies form a loop through {name!r}"
                    raise Unsupported(message, tree.elements[name].where)
            else:
                order.append(stack.pop()[0])
                done[order[-1]] = True
        return order[:-1]

    def _require_static(self, events: list[ir.BasicEvent]) -> None:
        tree = self.tree
        forced = not self._forcing.keys().isdisjoint(self._names)
        used = set(self._names)
        for culprit, names in _dynamic_parts(tree):
            if not used.isdisjoint(names):
                message = f"{culprit.name!r} depends on the order of failures and repairs"
                raise Unsupported(message, culprit.where)
        for event in events:
            if event.repair is not None:
                closed = isinstance(event.law, ir.Exponential | ir.Probability)
                if forced or not (closed and isinstance(event.repair, ir.Exponential)):
                    message = f"the repair of {event.name!r} has no closed form here"
                    raise Unsupported(message, event.where)
        for event in tree.events:
            if event.coverage != 1 or isinstance(event.coverage, ir.Derived):
                raise Unsupported(f"{event.name!r} has imperfect coverage", event.where)

    @property
    def negates(self) -> bool:
        return any(gate.kind.is_negating for gate in self.gates)

    @property
    def recovers(self) -> bool:
        """Whether the top can be up again after it has been down."""
        return self.negates or any(getattr(each, "repair", None) for each in self.variables)

    @cached_property
    def _network(self) -> Network:
        network = Network(len(self.variables))
        literals = dict(self._literals)
        for name in self._names:
            gate = self.tree.elements[name]
            if isinstance(gate, ir.Gate):
                literals[name] = _gate(network, gate, [literals[each] for each in gate.inputs])
            for index in self._forcing.get(name, ()):
                trigger = literals[self.tree.dependencies[index].trigger]
                fired = network.add(2, [trigger, self._coins.get(index, TRUE)])
                literals[name] = network.add(1, [literals[name], fired])
            if name in self._coins:
                literals[name] = network.add(2, [literals[name], self._coins[name]])
        network.root = literals[self.tree.tops[0]]
        return network

    @cached_property
    def key(self) -> tuple[object, ...]:
        """Equal for trees that differ only in their numbers, as the points of a sweep do."""
        gates = tuple((k, *literals) for k, literals in self._network.gates.values())
        return len(self.variables), self._network.root, gates

    def pieces(self, context: Context) -> tuple[list[Part], int]:
        """The simplified network's parts, and 1 if the top is the negation of the last."""

        def cut() -> tuple[list[Part], int]:
            self._network.simplify()
            return parts(self._network), self._network.root & 1

        return context.keep(("bdd parts", self.key), cut)

    def diagram(self, context: Context, share_of_time: float = 1.0) -> Diagram:
        def build() -> Diagram:
            groups = range(len(self.variables))
            return Diagram(*self.pieces(context), groups, context, share_of_time)

        return context.keep(("bdd diagram", self.key), build)

    def chances(self, time: float) -> list[Pair]:
        """For each variable, its chances of being true and false."""
        return [chance(variable, self.tree, time) for variable in self.variables]


def _dynamic_parts(tree: ir.FaultTree) -> Iterator[tuple[ir.Gate | ir.BasicEvent, Iterable[str]]]:
    """Each element that makes order matter, with those whose behaviour it changes."""
    if dynamic := [gate for gate in tree.gates if not gate.kind.is_static]:
        yield from ((gate, [gate.name]) for gate in dynamic)
        yield from ((g, tree.beneath([g.name])) for g in dynamic if g.kind.is_restriction)
        yield from (
            (g, g.inputs)
            for g in dynamic
            if g.demand_failure or isinstance(g.demand_failure, ir.Derived)
        )
        for module in ir.spare_modules(tree):
            owners = (g for g in tree.parents[module.roots[0]] if g.kind is ir.GateKind.SPARE)
            yield next(owners), module.members
    for inspection in tree.inspections:
        yield from ((tree.elements[name], [name]) for name in inspection.targets)


def chance(variable: ir.BasicEvent | Coin, tree: ir.FaultTree, time: float) -> Pair:
    if isinstance(variable, Coin):
        pair = float(variable.probability), 1.0 - variable.probability
        return (pair[1], pair[0]) if variable.negated else pair
    # The two usual laws do not wait for the import below.
    if variable.repair is None and variable.susceptibility == 1:
        law = variable.law
        if isinstance(law, ir.Probability):
            return float(law.probability), 1.0 - law.probability
        if isinstance(law, ir.Exponential) and isinstance(law.rate, float):
            down, up = -math.expm1(-law.rate * time), math.exp(-law.rate * time)
            # A 0 may be an underflow, which `event_state` tells apart.
            if down > 0 and up > 0:
                return down, up
    from relframe.modular import event_state

    return event_state(variable, tree, time)


def _gate(network: Network, gate: ir.Gate, inputs: list[int]) -> int:
    kind = gate.kind
    if kind is ir.GateKind.OR:
        return network.add(1, inputs)
    if kind is ir.GateKind.NOT:
        return inputs[0] ^ 1
    if kind is ir.GateKind.XOR:
        return network.add(2, [network.add(1, inputs), network.add(2, inputs) ^ 1])
    return network.add(gate.k or len(inputs), inputs)
