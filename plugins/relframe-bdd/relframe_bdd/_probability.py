"""The probability of a static top: exact if the diagram fits the budget, and otherwise bounded."""

from collections.abc import Iterator, Sequence

from relframe import Guarantee, OutOfBudget, Result
from relframe.plugin import Context, Question
from relframe_bdd._logic import UNDERFLOW, Logic

# The rest of the time is kept for the bounds.
_SHARE_FOR_EXACT = 0.5
_ROUNDING = 1e-11
METHOD = "one decision diagram for each module"


def probabilities(logic: Logic, question: Question, context: Context) -> Iterator[Result]:
    rows = [logic.chances(time) for time in question.times]
    try:
        diagram = logic.diagram(context, _SHARE_FOR_EXACT)
    except OutOfBudget:
        # Bounding starts only after this block, whose traceback holds on to the diagrams.
        diagram = None
    if diagram is None:
        yield from _bounded(logic, question, rows, context)
        return
    columns = [([p[0] for p in pairs], [p[1] for p in pairs]) for pairs in zip(*rows, strict=True)]
    for time, value in zip(
        question.times, diagram.weigh(columns, len(rows), context)[0], strict=True
    ):
        yield probability(question.measure, time, None, value, METHOD)


def probability(
    measure: str, time: float, subject: str | None, value: float, method: str
) -> Result:
    """An exact result, unless the value is too small to have kept its digits."""
    if 0 < value < UNDERFLOW:
        return bounds(measure, time, subject, 0.0, UNDERFLOW, method)
    return Result.exact(measure, min(value, 1.0), time=time, subject=subject, method=method)


def bounds(
    measure: str,
    time: float,
    subject: str | None,
    lower: float,
    upper: float,
    method: str,
    value: float | None = None,
) -> Result:
    return Result(
        measure=measure,
        time=time,
        subject=subject,
        guarantee=Guarantee.BOUNDS,
        value=value,
        lower=lower,
        upper=upper,
        method=method,
    )


def _bounded(
    logic: Logic, question: Question, rows: Sequence[list[tuple[float, float]]], context: Context
) -> Iterator[Result]:
    from relframe_bdd._bounds import enclosure

    pieces, sign = logic.pieces(context)
    for done, (time, row) in enumerate(zip(question.times, rows, strict=True)):
        seconds = context.seconds_left() / (len(rows) - done)
        lower, upper = enclosure(pieces, row, seconds, context)[2 * sign :][:2]
        lower = lower * (1 - _ROUNDING) if lower > UNDERFLOW else 0.0
        upper = min(max(upper * (1 + _ROUNDING), UNDERFLOW), 1.0)
        method = "decision diagrams rounded up and down"
        yield bounds(question.measure, time, None, lower, upper, method)
    context.warn(
        "the exact decision diagram does not fit the budget, so the answer is a pair of certain "
        "bounds; more --timeout or --memory may narrow them"
    )
