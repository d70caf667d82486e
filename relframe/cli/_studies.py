"""A study as one table for people, or as CSV."""

import math
from collections.abc import Iterable
from typing import TypeAlias

from relframe._results import Agreement, Result
from relframe._studies import shortest
from relframe._study_results import Change, Study, Variant, some_of
from relframe.cli import _answers as answers
from relframe.cli._terminal import ExitStatus, say, table, wrapped

_MOST_COLUMNS = 4
_VERDICTS = {
    Agreement.AGREE: "The backends agree.",
    Agreement.UNCHECKED: "Not cross-validated: some or all answers come from one backend alone.",
    Agreement.INCONCLUSIVE: "Inconclusive: nothing conflicts, but an interval is too wide to tell.",
    Agreement.DISAGREE: "THE BACKENDS DISAGREE. Rely on none of the marked answers.",
}

# The measure, time and subject, and the backend if there are several to tell apart.
_Row: TypeAlias = tuple[str, float | None, str | None, str]
_Column: TypeAlias = dict[_Row, tuple[Result, Agreement]]


def as_text(study: Study, *, changes: bool) -> str:
    compared = any(
        len(comparison.results) > 1
        for variant in study.variants
        if variant.analysis
        for comparison in variant.analysis.comparisons
    )
    columns = [_column(variant, compared) for variant in study.variants]
    if changes or len(columns) <= min(_MOST_COLUMNS, max(map(len, columns))):
        rows = _side_by_side(study, columns, changes)
    else:
        rows = _one_below_another(study, columns)
    return f"{table(answers.without_empty_columns(rows))}\n\n{wrapped(_VERDICTS[study.agreement])}"


def as_csv(study: Study) -> str:
    names = list(study.variants[0].parameters)
    # A parameter may share its name with a column, such as `time`.
    heading = [f"parameter {name}" if name in answers.CSV_COLUMNS else name for name in names]
    rows: list[list[object]] = [[*(heading or ["variant"]), *answers.CSV_COLUMNS]]
    for variant in study.variants:
        lead: list[object] = [*variant.parameters.values()] or [variant.name]
        for result in variant.analysis.to_dict()["results"] if variant.analysis else [{}]:
            rows.append([*lead, *(result.get(name) for name in answers.CSV_COLUMNS)])
    return answers.csv_text(rows)


def conclude(study: Study) -> ExitStatus:
    """Report the variants without an answer, and those on which backends disagree."""
    refused: dict[str, list[str]] = {}
    for variant in study.variants:
        if variant.analysis is None:
            refused.setdefault(variant.refusal or "", []).append(variant.name)
        elif variant.analysis.agreement is Agreement.DISAGREE:
            say("disagreement", f"for {variant.name}, {answers.disagreements(variant.analysis)}")
    for reason, names in refused.items():
        say("no answer", f"for {some_of(names)}: {reason}")
    if study.agreement is Agreement.DISAGREE:
        return ExitStatus.DISAGREEMENT
    return ExitStatus.NO_ANSWER if refused else ExitStatus.ANSWERED


def _column(variant: Variant, compared: bool) -> _Column:
    return {
        (r.measure, r.time, r.subject, r.backend if compared else ""): (r, comparison.agreement)
        for comparison in (variant.analysis.comparisons if variant.analysis else ())
        for r in comparison.results
    }


def _side_by_side(study: Study, columns: list[_Column], changes: bool) -> list[list[str]]:
    ratios = {(c.measure, c.time, c.subject): c for c in (study.changes if changes else ())}
    names = [variant.name for variant in study.variants]
    rows = [["measure", "time", "subject", "backend", "guarantee", *names, "change"]]
    for key in dict.fromkeys(key for column in columns for key in column):
        results = [column[key][0] for column in columns if key in column]
        cells = [
            _cell(*column[key]) if key in column else "-" if column else "no answer"
            for column in columns
        ]
        change = ratios.pop(key[:3], None)
        rows.append([*_asked(results), *cells, _shown_change(change) if change else ""])
    return rows


def _one_below_another(study: Study, columns: list[_Column]) -> list[list[str]]:
    names = list(study.variants[0].parameters)
    rows = [[*names, "measure", "time", "subject", "backend", "guarantee", "answer"]]
    for variant, column in zip(study.variants, columns, strict=True):
        lead = [shortest(value) for value in variant.parameters.values()]
        rows += [[*lead, *_asked([result]), _cell(result, how)] for result, how in column.values()]
        if not column:
            rows.append([*lead, *[""] * 5, "no answer"])
    return rows


def _asked(results: list[Result]) -> list[str]:
    first = results[0]
    return [
        first.measure,
        answers.shown_time(first.time),
        first.subject or "",
        _distinct(result.backend for result in results),
        _distinct(map(answers.shown_guarantee, results)),
    ]


def _distinct(words: Iterable[str]) -> str:
    """The one word that holds for all columns, or else that of each."""
    listed = list(words)
    return listed[0] if len(set(listed)) == 1 else "/".join(listed)


def _cell(result: Result, agreement: Agreement) -> str:
    return answers.shown_answer(result) + "  <- disagrees" * (agreement is Agreement.DISAGREE)


def _shown_change(change: Change) -> str:
    lower, upper = _percent(change.lower), _percent(change.upper)
    return lower if lower == upper else f"{lower} to {upper}"


def _percent(ratio: float) -> str:
    if math.isclose(ratio, 1, rel_tol=2e-9):
        return "0%"
    # Near -100% a percentage would hide how much is left.
    if 0 < ratio < 0.01 or ratio > 100:
        return f"x {ratio:.4g}"
    return f"{100 * (ratio - 1):+.4g}%"
