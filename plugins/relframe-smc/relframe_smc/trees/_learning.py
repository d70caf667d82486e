"""Fits the tilts of a proposal to the pilot runs that failed, by the cross-entropy method."""

import math
from collections.abc import Sequence

from relframe_smc import _kernel
from relframe_smc.trees._jobs import Hit
from relframe_smc.trees._proposals import Proposal, Stretch, Tilt

_NATURAL_SHARE, _PLAIN_SHARE = 0.02, 0.15
# Every fit is drawn towards the plain condition as if this many runs had shown it.
_PRIOR_HITS = 3.0
_FEWEST_EFFECTIVE = 30.0
_FITTING_STEPS = 25


def untilted(proposal: Proposal) -> Proposal:
    """The proposal that draws runs given the condition, and no more."""
    stretches = [
        each._replace(tilts=_mixture(each, [], [], 1 - _NATURAL_SHARE))
        for each in proposal.stretches
    ]
    return proposal._replace(stretches=stretches)


def explore(proposal: Proposal, order: list[float]) -> Proposal:
    """The proposal with tilts of many kinds, so that some find failures whatever those need."""
    stretches = [
        each._replace(tilts=_mixture(each, [], _defensive(each, order), 0.35))
        for each in proposal.stretches
    ]
    return proposal._replace(stretches=stretches)


def learn(proposal: Proposal, hits: Sequence[Hit], order: list[float]) -> Proposal:
    """The proposal with most of its runs given to tilts that resemble the hits."""
    grouped: list[list[Hit]] = [[] for _ in proposal.stretches]
    for hit in hits:
        grouped[hit.stretch].append(hit)
    total = sum(hit.weight for hit in hits)
    stretches = []
    for each, own in zip(proposal.stretches, grouped, strict=True):
        share = 0.8 * sum(hit.weight for hit in own) / total + 0.2 / len(grouped)
        if own:
            tilts = _mixture(each, _fitted(each, own), _defensive(each, order), _PLAIN_SHARE)
            each = each._replace(tilts=tilts)
        stretches.append(each._replace(share=share))
    return proposal._replace(stretches=stretches)


def largest_weight(proposal: Proposal) -> float:
    """No run that fails can weigh more, since the first tilt is the condition alone."""
    stretches = proposal.stretches
    return max(
        each.bound / proposal.unit / (each.share * each.tilts[0].share) for each in stretches
    )


def _mixture(
    stretch: Stretch, fitted: list[Tilt], defensive: list[Tilt], plain: float
) -> tuple[Tilt, ...]:
    """Nature's own share keeps the estimate unbiased even if the condition were wrong."""
    level = [0.0] * len(stretch.chances)
    left = 1 - _NATURAL_SHARE - plain - sum(tilt.share for tilt in fitted)
    return (
        Tilt(plain, True, stretch.chances, level),
        *fitted,
        *(tilt._replace(share=left / len(defensive)) for tilt in defensive),
        Tilt(_NATURAL_SHARE, False, stretch.chances, level),
    )


def _defensive(stretch: Stretch, order: list[float]) -> list[Tilt]:
    """Tilts that reach what a fit may have missed."""
    natural, count = stretch.chances, len(stretch.chances)

    def raised(floor: float, ceiling: float = 1.0) -> list[float]:
        return [min(max(c, floor), ceiling) if 0 < c < 1 else c for c in natural]

    # More failures than the condition asks for, as when a spare is shared.
    more = [raised(min(0.2, 2 / max(count, 1))), raised(0.25), raised(0.5, 0.5)]
    ways = [(chances, [0.0] * count) for chances in (*more, list(map(math.sqrt, natural)))]
    # Short lives, as in a chain of cold spares.
    ways += [(natural, [slope] * count) for slope in (-5.0, -30.0)]
    if any(order):
        ways += [(natural, [slope * place for place in order]) for slope in (6, 25)]
    return [Tilt(0.0, True, chances, slopes) for chances, slopes in ways]


