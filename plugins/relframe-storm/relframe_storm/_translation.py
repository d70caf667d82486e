"""Writes a module in Storm's JSON, around the places where Storm would get it wrong.

JSON, because the text parser misreads names and can crash. Erlang and probability events are
spelt out here, since Storm's own transformation lets a cold spare's early stages age.
"""

import itertools
import json
import math
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from relframe import Unsupported, ir
from relframe.modular import Module

# Stands for a rate of 0 in one phase, so that every phase gives the same graph of states.
ABSENT_RATE = 1e-200
SMALLEST_RATE = 1e-100
# Storm takes 1 - p in floats, which is good to 1e-11 down to this.
_LEAST_MISS = 1e-5
_TYPES = {ir.GateKind.INHIBIT: "and", ir.GateKind.VOTE: "vot"}


class Translation(NamedTuple):
    texts: tuple[str, ...]
    """The tree with the rates of each phase."""
    labels: tuple[str, ...]
    """Storm's label for each output being down."""
    kept: tuple[str, ...]
    """The nodes that Storm must never stop caring about."""
    order_is_free: bool
    """The order of dependent failures cannot matter, so Storm may take the first."""
    uses_symmetry: bool = False
    """Storm's symmetry reduction is unsound where spares are shared."""


def require_translatable(module: Module) -> None:
    tree = module.tree
    if module.first_passage and len(set(tree.phase_tops)) > 1:
        raise Unsupported("it cannot take a mission whose phases have different tops as one chain")
    restrictions = [gate for gate in tree.gates if gate.kind.is_restriction]
    restricted = set(tree.beneath(name for gate in restrictions for name in gate.inputs))
    for event in tree.events:
        if isinstance(event.law, ir.Erlang) and event.law.stages > 1 and event.name in restricted:
            message = f"Storm would let the Erlang event {event.name!r} age under SEQ or MUTEX"
            raise Unsupported(message, event.where)
        if any(0 < rate < SMALLEST_RATE for rate in ir.all_values(getattr(event.law, "rate", 0))):
            raise Unsupported(f"the rate of {event.name!r} is too small", event.where)
        if event.susceptibility != 1 and event.name in restricted:
            raise Unsupported(f"{event.name!r} may be immune, under SEQ or MUTEX", event.where)
    for gate in tree.gates:
        if gate.exclusive and _can_tie(tree, gate):
            message = f"Storm computes the exclusive gate {gate.name!r} as an inclusive one"
            raise Unsupported(message, gate.where)
        if gate.kind.is_restriction and _can_tie(tree, gate):
            message = f"Storm misjudges {gate.name!r}, whose inputs can fail in one step"
            raise Unsupported(message, gate.where)
        if gate.demand_failure and any(_is_shared(tree, name) for name in gate.inputs):
            message = f"Storm cannot express failure on demand with shared spares ({gate.name!r})"
            raise Unsupported(message, gate.where)
    for spare in ir.spare_modules(tree):
        if len(spare.roots) > 1:
            where = tree.elements[spare.roots[0]].where
            raise Unsupported(
                f"Storm refuses spare modules that overlap ({spare.roots[0]!r})", where
            )
    _require_plain_waking(tree)
    _require_plain_start(tree)


def _can_tie(tree: ir.FaultTree, gate: ir.Gate) -> bool:
    below = [name for each in gate.inputs for name in tree.beneath([each])]
    return len(set(below)) < len(below)


def _is_shared(tree: ir.FaultTree, name: str) -> bool:
    return sum(gate.kind is ir.GateKind.SPARE for gate in tree.parents[name]) > 1


def _require_plain_waking(tree: ir.FaultTree) -> None:
    """Storm can leave spares dormant inside a spare module that is joined to the top."""
    spares = {gate.name: gate for gate in tree.gates if gate.kind is ir.GateKind.SPARE}
    waiting = {name for spare in ir.spare_modules(tree) for name in spare.members}
    for root in (name for gate in spares.values() for name in gate.inputs if name not in waiting):
        if not spares.keys().isdisjoint(tree.beneath([root])):
            message = f"Storm may not wake the spares under {root!r}, which is joined to the top"
            raise Unsupported(message, tree.elements[root].where)


def _require_plain_start(tree: ir.FaultTree) -> None:
    """Storm would put the draw for masking in free order with the failures at time 0."""
    sensitive = _order_sensitive(tree)
    starts = [e for e in tree.events if isinstance(e.law, ir.Probability) and e.name in sensitive]
    drawn: list[ir.Element] = [gate for gate in tree.gates if gate.masking]
    drawn += [event for event in tree.events if event.susceptibility != 1]
    for element in drawn if starts else ():
        if element.name in sensitive:
            message = f"Storm cannot draw for {element.name!r} before {starts[0].name!r} fails"
            raise Unsupported(message, element.where)


