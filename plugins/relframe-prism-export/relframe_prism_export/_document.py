"""A PRISM file under construction: its names, constants, formulas and modules."""

import math
import re
import textwrap
import unicodedata
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from relframe import Unsupported
from relframe.ir import Derived, Element, FaultTree
from relframe_prism_export._arithmetic import Arithmetic, translated
from relframe_prism_export._layout import may_differ
from relframe_prism_export._logic import all_of, either, operand

_IDENTIFIER = re.compile(r"[A-Za-z_]\w*")
# Checkers write out every formula in full, which can take exponential room.
_MOST_EXPANDED = 20_000_000
# Closer to 1 than this, the complement is written out, since subtraction would lose its digits.
_NEARLY_CERTAIN = 1e-3
# A product of a hundred constants that are this close is still good to 1e-9.
_FAITHFUL = 1e-11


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
        self._translations: dict[str, Arithmetic | None] = {}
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
            text, remark = repr(float(value)), ""
            if (found := self._expression(value)) and found.has_powers:
                # Exact fractions cannot hold a root or a huge power, so it waits for an edit.
                text = either(all_of(*found.unedited), text, found.text)
            elif found:
                text = found.text
            elif self._symbolic and isinstance(value, Derived):
                remark = comment(f"The value of {value.expression}") + "\n"
            declared[name] = f"{remark}const double {name} = {text};"
        return name

    def chance(self, value: float, prefix: str, *parts: str) -> tuple[str, str]:
        """A constant with this probability, and its complement."""
        found = self._expression(value)
        is_kept = found and math.isclose(1 - found.value, 1 - value, rel_tol=_FAITHFUL)
        if 0 < 1 - value < _NEARLY_CERTAIN and not is_kept:
            rest = self.number(1 - value, "not", prefix, *parts)
            name = self.name(prefix, *parts)
            self._constants[name] = f"const double {name} = 1.0 - {rest};"
            return name, rest
        name = self.number(value, prefix, *parts)
        return name, f"1.0 - {name}"

    def toss(self, value: float, constant: Sequence[str], then: str, otherwise: str) -> str:
        """The update `then` with this probability. PRISM warns of a branch that has none."""
        if not (may_differ(value, 0) and may_differ(value, 1)):
            return then if value else otherwise
        yes, no = self.chance(value, *constant)
        return f"{yes} : {then} + {operand(no)} : {otherwise}"

    def setting(self, value: float, prefix: str, *parts: str) -> str:
        """A constant that may have another value in the next text."""
        self._constants.pop(self.name(prefix, *parts), None)
        return self.number(value, prefix, *parts)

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
                    used.update(_IDENTIFIER.findall(re.sub(r"//.*", "", text)))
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

    def _expression(self, value: float) -> Arithmetic | None:
        """What gave the value, if a checker's plain floats come to the same."""
        if not (self._symbolic and isinstance(value, Derived)):
            return None
        if (text := value.expression) not in self._translations:
            self._translations[text] = translated(text, self._parameters, self._parameter)
        found = self._translations[text]
        return found if found and math.isclose(found.value, value, rel_tol=_FAITHFUL) else None

    def _parameter(self, name: str) -> Arithmetic:
        value = self._parameters[name]
        constant = self.number(value, "param", name)
        found = self._expression(value)
        if found is None:
            return Arithmetic(constant, float(value), (f"{float(value)!r} = {constant}",))
        return Arithmetic(constant, found.value, found.unedited)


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
