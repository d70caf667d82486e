"""Picks the way to answer each question."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from relframe import Result, Unsupported, ir
from relframe.plugin import Context, Offer, Question
from relframe_bdd._logic import Logic

_STATIC = "the order of failures does not matter"


class Route(NamedTuple):
    offer: Offer
    solve: Callable[[], Iterable[Result]]
    explain: Callable[[], Sequence[str]]


def route(tree: ir.FaultTree, question: Question, context: Context) -> Route:
    """Raises `Unsupported` if there is none. It does none of the work yet."""
    measure = question.measure
    if measure in ("steady_unavailability", "mttf", "phase_failure"):
        return _modular(tree, question, context)
    plain = measure in ("unavailability", "unreliability")
    try:
        key = ("bdd logic", id(tree), plain)
        logic = context.keep(key, lambda: Logic(tree, fold=plain))
    except Unsupported as refusal:
        if plain:
            return _modular(tree, question, context)
        if measure.startswith("cut_set"):
            hint = "cut sets are for static trees, and failure_sequences for dynamic ones"
            raise Unsupported(f"{refusal}; {hint}") from None
        return _repeated(tree, question, context)
    if measure == "unreliability" and logic.recovers:
        return _modular(tree, question, context)
    return Route(
        Offer(10, _STATIC, decisive=True),
        lambda: _static(logic, question, context),
        lambda: _plan(logic, context),
    )


def _static(logic: Logic, question: Question, context: Context) -> Iterable[Result]:
    if question.measure in ("unavailability", "unreliability"):
        from relframe_bdd._probability import probabilities

        return probabilities(logic, question, context)
    if question.measure.startswith("cut_set"):
        from relframe_bdd._cut_sets import count, listing

        return (listing if question.measure == "cut_sets" else count)(logic, question, context)
    if question.measure == "uncertainty":
        from relframe_bdd._uncertainty import uncertainty

        return uncertainty(logic.tree, logic, question, context)
    from relframe_bdd._importance import importance

    return importance(logic, question, context)


def _plan(logic: Logic, context: Context) -> list[str]:
    pieces, _ = logic.pieces(context)
    largest = max(len(part.leaves) for part in pieces)
    return [
        "Simplify the static tree, and build a decision diagram for each independent part "
        f"(parts: {len(pieces):,}; variables in the largest: {largest:,})."
    ]


def _modular(tree: ir.FaultTree, question: Question, context: Context) -> Route:
    from relframe.modular import ModularSolver

    solver = ModularSolver(tree, question, None, context)
    return Route(Offer(10, _STATIC), solver.solve, solver.explain)


def _repeated(tree: ir.FaultTree, question: Question, context: Context) -> Route:
    """What is not static is solved again and again, with the Markov engine for its modules."""
    from relframe_bdd import _variants

    def solve() -> Iterable[Result]:
        if question.measure != "uncertainty":
            return _variants.importance(tree, question, context)
        from relframe_bdd._uncertainty import uncertainty

        return uncertainty(tree, None, question, context)

    solver = _variants.solver(tree, question.times, context)
    return Route(Offer(20, "the tree is solved once for each variant"), solve, solver.explain)
