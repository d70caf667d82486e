"""The command line, as scripts rely on it."""

import csv
import json
import math
import shutil

import pytest

from helpers import EXAMPLES, close
from relframe import Guarantee, Result
from relframe._wording import shown_answer
from relframe.cli import main

COOLING, TRIP = EXAMPLES / "cooling.toml", EXAMPLES / "trip-system.toml"
BRANCH = EXAMPLES / "solar-array-branch.toml"


@pytest.fixture
def command(capsys):
    def call(*arguments):
        try:
            status = main([str(each) for each in arguments])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return call


@pytest.fixture
def one_event(tmp_path):
    path = tmp_path / "one.toml"
    path.write_text('format = 1\ntop = "a"\nparameters.rate = 1\nevents.a = { rate = "2 * rate" }')
    return path


def test_a_spare_a_dependency_and_a_vote_with_storm(command):
    from scipy import integrate

    time, main_rate, spare_rate, sensor, power = 8760, 2e-5, 3e-5, 1e-5, 1e-6
    up = math.exp(-sensor * time)

    def pumps_up(surge):
        def switch(at):
            return main_rate * math.exp(-main_rate * at - spare_rate * (time - at))

        until = min(surge, time)
        carried = math.exp(-main_rate * until - spare_rate * (time - until))
        return integrate.quad(switch, 0, until)[0] + carried

    surged = integrate.quad(lambda at: power * math.exp(-power * at) * pumps_up(at), 0, time)[0]
    calm = math.exp(-power * time) * pumps_up(math.inf) * (3 * up**2 - 2 * up**3)
    status, output, _ = command("analyze", COOLING, "--backend", "storm", "--json")
    (result,) = json.loads(output)["results"]
    assert status == 0
    assert result["value"] == close(1 - 0.999 * (calm + surged * up**2))


def test_storm_and_both_diagram_engines_agree_on_a_static_tree(command):
    status, output, _ = command("analyze", TRIP, "--backend", "all", "--json")
    answer = json.loads(output)
    assert (status, answer["schema"], answer["agreement"]) == (0, 1, "agree")
    assert {"storm", "bdd", "pyeda"} <= {result["backend"] for result in answer["results"]}


def test_json_has_the_promised_keys_and_spells_infinity(command, tmp_path):
    path = tmp_path / "never.dft"
    path.write_text("toplevel A; A prob=0.5; B lambda=1;")
    _, output, errors = command(
        "analyze",
        path,
        "--json",
        "--measure",
        "mttf",
        "--measure",
        "unreliability",
        "--time",
        "inf",
    )
    answer = json.loads(output)
    mean, ever = answer["results"]
    expected = {"measure": "mttf", "time": None, "subject": None, "guarantee": "exact"}
    assert mean.items() >= (expected | dict.fromkeys(("value", "lower", "upper"), "inf")).items()
    assert (ever["time"], ever["value"], answer["agreement"]) == ("inf", 0.5, "agree")
    assert "cannot affect the top event: 'B'" in answer["warnings"][0]
    assert answer["warnings"][0] in errors


@pytest.mark.parametrize(
    ("grid", "times"),
    [
        ("0:0.3:0.1", [0, 0.1, 0.2, 0.3]),
        ("0:1:0.4", [0, 0.4, 0.8, 1]),
        ("0.01:1:log3", [0.01, 0.1, 1]),
    ],
)
def test_a_curve_as_csv(command, one_event, grid, times):
    _, output, _ = command("analyze", one_event, "--time", grid, "--set", "rate=1/4", "--csv")
    rows = list(csv.DictReader(output.splitlines()))
    assert [float(row["time"]) for row in rows] == times
    assert [float(row["value"]) for row in rows] == close([-math.expm1(-t / 2) for t in times])


