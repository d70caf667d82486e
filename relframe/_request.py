"""Turns what the user asked for into the model and the questions that backends see."""

import bisect
import math
import re
from collections.abc import Sequence

from attrs import evolve

from relframe._errors import Unsupported, UsageError, did_you_mean
from relframe._lookalikes import composed
from relframe._questions import MEASURES, SYNONYMS, Question, Timing
from relframe.ir import FaultTree, Gate, Probability, spare_modules
from relframe.ir._parameters import timed_events
from relframe.ir._relevance import influences

# How far a time may be from a phase's end and stand for it: as a share of that end, and of the
# phase in which it lies.
_SUMMING, _OF_A_PHASE = 1e-13, 1e-10


def with_top(tree: FaultTree, top: str) -> FaultTree:
    """The tree with another top, in every phase that requires anything."""
    top = top if top in tree.elements else composed(top)
    element = tree.elements.get(top)
    if element is None:
        if reason := next(filter(None, map(tree.declined.get, re.split("[:@.]", top)[::-1])), None):
            raise Unsupported(reason)
        raise UsageError(
            f"the model has no gate or event {top!r}{did_you_mean(top, tree.elements)}"
        )
    if isinstance(element, Gate) and element.kind.is_restriction:
        raise UsageError(f"{top!r} is a {element.kind.upper()} gate, which has no output")
    warnings = list(tree.warnings)
    if any(top in module.members for module in spare_modules(tree)):
        warnings.append(f"{top!r} lies in a spare module; as the top, it is active from the start")
    if others := [repr(name) for name in tree.tops if tree.phases and name not in (top, tree.top)]:
        warnings.append(f"{top!r} replaces the phases' own tops: {', '.join(others)}")
    phases = [
        evolve(phase, top=None, idle=required is None)
        for phase, required in zip(tree.phases, tree.phase_tops, strict=False)
    ]
    if top == tree.top and not phases and all(event.coverage == 1 for event in tree.events):
        return tree
    tree = evolve(tree, top=top, phases=phases)
    related = influences(tree, [top])
    if any(event.coverage != 1 and event.name not in related for event in tree.events):
        warnings.append(f"uncovered failures of events that cannot affect {top!r} are left out")
    events = [
        e if e.name in related or e.coverage == 1 else evolve(e, coverage=1.0) for e in tree.events
    ]
    return evolve(tree, events=events, warnings=warnings)


def is_timeless(tree: FaultTree) -> bool:
    """Whether nothing happens after the start, so that every time gives the same answer."""
    return not (tree.phases or tree.inspections or any(timed_events(tree))) and all(
        isinstance(event.law, Probability) and event.repair is None for event in tree.events
    )


def default_measure(tree: FaultTree, times: Sequence[float]) -> str:
    """The measure that suits the model when the user names none."""
    if tree.measure is not None:
        return tree.measure
    if is_timeless(tree) or any(timed_events(tree)):
        return "probability"
    return "unreliability" if times or tree.phases or tree.mission_time is not None else "mttf"


def measure_named(measure: str) -> str:
    """The name that backends know the measure by."""
    name = SYNONYMS.get(measure, measure)
    if name not in MEASURES:
        known = [*MEASURES, *SYNONYMS]
        hint = did_you_mean(measure, known) or f"; there are {', '.join(known)}"
        raise UsageError(f"there is no measure {measure!r}{hint}")
    return name


def require_times(times: Sequence[float]) -> None:
    for time in times:
        if not time >= 0:
            raise UsageError(f"a time must be 0 or more, not {time!r}")


class Request:
    """One measure as the user worded it, and the question that answers it."""

    def __init__(self, tree: FaultTree, measure: str, times: Sequence[float]) -> None:
        self.measure = measure
        name = measure_named(measure)
        if name == "query":
            raise UsageError("--query is for timed automata; ask a fault tree for a --measure")
        if name == "phase_failure" and not tree.phases:
            raise UsageError("phase_failure needs a model with phases")
        self.worded: dict[float | None, float | None] = {None: None}
        """For each time in the question, the time that the user is shown."""
        if MEASURES[name] is Timing.AT_TIMES:
            self.worded = _times(tree, measure, times)
        self.question = Question(name, [time for time in self.worded if time is not None])


def _times(
    tree: FaultTree, measure: str, times: Sequence[float]
) -> dict[float | None, float | None]:
    require_times(times)
    if tree.phases:
        return {_within_mission(tree, time): time for time in times or tree.phase_ends[-1:]}
    if times or tree.mission_time is not None:
        return {float(time): float(time) for time in times or [tree.mission_time or 0.0]}
    if measure == "failure_sequences":
        return {math.inf: math.inf}
    if is_timeless(tree) or measure == "cut_set_count":
        return {0.0: None}
    raise UsageError(f"{measure} needs a time: give --time, or put mission_time in the model")


def _within_mission(tree: FaultTree, time: float) -> float:
    """A time that misses the end of a phase only by rounding stands for that end."""
    ends = tree.phase_ends
    position = bisect.bisect_left(ends, time)
    end = min(ends[max(0, position - 1) : position + 1], key=lambda each: abs(each - time))
    # Adding up durations may round once for each, but a short phase must keep its inside.
    within = tree.phases[position].duration if position < len(ends) else math.inf
    if abs(time - end) <= min(_SUMMING * end, max(_OF_A_PHASE * within, 2 * math.ulp(end))):
        return end
    if position == len(ends):
        raise UsageError(f"the mission ends at {ends[-1]:.12g}, before the time {time:.12g}")
    return float(time)
