"""Answers in words and digits, alike in the terminal, the report and a notebook."""

import math
import re
from collections.abc import Iterable, Sequence

from relframe._errors import CannotAnswer
from relframe._results import Analysis, Attempt, Guarantee, Result, shared_work

PROPAGATION = ("propagation", "propagation_range", "involvement")
NO_EVENTS = "(none: the top holds while nothing has failed)"


def printable(text: str) -> str:
    """The text with control characters escaped, so that a name cannot drive what shows it."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def listed(names: Iterable[str]) -> str:
    """The distinct names as `a, b and c`."""
    *others, last = list(dict.fromkeys(names)) or [""]
    return f"{', '.join(others)} and {last}" if others else last


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def shown_size(size: dict[str, int]) -> str:
    """The parts that a model has, which `size` names in the plural."""

    def singular(part: str) -> str:
        return re.sub("(?<=ss)es$|s$", "", re.sub("ies$", "y", part))

    parts = ((part.replace("_", " "), count) for part, count in size.items() if count)
    return ", ".join(f"{n:,} {singular(part) if n == 1 else part}" for part, n in parts)


def shown_time(time: float | None) -> str:
    return "" if time is None else f"{time:.10g}"


def at_time(time: float | None) -> str:
    """The words that follow the name of a measure."""
    if time is None:
        return ""
    return " in unlimited time" if time == math.inf else f" at time {shown_time(time)}"


def shown_subject(result: Result) -> str:
    if result.subject is None:
        return "(total)" if result.measure in PROPAGATION else ""
    return " ".join(result.subject.split()) if result.measure == "query" else result.subject


def shown_top(result: Result) -> str:
    return (result.top or "") * result.names_top


def of_top(result: Result) -> str:
    """The words that follow a title, if the top needs naming."""
    return f" for the top {result.top}" * result.names_top


def shown_guarantee(result: Result) -> str:
    if result.guarantee is Guarantee.CONFIDENCE and result.confidence is not None:
        # Cross-validation raises the level to a number with many digits. It is cut, not rounded.
        places = max(4, 1 - math.floor(math.log10(1 - result.confidence)))
        level = math.floor(result.confidence * 10**places + 1e-4) / 10 ** (places - 2)
        return f"{level:.14g}% CI"
    return str(result.guarantee)


def shown_answer(result: Result, most_digits: int = 15) -> str:
    """The value or the interval, with no more digits than it deserves."""
    if result.guarantee is Guarantee.TRACES:
        return counted(len(result.details["traces"]), "trace")
    if result.guarantee is Guarantee.VERDICT:
        undecided = not result.details.get("decided", True)
        return str(bool(result.value)).lower() + " (undecided)" * undecided
    if not result.details.get("quantified", True):
        return "unknown"
    if result.measure == "cut_set_count":
        return " to ".join(f"{end:,}" for end in dict.fromkeys((result.lower, result.upper)))
    digits = min(_digits(result.tolerance), most_digits)
    lower, upper = _rounded(result.lower, digits), _rounded(result.upper, digits)
    if lower == upper:
        return lower
    if result.guarantee is Guarantee.RANGE:
        return f"[{lower}, {upper}]"
    size = max(abs(result.lower), abs(result.upper))
    digits = min(
        _digits((result.upper - result.lower) / size if size < math.inf else 1) + 1, digits
    )
    interval = f"[{_outwards(result.lower, digits, -1)}, {_outwards(result.upper, digits, 1)}]"
    if result.guarantee is Guarantee.CONFIDENCE and result.value:
        return f"{_rounded(result.value, digits)} {interval}"
    return interval


def _rounded(value: float, digits: int) -> str:
    text = f"{value:.{digits}g}"
    return f"{float(text):.0f}" if "e+" in text and abs(value) < 1e7 else text


def _digits(relative_error: float) -> int:
    return max(2, 1 + round(-math.log10(max(relative_error, 1e-15))))


def _outwards(end: float, digits: int, direction: int) -> str:
    """An end of an interval, rounded so that what is shown still encloses the answer."""
    import decimal

    rounding = decimal.ROUND_CEILING if direction > 0 else decimal.ROUND_FLOOR
    rounded = decimal.Context(digits, rounding).create_decimal(repr(float(end)))
    return _rounded(float(rounded), digits)


def method(results: Sequence[Result]) -> str:
    """How one backend got these results."""
    # A method can differ in a number from one time to the next, so only the ends are told.
    firsts = {each.measure: each.method for each in reversed(results)}
    lasts = {each.measure: each.method for each in results}
    notes = [note for measure, last in lasts.items() for note in (firsts[measure], last) if note]
    if counts := sorted({result.runs for result in results if result.runs}):
        fewest = f"{counts[0]:,} to " * (len(counts) > 1)
        seed = next(result.seed for result in results if result.runs)
        notes.append(f"{fewest}{counted(counts[-1], 'run')}, seed {seed}")
    return "; ".join(dict.fromkeys(notes))


def refusal(error: CannotAnswer) -> str:
    """Why there is no answer, without the bystanders unless there is nobody else."""
    idle = [attempt for attempt in error.attempts if attempt.bystander]
    lines = [f"  {each.backend}: {each.outcome}: {each.reason}" for each in idle]
    dropped = lines if len(idle) < len(error.attempts) else []
    return "\n".join(line for line in str(error).split("\n") if line not in dropped)


def unlocated(reason: str) -> str:
    """A reason without its place in the file, which `relframe check` gives."""
    return re.sub(r"^[^'\n]*?:[0-9]+: ", "", reason)


def setback(attempt: Attempt) -> str:
    """Why a backend gave no answer."""
    return f"{attempt.outcome}: {unlocated(attempt.reason)}"


def _limits(name: str, analysis: Analysis) -> str:
    """The part of the work that a backend's answers check, unless that is all of it."""
    for comparison in analysis.comparisons:
        others = [each for each in comparison.opinions if each.backend != name]
        theirs = {part for each in others for part in (each.backend, *each.relies_on)}
        for own in (each for each in comparison.opinions if each.backend == name):
            if shared := [part for part in shared_work(own) if part in theirs]:
                part = f"checks only {own.own_work}, and " * bool(own.own_work)
                return f"; it {part}relies on {listed(shared)}"
    return ""


