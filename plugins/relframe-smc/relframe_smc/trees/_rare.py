"""Chooses a method for what plain runs see too seldom. `docs/rare-events.md` describes them."""

import math
from collections.abc import Sequence

from relframe_smc import _kernel
from relframe_smc.trees._conditions import Conditions
from relframe_smc.trees._importance_sampling import ImportanceSampler
from relframe_smc.trees._jobs import Outcome
from relframe_smc.trees._proposals import propose
from relframe_smc.trees._study import Estimate, Estimator, Study
from relframe_smc.trees._tables import Tables
from relframe_smc.trees._target import Target, age_at

# Runs aimed at one time also serve an earlier one whose probability is at least this share of it.
_SHARED = 0.1
# A second or so of work is worth spending on an interval that allows for every possible weight.
_AFFORDABLE_WORK = 3e7
# With a third of the runs that 10% needs, an interval is still within a factor of 2.
_AFFORDABLE_SHORTFALL = 3
# A ceiling allows for rounding, and for all the chances that were too small to keep.
_ROUNDING, _NEGLIGIBLE = 1e-6, 1e-280
# Splitting tries every order of failures, which is hopeless among more draws without repair.
_MOST_SPLIT_DRAWS = 24


class RareEvents:
    def __init__(self, tables: Tables, study: Study) -> None:
        self._tables = tables
        self._study = study
        self._conditions = Conditions(tables, study.allowance)

    def ceiling(self, target: Target) -> float:
        """A certain bound on the probability, from the condition that a failure needs."""
        tables, tree = self._tables, self._tables.tree
        possible = [
            float(life.has_jump or age_at(life, tree, target.end) > 0 if life else chance > 0)
            for life, chance in tables.draws
        ]
        tops = {tree.phase_tops[phase] for phase in target.phases(tree)}
        if not any(_kernel.Condition(self._conditions.of(top)).weigh(possible)[0] for top in tops):
            return 0.0
        if tables.renewable:
            return 1.0
        proposal = propose(tables, self._conditions, target)
        return (proposal.unit * (1 + _ROUNDING) if proposal else 0.0) + _NEGLIGIBLE

    def estimator(
        self, target: Target, times: Sequence[float], plain: Outcome, hits: float
    ) -> Estimator | None:
        """None if no method does better than the `plain` runs, which had these `hits`."""
        best = self._split(target, times) if self._tables.renewable else self._tilt(target, times)
        if best is None:
            return None
        # Weights are worth their risk only if they save much work, or many runs if those are fixed.
        weights = best.pilot.moments[-1]
        plain_hits = max(hits, weights.mean * best.unit * plain.runs)
        cost = (
            best.pilot.runs / plain.runs
            if self._study.options.runs
            else best.pilot.work / plain.work
        )
        return best if weights.effective_hits / cost > 2 * plain_hits else None

    def _split(self, target: Target, times: Sequence[float]) -> Estimator | None:
        from relframe_smc.trees._splitting import splitting

        return splitting(self._tables, self._conditions, target, times, self._study)

    def _tilt(self, target: Target, times: Sequence[float]) -> Estimator | None:
        if (proposal := propose(self._tables, self._conditions, target)) is None:
            return None
        sampler = ImportanceSampler(self._tables, proposal, times, self._study)
        tilted = sampler.conditioned() or sampler.tilted()
        if tilted and self._is_affordable(tilted):
            return tilted
        is_orderly = sampler.tilts_reach_every_failure(target)
        if is_orderly and len(self._tables.draws) <= _MOST_SPLIT_DRAWS and target.end < math.inf:
            split = self._split(target, times)
            if split and (tilted is None or self._is_affordable(split)):
                return split
        if tilted and is_orderly:
            return tilted._replace(is_bounded=False)
        return tilted

    def _is_affordable(self, estimator: Estimator) -> bool:
        if runs := self._study.options.runs:
            return estimator.runs_needed <= _AFFORDABLE_SHORTFALL * runs
        return estimator.work_needed <= min(_AFFORDABLE_WORK, self._study.allowance)


def rare_probabilities(
    tables: Tables,
    measure: str,
    times: Sequence[float],
    cells: list[int],
    plain: Outcome,
    study: Study,
) -> tuple[dict[int, Estimate], dict[int, float]]:
    """Estimates for the cells that a rare-event method helps, and certain bounds on the cells."""
    rare = RareEvents(tables, study)
    found: dict[int, Estimate] = {}
    ceilings: dict[int, float] = {}
    waiting = list(cells)
    while waiting and not study.stopped and not study.exhausted:
        last = waiting[-1]
        served = waiting if measure == "unreliability" else [last]
        target = Target(0.0, times[last])
        if measure == "unavailability":
            target = Target(times[last], times[last], at_instant=True)
        elif measure == "phase_failure":
            reached = 1 - sum(plain.counts[:last]) / plain.runs
            start = times[last - 1] if last else 0.0
            target = Target(start, times[last], phase=last, reached=reached)
        ceiling = rare.ceiling(target)
        ceilings |= dict.fromkeys(served, ceiling)
        if ceiling > _NEGLIGIBLE and (
            best := rare.estimator(target, [times[c] for c in served], plain, plain.counts[last])
        ):
            means = [sample.mean for sample in best.pilot.moments]
            served = served[sum(mean < _SHARED * means[-1] for mean in means) :]
            share = math.sqrt(len(served) / (len(times) - len(found)))
            found.update(zip(served, study.weighted(best, len(served), share), strict=False))
        elif plain.counts[last]:
            served = [last]
        waiting = waiting[: -len(served)]
    return found, ceilings
