"""A fault tree as the nodes of a diagram, with nothing yet about where they stand."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from attrs import evolve, frozen

from relframe import ir
from relframe._drawing.laws import amount, law_words
from relframe.ir._relevance import influences
from relframe.ir._spares import waiting

if TYPE_CHECKING:
    from relframe.ir.automata import FaultModel


@frozen(kw_only=True)
class Node:
    name: str
    symbol: str
    """A key of `symbols.SYMBOLS`."""
    mark: str = ""
    """What is written in the symbol, such as the 2/3 of a vote."""
    description: str = ""
    facts: Sequence[str] = ()
    inputs: Sequence[int] = ()
    roles: Sequence[str] = ()
    """A word for each of the first inputs."""
    ordered: bool = False
    """The order of its inputs has a meaning, so they stand in one row."""
    element: bool = True
    """It is a gate or an event that can be down, and `name` is the model's name for it."""
    where: str = ""


@frozen(slots=False)
class Graph:
    """The tops come first among the roots. The rest are dependencies, restrictions and the like."""

    nodes: Sequence[Node]
    tops: Sequence[int]
    left_out: int = 0
    """How many gates and events cannot affect a top."""

    @cached_property
    def parents(self) -> list[list[int]]:
        parents: list[list[int]] = [[] for _ in self.nodes]
        for index, node in enumerate(self.nodes):
            for each in node.inputs:
                parents[each].append(index)
        return parents

    @cached_property
    def roots(self) -> list[int]:
        loose = (index for index, parents in enumerate(self.parents) if not parents)
        return list(dict.fromkeys([*self.tops, *loose]))

    def from_the_top(self) -> list[int]:
        """Every node, those nearest a root first."""
        order = list(self.roots)
        seen = set(order)
        for index in order:
            for each in self.nodes[index].inputs:
                if each not in seen:
                    seen.add(each)
                    order.append(each)
        return order


def of_tree(tree: ir.FaultTree) -> Graph:
    kept = influences(tree, [*tree.tops, *(e.name for e in tree.events if e.coverage != 1)])
    names = [name for name in tree.elements if name in kept]
    index = {name: position for position, name in enumerate(names)}
    dormant = waiting(tree)
    unquantified = set(tree.unquantified)
    nodes = [
        _gate(each, index)
        if isinstance(each, ir.Gate)
        else _event(each, each.name in dormant, each.name in unquantified)
        for each in map(tree.elements.__getitem__, names)
    ]
    return Graph(
        [*nodes, *_couplings(tree, index)],
        [index[top] for top in tree.tops],
        len(tree.elements) - len(names),
    )


def of_generators(model: "FaultModel") -> Graph:
    """The gates of a model of automata, over its machines and generators."""
    machines = {machine.name for machine in model.machines}
    gates = {gate.name: gate for gate in model.needed_gates}
    names = list(dict.fromkeys([*gates, *(n for gate in gates.values() for n in gate.inputs)]))
    index = {name: position for position, name in enumerate(names)}
    nodes = [
        _gate(gates[name], index)
        if name in gates
        else Node(name=name, symbol="basic", facts=["machine" if name in machines else "generator"])
        for name in names
    ]
    return Graph(nodes, [index[model.top or ""]], len(model.gates) - len(gates))


def _gate(gate: ir.Gate, index: Mapping[str, int]) -> Node:
    facts = {
        f"masking {amount(gate.masking)}": gate.masking,
        f"fails on demand {amount(gate.demand_failure)}": gate.demand_failure,
        "exclusive": gate.exclusive,
    }
    roles = {"spare": ["primary"], "inhibit": ["", "condition"]}.get(gate.kind, [])
    return Node(
        name=gate.name,
        symbol=str(gate.kind),
        mark=f"{gate.k}/{len(gate.inputs)}" if gate.kind is ir.GateKind.VOTE else "",
        description=gate.description,
        facts=[fact for fact, holds in facts.items() if holds],
        inputs=[index[name] for name in gate.inputs],
        roles=roles,
        ordered=bool(roles) or gate.kind.is_priority or gate.kind is ir.GateKind.SEQ,
        element=not gate.kind.is_restriction,
        where=str(gate.where or ""),
    )


def _event(event: ir.BasicEvent, dormant: bool, unquantified: bool) -> Node:
    facts = ["no probability given" if unquantified else law_words(event.law)]
    if dormant and not isinstance(event.law, ir.Probability):
        pace = amount(event.dormancy)
        facts += {"0": ["cold standby"], "1": []}.get(pace, [f"dormancy {pace}"])
    if event.repair is not None:
        facts.append(f"repair {law_words(event.repair)}")
    for fact, value in (("coverage", event.coverage), ("susceptibility", event.susceptibility)):
        facts += [f"{fact} {amount(value)}"] * (value != 1)
    if event.detectable_stage is not None:
        facts.append(f"detectable at stage {event.detectable_stage}")
    return Node(
        name=event.name,
        symbol="external" if event.house else str(event.role),
        description=event.description,
        facts=facts,
        where=str(event.where or ""),
    )


def _couplings(tree: ir.FaultTree, index: Mapping[str, int]) -> Iterator[Node]:
    """What ties elements together without being a gate of the tree."""

    def over(names: Iterable[str]) -> list[int]:
        return [index[name] for name in names if name in index]

    def node(part: ir.Dependency | ir.Inspection | ir.CommonCause, symbol: str, name: str) -> Node:
        said, where = part.description, str(part.where or "")
        return Node(
            name=part.name or name, symbol=symbol, description=said, where=where, element=False
        )

    for each in tree.dependencies:
        if targets := over(each.targets):
            chance = [f"passed on with p = {amount(each.probability)}"] * (each.probability != 1)
            yield evolve(
                node(each, "dependency", f"dependency on {each.trigger}"),
                facts=chance,
                inputs=[index[each.trigger], *targets],
                roles=["trigger"],
            )
    for check in tree.inspections:
        if targets := over(check.targets):
            period = [f"period: {law_words(check.period)}"]
            yield evolve(node(check, "inspection", "inspection"), facts=period, inputs=targets)
    for group in tree.common_causes:
        if members := over(group.members):
            factors = [f"{group.model} {', '.join(map(amount, group.factors))}"]
            yield evolve(node(group, "common_cause", ""), facts=factors, inputs=members)
