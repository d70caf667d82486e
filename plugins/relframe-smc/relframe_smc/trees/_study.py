"""The sampling for one question: how far it goes, and what the user is told of it."""

import math
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

from relframe import Guarantee, Result
from relframe_smc._intervals import (
    Interval,
    Moments,
    mean_interval,
    normal_quantile,
    proportion_interval,
    proportion_within,
)
from relframe_smc._sampling import Sampler
from relframe_smc.trees._jobs import KernelJob, Outcome

# Budgets are in work, so that they give the same answer everywhere.
_WORK_PER_SECOND = 2e7
# Of a second opinion's allowance, one pilot may take the first share, and all pilots the second.
_PILOT_SHARE, _PILOTS_SHARE = 0.1, 0.6
_PILOT_WORK = 4e6
_BATCH_WORK = 2e6
_BRIEF_WORK = 8e6
_PATIENT_WORK = 4e8
_SEARCH_WORK = 2e7
_VAGUE = 10
_FINE, _COARSE = 0.01, 0.05
# Fewer hits than this say too little about the variance of uneven values.
_FEWEST_HITS = 500
_RARE, _UNCOMMON, _ENOUGH_HITS = 0.01, 0.05, 300


class Estimate(NamedTuple):
    interval: Interval
    runs: int
    method: str

    def at_most(self, ceiling: float) -> "Estimate":
        """Cut at a certain bound. Runs that contradict the bound are left to show it."""
        is_sound = self.interval.lower <= ceiling
        return self._replace(interval=self.interval.scaled(1.0, ceiling)) if is_sound else self


class Estimator(NamedTuple):
    """Runs whose weights have the answer as their mean."""

    job: KernelJob
    pilot: Outcome
    unit: float
    """Weights are multiples of this."""
    unseen: float
    """The largest weight that the interval allows for, though no run has shown it."""
    method: str
    is_bounded: bool = True
    """If not, `unseen` is too large to allow for, and only a warning tells of it."""

    @property
    def runs_needed(self) -> float:
        """About how many give 10% at 99.99%, which is 4 deviations or 10 large weights."""
        weights = self.pilot.moments[-1]
        return max(1600 * weights.size / weights.effective_hits, 50 * self.unseen / weights.mean)

    @property
    def work_needed(self) -> float:
        return self.runs_needed * self.pilot.work / self.pilot.runs


