"""Decides what a model calls for, and asks it."""

import math
from collections.abc import Mapping, Sequence

from attrs import Factory, define

from relframe import _automata_requests as automata
from relframe import ir
from relframe._drawing.automata import Automaton
from relframe._drawing.graph import Graph
from relframe._drawing.models import contents
from relframe._errors import CannotAnswer
from relframe._questions import IMPORTANCE, LISTINGS, MEASURES, Timing
from relframe._report import nodes
from relframe._report.inquiry import Finding, Inquiry
from relframe._request import default_measure, is_timeless, measure_named, require_times
from relframe._results import Agreement, Result, best
from relframe._wording import PROPAGATION
from relframe.ir._parameters import timed_events
from relframe.ir.automata import FaultModel

_POINTS, _ENOUGH_POINTS = 64, 5
_SAWTOOTH_POINTS, _SAWTOOTH_WORK = 500, 20_000
_SECTIONED = ("phase_failure", "importance", *IMPORTANCE, *LISTINGS, "uncertainty")
_RECOVERY = {ir.Feature.REPAIR, ir.Feature.INSPECTION, ir.Feature.NEGATION}


@define(kw_only=True)
class Findings:
    model: ir.Model
    answer: Finding
    time: float | None = None
    """The time of the diagram's probabilities and of the rankings."""
    time_note: str = ""
    """Why it is that time, if neither the user nor the model said so, or why there is none."""
    curves: list[Finding] = Factory(list)
    sections: dict[str, Finding] = Factory(dict)
    """By measure, with all of `IMPORTANCE` as `importance`."""
    graph: Graph | None = None
    chances: nodes.Chances = Factory(dict)
    automata: Sequence[Automaton] = ()
    unanswered: list[str] = Factory(list)
    """Why something that the user asked for is missing."""


def gather(
    model: ir.Model,
    inquiry: Inquiry,
    measures: Sequence[str],
    times: Sequence[float],
    queries: Sequence[str],
) -> Findings:
    """`model` already has the top that the user chose."""
    require_times(times)
    for measure in measures:
        measure_named(measure)
    found = _with_answer(model, inquiry, measures, times, queries)
    found.graph, found.automata = contents(model, inquiry.plugins)
    if isinstance(model, ir.FaultTree) or (isinstance(model, FaultModel) and _has_measures(model)):
        horizon = _settle_time(found, model, times)
        if horizon:
            _ask_curves(found, model, inquiry, times, horizon)
        if isinstance(model, ir.FaultTree):
            _ask_sections(found, model, inquiry, measures)
        if found.graph and (found.time is not None or _is_timeless(model)):
            known = _top_from_answer(found)
            found.chances = nodes.chances(model, found.graph, found.time or 0.0, inquiry, known)
    limited = inquiry.options.limit is not None or inquiry.options.cutoff is not None
    if limited and found.sections.keys().isdisjoint(LISTINGS):
        inquiry.warnings.append(
            "the limit and the cut-off have no effect: this report lists nothing"
        )
    return found


def _with_answer(
    model: ir.Model,
    inquiry: Inquiry,
    measures: Sequence[str],
    times: Sequence[float],
    queries: Sequence[str],
) -> Findings:
    if isinstance(model, ir.FaultTree):
        leading = [measure for measure in measures if measure not in _SECTIONED]
        chosen = bool(leading) or not measures
        usual = "cut_set_count" if _lacks_laws(model) else default_measure(model, times)
        leading = leading or [usual if usual not in _SECTIONED else "probability"]
    else:
        leading, chosen = [*measures], True
        leading = leading or ([] if queries else automata.default_measures(model, times))
    # Even if the answer takes no time, the other sections may.
    timed = any(MEASURES[measure_named(measure)] is Timing.AT_TIMES for measure in leading)
    has_use = isinstance(model, ir.FaultTree) or _has_measures(model)
    answer = inquiry.answer(leading, times if timed or not has_use else (), queries, chosen)
    return Findings(model=model, answer=answer, unanswered=[answer.refusal] * (not answer.analysis))


def _has_measures(model: ir.Model) -> bool:
    if not isinstance(model, FaultModel) or model.top is None:
        return False
    return all(machine.down for machine in model.machines)


def _lacks_laws(tree: ir.FaultTree) -> bool:
    return bool(tree.unquantified) and not set(tree.unquantified).isdisjoint(
        tree.beneath(tree.tops)
    )


def _is_timeless(model: ir.Model) -> bool:
    return isinstance(model, ir.FaultTree) and is_timeless(model)


def _settle_time(
    found: Findings, model: ir.FaultTree | FaultModel, times: Sequence[float]
) -> float | None:
    """Sets the time of the findings, and returns how far a curve should go."""
    phased = isinstance(model, ir.FaultTree) and model.phases
    own = model.phase_ends[-1] if isinstance(model, ir.FaultTree) and phased else model.mission_time
    found.time = max(times, default=own)
    if _is_timeless(model):
        return None
    if horizon := max((time for time in times if time < math.inf), default=own):
        return horizon
    mean = next((each for each in _leading(found) if each.measure == "mttf"), None)
    if mean is None or not 0 < mean.upper < math.inf:
        if found.time is None:
            found.time_note = "The model has no mission time. Give --time to have more sections."
        return None
    if found.time is None:
        found.time = float(f"{mean.upper:.1g}")
        found.time_note = (
            f"The model has no mission time, so the sections below are for time {found.time:g}, "
            "near the mean time to failure. Choose another with --time."
        )
    return float(f"{3 * mean.upper:.1g}")


