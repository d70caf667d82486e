"""Bounds the error of a probability that a checker finds by uniformisation.

That is a sum over the number of jumps, weighted by a Poisson law and cut to a window.
"""

import math
from typing import NamedTuple

TICKS = 400
"""From this mean number of jumps on, PRISM's window is wide enough for tiny probabilities."""
# A Poisson count leaves its mean by more than so many standard deviations, and so many jumps more
# on the right, with a probability under exp(-25) on each side (Bernstein's inequality).
_DEVIATIONS, _SKEW, _BEYOND = 7.1, 17, 2 * math.exp(-25)
_ROUNDING = 2.0**-53


class Window(NamedTuple):
    mean: float
    left: float
    right: float

    def outside(self) -> float:
        """Chernoff's bound on the probability of a Poisson count outside the window."""
        low, high = math.ceil(self.left) - 1, math.floor(self.right) + 1
        if not low < self.mean < high:
            return 1.0
        tails = (k for k in (low, high) if k >= 0 and self.mean)
        return sum(math.exp(k - self.mean - k * math.log(k / self.mean or 1)) for k in tails)


def truncation_error(value: float, window: Window, jumps: float) -> float:
    """What the window may have cost, if a mean of `jumps` would have been enough for the chain.

    The other jumps are idle, and independent. While the needed ones are few enough to leave the
    idle ones their room, each term of the sum loses the same small share, however tiny it is.
    """
    lost = window.outside()
    jumps = min(jumps, window.mean)
    idle = window.mean - jumps
    spread = _DEVIATIONS * math.sqrt(idle)
    room = Window(jumps, window.left - (idle - spread), window.right - (idle + spread + _SKEW))
    # The weights are scaled to add up to 1, which errs by `lost` relatively.
    return value * lost + min(lost, 2 * _BEYOND * value + 2 * room.outside())


def rounding_error(jumps: float, moves: int) -> float:
    """The relative error, with so many jumps on average and so many moves out of a state.

    All terms are positive. A step rounds once for each move in its sum, once more for each in
    the chance of staying, and a few times besides.
    """
    # No float is small enough to rest on a count that lies further out than this.
    steps = 1.02 * jumps + 40 * math.sqrt(jumps) + 1000
    return steps * (2 * moves + 4) * _ROUNDING
