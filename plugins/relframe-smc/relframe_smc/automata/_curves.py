"""The density and the cumulative curve that go with an estimate, as JSON values."""

import bisect
import itertools
import math
from collections.abc import Sequence
from typing import Any

from relframe_smc._intervals import proportion_interval
from relframe_smc.automata._job import Tally

_FINE_BINS = 4000
_BINS = 40


def fine_marks(limit: float, *, whole: bool) -> list[float]:
    """The ends of the bins that the kernel counts in. They are merged once their range is known.

    They crowd towards 0, because a generous bound may lie far beyond every verdict.
    """
    if limit <= 0:
        return [limit]
    marks = {limit * each / _FINE_BINS for each in range(_FINE_BINS)}
    marks |= {limit * 0.995**each for each in range(_FINE_BINS)}
    return sorted({float(math.floor(mark)) for mark in marks} if whole else marks)


def of_verdicts(tally: Tally, marks: Sequence[float], level: float, axis: str) -> dict[str, Any]:
    """When, within the bound, the runs that reached their verdict did so."""
    last = min(max(tally.bins, default=len(marks)), len(marks) - 1)
    first = max(0, min(min(tally.bins, default=0), last) - 1)
    width = (marks[last] - marks[first]) / _BINS
    inner = {bisect.bisect_left(marks, marks[first] + width * each) for each in range(1, _BINS)}
    ends = [first, *sorted(each for each in inner if first < each < last), last]
    counts = [0] * (len(ends) - 1)
    for mark, count in tally.bins.items():
        counts[min(bisect.bisect_left(ends, mark, 1), len(counts)) - 1] += count
    edges = [marks[end] for end in ends]
    return _curves(edges, counts, tally.bins.get(0, 0), tally.runs, level, axis)


def of_values(values: Sequence[float], level: float) -> dict[str, Any]:
    """How the runs' extreme values are spread."""
    low, high = min(values), max(values)
    bins = _BINS
    if all(value.is_integer() for value in values):
        stride = math.ceil((high - low + 1) / _BINS)
        bins = math.ceil((high - low + 1) / stride)
        low, high = low - 0.5, low - 0.5 + bins * stride
    elif low == high:
        bins = 1
    edges = [low + (high - low) * each / bins for each in range(bins)] + [high]
    counts = [0] * bins
    for value in values:
        counts[bisect.bisect_left(edges, value, 1) - 1] += 1
    return _curves(edges, counts, values.count(low), len(values), level, "value")


def _curves(
    edges: list[float], counts: list[int], at_start: int, runs: int, level: float, axis: str
) -> dict[str, Any]:
    totals = [at_start, *itertools.accumulate(counts)]
    intervals = {total: proportion_interval(total, runs, level) for total in set(totals)}
    widths = [end - start for start, end in itertools.pairwise(edges)]
    return {
        "density": {
            "axis": axis,
            "edges": edges,
            "counts": counts,
            "values": [c / runs / w if w else None for c, w in zip(counts, widths, strict=True)],
            "runs": runs,
        },
        "cumulative": {
            "axis": axis,
            "at": edges,
            "values": [intervals[total].value for total in totals],
            "lower": [intervals[total].lower for total in totals],
            "upper": [intervals[total].upper for total in totals],
        },
    }
