"""Certain bounds on a network whose exact diagram is too large.

Each part is built twice, with every gate rounded down and then up to a limited number of nodes.
The limit grows for as long as the budget lasts.
"""

import contextlib
import time
from collections.abc import Sequence
from typing import TypeAlias

from relframe.plugin import Context
from relframe_bdd import _kernel
from relframe_bdd._budget import room
from relframe_bdd._orders import Orders
from relframe_bdd._parts import Part
from relframe_bdd._race import start
from relframe_bdd._simplify import Gate

Enclosure: TypeAlias = tuple[float, ...]
"""The least and the most chance of being true, and the same of being false."""

_UNKNOWN = (0.0, 1.0, 0.0, 1.0)
_FIRST_LIMIT = 64
_GROWTH = 2
_TIGHT = 1e-9
_NO_LIMIT = 2**63


def enclosure(
    parts: Sequence[Part], chances: Sequence[tuple[float, float]], seconds: float, context: Context
) -> Enclosure:
    """That of the last part. Raises `OutOfBudget` if it has none at all."""
    known: dict[int, Enclosure] = {0: (0.0, 0.0, 1.0, 1.0)}
    known.update((v + 1, (yes, yes, no, no)) for v, (yes, no) in enumerate(chances))
    deadline, nodes = time.monotonic() + 0.95 * seconds, room(context)
    bounders = [_Bounder(part) for part in parts]
    limit = _FIRST_LIMIT
    with contextlib.suppress(_kernel.OutOfTime):
        while limit < nodes and time.monotonic() < deadline and _width(bounders[-1].best) > _TIGHT:
            for part, bounder in zip(parts, bounders, strict=True):
                bounder.improve([known[leaf] for leaf in part.leaves], limit, nodes, deadline)
                known[part.node] = bounder.best
            limit *= _GROWTH
    if bounders[-1].best == _UNKNOWN:
        raise context.out_of_memory() if limit >= nodes else context.out_of_time()
    return bounders[-1].best


def _width(enclosure: Enclosure) -> float:
    pairs = (enclosure[:2], enclosure[2:])
    return max(1 - least / most if most else 0.0 for least, most in pairs)


class _Bounder:
    """The tightest bounds so far on one part. The orders that give the best ones stay in play."""

    def __init__(self, part: Part) -> None:
        self.best: Enclosure = _UNKNOWN
        self._rails = [_rail(part, upward=False), _rail(part, upward=True)]
        self._orders = [order() for order in Orders(part).all()]

    def improve(self, leaves: list[Enclosure], limit: int, nodes: int, deadline: float) -> None:
        tried = []
        for order in self._orders:
            if _width(self.best) < _TIGHT / 1000:
                return
            levels = [leaves[leaf] for leaf in order]
            with contextlib.suppress(MemoryError):
                sides = [self._side(up, order, levels, limit, nodes, deadline) for up in (1, 0)]
                tried.append((sides[0][1] - sides[1][0], order))
        tried.sort()
        self._orders = [order for _, order in tried[: max(1, len(tried) - (limit > 200))]]

    def _side(
        self, up: int, order: list[int], levels: list[Enclosure], limit: int, nodes: int, end: float
    ) -> list[float]:
        gates, upwards, monotone = self._rails[up]
        build = start(order, gates, end).build
        build.round([(each[0] + each[1]) / 2 for each in levels], upwards, monotone, limit)
        build.advance(_NO_LIMIT, nodes // 2)
        found, best = build.enclose(levels), self.best
        if up:
            self.best = best[0], min(best[1], found[1]), max(best[2], found[2]), best[3]
        else:
            self.best = max(best[0], found[0]), best[1], best[2], min(best[3], found[3])
        return found


def _rail(part: Part, *, upward: bool) -> tuple[list[Gate], list[bool], list[bool]]:
    """The gates for one bound, which way each rounds, and whether it is free of negation."""
    count = len(part.leaves)
    needed = {(count + len(part.gates) - 1, upward)}
    for node, (_, literals) in reversed(list(enumerate(part.gates, count))):
        for way in (False, True):
            if (node, way) in needed:
                # Under a negation, the way turns.
                needed.update((each >> 1, way != each & 1) for each in literals)
    places = {(leaf, way): leaf for leaf in range(count) for way in (False, True)}
    gates: list[Gate] = []
    upwards, monotone = [], [True] * count
    for node, way in sorted(needed - places.keys()):
        k, literals = part.gates[node - count]
        places[node, way] = count + len(gates)
        gates.append((k, [2 * places[x >> 1, way != x & 1] + (x & 1) for x in literals]))
        upwards.append(way)
        monotone.append(all(not each & 1 and monotone[each >> 1] for each in gates[-1][1]))
    return gates, upwards, monotone[count:]
