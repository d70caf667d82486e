"""Splitting with forced failures and Russian roulette: choosing the threshold, and estimating."""

import math
from collections.abc import Sequence

from relframe_smc import _kernel
from relframe_smc.trees._conditions import Conditions
from relframe_smc.trees._jobs import ENDLESS, KernelJob, Native, Outcome
from relframe_smc.trees._plan import Planner
from relframe_smc.trees._proposals import SMALLEST
from relframe_smc.trees._study import Estimator, Study
from relframe_smc.trees._tables import Tables
from relframe_smc.trees._target import Target, may_hinge_on_timing

_PILOT_RUNS, _PILOT_WORK, _SEARCH_WORK = 1024, 2e6, 4e7
# The threshold falls by this factor, or by its cube while that hardly adds to the work.
_STEP, _LEVEL = 16, 1.03
# An outage must hold this many floating-point numbers for the clock to resolve it.
_RESOLUTION = 1e3
# The threshold is best at about the answer. It may stay higher if each run has become costly.
_IDEAL, _TOLERABLE = 2, 30
_COSTLY_RUN, _COSTLIEST_RUN = 8e3, 6e5
_USABLE_HITS = 10
# The outlook is no strict bound, so the interval allows for a run of this many thresholds,
# and where timing may matter, of this many times the outlook at the start.
_UNSEEN_THRESHOLDS, _CEILING_MARGIN = 10, 2


def splitting(
    tables: Tables, conditions: Conditions, target: Target, times: Sequence[float], study: Study
) -> Estimator | None:
    """Lower the threshold until it is near the answer. None if no branch fails."""
    planner = Planner(tables, target)
    plan = planner.plan(conditions)
    # The end of such a life is left to nature, which may seldom bring it about.
    steps = {at for at, draw in enumerate(tables.draws) if draw.life and draw.life.has_jump}
    if steps and any(row[0] in steps for rows in plan.conditions for row in rows[2:]):
        return None
    if plan.finest_cut < _RESOLUTION * math.ulp(target.end):
        return None
    tree, planned = Native("Tree", tables.fields), Native("Plan", plan)
    outlook = _kernel.Plan(plan).outlook(_kernel.Tree(tables.fields), lambda: None)

    ceiling = (
        outlook if may_hinge_on_timing(tables, target, planner.chances_to_be_down(plan)) else 0.0
    )
    threshold, spent, cost = outlook, 0.0, 0.0
    best: tuple[float, Outcome] | None = None
    while threshold > SMALLEST and spent < _SEARCH_WORK and not study.exhausted:
        job = KernelJob("split", tree, planned, threshold, int(_SEARCH_WORK / 4), times)
        pilot = study.pilot(job, _PILOT_RUNS, work=_PILOT_WORK, until=_given_up, smallest=16)
        if pilot is None or pilot.undecided:
            break
        spent += pilot.work + _PILOT_WORK / 4
        before, cost, totals = cost, pilot.work / pilot.runs, pilot.moments[-1]
        if totals.mean:
            best = threshold, pilot
        enough = _TOLERABLE if cost > _COSTLY_RUN else 2 * _IDEAL
        is_usable = totals.effective_hits >= _USABLE_HITS or totals.mean >= 1
        # The ceiling already sets the number of runs, so they need be no more precise than this.
        is_low = totals.mean * enough >= 1 or threshold * _TOLERABLE <= ceiling
        if cost > _COSTLIEST_RUN or (is_usable and is_low):
            break
        step = _STEP if cost > _LEVEL * before else _STEP**3
        threshold *= min(max(1 / step, totals.mean * _IDEAL), 1 / 2)
    if best is None:
        return None
    threshold, pilot = best
    unseen = max(_UNSEEN_THRESHOLDS, _CEILING_MARGIN * ceiling / threshold)
    job = KernelJob("split", tree, planned, threshold, ENDLESS, times)
    return Estimator(job, pilot, threshold, unseen, "importance splitting")


def _given_up(pilot: Outcome) -> bool:
    return pilot.undecided > 0
