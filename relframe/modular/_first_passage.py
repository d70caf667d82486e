"""Plans for "has the top ever been down" where the top can also recover.

With repair or negation that is not the state at the end, so only an OR can be split: it has been
down if any of its inputs has.
"""

from collections.abc import Iterable

from attrs import evolve

from relframe.ir import BasicEvent, FaultTree, Gate, GateKind, Probability
from relframe.ir._relevance import causes, influences, restricted
from relframe.ir._spares import waiting
from relframe.modular._clusters import Partition
from relframe.modular._engine import Module
from relframe.modular._identity import module_of
from relframe.modular._independence import with_only_top
from relframe.modular._rewrites import NEVER, fresh_name, repairable


def unsteady(tree: FaultTree) -> set[str]:
    """The events through which a top can recover: repairable ones, and timed ones if negated."""
    negated = influences(tree, (gate.name for gate in tree.gates if gate.kind.is_negating))
    timed = (event.name for event in tree.events if not isinstance(event.law, Probability))
    return repairable(tree) | negated.intersection(timed)


def split_off(tree: FaultTree, recovering: set[str]) -> tuple[FaultTree, list[Module]] | None:
    """A tree that never recovers, with an event in place of each first-passage module.

    None if the phases have different tops.
    """
    if len(set(tree.phase_tops)) > 1:
        return None
    terms, joints = _terms(tree)
    partition = Partition()
    for node, reasons in causes(tree).items():
        if node not in joints:
            partition.join([repr(each) for each in (node, *reasons)])
    for dependency in tree.dependencies:
        partition.join([repr(name) for name in dependency.targets])
    loose = {partition.leader(repr(name)) for name in recovering}
    groups: dict[str, list[str]] = {}
    for term in terms:
        groups.setdefault(partition.leader(repr(term)), []).append(term)
    members: dict[str, list[str]] = {}
    for name in tree.elements:
        if name not in joints:
            members.setdefault(partition.leader(repr(name)), []).append(name)
    modules = []
    for leader in filter(loose.__contains__, groups):
        module = module_of(part := _under_or(tree, members[leader], groups[leader]), part.tops, {})
        modules.append(module._replace(key=(module.key, "first passage"), first_passage=True))
    steady = [leader for leader in groups if leader not in loose]
    rest = restricted(tree, {name for leader in steady for name in members[leader]})
    outputs = [module.outputs[0] for module in modules]
    inputs = [*outputs, *(term for leader in steady for term in groups[leader])]
    top = fresh_name("any of the parts", tree.elements)
    rest = evolve(
        rest,
        gates=[*rest.gates, Gate(top, GateKind.OR, inputs)],
        events=[*rest.events, *(BasicEvent(name, NEVER) for name in outputs)],
    )
    return with_only_top(rest, top), modules


def _terms(tree: FaultTree) -> tuple[list[str], set[str]]:
    """The top as an OR of terms, and the OR gates that this dissolves."""
    needed = {name for each in tree.dependencies for name in (each.trigger, *each.targets)}
    needed |= waiting(tree)
    joints: set[str] = set()
    terms = dict.fromkeys(tree.tops)
    for gate in reversed(tree.bottom_up):
        plain = gate.kind is GateKind.OR and not gate.masking and gate.name not in needed
        if gate.name in terms and plain and all(p.name in joints for p in tree.parents[gate.name]):
            joints.add(gate.name)
            del terms[gate.name]
            terms.update(dict.fromkeys(gate.inputs))
    return list(terms), joints


def _under_or(tree: FaultTree, members: Iterable[str], terms: list[str]) -> FaultTree:
    part = restricted(tree, set(members))
    if len(terms) == 1:
        return with_only_top(part, terms[0])
    top = fresh_name(f"{terms[0]} and {len(terms) - 1} more", tree.elements)
    return with_only_top(evolve(part, gates=[*part.gates, Gate(top, GateKind.OR, terms)]), top)
