"""A JSON Schema of the TOML format, made from the tables that the reader converts to.

It checks keys and types. Only the reader can check names, ranges and expressions.
"""

import types
import typing
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import attrs

from relframe import ir
from relframe._questions import MEASURES, SYNONYMS
from relframe.frontends.toml import _generators as layers
from relframe.frontends.toml import _tables as tables
from relframe.frontends.toml._laws import LAWS
from relframe.frontends.toml._meanings import MEANINGS
from relframe.ir import automata

Schema: TypeAlias = dict[str, Any]


def _named(definition: str) -> Schema:
    return {"$ref": f"#/definitions/{definition}"}


def _by_name(values: Schema) -> Schema:
    return {"type": "object", "additionalProperties": values}


def _listed(items: Schema) -> Schema:
    return {"type": "array", "items": items}


def _one_of(words: Iterable[str]) -> Schema:
    """The list is what editors offer, and the pattern lets any case pass, as the reader does."""
    listed = list(map(str, words))
    spelt = ("".join(f"[{letter}{letter.upper()}]" for letter in word) for word in listed)
    return {"type": "string", "anyOf": [{"enum": listed}, {"pattern": f"^({'|'.join(spelt)})$"}]}


_TEXT: Schema = {"type": "string"}
_NUMBER: Schema = {"type": ["number", "string"]}
_SWITCH: Schema = {"type": ["boolean", "number", "string"]}
_NAME_OR_NAMES: Schema = {"type": ["string", "array"], "items": _TEXT}
_BY_TYPE: dict[object, Schema] = {
    str: _TEXT,
    bool: {"type": "boolean"},
    tables.Number: _NUMBER,
    tables.Count: {"type": ["integer", "string"]},
    tables.Switch: _SWITCH,
    tables.Numbers: _listed(_NUMBER),
    tables.Names: _listed(_TEXT),
    float: {"type": ["number", "string", "object"], "additionalProperties": _NUMBER},
}


def _table(spec: type[Any], special: Mapping[str, Schema], required: Iterable[str] = ()) -> Schema:
    """`special` has the keys whose type says too little, and any that the class lacks."""
    fields = attrs.fields(spec)
    keys = {each.name: special.get(each.name) or _of_type(each.type) for each in fields}
    needed = [*required, *(each.name for each in fields if each.default is attrs.NOTHING)]
    return {
        "type": "object",
        "properties": {key: _described(key, each) for key, each in {**keys, **special}.items()},
        **({"required": needed} if needed else {}),
        "additionalProperties": False,
    }


def _of_type(kind: object) -> Schema:
    is_union = typing.get_origin(kind) in (typing.Union, types.UnionType)
    return _BY_TYPE[typing.get_args(kind)[0] if is_union else kind]


def _described(key: str, value: Schema) -> Schema:
    is_region = key in automata.REGIONS
    meaning = "A region of the bathtub: a law and its weight." if is_region else MEANINGS[key]
    # Draft 7 ignores whatever stands beside a reference.
    return {"description": meaning, **({"allOf": [value]} if "$ref" in value else value)}


def _tree_definitions(scope: Mapping[str, Schema], law: Mapping[str, Schema]) -> dict[str, Schema]:
    event = {"repair": _named("law"), "role": _one_of(ir.Role)}
    drivers = {"generator": _TEXT, "machine": _TEXT}
    return {
        "gate": _table(tables.GateTable, {"type": _one_of(ir.GateKind)}),
        "event": _table(tables.EventTable, {**law, **event, **drivers}),
        "law": _table(tables.LawTable, law),
        "component": _table(tables.ComponentTable, law),
        "dependency": _table(tables.DependencyTable, {}),
        "inspection": _table(tables.InspectionTable, {"period": _named("law")}),
        "common_cause": _table(tables.CommonCauseTable, {"model": _one_of(ir.CommonCauseModel)}),
        "subsystem": _table(tables.SubsystemTable, scope, required=["top"]),
        "phase": _table(tables.PhaseTable, {}),
    }


def _layer_definitions(law: Mapping[str, Schema]) -> dict[str, Schema]:
    staircase = dict.fromkeys(("times", "shares"), _listed(_NUMBER))
    bathtub = {
        "distribution": _one_of([*LAWS, "bathtub"]),
        **dict.fromkeys(automata.REGIONS, _named("region")),
    }
    spells = dict.fromkeys(("arrival", "duration", "pause"), _named("fault_law"))
    generators = dict.fromkeys(("on", "cleared", "renew"), _NAME_OR_NAMES)
    edge = {"from": _TEXT, "delay": _named("fault_law"), **generators}
    machine = {"down": _NAME_OR_NAMES, "edges": _listed(_named("edge"))}
    return {
        "fault_law": _table(tables.LawTable, {**law, **staircase, **bathtub}),
        "region": _table(tables.LawTable, {**law, **staircase, "weight": _NUMBER}),
        "fault": _table(layers._FaultTable, {"type": _one_of(automata.FaultKind), **spells}),
        "generator": _table(layers._GeneratorTable, {}),
        "machine": _table(layers._MachineTable, machine),
        "edge": _table(layers._EdgeTable, edge, required=["from"]),
    }


def schema() -> dict[str, object]:
    """The schema, in draft 7, which editors support widely."""
    law = {"distribution": _one_of(LAWS), "components": _listed(_named("component"))}
    scope = {
        "gates": _by_name(_named("gate")),
        "events": _by_name(_named("event")),
        "dependencies": _listed(_named("dependency")),
        "inspections": _listed(_named("inspection")),
        "common_causes": _by_name(_named("common_cause")),
        "subsystems": _by_name(_named("subsystem")),
    }
    model = {
        "format": {"const": tables.FORMAT},
        "measure": _one_of([*MEASURES, *SYNONYMS]),
        "parameters": _by_name(_NUMBER),
        "phases": _listed(_named("phase")),
        "faults": _by_name(_named("fault")),
        "generators": _by_name(_named("generator")),
        "machines": _by_name(_named("machine")),
    }
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "relframe model",
        **_table(tables.ModelTable, {**scope, **model}),
        "definitions": {**_tree_definitions(scope, law), **_layer_definitions(law)},
    }
