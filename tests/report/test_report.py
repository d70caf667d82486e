"""What a report says, and how its command ends."""

import hashlib
import html
import math
import re
import shlex
import shutil
import subprocess
import sys

import pytest
from attrs import evolve

import relframe
from helpers import EXAMPLES, model
from relframe import ir
from relframe.cli import main
from reports import QUICK, Wrong, large_tree, nodes_of, section_of

PAIR = "toplevel T; T and A B; A lambda=1; B lambda=1;"
TRIP = EXAMPLES / "trip-system.toml"


def sections(report):
    return re.findall(r'<section id="([\w-]+)"', report.html)[1:-2]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("trip-system.toml", ["tree", "curves", "importance", "cut-sets"]),
        ("computer.dft", ["tree", "curves", "importance", "sequences"]),
        ("propulsion-mission.toml", ["tree", "curves", "phases", "importance"]),
        ("solar-array.toml", ["tree", "propagation", "importance", "cut-sets"]),
        ("automata/spares.toml", ["automata", "curves", "samples"]),
        ("automata/repair-crew.xml", ["automata", "samples"]),
    ],
)
def test_each_class_of_model_gets_its_sections(name, expected):
    options = evolve(QUICK, runs=200)
    report = relframe.report(relframe.load(EXAMPLES / name), backend="auto", options=options)
    assert sections(report) == expected
    assert "Not computed" not in report.html


def test_it_leads_with_the_answer_its_guarantee_and_the_witnesses():
    report = relframe.report(model(PAIR), time=1, options=QUICK)
    words = section_of(report.html, "answer")
    assert f"Unreliability at time 1 {(1 - 1 / math.e) ** 2:.6g} bdd, " in words
    assert "smc agree Exact, to a relative error of 1e-9." in words
    assert report.agreement == "agree"


def test_a_chosen_backend_answers_alone_and_others_fill_in_the_sections():
    report = relframe.report(model(PAIR), time=1, backend="smc", options=QUICK)
    assert "Not cross-validated: from smc alone" in section_of(report.html, "answer")
    assert "From smc" in section_of(report.html, "curves")
    assert "From bdd" in section_of(report.html, "importance")


def test_the_shares_of_the_phases():
    tree = model(
        """format = 1
        top = "a"
        phases = [{ name = "first", duration = 1 }, { name = "second", duration = 1 }]
        events.a = { rate = 1 }"""
    )
    words = section_of(relframe.report(tree, backend="auto", options=QUICK).html, "phases")
    first, share = 1 - 1 / math.e, 100 / (1 + 1 / math.e)
    assert f"first {first:.4g} {share:.1f}% 1 1 a second {first / math.e:.4g} 26.9% 1 2 a" in words


def test_rankings_are_in_order_and_follow_the_limit():
    tree = model("toplevel T; T or A G; G and B C; A prob=0.01; B prob=0.5; C prob=0.4;")
    page = relframe.report(tree, backend="auto", options=evolve(QUICK, limit=1)).html
    assert re.search(r"Their number is 2: .* 1 B C 0\.2 Guarantee", section_of(page, "cut-sets"))
    assert f"3 A {1 - 0.2 / 0.208:.4g} " in section_of(page, "importance")


def test_the_empty_cut_set_does_not_claim_that_the_top_always_holds():
    event = ir.BasicEvent("b", ir.Probability(0.25))
    tree = ir.FaultTree(top="up", gates=[ir.Gate("up", "not", ["b"])], events=[event])
    page = relframe.report(tree, backend="auto", options=QUICK).html
    assert "holds while nothing has failed" in section_of(page, "cut-sets")


def test_a_limit_with_nothing_to_list_is_not_ignored_in_silence():
    machine = relframe.load(EXAMPLES / "automata/tmr.toml")
    report = relframe.report(machine, backend="auto", options=evolve(QUICK, limit=1))
    assert "have no effect" in section_of(report.html, "warnings")


def test_a_disagreement_comes_first_and_exits_1(tmp_path, monkeypatch, capsys):
    plugins = relframe.Registry([Wrong()])
    monkeypatch.setattr("relframe._report.building.installed_plugins", lambda: plugins)
    out = tmp_path / "r.html"
    assert main(["report", str(TRIP), "-o", str(out), "--backend", "bdd,wrong"]) == 1
    page = out.read_text()
    assert page.index('id="disagreement"') < page.index('id="answer"')
    assert "<title>DISAGREEMENT" in page
    assert "wrong exact 0.75" in section_of(page, "disagreement")
    assert "Disputed" in section_of(page, "answer")
    assert "the backends disagree on it" in section_of(page, "tree")
    assert "disagreement:" in capsys.readouterr().err


