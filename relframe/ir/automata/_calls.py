"""Checks calls of the model's functions and of the built-in ones, and `spawn`."""

from collections.abc import Sequence

from relframe.ir.automata import _expressions as expressions
from relframe.ir.automata import _quantifiers
from relframe.ir.automata import _syntax as syntax
from relframe.ir.automata import _types as types
from relframe.ir.automata import _values as values
from relframe.ir.automata._code import (
    BINARY_FUNCTIONS,
    RANDOM,
    UNARY_FUNCTIONS,
    Code,
    cell,
    make,
    number,
    put,
    sequence,
)
from relframe.ir.automata._scope import Callee, Process, Scope, Value
from relframe.ir.automata._types import BOOL, DOUBLE, VOID, WIDE, Scalar

_SYNONYMS = {"log": "log10", "abs": "fabs", "normal": "random_normal", "ilogb": "logb"}
_ARGUMENTS = {
    **dict.fromkeys(UNARY_FUNCTIONS, 1),
    **dict.fromkeys(BINARY_FUNCTIONS, 2),
    **RANDOM,
    "fma": 3,
    "assert": 1,
    "exit": 0,
    "numOf": 1,
}
_RESULTS = {"fint": WIDE, "ilogb": WIDE}
_RESULTS |= dict.fromkeys(("isfinite", "isinf", "isnan", "isnormal", "signbit"), BOOL)
BUILT_IN = frozenset((*_ARGUMENTS, *_SYNONYMS))


def call(node: syntax.Call, scope: Scope) -> Value:
    target = node.callee
    if isinstance(target, syntax.Member):
        return _quantifiers.call_in_process(target, node, scope)
    if not isinstance(target, syntax.Name):
        raise scope.error(node.at, "only a function can be called")
    if target.name in BUILT_IN and not isinstance(scope.names.get(target.name), Callee):
        return _built_in(target.name, node, scope)
    callee = scope.find(target.name, target.at)
    if not isinstance(callee, Callee):
        raise scope.error(target.at, f"{target.name!r} is not a function")
    return invoke(callee, target.name, node, scope)


def require_count(name: str, wanted: int, given: Sequence[object], scope: Scope, at: int) -> None:
    if len(given) != wanted:
        message = f"{name} takes {wanted} argument{'s' * (wanted != 1)}, not {len(given)}"
        raise scope.error(at, message)


def invoke(
    callee: Callee, name: str, node: syntax.Call, scope: Scope, instance: int | None = None
) -> Value:
    """Call a function, within the spawned process whose address is in the cell `instance`."""
    require_count(name, len(callee.parameters), node.arguments, scope, node.at)
    arguments = [expressions.check(each, scope) for each in node.arguments]
    callee = _fitted(callee, arguments, scope, node.at)
    scope.effects.draws |= callee.effects.draws
    scope.effects.clocks |= callee.effects.clocks
    for owner in callee.effects.writes:
        written = arguments[owner].owner if isinstance(owner, int) else owner
        scope.effects.writes.add("local" if written is None else written)
    first = min((address for _, address, _ in callee.parameters), default=0)
    size = _cells(callee.parameters)
    # A later argument may call the same function, and overwrite the earlier ones.
    staged = any(argument.code.acts for argument in arguments[1:])
    start = scope.memory.reserve(size) if staged else first
    steps = _passed(callee.parameters, arguments, node.arguments, start - first, scope)
    if staged:
        steps.append(make("copy", number(first), number(start), data=size))
    run = make("call", data=callee.routine, site=scope.site(node.at, name))
    if instance is not None:
        own, saved = scope.memory.self_cell, scope.memory.reserve()
        run = sequence(put(saved, cell(own)), put(own, cell(instance)), run, put(own, cell(saved)))
    if callee.result is VOID:
        return Value(VOID, sequence(*steps, run))
    if isinstance(callee.result, Scalar):
        return Value(callee.result, sequence(*steps, run, cell(callee.result_cell)))
    result = expressions.local(callee.result, scope)
    keep = make("copy", result.code, number(callee.result_cell), data=callee.result.size)
    return result._replace(code=sequence(*steps, run, keep, result.code), constant=True)


