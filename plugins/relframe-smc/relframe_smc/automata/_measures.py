"""Estimates the reliability measures of a model of faults, generators and state machines."""

import bisect
import itertools
import math
from collections.abc import Callable, Sequence

from attrs import evolve

from relframe import Result
from relframe.ir import automata as ir
from relframe.plugin import Question
from relframe_smc._intervals import Interval, mean_interval, proportion_interval
from relframe_smc._sampling import Sampler
from relframe_smc.automata import _curves
from relframe_smc.automata._job import Tally, Watching
from relframe_smc.automata._trials import Trial, share_done

_PRECISION = 0.01
# Without a stated precision, sampling ends after a few seconds' worth of the kernel's units.
_PATIENT_WORK = 400_000_000
_WORK_IN_A_SECOND = 160_000_000
# Far beyond any real time, and short of the time that stands for "never" in the network.
_FOR_EVER = 1e200


def answer(model: ir.FaultModel, question: Question, sampler: Sampler) -> Sequence[Result]:
    service = sampler.context.service("uppaal")
    system = service.network(_without_idle_faults(model)).system
    horizon = max(question.times, default=_FOR_EVER)
    watched = (
        "(max: system_down())" if question.measure == "unavailability" else "(<> system_down())"
    )
    kind = "E" if question.measure == "unavailability" else "Pr"
    [experiment] = ir.plan(system, service.query(f"{kind}[<={horizon!r}]{watched}")).experiments
    if question.measure == "mttf":
        return [_mean_time(Trial(system, experiment, sampler))]
    if question.measure == "unavailability":
        trial = Trial(system, experiment, sampler, Watching.MARKS, question.times)
        return _chances(trial, question, lambda tally: _each(tally, len(question.times)))[0]
    marks = sorted({*_curves.fine_marks(horizon, whole=False)[:-1], *question.times})
    positions = [bisect.bisect_left(marks, time) for time in question.times]

    def failed(tally: Tally) -> list[int]:
        totals = list(itertools.accumulate(_each(tally, len(marks))))
        return [*(totals[position] for position in positions[:-1]), tally.hits]

    results, tally = _chances(Trial(system, experiment, sampler, marks=marks), question, failed)
    details = _curves.of_verdicts(tally, marks, sampler.options.confidence, "time")
    return [*results[:-1], evolve(results[-1], details=details)]


def _without_idle_faults(model: ir.FaultModel) -> ir.FaultModel:
    """Only a query can tell a second permanent fault from the first, so none is spawned."""
    permanent = {fault.name for fault in model.faults if fault.kind is ir.FaultKind.PERMANENT}
    generators = [evolve(g, limit=1) if g.fault in permanent else g for g in model.generators]
    return evolve(model, generators=generators, queries=())


def _each(tally: Tally, count: int) -> list[int]:
    return [tally.bins.get(mark, 0) for mark in range(count)]


def _sample(trial: Trial, error: Callable[[Tally], float]) -> Tally:
    options, effort = trial.sampler.options, trial.sampler.context.effort
    most = math.inf if options.rel_error else _PATIENT_WORK
    most = most if effort is None else effort * _WORK_IN_A_SECOND

    def progress(tally: Tally) -> float:
        share = share_done(error(tally), options.rel_error or _PRECISION)
        return max(share, tally.work / most)

    return trial.sample(options.runs, None if options.runs else progress)


def _chances(
    trial: Trial, question: Question, counts: Callable[[Tally], list[int]]
) -> tuple[list[Result], Tally]:
    level = trial.sampler.options.confidence

    def error(tally: Tally) -> float:
        # A time at which nothing has been seen may be one at which nothing can happen.
        fewest = min(filter(None, counts(tally)), default=0)
        return proportion_interval(fewest, tally.runs, level).relative_error

    tally = _sample(trial, error)
    intervals = [proportion_interval(count, tally.runs, level) for count in counts(tally)]
    return [
        trial.estimate(interval, tally, level, measure=question.measure, time=time)
        for time, interval in zip(question.times, intervals, strict=True)
    ], tally


def _mean_time(trial: Trial) -> Result:
    level = trial.sampler.options.confidence

    def interval(tally: Tally) -> Interval:
        # One run that comes to rest without failing proves that the mean is infinite.
        endless = Interval(math.inf, math.inf, math.inf)
        return mean_interval(tally.moments, level) if tally.hits == tally.runs else endless

    def error(tally: Tally) -> float:
        settled = tally.hits < tally.runs or tally.moments.greatest == 0
        return 0.0 if settled else interval(tally).relative_error

    tally = _sample(trial, error)
    return trial.estimate(interval(tally), tally, level, measure="mttf")
