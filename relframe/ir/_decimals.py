"""Times as the decimals that the user wrote, so that 0.1 + 0.7 is 0.8."""

import functools
import itertools
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fractions import Fraction


@functools.lru_cache(maxsize=4096)
def as_written(number: float) -> "Fraction":
    """The shortest decimal that rounds to this finite number."""
    from fractions import Fraction

    return Fraction(repr(float(number)))


@functools.lru_cache(maxsize=64)
def running_totals(numbers: tuple[float, ...]) -> tuple["Fraction", ...]:
    """The sums of none of them, of the first, of the first two and so on, without rounding."""
    return tuple(itertools.accumulate(map(as_written, numbers), initial=as_written(0.0)))
