"""Finds every fault that makes a tree malformed."""

import math
from collections.abc import Collection, Iterable, Iterator

from relframe._errors import Location, Problem, did_you_mean, worth_suggesting
from relframe._limits import MOST_ELEMENTS, MOST_STAGES
from relframe.ir import _laws as laws
from relframe.ir._common_causes import _sizes, common_cause_problems
from relframe.ir._elements import BasicEvent, Gate, GateKind
from relframe.ir._numbers import ByPhase, Timed, all_values
from relframe.ir._tree import Element, FaultTree

_SWITCHED = (laws.Probability(0.0), laws.Probability(1.0))
_INPUT_COUNTS = {GateKind.NOT: (1, "one input"), GateKind.INHIBIT: (2, "an input and a condition")}


def problems(tree: FaultTree, *, unreadable: Collection[str] = ()) -> list[Problem]:
    """All faults of the tree.

    An importer names in `unreadable` the elements whose faults it reports itself, so that
    references to them are not reported as well.
    """
    return list(_Validator(tree, unreadable).run())


class _Validator:
    def __init__(self, tree: FaultTree, unreadable: Collection[str]) -> None:
        self.tree = tree
        self.unreadable = unreadable
        self.phases = {phase.name for phase in tree.phases}
        self.suggestions = 0

    def run(self) -> Iterator[Problem]:
        tree = self.tree
        yield from self.duplicates()
        yield from self.mission()
        for gate in tree.gates:
            yield from _about(f"gate {gate.name!r}", gate.where, self.gate(gate))
        for event in tree.events:
            yield from _about(f"event {event.name!r}", event.where, self.event(event))
        for dependency in tree.dependencies:
            faults = [
                *self.references([dependency.trigger, *dependency.targets]),
                *_share("probability", dependency.probability),
                *([] if dependency.targets else ["it has no targets"]),
            ]
            title = f"dependency on {dependency.trigger!r}"
            yield from _about(title, dependency.where, faults)
        for inspection in tree.inspections:
            faults = [*self.inspected(inspection.targets), *self.delay(inspection.period)]
            yield from _about("inspection", inspection.where, faults)
        yield from _excess_of_causes(tree) or common_cause_problems(tree)
        for group in tree.common_causes:
            title = f"common-cause group {group.name!r}"
            yield from _about(title, group.where, self.references(group.members))
        yield from self.cycles()

    def duplicates(self) -> Iterator[Problem]:
        first: dict[str, Element] = {}
        elements: list[Element] = [*self.tree.gates, *self.tree.events]
        for element in sorted(elements, key=lambda e: (e.where and e.where.line) or 0):
            if not element.name:
                yield Problem("a name cannot be empty", element.where)
            elif (earlier := first.get(element.name)) is not None:
                also = f" (first at {earlier.where})" if earlier.where else ""
                yield Problem(f"{element.name!r} is defined twice{also}", element.where)
            else:
                first[element.name] = element

    def mission(self) -> Iterator[Problem]:
        tree = self.tree
        if not tree.tops and not self.unreadable:
            yield Problem("the model has no top event", tree.where)
        if tree.top is not None:
            yield from _about("top", tree.where, self.references([tree.top]))
        if tree.mission_time is not None:
            yield from _about("model", tree.where, _amount("mission_time", tree.mission_time))
            if tree.phases:
                yield Problem("leave out mission_time: the phases give the length", tree.where)
        lengths = [phase.duration for phase in tree.phases if not _finite("", phase.duration)]
        if math.isinf(sum(lengths)):
            yield Problem("the phases last longer than a number can hold", tree.phases[-1].where)
        seen = set()
        for phase in tree.phases:
            faults = [*_amount("duration", phase.duration), *_amount("stress", phase.stress)]
            if phase.top is not None:
                faults += self.references([phase.top])
                faults += ["an idle phase has no top"] if phase.idle else []
            if phase.name in seen:
                faults.append("another phase has the same name")
            seen.add(phase.name)
            yield from _about(f"phase {phase.name!r}", phase.where, faults)

    def references(self, names: Collection[str]) -> Iterator[str]:
        for name in names:
            element = self.tree.elements.get(name)
            if element is None and name not in self.unreadable:
                self.suggestions += 1
                elements = self.tree.elements
                known = elements if worth_suggesting(self.suggestions, len(elements)) else ()
                yield f"{name!r} is not defined{did_you_mean(name, known)}"
            elif isinstance(element, Gate) and element.kind.is_restriction:
                yield f"{name!r} is a {element.kind.upper()} gate, which has no output"

    def gate(self, gate: Gate) -> Iterator[str]:
        kind, count = gate.kind, len(gate.inputs)
        yield from self.references(gate.inputs)
        if not count:
            yield "it has no inputs"
        elif kind in _INPUT_COUNTS and count != _INPUT_COUNTS[kind][0]:
            yield f"{kind.upper()} takes {_INPUT_COUNTS[kind][1]}, but it has {count} inputs"
        if (kind is GateKind.SPARE or kind.is_restriction) and len(set(gate.inputs)) < count:
            yield f"a {kind.upper()} gate cannot list an input twice"
        if kind is not GateKind.VOTE:
            if gate.k is not None:
                yield "only a vote takes k"
        elif gate.k is None:
            yield "a vote needs k, the number of inputs that must fail"
        elif count:
            yield from _count("k", gate.k, count)
        if gate.exclusive and not kind.is_priority:
            yield "only PAND and POR gates can be exclusive"
        if gate.demand_failure and kind is not GateKind.SPARE:
            yield "only a spare gate takes demand_failure"
        if gate.masking and kind.is_restriction:
            yield f"a {kind.upper()} gate has no output to mask"
        yield from _share("masking", gate.masking)
        yield from _share("demand_failure", gate.demand_failure)

    def event(self, event: BasicEvent) -> Iterator[str]:
        yield from self.law(event.law)
        yield from self.varying("dormancy", event.dormancy)
        yield from _share("coverage", event.coverage)
        yield from _share("susceptibility", event.susceptibility)
        is_timed = isinstance(getattr(event.law, "probability", None), Timed)
        if event.house and (event.law not in _SWITCHED or event.repair is not None or is_timed):
            yield "a house event is true or false for good"
        if is_timed and event.repair is not None:
            yield "a probability that depends on the time already allows for repair"
        if event.repair is not None:
            yield from (f"repair: {fault}" for fault in self.delay(event.repair))
        if event.detectable_stage is not None:
            stages = event.law.stages if isinstance(event.law, laws.Erlang) else 1
            yield from _count("the detectable stage", event.detectable_stage, stages)

    def inspected(self, targets: Collection[str]) -> Iterator[str]:
        if not targets:
            yield "it has no targets"
        yield from self.references(targets)
        for name in targets:
            if isinstance(self.tree.elements.get(name), Gate):
                yield f"{name!r} is a gate, and only events can be inspected"

    def delay(self, law: laws.Law) -> Iterator[str]:
        """A law of something that recurs, and so must take time."""
        if isinstance(law, laws.Probability):
            yield "it needs a law of time, and not a probability"
        elif isinstance(law, laws.Fixed) and law.time == 0:
            yield "time must be above 0"
        elif isinstance(law, laws.Mixture):
            yield from self.law(law)
            for _, component in law.components:
                yield from self.delay(component)
        else:
            yield from self.law(law)

    def law(self, law: laws.Law) -> Iterator[str]:
        match law:
            case laws.Probability():
                # A formula is checked at each time that is asked for.
                if not isinstance(law.probability, Timed):
                    yield from _share("probability", law.probability)
            case laws.Exponential():
                yield from self.varying("rate", law.rate)
            case laws.Erlang():
                yield from self.varying("rate", law.rate)
                yield from _count("stages", law.stages, MOST_STAGES)
            case laws.Weibull():
                yield from _positive("shape", law.shape)
                yield from _positive("scale", law.scale)
            case laws.LogNormal():
                yield from _finite("mu", law.mu)
                yield from _positive("sigma", law.sigma)
            case laws.Normal():
                yield from _amount("mean", law.mean)
                yield from _positive("deviation", law.deviation)
            case laws.Uniform():
                faults = [*_amount("low", law.low), *_positive("high", law.high)]
                yield from faults or (["low must be below high"] if law.low >= law.high else [])
            case laws.Fixed():
                yield from _amount("time", law.time)
            case laws.Mixture():
                yield from self.mixture(law)
            case _:
                yield f"{law!r} is not a law; write, for one, Exponential(rate)"

    def mixture(self, law: laws.Mixture) -> Iterator[str]:
        faults = [fault for weight, _ in law.components for fault in _share("weight", weight)]
        yield from faults
        if not faults and abs((total := math.fsum(w for w, _ in law.components)) - 1) > 1e-12:
            yield f"the weights add up to {total:.12g}, and not to 1"
        for _, component in law.components:
            if isinstance(component, laws.Probability | laws.Mixture):
                yield "a mixture holds laws of time, and no probability or other mixture"
            elif isinstance(getattr(component, "rate", None), ByPhase):
                yield "a rate in a mixture cannot differ by phase; use the phase's stress"
            else:
                yield from self.law(component)

    def varying(self, what: str, value: float | ByPhase) -> Iterator[str]:
        for each in all_values(value):
            yield from _amount(what, each)
        if not isinstance(value, ByPhase):
            return
        if not self.phases:
            yield f"{what} is given by phase, but the model has no phases"
            return
        given = {name for name, _ in value.values}
        for name in sorted(given - self.phases):
            yield f"{what}: there is no phase {name!r}{did_you_mean(name, self.phases)}"
        if missing := sorted(self.phases - given):
            yield f"{what} has no value for the phase {', '.join(map(repr, missing))}"

    def cycles(self) -> Iterator[Problem]:
        gates = {gate.name: gate for gate in self.tree.gates}
        done: set[str] = set()
        path: dict[str, None] = {}
        stack = [iter(gates)]
        while stack:
            for name in stack[-1]:
                if name in path:
                    loop = [*list(path)[list(path).index(name) :], name]
                    shown = loop if len(loop) <= 10 else [*loop[:5], "...", *loop[-4:]]
                    yield Problem(
                        f"the gates form a cycle: {' -> '.join(shown)}", gates[name].where
                    )
                    return
                if name in gates and name not in done:
                    path[name] = None
                    stack.append(iter(gates[name].inputs))
                    break
            else:
                stack.pop()
                if path:
                    done.add(path.popitem()[0])


