"""Other gates or events as the top: the same questions for each, within one budget."""

import time
from collections.abc import Callable, Sequence
from typing import Any

from attrs import evolve, fields

from relframe._errors import CannotAnswer, UsageError
from relframe._models import require_valid
from relframe._questions import Options
from relframe._request import with_top
from relframe._results import Analysis, Result
from relframe.ir import FaultTree, Model


def topped(model: Model, top: str | None) -> Model:
    """The model with the top that the user chose, if they chose one."""
    if top is None:
        return model
    if isinstance(model, FaultTree):
        return with_top(model, top)
    from relframe import _automata_requests as automata

    return automata.with_top(model, top)


def only_top(tops: Sequence[str], taker: str) -> str | None:
    """For what cannot take several."""
    if len(tops) > 1:
        raise UsageError(f"{taker} takes one top, not {' and '.join(map(repr, tops))}")
    return tops[0] if tops else None


def for_each_top(
    solve: Callable[..., Analysis], model: Model, tops: Sequence[str], options: Options
) -> Analysis:
    """Join what `solve(top=..., options=...)` finds for each top, or for the model's own.

    If one has no answer, the error carries the answers for the others.
    """
    require_valid(model)
    deadline = time.monotonic() + options.timeout
    # A misspelt name is found before any time is spent.
    names = list(dict.fromkeys(_spelt(model, top) for top in tops)) if tops[1:] else tops
    own = _own_top(model)
    if len(names) < 2:
        top = names[0] if names else None
        return _labelled(solve(top=top, options=options), top or own, top not in (None, own))
    found: list[Analysis] = []
    refusals: list[tuple[str, CannotAnswer]] = []
    for done, top in enumerate(names):
        share = max(deadline - time.monotonic(), 1e-9) / (len(names) - done)
        try:
            if found and found[-1].interrupted:
                raise CannotAnswer("interrupted")
            found.append(_labelled(solve(top=top, options=evolve(options, timeout=share)), top))
        except CannotAnswer as error:
            refusals.append((top, error))
    if not refusals:
        return joined(found)
    failure = type(refusals[0][1])("\n".join(f"for the top {n!r}: {why}" for n, why in refusals))
    failure.attempts = tuple(attempt for _, why in refusals for attempt in why.attempts)
    failure.found = joined(found) if found else None
    raise failure


def joined(analyses: Sequence[Analysis]) -> Analysis:
    """Analyses of one model for different tops, as one."""
    whole: dict[str, Any] = {
        name: tuple(part for each in analyses for part in getattr(each, name))
        for name in _sequences(analyses[-1])
    }
    holders: dict[str, list[str]] = {}
    for each in analyses:
        for warning in each.warnings:
            holders.setdefault(warning, []).extend(repr(r.top) for r in each.results[:1])
    whole["warnings"] = tuple(
        warning if len(tops) == len(analyses) else f"{warning} (for the top {', '.join(tops)})"
        for warning, tops in holders.items()
    )
    return evolve(analyses[-1], **whole)


def _sequences(analysis: Analysis) -> list[str]:
    names = (field.name for field in fields(Analysis))
    return [name for name in names if isinstance(getattr(analysis, name), tuple)]


def _spelt(model: Model, top: str) -> str:
    return getattr(topped(model, top), "top", top)


def _own_top(model: Model) -> str | None:
    if isinstance(model, FaultTree):
        return model.tops[0] if len(model.tops) == 1 else None
    return getattr(model, "top", None)


def _labelled(analysis: Analysis, top: str | None, named: bool = True) -> Analysis:
    def label(results: Sequence[Result]) -> tuple[Result, ...]:
        return tuple(evolve(result, top=top, names_top=named) for result in results)

    comparisons = (
        evolve(each, results=label(each.results), checks=label(each.checks))
        for each in analysis.comparisons
    )
    return evolve(analysis, comparisons=tuple(comparisons))
