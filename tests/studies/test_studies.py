"""Sweeps and comparisons of variants, through the API and the command."""

import csv
import io
import json
import math

import pytest

import relframe
from helpers import EXAMPLES, close
from relframe import _worker, ir
from relframe.cli import main
from relframe.plugin import Backend, hookimpl

SOLAR = EXAMPLES / "solar-array.toml"
PAIR = """
format = 1
top = "pair"
mission_time = "hours"
[parameters]
rate = 0.1
hours = 2
[gates]
pair = { type = "spare", inputs = ["main", "standby"] }
[events]
main = { rate = "rate" }
standby = { rate = "rate", dormancy = 0 }
"""


@pytest.fixture
def pair(tmp_path):
    (tmp_path / "pair.toml").write_text(PAIR)
    return tmp_path / "pair.toml"


@pytest.fixture
def command(capsys):
    def call(*arguments):
        try:
            status = main(list(map(str, arguments)))
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return call


def cold_pair(rate, hours=2):
    return 1 - (1 + rate * hours) * math.exp(-rate * hours)


@pytest.mark.parametrize("backend", ["auto", "markov", "storm", "prism"])
def test_a_sweep_is_the_product_of_its_axes(pair, backend):
    study = relframe.sweep(pair, {"rate": [0.1, 0.3], "hours": (1, 2, 5)}, backend=backend)
    points = [(rate, hours) for rate in (0.1, 0.3) for hours in (1, 2, 5)]
    assert [tuple(variant.parameters.values()) for variant in study.variants] == points
    assert [v.analysis.value for v in study.variants] == close([cold_pair(*p) for p in points])


def test_lists_and_grids_give_one_table_in_each_form(pair, command):
    arguments = ("analyze", pair, "--sweep", "rate=0.1:0.3:0.1,1", "--set", "hours=3")
    rates = [0.1, 0.2, 0.3, 1]
    expected = close([1, cold_pair(1, 3)])
    results = json.loads(command(*arguments, "--json")[1])["results"]
    assert [each["parameters"] for each in results] == [{"rate": rate} for rate in rates]
    assert [each["value"] for each in results] == close([cold_pair(rate, 3) for rate in rates])
    row = list(csv.DictReader(io.StringIO(command(*arguments, "--csv")[1])))[3]
    assert [float(row["rate"]), float(row["value"])] == expected
    status, text, _ = command(*arguments)
    cells = text.splitlines()[5].split()
    assert (status, [float(cells[0]), float(cells[-1])]) == (0, expected)


def test_a_sweep_passes_on_all_digits(tmp_path, command):
    path = tmp_path / "rest.toml"
    path.write_text('format = 1\ntop = "a"\nparameters.r = 0\nevents.a.probability = "1 - r"')
    arguments = ("analyze", path, "--sweep", "r=1-1e-20,1-1e-30,0.999999999999", "--json")
    results = json.loads(command(*arguments)[1])["results"]
    assert [each["value"] for each in results] == close([1e-20, 1e-30, 1e-12])
    assert [each["variant"] for each in results] == ["r=1-1e-20", "r=1-1e-30", "r=0.999999999999"]


def test_few_points_stand_side_by_side(command):
    _, text, _ = command(
        "analyze", SOLAR, "--measure", "propagation", "--sweep", "masking=0.05,0.1"
    )
    lines = [line.split() for line in text.splitlines()]
    assert lines[0][-2:] == ["masking=0.05", "masking=0.1"]
    assert lines[3] == ["propagation", "X3_thermal", "direct", "exact", "0.086865625", "0.074925"]


def counted(monkeypatch, owner, method):
    calls, original = [], getattr(owner, method)

    def counting(*arguments, **keywords):
        calls.append(None)
        return original(*arguments, **keywords)

    monkeypatch.setattr(owner, method, counting)
    return calls


@pytest.mark.parametrize("backend", ["direct", "bdd", "prism"])
def test_a_sweep_reuses_what_it_has_built(backend, monkeypatch):
    from relframe_bdd._diagram import Diagram
    from relframe_prism_export._direct import Climb

    built = {"direct": (Climb, "__init__"), "bdd": (Diagram, "__init__")}
    calls = counted(monkeypatch, *built.get(backend, (_worker.Worker, "_start")))
    measure = "probability" if backend == "bdd" else "propagation"
    alone = relframe.analyze(
        relframe.load(SOLAR, parameters={"masking": 0.4}), measure, backend=backend
    )
    once = len(calls)
    study = relframe.sweep(SOLAR, {"masking": [0.1, 0.2, 0.3, 0.4]}, measure, backend=backend)
    assert len(calls) == 2 * once > 0
    assert [r.value for r in study.variants[3].analysis.results] == close(
        [r.value for r in alone.results]
    )


def test_a_parameter_that_changes_the_structure_is_not_served_from_the_last_point():
    def vote(point):
        events = [ir.BasicEvent(name, ir.Probability(0.1)) for name in "abc"]
        gate = ir.Gate("t", "vote", list("abc"), k=int(point["k"]))
        return ir.FaultTree(top="t", gates=[gate], events=events)

    study = relframe.sweep(vote, {"k": [1, 2, 3]}, "propagation")
    assert [v.analysis.results[0].value for v in study.variants] == close([0.3, 0.057, 0.003])


