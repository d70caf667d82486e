"""Parameters, expressions and the laws of basic events."""

import math
import re
from collections.abc import Callable, Mapping

from relframe import ir
from relframe._errors import Problem, Unsupported, did_you_mean
from relframe._expressions import Scope, override
from relframe._limits import DEEPEST_XML_EXPRESSION
from relframe._terms import (
    TIME,
    Call,
    ExpressionError,
    Literal,
    Term,
    call,
    in_order,
    is_number,
    is_parameter_name,
    literal,
)
from relframe.frontends.open_psa._definitions import (
    Definition,
    Definitions,
    fresh,
    only_child,
    truth,
)
from relframe.frontends.open_psa._vocabulary import FUNCTIONS, OPERATORS
from relframe.frontends.open_psa._xml import Fault, Node, allow, attribute, contents, plain_contents

# The format has no mission time. This is a year in hours, which SCRAM assumes too.
MISSION_TIME = 8760.0
_UNCONVERTED = ("years", "years-1", "fit")
_UNITS = ("bool", "int", "float", "hours", "hours-1", "demands", *_UNCONVERTED)


class Numbers:
    """Turns each expression into a term, and works it out."""

    def __init__(
        self, definitions: Definitions, overrides: Mapping[str, float], warnings: list[str]
    ) -> None:
        self.parameters: dict[str, float] = {}
        self._scope = Scope(self.parameters, MISSION_TIME)
        self.uses_time = False
        self.faults: list[Problem] = []
        self._names = definitions.parameters
        self._warnings = warnings
        houses = [
            each for each in definitions.events.defined.values() if each.kind == "house-event"
        ]
        self._settable = [*self._names.defined.values(), *houses]
        self._keys: dict[tuple[str, str], str] = {}
        self._uses: dict[str, int] = {}
        self._times: set[Term] = {TIME}
        # Names that need no change come first, so that none of them has to give way.
        for each in sorted(self._settable, key=lambda each: not is_parameter_name(each.name)):
            self._keys[each.kind, each.name] = self._reserve(each.name)
        self.own_names = {name: key for (_, name), key in reversed(self._keys.items())}
        """The key of each parameter and house event, by its name in the file."""
        self._overrides = {self.own_names.get(name, name): to for name, to in overrides.items()}

    def settle(self) -> None:
        """Work out the parameters. A house event is one too, so that it can be switched."""
        owners = {self._keys[each.kind, each.name]: each for each in self._settable}
        terms = {}
        for key, definition in owners.items():
            try:
                terms[key] = self._overridden(key, self._definition_term(definition))
            except Fault as fault:
                self.faults.append(fault.problem)
        try:
            order = in_order(terms) if terms else []
        except ValueError as error:
            loop = [owners[key].name for key in error.args[1]]
            node = owners[error.args[1][0]].node
            raise Fault(node, f"a parameter is defined by itself: {' -> '.join(loop)}") from error
        for key in order:
            try:
                self.parameters[key] = self._value(terms[key], owners[key].node, parameter=True)
            except Fault as fault:
                self.faults.append(fault.problem)
            if terms[key] in self._times:
                self._times.add(key)

    def switch(self, house: Definition) -> float:
        return self._value(self._keys[house.kind, house.name], house.node)

    def number(self, node: Node, owner: Definition) -> float:
        return self._value(self._term(node, owner), node)

    def laws(self, node: Node, event: Definition) -> tuple[ir.Law, ir.Law | None]:
        """A lifetime and a repair time if the expression is one of those, or else a probability."""
        if node.tag not in ("exponential", "GLM", "Weibull"):
            return ir.Probability(self.number(node, event)), None
        allow(node)
        terms = [self._term(child, event) for child in contents(node, 2)]
        whole = _checked(node, call, FUNCTIONS[node.tag], *terms)
        given = [self._value(term, node) for term in terms[:-1]]
        is_valid = all(each >= 0 and not isinstance(each, ir.Timed) for each in given)
        if terms[-1] in self._times and is_valid:
            if node.tag == "exponential":
                return ir.Exponential(given[0]), None
            if node.tag == "GLM" and _is_zero(given[0]):
                repair = None if _is_zero(given[2]) else ir.Exponential(given[2])
                return ir.Exponential(given[1]), repair
            if node.tag == "Weibull" and _is_zero(given[2]) and given[0] and given[1]:
                return ir.Weibull(given[1], given[0]), None
        return ir.Probability(self._value(whole, node)), None

    def _reserve(self, name: str) -> str:
        """A name that an expression can hold. Its value is a stand-in until it is worked out."""
        key = re.sub(r"\W", "_", name)
        key = key if is_parameter_name(key) else f"_{key}"
        uses = self._uses[key] = self._uses.get(key, 0) + 1
        key = fresh(key if uses == 1 else f"{key}_{uses}", self.parameters)
        self.parameters[key] = 1.0
        return key

    def _overridden(self, key: str, term: Term) -> Term:
        return override(self._overrides[key]) if key in self._overrides else term

    def _definition_term(self, definition: Definition) -> Term:
        if definition.kind == "parameter":
            self._check_unit(definition.node, None)
            return self._term(only_child(definition, "expression"), definition)
        if not definition.body:
            return Literal("0")
        if (node := only_child(definition, "constant")).tag != "constant":
            raise Fault(node, f"a house event holds a <constant>, not <{node.tag}>")
        return Literal(str(int(truth(node))))

    def _value(self, term: Term, node: Node, *, parameter: bool = False) -> float:
        try:
            value = self._scope.number(term, parameter=parameter)
        except ExpressionError as error:
            raise Fault(node, str(error)) from error
        if parameter and not math.isfinite(value):
            raise Fault(node, f"expected a finite number, not {value}")
        return value

    def _check_unit(self, node: Node, defined: str | None) -> None:
        if (unit := node.attributes.get("unit")) is None:
            return
        if unit not in _UNITS:
            raise Fault(node, f"there is no unit {unit!r}{did_you_mean(unit, _UNITS)}")
        if defined not in (None, unit):
            raise Fault(node, f"this is in {defined}, and cannot be used in {unit}")
        if unit in _UNCONVERTED and defined is None:
            self._warnings.append(f"{node.where}: the unit {unit} is a note, and is not converted")

    def _term(self, node: Node, owner: Definition, depth: int = 0) -> Term:
        if not node.children and (leaf := self._leaf(node, owner)):
            return leaf
        tag = node.tag
        if tag in ("extern-function", "test-initiating-event", "test-functional-event"):
            raise Unsupported(f"relframe does not evaluate <{tag}> ({owner.name!r})", node.where)
        if tag not in FUNCTIONS and tag not in OPERATORS and tag not in ("neg", "ite"):
            if self._leaf(node, owner):
                contents(node, 0, 0)
            hint = did_you_mean(tag, [*FUNCTIONS, *OPERATORS, "float", "parameter"])
            raise Fault(node, f"<{tag}> is not an expression{hint}")
        if depth > DEEPEST_XML_EXPRESSION:
            raise Fault(node, f"an expression may nest {DEEPEST_XML_EXPRESSION} deep at most")
        allow(node)
        terms = [self._term(child, owner, depth + 1) for child in _operands(node)]
        if tag in OPERATORS:
            return Call(OPERATORS[tag], tuple(terms)) if len(terms) > 1 else terms[0]
        if tag == "neg":
            return Call("neg", tuple(terms))
        name = "switch" if tag == "ite" else FUNCTIONS[tag]
        name = "exp_normal" if name == "lognormal" and len(terms) == 2 else name
        term = _checked(node, call, name, *terms)
        if owner.kind == "parameter" or not (tag.endswith("-deviate") or tag == "histogram"):
            return term
        # Only a parameter can be uncertain, so a deviate that stands elsewhere becomes one.
        key = self._reserve(f"{owner.name}_{name}")
        self.parameters[key] = self._value(self._overridden(key, term), node, parameter=True)
        return key

    def _leaf(self, node: Node, owner: Definition) -> Term | None:
        tag = node.tag
        if tag in ("float", "int"):
            text = attribute(node, "value")
            if not is_number(text) or (tag == "int" and not text.lstrip("+-").isdecimal()):
                hint = "; write a decimal point, and no separators" * ("," in text)
                raise Fault(node, f"{text!r} is not {'an' if tag == 'int' else 'a'} {tag}{hint}")
            return _checked(node, literal, text)
        if tag == "parameter":
            found = self._names.find(attribute(node, "name", "unit"), tag, owner.scope, node)
            self._check_unit(node, found.node.attributes.get("unit"))
            return self._keys[tag, found.name]
        if tag in ("system-mission-time", "mission-time"):
            allow(node, "unit")
            self._check_unit(node, None)
            self.uses_time = True
            return TIME
        if tag == "bool":
            return Literal(str(int(truth(node))))
        if tag == "pi":
            allow(node)
            return Call("pi")
        return None


def _checked(node: Node, build: Callable[..., Term], *parts: Term) -> Term:
    try:
        return build(*parts)
    except ExpressionError as error:
        raise Fault(node, str(error)) from error


def _is_zero(number: float) -> bool:
    return number == 0 and not isinstance(number, ir.Derived)


def _operands(node: Node) -> list[Node]:
    """The arguments in a row, with those of bins and cases taken out of their pairs."""
    count = {"neg": 1, "pow": 2, "ite": 3}.get(node.tag)
    children = contents(node, count or 1, count)
    if node.tag not in ("histogram", "switch"):
        return children
    tag, pairs = ("bin", children[1:]) if node.tag == "histogram" else ("case", children[:-1])
    for pair in pairs:
        if pair.tag != tag:
            raise Fault(pair, f"expected <{tag}>, not <{pair.tag}>")
    flat = [each for pair in pairs for each in plain_contents(pair, 2, 2)]
    return [children[0], *flat] if tag == "bin" else [*flat, children[-1]]
