"""The functions that expressions may call. `docs/static-trees.md` lists them.

Each raises `ValueError` outside its domain. A deviate stands here for its mean.
"""

import itertools
import math
import operator
from collections.abc import Callable, Sequence
from typing import NamedTuple

from relframe import _periodic_tests as periodic_tests


class Function(NamedTuple):
    call: Callable[..., float]
    arities: Sequence[int]


def _require(holds: bool, rule: str) -> None:
    if not holds:
        raise ValueError(rule)


def _exponential(rate: float, time: float) -> float:
    _require(rate >= 0 and time >= 0, "a rate and a time cannot be negative")
    return -math.expm1(-rate * time)


def _glm(on_demand: float, rate: float, repair_rate: float, time: float) -> float:
    _require(0 <= on_demand <= 1, "the chance of failure on demand must be between 0 and 1")
    _require(min(rate, repair_rate, time) >= 0, "a rate and a time cannot be negative")
    if not (total := rate + repair_rate):
        return on_demand
    return min(1.0, on_demand * math.exp(-total * time) + rate / total * _exponential(total, time))


def _weibull(scale: float, shape: float, shift: float, time: float) -> float:
    _require(scale > 0 and shape > 0, "the scale and the shape must be above 0")
    _require(shift >= 0 and time >= 0, "a shift and a time cannot be negative")
    if time <= shift:
        return 0.0
    return -math.expm1(-math.exp(min(shape * math.log((time - shift) / scale), 700)))


def _uniform(low: float, high: float) -> float:
    _require(low < high, "the lower end must be below the upper end")
    return (low + high) / 2


def _normal(mean: float, deviation: float) -> float:
    _require(deviation > 0, "the standard deviation must be above 0")
    return mean


def _lognormal(mean: float, error_factor: float, level: float = 0.95) -> float:
    _require(mean > 0, "the mean must be above 0")
    _require(error_factor >= 1, "the error factor must be at least 1")
    _require(0.5 < level < 1, "the level must be between 0.5 and 1")
    return mean


def _exp_normal(mu: float, sigma: float) -> float:
    _require(sigma > 0, "sigma must be above 0")
    return math.exp(mu + sigma**2 / 2)


def _gamma(shape: float, scale: float) -> float:
    _require(shape > 0 and scale > 0, "the shape and the scale must be above 0")
    return shape * scale


def _beta(alpha: float, beta: float) -> float:
    _require(alpha > 0 and beta > 0, "both shapes must be above 0")
    return alpha / (alpha + beta)


def _histogram(start: float, *bins: float) -> float:
    spans, weights = list(itertools.pairwise((start, *bins[::2]))), bins[1::2]
    _require(all(low < high for low, high in spans), "the ends of the bins must rise")
    _require(min(weights) >= 0 < sum(weights), "the weights must be 0 or more, and not all 0")
    return sum(w * sum(span) / 2 for w, span in zip(weights, spans, strict=True)) / sum(weights)


def _modulo(dividend: float, divisor: float) -> float:
    _require(dividend.is_integer() and divisor.is_integer(), "it takes whole numbers")
    return math.fmod(dividend, divisor)


_ANY, _ODD = range(1, 10**6), range(1, 10**6, 2)
_OF_ONE = "acos asin atan ceil cos cosh exp floor log log10 sin sinh sqrt tan tanh"
DEVIATES = {
    "uniform": Function(_uniform, (2,)),
    "normal": Function(_normal, (2,)),
    "lognormal": Function(_lognormal, (2, 3)),
    "exp_normal": Function(_exp_normal, (2,)),
    "gamma": Function(_gamma, (2,)),
    "beta": Function(_beta, (2,)),
    "histogram": Function(_histogram, _ODD[1:]),
}
FUNCTIONS = {
    **{name: Function(getattr(math, name), (1,)) for name in _OF_ONE.split()},
    **{
        name: Function(getattr(operator, name), (2,))
        for name in ("eq", "ne", "lt", "le", "gt", "ge")
    },
    "abs": Function(math.fabs, (1,)),
    "mod": Function(_modulo, (2,)),
    "min": Function(lambda *values: min(values), _ANY),
    "max": Function(lambda *values: max(values), _ANY),
    "mean": Function(lambda *values: math.fsum(values) / len(values), _ANY),
    "not": Function(operator.not_, (1,)),
    "and": Function(lambda *values: all(values), _ANY),
    "or": Function(lambda *values: any(values), _ANY),
    "exponential": Function(_exponential, (2,)),
    "glm": Function(_glm, (4,)),
    "weibull": Function(_weibull, (4,)),
    "periodic_test": Function(periodic_tests.unavailability, (4, 5, 11)),
    **DEVIATES,
}
# The evaluator knows `time` and `switch` itself, since it works out only the case that applies.
ARITIES = {name: each.arities for name, each in FUNCTIONS.items()} | {"time": (0,), "switch": _ODD}
