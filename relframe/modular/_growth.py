"""How large a tree's probabilities can be at complex times, which bounds the error of quadrature.

A probability is an integral over the times of jumps. Along a path in the complex plane its modulus
is at most a product of one factor for each event. `docs/methods.md` derives the factors.
"""

import math
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple, assert_never

from relframe import ir
from relframe.modular._chance import UNDERFLOW
from relframe.modular._clusters import watched
from relframe.modular._distributions import components, log_mean, log_of_sum, mass_between
from relframe.modular._plan import MARKOVIAN
from relframe.modular._timeline import age_at, checkpoint_at

Span = tuple[float, float]
_RIGHT_ANGLE = math.pi / 2
# A cumulative hazard above exp of this gives a factor beyond floating point.
_LOG_OF_LARGE = 6


class _Repaired(NamedTuple):
    """A module with repair, whose chain can jump any number of times."""

    rate: float
    """No state is left faster."""
    states: int
    log_constant: float
    jumps: int
    """With `log_constant`, which may be infinite: the factor is constant * sec(angle) ** jumps."""

    def log_factor(self, angle: float, detour: float, farthest: float) -> float:
        factors = [self.rate * detour]
        if angle < _RIGHT_ANGLE:
            factors.append(self.log_constant + self.jumps * _log_secant(angle))
        if angle < math.pi / (self.states + 1):
            factors.append(1 + math.log1p(self.rate * farthest) / 2)
        return min(factors)


class Local(NamedTuple):
    """A tree's events during one panel of an integration."""

    panel: Span
    ages: Span
    origin: float
    """Where the path leaves the real axis."""
    jumps: Counter[tuple[int, float]]
    """How many events can jump so often, at such a rate."""
    repaired: Counter[_Repaired]
    moving: list[tuple[int, float, list[tuple[float, ir.Law]]]]
    """For each general law: its events, the weight that is frozen, and its other components."""
    frozen: float
    """The probability that is lost by holding components still."""
    activity: float
    """No less than the probability that anything happens."""

    def drift(self, room: float) -> float:
        """How fast a probability can change, relatively, with a failure so far from any break."""
        jumps = sum(jumps * count for (jumps, _), count in self.jumps.items())
        rates = self.activity / (self.panel[1] - self.panel[0])
        # Decaying faster than this for so long, it would have left the range of floating point.
        return jumps / room + min(rates, 2 * (jumps - math.log(UNDERFLOW)) / room)

    def log_bound(self, radius: float) -> float:
        """On the panel's Bernstein ellipse of parameter exp(radius)."""
        return self.log_of_rates(radius, math.inf) + self.log_of_laws(radius)

    def log_of_rates(self, radius: float, rejoins: float) -> float:
        """The path returns to the real axis at `rejoins`."""
        start, end = self.panel
        gap = min(start - self.origin, rejoins - end)
        angle, detour = _angle(gap, end - start, radius), _detour(end - start, radius)
        each = _log_secant(angle)
        total = sum(n * min(jumps * each, rate * detour) for (jumps, rate), n in self.jumps.items())
        for module, count in self.repaired.items():
            total += count * module.log_factor(angle, detour, end + detour / 2)
        return total

    def log_of_laws(self, radius: float) -> float:
        total = 0.0
        for count, still, laws in self.moving:
            terms = [math.log(weight) + _log_factor(law, self.ages, radius) for weight, law in laws]
            total += count * log_of_sum([*terms, math.log(still)] if still else terms)
        return total


