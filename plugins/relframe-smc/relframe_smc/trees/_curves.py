"""Probabilities at given times or in given phases."""

import math
from collections.abc import Sequence

from relframe import Result, Unsupported
from relframe.ir import FaultTree
from relframe.plugin import Question
from relframe_smc._intervals import Interval
from relframe_smc.trees._jobs import ENDLESS, KernelJob, Native, Outcome
from relframe_smc.trees._study import Estimate, Study
from relframe_smc.trees._tables import Tables

_PILOT_RUNS = 8192
_MOST_INSTANTS = 1_000_000
# No search for a first failure makes more plain runs than this.
_MOST_RUNS = 1e8


def curve(tree: FaultTree, question: Question, study: Study) -> list[Result]:
    tables = Tables(tree)
    if question.measure == "phase_failure":
        estimates = probabilities(tables, question.measure, tree.phase_ends, study)
        pairs = zip(estimates, tree.phases, strict=True)
        return [study.result(estimate, subject=phase.name) for estimate, phase in pairs]
    times, certain = question.times, []
    if times[-1] == math.inf and tables.renewable and question.measure == "unreliability":
        from relframe_smc.trees._certainty import time_to_certain_failure

        if time_to_certain_failure(tables) < math.inf:
            times = times[:-1]
            certain = [Result.exact(study.measure, 1.0, time=math.inf, method="it must fail")]
    estimates = probabilities(tables, question.measure, times, study) if times else []
    return [*map(study.result, estimates, times), *certain]


def probabilities(
    tables: Tables, measure: str, times: Sequence[float], study: Study
) -> list[Estimate]:
    """An estimate for each time. For `phase_failure` the times are the ends of the phases."""
    tree = Native("Tree", tables.fields)
    most = _MOST_INSTANTS if times[-1] == math.inf and tables.renewable else ENDLESS
    if measure == "unavailability":
        job = KernelJob("down_at", tree, times, most)
    else:
        job = KernelJob("first_failures", tree, times, measure == "phase_failure", most)
    pilot = study.pilot(job, _PILOT_RUNS, until=_tells_enough)
    pilot = _decided(study.sampler.require(pilot), measure)
    cells = range(len(times))
    rare = [cell for cell in cells if study.is_rare(pilot.counts[cell], pilot.runs)]
    found: dict[int, Estimate] = {}
    ceilings: dict[int, float] = {}
    if rare:
        from relframe_smc.trees._rare import rare_probabilities

        # Importance sampling needs runs that are sure to end.
        rare = [cell for cell in rare if most == ENDLESS or times[cell] < math.inf]
        found, ceilings = rare_probabilities(tables, measure, times, rare, pilot, study)
        impossible = Estimate(Interval(0.0, 0.0, 0.0), 0, "nothing that it needs can happen")
        found |= {cell: impossible for cell, ceiling in ceilings.items() if not ceiling}
    if rest := [cell for cell in cells if cell not in found]:
        hopeless = [cell for cell in rest if ceilings.get(cell, 1.0) * _MOST_RUNS < 1]
        outcome = study.sample(job, pilot, lambda so_far: study.counted(so_far, rest, hopeless))
        outcome = _decided(outcome or pilot, measure)
        estimates = {
            hits: study.proportion(hits, outcome.runs) for hits in {outcome.counts[c] for c in rest}
        }
        found |= {
            cell: estimates[outcome.counts[cell]].at_most(ceilings.get(cell, 1.0)) for cell in rest
        }
    return [found[cell] for cell in cells]


def _tells_enough(pilot: Outcome) -> bool:
    return pilot.undecided > 0 or min(pilot.counts) > _PILOT_RUNS / 50


def _decided(outcome: Outcome, measure: str) -> Outcome:
    if outcome.undecided:
        raise Unsupported(
            f"repairs keep some runs going for ever, so simulation cannot find {measure} at "
            "time inf"
        )
    return outcome
