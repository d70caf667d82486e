"""How the probability of the top spreads when the uncertain parameters are sampled."""

import math
import os
import statistics
from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from relframe import Guarantee, OutOfBudget, Result, Unsupported, ir
from relframe.plugin import Context, Question
from relframe_bdd._diagram import Columns
from relframe_bdd._logic import Coin, Logic, chance

Samples: TypeAlias = NDArray[np.float64]
Draws: TypeAlias = Any
"""What `ir.draw_parameters` returns."""

_PERCENTILES = (5, 50, 95)
_STATIC_RUNS, _DYNAMIC_RUNS = 10_000, 1000
_FEWEST_RUNS, _MOST_RUNS = 100, 20_000_000
_NUMBERS_IN_A_BATCH = 1_000_000


def uncertainty(
    tree: ir.FaultTree, logic: Logic | None, question: Question, context: Context
) -> Iterator[Result]:
    """`logic` is that of the tree, if it is static."""
    options = context.options
    if options.runs is not None and not 2 <= options.runs <= _MOST_RUNS:
        raise Unsupported(f"uncertainty takes from 2 to {_MOST_RUNS:,} runs")
    if options.scheduler:
        context.warn("uncertainty is sampled on this machine, and not on the cluster")
    seed = int.from_bytes(os.urandom(4)) if options.seed is None else options.seed
    usual = _DYNAMIC_RUNS if logic is None else _STATIC_RUNS
    runs = options.runs or (_MOST_RUNS if options.rel_error else usual)
    size = 20 if logic is None else max(8, min(1000, _NUMBERS_IN_A_BATCH // len(tree.events)))
    score = statistics.NormalDist().inv_cdf((1 + options.confidence) / 2)
    batches: list[Samples] = []
    done, next_look = 0, usual // 5
    while done < runs:
        draws = ir.draw_parameters(tree, min(size, runs - done), seed, len(batches))
        try:
            context.check_time()
            batches.append(_batch(tree, logic, draws, question.times, context))
        except OutOfBudget:
            if options.runs or done < _FEWEST_RUNS:
                raise
            context.warn(f"the budget ended the sampling of parameters after {done:,} runs")
            break
        done += draws.count
        if options.rel_error and not options.runs and done >= next_look:
            next_look, rows = done * 5 // 4, np.hstack(batches)
            if all(_half_width(row, score) <= options.rel_error * row.mean() for row in rows):
                break
    method = "sampled on one decision diagram" if logic else "solved for each sample"
    for time, row in zip(question.times, np.hstack(batches), strict=True):
        for subject, lower, value, upper in _statistics(row, score, options.confidence):
            yield Result(
                measure=question.measure,
                time=time,
                subject=subject,
                guarantee=Guarantee.CONFIDENCE,
                value=value,
                lower=min(lower, value),
                upper=max(upper, value),
                confidence=options.confidence,
                runs=done,
                seed=seed,
                method=method,
                details={"deviation": _deviation(row)} if subject == "mean" else {},
            )


def _deviation(row: Samples) -> float:
    # The squares of tiny probabilities would underflow.
    scale = row.max() or 1.0
    return float(scale * (row / scale).std(ddof=1))


def _half_width(row: Samples, score: float) -> float:
    return score * _deviation(row) / math.sqrt(len(row))


def _statistics(
    row: Samples, score: float, confidence: float
) -> Iterator[tuple[str, float, float, float]]:
    mean, half, count = float(row.mean()), _half_width(row, score), len(row)
    yield "mean", max(mean - half, 0.0), mean, min(mean + half, 1.0)
    # The number of samples below a true percentile is binomial, whatever their law.
    ranked = np.concatenate(([0.0], np.sort(row), [1.0]))
    steps = np.arange(1, count + 1)
    ways = np.concatenate(([0.0], np.cumsum(np.log((count + 1 - steps) / steps))))
    below = np.arange(count + 1)
    for percent in _PERCENTILES:
        share = percent / 100
        totals = np.cumsum(
            np.exp(ways + below * math.log(share) + below[::-1] * math.log1p(-share))
        )
        first, last = np.searchsorted(totals, [(1 - confidence) / 2, (1 + confidence) / 2])
        lower, upper = ranked[first], ranked[min(last, count) + 1]
        yield f"{percent}%", float(lower), float(np.quantile(row, share)), float(upper)


def _batch(
    tree: ir.FaultTree, logic: Logic | None, draws: Draws, times: Sequence[float], context: Context
) -> Samples:
    """The top's probability at each time, in rows, for each sample."""
    switches = [
        e.law.probability for e in tree.events if e.house and isinstance(e.law, ir.Probability)
    ]
    fixed = [tree.mission_time, *switches, *(phase.duration for phase in tree.phases)]
    if any(draws.of(number) is not None for number in fixed):
        raise Unsupported("a house event, the mission time and a duration cannot be uncertain")
    if logic is None:
        rows = [_solved(_valid(draws.sample(tree, i)), times, context) for i in range(draws.count)]
        return np.array(rows).T
    diagram = logic.diagram(context)
    rows = []
    for time in times:
        columns = [_columns(variable, tree, draws, time, context) for variable in logic.variables]
        rows.append(diagram.weigh(columns, draws.count, context)[0])
    return np.minimum(rows, 1.0)


def _valid(tree: ir.FaultTree) -> ir.FaultTree:
    for problem in ir.problems(tree):
        raise Unsupported(f"in a sample of the parameters, {problem.message}", problem.where)
    return tree


def _solved(tree: ir.FaultTree, times: Sequence[float], context: Context) -> list[float]:
    from relframe_bdd._variants import solver

    context.check_time()
    results = solver(tree, times, context).solve()
    if any(result.guarantee is not Guarantee.EXACT for result in results):
        raise Unsupported("a sample of the parameters gives a range or bounds, and not one value")
    return [result.upper for result in results]


def _columns(
    variable: ir.BasicEvent | Coin, tree: ir.FaultTree, draws: Draws, time: float, context: Context
) -> Columns:
    def clipped(samples: Samples, most: float) -> Samples:
        if samples.min() < 0 or samples.max() > most:
            context.warn(
                "samples of a probability or a rate outside its range were moved to its edge"
            )
        return np.clip(samples, 0.0, most)

    is_plain = isinstance(variable, Coin) or (
        variable.repair is None
        and variable.susceptibility == 1
        and draws.of(variable.susceptibility) is None
    )
    law = variable if isinstance(variable, Coin) else variable.law
    if is_plain and (drawn := draws.of(getattr(law, "probability", None))) is not None:
        yes = clipped(drawn, 1.0)
        pair = yes.tolist(), (1 - yes).tolist()
        return (pair[1], pair[0]) if isinstance(variable, Coin) and variable.negated else pair
    if is_plain and isinstance(law, ir.Exponential) and (drawn := draws.of(law.rate)) is not None:
        rates = clipped(drawn, math.inf)
        hazard = np.multiply(rates, time, out=np.zeros(draws.count), where=rates > 0)
        return (-np.expm1(-hazard)).tolist(), np.exp(-hazard).tolist()
    if isinstance(variable, Coin) or draws.sample(variable, 0) is variable:
        down, up = chance(variable, tree, time)
        return [down] * draws.count, [up] * draws.count
    context.check_time()
    events = [draws.sample(variable, index) for index in range(draws.count)]
    for event in events:
        _valid(ir.FaultTree(top=event.name, events=[attrs.evolve(event, dormancy=1.0)]))
    pairs = [chance(event, tree, time) for event in events]
    return [down for down, _ in pairs], [up for _, up in pairs]
