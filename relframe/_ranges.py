"""Certain bounds of a model's numbers over boxes of normal scores, by interval arithmetic.

Where a formula has no value, its bounds mean nothing.
"""

import functools
import itertools
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

import numpy as np

from relframe._deviates import log_deviation, quantile
from relframe._evaluation import Evaluator
from relframe._terms import DEVIATES, Call, ExpressionError, Literal, Term, names_in, text_of
from relframe.ir._numbers import term_of

# Covers the error of an operation, of numpy's functions and of a certain number.
_ROUNDING = 2e-14
# Covers that of scipy's inverse distribution functions.
_INVERSION = 1e-9
# A deviate is tried at each corner of so many uncertain arguments.
_MOST_CORNERS = 8


class Range:
    """Arrays of lower and upper bounds, rounded outwards. What is not a number is not known."""

    def __init__(self, low: Any, high: Any, error: float = _ROUNDING) -> None:
        self.low = np.fmax(low * (1 - error * np.sign(low)), -np.inf)
        self.high = np.fmin(high * (1 + error * np.sign(high)), np.inf)
        self._less_one: Range | None = None

    @property
    def less_one(self) -> "Range":
        """The bounds of the number less 1, which may know digits that its own have lost."""
        return self._less_one or Range(self.low - 1, self.high - 1)

    def near_one(self, less_one: "Range") -> "Range":
        self._less_one = less_one & self.less_one
        return self

    def __and__(self, other: "Range") -> "Range":
        return Range(np.maximum(self.low, other.low), np.minimum(self.high, other.high), 0)

    def __neg__(self) -> "Range":
        return Range(-self.high, -self.low, 0)

    def __add__(self, other: "Range") -> "Range":
        return Range(self.low + other.low, self.high + other.high)

    def __sub__(self, other: "Range") -> "Range":
        return Range(self.low - other.high, self.high - other.low)

    def __mul__(self, other: "Range") -> "Range":
        ends = [a * b for a in (self.low, self.high) for b in (other.low, other.high)]
        # Zero times an infinite end is 0, which is not a number in floats.
        return _hull(np.where(np.isnan(each), 0.0, each) for each in ends)

    def __truediv__(self, other: "Range") -> "Range":
        low, high = other.low, other.high
        return self * Range(
            np.where((low >= 0) | (high < 0), 1 / high, -np.inf),
            np.where((low >= 0) | (high < 0), 1 / (low + 0.0), np.inf),
        )

    def __abs__(self) -> "Range":
        nearest = np.maximum(np.maximum(self.low, -self.high), 0)
        return Range(nearest, np.maximum(-self.low, self.high), 0)

    def rising(self, function: Any) -> "Range":
        return Range(function(self.low), function(self.high))

    def within(self, least: float, most: float = np.inf) -> "Range":
        return Range(np.clip(self.low, least, most), np.clip(self.high, least, most), 0)


def _hull(values: Iterable[Any], error: float = _ROUNDING) -> Range:
    listed = list(values)
    return Range(functools.reduce(np.minimum, listed), functools.reduce(np.maximum, listed), error)


def _exactly(value: float) -> Range:
    return Range(value, value, 0)


_ZERO, _ONE, _ANYTHING = _exactly(0.0), _exactly(1.0), Range(-np.inf, np.inf, 0)


def _add(left: Range, right: Range) -> Range:
    return (left + right).near_one((left.less_one + right) & (left + right.less_one))


def _subtract(left: Range, right: Range) -> Range:
    return ((left - right) & (left.less_one - right.less_one)).near_one(left.less_one - right)


def _multiply(left: Range, right: Range) -> Range:
    return (left * right).near_one(left.less_one * right + right.less_one)


def _divide(left: Range, right: Range) -> Range:
    return (left / right).near_one(_subtract(left, right) / right)


def _exp(value: Range) -> Range:
    return value.rising(np.exp).near_one(value.rising(np.expm1))


def _log(value: Range) -> Range:
    return value.within(0).rising(np.log) & value.less_one.within(-1).rising(np.log1p)


def _power(base: Range, exponent: Range) -> Range:
    plain, size = (_exp(exponent * _log(each)) for each in (base, abs(base)))
    signed = Range(-size.high, size.high)
    near_one = _where(base.low >= 0, plain.less_one, signed.less_one)
    return _where(base.low >= 0, plain, signed).near_one(near_one)


