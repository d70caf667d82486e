"""A static tree whose top is at least as likely to be down as that of a dynamic or phased one."""

from collections.abc import Iterator

from attrs import evolve

from relframe import Unsupported, ir

_ALWAYS = ir.Probability(1.0)


def majorant(tree: ir.FaultTree, time: float) -> tuple[ir.FaultTree, dict[str, float]]:
    """The tree, and for each of its events the time by which it counts as failed.

    Every event ages all the time, and every gate ignores the order of its inputs. Each top of a
    mission gets a copy of the whole. By Harris's inequality, that one of the copies fails is no
    less likely than that one of the tops does.
    """
    spans = zip(tree.phase_tops, (0.0, *tree.phase_ends), tree.phase_ends, strict=False)
    horizons = {top: min(ends, time) for top, begins, ends in spans if top and begins <= time}
    recurs = bool(tree.inspections) or any(event.repair for event in tree.events)
    events = list(_events(tree))
    gates = list(_gates(tree, recurs))
    dependencies = list(_dependencies(tree, recurs))
    leaks = [
        ir.Gate(f"leak {e.name}", "or", [_own(e.name)], masking=0.0 if recurs else e.coverage)
        for e in tree.events
        if _may_differ(e.coverage, 1)
    ]
    gates += [*leaks, ir.Gate("leaks", "or", ["never", *(gate.name for gate in leaks)])]
    copies = [*((_own(top), until) for top, until in horizons.items()), ("leaks", time)]
    static = ir.FaultTree(
        top="top",
        gates=[
            ir.Gate("top", "or", [f"{n} {top}" for n, (top, _) in enumerate(copies)]),
            *(
                evolve(each, name=f"{n} {each.name}", inputs=[f"{n} {x}" for x in each.inputs])
                for n in range(len(copies))
                for each in gates
            ),
        ],
        events=[evolve(e, name=f"{n} {e.name}") for n in range(len(copies)) for e in events],
        dependencies=[
            ir.Dependency(f"{n} {trigger}", [f"{n} {x}" for x in targets], probability=chance)
            for n in range(len(copies))
            for trigger, targets, chance in dependencies
        ],
    )
    ordered: set[str] = set()
    for gate in static.bottom_up:
        if any(isinstance(static.elements[x], ir.Gate) and x not in ordered for x in gate.inputs):
            raise Unsupported("spares that are shared form a loop")
        ordered.add(gate.name)
    return static, {f"{n} {e.name}": until for n, (_, until) in enumerate(copies) for e in events}


def _own(name: str) -> str:
    """The user's names, apart from those that are made here."""
    return f"'{name}"


def _may_differ(number: float, usual: float) -> bool:
    return number != usual or isinstance(number, ir.Derived)


def _events(tree: ir.FaultTree) -> Iterator[ir.BasicEvent]:
    yield ir.BasicEvent("always", _ALWAYS, house=True)
    yield ir.BasicEvent("never", ir.Probability(0.0), house=True)
    # Otherwise a failure can matter after it has been repaired.
    forgets = not (
        tree.phases
        or tree.dependencies
        or any(_may_differ(g.demand_failure, 0) for g in tree.gates)
    )
    inspected = {name for each in tree.inspections for name in each.targets}
    for event in tree.events:
        is_memoryless = all(isinstance(each, ir.Exponential) for each in (event.law, event.repair))
        # To renew a part does harm if its hazard falls with age.
        is_harmed = event.name in inspected and not isinstance(
            event.law, ir.Exponential | ir.Erlang | ir.Probability
        )
        yield evolve(
            event,
            name=_own(event.name),
            law=_ALWAYS if is_harmed else event.law,
            repair=event.repair if forgets and is_memoryless else None,
            coverage=1.0,
            house=False,
        )


def _gates(tree: ir.FaultTree, recurs: bool) -> Iterator[ir.Gate]:
    kinds = ir.GateKind
    for gate in tree.gates:
        inputs, needed = list(map(_own, gate.inputs)), gate.k or len(gate.inputs)
        if gate.kind is kinds.NOT or gate.kind.is_restriction:
            inputs, needed = ["always"], 1
        elif gate.kind in (kinds.OR, kinds.XOR):
            needed = 1
        elif gate.kind is kinds.POR:
            inputs, needed = inputs[:1], 1
        elif gate.kind is kinds.SPARE:
            inputs = [f"{index} of {gate.name}" for index in range(len(inputs))]
            for name, spare in zip(inputs, gate.inputs, strict=True):
                yield ir.Gate(name, "or", [_own(spare), *_rivals(tree, gate, spare, recurs)])
        yield ir.Gate(_own(gate.name), "vote", inputs, k=needed, masking=gate.masking)


def _users(tree: ir.FaultTree, name: str) -> list[ir.Gate]:
    return [gate for gate in tree.parents[name] if gate.kind is ir.GateKind.SPARE]


def _after_primary(tree: ir.FaultTree, gate: ir.Gate, recurs: bool) -> str:
    """What is down whenever a spare gate has left its primary."""
    can_be_taken = recurs and len(_users(tree, gate.inputs[0])) > 1
    return "always" if can_be_taken else _own(gate.inputs[0])


def _rivals(tree: ir.FaultTree, gate: ir.Gate, spare: str, recurs: bool) -> Iterator[str]:
    """What is down if another gate uses the spare."""
    for other in _users(tree, spare):
        if other is not gate and (recurs or spare != gate.inputs[0]):
            yield "always" if other.inputs[0] == spare else _after_primary(tree, other, recurs)


def _dependencies(tree: ir.FaultTree, recurs: bool) -> Iterator[tuple[str, list[str], float]]:
    """With repair, a toss can be repeated until it is lost."""
    for each in tree.dependencies:
        yield _own(each.trigger), list(map(_own, each.targets)), 1.0 if recurs else each.probability
    for gate in tree.gates:
        if _may_differ(gate.demand_failure, 0):
            trigger = _after_primary(tree, gate, recurs)
            for name in gate.inputs[1:]:
                yield trigger, [_own(name)], 1.0 if recurs else gate.demand_failure
