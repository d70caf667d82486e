"""PRISM models, the backend that checks them, and the direct calculation of fault propagation."""

from collections.abc import Iterable

from relframe import Result
from relframe.ir import FaultTree, Feature
from relframe.plugin import Backend, Context, Offer, Question, hookimpl

_PROPAGATION = frozenset(("propagation", "propagation_range", "involvement"))


class DirectBackend(Backend):
    name = "direct"
    description = "fault propagation, exactly, on the tree itself"
    measures = _PROPAGATION
    # Only what lies beneath the top counts, so the scope says what is declined.
    features = frozenset(Feature)

    def assess(self, model: FaultTree, question: Question, context: Context) -> Offer:
        from relframe_prism_export._scope import scope_of

        scope_of(model)
        return Offer(10, "one pass up the tree and one down give every event's share")

    def solve(self, model: FaultTree, question: Question, context: Context) -> Iterable[Result]:
        from relframe_prism_export._direct import solve

        return solve(model, question.measure, context)


@hookimpl
def relframe_backends() -> list[Backend]:
    return [DirectBackend()]