def test_a_disagreement_in_a_curve_alone_counts_too():
    tree = model(f"toplevel A; A lambda={math.log(4)!r};")
    plugins = relframe.Registry([Wrong()])
    report = relframe.report(tree, time=1, backend=["bdd", "wrong"], options=QUICK, plugins=plugins)
    assert (report.analysis.agreement, report.agreement) == ("agree", "disagree")
    assert section_of(report.html, "disagreement")


def test_without_time_each_section_says_so():
    report = relframe.report(large_tree(3, 6), options=evolve(QUICK, timeout=1e-9))
    assert (report.analysis, len(report.unanswered)) == (None, 1)
    for key in ("answer", "importance", "cut-sets"):
        assert "Not computed within the budget" in section_of(report.html, key)
    assert "the time for the diagram ran out" in section_of(report.html, "tree")


def test_a_tree_without_probabilities_leads_with_its_cut_sets():
    tree = evolve(model("toplevel T; T or A B; A prob=0.5; B prob=0.25;"), unquantified=["A"])
    report = relframe.report(tree, options=QUICK)
    assert "Minimal cut sets 2" in section_of(report.html, "answer")
    assert "A unknown" in section_of(report.html, "cut-sets")
    chances = {name: node["chance"] for name, node in nodes_of(report).items()}
    assert chances["B"].startswith("Probability 0.25")
    assert all(chances[name].startswith("No probability") for name in "AT")


def test_no_answer_still_writes_the_tree_and_exits_3(tmp_path, capsys):
    out = tmp_path / "r.html"
    assert main(["report", str(EXAMPLES / "cooling.toml"), "-o", str(out), "--backend", "bdd"]) == 3
    assert "depends on the order" in section_of(out.read_text(), "answer")
    assert "no answer:" in capsys.readouterr().err


def test_the_recorded_command_repeats_the_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my pair.dft").write_text(PAIR)
    words = ["report", "my pair.dft", "-o", "r.html", "--backend", "smc", "--time", "1"]
    assert main([*words, "--runs", "500", "--jobs", "1"]) == 0
    first = (tmp_path / "r.html").read_text()
    assert f"{hashlib.sha256(PAIR.encode()).hexdigest()} my pair.dft" in section_of(first, "record")
    command = html.unescape(re.search(r'id="command">(.*?)<', first)[1])
    assert main(shlex.split(command)[1:]) == 0
    undated = re.compile(r"[\d-]+ [\d:]+ UTC")
    assert undated.sub("", (tmp_path / "r.html").read_text()) == undated.sub("", first)


def test_the_hash_of_the_model_follows_what_was_solved():
    def solved(probability):
        tree = ir.FaultTree(top="a", events=[ir.BasicEvent("a", ir.Probability(probability))])
        page = relframe.report(tree, backend="auto", options=QUICK).html
        return re.search(r"(\w{64}) the model as solved", section_of(page, "record"))[1]

    assert solved(0.5) == solved(0.5) != solved(0.5000000001)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-o", "trip-system.toml"], "is an input"),
        (["-o", "missing/r.html"], "there is no folder"),
        (["-o", "r.html", "--measure", "unreliabilty"], "did you mean"),
        (["-o", "r.html", "--backend", "strom"], "did you mean"),
        (["-o", "r.html", "--top", "nothing"], "no gate or event"),
        (["-o", "r.html", "--query", "Pr[<=1](<> a)"], "timed automata"),
        (["-o", "r.html", "--measure", "phase_failure"], "needs a model with phases"),
    ],
)
def test_a_bad_request_writes_nothing(arguments, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    shutil.copy(TRIP, tmp_path)
    assert main(["report", TRIP.name, "--backend", "bdd", *arguments]) == 2
    assert message in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == [TRIP.read_text()]


def test_saving_from_python_spares_the_model(tmp_path):
    path = shutil.copy(TRIP, tmp_path)
    report = relframe.report(relframe.load(path), backend="auto", options=QUICK)
    with pytest.raises(relframe.UsageError, match="is an input"):
        report.save(path)


def test_a_plain_analysis_loads_nothing_that_draws():
    script = "import sys; from relframe.cli import main; main(sys.argv[1:]); print(*sys.modules)"
    command = [sys.executable, "-c", script, "analyze", TRIP]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    drawing = ("relframe._report", "relframe._drawing", "jinja2", "markupsafe", "matplotlib")
    assert "relframe._analysis" in loaded
    assert [name for name in loaded if name.startswith(drawing)] == []
