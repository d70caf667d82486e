"""A function g of the normal scores that is nowhere below the top's probability f.

g is the sum, over cut sets C, of the product u_C of their members' ceilings. Let W(C) be the mean
of u_C, a(C) >= W(C) a bound on it, and M the sum of the a(C). Draw C with the chance a(C) / M, and
then the scores with their normal density times u_C / W(C). Then f / g * W(C) / a(C) lies between 0
and 1, and its mean is that of f over M. It is the Karp-Luby estimator, carried over to parameters.
"""

import heapq
import itertools
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from relframe.plugin import Context
from relframe_bdd import _kernel
from relframe_bdd._ceilings import LOG_MASSES, Ceiling, bins_of, log_mean, scores_in
from relframe_bdd._drawn_chances import Draws, Samples

Indices: TypeAlias = NDArray[np.intp]
Tilt: TypeAlias = tuple[int, tuple[int, ...]]
"""A deviate, and the ceilings of those members of a cut set that follow it."""

_FIRST_VARIABLE = 2
_NUMBERS_AT_ONCE = 2_000_000
# Strata are split for a second or two, or until the unsplit ones add only this share.
_MOST_SPLITS, _TOLERATED_SHARE = 2**16, 0.2
# After the first ones, twice as many splits must lower the total by this much.
_FIRST_SPLITS, _LEAST_GAIN = 2**10, 0.02


