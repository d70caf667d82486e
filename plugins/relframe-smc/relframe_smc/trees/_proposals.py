"""Where importance sampling aims.

Each draw of a run (a life or a toss) is a function of one uniform number. The draw is *early* if
that number is below its *chance*: a life that can end in time to matter, or a toss that succeeds.
A *tilt* makes other draws early than nature would, given the condition that a failure needs, and
leans their numbers to one side. A run follows one tilt of a mixture, and its weight is the natural
density over that of the mixture. One tilt is always nature's own, so no estimate is biased.

A failure that is soon repaired matters only within its *memory*. With such draws a run aims at
one short *window* of time, stands for all windows, and steers each draw from one memory before.
For a constant rate it steers the last failure before the window ends, and otherwise the first.
"""

import bisect
import contextlib
import functools
import itertools
import math
from typing import NamedTuple

from relframe.ir import GateKind
from relframe_smc import _kernel
from relframe_smc.trees._conditions import ALWAYS, NEVER, Conditions, Rows
from relframe_smc.trees._laws import Parts, Timer, timer
from relframe_smc.trees._tables import NONE, Tables, reached
from relframe_smc.trees._time_scales import outage, renewal_rate, unnoticed

# Larger diagrams cost more to weigh than they save.
_MOST_ROWS = 300_000
_SMALLEST = 1e-290
# About how many typical outages a memory is long.
_OUTAGES = 9
_UNLIKELY = 0.01


class Target(NamedTuple):
    """A first failure between two times, or being down at an instant anywhere between them."""

    start: float
    end: float
    at_instant: bool = False
    phase: int | None = None
    """The one phase to which the failure must be credited."""


class Tilt(NamedTuple):
    share: float
    conditioned: bool
    chances: list[float]
    slopes: list[float]
    """The density of an early number, from 0 to 1 of its chance, is like exp(slope * x)."""
    delays: list[float]
    """The chance that the repair after an early last shock is made to last into the window."""


class Shocks(NamedTuple):
    """A renewed life at a constant rate. All is empty for any other draw."""

    rates: tuple[float, ...] = ()
    repair: Parts = ()
    repair_pace: float = 0.0


class Span(NamedTuple):
    """Phases with one top, or one of two kinds of failure in them. Spans share no failure."""

    start: float
    end: float
    windows: float
    first_phase: int
    last_phase: int
    condition: Rows
    chances: list[float]
    lasting: Rows
    """A failure is lasting if this holds and no brief draw completes it. It needs no window."""
    takes_lasting: bool
    share: float = 0.0
    tilts: tuple[Tilt, ...] = ()


class Proposal(NamedTuple):
    spans: list[Span]
    memories: list[float]
    at_instant: bool
    unit: float
    """Weights are multiples of this, so that their squares cannot underflow."""
    shocks: list[Shocks]
    phase_starts: tuple[float, ...]


