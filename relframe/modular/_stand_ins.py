"""Shrinks a large cluster by letting solved subtrees stand as single events, or by cutting it."""

import itertools
from collections.abc import Iterable

from attrs import evolve

from relframe.ir import (
    BasicEvent,
    FaultTree,
    Fixed,
    Gate,
    GateKind,
    Mixture,
    Probability,
    Uniform,
)
from relframe.ir._relevance import restricted
from relframe.modular._clusters import clusters, size, watched
from relframe.modular._independence import Independence, with_only_top
from relframe.modular._plan import MARKOVIAN, Plan, cut_plan
from relframe.modular._rewrites import NEVER, repairable, sleeping

# A cluster of up to about 2 ** this many states is quicker to solve than to take apart.
LARGE = 14
# Following curves has no proved error, which is worth a larger chain to avoid.
_LARGE_FOR_CURVES = 17
MOST_CONDITIONS = 3
_CANDIDATES = 6
# Each condition multiplies the work by some 2 ** 5 integration nodes.
_COST_OF_CONDITION = 5


def plans_with_externals(tree: FaultTree) -> list[Plan]:
    """Plans that take large or non-Markovian clusters apart, the most promising first."""
    inside = watched(tree)
    awkward = [
        members
        for members in clusters(tree, inside).sets()
        if size(tree, members) > LARGE or _has_general_law(tree, members)
    ]
    if not awkward or repairable(tree):
        return []
    finder = _Finder(tree, inside)
    candidates = [name for members in awkward for name in members]
    plans = []
    if cut := finder.cut(candidates):
        plans.append(finder.plan(cut, conditioned=True))
    is_needed = any(size(tree, each) > _LARGE_FOR_CURVES for each in awkward)
    is_needed |= _has_general_law(tree, candidates)
    if is_needed and not tree.phases and (roots := finder.stand_ins(candidates)):
        plans.append(finder.plan(roots, conditioned=False))
    return sorted(plans, key=_cost)


def _cost(plan: Plan) -> float:
    largest = max((size(m.tree, m.tree.elements) for m in plan.modules), default=0)
    return largest + (_COST_OF_CONDITION * len(plan.stand_ins) if plan.conditioned else 5)


def _has_general_law(tree: FaultTree, names: Iterable[str]) -> bool:
    elements = (tree.elements[name] for name in names)
    return any(isinstance(e, BasicEvent) and not isinstance(e.law, MARKOVIAN) for e in elements)


