"""Fits the tilts of a proposal to the pilot runs that failed, by the cross-entropy method."""

import math
from collections.abc import Sequence

from relframe_smc import _kernel
from relframe_smc.trees._jobs import Hit
from relframe_smc.trees._proposals import Proposal, Proposer, Span, Tilt

_NATURAL_SHARE, _PLAIN_SHARE = 0.02, 0.15
# Every fit is drawn towards the plain condition as if this many runs had shown it.
_PRIOR_HITS = 3.0
_FEWEST_EFFECTIVE = 30.0
_FITTING_STEPS = 25


def explore(proposal: Proposal, proposer: Proposer) -> Proposal:
    """The proposal with tilts of many kinds, so that some find failures whatever those need."""
    spans = [
        span._replace(tilts=_mixture(span, [], _scouts(span, proposal, proposer), 0.35))
        for span in proposal.spans
    ]
    return proposal._replace(spans=spans)


def learn(proposal: Proposal, hits: Sequence[Hit], proposer: Proposer) -> Proposal:
    """The proposal with most of its runs given to tilts that resemble the hits."""
    by_span: list[list[Hit]] = [[] for _ in proposal.spans]
    for hit in hits:
        by_span[hit.span].append(hit)
    total = sum(hit.weight for hit in hits)
    spans = []
    for span, own in zip(proposal.spans, by_span, strict=True):
        share = 0.8 * sum(hit.weight for hit in own) / total + 0.2 / len(by_span)
        if own:
            scouts = _scouts(span, proposal, proposer)
            span = span._replace(tilts=_mixture(span, _fitted(span, own), scouts, _PLAIN_SHARE))
        spans.append(span._replace(share=share))
    return proposal._replace(spans=spans)


def heaviest(proposal: Proposal, spans: Sequence[Span]) -> float:
    """The largest weight that a run in one of the spans can have if it meets the condition."""
    weights = (
        _kernel.Condition(span.condition).weigh(span.chances)[0]
        * span.windows
        / (proposal.unit * span.share * _PLAIN_SHARE)
        for span in spans
    )
    return max(weights, default=0.0)


def _mixture(span: Span, fitted: list[Tilt], scouts: list[Tilt], plain: float) -> tuple[Tilt, ...]:
    """The plain condition bounds every weight, and the scouts reach what a fit has missed."""
    level = [0.0] * len(span.chances)
    left = 1 - _NATURAL_SHARE - plain - sum(tilt.share for tilt in fitted)
    return (
        *fitted,
        Tilt(plain, True, span.chances, level, level),
        *(scout._replace(share=left / len(scouts)) for scout in scouts),
        Tilt(_NATURAL_SHARE, False, span.chances, level, level),
    )


def _scouts(span: Span, proposal: Proposal, proposer: Proposer) -> list[Tilt]:
    count = len(span.chances)
    brief = [float(memory < math.inf) for memory in proposal.memories]
    late = [10 * each for each in brief]

    def raised(floor: float, ceiling: float = 1.0) -> list[float]:
        return [min(max(c, floor), ceiling) if 0 < c < 1 else c for c in span.chances]

    # More failures than the condition asks for, as when a spare is shared.
    few = raised(min(0.2, 2 / max(count, 1)))
    ways = [(few, late), (raised(0.25), late), (raised(0.5, 0.5), [0.0] * count)]
    ways.append(([math.sqrt(chance) for chance in span.chances], late))
    # Short lives, as in a chain of cold spares.
    ways += [(span.chances, [slope] * count) for slope in (-5.0, -30.0)]
    if any(brief):
        ways += [(span.chances, [slope * each for each in brief]) for slope in (2, 8, 30)]
    if any(proposer.leanings):
        ways += [(span.chances, [slope * each for each in proposer.leanings]) for slope in (6, 25)]
    return [
        Tilt(0.0, True, chances, slopes, [0.85 * (slope > 0) for slope in slopes])
        for chances, slopes in ways
    ]


def _fitted(span: Span, hits: list[Hit]) -> list[Tilt]:
    """The best fit, and a milder one in case the best is too narrow."""
    weights, effective = _evened([hit.weight for hit in hits])
    early, positions = [0.0] * len(span.chances), [0.0] * len(span.chances)
    repairs: list[list[tuple[float, float]]] = [[] for _ in span.chances]
    for weight, hit in zip(weights, hits, strict=True):
        for draw, position, lingers in hit.positions:
            if lingers != 1:
                repairs[draw].append((weight, lingers))
            early[draw] += weight
            positions[draw] += weight * position
    condition = _kernel.Condition(span.condition)
    prior = condition.weigh(span.chances)[1]
    wanted = [
        (seen + _PRIOR_HITS * share) / (effective + _PRIOR_HITS)
        for seen, share in zip(early, prior, strict=True)
    ]
    shifts = _shifts(condition, span.chances, wanted)
    slopes = list(map(_slope, early, positions, span.tilts[0].slopes))
    delays = list(map(_delay, repairs))
    return [
        Tilt(
            share,
            True,
            _shifted(span.chances, [strength * shift for shift in shifts]),
            [strength * slope for slope in slopes],
            [strength * delay for delay in delays],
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


def _delay(repairs: list[tuple[float, float]]) -> float:
    """The share of these repairs that a delay explains, by expectation maximisation."""
    seen, delay = sum(weight for weight, _ in repairs), 0.5
    for _ in range(6):
        delayed = sum(w * delay * ratio / (1 + delay * (ratio - 1)) for w, ratio in repairs)
        delay = (delayed + 0.5) / (seen + 1)
    return min(delay, 0.99)


def _mean_position(slope: float) -> float:
    return 0.5 if abs(slope) < 1e-4 else (1 + 1 / math.tanh(slope / 2)) / 2 - 1 / slope
