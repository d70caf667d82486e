"""Integrates over the failure times of a few events, with a bound on the error.

Each order of the failures is integrated apart, since the answer is analytic only within one.
`docs/methods.md` derives the bound.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from relframe._context import Context
from relframe._errors import Unsupported
from relframe.ir import FaultTree
from relframe.modular._chance import EXACT_ENOUGH, UNDERFLOW
from relframe.modular._engine import Curve
from relframe.modular._growth import Growth, Local
from relframe.modular._plan import External
from relframe.modular._quadrature import chebyshev, density_rule, gauss, nodes_needed, panels

# The rounding that is allowed for in each value of a curve, relatively.
_ROUNDING = 1e-15
# A first, cheap pass finds the size of the answer, which sets the error that the next may have.
_FIRST_ERROR, _NEXT_SHARE, _MOST_PASSES = 1e-3, 1e-12, 7
# Slopes are bounded from an ellipse of this many times the radius.
_WIDER = 1.2
# Finding a slope multiplies errors in the curve by less than this.
_AMPLIFICATION = 4000
# If rounding spoils a pass, no panel of the next lets the curve change by more than this factor.
_STEEPEST = 30
_USUAL_PANELS, _MOST_PANELS = 30, 3000


class _Scenario(NamedTuple):
    weight: float
    doubt: float
    """A bound on the error of the weight."""
    times: dict[str, float]


class Integral(NamedTuple):
    values: dict[tuple[int, ...], float]
    errors: dict[tuple[int, ...], float]
    is_proved: bool


Integrand = Callable[[Sequence[Mapping[str, float]]], Mapping[tuple[int, ...], Sequence[float]]]
"""The probability of each outcome, for each way to give the external events their times."""


def integrate(
    integrand: Integrand,
    externals: Mapping[str, External],
    readers: Sequence[FaultTree],
    breaks: Sequence[float],
    *,
    floors: Callable[[tuple[int, ...]], float],
    most: int,
    context: Context,
) -> Integral:
    """The expectation over the failure times, from at most so many of them.

    `readers` are the modules that the external events act on. `breaks` runs from 0 to the horizon
    through the ends of phases. An outcome needs no digits below its floor.
    """
    if breaks[-1] == math.inf:
        raise Unsupported("the failure time of a shared event is integrated over finite times only")
    allowed, careful = _FIRST_ERROR, False
    for _ in range(_MOST_PASSES):
        rule = _Rule(externals, readers, breaks, careful=careful, context=context)
        scenarios = list(itertools.islice(rule.scenarios(allowed), most + 1))
        if len(scenarios) > most:
            break
        values, errors = {}, {}
        for outcome, column in integrand([each.times for each in scenarios]).items():
            pairs = list(zip(scenarios, column, strict=True))
            values[outcome] = min(max(math.fsum(each.weight * p for each, p in pairs), 0.0), 1.0)
            # What is impossible at one time of a span, in one order, is so at all.
            errors[outcome] = sum(each.doubt * p for each, p in pairs)
            errors[outcome] += rule.error + UNDERFLOW if any(column) else 0.0
        sizes = {key: max(values[key], floors(key), UNDERFLOW / _NEXT_SHARE) for key in values}
        wanting = [key for key in values if errors[key] > EXACT_ENOUGH / 2 * sizes[key]]
        if not wanting:
            return Integral(values, errors, rule.is_proved)
        size = min(max(sizes[key], _NEXT_SHARE * rule.error) for key in wanting)
        if rule.error > EXACT_ENOUGH / 4 * size:
            allowed = _NEXT_SHARE * size * min(1.0, _USUAL_PANELS * allowed / rule.error)
        elif careful:
            return Integral(values, errors, rule.is_proved)
        else:
            careful = True
    raise Unsupported("the integral over the failure times needs too many nodes")


class _Rule:
    """Weighted failure times, whose sum stands for the expectation over all of them."""

    def __init__(
        self,
        externals: Mapping[str, External],
        readers: Sequence[FaultTree],
        breaks: Sequence[float],
        *,
        careful: bool,
        context: Context,
    ) -> None:
        self.error = 0.0
        """For any integrand between 0 and 1, once all the scenarios have been drawn."""
        self._externals = externals
        self._own = {name: Growth([each.tree]) for name, each in externals.items()}
        self.is_proved = all(growth.is_proved for growth in self._own.values())
        self._readers = readers
        self._rates: dict[tuple[str, ...], Growth] = {}
        self._breaks = breaks
        self._careful = careful
        self._context = context
        ends = {name: each.curve([0.0, breaks[-1]]) for name, each in externals.items()}
        self._survival = {name: survived[1] for name, (_, survived) in ends.items()}
        self._at_start = {name: failed[0] for name, (failed, _) in ends.items() if failed[0]}

    def scenarios(self, allowed: float) -> Iterator[_Scenario]:
        """Each panel may add the `allowed` error."""
        for count in range(len(self._at_start) + 1):
            for early in itertools.combinations(self._at_start, count):
                chance = math.prod(self._at_start[name] for name in early)
                alive = tuple(name for name in self._externals if name not in early)
                so_far = _Scenario(chance, 0.0, dict.fromkeys(early, 0.0))
                yield from self._after(0.0, so_far, alive, allowed)

    def _after(
        self, now: float, so_far: _Scenario, alive: tuple[str, ...], allowed: float
    ) -> Iterator[_Scenario]:
        weight, doubt, times = so_far
        if all(survivals := [self._survival[name] for name in alive]):
            survival = math.prod(survivals)
            never = dict.fromkeys(alive, math.inf)
            yield _Scenario(weight * survival, doubt * survival, times | never)
        edges = [now, *(time for time in self._breaks if time > now)]
        scale = abs(weight) + doubt + UNDERFLOW
        for name, span in itertools.product(alive, itertools.pairwise(edges)):
            others = tuple(other for other in alive if other != name)
            nodes, error = self._nodes(name, others, span, min(allowed / scale, _FIRST_ERROR))
            self.error += scale * error
            for time, own, own_doubt in nodes:
                later = _Scenario(
                    weight * own,
                    abs(weight) * own_doubt + doubt * (abs(own) + own_doubt),
                    times | {name: time},
                )
                yield from self._after(time, later, others, allowed / len(nodes))

    def _nodes(
        self, name: str, others: tuple[str, ...], span: tuple[float, float], allowed: float
    ) -> tuple[list[tuple[float, float, float]], float]:
        """The times, weights and doubts for one failure within a span, and their error."""
        general = [self._own[other] for other in others if self._own[other].has_general_laws]
        if others not in self._rates:
            plain = (self._externals[n].tree for n in others if not self._own[n].has_general_laws)
            self._rates[others] = Growth([*self._readers, *plain])
        curve, negligible = self._externals[name].curve, allowed / _AMPLIFICATION

        def locals_of(panel: tuple[float, float]) -> list[Local]:
            growths = (self._own[name], self._rates[others], *general)
            return [growth.during(panel, span[0], negligible) for growth in growths]

        def needed(start: float, end: float) -> float:
            self._context.check_time()
            own, rates, *rest = locals_of((start, end))
            if _error_of_midpoint(own, rates, *rest) <= allowed:
                return 1
            if self._careful and _is_steep(curve, start, end, allowed):
                return math.inf
            # Other general laws are bounded near the panel only, so the path must stay there.
            rejoins = end if rest else span[1]
            count = nodes_needed(
                lambda radius: (
                    _log_constant(radius, own, rest)
                    + rates.log_of_rates(radius, rejoins)
                    - math.log(allowed)
                )
            )
            return max(count, 2)

        nodes, error = [], 0.0
        for done, (start, end, count) in enumerate(panels(*span, needed)):
            if count == math.inf or done > _MOST_PANELS:
                raise Unsupported(f"the failure curve of {name!r} is too rough to integrate over")
            everyone = locals_of((start, end))
            own, rates = everyone[:2]
            if not own.activity:
                continue
            if count == 1:
                error += _error_of_midpoint(*everyone)
            else:
                error += allowed + 2 * sum(each.frozen for each in everyone)
            for time, weight, doubt in _weighted(curve, start, end, int(count), own.frozen):
                # The time is rounded, which matters in a phase of seconds after years.
                room = max(min(time - span[0], span[1] - time), math.ulp(end))
                doubt_of_time = abs(weight) * rates.drift(room) * math.ulp(end)
                nodes.append((time, weight, doubt + doubt_of_time))
        return nodes, error


def _error_of_midpoint(own: Local, *others: Local) -> float:
    """The time of a failure within a panel matters only if something else happens in it."""
    return min(own.activity, 1.0) * min(sum(each.activity for each in others), 1.0)


def _log_constant(radius: float, own: Local, general: Sequence[Local]) -> float:
    """The logarithm of the constant in the error, but for the factor of the constant rates."""
    wider, series = _WIDER * radius, -math.expm1(-radius)
    distance = math.cosh(wider) - math.cosh(radius)
    of_gauss = 8 / (series * distance)
    of_slopes = 16 * (2 / (math.e * (wider - radius))) ** 2 / series**3
    variation = math.log1p(2 * math.cosh(radius) / distance)
    return (
        math.log(of_gauss + of_slopes)
        + own.log_bound(wider)
        + sum(variation + each.log_bound(wider) for each in general)
    )


def _is_steep(curve: Curve, start: float, end: float, allowed: float) -> bool:
    """Whether rounding at one end of the panel could drown the density at the other."""
    (failed, later_failed), (survived, later_survived) = curve([start, end])
    size = min(later_failed, survived)
    steep = later_failed > _STEEPEST * failed or survived > _STEEPEST * later_survived
    return steep and size * _ROUNDING * _AMPLIFICATION > allowed


def _weighted(
    curve: Curve, start: float, end: float, count: int, frozen: float
) -> Iterator[tuple[float, float, float]]:
    """The Gauss nodes of a panel, the probability that each stands for, and its doubt."""
    width = end - start
    inner = chebyshev(2 * count)[1:-1] if count > 1 else []
    failed, survived = curve([start, *(start + width * point for point in inner), end])
    # Whichever of the two is smaller has more digits of the change.
    values = failed if failed[-1] < survived[0] else [-each for each in survived]
    mass, noise = values[-1] - values[0], _ROUNDING * max(map(abs, values)) + UNDERFLOW
    if count == 1:
        yield start + width / 2, mass, 2 * noise
        return
    rows, gains = density_rule(count), [value - values[0] for value in values]
    weights = [math.fsum(map(float.__mul__, row, gains)) for row in rows]
    shares = [share for _, share in gauss(count)]
    steepest = max(abs(weight) / share for weight, share in zip(weights, shares, strict=True))
    noise += frozen + steepest * math.ulp(end) / width
    # The weights must add up to the mass. What they miss counts as an error of theirs.
    missing = abs(math.fsum(weights) - mass)
    for (node, share), weight, row in zip(gauss(count), weights, rows, strict=True):
        yield start + width * node, weight, noise * sum(map(abs, row)) + missing * share
