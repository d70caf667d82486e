"""What can be asked of a network."""

from collections.abc import Mapping
from typing import TypeAlias

from attrs import field, frozen

from relframe.ir.automata._syntax import Expression, Label


@frozen
class Bound:
    """How far each run goes."""

    limit: Expression
    counts_steps: bool = False
    cost: Expression | None = None
    """The clock that must stay within the limit. Time, if it is None and steps are not counted."""
    runs: Expression | None = None


@frozen
class Chance:
    """The probability that `goal` comes to hold, with `stay` holding until then."""

    bound: Bound
    goal: Expression
    stay: Expression | None = None
    always: bool = False
    """`goal` must hold throughout instead."""


@frozen
class Hypothesis:
    """Whether one probability is at least, or at most, a number or another probability."""

    chance: Chance
    at_least: bool
    other: Expression | Chance


@frozen
class Expectation:
    """The mean of each run's greatest or least value."""

    bound: Bound
    value: Expression
    greatest: bool


@frozen
class Simulation:
    """Traces of the named values. With a `goal`, only of up to `keep` runs that reach it."""

    bound: Bound
    values: tuple[tuple[str, Expression], ...]
    goal: Expression | None = None
    keep: Expression | None = None


@frozen
class Declined:
    """A query of a kind that is not answered."""

    reason: str


@frozen
class Malformed:
    """A stored query that cannot be read. It does not keep the others from running."""

    reason: str
    at: int


Formula: TypeAlias = Chance | Hypothesis | Expectation | Simulation | Declined | Malformed


@frozen
class Query:
    """A formula, with the statistical settings that were stored beside it."""

    label: Label[Formula]
    settings: Mapping[str, float] = field(factory=dict, hash=False)
    """By UPPAAL's names: alpha, beta, epsilon, lower-delta, upper-delta, u0 and u1."""
    comment: str = field(default="", eq=False)

    @property
    def text(self) -> str:
        return self.label.text.strip()
