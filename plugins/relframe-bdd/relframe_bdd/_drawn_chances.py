"""The chance that a variable is down, in each sample of the parameters or over boxes of them."""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray
from scipy import special

from relframe import Unsupported, ir
from relframe.plugin import Context
from relframe_bdd._logic import Coin, chance

Samples: TypeAlias = NDArray[np.float64]
Draws: TypeAlias = Any
"""What `ir.draw_parameters` returns."""
Span: TypeAlias = Callable[[float], tuple[Any, Any]]
"""Gives arrays of the least and the greatest values of a number."""
Variable: TypeAlias = ir.BasicEvent | Coin


def numbers_of(variable: Variable) -> tuple[object, ...]:
    """All that the chance of a variable depends on."""
    if isinstance(variable, Coin):
        return variable.probability, variable.negated
    return variable.law, variable.repair, variable.susceptibility, variable.dormancy


def first_problem(tree: ir.FaultTree) -> Unsupported | None:
    """Why a sample of a tree has no meaning."""
    for problem in ir.problems(tree):
        return Unsupported(f"in a sample of the parameters, {problem.message}", problem.where)
    return None


def sampled(
    variable: Variable,
    tree: ir.FaultTree,
    draws: Draws,
    time: float,
    context: Context,
    strict: bool,
) -> tuple[Samples, Samples]:
    """The chances of being true and false. An impossible sample raises if `strict`, or is NaN."""
    if not draws.sources(numbers_of(variable)[:3]):
        down, up = chance(variable, tree, time)
        return np.full(draws.count, down), np.full(draws.count, up)
    read = _Drawn(draws, context if strict else None)
    if isinstance(variable, Coin):
        yes, no = read.share(variable.probability)
        return (no, yes) if variable.negated else (yes, no)
    if _is_plain(variable, read):
        return _state(variable, read, time)
    context.check_time()
    pairs = []
    for index in range(draws.count):
        event = attrs.evolve(draws.sample(variable, index), dormancy=1.0)
        if (problem := first_problem(ir.FaultTree(top=event.name, events=[event]))) and strict:
            raise problem
        pairs.append((math.nan, math.nan) if problem else chance(event, tree, time))
    downs, ups = np.array(pairs).T
    return downs, ups


class _Drawn:
    """Reads numbers as arrays, which have no axis if the number is certain."""

    def __init__(self, draws: Draws, context: Context | None) -> None:
        self._draws = draws
        self._context = context

    def __call__(self, number: Any) -> Samples:
        samples: Samples | None = self._draws.of(number)
        return np.array(float(number)) if samples is None else samples

    def clipped(self, samples: Samples, most: float = math.inf) -> Samples:
        if self._context and (samples.min() < 0 or samples.max() > most):
            self._context.warn(
                "samples of a probability or a rate outside its range were moved to its edge"
            )
        return np.clip(samples, 0.0, most)

    def share(self, number: float) -> tuple[Samples, Samples]:
        rest = self._draws.complement_of(number)
        return self.clipped(self(number), 1), np.clip(
            self(1 - number) if rest is None else rest, 0, 1
        )


def _is_plain(event: ir.BasicEvent, read: _Drawn) -> bool:
    if isinstance(event.law, ir.Weibull):
        return not ((read(event.law.shape) <= 0) | (read(event.law.scale) <= 0)).any()
    return isinstance(event.law, ir.Probability | ir.Exponential)


def _state(event: ir.BasicEvent, read: _Drawn, time: float) -> tuple[Samples, Samples]:
    law, zero = event.law, read(0.0)
    down, up, rate = zero, zero + 1, zero
    if isinstance(law, ir.Probability):
        down, up = read.share(law.probability)
    elif isinstance(law, ir.Exponential):
        rate = read.clipped(read(law.rate))
    elif isinstance(law, ir.Weibull):
        hazard = (time / read(law.scale)) ** read(law.shape)
        down, up = -np.expm1(-hazard), np.exp(-hazard)
    repair = (
        read.clipped(read(event.repair.rate)) if isinstance(event.repair, ir.Exponential) else zero
    )
    total = rate + repair
    exponent = np.where(total == 0, 0.0, total * time)
    settled, unsettled = -np.expm1(-exponent) / np.where(total == 0, 1.0, total), np.exp(-exponent)
    down, up = down * unsettled + rate * settled, up * unsettled + repair * settled
    share, spared = read.share(event.susceptibility)
    return down * share, spared + up * share