def _order_sensitive(tree: ir.FaultTree) -> set[str]:
    """The elements whose failure can reach a gate that tells orders within an instant apart."""

    def is_plain_spare(gate: ir.Gate) -> bool:
        return not gate.demand_failure and not any(
            isinstance(tree.elements[name], ir.Gate) or _is_shared(tree, name)
            for name in gate.inputs
        )

    roots = [
        name
        for gate in tree.gates
        if not (gate.kind.is_static or (gate.kind is ir.GateKind.SPARE and is_plain_spare(gate)))
        for name in gate.inputs
    ]
    while True:
        found = set(tree.beneath(roots))
        triggers = {each.trigger for each in tree.dependencies if found.intersection(each.targets)}
        if triggers <= found:
            return found
        roots += triggers


def translate(module: Module) -> Translation:
    tree = module.tree
    sensitive = _order_sensitive(tree)
    instant = {name for dependency in tree.dependencies for name in dependency.targets}
    instant.update(event.name for event in tree.events if isinstance(event.law, ir.Probability))
    is_free = instant.isdisjoint(sensitive) and not any(gate.demand_failure for gate in tree.gates)
    writers = [_Writer(module, phase, order_is_free=is_free) for phase in tree.timeline]
    return Translation(
        tuple(each.text for each in writers), writers[0].labels, writers[0].kept, is_free
    )


