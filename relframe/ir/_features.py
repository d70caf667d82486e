"""What a tree asks of a solver."""

from collections.abc import Iterator
from enum import StrEnum

from relframe._errors import Location, Problem
from relframe.ir import _laws as laws
from relframe.ir._elements import BasicEvent, Gate, GateKind
from relframe.ir._numbers import all_values
from relframe.ir._spares import spare_ambiguities, spare_modules
from relframe.ir._tree import FaultTree


class Feature(StrEnum):
    """Anything beyond AND, OR, vote and inhibit gates over probabilities and constant rates.

    A backend lists the features that it honours, so it declines any added later.
    """

    NEGATION = "NOT and XOR gates"
    PRIORITY = "priority gates"
    EXCLUSIVE = "exclusive priority gates"
    SPARE = "spare gates"
    DEMAND_FAILURE = "failure on demand"
    RESTRICTION = "SEQ and MUTEX gates"
    DEPENDENCY = "dependencies"
    GATE_TARGET = "dependencies onto gates"
    MASKING = "masking"
    COVERAGE = "imperfect coverage"
    SUSCEPTIBILITY = "events that may be unable to fail"
    HIGH_DORMANCY = "dormancy above 1"
    ERLANG = "Erlang laws"
    WEIBULL = "Weibull laws"
    LOG_NORMAL = "log-normal laws"
    NORMAL = "normal laws"
    UNIFORM = "uniform laws"
    FIXED = "fixed lifetimes"
    MIXTURE = "mixtures of laws"
    REPAIR = "repair"
    GENERAL_REPAIR = "repair times that are not exponential"
    INSPECTION = "inspections"
    GENERAL_INSPECTION = "inspection periods that are not Erlang"
    PHASES = "phases"
    COMMON_CAUSE = "common-cause groups"


_LAW_FEATURES: dict[type, Feature] = {
    laws.Erlang: Feature.ERLANG,
    laws.Weibull: Feature.WEIBULL,
    laws.LogNormal: Feature.LOG_NORMAL,
    laws.Normal: Feature.NORMAL,
    laws.Uniform: Feature.UNIFORM,
    laws.Fixed: Feature.FIXED,
    laws.Mixture: Feature.MIXTURE,
}
_DYNAMIC = frozenset((Feature.PRIORITY, Feature.SPARE, Feature.RESTRICTION, Feature.DEPENDENCY))

Use = tuple[str, Location | None]


def features(tree: FaultTree) -> dict[Feature, Use]:
    """Each feature that the tree uses, with the name and place of its first use."""
    found: dict[Feature, Use] = {}
    for feature, name, where in _uses(tree):
        found.setdefault(feature, (name, where))
    return found


def classify(tree: FaultTree) -> str:
    """The class of the model in words, such as "repairable dynamic fault tree"."""
    used = features(tree).keys()
    words = ["repairable"] if used & {Feature.REPAIR, Feature.INSPECTION} else []
    words.append("dynamic" if used & _DYNAMIC else "static")
    words.append("phased mission" if tree.phases else "fault tree")
    return " ".join(words)


def ambiguities(tree: FaultTree) -> Iterator[Problem]:
    """Well-formed constructs that have no agreed behaviour over time."""
    yield from spare_ambiguities(tree)
    watched = [name for gate in tree.gates if not gate.kind.is_static for name in gate.inputs]
    watched += [dependency.trigger for dependency in tree.dependencies]
    for name in tree.beneath(watched):
        gate = tree.elements[name]
        if isinstance(gate, Gate) and gate.kind.is_negating:
            yield Problem(
                f"the {gate.kind.upper()} gate {name!r} lies under a dynamic gate or a trigger, "
                "where negation has no agreed meaning",
                gate.where,
            )


def _uses(tree: FaultTree) -> Iterator[tuple[Feature, str, Location | None]]:
    for gate in tree.gates:
        for feature in _gate_features(gate):
            yield feature, gate.name, gate.where
    for event in tree.events:
        for feature in _event_features(event):
            yield feature, event.name, event.where
    for module in spare_modules(tree):
        for name in module.members:
            member = tree.elements[name]
            if isinstance(member, BasicEvent) and max(all_values(member.dormancy)) > 1:
                yield Feature.HIGH_DORMANCY, name, member.where
    for dependency in tree.dependencies:
        yield Feature.DEPENDENCY, dependency.name or dependency.trigger, dependency.where
        for target in dependency.targets:
            if isinstance(tree.elements[target], Gate):
                yield Feature.GATE_TARGET, target, dependency.where
    for inspection in tree.inspections:
        name = inspection.name or inspection.targets[0]
        yield Feature.INSPECTION, name, inspection.where
        if not isinstance(inspection.period, laws.Exponential | laws.Erlang):
            yield Feature.GENERAL_INSPECTION, name, inspection.where
    for group in tree.common_causes[:1]:
        yield Feature.COMMON_CAUSE, group.name, group.where
    for phase in tree.phases[:1]:
        yield Feature.PHASES, phase.name, phase.where


def _gate_features(gate: Gate) -> Iterator[Feature]:
    if gate.kind.is_negating:
        yield Feature.NEGATION
    elif gate.kind.is_priority:
        yield Feature.PRIORITY
    elif gate.kind.is_restriction:
        yield Feature.RESTRICTION
    elif gate.kind is GateKind.SPARE:
        yield Feature.SPARE
    if gate.exclusive:
        yield Feature.EXCLUSIVE
    if gate.masking:
        yield Feature.MASKING
    if gate.demand_failure:
        yield Feature.DEMAND_FAILURE


def _event_features(event: BasicEvent) -> Iterator[Feature]:
    if feature := _LAW_FEATURES.get(type(event.law)):
        yield feature
    if event.coverage != 1:
        yield Feature.COVERAGE
    if event.susceptibility != 1:
        yield Feature.SUSCEPTIBILITY
    if event.repair is not None:
        yield Feature.REPAIR
        if not isinstance(event.repair, laws.Exponential):
            yield Feature.GENERAL_REPAIR
