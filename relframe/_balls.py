"""The quick enclosures: floats with a running bound on their error, one by one or in arrays.

A number near a small integer is held as that integer and the rest. So 1 - p and exp(-x) keep all
of p and x, and the usual formulas of reliability need no higher precision.
"""

import math
from typing import Any, ClassVar, Self

from relframe._arithmetic import EXACT, Enclosure, Undecided, Value

ROUNDING = 2.0**-53
# The C libraries and numpy keep their elementary functions within 4 units in the last place.
LIBRARY = 8 * ROUNDING
SMALLEST = 5e-324
# More than an operation can lose to underflow.
_UNDERFLOW = 8 * SMALLEST
# The bound is itself worked out in floats.
_INFLATION = 1 + 32 * ROUNDING
# The product of two such integers is exact.
_LARGEST_WHOLE = 2**20


class Ball(Enclosure):
    """The true number is within `radius` of `whole + rest`."""

    __slots__ = ("radius", "rest", "whole")
    library: ClassVar[Any] = math
    tolerance: ClassVar[float] = 1e-14
    """The relative error bound at which a result is accepted."""

    def __init__(self, whole: Any, rest: Any, radius: Any) -> None:
        """`rest` is the result of an operation, whose rounding `radius` need not cover."""
        size = abs(rest)
        moved = whole * ((size > 0.5) | (abs(whole) > _LARGEST_WHOLE))
        self.whole, self.rest = whole - moved, rest + moved
        size = size + abs(self.rest) * (moved != 0)
        self.radius = (radius + ROUNDING * size) * _INFLATION + _UNDERFLOW

    @classmethod
    def around(cls, value: Value) -> Self:
        if type(value) not in EXACT:
            return value  # type: ignore[no-any-return]
        top, bottom = value.as_integer_ratio()
        whole = int(bottom < 2 * top < 3 * bottom) - int(bottom < -2 * top < 3 * bottom)
        try:
            return cls(float(whole), (top - whole * bottom) / bottom, 0.0)
        except OverflowError:
            raise Undecided from None

    @staticmethod
    def choose(condition: Any, yes: Any, no: Any) -> Any:
        return yes if condition else no

    @staticmethod
    def agreed(answer: Any, is_certain: Any = True) -> Any:
        """The answer on which a calculation branches."""
        if not is_certain:
            raise Undecided
        return answer

    def middle(self) -> Any:
        return self.whole + self.rest

    def _flat(self) -> tuple[Any, Any]:
        """One float, and a bound on its error."""
        value = self.whole + self.rest
        return value, self.radius + ROUNDING * abs(value) * (self.whole != 0)

    def __neg__(self) -> Self:
        negated = object.__new__(type(self))
        negated.whole, negated.rest, negated.radius = -self.whole, -self.rest, self.radius
        return negated

    def __abs__(self) -> Self:
        return self if self.sign() > 0 else -self

    def plus(self, other: Value) -> Self:
        other = self.around(other)
        rest = self.rest + other.rest
        return type(self)(self.whole + other.whole, rest, self.radius + other.radius)

    def times(self, other: Value) -> Self:
        other = self.around(other)
        left, right, both = self.whole * other.rest, self.rest * other.whole, self.rest * other.rest
        radius = (abs(self.whole + self.rest) + self.radius) * other.radius
        radius += abs(other.whole + other.rest) * self.radius
        radius += ROUNDING * (2 * (abs(left) + abs(right)) + abs(both))
        return type(self)(self.whole * other.whole, left + right + both, radius)

    def _clear_of_zero(self) -> Any:
        """The middle, if the ball is so small that dividing by it is well conditioned."""
        value = self.middle()
        self.agreed(0, (2 * self.radius < abs(value)) & (abs(value) < math.inf))
        return value

    def inverse(self) -> Self:
        value, is_near = self._clear_of_zero(), self.whole == 1
        rest = self.choose(is_near, -self.rest, 1.0) / value
        radius = self.radius / abs(value) / (abs(value) - self.radius)
        return type(self)(1.0 * is_near, rest, radius + ROUNDING * abs(rest))

    def sign(self) -> int:
        value = self.middle()
        return int(self.agreed(2 * (value > 0) - 1, abs(value) > self.radius * _INFLATION))

    def __floor__(self) -> int:
        value, radius = self._flat()
        radius = radius + 2 * ROUNDING * abs(value)
        return int(self.agreed(value // 1, (value - radius) // 1 == (value + radius) // 1))

    def power(self, exponent: Value) -> Self:
        logarithm = self.apply("log")
        if self.agreed(self.whole == 1):
            return logarithm.times(exponent).apply("exp")
        # By way of the logarithm, the error of the library would grow with the exponent.
        (base, error), (power, power_error) = self._flat(), self.around(exponent)._flat()
        shift = (abs(power) + power_error) * error / (base - error)
        shift += power_error * (abs(logarithm.middle()) + logarithm.radius)
        value = self._call("pow", base, power)
        radius = (value + _UNDERFLOW) * self._call("expm1", shift) + LIBRARY * value
        return type(self)(0.0 * value, value, radius)

    def apply(self, function: str) -> Self:
        value, radius = self._flat()
        if function == "exp":
            is_near, whole = abs(value) < 0.4, self._call("exp", value)
            rest = self.choose(is_near, self._call("expm1", value), whole)
            radius = (whole + _UNDERFLOW) * self._call("expm1", radius)
            return type(self)(1.0 * is_near, rest, radius + LIBRARY * abs(rest))
        if function == "log":
            self._clear_of_zero()
            is_near = self.whole == 1
            near = self._call("log1p", self.rest * is_near)
            rest = self.choose(is_near, near, self._call("log", value))
            radius = self.choose(is_near, self.radius, radius) / (value - radius)
        else:
            # None of the others has a slope above 1.
            rest = self._call(function, value)
        return type(self)(0.0 * rest, rest, radius + LIBRARY * abs(rest))

    def _call(self, function: str, *arguments: Any) -> Any:
        try:
            return getattr(self.library, function)(*arguments)
        except (OverflowError, ValueError):
            raise Undecided from None

    def rounded(self) -> Any:
        value, radius = self._flat()
        # What underflows matters only as being above or below 0.
        is_tiny = abs(value) + radius < 2**10 * _UNDERFLOW
        self.agreed(0, (radius <= self.tolerance * abs(value)) & (abs(value) < math.inf) | is_tiny)
        return self.choose(is_tiny & (abs(value) <= radius), SMALLEST, value)
