"""Checks types, variables and functions, and gives each variable its cells."""

import functools
from collections.abc import Iterator, Sequence

from attrs import evolve

from relframe._limits import MOST_CELLS
from relframe.ir.automata import _expressions as expressions
from relframe.ir.automata import _quantifiers
from relframe.ir.automata import _syntax as syntax
from relframe.ir.automata import _types as types
from relframe.ir.automata import _values as values
from relframe.ir.automata._code import (
    ZERO,
    Code,
    Routine,
    cell,
    known,
    make,
    number,
    offset,
    sequence,
)
from relframe.ir.automata._constants import Evaluator, NotConstant
from relframe.ir.automata._scope import Callee, Scope, Value
from relframe.ir.automata._types import Array, Scalar, Struct, Type


def _constant_integer(node: syntax.Expression, scope: Scope) -> int:
    return int(expressions.constant(expressions.integer(node, scope), scope, node.at))


def named_type(node: syntax.TypeName, scope: Scope) -> Type:
    if node.name == "struct":
        names = [each.name for each in node.fields]
        if len(set(names)) < len(names):
            raise scope.error(node.at, "two fields of the struct have one name")
        # Fields that share a type check it once, or the work would double at every level.
        distinct = {id(each.type): each.type for each in node.fields}
        kinds = {key: named_type(_qualified(each, node), scope) for key, each in distinct.items()}
        return Struct(tuple((f.name, _sized(kinds[id(f.type)], f, scope)) for f in node.fields))
    if node.bounds:
        bounds = [_constant_integer(each, scope) for each in node.bounds]
        low, high = bounds if node.name == "int" else (0, bounds[0] - 1)
        if low > high:
            raise scope.error(node.at, f"the range [{low}, {high}] is empty")
        return Scalar("int", low, high, ranged=True)
    kind = scope.find(node.name, node.at)
    if not isinstance(kind, Scalar | Array | Struct):
        raise scope.error(node.at, f"{node.name!r} is not a type")
    if marks := node.qualifiers & {"urgent", "broadcast"}:
        if not (isinstance(kind, Scalar) and kind.kind == "chan"):
            raise scope.error(node.at, f"only a channel can be {min(marks)}")
        urgent, broadcast = "urgent" in marks or kind.urgent, "broadcast" in marks or kind.broadcast
        return evolve(kind, urgent=urgent, broadcast=broadcast)
    if "const" not in node.qualifiers:
        return kind
    scope.spend(kind.size if isinstance(kind, Struct) else 0, node.at)
    return _widened(kind)


def _qualified(inner: syntax.TypeName, outer: syntax.TypeName) -> syntax.TypeName:
    return evolve(inner, qualifiers=inner.qualifiers | (outer.qualifiers & {"const"}))


def _widened(kind: Type) -> Type:
    """The default range of `int` does not bind constants."""
    if isinstance(kind, Array):
        return evolve(kind, element=_widened(kind.element))
    if isinstance(kind, Struct):
        return Struct(tuple((name, _widened(each)) for name, each in kind.fields))
    return types.WIDE if kind is types.INT else kind


def range_of(node: syntax.TypeName, scope: Scope) -> Scalar:
    kind = named_type(node, scope)
    if not (isinstance(kind, Scalar) and kind.ranged):
        raise scope.error(node.at, f"expected a range such as int[0,3], not {kind}")
    return kind


def type_of(variable: syntax.Variable, scope: Scope) -> Type:
    return _sized(named_type(variable.type, scope), variable, scope)


def _sized(kind: Type, variable: syntax.Variable, scope: Scope) -> Type:
    if kind is types.VOID:
        raise scope.error(variable.at, "only a function can be void")
    for size in reversed(variable.sizes):
        if isinstance(size, syntax.Name) and isinstance(scope.names.get(size.name), Scalar):
            size = syntax.TypeName(size.name, size.at)
        if isinstance(size, syntax.TypeName):
            indices = range_of(size, scope)
            kind = Array(kind, indices.low, indices.high - indices.low + 1)
        elif (count := _constant_integer(size, scope)) >= 0:
            kind = Array(kind, 0, count)
        else:
            raise scope.error(size.at, f"an array cannot have {count} elements")
    if kind.size + scope.memory.size > MOST_CELLS:
        raise scope.error(variable.at, f"the variables take more than {MOST_CELLS:,} cells")
    return kind


def is_constant(variable: syntax.Variable) -> bool:
    return "const" in variable.type.qualifiers


