"""The syntax of expressions: from text to a term, and back. Nothing is run as Python."""

import functools
import math
import re
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple, TypeAlias

from relframe._errors import did_you_mean
from relframe._limits import DEEPEST_BRACKETS, DEEPEST_OPERATIONS

NUMBER = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
# The vowel signs and accents of many scripts are not letters to `\w`.
NAME = r"[^\W\d][\w\u0300-\u036f\u0591-\u05c7\u064b-\u065f\u0900-\u0eff]*"
_TOKEN = re.compile(rf"{NUMBER}|{NAME}|\*\*|\S")
_DECIMAL_COMMA = re.compile(r"(?<![\w.])0,[0-9]")
is_number = re.compile(rf"[-+]?{NUMBER}").fullmatch
is_parameter_name = re.compile(NAME).fullmatch

_ANY, _ODD = range(1, 10**6), range(1, 10**6, 2)
_OF_ONE = "abs acos asin atan ceil cos cosh exp floor log log10 not sin sinh sqrt tan tanh"
DEVIATES = {
    **dict.fromkeys(("uniform", "normal", "exp_normal", "gamma", "beta"), range(2, 3)),
    "lognormal": range(2, 4),
    "histogram": _ODD[1:],
}
_ARITIES = {
    **dict.fromkeys(("time", "pi"), (0,)),
    **dict.fromkeys(_OF_ONE.split(), (1,)),
    **dict.fromkeys(("eq", "ne", "lt", "le", "gt", "ge", "mod", "exponential"), (2,)),
    **dict.fromkeys(("glm", "weibull"), (4,)),
    **dict.fromkeys(("min", "max", "mean", "and", "or"), _ANY),
    "periodic_test": (4, 5, 11),
    "switch": _ODD,
    **DEVIATES,
}
_BINDING = {"+": 1, "-": 1, "*": 2, "/": 2, "neg": 3, "^": 4}


class ExpressionError(ValueError):
    """An expression that is malformed or has no value."""


class Literal(NamedTuple):
    """A decimal number, with all the digits that were written."""

    text: str


class Call(NamedTuple):
    """A function, `neg`, or an operator. `+ - * /` take any number of operands, from the left."""

    name: str
    arguments: tuple["Term", ...] = ()


Term: TypeAlias = Literal | str | Call
"""A plain string is the name of a parameter."""
TIME = Call("time")


def literal(text: str) -> Literal:
    """The number, if a float can come near it."""
    value = float(text)
    if math.isinf(value) or (value == 0 and re.search("[1-9]", re.split("[eE]", text)[0])):
        raise ExpressionError(f"{text} is beyond the range of floating-point numbers")
    return Literal(text)


def call(name: str, *arguments: Term) -> Call:
    """The function with these arguments, if it takes so many."""
    if len(arguments) not in (counts := _ARITIES[name]):
        wanted = ", ".join(map(str, counts[:3])) + (", ..." if len(counts) > 3 else "")
        raise ExpressionError(f"{name} takes {wanted} arguments, not {len(arguments)}")
    return Call(name, arguments)


@functools.lru_cache(maxsize=4096)
def parse(text: str) -> Term:
    """The structure of `+ - * / ^`, brackets and functions over numbers and parameters."""
    if is_number(text):
        return literal(text)
    if re.fullmatch(r"[-+]?[0-9.]*,[0-9]+(?:[eE][-+]?[0-9]+)?", text):
        raise ExpressionError(f"{text!r} has a comma; write a decimal point, and no separators")
    if found := re.fullmatch(r"\s*([0-9]\.[0-9]*)([-+])([0-9]{1,2})\s*", text):
        # Older reliability data leave the E out of an exponent.
        power, sum_ = "{}e{}{}".format(*found.groups()), " ".join(found.groups())
        raise ExpressionError(f"{text!r} is ambiguous; write {power}, or {sum_} with spaces")
    return _Parser(text).whole()


