"""Finds every fault that makes a model of generators and state machines malformed."""

import itertools
import math
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator

from relframe._errors import Location, Problem, did_you_mean, located
from relframe._limits import MOST_GENERATORS
from relframe.ir import _laws as laws
from relframe.ir._elements import BasicEvent
from relframe.ir._numbers import ByPhase, Timed
from relframe.ir._tree import FaultTree
from relframe.ir._validation import problems as tree_problems
from relframe.ir.automata._faults import (
    REGIONS,
    Bathtub,
    Fault,
    FaultKind,
    FaultModel,
    Generator,
    Machine,
    Transition,
)


def problems(model: FaultModel) -> Iterator[Problem]:
    faults = Counter(fault.name for fault in model.faults)
    recurring = {generator.fault for generator in model.generators if generator.limit != 1}
    for fault in model.faults:
        single = fault.name not in recurring
        yield from _about(f"fault {fault.name!r}", fault.where, _fault(fault, single))
    for generator in model.generators:
        title = f"generator {generator.name!r}"
        yield from _about(title, generator.where, _generator(generator, faults))
    if sum(max(0, generator.count) for generator in model.generators) > MOST_GENERATORS:
        largest = max(model.generators, key=lambda generator: generator.count)
        yield Problem(f"there are over {MOST_GENERATORS:,} generators", largest.where)
        return
    if not (model.generators or model.machines):
        yield Problem("the model has no generator and no state machine", model.where)
    for machine in model.machines:
        yield from _machine(machine, model)
    named = [(each.name, each.where) for each in model.generators]
    named += [(each.name, each.where) for each in model.machines]
    if nameless := [Problem("a name cannot be empty", where) for n, where in named if not n]:
        yield from nameless
        return
    copies = (f"{g.name}[{n}]" for g in model.generators for n in range(1, g.count + 1))
    named += [(gate.name, gate.where) for gate in model.gates]
    counts = Counter([*(name for name, _ in named), *copies])
    yield from (
        Problem(f"two parts are called {n!r}", where) for n, where in named if counts[n] > 1
    )
    yield from (Problem(f"two faults are called {n!r}") for n, k in faults.items() if k > 1)
    yield from _gates(model)


def _about(title: str, where: Location | None, faults: Iterable[str]) -> Iterator[Problem]:
    return (Problem(f"{title}: {fault}", where) for fault in faults)


def _law(title: str, law: laws.Law | Bathtub, *, recurs: bool = True) -> Iterator[str]:
    """The rules for the laws of a tree hold here too. What recurs is checked as a repair."""
    if isinstance(law, Bathtub):
        names = [region.name for region in law.regions]
        if not names or len(set(names)) < len(names) or set(names) - set(REGIONS):
            yield f"{title}: a bathtub has one or more of the regions {', '.join(REGIONS)}"
        if math.isinf(sum(region.weight for region in law.regions)):
            yield f"{title}: the weights add up to more than a number can hold"
        for region in law.regions:
            if not 0 < region.weight < math.inf:
                yield f"{title}, {region.name}: the weight must be above 0, not {region.weight:g}"
            yield from _law(f"{title}, {region.name}", region.law)
    elif isinstance(getattr(law, "rate", None), ByPhase):
        yield f"{title}: a rate cannot differ by phase here"
    elif isinstance(getattr(law, "probability", None), Timed):
        yield f"{title}: a probability cannot depend on the time here"
    else:
        event = BasicEvent("_", laws.Fixed(1), repair=law) if recurs else BasicEvent("_", law)
        for problem in tree_problems(FaultTree(top="_", events=[event])):
            yield f"{title}: {re.sub('^event ._.: (repair: )?', '', problem.message)}"


def _fault(fault: Fault, single: bool) -> Iterator[str]:
    yield from _law("arrival", fault.arrival, recurs=not single)
    needs = {
        "duration": (fault.duration, fault.kind is not FaultKind.PERMANENT),
        "pause": (fault.pause, fault.kind is FaultKind.INTERMITTENT),
    }
    for name, (law, needed) in needs.items():
        if (law is not None) != needed:
            yield f"{fault.kind} faults {'need a' if needed else 'have no'} {name}"
        elif law is not None:
            yield from _law(name, law)


