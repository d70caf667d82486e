"""Keeps a backend's nonsense from reaching the user as an answer."""

import math

from relframe._errors import CannotAnswer
from relframe._questions import IMPORTANCE, Question
from relframe._results import Guarantee, Result

# Every other measure is a probability. Under negation, a failure can help.
_RANGES = {
    **dict.fromkeys(("mttf", "cut_set_count", "raw", "rrw"), (0.0, math.inf)),
    "query": (-math.inf, math.inf),
    "birnbaum": (-1.0, 1.0),
    "criticality": (-math.inf, 1.0),
}


def require_sound(results: list[Result], question: Question) -> None:
    keys = {(result.measure, result.time, result.subject) for result in results}
    wanted: set[float | None] = {*question.times} or {None}
    if {time for _, time, _ in keys} != wanted or len(keys) < len(results):
        raise CannotAnswer("it did not give one result for each time that was asked for")
    measures = IMPORTANCE if question.measure == "importance" else (question.measure,)
    for result in results:
        value = result.lower if result.value is None else result.value
        if result.measure not in measures:
            raise CannotAnswer(f"it answered {result.measure} in place of {question.measure}")
        if result.guarantee is Guarantee.TRACES and result.measure == "query":
            continue
        least, most = _RANGES.get(result.measure, (0.0, 1.0))
        if (
            not least <= result.lower <= value <= result.upper <= most
            or (result.guarantee is Guarantee.EXACT and result.lower != result.upper)
            or (result.measure == "cut_set_count" and not isinstance(value, int))
        ):
            shown = f"{result.value} in [{result.lower}, {result.upper}]"
            raise CannotAnswer(f"it gave {shown}, which cannot be a {result.measure}")
