"""Answers `Pr`, `E` and `simulate` queries."""

import math
from collections.abc import Mapping
from typing import Any

from relframe import Guarantee, Options, OutOfBudget, Result
from relframe.ir import automata as ir
from relframe_smc import _intervals as intervals
from relframe_smc._intervals import Interval, Moments
from relframe_smc._sampling import Sampler
from relframe_smc.automata import _curves, _hypotheses
from relframe_smc.automata._job import Tally, Watching
from relframe_smc.automata._trials import Trial, share_done

_HALF_WIDTH = 0.01
_MEAN_ERROR = 0.01
_MOST_RUNS_FOR_A_MEAN = 100_000
_VALUES_IN_A_DENSITY = 20_000


def answer(network: ir.Network, query: ir.Query, sampler: Sampler) -> Result:
    system, options = network.system, sampler.options
    plan = ir.plan(system, query)
    settings = {**network.settings, **query.settings}
    level = options.confidence
    if level != Options().confidence:
        settings["alpha"] = settings["beta"] = 1 - level
    elif "alpha" in settings:
        level = 1 - settings["alpha"]
    experiment = plan.experiments[0]
    # --rel-error asks for a precision, which a count in the query would stand in the way of.
    runs = options.runs or (None if options.rel_error else experiment.runs)
    asked = {"measure": "query", "subject": query.text}
    if isinstance(plan.formula, ir.Hypothesis):
        return _hypotheses.decide(system, plan, settings, sampler, asked)
    if isinstance(plan.formula, ir.Simulation):
        return _simulation(system, plan, sampler, asked)
    if isinstance(plan.formula, ir.Expectation):
        watching = Watching.GREATEST if plan.formula.greatest else Watching.LEAST
        trial = Trial(system, experiment, sampler, watching, values_kept=_VALUES_IN_A_DENSITY)
        return _expectation(trial, runs, level, asked)
    marks = _curves.fine_marks(experiment.limit, whole=experiment.steps < math.inf)
    trial = Trial(system, experiment, sampler, marks=marks)
    half_width = settings.get("epsilon", _HALF_WIDTH)

    def successes(tally: Tally) -> int:
        return tally.runs - tally.hits if experiment.negated else tally.hits

    def progress(tally: Tally) -> float:
        interval = intervals.proportion_interval(successes(tally), tally.runs, level)
        if options.rel_error:
            return share_done(interval.relative_error, options.rel_error)
        return share_done(interval.upper - interval.lower, 2 * half_width)

    tally = trial.sample(runs, None if runs else progress)
    axis = "steps" if experiment.steps < math.inf else "cost" if experiment.cost else "time"
    details = _curves.of_verdicts(tally, marks, level, axis)
    interval = intervals.proportion_interval(successes(tally), tally.runs, level)
    return trial.estimate(interval, tally, level, details=details, **asked)


def _mean(sample: Moments, level: float) -> Interval:
    """The shared interval allows for a rare large value, so a negative sample is mirrored."""
    if -sample.least <= sample.greatest:
        return intervals.mean_interval(sample, level)
    mirrored = Moments(sample.size, -sample.mean, sample.squares, -sample.greatest, -sample.least)
    value, lower, upper = intervals.mean_interval(mirrored, level)
    return Interval(-value, -upper, -lower)


def _expectation(trial: Trial, runs: int | None, level: float, asked: Mapping[str, str]) -> Result:
    wanted = trial.sampler.options.rel_error

    def progress(tally: Tally) -> float:
        share = share_done(_mean(tally.moments, level).relative_error, wanted or _MEAN_ERROR)
        # A mean of 0 never reaches a relative precision.
        return share if wanted else max(share, tally.runs / _MOST_RUNS_FOR_A_MEAN)

    tally = trial.sample(runs, None if runs else progress)
    if tally.moments.least == tally.moments.greatest:
        trial.sampler.context.warn(
            f"{asked['subject']}: all {tally.runs:,} runs gave {tally.moments.mean:g}, "
            "so the interval says nothing of rarer, different values"
        )
    details = _curves.of_values(tally.values, level)
    return trial.estimate(_mean(tally.moments, level), tally, level, details=details, **asked)


def _simulation(
    system: ir.System, plan: ir.Plan, sampler: Sampler, asked: Mapping[str, Any]
) -> Result:
    [experiment] = plan.experiments
    runs = sampler.options.runs or experiment.runs or 1
    keep = int(plan.number or runs)
    trial = Trial(system, experiment, sampler, Watching.TRACES)
    counted = points = 0

    def progress(tally: Tally) -> float:
        nonlocal counted, points
        points += sum(len(series) for trace in tally.traces[counted:keep] for _, series in trace)
        counted = len(tally.traces)
        if points > trial.most_points:
            raise OutOfBudget(f"the traces have over {trial.most_points:,} points (raise --memory)")
        return len(tally.traces) / keep

    tally = trial.sample(runs, progress, largest=32 if experiment.filters else 4)
    if not tally.traces:
        sampler.context.warn(f"{asked['subject']}: none of {tally.runs:,} runs reached the goal")
    traces = [
        {
            "run": run,
            "name": experiment.series[series] + f" [{serial}]" * (serial > 0),
            "times": [time for time, _ in pairs],
            "values": [value for _, value in pairs],
        }
        for run, trace in enumerate(tally.traces[:keep], 1)
        for (series, serial), pairs in trace
    ]
    return Result(
        guarantee=Guarantee.TRACES,
        value=None,
        lower=math.nan,
        upper=math.nan,
        runs=tally.runs,
        seed=sampler.seed,
        details={"traces": traces},
        **asked,
    )
