"""Numbers in a model: plain, derived from parameters, or different in each phase."""

from collections.abc import Mapping
from typing import Self

from attrs import field, frozen


class Derived(float):
    """A number that remembers the expression over parameters that gave it.

    Solvers see a float. Exporters write the expression, so that parameters survive.
    """

    __slots__ = ("expression",)
    expression: str

    def __new__(cls, value: float, expression: str) -> Self:
        number = super().__new__(cls, value)
        number.expression = expression
        return number

    def __reduce__(self) -> tuple[type["Derived"], tuple[float, str]]:
        return type(self), (float(self), self.expression)


class Timed(Derived):
    """A probability, or a parameter of one, whose expression depends on the time.

    Its value is only an example. The core fixes the time before a solver sees the tree.
    """

    __slots__ = ()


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
