"""Answers a question by writing PRISM text and having it checked."""

import bisect
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from attrs import evolve

from relframe import Guarantee, OutOfBudget, Result, Unsupported
from relframe.ir import FaultTree
from relframe.plugin import Context, Question
from relframe_prism_export import PROPAGATION
from relframe_prism_export._chain_model import ChainModel, Start
from relframe_prism_export._checkers import Checker, checker
from relframe_prism_export._layout import Layout
from relframe_prism_export._parts import Cut, cut
from relframe_prism_export._propagation_model import PropagationModel, asked_names
from relframe_prism_export._scope import Scope, cautions, ranked, scope_of
from relframe_prism_export._snapshot_model import SnapshotModel, has_more_states, is_snapshot
from relframe_prism_export._uniformisation import TICKS, rounding_error

Times = list[float | None]
_WATCHED_AT_ONCE = 2
# What Storm explores, less an allowance for the estimate, which is more often low than high.
_STATES_PER_SECOND = 3000
# A DTMC's states are counted, which is 20 times as quick as exploring them but takes memory too.
_COUNTED_STATES_PER_SECOND, _MOST_COUNTED = 5000, 2e6
# Each jump is a step of a transient solution, which takes time and rounds.
_MOST_JUMPS = 2e6
_EXACT = 1e-9
# Times within this factor share a model, whose ticks suit the shortest and cost the longest.
_TIMES_APART = 16


class _Estimate(NamedTuple):
    value: float
    error: float = 0.0
    """The value is off by at most so much."""


def solve(tree: FaultTree, question: Question, context: Context) -> list[Result]:
    engine = checker(context)
    if question.measure in PROPAGATION:
        return _propagation(tree, question.measure, engine, context)
    measure = question.measure
    times: Times = [*question.times] or [None]
    if is_snapshot(tree) and measure != "mttf":
        value, method = min(_snapshot(tree, engine, context), 1.0), f"DTMC checked by {engine.name}"
        return [Result.exact(measure, value, time=time, method=method) for time in times]
    groups = [times[:-1], times[-1:]] if times[-1] == math.inf else [times]
    return [r for each in groups if each for r in _over_time(tree, measure, each, engine, context)]


def _propagation(tree: FaultTree, measure: str, engine: Checker, context: Context) -> list[Result]:
    scope = scope_of(tree)
    for caution in cautions(scope):
        context.warn(caution)
    subjects = [None, *(event.name for event in scope.starters)]
    choices = measure == "propagation_range"
    model = PropagationModel(scope, choices=choices, symbolic=False)
    answers: dict[str | None, tuple[float, float]] = {}
    if choices:
        formulas = [model.propagation(s, end).formula for s in subjects for end in ("min", "max")]
        values = engine.check(context, model.text(), formulas, cyclic=False)
        answers |= zip(subjects, zip(values[::2], values[1::2], strict=True), strict=True)
    else:
        if measure == "propagation":
            batches = iter([(model, {s: model.propagation(s).formula for s in subjects})])
        else:
            batches = _involvement(model, scope)
        for each, asked in batches:
            values = engine.check(context, each.text(), list(asked.values()), cyclic=False)
            answers |= {s: (value, value) for s, value in zip(asked, values, strict=True)}
    order = [None, *(event.name for event in scope.events if event.name in answers)]
    method = f"{'MDP' if choices else 'DTMC'} checked by {engine.name}"
    return ranked(measure, {subject: answers[subject] for subject in order}, method)


def _involvement(
    plain: PropagationModel, scope: Scope
) -> Iterator[tuple[PropagationModel, dict[str | None, str]]]:
    """Models that each watch a few events, with the formula for each subject."""
    asked = asked_names(scope)
    names = [event.name for event in scope.events]
    formulas: dict[str | None, str] = {None: plain.propagation(None).formula}
    yield plain, formulas | {n: plain.involvement(n).formula for n in names if n not in asked}
    names = [name for name in names if name in asked]
    for first in range(0, len(names), _WATCHED_AT_ONCE):
        watched = names[first : first + _WATCHED_AT_ONCE]
        model = PropagationModel(
            scope, choices=False, watched=watched, anonymous=True, symbolic=False
        )
        yield model, {name: model.involvement(name).formula for name in watched}


def _snapshot(tree: FaultTree, engine: Checker, context: Context) -> float:
    most = _COUNTED_STATES_PER_SECOND * max(context.seconds_left(), 1.0)
    if most <= _MOST_COUNTED and has_more_states(tree, most):
        raise OutOfBudget(f"the DTMC of {tree.top!r} would have over {most:.0e} states")
    model = SnapshotModel(tree, symbolic=False)
    return engine.check(context, model.text(), [model.probability().formula], cyclic=False)[0]


