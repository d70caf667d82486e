"""Exports read back as the same model, to the last digit."""

import unicodedata

import pytest
from attrs import evolve
from hypothesis import given, settings
from hypothesis import strategies as st

import relframe
from helpers import EXAMPLES
from relframe import ir
from relframe._crosscheck.random_models import CLASSES, random_model


@pytest.fixture(scope="module")
def again(tmp_path_factory):
    path = tmp_path_factory.mktemp("exports") / "model"

    def export_and_load(tree, to):
        relframe.export(tree, path, to=to)
        return relframe.load(path)

    return export_and_load


@pytest.mark.parametrize("kind", CLASSES)
def test_random_models_through_toml(again, kind):
    for number in range(40):
        tree = random_model(kind, 0, number)
        assert again(tree, "toml") == tree


def test_random_models_through_galileo(again):
    written = 0
    for kind, number in ((kind, n) for kind in ("dynamic", "repairable") for n in range(60)):
        tree = random_model(kind, 0, number)
        try:
            back = again(tree, "galileo")
        except relframe.Unsupported:
            continue
        written += 1
        assert back.events == tree.events
        assert [evolve(each, name="") for each in back.dependencies] == list(tree.dependencies)
        assert [evolve(each, name="") for each in back.inspections] == list(tree.inspections)
        assert back.gates == tuple(
            evolve(g, kind="and") if g.kind == "inhibit" else g for g in tree.gates
        )
    assert written > 50


def test_parameters_survive_in_toml(tmp_path):
    relframe.export(relframe.load(EXAMPLES / "cooling.toml"), tmp_path / "copy", to="toml")
    tree = relframe.load(tmp_path / "copy", parameters={"pump_rate": 2})
    assert tree.elements["standby_pump"].law.rate == 3


@pytest.mark.parametrize("to", ["toml", "galileo"])
@settings(derandomize=True, deadline=None, database=None)
@given(
    name=st.text(st.characters(codec="utf-8", exclude_categories=["Cc", "Cf", "Z"]), min_size=1),
    rate=st.floats(min_value=0, allow_infinity=False),
)
def test_any_name_and_any_number(again, to, name, rate):
    name = unicodedata.normalize("NFC", name)
    tree = ir.FaultTree(top=name, events=[ir.BasicEvent(name, ir.Exponential(rate))])
    assert again(tree, to) == tree
