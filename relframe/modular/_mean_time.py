"""The mean time to failure as the area under the survival curve, with a bound on its error."""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from relframe._errors import Unsupported
from relframe.ir import FaultTree, all_values
from relframe.modular._chance import UNDERFLOW, Chance
from relframe.modular._distributions import log_mean, log_of_sum, log_root_mean_square
from relframe.modular._growth import Growth
from relframe.modular._plan import MARKOVIAN
from relframe.modular._quadrature import gauss, nodes_needed, panels

Survival = Callable[[Sequence[float]], Sequence[Chance]]
"""Its complements are the survival probabilities."""
# The shares of the area that the tail and each panel may get wrong. There are under 5000 panels.
_TAIL, _PANEL = 2e-11, 1e-14
_MOST_PANELS = 5000
# Stiff repair can need any number of panels, where each node is a stiff solve.
_MOST_PANELS_WITH_REPAIR = 300
# How far apart the bounds from monotonicity alone are brought. That takes about 1000 times.
_WIDTH = 0.005
_LONGEST, _SHORTEST = 1e300, 1e-280


class Tail(NamedTuple):
    """The area beyond a time with the survival R is at most mean R + spread sqrt(R)."""

    log_mean: float
    log_spread: float = -math.inf

    def beyond(self, survival: float) -> float:
        if not survival:
            return 0.0
        logs = self.log_mean + math.log(survival), self.log_spread + math.log(survival) / 2
        return math.exp(min(log_of_sum(logs), math.log(_LONGEST)))


def tail_without_repair(tree: FaultTree) -> Tail:
    """While a failure is still to come, some event ages. So what is left is a sum of lives."""
    means, spreads = [], []
    for event in tree.events:
        log_pace = math.log(min(pace for pace in (*all_values(event.dormancy), 1) if pace))
        if isinstance(event.law, MARKOVIAN):
            means.append(log_mean(event.law) - log_pace)
        else:
            spreads.append(log_root_mean_square(event.law) - log_pace)
    return Tail(log_of_sum(means), log_of_sum(spreads))


class Area(NamedTuple):
    chance: Chance
    enclosure: tuple[float, float] | None = None
    """Certain bounds, if the error of the value is only estimated and there are any."""


def area_under(
    survival: Survival,
    parts: Sequence[FaultTree],
    repaired: Sequence[tuple[FaultTree, int]],
    tail: Tail,
) -> Area:
    """The top is certain to occur, and depends on independent trees.

    Those are the `parts` without repair, and `repaired` modules with their numbers of states.
    """
    (at_start,) = survival([0.0])
    if not at_start.complement:
        return Area(Chance(0.0, 0.0, 0.0))
    trees = [*parts, *(tree for tree, _ in repaired)]
    least, end, beyond = _extent(survival, at_start.complement, trees, tail)
    growth = Growth(parts)
    for tree, states in repaired:
        growth.add_repaired(tree, states)
    rule = _rule(
        growth, end, _PANEL * least, _MOST_PANELS_WITH_REPAIR if repaired else _MOST_PANELS
    )
    if is_stiff := rule is None and bool(repaired):
        # Panels that would do if each event failed only once are a guide, and no proof.
        rule = _rule(Growth(trees), end, _PANEL * least, _MOST_PANELS)
    if rule is None:
        raise Unsupported("the survival curve is too rough to integrate to 1e-9")
    nodes, error = rule
    chances = survival([time for time, _ in nodes])
    terms = list(zip((weight for _, weight in nodes), chances, strict=True))
    value = math.fsum(weight * chance.complement for weight, chance in terms)
    error += beyond + sum(weight * chance.error for weight, chance in terms)
    inexact = any(chance.estimated for chance in chances)
    is_estimated = inexact or is_stiff or not growth.is_proved
    area = Chance(value, value, 0.0, error=error, estimated=is_estimated)
    if not is_stiff or inexact:
        return Area(area)
    lower, upper = _by_monotonicity(survival, [0.0, *(time for time, _ in nodes), end])
    return Area(area, (lower, upper + beyond))


def _extent(
    survival: Survival, at_start: float, parts: Sequence[FaultTree], tail: Tail
) -> tuple[float, float, float]:
    """A lower bound on the area, a time beyond which little is left, and a bound on that."""
    means = [log_mean(event.law) for tree in parts for event in tree.events]
    fastest = log_of_sum(-mean for mean in means if mean > -math.inf)
    time = math.exp(min(max(-fastest, math.log(_SHORTEST)), math.log(_LONGEST)))
    (chance,) = survival([time])
    while chance.complement < at_start / 2 and time > _SHORTEST:
        (chance,) = survival([time := time / 16])
    least = 0.0
    while time < _LONGEST:
        least = max(least, time * (chance.complement - chance.error))
        beyond = tail.beyond(chance.complement and chance.complement + chance.error + UNDERFLOW)
        if beyond <= _TAIL * least and least > _SHORTEST:
            return least, time, beyond
        (chance,) = survival([time := 2 * time])
    raise Unsupported("the survival curve does not fall off within the range of floating point")


def _rule(
    growth: Growth, end: float, allowed: float, most: int
) -> tuple[list[tuple[float, float]], float] | None:
    """Nodes and weights from 0 to the end, and a bound on their error. None if too many."""

    def needed(start: float, end: float) -> float:
        share = allowed / (end - start)
        # Holding laws still moves both the integral and the sum.
        local = growth.during((start, end), 0.0, share / 2)
        return nodes_needed(
            lambda radius: (
                local.log_bound(radius)
                + math.log(4 / -math.expm1(-radius) * (end - start))
                - math.log(allowed)
            )
        )

    edges = sorted({0.0, end, *(step for step in growth.steps() if step < end)})
    most += len(edges)
    spans = (each for pair in itertools.pairwise(edges) for each in panels(*pair, needed))
    found = list(itertools.islice(spans, most))
    if len(found) == most:
        return None
    nodes, error = [], 0.0
    for start, stop, count in found:
        # The curve lies between 0 and 1, which bounds the error of any rule.
        error += 2 * allowed if count < math.inf else stop - start
        rule = gauss(int(count) if count < math.inf else 1)
        nodes += [(start + (stop - start) * x, (stop - start) * weight) for x, weight in rule]
    return nodes, error


def _by_monotonicity(survival: Survival, times: list[float]) -> tuple[float, float]:
    """The lower and upper Riemann sums, refined where they differ most."""
    known: dict[float, Chance] = {}
    while times:
        known.update(zip(times, survival(times), strict=True))
        steps = list(itertools.pairwise(sorted(known)))
        lows = [(b - a) * (known[b].complement - known[b].error) for a, b in steps]
        highs = [(b - a) * (known[a].complement + known[a].error) for a, b in steps]
        lower, upper = math.fsum(lows), math.fsum(highs)
        if upper - lower <= _WIDTH * lower:
            break
        gaps = zip(steps, lows, highs, strict=True)
        wide = (step for step, low, high in gaps if (high - low) * len(steps) >= upper - lower)
        times = [middle for a, b in wide if a < (middle := (a + b) / 2) < b]
    return lower, upper
