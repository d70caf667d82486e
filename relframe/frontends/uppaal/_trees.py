"""Builds the IR's syntax trees while the parser reads."""

import itertools
import math
import re
from contextvars import ContextVar
from typing import Any, NamedTuple

from attrs import evolve
from lark import Token, Transformer

from relframe.ir import automata as ir

Parts = list[Any]

_LEVELS = (
    "= += -= *= /= %= &= |= ^= <<= >>=",
    "?",
    "|| xor imply",
    "&&",
    "|",
    "^",
    "&",
    "== !=",
    "< <= > >=",
    "<? >?",
    "<< >>",
    "+ -",
    "* / %",
    "**",
)
_LEVEL = {operator: level for level, row in enumerate(_LEVELS) for operator in row.split()}
_FROM_THE_RIGHT = (_LEVEL["="], _LEVEL["?"])
DECIMAL_COMMA = "a number follows a comma here; write a decimal point, and no separators"
_SPELLINGS = {":=": "=", "and": "&&", "or": "||", "not": "!"}
TIGHT_QUANTIFIERS: ContextVar[frozenset[int]] = ContextVar("tight_quantifiers")
"""The offsets of those, in the text being read, whose body is one operand."""


class Misread(Exception):
    def __init__(self, at: int, message: str) -> None:
        self.at, self.message = at, message


class _Then(NamedTuple):
    token: Token
    value: ir.Expression


class _Bound(NamedTuple):
    token: Token
    variable: ir.Variable


def _at(token: Token) -> int:
    return token.start_pos or 0


def _grouped(row: Parts, lowest: int) -> ir.Expression:
    """Take operands and operators off the end of the reversed row, by precedence."""
    left = _operand(row)
    while row:
        token = row[-1].token if isinstance(row[-1], _Then) else row[-1]
        operator = _SPELLINGS.get(token, str(token))
        if (level := _LEVEL[operator]) < lowest:
            break
        middle = row.pop()
        right = _grouped(row, level + (level not in _FROM_THE_RIGHT))
        if isinstance(middle, _Then):
            left = ir.Operation("?:", (left, middle.value, right), _at(token))
        else:
            left = ir.Operation(operator, (left, right), _at(token))
    return left


def _operand(row: Parts) -> ir.Expression:
    first = row.pop()
    if isinstance(first, _Bound):
        at = _at(first.token)
        body = _operand(row) if at in TIGHT_QUANTIFIERS.get() else _grouped(row, 0)
        return ir.Quantifier(str(first.token), first.variable, body, at)
    if isinstance(first, Token):
        operand = _operand(row)
        return ir.Operation(_SPELLINGS.get(first, str(first)), (operand,), _at(first))
    expression: ir.Expression = first
    return expression


def _flat(parts: Parts) -> tuple[Any, ...]:
    return tuple(each for part in parts for each in (part if isinstance(part, list) else [part]))


def _literal(token: Token) -> ir.Literal:
    if token in ("true", "false"):
        return ir.Literal(token == "true", _at(token))
    value = float(token)
    # 2147483648 is needed to write the least integer.
    too_large = value > 2**31 if token.isdigit() else math.isinf(value)
    if too_large or (value == 0 and re.match("[^eE]*[1-9]", token)):
        raise Misread(_at(token), f"{token} is beyond the range of its type")
    return ir.Literal(int(value) if token.isdigit() else value, _at(token))


