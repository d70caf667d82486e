"""Writes a fault tree as Galileo text."""

import itertools
import re
from collections.abc import Callable, Iterator

from relframe._errors import Unsupported
from relframe.ir import (
    BasicEvent,
    ByPhase,
    Erlang,
    Exponential,
    FaultTree,
    Feature,
    Fixed,
    Gate,
    GateKind,
    Inspection,
    LogNormal,
    Probability,
    Role,
    Weibull,
    features,
)

# The format has no escapes, and these end a line or drive the terminal that shows it.
_UNWRITABLE = re.compile("[\0-\b\n-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
_WRITABLE = frozenset(
    (
        *(Feature.PRIORITY, Feature.EXCLUSIVE, Feature.SPARE, Feature.RESTRICTION),
        *(Feature.DEPENDENCY, Feature.GATE_TARGET, Feature.HIGH_DORMANCY, Feature.ERLANG),
        *(Feature.WEIBULL, Feature.LOG_NORMAL, Feature.COVERAGE, Feature.SUSCEPTIBILITY),
        *(Feature.REPAIR, Feature.INSPECTION, Feature.GENERAL_INSPECTION),
    )
)


def write(tree: FaultTree, warn: Callable[[str], None]) -> str:
    """The text, which reads back as a tree with the same behaviour."""
    used = features(tree)
    for feature, (name, where) in used.items():
        if feature not in _WRITABLE:
            raise Unsupported(f"Galileo text cannot express {feature} ({name!r})", where)
    lines = _comment(tree.description)
    if tree.mission_time is not None:
        warn("Galileo text has no mission time, so it is written only as a comment")
        lines.append(f"// mission time: {_number(tree.mission_time)}")
    if tree.parameters:
        warn("Galileo parameters have no values, so their present values are written in")
    if any(event.role is not Role.BASIC for event in tree.events):
        warn("Galileo text has no roles, so every event is written as a basic event")
    if any(event.house for event in tree.events):
        warn("Galileo text has no house events, so they are written with a probability of 0 or 1")
    if Feature.COVERAGE in used or Feature.EXCLUSIVE in used:
        warn("Storm reads this file, but ignores cov and treats exclusive gates as inclusive")
    lines.append(f"toplevel {_quoted(tree.tops[0])};")
    lines += [
        _line(gate.name, _keyword(gate), gate.inputs, gate.description) for gate in tree.gates
    ]
    names = _names_without_output(tree)
    for each in tree.dependencies:
        keyword = "fdep" if each.probability == 1 else f"pdep={_number(each.probability)}"
        lines.append(_line(next(names), keyword, (each.trigger, *each.targets), each.description))
    for inspection in tree.inspections:
        keyword = _inspection_keyword(inspection)
        lines.append(_line(next(names), keyword, inspection.targets, inspection.description))
    lines += [_line(event.name, _pairs(event), (), event.description) for event in tree.events]
    return "\n".join(lines) + "\n"


def _names_without_output(tree: FaultTree) -> Iterator[str]:
    """A distinct name for each dependency, then for each inspection."""
    wishes = [(each.name, "dependency") for each in tree.dependencies]
    wishes += [(each.name, "inspection") for each in tree.inspections]
    taken = set(tree.elements)
    numbers = itertools.count(1)
    for name, stem in wishes:
        while not name or name in taken:
            name = f"{stem}_{next(numbers)}"
        taken.add(name)
        yield name


def _quoted(name: str) -> str:
    if _UNWRITABLE.search(name):
        raise Unsupported(f"Galileo text cannot hold the name {name!r}")
    return '"' + name.replace("\\", "\\\\").replace('"', '\\"') + '"'


def _number(value: float | ByPhase) -> str:
    assert not isinstance(value, ByPhase)
    return repr(float(value)).removesuffix(".0")


def _line(name: str, body: str, inputs: tuple[str, ...], description: str) -> str:
    statement = " ".join([_quoted(name), body, *map(_quoted, inputs)]) + ";"
    return "\n".join([*_comment(description), statement])


def _comment(text: str) -> list[str]:
    return [f"// {_UNWRITABLE.sub(' ', line)}" for line in text.splitlines()]


def _keyword(gate: Gate) -> str:
    if gate.kind is GateKind.VOTE:
        return f"{gate.k}of{len(gate.inputs)}"
    if gate.exclusive:
        return f"{gate.kind}-excl"
    return {GateKind.SPARE: "wsp", GateKind.INHIBIT: "and"}.get(gate.kind, str(gate.kind))


def _inspection_keyword(inspection: Inspection) -> str:
    match inspection.period:
        case Exponential(rate):
            return f"1insp{_number(rate)}"
        case Erlang(rate, stages):
            return f"{stages}insp{_number(rate)}"
        case Fixed(time):
            return f"insp{_number(time)}"
    raise Unsupported("Galileo text has only Erlang and fixed inspection periods", inspection.where)


def _pairs(event: BasicEvent) -> str:
    pairs: dict[str, float | ByPhase]
    match event.law:
        case Probability(probability):
            pairs = {"prob": probability}
        case Exponential(rate):
            pairs = {"lambda": rate}
        case Erlang(rate, stages):
            pairs = {"lambda": rate, "phases": stages}
        case Weibull(shape, scale):
            pairs = {"rate": scale, "shape": shape}
        case LogNormal(mu, sigma):
            pairs = {"mean": mu, "stddev": sigma}
    if event.susceptibility != 1:
        if "lambda" not in pairs:
            message = f"Galileo text gives a susceptibility only to a rate ({event.name!r})"
            raise Unsupported(message, event.where)
        pairs["prob"] = event.susceptibility
    # Always stated, since Storm and DFTCalc have opposite defaults.
    pairs["dorm"] = event.dormancy
    if event.coverage == 0:
        raise Unsupported(
            f"in Galileo text cov=0 means no coverage model ({event.name!r})", event.where
        )
    if event.coverage != 1:
        pairs["cov"] = event.coverage
    if isinstance(event.repair, Exponential):
        pairs["repair"] = event.repair.rate
    if event.detectable_stage is not None:
        pairs["interval"] = event.detectable_stage
    return " ".join(f"{key}={_number(value)}" for key, value in pairs.items())
