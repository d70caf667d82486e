"""Checks the locations and edges of one process."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeGuard

from attrs import Factory, define, evolve

from relframe._errors import Location, ModelError, Problem
from relframe._limits import MOST_BRANCHES, MOST_SELECTED
from relframe.ir.automata import _declarations as declarations
from relframe.ir.automata import _expressions as expressions
from relframe.ir.automata import _syntax as syntax
from relframe.ir.automata import _types as types
from relframe.ir.automata._code import ONE, ZERO, Code, joined, make, sequence
from relframe.ir.automata._network import Edge, Node, Template
from relframe.ir.automata._quantifiers import unrolled
from relframe.ir.automata._scope import Scope
from relframe.ir.automata._syntax import Expression, Label


class Move(NamedTuple):
    """A checked edge."""

    target: int
    selects: list[tuple[int, int, int]]
    """The cell, the least and the greatest value of each selected name."""
    guard: Code
    channel: Code | None
    """The address of the channel."""
    sends: bool
    update: Code
    weight: Code


@define
class Place:
    """A checked location or branchpoint."""

    name: str
    kind: str
    where: Location | None
    invariant: Code = ONE
    clock_rates: Code = ZERO
    rate: Code | None = None
    moves: list[Move] = Factory(list)


@define
class Automaton:
    """A process, or a dynamic template."""

    name: str
    places: list[Place]
    initial: int
    address: int
    """The cell of its location. For a dynamic template, the cell that counts its instances, and
    the next cell changes whenever one comes or goes."""
    instance: list[float] | None = None
    """The cells of a spawned instance: its location, its serial number, its arguments, the rest."""
    arguments: int = 0
    start: Code = ZERO

    @property
    def dynamic(self) -> bool:
        return self.instance is not None


def structural_problems(template: Template) -> Iterator[Problem]:
    """What is wrong with the drawing itself."""

    def problem(message: str, where: Location | None) -> Problem:
        return Problem(f"template {template.name}: {message}", where)

    nodes: dict[str, Node] = {}
    names = set()
    for node in template.nodes:
        if node.key in nodes or (node.name and node.name in names):
            yield problem(f"two locations are called {node.name or node.key!r}", node.where)
        nodes[node.key] = node
        names.add(node.name)
    branchpoints = {key for key, node in nodes.items() if node.kind == "branchpoint"}
    if template.initial not in nodes.keys() - branchpoints:
        yield problem("it has no initial location", template.where)
    for edge in template.edges:
        for end in sorted({edge.source, edge.target} - nodes.keys()):
            yield problem(f"an edge is joined to {end!r}, which is no location", edge.where)
    dead_ends = branchpoints - {edge.source for edge in template.edges}
    for key in sorted({edge.target for edge in template.edges} & dead_ends):
        yield problem("no edge leaves this branchpoint", nodes[key].where)


def places(template: Template, scope: Scope) -> list[Place]:
    positions = {node.key: position for position, node in enumerate(template.nodes)}
    scope.findings.operations += len(template.nodes) + len(template.edges)
    checked = [_place(node, scope) for node in template.nodes]
    for edge in template.edges:
        source = checked[positions[edge.source]]
        with scope.findings.gathering():
            if source.kind == "branchpoint":
                source.moves += _branches(edge, positions[edge.target], scope)
                _note_unusual_branch(edge, template, scope)
            else:
                source.moves.append(_move(edge, positions[edge.target], scope))
        if edge.weight and source.kind != "branchpoint":
            message = "a weight has no effect on an edge that does not leave a branchpoint"
            scope.findings.warnings.append(str(edge.weight.problem(0, message)))
    return checked


def _pure(
    label: Label[Expression] | None,
    outer: Scope,
    check: Callable[[Expression, Scope], Code],
    default: Code,
    *,
    may_draw: bool = False,
) -> Code:
    if label is not None:
        with outer.findings.gathering():
            scope = outer.within(label)
            code = check(label.tree, scope)
            expressions.require_pure(scope.effects, scope, may_draw=may_draw)
            return code
    return default


def _is(node: Expression, operator: str) -> TypeGuard[syntax.Operation]:
    return isinstance(node, syntax.Operation) and node.operator == operator


def _conjuncts(node: Expression) -> list[Expression]:
    if _is(node, "&&"):
        return [each for operand in node.operands for each in _conjuncts(operand)]
    return [node]


def _place(node: Node, outer: Scope) -> Place:
    place = Place(node.name or f"<{node.key}>", node.kind, node.where)
    if node.rate:
        place.rate = _pure(node.rate, outer, expressions.numeric, ONE)
    if node.invariant:
        scope = outer.within(node.invariant, "invariant")
        limits, rates = [], []
        with scope.findings.gathering():
            for part in _conjuncts(node.invariant.tree):
                code = expressions.condition(part, scope)
                if any(map(expressions.is_rate, syntax.within(part))):
                    rates.append(code)
                operands = part.operands if isinstance(part, syntax.Operation) else ()
                if not any(map(expressions.is_rate, operands)):
                    limits.append(code)
            expressions.require_pure(scope.effects, scope)
        place.invariant, place.clock_rates = joined("and", limits), sequence(*rates)
    return place


def _channel(node: Expression, scope: Scope) -> Code:
    channel = expressions.check(node, scope)
    if not (isinstance(channel.type, types.Scalar) and channel.type.kind == "chan"):
        raise scope.error(node.at, f"expected a channel, not {channel.type}")
    if not channel.type.broadcast:
        message = f"{channel.name!r} is a binary channel, which has no stochastic meaning"
        problem = scope.label.problem(node.at, f"{message}; declare it as a broadcast chan")
        scope.findings.obstacles.append(problem)
    return channel.code


def _branches(edge: Edge, target: int, outer: Scope) -> list[Move]:
    """Each selected value is a branch of its own, and a false guard gives a branch no weight."""
    select = edge.select
    moves = []

    def add(variables: Sequence[syntax.Variable], scope: Scope, count: int) -> None:
        if select is None or not variables:
            moves.append(_move(evolve(edge, select=None), target, scope))
            return
        kind = declarations.range_of(variables[0].type, outer.within(select))
        if (count := count * (kind.high - kind.low + 1)) > MOST_BRANCHES:
            raise ModelError([select.problem(0, f"over {MOST_BRANCHES:,} branches")])
        scopes = unrolled(variables[0], scope.within(select))
        if scopes is None:
            raise ModelError([select.problem(0, "on a branch, write each bound without a call")])
        for inner in scopes:
            add(variables[1:], inner, count)

    add(select.tree if select else (), outer, 1)
    return [m._replace(guard=ONE, weight=make("choice", m.guard, m.weight, ZERO)) for m in moves]


def _note_unusual_branch(edge: Edge, template: Template, scope: Scope) -> None:
    """UPPAAL's manual gives a branch only a weight and an update, but its editor allows more."""
    readings = (
        (edge.select, "each selected value is read as a branch of its own, with the full weight"),
        (edge.guard, "a branch is read as having no weight while its guard is false"),
    )
    scope.findings.warnings += [str(label.problem(0, text)) for label, text in readings if label]
    if edge.channel is None:
        return
    branchpoints = {node.key for node in template.nodes if node.kind == "branchpoint"}
    before = [each for each in template.edges if each.target == edge.source]
    if not edge.sends or any(e.channel or e.source in branchpoints for e in before):
        message = "a branch can only send, and only straight after an edge without a channel"
        scope.findings.obstacles.append(edge.channel.problem(0, message))


