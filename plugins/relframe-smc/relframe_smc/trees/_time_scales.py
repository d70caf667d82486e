"""How long failures last, and how long a repairable system takes to forget its start."""

import math
from collections.abc import Collection

from relframe import Unsupported
from relframe.ir import BasicEvent, Fixed, GateKind, Probability
from relframe_smc.trees._laws import Timer, timer
from relframe_smc.trees._tables import Tables, reached

_TAIL = 1e-9
_CYCLES = 20
# Times that are too rare to count can still fill much of the long run.
_HEAVY = 20


def outage(tables: Tables, name: str, tail: float) -> float:
    """A time that all but this share of each kind of the event's failures are over in."""
    repair = tables.event(name).repair
    mended = timer(repair, tables.tree).outlasting(tail) if repair else math.inf
    return min(mended, unnoticed(tables, name, tail))


def unnoticed(tables: Tables, name: str, tail: float) -> float:
    """A time within which an inspection finds all but this share of the event's wear."""
    inspections = tables.inspections if tables.event(name).detectable_stage else ()
    periods = (timer(each.period, tables.tree) for each in inspections if name in each.targets)
    return min((period.outlasting(tail) for period in periods), default=math.inf)


def renewal_rate(tables: Tables, name: str) -> float:
    """About how often, at most, an event is renewed if it fails again at once each time."""
    laws = [each.period for each in tables.inspections if name in each.targets]
    timers = (timer(law, tables.tree) for law in filter(None, (tables.event(name).repair, *laws)))
    medians = (Timer(each.parts, (max(each.paces),)).quantile(0.5) for each in timers)
    return sum(1 / max(median, 1e-300) for median in medians)


def slowest_life(tables: Tables, event: BasicEvent, *, awake: bool = False) -> Timer:
    """The life of an event at the slowest pace that it can have, or the slowest above 0."""
    active, dormant = tables.paces(event)
    slowest = min(active[0], dormant[0]) or (active[0] if awake else 0.0)
    return Timer(timer(event.law, tables.tree).parts, (slowest,))


def ages(tables: Tables, event: BasicEvent) -> bool:
    """Whether it can fail of itself after the start."""
    return bool(event.susceptibility and tables.paces(event)[0][0])


def settling_time(tables: Tables, ignored: Collection[str] = ()) -> float:
    """A time after which the start no longer shows, and a multiple of every fixed period.

    Raises `Unsupported` if the system can go on changing at a pace that its laws do not show.
    """
    tree = tables.tree
    _require_no_trap(tables, ignored)
    gates = [g.name for g in tree.gates if g.kind is GateKind.SPARE or g.kind.is_restriction]
    wakers_renew = not tables.renewable.isdisjoint(reached(tables.sources, gates))
    wearing_out, in_turn, mixing = 0.0, 0.0, 0.0
    for event in tree.events:
        name = event.name
        if name in ignored:
            continue
        if event.repair or (name in tables.inspected and event.detectable_stage):
            repair = timer(event.repair, tree).heavy_tail if event.repair else 0.0
            longest = min(_HEAVY * repair, unnoticed(tables, name, _TAIL))
            mixing = max(mixing, 2 * outage(tables, name, _TAIL), longest)
        if not ages(tables, event) or _forgets_at_once(tables, event):
            continue
        life = slowest_life(tables, event, awake=True)
        waits = name in tables.restricted or not slowest_life(tables, event).paces[0]
        if waits and wakers_renew:
            raise Unsupported(
                f"{name!r} ages only while other parts are down, so it is unknown how long a "
                "simulation would take to reach the long run",
                event.where,
            )
        if name in tables.renewable:
            mixing = max(mixing, _cycling_time(tables, event, life))
        elif waits:
            in_turn += life.outlasting(_TAIL)
        else:
            wearing_out = max(wearing_out, life.outlasting(_TAIL))
    periods = [timer(inspection.period, tree) for inspection in tables.inspections]
    mixing = max([mixing, *(_mixing_time([p]) for p in periods if not p.is_kind(Fixed))])
    total = wearing_out + in_turn + mixing
    if not total < math.inf:
        raise Unsupported("some life or repair may never end, so no warm-up is long enough")
    beat = _common_multiple([part[2] for p in periods if p.is_kind(Fixed) for part in p.parts])
    return math.ceil(total / beat) * beat if beat else total or 1.0


def _forgets_at_once(tables: Tables, event: BasicEvent) -> bool:
    """Whether it is as new whenever it is up, and its repairs cannot fall into a rhythm."""
    life = slowest_life(tables, event, awake=True)
    if not life.is_memoryless:
        return False
    if event.name in tables.inspected:
        watched = [i.targets for i in tables.inspections if event.name in i.targets]
        return all(tables.event(name).detectable_stage for names in watched for name in names)
    if event.repair is None:
        return False
    repair = timer(event.repair, tables.tree)
    return repair.is_exponential or repair.quantile(0.99) < 0.1 * life.quantile(0.63)


def _cycling_time(tables: Tables, event: BasicEvent, life: Timer) -> float:
    laws = [life, timer(event.repair, tables.tree)] if event.repair else [life]
    if all(law.is_kind(Fixed) and len(law.parts) == 1 for law in laws):
        raise Unsupported(
            f"{event.name!r} is renewed like clockwork, so the system never forgets its start",
            event.where,
        )
    return _mixing_time(laws)


def _mixing_time(laws: list[Timer]) -> float:
    """For a cycle through these laws. The more regular it is, the longer it keeps its rhythm."""
    cycle = sum(law.quantile(0.63) for law in laws)
    spread = math.hypot(*((law.quantile(0.95) - law.quantile(0.05)) / 3.3 for law in laws))
    cycles = max(_CYCLES, (cycle / spread) ** 2) if spread else math.inf
    tails = (max(law.outlasting(_TAIL), _HEAVY * law.heavy_tail) for law in laws)
    return max(cycles * cycle, sum(tails))


def _require_no_trap(tables: Tables, ignored: Collection[str]) -> None:
    """Decline if failures that are repaired can, however seldom, leave something down for good."""
    tree = tables.tree
    victims = [(d.trigger, name) for d in tree.dependencies for name in d.targets]
    for cause, name in [*victims, *tables.demands]:
        behind = set(reached(tables.sources, [cause]))
        if name in ignored or tables.renewable.isdisjoint(behind):
            continue
        element = tree.elements[name]
        if name in behind and (cause, name) not in tables.demands:
            problem = "keeps itself down through a cycle of dependencies"
        elif isinstance(element, BasicEvent) and not _ends_by_itself(tables, element):
            problem = "is never repaired, but parts that are can fail it"
        else:
            continue
        raise Unsupported(
            f"{name!r} {problem}, so it is unknown how long a simulation would take to reach the "
            "long run",
            element.where,
        )


def _ends_by_itself(tables: Tables, event: BasicEvent) -> bool:
    """Whether a failure through a dependency leaves no trace in the long run."""
    if outage(tables, event.name, 0.5) < math.inf:
        return True
    timed = not isinstance(event.law, Probability)
    return timed and event.susceptibility == 1 and ages(tables, event)


def _common_multiple(periods: list[float]) -> float:
    if len(set(periods)) < 2:
        return max(periods, default=0.0)
    longest = max(periods)
    for multiple in range(1, 1001):
        counts = [multiple * longest / period for period in periods]
        if all(math.isclose(count, round(count), rel_tol=1e-9) for count in counts):
            return multiple * longest
    raise Unsupported("the fixed periods of the inspections have no common multiple in reach")