def _where(holds: Any, yes: Range, no: Range) -> Range:
    return Range(np.where(holds, yes.low, no.low), np.where(holds, yes.high, no.high), 0)


def _wave(function: Any, angle: Range) -> Range:
    first, width = function(angle.low), angle.high - angle.low + _ROUNDING
    return Range(first - width, first + width).within(-1, 1)


def _truth(value: Range) -> Range:
    size = abs(value)
    return Range(1.0 * (size.low > 0), 1.0 * (size.high > 0), 0)


def _negation(value: Range) -> Range:
    truth = _truth(value)
    return Range(1 - truth.high, 1 - truth.low, 0)


def _below(left: Range, right: Range) -> Range:
    return Range(1.0 * (left.high < right.low), 1.0 * (left.low < right.high), 0)


def _by_ends(function: Any, *values: Range) -> Range:
    lows, highs = zip(*((each.low, each.high) for each in values), strict=True)
    return Range(functools.reduce(function, lows), functools.reduce(function, highs), 0)


def _switch(*values: Range) -> Range:
    result = values[-1]
    for condition, case in zip(values[-3::-2], values[-2::-2], strict=True):
        truth = _truth(condition)
        ends = [_where(holds, case, result) for holds in (truth.low, truth.high)]
        result = _hull([end for each in ends for end in (each.low, each.high)], 0)
    return result


def _exponential(rate: Range, time: Range) -> Range:
    return _subtract(_ONE, _exp(-(rate * time).within(0))).within(0, 1)


def _glm(on_demand: Range, rate: Range, repair_rate: Range, time: Range) -> Range:
    total = (rate + repair_rate).within(0)
    settled = (rate / total).within(0, 1) * _exponential(total, time)
    return (on_demand * _exp(-total * time) + settled).within(0, 1)


def _weibull(scale: Range, shape: Range, shift: Range, time: Range) -> Range:
    return _exponential(_power(((time - shift) / scale).within(0), shape), _ONE)


def _periodic_test(*given: Range) -> Range:
    """With repair, from above only: the expected number of failures that are not yet mended."""
    rate, harm, duration, usable, detection, bad_restart = given[0], _ZERO, _ZERO, _ONE, _ONE, _ZERO
    if len(given) == 11:
        test_rate, repair_rate, period, first, harm, duration = given[1:7]
        usable, detection, bad_restart, time = given[7:]
        rate = _by_ends(np.maximum, rate, test_rate)
    else:
        repair_rate, (period, first, time) = given[1], given[-3:]
    # The time since the last test began, which is known if it is the same test throughout.
    tests = ((time - first) / period).rising(np.ceil).rising(np.rint) - _ONE
    since = _by_ends(np.minimum, time - first - tests * period, period).within(0)
    since = _switch(_below(first, time), since, time)
    if len(given) == 4:
        return _exponential(rate, since)
    missed = _ONE - detection
    outage = _ONE / repair_rate + duration + period * (missed / detection + bad_restart)
    outage = (outage / (_ONE - bad_restart)).within(0)
    outlasts = missed + bad_restart + _exp(-(repair_rate * (since - duration)).within(0))
    # What failed before the last test, what failed before earlier ones, and what failed since.
    before_a_test = rate * _by_ends(np.maximum, period, first) + harm
    chance = before_a_test * (outlasts.within(0, 1) + outage / period) + rate * since + harm
    chance = _by_ends(np.minimum, chance, rate * time + harm * (time / period + _ONE))
    is_off = (_truth(usable).low == 0) & (since.low <= duration.high)
    return Range(0.0, np.where(is_off, 1.0, np.minimum(chance.high, 1.0)))


def _deviate(name: str, score: Range, *given: Range) -> Range:
    if name == "lognormal":
        levels = [(each.high, each.low) for each in given[2:]]
        ends = zip((np.maximum(given[1].low, 1), given[1].high), *levels, strict=True)
        least, most = (log_deviation(*each) for each in ends)
        sigma = Range(least, most, _INVERSION)
        return given[0] * _exp(sigma * (score - sigma / _exactly(2.0)))
    # The other quantiles are monotone in each argument, so their extremes lie at corners.
    corners = [(each.low, each.high) if np.ndim(each.low) else (each.high,) for each in given]
    if sum(len(each) - 1 for each in corners) > _MOST_CORNERS:
        return _ANYTHING
    found = _hull(
        (quantile(name, *each) for each in itertools.product((score.low, score.high), *corners)),
        _INVERSION,
    )
    return found.within(*{"gamma": (0,), "beta": (0, 1)}.get(name, (-np.inf,)))


