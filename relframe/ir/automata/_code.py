"""Checked code: trees of a few operations on numbered cells, with constants folded.

Every value is a float. Cells from 0 upwards are the state of the network. Those below 0 hold
constants and the locals of functions, which cannot recurse and so need no stack.

| Operation | Parts | Data |
|---|---|---|
| `number` | | the value |
| `load`, `clock` | address | |
| `store` | address, value | the range to check, or None |
| `set_clock`, `claim` (a clock's rate) | address, value | |
| `copy` | target address, source address | cells |
| `index` | address, index | lowest index, count, stride |
| `check` | value | the range |
| a key of `PURE` or `RANDOM` | operands | |
| `and`, `or`, `choice`, `sequence`, `assert` | as in C | |
| `loop` | condition, body | whether the condition comes first |
| `call`, `return` | | the `Routine`, for a call |
| `spawn` | address of the arguments | the automaton's name |
| `exit` | | |
| `instance` | position among the live ones | the automaton's name |
| `emit` | value, serial number of an instance | the series |
"""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from relframe._errors import Problem
from relframe.ir.automata._syntax import Label
from relframe.ir.automata._types import LARGEST


class Site(NamedTuple):
    """Where in the model an operation that can fail stands."""

    label: Label[object]
    at: int
    subject: str = ""

    def problem(self, message: str) -> Problem:
        return self.label.problem(self.at, message)


class Code(NamedTuple):
    operation: str
    parts: tuple["Code", ...] = ()
    data: Any = None
    site: Site | None = None
    acts: bool = False
    """It may write a cell or draw a number, so it must run exactly once, and in order."""
    flows: bool = False
    """Its value may change continuously while time passes."""


class Routine:
    """The body of a function. Arguments and the result pass through cells."""

    def __init__(self, body: Code) -> None:
        self.body = body


def _whole(value: float) -> float:
    if abs(value + 0.5) > LARGEST + 0.5:
        raise OverflowError
    return value


def _shift(value: float, count: float) -> float:
    if not 0 <= count < 32:
        raise ValueError
    return _whole(value * 2**count)


def _round(value: float) -> float:
    whole = math.trunc(value)
    return whole + math.copysign(abs(value - whole) >= 0.5, value)


_AS_IN_MATH = "acos acosh asin asinh atan atanh cbrt ceil cos cosh erf erfc exp exp2 expm1 fabs"
_AS_IN_MATH += " floor lgamma log10 log1p log2 sin sinh sqrt tan tanh trunc isfinite isinf isnan"
UNARY_FUNCTIONS: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in _AS_IN_MATH.split()},
    "ln": math.log,
    "tgamma": math.gamma,
    "round": _round,
    "fint": lambda x: _whole(math.trunc(x)),
    "logb": lambda x: math.frexp(x)[1] - 1 if x else math.log(x),
    "signbit": lambda x: math.copysign(1, x) < 0,
    "isnormal": lambda x: 2.0**-1022 <= abs(x) < math.inf,
}
BINARY_FUNCTIONS: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in ("atan2", "copysign", "fmod", "hypot", "pow")},
    "nextafter": math.nextafter,
    "ldexp": lambda x, y: math.ldexp(x, int(y)),
    "fdim": lambda x, y: max(x - y, 0),
    "fmin": min,
    "fmax": max,
}
PURE: dict[str, Callable[..., float]] = {
    **UNARY_FUNCTIONS,
    **BINARY_FUNCTIONS,
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "<": operator.lt,
    "<=": operator.le,
    "==": operator.eq,
    "!=": operator.ne,
    "not": operator.not_,
    "whole*": lambda x, y: _whole(x * y),
    "whole/": lambda x, y: math.trunc(x / y),
    "whole**": lambda x, y: _whole(math.trunc(math.pow(x, y))),
    "%": math.fmod,
    "&": lambda x, y: int(x) & int(y),
    "|": lambda x, y: int(x) | int(y),
    "^": lambda x, y: int(x) ^ int(y),
    "<<": _shift,
    ">>": lambda x, y: math.floor(x / _shift(0.5, y) / 2),
}
RANDOM = {
    "random": 1,
    "random_poisson": 1,
    "random_normal": 2,
    "random_weibull": 2,
    "random_gamma": 2,
    "random_beta": 2,
    "random_arcsine": 2,
    "random_tri": 3,
}
"""How many arguments each takes."""
COMPARISONS = ("<", "<=", "==", "!=")
_ACTING = {*RANDOM, "store", "set_clock", "claim", "copy", "assert", "loop", "call", "return"}
_ACTING |= {"spawn", "exit", "emit"}


def number(value: float) -> Code:
    return Code("number", (), float(value))


ZERO, ONE = number(0), number(1)


def known(code: Code) -> float | None:
    """The value, if it is a constant."""
    return code.data if code.operation == "number" else None


def make(operation: str, *parts: Code, data: Any = None, site: Site | None = None) -> Code:
    """An operation, or its value if that is known and nothing goes wrong in finding it."""
    if operation in PURE and all(part.operation == "number" for part in parts):
        try:
            if math.isfinite(value := PURE[operation](*[part.data for part in parts])):
                return number(value)
        except (ArithmeticError, ValueError):
            # It may lie behind a condition that is never true, so it is left to fail in a run.
            pass
    elif operation in ("and", "or", "choice") and parts[0].operation == "number":
        if operation == "choice":
            return parts[1] if parts[0].data else parts[2]
        return parts[1] if bool(parts[0].data) == (operation == "and") else parts[0]
    acts, flows = operation in _ACTING, operation == "clock"
    for part in parts:
        acts |= part.acts
        flows |= part.flows
    return Code(operation, parts, data, site, acts, flows and operation not in COMPARISONS)


def sequence(*parts: Code) -> Code:
    """Each in turn, with the value of the last."""
    kept = [part for part in parts[:-1] if part.operation != "number"] + list(parts[-1:])
    return make("sequence", *kept) if len(kept) > 1 else kept[0] if kept else ZERO


def joined(operation: str, parts: Sequence[Code]) -> Code:
    """`and`, `or` or `+` over any number of parts, as a shallow tree."""
    if len(parts) < 2:
        return parts[0] if parts else number(operation == "and")
    half = len(parts) // 2
    return make(operation, joined(operation, parts[:half]), joined(operation, parts[half:]))


def offset(address: Code, cells: int) -> Code:
    return make("+", address, number(cells)) if cells else address


def cell(address: int) -> Code:
    """The value in a cell."""
    return make("load", number(address))


def put(address: int, value: Code) -> Code:
    return make("store", number(address), value)
