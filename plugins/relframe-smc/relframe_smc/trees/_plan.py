"""What splitting needs to know of a tree: its clusters, time scales and repair strata.

Nothing here can bias an estimate. It decides which branches are worth following.
"""

import itertools
import math
from typing import NamedTuple

from relframe.ir import Probability, spare_modules
from relframe_smc import _kernel
from relframe_smc.trees._conditions import NEVER, Conditions, Rows
from relframe_smc.trees._laws import Timer, timer
from relframe_smc.trees._proposals import SMALLEST
from relframe_smc.trees._tables import NONE, Tables, reached
from relframe_smc.trees._target import Target, age_at, chance_by
from relframe_smc.trees._time_scales import outage, renewal_rate, unnoticed

# A long repair gives k more parts time to fail, so strata are also drawn by these powers of length.
_POWERS = (0, 1, 1, 2, 3)
_EVEN_SHARE = 0.05
_SHORTEST_SHARE = 0.1
# A cluster lingers for as long as all but this share of the outages of each kind.
_LINGERING_TAIL = 0.02
# A renewal that leads to another failure less often than this is left to nature.
_RELAPSE = 1e-3
# A life's density is greatest near one of these quantiles of one of its components.
_LANDMARKS = (1e-6, 0.01, 0.2, 0.5, 0.8, 0.99)
# A peak gets segments of its own if it is narrower than this share of the mission.
_NARROW = 0.02


class Draw(NamedTuple):
    paces: tuple[float, ...]
    """For a life, the fastest in each phase. Empty for a toss."""
    ages: list[float]
    """Where to look for the peak of its density. The last is the oldest that it can get."""
    outages: list[float]
    """How long its effects last on average, at the pace of each phase."""
    persistence: float
    """How many times longer the long ones last."""
    chance: float
    """For a toss, the chance of a success on any occasion."""
    later: bool
    """It can take effect after the start."""
    ends_with: int = NONE
    """The event whose renewal ends all its effects, if there is one."""


class Cluster(NamedTuple):
    """Elements that act on each other other than through static gates, by number."""

    nodes: list[int]
    lingering: float
    """How long it may stay changed after the repairs under way have ended. 0 is for certain."""


class Stratum(NamedTuple):
    """The repair times above `low` and up to `high`."""

    low: float
    high: float
    within: float
    """Their chance, given that the repair outlasts `low`."""
    natural: float
    proposed: float = 0.0


class Plan(NamedTuple):
    target: tuple[float, float, bool, int, int]
    """As `Target`, with the first and the last of its phases."""
    conditions: list[Rows]
    condition_of: list[int]
    draws: list[Draw]
    clusters: list[Cluster]
    strata: list[list[Stratum]]
    finest_cut: float
    """The length of the last segment before the end of a phase."""
    peaks: list[float]
    youths: list[float]
    """For each event, the age until which a renewal leaves it likelier to fail, or 0."""