def bound(variable: Variable, tree: ir.FaultTree, span: Span, time: float, *, above: bool) -> Any:
    """A bound on the chance of being true, from above or from below.

    That from above also holds for an event that is dormant, or held back, for some of the time.
    """
    ends = _Ends(span, above)
    if isinstance(variable, Coin):
        chosen = ends.lowering if variable.negated else ends.raising
        share = np.minimum(chosen(variable.probability), 1)
        # The subtraction may lose what lies below the last digit of 1.
        found = 1 - share + (2**-52 if above else -(2**-52)) if variable.negated else share
    else:
        found = np.minimum(ends.raising(variable.susceptibility), 1)
        found = found * _law_bound(variable, variable.law, tree, ends, time)
    return np.clip(np.nan_to_num(found, nan=float(above)), 0, 1)


class _Ends:
    """Takes the end of each number's span that moves the chance towards the wanted side."""

    def __init__(self, span: Span, above: bool) -> None:
        self.span = span
        self.above = above

    def raising(self, number: Any) -> Any:
        return np.maximum(self.span(number)[self.above], 0.0)

    def lowering(self, number: Any) -> Any:
        return np.maximum(self.span(number)[not self.above], 0.0)

    def either(self, number: float, function: Callable[[Any], Any]) -> Any:
        first, second = (function(np.maximum(end, 0.0)) for end in self.span(number))
        return (np.maximum if self.above else np.minimum)(first, second)


def _law_bound(
    event: ir.BasicEvent, law: ir.Law, tree: ir.FaultTree, ends: _Ends, time: float
) -> Any:
    def accumulated(rate: float | ir.ByPhase) -> Any:
        total: Any = 0.0
        for phase, begins in zip(tree.timeline, (0.0, *tree.phase_ends), strict=False):
            if begins < time:
                pace = ends.raising(ir.in_phase(rate, phase.name)) * ends.raising(phase.stress)
                if ends.above:
                    pace = pace * np.maximum(
                        ends.raising(ir.in_phase(event.dormancy, phase.name)), 1
                    )
                total = total + np.where(pace == 0, 0.0, pace * min(phase.duration, time - begins))
        return np.asarray(total)

    repair = ends.lowering(event.repair.rate) if isinstance(event.repair, ir.Exponential) else 0.0
    match law:
        case ir.Probability():
            unmended = np.exp(-np.where(repair == 0, 0.0, repair * time))
            return np.minimum(ends.raising(law.probability), 1) * unmended
        case ir.Exponential() if event.repair is not None:
            rate = ends.raising(law.rate)
            rate = rate * np.maximum(ends.raising(event.dormancy), 1) if ends.above else rate
            return np.where(
                rate == 0, 0.0, -np.expm1(-(rate + repair) * time) / (1 + repair / rate)
            )
        case ir.Exponential() | ir.Erlang():
            return special.gammainc(getattr(law, "stages", 1), accumulated(law.rate))
        case ir.Mixture():
            return sum(
                ends.raising(weight) * _law_bound(event, each, tree, ends, time)
                for weight, each in law.components
            )
    age = accumulated(1.0)
    match law:
        case ir.Weibull():
            worn = age / ends.lowering(law.scale)
            return ends.either(law.shape, lambda shape: -np.expm1(-(worn**shape)))
        case ir.LogNormal():
            beyond = np.log(age) - ends.span(law.mu)[not ends.above]
            return ends.either(law.sigma, lambda sigma: special.ndtr(beyond / sigma))
        case ir.Uniform():
            low, high = ends.lowering(law.low), ends.lowering(law.high)
            return np.where(age >= high, 1.0, np.maximum(age - low, 0) / np.maximum(high - low, 0))
        case ir.Fixed():
            return 1.0 * (age >= ends.lowering(law.time))
    # A normal law loses at most half of itself by being cut off at 0.
    beyond = age - ends.lowering(law.mean)
    return ends.either(law.deviation, lambda each: special.ndtr(beyond / each)) * 2 * ends.above
