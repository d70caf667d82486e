"""Checks expressions, and turns them into code."""

from relframe._errors import did_you_mean
from relframe.ir.automata import _calls, _quantifiers
from relframe.ir.automata import _syntax as syntax
from relframe.ir.automata import _types as types
from relframe.ir.automata import _values as values
from relframe.ir.automata._code import ONE, ZERO, Code, cell, known, make, number, sequence
from relframe.ir.automata._constants import Evaluator, NotConstant
from relframe.ir.automata._scope import Effects, Scope, Value
from relframe.ir.automata._syntax import Expression, Operation
from relframe.ir.automata._types import BOOL, DOUBLE, VOID, WIDE, Array, Scalar, Struct

_MIRRORED = {">": "<", ">=": "<="}
_COMPARISONS = ("<", "<=", "==", "!=", ">", ">=")
_ONLY_WHOLE = ("%", "&", "|", "^", "<<", ">>")


def check(node: Expression, scope: Scope) -> Value:
    scope.spend(1, node.at)
    match node:
        case syntax.Name():
            symbol = scope.find(node.name, node.at)
            if not isinstance(symbol, Value):
                raise scope.error(node.at, f"{node.name!r} is not a variable or a constant")
            return symbol
        case syntax.Literal(value=value):
            kind = BOOL if isinstance(value, bool) else WIDE if isinstance(value, int) else DOUBLE
            return Value(kind, number(value))
        case Operation():
            return _operation(node, scope)
        case syntax.Member():
            return _quantifiers.of_process(node, scope) or _field(node, scope)
        case syntax.Call():
            return _calls.call(node, scope)
        case syntax.Spawn():
            return _calls.spawn(node, scope)
        case syntax.Quantifier():
            return _quantifiers.quantified(node, scope)
    raise scope.error(node.at, "braces can only initialise an array or a struct")


def numeric(node: Expression, scope: Scope) -> Code:
    return values.read(check(node, scope), scope, node.at)


def integer(node: Expression, scope: Scope) -> Code:
    return values.whole(check(node, scope), scope, node.at)


def condition(node: Expression, scope: Scope) -> Code:
    return values.truth(check(node, scope), scope, node.at)


def constant(code: Code, scope: Scope, at: int) -> float:
    try:
        return Evaluator(scope).value(code)
    except NotConstant as error:
        raise scope.error(at, f"expected a constant, but {error}") from None


def _operation(node: Operation, scope: Scope) -> Value:
    operator, operands = node.operator, node.operands
    if operator == "[]":
        return _element(node, scope)
    if operator == ",":
        return Value(VOID, sequence(*[check(each, scope).code for each in operands]))
    if operator == "?:":
        return _choice(node, scope)
    if operator == "'":
        raise scope.error(node.at, "a clock's rate is set as x' == rate, in an invariant")
    if len(operands) == 1:
        return _unary(node, scope)
    if operator in ("&&", "||", "imply", "xor"):
        first, second = (condition(each, scope) for each in operands)
        name = {"&&": "and", "xor": "!="}.get(operator, "or")
        return Value(BOOL, make(name, make("not", first) if operator == "imply" else first, second))
    if operator == "==" and (is_rate(operands[0]) or is_rate(operands[1])):
        return _claim(node, scope)
    left, right = check(operands[0], scope), check(operands[1], scope)
    if operator in _COMPARISONS:
        return Value(BOOL, _comparison(operator, left, right, scope, node.at))
    if operator.endswith("="):
        return _assignment(operator[:-1], left, right, scope, node.at)
    result = arithmetic(operator, left, right, scope, node.at)
    if isinstance(operands[0], syntax.Literal) and result.type is WIDE:
        _note_surprise(node, operands[0].value, known(result.code), scope)
    return result


def _note_surprise(node: Operation, first: float, value: float | None, scope: Scope) -> None:
    """The meaning is that of C, which is seldom what a rate such as `1/1000` or `10^-3` means."""
    if node.operator == "/" and first and value == 0:
        message = f"a division of integers is cut to 0; write {first}.0 for a fraction"
    elif node.operator == "^" and first == 10 and value is not None:
        message = f"^ is an exclusive or, which gives {value:.0f}; a power is pow(10, ...)"
    else:
        return
    scope.findings.warnings.append(str(scope.label.problem(node.at, message)))


def is_rate(node: object) -> bool:
    return isinstance(node, Operation) and node.operator == "'"


def _claim(node: Operation, scope: Scope) -> Value:
    derivative, rate = node.operands if is_rate(node.operands[0]) else node.operands[::-1]
    assert isinstance(derivative, Operation)
    if scope.role != "invariant":
        raise scope.error(node.at, "a clock's rate can only be set in an invariant")
    clock = check(derivative.operands[0], scope)
    if not types.is_kind(clock.type, "clock") or clock.owner is None:
        raise scope.error(derivative.at, f"only a clock has a rate, and this is {clock.type}")
    site = scope.site(node.at, clock.name)
    clocks, scope.effects.clocks = scope.effects.clocks, set()
    code = numeric(rate, scope)
    scope.findings.rate_inputs += [(name, site) for name in sorted(scope.effects.clocks)]
    scope.effects.clocks |= clocks
    if known(code) == 0:
        scope.findings.stopwatches.add(clock.name)
    return Value(BOOL, sequence(make("claim", clock.code, code, site=site), ONE))


