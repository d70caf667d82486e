"""Numerical integration. Importing scipy for it would take longer than most analyses."""

import functools
import math
from collections.abc import Callable, Sequence

from relframe._errors import Unsupported

_ORDER = 32
_TOLERANCE = 2e-12
_MOST_PANELS = 4000


@functools.cache
def gauss(count: int) -> tuple[tuple[float, float], ...]:
    """The Gauss-Legendre nodes and weights on [0, 1], ascending."""
    rule = []
    for index in range(count):
        root = -math.cos(math.pi * (index + 0.75) / (count + 0.5))
        for _ in range(6):
            previous, value = 1.0, root
            for degree in range(2, count + 1):
                following = ((2 * degree - 1) * root * value - (degree - 1) * previous) / degree
                previous, value = value, following
            slope = count * (root * value - previous) / (root * root - 1)
            root -= value / slope
        rule.append(((1 + root) / 2, 1 / ((1 - root * root) * slope * slope)))
    return tuple(rule)


@functools.cache
def _differentiation(count: int) -> list[list[float]]:
    rule = gauss(count)
    barycentric = [(-1) ** i * math.sqrt(x * (1 - x) * w) for i, (x, w) in enumerate(rule)]
    return [
        [
            0.0 if i == j else weight * barycentric[j] / barycentric[i] / (node - other)
            for j, (other, _) in enumerate(rule)
        ]
        for i, (node, weight) in enumerate(rule)
    ]


def stieltjes_weights(values: Sequence[float]) -> list[float]:
    """Weights for integrating against a smooth function, given its values at the Gauss nodes."""
    return [
        sum([entry * (other - value) for entry, other in zip(row, values, strict=True)])
        for row, value in zip(_differentiation(len(values)), values, strict=True)
    ]


@functools.cache
def _clenshaw_curtis(order: int) -> list[float]:
    weights = []
    for node in range(order + 1):
        series = sum(
            (1 if 2 * term == order else 2)
            / (4 * term * term - 1)
            * math.cos(2 * term * node * math.pi / order)
            for term in range(1, order // 2 + 1)
        )
        weights.append((1 - series) / order * (0.5 if node in (0, order) else 1))
    return weights


def area_under(
    survival: Callable[[Sequence[float]], Sequence[float]], shortest: float, longest: float
) -> float:
    """The integral over all time of a curve that falls to 0.

    `shortest` is the scale on which the curve first moves. `longest` bounds the mean remaining
    life from any state, which bounds the area beyond the last panel.
    """
    start, end, total = 0.0, shortest, 0.0
    panels = []
    while True:
        ((area, error, last),) = _panels(survival, [(start, end)])
        panels.append((start, end, area, error))
        total += area
        # The factor allows for laws whose remaining life grows with age.
        if last * (1e3 * end + longest) <= 0.01 * _TOLERANCE * total:
            break
        start, end = end, 3 * end
        if end > 1e300:
            raise Unsupported("the survival curve does not fall off within any finite time")
    while rough := [panel for panel in panels if panel[3] > _TOLERANCE * total]:
        if len(panels) > _MOST_PANELS:
            raise Unsupported("the survival curve is too rough to integrate to 1e-9")
        panels = [panel for panel in panels if panel[3] <= _TOLERANCE * total]
        halves = [half for a, b, *_ in rough for half in ((a, (a + b) / 2), ((a + b) / 2, b))]
        results = _panels(survival, halves)
        panels += [(*half, *result[:2]) for half, result in zip(halves, results, strict=True)]
        total = math.fsum(panel[2] for panel in panels)
    return total


def _panels(
    survival: Callable[[Sequence[float]], Sequence[float]], spans: list[tuple[float, float]]
) -> list[tuple[float, float, float]]:
    """For each span: its area, how far a rule of half the order differs, and the last value."""
    # These nodes include both ends, so a sudden drop cannot hide between panels.
    nodes = [math.sin(math.pi * index / _ORDER / 2) ** 2 for index in range(_ORDER + 1)]
    values = survival([a + (b - a) * node for a, b in spans for node in nodes])
    results = []
    for index, (start, end) in enumerate(spans):
        own = values[index * len(nodes) : (index + 1) * len(nodes)]
        fine = sum(w * v for w, v in zip(_clenshaw_curtis(_ORDER), own, strict=True))
        coarse = sum(w * v for w, v in zip(_clenshaw_curtis(_ORDER // 2), own[::2], strict=True))
        results.append(((end - start) * fine, (end - start) * abs(fine - coarse), own[-1]))
    return results