class Planner:
    def __init__(self, tables: Tables, target: Target) -> None:
        self._tables = tables
        self._tree = tree = tables.tree
        self._target = target
        self._repairs = {e.name: timer(e.repair, tree) for e in tree.events if e.repair}
        strata = {repair: self._strata(repair) for repair in set(self._repairs.values())}
        self._strata_of = {name: strata[repair] for name, repair in self._repairs.items()}
        self._outages = {event.name: self._mean_outages(event.name) for event in tree.events}
        self._persistences = {event.name: self._persistence(event.name) for event in tree.events}
        self._effects = {name: [g.name for g in above] for name, above in tree.parents.items()}
        """What each element's failure can leave down behind it."""
        for dependency in tree.dependencies:
            self._effects[dependency.trigger] += dependency.targets
        for user, spare in tables.demands:
            self._effects[user].append(spare)

    def plan(self, conditions: Conditions) -> Plan:
        tree, target = self._tree, self._target
        phases = target.phases(tree)
        tops = list(dict.fromkeys(tree.phase_tops[phase] for phase in phases))
        briefest = min(filter(None, itertools.chain(*self._outages.values())), default=math.inf)
        return Plan(
            (target.start, target.end, target.at_instant, phases[0], phases[-1]),
            [*map(conditions.of, tops), NEVER],
            [tops.index(top) if top in tops else len(tops) for top in tree.phase_tops],
            self._draws(),
            [self._cluster(names) for names in self._clusters()],
            [self._strata_of.get(event.name, []) for event in tree.events],
            briefest,
            self._peaks(),
            [self._youth(event.name) for event in tree.events],
        )

    def chances_to_be_down(self, plan: Plan) -> list[float]:
        """About how likely each draw is to be in effect at the end."""
        chances = []
        for own, planned in zip(self._tables.draws, plan.draws, strict=True):
            if own.life is None or max(planned.outages) >= self._target.end:
                end = self._target.end
                chances.append(chance_by(own.life, self._tree, end) if own.life else planned.chance)
            else:
                life = Timer(own.life.parts, (max(own.life.paces),)).quantile(0.5)
                chances.append(1 / (1 + life / max(planned.outages)))
        return chances

    def _strata(self, repair: Timer) -> list[Stratum]:
        law, longest = _kernel.Law(repair.parts), age_at(repair, self._tree, self._target.end)
        edge = min(_kernel.Law(each.parts).quantile(_SHORTEST_SHARE) for each in repair.components)
        edges = {0.0, math.inf}
        while edge < longest:
            edges.add(edge)
            edge = max(2 * edge, longest * 2**-60)
        # A part that is down from the start may have to stay so until one of these times.
        times = (*self._tree.phase_ends, self._target.start, self._target.end)
        edges |= {age_at(repair, self._tree, time) for time in times if time <= self._target.end}
        strata = []
        for low, high in itertools.pairwise(sorted(edges)):
            before = law.hazard(low) if low else 0.0
            within = -math.expm1(before - law.hazard(high)) if high < math.inf else 1.0
            if (natural := math.exp(-before) * within) > 1e-100:
                strata.append(Stratum(low, high, within, natural))
        shares = [_EVEN_SHARE / len(strata)] * len(strata)
        for power in _POWERS:
            masses = [s.natural * (min(1, s.high / (longest or 1)) or 1) ** power for s in strata]
            scale = (1 - _EVEN_SHARE) / len(_POWERS) / sum(masses)
            shares = [share + mass * scale for share, mass in zip(shares, masses, strict=True)]
        return [each._replace(proposed=share) for each, share in zip(strata, shares, strict=True)]

    def _mean_outages(self, name: str) -> list[float]:
        """Too long rather than too short, but the target's end stands for any longer repair."""
        found, end = unnoticed(self._tables, name, _LINGERING_TAIL), self._target.end
        if name not in self._repairs:
            return [found] * len(self._tree.timeline)
        strata = self._strata_of[name]
        return [
            min(found, sum(s.natural * min(s.high / pace, end) for s in strata)) if pace else found
            for pace in self._repairs[name].paces
        ]

    def _persistence(self, name: str) -> float:
        if name not in self._repairs or not 0 < (mean := min(self._outages[name])) < math.inf:
            return 1.0
        fastest = Timer(self._repairs[name].parts, (max(self._repairs[name].paces),))
        return max(1.0, fastest.outlasting(_LINGERING_TAIL) / mean)

    def _draws(self) -> list[Draw]:
        tables = self._tables
        draws = [Draw((), [], [], 1.0, each.probability, False) for each in tables.draws]
        for name, part in tables.parts.items():
            behind = [each for each in reached(self._effects, [name]) if each in tables.parts]
            lasts = list(map(sum, zip(*map(self._outages.__getitem__, behind), strict=True)))
            persistence = max(map(self._persistences.__getitem__, behind))
            for index in {part.life, part.worn_life} - {NONE}:
                life = tables.draws[index].life
                assert life is not None
                # No repair mends wear that has not yet led to a failure.
                wears = part.worn_life not in (NONE, index)
                wait = unnoticed(tables, name, _LINGERING_TAIL) if wears else 0.0
                outages = [max(each + wait, SMALLEST) for each in lasts]
                draws[index] = Draw(life.paces, self._ages(life), outages, persistence, 0.0, True)
            own = [part.onset] if part.life == NONE else [part.life, part.worn_life]
            for index in set(own) - {NONE} if behind == [name] else ():
                draws[index] = draws[index]._replace(ends_with=tables.number[name])
        causes = {toss: self._tree.dependencies[at].trigger for at, toss in tables.tosses.items()}
        causes |= {toss: gate for (gate, _), toss in tables.demands.items()}
        causes |= {part.uncovered: name for name, part in tables.parts.items()}
        causes.pop(NONE, None)
        for toss, cause in causes.items():
            chance = min(1.0, draws[toss].chance * self._occasions(cause))
            draws[toss] = draws[toss]._replace(chance=chance, later=True)
        return draws

    def _occasions(self, name: str) -> float:
        """About how often the element goes down, given that it does once."""
        tables, end, count = self._tables, self._target.end, 1.0
        for source in tables.renewable.intersection(reached(tables.sources, [name])):
            if tables.causes[source]:
                count += end * renewal_rate(tables, source)
            elif not isinstance(tables.event(source).law, Probability):
                life = tables.draws[tables.parts[source].life].life
                assert life is not None
                count += end / (Timer(life.parts, (max(life.paces),)).quantile(0.5) or end or 1)
        return count

    def _ages(self, life: Timer) -> list[float]:
        oldest = age_at(life, self._tree, self._target.end)
        ages = [] if life.is_memoryless else itertools.chain(*self._landmarks(life))
        return [0.0, *sorted(age for age in ages if age < oldest), oldest]

    @staticmethod
    def _landmarks(life: Timer) -> list[list[float]]:
        return [list(map(_kernel.Law(c.parts).quantile, _LANDMARKS)) for c in life.components]

    def _peaks(self) -> list[float]:
        times = set()
        for life in {draw.life for draw in self._tables.draws if draw.life}:
            oldest = age_at(life, self._tree, self._target.end)
            for ages in [] if life.is_memoryless else self._landmarks(life):
                if ages[-2] - ages[2] < _NARROW * oldest:
                    times |= {self._time_at(life, age) for age in ages if age < oldest}
        return sorted(times)

    def _time_at(self, life: Timer, age: float) -> float:
        start = 0.0
        for pace, end in zip(life.paces, self._tree.phase_ends, strict=True):
            if pace and age <= pace * (end - start):
                return start + age / pace
            age, start = age - pace * (end - start), end
        return math.inf

    def _youth(self, name: str) -> float:
        tables = self._tables
        index = tables.parts[name].life
        if name not in tables.renewable or index == NONE:
            return 0.0
        life = tables.draws[index].life
        assert life is not None
        kinds = sorted((Timer(c.parts, (1.0,)) for c in life.components), key=lambda c: c.scale)
        early = [each.quantile(1 - _RELAPSE) for each in kinds[:-1]]
        if (
            kinds[-1].has_falling_hazard
            and chance_by(life, self._tree, self._target.end) > _RELAPSE
        ):
            early.append(kinds[-1].quantile(0.5))
        return max(early, default=0.0)

    def _relapsing(self, name: str) -> float:
        """About how long a renewed event goes on failing young."""
        if not (youth := self._youth(name)):
            return 0.0
        life = self._tables.draws[self._tables.parts[name].life].life
        assert life is not None
        cycle = youth / (min(life.paces) or SMALLEST) + max(self._outages[name])
        return cycle * math.exp(min(_kernel.Law(life.parts).hazard(youth), 100))

    def _clusters(self) -> list[list[str]]:
        tables, tree = self._tables, self._tree
        dynamic = [[gate.name] for gate in tree.gates if not gate.kind.is_static]
        dynamic += [[each.trigger, *each.targets] for each in tree.dependencies]
        dynamic += [list(each.targets) for each in tables.inspections]
        dynamic += [sorted(module.members) for module in spare_modules(tree)]
        links: dict[str, list[str]] = {event.name: [] for event in tree.events}
        for name in reached(tables.sources, itertools.chain(*dynamic)):
            dynamic.append([name, *tables.sources[name]])
        for first, *others in dynamic:
            for other in (first, *others):
                links.setdefault(first, []).append(other)
                links.setdefault(other, []).append(first)
        clusters: list[list[str]] = []
        seen: set[str] = set()
        for name in links:
            if name not in seen:
                clusters.append(list(reached(links, [name])))
                seen.update(clusters[-1])
        return clusters

    def _cluster(self, names: list[str]) -> Cluster:
        tables = self._tables
        lingering = 0.0
        if len(names) > 1 or names[0] in tables.inspected or names[0] not in self._repairs:
            events = [name for name in names if name in tables.parts]
            lingering = max(outage(tables, name, _LINGERING_TAIL) for name in events)
            waits = (unnoticed(tables, name, _LINGERING_TAIL) for name in events)
            lingering += SMALLEST + max((wait for wait in waits if wait < math.inf), default=0.0)
        lingering += max(self._relapsing(name) for name in names if name in tables.parts)
        return Cluster(sorted(tables.number[name] for name in names), lingering)
