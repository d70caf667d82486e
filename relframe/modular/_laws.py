"""Closed forms for single events. Failure and survival are each accurate relative to themselves."""

import itertools
import math
from collections.abc import Sequence

from relframe import ir
from relframe.modular._quadrature import gauss

# Stands for a probability that is positive, but too small for a float.
SMALLEST = 5e-324
Pair = tuple[float, float]


def has_closed_form(event: ir.BasicEvent) -> bool:
    """Whether `state` knows the chance that the event is down at a time."""
    return event.repair is None or (
        isinstance(event.repair, ir.Exponential)
        and isinstance(event.law, ir.Exponential | ir.Probability)
    )


def state(event: ir.BasicEvent, tree: ir.FaultTree, time: float) -> Pair:
    """The probabilities that an active event, on its own, is down and up."""
    down, up = _between(event, tree, 0.0, time)
    share = event.susceptibility
    return down * share, (1 - share) + up * share


def first_failure(event: ir.BasicEvent, tree: ir.FaultTree, times: Sequence[float]) -> list[float]:
    """The probability of failing by the first time, between each pair, and after the last."""
    down, up = state(event, tree, times[0])
    shares = [down]
    for start, end in itertools.pairwise(times):
        later_down, later_up = state(event, tree, end)
        if isinstance(event.law, ir.Exponential):
            # A quiet span after a harsh one would lose its digits in a difference.
            alive = _between(event, tree, 0.0, start)[1] * event.susceptibility
            shares.append(alive * _between(event, tree, start, end)[0])
        else:
            shares.append(max(0.0, later_down - down if later_down < 0.5 else up - later_up))
        down, up = later_down, later_up
    return [*shares, up]


def _spans(tree: ir.FaultTree, start: float, end: float) -> list[tuple[ir.Phase, float]]:
    spans, begins = [], 0.0
    for phase, ends in zip(tree.timeline, tree.phase_ends, strict=True):
        if begins >= end:
            break
        if start <= begins and ends <= end:
            spans.append((phase, phase.duration))
        elif ends > start:
            spans.append((phase, min(ends, end) - max(begins, start)))
        begins = ends
    return spans


def _between(event: ir.BasicEvent, tree: ir.FaultTree, start: float, end: float) -> Pair:
    law, spans = event.law, _spans(tree, start, end)
    if event.repair is not None:
        return _repaired(event, spans)
    if isinstance(law, ir.Exponential | ir.Erlang):
        paces = [(ir.in_phase(law.rate, phase.name) * phase.stress, span) for phase, span in spans]
        hazard = math.fsum(pace * span for pace, span in paces if pace)
        return _erlang(law.stages if isinstance(law, ir.Erlang) else 1, hazard)
    return _at_age(law, math.fsum(phase.stress * span for phase, span in spans))


def _repaired(event: ir.BasicEvent, spans: list[tuple[ir.Phase, float]]) -> Pair:
    law = event.law
    assert isinstance(event.repair, ir.Exponential)
    down, up = _at_age(law, 0.0)
    for phase, span in spans:
        failure = ir.in_phase(law.rate, phase.name) if isinstance(law, ir.Exponential) else 0.0
        failure *= phase.stress
        repair = ir.in_phase(event.repair.rate, phase.name)
        if total := failure + repair:
            settled, unsettled = _erlang(1, total * span)
            down = down * unsettled + settled * failure / total
            up = up * unsettled + settled * repair / total
    return down, up


def _at_age(law: ir.Law, age: float) -> Pair:
    match law:
        case ir.Probability():
            return float(law.probability), 1.0 - law.probability
        case ir.Fixed():
            return (1.0, 0.0) if age >= law.time else (0.0, 1.0)
        case ir.Mixture():
            pairs = [(weight, _at_age(each, age)) for weight, each in law.components]
            return sum(w * down for w, (down, _) in pairs), sum(w * up for w, (_, up) in pairs)
        case _ if age == 0:
            return 0.0, 1.0
        case ir.Exponential() | ir.Erlang():
            rate = ir.in_phase(law.rate, "")
            return _erlang(getattr(law, "stages", 1), rate * age if rate else 0.0)
        case ir.Weibull():
            exponent = law.shape * (math.log(age) - math.log(law.scale))
            return _erlang(1, max(math.exp(exponent), SMALLEST) if exponent < 700 else math.inf)
        case ir.LogNormal():
            score = (math.log(age) - law.mu) / law.sigma
            return max(_normal_tail(-score), SMALLEST), _normal_tail(score)
        case ir.Normal():
            return _truncated_normal(-law.mean / law.deviation, age / law.deviation)
        case ir.Uniform():
            within = min(max(age, law.low), law.high)
            width = law.high - law.low
            return (within - law.low) / width, (law.high - within) / width


def _erlang(stages: int, hazard: float) -> Pair:
    if stages == 1 or hazard in (0, math.inf):
        return -math.expm1(-hazard), math.exp(-hazard)
    # Sum the Poisson tail that is the smaller of the two, from its largest term.
    rising = hazard < stages
    count = stages if rising else stages - 1
    term, total = math.exp(count * math.log(hazard) - hazard - math.lgamma(count + 1)), 0.0
    while term > total * 1e-18:
        total += term
        term *= hazard / (count + 1) if rising else count / hazard
        count += 1 if rising else -1
    return (max(total, SMALLEST), 1 - total) if rising else (1 - total, total)


def _normal_tail(score: float) -> float:
    return 0.5 * math.erfc(score / math.sqrt(2))


def _truncated_normal(origin: float, distance: float) -> Pair:
    kept = _normal_tail(origin)
    if distance * (1 - origin) < 1:
        # Two nearly equal tails would cancel, so integrate the density between them.
        terms = (weight * math.exp(-((origin + distance * x) ** 2) / 2) for x, weight in gauss(12))
        mass = distance * sum(terms) / math.sqrt(2 * math.pi)
    else:
        mass = _normal_tail(-origin - distance) - _normal_tail(-origin)
    return min(max(mass / kept, SMALLEST), 1.0), _normal_tail(origin + distance) / kept


def time_scales(law: ir.Law) -> list[float]:
    """Typical lifetimes under the law, to size integration steps by."""
    match law:
        case ir.Exponential() | ir.Erlang():
            stages = law.stages if isinstance(law, ir.Erlang) else 1
            return [stages / rate for rate in ir.all_values(law.rate) if rate]
        case ir.Weibull():
            return [law.scale]
        case ir.LogNormal():
            return [math.exp(min(max(law.mu, -600), 600))]
        case ir.Normal():
            return [law.mean + law.deviation]
        case ir.Uniform():
            return [law.high]
        case ir.Fixed():
            return [law.time] if law.time else []
        case ir.Mixture():
            return [scale for _, each in law.components for scale in time_scales(each)]
    return []
