"""The chance that each gate and event is down, as it is within the whole model.

That is not always what it would be alone: a spare ages only once it is switched in, and a
dependency or a restriction acts from elsewhere in the tree.
"""

import contextlib
import graphlib
import time as clock
from collections.abc import Callable, Mapping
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
from relframe.ir._spares import waiting
from relframe.ir.automata import FaultModel

Chances: TypeAlias = dict[int, Result | str]
"""For each node of a graph, its probability or the reason why it has none."""
_Variants: TypeAlias = Callable[[str], ir.Model]

_SHARE, _SHARE_FOR_ONE, _SEEN_FIRST = 0.25, 0.2, 40
DISPUTED = "the backends disagree on it"
_NO_TIME = "the time for the diagram ran out (raise --timeout)"


def chances(
    model: ir.FaultTree | FaultModel,
    graph: Graph,
    time: float,
    inquiry: Inquiry,
    known: Mapping[str, Result | str],
) -> Chances:
    """`known` has those that need not be solved again, by name."""
    start, budget = clock.monotonic(), inquiry.seconds(_SHARE)
    sizes = _sizes(graph)
    order = sorted((i for i, node in enumerate(graph.nodes) if node.element), key=sizes.__getitem__)
    try:
        variant = _InContext(model) if isinstance(model, ir.FaultTree) else _retopped(model)
    except CannotAnswer as error:
        return dict.fromkeys(order, str(error))
    found: Chances = {i: known[name] for i in order if (name := graph.nodes[i].name) in known}
    seen_first = set(graph.from_the_top()[:_SEEN_FIRST])
    # The smallest go first, but part of the time is kept for the gates that a reader sees first.
    for turn, until in ((order, 0.6), ([i for i in order if i in seen_first], 1.0), (order, 1.0)):
        waiting = [index for index in turn if index not in found]
        for done, index in enumerate(waiting):
            left = start + until * budget - clock.monotonic()
            if left <= 0 or inquiry.interrupted:
                break
            seconds = left * max(_SHARE_FOR_ONE, 1 / (len(waiting) - done))
            found[index] = _solved(variant, graph.nodes[index].name, time, seconds, inquiry)
        found = {i: chance for i, chance in found.items() if until == 1 or chance != _NO_TIME}
    unsolved = "the run was interrupted" if inquiry.interrupted else _NO_TIME
    return {index: found.get(index, unsolved) for index in order}


def _sizes(graph: Graph) -> list[int]:
    """How many nodes lie beneath each."""
    inputs = {index: node.inputs for index, node in enumerate(graph.nodes)}
    beneath = [0] * len(inputs)
    for index in graphlib.TopologicalSorter(inputs).static_order():
        for each in inputs[index]:
            beneath[index] |= beneath[each] | 1 << each
    return [each.bit_count() for each in beneath]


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
        self._dormant = waiting(tree)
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
        if asleep := waiting(tree) - self._dormant:
            tree = _keeping_awake(tree, sorted(asleep))
        if waiting(tree) != self._dormant & kept:
            raise Unsupported("on its own, its spares would not wake as they do in the model")
        return tree


def _watching(tree: ir.FaultTree, name: str) -> ir.FaultTree:
    """As the top, a spare would be active from the start. As a trigger, it goes on as it was."""
    prefix = _unused_prefix(tree)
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


def _keeping_awake(tree: ir.FaultTree, names: list[str]) -> ir.FaultTree:
    """Spares that are joined to the top are active. A gate that never fails joins these again."""
    prefix = _unused_prefix(tree)
    never = ir.BasicEvent(f"{prefix}never", ir.Exponential(0.0))
    joint = ir.Gate(f"{prefix}joint", "and", [never.name, *names])
    top = ir.Gate(f"{prefix}top", "or", [*tree.tops, joint.name])
    gates = [*tree.gates, joint, top]
    return evolve(tree, top=top.name, gates=gates, events=[*tree.events, never])


def _unused_prefix(tree: ir.FaultTree) -> str:
    prefix = "report"
    while any(name.startswith(prefix) for name in tree.elements):
        prefix += "'"
    return f"{prefix} "
