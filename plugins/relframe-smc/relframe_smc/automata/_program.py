"""Compiles a system, and what a query watches, into the tables that the kernel reads."""

from typing import NamedTuple

from relframe.ir import automata as ir
from relframe_smc.automata._assembler import Assembler, Formula

_KINDS = ("normal", "urgent", "committed", "branchpoint")


class Move(NamedTuple):
    target: int
    guard: Formula
    channel: Formula
    update: Formula
    sends: bool
    weight: int
    selects: list[tuple[int, int, int]]
    first_channel: int


class Place(NamedTuple):
    kind: int
    has_invariant: bool
    has_rate: bool
    may_hurry: bool
    always_open: bool
    invariant: Formula
    clock_rates: Formula
    rate: Formula
    weights: Formula
    reads: list[int]
    active: list[Move]
    receiving: list[Move]


class Automaton(NamedTuple):
    address: int
    arguments: int
    start: Formula
    instance: list[float]
    places: list[Place]


class Monitor(NamedTuple):
    formula: Formula
    reads: list[int]


class Program(NamedTuple):
    """`native/automata/program.hpp` says what the fields mean."""

    code: list[int]
    cells: list[float]
    below: int
    self_cell: int
    start: Formula
    automata: list[Automaton]
    listeners: list[list[int]]
    listening_anywhere: list[int]
    verdict: Monitor
    within: Monitor
    observe: Monitor
    cost: Formula
    has_cost: bool


Sites = dict[int, tuple[ir.Site, object]]


def compile_system(system: ir.System, experiment: ir.Experiment) -> tuple[Program, Sites]:
    """The program, and where in the model each instruction that can fail comes from."""
    assembler = Assembler(system)
    with ir.deep_recursion():
        automata = [_automaton(each, system, assembler) for each in system.automata]
        start = assembler.effects(system.start)
        verdict = _monitor(experiment.verdict, assembler)
        within = _monitor(experiment.within, assembler)
        observe = _monitor(experiment.observe, assembler)
        cost = assembler.formula(experiment.cost or experiment.within)
        assembler.link()
    cells = [assembler.scratch.get(address, 0.0) for address in range(assembler.lowest, 0)]
    program = Program(
        assembler.words,
        cells + system.memory.state,
        len(cells),
        system.memory.self_cell,
        start,
        automata,
        *_listeners(system),
        verdict,
        within,
        observe,
        cost,
        experiment.cost is not None,
    )
    return program, assembler.sites


def _monitor(code: ir.Code, assembler: Assembler) -> Monitor:
    assembler.reads.clear()
    return Monitor(assembler.formula(code), sorted(assembler.reads))


def _automaton(automaton: ir.Automaton, system: ir.System, assembler: Assembler) -> Automaton:
    assembler.automaton_address = automaton.address
    places = [_place(each, system, assembler) for each in automaton.places]
    start = assembler.effects(automaton.start)
    return Automaton(
        automaton.address, automaton.arguments, start, automaton.instance or [], places
    )


def _receives(move: ir.Move) -> bool:
    return move.channel is not None and not move.sends


def _place(place: ir.Place, system: ir.System, assembler: Assembler) -> Place:
    is_branchpoint = place.kind == "branchpoint"
    moves = [each for each in place.moves if each.guard.operation != "number" or each.guard.data]
    active = [each for each in moves if not _receives(each)]
    assembler.reads.clear()
    invariant, rates = assembler.formula(place.invariant), assembler.effects(place.clock_rates)
    rate = assembler.formula(place.rate) if place.rate else Formula(-1, 0)
    conditions = [_conditions(each, assembler) for each in active]
    # Receiving edges, weights and updates are read only when a step is made.
    reads = sorted(assembler.reads)
    start, weights = assembler.formulas([each.weight for each in active] if is_branchpoint else [])
    return Place(
        _KINDS.index(place.kind),
        has_invariant=place.invariant.operation != "number" or not place.invariant.data,
        has_rate=place.rate is not None,
        may_hurry=any(_may_be_urgent(each.channel, system) for each in active if each.channel),
        always_open=any(each.guard.operation == "number" for each in active),
        invariant=invariant,
        clock_rates=rates,
        rate=rate,
        weights=Formula(start, 0),
        reads=reads,
        active=[
            _move(each, pair, weights[position] if weights else 0, assembler)
            for position, (each, pair) in enumerate(zip(active, conditions, strict=True))
        ],
        receiving=[
            _move(each, _conditions(each, assembler), 0, assembler)
            for each in moves
            if _receives(each)
        ],
    )


def _conditions(move: ir.Move, assembler: Assembler) -> tuple[Formula, Formula]:
    channel = assembler.formula(move.channel) if move.channel else Formula(-1, 0)
    return assembler.formula(move.guard), channel


def _move(
    move: ir.Move, conditions: tuple[Formula, Formula], weight: int, assembler: Assembler
) -> Move:
    update = assembler.effects(move.update)
    first = _first_channel(move)
    return Move(move.target, *conditions, update, move.sends, weight, move.selects, first)


def _first_channel(move: ir.Move) -> int:
    """For `select i` with `channel[i]`: the channel of the first value. Otherwise -1."""
    if len(move.selects) != 1 or move.channel is None or move.channel.operation != "index":
        return -1
    [(cell, least, greatest)] = move.selects
    (array, index), (low, count, stride) = move.channel.parts, move.channel.data
    is_selected = index.operation == "load" and index.parts[0][:3] == ("number", (), cell)
    fits = stride == 1 and low <= least and greatest < low + count
    return (
        int(array.data) + least - low
        if is_selected and fits and array.operation == "number"
        else -1
    )


def _span(address: ir.Code) -> range | None:
    """The addresses that the code can give, or None if it may give any."""
    operation, parts = address.operation, address.parts
    if operation == "number":
        return range(int(address.data), int(address.data) + 1)
    if operation not in ("index", "+", "choice"):
        return None
    first = _span(parts[operation == "choice"])
    if operation == "index":
        return first and range(first.start, first.stop + (address.data[1] - 1) * address.data[2])
    second = _span(parts[-1])
    if first is None or second is None:
        return None
    if operation == "+":
        return range(first.start + second.start, first.stop + second.stop - 1)
    return range(min(first.start, second.start), max(first.stop, second.stop))


def _may_be_urgent(channel: ir.Code, system: ir.System) -> bool:
    span = _span(channel)
    return span is None or any(system.memory.state[span.start : span.stop])


def _listeners(system: ir.System) -> tuple[list[list[int]], list[int]]:
    by_channel: dict[int, list[int]] = {}
    anywhere = []
    for number, automaton in enumerate(system.automata):
        moves = [move for place in automaton.places for move in place.moves if _receives(move)]
        spans = {_span(move.channel) for move in moves if move.channel}
        if None in spans:
            anywhere.append(number)
        else:
            for address in {each for span in spans for each in span or ()}:
                by_channel.setdefault(address, []).append(number)
    return [by_channel.get(each, []) for each in range(max(by_channel, default=-1) + 1)], anywhere
