"""Tables for the measures that say why a system fails: cut sets, sequences and importance."""

import math
from collections.abc import Iterable

from relframe._questions import IMPORTANCE, LISTINGS
from relframe._results import Guarantee, Result
from relframe.cli._terminal import table

MEASURES = frozenset((*IMPORTANCE, *LISTINGS, "cut_set_count"))
_TITLES = {"cut_sets": "Minimal cut sets", "failure_sequences": "Failure sequences"}


def tables(results: Iterable[Result]) -> list[str]:
    """One table for each kind of finding and time."""
    groups: dict[tuple[str, float | None], list[Result]] = {}
    for result in results:
        if result.measure in MEASURES:
            kind = "importance" if result.measure in IMPORTANCE else result.measure
            groups.setdefault((kind, None if kind == "cut_set_count" else result.time), []).append(
                result
            )
    shown = []
    for (kind, time), group in groups.items():
        at = "" if time is None else f" at time {time:.10g}"
        if kind == "cut_set_count":
            shown.append(_count(group[0]))
        elif kind == "importance":
            shown.append(f"Importance{at}\n{_importance(group)}")
        else:
            shown.append(f"{_TITLES[kind]}{at}\n{_listing(group)}")
    return shown


def _cell(result: Result, digits: int) -> str:
    if not result.details.get("quantified", True):
        return "unknown"
    lower, upper = f"{result.lower:.{digits}g}", f"{result.upper:.{digits}g}"
    if lower == upper:
        return lower
    return f"[{lower}, {upper}]" + " (estimate)" * (result.guarantee is Guarantee.CONFIDENCE)


def _count(result: Result) -> str:
    rows = [(order, f"{count:,}") for order, count in result.details.get("by_order", {}).items()]
    total = f"{result.lower:,}" + ("" if result.lower == result.upper else f" to {result.upper:,}")
    return f"Minimal cut sets: {total}" + (
        f"\n{table([('order', 'count'), *rows])}" if rows else ""
    )


def _listing(results: list[Result]) -> str:
    if results[0].subject is None:
        return "none" if results[0].upper == 0 else "none reaches the cut-off"
    rows = [
        (str(rank), _cell(result, 6), result.subject or "(none: the top always holds)")
        for rank, result in enumerate(results, 1)
    ]
    return table([("rank", "probability", "events"), *rows])


def _importance(results: list[Result]) -> str:
    events: dict[str, dict[str, Result]] = {}
    for result in results:
        events.setdefault(result.subject or "", {})[result.measure] = result
    columns = [name for name in IMPORTANCE if any(name in each for each in events.values())]
    leading = "criticality" if "criticality" in columns else columns[0]

    def weight(name: str) -> float:
        return events[name][leading].upper if leading in events[name] else -math.inf

    rows = [
        (name, *(_cell(events[name][c], 4) if c in events[name] else "-" for c in columns))
        for name in sorted(events, key=weight, reverse=True)
    ]
    return table([("event", *columns), *rows])
