"""Reliability analysis with engines that check each other."""

import importlib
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
    from relframe._drawing.charts import plot
    from relframe._report.building import Report, report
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
    "Report",
    "Result",
    "Study",
    "Unsupported",
    "UsageError",
    "Variant",
    "analyze",
    "compare",
    "export",
    "load",
    "plot",
    "report",
    "sweep",
]

# Most runs need none of these, and every run pays for what is imported here.
_LAZY = {
    **dict.fromkeys(("compare", "sweep"), "_studies"),
    **dict.fromkeys(("Change", "Study", "Variant"), "_study_results"),
    **dict.fromkeys(("Report", "report"), "_report.building"),
    "plot": "_drawing.charts",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _LAZY:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"relframe.{_LAZY[name]}"), name)
