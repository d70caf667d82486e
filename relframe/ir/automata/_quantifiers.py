"""Checks loops over ranges and over live instances, and looks inside processes."""

from collections.abc import Callable, Iterator

from relframe._errors import did_you_mean
from relframe.ir.automata import _calls, _declarations
from relframe.ir.automata import _expressions as expressions
from relframe.ir.automata import _syntax as syntax
from relframe.ir.automata import _types as types
from relframe.ir.automata import _values as values
from relframe.ir.automata._code import (
    ONE,
    ZERO,
    Code,
    cell,
    joined,
    known,
    make,
    number,
    offset,
    put,
    sequence,
)
from relframe.ir.automata._scope import Callee, Family, Instance, Process, Scope, Value
from relframe.ir.automata._types import BOOL, DOUBLE, WIDE

_MOST_UNROLLED = 100_000


def repeated(
    variable: syntax.Variable, scope: Scope, body: Callable[[Scope], Code], go_on: Code = ONE
) -> Code:
    """A loop that gives the variable each of its values, for as long as `go_on` holds."""
    inner, counter = scope.inner(), scope.memory.reserve()
    process = scope.names.get(variable.type.name)
    if isinstance(process, Process) and process.dynamic:
        address = scope.memory.reserve()
        inner.declare(variable.name, Instance(process, address), variable.at)
        # The instance beyond the last has the address -1.
        found = put(address, make("instance", cell(counter), data=process.name))
        low, test = ZERO, make("<=", ZERO, found)
    else:
        inner.declare(
            variable.name, expressions.bound_name(WIDE, counter, variable.name), variable.at
        )
        low, high = _range(variable, scope)
        test = make("<=", cell(counter), high)
    step = sequence(body(inner), put(counter, make("+", cell(counter), ONE)))
    loop = make("loop", make("and", go_on, test), step, data=True, site=scope.site(variable.at))
    return sequence(put(counter, low), loop)


def _range(variable: syntax.Variable, scope: Scope) -> tuple[Code, Code]:
    if variable.type.name == "int" and variable.type.bounds:
        low, high = (expressions.integer(each, scope) for each in variable.type.bounds)
        return low, high
    kind = _declarations.range_of(variable.type, scope)
    return number(kind.low), number(kind.high)


def quantified(node: syntax.Quantifier, scope: Scope) -> Value:
    if node.kind == "foreach":
        raise scope.error(node.at, "foreach can only begin a value of a simulate query")
    operation = {"forall": "and", "exists": "or", "sum": "+"}[node.kind]
    kinds = []

    def term(inner: Scope) -> Code:
        value = expressions.check(node.body, inner)
        kinds.append(value.type)
        return (values.read if operation == "+" else values.truth)(value, inner, node.at)

    scopes = unrolled(node.variable, scope) if _needs_unrolling(node, scope) else None
    if scopes is not None:
        code = joined(operation, [term(inner) for inner in scopes])
    else:
        total = scope.memory.reserve()

        def step(inner: Scope) -> Code:
            return put(
                total, make("+", cell(total), term(inner)) if operation == "+" else term(inner)
            )

        go_on = {"and": cell(total), "or": make("not", cell(total)), "+": ONE}[operation]
        loop = repeated(node.variable, scope, step, go_on)
        code = sequence(put(total, number(operation == "and")), loop, cell(total))
    if operation != "+":
        return Value(BOOL, code)
    return Value(WIDE if all(map(types.is_whole, kinds)) else DOUBLE, code)


def unrolled(variable: syntax.Variable, scope: Scope) -> Iterator[Scope] | None:
    """A scope for each value, in which the variable is a constant, if the range is fixed."""
    if isinstance(scope.names.get(variable.type.name), Process):
        return None
    low, high = map(known, _range(variable, scope))
    if low is None or high is None or high - low > _MOST_UNROLLED:
        return None

    def binding(value: int) -> Scope:
        inner = scope.inner()
        inner.copies *= len(numbers)
        inner.names[variable.name] = Value(WIDE, number(value), name=variable.name)
        return inner

    numbers = range(int(low), int(high) + 1)
    return map(binding, scope.repeating(numbers, len(numbers), variable.at))


