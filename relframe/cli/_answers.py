"""An analysis as a table for people, or as CSV."""

import io
import re
from collections.abc import Iterable, Iterator, Sequence

from relframe import _wording as wording
from relframe._results import Agreement, Analysis, Guarantee, Result
from relframe._tables import tables
from relframe._verdicts import verdict
from relframe.cli._terminal import fitted, table, wrapped

CSV_COLUMNS = (
    *("measure", "time", "subject", "backend", "guarantee", "value", "lower", "upper"),
    *("confidence", "runs", "seed", "agreement"),
)
_MOST_DISAGREEMENTS = 10


def as_text(analysis: Analysis, *, compared: bool) -> str:
    account = table(wording.account(analysis, compared=compared), heading=False)
    parts = [*map(fitted, tables(analysis)), account, wrapped(verdict([analysis]))]
    if any(result.guarantee is Guarantee.TRACES for result in analysis.results):
        parts[-1] += "\nWrite traces with --traces OUT.csv, or draw them with --plot OUT.svg."
    return "\n\n".join(filter(None, parts))


def disagreements(analysis: Analysis) -> str:
    """The conflicting answers side by side, with all their digits."""
    conflicts = [each for each in analysis.comparisons if each.agreement is Agreement.DISAGREE]
    lines = [f"in {len(conflicts)} of {len(analysis.comparisons)} answers"]
    for comparison in conflicts[:_MOST_DISAGREEMENTS]:
        first = comparison.results[0]
        at = "" if first.time is None else f" at {wording.shown_time(first.time)}"
        of = "" if first.subject is None else f" of {first.subject!r}"
        rows = [("", r.backend, repr(r.lower), repr(r.upper)) for r in comparison.opinions]
        lines += [
            f"{first.measure}{of}{wording.of_top(first)}{at}:",
            table([("", "", "lower", "upper"), *rows], heading=False),
        ]
    return "\n".join(lines)


def as_csv(analysis: Analysis) -> str:
    columns = csv_columns(analysis.results)
    return csv_text([columns, *csv_rows(analysis, columns)])


def csv_rows(analysis: Analysis, columns: Sequence[str]) -> Iterator[list[object]]:
    return ([row.get(name) for name in columns] for row in analysis.to_dict()["results"])


def csv_columns(results: Iterable[Result]) -> list[str]:
    """The top comes last, so that the other columns keep their places."""
    return [*CSV_COLUMNS, *["top"] * any(result.names_top for result in results)]


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    """CSV in which no text can become a spreadsheet formula."""
    import csv

    text = io.StringIO()
    for row in rows:
        cells = [_inert(cell) if isinstance(cell, str) else cell for cell in row]
        csv.writer(text, lineterminator="\n").writerow(cells)
    return text.getvalue().removesuffix("\n")


def _inert(cell: str) -> str:
    # Where the comma is a decimal sign, a spreadsheet splits cells at semicolons.
    return re.sub(r"(^|;)(?=[\s\"]*[-=+@])", r"\1'", wording.printable(cell))
