"""A model's expressions in PRISM's syntax, with the values that plain floats give them."""

import ast
import math
import operator
import re
from collections.abc import Callable, Container
from typing import NamedTuple

from relframe_prism_export._logic import operand

_TOKEN = re.compile(r"((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|([^\W\d]\w*)|\s+")
_OPERATORS: dict[type, tuple[str, Callable[[float, float], float]]] = {
    ast.Add: ("{} + {}", operator.add),
    ast.Sub: ("{} - {}", operator.sub),
    ast.Mult: ("{} * {}", operator.mul),
    ast.Div: ("{} / {}", operator.truediv),
    ast.Pow: ("pow({}, {})", math.pow),
}


class Arithmetic(NamedTuple):
    text: str
    value: float
    unedited: tuple[str, ...] = ()
    """For each constant beneath it, the condition that it is still as it was written."""
    has_powers: bool = False


def translated(
    expression: str, names: Container[str], parameter: Callable[[str], Arithmetic]
) -> Arithmetic | None:
    """None if it has a word other than those names, or no value in plain floats."""
    if any(word and word not in names for _, word in _TOKEN.findall(expression)):
        return None
    known: dict[str, Arithmetic] = {}

    def rewritten(token: re.Match[str]) -> str:
        if token[2]:
            found = parameter(token[2])
            known[found.text] = found
            return found.text
        # Every number is a double, or Storm would divide whole numbers without a remainder.
        return repr(float(token[1])) if token[1] else " "

    python = _TOKEN.sub(rewritten, expression).replace("^", "**").strip()
    try:
        return _written(ast.parse(python, mode="eval").body, known)
    except (ArithmeticError, ValueError, SyntaxError, RecursionError):
        return None


def _written(node: ast.expr, known: dict[str, Arithmetic]) -> Arithmetic:
    match node:
        case ast.BinOp(left, sign, right):
            form, apply = _OPERATORS[type(sign)]
            first, second = _written(left, known), _written(right, known)
            return Arithmetic(
                form.format(operand(first.text), operand(second.text)),
                apply(first.value, second.value),
                (*dict.fromkeys(first.unedited + second.unedited),),
                first.has_powers or second.has_powers or isinstance(sign, ast.Pow),
            )
        case ast.UnaryOp(ast.USub(), inner):
            found = _written(inner, known)
            return found._replace(text=f"-{operand(found.text)}", value=-found.value)
        case ast.UnaryOp(_, inner):
            return _written(inner, known)
    text = ast.unparse(node)
    return known.get(text) or Arithmetic(text, float(text))
