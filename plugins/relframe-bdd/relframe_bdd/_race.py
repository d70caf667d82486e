"""Builds one part under several variable orders in turn, and favours those that get on best."""

import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

from relframe_bdd import _kernel
from relframe_bdd._simplify import Gate

# About the work that the kernel does while Python finds one more order.
_ENTRY_FEE = 16_000
_LOW_RANK_PENALTY = 2.5
_WIDEST, _PIECE = 64, 4


class Runner(NamedTuple):
    order: list[int]
    build: _kernel.Build


def start(order: list[int], gates: Sequence[Gate], deadline: float) -> Runner:
    levels = sorted(range(len(order)), key=order.__getitem__)
    return Runner(order, _kernel.Build(levels, gates, deadline - time.monotonic()))


def in_pieces(gates: list[Gate], leaves: int) -> list[Gate]:
    """An AND or OR of very many gates becomes a balanced tree of them.

    Taken one by one, each input could cost a walk through all that has been built so far.
    """
    if all(len(literals) <= _WIDEST for _, literals in gates):
        return gates
    split: list[Gate] = []
    moved = list(range(0, 2 * leaves, 2))

    def add(k: int, literals: list[int]) -> int:
        split.append((k, literals))
        return 2 * (leaves + len(split) - 1)

    for k, given in gates:
        literals = [moved[each >> 1] | (each & 1) for each in given]
        inner = [each for each in literals if each >= 2 * leaves]
        if k in (1, len(literals)) and len(inner) > _WIDEST:
            while len(inner) > _PIECE:
                pieces = (inner[i : i + _PIECE] for i in range(0, len(inner), _PIECE))
                inner = [add(min(k, len(piece)), piece) for piece in pieces]
            literals = [each for each in literals if each < 2 * leaves] + inner
        moved.append(add(min(k, len(literals)), literals))
    return split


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
