"""Reliability analysis with engines that check each other."""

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

__version__ = "0.1.0"
__all__ = [
    "Agreement",
    "Analysis",
    "Attempt",
    "CannotAnswer",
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
    "Unsupported",
    "UsageError",
    "analyze",
    "export",
    "load",
]