def test_a_point_without_an_answer_loses_no_other(tmp_path, command):
    path = tmp_path / "one.toml"
    path.write_text(SOLAR.read_text().replace("probability = 0.10", 'probability = "masking"'))
    status, text, said = command(
        "analyze", path, "--measure", "propagation", "--sweep", "masking=0.1,0.5", "--json"
    )
    found = json.loads(text)
    assert (status, {each["variant"] for each in found["results"]}) == (3, {"masking=0.1"})
    assert "add up to 1.28" in found["unanswered"][0]["reason"]
    assert "no answer: for masking=0.5" in said


class Wilful(Backend):
    """Wrong at a rate of 0.2, and interrupted at 0.3."""

    name = "wilful"
    measures = frozenset(["unreliability"])
    features = frozenset(ir.Feature)

    def solve(self, model, question, context):
        if (rate := model.parameters["rate"]) == 0.3:
            raise KeyboardInterrupt
        return [
            relframe.Result.exact("unreliability", cold_pair(rate) * (1 + (rate == 0.2)), time=2)
        ]

    @hookimpl
    def relframe_backends(self):
        return [self]


def test_disagreement_and_interruption_are_kept_by_point(pair):
    plugins = relframe.Registry([Wilful()])
    over = {"rate": [0.1, 0.2, 0.3, 0.4]}
    study = relframe.sweep(pair, over, backend=["markov", "wilful"], plugins=plugins)
    verdicts = [each.refusal or each.analysis.agreement for each in study.variants]
    assert verdicts == ["agree", "disagree", "interrupted", "interrupted"]
    assert study.agreement == "disagree"


def test_points_run_in_other_processes(pair, monkeypatch):
    from relframe import _spreading

    calls = counted(monkeypatch, _spreading, "analyze_in")
    study = relframe.sweep(pair, {"rate": [0.1, 0.2, 0.3]}, options=relframe.Options(jobs=2))
    assert [v.analysis.value for v in study.variants] == close(
        [cold_pair(r) for r in (0.1, 0.2, 0.3)]
    )
    assert not calls


def test_points_run_on_a_dask_cluster(pair, command):
    distributed = pytest.importorskip("distributed")
    settings = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None}
    with distributed.LocalCluster(host="127.0.0.1", **settings) as cluster:
        address = cluster.scheduler_address
        status, text, _ = command(
            "analyze", pair, "--sweep", "rate=1,2,3", "--scheduler", address, "--json"
        )
        tasks = cluster.scheduler.n_tasks
    assert (status, tasks >= 3) == (0, True)
    assert [r["value"] for r in json.loads(text)["results"]] == close(
        [cold_pair(r) for r in (1, 2, 3)]
    )


def test_the_papers_redundancy_test(command):
    files = [EXAMPLES / f"solar-array-{name}.toml" for name in ("branch", "redundant")]
    status, text, _ = command("compare", *files, "--measure", "propagation")
    assert (status, text.splitlines()[3].split()[-3:]) == (0, ["0.081", "0.00648", "-92%"])
    study = relframe.compare({path.stem: relframe.load(path) for path in files}, "propagation")
    assert (study.changes[1].subject, study.changes[1].lower) == ("X3_thermal", close(0.08))


def test_one_file_under_two_settings(pair, command):
    found = json.loads(
        command("compare", pair, "--set", "hours=1", "--with", "rate=0.2", "--json")[1]
    )
    assert [each["variant"] for each in found["results"]] == ["rate=0.1", "rate=0.2"]
    assert found["changes"][0]["upper"] == close(cold_pair(0.2, 1) / cold_pair(0.1, 1))


def test_an_answer_that_one_variant_lacks_has_no_change(command):
    branch = EXAMPLES / "solar-array-branch.toml"
    _, text, _ = command("compare", SOLAR, branch, "--measure", "propagation")
    assert next(x for x in text.splitlines() if "X13" in x).split()[-2:] == ["0.0722", "-"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("analyze --sweep rat=1,2", "did you mean 'rate'"),
        ("analyze --sweep rate", "not NAME=VALUES"),
        ("analyze --sweep rate=1,,2", "not NAME=VALUES"),
        ("analyze --sweep rate=1,inf", "finite numbers"),
        ("analyze --sweep rate=1,-1", "cannot be negative (-1.0) (with rate=-1)"),
        ("analyze --sweep rate=1 --sweep rate=2", "twice"),
        ("analyze --sweep rate=1 --set rate=2", "both --set and --sweep"),
        ("analyze --sweep rate=1:999:1 --sweep hours=1:999:1", "998,001 points"),
        ("compare", "two files, or one file and --with"),
        ("compare --with rate=0.1", "the same model"),
        ("compare --with speed=1", "no parameter 'speed'"),
    ],
)
def test_bad_requests(arguments, message, pair, command):
    status, text, said = command(*arguments.split(), pair)
    assert (status, text) == (2, "")
    assert message in said
