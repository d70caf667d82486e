"""Between the events of a fault tree and generators, wherever the two mean the same."""

from collections.abc import Mapping

from attrs import evolve

from relframe._errors import Unsupported
from relframe._limits import MOST_GENERATORS
from relframe.ir._elements import BasicEvent, Gate
from relframe.ir._features import Feature, features
from relframe.ir._laws import Fixed, Law, Mixture, Probability
from relframe.ir._parameters import timed_events
from relframe.ir._tree import FaultTree
from relframe.ir.automata._faults import Fault, FaultKind, FaultModel, Generator, plain

_LAWS = ("ERLANG", "WEIBULL", "LOG_NORMAL", "NORMAL", "UNIFORM", "FIXED", "MIXTURE")
_CARRIED = {Feature[name] for name in (*_LAWS, "NEGATION", "REPAIR", "GENERAL_REPAIR")}


def as_event(generator: Generator, fault: Fault) -> tuple[Law, Law | None] | None:
    """The law and the repair law of an event that is down just while the generator has an active
    fault, or None if there is no such pair."""
    if fault.duration is None:
        return plain(fault.arrival), None
    if fault.kind is FaultKind.TRANSIENT:
        alternates = generator.limit is None and not generator.overlap
    else:
        alternates = fault.pause == fault.arrival and (
            generator.limit == 1 or not generator.overlap
        )
    return (plain(fault.arrival), plain(fault.duration)) if alternates else None


def as_fault_model(
    tree: FaultTree, layers: FaultModel | None = None, driven: Mapping[str, str] | None = None
) -> FaultModel:
    """A static tree as gates over generators. Raises `Unsupported` for any other.

    `driven` gives, for some events, the generator or machine of `layers` that decides them.
    """
    layers, driven = layers or FaultModel(), driven or {}
    for feature, (name, where) in features(tree).items():
        if feature not in _CARRIED:
            raise Unsupported(f"only static trees become automata, not {feature} ({name!r})", where)
    if tree.common_causes or any(timed_events(tree)):
        raise Unsupported("common causes and formulas of time do not become automata", tree.where)
    own = [event for event in tree.events if event.name not in driven]
    if len(own) + len(layers.sources) > MOST_GENERATORS:
        raise Unsupported(f"only {MOST_GENERATORS:,} events can become automata", tree.where)
    faults = [*layers.faults, *(_fault(event) for event in own)]
    if Feature.NEGATION in features(tree) and any(map(_has_set_times, faults)):
        raise Unsupported(
            "NOT and XOR gates over events with a probability or a fixed time do not become "
            "automata, which would see the instants between simultaneous failures",
            tree.where,
        )
    aliases = [
        Gate(name, "or", [source], where=tree.elements[name].where)
        for name, source in driven.items()
        if name != source
    ]
    return evolve(
        layers,
        faults=faults,
        generators=(*layers.generators, *map(_generator, own)),
        gates=(*tree.gates, *aliases),
        top=tree.top,
        mission_time=tree.mission_time,
        measure=tree.measure,
        parameters=tree.parameters,
        description=tree.description,
        warnings=tree.warnings,
        where=tree.where,
    )


def _fault(event: BasicEvent) -> Fault:
    kind = FaultKind.PERMANENT if event.repair is None else FaultKind.TRANSIENT
    name = f"{event.name} fails"
    return Fault(name=name, kind=kind, arrival=event.law, duration=event.repair, where=event.where)


def _generator(event: BasicEvent) -> Generator:
    once = event.repair is None or isinstance(event.law, Probability)
    return Generator(
        name=event.name,
        fault=f"{event.name} fails",
        limit=1 if once else None,
        overlap=False,
        where=event.where,
    )


def _has_set_times(fault: Fault) -> bool:
    whole = [plain(law) for law in (fault.arrival, fault.duration, fault.pause) if law]
    parts = [part for law in whole if isinstance(law, Mixture) for _, part in law.components]
    return any(isinstance(law, Fixed | Probability) for law in (*whole, *parts))
