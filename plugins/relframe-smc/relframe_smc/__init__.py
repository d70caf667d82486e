"""Statistical model checking: estimates with confidence intervals, from simulated runs."""

from collections.abc import Iterable

from relframe import Result
from relframe.ir import AutomataModel, FaultTree, Feature, Model
from relframe.plugin import Backend, Context, Offer, Question, hookimpl


class SimulationBackend(Backend):
    name = "smc"
    description = "any tree or network of automata, by simulation; rare failures of trees too"
    models = (FaultTree, AutomataModel)
    measures = frozenset(
        (
            "unreliability",
            "unavailability",
            "steady_unavailability",
            "mttf",
            "phase_failure",
            "propagation",
            "involvement",
            "query",
        )
    )
    features = frozenset(Feature)
    samples = True

    def assess(self, model: Model, question: Question, context: Context) -> Offer:
        if isinstance(model, AutomataModel):
            from relframe_smc import automata

            return automata.assess(model, question)
        from relframe_smc import trees

        trees.assess(model, question)
        return Offer(90, "simulation gives an estimate")

    def solve(self, model: Model, question: Question, context: Context) -> Iterable[Result]:
        if isinstance(model, AutomataModel):
            from relframe_smc import automata

            return automata.solve(model, question, context)
        from relframe_smc import trees

        return trees.solve(model, question, context)


@hookimpl
def relframe_backends() -> list[Backend]:
    return [SimulationBackend()]
