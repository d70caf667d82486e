"""Samples one experiment on one system."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from relframe import Guarantee, Result
from relframe.ir.automata import Experiment, System
from relframe_smc._intervals import Interval
from relframe_smc._sampling import Sampler
from relframe_smc.automata._failures import error_for
from relframe_smc.automata._job import Job, Settings, Tally, Watching
from relframe_smc.automata._program import compile_system

MOST_INSTANCES = 250_000
_BYTES_FOR_A_POINT = 400
_PILOT_RUNS = 4
# A drawn delay can be tiny by chance, which does no harm.
_BLURRED_SHARE = 0.01
# About 50 ms, in the kernel's units, which count the same on every machine.
_WORK_IN_A_BATCH = 8_000_000


class Trial:
    def __init__(
        self,
        system: System,
        experiment: Experiment,
        sampler: Sampler,
        watching: Watching = Watching.VERDICT,
        marks: Sequence[float] = (),
        values_kept: int = 0,
    ) -> None:
        self.system, self.sampler = system, sampler
        program, self._sites = compile_system(system, experiment)
        memory = sampler.options.memory * 2**20
        largest = max((len(each.instance or ()) for each in system.automata), default=0)
        self.most_points = int(memory / _BYTES_FOR_A_POINT)
        settings = Settings(
            int(watching),
            experiment.time,
            float(experiment.steps),
            list(marks),
            most_instances=int(min(MOST_INSTANCES, memory / 4 / (200 + 64 * largest))),
            most_points=self.most_points // 8,
            values_kept=values_kept,
            keeps_every_trace=not experiment.filters,
        )
        self.job = Job(program, settings)

    def largest_batch(self) -> int:
        pilot = self.sampler.require(self.sampler.sample(self.job, runs=_PILOT_RUNS, pilot=True))
        self.inspect(pilot)
        return max(1, min(65536, _WORK_IN_A_BATCH * pilot.runs // max(1, pilot.work)))

    def sample(
        self, runs: int | None, progress: Callable[[Tally], float] | None = None, largest: int = 0
    ) -> Tally:
        """Exactly `runs` runs, or as many as it takes for `progress` to reach 1."""
        largest = largest or (1 if runs and runs <= 4 * _PILOT_RUNS else self.largest_batch())
        sampler = self.sampler
        tally = sampler.require(
            sampler.sample(
                self.job,
                runs=runs,
                progress=lambda each: 1.0 if each.stop else progress(each) if progress else 0.0,
                smallest=min(64, largest),
                largest=largest,
            )
        )
        self.inspect(tally)
        if sampler.timed_out:
            sampler.context.warn(f"time ran out after {tally.runs:,} runs (raise --timeout)")
        return tally

    def inspect(self, tally: Tally) -> None:
        """Raise why a run stopped, and tell of anything that UPPAAL's manual leaves open."""
        if tally.stop:
            raise error_for(tally.stop, self.system, self._sites)
        warn, automata = self.sampler.context.warn, self.system.automata
        if tally.missed >= 0:
            warn(
                f"{automata[tally.missed].name} drew a delay after which its guards were closed; "
                "time passed and it drew again, which UPPAAL's manual does not specify"
            )
        if tally.curved:
            warn(
                "a watched value is not linear in the clocks; it is read at both ends of each "
                "delay, and an extreme in between is missed"
            )
        if tally.blurred > _BLURRED_SHARE * max(tally.steps, 100):
            warn(
                "some delays are below 1e-10 of the time that has passed, which rounding cannot "
                "keep apart, so such steps may come in the wrong order"
            )
        if tally.ambiguous >= 0:
            warn(
                f"{automata[tally.ambiguous].name} had several edges enabled to receive one "
                "broadcast; each was given the same chance"
            )

    def estimate(self, interval: Interval, tally: Tally, level: float, **fields: Any) -> Result:
        return Result(
            guarantee=Guarantee.CONFIDENCE,
            value=interval.value,
            lower=interval.lower,
            upper=interval.upper,
            confidence=level,
            runs=tally.runs,
            seed=self.sampler.seed,
            method="plain Monte Carlo",
            **fields,
        )


def share_done(width: float, wanted: float) -> float:
    """An interval narrows with the square root of the runs."""
    if width <= wanted:
        return 1.0
    return min(0.999, (wanted / width) ** 2) if math.isfinite(width) else 0.0
