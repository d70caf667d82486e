"""Importance in dynamic and phased trees, by solving them again without each event."""

import math
from collections.abc import Iterator, Sequence

from attrs import evolve

from relframe import Guarantee, Result, Unsupported, ir
from relframe.modular import ModularSolver, event_state
from relframe.plugin import Context, Question
from relframe_bdd._importance import wanted, with_ratios, without
from relframe_bdd._probability import bounds

_METHOD = "solved again with each event unable to fail"
_CONDITIONAL = {"birnbaum", "diagnostic", "raw"}


def solver(tree: ir.FaultTree, times: Sequence[float], context: Context) -> ModularSolver:
    """For the chance that the top is down or, with phases, that the mission has failed."""
    question = Question("unreliability" if tree.phases else "unavailability", times)
    return ModularSolver(tree, question, context.service("markov-engine")(context), context)


def importance(tree: ir.FaultTree, question: Question, context: Context) -> Iterator[Result]:
    reason = "fussell_vesely needs cut sets, which only a static tree has"
    measures = without(wanted(question), {"fussell_vesely"}, reason, context)
    events = [event for event in tree.events if not event.house]
    steered = _steered(tree)
    if _CONDITIONAL.intersection(measures) and steered:
        more = f" and {len(steered) - 1} more" if len(steered) > 1 else ""
        reason = (
            "only criticality and rrw are defined for an event that is repaired, or whose ageing "
            f"depends on others: {min(steered)!r}{more}"
        )
        if steered.issuperset(event.name for event in events):
            measures = without(measures, _CONDITIONAL, reason, context)
        context.warn(reason)
    tops = _solved(tree, question, context)
    asked = [with_ratios(measures, top.lower, top.time or 0.0, context) for top in tops]
    for event in events:
        if event.name in steered and _CONDITIONAL.issuperset(measures):
            continue
        stage = event.detectable_stage and 1
        perfect = evolve(event, law=ir.Exponential(0.0), detectable_stage=stage)
        variant = evolve(tree, events=[perfect if each is event else each for each in tree.events])
        rows = zip(question.times, tops, _solved(variant, question, context), asked, strict=True)
        for time, top, rest, names in rows:
            own = None if event.name in steered else event_state(event, tree, time)
            for measure in names:
                if result := _result(measure, time, event.name, own, top, rest):
                    yield result
                elif own is not None:
                    context.warn(f"{measure} is left out for events that cannot have failed")


def _solved(tree: ir.FaultTree, question: Question, context: Context) -> list[Result]:
    context.check_time()
    results = solver(tree, question.times, context).solve()
    if any(result.guarantee is Guarantee.RANGE for result in results):
        raise Unsupported("the order of dependent failures is open, so there is no one probability")
    return results


def _steered(tree: ir.FaultTree) -> set[str]:
    """The events whose own failure is not a plain, independent draw of one lifetime."""
    asleep = {name for module in ir.spare_modules(tree) for name in module.members}
    primaries = {
        gate.inputs[0]
        for gate in tree.gates
        if gate.kind is ir.GateKind.SPARE
        and gate.name not in asleep
        and len(tree.parents[gate.inputs[0]]) == 1
    }
    held = set(tree.beneath(gate.name for gate in tree.gates if gate.kind.is_restriction))
    held.update(name for inspection in tree.inspections for name in inspection.targets)
    return {
        event.name
        for event in tree.events
        if event.name in held
        or event.repair is not None
        or (event.dormancy != 1 and event.name in asleep and event.name not in primaries)
    }


def _result(
    measure: str, time: float, name: str, own: tuple[float, float] | None, top: Result, rest: Result
) -> Result | None:
    """From the top's chance P and that without the event, P0, since P = p P1 + (1 - p) P0."""
    down, up = own or (0.0, 0.0)
    if measure in _CONDITIONAL and (own is None or (down == 0 and measure != "diagnostic")):
        return None

    def value(whole: float, part: float) -> float:
        if measure == "rrw":
            return whole / part if part else math.inf
        if measure == "birnbaum":
            return min(max((whole - part) / down, -1.0), 1.0)
        if measure == "criticality":
            return 1 - part / whole
        diagnostic = max(1 - up * part / whole, 0.0)
        return diagnostic if measure == "diagnostic" else diagnostic / down

    middle = None if top.value is None or rest.value is None else value(top.value, rest.value)
    are_exact = top.guarantee is rest.guarantee is Guarantee.EXACT
    if middle is not None and are_exact and (measure == "rrw" or rest.upper == 0):
        return Result.exact(measure, middle, time=time, subject=name, method=_METHOD)
    # A difference is less accurate than its terms. Every measure rises with P and falls with P0.
    lower = value(top.lower * (1 - top.tolerance), rest.upper * (1 + rest.tolerance))
    upper = value(top.upper * (1 + top.tolerance), rest.lower * (1 - rest.tolerance))
    result = bounds(measure, time, name, lower, upper, _METHOD, middle)
    return evolve(result, details={**top.details, **rest.details})
