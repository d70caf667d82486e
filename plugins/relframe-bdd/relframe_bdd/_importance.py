"""The importance of every event of a static tree. `docs/static-trees.md` defines the measures."""

import math
import sys
from collections.abc import Iterator
from typing import NamedTuple

from relframe import OutOfBudget, Result, Unsupported, ir
from relframe.plugin import Context, Question
from relframe_bdd import _kernel
from relframe_bdd._budget import room, within_budget
from relframe_bdd._cut_sets import family
from relframe_bdd._diagram import Diagram
from relframe_bdd._logic import UNDERFLOW, Logic, Pair
from relframe_bdd._probability import bounds, probability

MEASURES = ("birnbaum", "criticality", "diagnostic", "fussell_vesely", "raw", "rrw")
# These have the event's own probability as a factor, and so no more digits than that.
_WEIGHTED = ("criticality", "diagnostic", "fussell_vesely")
_METHOD = "one pass over the decision diagram"
_EXACT = 1e-10
# What the rounding of the events' own chances may do to a probability, relatively.
_ROUNDING = 1e-13
# Bounds that are closer than this, relatively, still come with a value.
_TELLING = 1e-3
# Fussell-Vesely takes a diagram for each event, so it must not hold up the other five for long.
_SHARE_AMONG_ALL, _SHARE_ALONE = 0.1, 0.9


class _Effect(NamedTuple):
    """The chance of the top if something is true and if it is false, and their difference."""

    given_true: float
    given_false: float
    slope: float
    error: float
    """Of the slope."""


def wanted(question: Question) -> tuple[str, ...]:
    return MEASURES if question.measure == "importance" else (question.measure,)


def importance(logic: Logic, question: Question, context: Context) -> Iterator[Result]:
    events = [
        (v, each.name) for v, each in enumerate(logic.variables) if isinstance(each, ir.BasicEvent)
    ]
    if not events:
        raise Unsupported("the top depends on no basic event")
    measures = wanted(question)
    if logic.negates:
        reason = "fussell_vesely is not defined with NOT or XOR gates, where a cut set can fail"
        measures = without(measures, {"fussell_vesely"}, f"{reason} and the top not", context)
    diagram = logic.diagram(context)
    for done, time in enumerate(question.times):
        chances = logic.chances(time)
        top = diagram.weigh([([yes], [no]) for yes, no in chances], 1, context)[0][0]
        asked = with_ratios(measures, top, time, context)
        with within_budget(context):
            yes, no = [each[0] for each in chances], [each[1] for each in chances]
            rows = diagram.program.influences(yes, no, context.seconds_left())
        effects = _effects(diagram, rows)
        completions: dict[int, float] = {}
        if "fussell_vesely" in asked:
            share = _SHARE_AMONG_ALL if len(asked) > 1 else _SHARE_ALONE
            seconds = share * context.seconds_left() / (len(question.times) - done)
            completions = _completions(logic, chances, rows, seconds, context)
        for variable, name in events:
            effect = effects.get(2 * variable + 2, _Effect(top, top, 0.0, 0.0))
            own = _Event(name, time, chances[variable][0], top, effect)
            for measure in asked:
                if measure in _WEIGHTED and 0 < own.chance < UNDERFLOW:
                    most = min(UNDERFLOW / top, 1.0)
                    least = -most if logic.negates and measure == "criticality" else 0.0
                    yield bounds(measure, time, name, least, most, _METHOD)
                elif measure == "fussell_vesely":
                    yield own.fussell_vesely(completions.get(2 * variable + 2), context)
                else:
                    yield own.result(measure)


def without(
    measures: tuple[str, ...], undefined: set[str], reason: str, context: Context
) -> tuple[str, ...]:
    """The other measures, with a warning. Raises `Unsupported` if none is left."""
    kept = tuple(each for each in measures if each not in undefined)
    if not kept:
        raise Unsupported(reason)
    if kept != measures:
        context.warn(reason)
    return kept


def with_ratios(
    measures: tuple[str, ...], top: float, time: float, context: Context
) -> tuple[str, ...]:
    if top >= UNDERFLOW:
        return measures
    reason = (
        f"the top has no measurable probability at the time {time:g}, so only birnbaum is defined"
    )
    return without(measures, set(MEASURES[1:]), reason, context)


