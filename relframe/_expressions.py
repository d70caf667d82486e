"""Arithmetic over named parameters, as model files write it. Nothing is run as Python."""

import functools
import math
import operator
import re
from collections.abc import Callable, Iterable, Mapping
from typing import TypeAlias

from relframe._errors import UsageError, did_you_mean
from relframe._limits import DEEPEST_BRACKETS, DEEPEST_OPERATIONS
from relframe.ir import Derived, Timed

NUMBER = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
# The vowel signs and accents of many scripts are not letters to `\w`.
NAME = r"[^\W\d][\w\u0300-\u036f\u0591-\u05c7\u064b-\u065f\u0900-\u0eff]*"
_TOKEN = re.compile(rf"{NUMBER}|{NAME}|\*\*|\S")
_IS_NUMBER = re.compile(rf"[-+]?{NUMBER}").fullmatch
_DECIMAL_COMMA = re.compile(r"(?<![\w.])0,[0-9]")
is_parameter_name = re.compile(NAME).fullmatch
_OPERATORS: dict[str, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": math.pow,
}

Term: TypeAlias = "float | str | tuple[str, tuple[Term, ...]]"
"""A number, a parameter, or an operator or function with its arguments."""


class ExpressionError(ValueError):
    """An expression that is malformed or has no value."""


def evaluate(
    text: str, parameters: Mapping[str, float], *, time: float | None = None, deviates: bool = False
) -> float:
    """The value of `+ - * / ^`, brackets and functions over numbers and parameters.

    If a parameter or a deviate takes part, the result is `Derived`. If the time does, it is
    `Timed`. Without `time` and `deviates`, those are refused.
    """
    if _IS_NUMBER(text):
        return _literal(text)
    if re.fullmatch(r"[-+]?[0-9.]*,[0-9]+(?:[eE][-+]?[0-9]+)?", text):
        raise ExpressionError(f"{text!r} has a comma; write a decimal point, and no separators")
    if found := re.fullmatch(r"\s*([0-9]\.[0-9]*)([-+])([0-9]{1,2})\s*", text):
        # Older reliability data leave the E out of an exponent.
        power, sum_ = "{}e{}{}".format(*found.groups()), " ".join(found.groups())
        raise ExpressionError(f"{text!r} is ambiguous; write {power}, or {sum_} with spaces")
    parser = _parsed(text)
    for name in parser.names:
        if name not in parameters:
            hint = did_you_mean(name, parameters)
            raise ExpressionError(f"{name!r} is neither a number nor a parameter{hint}")
    if parser.deviate and not deviates:
        raise ExpressionError(
            f"only a parameter can be uncertain; make one of {parser.deviate}(...)"
        )
    timed = parser.uses_time or any(isinstance(parameters[name], Timed) for name in parser.names)
    if timed and time is None:
        raise ExpressionError(f"{text!r} depends on the time, and only a probability can")
    try:
        value = value_of(parser.term, parameters, time or 0.0)
    except ExpressionError:
        raise
    except (ArithmeticError, ValueError) as error:
        raise ExpressionError(f"{text!r} has no finite value") from error
    if not math.isfinite(value):
        raise ExpressionError(f"{text!r} has no finite value")
    if timed:
        return Timed(value, text.strip())
    return Derived(value, text.strip()) if parser.names or parser.deviate else value


def is_uncertain(text: str, parameters: Mapping[str, float]) -> bool:
    """Whether a deviate takes part, directly or through parameters."""
    texts, seen = [text], set()
    for parser in map(_parsed, texts):
        if parser.deviate:
            return True
        for name in parser.names:
            if name not in seen and isinstance(value := parameters[name], Derived):
                seen.add(name)
                texts.append(value.expression)
    return False


def parse(text: str) -> Term:
    """The structure of an expression."""
    return _parsed(text).term


def value_of(term: Term, parameters: Mapping[str, float], time: float = 0.0) -> float:
    """The point value of a term, in which a deviate stands for its mean."""
    if not isinstance(term, tuple):
        return float(parameters[term]) if isinstance(term, str) else term
    name, terms = term
    if name == "switch":
        cases = zip(terms[:-1:2], terms[1::2], strict=True)
        chosen = (case for condition, case in cases if value_of(condition, parameters, time))
        return value_of(next(chosen, terms[-1]), parameters, time)
    values = [value_of(each, parameters, time) for each in terms]
    if name in _OPERATORS:
        return functools.reduce(_OPERATORS[name], values)
    if name in ("neg", "time"):
        return -values[0] if values else time
    from relframe._functions import FUNCTIONS

    try:
        return float(FUNCTIONS[name].call(*values))
    except ValueError as error:
        shown = ", ".join(f"{each:.6g}" for each in values)
        raise ExpressionError(f"{name}({shown}) has no value: {error}") from error


