"""Storm, through stormpy, in a child process."""

import importlib.util
import os
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from attrs import evolve

from relframe import Result
from relframe.ir import FaultTree, Feature
from relframe.plugin import Backend, Context, Offer, Question, hookimpl

if TYPE_CHECKING:
    from relframe.modular import ModularSolver


class StormBackend(Backend):
    name = "storm"
    description = "dynamic and phased trees without repair, by the Storm model checker"
    measures = frozenset(("unreliability", "unavailability", "mttf", "phase_failure"))
    features = frozenset(
        (
            *(Feature.PRIORITY, Feature.EXCLUSIVE, Feature.SPARE, Feature.DEMAND_FAILURE),
            *(Feature.RESTRICTION, Feature.DEPENDENCY, Feature.GATE_TARGET, Feature.MASKING),
            *(Feature.COVERAGE, Feature.SUSCEPTIBILITY, Feature.ERLANG, Feature.PHASES),
        )
    )

    guarded = True

    def unavailable(self) -> str | None:
        if importlib.util.find_spec("stormpy") is None:
            return "stormpy is not installed (pip install 'stormpy>=2,<3')"
        return None

    def engine_version(self) -> str:
        from importlib import metadata

        return f"stormpy {metadata.version('stormpy')}"

    def assess(self, model: FaultTree, question: Question, context: Context) -> Offer:
        self._solver(model, question, context)
        return Offer(50, "all rates are constant, and nothing is repaired")

    def solve(self, model: FaultTree, question: Question, context: Context) -> Iterable[Result]:
        results = self._solver(model, question, context).solve()
        return [evolve(each, relies_on=("Storm's solver", *each.relies_on)) for each in results]

    def explain(self, model: FaultTree, question: Question, context: Context) -> Sequence[str]:
        return self._solver(model, question, context).explain()

    def _solver(self, model: FaultTree, question: Question, context: Context) -> "ModularSolver":
        from relframe.modular import ModularSolver
        from relframe_storm._engine import StormEngine

        return ModularSolver(
            model, question, StormEngine(question, context, guarded=self.guarded), context
        )


class UnguardedBackend(StormBackend):
    """Shows that cross-validation finds real faults. It is never for use."""

    name = "storm-unguarded"
    description = "Storm with its unsound symmetry reduction: gives wrong answers"
    guarded = False

    def assess(self, model: FaultTree, question: Question, context: Context) -> Offer:
        super().assess(model, question, context)
        return Offer(100, self.description)

    def solve(self, model: FaultTree, question: Question, context: Context) -> Iterable[Result]:
        context.warn(f"{self.name} is {self.description}")
        return super().solve(model, question, context)


@hookimpl
def relframe_backends() -> list[Backend]:
    return [StormBackend(), *([UnguardedBackend()] if os.environ.get("RELFRAME_UNGUARDED") else [])]
