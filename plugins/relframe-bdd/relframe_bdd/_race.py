"""Builds one part under several variable orders in turn, and favours those that get on best."""

import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

from relframe_bdd import _kernel
from relframe_bdd._simplify import Gate

# About the work that the kernel does while Python finds one more order.
_ENTRY_FEE = 16_000
_LOW_RANK_PENALTY = 2.5


class Runner(NamedTuple):
    order: list[int]
    build: _kernel.Build


def start(order: list[int], gates: Sequence[Gate], deadline: float) -> Runner:
    levels = sorted(range(len(order)), key=order.__getitem__)
    return Runner(order, _kernel.Build(levels, gates, deadline - time.monotonic()))


def race(
    gates: Sequence[Gate], orders: Sequence[Callable[[], list[int]]], room: int, deadline: float
) -> Runner:
    """The first to finish. Turns are counted in work, so the same order wins in every run."""
    waiting = list(orders)[::-1]
    runners: list[Runner] = []
    fee = max(_ENTRY_FEE, 30 * len(gates))
    while waiting or runners:
        entered = len(orders) - len(waiting)
        if waiting and sum(each.build.work for each in runners) >= fee * entered * len(runners) / 2:
            runners.append(start(waiting.pop()(), gates, deadline))
            turn = runners[-1]
        else:
            runners = sorted(runners, key=lambda one: sum(_beats(each, one) for each in runners))
            shares = [
                each.build.work * rank**_LOW_RANK_PENALTY for rank, each in enumerate(runners, 1)
            ]
            turn = runners[shares.index(min(shares))]
        others = sum(each.build.size for each in runners if each is not turn)
        try:
            work = turn.build.work
            if turn.build.advance(work + max(fee, work // 4), max(room - others // 2, 0)):
                return turn
        except _kernel.OutOfNodes:
            # The last gives up its memory.
            runners.pop()
    raise _kernel.OutOfNodes


def _beats(one: Runner, other: Runner) -> bool:
    """Whether it is the cheaper, as far as both have come."""
    first, second = one.build, other.build
    common = min(first.steps, second.steps)
    if first.steps != second.steps:
        ahead, behind = (first, second) if first.steps > common else (second, first)
        if ahead.work_after(common) < behind.work:
            return ahead is first
    return common > 0 and first.work_after(common - 1) < second.work_after(common - 1)
