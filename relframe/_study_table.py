"""A study as one table of text, for the terminal and for a notebook."""

import math
from collections.abc import Iterable
from typing import TypeAlias

from relframe import _wording as wording
from relframe._results import Agreement, Result
from relframe._studies import shortest
from relframe._study_results import Change, Study, Variant, names_tops
from relframe._tables import DISPUTED, Table, without_empty_columns

_MOST_COLUMNS = 4
_ASKED = ("measure", "top", "time", "subject", "backend", "guarantee")

# The top, measure, time and subject, and the backend if there are several to tell apart.
_Row: TypeAlias = tuple[str | None, str, float | None, str | None, str]
_Column: TypeAlias = dict[_Row, tuple[Result, Agreement]]


def study_table(study: Study, *, changes: bool) -> Table:
    compared = any(
        len(comparison.results) > 1
        for variant in study.variants
        if variant.analysis
        for comparison in variant.analysis.comparisons
    )
    by_top = names_tops(study)
    columns = [_column(variant, compared, by_top) for variant in study.variants]
    if changes or len(columns) <= min(_MOST_COLUMNS, max(map(len, columns))):
        heading, *rows = _side_by_side(study, columns, changes)
        return without_empty_columns(Table("", heading, rows, keys=heading.index("guarantee") + 1))
    heading, *rows = _one_below_another(study, columns)
    return without_empty_columns(Table("", heading, rows))


def _column(variant: Variant, compared: bool, by_top: bool) -> _Column:
    def row(r: Result) -> _Row:
        return r.top if by_top else None, r.measure, r.time, r.subject, r.backend * compared

    return {
        row(result): (result, comparison.agreement)
        for comparison in (variant.analysis.comparisons if variant.analysis else ())
        for result in comparison.results
    }


def _side_by_side(study: Study, columns: list[_Column], changes: bool) -> list[list[str]]:
    ratios = {(c.top, c.measure, c.time, c.subject): c for c in (study.changes if changes else ())}
    names = [variant.name for variant in study.variants]
    rows = [[*_ASKED, *names, "change"]]
    for key in dict.fromkeys(key for column in columns for key in column):
        results = [column[key][0] for column in columns if key in column]
        cells = [
            _cell(*column[key]) if key in column else "-" if column else "no answer"
            for column in columns
        ]
        change = ratios.pop(key[:4], None)
        rows.append([*_asked(results), *cells, _shown_change(change) if change else ""])
    return rows


def _one_below_another(study: Study, columns: list[_Column]) -> list[list[str]]:
    names = list(study.variants[0].parameters)
    rows = [[*names, *_ASKED, "answer"]]
    for variant, column in zip(study.variants, columns, strict=True):
        lead = [shortest(value) for value in variant.parameters.values()]
        rows += [[*lead, *_asked([result]), _cell(result, how)] for result, how in column.values()]
        if not column:
            rows.append([*lead, *[""] * len(_ASKED), "no answer"])
    return rows


def _asked(results: list[Result]) -> list[str]:
    first = results[0]
    return [
        first.measure,
        max(map(wording.shown_top, results)),
        wording.shown_time(first.time),
        wording.shown_subject(first),
        _distinct(result.backend for result in results),
        _distinct(map(wording.shown_guarantee, results)),
    ]


def _distinct(words: Iterable[str]) -> str:
    """The one word that holds for all columns, or else that of each."""
    listed = list(words)
    return listed[0] if len(set(listed)) == 1 else "/".join(listed)


def _cell(result: Result, agreement: Agreement) -> str:
    return wording.shown_answer(result) + DISPUTED * (agreement is Agreement.DISAGREE)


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
