"""Closed forms for the laws of time. Each probability is accurate relative to itself."""

import math
from collections.abc import Iterable
from typing import assert_never

from relframe import ir
from relframe.ir._decimals import as_written
from relframe.modular._quadrature import gauss
from relframe.modular._timeline import Age

# Stands for a probability that is positive, but too small for a float.
SMALLEST = 5e-324
Pair = tuple[float, float]
# A difference under this share of its terms is worked out without rounding them first.
_CLOSE = 1e-3
# A difference of probabilities is used down to this share of them. Below it the density is so
# level that these few nodes integrate it to the last digit.
_LEVEL, _NODES = 0.05, 12
# Durations such as 1/3 add up to a fixed life only within this, relatively.
_ROUNDING = 1e-15
_LOG_OF_HUGE = 700


def product(first: float, second: float) -> float:
    """It is 0 only if a factor is."""
    return first * second or (SMALLEST if first and second else 0.0)


def components(law: ir.Law) -> list[tuple[float, ir.Law]]:
    """The laws that can be drawn, with their weights."""
    pairs = law.components if isinstance(law, ir.Mixture) else [(1.0, law)]
    return [(weight, each) for weight, each in pairs if weight]


def is_endless(law: ir.Law) -> bool:
    return isinstance(law, ir.Exponential | ir.Erlang) and not any(ir.all_values(law.rate))


def distribution(law: ir.Law, age: Age) -> Pair:
    """The probabilities of having failed by this age, and of having survived it."""
    match law:
        case ir.Probability():
            return float(law.probability), 1.0 - law.probability
        case ir.Fixed():
            allowance = 0 if isinstance(age, float) else _ROUNDING
            return (1.0, 0.0) if age >= law.time * (1 - allowance) else (0.0, 1.0)
        case ir.Mixture():
            pairs = [(weight, distribution(each, age)) for weight, each in law.components]
            down, up = (sum(product(w, pair[side]) for w, pair in pairs) for side in (0, 1))
            return down, up
        case _ if age == 0 or is_endless(law):
            return 0.0, 1.0
        case _ if age == math.inf:
            return 1.0, 0.0
        case ir.Exponential() | ir.Erlang():
            hazard = product(ir.in_phase(law.rate, ""), float(age))
            return erlang(getattr(law, "stages", 1), hazard)
        case ir.Weibull():
            return erlang(1, _weibull_hazard(law, age))
        case ir.LogNormal():
            score = _log_score(law, age)
            return _normal_tail(-score), _normal_tail(score)
        case ir.Normal():
            kept = _normal_tail(origin := -law.mean / law.deviation)
            score = _beyond(age, law.mean) / law.deviation
            down = _normal_mass(origin, score, float(age) / law.deviation)
            return min(down / kept, 1.0), _normal_tail(score) / kept
        case ir.Uniform():
            width = _beyond(law.high, law.low)
            down, up = _beyond(age, law.low) / width, -_beyond(age, law.high) / width
            return min(max(down, 0.0), 1.0), min(max(up, 0.0), 1.0)
        case _:
            assert_never(law)


def mass_between(law: ir.Law, start: Age, end: Age) -> float:
    """The probability of failing after one age and by another, however close the two are."""
    if start == end or is_endless(law):
        return 0.0
    if isinstance(law, ir.Mixture):
        return sum(product(w, mass_between(each, start, end)) for w, each in law.components)
    (down, up), (later_down, later_up) = distribution(law, start), distribution(law, end)
    if not down or not later_up:
        return up if down else later_down
    gain = float(end - start)
    match law:
        case ir.Probability() | ir.Fixed():
            return 0.0
        case ir.Exponential() | ir.Erlang():
            rate, stages = ir.in_phase(law.rate, ""), getattr(law, "stages", 1)
            return erlang_between(stages, rate * float(start), product(rate, gain))
        case ir.Weibull():
            share = -math.expm1(-law.shape * math.log1p(gain / start))
            return product(up, erlang(1, product(_weibull_hazard(law, end), share))[0])
        case ir.LogNormal():
            distance = math.log1p(gain / start) / law.sigma
            return _normal_mass(_log_score(law, start), _log_score(law, end), distance)
        case ir.Normal():
            first, last = (_beyond(age, law.mean) / law.deviation for age in (start, end))
            kept = _normal_tail(-law.mean / law.deviation)
            return _normal_mass(first, last, gain / law.deviation) / kept
        case ir.Uniform():
            return gain / _beyond(law.high, law.low)
        case _:
            assert_never(law)


def erlang(stages: int, hazard: float) -> Pair:
    """Whether a Poisson process with this mean has passed so many stages, and whether not."""
    if stages == 1 or hazard in (0, math.inf):
        return -math.expm1(-hazard), max(math.exp(-hazard), SMALLEST)
    # Sum the Poisson tail that is the smaller of the two, from its largest term.
    rising = hazard < stages
    count = stages if rising else stages - 1
    term, total = _poisson(count, hazard), 0.0
    while term > total * 1e-18:
        total += term
        term *= hazard / (count + 1) if rising else count / hazard
        count += 1 if rising else -1
    total = max(total, SMALLEST)
    return (total, 1 - total) if rising else (1 - total, total)


