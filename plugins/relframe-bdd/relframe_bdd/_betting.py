"""A confidence interval for the mean of numbers from 0 to 1, which assumes nothing else of them.

A gambler who stakes the share b of their wealth on each y >= -1 ends with the product of the
1 + b y. If y has a mean of 0 or less, that ever reaches 1 / a with a chance of at most a (Ville's
inequality). So the interval holds wherever the sampling stops. This is estimation by betting, after
Waudby-Smith and Ramdas.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

# The wealth is split evenly among these stakes. The small ones suit many runs or a wide spread.
_STAKES = 0.9 * 0.5 ** np.arange(14)
# log(1 + b y) >= b y - _DRAG y^2 for all y >= -1.
_DRAG = -np.log1p(-_STAKES) - _STAKES
_HALVINGS = 60


class Moments:
    """The count, mean and spread of samples that come in batches."""

    def __init__(self) -> None:
        self.count = 0
        self.mean = 0.0
        self.deviation = 0.0

    def add(self, values: NDArray[np.float64]) -> None:
        # The squares of tiny probabilities would underflow.
        scale = float(values.max()) or 1.0
        mean, deviation = float(values.mean()), scale * float((values / scale).std())
        self.count += len(values)
        new = len(values) / self.count
        self.deviation = math.hypot(
            self.deviation * math.sqrt(1 - new),
            deviation * math.sqrt(new),
            (mean - self.mean) * math.sqrt(new * (1 - new)),
        )
        self.mean += new * (mean - self.mean)

    def lower(self, risk: float) -> float:
        """The true mean is below this with a chance of at most `risk`."""
        return self._edge(0.0, risk, lambda mean: mean)

    def upper(self, risk: float) -> float:
        """The true mean is above this with a chance of at most `risk`."""
        return self._edge(1.0, risk, lambda mean: mean - 1)

    def _edge(self, refuted: float, risk: float, unit: Callable[[float], float]) -> float:
        """Bets on y = (x - mean) / unit(mean). What refutes a mean refutes all beyond it."""
        held = self.mean
        for _ in range(_HALVINGS):
            mean = (refuted + held) / 2
            if mean in (refuted, held):
                break
            gain, spread = (self.mean - mean) / unit(mean), self.deviation / unit(mean)
            wealth = self.count * (_STAKES * gain - _DRAG * (gain * gain + spread * spread))
            if np.logaddexp.reduce(wealth) >= math.log(len(_STAKES) / risk):
                refuted = mean
            else:
                held = mean
        return refuted
