"""The chance that each gate and event is down, as it is within the whole model.

That is not always what it would be alone: a spare ages only once it is switched in, and a
dependency or a restriction acts from elsewhere in the tree.
"""

import contextlib
import time as clock
from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

from attrs import evolve

from relframe import _wording as wording
from relframe import ir
from relframe._context import Workspace
from relframe._dispatch import Dispatcher
from relframe._drawing.graph import Graph
from relframe._errors import CannotAnswer, OutOfBudget, Unsupported
from relframe._questions import Question
from relframe._report.inquiry import Inquiry, modest
from relframe._results import Result
from relframe._shorthand import written_out
from relframe.ir._relevance import causes, reachable, restricted
from relframe.ir.automata import FaultModel

Chances: TypeAlias = dict[int, Result | str]
"""For each node of a graph, its probability or the reason why it has none."""
_Variants: TypeAlias = Callable[[str], ir.Model]

_SHARE, _SHARE_FOR_ONE, _FIRST_SEEN = 0.2, 0.125, 30
_NO_TIME = "the time for the diagram ran out (raise --timeout)"


def chances(
    model: ir.FaultTree | FaultModel,
    graph: Graph,
    time: float,
    inquiry: Inquiry,
    known: Mapping[str, Result | str],
) -> Chances:
    """`known` has those that need not be solved again, by name."""
    deadline = clock.monotonic() + inquiry.seconds(_SHARE)
    order = [index for index in _in_order(graph) if graph.nodes[index].element]
    try:
        variant = _InContext(model) if isinstance(model, ir.FaultTree) else _retopped(model)
    except CannotAnswer as error:
        return dict.fromkeys(order, str(error))
    found: Chances = {}
    for done, index in enumerate(order):
        name, left = graph.nodes[index].name, deadline - clock.monotonic()
        if name in known:
            found[index] = known[name]
        elif left <= 0 or inquiry.interrupted:
            found[index] = "the run was interrupted" if inquiry.interrupted else _NO_TIME
        else:
            seconds = left * max(_SHARE_FOR_ONE, 1 / (len(order) - done))
            found[index] = _solved(variant, name, time, seconds, inquiry)
    return found


def _in_order(graph: Graph) -> Sequence[int]:
    """Events, which are quick, then the gates that a reader sees first, then the rest upwards."""
    nodes = graph.from_the_top()
    gates = [index for index in nodes if graph.nodes[index].inputs]
    events = [index for index in nodes if not graph.nodes[index].inputs]
    return [*events, *reversed(gates[:_FIRST_SEEN]), *reversed(gates[_FIRST_SEEN:])]


def _solved(
    variant: _Variants, name: str, time: float, seconds: float, inquiry: Inquiry
) -> Result | str:
    options = evolve(
        modest(inquiry.options), timeout=seconds, limit=None, cutoff=None, progress=False
    )
    try:
        with contextlib.closing(Workspace()) as workspace:
            dispatcher = Dispatcher(variant(name), options, inquiry.plugins, workspace)
            [results] = dispatcher.answer([Question("unavailability", [time])], ["auto"])
    except OutOfBudget:
        return _NO_TIME
    except CannotAnswer as error:
        return " ".join(wording.refusal(error).split())
    inquiry.interrupted |= dispatcher.interrupted
    return results[0] if results else "the run was interrupted"


def _retopped(model: FaultModel) -> _Variants:
    return lambda name: evolve(model, top=name, queries=())


class _InContext:
    """For each element, the smallest tree whose top is down just when the element is."""

    def __init__(self, tree: ir.FaultTree) -> None:
        tree = written_out(tree)
        self._dormant = _members(tree)
        self._causes = causes(tree)
        # An uncovered failure brings the system down, and does nothing more to any gate.
        events = [e if e.coverage == 1 else evolve(e, coverage=1.0) for e in tree.events]
        phases = [evolve(phase, top=None, idle=False) for phase in tree.phases]
        self._tree = evolve(tree, events=events, phases=phases)

    def __call__(self, name: str) -> ir.FaultTree:
        kept = reachable(self._causes, [name])
        tree = evolve(restricted(self._tree, kept), top=name)
        if name in self._dormant:
            tree = _watching(tree, name)
        if _members(tree) != self._dormant & kept:
            raise Unsupported("without the top, a spare that it depends on would start dormant")
        return tree


def _members(tree: ir.FaultTree) -> set[str]:
    return {name for module in ir.spare_modules(tree) for name in module.members}


def _watching(tree: ir.FaultTree, name: str) -> ir.FaultTree:
    """As the top, a spare would be active from the start. As a trigger, it goes on as it was."""
    prefix = "watching "
    while any(each.startswith(prefix) for each in tree.elements):
        prefix += "'"
    mark = ir.BasicEvent(f"{prefix}mark", ir.Exponential(0.0))
    top = ir.Gate(f"{prefix}top", "or", [mark.name])
    # Only a gate is released as soon as its trigger is repaired.
    recovers = tree.inspections or any(event.repair for event in tree.events)
    link = ir.Dependency(name, [top.name if recovers else mark.name])
    return evolve(
        tree,
        top=top.name,
        gates=[*tree.gates, top],
        events=[*tree.events, mark],
        dependencies=[*tree.dependencies, link],
    )
