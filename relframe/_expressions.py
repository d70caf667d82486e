"""Arithmetic over named parameters, as model files write it. Nothing is run as Python."""

import math
import re
from collections.abc import Callable, Iterable, Mapping

from relframe._errors import UsageError, did_you_mean
from relframe.ir import Derived

NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
NAME = r"[^\W\d]\w*"
_TOKEN = re.compile(rf"{NUMBER}|{NAME}|\*\*|\S")
_IS_NUMBER = re.compile(rf"[-+]?{NUMBER}").fullmatch
is_parameter_name = re.compile(NAME).fullmatch
_DEEPEST = 50


class ExpressionError(ValueError):
    """An expression that is malformed or has no value."""


def evaluate(text: str, parameters: Mapping[str, float]) -> float:
    """The value of `+ - * / ^` and brackets over numbers and parameters.

    If a parameter takes part, the result is `Derived`.
    """
    if _IS_NUMBER(text):
        return _literal(text)
    if re.fullmatch(r"[-+]?[0-9.]*,[0-9]+(?:[eE][-+]?[0-9]+)?", text):
        raise ExpressionError(f"{text!r} has a comma; write a decimal point, and no separators")
    parser = _Parser(text, parameters)
    try:
        value = parser.sum()
    except (ZeroDivisionError, OverflowError) as error:
        raise ExpressionError(f"{text!r} has no finite value") from error
    if parser.tokens:
        raise ExpressionError(f"unexpected {parser.tokens[-1]!r} in {text!r}")
    if not math.isfinite(value):
        raise ExpressionError(f"{text!r} has no finite value")
    return Derived(value, text.strip()) if parser.uses_parameters else value


def names_in(text: str) -> list[str]:
    """The parameters that an expression mentions."""
    return [token for token in _TOKEN.findall(text) if is_parameter_name(token)]


def check_overrides(overrides: Iterable[str], declared: Iterable[str], file: str) -> None:
    """Refuse to set a parameter that the model does not have."""
    known = list(declared)
    for name in overrides:
        if name not in known:
            hint = did_you_mean(name, known) or f"; it has {', '.join(known) or 'none'}"
            raise UsageError(f"{file} has no parameter {name!r}{hint}")


def _literal(text: str) -> float:
    value = float(text)
    if math.isinf(value) or (value == 0 and re.search("[1-9]", re.split("[eE]", text)[0])):
        raise ExpressionError(f"{text} is beyond the range of floating-point numbers")
    return value


class _Parser:
    def __init__(self, text: str, parameters: Mapping[str, float]) -> None:
        self.text = text
        self.tokens: list[str] = _TOKEN.findall(text)[::-1]
        self.parameters = parameters
        self.uses_parameters = False
        self.depth = 0

    def take(self, *wanted: str) -> str | None:
        return self.tokens.pop() if self.tokens and self.tokens[-1] in wanted else None

    def nested(self, rule: Callable[[], float]) -> float:
        self.depth += 1
        if self.depth > _DEEPEST:
            raise ExpressionError(f"an expression may nest {_DEEPEST} deep at most")
        value = rule()
        self.depth -= 1
        return value

    def sum(self) -> float:
        value = self.product()
        while operator := self.take("+", "-"):
            value = value + self.product() if operator == "+" else value - self.product()
        return value

    def product(self) -> float:
        value = self.signed()
        while operator := self.take("*", "/"):
            value = value * self.signed() if operator == "*" else value / self.signed()
        return value

    def signed(self) -> float:
        if sign := self.take("-", "+"):
            return -self.nested(self.signed) if sign == "-" else self.nested(self.signed)
        base = self.atom()
        if not self.take("^", "**"):
            return base
        exponent = self.nested(self.signed)
        if (base < 0 and not exponent.is_integer()) or (base == 0 and exponent < 0):
            raise ExpressionError(f"{self.text!r} has no finite value")
        return math.pow(base, exponent)

    def atom(self) -> float:
        if not self.tokens:
            raise ExpressionError(f"{self.text!r} ends where a number is expected")
        token = self.tokens.pop()
        if token == "(":
            value = self.nested(self.sum)
            if not self.take(")"):
                raise ExpressionError(f"a bracket is not closed in {self.text!r}")
            return value
        if _IS_NUMBER(token):
            return _literal(token)
        if not is_parameter_name(token):
            raise ExpressionError(f"unexpected {token!r} in {self.text!r}")
        if token not in self.parameters:
            hint = did_you_mean(token, self.parameters)
            raise ExpressionError(f"{token!r} is neither a number nor a parameter{hint}")
        self.uses_parameters = True
        return float(self.parameters[token])
