"""Translates a module into the few kinds of node that the kernel knows."""

import itertools
from collections.abc import Sequence
from typing import Any

from relframe import Unsupported, ir
from relframe.modular import Module
from relframe_markov._nodes import (
    ALWAYS_DOWN,
    EVENT,
    INSPECTION,
    MODULE,
    MUTEX,
    NONE,
    NOT,
    PAND,
    POR,
    SEQ,
    SPARE,
    THRESHOLD,
    TOSS,
    Node,
)
from relframe_markov._ordering import mark_contests

MOST_STAGES = 4095
MOST_OUTPUTS = 60


def require_encodable(module: Module) -> None:
    """Raise `Unsupported` for what the kernel's states cannot hold."""
    tree = module.tree
    if len(tree.tops if module.first_passage else module.outputs) > MOST_OUTPUTS:
        raise Unsupported(f"over {MOST_OUTPUTS} parts of one module are read by the rest")
    laws = [(law, event.where) for event in tree.events for law in (event.law, event.repair)]
    for law, where in [*laws, *((each.period, each.where) for each in tree.inspections)]:
        if getattr(law, "stages", 1) > MOST_STAGES:
            raise Unsupported(f"an Erlang law may have {MOST_STAGES} stages at most", where)
    repairable = _is_repairable(tree)
    for gate in tree.gates:
        if gate.kind is ir.GateKind.SPARE and len(gate.inputs) > MOST_STAGES:
            raise Unsupported(f"a spare gate may have {MOST_STAGES} inputs at most", gate.where)
        spares = (tree.elements[name] for name in gate.inputs[1:])
        if repairable and gate.demand_failure and any(isinstance(s, ir.Gate) for s in spares):
            message = f"{gate.name!r} can lose a whole gate on demand, which nothing repairs"
            raise Unsupported(message, gate.where)


def _is_repairable(tree: ir.FaultTree) -> bool:
    return bool(tree.inspections) or any(event.repair is not None for event in tree.events)


