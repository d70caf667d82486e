"""Reads the `key=value` pairs of a basic event."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from relframe._errors import Location, Unsupported, did_you_mean
from relframe._expressions import evaluate
from relframe._limits import LONGEST_PATH, MOST_COPIES
from relframe._terms import ExpressionError
from relframe.frontends.galileo._statements import Word
from relframe.ir import (
    BasicEvent,
    Erlang,
    Exponential,
    Law,
    LogNormal,
    Probability,
    Weibull,
    joint,
    opposite,
)

_LAW_KEYS = ("lambda", "prob", "phases", "rate", "shape", "mean", "stddev")
_KEYS = (*_LAW_KEYS, "dorm", "res", "cov", "repl", "repair", "interval")
_UNSUPPORTED_KEYS = {
    "aph": "external phase-type distributions",
    "prio": "repair priorities",
    "maintain": "maintenance rates",
}


class StatementError(ValueError):
    """Everything that is wrong with one statement, a message in each argument."""


class EventStatement(NamedTuple):
    event: BasicEvent
    copies: int
    states_dormancy: bool


def read_event(
    words: Sequence[Word],
    parameters: Mapping[str, float],
    where: Location,
    warn: Callable[[str], None],
) -> EventStatement:
    """The event that the words define. Its name is the first of them."""
    values = _values(words[1:], parameters, where)
    faults = [
        f"{key} must be between 0 and 1, not {values[key]!r}"
        for key in ("res", "cov", "prob")
        if not 0 <= values.get(key, 0) <= 1
    ]
    faults += [
        f"{key} must be a whole number, not {values[key]!r}"
        for key in ("phases", "repl", "interval")
        if not values.get(key, 0.0).is_integer()
    ]
    if not 1 <= values.get("repl", 1) <= MOST_COPIES:
        faults.append(f"repl must be from 1 to {MOST_COPIES:,}")
    elif values.get("repl", 1) > 1 and len(words[0].text) > LONGEST_PATH:
        faults.append(f"the name of a copy may have {LONGEST_PATH:,} characters at most")
    if faults:
        raise StatementError(*faults)
    extras: dict[str, Any] = {}
    if "lambda" in values and "prob" in values:
        extras["susceptibility"] = values.pop("prob")
    if 0 < values.get("cov", 1) < 1:
        extras["coverage"] = values["cov"]
        warn("cov is read as coverage: the share 1 - cov of failures fails the system at once")
    # DFTCalc writes 0 for "none" in both.
    if values.get("repair"):
        extras["repair"] = Exponential(values["repair"])
    if values.get("interval"):
        extras["detectable_stage"] = int(values["interval"])
    law = _restored(_law(values), values.get("res", 0), where)
    event = BasicEvent(words[0].text, law, dormancy=values.get("dorm", 1.0), where=where, **extras)
    return EventStatement(event, int(values.get("repl", 1)), "dorm" in values)


def _values(
    words: Sequence[Word], parameters: Mapping[str, float], where: Location
) -> dict[str, float]:
    starts = [index - 1 for index, word in enumerate(words) if word.keyword == "="]
    values: dict[str, float] = {}
    faults = []
    for start, end in zip(starts, [*starts[1:], len(words)], strict=True):
        key, value = words[start].text.lower(), words[start + 2 : end]
        if key in _UNSUPPORTED_KEYS:
            raise Unsupported(f"{_UNSUPPORTED_KEYS[key]} ({key}=) are not supported", where)
        if key not in _KEYS:
            faults.append(f"unknown key {key!r}{did_you_mean(key, _KEYS)}")
        elif key in values:
            faults.append(f"{key} is given twice")
        elif not value:
            faults.append(f"{key} has no value")
        else:
            try:
                values[key] = evaluate(" ".join(word.text for word in value), parameters)
            except ExpressionError as error:
                hint = "; is a semicolon missing?" if value[-1].line > value[0].line else ""
                faults.append(f"{key}: {error}{hint}")
    if faults:
        raise StatementError(*faults)
    return values


def _law(values: Mapping[str, float]) -> Law:
    match [key for key in _LAW_KEYS if key in values]:
        case ["lambda"] | ["lambda", "phases"] if values.get("phases", 1) == 1:
            return Exponential(values["lambda"])
        case ["lambda", "phases"]:
            return Erlang(values["lambda"], int(values["phases"]))
        case ["prob"]:
            return Probability(values["prob"])
        case ["rate", "shape"]:
            return Weibull(shape=values["shape"], scale=values["rate"])
        case ["mean", "stddev"]:
            return LogNormal(values["mean"], values["stddev"])
        case given:
            raise StatementError(
                f"{' with '.join(given) or 'this'} is not a failure law; give lambda (and perhaps "
                "phases), prob, rate with shape, or mean with stddev"
            )


def _restored(law: Law, share: float, where: Location) -> Law:
    """The law of the failures that remain when this share of them is undone at once."""
    kept = 1 - share
    match law:
        case _ if share == 0:
            return law
        case Exponential(rate=float(rate)) if rate >= 0:
            return Exponential(rate * kept)
        case Erlang(rate=float(rate)) if rate >= 0:
            return Erlang(rate * kept, law.stages)
        case Probability():
            return Probability(joint(law.probability, opposite(share)))
        case Weibull() if law.shape > 0 and law.scale > 0:
            slowdown = kept ** (1 / law.shape)
            return Weibull(law.shape, law.scale / slowdown) if slowdown else Exponential(0.0)
        case LogNormal():
            raise Unsupported("res has no agreed meaning for a log-normal event", where)
    # Its numbers are out of range, which validation reports.
    return law
