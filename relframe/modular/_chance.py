"""A number on its way to becoming a result, with all that is known about its error."""

import math
from typing import NamedTuple

from relframe._results import EXACT_TOLERANCE, Guarantee, Result

# Below this, floats run out of digits.
UNDERFLOW = 1e-290
# The share of an exact answer that a method's own error may have. The rest is left for rounding.
EXACT_ENOUGH = EXACT_TOLERANCE / 5
# An estimated error is under 1e-10, relatively, or 1e-200. The interval allows 1000 times that.
_ESTIMATED, _ESTIMATED_FLOOR = 1e-7, 1e-197
_ONE_VALUE = 1e-11


class Chance(NamedTuple):
    """The answer to a probe, or a mean time. `complement` is that of `upper`."""

    lower: float
    upper: float
    complement: float
    guarantee: Guarantee = Guarantee.EXACT
    tolerance: float = EXACT_TOLERANCE
    error: float = 0.0
    """A proved bound on what an integration adds to the error of all three, absolutely."""
    estimated: bool = False
    """Some of the error is only estimated."""


def as_result(
    measure: str, time: float | None, subject: str | None, chance: Chance, method: str
) -> Result:
    """Exact only if the error is proved small. Bounds around a single number keep it as value."""
    lower, upper, guarantee = chance.lower, chance.upper, chance.guarantee
    margin = chance.error + (UNDERFLOW if upper else 0.0)
    if chance.estimated and upper and time != 0:
        margin += _ESTIMATED * upper + _ESTIMATED_FLOOR
    is_single = math.isclose(lower, upper, rel_tol=_ONE_VALUE)
    if margin > EXACT_ENOUGH * upper or (0 < lower < UNDERFLOW):
        guarantee = Guarantee.BOUNDS
    elif is_single and chance.tolerance <= EXACT_TOLERANCE:
        lower, guarantee = upper, Guarantee.EXACT
    most = math.inf if measure == "mttf" else 1.0
    value = min(upper, most) if is_single and guarantee is not Guarantee.RANGE else None
    if guarantee is Guarantee.BOUNDS:
        value = None if upper < UNDERFLOW else value
        # Certain bounds must allow for rounding too.
        lower = max(lower * (1 - chance.tolerance) - margin, 0.0)
        upper = upper * (1 + chance.tolerance) + margin
    return Result(
        measure=measure,
        time=time,
        subject=subject,
        guarantee=guarantee,
        value=value,
        lower=min(lower, most),
        upper=min(upper, most),
        tolerance=chance.tolerance,
        method=method,
        details={"error": "estimated"} if chance.estimated and guarantee != Guarantee.EXACT else {},
    )
