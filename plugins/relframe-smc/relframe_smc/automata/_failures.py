"""Words why a run stopped, with the process, the location and the label."""

from relframe import ModelError, OutOfBudget, Problem, RelframeError, Unsupported
from relframe.ir.automata import System
from relframe_smc.automata._job import Stop
from relframe_smc.automata._program import Sites

_MESSAGES = {
    "timelock": "a timelock: time cannot pass, and no edge can be taken",
    "no rate": "the location has an edge to take, but neither an invariant nor an exponential rate",
    "invariant": "the invariant of the location is broken",
    "zeno": "a Zeno loop: {value:,.0f} steps in a row took no time",
    "spawning": "runaway spawning: over {value:,.0f} spawned processes are alive",
    "endless": "an endless loop: it is still going after {value:,.0f} rounds",
    "range": "{value:.0f} is out of range for {subject}, which takes {limits}",
    "index": "the index {value:.0f} is out of range for {subject}, which has {limits}",
    "division": "division by zero",
    "overflow": "{value:.0f} overflows a 32-bit integer",
    "domain": "this function or operator has no value in range at {value:g}",
    "law": "{subject} is given parameters outside its domain",
    "assertion": "an assertion fails",
    "rate": "the exponential rate is {value:g}",
    "weight": "a branch has the weight {value:g}",
    "weights": "the weights of the branches add up to {value:g}",
    "two rates": "the clock {subject} is given two different rates at once",
    "clock value": "the clock {subject} is given the value or rate {value:g}",
    "observed": "the query's expression has the value {value:g}",
    "beyond the bound": "the initial state is already beyond the query's bound",
    "nonlinear": (
        "a running clock is used outside a linear comparison. ODEs, rates that vary with time "
        "and curved conditions on clocks are not supported"
    ),
    "points": "a trace has over {value:,.0f} points; shorten the bound or raise --memory",
}


def error_for(stop: Stop, system: System, sites: Sites) -> RelframeError:
    site, data = sites.get(stop.instruction, (None, None))
    limits = ""
    if isinstance(data, tuple):
        low, high = data[:2] if stop.kind == "range" else (data[0], data[0] + data[1] - 1)
        limits = f"{low} to {high}"
    subject = site.subject if site else ""
    message = _MESSAGES[stop.kind].format(value=stop.value, subject=repr(subject), limits=limits)
    if stop.kind == "assertion" and subject != "assert":
        message = subject
    problem = Problem(f"{message} (at time {stop.time:g})")
    if stop.automaton >= 0:
        automaton = system.automata[stop.automaton]
        place = automaton.places[stop.place]
        name = f"{automaton.name} #{stop.serial}" if automaton.dynamic else automaton.name
        problem = Problem(f"process {name}, location {place.name}: {problem.message}", place.where)
    if site:
        problem = site.problem(problem.message)
    if stop.kind == "nonlinear":
        return Unsupported(problem.message, problem.where)
    return OutOfBudget(problem.message) if stop.kind == "points" else ModelError([problem])
