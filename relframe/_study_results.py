"""What a sweep or a comparison of variants found."""

import math
from collections.abc import Mapping
from typing import Any

from attrs import field, frozen

from relframe._errors import UsageError
from relframe._results import SCHEMA, Agreement, Analysis, Guarantee, Result, best


@frozen
class Variant:
    """One point of a sweep, or one side of a comparison."""

    name: str
    parameters: Mapping[str, float] = field(hash=False)
    """The values that the sweep gave it."""
    analysis: Analysis | None = None
    refusal: str | None = None
    """Why there is no analysis, or none for one of several tops."""


@frozen
class Change:
    """The second variant's answer over the first's. The ends are equal if both are exact."""

    measure: str
    time: float | None
    subject: str | None
    lower: float
    upper: float
    top: str | None = None
    """None if each variant was solved for its own."""


@frozen
class Study:
    """The analysis of each variant, in the order given. The last parameter varies fastest."""

    variants: tuple[Variant, ...]

    @property
    def agreement(self) -> Agreement:
        """The worst verdict among the variants."""
        verdicts = (each.analysis.agreement for each in self.variants if each.analysis)
        return max(verdicts, key=list(Agreement).index, default=Agreement.UNCHECKED)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Each warning once, with the variants that it holds for unless it holds for all."""
        answered = [(each.name, each.analysis) for each in self.variants if each.analysis]
        holders: dict[str, list[str]] = {}
        for name, analysis in answered:
            for warning in analysis.warnings:
                holders.setdefault(warning, []).append(name)
        return tuple(
            warning if len(names) == len(answered) else f"{warning} (for {some_of(names)})"
            for warning, names in holders.items()
        )

    @property
    def changes(self) -> tuple[Change, ...]:
        """A ratio for each answer that both of two variants have, unless backends dispute it."""
        if len(self.variants) != 2:
            raise UsageError(f"a change is between two variants, not {len(self.variants)}")
        named = names_tops(self)
        before, after = (_undisputed(each.analysis, named) for each in self.variants)
        return tuple(
            Change(*key[1:], *_ratio(before[key], after[key]), top=key[0])
            for key in before
            if key in after
        )

    def to_dict(self) -> dict[str, Any]:
        """The study as the JSON values that `--json` prints."""
        analyses = [(_identity(v), v.analysis.to_dict()) for v in self.variants if v.analysis]
        found: dict[str, Any] = {
            "schema": SCHEMA,
            "agreement": str(self.agreement),
            "warnings": list(self.warnings),
            "results": [name | each for name, own in analyses for each in own["results"]],
            "checks": [name | each for name, own in analyses for each in own["checks"]],
            "why_unchecked": list(
                dict.fromkeys(each for _, own in analyses for each in own["why_unchecked"])
            ),
            "unanswered": [
                _identity(variant) | {"reason": variant.refusal}
                for variant in self.variants
                if variant.refusal is not None or not variant.analysis
            ],
        }
        if len(self.variants) == 2:
            found["changes"] = [
                {
                    "measure": change.measure,
                    "time": _plain(change.time),
                    "subject": change.subject,
                    "top": change.top,
                    "lower": _plain(change.lower),
                    "upper": _plain(change.upper),
                }
                for change in self.changes
            ]
        return found

    def _repr_html_(self) -> str:
        from relframe._drawing.notebook import of_study

        return of_study(self)


def names_tops(study: Study) -> bool:
    """Whether answers are matched by their top. Two models' own tops may differ in name."""
    analyses = (each.analysis for each in study.variants if each.analysis)
    return any(result.names_top for analysis in analyses for result in analysis.results)


def some_of(names: list[str]) -> str:
    return "; ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")


def _identity(variant: Variant) -> dict[str, Any]:
    return {"variant": variant.name, "parameters": dict(variant.parameters)}


def _plain(value: float | None) -> float | str | None:
    return str(value) if value in (math.inf, -math.inf) else value


def _undisputed(
    analysis: Analysis | None, by_top: bool
) -> dict[tuple[str | None, str, float | None, str | None], Result]:
    comparisons = analysis.comparisons if analysis else ()
    results = (best(each) for each in comparisons if each.agreement is not Agreement.DISAGREE)
    return {
        (result.top if by_top else None, result.measure, result.time, result.subject): result
        for result in results
        if result.guarantee not in (Guarantee.VERDICT, Guarantee.TRACES)
        and (result.measure != "query" or result.lower >= 0)
    }


def _ratio(before: Result, after: Result) -> tuple[float, float]:
    if before.lower < 0 <= before.upper:
        return -math.inf, math.inf
    ends = [
        _quotient(numerator, denominator)
        for numerator in (after.lower, after.upper)
        for denominator in (before.lower, before.upper)
    ]
    return min(ends), max(ends)


def _quotient(after: float, before: float) -> float:
    if after == before:
        return 1.0
    return after / before if before else math.copysign(math.inf, after)