def _over_time(
    tree: FaultTree, measure: str, times: Times, engine: Checker, context: Context
) -> Iterator[Result]:
    """The times are all finite, or there is one that is not."""
    layout = Layout(tree)
    horizon = (times[-1] or 0.0) if _is_timed(times) else 0.0
    if (jumps := horizon * layout.total_rate()) > _MOST_JUMPS:
        raise Unsupported(f"the rates times the time come to {jumps:.2g}, too stiff to solve")
    parts = Cut([], [tree])
    if measure != "mttf" and (measure != "unreliability" or layout.permanent):
        parts = cut(layout, context.check_time)
    models = [_chain(part, measure, context) for part in parts.parts]
    columns = [_values(model, measure, times, engine, context) for model in models]
    method = f"CTMC checked by {engine.name}"
    if parts.gates:
        method = f"{len(models)} independent CTMCs and a DTMC over them, checked by {engine.name}"
    for time, estimates in zip(times, zip(*columns, strict=True), strict=True):
        value, error = estimates[0]
        if parts.gates:
            crown = parts.crown(layout.top, [each.value for each in estimates])
            value = _snapshot(crown, engine, context)
            error = _combined_error(value, estimates)
        value = value if measure == "mttf" else min(value, 1.0)
        result = Result.exact(measure, value, time=time, method=method)
        if error > _EXACT * value:
            lower, upper = max(value - error, 0.0), min(value + error, 1.0)
            result = evolve(result, guarantee=Guarantee.BOUNDS, lower=lower, upper=upper)
        yield result


def _combined_error(value: float, parts: Sequence[_Estimate]) -> float:
    """Through coherent gates, absolute errors at most add up, and relative ones multiply."""
    absolute = math.fsum(each.error for each in parts)
    if any(each.error > each.value for each in parts):
        return absolute
    growth = math.fsum(math.log1p(each.error / each.value) for each in parts if each.error)
    return min(absolute, value * math.expm1(min(growth, 700)))


def _is_timed(times: Times) -> bool:
    return times[0] not in (None, math.inf)


def _chain(tree: FaultTree, measure: str, context: Context) -> ChainModel:
    """The model, unless it is plain already that checking it would be in vain."""
    model = ChainModel(
        tree,
        first_passage=measure in ("unreliability", "mttf"),
        symbolic=False,
        check_time=context.check_time,
    )
    states = model.settling.states
    if states > _STATES_PER_SECOND * max(context.seconds_left(), 1.0):
        size = f"roughly {states:.0e}" if states < math.inf else "far too many"
        raise OutOfBudget(f"the CTMC of {tree.top!r} would have {size} states")
    return model


def _values(
    model: ChainModel, measure: str, times: Times, engine: Checker, context: Context
) -> list[_Estimate]:
    """The answer at each time, weighted over the states in which the system can start."""
    totals = [_Estimate(0.0)] * len(times)
    for start in model.starts:
        if _is_timed(times):
            found = list(
                _transient(model, start, measure, [t or 0.0 for t in times], engine, context)
            )
        else:
            formulas, cyclic = [model.query(measure, None).formula], model.layout.repairable
            found = [_Estimate(*engine.check(context, model.text(start), formulas, cyclic=cyclic))]
        weight = start.probability
        totals = [
            _Estimate(total.value + weight * each.value, total.error + weight * each.error)
            for total, each in zip(totals, found, strict=True)
        ]
    return totals


def _transient(
    model: ChainModel,
    start: Start,
    measure: str,
    times: list[float],
    engine: Checker,
    context: Context,
) -> Iterator[_Estimate]:
    rate = model.layout.total_rate()
    while times:
        first = times[0] if engine.needs_ticks else math.inf
        count = bisect.bisect_right(times, _TIMES_APART * first)
        together, times = times[:count], times[count:]
        text = model.text(start, first if 0 < first < math.inf else None)
        formulas = {time: model.query(measure, repr(time)).formula for time in together}
        found = engine.transient(context, text, formulas, rate)
        for time, (value, error) in zip(together, found, strict=True):
            if rate * time == 0:
                yield _Estimate(float(round(value)))
            else:
                jumps = (rate + TICKS / first) * time
                yield _Estimate(value, error + value * rounding_error(jumps, model.moves))