class Builder(Transformer[Token, Any]):
    """One method for each rule of the grammar."""

    def declarations(self, parts: Parts) -> tuple[ir.Declaration, ...]:
        return _flat(parts)

    def variables(self, parts: Parts) -> list[ir.Variable]:
        kind, *declarators = parts
        return [ir.Variable(kind, str(name), _at(name), *rest) for name, *rest in declarators]

    def typedef(self, parts: Parts) -> list[ir.Typedef]:
        for shape in parts[0]:
            if shape.initial:
                raise Misread(shape.at, "a type has no initial value")
        return [ir.Typedef(shape) for shape in parts[0]]

    def declarator(self, parts: Parts) -> tuple[Any, ...]:
        return tuple(parts)

    sizes = parameters = select = arguments = declarator

    def braces(self, parts: Parts) -> ir.Braces:
        return ir.Braces(tuple(parts[1:]), _at(parts[0]))

    def function(self, parts: Parts) -> ir.Function:
        result, name, parameters, body = parts
        return ir.Function(result, str(name), parameters, body, _at(name))

    def dynamic(self, parts: Parts) -> ir.Dynamic:
        return ir.Dynamic(str(parts[0]), parts[1], _at(parts[0]))

    def instantiation(self, parts: Parts) -> ir.Instantiation:
        name, parameters, template, arguments = parts
        made_of = self.name([template])
        return ir.Instantiation(str(name), parameters or (), made_of, arguments, _at(name))

    def system_line(self, parts: Parts) -> ir.SystemLine:
        return ir.SystemLine(tuple(self.name([each]) for each in parts[1:]), _at(parts[0]))

    def type(self, parts: Parts) -> Any:
        return evolve(parts[-1], qualifiers=frozenset(map(str, parts[:-1])))

    def plain(self, parts: Parts) -> ir.TypeName:
        return ir.TypeName(str(parts[0]), _at(parts[0]), bounds=tuple(parts[1:]))

    range = plain

    def struct(self, parts: Parts) -> ir.TypeName:
        fields = _flat(parts[1:])
        for field in fields:
            if field.initial:
                raise Misread(field.at, "a field has no initial value of its own")
        return ir.TypeName("struct", _at(parts[0]), fields=fields)

    def parameter(self, parts: Parts) -> ir.Variable:
        kind, ampersand, name, sizes = parts
        return ir.Variable(kind, str(name), _at(name), sizes, reference=ampersand is not None)

    def binding(self, parts: Parts) -> ir.Variable:
        return ir.Variable(parts[1], str(parts[0]), _at(parts[0]))

    def block(self, parts: Parts) -> ir.Block:
        return ir.Block(_flat(parts))

    nothing = block

    def if_statement(self, parts: Parts) -> ir.If:
        return ir.If(parts[0], parts[1], ir.Block(tuple(parts[2:])))

    def while_loop(self, parts: Parts) -> ir.Loop:
        return ir.Loop(parts[1], parts[2], _at(parts[0]))

    def do_loop(self, parts: Parts) -> ir.Loop:
        return ir.Loop(parts[2], parts[1], _at(parts[0]), tests_first=False)

    def for_loop(self, parts: Parts) -> ir.Block:
        token, start, condition, step, body = parts
        rounds = ir.Block((body, step) if step else (body,))
        loop = ir.Loop(condition or ir.Literal(True, _at(token)), rounds, _at(token))
        return ir.Block((start, loop) if start else (loop,))

    def for_each(self, parts: Parts) -> ir.ForEach:
        return ir.ForEach(parts[1], parts[2])

    def return_statement(self, parts: Parts) -> ir.Return:
        return ir.Return(parts[1], _at(parts[0]))

    def expressions(self, parts: Parts) -> Any:
        for part in parts[1:]:
            while isinstance(part, ir.Operation):
                part = part.operands[0]
            # As in C, `x = 0,5` would set x to 0 and then throw the 5 away.
            if isinstance(part, ir.Literal) and not isinstance(part.value, bool):
                raise Misread(part.at, DECIMAL_COMMA)
        return ir.Operation(",", tuple(parts), parts[0].at) if parts[1:] else parts[0]

    def rate(self, parts: Parts) -> Any:
        above, below = parts
        if below is None:
            return above
        real = ir.Operation("*", (ir.Literal(1.0, above.at), above), above.at)
        return ir.Operation("/", (real, below), below.at)

    def expression(self, parts: Parts) -> ir.Expression:
        return _grouped(parts[::-1], 0)

    def then(self, parts: Parts) -> _Then:
        return _Then(*parts)

    def quantifier(self, parts: Parts) -> _Bound:
        return _Bound(*parts)

    def name(self, parts: Parts) -> ir.Name:
        return ir.Name(str(parts[0]), _at(parts[0]))

    def literal(self, parts: Parts) -> ir.Literal:
        return _literal(parts[0])

    count = literal

    def spawn(self, parts: Parts) -> ir.Spawn:
        return ir.Spawn(str(parts[0]), parts[1], _at(parts[0]))

    def element(self, parts: Parts) -> ir.Operation:
        return ir.Operation("[]", tuple(parts), parts[0].at)

    def member(self, parts: Parts) -> ir.Member:
        return ir.Member(parts[0], str(parts[1]), _at(parts[1]))

    def call(self, parts: Parts) -> ir.Call:
        return ir.Call(parts[0], parts[1], parts[0].at)

    def suffixed(self, parts: Parts) -> ir.Operation:
        operand, token = parts
        return ir.Operation("'" if token == "'" else f"x{token}", (operand,), _at(token))

    def bound(self, parts: Parts) -> ir.Bound:
        steps, at_most, limit, runs = parts
        if at_most:
            return ir.Bound(limit, steps is not None, runs=runs)
        if steps or not (isinstance(limit, ir.Operation) and limit.operator == "<="):
            raise Misread(limit.at, "a bound is written <=time, #<=steps or clock<=value")
        return ir.Bound(limit.operands[1], cost=limit.operands[0], runs=runs)

    def chance(self, parts: Parts) -> ir.Chance:
        bound, first, goal = parts
        if isinstance(first, Token):
            return ir.Chance(bound, goal, always=first.type == "ALWAYS")
        return ir.Chance(bound, goal, stay=first)

    def hypothesis(self, parts: Parts) -> ir.Hypothesis:
        return ir.Hypothesis(parts[0], parts[1] == ">=", parts[2])

    def expectation(self, parts: Parts) -> ir.Expectation:
        bound, which, value = parts
        if which not in ("max", "min"):
            raise Misread(_at(which), f"expected max or min, not {str(which)!r}")
        return ir.Expectation(bound, value, which == "max")

    def further(self, parts: Parts) -> Parts:
        return parts

    def traced(self, parts: Parts) -> tuple[tuple[str, ir.Expression], ...]:
        # The parser's caller has the text, and replaces each span by what stands there.
        parts = list(_flat(parts))
        marks = [_at(token) for token in parts[::2]]
        spans = [f"{start + 1}:{end}" for start, end in itertools.pairwise(marks)]
        return tuple(zip(spans, parts[1::2], strict=True))

    def simulation(self, parts: Parts) -> ir.Simulation:
        runs, bound, values, first, second = parts
        if runs and bound.runs:
            raise Misread(runs.at, "the number of runs is given twice")
        goal, keep = (second, first) if second else (first, None)
        return ir.Simulation(evolve(bound, runs=runs or bound.runs), values, goal, keep)
