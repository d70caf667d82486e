"""Splits a tree into its static top and the clusters of elements that need an engine."""

from collections.abc import Collection, Iterable, Sequence

from attrs import evolve

from relframe.ir import BasicEvent, FaultTree, Gate, GateKind
from relframe.ir._relevance import Node, causes, reachable
from relframe.ir._spares import waiting
from relframe.modular._laws import has_closed_form
from relframe.modular._rewrites import fresh_name, repairable


def watched(tree: FaultTree, given: Iterable[str] = ()) -> set[str]:
    """The elements for which it matters when they fail, and not only whether they have.

    A dependency onto any other element is an OR gate in disguise. `given` count as watched.
    """
    repaired = repairable(tree)
    fresh = [*given, *(n for gate in tree.gates if not gate.kind.is_static for n in gate.inputs)]
    asleep = waiting(tree)
    fresh += sorted(asleep)
    # Were the static top to read such a trigger, that would wake its module.
    fresh += [n for each in tree.dependencies if each.trigger in asleep for n in each.targets]
    fresh += [name for inspection in tree.inspections for name in inspection.targets]
    fresh += [event.name for event in tree.events if not has_closed_form(event)]
    needs: dict[str, list[str]] = {}
    for each in tree.dependencies:
        for target in each.targets:
            element = tree.elements[target]
            if isinstance(element, Gate) and element.masking and not element.kind.is_static:
                fresh.append(target)
            # One toss for all targets cannot be split between a module and the static top.
            needs.setdefault(target, []).append(each.trigger)
            needs[target] += each.targets[:1] if each.probability != 1 else ()
        needs[each.targets[0]] += each.targets if each.probability != 1 else ()
    if repaired:
        # A target can stay down after its trigger has recovered, which no OR gate does.
        unsteady = _above(tree, repaired)
        for each in tree.dependencies:
            fresh += each.targets if unsteady & {each.trigger, *each.targets} else ()
    found: set[str] = set()
    while fresh:
        if (name := fresh.pop()) not in found:
            found.add(name)
            element = tree.elements[name]
            fresh += element.inputs if isinstance(element, Gate) else ()
            fresh += needs.get(name, ())
    return found


def _above(tree: FaultTree, names: set[str]) -> set[str]:
    """The elements whose state these can change."""
    effects: dict[Node, list[Node]] = {}
    for node, reasons in causes(tree).items():
        effects.setdefault(node, [])
        for reason in reasons:
            effects.setdefault(reason, []).append(node)
    return reachable(effects, names)


class Partition:
    """Disjoint sets of names."""

    def __init__(self) -> None:
        self._leader: dict[str, str] = {}

    def __contains__(self, name: str) -> bool:
        return name in self._leader

    def leader(self, name: str) -> str:
        leaders = self._leader
        leaders.setdefault(name, name)
        while leaders[name] != name:
            leaders[name] = leaders[leaders[name]]
            name = leaders[name]
        return name

    def join(self, names: Sequence[str]) -> None:
        for name in names:
            self._leader[self.leader(name)] = self.leader(names[0])

    def sets(self) -> list[list[str]]:
        found: dict[str, list[str]] = {}
        for name in list(self._leader):
            found.setdefault(self.leader(name), []).append(name)
        return list(found.values())


def clusters(tree: FaultTree, inside: set[str], cut: Collection[str] = ()) -> Partition:
    """The watched elements and dynamic gates, joined wherever one acts on another.

    The elements in `cut` join nothing: each cluster that reads one gets a copy.
    """
    ties: list[Sequence[str]] = [[name] for name in tree.elements if name in inside]
    ties += [(g.name, *g.inputs) for g in tree.gates if g.name in inside or not g.kind.is_static]
    ties += [inspection.targets for inspection in tree.inspections]
    for each in tree.dependencies:
        targets = [name for name in each.targets if name in inside]
        ties += [targets] if each.probability != 1 else []
        ties += [(each.trigger, name) for name in targets]
    partition = Partition()
    for tie in ties:
        partition.join([name for name in tie if name not in cut])
    return partition


def size(tree: FaultTree, names: Iterable[str]) -> float:
    """Roughly the binary logarithm of the number of states of these elements."""
    events = (tree.elements[name] for name in names)
    return sum(
        int(getattr(event.law, "stages", 1)).bit_length()
        for event in events
        if isinstance(event, BasicEvent)
    )


def absorb_static_gates(tree: FaultTree, partition: Partition, forced: set[str]) -> FaultTree:
    """Move static gates into a cluster wherever that leaves it with no more outputs.

    The engine can then drop states that those gates make irrelevant. `forced` are the targets of
    dependencies that the static top applies, which a cluster would not see.
    """
    triggers = {each.trigger for each in tree.dependencies if not forced.isdisjoint(each.targets)}
    exposed = triggers | set(tree.tops)
    taken = set(tree.elements)
    changed: dict[str, list[Gate]] = {}

    def only_read_by(gate: Gate, name: str) -> bool:
        readers = tree.parents[name]
        return name not in exposed and all(g is gate or g.name in partition for g in readers)

    for gate in tree.bottom_up:
        if gate.name in partition or gate.kind.is_negating:
            continue
        groups: dict[str, list[str]] = {}
        for name in gate.inputs:
            if name in partition and name not in forced:
                groups.setdefault(partition.leader(name), []).append(name)
        if [len(group) for group in groups.values()] == [len(gate.inputs)] and not gate.masking:
            if len(set(gate.inputs)) > 1 or only_read_by(gate, gate.inputs[0]):
                partition.join((gate.name, *gate.inputs))
        elif gate.kind is not GateKind.VOTE:
            inputs, parts = dict.fromkeys(gate.inputs), []
            for group in (list(dict.fromkeys(group)) for group in groups.values()):
                if len(group) > 1:
                    taken.add(name := fresh_name(f"part of {gate.name}", taken))
                    kind = GateKind.OR if gate.kind is GateKind.OR else GateKind.AND
                    parts.append(Gate(name, kind, group, where=gate.where))
                    partition.join((name, *group))
                    for each in group:
                        del inputs[each]
                    inputs[name] = None
            if parts:
                changed[gate.name] = [*parts, evolve(gate, kind=parts[0].kind, inputs=inputs)]
    gates = [each for gate in tree.gates for each in changed.get(gate.name, [gate])]
    return evolve(tree, gates=gates) if changed else tree
