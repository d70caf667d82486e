"""An analysis as tables of text, for the terminal and for a notebook."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from relframe import _wording as wording
from relframe._questions import IMPORTANCE, LISTINGS
from relframe._results import Agreement, Analysis, Comparison, Result

DISPUTED = "  <- disagrees"
_FINDINGS = (*IMPORTANCE, *LISTINGS, "cut_set_count")
_TITLES = {
    "importance": "Importance",
    "cut_sets": "Minimal cut sets",
    "failure_sequences": "Shortest failure sequences",
}


class Table(NamedTuple):
    title: str
    heading: Sequence[str]
    """Empty if the rows speak for themselves."""
    rows: Sequence[Sequence[str]]
    keys: int = 0
    """How many of the first columns name a row, and so are repeated if the table is split."""


def tables(analysis: Analysis) -> list[Table]:
    """The plain answers, then each kind of finding, then each query."""
    alone = all(len(each.results) == 1 for each in analysis.comparisons)
    alone &= analysis.agreement is not Agreement.DISAGREE
    plain, queries = [], []
    findings: dict[tuple[str, float | None, str], list[Result]] = {}
    for comparison in analysis.comparisons:
        first = comparison.results[0]
        if first.measure == "query":
            title = wording.shown_subject(first) + wording.of_top(first)
            queries.append(Table(title, (), _answers(comparison)))
        elif alone and first.measure in _FINDINGS:
            kind = "importance" if first.measure in IMPORTANCE else first.measure
            time = None if kind == "cut_set_count" else first.time
            findings.setdefault((kind, time, wording.of_top(first)), []).append(first)
        else:
            plain.append(comparison)
    found = [answers(plain)] if plain else []
    return [*found, *(_finding(*key, results) for key, results in findings.items()), *queries]


def answers(comparisons: Sequence[Comparison]) -> Table:
    """A row for each result."""
    rows = []
    for comparison in comparisons:
        first = comparison.results[0]
        asked = [first.measure, wording.shown_time(first.time), wording.shown_subject(first)]
        asked.insert(1, wording.shown_top(first))
        for position, answer in enumerate(_answers(comparison)):
            rows.append([*([""] * len(asked) if position else asked), *answer])
    heading = ("measure", "top", "time", "subject", "backend", "guarantee", "answer")
    return without_empty_columns(Table("", heading, rows))


def without_empty_columns(table: Table) -> Table:
    kept = [index for index in range(len(table.heading)) if any(row[index] for row in table.rows)]
    heading, *rows = ([row[index] for index in kept] for row in (table.heading, *table.rows))
    return Table(table.title, heading, rows, sum(index < table.keys for index in kept))


def _answers(comparison: Comparison) -> list[list[str]]:
    disputed = comparison.agreement is Agreement.DISAGREE
    mark = DISPUTED * disputed
    return [
        [result.backend, wording.shown_guarantee(result), wording.shown_answer(result) + mark]
        for result in (comparison.opinions if disputed else comparison.results)
    ]


def _finding(kind: str, time: float | None, of_top: str, results: list[Result]) -> Table:
    first = results[0]
    if kind == "cut_set_count":
        rows = [(order, f"{n:,}") for order, n in first.details.get("by_order", {}).items()]
        title = f"Minimal cut sets{of_top}: {wording.shown_answer(first)}"
        return Table(title, ("order", "count") if rows else (), rows)
    guarantees = wording.listed(map(wording.shown_guarantee, results))
    title = f"{_TITLES[kind]}{of_top}{wording.at_time(time)} ({guarantees})"
    if kind == "importance":
        return _importance(title, results)
    if first.subject is None:
        return Table(title, (), [["none" if first.upper == 0 else "none reaches the cut-off"]])
    listing = [
        (str(rank), wording.shown_answer(each, 6), each.subject or wording.NO_EVENTS)
        for rank, each in enumerate(results, 1)
    ]
    return Table(title, ("rank", "probability", "events"), listing)


def _importance(title: str, results: list[Result]) -> Table:
    events: dict[str, dict[str, Result]] = {}
    for result in results:
        events.setdefault(result.subject or "", {})[result.measure] = result
    columns = [name for name in IMPORTANCE if any(name in each for each in events.values())]
    leading = "criticality" if "criticality" in columns else columns[0]

    def weight(name: str) -> float:
        return events[name][leading].upper if leading in events[name] else -math.inf

    def cell(name: str, measure: str) -> str:
        return wording.shown_answer(events[name][measure], 4) if measure in events[name] else "-"

    ranked = sorted(events, key=weight, reverse=True)
    rows = [(name, *(cell(name, measure) for measure in columns)) for name in ranked]
    return Table(title, ("event", *columns), rows, keys=1)
