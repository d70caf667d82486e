"""Parameters, expressions and the laws of basic events."""

import math
import re
from collections.abc import Mapping

from relframe import ir
from relframe._errors import Problem, Unsupported, did_you_mean
from relframe._expressions import (
    NUMBER,
    ExpressionError,
    evaluate,
    in_order,
    is_parameter_name,
)
from relframe._limits import DEEPEST_XML_EXPRESSION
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
_TIME = "time()"
_IS_FLOAT = re.compile(rf"[-+]?{NUMBER}").fullmatch
_UNCONVERTED = ("years", "years-1", "fit")
_UNITS = ("bool", "int", "float", "hours", "hours-1", "demands", *_UNCONVERTED)


class Numbers:
    """Writes each expression in relframe's own language, and works it out."""

    def __init__(
        self, definitions: Definitions, overrides: Mapping[str, float], warnings: list[str]
    ) -> None:
        self.parameters: dict[str, float] = {}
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
        self._times = {_TIME}
        # Names that need no change come first, so that none of them has to give way.
        for each in sorted(self._settable, key=lambda each: not is_parameter_name(each.name)):
            self._keys[each.kind, each.name] = self._reserve(each.name)
        self.own_names = {name: key for (_, name), key in reversed(self._keys.items())}
        """The key of each parameter and house event, by its name in the file."""
        self._overrides = {self.own_names.get(name, name): to for name, to in overrides.items()}

    def settle(self) -> None:
        """Work out the parameters. A house event is one too, so that it can be switched."""
        owners = {self._keys[each.kind, each.name]: each for each in self._settable}
        texts = {}
        for key, definition in owners.items():
            try:
                texts[key] = self._overridden(key, self._definition_text(definition))
            except Fault as fault:
                self.faults.append(fault.problem)
        try:
            order = in_order(texts) if texts else []
        except ValueError as error:
            loop = [owners[key].name for key in error.args[1]]
            node = owners[error.args[1][0]].node
            raise Fault(node, f"a parameter is defined by itself: {' -> '.join(loop)}") from error
        for key in order:
            try:
                self.parameters[key] = self._value(texts[key], owners[key].node, deviates=True)
            except Fault as fault:
                self.faults.append(fault.problem)
            if texts[key] in self._times:
                self._times.add(key)

    def switch(self, house: Definition) -> float:
        return self._value(self._keys[house.kind, house.name], house.node)

    def number(self, node: Node, owner: Definition) -> float:
        return self._value(self._text(node, owner), node)

    def laws(self, node: Node, event: Definition) -> tuple[ir.Law, ir.Law | None]:
        """A lifetime and a repair time if the expression is one of those, or else a probability."""
        if node.tag not in ("exponential", "GLM", "Weibull"):
            return ir.Probability(self.number(node, event)), None
        allow(node)
        texts = [self._text(child, event) for child in contents(node, 2)]
        whole = self._value(f"{FUNCTIONS[node.tag]}({', '.join(texts)})", node)
        given = [self._value(text, node) for text in texts[:-1]]
        if texts[-1] in self._times and not any(isinstance(each, ir.Timed) for each in given):
            if node.tag == "exponential":
                return ir.Exponential(given[0]), None
            if node.tag == "GLM" and _is_zero(given[0]):
                repair = None if _is_zero(given[2]) else ir.Exponential(given[2])
                return ir.Exponential(given[1]), repair
            if node.tag == "Weibull" and _is_zero(given[2]):
                return ir.Weibull(given[1], given[0]), None
        return ir.Probability(whole), None

    def _reserve(self, name: str) -> str:
        """A name that an expression can hold. Its value is a stand-in until it is worked out."""
        key = re.sub(r"\W", "_", name)
        key = key if is_parameter_name(key) else f"_{key}"
        uses = self._uses[key] = self._uses.get(key, 0) + 1
        key = fresh(key if uses == 1 else f"{key}_{uses}", self.parameters)
        self.parameters[key] = 1.0
        return key

    def _overridden(self, key: str, text: str) -> str:
        return repr(float(self._overrides[key])) if key in self._overrides else text

    def _definition_text(self, definition: Definition) -> str:
        if definition.kind == "parameter":
            self._check_unit(definition.node, None)
            return self._text(only_child(definition, "expression"), definition)
        if not definition.body:
            return "0"
        if (node := only_child(definition, "constant")).tag != "constant":
            raise Fault(node, f"a house event holds a <constant>, not <{node.tag}>")
        return str(int(truth(node)))

    def _value(self, text: str, node: Node, *, deviates: bool = False) -> float:
        try:
            return evaluate(text, self.parameters, time=MISSION_TIME, deviates=deviates)
        except ExpressionError as error:
            raise Fault(node, str(error)) from error

    def _check_unit(self, node: Node, defined: str | None) -> None:
        if (unit := node.attributes.get("unit")) is None:
            return
        if unit not in _UNITS:
            raise Fault(node, f"there is no unit {unit!r}{did_you_mean(unit, _UNITS)}")
        if defined not in (None, unit):
            raise Fault(node, f"this is in {defined}, and cannot be used in {unit}")
        if unit in _UNCONVERTED and defined is None:
            self._warnings.append(f"{node.where}: the unit {unit} is a note, and is not converted")

    def _text(self, node: Node, owner: Definition, depth: int = 0) -> str:
        if not node.children and (text := self._leaf(node, owner)):
            return text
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
        texts = [self._text(child, owner, depth + 1) for child in _operands(node)]
        if tag in OPERATORS:
            return "(" + f" {OPERATORS[tag]} ".join(texts) + ")"
        if tag == "neg":
            return f"(-{texts[0]})"
        name = "switch" if tag == "ite" else FUNCTIONS[tag]
        name = "exp_normal" if name == "lognormal" and len(texts) == 2 else name
        text = f"{name}({', '.join(texts)})"
        if owner.kind == "parameter" or not (tag.endswith("-deviate") or tag == "histogram"):
            return text
        # Only a parameter can be uncertain, so a deviate that stands elsewhere becomes one.
        key = self._reserve(f"{owner.name}_{name}")
        self.parameters[key] = self._value(self._overridden(key, text), node, deviates=True)
        return key

    def _leaf(self, node: Node, owner: Definition) -> str:
        tag = node.tag
        if tag in ("float", "int"):
            text = attribute(node, "value")
            if not _IS_FLOAT(text) or (tag == "int" and not text.lstrip("+-").isdecimal()):
                hint = "; write a decimal point, and no separators" * ("," in text)
                raise Fault(node, f"{text!r} is not {'an' if tag == 'int' else 'a'} {tag}{hint}")
            return f"({text})" if text[0] == "-" else text
        if tag == "parameter":
            found = self._names.find(attribute(node, "name", "unit"), tag, owner.scope, node)
            self._check_unit(node, found.node.attributes.get("unit"))
            return self._keys[tag, found.name]
        if tag in ("system-mission-time", "mission-time"):
            allow(node, "unit")
            self._check_unit(node, None)
            self.uses_time = True
            return _TIME
        if tag == "bool":
            return str(int(truth(node)))
        if tag == "pi":
            allow(node)
            return repr(math.pi)
        return ""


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
