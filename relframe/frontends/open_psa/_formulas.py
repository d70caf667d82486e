"""Turns Boolean formulas into gates. A formula within the gate G becomes the gate `G/1`."""

from relframe._errors import did_you_mean
from relframe.frontends.open_psa._definitions import Definition, Names, fresh, only_child, truth
from relframe.frontends.open_psa._xml import Fault, Node, allow, attribute, contents
from relframe.ir import BasicEvent, Gate, Probability, Role

_REFERENCES = ("event", "gate", "basic-event", "house-event")
# The least and the most arguments.
_CONNECTIVES: dict[str, tuple[int, int | None]] = {
    **dict.fromkeys(("and", "or", "nand", "nor", "xor", "atleast", "cardinality"), (1, None)),
    "not": (1, 1),
    "iff": (2, 2),
    "imply": (2, 2),
}

Shape = tuple[str, list[str], int | None]
"""A gate's kind, inputs and k."""


class Formulas:
    def __init__(self, names: Names, warnings: list[str]) -> None:
        self.gates: list[Gate] = []
        self.constants: dict[bool, BasicEvent] = {}
        self._names = names
        self._warnings = warnings
        self._owner = ""
        self._count = 0

    def add(self, gate: Definition) -> None:
        self._owner, self._count = gate.name, 0
        # No recursion: formulas can be nested thousands deep.
        waiting = [(gate.name, only_child(gate, "formula"))]
        for name, node in waiting:
            is_leaf = node.tag in _REFERENCES or node.tag == "constant"
            inputs = []
            for child in [node] if is_leaf else _arguments(node):
                if child.tag in _REFERENCES:
                    inputs.append(self._referent(child, gate.scope))
                elif child.tag == "constant":
                    inputs.append(self._constant(truth(child), child))
                else:
                    inputs.append(self._inner_name())
                    waiting.append((inputs[-1], child))
            kind, inputs, k = ("or", inputs, None) if is_leaf else self._shape(node, inputs)
            label, place = (gate.label, gate.node) if name == gate.name else ("", node)
            self.gates.append(Gate(name, kind, inputs, k=k, description=label, where=place.where))

    def _referent(self, node: Node, scope: str) -> str:
        if node.children:
            contents(node, 0, 0)
        kind = node.tag
        if kind == "event":
            name, kind = attribute(node, "name", "type"), node.attributes.get("type", kind)
        else:
            name = attribute(node, "name")
        return self._names.find(name, kind, scope, node).name

    def _inner_name(self) -> str:
        self._count += 1
        return fresh(f"{self._owner}/{self._count}", self._names.defined)

    def _inner(self, node: Node, shape: Shape) -> str:
        kind, inputs, k = shape
        self.gates.append(Gate(self._inner_name(), kind, inputs, k=k, where=node.where))
        return self.gates[-1].name

    def _constant(self, value: bool, node: Node) -> str:
        if value not in self.constants:
            name = fresh(str(value).lower(), self._names.defined)
            law = Probability(float(value))
            event = BasicEvent(name, law, house=True, role=Role.EXTERNAL, where=node.where)
            self.constants[value] = event
        return self.constants[value].name

    def _shape(self, node: Node, inputs: list[str]) -> Shape:
        tag = node.tag
        if tag in ("and", "or", "not"):
            return tag, inputs, None
        if tag in ("nand", "nor", "iff"):
            negated = "xor" if tag == "iff" else tag[1:]
            return "not", [self._inner(node, (negated, inputs, None))], None
        if tag == "imply":
            return "or", [self._inner(node, ("not", inputs[:1], None)), inputs[1]], None
        if tag == "xor":
            if len(inputs) > 2:
                self._warnings.append(f"{node.where}: <xor> holds if an odd number of inputs do")
            odd = inputs[0]
            for name in inputs[1:-1]:
                odd = self._inner(node, ("xor", [odd, name], None))
            return "xor", [odd, *inputs[1:][-1:]], None
        least = _whole(node, "min", 0, len(inputs))
        enough: Shape = ("vote", inputs, least)
        if not least:
            enough = "or", [self._constant(True, node), *inputs], None
        if tag == "atleast" or (most := _whole(node, "max", least, 10**9)) >= len(inputs):
            return enough
        too_many = self._inner(node, ("vote", inputs, most + 1))
        both = [self._inner(node, enough), self._inner(node, ("not", [too_many], None))]
        return "and", both, None


def _arguments(node: Node) -> list[Node]:
    if node.tag not in _CONNECTIVES:
        hint = did_you_mean(node.tag, [*_CONNECTIVES, *_REFERENCES])
        raise Fault(node, f"<{node.tag}> is not a formula{hint}")
    if node.attributes:
        allow(node, *{"atleast": ("min",), "cardinality": ("min", "max")}.get(node.tag, ()))
    return contents(node, *_CONNECTIVES[node.tag])


def _whole(node: Node, name: str, least: int, most: int) -> int:
    text = attribute(node, name, "min", "max")
    if not (text.isdecimal() and len(text) < 12 and least <= int(text) <= most):
        raise Fault(node, f"{name} must be a whole number from {least} to {most}, not {text!r}")
    return int(text)