class Proposer:
    def __init__(self, tables: Tables, rel_error: float | None) -> None:
        self._tables = tables
        self._tree = tables.tree
        # Failures that outlast their memory are left to the natural tilt, so few may do so.
        self._tail = min(1e-4, (rel_error or 1) / 100)
        self._conditions: dict[tuple[bool, ...], Conditions] = {}

    def propose(self, target: Target) -> Proposal | None:
        """The spans, without tilts. None if the target cannot be reached."""
        memories = [each if each < _OUTAGES * target.end else math.inf for each in self._memories]
        brief = tuple(memory < math.inf for memory in memories)
        if brief not in self._conditions:
            self._conditions[brief] = Conditions(self._tables, brief.__getitem__)
        spans = []
        for first, last in self._stretches(target):
            spans += self._spans(target, first, last, memories, self._conditions[brief])
        bounds = [_kernel.Condition(s.condition).weigh(s.chances)[0] * s.windows for s in spans]
        kept = [
            (span, bound) for span, bound in zip(spans, bounds, strict=True) if bound > _SMALLEST
        ]
        unit = sum(bound for _, bound in kept)
        spans = [span._replace(share=0.7 * bound / unit + 0.3 / len(kept)) for span, bound in kept]
        if not spans:
            return None
        starts = (0.0, *self._tree.phase_ends[:-1])
        return Proposal(spans, memories, target.at_instant, unit, self._shocks, starts)

    def relapses(self, end: float) -> list[float]:
        """For each draw, about the share of failures that come after the one that is steered."""
        shares = [0.0] * len(self._tables.draws)
        for name in self._tables.renewable:
            lives, again = self._lives([name]), 1.0
            for index in lives:
                life, memory = self._life(index), self._memories[index]
                hazard = _kernel.Law(life.parts).hazard(max(life.paces) * min(memory, end))
                again *= -math.expm1(-hazard)
                if not self._shocks[index].rates:
                    soon = min(1.0, _OUTAGES * end / memory) if memory < math.inf else 1.0
                    shares[index] = again * soon
        return shares

    def blind_spans(self, proposal: Proposal) -> list[Span]:
        """The spans in which there may be a way to fail that no tilt leads to."""
        if self._is_blind(proposal):
            return proposal.spans
        # Under these gates, a failure that passes for lasting may in truth need a brief draw.
        is_loose = any(
            len(self._tables.users(name)) > 1
            or not (gate.kind is GateKind.SPARE or gate.kind.is_static)
            or gate.kind.is_negating
            for gate in self._tree.gates
            for name in gate.inputs
        )
        return [span for span in proposal.spans if is_loose and span.takes_lasting]

    def _is_blind(self, proposal: Proposal) -> bool:
        """Whether there is no condition, or a failure may need something likely *not* to happen."""
        tables, tree = self._tables, self._tree
        if any(span.condition == ALWAYS for span in proposal.spans):
            return True
        for name in tables.renewable:
            if (
                tables.parts[name].life == NONE
                and outage(tables, name, 0.02) < proposal.spans[-1].end
            ):
                return True
        spoilers = [
            name
            for gate in tree.gates
            if gate.kind.is_negating or gate.kind.is_priority or gate.kind is GateKind.MUTEX
            for name in (gate.inputs[1:] if gate.kind.is_priority else gate.inputs)
        ]
        names = [name for name in reached(tables.sources, spoilers) if name in tables.parts]
        for span in proposal.spans:
            spared = 1.0
            for name in names:
                draws = [draw for draw in tables.parts[name][:3] if draw != NONE]
                spared *= 1 - math.prod(span.chances[draw] for draw in draws)
            if spared < _UNLIKELY:
                return True
        return False

    def _life(self, index: int) -> Timer:
        life = self._tables.draws[index].life
        assert life is not None
        return life

    @functools.cached_property
    def _shocks(self) -> list[Shocks]:
        shocks = [Shocks()] * len(self._tables.draws)
        for name in self._tables.renewable:
            lives, law = self._lives([name]), self._tables.event(name).repair
            for index in lives:
                life = self._life(index)
                if life.is_exponential and len(life.parts) == 1:
                    shocks[index] = Shocks(tuple(pace * life.parts[0][2] for pace in life.paces))
                    if law and index == lives[-1]:
                        repair = timer(law, self._tree)
                        shocks[index] = Shocks(shocks[index].rates, repair.parts, min(repair.paces))
        return shocks

    @functools.cached_property
    def leanings(self) -> list[float]:
        """For each draw, from -1 to 1, whether PAND gates want it sooner or later."""
        leanings = [0.0] * len(self._tables.draws)
        for gate in self._tree.bottom_up:
            if gate.kind is GateKind.PAND and len(gate.inputs) > 1:
                for position, name in enumerate(gate.inputs):
                    leaning = 2 * position / (len(gate.inputs) - 1) - 1
                    for draw in self._lives(self._tree.beneath([name])):
                        leanings[draw] = leaning + (leanings[draw] - leaning) / 3
        return leanings

    def _lives(self, names: list[str]) -> list[int]:
        parts = [self._tables.parts[name] for name in names if name in self._tables.parts]
        return [draw for part in parts for draw in (part.life, part.worn_life) if draw != NONE]

    def _stretches(self, target: Target) -> list[tuple[int, int]]:
        """The first and last of each row of phases that have one top."""
        if target.phase is not None:
            return [(target.phase, target.phase)]
        ends = self._tree.phase_ends
        last = min(bisect.bisect_right(ends, target.end), len(ends) - 1)
        if target.at_instant:
            return [(last, last)]
        groups = itertools.groupby(range(last + 1), self._tree.phase_tops.__getitem__)
        rows = (list(phases) for _, phases in groups)
        return [(row[0], row[-1]) for row in rows]

    def _spans(
        self, target: Target, first: int, last: int, memories: list[float], conditions: Conditions
    ) -> list[Span]:
        ends, top = self._tree.phase_ends, self._tree.phase_tops[first]
        start = max(target.start, ends[first - 1] if first else 0.0)
        end = min(target.end, ends[last])
        brief = [] if target.at_instant else [each for each in memories if each < math.inf]
        condition, lasting = ALWAYS, NEVER
        with contextlib.suppress(_kernel.TooLarge):
            found = [conditions.brief(top), conditions.lasting(top)] if brief else []
            found = found or [conditions.anyhow(top), NEVER]
            if all(len(rows) < _MOST_ROWS for rows in found):
                condition, lasting = found
        windows = 1.0
        if brief:
            # The more failures must overlap, the closer to the last of them the window must end.
            width = math.sqrt(min(brief) * max(brief)) / _OUTAGES
            width /= max(1, _fewest(condition, memories) / 2)
            windows = max(1.0, float(round((end - start) / width)))
        width = 0.0 if target.at_instant else (end - start) / windows
        chances = [self._chance(draw, each + width, end) for draw, each in enumerate(memories)]
        span = Span(start, end, windows, first, last, condition, chances, lasting, False)
        if lasting == NEVER:
            return [span]
        alone = [
            c if memory == math.inf else 0.0 for c, memory in zip(chances, memories, strict=True)
        ]
        whole = span._replace(condition=lasting, windows=1.0, chances=alone, takes_lasting=True)
        return [span, whole]

    def _chance(self, index: int, recent: float, end: float) -> float:
        """How likely a draw is, at most, to take effect in the time `recent` before `end`."""
        draw = self._tables.draws[index]
        if draw.life is not None:
            chance = self._chance_to_end(draw.life, recent, end)
            if period := self._periods.get(index):
                # A hazard that falls with age is greatest if every inspection renews the part.
                time = min(recent, end)
                each = _kernel.Law(draw.life.parts).hazard(max(draw.life.paces) * min(period, time))
                chance = max(chance, -math.expm1(-each * max(1.0, time / period)))
        elif index in self._occasions and draw.probability < 1:
            expected = sum(self._renewals(life, recent, end) for life in self._occasions[index])
            expected += min(recent, end) * self._forced_relapses(index)
            chance = -math.expm1(_most_tosses(min(expected, 1e300)) * math.log1p(-draw.probability))
        else:
            chance = draw.probability
        return 1.0 if chance > 1 - 1e-12 else 0.0 if chance < _SMALLEST else chance

    def _forced_relapses(self, toss: int) -> float:
        """How often the toss can recur because a dependency fails a renewed event again."""
        tables = self._tables
        names = (name for name in self._tossed_by[toss] if name in tables.renewable)
        return sum(renewal_rate(tables, name) for name in names if tables.causes[name])

    @functools.cached_property
    def _periods(self) -> dict[int, float]:
        """For the lives with a hazard that can fall, how soon an inspection may renew them."""
        periods: dict[int, float] = {}
        for inspection in self._tables.inspections:
            period = timer(inspection.period, self._tree)
            soon = Timer(period.parts, (max(period.paces),)).quantile(0.2)
            for index in self._lives(list(inspection.targets)):
                if soon < math.inf and not self._shocks[index].rates:
                    periods[index] = min(soon, periods.get(index, math.inf))
        return periods

    def _chance_to_end(self, life: Timer, recent: float, end: float) -> float:
        law, oldest = _kernel.Law(life.parts), self._oldest(life, end)
        if recent >= end or not oldest:
            return -math.expm1(-law.hazard(oldest))
        reach = min(oldest, max(life.paces) * recent)
        last = min(oldest - reach, law.quantile(1 - self._tail) * (1 - 1e-9))
        ages = [0.0] if life.is_exponential else [last * step / 16 for step in range(17)]
        hazards = (law.hazard(age + reach) - (law.hazard(age) if age else 0) for age in ages)
        return -math.expm1(-max(hazards))

    def _oldest(self, life: Timer, end: float) -> float:
        edges = itertools.pairwise((0.0, *self._tree.phase_ends))
        return sum(
            pace * (min(stop, end) - start)
            for pace, (start, stop) in zip(life.paces, edges, strict=True)
            if pace and start < end
        )

    def _renewals(self, index: int, recent: float, end: float) -> float:
        life = self._life(index)
        quickest = Timer(life.parts, (max(life.paces),)).quantile(0.5)
        return min(recent, end) / quickest if quickest else 1.0

    @functools.cached_property
    def _effects(self) -> dict[str, list[str]]:
        """What each element's failure can leave down behind it."""
        effects = {
            name: [gate.name for gate in above] for name, above in self._tree.parents.items()
        }
        for dependency in self._tree.dependencies:
            effects[dependency.trigger] += dependency.targets
        for user, spare in self._tables.demands:
            effects[user].append(spare)
        return effects

    def _lingering(self, roots: list[str]) -> float:
        """How long after the roots have recovered their effects can last."""
        events = (name for name in reached(self._effects, roots) if name in self._tables.parts)
        outages = sorted(outage(self._tables, name, self._tail) for name in events)
        return sum(outages[-2:])

    @functools.cached_property
    def _memories(self) -> list[float]:
        tables = self._tables
        memories = [math.inf] * len(tables.draws)
        for name in tables.renewable:
            _, life, worn_life, uncovered = tables.parts[name]
            if life != NONE:
                for draw in {life, worn_life, uncovered} - {NONE}:
                    memories[draw] = self._lingering([name])
                if worn_life != NONE:
                    # No repair mends wear that has not yet led to a failure.
                    memories[life] += unnoticed(tables, name, self._tail)
        for toss, names in self._tossed_by.items():
            events = [tables.parts[name] for name in names if name in tables.parts]
            memories[toss] = max(math.inf if p.life == NONE else memories[p.life] for p in events)
        return memories

    @functools.cached_property
    def _tossed_by(self) -> dict[int, list[str]]:
        """For the tosses that can recur, the elements whose failures cause them."""
        tables = self._tables
        if not tables.renewable:
            return {}
        roots = {toss: self._tree.dependencies[at].trigger for at, toss in tables.tosses.items()}
        roots |= {toss: gate for (gate, _), toss in tables.demands.items()}
        roots.pop(NONE, None)
        found = {toss: list(reached(tables.sources, [root])) for toss, root in roots.items()}
        for name in tables.renewable:
            if tables.parts[name].uncovered != NONE:
                found[tables.parts[name].uncovered] = [name]
        return found

    @functools.cached_property
    def _occasions(self) -> dict[int, list[int]]:
        return {
            toss: self._lives([name for name in names if name in self._tables.renewable])
            for toss, names in self._tossed_by.items()
        }


def _fewest(rows: Rows, memories: list[float]) -> float:
    """The least number of brief draws that must be early for a condition to hold."""
    counts = [math.inf, 0.0]
    for draw, low, high in rows[2:]:
        counts.append(min(counts[low], counts[high] + (memories[draw] < math.inf)))
    return counts[-1]


def _most_tosses(expected: float) -> float:
    """A number that a Poisson count with this mean, plus one, seldom exceeds."""
    return (
        math.ceil(1 + expected + 4 * math.sqrt(expected) + (expected > 0.01))
        if expected > 1e-4
        else 1
    )
