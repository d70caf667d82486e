"""relframe's own exact solver for dynamic, repairable and phased trees."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from relframe import Result
from relframe.ir import AutomataModel, FaultTree, Feature, Model
from relframe.plugin import Backend, Context, Offer, Question, Service, hookimpl

if TYPE_CHECKING:
    from relframe.modular import ModularSolver


class MarkovBackend(Backend):
    name = "markov"
    description = "dynamic, repairable and phased trees, exactly, module by module"
    models = (FaultTree, AutomataModel)
    measures = frozenset(
        (
            *("unreliability", "unavailability", "steady_unavailability", "mttf"),
            *("phase_failure", "failure_sequences"),
        )
    )
    # General laws are fine in the static top, so it is the plan that declines them.
    features = frozenset(Feature)

    def assess(self, model: Model, question: Question, context: Context) -> Offer:
        if isinstance(model, AutomataModel):
            from relframe_markov import _generators

            return _generators.assess(model, question)
        if question.measure == "failure_sequences":
            from relframe_markov._sequences import require_suitable

            require_suitable(model)
            return Offer(20, "it follows failures one by one")
        if self._solver(model, question, context).modules:
            return Offer(20, "the order of failures or repairs matters")
        return Offer(20, "the tree is static", same_as="bdd")

    def solve(self, model: Model, question: Question, context: Context) -> Iterable[Result]:
        if isinstance(model, AutomataModel):
            from relframe_markov import _generators

            return _generators.solve(model, question, context)
        if question.measure == "failure_sequences":
            from relframe_markov._sequences import solve

            return solve(model, question, context)
        return self._solver(model, question, context).solve()

    def explain(self, model: Model, question: Question, context: Context) -> Sequence[str]:
        if isinstance(model, AutomataModel) or question.measure == "failure_sequences":
            return ()
        return self._solver(model, question, context).explain()

    def _solver(self, model: FaultTree, question: Question, context: Context) -> "ModularSolver":
        from relframe.modular import ModularSolver
        from relframe_markov._engine import MarkovEngine

        return ModularSolver(model, question, MarkovEngine(context), context)


class ChainService(Service):
    name = "markov-chain"
    description = "solves a Markov chain that is given state by state"

    def load(self) -> object:
        from relframe_markov._explicit import ExplicitChain

        return ExplicitChain


class EngineService(Service):
    name = "markov-engine"
    description = "a module engine for `ModularSolver`"

    def load(self) -> object:
        from relframe_markov._engine import MarkovEngine

        return MarkovEngine


@hookimpl
def relframe_backends() -> list[Backend]:
    return [MarkovBackend()]


@hookimpl
def relframe_services() -> list[Service]:
    return [ChainService(), EngineService()]
