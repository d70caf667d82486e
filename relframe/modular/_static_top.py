"""Writes the static top of a plan as a circuit, at each of several checkpoints."""

from collections.abc import Callable, Mapping, Sequence

from relframe._errors import Unsupported
from relframe.ir import BasicEvent, Gate, GateKind
from relframe.modular._circuit import FALSE, TRUE, Circuit, CircuitBuilder
from relframe.modular._engine import Outcomes
from relframe.modular._plan import Plan

Chances = tuple[list[float], list[float]]
"""A variable's probabilities of being true and false, under each schedule."""
Choice = tuple[list[tuple[int, ...]], list[Chances]]
_MOST_UNROLLED = 2_000_000


def as_choice(outcomes: Outcomes, possible: Sequence[tuple[int, ...]]) -> Choice:
    """Independent variables, of which the first that is true picks the outcome.

    Their probabilities are quotients of sums, so none loses digits in a subtraction.
    """
    count = len(next(iter(outcomes.values())))
    nothing = [0.0] * count
    later = outcomes.get(possible[-1], nothing)
    chances = []
    for outcome in reversed(possible[:-1]):
        own = outcomes.get(outcome, nothing)
        total = [a + b for a, b in zip(own, later, strict=True)]
        chances.append(
            (
                [a / whole if whole else 0.0 for a, whole in zip(own, total, strict=True)],
                [b / whole if whole else 1.0 for b, whole in zip(later, total, strict=True)],
            )
        )
        later = total
    return list(possible), chances[::-1]


class StaticTop:
    """The circuit for "a top is down at its checkpoint", and the chances of its variables."""

    def __init__(
        self,
        plan: Plan,
        choices: Sequence[Choice],
        event_choice: Callable[[BasicEvent], Choice],
        schedules: int,
    ) -> None:
        self.chances: list[Chances] = []
        self._plan = plan
        self._choices = choices
        self._event_choice = event_choice
        self._schedules = schedules
        self._builder = CircuitBuilder()
        self._source = {
            name: (index, position)
            for index, module in enumerate(plan.modules)
            for position, name in enumerate(module.outputs)
        }
        self._forcing: dict[str, list[int]] = {}
        for index, dependency in enumerate(plan.forcing):
            for name in dependency.targets:
                self._forcing.setdefault(name, []).append(index)
        self._chosen: dict[int | str, tuple[list[tuple[int, ...]], list[int]]] = {}
        self._coins: dict[int | str, int] = {}

    def circuit(
        self, tops: Sequence[str], check_time: Callable[[], None], *, only_last: bool
    ) -> Circuit:
        """Any top is down at its checkpoint or, if `only_last`, the last is and no other."""
        builder = self._builder
        down = []
        for checkpoint, top in enumerate(tops):
            check_time()
            down.append(self._top(top, checkpoint))
        if only_last:
            return builder.circuit(builder.all_of([down[-1], builder.any_of(down[:-1]) ^ 1]))
        return builder.circuit(builder.any_of(down))

    def _needs(self, name: str) -> list[str]:
        element = self._plan.tree.elements[name]
        own = element.inputs if isinstance(element, Gate) and name not in self._source else ()
        return [*own, *(self._plan.forcing[i].trigger for i in self._forcing.get(name, ()))]

    def _top(self, top: str, checkpoint: int) -> int:
        literals: dict[str, int] = {}
        for knot in _strong_components(top, self._needs):
            if len(knot) == 1 and knot[0] not in self._needs(knot[0]):
                literals[knot[0]] = self._element(knot[0], checkpoint, literals)
            else:
                self._unroll(knot, checkpoint, literals)
        return literals[top]

    def _unroll(self, knot: list[str], checkpoint: int, literals: dict[str, int]) -> None:
        """Dependencies in a loop: each round passes failures on once more, until none is new."""
        tree, members = self._plan.tree, set(knot)
        triggers = {each.trigger for each in self._plan.forcing} & members
        if len(knot) * len(triggers) > _MOST_UNROLLED:
            where = tree.elements[knot[0]].where
            raise Unsupported(f"the loop of dependencies through {knot[0]!r} is too long", where)
        order = [name for name in tree.beneath(knot) if name in members]
        literals.update(dict.fromkeys(knot, FALSE))
        for _ in range(len(triggers) + 1):
            for name in order:
                literals[name] = self._element(name, checkpoint, literals)

    def _element(self, name: str, checkpoint: int, literals: Mapping[str, int]) -> int:
        builder, element = self._builder, self._plan.tree.elements[name]
        masking = 0.0
        if name in self._source:
            down = self._output(*self._source[name], checkpoint)
        elif isinstance(element, Gate):
            down = self._gate(element, [literals[each] for each in element.inputs])
            masking = element.masking
        else:
            down = self._output(name, 0, checkpoint)
        for index in self._forcing.get(name, ()):
            dependency = self._plan.forcing[index]
            fired = [literals[dependency.trigger], self._coin(index, dependency.probability)]
            down = builder.any_of([down, builder.all_of(fired)])
        return builder.all_of([down, self._coin(name, masking) ^ 1]) if masking else down

    def _gate(self, gate: Gate, inputs: list[int]) -> int:
        builder = self._builder
        if gate.kind is GateKind.NOT:
            return inputs[0] ^ 1
        if gate.kind is GateKind.XOR:
            return builder.all_of([builder.any_of(inputs), builder.at_least(2, inputs) ^ 1])
        return builder.at_least(gate.k or (1 if gate.kind is GateKind.OR else len(inputs)), inputs)

    def _coin(self, owner: int | str, probability: float) -> int:
        if probability in (0, 1):
            return TRUE if probability else FALSE
        if owner not in self._coins:
            (self._coins[owner],) = self._builder.variables(1)
            count = self._schedules
            self.chances.append(([float(probability)] * count, [1.0 - probability] * count))
        return self._coins[owner]

    def _output(self, owner: int | str, position: int, checkpoint: int) -> int:
        """Whether an output of a module, or an event, is down at the checkpoint."""
        builder = self._builder
        if owner not in self._chosen:
            if isinstance(owner, int):
                outcomes, chances = self._choices[owner]
            else:
                event = self._plan.tree.elements[owner]
                assert isinstance(event, BasicEvent)
                outcomes, chances = self._event_choice(event)
            self._chosen[owner] = outcomes, builder.variables(len(chances))
            self.chances += chances
        outcomes, variables = self._chosen[owner]
        down = TRUE if outcomes[-1][position] <= checkpoint else FALSE
        for outcome, variable in zip(outcomes[-2::-1], reversed(variables), strict=True):
            if outcome[position] <= checkpoint:
                down = builder.any_of([variable, down]) if down else variable
            else:
                down = builder.all_of([variable ^ 1, down])
        return down


def _strong_components(root: str, needs: Callable[[str], list[str]]) -> list[list[str]]:
    """Tarjan's algorithm without recursion. Each component comes after all that it needs."""
    rank = {root: 0}
    low = {root: 0}
    waiting = [root]
    components = []
    stack = [(root, iter(needs(root)), 0)]
    while stack:
        name, pending, depth = stack[-1]
        for other in pending:
            if other not in rank:
                rank[other] = low[other] = len(rank)
                stack.append((other, iter(needs(other)), len(waiting)))
                waiting.append(other)
                break
            if other in low:
                low[name] = min(low[name], rank[other])
        else:
            stack.pop()
            if low[name] == rank[name]:
                components.append(waiting[depth:])
                for member in waiting[depth:]:
                    del low[member]
                del waiting[depth:]
            else:
                low[stack[-1][0]] = min(low[stack[-1][0]], low[name])
    return components
