"""The head of the report: the answer, its guarantee, and who agrees with it."""

from collections.abc import Sequence
from typing import NamedTuple

from relframe import _wording as wording
from relframe._comparison import confirming_pairs
from relframe._results import Agreement, Analysis, Comparison, Guarantee, Result, best, stands_alone
from relframe._verdicts import caveat, dependence, verdict

_MEANINGS = {
    "unreliability": "The probability that the top event has occurred.",
    "unavailability": "The probability that the top event holds.",
    "probability": "The probability that the top event holds.",
    "steady_unavailability": "The share of time for which the top event holds, in the long run.",
    "mttf": "The mean time until the top event first occurs.",
    "propagation": "The probability that a fault starts and reaches the top.",
    "propagation_range": "The probability that a fault starts and reaches the top, by any route.",
    "involvement": "The probability that a fault starts and reaches the top.",
}
_NAMES = {"mttf": "Mean time to failure", "cut_set_count": "Minimal cut sets"}


class Headline(NamedTuple):
    title: str
    is_query: bool
    value: str
    guarantee: str
    agreement: Agreement
    witnesses: str
    meaning: str


def headlines(analysis: Analysis) -> list[Headline]:
    """One for each measure, at its last time, and one for each query."""
    last: dict[tuple[str, str | None], Comparison] = {}
    for comparison in analysis.comparisons:
        first = comparison.results[0]
        if first.subject is None or first.measure == "query":
            last[first.measure, first.subject] = comparison
    return [_headline(comparison) for comparison in last.values()]


def _headline(comparison: Comparison) -> Headline:
    result = best(comparison)
    name = _NAMES.get(result.measure, result.measure.replace("_", " ").capitalize())
    disputed = comparison.agreement is Agreement.DISAGREE
    is_query = result.measure == "query"
    value = wording.shown_answer(result, 6)
    if result.guarantee is Guarantee.CONFIDENCE and " [" in value and stands_alone(result):
        value = "\u2248 " + value.partition(" [")[0]
    return Headline(
        title=wording.shown_subject(result) if is_query else name + wording.at_time(result.time),
        is_query=is_query,
        value="Disputed" if disputed else value,
        guarantee="Rely on none of the answers below." if disputed else promise(result),
        agreement=comparison.agreement,
        witnesses=_witnesses(comparison),
        meaning=_MEANINGS.get(result.measure, ""),
    )


def promise(result: Result) -> str:
    """What the guarantee means, in a sentence."""
    if result.details.get("error") == "estimated":
        return "Bounds around a value whose error is only estimated."
    error = f"to a relative error of {result.tolerance:g}".replace("e-0", "e-")
    runs = wording.counted(result.runs or 0, "run")
    shown = wording.shown_answer(result)
    level = wording.shown_guarantee(result).removesuffix(" CI")
    return {
        Guarantee.EXACT: f"Exact, {error}." if result.tolerance else "Exact.",
        Guarantee.RANGE: f"The least and the greatest value over all free choices, {error}.",
        Guarantee.BOUNDS: "Bounds that are certain to enclose the answer.",
        Guarantee.CONFIDENCE: f"An estimate from {runs}. The {level} confidence interval is "
        f"{shown[max(shown.find('['), 0) :]}.",
        Guarantee.VERDICT: f"A statistical test of {runs}{_error_rates(result)}.",
        Guarantee.TRACES: f"Sample paths from {runs}, drawn below.",
    }[result.guarantee]


def _error_rates(result: Result) -> str:
    if not result.details.get("decided") or "alpha" not in result.details:
        return ""
    said = f", with error rates {result.details['alpha']:.3g} and {result.details['beta']:.3g}"
    if region := result.details.get("indifference"):
        said += f" if the probability lies outside [{region[0]:.6g}, {region[1]:.6g}]"
    return said


def _witnesses(comparison: Comparison) -> str:
    names = wording.listed(result.backend for result in comparison.opinions)
    confirmed = {result.backend for pair in confirming_pairs(comparison) for result in pair}
    agreeing = wording.listed(r.backend for r in comparison.opinions if r.backend in confirmed)
    alone = dependence(comparison) or f"from {names} alone"
    return {
        Agreement.AGREE: f"{agreeing} agree{caveat([comparison])}",
        Agreement.UNCHECKED: f"Not cross-validated: {alone}",
        Agreement.INCONCLUSIVE: f"Inconclusive: an interval is too wide to tell if {names} agree",
        Agreement.DISAGREE: f"{names} conflict",
    }[comparison.agreement]


def source(analyses: Sequence[Analysis]) -> str:
    """The guarantees and the backends of a section, in a line."""
    results = [result for analysis in analyses for result in analysis.results]
    backends = dict.fromkeys(result.backend for result in results)
    methods = {n: wording.method([r for r in results if r.backend == n]) for n in backends}
    sources = " ".join(f"From {name}{f': {how}' * bool(how)}." for name, how in methods.items())
    guarantees = wording.listed(map(wording.shown_guarantee, results))
    return f"Guarantee: {guarantees}. {sources} {verdict(analyses)}"