def _unary(node: Operation, scope: Scope) -> Value:
    operator, at = node.operator, node.at
    operand = check(node.operands[0], scope)
    if operator == "!":
        return Value(BOOL, make("not", values.truth(operand, scope, at)))
    if operator == "~":
        return Value(WIDE, make("-", number(-1), values.whole(operand, scope, at)))
    if operator in ("+", "-"):
        return arithmetic(operator, Value(WIDE, ZERO), operand, scope, at)
    changed = _assignment(operator[-1], operand, Value(WIDE, ONE), scope, at)
    if operator[0] != "x":
        return changed
    return arithmetic("-" if operator == "x++" else "+", changed, Value(WIDE, ONE), scope, at)


def _comparison(operator: str, left: Value, right: Value, scope: Scope, at: int) -> Code:
    if operator in ("==", "!=") and not isinstance(left.type, Scalar):
        same = values.equal(left, right, scope, at)
        return same if operator == "==" else make("not", same)
    first, second = values.read(left, scope, at), values.read(right, scope, at)
    if operator not in _MIRRORED:
        return make(operator, first, second)
    if first.acts or second.acts:
        # Exchanging the sides would change the order of their effects.
        return make("not", make("<=" if operator == ">" else "<", first, second))
    return make(_MIRRORED[operator], second, first)


def arithmetic(operator: str, left: Value, right: Value, scope: Scope, at: int) -> Value:
    reader = values.whole if operator in _ONLY_WHOLE else values.read
    first, second = reader(left, scope, at), reader(right, scope, at)
    is_whole = types.is_whole(left.type) and types.is_whole(right.type)
    if is_whole and operator in ("*", "/", "**"):
        operator = "whole" + operator
    operator = {"<?": "fmin", ">?": "fmax", "**": "pow"}.get(operator, operator)
    return Value(WIDE if is_whole else DOUBLE, make(operator, first, second, site=scope.site(at)))


def _assignment(operator: str, target: Value, source: Value, scope: Scope, at: int) -> Value:
    if target.owner is None or target.constant:
        what = f"the constant {target.name!r}" if target.name else "this"
        raise scope.error(at, f"{what} cannot be assigned to")
    scope.effects.writes.add(target.owner)
    find = ZERO
    if operator:
        find, target = values.pinned(target, scope)
        source = arithmetic(operator, target, source, scope, at)
    code = sequence(find, values.assign(target, source, scope, at))
    if not isinstance(target.type, Scalar):
        return Value(VOID, code)
    return Value(DOUBLE if target.type.kind == "clock" else target.type, code)


def _choice(node: Operation, scope: Scope) -> Value:
    test = condition(node.operands[0], scope)
    first, second = check(node.operands[1], scope), check(node.operands[2], scope)
    if VOID in (first.type, second.type):
        return Value(VOID, make("choice", test, first.code, second.code))
    if not isinstance(first.type, Scalar) or first.type.kind == "chan":
        values.require_shape(first.type, second, scope, node.at)
        code = make("choice", test, first.code, second.code)
        differ = types.holds(first.type, "int") and first.type != second.type
        fixed = first.constant or second.constant or first.owner != second.owner or differ
        may_exceed = differ or first.may_exceed or second.may_exceed
        return first._replace(code=code, constant=fixed, may_exceed=may_exceed)
    codes = values.read(first, scope, node.at), values.read(second, scope, node.at)
    kind = WIDE if types.is_whole(first.type) and types.is_whole(second.type) else DOUBLE
    return Value(BOOL if first.type is second.type is BOOL else kind, make("choice", test, *codes))


def _element(node: Operation, scope: Scope) -> Value:
    array = check(node.operands[0], scope)
    kind = array.type
    if not isinstance(kind, Array):
        raise scope.error(node.at, f"only an array has an index, and this is {kind}")
    index = integer(node.operands[1], scope)
    position = known(index)
    if position is not None and 0 <= position - kind.low < kind.count:
        return values.part(array, int(position - kind.low) * kind.element.size, kind.element)
    shape = (kind.low, kind.count, kind.element.size)
    code = make("index", array.code, index, data=shape, site=scope.site(node.at, array.name))
    return array._replace(type=kind.element, code=code)


def _field(node: syntax.Member, scope: Scope) -> Value:
    record = check(node.owner, scope)
    if not isinstance(record.type, Struct):
        raise scope.error(node.at, f"only a struct has fields, and this is {record.type}")
    names = [name for name, _ in record.type.fields]
    if node.name not in names:
        hint = did_you_mean(node.name, names)
        raise scope.error(node.at, f"{record.name!r} has no field {node.name!r}{hint}")
    return values.part(record, *list(types.children(record.type))[names.index(node.name)])


def require_pure(effects: Effects, scope: Scope, *, may_draw: bool = False) -> None:
    """A label that is read again and again must give the same answer each time."""
    if effects.writes - {"local"}:
        raise scope.error(0, "it changes a variable, which only an update may do")
    if effects.draws and not may_draw:
        message = "it draws a random number each time it is read; draw it in an update instead"
        scope.findings.obstacles.append(scope.label.problem(0, message))


def local(kind: types.Type, scope: Scope, name: str = "") -> Value:
    """A new variable outside the state."""
    return Value(kind, number(scope.memory.reserve(kind.size)), "local", name=name)


def bound_name(kind: Scalar, address: int, name: str) -> Value:
    """What a loop, a quantifier or a select calls its current value."""
    return Value(kind, cell(address), name=name)
