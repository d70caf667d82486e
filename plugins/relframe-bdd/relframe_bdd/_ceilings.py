"""Certain upper bounds on a chance, as a product of one step function for each deviate."""

import math
from collections.abc import Callable, Collection, Iterable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import special

from relframe_bdd._drawn_chances import Draws, Samples, Span

BINS = 256
# The normal law has less than 1e-299 beyond this score, which is below anything that is reported.
FURTHEST = 37.0
# Bins are 0.08 wide in the middle, and about 0.15 where rare failures are decided.
EDGES = 3 * np.sinh(np.linspace(-1, 1, BINS + 1) * np.arcsinh(FURTHEST / 3))
_TAILS = special.ndtr(-abs(EDGES))
_MASSES = abs(np.diff(_TAILS))
LOG_MASSES = np.log(_MASSES)
_FLOOR, _ROOF = 1e-300, 1e300
# Covers the rounding of the laws' functions, and of the sums of logarithms.
_MARGIN = 1e-9
# How much a deviate matters is judged between these scores.
_PROBED = np.linspace(-4, 4, 9)

Bound: TypeAlias = Callable[[Span], Any]
"""Gives upper bounds on a chance over arrays of boxes."""


class Ceiling(NamedTuple):
    """The logarithm of the chance is at most `offset` plus the step of each deviate's bin."""

    offset: float
    steps: dict[int, Samples]


def bins_of(scores: Samples) -> NDArray[np.intp]:
    return np.clip(np.searchsorted(EDGES, scores) - 1, 0, BINS - 1)


def scores_in(bins: NDArray[np.intp], random: np.random.Generator) -> Samples:
    """Normal scores, given that they fall in these bins."""
    tails = np.minimum(_TAILS[bins], _TAILS[bins + 1]) + random.random(len(bins)) * _MASSES[bins]
    return np.asarray(special.ndtri(tails) * np.where(bins < BINS // 2, 1, -1))


def log_mean(steps: Samples) -> float:
    """The logarithm of the mean of exp(steps) under the normal law."""
    terms = steps + LOG_MASSES
    return float((most := terms.max()) + np.log(np.exp(terms - most).sum()))


def ceiling(bound: Bound, deviates: Collection[int], draws: Draws, most_boxes: int) -> Ceiling:
    """Bounds the chance over each box of a grid, and fits a product above them all."""
    axes = sorted(deviates)
    sizes = _sizes(bound, axes, draws, most_boxes)
    split = [axis for axis in axes if sizes[axis] > 1]
    boxes: dict[int, tuple[Any, Any]] = dict.fromkeys(axes, (EDGES[0], EDGES[-1]))
    masses = []
    for place, axis in enumerate(split):
        shape = [-1 if each == place else 1 for each in range(len(split))]
        edges = EDGES[:: BINS // sizes[axis]]
        boxes[axis] = edges[:-1].reshape(shape), edges[1:].reshape(shape)
        masses.append(_MASSES.reshape(sizes[axis], -1).sum(axis=1).reshape(shape))
    logs = _logs(bound, draws, boxes) + _MARGIN
    if not split:
        return Ceiling(float(np.max(logs)), {})
    fitted = _fit(np.broadcast_to(logs, [sizes[axis] for axis in split]), masses)
    offset, steps = 0.0, {}
    for axis, each in zip(split, fitted, strict=True):
        fine = np.repeat(each.ravel(), BINS // sizes[axis])
        offset += (mean := log_mean(fine))
        if np.ptp(fine) > _MARGIN:
            steps[axis] = fine - mean
        else:
            offset += fine.max() - mean
    return Ceiling(offset, steps)


def product(factors: Iterable[Ceiling]) -> Ceiling:
    offset, steps = 0.0, dict[int, Samples]()
    for factor in factors:
        offset += factor.offset
        steps |= {axis: steps.get(axis, 0) + each for axis, each in factor.steps.items()}
    return Ceiling(offset, steps)


def _logs(bound: Bound, draws: Draws, boxes: dict[int, tuple[Any, Any]]) -> Samples:
    return np.asarray(np.log(np.clip(bound(draws.spans(boxes)), _FLOOR, _ROOF)))


def _sizes(bound: Bound, axes: list[int], draws: Draws, most_boxes: int) -> dict[int, int]:
    """The number of bins for each deviate: more for those that move the chance more."""
    if BINS ** len(axes) <= most_boxes:
        return dict.fromkeys(axes, BINS)
    influence = {}
    for axis in axes:
        boxes: dict[int, tuple[Any, Any]] = dict.fromkeys(axes, (0.0, 0.0))
        boxes[axis] = _PROBED, _PROBED
        # Even one that seems idle needs a few bins, to keep its far tails apart.
        influence[axis] = 0.1 + np.ptp(_logs(bound, draws, boxes))
    sizes = dict.fromkeys(axes, 1)
    for _ in range(int(math.log2(most_boxes))):
        open_ = [axis for axis in axes if sizes[axis] < BINS]
        sizes[max(open_, key=lambda x: (sizes[x] < 4, min(influence[x], 20) / sizes[x]))] *= 2
    return sizes


def _fit(logs: Samples, masses: list[Samples]) -> list[Samples]:
    """One array along each axis, whose sum is nowhere below `logs`."""
    others = [tuple(x for x in range(logs.ndim) if x != axis) for axis in range(logs.ndim)]
    log_masses = [np.log(each) for each in masses]
    weighted = logs + sum(log_masses)
    # The means along each axis are exact for a product, and a start for anything else.
    shared = special.logsumexp(weighted) * (logs.ndim - 1) / logs.ndim if logs.ndim > 1 else 0.0
    fitted = [
        special.logsumexp(weighted, axis=rest, keepdims=True) - own - shared if rest else logs
        for rest, own in zip(others, log_masses, strict=True)
    ]
    # What a box exceeds them by is charged to the least likely of its bins.
    excess, rarest = logs - sum(fitted), np.argmin(np.broadcast_arrays(*log_masses), axis=0)
    for axis, rest in enumerate(others):
        charged = np.where(rarest == axis, excess, 0.0).max(axis=rest, keepdims=True)
        fitted[axis] = fitted[axis] + np.maximum(charged, 0)
    for axis, rest in enumerate(others):
        fitted[axis] = fitted[axis] + (logs - sum(fitted)).max(axis=rest, keepdims=True)
    return fitted