def _leading(found: Findings) -> list[Result]:
    comparisons = found.answer.analysis.comparisons if found.answer.analysis else ()
    return [best(each) for each in comparisons if each.agreement is not Agreement.DISAGREE]


def _ask_curves(
    found: Findings,
    model: ir.FaultTree | FaultModel,
    inquiry: Inquiry,
    times: Sequence[float],
    horizon: float,
) -> None:
    answered = {measure_named(each.measure) for each in _leading(found)}
    measures = ["unreliability"]
    grid = _even(horizon, _POINTS)
    if isinstance(model, ir.FaultTree):
        if _lacks_laws(model):
            return
        if any(timed_events(model)):
            measures = ["unavailability"]
            # Periodic tests make a sawtooth, which few points would misshape.
            points = max(_POINTS, min(_SAWTOOTH_POINTS, _SAWTOOTH_WORK // len(model.elements)))
            grid = _even(horizon, points)
        elif ir.features(model).keys() & _RECOVERY or "unavailability" in answered:
            measures.append("unavailability")
        # A latent failure makes the curve jump as a phase begins.
        ends = [end for end in model.phase_ends if end <= horizon]
        grid.update(ends, (end * (1 - 1e-9) for end in ends if end < model.phase_ends[-1]))
    elif "unavailability" in answered:
        measures.append("unavailability")
    finite = {time for time in times if time < math.inf}
    own = found.answer.analysis.results if found.answer.analysis else ()
    # With enough times, the answer is itself a curve.
    drawn = {measure_named(r.measure) for r in own if r.time is not None}
    if len(finite) >= _ENOUGH_POINTS and drawn:
        found.curves.append(found.answer)
        measures, grid = [each for each in measures if each not in drawn], finite
    found.curves += [inquiry.section([each], sorted(grid), named=False) for each in measures]


def _even(horizon: float, steps: int) -> set[float]:
    return {horizon * step / steps for step in range(steps)} | {horizon}


def _ask_sections(
    found: Findings, tree: ir.FaultTree, inquiry: Inquiry, named: Sequence[str]
) -> None:
    importance = [measure for measure in named if measure in ("importance", *IMPORTANCE)]
    for name, suited in _suited(found, tree).items():
        asked = importance if name == "importance" else [name] * (name in named)
        listing = found.sections.get("cut_sets")
        if name == "cut_set_count" and listing and listing.refusal and not listing.out_of_budget:
            continue
        if suited or asked:
            timed = MEASURES[name] is Timing.AT_TIMES
            times = [found.time] if timed and found.time is not None else []
            section = inquiry.section(asked or [name], times, named=bool(asked))
            found.sections[name] = section
            found.unanswered += [section.refusal] if asked and section.refusal else []


def _suited(found: Findings, tree: ir.FaultTree) -> dict[str, bool]:
    """For the measure of each section, whether the model calls for it."""
    static = not tree.phases and all(gate.kind.is_static for gate in tree.gates)
    masks = any(gate.masking or isinstance(gate.masking, ir.Derived) for gate in tree.gates)
    follows_faults = any(each.measure in PROPAGATION for each in _leading(found))
    has_time = found.time is not None or is_timeless(tree)
    quantified = has_time and not _lacks_laws(tree)
    return {
        "phase_failure": bool(tree.phases),
        **dict.fromkeys(PROPAGATION, follows_faults or (masks and is_timeless(tree))),
        "cut_sets": static and has_time,
        "cut_set_count": static,
        "failure_sequences": not (static or tree.phases or ir.features(tree).keys() & _RECOVERY),
        "importance": quantified,
        "uncertainty": quantified and _is_uncertain(tree),
    }


def _is_uncertain(tree: ir.FaultTree) -> bool:
    try:
        ir.draw_parameters(tree, 1, 0)
    except CannotAnswer:
        return False
    return True


def _top_from_answer(found: Findings) -> Mapping[str, Result | str]:
    """The top's probability, if the answer is just that. It may have been hard to get."""
    tree, analysis = found.model, found.answer.analysis
    if not isinstance(tree, ir.FaultTree) or analysis is None:
        return {}
    used = ir.features(tree).keys()
    if used & {ir.Feature.PHASES, ir.Feature.COVERAGE}:
        return {}
    same = ["unavailability"] + ["unreliability"] * (not used & _RECOVERY)
    for comparison in analysis.comparisons:
        result = best(comparison)
        if measure_named(result.measure) in same and result.time == found.time:
            disputed = comparison.agreement is Agreement.DISAGREE
            return {tree.tops[0]: nodes.DISPUTED if disputed else result}
    return {}