def _generator(generator: Generator, faults: Collection[str]) -> Iterator[str]:
    if generator.fault not in faults:
        yield f"there is no fault {generator.fault!r}{did_you_mean(generator.fault, faults)}"
    if generator.count < 1:
        yield f"count must be at least 1, not {generator.count}"
    if generator.limit is not None and not 1 <= generator.limit < 2**31:
        yield f"limit must be from 1 to 2^31 - 1, not {generator.limit}"


def _machine(machine: Machine, model: FaultModel) -> Iterator[Problem]:
    title, states = f"machine {machine.name!r}", dict.fromkeys(machine.states)
    faults = [
        f"{state!r} is down, but no edge has it{did_you_mean(state, states)}"
        for state in machine.down
        if state not in states
    ]
    reachable = _reachable(machine, machine.initial)
    if len(states) > 1 and all(edge.source != machine.initial for edge in machine.transitions):
        others = [state for state in states if state != machine.initial]
        hint = did_you_mean(machine.initial, others)
        faults.append(f"no edge leaves the initial state {machine.initial!r}{hint}")
    else:
        faults += [
            f"no edge leads from {machine.initial!r} to the state {state!r}"
            + did_you_mean(state, reachable)
            for state in itertools.islice((each for each in states if each not in reachable), 20)
        ]
    yield from _about(title, machine.where, faults)
    awaited: set[tuple[str, int]] = set()
    for edge in machine.transitions:
        faults = list(_transition(edge, model))
        if not faults:
            pairs = {(edge.source, number) for number in model.numbers(edge.on)}
            if pairs & awaited:
                faults.append("another edge from this state waits for the same generator")
            awaited |= pairs
        yield from _about(f"{title}, edge {edge.source} -> {edge.target}", edge.where, faults)


def _reachable(machine: Machine, start: str) -> set[str]:
    onward: dict[str, list[str]] = {}
    for edge in machine.transitions:
        onward.setdefault(edge.source, []).extend(filter(None, (edge.target, edge.uncovered)))
    seen, waiting = {start}, [start]
    while waiting:
        fresh = set(onward.get(waiting.pop(), ())) - seen
        seen |= fresh
        waiting += fresh
    return seen


def _transition(edge: Transition, model: FaultModel) -> Iterator[str]:
    if bool(edge.on) + bool(edge.cleared) + (edge.delay is not None) != 1:
        yield "it needs exactly one of on, cleared, rate and delay"
    for name in (*edge.on, *edge.cleared, *edge.renew):
        if name not in model.groups:
            yield f"there is no generator {name!r}{did_you_mean(name, model.groups)}"
    if edge.delay is not None:
        yield from _law("delay", edge.delay)
    if "" in (edge.source, edge.target, edge.uncovered):
        yield "a state needs a name"
    if isinstance(edge.coverage, Timed):
        yield "coverage cannot depend on the time"
    elif not 0 <= edge.coverage <= 1:
        yield f"coverage must be from 0 to 1, not {edge.coverage:g}"
    elif edge.coverage < 1 and edge.uncovered is None:
        yield "with a coverage, name the state that is entered otherwise: uncovered"


def _gates(model: FaultModel) -> Iterator[Problem]:
    """Generators and machines stand for events, so the rules of a tree apply."""
    for gate in model.gates:
        if not gate.kind.is_static or gate.masking:
            yield Problem(f"gate {gate.name!r}: it must be static, without masking", gate.where)
    gates = {gate.name for gate in model.gates}
    events = [BasicEvent(n, laws.Fixed(1)) for n in dict.fromkeys(model.names) if n not in gates]
    if events:
        yield from tree_problems(
            FaultTree(
                top=events[0].name if model.top is None else model.top,
                gates=model.gates,
                events=events,
                mission_time=model.mission_time,
                where=model.where,
            )
        )


def advice(model: FaultModel) -> Iterator[str]:
    renewed = {n for m in model.machines for t in m.transitions for n in model.numbers(t.renew)}
    for machine in model.machines:
        forgotten = renewed.union(*(model.numbers(edge.cleared) for edge in machine.transitions))
        for edge in machine.transitions:
            spent = set(model.numbers(edge.on)) - forgotten
            if spent and edge.source in _reachable(machine, edge.target):
                message = (
                    f"machine {machine.name!r} can return to {edge.source!r}, but reacts only once "
                    f"to each generator of {', '.join(edge.on)}; a repair needs renew or cleared"
                )
                yield located(message, edge.where)
    used = {generator.fault for generator in model.generators}
    for fault in model.faults:
        if fault.name not in used:
            yield located(f"no generator makes the fault {fault.name!r}", fault.where)