class Study:
    def __init__(self, measure: str, sampler: Sampler) -> None:
        self.measure = measure
        self.sampler = sampler
        self.options = sampler.options
        self.confidence = self.options.confidence
        self._chose = False
        self._timed_out = False
        self._estimates: list[Estimate] = []
        self.allowance = (sampler.context.effort or math.inf) * _WORK_PER_SECOND
        """All the work that the question may take."""
        self._spent = 0.0

    @property
    def exhausted(self) -> bool:
        """Whether there is no more work to spare for pilot runs."""
        return self._spent > _PILOTS_SHARE * self.allowance

    @property
    def stopped(self) -> bool:
        return self.sampler.context.interrupted

    def pilot(
        self,
        job: KernelJob,
        runs: int,
        *,
        work: float = _PILOT_WORK,
        until: Callable[[Outcome], bool] = lambda outcome: False,
        smallest: int = 32,
    ) -> Outcome | None:
        """Runs that only decide how to go on. The estimate comes from fresh ones."""
        work = min(work, _PILOT_SHARE * self.allowance)
        outcome = self.sampler.sample(
            job,
            runs=runs,
            progress=lambda outcome: 1.0 if until(outcome) else outcome.work / work,
            smallest=smallest,
            time_share=0.5,
            pilot=True,
        )
        return self._noted(outcome)

    def sample(
        self,
        job: KernelJob,
        pilot: Outcome,
        progress: Callable[[Outcome], float],
        time_share: float = 1.0,
    ) -> Outcome | None:
        """As many runs as the user asked for, or else until `progress` reaches 1."""
        largest = max(1, int(_BATCH_WORK * pilot.runs / pilot.work))
        left = max(1.0, (self.allowance - self._spent) * time_share)
        outcome = self.sampler.sample(
            job,
            runs=self.options.runs,
            progress=lambda so_far: (
                0.0 if self.options.runs else max(progress(so_far), so_far.work / left)
            ),
            smallest=largest // 16 if self.options.runs else min(largest // 16, 1024),
            largest=largest,
            time_share=time_share,
        )
        return self._noted(outcome)

    def weighted(self, estimator: Estimator, count: int, time_share: float = 1.0) -> list[Estimate]:
        """Estimates for the last `count` times, or none if the runs say nothing of one of them."""
        job, pilot, unit, unseen, method, is_bounded = estimator

        def samples(outcome: Outcome, largest: float) -> list[Moments]:
            largest = max(largest, pilot.moments[-1].greatest)
            return [s._replace(greatest=max(s.greatest, largest)) for s in outcome.moments[-count:]]

        allowed = unseen if is_bounded else 0.0

        def progress(outcome: Outcome) -> float:
            if outcome.undecided:
                return 1.0
            seen = self.averaged(outcome, samples(outcome, 0.0))
            # It is no use waiting long for the allowance to shrink if that would take far longer.
            is_hopeless = is_bounded and estimator.work_needed > 10 * _PATIENT_WORK
            patience = min(
                seen, self.searched(outcome) if is_hopeless else outcome.work / _PATIENT_WORK
            )
            return max(self.averaged(outcome, samples(outcome, allowed)), patience)

        outcome = self.sample(job, pilot, progress, time_share)
        if outcome is None or outcome.undecided or not outcome.moments[-count].mean:
            return []
        if not is_bounded:
            proved = mean_interval(samples(outcome, unseen)[-1], self.confidence).upper * unit
            self.sampler.context.warn(
                f"the interval of {self.measure} allows for weights as large as the runs showed; "
                f"with the largest that any run could have, it would reach {min(proved, 1):.3g}"
            )
        intervals = (mean_interval(each, self.confidence) for each in samples(outcome, allowed))
        return [Estimate(each.scaled(unit, 1.0), outcome.runs, method) for each in intervals]

    def _noted(self, outcome: Outcome | None) -> Outcome | None:
        self._timed_out |= self.sampler.timed_out
        self._spent += outcome.work if outcome else 0
        self._chose |= outcome is not None and outcome.choices > 0
        return outcome

    def is_rare(self, hits: float, runs: int) -> bool:
        """Whether plain runs would see too few failures."""
        if self.options.runs:
            return hits < runs * min(_UNCOMMON, _ENOUGH_HITS / self.options.runs)
        return hits < _RARE * runs

    def counted(
        self, outcome: Outcome, cells: Sequence[int], hopeless: Collection[int] = ()
    ) -> float:
        """The progress of plain counts. No time is spent on waiting for a `hopeless` cell."""
        counts = {outcome.counts[cell] for cell in cells if cell not in hopeless}
        shares = [self.searched(outcome)] if 0 in counts else []
        if hits := min(counts - {0}, default=0):
            goal = self._goal(outcome)
            misses = max(outcome.runs - hits, 1) / outcome.runs
            share = hits * (goal / normal_quantile(self.confidence)) ** 2 / misses
            if share >= 1 and not proportion_within(hits, outcome.runs, self.confidence, goal):
                share = 0.99
            shares.append(self._bounded(share, outcome))
        return min(shares, default=outcome.work / _PILOT_WORK)

    def averaged(self, outcome: Outcome, samples: Sequence[Moments]) -> float:
        """The progress of means."""
        shares = []
        for sample in samples:
            if not sample.mean:
                shares.append(self.searched(outcome))
                continue
            error = mean_interval(sample, self.confidence).relative_error
            share = min((self._goal(outcome) / error) ** 2, sample.effective_hits / _FEWEST_HITS)
            shares.append(self._bounded(share, outcome))
        return min(shares, default=1.0)

    def _goal(self, outcome: Outcome) -> float:
        return self.options.rel_error or (_FINE if outcome.work < _BRIEF_WORK else _COARSE)

    def _bounded(self, share: float, outcome: Outcome) -> float:
        return share if self.options.rel_error else max(share, outcome.work / _PATIENT_WORK)

    def searched(self, outcome: Outcome) -> float:
        """The progress of a wait for something that may never come."""
        return outcome.work / (_SEARCH_WORK if self.options.rel_error else _BRIEF_WORK)

    def proportion(self, hits: int, runs: int, method: str = "simulation") -> Estimate:
        return Estimate(proportion_interval(hits, runs, self.confidence), runs, method)

    def result(
        self, estimate: Estimate, time: float | None = None, subject: str | None = None
    ) -> Result:
        if not estimate.interval.upper and not estimate.runs:
            return Result.exact(
                self.measure, 0.0, time=time, subject=subject, method=estimate.method
            )
        self._estimates.append(estimate)
        value, lower, upper = estimate.interval
        return Result(
            measure=self.measure,
            time=time,
            subject=subject,
            guarantee=Guarantee.CONFIDENCE,
            value=value,
            lower=lower,
            upper=upper,
            confidence=self.confidence,
            runs=estimate.runs,
            seed=self.sampler.seed,
            method=estimate.method,
        )

    def warn(self) -> None:
        """Say whatever qualifies the results."""
        warn, measure = self.sampler.context.warn, self.measure
        if self._chose:
            warn(
                "the order of simultaneous failures may matter in this model; the simulation took "
                "them as they arose, and then in the order of the model's events and dependencies, "
                "so it estimates one value within the range that an exact backend gives"
            )
        if self.stopped:
            warn(f"interrupted: {measure} is estimated from the runs so far")
        elif self._timed_out:
            warn(f"time ran out: {measure} is estimated from the runs so far (raise --timeout)")
        errors = [estimate.interval.relative_error for estimate in self._estimates]
        if any(not estimate.interval.value for estimate in self._estimates):
            warn(f"no run failed for some {measure}, so only its upper limit tells anything")
        if any(0 < _VAGUE * e.interval.value < e.interval.upper for e in self._estimates):
            warn(
                f"the runs may have missed most of {measure}: trust the interval, not the estimate"
            )
        worst = max((error for error in errors if error < math.inf), default=0.0)
        goal = self.options.rel_error or (math.inf if self.options.runs else _COARSE)
        if worst > goal * 1.001:
            warn(f"{measure} reached a relative error of {worst:.2g}, and not {goal:g}")
