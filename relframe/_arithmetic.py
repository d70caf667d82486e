"""Arithmetic that never errs: a value is an exact fraction, or an enclosure of the true number."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from fractions import Fraction
from typing import Any, Self, TypeAlias

Value: TypeAlias = Any
"""An `int`, a `Fraction` or an `Enclosure`. They mix under `+ - * /` and comparisons."""
EXACT = (int, Fraction)


class Undecided(Exception):
    """An enclosure is too wide to go on with."""


class Enclosure(ABC):
    """A set of numbers that holds the true one. A comparison is certain, or raises `Undecided`."""

    __slots__ = ()

    @abstractmethod
    def plus(self, other: Value) -> Self: ...
    @abstractmethod
    def times(self, other: Value) -> Self: ...
    @abstractmethod
    def inverse(self) -> Self: ...
    @abstractmethod
    def __neg__(self) -> Self: ...
    @abstractmethod
    def __abs__(self) -> Self: ...
    @abstractmethod
    def __floor__(self) -> int: ...
    @abstractmethod
    def sign(self) -> int: ...
    @abstractmethod
    def power(self, exponent: Value) -> Self:
        """Of a positive number."""

    @abstractmethod
    def apply(self, function: str) -> Self:
        """`exp`, `log` of a positive number, `sin`, `cos` or `atan`."""

    @abstractmethod
    def middle(self) -> Any:
        """A float in or next to the set."""

    @abstractmethod
    def rounded(self) -> Any:
        """The float that stands for the true number. Raises `Undecided` if the set is too wide."""

    def __add__(self, other: Value) -> Self:
        return self if type(other) in EXACT and not other else self.plus(other)

    def __sub__(self, other: Value) -> Value:
        return self + -other

    def __rsub__(self, other: Value) -> Value:
        return -self + other

    def __mul__(self, other: Value) -> Value:
        if type(other) in EXACT and other in (0, 1):
            return self if other else 0
        return self.times(other)

    def __truediv__(self, other: Value) -> Value:
        return self * (other.inverse() if isinstance(other, Enclosure) else Fraction(1) / other)

    def __rtruediv__(self, other: Value) -> Value:
        return self.inverse() * other

    __radd__, __rmul__ = __add__, __mul__

    def _compared(self, other: Value) -> int:
        return 0 if other is self else (self - other).sign()

    def __lt__(self, other: Value) -> bool:
        return self._compared(other) < 0

    def __le__(self, other: Value) -> bool:
        return self._compared(other) <= 0

    def __gt__(self, other: Value) -> bool:
        return self._compared(other) > 0

    def __ge__(self, other: Value) -> bool:
        return self._compared(other) >= 0

    def __eq__(self, other: Value) -> bool:
        return self._compared(other) == 0

    def __bool__(self) -> bool:
        return self.sign() != 0


def _is(value: Value, whole: int) -> bool:
    return type(value) in EXACT and value == whole


def divided(dividend: Value, divisor: Value) -> Value:
    """The quotient. Python would round that of two integers."""
    return (Fraction(dividend) if type(dividend) is int else dividend) / divisor


# The functions have no other rational values at rational arguments (Lindemann-Weierstrass).
_RATIONAL_AT = {"exp": (0, 1), "log": (1, 0), "sin": (0, 0), "cos": (0, 1), "atan": (0, 0)}
# Roots up to this degree are tried as fractions, so that floor(8 ^ (1 / 3)) can be decided.
_HIGHEST_ROOT = 12


class Arithmetic:
    """Keeps to fractions while they are exact and have at most `bits` bits, and then encloses."""

    def __init__(self, enclose: Callable[[Value], Enclosure], bits: int) -> None:
        self._enclose = enclose
        self._bits = bits

    def enclosed(self, value: Value) -> Enclosure:
        return self._enclose(value) if type(value) in EXACT else value

    def shortened(self, value: Value) -> Value:
        """The value, which is no longer a fraction if it has grown too long."""
        is_long = type(value) in EXACT and _length(value) > self._bits
        return self._enclose(value) if is_long else value

    def apply(self, function: str, value: Value) -> Value:
        argument, result = _RATIONAL_AT[function]
        return result if _is(value, argument) else self.enclosed(value).apply(function)

    def exp(self, value: Value) -> Value:
        return self.apply("exp", value)

    def power(self, base: Value, exponent: Value) -> Value:
        if _is(exponent, 0) or _is(base, 1):
            return 1
        if type(exponent) in EXACT and type(base) in EXACT:
            root = _root(base, exponent.denominator)
            if root is not None and _length(root) * abs(exponent.numerator) <= self._bits:
                return root**exponent.numerator
        if _is(exponent, 2):
            return base * base
        if base > 0:
            return self.enclosed(base).power(exponent)
        if base == 0:
            if exponent < 0:
                raise ZeroDivisionError
            return 0
        if exponent != (whole := math.floor(exponent)):
            raise ArithmeticError("a negative number has no such power")
        return self.power(-base, whole) * (-1 if whole % 2 else 1)


def _length(value: Value) -> int:
    return int(max(value.numerator.bit_length(), value.denominator.bit_length()))


def _root(value: Value, degree: int) -> Fraction | None:
    if degree == 1:
        return Fraction(value)
    if value < 0 or degree > _HIGHEST_ROOT or _length(value) > 1000:
        return None
    root = Fraction(*(round(each ** (1 / degree)) for each in value.as_integer_ratio()))
    return root if root**degree == value else None
