"""Answers, each with its guarantee, and the record of how they were reached."""

import math
from collections.abc import Mapping
from enum import StrEnum
from typing import Any, Self

from attrs import field, frozen

from relframe._errors import UsageError

SCHEMA = 1
EXACT_TOLERANCE = 1e-9
# A value that may be off by more than this factor does not even give the order of magnitude.
_LOOSEST_VALUE = 10
# Bounds below this are as near to 0 as floating-point arithmetic can keep track of.
_UNDERFLOW = 1e-280


class Guarantee(StrEnum):
    """What `lower` and `upper` promise."""

    EXACT = "exact"
    RANGE = "range"
    BOUNDS = "bounds"
    CONFIDENCE = "confidence"
    VERDICT = "verdict"
    """The outcome of a hypothesis test: 1 for true, 0 for false."""
    TRACES = "traces"
    """Nothing: they are NaN, and `details` holds the traces."""


class Agreement(StrEnum):
    """The outcome of cross-validation, from best to worst."""

    AGREE = "agree"
    UNCHECKED = "unchecked"
    INCONCLUSIVE = "inconclusive"
    DISAGREE = "disagree"


@frozen(kw_only=True)
class Result:
    """One backend's answer for one measure, time and subject."""

    measure: str
    time: float | None = None
    subject: str | None = None
    backend: str = ""
    """The dispatcher fills this in."""
    top: str | None = None
    """The core fills this in. It is None if the model has no top, or another in each phase."""
    names_top: bool = field(default=False, eq=False, repr=False)
    """Whether tables name the top: it is not the model's own, or is one of several."""
    guarantee: Guarantee
    value: float | None
    lower: float
    upper: float
    tolerance: float = EXACT_TOLERANCE
    """The relative numerical error that `lower` and `upper` may carry."""
    confidence: float | None = None
    runs: int | None = None
    seed: int | None = None
    method: str = ""
    """How the backend got it, in a few words."""
    details: Mapping[str, Any] = field(factory=dict, hash=False)
    """Further JSON values that belong to this measure."""
    relies_on: tuple[str, ...] = ()
    """Code behind it that other backends use too: a backend's name, or a few words.

    It is no check on a backend that it relies on, nor on what both rely on.
    """
    own_work: str = ""
    """The part of the model that the backend solved itself, unless that is all of it."""

    @classmethod
    def exact(
        cls,
        measure: str,
        value: float,
        *,
        time: float | None = None,
        subject: str | None = None,
        method: str = "",
    ) -> Self:
        """An answer that is good to 1e-9, relative."""
        return cls(
            measure=measure,
            time=time,
            subject=subject,
            guarantee=Guarantee.EXACT,
            value=value,
            lower=value,
            upper=value,
            method=method,
        )

    def to_dict(self) -> dict[str, Any]:
        """The result as JSON values."""
        names = ["measure", "time", "subject", "backend", "guarantee", "value", "lower", "upper"]
        names += ["top", "tolerance", "method"]
        if self.guarantee is Guarantee.CONFIDENCE:
            names += ["confidence", "runs", "seed"]
        elif self.guarantee in (Guarantee.VERDICT, Guarantee.TRACES):
            names += ["runs", "seed"]
        fields = {name: _plain(getattr(self, name)) for name in names}
        return fields | {name: value for name, value in self.details.items() if name not in fields}


@frozen
class Comparison:
    """The verdict on all answers for one top, measure, time and subject."""

    agreement: Agreement
    results: tuple[Result, ...]
    checks: tuple[Result, ...] = ()
    """The second opinion, which counts towards `agreement`."""

    @property
    def opinions(self) -> tuple[Result, ...]:
        """All that was compared."""
        return self.results + self.checks


def best(comparison: Comparison) -> Result:
    """The result with the strongest guarantee."""
    return min(comparison.results, key=lambda result: list(Guarantee).index(result.guarantee))


def stands_alone(result: Result) -> bool:
    """Whether `value` may be given without its interval.

    When no run has failed, the estimate is 0 and all that is known is an upper limit.
    """
    value, lower, upper = result.value, result.lower, result.upper
    if value is None or not result.details.get("decided", True):
        return False
    if lower == upper or max(-lower, upper) < _UNDERFLOW:
        return True
    if lower < 0:
        # A quantity with a sign, such as a mean in a query, has no order of magnitude near 0.
        return math.isfinite(upper - lower)
    # A few hits give an estimate, though their lower limit is far below it.
    is_sampled = result.guarantee is Guarantee.CONFIDENCE
    return upper <= value * _LOOSEST_VALUE and (is_sampled or value / _LOOSEST_VALUE <= lower)


