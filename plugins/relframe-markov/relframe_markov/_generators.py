"""Solves a model of faults, generators and state machines whose laws are all exponential."""

import itertools
import math
from collections.abc import Sequence

from attrs import evolve

from relframe import Guarantee, Location, OutOfBudget, Result, Unsupported
from relframe.ir import AutomataModel, Exponential
from relframe.ir import automata as ir
from relframe.plugin import Context, Offer, Question
from relframe_markov._explicit import ExplicitChain
from relframe_markov._fault_states import Dynamics, State, mentioned, rate_of

# Beyond these, building the chain takes longer than a simulation that is good enough.
_MOST_STATES, _MOST_SOURCE_STATES = 200_000, 4_000_000
_BYTES_FOR_A_STATE, _BYTES_FOR_A_SOURCE = 2000, 50
_MOST_FAULTS = 5000
# Overlapping faults have no greatest number. More are allowed for until the chance of still more
# is this share of the answer or, where there is no bound on that, until the answer stands still.
_SETTLED = 1e-11
_FIRST_TAIL, _TAIL_STEP, _LAST_TAIL = 1e-13, 1e-4, 1e-250
# The interval around an answer whose error is only estimated.
_ESTIMATED = 1e-7


def assess(model: AutomataModel, question: Question) -> Offer:
    if not isinstance(model, ir.FaultModel):
        raise Unsupported("it does not solve networks of timed automata")
    if question.measure not in ("unreliability", "unavailability", "steady_unavailability", "mttf"):
        raise Unsupported(f"it does not compute {question.measure} for fault generators")
    watched = _watched(model)
    laws: list[tuple[object, str, Location | None]] = [
        (law and ir.plain(law), fault.name, fault.where)
        for fault in dict.fromkeys(model.sources[number][1] for number in sorted(watched))
        for law in (fault.arrival, fault.duration, fault.pause)
    ]
    for machine in model.machines:
        laws += [
            (e.delay and ir.plain(e.delay), machine.name, e.where) for e in machine.transitions
        ]
    for law, name, where in laws:
        if law is not None and not isinstance(law, Exponential):
            raise Unsupported(f"{name!r} has a law that is not exponential", where)
    _room(model, question, _FIRST_TAIL)
    return Offer(20, "every law is exponential")


def solve(model: AutomataModel, question: Question, context: Context) -> Sequence[Result]:
    assert isinstance(model, ir.FaultModel)
    tail = _FIRST_TAIL
    room = _room(model, question, tail)
    values, size = _values(model, question, room, context)
    while not (is_proved := _is_proved(_overflow(model, question, room), question, values)):
        before, smaller = values, room
        while room == smaller:
            tail *= _TAIL_STEP
            room = _room(model, question, tail)
        values, size = _values(model, question, room, context)
        has_bound = _smallest(question, values) and _overflow(model, question, room) < math.inf
        pairs = zip(before, values, strict=True)
        if not has_bound and all(math.isclose(*pair, rel_tol=_SETTLED) for pair in pairs):
            break
        if tail < _LAST_TAIL:
            raise Unsupported("the answer depends on ever larger numbers of overlapping faults")
    times: Sequence[float | None] = question.times or [None]
    method = f"a Markov chain of {size:,} states"
    return [
        _result(Result.exact(question.measure, value, time=time, method=method), is_proved)
        for time, value in zip(times, values, strict=True)
    ]


def _is_proved(overflow: float, question: Question, values: Sequence[float]) -> bool:
    return overflow < math.inf and overflow <= _SETTLED * _smallest(question, values)


def _smallest(question: Question, values: Sequence[float]) -> float:
    """No fault has arrived by the time 0, so that value needs no room."""
    pairs = zip(question.times or [math.inf], values, strict=True)
    return min((value for time, value in pairs if time), default=1.0)


def _result(exact: Result, is_proved: bool) -> Result:
    value, most = exact.upper, math.inf if exact.measure == "mttf" else 1.0
    if 0 < value < _LAST_TAIL and exact.measure != "mttf":
        return evolve(exact, guarantee=Guarantee.BOUNDS, value=None, lower=0.0, upper=_LAST_TAIL)
    if is_proved or exact.time == 0:
        return exact
    lower, upper = value * (1 - _ESTIMATED), min(value * (1 + _ESTIMATED), most)
    details = {"error": "estimated"}
    return evolve(exact, guarantee=Guarantee.BOUNDS, lower=lower, upper=upper, details=details)


