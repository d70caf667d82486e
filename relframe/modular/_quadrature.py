"""Numerical integration. Importing scipy for it would take longer than most analyses."""

import functools
import math
from collections.abc import Callable, Iterator, Sequence

# The logarithms of the parameters of the Bernstein ellipses that are tried.
_RADII = (0.18, 0.25, 0.35, 0.5, 0.7, 0.85, 1.0, 1.4, 2.0, 2.8, 4.0, 6.0, 9.0, 14.0, 24.0)
# A panel that needs more nodes than the first is split if that saves some, and always if it needs
# more than the second.
_USUAL_NODES, _MOST_NODES = 32, 128
# Many laws are singular at 0, where panels therefore shrink by this factor.
_GRADING = 4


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


def chebyshev(degree: int) -> list[float]:
    """The extrema of the Chebyshev polynomial on [0, 1], ascending. They include both ends."""
    return [math.sin(math.pi * index / degree / 2) ** 2 for index in range(degree + 1)]


@functools.cache
def density_rule(count: int) -> list[list[float]]:
    """From a function's values at `chebyshev(2 * count)`, its slopes times the Gauss weights."""
    points = chebyshev(2 * count)
    signs = [(-1) ** index / (1 + (point in (0, 1))) for index, point in enumerate(points)]
    rows = []
    for node, weight in gauss(count):
        # The barycentric form divides by the distance to each point. The middle node can be one.
        nearest = min(points, key=lambda point: abs(point - node))
        gaps = [node - point for point in points]
        near = node - nearest
        terms = [
            sign if point == nearest else sign * near / gap
            for sign, gap, point in zip(signs, gaps, points, strict=True)
        ]
        slopes = [
            0.0 if point == nearest else sign * (nearest - point) / gap**2
            for sign, gap, point in zip(signs, gaps, points, strict=True)
        ]
        total, change = math.fsum(terms), math.fsum(slopes)
        pairs = zip(terms, slopes, strict=True)
        rows.append([weight * (slope - term * change / total) / total for term, slope in pairs])
    return rows


def nodes_needed(log_ratio: Callable[[float], float]) -> float:
    """The least n with n >= log_ratio(r) / (2 r) for some radius r. It may be infinite.

    A rule of n nodes has an error of at most C(r) exp(-2 n r), and `log_ratio` gives the logarithm
    of C(r) over the error that is allowed.
    """
    best = math.inf
    for radius in _RADII:
        if not (needed := log_ratio(radius) / (2 * radius)) < best:
            break
        best = needed
    # Each rule takes time to compute, so there are few large ones.
    step = 1 if best <= _USUAL_NODES / 2 else _USUAL_NODES // 8 if best <= _USUAL_NODES else 16
    return max(1, step * math.ceil(best / step)) if best <= _MOST_NODES else math.inf


def panels(
    start: float, end: float, needed: Callable[[float, float], float]
) -> Iterator[tuple[float, float, float]]:
    """Splits a span into panels, each with the nodes that it needs.

    Those are infinite for a panel that needs too many, and that floating point cannot split.
    """
    stack = [(start, end, needed(start, end))]
    while stack:
        start, end, count = stack.pop()
        middle = start + (end - start) / 2
        if end > _GRADING * start:
            middle = math.sqrt(start) * math.sqrt(end) or end / _GRADING
        if count > _USUAL_NODES and start < middle < end:
            left, right = needed(start, middle), needed(middle, end)
            if left + right <= count:
                stack += [(middle, end, right), (start, middle, left)]
                continue
        yield start, end, count