@frozen
class Attempt:
    """What became of one backend's turn at one measure."""

    backend: str
    measure: str
    outcome: str
    """`answered`, `declined`, `unavailable`, `out of budget`, `failed` or `interrupted`."""
    reason: str
    """Why it was chosen, or why it gave no answer."""
    seconds: float = 0.0
    bystander: bool = field(default=False, kw_only=True)
    """The backend is for other questions altogether, so that its refusal tells nothing."""


@frozen(kw_only=True)
class Analysis:
    """Everything that `analyze` found."""

    model_class: str
    comparisons: tuple[Comparison, ...]
    attempts: tuple[Attempt, ...]
    warnings: tuple[str, ...]
    why_unchecked: tuple[str, ...] = ()
    """Why a second opinion that was sought is missing."""
    interrupted: bool = False
    """Ctrl-C cut the work short."""
    is_partial: bool = False
    """It came before some measure was begun."""

    @property
    def results(self) -> tuple[Result, ...]:
        """One result for each backend, top, measure, time and subject."""
        return tuple(result for each in self.comparisons for result in each.results)

    @property
    def checks(self) -> tuple[Result, ...]:
        """The second opinions."""
        return tuple(result for each in self.comparisons for result in each.checks)

    @property
    def agreement(self) -> Agreement:
        """The worst verdict among the comparisons."""
        verdicts = (comparison.agreement for comparison in self.comparisons)
        return max(verdicts, key=list(Agreement).index, default=Agreement.UNCHECKED)

    @property
    def value(self) -> float:
        """The answer, if a single number was asked for and is known, and no backend disagrees."""
        if len(self.comparisons) != 1:
            raise UsageError(f"there are {len(self.comparisons)} answers; read `results`")
        if self.agreement is Agreement.DISAGREE:
            raise UsageError("the backends disagree; read `results`")
        result = best(self.comparisons[0])
        if result.guarantee is Guarantee.TRACES:
            raise UsageError("the answer is a set of traces; read `details` in `results`")
        if result.guarantee is Guarantee.VERDICT and not stands_alone(result):
            raise UsageError("the test ended undecided; read `details` in `results`")
        if result.value is None or not stands_alone(result):
            raise UsageError(
                f"the answer is an interval, from {result.lower:.6g} to {result.upper:.6g}; "
                "read `lower` and `upper` in `results`"
            )
        return result.value

    def to_dict(self) -> dict[str, Any]:
        """The analysis as the JSON values that `--json` prints."""
        return {
            "schema": SCHEMA,
            "agreement": str(self.agreement),
            "warnings": list(self.warnings),
            "results": [
                _judged(result, comparison, as_witness=len(comparison.results) > 1)
                for comparison in self.comparisons
                for result in comparison.results
            ],
            "checks": [
                _judged(result, comparison, as_witness=True)
                for comparison in self.comparisons
                for result in comparison.checks
            ],
            "why_unchecked": list(self.why_unchecked),
            "model_class": self.model_class,
            "attempts": [
                {
                    "backend": attempt.backend,
                    "measure": attempt.measure,
                    "outcome": attempt.outcome,
                    "reason": attempt.reason,
                    "seconds": round(attempt.seconds, 4),
                }
                for attempt in self.attempts
            ],
        }

    def _repr_html_(self) -> str:
        from relframe._drawing.notebook import of_analysis

        return of_analysis(self)


def _judged(result: Result, comparison: Comparison, *, as_witness: bool) -> dict[str, Any]:
    fields = result.to_dict() | {"agreement": str(comparison.agreement)}
    if as_witness:
        fields |= {"own_work": result.own_work or "all", "relies_on": shared_work(result)}
    return fields


def shared_work(result: Result) -> list[str]:
    """What it relies on, apart from its own backend."""
    return [each for each in result.relies_on if each != result.backend]


def _plain(value: object) -> object:
    if isinstance(value, float) and math.isnan(value):
        return None
    if isinstance(value, float):
        return str(value) if math.isinf(value) else float(value)
    return str(value) if isinstance(value, str) else value
