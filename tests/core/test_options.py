"""No option is dropped: it either collects its values, or refuses a second one."""

import argparse
import csv
import json
from math import exp

import pytest

import relframe
from helpers import close, model
from relframe.cli import main
from relframe.cli._arguments import parser

PLANT = """format = 1
top = "both"
mission_time = 1
parameters = { rate = 1 }
[gates]
both = { type = "and", inputs = ["a", "b"] }
either = { type = "or", inputs = ["a", "b"] }
ordered = { type = "pand", inputs = ["a", "b"] }
[events]
a = { rate = "rate" }
b = { rate = 2 }
"""
TOPS = ("--top", "both", "--top", "either")


def truth(top, rate=1):
    return {"both": (1 - exp(-rate)) * (1 - exp(-2)), "either": 1 - exp(-rate - 2)}[top]


@pytest.fixture
def command(tmp_path, capsys):
    (tmp_path / "plant.toml").write_text(PLANT)

    def run(name, *words, status=0):
        assert main([name, str(tmp_path / "plant.toml"), *map(str, words)]) == status
        return capsys.readouterr()

    return run


def options_with_values():
    [commands] = (a for a in parser()._actions if isinstance(a, argparse._SubParsersAction))
    for name, command in commands.choices.items():
        for action in command._actions:
            if action.option_strings and action.nargs != 0:
                yield pytest.param(name, action, id=f"{name} {action.option_strings[-1]}")


@pytest.mark.parametrize(("name", "action"), list(options_with_values()))
def test_a_second_value_never_replaces_the_first(name, action, capsys):
    flag = action.option_strings[-1]
    samples = {"NAME=VALUE": "x={}", "NAME=VALUES": "x={}", "OUT.svg": "{}.svg"}
    first, second = (samples.get(action.metavar, "{}").format(n) for n in (1, 2))
    words = [name, *["model"] * (name not in ("schema", "examples"))]
    needed = {"export": "--to", "report": "--output"}.get(name, flag)
    words += [needed, "out"] * (needed != flag)

    def parsed(*values):
        given = [word for value in values for word in (flag, value)]
        return getattr(parser(name).parse_args([*words, *given]), action.dest)

    if isinstance(parsed(first), list):
        assert parsed(first, second) == parsed(first) + parsed(second)
        return
    assert parsed(first, first) == parsed(first)
    with pytest.raises(SystemExit, match="2"):
        parsed(first, second)
    assert "takes one value" in capsys.readouterr().err


def test_each_top_is_answered_and_compared_with_itself(command):
    backends = ("--backend", "bdd,smc", "--runs", 20000, "--seed", 1)
    found = json.loads(command("analyze", *TOPS, *backends, "--json").out)
    assert found["agreement"] == "agree"
    assert [r["top"] for r in found["results"]] == ["both", "both", "either", "either"]
    assert [r["value"] for r in found["results"][::2]] == [close(truth(t)) for t in TOPS[1::2]]


def test_tables_name_a_top_that_is_not_the_models_own(command):
    assert json.loads(command("analyze", "--json").out)["results"][0]["top"] == "both"
    for form in ([], ["--csv"], ["--measure", "cut_sets"], ["--measure", "importance"]):
        assert "both" not in command("analyze", "--top", "both", *form).out
        assert "either" in command("analyze", "--top", "either", *form).out
        several = command("analyze", *TOPS, *form).out
        assert several.index("both") < several.index("either")


def test_tops_in_a_sweep_and_its_plot(command, tmp_path):
    plot = tmp_path / "plot.svg"
    text = command("analyze", *TOPS, "--sweep", "rate=1,3", "--csv", "--plot", plot).out
    assert [(r["rate"], r["top"], float(r["value"])) for r in csv.DictReader(text.split("\n"))] == [
        (f"{rate:.1f}", top, close(truth(top, rate))) for rate in (1, 3) for top in TOPS[1::2]
    ]
    assert all(f"{top}, bdd" in plot.read_text() for top in TOPS[1::2])


def test_a_change_is_between_answers_for_one_top(command):
    changes = json.loads(command("compare", *TOPS, "--with", "rate=3", "--json").out)["changes"]
    assert [(each["top"], each["lower"]) for each in changes] == [
        (top, close(truth(top, 3) / truth(top))) for top in TOPS[1::2]
    ]
    assert command("compare", *TOPS, "--with", "rate=3").out.count(" +") == 2


def test_models_whose_own_tops_differ_in_name_are_still_compared():
    other = model(PLANT.replace('top = "both"', 'top = "either"'))
    [change] = relframe.compare({"before": model(PLANT), "after": other}).changes
    assert change.lower == close(truth("either") / truth("both"))


def test_a_top_without_an_answer_does_not_lose_the_others(command):
    tops = ("--top", "ordered", "--top", "either")
    said = command("analyze", *tops, "--backend", "bdd", "--json", status=3)
    assert [r["value"] for r in json.loads(said.out)["results"]] == [close(truth("either"))]
    assert "for the top 'ordered'" in said.err


def test_tops_in_python():
    analysis = relframe.analyze(model(PLANT), top=["either", "both", "either"])
    assert {r.top: r.value for r in analysis.results} == {t: close(truth(t)) for t in TOPS[1::2]}
    with pytest.raises(relframe.UsageError, match="no gate or event 'eiher'"):
        relframe.analyze(model(PLANT), top=["both", "eiher"])
    with pytest.raises(relframe.UsageError, match="a report takes one top"):
        relframe.report(model(PLANT), top=["both", "either"])


def test_a_time_that_crosscheck_would_not_use(command, capsys):
    said = command("crosscheck", "--measure", "mttf", "--time", 2, status=2)
    assert "a time has no meaning for mttf" in said.err
    main(["crosscheck", "--random", "phased", "--count", "1", "--time", "2", "--backend", "bdd"])
    assert "--time has no effect on a phased mission" in capsys.readouterr().err
