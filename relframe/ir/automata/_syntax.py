"""The expressions, statements and declarations that label automata, before names are resolved.

Every `at` is an offset into the text of the label that holds the node.
"""

from collections.abc import Iterator
from typing import Any, Generic, TypeAlias, TypeVar

import attrs
from attrs import field, frozen

from relframe._errors import Location, Problem

Tree = TypeVar("Tree", covariant=True)


@frozen
class Label(Generic[Tree]):
    """A piece of a model as it was written, and what it says."""

    text: str
    tree: Tree = field(eq=False, repr=False)
    title: str = field(default="", eq=False)
    """Which label it is, such as `template Pump, guard of Up -> Down`."""
    where: Location | None = field(default=None, eq=False, repr=False)
    """Where the text begins."""

    def problem(self, at: int, message: str) -> Problem:
        """A fault at an offset of the text."""
        line = self.text.count("\n", 0, at)
        column = at - self.text.rfind("\n", 0, at)
        position = f"line {line + 1}, " * ("\n" in self.text.strip()) + f"column {column}"
        where = self.where
        if where and where.line:
            where = Location(where.file, where.line + line)
        return Problem(f"{self.title}, {position}: {message}", where)


@frozen
class Literal:
    value: bool | int | float
    at: int


@frozen
class Name:
    name: str
    at: int


@frozen
class Operation:
    """An operator of C, or `imply`, `xor`, `<?`, `>?`, `**`, `[]`, `?:`, `x++`, `x--` or `'`."""

    operator: str
    operands: tuple["Expression", ...]
    at: int


@frozen
class Member:
    owner: "Expression"
    name: str
    at: int


@frozen
class Call:
    callee: "Expression"
    arguments: tuple["Expression", ...]
    at: int


@frozen
class Spawn:
    template: str
    arguments: tuple["Expression", ...]
    at: int


@frozen
class Quantifier:
    """`forall`, `exists`, `sum` or `foreach`, over a range or a dynamic template."""

    kind: str
    variable: "Variable"
    body: "Expression"
    at: int


@frozen
class Braces:
    """The initial value of an array or a struct."""

    items: tuple["Expression", ...]
    at: int


Expression: TypeAlias = Literal | Name | Operation | Member | Call | Spawn | Quantifier | Braces


@frozen
class TypeName:
    name: str
    at: int
    qualifiers: frozenset[str] = frozenset()
    bounds: tuple[Expression, ...] = ()
    fields: tuple["Variable", ...] = ()


@frozen
class Variable:
    """A variable, a constant, a parameter, a field, or the name bound by a loop or a select."""

    type: TypeName
    name: str
    at: int
    sizes: tuple[Expression | TypeName, ...] = ()
    initial: Expression | None = None
    reference: bool = False


@frozen
class Typedef:
    shape: Variable


@frozen
class Block:
    statements: tuple["Statement", ...]


@frozen
class If:
    condition: Expression
    then: "Statement"
    otherwise: "Statement"


@frozen
class Loop:
    """`while`, `do` and C's `for`."""

    condition: Expression
    body: "Statement"
    at: int
    tests_first: bool = True


@frozen
class ForEach:
    variable: Variable
    body: "Statement"


@frozen
class Return:
    value: Expression | None
    at: int


Statement: TypeAlias = Expression | Variable | Typedef | Block | If | Loop | ForEach | Return


@frozen
class Function:
    result: TypeName
    name: str
    parameters: tuple[Variable, ...]
    body: Block
    at: int


@frozen
class Dynamic:
    """Announces that a template is spawned."""

    name: str
    parameters: tuple[Variable, ...]
    at: int


@frozen
class Instantiation:
    """`name(parameters) = template(arguments);`"""

    name: str
    parameters: tuple[Variable, ...]
    template: Name
    arguments: tuple[Expression, ...]
    at: int


@frozen
class SystemLine:
    names: tuple[Name, ...]
    at: int


Declaration: TypeAlias = Variable | Typedef | Function | Dynamic | Instantiation | SystemLine


def within(tree: object) -> Iterator[object]:
    """The node and every node inside it."""
    return (node for level in _levels(tree) for node in level)


def depth(tree: object) -> int:
    """How many nodes lie on the longest way down."""
    return sum(1 for _ in _levels(tree))


def _levels(tree: object) -> Iterator[list[object]]:
    waiting: list[Any] = [tree]
    while waiting:
        # Variables declared together share their type, which is visited once.
        level: dict[int, Any] = {}
        while waiting:
            node = waiting.pop()
            if isinstance(node, tuple):
                waiting += node
            elif attrs.has(type(node)):
                level[id(node)] = node
        if level:
            yield list(level.values())
        waiting = [getattr(node, name) for node in level.values() for name in node.__match_args__]