class Growth:
    """The events of independent trees that have the same phases, and no repair."""

    def __init__(self, trees: Iterable[ir.FaultTree]) -> None:
        self.is_proved = True
        """Otherwise its bounds are only a guide to where the probabilities change."""
        self._jumps: Counter[tuple[int, float]] = Counter()
        self._laws: Counter[ir.Law] = Counter()
        self._delaying: set[ir.Law] = set()
        self._repaired: Counter[_Repaired] = Counter()
        self._tree = ir.FaultTree()
        for tree in trees:
            self._tree = tree
            self._add(tree)

    def add_repaired(self, tree: ir.FaultTree, states: int) -> None:
        """A further, independent module with repair, whose chain has so many states."""
        rates = [max(_failure_rate(e, tree), _rate(e.repair)) for e in tree.events]
        rates += [_rate(inspection.period) for inspection in tree.inspections]
        log_constant = math.inf
        if _is_reversible(tree):
            ratios = (_failure_rate(e, tree) / _rate(e.repair) for e in tree.events if e.repair)
            log_constant = sum(map(math.log1p, ratios)) / 2
        jumps = sum(_stages(event.law) for event in tree.events if not event.repair)
        self._repaired[_Repaired(sum(rates), states, log_constant, jumps)] += 1

    @property
    def has_general_laws(self) -> bool:
        return bool(self._laws)

    def steps(self) -> set[float]:
        """The ages at which a law has a step or a kink."""
        laws = [each for law in self._laws for _, each in components(law)]
        fixed = {law.time for law in laws if isinstance(law, ir.Fixed)}
        return fixed.union(*((law.low, law.high) for law in laws if isinstance(law, ir.Uniform)))

    def during(self, panel: Span, origin: float, negligible: float) -> Local:
        """The panel lies within one phase, after `origin`, and between steps.

        Components that together fail in it with a `negligible` probability are held still.
        """
        tree, moving, frozen = self._tree, [], 0.0
        rates = sum(count * rate for (_, rate), count in self._jumps.items())
        rates += sum(count * module.rate for module, count in self._repaired.items())
        activity = rates * (panel[1] - panel[0])
        if not self._laws:
            return Local(panel, panel, origin, self._jumps, self._repaired, [], 0.0, activity)
        start = checkpoint_at(tree, panel[0])
        ages = age_at(tree, start), age_at(tree, start._replace(time=panel[1]))
        negligible /= self._laws.total()
        for law, count in self._laws.items():
            still, others = 0.0, []
            for weight, each in (parts := components(law)):
                mass = 0.0 if isinstance(each, ir.Fixed) else weight * mass_between(each, *ages)
                activity += count * mass
                if mass * len(parts) > negligible:
                    others.append((weight, each))
                    continue
                still, frozen = still + weight, frozen + count * mass
                if law in self._delaying and not tree.phases and panel[0]:
                    # What its failure sets off begins about then.
                    passed = log_mean(each) < math.log(panel[0])
                    origin = max(origin, math.exp(log_mean(each))) if passed else origin
            if others:
                moving.append((count, still, others))
        span = float(ages[0]), float(ages[1])
        return Local(panel, span, origin, self._jumps, self._repaired, moving, frozen, activity)

    def _add(self, tree: ir.FaultTree) -> None:
        general = [event for event in tree.events if not isinstance(event.law, MARKOVIAN)]
        self._laws.update(event.law for event in general)
        if general and (dynamic := watched(tree)):
            self._delaying.update(event.law for event in general if event.name in dynamic)
            self.is_proved &= not self._delaying
        for event in tree.events:
            if rate := _failure_rate(event, tree):
                self._jumps[_stages(event.law), rate] += 1


def _is_reversible(tree: ir.FaultTree) -> bool:
    """Whether each repaired event is a chain of two states that nothing else acts on."""
    return (
        not (tree.dependencies or tree.inspections or tree.phases)
        and all(gate.kind.is_static for gate in tree.gates)
        and all(
            isinstance(law, ir.Exponential) and _rate(event.repair)
            for event in tree.events
            if event.repair
            for law in (event.law, event.repair)
        )
    )


def _failure_rate(event: ir.BasicEvent, tree: ir.FaultTree) -> float:
    stress = max(phase.stress for phase in tree.timeline)
    return _rate(event.law) * stress * max(1, *ir.all_values(event.dormancy))


def _rate(law: ir.Law | None) -> float:
    return max(ir.all_values(law.rate)) if isinstance(law, ir.Exponential | ir.Erlang) else 0.0


def _stages(law: ir.Law | None) -> int:
    return law.stages if isinstance(law, ir.Erlang) else int(isinstance(law, ir.Exponential))


def _detour(width: float, radius: float) -> float:
    """How much longer the way between a panel's ends is through a point of its ellipse."""
    return width * (math.cosh(radius) - 1)


def _angle(gap: float, width: float, radius: float) -> float:
    """The widest angle to the ellipse, from the point of the real axis so far from the panel."""
    overhang = _detour(width, radius) / 2
    if gap <= overhang:
        return _RIGHT_ANGLE
    tangent = math.sqrt(gap - overhang) * math.sqrt(gap + width + overhang)
    return math.atan2(width / 2 * math.sinh(radius), tangent)


def _log_secant(angle: float) -> float:
    return -math.log(math.cos(angle)) if angle < _RIGHT_ANGLE else math.inf


def _log_factor(law: ir.Law, ages: Span, radius: float) -> float:
    """The logarithm of a bound on |F| + |1 - F| in the ellipse around these ages."""
    start, end = ages
    angle, detour = _angle(start, end - start, radius), _detour(end - start, radius)
    match law:
        case ir.Exponential() | ir.Erlang():
            return min(_stages(law) * _log_secant(angle), _rate(law) * detour)
        case ir.Uniform():
            return math.log1p(detour / (law.high - law.low))
        case ir.Weibull():
            in_sector = _log_secant(law.shape * angle) if angle < _RIGHT_ANGLE else math.inf
            # With a whole shape, there is no singularity at 0 to keep away from.
            log_hazard = law.shape * (math.log(end + detour / 2) - math.log(law.scale))
            if law.shape % 1 or log_hazard > _LOG_OF_LARGE:
                return in_sector
            return min(in_sector, math.log1p(2 * math.expm1(math.exp(log_hazard))))
        case ir.LogNormal():
            score = angle / law.sigma if angle < _RIGHT_ANGLE else math.inf
            return score * score / 2
        case ir.Normal():
            height = (end - start) / 2 * math.sinh(radius) / law.deviation
            lost = math.erfc(law.mean / law.deviation / math.sqrt(2)) / 2
            excess = min(2 * lost, height * math.sqrt(8 / math.pi)) / (1 - lost)
            return height * height / 2 + math.log1p(excess)
        case ir.Probability() | ir.Fixed() | ir.Mixture():
            raise AssertionError("it has no density")
        case _:
            assert_never(law)