def _fitted(callee: Callee, arguments: list[Value], scope: Scope, at: int) -> Callee:
    """A function has a copy for each set of ranges behind its references, so runs pay nothing."""
    declared = tuple(value for value, _, _ in callee.parameters)
    fitted = tuple(
        values.referring(value, argument, scope, at) if reference else value
        for (value, _, reference), argument in zip(callee.parameters, arguments, strict=True)
    )
    return callee if fitted == declared else callee.retyped(fitted)


def _cells(parameters: list[tuple[Value, int, bool]]) -> int:
    return sum(1 if reference else value.type.size for value, _, reference in parameters)


def _passed(
    parameters: list[tuple[Value, int, bool]],
    arguments: list[Value],
    nodes: Sequence[syntax.Expression],
    shift: int,
    scope: Scope,
) -> list[Code]:
    steps = []
    for (parameter, address, reference), argument, node in zip(
        parameters, arguments, nodes, strict=True
    ):
        if reference:
            steps.append(put(address + shift, values.referred(parameter, argument, scope, node.at)))
        else:
            target = parameter._replace(code=number(address + shift))
            steps.append(values.assign(target, argument, scope, node.at))
    return steps


def _dynamic_template(name: str, scope: Scope, at: int) -> Process:
    process = scope.find(name, at)
    if not (isinstance(process, Process) and process.dynamic):
        raise scope.error(at, f"{name!r} is not announced as a dynamic template")
    return process


def spawn(node: syntax.Spawn, scope: Scope) -> Value:
    if scope.role != "update":
        raise scope.error(node.at, "spawn belongs in the update of an edge")
    process = _dynamic_template(node.template, scope, node.at)
    require_count(node.template, len(process.parameters), node.arguments, scope, node.at)
    arguments = [expressions.check(each, scope) for each in node.arguments]
    for (parameter, _, reference), argument in zip(process.parameters, arguments, strict=True):
        if reference and argument.owner != "state":
            message = f"{parameter.name!r} is a reference, so it needs a variable that lasts"
            raise scope.error(node.at, message)
        # All instances share their code, so it cannot check the range of each one's variable.
        if reference and values.referring(parameter, argument, scope, node.at) != parameter:
            message = f"{parameter.name!r} refers to {argument.name!r}, so it needs the same ranges"
            raise scope.error(node.at, message)
    start = scope.memory.reserve(_cells(process.parameters))
    steps = _passed(process.parameters, arguments, node.arguments, start, scope)
    site = scope.site(node.at, process.name)
    return Value(VOID, sequence(*steps, make("spawn", number(start), data=process.name, site=site)))


def _built_in(written: str, node: syntax.Call, scope: Scope) -> Value:
    name, at = _SYNONYMS.get(written, written), node.callee.at
    require_count(written, _ARGUMENTS[name], node.arguments, scope, at)
    site = scope.site(at, written)
    if name == "exit":
        if not (scope.in_spawned and scope.role == "update"):
            raise scope.error(at, "exit() belongs in the update of an edge of a dynamic template")
        return Value(VOID, make("exit"))
    first = node.arguments[0]
    if name == "numOf":
        if not isinstance(first, syntax.Name):
            raise scope.error(at, "numOf takes the name of a dynamic template")
        return Value(WIDE, cell(_dynamic_template(first.name, scope, first.at).address))
    if name == "assert":
        return Value(VOID, make("assert", expressions.condition(first, scope), site=site))
    arguments = [expressions.check(each, scope) for each in node.arguments]
    codes = [values.read(each, scope, at) for each in arguments]
    if name == "fma":
        return Value(DOUBLE, make("+", make("*", *codes[:2]), codes[2]))
    scope.effects.draws |= name in RANDOM
    keeps_whole = written == "abs" and types.is_whole(arguments[0].type)
    return Value(
        WIDE if keeps_whole else _RESULTS.get(written, DOUBLE), make(name, *codes, site=site)
    )
