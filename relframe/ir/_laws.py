"""Laws of the time to a failure, a repair or an inspection."""

from collections.abc import Iterable
from typing import TypeAlias

from attrs import field, frozen

from relframe.ir._numbers import ByPhase


@frozen
class Probability:
    """Failed from the start with this probability, and otherwise never."""

    probability: float


@frozen
class Exponential:
    """A constant rate."""

    rate: float | ByPhase


@frozen
class Erlang:
    """`stages` exponential stages in a row, each of this rate."""

    rate: float | ByPhase
    stages: int


@frozen
class Weibull:
    """Survival is exp(-(t / scale) ** shape)."""

    shape: float
    scale: float


@frozen
class LogNormal:
    """The logarithm of the time is normal, with mean `mu` and standard deviation `sigma`."""

    mu: float
    sigma: float


@frozen
class Normal:
    """A normal law with this mean and standard deviation, then truncated to positive times."""

    mean: float
    deviation: float


@frozen
class Uniform:
    """Any time between the two is equally likely."""

    low: float
    high: float


@frozen
class Fixed:
    """Exactly this long."""

    time: float


def _components(pairs: Iterable[tuple[float, "Law"]]) -> tuple[tuple[float, "Law"], ...]:
    return tuple((weight, law) for weight, law in pairs)


@frozen
class Mixture:
    """One of several laws, drawn by weight for each lifetime. The weights add up to 1."""

    components: tuple[tuple[float, "Law"], ...] = field(converter=_components)


Law: TypeAlias = (
    Probability | Exponential | Erlang | Weibull | LogNormal | Normal | Uniform | Fixed | Mixture
)
