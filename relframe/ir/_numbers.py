"""Numbers in a model: plain, derived from parameters, or different in each phase."""

import math
from collections.abc import Mapping
from typing import Any, Self

from attrs import field, frozen

from relframe._terms import ExpressionError, Literal, Term, parse, text_of

# Below this, 1 - p in floats is good to 1e-13.
NEAR_ONE = 0.999


class Complemented(float):
    """A number for which `1 - number` keeps its digits, though a float near 1 cannot hold them."""

    __slots__ = ("_complement",)
    _complement: float | None

    def __new__(cls, value: float, complement: float | None = None) -> Self:
        number = super().__new__(cls, value)
        number._complement = complement
        return number

    def __rsub__(self, other: float) -> float:
        if self._complement is not None and other == 1:
            return self._complement
        return super().__rsub__(other)

    def __eq__(self, other: object) -> bool:
        """Equal parts of a tree are solved once, so these must agree in their complements too."""
        if isinstance(other, Complemented) and 1 - self != 1 - other:
            return False
        return super().__eq__(other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = float.__hash__

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (float(self), self._complement)


def complemented(value: float, rest: float) -> float:
    """The value, for which `1 - value` gives `rest` if floats would lose its digits."""
    if not (NEAR_ONE < value <= 1 and rest > 0):
        return value
    # What is not certain must not pass for certain.
    return Complemented(min(float(value), math.nextafter(1, 0)), float(rest))


def opposite(chance: float) -> float:
    """`1 - chance`, as a probability whose own complement keeps its digits."""
    return complemented(1 - chance, chance)


def joint(first: float, second: float) -> float:
    """The product of two probabilities, whose complement keeps its digits."""
    return complemented(first * second, (1 - first) + first * (1 - second))


class Derived(Complemented):
    """A number that remembers the expression over parameters that gave it.

    Solvers see a float. Exporters write the expression, so that parameters survive.
    """

    __slots__ = ("_term", "expression")
    expression: str
    _term: Term | None

    def __new__(cls, value: float, expression: str) -> Self:
        number = super().__new__(cls, value)
        number.expression, number._term = expression, None
        return number

    def __reduce__(self) -> tuple[Any, ...]:
        return derived, (
            type(self),
            Complemented(self, self._complement),
            self._term,
            self.expression,
        )


class Timed(Derived):
    """A probability, or a parameter of one, whose expression depends on the time.

    Its value is only an example. The core fixes the time before a solver sees the tree.
    """

    __slots__ = ()


def derived(kind: type[Derived], value: float, term: Term | None, text: str = "") -> Derived:
    """The value, remembering this term. `text` is the user's own wording of it."""
    number = kind(value, text or ("" if term is None else text_of(term)))
    number._term, number._complement = term, getattr(value, "_complement", None)
    return number


def term_of(number: float) -> Term:
    """What the number stands for. A plain float stands for the shortest decimal that gives it."""
    if not isinstance(number, Derived):
        return Literal(repr(float(number)))
    if number._term is None:
        try:
            number._term = parse(number.expression)
        except ExpressionError:
            # A program may label a number as it likes. No parameter has that name.
            number._term = number.expression
    return number._term


def written(number: float) -> str:
    """The number as an expression."""
    return number.expression if isinstance(number, Derived) else repr(float(number))


def _pairs(
    values: Mapping[str, float] | tuple[tuple[str, float], ...],
) -> tuple[tuple[str, float], ...]:
    return tuple(sorted(dict(values).items()))


@frozen(slots=False, cache_hash=True)
class ByPhase:
    """A value for each phase of a mission: `ByPhase({"launch": 1e-3, "cruise": 1e-6})`."""

    values: tuple[tuple[str, float], ...] = field(converter=_pairs)
    _lookup: dict[str, float] = field(init=False, eq=False, repr=False)

    def __attrs_post_init__(self) -> None:
        object.__setattr__(self, "_lookup", dict(self.values))

    def __getitem__(self, phase: str) -> float:
        return self._lookup[phase]


def in_phase(value: float | ByPhase, phase: str) -> float:
    """The value that holds in the named phase."""
    return value[phase] if isinstance(value, ByPhase) else value


def all_values(value: float | ByPhase) -> tuple[float, ...]:
    """Every value that the number takes during the mission."""
    return tuple(each for _, each in value.values) if isinstance(value, ByPhase) else (value,)