class _Finder:
    def __init__(self, tree: FaultTree, inside: set[str]) -> None:
        self.tree = tree
        self.inside = inside
        self.independence = Independence(tree)
        self.asleep = sleeping(tree)
        restrictions = (gate for gate in tree.gates if gate.kind.is_restriction)
        self.held_back = set(tree.beneath(name for gate in restrictions for name in gate.inputs))
        self.targets = {name for each in tree.dependencies for name in each.targets}

    def members(self, root: str) -> set[str]:
        is_gate = isinstance(self.tree.elements[root], Gate)
        return self.independence.members(root) if is_gate else {root}

    def ages_freely(self, name: str) -> bool:
        """Whether it fails at a time of its own that has a smooth law."""
        element = self.tree.elements[name]
        if name in self.held_back or name not in self.inside:
            return False
        if isinstance(element, BasicEvent):
            return element.dormancy == 1 and _is_smooth(element)
        events = self.independence.sizes.get(name)
        if events in (None, len(self.tree.events)) or name in self.asleep:
            return False
        parts = (self.tree.elements[member] for member in self.members(name))
        return all(_is_smooth(part) for part in parts if isinstance(part, BasicEvent))

    def stand_ins(self, candidates: list[str]) -> list[str]:
        """The outermost independent subtrees that are watched, and events with general laws."""
        roots: list[str] = []
        covered: set[str] = set()
        wanted = set(candidates)
        for name, events in self.independence.sizes.items():
            if events > 1 and name in wanted and name not in covered and self.ages_freely(name):
                roots.append(name)
                covered |= self.members(name)
        rest = (name for name in candidates if name not in covered)
        return roots + [n for n in rest if _has_general_law(self.tree, [n]) and self.ages_freely(n)]

    def cut(self, candidates: list[str]) -> list[str]:
        """The fewest shared events or subtrees without which the clusters are much smaller."""
        tree = self.tree
        readers = {name: len(tree.parents[name]) for name in candidates}
        for dependency in tree.dependencies:
            if dependency.trigger in readers:
                readers[dependency.trigger] += len(dependency.targets)
        shared = sorted((n for n in readers if readers[n] > 1), key=lambda name: -readers[name])
        options = list(itertools.islice(filter(self.can_cut, shared), _CANDIDATES))
        before = self.largest(())
        best: tuple[float, tuple[str, ...]] = (before - 1, ())
        for count in range(1, MOST_CONDITIONS + 1):
            for cut in itertools.combinations(options, count):
                nested = any(a in self.members(b) for a, b in itertools.permutations(cut, 2))
                if (
                    not nested
                    and (cost := self.largest(cut) + _COST_OF_CONDITION * count) < best[0]
                ):
                    best = (cost, cut)
        return list(best[1])

    def can_cut(self, name: str) -> bool:
        tree, element = self.tree, self.tree.elements[name]
        if any(gate.kind is GateKind.SPARE for gate in tree.parents[name]):
            return False
        if name in self.asleep or name in self.targets:
            return False
        if isinstance(element, BasicEvent) and isinstance(element.law, Probability):
            # Fixing it first would hide any nondeterminism among the failures at time 0.
            return not _order_matters(tree)
        return self.ages_freely(name)

    def largest(self, cut: tuple[str, ...]) -> float:
        hidden = {member for name in cut for member in self.members(name)}
        parts = clusters(self.tree, self.inside, hidden).sets()
        return max((size(self.tree, members) for members in parts), default=0)

    def plan(self, roots: list[str], *, conditioned: bool) -> Plan:
        tree = self.tree
        subtrees = {root: self.subtree(root) for root in roots}
        hidden = {name for subtree in subtrees.values() for name in subtree.elements}
        outer = restricted(tree, set(tree.elements) - hidden)
        events = [BasicEvent(root, NEVER, where=tree.elements[root].where) for root in roots]
        # A dependency onto an event stays outside it. One onto a gate is part of the subtree.
        onto_events = [
            evolve(
                each,
                targets=[n for n in each.targets if n not in hidden or self.is_event(n, roots)],
            )
            for each in tree.dependencies
        ]
        outer = evolve(
            outer,
            events=[*outer.events, *events],
            dependencies=[each for each in onto_events if each.targets],
        )
        return cut_plan(outer, stand_ins=subtrees, conditioned=conditioned)

    def is_event(self, name: str, roots: list[str]) -> bool:
        return name in roots and isinstance(self.tree.elements[name], BasicEvent)

    def subtree(self, root: str) -> FaultTree:
        element = self.tree.elements[root]
        if isinstance(element, Gate):
            return self.independence.subtree(root)
        alone = evolve(self.tree, gates=(), events=[element], dependencies=())
        return with_only_top(alone, root)


def _is_smooth(event: BasicEvent) -> bool:
    laws = [law for _, law in event.law.components] if isinstance(event.law, Mixture) else []
    return not any(isinstance(law, Probability | Fixed | Uniform) for law in (event.law, *laws))


def _order_matters(tree: FaultTree) -> bool:
    if any(gate.kind.is_priority or gate.kind.is_restriction for gate in tree.gates):
        return True
    inputs = [name for gate in tree.gates if gate.kind is GateKind.SPARE for name in gate.inputs]
    return len(set(inputs)) < len(inputs) or any(isinstance(tree.elements[n], Gate) for n in inputs)
