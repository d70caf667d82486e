"""SCRAM as a backend. Every run of relframe imports this, so the real work is imported late."""

import shutil
from collections.abc import Iterable

from relframe import Result
from relframe.ir import FaultTree
from relframe.plugin import Backend, Context, Offer, Question, hookimpl


class ScramBackend(Backend):
    name = "scram"
    description = "static trees, by SCRAM"
    # It lists no features, so it is given only coherent static trees without repair.
    measures = frozenset(("unreliability", "unavailability"))

    def unavailable(self) -> str | None:
        return None if shutil.which("scram") else "scram is not on the path"

    def assess(self, model: FaultTree, question: Question, context: Context) -> Offer:
        return Offer(80, "the tree is static")

    def solve(self, model: FaultTree, question: Question, context: Context) -> Iterable[Result]:
        from relframe_scram.running import solve

        return [solve(model, question.measure, time, context) for time in question.times]


@hookimpl
def relframe_backends() -> list[Backend]:
    return [ScramBackend()]