def _move(edge: Edge, target: int, outer: Scope) -> Move:
    scope, selects = outer.inner(), []
    if edge.select:
        scope = scope.within(edge.select)
        for variable in edge.select.tree:
            kind, address = declarations.range_of(variable.type, scope), scope.memory.reserve()
            value = expressions.bound_name(kind, address, variable.name)
            scope.declare(variable.name, value, variable.at)
            selects.append((address, kind.low, kind.high))
        if math.prod(high - low + 1 for _, low, high in selects) > MOST_SELECTED:
            raise ModelError([edge.select.problem(0, f"over {MOST_SELECTED:,} choices")])
    # The guard of a receiving edge is read once, when the broadcast comes.
    receives = edge.channel is not None and not edge.sends
    guard = _pure(edge.guard, scope, expressions.condition, ONE, may_draw=receives)
    channel = _pure(edge.channel, scope, _channel, ZERO) if edge.channel else None
    weight = _pure(edge.weight, scope, expressions.numeric, ONE, may_draw=True)
    update = ZERO
    if edge.update:
        update = expressions.check(edge.update.tree, scope.within(edge.update, "update")).code
        tree = edge.update.tree
        for part in tree.operands if _is(tree, ",") else [tree]:
            if _is(part, "=="):
                message = "a comparison has no effect in an update; = assigns"
                scope.findings.warnings.append(str(edge.update.problem(part.at, message)))
    return Move(target, selects, guard, channel, edge.sends, update, weight)