def _overflow(model: ir.FaultModel, question: Question, room: Sequence[int]) -> float:
    """A bound on the chance that a fault finds no room. Until then, the chain is the model."""
    horizon, total = max(question.times, default=math.inf), 0.0
    for (generator, fault), count in zip(model.sources, room, strict=True):
        if count and (mean := _mean_faults(generator, fault, horizon)):
            if horizon == math.inf:
                return math.inf
            # The Poisson tail is under a geometric series.
            is_full = math.exp(_log_poisson(count, mean)) / (1 - mean / (count + 1))
            total += rate_of(ir.plain(fault.arrival)) * horizon * is_full
    return total


def _mean_faults(generator: ir.Generator, fault: ir.Fault, horizon: float) -> float:
    """If its faults have no greatest number, theirs is at most Poisson with this mean. Else 0."""
    if fault.duration is None or not generator.overlap or generator.limit is not None:
        return 0.0
    ending = rate_of(ir.plain(fault.duration)) * (fault.kind is ir.FaultKind.TRANSIENT)
    arrival = rate_of(ir.plain(fault.arrival))
    return arrival and arrival * min(horizon, 1 / ending if ending else math.inf)


def _watched(model: ir.FaultModel) -> set[int]:
    return {number for name in mentioned(model) for number in model.groups.get(name, ())}


def _room(model: ir.FaultModel, question: Question, tail: float) -> list[int]:
    """How many faults of each generator are allowed for. More have a chance below `tail`."""
    horizon, watched = max(question.times, default=math.inf), _watched(model)
    rooms = {}
    for generator, fault in dict.fromkeys(model.sources[number] for number in watched):
        if fault.duration is None or not generator.overlap:
            rooms[generator] = 1
        elif generator.limit is not None:
            rooms[generator] = generator.limit
        else:
            mean = _mean_faults(generator, fault, horizon)
            if mean > _MOST_FAULTS:
                message = f"the faults of {generator.name!r} pile up; give the generator a limit"
                raise Unsupported(message, generator.where)
            rooms[generator] = _poisson_room(mean, tail)
    return [rooms[g] if number in watched else 0 for number, (g, _) in enumerate(model.sources)]


def _poisson_room(mean: float, tail: float) -> int:
    if mean == 0:
        return 1
    return next(
        count
        for count in itertools.count(math.ceil(mean))
        if _log_poisson(count, mean) < math.log(tail)
    )


def _log_poisson(count: int, mean: float) -> float:
    return count * math.log(mean) - mean - math.lgamma(count + 1)


def _values(
    model: ir.FaultModel, question: Question, room: list[int], context: Context
) -> tuple[list[float], int]:
    latched = question.measure in ("unreliability", "mttf")
    with ir.deep_recursion():
        chain, size = _chain(Dynamics(model, room, latched=latched), context)
    if question.measure == "mttf":
        return [chain.mean_time(context)], size
    measure = chain.unreliability if latched else chain.unavailability
    return measure(question.times or [math.inf], context), size


def _chain(dynamics: Dynamics, context: Context) -> tuple[ExplicitChain, int]:
    each = _BYTES_FOR_A_STATE + _BYTES_FOR_A_SOURCE * len(dynamics.room)
    most = min(
        _MOST_STATES,
        _MOST_SOURCE_STATES // (len(dynamics.room) + 1),
        int(context.options.memory * 2**20 / each),
    )
    start = dynamics.start()
    states: list[State] = list(start)
    numbers = {state: number for number, state in enumerate(states)}
    transitions, down = [], []
    for number, state in enumerate(states):
        context.check_time()
        if dynamics.is_down(state):
            down.append(number)
            if dynamics.latched:
                continue
        rates: dict[int, float] = {}
        for after, rate in dynamics.moves(state):
            if (target := numbers.setdefault(after, len(states))) == len(states):
                states.append(after)
            rates[target] = rates.get(target, 0.0) + rate
        transitions += [(number, to, rate) for to, rate in rates.items() if to != number]
        if len(states) > most:
            raise OutOfBudget(f"the Markov chain has over {most:,} states")
    initial = {numbers[state]: chance for state, chance in start.items()}
    return ExplicitChain(len(states), transitions, initial, down), len(states)