def _excess_of_causes(tree: FaultTree) -> list[Problem]:
    """Groups that each keep to their limit may still pass that of the model together."""
    total = 0
    for group in tree.common_causes:
        # Sets of up to 20 members are enough to pass any limit, and are quick to count.
        own = sum(math.comb(len(group.members), size) for size in _sizes(group)[:20])
        total += own
        if total > MOST_ELEMENTS:
            message = f"the common-cause groups stand for over {MOST_ELEMENTS:,} events"
            message += "; give fewer factors, or use beta"
            return [Problem(message, group.where)]
    return []


def _about(title: str, where: Location | None, faults: Iterable[str]) -> Iterator[Problem]:
    return (Problem(f"{title}: {fault}", where) for fault in faults)


def _finite(what: str, value: object) -> list[str]:
    if isinstance(value, Timed):
        return [f"{what} depends on the time, and only the probability of an event can"]
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        return [f"{what} must be a finite number, not {value!r}"]
    return []


def _amount(what: str, value: float) -> list[str]:
    return _finite(what, value) or ([f"{what} cannot be negative ({value!r})"] if value < 0 else [])


def _positive(what: str, value: float) -> list[str]:
    return _finite(what, value) or ([f"{what} must be above 0, not {value!r}"] * (value <= 0))


def _share(what: str, value: float) -> list[str]:
    faults = _finite(what, value)
    if faults or 0 <= value <= 1:
        return faults
    return [f"{what} must be between 0 and 1, not {value!r}"]


def _count(what: str, value: object, most: int) -> list[str]:
    if isinstance(value, int) and not isinstance(value, bool) and 1 <= value <= most:
        return []
    return [f"{what} must be a whole number from 1 to {most}, not {value!r}"]
