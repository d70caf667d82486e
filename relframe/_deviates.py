"""Each deviate as a rising function of a standard normal score, for arrays of arguments."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special

_USUAL_LEVEL = 0.95


def log_deviation(error_factor: Any, level: Any = _USUAL_LEVEL) -> Any:
    """Sigma of a log-normal law whose quantile at `level` is `error_factor` times its median."""
    return np.log(error_factor) / special.ndtri(level)


def quantile(name: str, score: Any, *given: Any) -> Any:
    """The value below which the deviate lies as often as a normal one lies below `score`."""
    if name == "lognormal":
        sigma = log_deviation(*given[1:])
        return given[0] * np.exp(sigma * (score - sigma / 2))
    if name in ("normal", "exp_normal"):
        normal = given[0] + given[1] * score
        return normal if name == "normal" else np.exp(normal)
    if name == "uniform":
        return given[0] * special.ndtr(-score) + given[1] * special.ndtr(score)
    if name == "histogram":
        return _histogram(special.ndtr(score), [given[0], *given[1::2]], given[2::2])
    if name == "gamma":
        return given[1] * _by_tails(special.gammaincinv, special.gammainccinv, score, given[0])
    return _beta(score, *given)


def mirrored(name: str, given: Sequence[Any]) -> Sequence[Any] | None:
    """The arguments for which the deviate is 1 less this one, if its family has such."""
    if name == "beta":
        return given[::-1]
    if name == "normal":
        return 1 - given[0], given[1]
    if name == "uniform":
        return 1 - given[1], 1 - given[0]
    if name == "histogram":
        ends = [1 - end for end in reversed([given[0], *given[1::2]])]
        return ends[0], *itertools.chain(*zip(ends[1:], given[2::2][::-1], strict=True))
    return None


def _beta(score: Any, alpha: Any, beta: Any) -> Any:
    values = _by_tails(special.betaincinv, special.betainccinv, score, alpha, beta)
    if not np.isnan(values).any():
        return values
    # scipy gives up far out in a tail, where the first term of the series is all that counts.
    shape = np.where(score <= 0, alpha, beta)
    logs = special.log_ndtr(-abs(score)) + np.log(shape) + special.betaln(alpha, beta)
    gap = np.exp(logs / shape)
    is_far = np.isnan(values) & (gap * (alpha + beta) < 1e-12)
    return np.where(is_far, np.where(score <= 0, gap, 1 - gap), values)


def _by_tails(from_below: Any, from_above: Any, score: Any, *shapes: Any) -> Any:
    """Each half from its own tail, since a share near 1 has lost its digits."""
    score, *shapes = np.broadcast_arrays(score, *shapes)  # type: ignore[assignment]
    values, tail = np.empty(score.shape), special.ndtr(-abs(score))
    for inverse, half in ((from_below, score <= 0), (from_above, score > 0)):
        values[half] = inverse(*(each[half] for each in shapes), np.asarray(tail)[half])
    return values


def _histogram(share: Any, ends: list[Any], weights: tuple[Any, ...]) -> Any:
    left, value = share * sum(weights), ends[0]
    for low, high, weight in zip(ends, ends[1:], weights, strict=False):
        value = np.where(
            left > 0, low + (high - low) * np.minimum(np.divide(left, weight), 1), value
        )
        left = left - weight
    return value
