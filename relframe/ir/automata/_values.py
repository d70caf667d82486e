"""Reading, converting and assigning checked values."""

from relframe.ir.automata import _types as types
from relframe.ir.automata._code import (
    COMPARISONS,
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
from relframe.ir.automata._scope import Scope, Value
from relframe.ir.automata._types import Scalar, Type

# Two addresses, two values, and what is done with them.
_OPERATIONS_OF_A_CELL = 5


def read(value: Value, scope: Scope, at: int) -> Code:
    """The number that a scalar holds."""
    if not types.is_kind(value.type, "int", "bool", "double", "clock"):
        raise scope.error(at, f"expected a number, not {_described(value)}")
    if value.owner is None:
        return value.code
    if types.is_kind(value.type, "clock"):
        scope.effects.clocks.add(value.name)
        return make("clock", value.code, site=scope.site(at, value.name))
    address = known(value.code)
    if value.constant and address is not None and address in scope.memory.scratch:
        return number(scope.memory.scratch[int(address)])
    return make("load", value.code)


def whole(value: Value, scope: Scope, at: int) -> Code:
    if types.is_kind(value.type, "double", "clock"):
        raise scope.error(at, f"expected an integer, not {_described(value)}; fint() truncates")
    return read(value, scope, at)


def truth(value: Value, scope: Scope, at: int) -> Code:
    """0 or 1."""
    code = read(value, scope, at)
    if value.type is types.BOOL or code.operation in COMPARISONS:
        return code
    return make("!=", code, ZERO)


def converted(value: Value, target: Scalar, scope: Scope, at: int) -> Code:
    """The value as one of the target's kind. Its range is not checked yet."""
    if target.kind in ("chan", "void"):
        raise scope.error(at, f"a {target.kind} takes no value")
    if target.kind in ("double", "clock"):
        return read(value, scope, at)
    code = whole(value, scope, at)
    return truth(value, scope, at) if target.kind == "bool" else code


def limits(target: Scalar, code: Code) -> tuple[int, int] | None:
    """The range that the code's value must be checked against, if it can fall outside."""
    value = known(code)
    if target.kind != "int" or (value is not None and target.low <= value <= target.high):
        return None
    return target.low, target.high


def pinned(value: Value, scope: Scope) -> tuple[Code, Value]:
    """Code that finds the address once, and the value at that address."""
    if not value.code.acts and (known(value.code) is not None or value.owner is None):
        return ZERO, value
    temporary = scope.memory.reserve()
    return put(temporary, value.code), value._replace(code=cell(temporary))


def part(value: Value, cells: int, type: Type) -> Value:
    return value._replace(type=type, code=offset(value.code, cells))


def assign(target: Value, source: Value, scope: Scope, at: int) -> Code:
    """Store without asking whether the target may be changed, as initialisation does."""
    site = scope.site(at, target.name)
    if isinstance(target.type, Scalar):
        code = converted(source, target.type, scope, at)
        if target.type.kind == "clock":
            return make("set_clock", target.code, code, site=site)
        return make("store", target.code, code, data=limits(target.type, code), site=site)
    require_shape(target.type, source, scope, at)
    if types.holds(target.type, "chan"):
        raise scope.error(at, "channels cannot be copied; pass them by reference")
    if target.type == source.type and not (source.may_exceed or types.holds(target.type, "clock")):
        return make("copy", target.code, source.code, data=target.type.size)
    scope.spend(_OPERATIONS_OF_A_CELL * target.type.size, at)
    find_target, target = pinned(target, scope)
    find_source, source = pinned(source, scope)
    pairs = zip(types.leaves(target.type), types.leaves(source.type), strict=True)
    stores = [assign(part(target, *to), part(source, *of), scope, at) for to, of in pairs]
    return sequence(find_target, find_source, *stores)


def equal(first: Value, second: Value, scope: Scope, at: int) -> Code:
    """Whether two arrays or structs hold the same values."""
    require_shape(first.type, second, scope, at)
    scope.spend(_OPERATIONS_OF_A_CELL * first.type.size, at)
    find_first, first = pinned(first, scope)
    find_second, second = pinned(second, scope)
    tests = [
        make("==", read(part(first, *leaf), scope, at), read(part(second, *leaf), scope, at))
        for leaf in types.leaves(first.type)
    ]
    return sequence(find_first, find_second, joined("and", tests))


def referred(parameter: Value, argument: Value, scope: Scope, at: int) -> Code:
    """The address to pass for a reference parameter."""
    if parameter.constant and argument.owner is None:
        copy = parameter._replace(code=number(scope.memory.reserve(parameter.type.size)))
        return sequence(assign(copy, argument, scope, at), copy.code)
    if argument.owner is None or (argument.constant and not parameter.constant):
        raise scope.error(at, f"{parameter.name!r} is a reference, so it needs a variable")
    require_shape(parameter.type, argument, scope, at)
    if types.holds(parameter.type, "bool") != types.holds(argument.type, "bool"):
        raise scope.error(at, f"expected {parameter.type}, not {_described(argument)}")
    return argument.code


def referring(parameter: Value, argument: Value, scope: Scope, at: int) -> Value:
    """The reference parameter, such that a store through it respects its variable's ranges too."""
    if argument.owner is None or not types.holds(parameter.type, "int"):
        return parameter
    require_shape(parameter.type, argument, scope, at)
    kind = types.narrowed(parameter.type, argument.type)
    may_exceed = argument.may_exceed or kind != argument.type
    kind = parameter.type if parameter.constant else kind
    return parameter._replace(type=kind, may_exceed=may_exceed)


def require_shape(wanted: Type, value: Value, scope: Scope, at: int) -> None:
    if not types.same_shape(wanted, value.type):
        raise scope.error(at, f"expected {wanted}, not {_described(value)}")


def _described(value: Value) -> str:
    return f"{value.type} ({value.name!r})" if value.name else str(value.type)
