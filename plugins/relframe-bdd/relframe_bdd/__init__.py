"""Static trees by binary decision diagrams, with two engines that share no code."""

import importlib.util
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from relframe import Result
from relframe.ir import FaultTree, Feature
from relframe.plugin import Backend, Context, Offer, Question, Service, hookimpl

if TYPE_CHECKING:
    from relframe_bdd._routes import Route


class NativeBackend(Backend):
    name = "bdd"
    description = "static trees, exactly, by decision diagram"
    measures = frozenset(
        (
            *("unreliability", "unavailability", "steady_unavailability", "mttf", "phase_failure"),
            *("cut_sets", "cut_set_count", "uncertainty", "importance"),
            *("birnbaum", "criticality", "diagnostic", "fussell_vesely", "raw", "rrw"),
        )
    )
    # The route shows whether what is dynamic can affect the top, so that is where it declines.
    features = frozenset(Feature) - {Feature.COMMON_CAUSE}

    def assess(self, model: FaultTree, question: Question, context: Context) -> Offer:
        return self._route(model, question, context).offer

    def solve(self, model: FaultTree, question: Question, context: Context) -> Iterable[Result]:
        return self._route(model, question, context).solve()

    def explain(self, model: FaultTree, question: Question, context: Context) -> Sequence[str]:
        return self._route(model, question, context).explain()

    def _route(self, model: FaultTree, question: Question, context: Context) -> "Route":
        from relframe_bdd._routes import route

        return route(model, question, context)


class PyedaBackend(Backend):
    name = "pyeda"
    description = "small static trees, by a second decision diagram"
    measures = frozenset(("unreliability", "unavailability"))
    features = frozenset(
        (Feature.NEGATION, Feature.MASKING, Feature.ERLANG, Feature.WEIBULL, Feature.LOG_NORMAL)
    )

    def unavailable(self) -> str | None:
        return None if importlib.util.find_spec("pyeda") else "pyeda is not installed"

    def engine_version(self) -> str:
        from importlib import metadata

        return f"pyeda {metadata.version('pyeda')}"

    def assess(self, model: FaultTree, question: Question, context: Context) -> Offer:
        from relframe_bdd._pyeda import require_suitable

        require_suitable(model, question)
        return Offer(70, "the tree is static and small")

    def solve(self, model: FaultTree, question: Question, context: Context) -> Iterable[Result]:
        from relframe_bdd._pyeda import solve

        return solve(model, question, context)


class DiagramService(Service):
    name = "bdd"
    description = "weighs a Boolean circuit"

    def load(self) -> object:
        from relframe_bdd._diagram import of_circuit

        return of_circuit


@hookimpl
def relframe_backends() -> list[Backend]:
    return [NativeBackend(), PyedaBackend()]


@hookimpl
def relframe_services() -> list[Service]:
    return [DiagramService()]
