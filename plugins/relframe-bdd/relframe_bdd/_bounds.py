"""Certain bounds on a network whose exact diagram is too large.

A hard part is built twice, with every gate rounded down and then up. Estimates decide only where
to round, and so how tight the bounds are. The rounding gets finer for as long as the budget lasts.
"""

import contextlib
import math
import time
from collections.abc import Sequence
from typing import TypeAlias

from relframe.plugin import Context
from relframe_bdd import _kernel
from relframe_bdd._budget import room
from relframe_bdd._orders import Orders
from relframe_bdd._parts import Part
from relframe_bdd._race import Runner, race, start
from relframe_bdd._simplify import Gate

Enclosure: TypeAlias = tuple[float, ...]
"""The least and the most chance of being true, and the same of being false."""

_UNKNOWN = (0.0, 1.0, 0.0, 1.0)
_TIGHT = 1e-9
_MOST_ROUNDS = 100
_FIRST_SIZE = 32
_EASY_NODES = 100_000
_CHEAP_WORK = 1_000_000
_NO_LIMIT = 2**63
_TINY = 1e-100
# The states that matter have more failures than the usual one, so rounding favours them.
_ODDS_FACTOR = 2.0


def enclosure(
    parts: Sequence[Part], chances: Sequence[tuple[float, float]], seconds: float, context: Context
) -> Enclosure:
    """That of the last part. Raises `OutOfBudget` if it has none at all."""
    known: dict[int, Enclosure] = {0: (0.0, 0.0, 1.0, 1.0)}
    known.update((v + 1, (yes, yes, no, no)) for v, (yes, no) in enumerate(chances))
    deadline = time.monotonic() + 0.95 * seconds
    waiting = [_Bounder(part, room(context), deadline) for part in parts]
    last = waiting[-1]
    with contextlib.suppress(_kernel.OutOfTime):
        for fineness in range(_MOST_ROUNDS):
            improved = False
            for bounder in waiting:
                improved |= bounder.improve([known[leaf] for leaf in bounder.part.leaves], fineness)
                known[bounder.part.node] = bounder.best
            waiting = [each for each in waiting if _width(each.best) > _TIGHT / 1000]
            if not improved or _width(last.best) < _TIGHT:
                break
    if last.best == _UNKNOWN:
        raise context.out_of_memory() if time.monotonic() < deadline else context.out_of_time()
    return last.best


def _width(enclosure: Enclosure) -> float:
    pairs = (enclosure[:2], enclosure[2:])
    return max(1 - least / most if most else 0.0 for least, most in pairs)


class _Bounder:
    """The tightest bounds so far on one part."""

    def __init__(self, part: Part, nodes: int, deadline: float) -> None:
        self.part = part
        self.best: Enclosure = _UNKNOWN
        self._nodes = nodes
        self._deadline = deadline
        self._exact: Runner | None = None
        self._orders: list[list[int]] = []

    def improve(self, leaves: list[Enclosure], fineness: int) -> bool:
        """False if it has nothing of its own to gain from another round."""
        if time.monotonic() > self._deadline:
            raise _kernel.OutOfTime
        if fineness == 0:
            orders = Orders(self.part).all()
            nodes = min(self._nodes, _EASY_NODES + 4 * len(leaves))
            try:
                self._exact = race(self.part.gates, orders, nodes, self._deadline)
            except MemoryError:
                self._orders = [order() for order in orders]
        if self._exact is None:
            return self._round(leaves, fineness)
        self.best = tuple(self._exact.build.enclose([leaves[leaf] for leaf in self._exact.order]))
        if self.best[0] == self.best[1]:
            self._exact = None
        return False

    def _round(self, leaves: list[Enclosure], fineness: int) -> bool:
        """Try each order that is still in play. As rounds get dear, the worse half drops out."""
        chances = [(each[0] + each[1]) / 2 for each in leaves]
        estimate, influences = _estimates(self.part, chances)
        negligible = max(estimate, self.best[0], _TINY) * 1e-3 / 3**fineness
        losses = [negligible / max(each, _TINY) for each in influences]
        odds = [_ODDS_FACTOR * each / (1 + (_ODDS_FACTOR - 1) * each) for each in chances]
        most = int(min(_FIRST_SIZE * 1.7**fineness, self._nodes / 8)) + 1
        rails = [_rail(self.part, losses, upward=upward) for upward in (False, True)]
        tried, work = [], 0
        for order in self._orders:
            with contextlib.suppress(MemoryError):
                ends = []
                for upward, (gates, rules) in enumerate(rails):
                    build = start(order, gates, self._deadline).build
                    build.round([(odds if upward else chances)[leaf] for leaf in order], rules, most)
                    build.advance(_NO_LIMIT, self._nodes // 2)
                    found = build.enclose([leaves[leaf] for leaf in order])
                    self._narrow(found, upward=bool(upward))
                    ends.append(found[upward])
                    work += build.work
                tried.append((ends[1] - ends[0], order))
        kept = (len(tried) + 1) // 2 if work > _CHEAP_WORK * len(tried) else len(tried)
        self._orders = [order for _, order in sorted(tried)[:kept]]
        return bool(tried)

    def _narrow(self, found: list[float], *, upward: bool) -> None:
        best = self.best
        if upward:
            self.best = best[0], min(best[1], found[1]), max(best[2], found[2]), best[3]
        else:
            self.best = max(best[0], found[0]), best[1], best[2], min(best[3], found[3])


def _estimates(part: Part, leaves: list[float]) -> tuple[float, list[float]]:
    """The part's chance, and how much each gate bears on it, as if no input were shared."""
    chances = list(leaves)
    slopes = []
    for k, literals in part.gates:
        given = [max(abs((each & 1) - chances[each >> 1]), _TINY) for each in literals]
        if k == 1:
            chances.append(-math.expm1(-sum(given)))
            slopes.append([1.0] * len(given))
        else:
            likeliest = sorted(given)[-k:]
            logarithm = math.log(math.comb(len(given), k)) + sum(map(math.log, likeliest))
            chances.append(math.exp(min(logarithm, 0.0)))
            slopes.append([min(chances[-1] / max(each, likeliest[0]), 1.0) for each in given])
    influences = [0.0] * (len(chances) - 1) + [1.0]
    for index in reversed(range(len(part.gates))):
        own = influences[len(leaves) + index] = min(influences[len(leaves) + index], 1.0)
        for literal, slope in zip(part.gates[index][1], slopes[index], strict=True):
            influences[literal >> 1] += own * slope
    return chances[-1], influences[len(leaves) :]


def _rail(
    part: Part, losses: list[float], *, upward: bool
) -> tuple[list[Gate], list[tuple[bool, bool, float]]]:
    """The gates for one bound, and the kernel's rule for rounding each."""
    count = len(part.leaves)
    needed = {(count + len(part.gates) - 1, upward)}
    for node, (_, literals) in reversed(list(enumerate(part.gates, count))):
        for way in (False, True):
            if (node, way) in needed:
                # Under a negation, the way turns.
                needed.update((each >> 1, way != each & 1) for each in literals)
    places = {(leaf, way): leaf for leaf in range(count) for way in (False, True)}
    gates: list[Gate] = []
    rules, monotone = [], [True] * count
    for node, way in sorted(needed - places.keys()):
        k, literals = part.gates[node - count]
        places[node, way] = count + len(gates)
        gates.append((k, [2 * places[x >> 1, way != x & 1] + (x & 1) for x in literals]))
        monotone.append(all(not each & 1 and monotone[each >> 1] for each in gates[-1][1]))
        rules.append((way, monotone[-1], losses[node - count]))
    return gates, rules
