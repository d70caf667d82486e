"""Certain bounds on a network whose exact diagram is too large.

A hard part is built twice, with every gate rounded down and then up. Estimates decide only where
to round, and so how tight the bounds are. The rounding gets finer for as long as the budget lasts.
"""

import contextlib
import math
import time
from collections.abc import Sequence
from typing import NamedTuple

from relframe.plugin import Context
from relframe_bdd import _kernel
from relframe_bdd._budget import room
from relframe_bdd._inequalities import Enclosure, gate_by_gate
from relframe_bdd._orders import Orders
from relframe_bdd._parts import Part
from relframe_bdd._race import Runner, race, start
from relframe_bdd._simplify import Gate

_UNKNOWN = (0.0, 1.0, 0.0, 1.0)
_TIGHT = 1e-9
_MOST_ROUNDS = 100
_FIRST_SIZE = 32
_EASY_NODES = 100_000
_CHEAP_WORK = 200_000
_NO_LIMIT = 2**63
_TINY = 1e-100
# A gap shrinks about as this power of the work.
_RETURN_ON_WORK = 0.3
# A bound that gains this many times less than the other gets as many times less work.
_LAGGING = 8


class _Style(NamedTuple):
    trust: float
    """Shared inputs make a gate matter more than is estimated, so this power of it is taken."""
    odds: float
    """The states that matter have more failures than the usual one, so rounding favours them."""


_STYLES = (_Style(1.0, 1.5), _Style(0.5, 4.0))


class _Side:
    """The ways to reach one of the two bounds that are still in play, the best first."""

    def __init__(self, orders: list[list[int]], *, upward: bool) -> None:
        self.upward = upward
        self.ways = [(style, order) for style in _STYLES for order in orders]
        self.fineness = 0
        self.work = 0
        self.gain = 0.0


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
        for _ in range(_MOST_ROUNDS):
            improved = False
            for bounder in waiting:
                improved |= bounder.improve([known[leaf] for leaf in bounder.part.leaves])
                known[bounder.part.node] = bounder.best
            waiting = [each for each in waiting if _width(each.best) > _TIGHT / 1000]
            if not improved or _width(last.best) < _TIGHT:
                break
    # The time may have run out before what the last round gained had reached the top.
    for bounder in waiting:
        bounder.update([known[leaf] for leaf in bounder.part.leaves])
        known[bounder.part.node] = bounder.best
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
        self._sides: list[_Side] | None = None

    def improve(self, leaves: list[Enclosure]) -> bool:
        """False if it has nothing of its own to gain from another round."""
        if time.monotonic() > self._deadline:
            raise _kernel.OutOfTime
        if self._sides is None:
            self._sides = []
            orders = Orders(self.part).all()
            nodes = min(self._nodes, _EASY_NODES + 4 * len(leaves))
            try:
                self._exact = race(self.part.gates, orders, nodes, self._deadline)
            except MemoryError:
                found = [order() for order in orders]
                self._sides = [_Side(found, upward=upward) for upward in (False, True)]
        self.update(leaves)
        if sides := [side for side in self._sides if side.ways]:
            ahead = max(sides, key=lambda side: side.gain)
            for side in sides:
                lags = side.gain * _LAGGING < ahead.gain and ahead.work > _CHEAP_WORK
                if not lags or side.work * _LAGGING < ahead.work:
                    self._round(side, leaves)
        return bool(sides)

    def update(self, leaves: list[Enclosure]) -> None:
        """Take in new bounds on the leaves, without building anything."""
        if self._exact is None:
            found = gate_by_gate(self.part, leaves)
            self._narrow(found, upward=False)
            self._narrow(found, upward=True)
        else:
            self.best = tuple(self._exact.build.enclose([leaves[i] for i in self._exact.order]))
            if self.best[0] == self.best[1]:
                self._exact = None

    def _round(self, side: _Side, leaves: list[Enclosure]) -> None:
        """Round more finely than before. As that gets dear, the worse half of the ways drop out."""
        chances = [(each[0] + each[1]) / 2 for each in leaves]
        estimate, influences = _estimates(self.part, chances)
        negligible = max(estimate, self.best[0], _TINY) * 1e-3
        most = int(min(_FIRST_SIZE * 1.7**side.fineness, self._nodes / 8)) + 1
        before, tried = self.best[side.upward], []
        gates, origins = _rail(self.part, upward=side.upward)
        shares = [negligible / max(each, _TINY) for each in influences]
        for style, order in side.ways:
            rules = [
                (upward, monotone, shares[gate] ** style.trust / 3**side.fineness)
                for upward, monotone, gate in origins
            ]
            odds = [style.odds * chances[i] / (1 + (style.odds - 1) * chances[i]) for i in order]
            with contextlib.suppress(MemoryError):
                build = start(order, gates, self._deadline).build
                build.round(odds, rules, most)
                build.advance(_NO_LIMIT, self._nodes // 2)
                found = build.enclose([leaves[leaf] for leaf in order])
                self._narrow(found, upward=side.upward)
                gap = abs(found[side.upward] - self.best[not side.upward])
                tried.append((gap * build.work**_RETURN_ON_WORK, build.work, style, order))
        side.fineness += 1
        side.work = sum(work for _, work, _, _ in tried)
        side.gain = abs(self.best[side.upward] - before)
        kept = (len(tried) + 1) // 2 if side.work > _CHEAP_WORK * len(tried) else len(tried)
        at_its_end = most > self._nodes / 8 and not side.gain and side.work > _CHEAP_WORK
        side.ways = (
            [] if at_its_end else [(style, order) for *_, style, order in sorted(tried)[:kept]]
        )

    def _narrow(self, found: Sequence[float], *, upward: bool) -> None:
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


def _rail(part: Part, *, upward: bool) -> tuple[list[Gate], list[tuple[bool, bool, int]]]:
    """The gates for one bound. For each: if it rounds up, if it is monotone, and its original."""
    count = len(part.leaves)
    needed = {(count + len(part.gates) - 1, upward)}
    for node, (_, literals) in reversed(list(enumerate(part.gates, count))):
        for way in (False, True):
            if (node, way) in needed:
                # Under a negation, the way turns.
                needed.update((each >> 1, way != each & 1) for each in literals)
    places = {(leaf, way): leaf for leaf in range(count) for way in (False, True)}
    gates: list[Gate] = []
    origins, monotone = [], [True] * count
    for node, way in sorted(needed - places.keys()):
        k, literals = part.gates[node - count]
        places[node, way] = count + len(gates)
        gates.append((k, [2 * places[x >> 1, way != x & 1] + (x & 1) for x in literals]))
        monotone.append(all(not each & 1 and monotone[each >> 1] for each in gates[-1][1]))
        origins.append((way, monotone[-1], node - count))
    return gates, origins
