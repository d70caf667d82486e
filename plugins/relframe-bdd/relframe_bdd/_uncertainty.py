"""How the probability of the top spreads when the uncertain parameters are sampled.

The percentiles come from plain samples. The mean may lie in a tail that those never meet, so it
also has samples that are drawn under a certain envelope of the probability.
"""

import bisect
import math
import os
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import special

from relframe import CannotAnswer, Guarantee, OutOfBudget, Result, Unsupported, ir
from relframe.plugin import Context, Question
from relframe_bdd._betting import Moments
from relframe_bdd._drawn_chances import Draws, Samples, first_problem, numbers_of, sampled
from relframe_bdd._envelope import Envelope
from relframe_bdd._envelopes import lowest
from relframe_bdd._logic import UNDERFLOW, Logic

_PERCENTILES = (5, 50, 95)
_STATIC_RUNS, _DYNAMIC_RUNS = 10_000, 1000
_FEWEST_RUNS, _MOST_RUNS = 100, 20_000_000
_NUMBERS_IN_A_BATCH = 1_000_000
# What the solvers' own rounding, or their integration, may add to a probability.
_ROUNDING = 3e-7


def uncertainty(
    tree: ir.FaultTree, logic: Logic | None, question: Question, context: Context
) -> list[Result]:
    """`logic` is that of the tree, if it is static."""
    options = context.options
    if options.runs is not None and not 2 <= options.runs <= _MOST_RUNS:
        raise Unsupported(f"uncertainty takes from 2 to {_MOST_RUNS:,} runs")
    if options.scheduler:
        context.warn("uncertainty is sampled on this machine, and not on the cluster")
    seed = int.from_bytes(os.urandom(4)) if options.seed is None else options.seed
    # Bounds are infinite, and samples are not a number, by design.
    with np.errstate(all="ignore"):
        sampler = _Sampler(tree, logic, question.times, seed, context)
        sampler.run()
        return list(sampler.results(question.measure))


class _Mean:
    """The mean at one time."""

    def __init__(self, envelope: Envelope, confidence: float) -> None:
        self.envelope = envelope
        # Each end of the interval is the better of two.
        self._risk = (1 - confidence) / 4
        self.plain = Moments()
        # They differ by the samples in which the model has no meaning.
        self._least, self._most = Moments(), Moments()

    def add(self, plain: Samples, tops: Samples, ceilings: Samples, ratios: Samples) -> None:
        if (tops > ceilings * (1 + _ROUNDING) + UNDERFLOW).any():
            raise CannotAnswer("a sample lies above the bound that the mean's interval rests on")
        shares = np.minimum(tops / ceilings, 1)
        self.plain.add(plain)
        self._least.add(np.minimum(np.nan_to_num(shares, nan=0.0) * ratios, 1))
        self._most.add(np.minimum(np.nan_to_num(shares, nan=1.0) * ratios, 1))

    def under_envelope(self) -> tuple[float, float, float]:
        total = self.envelope.total
        lower, upper = total * self._least.lower(self._risk), total * self._most.upper(self._risk)
        lower = lower * (1 - _ROUNDING) if lower > UNDERFLOW else 0.0
        return lower, total * self._least.mean, min(upper * (1 + _ROUNDING) + UNDERFLOW, 1.0)

    def is_within(self, rel_error: float) -> bool:
        """The plain samples have no say, or their number would bias the percentiles."""
        lower, value, upper = self.under_envelope()
        return max(upper - value, value - lower) <= rel_error * value or upper <= 2 * UNDERFLOW

    def interval(self) -> tuple[float, float, float]:
        lower, value, upper = self.under_envelope()
        if (other := self.plain.lower(self._risk)) > max(lower, UNDERFLOW):
            lower, value = other, self.plain.mean
        lower, upper = sorted((lower, min(upper, self.plain.upper(self._risk))))
        return lower, min(max(value, lower), upper), upper


