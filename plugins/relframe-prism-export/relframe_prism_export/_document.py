"""A PRISM file under construction: its names, constants, formulas and modules."""

import ast
import re
import textwrap
import unicodedata
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from relframe import Unsupported
from relframe.ir import Derived, Element, FaultTree
from relframe_prism_export._logic import operand

_IDENTIFIER = re.compile(r"[A-Za-z_]\w*")
_TOKEN = re.compile(r"((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|([^\W\d]\w*)|\s+")
_OPERATORS: dict[type, str] = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/"}
# Checkers write out every formula in full, which can take exponential room.
_MOST_EXPANDED = 20_000_000


class Property(NamedTuple):
    name: str
    formula: str
    remark: str


def comment(text: str, indent: str = "") -> str:
    """Lines of comment, in ASCII, that no name or description can break out of."""
    plain = "".join(c if " " <= c <= "~" else ascii(c)[1:-1] for c in " ".join(text.split()))
    lead = f"{indent}// "
    return textwrap.fill(
        plain, 100, initial_indent=lead, subsequent_indent=lead, break_on_hyphens=False
    )


def title(element: Element, what: str) -> str:
    """A heading that gives the user's own name."""
    return f'{what} "{element.name}"' + (f": {element.description}" if element.description else "")


def properties_text(properties: Iterable[Property], constants: Sequence[str] = ()) -> str:
    blocks = [f'{comment(each.remark)}\n"{each.name}": {each.formula};' for each in properties]
    return "\n\n".join([*constants, *blocks]) + "\n"


class Document:
    """Hands out identifiers, and keeps the constants and formulas that end up being used."""

    def __init__(self, tree: FaultTree, *, symbolic: bool = True) -> None:
        self._parameters = tree.parameters
        self._symbolic = symbolic
        self._names: dict[tuple[str, ...], str] = {}
        self._taken: set[str] = set()
        self._constants: dict[str, str] = {}
        self._settings: dict[str, str] = {}
        self._formulas: dict[str, str] = {}
        self._by_text: dict[str, str] = {}
        self._blocks: list[str] = []
        self._labels: list[str] = []

    def name(self, prefix: str, *parts: str) -> str:
        """The identifier for these words. Having a prefix and an underscore, it is not reserved."""
        key = (prefix, *parts)
        if key not in self._names:
            self._names[key] = self._fresh("_".join([prefix, *map(_plain, parts)]))
        return self._names[key]

    def number(self, value: float, prefix: str, *parts: str) -> str:
        """A constant with this value, written in terms of the parameters that gave it."""
        name = self.name(prefix, *parts)
        declared = self._settings if prefix == "param" else self._constants
        if name not in declared:
            text = repr(float(value))
            if self._symbolic and isinstance(value, Derived):
                text = self._translated(value.expression) or text
            declared[name] = f"const double {name} = {text};"
        return name

    def integer(self, value: int, prefix: str, *parts: str) -> str:
        name = self.name(prefix, *parts)
        self._constants[name] = f"const int {name} = {value};"
        return name

    def formula(self, text: str, prefix: str, *parts: str) -> str:
        """A name for the expression, unless it is as short as one."""
        if text.removeprefix("!").isidentifier():
            return text
        if text not in self._by_text:
            name = self._by_text[text] = self._fresh("_".join([prefix, *map(_plain, parts)]))
            self._formulas[name] = text
        return self._by_text[text]

    def module(self, name: str, heading: str, lines: Iterable[str]) -> None:
        body = (comment(x[2:], "  ") if x.startswith("//") else f"  {x}" for x in lines)
        self._blocks.append("\n".join([comment(heading), f"module {name}", *body, "endmodule"]))

    def clear(self) -> None:
        """Forget the modules and labels, to write them for another initial state."""
        self._blocks, self._labels = [], []

    def label(self, name: str, text: str) -> str:
        """Define a label, and return it as a property writes it."""
        self._labels.append(f'label "{name}" = {text};')
        return f'"{name}"'

    def text(self, kind: str, headings: Iterable[str], rewards: str = "") -> str:
        body = "\n\n".join(filter(None, [*self._blocks, "\n".join(self._labels), rewards]))
        mentioned = _IDENTIFIER.findall(re.sub(r"//.*", "", body))
        used = set(mentioned)
        for table in (self._formulas, self._constants, self._settings):
            for name, text in reversed(table.items()):
                if name in used:
                    used.update(_IDENTIFIER.findall(text))
        formulas = {name: text for name, text in self._formulas.items() if name in used}
        _require_writable(formulas, mentioned)
        sections = {
            "Parameters": [line for name, line in self._settings.items() if name in used],
            "Constants": [line for name, line in self._constants.items() if name in used],
            "Formulas": [f"formula {name} = {text};" for name, text in formulas.items()],
        }
        top = "\n//\n".join(comment(heading) for heading in headings if heading)
        parts = ["\n".join([f"// {key}", *lines]) for key, lines in sections.items() if lines]
        return "\n\n".join([top, kind, *parts, body]) + "\n"

    def _fresh(self, wanted: str) -> str:
        name, count = wanted, 1
        while name in self._taken:
            count += 1
            name = f"{wanted}_{count}"
        self._taken.add(name)
        return name

    def _translated(self, expression: str) -> str | None:
        """The expression in PRISM's syntax, if the model has all the parameters that it names."""
        if any(word and word not in self._parameters for _, word in _TOKEN.findall(expression)):
            return None

        def rewritten(token: re.Match[str]) -> str:
            if token[2]:
                return self.number(self._parameters[token[2]], "param", token[2])
            # Every number is a double, or Storm would divide whole numbers without a remainder.
            return repr(float(token[1])) if token[1] else " "

        python = _TOKEN.sub(rewritten, expression).replace("^", "**").strip()
        return _arithmetic(ast.parse(python, mode="eval").body)


def _arithmetic(node: ast.expr) -> str:
    match node:
        case ast.BinOp(left, ast.Pow(), right):
            return f"pow({_arithmetic(left)}, {_arithmetic(right)})"
        case ast.BinOp(left, operator, right):
            sides = (operand(_arithmetic(side)) for side in (left, right))
            return f" {_OPERATORS[type(operator)]} ".join(sides)
        case ast.UnaryOp(ast.USub(), inner):
            return f"-{operand(_arithmetic(inner))}"
        case ast.UnaryOp(_, inner):
            return _arithmetic(inner)
    return ast.unparse(node)


def _plain(name: str) -> str:
    letters = (c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    spelt = "".join(c if c.isascii() or not c.isalnum() else f"u{ord(c):x}" for c in letters)
    # Storm stops at this keyword even in the middle of a name.
    return re.sub(r"[^A-Za-z0-9_]+", "_", spelt).replace("endmodule", "end_module")


def _require_writable(formulas: dict[str, str], mentioned: list[str]) -> None:
    sizes: dict[str, int] = {}
    for name, text in formulas.items():
        sizes[name] = sum(sizes.get(word, 1) for word in _IDENTIFIER.findall(text))
    if sum(sizes.get(word, 1) for word in mentioned) > _MOST_EXPANDED:
        raise Unsupported(
            f"the tree is too large for PRISM: its formulas expand to over {_MOST_EXPANDED:,} terms"
        )
