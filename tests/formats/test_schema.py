"""The JSON Schema passes what the reader passes, and finds the faults of keys and types."""

import json
import re
import tomllib

import pytest
from jsonschema import Draft7Validator

import relframe
from helpers import EXAMPLES, ROOT, model
from relframe._crosscheck.random_models import CLASSES, random_model
from relframe.frontends.toml._meanings import MEANINGS
from relframe.frontends.toml._schema import schema

VALIDATOR = Draft7Validator(json.loads(json.dumps(schema())))
MODELS = [path for path in sorted(EXAMPLES.rglob("*.toml")) if path.name != "pyproject.toml"]
START = 'format = 1\ntop = "a"\n'
EVENT = "events.a = { rate = 1 }\n"


def faults(text):
    return [error.message for error in VALIDATOR.iter_errors(tomllib.loads(text))]


def test_it_is_a_schema():
    Draft7Validator.check_schema(schema())


@pytest.mark.parametrize("path", MODELS, ids=lambda path: path.stem)
def test_the_examples_pass(path):
    assert faults(path.read_text()) == []


@pytest.mark.parametrize("kind", CLASSES)
def test_what_the_exporter_writes_passes(kind, tmp_path):
    for number in range(20):
        relframe.export(random_model(kind, 0, number), tmp_path / "out.toml", to="toml")
        assert faults((tmp_path / "out.toml").read_text()) == []


def test_words_may_be_in_any_case():
    text = START + 'gates.a = { type = "OR", inputs = ["b"] }\nevents.b = { rate = 1 }'
    assert model(text).gates[0].kind == "or"
    assert faults(text) == []


@pytest.mark.parametrize(
    "text",
    [
        'top = "a"\n' + EVENT,
        'format = 2\ntop = "a"\n' + EVENT,
        START + "events.a = { rte = 1 }",
        START + "events.a = { rate = true }",
        START + "events.a = { rate = 1, stages = 1.5 }",
        START + 'events.a = { distribution = "wiebull", shape = 1, scale = 1 }',
        START + "events.a = { rate = 1, repair = { speed = 1 } }",
        START + EVENT + 'gates.g = { type = "nand", inputs = ["a"] }',
        START + EVENT + 'gates.g = { type = "or" }',
        START + EVENT + 'gates.g = { type = "or", inputs = "a" }',
        START + EVENT + 'phases = [{ name = "p" }]',
        START + EVENT + 'subsystems.s = { count = 2, top = "b", events.b = { rat = 1 } }',
        START + "faults.f = { arrival = { rate = 1 }, duration = 3 }",
        START + 'machines.a = { initial = "up", edges = [{ to = "up", rate = 1 }] }',
    ],
)
def test_the_reader_and_the_schema_both_refuse(text):
    with pytest.raises(relframe.ModelError):
        model(text)
    assert faults(text)


def test_every_key_is_explained_and_in_the_manual():
    tables = [schema(), *schema()["definitions"].values()]
    keys = {key for table in tables for key in table["properties"]}
    assert MEANINGS.keys() <= keys
    manual = "".join((ROOT / "docs" / page).read_text() for page in ("toml.md", "automata.md"))
    assert [key for key in keys if not re.search(rf"[`[]{key}\b| {key} = ", manual)] == []
