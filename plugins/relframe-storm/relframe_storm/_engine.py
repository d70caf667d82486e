"""The module engine: translates a module, and asks the child process about it."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

from relframe import Guarantee, ir
from relframe.modular import (
    Checkpoint,
    Curve,
    Module,
    ModuleEngine,
    Outcomes,
    Schedule,
    Spread,
    stretches,
)
from relframe.plugin import Context, Question, Worker
from relframe_storm._translation import Translation, require_translatable, translate

# What Storm's method for time-bounded ranges is set to, with a margin.
_RANGE_TOLERANCE = 1e-5
# Uniformization rounds in every step, and Storm takes as many as the horizon needs.
_ROUNDING_OF_A_STEP = 5e-16
_QUICK_EVENTS = 14


class StormEngine(ModuleEngine):
    # Storm gets a small tree whole, and the static subtrees of a large one, so that it is a
    # witness for them too.
    static_size = 12

    def __init__(self, question: Question, context: Context, *, guarded: bool) -> None:
        self._guarded = guarded
        self._context = context
        self._needs_survival = question.measure == "mttf"

    def require(self, module: Module) -> None:
        require_translatable(module)

    def observe(
        self, module: Module, schedules: Sequence[Schedule], curves: Sequence[Curve]
    ) -> Spread:
        routes = [list(_route(module, schedule.checkpoints)) for schedule in schedules]
        ends = self._call("observe", self._translation(module), routes, self._needs_survival)
        least, most = (_outcomes(each, len(module.outputs)) for each in ends[:1] + ends[-1:])
        rounding = _ROUNDING_OF_A_STEP * max(_steps(module, route) for route in routes)
        if len(ends) > 1:
            return Spread(least, most, Guarantee.RANGE, max(_RANGE_TOLERANCE, rounding))
        exact = Spread(least, least)
        if rounding > exact.tolerance:
            return Spread(least, least, Guarantee.BOUNDS, rounding)
        return exact

    def mean_time(self, module: Module, *, quickly: bool) -> tuple[float, float, float] | None:
        if quickly and len(module.tree.events) > _QUICK_EVENTS:
            return None
        least, most = self._call("mean_time", self._translation(module))
        return least, most, 1e-9

    def _translation(self, module: Module) -> Translation:
        translation = self._context.keep(("storm", module.key), lambda: translate(module))
        return translation._replace(uses_symmetry=not self._guarded)

    def _call(self, function: str, *arguments: object) -> Any:
        worker = self._context.keep(("storm", "worker"), lambda: Worker("Storm"))
        return worker.call(self._context, f"relframe_storm._checking:{function}", *arguments)


def _route(module: Module, checkpoints: Sequence[Checkpoint]) -> Iterator[list[tuple[int, float]]]:
    """For each checkpoint, the phases and lengths of the stretches since the one before."""
    for start, end in itertools.pairwise([Checkpoint(0.0, 0), *checkpoints]):
        yield stretches(module.tree, start, end)


def _steps(module: Module, route: Sequence[Sequence[tuple[int, float]]]) -> float:
    """About how many steps uniformization takes, at most. An endless span takes none."""
    tree, total = module.tree, 0.0
    for position, span in itertools.chain.from_iterable(route):
        phase = tree.timeline[position]
        rates = (ir.in_phase(getattr(e.law, "rate", 0.0), phase.name) for e in tree.events)
        total += phase.stress * sum(rates) * span if span < math.inf else 0.0
    return total


def _outcomes(histories: dict[tuple[int, ...], list[float]], outputs: int) -> Outcomes:
    """A history has the outputs that are down at each checkpoint, as bits."""
    return {
        tuple(sum(not down >> output & 1 for down in history) for output in range(outputs)): column
        for history, column in histories.items()
    }