def account(analysis: Analysis, *, compared: bool) -> list[tuple[str, str]]:
    """Which backends answered and how, and what kept the others from it.

    `compared` says that several backends were asked, however many answered.
    """
    answered = [a for a in analysis.attempts if a.outcome in ("answered", "interrupted")]
    rows = []
    for name in dict.fromkeys(attempt.backend for attempt in answered):
        turns = [attempt for attempt in answered if attempt.backend == name]
        results = [result for result in analysis.results if result.backend == name]
        why = "; ".join(dict.fromkeys(attempt.reason for attempt in turns))
        how = method(results) + "; interrupted" * any(a.outcome == "interrupted" for a in turns)
        # Nothing was chosen in a comparison, and a warning tells why a simulation was.
        if compared or not how or all(result.runs for result in results):
            rows.append((name, (how or why) + _limits(name, analysis)))
        else:
            rows += [(f"why {name}", why), ("how", how)]
    for name in dict.fromkeys(check.backend for check in analysis.checks if compared):
        how = method([check for check in analysis.checks if check.backend == name])
        rows.append((name, f"a second opinion{f': {how}' * bool(how)}{_limits(name, analysis)}"))
    # In `auto`, a refusal before any work is only the reason for the choice.
    others = (a for a in analysis.attempts if a not in answered and (compared or a.seconds))
    setbacks = ((each.backend, setback(each)) for each in others if not each.bystander)
    return [*rows, *dict.fromkeys(setbacks)]