class Family:
    """Sets of variables. Slot 0 is no set, 1 the empty set, then come the variables and the nodes.

    A node has each union of a set of `first` with one of `high`, and the sets of `low`.
    """

    def __init__(
        self, variables: int, root: int, nodes: Sequence[tuple[int, int, int]] = ()
    ) -> None:
        self.root = root
        self.first_node = _FIRST_VARIABLE + variables
        self.nodes = [(0, 0, 0)] * self.first_node + list(nodes)
        self.first, self.high, self.low = np.array(self.nodes).T
        depths = [0] * self.first_node
        for first, high, low in nodes:
            depths.append(1 + max(depths[first], depths[high], depths[low]))
        order = np.argsort(depths, kind="stable")
        self._layers = np.split(order, np.cumsum(np.bincount(depths))[:-1])[1:]

    @classmethod
    def of(cls, sets: _kernel.CutSets, sizes: Sequence[int]) -> "Family":
        """The cut sets, in which each variable is a choice of one among so many new ones."""
        first_node, nodes, slots = _FIRST_VARIABLE + sum(sizes), [], []
        for size, end in zip(sizes, itertools.accumulate(sizes), strict=True):
            choice, *others = range(_FIRST_VARIABLE + end - size, _FIRST_VARIABLE + end)
            for other in others:
                nodes.append((other, 1, choice))
                choice = first_node + len(nodes) - 1
            slots.append(choice)
        before = first_node + len(nodes) - 1

        def slot(edge: int) -> int:
            return edge if edge < 2 else before + edge // 2

        for edge in range(2, 2 * sets.size, 2):
            inner, low, high = sets.node(edge)
            first = slot(inner) if inner >= 0 else slots[sets.variable(edge)]
            nodes.append((first, slot(high), slot(low)))
        return cls(sum(sizes), slot(sets.root), nodes)

    def folded(self, rows: Samples, *, longest: bool = False) -> Samples:
        """For each slot and column, the sum over sets of the product, or the greatest sum."""
        either, both = (np.maximum, np.add) if longest else (np.add, np.multiply)
        values = np.empty((len(self.nodes), rows.shape[1]))
        values[0], values[1] = (-math.inf, 0) if longest else (0, 1)
        values[_FIRST_VARIABLE : self.first_node] = rows
        for layer in self._layers:
            joined = both(values[self.first[layer]], values[self.high[layer]])
            values[layer] = either(joined, values[self.low[layer]])
        return values

    def at_root(self, rows: Samples, context: Context, *, longest: bool = False) -> Samples:
        step = max(1, _NUMBERS_AT_ONCE // len(self.nodes))
        parts = [np.empty(0)]
        for start in range(0, rows.shape[1], step):
            context.check_time()
            parts.append(
                self.folded(rows[:, start : start + step], longest=longest)[self.root].copy()
            )
        return np.concatenate(parts)


class _Stratum(NamedTuple):
    """The cut sets that have these members, and one set of each of the pending slots."""

    weight: float
    members: tuple[int, ...]
    pending: tuple[int, ...]


class Envelope:
    """`total` is M. `ceilings` has one for each variable, and like ones should be one object."""

    def __init__(self, family: Family, ceilings: Sequence[Ceiling], context: Context) -> None:
        self._family = family
        places: dict[int, int] = {}
        self._kinds = [places.setdefault(id(each), len(places)) for each in ceilings]
        self._ceilings = list({id(each): each for each in ceilings}.values())
        self._log_means: dict[Tilt, float] = {}
        self._powers = self._sharing(ceilings, context)
        # By Hölder's inequality, W(C) is at most the product of its members' norms.
        self._log_norms = [
            each.offset
            + sum(
                log_mean(k * steps) / k for x, steps in each.steps.items() if (k := self._powers[x])
            )
            for each in self._ceilings
        ]
        norms = np.exp(self._log_norms)[self._kinds]
        self._totals = family.folded(norms.reshape(-1, 1))[:, 0]
        self._strata = self._split(context)
        self.total = math.fsum(each.weight for each in self._strata)

    def _sharing(self, ceilings: Sequence[Ceiling], context: Context) -> dict[int, float]:
        """For each deviate, the most members of one cut set that follow it."""
        users = Counter(deviate for each in ceilings for deviate in each.steps)
        shared = [deviate for deviate, count in users.items() if count > 1]
        rows = np.array([[deviate in each.steps for deviate in shared] for each in ceilings], float)
        most = self._family.at_root(rows.reshape(len(ceilings), len(shared)), context, longest=True)
        return dict.fromkeys(users, 1.0) | dict(zip(shared, np.maximum(most, 1), strict=True))

    def _tilts(self, members: Iterable[int]) -> list[Tilt]:
        followers: dict[int, list[int]] = {}
        for kind in sorted(self._kinds[each] for each in members):
            for deviate in self._ceilings[kind].steps:
                followers.setdefault(deviate, []).append(kind)
        return [(deviate, tuple(kinds)) for deviate, kinds in followers.items()]

    def _steps(self, tilt: Tilt) -> Samples:
        return np.asarray(sum(self._ceilings[kind].steps[tilt[0]] for kind in tilt[1]))

    def _log_weight(self, members: Sequence[int], tilts: Iterable[Tilt]) -> float:
        """The logarithm of W."""
        total = sum(self._ceilings[self._kinds[each]].offset for each in members)
        for tilt in tilts:
            if tilt not in self._log_means:
                self._log_means[tilt] = log_mean(self._steps(tilt))
            total += self._log_means[tilt]
        return total

    def _log_norm(self, members: Iterable[int]) -> float:
        return sum(self._log_norms[self._kinds[each]] for each in members)

    def _stratum(self, members: tuple[int, ...], slots: Iterable[int]) -> _Stratum:
        """That of a single cut set has the weight W, and any other Hölder's bound on their sum."""
        first_node, slots = self._family.first_node, list(slots)
        members += tuple(x - _FIRST_VARIABLE for x in slots if _FIRST_VARIABLE <= x < first_node)
        if pending := tuple(x for x in slots if x >= first_node or x == 0):
            weight = np.exp(self._log_norm(members)) * math.prod(self._totals[x] for x in pending)
            return _Stratum(0.0 if 0 in pending else float(weight), members, pending)
        return _Stratum(float(np.exp(self._log_weight(members, self._tilts(members)))), members, ())

    def _split(self, context: Context) -> list[_Stratum]:
        """Splits the heaviest stratum, again and again."""
        done: list[_Stratum] = []
        heap: list[tuple[float, _Stratum]] = []
        new = [self._stratum((), [self._family.root])]
        most = _MOST_SPLITS if any(each > 1 for each in self._powers.values()) else 0
        before = math.inf
        for count in itertools.count():
            for each in new:
                if each.pending and each.weight != 0:
                    heapq.heappush(heap, (-each.weight, each))
                elif not each.pending:
                    done.append(each)
            if not heap or count == most:
                break
            if count & (count - 1) == 0:
                context.check_time()
                known = sum(each.weight for each in done)
                open_ = sum(each.weight for _, each in heap)
                is_stuck = count > _FIRST_SPLITS and known + open_ > (1 - _LEAST_GAIN) * before
                if is_stuck or known > 1 or open_ <= _TOLERATED_SHARE * known:
                    break
                before = known + open_
            _, members, (slot, *rest) = heapq.heappop(heap)[1]
            first, high, low = self._family.nodes[slot]
            new = [
                self._stratum(members, [first, high, *rest]),
                self._stratum(members, [low, *rest]),
            ]
        return done + [each for _, each in heap]

    def draw(self, count: int, random: np.random.Generator) -> tuple[dict[int, Samples], Samples]:
        """The scores of every deviate that g follows, and W(C) / a(C), in each sample."""
        weights = np.array([each.weight for each in self._strata])
        strata = [
            self._strata[x] for x in random.choice(len(weights), count, p=weights / self.total)
        ]
        rows_of: dict[Tilt, list[int]] = {}
        ratios = np.ones(count)
        for row, members in enumerate(self._completed(strata, random)):
            for tilt in (tilts := self._tilts(members)):
                rows_of.setdefault(tilt, []).append(row)
            if strata[row].pending:
                ratios[row] = math.exp(self._log_weight(members, tilts) - self._log_norm(members))
        scores = {deviate: random.standard_normal(count) for deviate in self._powers}
        for tilt, rows in rows_of.items():
            logs = self._steps(tilt) + LOG_MASSES
            totals = np.cumsum(np.exp(logs - logs.max()))
            bins = np.searchsorted(totals, (1 - random.random(len(rows))) * totals[-1])
            scores[tilt[0]][rows] = scores_in(bins, random)
        return scores, ratios

    def _completed(self, strata: list[_Stratum], random: np.random.Generator) -> list[list[int]]:
        """A cut set from each stratum, by the product of its members' norms."""
        family, totals = self._family, self._totals
        sets = [list(each.members) for each in strata]
        pairs = [(row, slot) for row, each in enumerate(strata) for slot in each.pending]
        rows, slots = np.array(pairs, np.intp).reshape(-1, 2).T
        while len(rows):
            is_high = random.random(len(rows)) * totals[slots] >= totals[family.low[slots]]
            onward = np.where(is_high, family.high[slots], family.low[slots])
            rows = np.concatenate((rows, rows[is_high]))
            slots = np.concatenate((onward, family.first[slots[is_high]]))
            is_open = slots >= family.first_node
            is_variable = ~is_open & (slots >= _FIRST_VARIABLE)
            for row, slot in zip(
                rows[is_variable].tolist(), slots[is_variable].tolist(), strict=True
            ):
                sets[row].append(slot - _FIRST_VARIABLE)
            rows, slots = rows[is_open], slots[is_open]
        return sets

    def at(self, draws: Draws, context: Context) -> Samples:
        """g in each sample."""
        bins = {deviate: bins_of(draws.scores(deviate)) for deviate in self._powers}
        logs: Any = np.empty((len(self._ceilings), draws.count))
        for row, each in zip(logs, self._ceilings, strict=True):
            row[:] = each.offset + sum(steps[bins[x]] for x, steps in each.steps.items())
        return self._family.at_root(np.exp(logs)[self._kinds], context)
