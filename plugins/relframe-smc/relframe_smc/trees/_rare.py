"""Estimates by importance sampling, for what plain runs see too seldom."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from relframe_smc._intervals import Moments, mean_interval
from relframe_smc.trees._jobs import KernelJob, Native, Outcome
from relframe_smc.trees._learning import explore, heaviest, learn
from relframe_smc.trees._proposals import Proposal, Proposer, Target
from relframe_smc.trees._study import Estimate, Study
from relframe_smc.trees._tables import Tables

_FIRST_RUNS, _MOST_RUNS, _ROUND_WORK = 4096, 2**20, 4e7
_MOST_ROUNDS = 10
_MOST_HITS = 2000
_TRUSTED_HITS, _USABLE_HITS = 300, 100
_MOST_UNSTEERED = 0.5
# Runs aimed at one time also serve an earlier one whose probability is at least this share of it.
_SHARED = 0.1


class Trained(NamedTuple):
    proposal: Proposal
    pilot: Outcome
    unsteered: float
    """The share of failures that the runs may be too few to meet."""


class RareSampler:
    def __init__(self, tables: Tables, study: Study) -> None:
        self._tree = Native("Tree", tables.fields)
        self._study = study
        self.proposer = Proposer(tables, study.options.rel_error)

    def _job(self, proposal: Proposal, times: Sequence[float], keep_hits: bool) -> KernelJob:
        return KernelJob("weighted", self._tree, Native("Proposal", proposal), times, keep_hits)

    def train(
        self, proposal: Proposal, times: Sequence[float], plain: Outcome, hits: float
    ) -> Trained | None:
        """Fit the proposal to pilot runs. None if it does no better than the `plain` runs did."""
        proposal, runs = explore(proposal, self.proposer), _FIRST_RUNS
        latest: tuple[Proposal, Outcome] | None = None
        previous = 0.0
        for _ in range(_MOST_ROUNDS):
            pilot = self._study.pilot(
                self._job(proposal, times, True),
                runs,
                work=_ROUND_WORK,
                until=lambda outcome: len(outcome.hits) >= _MOST_HITS,
                smallest=256,
            )
            if pilot is None or self._study.sampler.timed_out or self._study.stopped:
                break
            effective = pilot.moments[-1].effective_hits
            exhausted = runs >= _MOST_RUNS or pilot.work >= _ROUND_WORK
            if pilot.hits:
                efficiency = effective / pilot.runs
                settled = latest is not None and (efficiency > 0.2 or efficiency < 1.5 * previous)
                latest, previous = (proposal, pilot), efficiency
                if settled and effective >= _TRUSTED_HITS:
                    break
                proposal = learn(proposal, pilot.hits, self.proposer)
            elif exhausted:
                break
            if len(pilot.hits) < _MOST_HITS:
                runs = min(_MOST_RUNS, runs * (2 if len(pilot.hits) > 200 else 8))
        if latest is None:
            return None
        proposal, pilot = latest
        weights = pilot.moments[-1]
        relapses = self.proposer.relapses(times[-1])
        relapsed = sum(hit.weight * relapses[d] for hit in pilot.hits for d, _, _ in hit.positions)
        unsteered = math.expm1(relapsed / (weights.mean * weights.size)) if any(relapses) else 0.0
        if weights.effective_hits < _USABLE_HITS or unsteered > _MOST_UNSTEERED:
            return None
        # Weights are worth their risk only if they save much work.
        plain_hits = max(hits, weights.mean * proposal.unit * plain.runs)
        gain = weights.effective_hits / pilot.work * plain.work
        return Trained(proposal, pilot, unsteered) if gain > 2 * plain_hits else None

    def estimate(
        self, trained: Trained, times: Sequence[float], time_share: float = 1.0
    ) -> list[Estimate] | None:
        """An estimate for each time, or None if the runs say nothing of one of them."""
        study = self._study
        proposal, pilot = trained.proposal, trained.pilot
        hidden = heaviest(proposal, self.proposer.blind_spans(proposal))

        def samples(outcome: Outcome, unseen: float) -> list[Moments]:
            # A short sample may not yet hold a weight as large as the pilot has shown.
            known = pilot.moments[-1].greatest if outcome.runs < pilot.runs else 0.0
            return [s._replace(greatest=max(s.greatest, known, unseen)) for s in outcome.moments]

        def progress(outcome: Outcome) -> float:
            seen = study.averaged(outcome, samples(outcome, 0.0))
            if seen < 1 or not hidden:
                return seen
            return max(study.averaged(outcome, samples(outcome, hidden)), study.searched(outcome))

        outcome = study.sample(self._job(proposal, times, False), pilot, progress, time_share)
        if outcome is None or not outcome.moments[0].mean:
            return None
        intervals = (mean_interval(each, study.confidence) for each in samples(outcome, hidden))
        intervals = (i._replace(upper=i.upper * (1 + trained.unsteered)) for i in intervals)
        return [
            Estimate(each.scaled(trained.proposal.unit, 1.0), outcome.runs, "importance sampling")
            for each in intervals
        ]


def rare_probabilities(
    tables: Tables,
    measure: str,
    times: Sequence[float],
    cells: list[int],
    plain: Outcome,
    study: Study,
) -> tuple[dict[int, Estimate], set[int]]:
    """Estimates for the cells that importance sampling helps, and the cells that cannot fail."""
    sampler = RareSampler(tables, study)
    found: dict[int, Estimate] = {}
    hopeless: set[int] = set()
    waiting = list(cells)
    while waiting and not study.stopped:
        last = waiting[-1]
        served = waiting if measure == "unreliability" else [last]
        target = Target(0.0, times[last])
        if measure == "unavailability":
            target = Target(times[last], times[last], at_instant=True)
        elif measure == "phase_failure":
            target = Target(times[last - 1] if last else 0.0, times[last], phase=last)
        proposal = sampler.proposer.propose(target)
        trained = None
        if proposal is None:
            hopeless.update(served)
        else:
            trained = sampler.train(proposal, [times[c] for c in served], plain, plain.counts[last])
            served = served if trained or not plain.counts[last] else [last]
        if trained is not None:
            means = [sample.mean for sample in trained.pilot.moments]
            served = [c for c, m in zip(served, means, strict=True) if m >= _SHARED * means[-1]]
            share = math.sqrt(len(served) / (len(times) - len(found)))
            estimates = sampler.estimate(trained, [times[cell] for cell in served], share)
            found.update(zip(served, estimates or (), strict=False))
        waiting = waiting[: -len(served)]
    return found, hopeless
