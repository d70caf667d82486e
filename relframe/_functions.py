"""The functions that expressions may call. `docs/expressions.md` lists them.

They are written as in a textbook, since the arithmetic sees to the digits. Each raises `ValueError`
outside its domain. A deviate stands here for its mean.
"""

import functools
import itertools
import math
import operator
from collections.abc import Callable
from fractions import Fraction

from relframe import _periodic_tests as periodic_tests
from relframe._arithmetic import EXACT, Arithmetic, Undecided, Value, divided

_HALF = Fraction(1, 2)


def _require(holds: bool, rule: str) -> None:
    if not holds:
        raise ValueError(rule)


def _log(numbers: Arithmetic, value: Value) -> Value:
    _require(value > 0, "it takes a number above 0")
    return numbers.apply("log", value)


def _log10(numbers: Arithmetic, value: Value) -> Value:
    if type(value) in EXACT and value > 0:
        power = round(math.log10(value.numerator) - math.log10(value.denominator))
        if Fraction(10) ** power == value:
            return power
    return _log(numbers, value) / _log(numbers, 10)


def _sqrt(numbers: Arithmetic, value: Value) -> Value:
    _require(value >= 0, "it takes no negative number")
    return numbers.power(value, _HALF)


def _asin(numbers: Arithmetic, sine: Value) -> Value:
    _require(-1 <= sine <= 1, "it takes a number from -1 to 1")
    cosine = _sqrt(numbers, (1 - sine) * (1 + sine))
    return 2 * numbers.apply("atan", divided(sine, 1 + cosine))


def _acos(numbers: Arithmetic, cosine: Value) -> Value:
    _require(-1 <= cosine <= 1, "it takes a number from -1 to 1")
    return 2 * _asin(numbers, _sqrt(numbers, (1 - cosine) * _HALF))


def _sinh(numbers: Arithmetic, value: Value) -> Value:
    return (numbers.exp(value) - numbers.exp(-value)) * _HALF


def _cosh(numbers: Arithmetic, value: Value) -> Value:
    return (numbers.exp(value) + numbers.exp(-value)) * _HALF


def _larger(first: Value, second: Value) -> Value:
    try:
        return max(first, second)
    except Undecided:
        # It does not matter which of two nearly equal numbers is the larger.
        return (first + second + abs(first - second)) * _HALF


def _modulo(_: Arithmetic, dividend: Value, divisor: Value) -> Value:
    whole, step = math.floor(dividend), math.floor(divisor)
    _require(whole == dividend and step == divisor, "it takes whole numbers")
    _require(step != 0, "it cannot divide by 0")
    return abs(whole) % abs(step) * (-1 if whole < 0 else 1)


def _exponential(numbers: Arithmetic, rate: Value, time: Value) -> Value:
    _require(rate >= 0 and time >= 0, "a rate and a time cannot be negative")
    return 1 - numbers.exp(-rate * time)


def _glm(numbers: Arithmetic, on_demand: Value, rate: Value, repair: Value, time: Value) -> Value:
    _require(0 <= on_demand <= 1, "the chance of failure on demand must be between 0 and 1")
    _require(rate >= 0 and repair >= 0 and time >= 0, "a rate and a time cannot be negative")
    if not (total := rate + repair):
        return on_demand
    unsettled = numbers.exp(-total * time)
    return on_demand * unsettled + divided(rate, total) * (1 - unsettled)


def _weibull(numbers: Arithmetic, scale: Value, shape: Value, shift: Value, time: Value) -> Value:
    _require(scale > 0 and shape > 0, "the scale and the shape must be above 0")
    _require(shift >= 0 and time >= 0, "a shift and a time cannot be negative")
    if time <= shift:
        return 0
    return 1 - numbers.exp(-numbers.power(divided(time - shift, scale), shape))


def _uniform(_: Arithmetic, low: Value, high: Value) -> Value:
    _require(low < high, "the lower end must be below the upper end")
    return (low + high) * _HALF