class _Event(NamedTuple):
    name: str
    time: float
    chance: float
    top: float
    effect: _Effect

    def result(self, measure: str) -> Result:
        down, up, slope, error = self.effect
        if measure == "birnbaum":
            return self._within(measure, slope, error, 1.0)
        if measure == "criticality":
            return self._within(measure, slope, error, self.chance / self.top)
        if measure == "rrw":
            if 0 < up < UNDERFLOW:
                return self._bounds(measure, self.top / UNDERFLOW, math.inf)
            return self._exact(measure, self.top / up if up else math.inf)
        scale = (self.chance if measure == "diagnostic" else 1.0) / self.top
        if 0 < down < UNDERFLOW:
            return self._bounds(measure, 0.0, UNDERFLOW * scale)
        return self._exact(measure, down * scale if measure == "raw" else min(down * scale, 1.0))

    def fussell_vesely(self, completion: float | None, context: Context) -> Result:
        measure, method = "fussell_vesely", "a decision diagram of each event's cut sets"
        if completion is not None:
            value = min(self.chance / self.top * completion, 1.0)
            if 0 < completion < UNDERFLOW:
                return self._bounds(measure, 0.0, min(self.chance / self.top * UNDERFLOW, 1.0))
            return probability(measure, self.time, self.name, value, method)
        context.warn(
            "the budget did not allow an exact fussell_vesely for every event, so some are bounded "
            "by criticality and diagnostic; ask for it alone, or raise --timeout"
        )
        lower, upper = self.result("criticality").lower, self.result("diagnostic").upper
        return self._bounds(measure, max(lower, 0.0) * (1 - _EXACT), min(upper * (1 + _EXACT), 1.0))

    def _within(self, measure: str, slope: float, error: float, scale: float) -> Result:
        least = -1.0 if measure == "birnbaum" else -math.inf
        if error <= _EXACT * abs(slope) and not 0 < abs(slope) < UNDERFLOW:
            return self._exact(measure, min(max(slope * scale, least), 1.0))
        error = max(error, _EXACT * abs(slope), UNDERFLOW)
        lower, upper = (slope - error) * scale, (slope + error) * scale
        lower, upper = max(lower, least), min(upper, 1.0)
        value = min(max(slope * scale, lower), upper) if error < _TELLING * abs(slope) else None
        return bounds(measure, self.time, self.name, lower, upper, _METHOD, value)

    def _exact(self, measure: str, value: float) -> Result:
        return Result.exact(measure, value, time=self.time, subject=self.name, method=_METHOD)

    def _bounds(self, measure: str, lower: float, upper: float) -> Result:
        return bounds(measure, self.time, self.name, lower, upper, _METHOD)


def _times(first: float, second: float) -> float:
    """A product that is 0 only if a factor is."""
    product = first * second
    return product or (math.copysign(sys.float_info.min, product) if first and second else 0.0)


def _effects(diagram: Diagram, rows: list[list[float]]) -> dict[int, _Effect]:
    """The effect of each variable and part on the top, by reference, from the top downwards."""
    rows = list(rows)
    effects: dict[int, _Effect] = {}
    root = _Effect(0.0, 1.0, -1.0, 0.0) if diagram.root & 1 else _Effect(1.0, 0.0, 1.0, 0.0)
    for part in reversed(diagram.parts):
        outer = root if part is diagram.parts[-1] else effects.get(part.reference)
        for leaf in reversed(part.leaves):
            true_if_true, false_if_true, true_if_false, false_if_false, slope, error = rows.pop()
            if leaf in part.binate:
                # The slope is the chance that it harms less the chance that it helps. What of them
                # cancels is at most any of these four, and leaves its rounding behind.
                least = min(true_if_true, false_if_true, true_if_false, false_if_false)
                error += 2 * _ROUNDING * least
            # A constant part has no effect, and nothing in it has.
            if outer is not None and leaf and part.reference:
                down, up = outer[:2]
                effects[leaf] = _Effect(
                    _times(true_if_true, down) + _times(false_if_true, up),
                    _times(true_if_false, down) + _times(false_if_false, up),
                    _times(slope, outer.slope),
                    error * (abs(outer.slope) + outer.error) + abs(slope) * outer.error,
                )
    return effects


def _completions(
    logic: Logic, chances: list[Pair], rows: list[list[float]], seconds: float, context: Context
) -> dict[int, float]:
    """As far as time allows, the chance that the rest of a cut set of each variable has failed."""
    diagram = logic.diagram(context)
    found = {2 * variable + 2: 0.0 for variable in range(len(chances))}
    leaves = [leaf for part in diagram.parts for leaf in part.leaves]
    try:
        if (sets := family(logic, context)) is None:
            return found
    except OutOfBudget:
        return {}
    for leaf in leaves:
        found.pop(leaf, None)
    columns = [([yes], [no]) for yes, no in chances]
    with within_budget(context):
        weighed = diagram.program.weigh(leaves, columns, 1, context.seconds_left())
    yes, no = [each[0][0] for each in weighed], [each[1][0] for each in weighed]
    nodes = max(room(context) - diagram.program.size - sets.size, 0)
    finder = _kernel.Completions(sets, yes, no, nodes, seconds)
    found[diagram.root] = 1.0
    end = len(leaves)
    in_time = True
    for index, part in reversed(list(enumerate(diagram.parts))):
        end -= len(part.leaves)
        outer = found.get(part.reference)
        for level, leaf in enumerate(part.leaves, end):
            if not part.reference or outer == 0:
                found[leaf] = 0.0
            elif outer is not None and part.is_threshold:
                # Here the rest of a cut set has failed just when the leaf would fail the part.
                found[leaf] = _times(outer, rows[level][0])
            elif outer is not None and in_time:
                try:
                    found[leaf] = _times(outer, finder.chance(index, level))
                except (MemoryError, _kernel.OutOfTime) as error:
                    in_time = isinstance(error, MemoryError)
    return found