class _Writer:
    def __init__(self, module: Module, phase: ir.Phase, *, order_is_free: bool) -> None:
        tree = self.tree = module.tree
        self.phase = phase
        self.nodes: list[dict[str, Any]] = []
        self.outputs: dict[str, str] = {}
        self.entries: dict[str, str] = {}
        self.guards: dict[str, str] = {}
        self.start: str | None = None
        self.targets = {name for dependency in tree.dependencies for name in dependency.targets}
        self.targets.update(
            n for gate in tree.gates if gate.demand_failure for n in gate.inputs[1:]
        )
        for event in tree.events:
            self.event(event)
        for gate in tree.bottom_up:
            self.gate(gate)
        for each in tree.dependencies:
            targets = [self.entries[name] for name in dict.fromkeys(each.targets)]
            self.dependency(self.outputs[each.trigger], targets, each.probability)
        # Storm stops exploring once its top can no longer fail, though other outputs still may.
        keeper = [self.inert()] if len(module.outputs) > 1 else []
        top = self.add("or", [self.outputs[tree.tops[0]], *keeper])
        self.labels = tuple(f"n{self.outputs[name]}_failed" for name in module.outputs if keeper)
        kept = [*(self.outputs[name] for name in module.outputs if keeper), *self.exposed()]
        if not order_is_free:
            # Storm's method for ranges raises an error unless some step in zero time is undecided.
            kept.append(self.at_start(1))
        self.kept = tuple(f"n{node}" for node in dict.fromkeys(kept))
        self.text = json.dumps({"toplevel": top, "nodes": [{"data": each} for each in self.nodes]})

    def add(self, kind: str, children: Sequence[str] = (), **fields: object) -> str:
        number = str(len(self.nodes))
        fields |= {"children": list(children)} if children else {}
        self.nodes.append({"id": number, "name": f"n{number}", "type": kind, **fields})
        return number

    def exposed(self) -> list[str]:
        """Storm drops a gate once its parents are settled, even if it still acts in other ways."""
        acting = [
            child
            for node in self.nodes
            if node["type"] in ("fdep", "pdep", "seq", "mutex")
            for child in node["children"][: 1 if node["type"].endswith("dep") else None]
        ]
        gates = [node for node in acting if self.nodes[int(node)]["type"] != "be"]
        spares = [node for node in self.nodes if node["type"] == "spare"]
        readers = Counter(
            child
            for node in self.nodes
            if node["type"] not in ("fdep", "pdep", "spare")
            for child in node.get("children", ())
        )
        seen_otherwise = {*acting, *(child for child, count in readers.items() if count > 1)}
        seen_otherwise.update(c for node in spares for c in node["children"] if readers[c])
        waiting = [name for module in ir.spare_modules(self.tree) for name in module.members]
        if any(self.outputs[name] in seen_otherwise for name in waiting):
            gates += [node["id"] for node in spares]
            gates += [self.outputs[name] for name in waiting]
        return gates

    def inert(self) -> str:
        return self.add("be", distribution="const", failed=False)

    def dependency(self, trigger: str, targets: list[str], probability: float) -> None:
        targets = [target for target in targets if target != trigger]
        if targets and probability == 1:
            self.add("fdep", [trigger, *targets])
        elif targets and probability:
            # A smaller chance of missing is that of several tosses that all miss.
            tosses = math.ceil(math.log(1 - probability, _LEAST_MISS))
            each = probability if tosses <= 1 else 1 - (1 - probability) ** (1 / tosses)
            for _ in range(max(tosses, 1)):
                self.add("pdep", [trigger, *targets], probability=repr(float(each)))

    def at_start(self, probability: float) -> str:
        if probability and self.start is None:
            self.start = self.add("be", distribution="const", failed=True)
        event = self.inert()
        self.dependency(self.start or "", [event], probability)
        return event

    def stage(self, event: ir.BasicEvent, rate: float | ir.ByPhase) -> str:
        def rates(phase: ir.Phase) -> tuple[float, float]:
            active = ir.in_phase(rate, phase.name) * phase.stress
            return active, active * ir.in_phase(event.dormancy, phase.name)

        ever_active, ever_dormant = map(any, zip(*map(rates, self.tree.timeline), strict=True))
        if not ever_active:
            return self.inert()
        active, dormant = (each or ABSENT_RATE for each in rates(self.phase))
        factor = dormant / active if ever_dormant else 0.0
        return self.add("be", rate=repr(float(active)), dorm=repr(float(factor)))

    def event(self, event: ir.BasicEvent) -> None:
        law = event.law
        if isinstance(law, ir.Probability):
            parts = [self.at_start(ir.joint(law.probability, event.susceptibility))]
        else:
            assert isinstance(law, ir.Exponential | ir.Erlang)
            parts = [self.stage(event, law.rate) for _ in range(getattr(law, "stages", 1))]
            if len(parts) > 1:
                self.add("seq", parts)
            parts += [self.at_start(event.susceptibility)] if event.susceptibility != 1 else []
        if len(parts) == 1:
            self.outputs[event.name] = self.entries[event.name] = parts[0]
        else:
            self.outputs[event.name] = self.forcible(event.name, self.add("and", parts))

    def forcible(self, name: str, node: str) -> str:
        """Storm's dependencies fail only events, so a gate gets one beside it."""
        if name not in self.targets:
            return node
        self.entries[name] = self.inert()
        return self.add("or", [node, self.entries[name]])

    def gate(self, gate: ir.Gate) -> None:
        inputs: list[str] = []
        for node in (self.outputs[name] for name in gate.inputs):
            # Storm miscounts an input that is listed twice.
            inputs.append(self.add("or", [node]) if node in inputs else node)
        if gate.kind is ir.GateKind.SPARE or gate.kind.is_restriction:
            inputs = [self.never_safe(*pair) for pair in zip(gate.inputs, inputs, strict=True)]
        if gate.kind.is_restriction:
            if len(inputs) > 1:
                self.add(str(gate.kind), inputs)
            return
        fields: dict[str, object] = {"voting": gate.k} if gate.k else {}
        node = self.add(_TYPES.get(gate.kind, str(gate.kind)), inputs, **fields)
        if gate.demand_failure:
            self.demands(gate, inputs)
        node = self.forcible(gate.name, node)
        if gate.masking:
            node = self.add("and", [node, self.at_start(ir.opposite(gate.masking))])
        self.outputs[gate.name] = node

    def never_safe(self, name: str, node: str) -> str:
        """Spares and restrictions in Storm take an input that can no longer fail for failed."""
        below = (self.tree.elements[each] for each in self.tree.beneath([name]))
        if node not in self.guards and any(
            isinstance(g, ir.Gate) and g.kind.is_priority for g in below
        ):
            self.guards[node] = self.add("or", [node, self.inert()])
        return self.guards.get(node, node)

    def demands(self, gate: ir.Gate, inputs: list[str]) -> None:
        """A spare is switched in when all before it are down."""
        # Copies, since a gate over the inputs themselves would join their spare modules.
        copies = []
        for (earlier, _), name in zip(itertools.pairwise(inputs), gate.inputs[1:], strict=True):
            copies.append(self.inert())
            self.dependency(earlier, copies[-1:], 1)
            self.dependency(self.add("and", copies), [self.entries[name]], gate.demand_failure)
