"""Asks a report's questions within one budget, and keeps why any went unanswered."""

import time
from collections.abc import Sequence
from functools import partial

from attrs import evolve, frozen

from relframe import _wording as wording
from relframe._analysis import analyze_in, as_names
from relframe._comparison import compare
from relframe._context import Workspace
from relframe._errors import CannotAnswer, OutOfBudget
from relframe._questions import LISTINGS, Options
from relframe._registry import Registry
from relframe._results import Analysis
from relframe._tops import for_each_top
from relframe.ir import Model

# Shares of the whole timeout. No section may starve those that follow it.
_ANSWER, _WITNESSES, _SECTION = 0.5, 0.05, 0.1
_MODEST_RUNS = 50_000


@frozen
class Finding:
    analysis: Analysis | None = None
    refusal: str = ""
    out_of_budget: bool = False
    notes: Sequence[str] = ()
    """The warnings that concern this finding alone."""


class Inquiry:
    def __init__(
        self,
        model: Model,
        top: str | None,
        backends: Sequence[str],
        options: Options,
        plugins: Registry,
        workspace: Workspace,
    ) -> None:
        """`backends` is empty if the user chose none."""
        self.options, self.plugins = options, plugins
        self.analyses: list[Analysis] = []
        """All that the report shows."""
        self.warnings = list(model.warnings)
        self.interrupted = False
        self._model, self._top, self._backends, self._workspace = model, top, backends, workspace
        self._deadline = time.monotonic() + options.timeout

    def seconds(self, share: float) -> float:
        """That share of the whole timeout, or what is left of it."""
        left = 0.0 if self.interrupted else self._deadline - time.monotonic()
        return max(0.0, min(share * self.options.timeout, left))

    def answer(
        self, measures: Sequence[str], times: Sequence[float], queries: Sequence[str], chosen: bool
    ) -> Finding:
        """The leading answer. Unless it is for the `chosen` backends, all others check it."""
        backends = self._backends if chosen else []
        by_all = not backends and self.options.check is not False
        options = evolve(self.options, check=False) if by_all else None
        found = self._ask(measures, times, backends or ["auto"], _ANSWER, queries, options)
        if found.analysis and by_all:
            # `auto` samples only when no other backend can answer, and so none can check.
            results = found.analysis.results
            sampled = {result.measure for result in results if result.runs}
            checkable = list(dict.fromkeys(r.measure for r in results if r.measure not in sampled))
            timed = any(r.time is not None for r in results if r.measure in checkable)
            if checkable:
                second = self._ask(checkable, times if timed else (), ["all"], _WITNESSES).analysis
                found = Finding(_merged(found.analysis, second)) if second else found
        return self._kept(found)

    def section(self, measures: Sequence[str], times: Sequence[float], *, named: bool) -> Finding:
        """A measure that the user has not `named` goes to `auto` if their backends decline it."""
        share = _ANSWER / 2 if named else _SECTION
        options = modest(self.options) if len(times) > 1 else None
        found = self._ask(measures, times, self._backends or ["auto"], share, options=options)
        declined = found.analysis is None and not found.out_of_budget
        if declined and self._backends and not named:
            found = self._ask(measures, times, ["auto"], share, options=options)
        if found.analysis and self.analyses and not named:
            notes = [each for each in found.analysis.warnings if each not in self.warnings]
            found = evolve(found, notes=notes)
        return self._kept(found)

    def _kept(self, found: Finding) -> Finding:
        if found.analysis:
            self.analyses.append(found.analysis)
            general = (each for each in found.analysis.warnings if each not in found.notes)
            self.warnings = list(dict.fromkeys([*self.warnings, *general]))
        return found

    def _ask(
        self,
        measures: Sequence[str],
        times: Sequence[float],
        backends: Sequence[str],
        share: float,
        queries: Sequence[str] = (),
        options: Options | None = None,
    ) -> Finding:
        if not (seconds := self.seconds(share)):
            why = "the run was interrupted" if self.interrupted else "no time was left for it"
            return Finding(None, why + " (raise --timeout)" * (not self.interrupted), True)
        options = evolve(options or self.options, timeout=seconds)
        if not set(measures).intersection(LISTINGS):
            options = evolve(options, limit=None, cutoff=None)
        try:
            solve = partial(
                analyze_in,
                self._workspace,
                self._model,
                measures=measures,
                times=times,
                queries=queries,
                backends=backends,
                plugins=self.plugins,
            )
            analysis = for_each_top(solve, self._model, as_names(self._top), options)
        except CannotAnswer as error:
            return Finding(None, wording.refusal(error), isinstance(error, OutOfBudget))
        self.interrupted |= analysis.interrupted
        return Finding(analysis) if analysis.comparisons else Finding(None, "it was interrupted")


def modest(options: Options) -> Options:
    """Unless the user says how much to sample, a picture gets as much as the eye needs."""
    return options if options.runs or options.rel_error else evolve(options, runs=_MODEST_RUNS)


def _merged(first: Analysis, witnesses: Analysis) -> Analysis:
    """The first answer, which had the larger budget, beside those of the other backends."""
    own = {(result.measure, result.backend) for result in first.results}
    others = [r for r in witnesses.results if (r.measure, r.backend) not in own]
    answered = [each for each in first.attempts if each.outcome in ("answered", "interrupted")]
    tried = {(each.measure, each.backend) for each in answered}
    doubts = [f"in the cross-check: {w}" for w in witnesses.warnings if w not in first.warnings]
    return evolve(
        first,
        comparisons=tuple(compare([*first.results, *others])),
        attempts=(
            *answered,
            *(each for each in witnesses.attempts if (each.measure, each.backend) not in tried),
        ),
        warnings=(*first.warnings, *doubts),
    )