def text_of(term: Term, binding: int = 0) -> str:
    """Text that parses to the same value, in brackets unless it binds at least so tightly."""
    if isinstance(term, str):
        return term if is_parameter_name(term) else f"({term})"
    if isinstance(term, Literal):
        text, own = term.text, _BINDING["neg"] if term.text[0] in "+-" else binding
    elif (own := _BINDING.get(term.name, 0)) == 0:
        return f"{term.name}({', '.join(map(text_of, term.arguments))})"
    elif term.name == "neg":
        text = f"-{text_of(term.arguments[0], own + 1)}"
    else:
        first, *others = term.arguments
        texts = [text_of(first, own + (term.name == "^")), *(text_of(x, own + 1) for x in others)]
        text = f" {term.name} ".join(texts)
    return f"({text})" if own < binding else text


def subterms(term: Term) -> Iterator[Term]:
    """The term and all within it, in the order of writing."""
    stack = [term]
    while stack:
        yield (each := stack.pop())
        if isinstance(each, Call):
            stack += each.arguments[::-1]


def names_in(term: Term) -> list[str]:
    """The parameters that a term mentions."""
    return [each for each in subterms(term) if isinstance(each, str)]


def rewritten(term: Term, change: Callable[[Call], Term]) -> Term:
    """The term with every call changed, the innermost first."""
    if not isinstance(term, Call):
        return term
    return change(Call(term.name, tuple(rewritten(each, change) for each in term.arguments)))


def in_order(terms: Mapping[str, Term]) -> list[str]:
    """The names, each after those that its term mentions. Raises `graphlib.CycleError`."""
    import graphlib

    needs = {name: [x for x in names_in(term) if x in terms] for name, term in terms.items()}
    return list(graphlib.TopologicalSorter(needs).static_order())


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens: list[str] = _TOKEN.findall(text)[::-1]
        self.depth = 0

    def whole(self) -> Term:
        term = self.sum()
        if self.tokens:
            raise ExpressionError(f"unexpected {self.tokens[-1]!r} in {self.text!r}")
        level = [term]
        for _ in range(DEEPEST_OPERATIONS + 1):
            if not (level := [t for x in level if isinstance(x, Call) for t in x.arguments]):
                return term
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
            term = Call(symbol, tuple(terms))
        return term

    def sum(self) -> Term:
        return self.chain(lambda: self.chain(self.signed, "*", "/"), "+", "-")

    def signed(self) -> Term:
        if sign := self.take("-", "+"):
            term = self.nested(self.signed)
            return Call("neg", (term,)) if sign == "-" else term
        base = self.atom()
        return Call("^", (base, self.nested(self.signed))) if self.take("^", "**") else base

    def atom(self) -> Term:
        if not self.tokens:
            raise ExpressionError(f"{self.text!r} ends where a number is expected")
        token = self.tokens.pop()
        if token == "(":
            term = self.nested(self.sum)
            self.close()
            return term
        if is_number(token):
            return literal(token)
        if not is_parameter_name(token):
            raise ExpressionError(f"unexpected {token!r} in {self.text!r}")
        return self.call(token) if self.take("(") else token

    def close(self) -> None:
        if not self.take(")"):
            raise ExpressionError(f"a bracket is not closed in {self.text!r}")

    def call(self, name: str) -> Term:
        if name not in _ARITIES:
            raise ExpressionError(f"there is no function {name!r}{did_you_mean(name, _ARITIES)}")
        terms = [] if self.tokens[-1:] == [")"] else [self.nested(self.sum)]
        while self.take(","):
            terms.append(self.nested(self.sum))
        self.close()
        is_open = name in ("min", "max", "mean") and len(terms) > 2
        if is_open and Literal("0") in terms and _DECIMAL_COMMA.search(self.text):
            # These take any number of arguments, so nothing else would notice one too many.
            raise ExpressionError(f"in {self.text!r}, write a decimal point or a space after '0,'")
        return call(name, *terms)