def _normal(_: Arithmetic, mean: Value, deviation: Value) -> Value:
    _require(deviation > 0, "the standard deviation must be above 0")
    return mean


def _lognormal(_: Arithmetic, mean: Value, error_factor: Value, *level: Value) -> Value:
    _require(mean > 0, "the mean must be above 0")
    _require(error_factor >= 1, "the error factor must be at least 1")
    _require(all(_HALF < each < 1 for each in level), "the level must be between 0.5 and 1")
    return mean


def _exp_normal(numbers: Arithmetic, mu: Value, sigma: Value) -> Value:
    _require(sigma > 0, "sigma must be above 0")
    return numbers.exp(mu + sigma * sigma * _HALF)


def _gamma(_: Arithmetic, shape: Value, scale: Value) -> Value:
    _require(shape > 0 and scale > 0, "the shape and the scale must be above 0")
    return shape * scale


def _beta(_: Arithmetic, alpha: Value, beta: Value) -> Value:
    _require(alpha > 0 and beta > 0, "both shapes must be above 0")
    return divided(alpha, alpha + beta)


def _histogram(_: Arithmetic, start: Value, *bins: Value) -> Value:
    spans, weights = list(itertools.pairwise((start, *bins[::2]))), bins[1::2]
    _require(all(low < high for low, high in spans), "the ends of the bins must rise")
    is_weighted = all(weight >= 0 for weight in weights) and any(weights)
    _require(is_weighted, "the weights must be 0 or more, and not all 0")
    moment = sum(weight * sum(span) for weight, span in zip(weights, spans, strict=True))
    return divided(moment, 2 * sum(weights))


def _chain(step: Callable[[Value, Value], Value]) -> Callable[..., Value]:
    def chained(numbers: Arithmetic, result: Value, *values: Value) -> Value:
        for value in values:
            result = numbers.shortened(step(result, value))
        return result

    return chained


def _comparison(name: str) -> Callable[..., Value]:
    return lambda _, left, right: int(getattr(operator, name)(left, right))


def _elementary(name: str) -> Callable[..., Value]:
    return lambda numbers, value: numbers.apply(name, value)


# Each takes the arithmetic, and then its arguments. The evaluator knows `time` and `switch` itself.
FUNCTIONS: dict[str, Callable[..., Value]] = {
    "+": _chain(operator.add),
    "-": _chain(operator.sub),
    "*": _chain(operator.mul),
    "/": _chain(divided),
    "^": Arithmetic.power,
    "neg": lambda _, value: -value,
    "abs": lambda _, value: abs(value),
    "floor": lambda _, value: math.floor(value),
    "ceil": lambda _, value: -math.floor(-value),
    "mod": _modulo,
    "max": _chain(_larger),
    "min": lambda _, *values: -functools.reduce(_larger, (-each for each in values)),
    "mean": lambda numbers, *values: divided(FUNCTIONS["+"](numbers, *values), len(values)),
    **{name: _comparison(name) for name in ("eq", "ne", "lt", "le", "gt", "ge")},
    "not": lambda _, value: int(not value),
    "and": lambda _, *values: int(all(values)),
    "or": lambda _, *values: int(any(values)),
    **{name: _elementary(name) for name in ("exp", "sin", "cos", "atan")},
    "pi": lambda numbers: 4 * numbers.apply("atan", 1),
    "sqrt": _sqrt,
    "log": _log,
    "log10": _log10,
    "tan": lambda numbers, x: divided(numbers.apply("sin", x), numbers.apply("cos", x)),
    "asin": _asin,
    "acos": _acos,
    "sinh": _sinh,
    "cosh": _cosh,
    "tanh": lambda numbers, x: divided(_sinh(numbers, x), _cosh(numbers, x)),
    "exponential": _exponential,
    "glm": _glm,
    "weibull": _weibull,
    "periodic_test": periodic_tests.unavailability,
    "uniform": _uniform,
    "normal": _normal,
    "lognormal": _lognormal,
    "exp_normal": _exp_normal,
    "gamma": _gamma,
    "beta": _beta,
    "histogram": _histogram,
}
