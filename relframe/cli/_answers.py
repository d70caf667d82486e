"""An analysis as a table for people, or as CSV."""

import csv
import io
import math
from collections.abc import Iterable, Sequence

from relframe._results import Agreement, Analysis, Comparison, Guarantee, Result
from relframe.cli import _findings
from relframe.cli._terminal import table, wrapped

CSV_COLUMNS = (
    *("measure", "time", "subject", "backend", "guarantee", "value", "lower", "upper"),
    *("confidence", "runs", "seed", "agreement"),
)
_VERDICTS = {
    Agreement.AGREE: "The backends agree.",
    Agreement.UNCHECKED: "Not cross-validated: only one backend gave {which}.",
    Agreement.INCONCLUSIVE: "Inconclusive: nothing conflicts, but an interval is too wide to tell.",
    Agreement.DISAGREE: "THE BACKENDS DISAGREE. Rely on none of the marked answers.",
}
_MOST_DISAGREEMENTS = 10


def as_text(analysis: Analysis) -> str:
    rows = [("measure", "time", "subject", "backend", "guarantee", "answer")]
    tables = []
    comparisons = analysis.comparisons
    if all(len(each.results) == 1 for each in comparisons):
        tables = _findings.tables(analysis.results)
        comparisons = tuple(
            c for c in comparisons if c.results[0].measure not in _findings.MEASURES
        )
    if queries := [each for each in comparisons if each.results[0].measure == "query"]:
        comparisons = tuple(each for each in comparisons if each.results[0].measure != "query")
        tables.append(_queries(queries))
    for comparison in comparisons:
        mark = "  <- disagrees" if comparison.agreement is Agreement.DISAGREE else ""
        for position, result in enumerate(comparison.results):
            asked = (
                result.measure,
                shown_time(result.time),
                result.subject or "",
            )
            answer = (result.backend, shown_guarantee(result), shown_answer(result) + mark)
            rows.append((*(("", "", "") if position else asked), *answer))
    checked = any(len(comparison.results) > 1 for comparison in analysis.comparisons)
    verdict = _VERDICTS[analysis.agreement].format(which="some answers" if checked else "this")
    plain = [table(without_empty_columns(rows))] if comparisons or not tables else []
    return "\n\n".join([*plain, *tables, _account(analysis), wrapped(verdict)])


def _queries(comparisons: list[Comparison]) -> str:
    """The query comes last, where a long one can be wrapped."""
    rows = [("backend", "guarantee", "answer", "query")]
    for comparison in comparisons:
        mark = "  <- disagrees" if comparison.agreement is Agreement.DISAGREE else ""
        rows += [
            (
                r.backend,
                shown_guarantee(r),
                shown_answer(r) + mark,
                " ".join(str(r.subject).split()),
            )
            for r in comparison.results
        ]
    return table(rows)


def without_empty_columns(rows: Sequence[Sequence[str]]) -> list[list[str]]:
    """The rows, less each column that has only its heading."""
    kept = [index for index in range(len(rows[0])) if any(row[index] for row in rows[1:])]
    return [[row[index] for index in kept] for row in rows] if kept else [list(rows[0])]


def shown_time(time: float | None) -> str:
    return "" if time is None else f"{time:.10g}"


def shown_guarantee(result: Result) -> str:
    if result.guarantee is Guarantee.CONFIDENCE and result.confidence is not None:
        return f"{100 * result.confidence:.9g}%"
    return str(result.guarantee)


def shown_answer(result: Result) -> str:
    """The value or the interval, with no more digits than it deserves."""
    if result.guarantee is Guarantee.TRACES:
        count = len(result.details["traces"])
        return f"{count:,} trace{'s' * (count != 1)} (see --traces)"
    if result.guarantee is Guarantee.VERDICT:
        return str(bool(result.value)).lower() + " (undecided)" * (
            not result.details.get("decided", True)
        )
    if result.measure == "cut_set_count" and result.lower == result.upper:
        return f"{result.lower:,}"
    if result.lower == result.upper:
        return f"{result.lower:.{_digits(result.tolerance)}g}"
    size = max(abs(result.lower), abs(result.upper))
    width = (result.upper - result.lower) / size if size < math.inf else 1
    if result.guarantee is Guarantee.RANGE:
        digits = _digits(result.tolerance)
    else:
        digits = min(_digits(width) + 1, 15)
    interval = f"[{result.lower:.{digits}g}, {result.upper:.{digits}g}]"
    if result.guarantee is Guarantee.CONFIDENCE and result.value:
        return f"{result.value:.{digits}g} {interval}"
    return interval


def _digits(relative_error: float) -> int:
    return max(2, 1 + round(-math.log10(max(relative_error, 1e-15))))


def _account(analysis: Analysis) -> str:
    """Which backends answered, why and how, and what kept the others from it."""
    compared = any(len(comparison.results) > 1 for comparison in analysis.comparisons)
    rows = []
    for attempt in analysis.attempts:
        if attempt.outcome in ("answered", "interrupted"):
            own = [result for result in analysis.results if result.backend == attempt.backend]
            notes = [attempt.reason, *(result.method for result in own[:1] + own[-1:])]
            notes += _runs(own)
            notes += ["interrupted"] * (attempt.outcome == "interrupted")
            rows.append((attempt.backend, "; ".join(filter(None, dict.fromkeys(notes)))))
        # In `auto`, a refusal before any work is only the reason for the choice.
        elif compared or attempt.seconds:
            rows.append((attempt.backend, f"{attempt.outcome}: {attempt.reason}"))
    return table(list(dict.fromkeys(rows)), heading=False)


def _runs(results: list[Result]) -> list[str]:
    counts = sorted({result.runs for result in results if result.runs})
    shown = " to ".join(f"{count:,}" for count in dict.fromkeys(counts[:1] + counts[-1:]))
    return [f"{shown} runs, seed {result.seed}" for result in results if result.runs]


def disagreements(analysis: Analysis) -> str:
    """The conflicting answers side by side, with all their digits."""
    conflicts = [each for each in analysis.comparisons if each.agreement is Agreement.DISAGREE]
    lines = [f"in {len(conflicts)} of {len(analysis.comparisons)} answers"]
    for comparison in conflicts[:_MOST_DISAGREEMENTS]:
        first = comparison.results[0]
        at = "" if first.time is None else f" at {shown_time(first.time)}"
        of = "" if first.subject is None else f" of {first.subject!r}"
        rows = [("", r.backend, repr(r.lower), repr(r.upper)) for r in comparison.results]
        lines += [
            f"{first.measure}{of}{at}:",
            table([("", "", "lower", "upper"), *rows], heading=False),
        ]
    return "\n".join(lines)


def as_csv(analysis: Analysis) -> str:
    rows = ([row.get(name) for name in CSV_COLUMNS] for row in analysis.to_dict()["results"])
    return csv_text([CSV_COLUMNS, *rows])


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    """CSV in which no text can become a spreadsheet formula."""
    text = io.StringIO()
    for row in rows:
        cells = [
            f"'{cell}" if isinstance(cell, str) and cell.startswith((*"=+-@\t\r",)) else cell
            for cell in row
        ]
        csv.writer(text, lineterminator="\n").writerow(cells)
    return text.getvalue().removesuffix("\n")
