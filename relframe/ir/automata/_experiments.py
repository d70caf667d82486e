"""Checks a query against a system, and says what each run must watch."""

import math
from typing import NamedTuple

from relframe._errors import ModelError, Unsupported
from relframe.ir.automata import _expressions as expressions
from relframe.ir.automata import _quantifiers as quantifiers
from relframe.ir.automata import _queries as queries
from relframe.ir.automata import _syntax as syntax
from relframe.ir.automata._code import ONE, ZERO, Code, make, number, sequence
from relframe.ir.automata._scope import Instance, Scope, TooLarge, deep_recursion
from relframe.ir.automata._system import System

REACHED, MISSED = 1, 2


class Experiment(NamedTuple):
    """How far each run goes, and what is noted of it."""

    time: float = math.inf
    steps: float = math.inf
    within: Code = ONE
    """The run ends when this no longer holds."""
    cost: Code | None = None
    """The clock that bounds the run, if time and steps do not."""
    limit: float = math.inf
    runs: int | None = None
    verdict: Code = ZERO
    """`REACHED` or `MISSED` ends the run, and 0 lets it go on."""
    negated: bool = False
    """The query asks for the chance that the verdict is not `REACHED`."""
    observe: Code = ZERO
    series: tuple[str, ...] = ()
    """The name of each series that `observe` emits."""
    filters: bool = False
    """Only the traces of runs with a verdict are kept."""


class Plan(NamedTuple):
    """A checked query."""

    formula: queries.Formula
    experiments: list[Experiment]
    """Two for a comparison of probabilities, and otherwise one."""
    number: float | None = None
    """The threshold of a hypothesis, or how many runs a simulation keeps."""


def plan(system: System, query: queries.Query) -> Plan:
    """Raises `ModelError` if the query is wrong, and `Unsupported` if it is not answered."""
    formula, label = query.label.tree, query.label
    if isinstance(formula, queries.Declined):
        raise Unsupported(formula.reason, label.where)
    if isinstance(formula, queries.Malformed):
        raise ModelError([label.problem(formula.at, formula.reason)])
    scope = system.scope.within(label, "query")
    spent = scope.findings.operations
    try:
        with deep_recursion():
            checked = _plan(formula, scope)
    except TooLarge as error:
        raise ModelError([error.problem]) from None
    finally:
        scope.findings.operations = spent
    if scope.effects.draws:
        raise Unsupported("a query cannot draw random numbers", label.where)
    expressions.require_pure(scope.effects, scope)
    return checked


def _plan(
    formula: queries.Chance | queries.Hypothesis | queries.Expectation | queries.Simulation,
    scope: Scope,
) -> Plan:
    if isinstance(formula, queries.Chance):
        return Plan(formula, [_chance(formula, scope)])
    if isinstance(formula, queries.Hypothesis):
        first, other = _chance(formula.chance, scope), formula.other
        if isinstance(other, queries.Chance):
            return Plan(formula, [first, _chance(other, scope)])
        threshold = _constant(other, scope)
        if not 0 <= threshold <= 1:
            raise scope.error(
                other.at, f"a probability lies from 0 to 1, and this is {threshold:g}"
            )
        return Plan(formula, [first], threshold)
    bounded = _bounded(formula.bound, scope)
    if isinstance(formula, queries.Expectation):
        observe = make("emit", expressions.numeric(formula.value, scope), ZERO, data=0)
        return Plan(formula, [bounded._replace(observe=observe)])
    names: list[str] = []
    observe = sequence(*[_emitted(name, node, ZERO, scope, names) for name, node in formula.values])
    verdict = expressions.condition(formula.goal, scope) if formula.goal else ZERO
    experiment = bounded._replace(observe=observe, series=tuple(names), verdict=verdict)
    experiment = experiment._replace(filters=formula.goal is not None)
    return Plan(formula, [experiment], _count(formula.keep, scope))


def _constant(node: syntax.Expression, scope: Scope) -> float:
    return expressions.constant(expressions.numeric(node, scope), scope, node.at)


def _count(node: syntax.Expression | None, scope: Scope) -> int | None:
    if node is None:
        return None
    count = _constant(node, scope)
    if count < 1 or not count.is_integer():
        raise scope.error(node.at, f"expected a number of runs, not {count:g}")
    return int(count)


def _bounded(bound: queries.Bound, scope: Scope) -> Experiment:
    limit = _constant(bound.limit, scope)
    experiment = Experiment(limit=limit, runs=_count(bound.runs, scope))
    if bound.cost is not None:
        cost = expressions.numeric(bound.cost, scope)
        return experiment._replace(cost=cost, within=make("<=", cost, number(limit)))
    if limit < 0:
        raise scope.error(bound.limit.at, f"a bound cannot be negative, and this is {limit:g}")
    if bound.counts_steps:
        return experiment._replace(steps=math.floor(limit))
    return experiment._replace(time=limit)


def _chance(chance: queries.Chance, scope: Scope) -> Experiment:
    verdict = expressions.condition(chance.goal, scope)
    if chance.always:
        verdict = make("not", verdict)
    elif chance.stay is not None:
        otherwise = make("choice", expressions.condition(chance.stay, scope), ZERO, number(MISSED))
        verdict = make("choice", verdict, number(REACHED), otherwise)
    return _bounded(chance.bound, scope)._replace(verdict=verdict, negated=chance.always)


def _emitted(
    name: str, node: syntax.Expression, serial: Code, scope: Scope, names: list[str]
) -> Code:
    if not (isinstance(node, syntax.Quantifier) and node.kind == "foreach"):
        names.append(name)
        return make("emit", expressions.numeric(node, scope), serial, data=len(names) - 1)
    variable, body = node.variable, node.body
    scopes = quantifiers.unrolled(variable, scope)
    if scopes is not None:
        parts = []
        for inner in scopes:
            value = _constant(syntax.Name(variable.name, variable.at), inner)
            parts.append(_emitted(f"{name} [{value:.0f}]", body, serial, inner, names))
        return sequence(*parts)

    def each(inner: Scope) -> Code:
        instance = inner.names[variable.name]
        if not isinstance(instance, Instance) or serial is not ZERO:
            raise scope.error(node.at, "foreach takes a fixed range, or one dynamic template")
        return _emitted(name, body, quantifiers.serial_number(instance), inner, names)

    return quantifiers.repeated(variable, scope, each)
