"""Reliability analysis with engines that check each other."""

from typing import TYPE_CHECKING

from relframe._analysis import analyze
from relframe._errors import (
    CannotAnswer,
    Location,
    ModelError,
    OutOfBudget,
    Problem,
    RelframeError,
    Unsupported,
    UsageError,
)
from relframe._models import export, load
from relframe._questions import Options
from relframe._registry import Registry
from relframe._results import Agreement, Analysis, Attempt, Comparison, Guarantee, Result

if TYPE_CHECKING:
    from relframe._studies import compare, sweep
    from relframe._study_results import Change, Study, Variant

__version__ = "0.1.0"
__all__ = [
    "Agreement",
    "Analysis",
    "Attempt",
    "CannotAnswer",
    "Change",
    "Comparison",
    "Guarantee",
    "Location",
    "ModelError",
    "Options",
    "OutOfBudget",
    "Problem",
    "Registry",
    "RelframeError",
    "Result",
    "Study",
    "Unsupported",
    "UsageError",
    "Variant",
    "analyze",
    "compare",
    "export",
    "load",
    "sweep",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        # Most runs make no study, and every run pays for what is imported here.
        if name in ("compare", "sweep"):
            from relframe import _studies

            return getattr(_studies, name)
        if name in ("Change", "Study", "Variant"):
            from relframe import _study_results

            return getattr(_study_results, name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
