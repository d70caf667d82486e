"""Gives each spare without `dorm` the dormancy that its gate's keyword implies."""

from collections.abc import Callable, Collection, Mapping

from attrs import evolve

from relframe._errors import Location, ModelError, Problem
from relframe.ir import BasicEvent, FaultTree, Gate, GateKind, spare_modules

_IMPLIED = {"csp": 0.0, "hsp": 1.0}


def with_implied_dormancy(
    tree: FaultTree,
    keywords: Mapping[str, str],
    stated: Collection[str],
    warn: Callable[[str, str, Location | None], None],
) -> FaultTree:
    """`keywords` has the word that each spare gate was written with."""
    governors = _governors(tree, keywords)
    faults = []
    events = []
    for event in tree.events:
        words = governors.get(event.name, set())
        implied = {_IMPLIED.get(word, 1.0) for word in words}
        if event.name in stated:
            if any(word in _IMPLIED and _IMPLIED[word] != event.dormancy for word in words):
                message = "dorm contradicts the csp or hsp gate above, and dorm holds"
                warn(message, event.name, event.where)
        elif len(implied) > 1:
            message = f"{event.name!r} is a spare of {' and '.join(sorted(words))} gates; give dorm"
            faults.append(Problem(message, event.where))
        elif implied:
            if words - _IMPLIED.keys():
                message = "a warm spare without dorm is read as hot (DFTCalc reads it as cold)"
                warn(message, event.name, event.where)
            event = evolve(event, dormancy=implied.pop())
        events.append(event)
    if faults:
        raise ModelError(faults)
    return evolve(tree, events=events)


def _governors(tree: FaultTree, keywords: Mapping[str, str]) -> dict[str, set[str]]:
    """For each event that can be dormant, the keywords of the nearest gates it waits for."""
    module_of = {name: module for module in spare_modules(tree) for name in module.members}
    waits_for: dict[tuple[str, ...], set[str]] = {}
    for gate in reversed(tree.bottom_up):
        if gate.kind is GateKind.SPARE:
            outer = module_of.get(gate.name)
            for position, name in enumerate(gate.inputs):
                if module := module_of.get(name):
                    # A primary is dormant only while the gate above it is.
                    inherited = waits_for.get(outer.roots, set()) if outer else set()
                    words = {keywords[gate.name]} if position else inherited
                    waits_for.setdefault(module.roots, set()).update(words)
    return {
        name: waits_for.get(module.roots, set())
        for name, module in module_of.items()
        if isinstance(tree.elements[name], BasicEvent)
        and not _is_primary(tree, module.roots, module_of)
    }


def _is_primary(tree: FaultTree, roots: tuple[str, ...], dormant: Collection[str]) -> bool:
    """Whether a gate that is active from the start begins on this module."""

    def starts_on(gate: Gate, root: str) -> bool:
        return gate.kind is GateKind.SPARE and gate.inputs[0] == root and gate.name not in dormant

    return any(starts_on(gate, root) for root in roots for gate in tree.parents[root])
