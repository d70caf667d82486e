"""Solves a chain in which some events follow given curves, so that their rates vary with time.

The error is estimated and not proved. Every step must account for the probability that each curve
gains in it, the masses must add up to 1, and two passes of different orders must agree.
"""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from relframe import Unsupported
from relframe.modular import Curve, gauss, stieltjes_weights
from relframe.plugin import Context
from relframe_markov import _kernel

# The nodes in each step, and the share of a cumulative hazard that may go astray at its start,
# where a curve can be singular.
_REFINEMENTS = ((10, 1e-12), (13, 1e-15), (16, 1e-24), (20, 1e-60), (24, 1e-200))
_CONVERGED, _NEGLIGIBLE = 2e-11, 1e-200
_LARGEST_HAZARD_STEP = 2.0
_MOST_STEPS = 20_000
# An event with a cumulative hazard this large has failed, to every digit that is reported.
_CERTAIN = 600.0
# What the nodes of a step may miss: of the hazard gained in it, and of all so far, by rounding.
_OF_GAIN, _OF_TOTAL = 1e-11, 1e-13
# A gain of this share of the cumulative hazard can hide in its rounding. Every other pass adds
# that to each step, so that passes disagree if it matters.
_HIDDEN = 2e-16
_SMALLEST = 5e-324


class _Step(NamedTuple):
    start: float
    end: float
    hazards: list[tuple[list[float], list[float]]]
    """As `Hazard` in native/collocation.hpp, for each curve."""


def follow_curves(
    solver: _kernel.Solver, curves: Sequence[Curve], times: Sequence[float], context: Context
) -> list[list[float]]:
    """The mass of each label at each time."""
    if math.inf in times or any(curve([0.0])[0][0] for curve in curves):
        raise Unsupported(
            "a subtree can stand as an event only for finite times, and if it starts up"
        )
    previous, edges = None, _edges(solver, curves, times)
    for turn, (order, astray) in enumerate(_REFINEMENTS):
        steps = sorted(_steps(curves, edges, times, order, astray, turn % 2 * _HIDDEN, context))
        rows = _pass(solver, steps, times, order, context)
        if previous and _agree(previous, rows):
            # Every state can be reached, however small its mass.
            floors = [0.0 if label & _kernel.LOST else _SMALLEST for label in solver.labels()]
            pairs = zip(times, rows, strict=True)
            return [list(map(max, row, floors)) if time else row for time, row in pairs]
        previous, edges = rows, [0.0, *(step.end for step in steps)]
    raise Unsupported("the failure curve of a subtree is too rough to follow to 1e-9")


def _agree(previous: list[list[float]], rows: list[list[float]]) -> bool:
    return all(math.isclose(math.fsum(row), 1, rel_tol=_CONVERGED) for row in rows) and all(
        math.isclose(old, new, rel_tol=_CONVERGED, abs_tol=_NEGLIGIBLE)
        for old_row, new_row in zip(previous, rows, strict=True)
        for old, new in zip(old_row, new_row, strict=True)
    )


def _cumulative(curve: Curve, times: Sequence[float]) -> list[float]:
    return [
        -math.log1p(-failed) if failed < 0.5 else -math.log(max(survived, 1e-300))
        for failed, survived in zip(*curve(times), strict=True)
    ]


def _require_few(steps: int) -> None:
    if steps > _MOST_STEPS:
        raise Unsupported("the rates are too stiff, or the curve of a subtree too rough, to follow")


def _edges(solver: _kernel.Solver, curves: Sequence[Curve], times: Sequence[float]) -> list[float]:
    """Steps that at most double the time, and in which no chance of staying falls by much."""
    edges = {0.0, *times}
    lowest = min(filter(None, times), default=0.0) / 32
    edge = max(times)
    while edge > lowest:
        edges.add(edge := edge / 2)
    hazards: dict[float, float] = {}
    fresh, count = sorted(edges), 0
    while fresh:
        _require_few(count := count + len(fresh))
        columns = zip(*(_cumulative(curve, fresh) for curve in curves), strict=True)
        for time, column in zip(fresh, columns, strict=True):
            hazards[time] = solver.fastest(0) * time + sum(min(each, _CERTAIN) for each in column)
        fresh = [
            (start + end) / 2
            for start, end in itertools.pairwise(sorted(hazards))
            if hazards[end] - hazards[start] > _LARGEST_HAZARD_STEP
        ]
    return sorted(hazards)


def _steps(
    curves: Sequence[Curve],
    edges: Sequence[float],
    times: Sequence[float],
    order: int,
    astray: float,
    hidden: float,
    context: Context,
) -> Iterator[_Step]:
    """Halves each step until its nodes see all that each curve gains in it, however suddenly."""
    rule = gauss(order)
    nodes = [node for node, _ in rule]
    first = min(filter(None, times), default=0.0)
    floors = [max(astray * _cumulative(curve, [first])[0], _NEGLIGIBLE) for curve in curves]
    waiting, count = list(itertools.pairwise(edges)), 0
    while waiting:
        _require_few(count := count + len(waiting))
        context.check_time()
        spans, waiting = waiting, []
        points = [t for a, b in spans for t in (a, *(a + (b - a) * node for node in nodes), b)]
        columns = [_cumulative(curve, points) for curve in curves]
        for index, (start, end) in enumerate(spans):
            hazards, is_seen = [], True
            for column, floor in zip(columns, floors, strict=True):
                before, *rest = column[index * (order + 2) : (index + 1) * (order + 2)]
                gained = [value - before if before < _CERTAIN else 0.0 for value in rest]
                weights = stieltjes_weights(gained[:-1])
                rounding = _OF_TOTAL * (rest[-1] + gained[-1] * end / (end - start))
                missed = abs(math.fsum(weights) - gained[-1])
                is_seen &= missed <= _OF_GAIN * gained[-1] + rounding + floor
                extra = hidden * before
                gained = [own + extra * x for own, x in zip(gained, [*nodes, 1.0], strict=True)]
                pairs = zip(weights, rule, strict=True)
                hazards.append((gained, [own / plain + extra for own, (_, plain) in pairs]))
            middle = (start + end) / 2
            if is_seen or not start < middle < end:
                yield _Step(start, end, hazards)
            else:
                waiting += [(start, middle), (middle, end)]


def _pass(
    solver: _kernel.Solver, steps: list[_Step], times: Sequence[float], order: int, context: Context
) -> list[list[float]]:
    nodes = [node for node, _ in gauss(order)]
    masses = solver.start()
    rows = {0.0: solver.totals(masses)}
    for start, end, hazards in steps:
        context.check_time()
        solver.follow_hazards(masses, end - start, nodes, _integrals(order), hazards)
        rows[end] = solver.totals(masses)
    return [rows[time] for time in times]


@functools.cache
def _integrals(order: int) -> list[list[float]]:
    """From the values at the nodes, the integral from 0 to each node and then to 1."""
    rule = gauss(order)

    def basis(node: float, at: float) -> float:
        return math.prod((at - other) / (node - other) for other, _ in rule if other != node)

    rows = [
        [end * sum(weight * basis(node, end * at) for at, weight in rule) for node, _ in rule]
        for end, _ in rule
    ]
    return [*rows, [weight for _, weight in rule]]
