"""Solves a chain in which some events follow given curves, so that their rates vary with time."""

import functools
import itertools
import math
from collections.abc import Sequence

from relframe import Unsupported
from relframe.modular import Curve, gauss, stieltjes_weights
from relframe.plugin import Context
from relframe_markov import _kernel

# Nodes in each step, and how often the first step is halved, where a curve may be singular.
_REFINEMENTS = ((10, 5), (13, 10), (16, 30), (20, 100), (24, 300))
_CONVERGED = 2e-11
_LARGEST_HAZARD_STEP = 2.0
_MOST_STEPS = 20_000
# An event with a cumulative hazard this large has failed, to every digit that is reported.
_CERTAIN = 600.0


def follow_curves(
    solver: _kernel.Solver, curves: Sequence[Curve], times: Sequence[float], context: Context
) -> list[list[float]]:
    """The mass of each label at each time. It is refined until two results agree."""
    if math.inf in times or any(curve([0.0])[0][0] for curve in curves):
        raise Unsupported(
            "a subtree can stand as an event only for finite times, and if it starts up"
        )
    previous = None
    for order, halvings in _REFINEMENTS:
        rows = _pass(solver, curves, times, _edges(solver, curves, times, halvings), order, context)
        if previous and all(
            math.isclose(old, new, rel_tol=_CONVERGED, abs_tol=1e-200)
            for old_row, new_row in zip(previous, rows, strict=True)
            for old, new in zip(old_row, new_row, strict=True)
        ):
            return [[max(mass, 0.0) for mass in row] for row in rows]
        previous = rows
    raise Unsupported("the failure curve of a subtree is too rough to follow to 1e-9")


def _cumulative(curve: Curve, times: Sequence[float]) -> list[float]:
    return [
        -math.log1p(-failed) if failed < 0.5 else -math.log(max(survived, 1e-300))
        for failed, survived in zip(*curve(times), strict=True)
    ]


def _edges(
    solver: _kernel.Solver, curves: Sequence[Curve], times: Sequence[float], halvings: int
) -> list[float]:
    """Steps that at most double the time, and in which no chance of staying falls by much."""
    edges = {0.0, *times}
    lowest = min(filter(None, times), default=0.0) * 0.5**halvings
    edge = max(times)
    while edge > lowest:
        edges.add(edge := edge / 2)
    hazards: dict[float, float] = {}
    fresh = sorted(edges)
    while fresh:
        if len(hazards) + len(fresh) > _MOST_STEPS:
            raise Unsupported("the rates are too stiff to follow the curve of a subtree")
        columns = zip(*(_cumulative(curve, fresh) for curve in curves), strict=True)
        for time, column in zip(fresh, columns, strict=True):
            hazards[time] = solver.fastest(0) * time + sum(min(each, _CERTAIN) for each in column)
        fresh = [
            (start + end) / 2
            for start, end in itertools.pairwise(sorted(hazards))
            if hazards[end] - hazards[start] > _LARGEST_HAZARD_STEP
        ]
    return sorted(hazards)


def _pass(
    solver: _kernel.Solver,
    curves: Sequence[Curve],
    times: Sequence[float],
    edges: list[float],
    order: int,
    context: Context,
) -> list[list[float]]:
    nodes = [node for node, _ in gauss(order)]
    steps = list(itertools.pairwise(edges))
    points = [0.0]
    for start, end in steps:
        points += [*(start + (end - start) * node for node in nodes), end]
    cumulative = [_cumulative(curve, points) for curve in curves]
    masses = solver.start()
    rows = {0.0: solver.totals(masses)}
    for index, (start, end) in enumerate(steps):
        context.check_time()
        hazards = []
        for values in cumulative:
            first, *rest = values[index * (order + 1) : (index + 1) * (order + 1) + 1]
            gained = [value - first if first < _CERTAIN else 0.0 for value in rest]
            weights = zip(stieltjes_weights(gained[:-1]), gauss(order), strict=True)
            hazards.append((gained, [own / plain for own, (_, plain) in weights]))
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
