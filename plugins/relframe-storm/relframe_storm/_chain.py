"""Runs in the child process: carries Storm's state space through phases and checkpoints.

Storm builds the states and does every transient solve. This only joins the pieces.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import stormpy

from relframe import Unsupported
from relframe_storm._translation import SMALLEST_RATE

Route = list[list[tuple[int, float]]]
"""For each checkpoint, the phases and lengths of the stretches that lead to it."""
Row = dict[int, tuple[float, ...]]
"""For each target, the rate in each regime."""
History = tuple[int, ...]
"""The outputs that are down at each checkpoint, as bits."""
Branches = list[tuple[History, list[float]]]
"""For each history, its chance from each state."""

# Storm's transient probabilities are accurate relative to themselves only up to about 25 jumps
# and 400 states in a row. In its sound mode, instantaneous rewards are wrong.
_MOST_JUMPS = 20.0
_LONGEST_PATH = 300
# Stands for a probability that is positive, but too small for a float.
POSSIBLE = 1e-305


def check(model: Any, formula: str, *, sound: bool = False) -> Any:
    environment = stormpy.Environment()
    environment.solver().force_soundness = sound
    (checked,) = stormpy.parse_properties(formula)
    return stormpy.model_checking(model, checked, environment=environment)


class Chain:
    """An acyclic chain, each state after all that it leads to."""

    def __init__(self, regimes: list[int]) -> None:
        self.regimes = regimes
        self.rows: list[Row] = []
        self.downs: list[int] = []
        self.depths: list[int] = []
        self.initial: dict[int, float] = {}
        self._known: dict[object, int] = {}
        self._latest: tuple[float, Branches] = 0.0, []
        self._matrices: dict[int, tuple[Any, float]] = {}

    def state(self, down: int, row: Row) -> int:
        """States with the same outputs and the same future are one."""
        key = (down, _rounded(row))
        if key not in self._known:
            self._known[key] = len(self.rows)
            self.rows.append(row)
            self.downs.append(down)
            self.depths.append(1 + max((self.depths[target] for target in row), default=0))
        return self._known[key]

    def histories(self, routes: list[Route]) -> dict[History, list[float]]:
        """The chance of each history along each route."""
        if max(self.depths) > _LONGEST_PATH:
            raise Unsupported(f"Storm loses accuracy on chains of over {_LONGEST_PATH} failures")
        found: dict[History, list[float]] = {}
        for position, route in enumerate(routes):
            for history, chance in self._along(route):
                if chance:
                    found.setdefault(history, [0.0] * len(routes))[position] += chance
        return found

    def _along(self, route: Route) -> Iterator[tuple[History, float]]:
        if len(self.regimes) > 1 or route[0][0][1] == math.inf:
            branches = self._backwards(route)
        else:
            time = route[0][0][1]
            if 0 < self._matrix(0)[1] * time <= _MOST_JUMPS:
                return self._forwards(time)
            # The times of a curve rise, so each can go on from the one before.
            since, branches = self._latest
            if time < since or not branches:
                since, branches = 0.0, self._backwards([[]])
            branches = [(h, self._earlier(values, 0, time - since)) for h, values in branches]
            self._latest = time, branches
        starts = self.initial.items()
        return ((h, math.fsum(p * values[state] for state, p in starts)) for h, values in branches)

    def _forwards(self, time: float) -> Iterator[tuple[History, float]]:
        """All outcomes from one solve, which Storm offers only from a single state."""
        size, matrix = len(self.rows), self._matrix(0)[0]
        states = stormpy.datastructures.BitVector
        exits = self._model(matrix, [0.0] * size, []).exit_rates
        for start, chance in self.initial.items():
            masses = stormpy.developer.compute_all_transient_probabilities(
                stormpy.Environment(),
                matrix,
                states(size, [start]),
                states(size, True),
                states(size, False),
                exits,
                time,
            )
            reached = {start}
            for state in reversed(range(size)):
                if state in reached:
                    reached.update(self.rows[state])
                    yield (self.downs[state],), max(chance * masses[state], POSSIBLE)

    def _backwards(self, route: Route) -> Branches:
        branches: Branches = [((), [1.0] * len(self.rows))]
        for stretches in reversed(route):
            parts = [
                (
                    (down, *history),
                    [v * (own == down) for v, own in zip(values, self.downs, strict=True)],
                )
                for history, values in branches
                for down in set(self.downs)
            ]
            branches = [(history, values) for history, values in parts if any(values)]
            for phase, span in reversed(stretches):
                branches = [(h, self._earlier(v, self.regimes[phase], span)) for h, v in branches]
        return branches

    def _earlier(self, values: list[float], regime: int, span: float) -> list[float]:
        matrix, fastest = self._matrix(regime)
        if span == 0 or fastest == 0:
            return values
        if span == math.inf:
            # Without phases there is one checkpoint, so the values are 0 or 1.
            goal = [s for s, row in enumerate(self.rows) if values[s] and not row]
            return list(
                check(self._model(matrix, values, goal), 'P=? [F "goal"]').get_value_vector()
            )
        reaches = [value > 0 for value in values]
        for state, row in enumerate(self.rows):
            reaches[state] |= any(reaches[target] for target, rates in row.items() if rates[regime])
        pieces = math.ceil(fastest * span / _MOST_JUMPS)
        for _ in range(pieces):
            # Scaled, since Storm gives up on values that are small in absolute terms.
            if not (scale := max(values)):
                break
            model = self._model(matrix, [value / scale for value in values], [])
            result = check(model, f"R=? [I={span / pieces!r}]")
            values = [scale * value for value in result.get_value_vector()]
        return [max(value, POSSIBLE * can) for value, can in zip(values, reaches, strict=True)]

    def _matrix(self, regime: int) -> tuple[Any, float]:
        if regime not in self._matrices:
            builder = stormpy.datastructures.SparseMatrixBuilder[float]()
            rows = [
                {t: r[regime] for t, r in sorted(row.items()) if r[regime]} for row in self.rows
            ]
            fastest = max(sum(row.values()) for row in rows)
            for state, row in enumerate(rows):
                for target, rate in (row or {state: fastest or 1.0}).items():
                    builder.add_next_value(state, target, rate)
            self._matrices[regime] = builder.build(len(rows), len(rows)), fastest
        return self._matrices[regime]

    def _model(self, matrix: Any, values: list[float], goal: list[int]) -> Any:
        labeling = stormpy.models.StateLabeling(len(values))
        for label, states in (("init", [0]), ("goal", goal)):
            labeling.add_label(label)
            for state in states:
                labeling.add_label_to_state(label, state)
        components = stormpy.models.SparseModelComponents(
            transition_matrix=matrix,
            state_labeling=labeling,
            reward_models={"": stormpy.models.SparseRewardModel[float](values)},
            rate_transitions=True,
        )
        return stormpy.models.SparseCtmc(components)


def _rounded(row: Row) -> object:
    """Different orders multiply the same numbers, and so differ by rounding."""
    return tuple((target, *(f"{x:.12e}" for x in rates)) for target, rates in sorted(row.items()))


def extract(models: Sequence[Any], labels: Sequence[str], regimes: list[int]) -> Chain | None:
    """The chain of these models, one for each regime, without their states of zero time.

    None if the order of dependent failures makes a difference.
    """
    first = models[0]
    if any(
        (m.nr_states, m.nr_transitions) != (first.nr_states, first.nr_transitions) for m in models
    ):
        raise Unsupported("Storm built different states for different phases")
    is_automaton = first.is_nondeterministic_model
    timed = set(first.markovian_states) if is_automaton else range(first.nr_states)
    downs = _downs(first, labels)
    choices = [_choices(model, timed, is_automaton) for model in models]
    chain = Chain(regimes)
    reaches: dict[int, dict[int, float]] = {}
    for state in _successors_first(choices[0], first.initial_states[0]):
        merged = [
            _merged(alternative, reaches)
            for alternative in zip(*(each[state] for each in choices), strict=True)
        ]
        if state in timed or not any(merged):
            reaches[state] = {chain.state(downs[state], merged[0]): 1.0}
        elif len({_rounded(row) for row in merged}) > 1:
            return None
        else:
            reaches[state] = {target: shares[0] for target, shares in merged[0].items()}
    chain.initial = reaches[first.initial_states[0]]
    return chain


def _downs(model: Any, labels: Sequence[str]) -> list[int]:
    downs = [0] * model.nr_states
    for position, label in enumerate(labels):
        for state in model.labeling.get_states(label):
            downs[state] |= 1 << position
    for state in model.labeling.get_states("failed"):
        downs[state] = (1 << max(len(labels), 1)) - 1
    return downs


def _choices(model: Any, timed: Any, is_automaton: bool) -> list[list[dict[int, float]]]:
    """For each state, its alternatives. A state that takes time has one, of rates."""
    matrix = model.transition_matrix
    exits = model.exit_rates
    found = []
    for state in range(model.nr_states):
        scale = exits[state] if is_automaton and state in timed else 1.0
        rows = range(matrix.get_row_group_start(state), matrix.get_row_group_end(state))
        found.append(
            [
                {e.column: e.value * scale for e in matrix.get_row(row) if e.column != state}
                for row in rows
            ]
        )
    return found


def _merged(regimes: Sequence[dict[int, float]], reaches: dict[int, dict[int, float]]) -> Row:
    if any(each.keys() != regimes[0].keys() for each in regimes):
        raise Unsupported("Storm built different states for different phases")
    row: dict[int, list[float]] = {}
    for index, entries in enumerate(regimes):
        for successor, value in entries.items():
            for target, share in reaches[successor].items() if value > SMALLEST_RATE**1.5 else ():
                row.setdefault(target, [0.0] * len(regimes))[index] += value * share
    return {target: tuple(rates) for target, rates in row.items()}


def _successors_first(choices: list[list[dict[int, float]]], start: int) -> Iterator[int]:
    seen = {start}
    stack = [(start, (target for row in choices[start] for target in row))]
    while stack:
        for target in stack[-1][1]:
            if target not in seen:
                seen.add(target)
                stack.append((target, (each for row in choices[target] for each in row)))
                break
        else:
            yield stack.pop()[0]
