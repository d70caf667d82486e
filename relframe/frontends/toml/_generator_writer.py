"""Writes faults, generators and state machines as a TOML model."""

from typing import Any

from relframe import ir
from relframe._errors import Unsupported
from relframe.frontends.toml._laws import law_keys
from relframe.frontends.toml._tables import FORMAT
from relframe.frontends.toml._writer import gate_keys, pairs, stated, text_of, written
from relframe.ir import automata


def write(model: ir.AutomataModel) -> str:
    if not isinstance(model, automata.FaultModel):
        raise Unsupported(f"the format toml cannot hold this class of model ({model.model_class})")
    head = {
        "format": FORMAT,
        "description": model.description or None,
        "top": model.top,
        "mission_time": model.mission_time,
        "measure": model.measure,
        "queries": [text for text, _ in model.queries] or None,
    }
    gates = {gate.name: gate_keys(gate) for gate in model.gates}
    machines = {machine.name for machine in model.machines}
    leaves = [name for gate in model.gates for name in (*gate.inputs, model.top or gate.name)]
    events = {n: {"machine" if n in machines else "generator": n} for n in leaves if n not in gates}
    sections: list[tuple[str, dict[str, Any]]] = [
        ("", head),
        ("[parameters]", dict(model.parameters)),
        ("[faults]", {fault.name: _fault(fault) for fault in model.faults}),
        ("[generators]", {each.name: _without_name(each) for each in model.generators}),
        ("[gates]", gates),
        ("[events]", events),
    ]
    return text_of(sections) + "".join(map(_machine, model.machines))


def _without_name(part: Any) -> dict[str, Any]:
    return {key: value for key, value in stated(part).items() if key != "name"}


def _law(law: ir.Law | automata.Bathtub) -> dict[str, Any]:
    if not isinstance(law, automata.Bathtub):
        return law_keys(law)
    regions = {each.name: {"weight": each.weight, **law_keys(each.law)} for each in law.regions}
    return {"distribution": "bathtub", **regions}


def _fault(fault: automata.Fault) -> dict[str, Any]:
    keys = _without_name(fault)
    laws: dict[str, Any] = {
        key: _law(keys[key]) for key in ("arrival", "duration", "pause") if key in keys
    }
    return {"type": keys.pop("kind", None), **keys, **laws}


def _machine(machine: automata.Machine) -> str:
    keys = {key: value for key, value in _without_name(machine).items() if key != "transitions"}
    edges = [f"    {written(_edge(edge))}," for edge in machine.transitions]
    lines = [f"[machines.{written(machine.name)}]", *pairs(keys), "edges = [", *edges, "]"]
    return "\n" + "\n".join(lines) + "\n"


def _edge(edge: automata.Transition) -> dict[str, Any]:
    keys = stated(edge)
    keys = {"from": keys.pop("source"), "to": keys.pop("target"), **keys}
    if edge.uncovered is not None:
        keys["coverage"] = edge.coverage
    if isinstance(edge.delay, ir.Exponential):
        keys["rate"] = keys.pop("delay").rate
    elif edge.delay is not None:
        keys["delay"] = _law(edge.delay)
    return keys
