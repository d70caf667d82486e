"""Solves the variants of a study, here, in several processes or on a cluster."""

import contextlib
import itertools
import math
import time
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple, TypeAlias

from attrs import evolve, frozen

from relframe import _budget
from relframe._analysis import analyze_in
from relframe._context import Workspace
from relframe._errors import CannotAnswer, OutOfBudget
from relframe._questions import Options
from relframe._registry import Registry, installed_plugins
from relframe._results import Analysis
from relframe._study_results import Variant
from relframe._tops import for_each_top
from relframe.ir import Model

# Enough to keep a cluster busy, and few enough that the points of a batch share what is built.
_CLUSTER_BATCHES = 64
# For a worker to start, to stop a backend that is late, and to send what it found.
_WORKERS_SECONDS = 5.0

Outcome: TypeAlias = Analysis | CannotAnswer


class Case(NamedTuple):
    variant: Variant
    model: Model
    check: bool | None


class Batch(NamedTuple):
    cases: Sequence[Case]
    seconds: float
    """For all its cases."""


@frozen
class Job:
    """The questions. Calling it answers them for a batch of models, here or on a cluster."""

    measures: Sequence[str]
    times: Sequence[float]
    queries: Sequence[str]
    backends: Sequence[str]
    tops: Sequence[str]
    options: Options
    plugins: Registry | None
    check_seed: int | None = None

    def __call__(self, batch: Batch) -> list[Outcome]:
        allowance = _budget.Allowance(self.options, batch.seconds)
        outcomes: list[Outcome] = []
        with contextlib.closing(Workspace()) as workspace:
            try:
                for case in batch.cases:
                    outcome = self._outcome(
                        workspace, case, allowance, len(batch.cases) - len(outcomes)
                    )
                    outcomes.append(outcome)
                    _budget.keep(Variant, partial(settled, case.variant, outcome))
                    if isinstance(outcome, Analysis) and outcome.interrupted:
                        break
            except KeyboardInterrupt:
                if not outcomes:
                    raise
        return outcomes + [CannotAnswer("interrupted")] * (len(batch.cases) - len(outcomes))

    def _outcome(
        self, workspace: Workspace, case: Case, allowance: _budget.Allowance, waiting: int
    ) -> Outcome:
        solve = partial(
            analyze_in,
            workspace,
            case.model,
            measures=self.measures,
            times=self.times,
            queries=self.queries,
            backends=self.backends,
            plugins=self.plugins or installed_plugins(),
            check_seed=self.check_seed,
        )
        try:
            options = evolve(allowance.share(waiting), check=case.check)
            return for_each_top(solve, case.model, self.tops, options)
        except CannotAnswer as error:
            # With one top, a variant has either an analysis or a refusal.
            error.found = error.found if len(self.tops) > 1 else None
            # The frames would keep all that the backends had built.
            return error.with_traceback(None)


def settled(variant: Variant, outcome: Outcome) -> Variant:
    if isinstance(outcome, Analysis):
        return evolve(variant, analysis=outcome)
    return evolve(variant, analysis=outcome.found, refusal=str(outcome))


def spread(job: Job, cases: Sequence[Case], seconds: float) -> list[Outcome]:
    """The outcome of each case, within `seconds` for all."""
    options = job.options
    count = min(len(cases), _CLUSTER_BATCHES if options.scheduler else options.jobs or 1)
    if count == 1 and not options.scheduler:
        return job(Batch(cases, seconds))
    from relframe._parallel import in_order, opened

    deadline = time.monotonic() + seconds
    ends = [len(cases) * index // count for index in range(count + 1)]
    alone = evolve(job, options=evolve(options, jobs=1, scheduler=None, progress=False))
    outcomes: list[Outcome] = []
    try:
        with opened(alone, options) as pool:
            rounds = math.ceil(count / pool.ready(deadline))
            left = min(deadline - time.monotonic(), options.timeout * len(cases))
            # Without a limit for all, that for each point still says when to stop waiting.
            share = left / rounds if seconds < math.inf else seconds
            batches = (Batch(cases[start:end], share) for start, end in itertools.pairwise(ends))
            for batch in in_order(pool, batches, time.monotonic() + left + _WORKERS_SECONDS):
                outcomes += batch
    except (OutOfBudget, KeyboardInterrupt) as error:
        if not outcomes:
            raise
        reason = error if isinstance(error, OutOfBudget) else CannotAnswer("interrupted")
        outcomes += [reason] * (len(cases) - len(outcomes))
    return outcomes