def erlang_between(stages: int, hazard: float, gain: float) -> float:
    """The probability of passing the last stage while the mean grows from `hazard` by `gain`."""
    (down, up), (later_down, later_up) = erlang(stages, hazard), erlang(stages, hazard + gain)
    if stages == 1 or not gain:
        return product(up, erlang(1, gain)[0])
    larger, smaller = (later_down, down) if later_down < up else (up, later_up)
    if smaller < (1 - _LEVEL) * larger or larger == SMALLEST:
        return max(larger - smaller, SMALLEST)
    mean = sum(weight * _poisson(stages - 1, hazard + gain * x) for x, weight in gauss(_NODES))
    return max(gain * mean, SMALLEST)


def log_mean(law: ir.Law) -> float:
    """The logarithm of the mean of those times that are finite."""
    return _log_moment(law, 1)


def log_root_mean_square(law: ir.Law) -> float:
    """Likewise, of the root of their mean square."""
    return _log_moment(law, 2) / 2


def log_of_sum(logarithms: Iterable[float]) -> float:
    terms = list(logarithms)
    if math.isinf(largest := max(terms, default=-math.inf)):
        return largest
    return largest + math.log(math.fsum(math.exp(term - largest) for term in terms))


def _log_moment(law: ir.Law, power: int) -> float:
    match law:
        case ir.Probability():
            return -math.inf
        case ir.Mixture():
            return log_of_sum(math.log(w) + _log_moment(each, power) for w, each in components(law))
        case _ if is_endless(law):
            return -math.inf
        case ir.Exponential() | ir.Erlang():
            rising = math.perm(getattr(law, "stages", 1) + power - 1, power)
            return math.log(rising) - power * math.log(ir.in_phase(law.rate, ""))
        case ir.Weibull():
            return power * math.log(law.scale) + math.lgamma(1 + power / law.shape)
        case ir.LogNormal():
            return power * (law.mu + power * law.sigma * law.sigma / 2)
        case ir.Normal():
            unit, score = max(law.mean, law.deviation), law.mean / law.deviation
            centre, spread = law.mean / unit, law.deviation / unit
            mean = centre + spread * _normal_density(score) / _normal_tail(-score)
            moment = mean if power == 1 else centre * mean + spread**2
            return power * math.log(unit) + math.log(moment)
        case ir.Uniform():
            series = sum((law.low / law.high) ** exponent for exponent in range(power + 1))
            return power * math.log(law.high) + math.log(series / (power + 1))
        case ir.Fixed():
            return power * math.log(law.time) if law.time else -math.inf
        case _:
            assert_never(law)


def _poisson(count: int, mean: float) -> float:
    return math.exp(count * math.log(mean) - mean - math.lgamma(count + 1))


def _beyond(age: Age, time: float) -> float:
    """How much the age exceeds the time."""
    if abs(difference := float(age) - time) >= _CLOSE * time:
        return difference
    return float((as_written(age) if isinstance(age, float | int) else age) - as_written(time))


def _weibull_hazard(law: ir.Weibull, age: Age) -> float:
    if law.scale / 2 < age < 2 * law.scale:
        logarithm = math.log1p(_beyond(age, law.scale) / law.scale)
    else:
        logarithm = math.log(age) - math.log(law.scale)
    return max(math.exp(min(law.shape * logarithm, _LOG_OF_HUGE)), SMALLEST)


def _log_score(law: ir.LogNormal, age: Age) -> float:
    if law.sigma >= _CLOSE:
        return (math.log(age) - law.mu) / law.sigma
    import decimal

    exact, wide = as_written(age) if isinstance(age, float | int) else age, decimal.Context(prec=40)
    logarithm = wide.ln(wide.divide(exact.numerator, exact.denominator))
    return float(wide.subtract(logarithm, decimal.Decimal(repr(float(law.mu))))) / law.sigma


def _normal_density(score: float) -> float:
    return math.exp(-score * score / 2) / math.sqrt(2 * math.pi)


def _normal_tail(score: float) -> float:
    return max(0.5 * math.erfc(score / math.sqrt(2)), SMALLEST)


def _normal_mass(first: float, last: float, distance: float) -> float:
    """Between two scores. Their distance is given apart, since it has more digits."""
    if distance * (1 + abs(first)) < 1:
        # Two nearly equal tails would cancel, so integrate the density between them.
        mass = distance * sum(w * _normal_density(first + distance * x) for x, w in gauss(_NODES))
    elif first > 0:
        mass = _normal_tail(first) - _normal_tail(last)
    else:
        mass = _normal_tail(-last) - _normal_tail(-first)
    return max(mass, SMALLEST)
