"""Cross-validation: results are compared by their own error bounds, and always relatively."""

import itertools
import math
from collections.abc import Iterable

from relframe._results import Agreement, Comparison, Guarantee, Result

_SHARP = (Guarantee.EXACT, Guarantee.RANGE)


def compare(results: Iterable[Result]) -> list[Comparison]:
    """Group the results by top, measure, time and subject, and judge each group."""
    groups: dict[tuple[object, ...], list[Result]] = {}
    for result in results:
        key = result.top, result.measure, result.time, result.subject
        groups.setdefault(key, []).append(result)
    return [Comparison(_verdict(group), tuple(group)) for group in groups.values()]


def _verdict(results: list[Result]) -> Agreement:
    if len(results) < 2 or any(each.guarantee is Guarantee.TRACES for each in results):
        return Agreement.UNCHECKED
    pairs = list(itertools.combinations(results, 2))
    if not all(_compatible(first, second) for first, second in pairs):
        return Agreement.DISAGREE
    if any(_confirms(first, second) for first, second in pairs):
        return Agreement.AGREE
    return Agreement.INCONCLUSIVE


def _compatible(first: Result, second: Result) -> bool:
    if first.measure == "cut_set_count":
        return first.lower <= second.upper and second.lower <= first.upper
    slack = first.tolerance + second.tolerance

    def at_most(small: float, large: float) -> bool:
        return small <= large or math.isclose(small, large, rel_tol=slack)

    def encloses(outer: Result, inner: Result) -> bool:
        return at_most(outer.lower, inner.lower) and at_most(inner.upper, outer.upper)

    if first.guarantee in _SHARP and second.guarantee in _SHARP:
        return encloses(first, second) and encloses(second, first)
    for outer, inner in ((first, second), (second, first)):
        if outer.guarantee is Guarantee.BOUNDS and inner.guarantee in _SHARP:
            return encloses(outer, inner)
    # A simulation settles nondeterminism one way, so it may land anywhere in a range.
    return at_most(first.lower, second.upper) and at_most(second.lower, first.upper)


def _confirms(first: Result, second: Result) -> bool:
    if first.guarantee in _SHARP and second.guarantee in _SHARP:
        return True
    if first.guarantee is second.guarantee is Guarantee.VERDICT:
        return True
    # Any point in a wide range is compatible with it, and confirms neither end.
    return all(result.upper <= 2 * result.lower for result in (first, second))
