"""Integrates over the failure times of the few events that tie modules together."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence

from relframe.modular._engine import Curve
from relframe.modular._quadrature import gauss, stieltjes_weights

Scenario = tuple[float, dict[str, float]]
"""A weight, and when each conditioned event fails."""


def scenarios(curves: Mapping[str, Curve], breaks: Sequence[float], order: int) -> list[Scenario]:
    """Weighted failure times, whose sum stands for the expectation over all of them.

    `breaks` runs from 0 to the horizon through every time at which the answer may have a kink.
    Each order of the failures is integrated apart, since the answer is smooth only within one.
    """
    ends = {name: curve([0.0, breaks[-1]]) for name, curve in curves.items()}
    survival = {name: survived[1] for name, (_, survived) in ends.items()}
    at_start = {name: failed[0] for name, (failed, _) in ends.items() if failed[0]}

    def after(start: float, alive: list[str]) -> Iterator[Scenario]:
        yield math.prod(survival[name] for name in alive), dict.fromkeys(alive, math.inf)
        edges = [start, *(time for time in breaks if time > start)]
        for name in alive:
            others = [other for other in alive if other != name]
            for time, weight in _nodes(curves[name], edges, order):
                for later, times in after(time, others):
                    yield weight * later, {name: time, **times}

    found = []
    for count in range(len(at_start) + 1):
        for early in itertools.combinations(at_start, count):
            chance = math.prod(at_start[name] for name in early)
            for weight, times in after(0.0, [name for name in curves if name not in early]):
                found.append((chance * weight, dict.fromkeys(early, 0.0) | times))
    return found


def _nodes(curve: Curve, edges: Sequence[float], order: int) -> Iterator[tuple[float, float]]:
    for start, end in itertools.pairwise(edges):
        times = [start + (end - start) * node for node, _ in gauss(order)]
        failed, survived = curve(times)
        # Whichever of the two is smaller has more digits of the change.
        values = failed if failed[-1] < 0.5 else [-each for each in survived]
        if values[0] != values[-1]:
            yield from zip(times, stieltjes_weights(values), strict=True)
