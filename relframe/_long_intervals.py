"""The slow enclosures: intervals of any precision and range, in mpmath's arithmetic."""

import functools
import math
from typing import Any, Self

import mpmath
from mpmath import libmp

from relframe._arithmetic import EXACT, Enclosure, Undecided, Value
from relframe._balls import SMALLEST

# Reducing a larger argument of exp or sin would take as many bits as it has.
_LARGEST_ARGUMENT = 2**4096
# mpmath does not prove the last bit of its functions, so their results are widened by this many.
_SPARE_BITS = 8
# An interval this narrow that holds the midpoint of two floats may be rounded either way.
_NARROW = 2.0**-80


@functools.cache
def _context(bits: int) -> Any:
    """A context of our own, since the precision of mpmath's is shared with the user's program."""
    context = type(mpmath.iv)()
    context.prec = bits
    return context


class Interval(Enclosure):
    __slots__ = ("_span",)

    def __init__(self, span: Any) -> None:
        self._span = span

    @classmethod
    def around(cls, bits: int, value: Value) -> Self:
        return cls(_context(bits).mpf(value.numerator) / value.denominator)

    def _span_of(self, other: Value) -> Any:
        return (self.around(self._span.ctx.prec, other) if type(other) in EXACT else other)._span

    def plus(self, other: Value) -> Self:
        return type(self)(self._span + self._span_of(other))

    def times(self, other: Value) -> Self:
        return type(self)(self._span * self._span_of(other))

    def inverse(self) -> Self:
        if not self.sign():
            raise ZeroDivisionError
        return type(self)(1 / self._span)

    def __neg__(self) -> Self:
        return type(self)(-self._span)

    def __abs__(self) -> Self:
        return type(self)(abs(self._span))

    def sign(self) -> int:
        low, high = map(libmp.mpf_sign, self._span._mpi_)
        if low != high:
            raise Undecided
        return int(low)

    def __floor__(self) -> int:
        self._require_moderate()
        low, high = (libmp.to_int(end, libmp.round_floor) for end in self._span._mpi_)
        if low != high:
            raise Undecided
        return int(low)

    def _require_moderate(self) -> None:
        size = abs(self._span)
        if size.b > _LARGEST_ARGUMENT:
            raise OverflowError if size.a > _LARGEST_ARGUMENT else Undecided

    def power(self, exponent: Value) -> Self:
        return self.apply("log").times(exponent).apply("exp")

    def apply(self, function: str) -> Self:
        span, context = self._span, self._span.ctx
        if function == "exp" and span.b < -_LARGEST_ARGUMENT:
            return type(self)(context.mpf([0, context.ldexp(1, -_LARGEST_ARGUMENT)]))
        if function not in ("log", "atan"):
            self._require_moderate()
        result = context.atan2(span, 1) if function == "atan" else getattr(context, function)(span)
        slack = context.ldexp(context.mpf([-1, 1]), _SPARE_BITS - context.prec)
        return type(self)(result * (1 + slack))

    def middle(self) -> float:
        return float(libmp.to_float(self._span.mid._mpi_[0], rnd=libmp.round_nearest))

    def rounded(self) -> float:
        size = abs(self._span)
        if size.b == 0:
            return 0.0
        if size.b <= SMALLEST:
            return -SMALLEST if self._span.b < 0 else SMALLEST
        if self._span.delta.b > (size.a * _NARROW).a:
            raise Undecided
        if math.isinf(value := self.middle()):
            raise OverflowError
        return value