def _initial_parts(
    kind: Type, node: syntax.Expression, scope: Scope, start: int = 0
) -> Iterator[tuple[int, Type, Value, int]]:
    """The offset, type, value and position of each part that an initialiser gives."""
    if not isinstance(node, syntax.Braces):
        yield start, kind, expressions.check(node, scope), node.at
        return
    if isinstance(kind, Scalar):
        raise scope.error(node.at, f"braces cannot initialise {kind}")
    count = kind.count if isinstance(kind, Array) else len(kind.fields)
    if count != len(node.items):
        raise scope.error(node.at, f"expected {count} values, not {len(node.items)}")
    for (cells, child), item in zip(types.children(kind), node.items, strict=True):
        yield from _initial_parts(child, item, scope, start + cells)


def _initial_cells(
    target: Value, parts: Sequence[tuple[int, Type, Value, int]], scope: Scope
) -> list[float] | None:
    """The cells that the parts give, or None if they are known only in a run."""
    cells = types.blank(target.type)
    for start, kind, value, at in parts:
        scope.spend(kind.size, at)
        evaluator = Evaluator(scope)
        try:
            if isinstance(kind, Scalar):
                numbers = [evaluator.value(values.converted(value, kind, scope, at))]
            else:
                values.require_shape(kind, value, scope, at)
                address = evaluator.value(value.code)
                numbers = [evaluator.read(address + inner) for inner, _ in types.leaves(kind)]
        except NotConstant:
            return None
        for (inner, leaf), each in zip(types.leaves(kind, start), numbers, strict=True):
            if types.is_whole(leaf) and not leaf.low <= each <= leaf.high:
                message = f"{target.name!r} cannot start at {each:.0f}"
                raise scope.error(at, f"{message}, outside its range [{leaf.low}, {leaf.high}]")
            cells[inner] = each
    return cells


class Storage:
    """Where the variables of the network, of a process or of a dynamic template go."""

    def __init__(self, scope: Scope, instance: list[float] | None = None) -> None:
        self._memory = scope.memory
        self.instance = instance
        """The cells of a newly spawned process."""
        self.start: list[Code] = []
        """Gives the variables the initial values that are known only in a run."""

    def place(self, value: Value, cells: list[float]) -> Value:
        if self.instance is None:
            return value._replace(code=number(self._memory.variables(cells)), owner="state")
        address = offset(cell(self._memory.self_cell), len(self.instance))
        self.instance += cells
        return value._replace(code=address, owner="instance")

    def variable(
        self, value: Value, parts: Sequence[tuple[int, Type, Value, int]], scope: Scope
    ) -> Value:
        cells = _initial_cells(value, parts, scope)
        if cells is not None and value.constant:
            if isinstance(value.type, Scalar):
                return value._replace(code=number(cells[0]))
            return value._replace(code=number(self._memory.constants(cells)), owner="local")
        value = self.place(value, cells or types.blank(value.type))
        if cells is None:
            self.start += _assignments(value, parts, scope)
        elif self.instance is not None and types.holds(value.type, "clock"):
            # A spawned process's clocks start when it does.
            scope.spend(len(cells), 0)
            self.start += [
                make("set_clock", offset(value.code, inner), number(cells[inner]))
                for inner, leaf in types.leaves(value.type)
                if leaf.kind == "clock"
            ]
        return value


def _assignments(
    target: Value, parts: Sequence[tuple[int, Type, Value, int]], scope: Scope
) -> list[Code]:
    return [
        values.assign(values.part(target, start, kind), value, scope, at)
        for start, kind, value, at in parts
    ]


def _unplaced(
    node: syntax.Variable, scope: Scope
) -> tuple[Value, list[tuple[int, Type, Value, int]]]:
    scope.spend(1, node.at)
    value = Value(type_of(node, scope), ZERO, None, is_constant(node), node.name)
    if value.constant and (node.initial is None or types.holds(value.type, "clock", "chan")):
        raise scope.error(node.at, f"the constant {node.name!r} needs a number for a value")
    return value, list(_initial_parts(value.type, node.initial, scope)) if node.initial else []


def declare(node: syntax.Declaration, scope: Scope, storage: Storage) -> None:
    """A declaration of the network or of a template."""
    scope = scope.within(scope.label)
    if isinstance(node, syntax.Variable):
        value = storage.variable(*_unplaced(node, scope), scope)
        scope.declare(node.name, value, node.at)
        if scope.effects.draws and storage.instance is None:
            message = f"the initial value of {node.name!r} is drawn anew for each run"
            scope.findings.warnings.append(str(scope.label.problem(node.at, message)))
    elif isinstance(node, syntax.Typedef):
        scope.declare(node.shape.name, type_of(node.shape, scope), node.shape.at)
    elif isinstance(node, syntax.Function):
        scope.declare(node.name, _function(node, scope), node.at)
    else:
        raise scope.error(node.at, "this belongs in the global or the system declarations")


