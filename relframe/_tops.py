"""Other gates or events as the top: the same questions for each, within one budget."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from attrs import evolve, fields

from relframe import _budget
from relframe._comparison import compare
from relframe._errors import CannotAnswer, OutOfBudget, UsageError
from relframe._models import require_valid
from relframe._questions import Options
from relframe._request import with_top
from relframe._results import Analysis, Result
from relframe.ir import FaultTree, Model

# Copying more for the guard, in case it is needed, would slow every large analysis.
_MOST_KEPT_RESULTS = 10_000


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
    """Join what `solve(top=..., options=..., note=...)` finds for each top, or the model's own.

    If one has no answer, the error carries the answers for the others.
    """
    allowance = _budget.Allowance(options)

    def spelt() -> Sequence[str]:
        require_valid(model)
        # A misspelt name is found before any time is spent.
        return list(dict.fromkeys(_spelt(model, top) for top in tops)) if tops[1:] else tops

    names = _budget.within(options, spelt, "validating the model")
    own = _own_top(model)
    if len(names) < 2:
        top = names[0] if names else None
        label = partial(_labelled, top=top or own, named=top not in (None, own))
        return _solved(solve, top, allowance.rest(), label)
    found: list[Analysis] = []
    refusals: list[tuple[str, CannotAnswer]] = []
    for done, top in enumerate(names):
        label = partial(_labelled, top=top, named=True)
        try:
            if found and found[-1].interrupted:
                raise CannotAnswer("interrupted")
            found.append(_solved(solve, top, allowance.share(len(names) - done), label))
        except CannotAnswer as error:
            refusals.append((top, error))
            found += filter(None, [error.found])
    if not refusals:
        return joined(found)
    failure = type(refusals[0][1])("\n".join(f"for the top {n!r}: {why}" for n, why in refusals))
    failure.attempts = tuple(attempt for _, why in refusals for attempt in why.attempts)
    failure.found = joined(found) if found else None
    raise failure


def _solved(
    solve: Callable[..., Analysis],
    top: str | None,
    options: Options,
    label: Callable[[Analysis], Analysis],
) -> Analysis:
    """If the budget runs out, what each backend had answered until then is not lost."""
    turns: list[Callable[[], Analysis]] = []

    def note(turn: Callable[[], Analysis], size: int) -> None:
        turns.append(turn)
        if size <= _MOST_KEPT_RESULTS:
            _budget.keep(Analysis, lambda: label(turn()))

    try:
        return label(solve(top=top, options=options, note=note))
    except OutOfBudget as error:
        error.found = pieced([label(turn()) for turn in turns]) if turns else None
        raise


def pieced(turns: Sequence[Analysis]) -> Analysis:
    """One analysis from the turns that backends had finished."""
    results = {
        (r.top, r.measure, r.time, r.subject, r.backend): r for each in turns for r in each.results
    }
    return evolve(
        turns[-1],
        comparisons=tuple(compare(results.values())),
        attempts=tuple(dict.fromkeys(attempt for each in turns for attempt in each.attempts)),
        warnings=tuple(dict.fromkeys(warning for each in turns for warning in each.warnings)),
    )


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


def _labelled(analysis: Analysis, top: str | None, named: bool) -> Analysis:
    def label(results: Sequence[Result]) -> tuple[Result, ...]:
        return tuple(evolve(result, top=top, names_top=named) for result in results)

    comparisons = (
        evolve(each, results=label(each.results), checks=label(each.checks))
        for each in analysis.comparisons
    )
    return evolve(analysis, comparisons=tuple(comparisons))
