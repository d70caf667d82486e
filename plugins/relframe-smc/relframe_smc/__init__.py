"""Statistical model checking: estimates with confidence intervals, from simulated runs."""

from collections.abc import Iterable

from relframe import Result
from relframe.ir import Feature, Model
from relframe.plugin import Backend, Context, Offer, Question, hookimpl


class SimulationBackend(Backend):
    name = "smc"
    description = "any tree, by simulation, with importance sampling for rare failures"
    measures = frozenset(
        (
            "unreliability",
            "unavailability",
            "steady_unavailability",
            "mttf",
            "phase_failure",
            "propagation",
            "involvement",
        )
    )
    features = frozenset(Feature)
    samples = True

    def assess(self, model: Model, question: Question, context: Context) -> Offer:
        from relframe_smc import trees

        trees.assess(model, question)
        return Offer(90, "simulation gives an estimate")

    def solve(self, model: Model, question: Question, context: Context) -> Iterable[Result]:
        from relframe_smc import trees

        return trees.solve(model, question, context)


@hookimpl
def relframe_backends() -> list[Backend]:
    return [SimulationBackend()]
