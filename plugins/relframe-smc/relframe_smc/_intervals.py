"""Confidence intervals. Importing scipy would take longer than most simulations do."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple


class Interval(NamedTuple):
    value: float
    lower: float
    upper: float

    @property
    def relative_error(self) -> float:
        """The half-width over the estimate."""
        return (self.upper - self.lower) / 2 / abs(self.value) if self.value else math.inf

    def scaled(self, factor: float, most: float = math.inf) -> "Interval":
        return Interval(*(min(most, number * factor) for number in self))


class Moments(NamedTuple):
    """A sample in constant space."""

    size: int = 0
    mean: float = 0.0
    squares: float = 0.0
    """The sum of squared distances from the mean."""
    least: float = math.inf
    greatest: float = -math.inf

    def merged(self, other: "Moments") -> "Moments":
        if not (self.size and other.size):
            return self if self.size else other
        size, gap = self.size + other.size, other.mean - self.mean
        return Moments(
            size,
            self.mean + gap * other.size / size,
            self.squares + other.squares + gap * gap * self.size * other.size / size,
            min(self.least, other.least),
            max(self.greatest, other.greatest),
        )

    @property
    def effective_hits(self) -> float:
        """How many equal values would give a sum as precise as this one."""
        total = self.mean * self.size
        return total * total / (self.squares + total * self.mean) if total else 0.0


@functools.cache
def normal_quantile(confidence: float) -> float:
    """The half-width, in standard deviations, of a two-sided normal interval."""
    return _crossing(lambda z: math.erfc(z / math.sqrt(2)) <= 1 - confidence, 0.0, 40.0)[1]


def proportion_interval(hits: int, runs: int, confidence: float) -> Interval:
    """Clopper and Pearson's interval, which holds its level at any number of hits."""
    tail, share = (1 - confidence) / 2, hits / runs
    lower, upper = 0.0, 1.0
    if hits > 0:
        lower = _crossing(lambda p: _beta_below(p, hits, runs - hits + 1) >= tail, 0.0, share)[0]
    if hits < runs:
        upper = _crossing(lambda p: _beta_below(1 - p, runs - hits, hits + 1) < tail, share, 1.0)[1]
    return Interval(share, lower, upper)


def proportion_within(hits: int, runs: int, confidence: float, rel_error: float) -> bool:
    """Whether `proportion_interval` is this precise. It is quick when the answer is no."""
    if normal_quantile(confidence) ** 2 * (1 - hits / runs) > rel_error**2 * hits:
        return False
    return proportion_interval(hits, runs, confidence).relative_error <= rel_error


def mean_interval(sample: Moments, confidence: float) -> Interval:
    """An interval for a mean that allows for skew, and for a large value that is yet to come.

    This is Fay and Feuer's gamma interval for weighted counts, with the sample's own variance.
    It tends to the normal interval as the sample grows.
    """
    size, origin = sample.size, min(0.0, sample.least)
    freedom = size - 1
    exponent = normal_quantile(confidence) ** 2 / (freedom - 0.5)
    if freedom < 1 or exponent > 200:
        return Interval(sample.mean, -math.inf if origin else 0.0, math.inf)
    # Wallace's upper bound on Student's quantile.
    deviations = math.sqrt(freedom * math.expm1(exponent))
    total, largest = (sample.mean - origin) * size, sample.greatest - origin
    variance = sample.squares * size / freedom
    upper = _gamma_quantile(total + largest, variance + largest**2, deviations)
    # However alike the values are, this share of runs may yield nothing and not have been seen.
    unseen = -math.expm1(math.log((1 - confidence) / 2) / size)
    lower = min(_gamma_quantile(total, variance, -deviations), total * (1 - unseen))
    return Interval(
        sample.mean,
        min(sample.mean, origin + lower / size),
        max(sample.mean, origin + upper / size),
    )


def _gamma_quantile(mean: float, variance: float, deviations: float) -> float:
    """By Wilson and Hilferty's cube root, which errs outwards in the tails."""
    if mean <= 0:
        return 0.0
    spread = math.sqrt(variance) / mean / 3
    return mean * max(0.0, 1 - spread * spread + deviations * spread) ** 3


def _crossing(holds: Callable[[float], bool], low: float, high: float) -> tuple[float, float]:
    """A narrow bracket around the point from which on `holds` is true."""
    while high - low > 1e-9 * min(high, abs(1 - low)) and low < (middle := (low + high) / 2) < high:
        low, high = (low, middle) if holds(middle) else (middle, high)
    return low, high


def _beta_below(x: float, a: int, b: int) -> float:
    """The regularised incomplete beta function, by its continued fraction."""
    if not 0 < x < 1:
        return float(x >= 1)
    if x > (a + 1) / (a + b + 2):
        return 1 - _beta_tail(1 - x, b, a)
    return _beta_tail(x, a, b)


def _beta_tail(x: float, a: int, b: int) -> float:
    front = math.lgamma(a + b) - math.lgamma(a) - math.lgamma(b)
    front += a * math.log(x) + b * math.log1p(-x)
    above, below = 1.0, 1 / (1 - (a + b) * x / (a + 1))
    fraction = below
    for m in range(1, b + 1):
        even = m * (b - m) * x / ((a + 2 * m - 1) * (a + 2 * m))
        odd = -(a + m) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1))
        for term in (even, odd):
            above, below = 1 + term / above, 1 / (1 + term * below)
            fraction *= above * below
        if abs(above * below - 1) < 1e-12:
            break
    return math.exp(front) * fraction / a
