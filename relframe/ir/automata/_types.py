"""The types of values, and how many cells of memory each takes."""

from collections.abc import Iterator
from typing import TypeAlias

from attrs import evolve, field, frozen

LARGEST = 2**31 - 1
CLOCK_CELLS = 5
"""A value, a rate, the time when the value held, and two cells for the claims on the rate."""


@frozen
class Scalar:
    kind: str
    """`int`, `bool`, `double`, `clock`, `chan` or `void`."""
    low: int = -LARGEST - 1
    high: int = LARGEST
    ranged: bool = False
    """The model states the range, so the type can size an array or drive a loop."""
    urgent: bool = False
    broadcast: bool = False

    @property
    def size(self) -> int:
        return CLOCK_CELLS if self.kind == "clock" else 1

    def __str__(self) -> str:
        if self.kind == "int" and self.ranged:
            return f"int[{self.low},{self.high}]"
        return "urgent " * self.urgent + "broadcast " * self.broadcast + self.kind


@frozen
class Array:
    element: "Type"
    low: int
    count: int
    size: int = field(init=False, eq=False)

    def __attrs_post_init__(self) -> None:
        # An empty array takes the room of one element, so that the size bounds every walk of it.
        object.__setattr__(self, "size", max(self.count, 1) * self.element.size)

    def __str__(self) -> str:
        return f"array of {self.count} {self.element}"


@frozen
class Struct:
    fields: tuple[tuple[str, "Type"], ...]
    size: int = field(init=False, eq=False)
    kinds: frozenset[str] = field(init=False, eq=False)
    """Those of the scalars within. Structs of structs can hold exponentially many."""

    def __attrs_post_init__(self) -> None:
        object.__setattr__(self, "size", sum(kind.size for _, kind in self.fields))
        object.__setattr__(self, "kinds", frozenset().union(*(_kinds(k) for _, k in self.fields)))

    def __str__(self) -> str:
        return f"struct of {', '.join(name for name, _ in self.fields)}"


Type: TypeAlias = Scalar | Array | Struct

INT = Scalar("int", -32768, 32767)
WIDE = Scalar("int")
"""The type of constants and of intermediate results."""
BOOL = Scalar("bool", 0, 1, ranged=True)
DOUBLE = Scalar("double")
CLOCK = Scalar("clock")
VOID = Scalar("void")


def is_kind(type: Type, *kinds: str) -> bool:
    return isinstance(type, Scalar) and type.kind in kinds


def is_whole(type: Type) -> bool:
    return is_kind(type, "int", "bool")


def children(type: Array | Struct) -> Iterator[tuple[int, Type]]:
    """The offset and type of each element or field."""
    if isinstance(type, Array):
        stride = type.element.size
        yield from ((index * stride, type.element) for index in range(type.count))
    else:
        offset = 0
        for _, kind in type.fields:
            yield offset, kind
            offset += kind.size


def leaves(type: Type, offset: int = 0) -> Iterator[tuple[int, Scalar]]:
    """The offset and type of each scalar within."""
    if isinstance(type, Scalar):
        yield offset, type
    else:
        for inner, kind in children(type):
            yield from leaves(kind, offset + inner)


def holds(type: Type, *kinds: str) -> bool:
    """Whether any scalar within is of one of the kinds."""
    return not _kinds(type).isdisjoint(kinds)


def _kinds(type: Type) -> frozenset[str]:
    while isinstance(type, Array):
        type = type.element
    return type.kinds if isinstance(type, Struct) else frozenset((type.kind,))


def same_shape(first: Type, second: Type) -> bool:
    """Whether the two differ only in the ranges of their integers and the kinds of channels."""
    if isinstance(first, Array) and isinstance(second, Array):
        return first.count == second.count and same_shape(first.element, second.element)
    if isinstance(first, Struct) and isinstance(second, Struct):
        return len(first.fields) == len(second.fields) and all(
            one[0] == other[0] and same_shape(one[1], other[1])
            for one, other in zip(first.fields, second.fields, strict=True)
        )
    if is_whole(first) and is_whole(second):
        return True
    return isinstance(first, Scalar) and is_kind(second, first.kind)


def narrowed(declared: Type, actual: Type) -> Type:
    """The declared type of a reference, with no value that its variable cannot take."""
    if declared == actual:
        return declared
    if isinstance(declared, Array) and isinstance(actual, Array):
        return evolve(declared, element=narrowed(declared.element, actual.element))
    if isinstance(declared, Struct) and isinstance(actual, Struct):
        pairs = zip(declared.fields, actual.fields, strict=True)
        return Struct(tuple((name, narrowed(one, other)) for (name, one), (_, other) in pairs))
    if isinstance(declared, Scalar) and isinstance(actual, Scalar) and is_whole(declared):
        low, high = max(declared.low, actual.low), min(declared.high, actual.high)
        return (
            actual if (low, high) == (actual.low, actual.high) else Scalar("int", low, high, True)
        )
    return declared


def blank(type: Type) -> list[float]:
    """The cells of a variable without an initial value."""
    if isinstance(type, Array):
        return blank(type.element) * max(type.count, 1)
    if isinstance(type, Struct):
        distinct = {id(kind): kind for _, kind in type.fields}
        cells = {key: blank(kind) for key, kind in distinct.items()}
        return [cell for _, kind in type.fields for cell in cells[id(kind)]]
    if type.kind == "clock":
        return [0.0, 1.0, 0.0, 0.0, 0.0]
    if type.kind == "chan":
        # The cell says whether it is urgent, which a reference to it need not declare.
        return [float(type.urgent)]
    return [0.0 if type.low <= 0 <= type.high else float(type.low)]
