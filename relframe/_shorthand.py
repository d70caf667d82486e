"""What a model may hold that no backend sees: common causes, formulas of time, missing laws."""

import math
from collections.abc import Callable, Container

from attrs import evolve

from relframe._errors import Unsupported
from relframe._questions import IMPORTANCE, Question
from relframe.ir import Derived, FaultTree, expand_common_causes
from relframe.ir._parameters import at_time, timed_events
from relframe.ir._relevance import influences, pruned_to

_AT_AN_INSTANT = ("unavailability", "cut_sets", "cut_set_count", "uncertainty", "importance")


def written_out(tree: FaultTree) -> FaultTree:
    """The tree without common-cause groups, or any formula of time that cannot affect a top."""
    tree = expand_common_causes(tree)
    if not (tree.unquantified or any(timed_events(tree))):
        return tree
    leaking = (e.name for e in tree.events if e.coverage != 1 or isinstance(e.coverage, Derived))
    used = influences(tree, [*tree.tops, *leaking])
    return evolve(pruned_to(tree, used), unquantified=used.intersection(tree.unquantified))


def require_answerable(tree: FaultTree, question: Question) -> None:
    """Decline what the formulas of time and the missing laws leave open."""
    if question.measure not in ("cut_sets", "cut_set_count"):
        require_quantified(tree, tree.elements)
    if (event := next(timed_events(tree), None)) is None:
        return
    said = f"{event.name!r} gives only its chance of being down at each time"
    if question.measure not in (*_AT_AN_INSTANT, *IMPORTANCE) or math.inf in question.times:
        said += f", which does not settle {question.measure}; ask for probability at a finite time"
        raise Unsupported(said, event.where)
    if tree.phases or tree.dependencies or not all(gate.kind.is_static for gate in tree.gates):
        raise Unsupported(f"{said}, which is not enough for a dynamic or phased tree", event.where)


def require_quantified(tree: FaultTree, used: Container[str]) -> None:
    if missing := sorted(name for name in tree.unquantified if name in used):
        more = f" (nor have {len(missing) - 1} more)" if len(missing) > 1 else ""
        message = f"{missing[0]!r} has no probability{more}, so only cut sets can be found"
        raise Unsupported(message, tree.elements[missing[0]].where)


def turns(tree: FaultTree, question: Question) -> list[Question]:
    """The question whole or, if the tree has formulas of time, for one time after another."""
    if not any(timed_events(tree)):
        return [question]
    return [Question(question.measure, [time]) for time in question.times]


def fixed_for(tree: FaultTree, question: Question) -> FaultTree:
    """The tree with its formulas worked out for the question's first time."""
    return at_time(tree, question.times[0]) if any(timed_events(tree)) else tree


def for_export(tree: FaultTree, warn: Callable[[str], None]) -> FaultTree:
    """The tree for a format that has none of the shorthand."""
    if tree.common_causes:
        warn("each common-cause group is written out as events")
    tree = written_out(tree)
    require_quantified(tree, tree.elements)
    for event in timed_events(tree):
        message = f"this format cannot express a probability that depends on time ({event.name!r})"
        raise Unsupported(message, event.where)
    return tree