def test_the_table_says_which_backend_answered_and_why(command):
    _, output, _ = command("analyze", COOLING, "--top", "sensors")
    assert "the order of failures" in output
    assert "The backends agree" in output
    assert max(map(len, output.splitlines())) <= 80


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["missing.toml"], 2, "cannot read missing.toml"),
        ([COOLING, TRIP], 2, "is one file"),
        ([COOLING, "--set", "pump_rat=1"], 2, "did you mean 'pump_rate'"),
        ([COOLING, "--set", "pump_rate=1", "--set", "pump_rate=2"], 2, "two values"),
        ([COOLING, "--set", "pump_rate=-1"], 2, "cooling.toml:15: event 'main_pump'"),
        ([COOLING, "--time", "1,5"], 2, "decimal point"),
        ([COOLING, "--time", "0:1e9:1"], 2, "points at most"),
        ([COOLING, "--confidence", "95"], 2, "between 0 and 1"),
        ([COOLING, "--query", "Pr[<=1](<> a)"], 2, "timed automata"),
        ([COOLING, "--backend", "bdd"], 3, "depends on the order"),
    ],
)
def test_no_answer_comes_with_a_status_and_a_reason(command, arguments, status, message):
    actual, output, errors = command("analyze", *arguments)
    assert (actual, output) == (status, "")
    assert message in errors


def test_check_says_who_can_answer(command):
    found = json.loads(command("check", COOLING, "--json")[1])
    capable = {backend["name"]: backend["capable"] for backend in found["backends"]}
    assert (found["model_class"], found["size"]["events"]) == ("dynamic fault tree", 7)
    assert (capable["storm"], capable["markov"], capable["bdd"]) == (True, True, False)


def test_export_never_overwrites_its_input(command, tmp_path):
    path = shutil.copy(COOLING, tmp_path)
    (tmp_path / "link.toml").symlink_to(path)
    assert command("export", path, "--to", "toml", "-o", tmp_path / "link.toml")[0] == 2
    assert (tmp_path / "cooling.toml").read_text() == COOLING.read_text()


def test_a_declined_export_leaves_the_old_file_alone(command, tmp_path):
    target = tmp_path / "out.dft"
    target.write_text("old")
    status, _, errors = command(
        "export", EXAMPLES / "propulsion.toml", "--to", "galileo", "-o", target
    )
    assert (status, target.read_text(), len(list(tmp_path.iterdir()))) == (3, "old", 1)
    assert "cannot express phases" in errors


@pytest.mark.parametrize(
    "arguments",
    [
        ["--help"],
        ["analyze", "--help"],
        ["plugins"],
        ["check", COOLING],
        ["analyze", TRIP, "--measure", "importance", "--measure", "cut_sets"],
        ["analyze", EXAMPLES / "propulsion.toml", "--measure", "importance"],
        ["analyze", EXAMPLES / "automata/fault-mix.toml", "--runs", 3],
        ["compare", BRANCH, EXAMPLES / "solar-array-redundant.toml", "--measure", "propagation"],
        ["analyze", BRANCH, "--measure", "propagation", "--sweep", "masking=0.111,0.2222,0.33333"],
    ],
)
def test_output_fits_80_columns(command, arguments, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    status, output, _ = command(*arguments)
    assert status == 0
    # A path is never broken, however long it is.
    assert max(len(line) for line in output.splitlines() if str(EXAMPLES) not in line) <= 80


def test_backends_for_other_questions_go_unmentioned(command):
    _, output, _ = command("analyze", COOLING, "--backend", "markov,bdd,direct,smc", "--runs", 99)
    assert "bdd     declined: '" in output
    assert "direct" not in output
    _, _, errors = command("analyze", COOLING, "--measure", "cut_sets")
    assert "bdd: declined" in errors
    assert "storm" not in errors


@pytest.mark.parametrize(
    ("lower", "upper", "shown"),
    [(0.12349, 0.45611, "[0.123, 0.457]"), (0.12351, 0.45689, "[0.123, 0.457]")],
)
def test_bounds_still_enclose_the_answer_when_they_are_rounded(lower, upper, shown):
    result = Result(measure="m", guarantee=Guarantee.BOUNDS, value=None, lower=lower, upper=upper)
    assert shown_answer(result) == shown