class _Sampler:
    def __init__(
        self,
        tree: ir.FaultTree,
        logic: Logic | None,
        times: Sequence[float],
        seed: int,
        context: Context,
    ) -> None:
        self._tree, self._logic, self._times = tree, logic, times
        self._seed, self._context = seed, context
        self._draws = draws = ir.draw_parameters(tree, 1, seed)
        switches = [event.law for event in tree.events if event.house]
        if draws.sources((tree.mission_time, *switches, *(each.duration for each in tree.phases))):
            raise Unsupported("a house event, the mission time and a duration cannot be uncertain")
        if logic is not None:
            logic.diagram(context)
        confidence = context.options.confidence
        self._means = [_Mean(lowest(tree, logic, draws, x, context), confidence) for x in times]
        self._batches: list[Samples] = []

    def run(self) -> None:
        context, options = self._context, self._context.options
        usual = _DYNAMIC_RUNS if self._logic is None else _STATIC_RUNS
        runs = options.runs or (_MOST_RUNS if options.rel_error else usual)
        size = max(8, min(2000, _NUMBERS_IN_A_BATCH // len(self._tree.events)))
        size = 20 if self._logic is None else size
        done, next_look = 0, usual // 5
        while done < runs:
            try:
                context.check_time()
                self._add_batch(count := min(size, runs - done))
            except OutOfBudget:
                if options.runs or done < _FEWEST_RUNS:
                    raise
                context.warn(f"the budget ended the sampling of parameters after {done:,} runs")
                return
            done += count
            if options.rel_error and not options.runs and done >= next_look:
                next_look = done * 9 // 8
                if all(each.is_within(options.rel_error) for each in self._means):
                    return
        if options.rel_error and not options.runs:
            context.warn(f"the mean is not as precise as asked after the most runs, {done:,}")

    def _add_batch(self, count: int) -> None:
        seed, batch = self._seed, 2 * len(self._batches)
        plain = self._tops(self._draws.again(count, seed, batch), self._times, strict=True)
        tilted = []
        for time, mean in zip(self._times, self._means, strict=True):
            scores, ratios = mean.envelope.draw(count, np.random.default_rng([seed, batch + 1]))
            draws = self._draws.again(count, seed, batch + 1, scores)
            (tops,) = self._tops(draws, [time], strict=False)
            tilted.append((tops, mean.envelope.at(draws, self._context), ratios))
        self._batches.append(plain)
        for mean, row, others in zip(self._means, plain, tilted, strict=True):
            mean.add(row, *others)

    def _tops(self, draws: Draws, times: Sequence[float], *, strict: bool) -> Samples:
        """The top's probability at each time, in rows. Unless `strict`, it may be NaN."""
        tree, logic, context = self._tree, self._logic, self._context
        if logic is None:
            samples = (draws.sample(tree, index) for index in range(draws.count))
            return np.array([_solved(each, times, context, strict) for each in samples]).T
        rows = []
        for time in times:
            known, columns, is_void = {}, [], np.zeros(draws.count, bool)
            for variable in logic.variables:
                numbers = numbers_of(variable)
                if (key := (numbers, draws.formulas(numbers))) not in known:
                    down, up = sampled(variable, tree, draws, time, context, strict)
                    is_void |= np.isnan(down + up)
                    known[key] = down.tolist(), up.tolist()
                columns.append(known[key])
            tops = logic.diagram(context).weigh(columns, draws.count, context)[0]
            rows.append(np.where(is_void, math.nan, np.minimum(tops, 1.0)))
        return np.array(rows)

    def results(self, measure: str) -> Iterator[Result]:
        confidence = self._context.options.confidence
        method = "sampled on one decision diagram" if self._logic else "solved for each sample"
        rows = zip(self._times, self._means, np.hstack(self._batches), strict=True)
        for time, mean, row in rows:
            intervals = {"mean": mean.interval(), **dict(_percentiles(row, confidence))}
            if intervals["mean"][2] > 2 * max(intervals["mean"][0], UNDERFLOW):
                self._context.warn(
                    "the mean's interval is wide, since it allows for all that the runs may have "
                    "missed; more runs narrow it"
                )
            deviation = mean.plain.deviation * math.sqrt(len(row) / (len(row) - 1))
            for subject, (lower, value, upper) in intervals.items():
                yield Result(
                    measure=measure,
                    time=time,
                    subject=subject,
                    guarantee=Guarantee.CONFIDENCE,
                    value=value,
                    lower=min(lower, value),
                    upper=max(upper, value),
                    confidence=confidence,
                    runs=len(row),
                    seed=self._seed,
                    method=method,
                    details={"deviation": deviation} if subject == "mean" else {},
                )


def _percentiles(
    row: Samples, confidence: float
) -> Iterator[tuple[str, tuple[float, float, float]]]:
    """The number of samples below a true percentile is binomial, whatever their law."""
    ranked, count = np.concatenate(([0.0], np.sort(row), [1.0])), len(row)

    def rank(share: float) -> int:
        """Fewer samples than this lie in a tail of this share only with the chance allowed."""
        risk = (1 - confidence) / 2
        return bisect.bisect(range(count), risk, key=lambda k: special.bdtr(k, count, share))

    for percent in _PERCENTILES:
        share = percent / 100
        lower, upper = float(ranked[rank(share)]), float(ranked[-1 - rank(1 - share)])
        lower = lower * (1 - _ROUNDING) if lower > UNDERFLOW else 0.0
        upper = min(upper * (1 + _ROUNDING), 1.0) if upper > UNDERFLOW else UNDERFLOW
        yield f"{percent}%", (lower, float(np.quantile(row, share)), upper)


def _solved(
    tree: ir.FaultTree, times: Sequence[float], context: Context, strict: bool
) -> list[float]:
    from relframe_bdd._variants import solver

    context.check_time()
    try:
        if problem := first_problem(tree):
            raise problem
        results = solver(tree, times, context).solve()
        if any(
            result.upper - result.lower > _ROUNDING * result.upper + UNDERFLOW for result in results
        ):
            raise Unsupported(
                "a sample of the parameters gives a range or bounds, and not one value"
            )
    except Unsupported:
        if strict:
            raise
        return [math.nan] * len(times)
    return [result.upper for result in results]
