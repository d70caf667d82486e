"""The numbers that expressions over named parameters stand for."""

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from relframe._errors import UsageError, did_you_mean
from relframe._terms import (
    DEVIATES,
    TIME,
    Call,
    ExpressionError,
    Literal,
    Term,
    names_in,
    parse,
    subterms,
    text_of,
)
from relframe.ir._numbers import NEAR_ONE, Derived, Timed, complemented, derived, term_of

if TYPE_CHECKING:
    from relframe._evaluation import Evaluator

# A decimal of so many digits is the shortest one that gives its float.
_SAFE_DIGITS = 15


class Scope:
    """Parameters and a time. Parameters may be added, but one that is `Derived` must stay."""

    def __init__(self, parameters: Mapping[str, float], time: float | None = None) -> None:
        self.parameters = parameters
        self.time = time
        self._evaluator: Evaluator | None = None

    def number(self, term: Term, text: str = "", *, parameter: bool = False) -> float:
        """The value of a term, which the user wrote as `text`.

        It is `Timed` if the time takes part, and `Derived` if a parameter or a deviate does. Only
        a `parameter` may hold a deviate. It is `Derived` also if a float would lose digits of it,
        so that its users can work with all of them.
        """
        if isinstance(term, Literal):
            value = float(term.text)
            if _tells_all(value, term.text) or not (parameter or NEAR_ONE < value <= 1):
                return value
        if (kind := self.kind(term, text, parameter=parameter)) and isinstance(term, str):
            return derived(kind, self.parameters[term], term, text)
        if self._evaluator is None:
            from relframe._evaluation import Evaluator

            self._evaluator = Evaluator(self.parameters, self.time or 0.0)
        value = self._evaluator.rounded(term, text)
        is_near_one = NEAR_ONE < value <= 1
        if is_near_one:
            rest = self._evaluator.rounded(Call("-", (Literal("1"), term)), text)
            value = complemented(value, rest)
        if kind or ((parameter or is_near_one) and not self._evaluator.equals(term, value)):
            return derived(kind or Derived, value, term, text)
        return value

    def kind(self, term: Term, text: str = "", *, parameter: bool = False) -> type[Derived] | None:
        """What sort of number the term gives, if not a plain one. It must be allowed here."""
        is_derived = is_timed = False
        for each in subterms(term):
            if isinstance(each, str):
                if each not in self.parameters:
                    hint = did_you_mean(each, self.parameters)
                    raise ExpressionError(f"{each!r} is neither a number nor a parameter{hint}")
                is_derived, is_timed = True, is_timed or isinstance(self.parameters[each], Timed)
            elif isinstance(each, Call) and each.name in DEVIATES:
                if not parameter:
                    message = f"only a parameter can be uncertain; make one of {each.name}(...)"
                    raise ExpressionError(message)
                is_derived = True
            elif each == TIME:
                is_timed = True
        if is_timed and self.time is None:
            shown = text or text_of(term)
            raise ExpressionError(f"{shown!r} depends on the time, and only a probability can")
        return Timed if is_timed else Derived if is_derived else None


def evaluate(text: str, parameters: Mapping[str, float], *, in_full: bool = False) -> float:
    """The value of an expression in which neither the time nor a deviate takes part.

    With `in_full`, it keeps the digits that a float would lose, as a parameter does.
    """
    scope, term = Scope(parameters), parse(text)
    if in_full:
        scope.kind(term, text)
    return scope.number(term, text.strip(), parameter=in_full)


def as_written(text: str) -> float:
    """A decimal number, which remembers its text if the float does not tell all."""
    value = float(text)
    return value if _tells_all(value, text) else Derived(value, text)


def _tells_all(value: float, text: str) -> bool:
    is_whole = len(text) <= _SAFE_DIGITS or text == repr(value) or not math.isfinite(value)
    return is_whole and not NEAR_ONE < value < 1


def override(value: float) -> Term:
    """The term for a value that the user gives a parameter. It follows no other parameter."""
    varies = isinstance(value, Timed) or names_in(term_of(value)) or is_uncertain(value, {})
    return term_of(float(value) if varies else value)


def is_uncertain(number: float, parameters: Mapping[str, float]) -> bool:
    """Whether a deviate takes part, directly or through parameters."""
    terms, seen = [term_of(number)], set()
    for term in terms:
        if any(isinstance(each, Call) and each.name in DEVIATES for each in subterms(term)):
            return True
        for name in names_in(term):
            if name not in seen and name in parameters:
                seen.add(name)
                terms.append(term_of(parameters[name]))
    return False


def check_overrides(overrides: Iterable[str], declared: Iterable[str], file: str) -> None:
    """Refuse to set a parameter that the model does not have."""
    known = list(declared)
    for name in overrides:
        if name not in known:
            hint = did_you_mean(name, known) or f"; it has {', '.join(known) or 'none'}"
            raise UsageError(f"{file} has no parameter {name!r}{hint}")
