"""What the decomposition asks of an engine."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple, TypeAlias

from relframe._errors import Unsupported
from relframe._results import EXACT_TOLERANCE, Guarantee
from relframe.ir import FaultTree


class Module(NamedTuple):
    """A part of a model that is independent of the rest."""

    tree: FaultTree
    outputs: tuple[str, ...]
    """The elements that the rest reads. The tree's top is down when all of them are."""
    key: Hashable
    """Equal only for modules that behave alike, output by output."""
    first_passage: bool = False
    """The one output means "the running phase's top has been down", and so stays down."""
    externals: tuple[tuple[str, ...], ...] = ()
    """Events whose law is to be ignored, in groups. Either a schedule says when each fails, and
    each is a group of its own, or each group's events follow one curve, independently."""


class Checkpoint(NamedTuple):
    """A time, and the position of the phase that is running, which matters where two meet.

    `stretches` gives the time between two. Their difference would lose a short phase's digits.
    """

    time: float
    phase: int


class Schedule(NamedTuple):
    """When to look at a module's outputs."""

    checkpoints: tuple[Checkpoint, ...]
    failure_times: tuple[float, ...] = ()
    """When each external event fails. Infinity is never."""


Outcomes: TypeAlias = dict[tuple[int, ...], list[float]]
"""The probability of each outcome, under each schedule.

An outcome has, for each output, the position of the first checkpoint at which it is down, or the
number of checkpoints if there is none. Each probability must be accurate relative to itself.
"""

Curve: TypeAlias = Callable[[Sequence[float]], tuple[list[float], list[float]]]
"""For some times, the probabilities of having failed and of having survived."""


class Spread(NamedTuple):
    """The outcomes with the fewest and with the most failures. They are one object if exact."""

    least: Outcomes
    most: Outcomes
    guarantee: Guarantee = Guarantee.EXACT
    tolerance: float = EXACT_TOLERANCE


class ModuleEngine(ABC):
    """Solves modules whose laws are probabilities, exponential or Erlang.

    Coverage has been rewritten into dependencies. Any method may raise `Unsupported` or
    `OutOfBudget`, upon which the solver tries another way to cut the tree.
    """

    takes_externals: bool = False
    """It can solve modules with external events."""
    static_size: int = 0
    """It wants static subtrees of up to this many events too, which a diagram could solve."""

    def require(self, module: Module) -> None:  # noqa: B027 (most engines take every module)
        """Raise `Unsupported` now, and quickly, if the module cannot be solved."""

    @abstractmethod
    def observe(
        self, module: Module, schedules: Sequence[Schedule], curves: Sequence[Curve]
    ) -> Spread:
        """The outcomes under schedules that all have the same number of checkpoints.

        `curves` is empty, or has one for each group of external events. A `range` is only for one
        output at one checkpoint.
        """

    @abstractmethod
    def mean_time(self, module: Module, *, quickly: bool) -> tuple[float, float, float] | None:
        """The least and greatest mean time until a first-passage module fails, and their tolerance.

        If `quickly`, return None in place of doing much work.
        """

    def extent(self, module: Module) -> tuple[int, float]:
        """The states of a first-passage module with repair, and a bound on its mean time from any.

        The bound is infinite only if it may never fail. Integrating its survival curve needs both.
        """
        raise Unsupported("it cannot bound the remaining life of a module with repair")
