"""What can be asked of a model, and with which options."""

import math
from collections.abc import Iterable
from enum import Enum
from numbers import Real
from typing import TYPE_CHECKING

from attrs import field, frozen

from relframe._errors import UsageError

if TYPE_CHECKING:
    from relframe.ir.automata import Query


class Timing(Enum):
    """Whether a measure is taken at a time."""

    AT_TIMES = "at times"
    OVER_TIME = "over all time"
    TIMELESS = "without time"


IMPORTANCE = ("birnbaum", "criticality", "diagnostic", "fussell_vesely", "raw", "rrw")
LISTINGS = ("cut_sets", "failure_sequences")
_USUALLY_LISTED, _MOST_LISTED = 20, 100_000
MEASURES = {
    "unreliability": Timing.AT_TIMES,
    "unavailability": Timing.AT_TIMES,
    "steady_unavailability": Timing.OVER_TIME,
    "mttf": Timing.OVER_TIME,
    "phase_failure": Timing.OVER_TIME,
    "propagation": Timing.TIMELESS,
    "propagation_range": Timing.TIMELESS,
    "involvement": Timing.TIMELESS,
    **dict.fromkeys(("cut_set_count", *LISTINGS, "uncertainty"), Timing.AT_TIMES),
    **dict.fromkeys(("importance", *IMPORTANCE), Timing.AT_TIMES),
    "query": Timing.TIMELESS,
}
# Backends see only the name on the right. Results carry the name that the user asked for.
SYNONYMS = {"probability": "unavailability"}


def _times(times: Iterable[float]) -> tuple[float, ...]:
    return tuple(sorted(set(map(float, times))))


@frozen
class Question:
    """One measure, at distinct and ascending times if it takes any."""

    measure: str
    times: tuple[float, ...] = field(default=(), converter=_times)
    query: "Query | None" = field(default=None, kw_only=True)
    """For the measure `query`: what is asked of a network of automata."""


@frozen(kw_only=True)
class Options:
    """Budgets and sampling settings. Sampling settings have no effect on an exact backend."""

    timeout: float = 300.0
    """Seconds for the whole analysis."""
    memory: float = 4096.0
    """Megabytes for the whole analysis."""
    jobs: int | None = None
    """Local cores. The default is all of them."""
    scheduler: str | None = None
    """The address of a Dask scheduler."""
    seed: int | None = None
    confidence: float = 0.95
    rel_error: float | None = None
    """Sample until the half-width of the interval is this share of the estimate."""
    runs: int | None = None
    """Sample exactly this many runs."""
    limit: int | None = None
    """List at most this many cut sets or failure sequences."""
    cutoff: float | None = None
    """List only those with at least this probability."""
    progress: bool = False
    """Show a progress bar on standard error."""
    check: bool | None = None
    """Seek a second opinion. By default, only for answers whose error is just estimated."""

    @property
    def most_listed(self) -> int:
        """The limit in force: by default 20, or 100,000 with a cut-off."""
        return self.limit or (_USUALLY_LISTED if self.cutoff is None else _MOST_LISTED)

    def __attrs_post_init__(self) -> None:
        for name in ("jobs", "seed", "runs", "limit"):
            if (value := getattr(self, name)) is not None:
                if not isinstance(value, Real) or value % 1:
                    raise UsageError(f"{name} must be a whole number, not {value!r}")
                object.__setattr__(self, name, math.floor(value))
        rules = (
            ("timeout", self.timeout > 0, "above 0"),
            ("memory", 0 < self.memory < math.inf, "finite and above 0"),
            ("jobs", self.jobs is None or self.jobs >= 1, "at least 1"),
            ("seed", self.seed is None or 0 <= self.seed < 2**64, "from 0 to 2^64 - 1"),
            ("confidence", 0 < self.confidence < 1, "between 0 and 1, such as 0.95"),
            ("rel_error", self.rel_error is None or 0 < self.rel_error < 1, "between 0 and 1"),
            ("runs", self.runs is None or self.runs >= 1, "at least 1"),
            ("limit", self.limit is None or self.limit >= 1, "at least 1"),
            ("cutoff", self.cutoff is None or 0 <= self.cutoff <= 1, "between 0 and 1"),
        )
        for name, holds, rule in rules:
            if not holds:
                raise UsageError(f"{name} must be {rule}, not {getattr(self, name)!r}")
