"""The mean time to failure and the steady-state unavailability."""

import math

from relframe import Result, Unsupported
from relframe.ir import FaultTree, Gate, Probability
from relframe_smc._intervals import Interval, Moments, mean_interval, proportion_interval
from relframe_smc.trees._certainty import time_to_certain_failure
from relframe_smc.trees._curves import probabilities
from relframe_smc.trees._jobs import ENDLESS, KernelJob, Native, Outcome
from relframe_smc.trees._rare import RareEvents
from relframe_smc.trees._study import Estimate, Study
from relframe_smc.trees._tables import Tables, needed, reached
from relframe_smc.trees._target import Target
from relframe_smc.trees._time_scales import ages, outage, settling_time, slowest_life

# A system that seldom fails while it settles then fails at a constant rate.
_SELDOM = 2e-3
_FEWEST_LIVES = 100


def steady(tree: FaultTree, study: Study) -> Result:
    tables = Tables(tree)
    if not tables.renewable:
        return study.result(probabilities(tables, "unavailability", [math.inf], study)[0])
    settled = settling_time(tables)
    method = f" after a warm-up of {settled:.3g}"
    job = KernelJob("downtime", Native("Tree", tables.fields), settled, 2 * settled)
    pilot = study.pilot(job, 4096, until=lambda o: o.moments[0].effective_hits > 50, smallest=4)
    pilot = study.sampler.require(pilot)
    # The runs so far may not have met the longest kind of outage.
    outages = (outage(tables, name, 0.05) / settled for name in tables.renewable)
    longest = 1.0 if _tosses_once(tables) else min(1.0, max(outages))

    def shares(outcome: Outcome) -> Moments:
        sample = outcome.moments[0]
        return sample._replace(greatest=max(sample.greatest, longest))

    seen = pilot.moments[0]
    hits = min(seen.effective_hits, 20 * seen.mean * seen.size / longest)
    if study.is_rare(seen.mean * seen.size, seen.size):
        target = Target(settled, 2 * settled, at_instant=True)
        if estimate := _rare(tables, target, pilot, hits, study):
            return study.result(estimate._replace(method=estimate.method + method))
    outcome = study.sample(job, pilot, lambda so_far: study.averaged(so_far, [shares(so_far)]))
    outcome = outcome or pilot
    if not outcome.moments[0].mean:
        return study.result(study.proportion(0, outcome.runs, "simulation" + method))
    interval = mean_interval(shares(outcome), study.confidence).scaled(1.0, 1.0)
    return study.result(Estimate(interval, outcome.runs, "simulation" + method))


def mttf(tree: FaultTree, study: Study) -> Result:
    tables = Tables(tree)
    certain = time_to_certain_failure(tables)
    if certain == math.inf:
        return _endless(tables, study)
    if tables.renewable and (estimate := _from_failure_rate(tables, study)):
        return study.result(estimate)
    job = KernelJob("lifetimes", Native("Tree", tables.fields), ENDLESS)
    pilot = study.sampler.require(study.pilot(job, 1024, smallest=1))

    def lives(outcome: Outcome) -> Moments:
        # Every run so far may have failed in some quick way that is not certain.
        assert not outcome.counts[0], "a system that must fail came to rest"
        sample = outcome.moments[0]
        return sample._replace(greatest=max(sample.greatest, certain))

    if certain == 0 and not tables.renewable:
        return Result.exact(study.measure, 0.0, method="it is down from the start")
    outcome = study.sample(job, pilot, lambda so_far: study.averaged(so_far, [lives(so_far)]))
    outcome = outcome or pilot
    if study.sampler.timed_out and outcome.runs < _FEWEST_LIVES:
        # The few runs that ended in time would be the short ones.
        raise study.sampler.context.out_of_time()
    interval = mean_interval(lives(outcome), study.confidence)
    return study.result(Estimate(interval, outcome.runs, "simulation"))


def _endless(tables: Tables, study: Study) -> Result:
    """One run that comes to rest without a failure shows the mean to be infinite."""
    job = KernelJob("lifetimes", Native("Tree", tables.fields), 100_000)
    search = study.pilot(job, 2**22, work=2e7, until=lambda outcome: outcome.counts[1] > 0)
    outcome = study.sampler.require(search)
    method = "a run came to rest without a failure"
    if outcome.counts[1]:
        return Result.exact(study.measure, math.inf, method=method)
    if outcome.counts[0]:
        return study.result(Estimate(Interval(*[math.inf] * 3), outcome.runs, method))
    raise Unsupported(
        "the mttf may be infinite: nothing shows that the system must fail, and none of "
        f"{outcome.runs:,} runs showed that it need not"
    )


def _rare(
    tables: Tables, target: Target, plain: Outcome, hits: float, study: Study
) -> Estimate | None:
    best = RareEvents(tables, study).estimator(target, [target.end], plain, hits)
    return next(iter(study.weighted(best, 1)), None) if best else None


def _tosses_once(tables: Tables) -> bool:
    """Whether chance can set a run on a course of its own for good."""
    tree = tables.tree
    lasting = [event for event in tree.events if event.name not in tables.renewable]
    return (
        any(gate.masking for gate in tree.gates)
        or any(event.susceptibility < 1 for event in tree.events)
        or any(isinstance(event.law, Probability) or event.coverage < 1 for event in lasting)
        or bool(lasting and (tree.dependencies or not all(g.kind.is_static for g in tree.gates)))
    )


def _fatal(tables: Tables) -> set[str]:
    """The elements whose failure alone fails the system."""
    tree = tables.tree
    edges = {
        name: element.inputs
        if isinstance(element, Gate)
        and element.kind.is_static
        and not element.kind.is_negating
        and needed(element) == 1
        else ()
        for name, element in tree.elements.items()
    }
    return set(reached(edges, tree.tops))


def _from_failure_rate(tables: Tables, study: Study) -> Estimate | None:
    """For a system that is repaired very many times before it fails: one over its failure rate."""
    tree = tables.tree
    lasting = [event for event in tree.events if event.name not in tables.renewable]
    fatal = _fatal(tables)
    if (
        any(gate.masking for gate in tree.gates)
        or any(e.susceptibility < 1 or isinstance(e.law, Probability) for e in tree.events)
        or not all(
            event.name in fatal and slowest_life(tables, event).is_memoryless
            for event in lasting
            if ages(tables, event)
        )
    ):
        return None
    try:
        settled = settling_time(tables, {event.name for event in lasting} & fatal)
    except Unsupported:
        return None
    job = KernelJob("first_failures", Native("Tree", tables.fields), [2 * settled], False, ENDLESS)
    pilot = study.pilot(job, 2**17, work=2e7, until=lambda outcome: outcome.counts[0] > 200)
    if pilot is None:
        return None
    # The chance of a failure while it settles bounds the error of the constant rate.
    error = proportion_interval(pilot.counts[0], pilot.runs, 1 - 1e-9).upper
    if error > min(_SELDOM, (study.options.rel_error or 1) / 5) and pilot.counts[0] > 10:
        return None
    target = Target(settled, 2 * settled)
    estimate = _rare(tables, target, pilot, pilot.counts[0] / 2, study)
    if estimate is None:
        return None
    value, lower, upper = estimate.interval
    interval = Interval(
        settled / value,
        settled / upper * max(0.0, 1 - 2 * error),
        settled / lower + settled if lower else math.inf,
    )
    method = f"{estimate.method} of the failure rate after a warm-up of {settled:.3g}"
    return Estimate(interval, estimate.runs, method)
