"""Writes a fault tree as a TOML model, one element to a line."""

import re
from collections.abc import Mapping
from typing import Any

import attrs
import tomli_w

from relframe import ir
from relframe._shorthand import require_quantified
from relframe.frontends.toml._laws import law_keys
from relframe.frontends.toml._tables import FORMAT


def write(tree: ir.FaultTree) -> str:
    """The text, which reads back as an equal tree."""
    require_quantified(tree, tree.elements)
    head: dict[str, Any] = {
        "format": FORMAT,
        "description": tree.description or None,
        "top": tree.top,
    }
    head |= {"mission_time": tree.mission_time, "measure": tree.measure}
    sections: list[tuple[str, dict[str, Any]]] = [("", head)]
    sections.append(("[parameters]", dict(tree.parameters)))
    sections += [("[[phases]]", stated(phase)) for phase in tree.phases]
    sections.append(("[gates]", {gate.name: gate_keys(gate) for gate in tree.gates}))
    sections.append(("[events]", {event.name: _event(event) for event in tree.events}))
    sections.append(("[common_causes]", {each.name: _group(each) for each in tree.common_causes}))
    sections += [("[[dependencies]]", stated(each)) for each in tree.dependencies]
    sections += [("[[inspections]]", _inspection(each)) for each in tree.inspections]
    return text_of(sections)


def text_of(sections: list[tuple[str, dict[str, Any]]]) -> str:
    blocks = ["\n".join([header, *pairs(keys)]).lstrip() for header, keys in sections if keys]
    return "\n\n".join(blocks) + "\n"


def stated(element: attrs.AttrsInstance) -> dict[str, Any]:
    """The fields that differ from their defaults or come from parameters."""
    values = ((field, getattr(element, field.name)) for field in attrs.fields(type(element)))
    return {
        field.name: value
        for field, value in values
        if field.name != "where" and (value != field.default or isinstance(value, ir.Derived))
    }


def gate_keys(gate: ir.Gate) -> dict[str, Any]:
    keys = stated(gate)
    del keys["name"]
    return {"type": keys.pop("kind"), **keys}


def _event(event: ir.BasicEvent) -> dict[str, Any]:
    keys = stated(event)
    del keys["name"]
    if event.house:
        setting = keys.pop("law").probability
        keys["role"] = None if event.role is ir.Role.EXTERNAL else event.role
        return keys | {"house": setting if isinstance(setting, ir.Derived) else bool(setting)}
    if isinstance(event.repair, ir.Exponential):
        keys["repair_rate"] = keys.pop("repair").rate
    elif event.repair is not None:
        keys["repair"] = law_keys(event.repair)
    return {**law_keys(keys.pop("law")), **keys}


def _group(group: ir.CommonCause) -> dict[str, Any]:
    return {key: value for key, value in stated(group).items() if key != "name"}


def _inspection(inspection: ir.Inspection) -> dict[str, Any]:
    keys = stated(inspection)
    period = keys.pop("period")
    if isinstance(period, ir.Fixed):
        return {**keys, "every": period.time}
    return {**keys, "period": law_keys(period)}


def pairs(keys: Mapping[str, Any]) -> list[str]:
    return [
        f"{key if re.fullmatch(r'[A-Za-z0-9_-]+', key) else written(key)} = {written(value)}"
        for key, value in keys.items()
        if value is not None
    ]


def written(value: object) -> str:
    match value:
        case ir.Derived():
            return written(value.expression)
        case ir.ByPhase():
            return written(dict(value.values))
        case dict():
            return "{ " + ", ".join(pairs(value)) + " }"
        case list() | tuple():
            return "[" + ", ".join(map(written, value)) + "]"
        case float():
            return repr(float(value))
        case str() if value.isascii() and value.isprintable() and not {'"', "\\"} & set(value):
            return f'"{value}"'
    # The library writes no inline tables, so it is left only the scalars and their escapes.
    text = tomli_w.dumps({"key": value}).removeprefix("key = ").removesuffix("\n")
    return "".join(c if c.isprintable() else _escaped(ord(c)) for c in text)


def _escaped(code: int) -> str:
    """TOML allows what cannot be seen in a string, but a terminal would obey some of it."""
    return f"\\u{code:04X}" if code < 0x10000 else f"\\U{code:08X}"
