"""PRISM expressions as text, simplified as they are built.

Only `!`, `&` and `|` connect, and every operand is bracketed, since PRISM and Storm give the
operators different precedence.
"""

from collections.abc import Iterable

TRUE, FALSE = "true", "false"


def truth(value: bool) -> str:
    return TRUE if value else FALSE


def operand(text: str) -> str:
    return text if text.replace(".", "_").replace("_", "a").isalnum() else f"({text})"


def negation(text: str) -> str:
    if text in (TRUE, FALSE):
        return truth(text == FALSE)
    if text.startswith("!") and text[1:].isidentifier():
        return text[1:]
    return f"!{operand(text)}"


def all_of(*terms: str) -> str:
    return _joined(terms, " & ", TRUE, FALSE)


def any_of(*terms: str) -> str:
    return _joined(terms, " | ", FALSE, TRUE)


def _joined(terms: Iterable[str], connective: str, neutral: str, decisive: str) -> str:
    kept = dict.fromkeys(term for term in terms if term != neutral)
    if decisive in kept or any(negation(term) in kept for term in kept):
        return decisive
    if len(kept) < 2:
        return next(iter(kept), neutral)
    return connective.join(map(operand, kept))


def either(condition: str, then: str, otherwise: str) -> str:
    if condition == TRUE or then == otherwise:
        return then
    if condition == FALSE:
        return otherwise
    if then == TRUE:
        return any_of(condition, otherwise)
    if then == FALSE:
        return all_of(negation(condition), otherwise)
    return f"{operand(condition)} ? {operand(then)} : {operand(otherwise)}"


def counted(terms: Iterable[str], relation: str, bound: int) -> str:
    """Whether the number of terms that hold is `>=` or `=` to the bound."""
    listed = list(terms)
    bound -= listed.count(TRUE)
    unknown = [term for term in listed if term not in (TRUE, FALSE)]
    if bound > len(unknown) or (relation == "=" and bound < 0):
        return FALSE
    if bound == len(unknown) and (bound or relation == "="):
        return all_of(*unknown)
    if relation == ">=" and bound <= 1:
        return any_of(*unknown) if bound == 1 else TRUE
    if bound == 0:
        return negation(any_of(*unknown))
    total = " + ".join(f"({operand(term)} ? 1 : 0)" for term in unknown)
    return f"({total}) {relation} {bound}"


def product(*factors: str) -> str:
    return factors[0] if len(factors) == 1 else " * ".join(map(operand, factors))


def assignments(**values: object) -> str:
    """The update that gives each variable its value."""
    return " & ".join(f"({name}' = {operand(str(value))})" for name, value in values.items())
