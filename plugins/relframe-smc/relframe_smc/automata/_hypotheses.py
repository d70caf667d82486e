"""Wald's sequential test, for a probability against a number or against another probability.

The test looks only at the ends of batches. Its thresholds are 1 / alpha and beta, which hold the
two error rates however often or rarely it looks.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from relframe import Guarantee, OutOfBudget, Result, Unsupported
from relframe.ir import automata as ir
from relframe_smc._intervals import proportion_interval
from relframe_smc._sampling import Sampler
from relframe_smc.automata._job import PairedJob, Pairs, Tally
from relframe_smc.automata._trials import Trial

_INDIFFERENCE = 0.01
_MOST_EQUAL_PAIRS = 1_000_000


class _Test(NamedTuple):
    """Is the chance of a success at least `high`, or at most `low`?"""

    low: float
    high: float
    wrongly_high: float
    wrongly_low: float

    def evidence(self, successes: int, failures: int) -> float:
        """Above 0 for `high` and below 0 for `low`. The test ends at 1 or -1."""
        ratio = _weight(successes, self.high, self.low)
        ratio += _weight(failures, 1 - self.high, 1 - self.low)
        return ratio / -math.log(self.wrongly_high if ratio > 0 else self.wrongly_low)


def _weight(count: int, chance: float, other: float) -> float:
    if count == 0:
        return 0.0
    return count * math.log(chance / other) if chance and other else math.inf * (chance - other)


def decide(
    system: ir.System,
    plan: ir.Plan,
    settings: Mapping[str, float],
    sampler: Sampler,
    asked: Mapping[str, Any],
) -> Result:
    assert isinstance(plan.formula, ir.Hypothesis)
    at_least = plan.formula.at_least
    alpha, beta = settings.get("alpha", 0.05), settings.get("beta", 0.05)
    errors = (beta, alpha) if at_least else (alpha, beta)
    runs = sampler.options.runs or max(each.runs or 0 for each in plan.experiments) or None
    if plan.number is None:
        odds = settings.get("u0", 0.9), settings.get("u1", 1.1)
        test = _Test(odds[0] / (1 + odds[0]), odds[1] / (1 + odds[1]), *errors)
        evidence, tallies = _compare(system, plan, test, runs, sampler)
        details: dict[str, Any] = {"indifferent_odds_ratios": list(odds)}
    else:
        test = _Test(*_region(plan.number, settings), *errors)
        evidence, tallies = _against_number(system, plan, test, runs, sampler)
        details = {"indifference": [test.low, test.high]}
    made, decided = tallies[0].runs, abs(evidence) >= 1
    if not decided and made != runs:
        raise OutOfBudget(f"the test was still undecided after {made:,} runs (raise --timeout)")
    if not decided:
        sampler.context.warn(
            f"{asked['subject']}: {made:,} runs do not settle the test at its error rates, "
            "so the verdict is only the likelier one; allow more runs"
        )
    holds = evidence >= 0 if at_least else evidence <= 0
    if plan.number == (0 if at_least else 1):
        holds = decided = True
    estimates = [
        proportion_interval(_successes(tally, experiment), made, 1 - alpha)._asdict()
        for tally, experiment in zip(tallies, plan.experiments, strict=True)
    ]
    details |= {"decided": decided, "alpha": alpha, "beta": beta, "estimates": estimates}
    return Result(
        guarantee=Guarantee.VERDICT,
        value=float(holds),
        lower=float(holds),
        upper=float(holds),
        runs=made,
        seed=sampler.seed,
        method="sequential probability ratio test",
        details=details,
        **asked,
    )


def _region(threshold: float, settings: Mapping[str, float]) -> tuple[float, float]:
    """Within this, either verdict may come. A fixed width would swallow a small threshold."""
    room = min(threshold, 1 - threshold)
    default = min(_INDIFFERENCE, room / 10) if room else _INDIFFERENCE
    below, above = settings.get("lower-delta", default), settings.get("upper-delta", default)
    return max(0.0, threshold - below), min(1.0, threshold + above)


def _successes(tally: Tally, experiment: ir.Experiment) -> int:
    return tally.runs - tally.hits if experiment.negated else tally.hits


def _against_number(
    system: ir.System, plan: ir.Plan, test: _Test, runs: int | None, sampler: Sampler
) -> tuple[float, list[Tally]]:
    [experiment] = plan.experiments

    def evidence(tally: Tally) -> float:
        successes = _successes(tally, experiment)
        ratio = test.evidence(successes, tally.runs - successes)
        if math.isnan(ratio):
            raise Unsupported("the indifference region spans all probabilities")
        return ratio

    trial = Trial(system, experiment, sampler)
    tally = trial.sample(runs, None if runs else lambda each: abs(evidence(each)))
    return evidence(tally), [tally]


def _compare(
    system: ir.System, plan: ir.Plan, test: _Test, runs: int | None, sampler: Sampler
) -> tuple[float, list[Tally]]:
    """Only the pairs of runs whose outcomes differ tell the two apart."""
    trials = [Trial(system, each, sampler, values_kept=2**63) for each in plan.experiments]
    first, second = (each.negated for each in plan.experiments)
    job = PairedJob(trials[0].job, trials[1].job, first, second)

    def evidence(pairs: Pairs) -> float:
        return test.evidence(pairs.only_first, pairs.only_second)

    def progress(pairs: Pairs) -> float:
        if pairs.first.stop or pairs.second.stop:
            return 1.0
        if not (runs or pairs.only_first or pairs.only_second) and (
            pairs.first.runs >= _MOST_EQUAL_PAIRS
        ):
            raise Unsupported(f"the two sides had the same outcome in {pairs.first.runs:,} runs")
        return 0.0 if runs else abs(evidence(pairs))

    largest = min(trial.largest_batch() for trial in trials)
    pairs = sampler.require(
        sampler.sample(
            job, runs=runs, progress=progress, smallest=min(64, largest), largest=largest
        )
    )
    trials[0].inspect(pairs.first)
    trials[1].inspect(pairs.second)
    return evidence(pairs), [pairs.first, pairs.second]