def _chain(step: Callable[[Range, Range], Range]) -> Callable[..., Range]:
    return lambda *values: functools.reduce(step, values)


_RISING = {"atan": np.arctan, "sinh": np.sinh, "tanh": np.tanh, "floor": np.floor, "ceil": np.ceil}
_FUNCTIONS: dict[str, Callable[..., Range]] = {
    "+": _chain(_add),
    "-": _chain(_subtract),
    "*": _chain(_multiply),
    "/": _chain(_divide),
    "^": _power,
    "neg": Range.__neg__,
    "abs": abs,
    "mod": lambda _, divisor: Range(-abs(divisor).high, abs(divisor).high),
    "min": functools.partial(_by_ends, np.minimum),
    "max": functools.partial(_by_ends, np.maximum),
    "mean": lambda *values: sum(values, _ZERO) / _exactly(len(values)),
    "lt": _below,
    "gt": lambda left, right: _below(right, left),
    "le": lambda left, right: _negation(_below(right, left)),
    "ge": lambda left, right: _negation(_below(left, right)),
    "eq": lambda left, right: _negation(left - right),
    "ne": lambda left, right: _truth(left - right),
    "not": _negation,
    "and": lambda *values: _by_ends(np.minimum, *map(_truth, values)),
    "or": lambda *values: _by_ends(np.maximum, *map(_truth, values)),
    "switch": _switch,
    **{name: functools.partial(Range.rising, function=each) for name, each in _RISING.items()},
    "exp": _exp,
    "log": _log,
    "log10": lambda value: _log(value) / Range(np.log(10), np.log(10)),
    "sqrt": lambda value: _power(value.within(0), _exactly(0.5)),
    "sin": functools.partial(_wave, np.sin),
    "cos": functools.partial(_wave, np.cos),
    "tan": lambda value: _wave(np.sin, value) / _wave(np.cos, value),
    "asin": lambda value: value.within(-1, 1).rising(np.arcsin),
    "acos": lambda value: (-value).within(-1, 1).rising(lambda each: np.arccos(-each)),
    "cosh": lambda value: abs(value).rising(np.cosh),
    "exponential": _exponential,
    "glm": _glm,
    "weibull": _weibull,
    "periodic_test": _periodic_test,
}


class Ranges:
    """The bounds of numbers over arrays of boxes. Call it with numpy's warnings off."""

    def __init__(
        self,
        parameters: Mapping[str, float],
        uncertain: Collection[str],
        sources: Callable[[Term], Collection[int]],
        boxes: Mapping[int, tuple[Any, Any]],
    ) -> None:

        self._parameters = parameters
        self._uncertain = uncertain
        self._sources = sources
        self._boxes = boxes
        self._certain = Evaluator(parameters, 0.0)
        self._known: dict[str, Range] = {}

    def of(self, term: Term) -> tuple[Any, Any]:
        # No recursion: a chain of parameters can be long.
        stack = [(name, False) for name in names_in(term)]
        while stack:
            name, is_ready = stack.pop()
            if name in self._uncertain and name not in self._known:
                own = term_of(self._parameters[name])
                if is_ready:
                    self._known[name] = self._range(own)
                else:
                    stack += [(name, True), *((each, False) for each in names_in(own))]
        found = self._range(term)
        return found.low, found.high

    def _range(self, term: Term) -> Range:
        if not self._sources(term):
            return self._constant(term)
        if not isinstance(term, Call):
            return self._known[text_of(term)]
        if term.name not in DEVIATES:
            return _FUNCTIONS[term.name](*map(self._range, term.arguments))
        number, *given = term.arguments
        low, high = map(np.atleast_1d, self._boxes[int(text_of(number))])
        score = Range(low, high)
        return _deviate(term.name, score, *map(self._range, given))

    def _constant(self, term: Term) -> Range:
        try:
            value = self._certain.rounded(term)
            less_one = self._certain.rounded(Call("-", (term, Literal("1"))))
        except ExpressionError:
            return _ANYTHING
        return Range(value, value).near_one(Range(less_one, less_one))