class Structure:
    """The nodes of a module, and its rates in each phase."""

    def __init__(self, module: Module) -> None:
        tree = self._tree = module.tree
        self.repairable = _is_repairable(tree)
        self.nodes = [Node(EVENT, ())]
        self.rates: list[tuple[float, ...]] = [(0.0,) * len(tree.timeline)] * len(module.externals)
        """Each distinct rate, by phase. The external events come first."""
        self._positions: dict[tuple[float, ...], int] = {}
        self._output: dict[str, int] = {}
        self.entries: dict[str, int] = {}
        """For each element, the event that a dependency onto it fails."""
        self._coins: list[int] = []
        self._modules: dict[str, int] = {}
        self._build(module.externals)
        names = tree.tops if module.first_passage else module.outputs
        self.outputs = [self._output[name] for name in names]
        mark_contests(self.nodes, self._coins, repairable=self.repairable)

    def _build(self, externals: Sequence[Sequence[str]]) -> None:
        tree = self._tree
        modules = [(each, self._add(MODULE)) for each in ir.spare_modules(tree)]
        self._modules = {name: node for each, node in modules for name in each.members}
        groups = {name: index for index, group in enumerate(externals) for name in group}
        for event in tree.events:
            self._event(event, groups.get(event.name, NONE))
        targets = {name for dependency in tree.dependencies for name in dependency.targets}
        targets.update(n for gate in tree.gates if gate.demand_failure for n in gate.inputs[1:])
        # Updating spare gates in the order of their names settles who gets a repaired spare.
        spares = sorted(gate.name for gate in tree.gates if gate.kind is ir.GateKind.SPARE)
        for name in tree.beneath([*spares, *tree.elements]):
            if isinstance(gate := tree.elements[name], ir.Gate):
                self._gate(gate, is_target=name in targets)
        for each, node in modules:
            self.nodes[node].inputs = [self._output[root] for root in each.roots]
        for dependency in tree.dependencies:
            entries = [self.entries[name] for name in dict.fromkeys(dependency.targets)]
            self._depend(self._output[dependency.trigger], entries, dependency.probability)
        for inspection in tree.inspections:
            inputs = [self.entries[name] for name in inspection.targets]
            rate, stages = self._timing(inspection.period)
            self._add(INSPECTION, inputs, active_rate=self._rate(rate), count=stages)

    def _add(self, kind: int, inputs: Sequence[int] = (), **fields: Any) -> int:
        recovers = kind == NOT or any(self.nodes[each].recovers for each in inputs)
        self.nodes.append(Node(kind, inputs, recovers=recovers, **fields))
        return len(self.nodes) - 1

    def _timing(self, law: ir.Law | None) -> tuple[list[float], int]:
        """The rate of each stage in each phase, and the number of stages."""
        rate = law.rate if isinstance(law, ir.Exponential | ir.Erlang) else 0.0
        stages = law.stages if isinstance(law, ir.Erlang) else 1
        return [ir.in_phase(rate, phase.name) for phase in self._tree.timeline], stages

    def _rate(self, by_phase: Sequence[float]) -> int:
        if not any(key := tuple(by_phase)):
            return NONE
        if key not in self._positions:
            self._positions[key] = len(self.rates)
            self.rates.append(key)
        return self._positions[key]

    def _event(self, event: ir.BasicEvent, external: int) -> None:
        phases = self._tree.timeline
        rates, stages = self._timing(event.law)
        active = [rate * phase.stress for rate, phase in zip(rates, phases, strict=True)]
        paces = (ir.in_phase(event.dormancy, phase.name) for phase in phases)
        dormant = [rate * pace for rate, pace in zip(active, paces, strict=True)]
        repair, repair_stages = self._timing(event.repair)
        at_start = event.law.probability if isinstance(event.law, ir.Probability) else None
        may_be_immune = event.susceptibility != 1 and at_start is None
        node = self._add(
            EVENT,
            count=stages,
            module=self._modules.get(event.name, NONE),
            active_rate=self._rate(active) if external == NONE else external,
            dormant_rate=self._rate(dormant) if external == NONE else external,
            repair_rate=self._rate(repair),
            repair_stages=repair_stages,
            detectable_stage=event.detectable_stage or 0,
            enabler=self._coin(event.susceptibility) if may_be_immune else NONE,
        )
        self._output[event.name] = self.entries[event.name] = node
        if at_start:
            self._toss(ALWAYS_DOWN, [node], ir.joint(at_start, event.susceptibility), once=True)

    def _coin(self, chance: float) -> int:
        """An event that is decided before anything else happens."""
        self._coins.append(coin := self._add(EVENT))
        self._toss(ALWAYS_DOWN, [coin], chance, once=True)
        return coin

    def _toss(
        self, trigger: int, events: Sequence[int], chance: float, *, once: bool = False
    ) -> int:
        target = events[0] if len(events) == 1 else NONE
        toss = self._add(
            TOSS, [trigger], chance=float(chance), complement=1.0 - chance, target=target, once=once
        )
        for event in events:
            self.nodes[event].causes.append(toss)
        return toss

    def _depend(self, trigger: int, events: Sequence[int], chance: float) -> None:
        if chance == 1:
            for event in events:
                self.nodes[event].causes.append(trigger)
        elif chance:
            self._toss(trigger, events, chance)

    def _gate(self, gate: ir.Gate, *, is_target: bool) -> None:
        module = self._modules.get(gate.name, NONE)
        node = self._logic(gate, [self._output[name] for name in gate.inputs], module)
        if is_target:
            self.entries[gate.name] = entry = self._add(EVENT, follows=True)
            node = self._add(THRESHOLD, [node, entry], count=1)
        if gate.masking:
            node = self._add(THRESHOLD, [node, self._coin(ir.opposite(gate.masking))], count=2)
        self.nodes[node].module = module
        self._output[gate.name] = node

    def _logic(self, gate: ir.Gate, inputs: list[int], module: int) -> int:
        match gate.kind:
            case ir.GateKind.NOT:
                return self._add(NOT, inputs)
            case ir.GateKind.XOR:
                several = self._add(NOT, [self._add(THRESHOLD, inputs, count=2)])
                return self._add(THRESHOLD, [self._add(THRESHOLD, inputs), several], count=2)
            case ir.GateKind.PAND if len(inputs) > 1:
                pairs = itertools.pairwise(inputs)
                inputs = [self._add(PAND, pair, exclusive=gate.exclusive) for pair in pairs]
            case ir.GateKind.POR:
                return self._add(POR, inputs, exclusive=gate.exclusive)
            case ir.GateKind.SEQ | ir.GateKind.MUTEX:
                return self._add(SEQ if gate.kind is ir.GateKind.SEQ else MUTEX, inputs)
            case ir.GateKind.SPARE:
                chance = gate.demand_failure
                losses = [NONE, *(self.entries[name] for name in gate.inputs[1:] if chance)]
                return self._add(
                    SPARE,
                    inputs,
                    module=module,
                    chance=float(chance),
                    complement=1 - chance,
                    losses=losses,
                )
        needed = gate.k or (1 if gate.kind is ir.GateKind.OR else len(inputs))
        return self._add(THRESHOLD, inputs, count=needed)