def _needs_unrolling(node: syntax.Quantifier, scope: Scope) -> bool:
    """Processes are picked by constants, and a sum of clocks stays linear only when written out."""
    names = {each.name for each in syntax.within(node.body) if isinstance(each, syntax.Name)}
    return any(
        isinstance(symbol, Family)
        or (node.kind == "sum" and isinstance(symbol, Value) and types.holds(symbol.type, "clock"))
        for symbol in map(scope.names.get, names)
    )


def _in_processes(
    node: syntax.Member, scope: Scope, look: Callable[[Process, int | None], Value]
) -> Value | None:
    """What `look` finds in the process that the owner names, or None if it names none."""
    owner = node.owner
    name = owner.callee if isinstance(owner, syntax.Call) else owner
    symbol = scope.names.get(name.name) if isinstance(name, syntax.Name) else None
    if isinstance(symbol, Instance) and name is owner:
        return look(symbol.process, symbol.cell)
    if isinstance(symbol, Process) and not symbol.dynamic:
        if isinstance(owner, syntax.Call):
            _calls.require_count(symbol.name, 0, owner.arguments, scope, owner.at)
        return look(symbol, None)
    if not isinstance(symbol, Family):
        return None
    example = next(iter(symbol.processes.values())).name
    if not isinstance(owner, syntax.Call):
        raise scope.error(owner.at, f"there are several such processes; name one, as in {example}")
    arguments = [expressions.integer(each, scope) for each in owner.arguments]
    key = tuple(map(known, arguments))
    if key in symbol.processes:
        return look(symbol.processes[key], None)  # type: ignore[index]
    if len(key) != len(next(iter(symbol.processes))) or any(each.acts for each in arguments):
        raise scope.error(owner.at, f"there is no such process; there is {example}, for example")
    # Which process is meant is known only in a run, or it may be one that a condition rules out.
    code, kind = make("assert", ZERO, site=scope.site(owner.at, "there is no such process")), WIDE
    scope.spend(5 * len(symbol.processes), node.at)
    for numbers, process in symbol.processes.items():
        found = look(process, None)
        tests = [make("==", a, number(b)) for a, b in zip(arguments, numbers, strict=True)]
        code = make("choice", joined("and", tests), values.read(found, scope, node.at), code)
        kind = WIDE if types.is_whole(found.type) else DOUBLE
    return Value(kind, code)


def _moved(code: Code, own: Code, other: Code) -> Code:
    """The address of a spawned process's variable, in another instance."""
    if code == own:
        return other
    return code._replace(parts=tuple(_moved(part, own, other) for part in code.parts))


def of_process(node: syntax.Member, scope: Scope) -> Value | None:
    """A location or a variable of a process, or None if the owner is no process."""

    def look(process: Process, instance: int | None) -> Value:
        if node.name in process.locations:
            here = cell(process.address) if instance is None else make("load", cell(instance))
            return Value(BOOL, make("==", here, number(process.locations[node.name])))
        member = process.members.get(node.name)
        if not isinstance(member, Value):
            hint = did_you_mean(node.name, [*process.locations, *process.members])
            message = f"{process.name} has no location or variable {node.name!r}{hint}"
            raise scope.error(node.at, message)
        if instance is None:
            return member
        return member._replace(
            code=_moved(member.code, cell(scope.memory.self_cell), cell(instance))
        )

    return _in_processes(node, scope, look)


def call_in_process(node: syntax.Member, call: syntax.Call, scope: Scope) -> Value:
    def look(process: Process, instance: int | None) -> Value:
        callee = process.members.get(node.name)
        if not isinstance(callee, Callee):
            raise scope.error(node.at, f"{process.name} has no function {node.name!r}")
        return _calls.invoke(callee, node.name, call, scope, instance)

    if found := _in_processes(node, scope, look):
        return found
    expressions.check(node.owner, scope)
    raise scope.error(node.at, "only a process has functions")


def serial_number(instance: Instance) -> Code:
    """Counts the instances of one template in the order that they were spawned, from 1."""
    return make("load", offset(cell(instance.cell), 1))