def names_in(text: str) -> list[str]:
    """The parameters that an expression mentions."""
    tokens = _TOKEN.findall(text)
    pairs = zip(tokens, [*tokens[1:], ""], strict=False)
    return [token for token, after in pairs if after != "(" and is_parameter_name(token)]


def in_order(expressions: Mapping[str, str]) -> list[str]:
    """The names, each after those that it mentions. Raises `graphlib.CycleError`."""
    import graphlib

    needs = {
        name: [each for each in names_in(text) if each in expressions]
        for name, text in expressions.items()
    }
    return list(graphlib.TopologicalSorter(needs).static_order())


def at_fixed_time(text: str, time: float) -> str:
    """The expression with a number in place of `time()`."""
    return re.sub(r"\btime\s*\(\s*\)", repr(float(time)), text)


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
    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens: list[str] = _TOKEN.findall(text)[::-1]
        self.names: list[str] = []
        self.deviate = ""
        self.uses_time = False
        self.depth = 0
        self.term = self.sum()
        if self.tokens:
            raise ExpressionError(f"unexpected {self.tokens[-1]!r} in {text!r}")
        level = [self.term]
        for _ in range(DEEPEST_OPERATIONS + 1):
            if not (level := [t for each in level if isinstance(each, tuple) for t in each[1]]):
                return
        raise ExpressionError(f"an expression may be {DEEPEST_OPERATIONS} operations deep at most")

    def take(self, *wanted: str) -> str | None:
        return self.tokens.pop() if self.tokens and self.tokens[-1] in wanted else None

    def nested(self, rule: Callable[[], Term]) -> Term:
        self.depth += 1
        if self.depth > DEEPEST_BRACKETS:
            raise ExpressionError(f"an expression may nest {DEEPEST_BRACKETS} deep at most")
        term = rule()
        self.depth -= 1
        return term

    def chain(self, rule: Callable[[], Term], *symbols: str) -> Term:
        term = rule()
        while symbol := self.take(*symbols):
            terms = [term, rule()]
            while self.take(symbol):
                terms.append(rule())
            term = symbol, tuple(terms)
        return term

    def sum(self) -> Term:
        return self.chain(lambda: self.chain(self.signed, "*", "/"), "+", "-")

    def signed(self) -> Term:
        if sign := self.take("-", "+"):
            term = self.nested(self.signed)
            return ("neg", (term,)) if sign == "-" else term
        base = self.atom()
        return ("^", (base, self.nested(self.signed))) if self.take("^", "**") else base

    def atom(self) -> Term:
        if not self.tokens:
            raise ExpressionError(f"{self.text!r} ends where a number is expected")
        token = self.tokens.pop()
        if token == "(":
            term = self.nested(self.sum)
            self.close()
            return term
        if _IS_NUMBER(token):
            return _literal(token)
        if not is_parameter_name(token):
            raise ExpressionError(f"unexpected {token!r} in {self.text!r}")
        if self.take("("):
            return self.call(token)
        self.names.append(token)
        return token

    def close(self) -> None:
        if not self.take(")"):
            raise ExpressionError(f"a bracket is not closed in {self.text!r}")

    def call(self, name: str) -> Term:
        from relframe._functions import ARITIES, DEVIATES

        if name not in ARITIES:
            raise ExpressionError(f"there is no function {name!r}{did_you_mean(name, ARITIES)}")
        terms = [] if self.tokens[-1:] == [")"] else [self.nested(self.sum)]
        while self.take(","):
            terms.append(self.nested(self.sum))
        self.close()
        if len(terms) not in (counts := ARITIES[name]):
            wanted = ", ".join(map(str, counts[:3])) + (", ..." if len(counts) > 3 else "")
            raise ExpressionError(f"{name} takes {wanted} arguments, not {len(terms)}")
        is_open = name in ("min", "max", "mean") and len(terms) > 2
        if is_open and 0 in terms and _DECIMAL_COMMA.search(self.text):
            # These take any number of arguments, so nothing else would notice one too many.
            raise ExpressionError(f"in {self.text!r}, write a decimal point or a space after '0,'")
        self.uses_time |= name == "time"
        self.deviate = name if name in DEVIATES else self.deviate
        return name, tuple(terms)


_parsed = functools.lru_cache(maxsize=4096)(_Parser)