def signature(nodes: Sequence[syntax.Variable], scope: Scope) -> list[tuple[Value, int, bool]]:
    """Each parameter, its offset among the cells of them all, and whether it is a reference."""
    parameters, size = [], 0
    for node in nodes:
        value = Value(type_of(node, scope), ZERO, "local", is_constant(node), node.name)
        # A channel has no value to copy, so it is a reference whether it says so or not.
        reference = node.reference or types.holds(value.type, "chan")
        if types.holds(value.type, "clock") and not reference:
            raise scope.error(node.at, "a clock is passed by reference: write clock &name")
        parameters.append((value, size, reference))
        size += 1 if reference else value.type.size
    return parameters


def _function(node: syntax.Function, outer: Scope, fitted: Sequence[Value] = ()) -> Callee:
    """`fitted` replaces the parameters as they are declared."""
    scope = outer.within(outer.label, "function").inner()
    result = named_type(node.result, scope)
    if types.holds(result, "clock", "chan"):
        raise scope.error(node.at, "a function cannot return a clock or a channel")
    scope.result = result, scope.memory.reserve(result.size)
    shapes = signature(node.parameters, scope)
    start = scope.memory.reserve(sum(1 if ref else each.type.size for each, _, ref in shapes))
    parameters = []
    for position, (value, cells, reference) in enumerate(shapes):
        address = start + cells
        value = (fitted[position] if fitted else value)._replace(code=number(address))
        if reference:
            value = value._replace(code=cell(address), owner=position)
        scope.declare(value.name, value, node.parameters[position].at)
        parameters.append((value, address, reference))
    if _calls_itself(node):
        raise scope.error(node.at, f"{node.name!r} calls itself, and functions cannot recurse")
    body = _statement(node.body, scope)
    if result is not types.VOID:
        site = scope.site(node.at, f"{node.name} ends without returning a value")
        body = sequence(body, make("assert", ZERO, site=site))
    home = outer.as_it_is_now()
    retyped = functools.cache(lambda fitted: _function(node, home(), fitted))
    return Callee(Routine(body), parameters, *scope.result, scope.effects, retyped)


def _calls_itself(node: syntax.Function) -> bool:
    return any(
        isinstance(each, syntax.Call)
        and isinstance(each.callee, syntax.Name)
        and each.callee.name == node.name
        for each in syntax.within(node.body)
    )


def _statement(node: syntax.Statement, scope: Scope) -> Code:
    scope.findings.operations += 1
    match node:
        case syntax.Block():
            inner = scope.inner()
            return sequence(*[_statement(each, inner) for each in node.statements])
        case syntax.Variable():
            return _local(node, scope)
        case syntax.Typedef():
            scope.declare(node.shape.name, type_of(node.shape, scope), node.shape.at)
            return ZERO
        case syntax.If():
            test = expressions.condition(node.condition, scope)
            branches = (_statement(each, scope) for each in (node.then, node.otherwise))
            return make("choice", test, *branches)
        case syntax.Loop():
            parts = expressions.condition(node.condition, scope), _statement(node.body, scope)
            return make("loop", *parts, data=node.tests_first, site=scope.site(node.at))
        case syntax.ForEach(body=body):
            return _quantifiers.repeated(
                node.variable, scope, lambda inner: _statement(body, inner)
            )
        case syntax.Return():
            return _return(node, scope)
    return expressions.check(node, scope).code


def _return(node: syntax.Return, scope: Scope) -> Code:
    kind, address = scope.result
    if (node.value is None) != (kind is types.VOID):
        raise scope.error(node.at, f"the function returns {kind}")
    if node.value is None:
        return make("return")
    result = Value(kind, number(address), "local", name="the result")
    store = values.assign(result, expressions.check(node.value, scope), scope, node.at)
    return sequence(store, make("return"))


def _local(node: syntax.Variable, scope: Scope) -> Code:
    value, parts = _unplaced(node, scope)
    if types.holds(value.type, "clock", "chan"):
        raise scope.error(node.at, "a function cannot declare a clock or a channel")
    if value.constant and isinstance(value.type, Scalar):
        code = values.converted(parts[0][2], value.type, scope, node.at)
        if known(code) is not None and not values.limits(value.type, code):
            scope.declare(node.name, value._replace(code=code), node.at)
            return ZERO
    value = expressions.local(value.type, scope, node.name)._replace(constant=value.constant)
    scope.declare(node.name, value, node.at)
    if parts:
        return sequence(*_assignments(value, parts, scope))
    cells = types.blank(value.type)
    if isinstance(value.type, Scalar):
        return make("store", value.code, number(cells[0]))
    return make("copy", value.code, number(scope.memory.constants(cells)), data=len(cells))