def _fitted(stretch: Stretch, hits: list[Hit]) -> list[Tilt]:
    """The best fit, and a milder one in case the best is too narrow."""
    weights, effective = _evened([hit.weight for hit in hits])
    natural = stretch.chances
    early, positions = [0.0] * len(natural), [0.0] * len(natural)
    for weight, hit in zip(weights, hits, strict=True):
        for draw, position in hit.positions:
            early[draw] += weight
            positions[draw] += weight * position
    condition = _kernel.Condition(stretch.condition)
    prior = condition.weigh(natural)[1]
    wanted = [
        (seen + _PRIOR_HITS * share) / (effective + _PRIOR_HITS)
        for seen, share in zip(early, prior, strict=True)
    ]
    shifts = _shifts(condition, natural, wanted)
    slopes = list(map(_slope, early, positions, stretch.tilts[1].slopes))
    return [
        Tilt(
            share,
            True,
            _shifted(natural, [strength * shift for shift in shifts]),
            [strength * slope for slope in slopes],
        )
        for share, strength in ((0.55, 1.0), (0.18, 0.6))
    ]


def _evened(weights: list[float]) -> tuple[list[float], float]:
    """The weights, flattened until a few cannot decide the fit, and their effective number."""
    largest = max(weights)
    weights = [weight / largest for weight in weights]
    while True:
        total = sum(weights)
        effective = total**2 / sum(weight * weight for weight in weights)
        if effective >= min(_FEWEST_EFFECTIVE, len(weights) / 4):
            return [weight * effective / total for weight in weights], effective
        weights = [weight**0.7 for weight in weights]


def _shifted(chances: list[float], shifts: list[float]) -> list[float]:
    """The chances with their odds multiplied by exp(shift)."""
    shifted = list(chances)
    for draw, (chance, shift) in enumerate(zip(chances, shifts, strict=True)):
        if shift:
            odds = chance * math.exp(shift) / (1 - chance)
            shifted[draw] = min(max(odds / (1 + odds), 1e-300), 1 - 1e-12)
    return shifted


def _shifts(condition: _kernel.Condition, natural: list[float], wanted: list[float]) -> list[float]:
    """Shifts under which each draw, given the condition, is early as often as wanted."""
    free = [draw for draw, chance in enumerate(natural) if 0 < chance < 1]
    odds = [_log_odds(share) for share in wanted]

    def assess(shifts: list[float]) -> tuple[float, list[float]]:
        chances = _shifted(natural, shifts)
        holds, given = condition.weigh(chances)
        likelihood = sum(
            wanted[d] * math.log(chances[d]) + (1 - wanted[d]) * math.log1p(-chances[d])
            for d in free
        )
        return (likelihood - math.log(holds) if holds > 1e-300 else -math.inf), given

    shifts, stride = [0.0] * len(natural), 1.0
    best, given = assess(shifts)
    for _ in range(_FITTING_STEPS):
        trial = list(shifts)
        for draw in free:
            gap = min(max(odds[draw] - _log_odds(given[draw]), -8), 8)
            trial[draw] += stride * gap
        likelihood, shares = assess(trial)
        if likelihood <= best:
            stride /= 3
            continue
        gained = likelihood - best
        shifts, best, given, stride = trial, likelihood, shares, min(1.0, stride * 1.5)
        if gained < 1e-3:
            break
    return shifts


def _log_odds(share: float) -> float:
    share = min(max(share, 1e-300), 1 - 1e-9)
    return math.log(share / (1 - share))


def _slope(seen: float, positions: float, before: float) -> float:
    """The slope whose mean position is the one seen, with one run's worth of the slope before."""
    mean = min(max((positions + _mean_position(before)) / (seen + 1), 1e-9), 1 - 1e-9)
    centred = 2 * mean - 1
    # Cohen's approximation to the inverse of the Langevin function.
    return 2 * centred * (3 - centred**2) / (1 - centred**2)


def _mean_position(slope: float) -> float:
    return 0.5 if abs(slope) < 1e-4 else (1 + 1 / math.tanh(slope / 2)) / 2 - 1 / slope
