"""Cross-validation: results are compared by their own error bounds, and always relatively."""

import itertools
import math
from collections.abc import Hashable, Iterable

from relframe._results import Agreement, Comparison, Guarantee, Result

_SHARP = (Guarantee.EXACT, Guarantee.RANGE)


def compare(results: Iterable[Result], checks: Iterable[Result] = ()) -> list[Comparison]:
    """Group the results by top, measure, time and subject, and judge each with its `checks`."""
    opinions = _grouped(checks)
    return [
        Comparison(_verdict(group + (seconds := opinions.get(key, ()))), group, seconds)
        for key, group in _grouped(results).items()
    ]


def _grouped(results: Iterable[Result]) -> dict[Hashable, tuple[Result, ...]]:
    groups: dict[Hashable, tuple[Result, ...]] = {}
    for result in results:
        key = (result.top, result.measure, result.time, result.subject)
        groups[key] = (*groups.get(key, ()), result)
    return groups


def are_independent(first: Result, second: Result) -> bool:
    """Whether each did the heart of the work itself, so that they can fail differently."""
    return first.backend not in second.relies_on and second.backend not in first.relies_on


def confirming_pairs(comparison: Comparison) -> list[tuple[Result, Result]]:
    """The pairs of results on which an agreement rests."""
    if comparison.agreement is not Agreement.AGREE:
        return []
    return [pair for pair in itertools.combinations(comparison.opinions, 2) if _confirms(*pair)]


def is_narrow(result: Result) -> bool:
    """Any point in a wider interval is compatible with it, and confirms neither end."""
    return result.upper <= 2 * result.lower


def _verdict(results: tuple[Result, ...]) -> Agreement:
    if len(results) < 2 or any(each.guarantee is Guarantee.TRACES for each in results):
        return Agreement.UNCHECKED
    pairs = list(itertools.combinations(results, 2))
    if not all(_compatible(first, second) for first, second in pairs):
        return Agreement.DISAGREE
    if any(_confirms(first, second) for first, second in pairs):
        return Agreement.AGREE
    if any(are_independent(first, second) for first, second in pairs):
        return Agreement.INCONCLUSIVE
    return Agreement.UNCHECKED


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
    if not are_independent(first, second):
        return False
    if first.guarantee in _SHARP and second.guarantee in _SHARP:
        return True
    if first.guarantee is second.guarantee is Guarantee.VERDICT:
        return True
    return is_narrow(first) and is_narrow(second)
