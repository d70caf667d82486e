"""The ways to cut a tree, in the order in which they are worth trying."""

import math
from collections.abc import Iterator

from relframe._context import Context
from relframe.ir import FaultTree, GateKind
from relframe.modular._clusters import watched
from relframe.modular._engine import ModuleEngine
from relframe.modular._first_passage import split_off, unsteady
from relframe.modular._independence import Independence
from relframe.modular._laws import state
from relframe.modular._plan import Plan, cut_plan, whole_plan
from relframe.modular._rewrites import repairable, with_lifted_dependencies
from relframe.modular._stand_ins import plans_with_externals


def plans(
    tree: FaultTree, engine: ModuleEngine | None, *, ever: bool, context: Context
) -> Iterator[Plan]:
    """Plans for whether a top has `ever` been down, or else for whether it is down at a time."""
    whole = tree
    recovering = unsteady(tree) if ever else set()
    split = split_off(tree, recovering) if recovering else (tree, [])
    static_size = engine.static_size if engine else 0
    small = len(tree.events) <= static_size and not tree.phases and ever
    if small or split is None:
        yield whole_plan(whole)
    if split is None:
        return
    tree, passages = split
    if tree.dependencies and not repairable(tree):
        tree = with_lifted_dependencies(tree, watched(tree))
    taken = {module.outputs[0] for module in passages}
    if static_size:
        plain = cut_plan(tree, for_engine=_small_subtrees(tree, static_size, taken))
    else:
        key = ("plan", id(whole), bool(recovering))
        plain = context.keep(key, lambda: (whole, cut_plan(tree)))[1]
    found = [plain]
    if engine is not None and engine.takes_externals and plain.modules:
        found = [*plans_with_externals(tree), plain]
    for plan in found:
        plan.modules += [module for module in passages if module not in plan.modules]
        if plan.modules or not static_size:
            yield plan
    is_one = len(plain.modules) == 1 and plain.modules[0].outputs == plain.tree.tops
    if (
        engine is not None
        and ever
        and not small
        and not (is_one and len(set(whole.phase_tops)) == 1)
    ):
        yield whole_plan(whole)
    elif static_size and not plain.modules and not small:
        yield cut_plan(tree, for_engine=tree.tops)


def _small_subtrees(tree: FaultTree, most: int, taken: set[str]) -> list[str]:
    """Independent subtrees of up to so many events, without negation."""
    independence = Independence(tree)
    negating = {gate.name for gate in tree.gates if gate.kind.is_negating}
    roots: list[str] = []
    covered: set[str] = set()
    for name, events in independence.sizes.items():
        if events <= most and name not in covered:
            members = independence.members(name)
            if members.isdisjoint(negating) and members.isdisjoint(taken):
                roots.append(name)
                covered |= members
    return roots


def surely_fails(tree: FaultTree) -> bool:
    """True only if the top is certain to occur in the end. False says nothing."""
    if repairable(tree) or any(gate.kind.is_restriction for gate in tree.gates):
        return False
    # An event that can sleep counts only towards a spare gate, which wakes it when it is needed.
    # All others are connected to the top, and so are active from the start.
    certain = {event.name for event in tree.events if state(event, tree, math.inf)[1] == 0}
    for gate in tree.bottom_up:
        needed = gate.k or (1 if gate.kind is GateKind.OR else len(gate.inputs))
        steady = not (gate.masking or gate.kind.is_negating or gate.kind.is_priority)
        if steady and sum(name in certain for name in gate.inputs) >= needed:
            certain.add(gate.name)
    return tree.tops[0] in certain
