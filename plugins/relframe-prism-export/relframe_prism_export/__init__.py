"""PRISM models, the backend that checks them, and the direct calculation of fault propagation."""

from collections.abc import Callable, Iterable, Mapping

from attrs import evolve

from relframe import Result, Unsupported
from relframe.ir import FaultTree, Feature, features
from relframe.plugin import Backend, Context, Exporter, Offer, Question, hookimpl

PROPAGATION = frozenset(("propagation", "propagation_range", "involvement"))

# What this plugin can honour, or else decline by name where it bears on the top. They are listed
# so that a feature which is added later is declined.
_KNOWN = frozenset(
    Feature[name]
    for names in (
        "NEGATION PRIORITY EXCLUSIVE SPARE DEMAND_FAILURE RESTRICTION DEPENDENCY GATE_TARGET",
        "MASKING COVERAGE SUSCEPTIBILITY HIGH_DORMANCY REPAIR GENERAL_REPAIR INSPECTION PHASES",
        "GENERAL_INSPECTION ERLANG WEIBULL LOG_NORMAL NORMAL UNIFORM FIXED MIXTURE",
    )
    for name in names.split()
)


class DirectBackend(Backend):
    name = "direct"
    description = "fault propagation, exactly, on the tree itself"
    measures = PROPAGATION
    features = _KNOWN

    def assess(self, model: FaultTree, question: Question, context: Context) -> Offer:
        from relframe_prism_export._scope import scope_of

        scope_of(model)
        return Offer(10, "one pass up the tree and one down give every event's share")

    def solve(self, model: FaultTree, question: Question, context: Context) -> Iterable[Result]:
        from relframe_prism_export._direct import solve

        return solve(model, question.measure, context)


class PrismBackend(Backend):
    name = "prism"
    description = "the PRISM export, checked by PRISM if it is on the path and else by Storm"
    measures = PROPAGATION | {"unreliability", "unavailability", "steady_unavailability", "mttf"}
    features = _KNOWN

    def unavailable(self) -> str | None:
        from importlib.util import find_spec
        from shutil import which

        if find_spec("stormpy") or which("prism"):
            return None
        return "it needs PRISM on the path, or stormpy"

    def engine_version(self) -> str | None:
        from importlib import metadata
        from importlib.util import find_spec

        from relframe_prism_export._checkers import installed_prism

        if name := installed_prism():
            return name
        return f"stormpy {metadata.version('stormpy')}" if find_spec("stormpy") else None

    def assess(self, model: FaultTree, question: Question, context: Context) -> Offer:
        # This stays light, since `auto` asks every backend. What needs the text comes later.
        if question.measure in PROPAGATION:
            from relframe_prism_export._scope import scope_of

            scope_of(model)
        else:
            from relframe_prism_export._layout import Layout

            Layout(model)
        return Offer(80, "the whole tree as one PRISM model")

    def solve(self, model: FaultTree, question: Question, context: Context) -> Iterable[Result]:
        from relframe_prism_export._backend import solve
        from relframe_prism_export._checkers import Prism, checker

        shared = () if isinstance(checker(context), Prism) else ("Storm's solver",)
        return [evolve(each, relies_on=shared) for each in solve(model, question, context)]


class PrismExporter(Exporter):
    extension = ".prism"

    def __init__(self, name: str, description: str) -> None:
        self.name = name
        self.description = description

    def export(self, model: FaultTree, warn: Callable[[str], None]) -> Mapping[str, str]:
        from relframe_prism_export._exporter import WRITERS

        for feature, (name, where) in features(model).items():
            if feature not in _KNOWN:
                raise Unsupported(f"the PRISM export has no {feature} ({name!r})", where)
        text, properties = WRITERS[self.name](model, warn)
        return {self.extension: text, ".props": properties}


@hookimpl
def relframe_backends() -> list[Backend]:
    return [DirectBackend(), PrismBackend()]


@hookimpl
def relframe_exporters() -> list[Exporter]:
    return [
        PrismExporter("prism", "a CTMC, or fault propagation as a DTMC if no event takes time"),
        PrismExporter("prism-mdp", "fault propagation as an MDP, with its routes left open"),
        PrismExporter("prism-system", "the failure of the system, also if no event takes time"),
    ]
