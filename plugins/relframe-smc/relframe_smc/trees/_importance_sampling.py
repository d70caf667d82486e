"""Importance sampling of trees without repair: pilot runs, and the bound on the weights."""

from collections.abc import Sequence

from relframe_smc.trees._conditions import ALWAYS
from relframe_smc.trees._jobs import KernelJob, Native, Outcome
from relframe_smc.trees._learning import explore, largest_weight, learn, untilted
from relframe_smc.trees._proposals import Proposal, wanted_order
from relframe_smc.trees._study import Estimator, Study
from relframe_smc.trees._tables import Tables
from relframe_smc.trees._target import Target, may_hinge_on_timing

_FIRST_RUNS, _MOST_RUNS, _ROUND_WORK = 4096, 2**20, 4e7
_MOST_ROUNDS = 10
_MOST_HITS = 2000
_TRUSTED_HITS, _USABLE_HITS = 300, 100
# If this share of the runs that meet the condition fail, there is nothing worth learning.
_TIGHT = 0.1
METHOD = "importance sampling"


class ImportanceSampler:
    def __init__(
        self, tables: Tables, proposal: Proposal, times: Sequence[float], study: Study
    ) -> None:
        self._tables = tables
        self._proposal = proposal
        self._times = times
        self._study = study

    def conditioned(self) -> Estimator | None:
        """Runs given the condition alone, if enough of them fail."""
        proposal = untilted(self._proposal)
        job = self._job(proposal, keep_hits=False)
        pilot = self._study.pilot(job, 1024, smallest=128, until=_has_usable_hits)
        if pilot is None or pilot.moments[-1].effective_hits < _TIGHT * pilot.runs:
            return None
        return Estimator(job, pilot, proposal.unit, largest_weight(proposal), METHOD)

    def tilted(self) -> Estimator | None:
        """Runs with tilts that are fitted to pilot runs, if enough of those fail."""
        study, order = self._study, wanted_order(self._tables)
        proposal, runs = explore(self._proposal, order), _FIRST_RUNS
        latest: tuple[Proposal, Outcome] | None = None
        previous = 0.0
        for _ in range(_MOST_ROUNDS):
            pilot = study.pilot(
                self._job(proposal, keep_hits=True),
                runs,
                work=_ROUND_WORK,
                until=lambda outcome: len(outcome.hits) >= _MOST_HITS,
                smallest=256,
            )
            if pilot is None or study.sampler.timed_out or study.stopped:
                break
            effective = pilot.moments[-1].effective_hits
            if pilot.hits:
                efficiency = effective / pilot.runs
                settled = latest is not None and (efficiency > 0.2 or efficiency < 1.5 * previous)
                latest, previous = (proposal, pilot), efficiency
                if settled and effective >= _TRUSTED_HITS:
                    break
                proposal = learn(proposal, pilot.hits, order)
            elif runs >= _MOST_RUNS or pilot.work >= _ROUND_WORK:
                break
            if study.exhausted:
                break
            if len(pilot.hits) < _MOST_HITS:
                runs = min(_MOST_RUNS, runs * (2 if len(pilot.hits) > 200 else 8))
        if latest is None or not _has_usable_hits(latest[1]):
            return None
        proposal, pilot = latest
        job = self._job(proposal, keep_hits=False)
        return Estimator(job, pilot, proposal.unit, largest_weight(proposal), METHOD)

    def tilts_reach_every_failure(self, target: Target) -> bool:
        """Whether there is a condition, and no failure may need a rare time."""
        return not any(
            each.condition == ALWAYS or may_hinge_on_timing(self._tables, target, each.chances)
            for each in self._proposal.stretches
        )

    def _job(self, proposal: Proposal, *, keep_hits: bool) -> KernelJob:
        tree = Native("Tree", self._tables.fields)
        return KernelJob("weighted", tree, Native("Proposal", proposal), self._times, keep_hits)


def _has_usable_hits(pilot: Outcome) -> bool:
    return pilot.moments[-1].effective_hits >= _USABLE_HITS
