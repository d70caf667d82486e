"""The outcome of cross-validation in words: who confirmed what, and what nobody checked."""

import itertools
import math
from collections.abc import Iterable, Sequence

from relframe._comparison import confirming_pairs
from relframe._results import Agreement, Analysis, Comparison, Guarantee, Result
from relframe._wording import listed

_TOO_WIDE = "an interval is too wide to tell"


def verdict(analyses: Iterable[Analysis | None]) -> str:
    """One sentence for all the answers of these analyses."""
    found = [analysis for analysis in analyses if analysis]
    comparisons = [each for analysis in found for each in analysis.comparisons]
    outcomes = {each.agreement for each in comparisons}
    if Agreement.DISAGREE in outcomes:
        return "THE BACKENDS DISAGREE. Rely on none of the marked answers."
    agreed = [each for each in comparisons if each.agreement is Agreement.AGREE]
    if outcomes == {Agreement.AGREE}:
        how = _confirmation(agreed, "the answer" + "s" * (len(agreed) > 1))
        return f"The backends agree{f': {how}' if how else ''}{caveat(agreed)}."
    gaps = [_TOO_WIDE] * (Agreement.INCONCLUSIVE in outcomes)
    alone = "only one backend " + ("answered" if len(outcomes) > 1 else "gave this")
    for analysis in found:
        unchecked = (c for c in analysis.comparisons if c.agreement is Agreement.UNCHECKED)
        gaps += analysis.why_unchecked or (dependence(each) or alone for each in unchecked)
    why = "; ".join(dict.fromkeys(gaps))
    if agreed:
        share = f"{len(agreed):,} of {len(comparisons):,} answers"
        how = _confirmation(agreed, share) or f"{share} are confirmed"
        return f"Partly cross-validated: {how}{caveat(agreed)}. For the rest, {why}."
    if Agreement.INCONCLUSIVE in outcomes:
        return f"Inconclusive: nothing conflicts, but {why}."
    return f"Not cross-validated: {why or 'there is no answer'}."


def _confirmation(agreed: Sequence[Comparison], answers: str) -> str:
    """What the second opinion did, if there is one. Other witnesses are in the table."""
    checks = [check for each in agreed for check in each.checks]
    if not checks:
        return ""
    names = dict.fromkeys(check.backend for check in checks)
    said = f"{listed(names)} confirm{'s' * (len(names) == 1)} {answers}"
    if errors := [_error(each) for each in checks if each.guarantee is Guarantee.CONFIDENCE]:
        # In steps of 10%, which the luck of the seed does not move.
        said += f" by simulation, to {10 * max(1, math.ceil(10 * max(errors) - 0.01))}%"
    return said


def _error(result: Result) -> float:
    width = result.upper - result.lower
    return width / (2 * (result.value or result.upper)) if width > 0 else 0.0


def caveat(comparisons: Iterable[Comparison]) -> str:
    """A clause on the work that no agreement checks, because both sides left it to one code."""
    shared: list[str] = []
    for pairs in filter(None, map(confirming_pairs, comparisons)):
        common = ([each for each in a.relies_on if each in b.relies_on] for a, b in pairs)
        least = min(common, key=len)
        shared += least
    return f", but this does not check what they share: {listed(shared)}" if shared else ""


def dependence(comparison: Comparison) -> str:
    """Why several answers are still no check on each other, if that is so."""
    for first, second in itertools.permutations(comparison.opinions, 2):
        if second.backend in first.relies_on:
            part = f"solved only {first.own_work}, and " * bool(first.own_work)
            return f"{first.backend} {part}relies on {second.backend}"
    return ""
