"""Diagrams and curves on their own, and in a notebook."""

import collections
import json
import math
import shutil
import subprocess
from xml.etree import ElementTree

import pytest

import relframe
from helpers import EXAMPLES, close, model
from relframe._drawing.curves import charts
from relframe.cli import main
from reports import HOSTILE, QUICK, Wrong, hostile_machine, hostile_mission, large_tree

SVG = "{http://www.w3.org/2000/svg}"
MODELS = sorted(
    path
    for path in [*EXAMPLES.glob("*.*"), *EXAMPLES.glob("automata/*.*")]
    if path.suffix in (".toml", ".dft", ".xml")
)
needs_dot = pytest.mark.skipif(shutil.which("dot") is None, reason="Graphviz is not installed")


def exported(tree, kind, tmp_path):
    relframe.export(tree, tmp_path / f"out.{kind}", to=kind)
    return tmp_path / f"out.{kind}"


def words(path, tag="text"):
    return ["".join(each.itertext()) for each in ElementTree.parse(path).iter(SVG + tag)]


def through_dot(path):
    done = subprocess.run(["dot", "-Tjson", path], capture_output=True, text=True, check=True)
    assert done.stderr == ""
    return json.loads(done.stdout, strict=False)


def first_line(drawn):
    return next(step["text"] for step in drawn["_ldraw_"] if step["op"] == "T")


@pytest.mark.parametrize("path", MODELS, ids=lambda path: path.name)
def test_every_example_is_drawn(path, tmp_path):
    loaded = relframe.load(path)
    drawn = exported(loaded, "svg", tmp_path)
    assert set(getattr(loaded, "elements", ())) <= {t.split(": ")[0] for t in words(drawn, "title")}
    assert words(drawn)
    if shutil.which("dot"):
        assert through_dot(exported(loaded, "dot", tmp_path))["edges"]


def test_a_large_tree_develops_each_gate_once(tmp_path):
    tree = large_tree()
    drawn = exported(tree, "svg", tmp_path)
    boxes = collections.Counter(words(drawn, "title"))
    uses = collections.Counter(name for gate in tree.gates for name in gate.inputs)
    # A gate that heads a part of its own has one box more.
    assert all(boxes[name] == uses[name] for name in uses if name.startswith("e"))
    assert all(boxes[gate.name] - uses[gate.name] in (0, 1) for gate in tree.gates)
    assert float(ElementTree.parse(drawn).getroot().get("width")) < 2500


def test_a_chain_of_thousands_of_gates_is_drawn(tmp_path):
    text = "".join(f"g{n} or e g{n + 1};" for n in range(1500))
    tree = model(f"toplevel g0; {text} g1500 prob=0.1; e prob=0.1;")
    assert "g1500" in words(exported(tree, "svg", tmp_path))


def test_names_stay_text_in_svg(tmp_path):
    drawn = exported(hostile_mission(), "svg", tmp_path)
    assert {f"{name}: {name}" for name in HOSTILE} <= set(words(drawn, "title"))
    for path in (drawn, exported(hostile_machine(), "svg", tmp_path)):
        tags = {element.tag.removeprefix(SVG) for element in ElementTree.parse(path).iter()}
        assert tags <= {"svg", "g", "rect", "path", "text", "title"}


@needs_dot
def test_graphviz_reads_the_names_and_the_inputs_as_they_are(tmp_path):
    tree = hostile_mission()
    graph = through_dot(exported(tree, "dot", tmp_path))
    names = [first_line(node) for node in graph["objects"]]
    assert (names[: len(HOSTILE)], len(names)) == (HOSTILE, len(tree.elements))
    edges = [(names[edge["tail"]], edge["head"]) for edge in graph["edges"]]
    assert sorted(edges) == [(tree.top, each) for each in range(len(tree.events))]
    machine = through_dot(exported(hostile_machine(), "dot", tmp_path))
    assert set(HOSTILE) <= {first_line(node) for node in machine["objects"]}


def test_what_cannot_affect_the_top_is_left_out_with_a_warning(tmp_path, capsys):
    arguments = ["export", str(EXAMPLES / "trip-system.toml"), "--to", "svg", "--top", "breakers"]
    assert main([*arguments, "-o", str(tmp_path / "t.svg")]) == 0
    assert len(words(tmp_path / "t.svg", "title")) == 4
    assert "leaves out 9 elements" in capsys.readouterr().err


def test_a_curve_holds_the_answers_and_a_band_the_intervals():
    times = [0.5, 1, 2]
    tree = model("toplevel A; A lambda=1;")
    found = relframe.analyze(tree, time=times, backend=["bdd", "smc"], options=QUICK)
    [chart] = charts(found, tree)
    exact, sampled = chart.series
    truth = [-math.expm1(-time) for time in times]
    assert (exact.x, exact.y, exact.band) == (times, close(truth), None)
    assert all(low < p < high for low, high, p in zip(*sampled.band, truth, strict=True))


def test_a_sweep_is_drawn_over_its_parameter():
    def build(point):
        return model(f"toplevel A; A lambda={point['rate']};")

    [chart] = charts(relframe.sweep(build, {"rate": [2, 1]}, time=1, options=QUICK), None)
    assert (chart.x_label, chart.series[0].x) == ("rate", [1, 2])
    assert chart.series[0].y == close([-math.expm1(-1), -math.expm1(-2)])


def test_a_rare_failure_gets_a_log_scale_and_its_phases(tmp_path):
    steep = ["analyze", str(EXAMPLES / "propulsion.toml"), "--time", "0:21828:2000"]
    assert main([*steep, "--plot", str(tmp_path / "steep.svg")]) == 0
    assert {"unreliability (log scale)", "p1", "p5"} <= set(words(tmp_path / "steep.svg"))
    mild = ["analyze", str(EXAMPLES / "cooling.toml"), "--time", "0:8000:1000"]
    assert main([*mild, "--plot", str(tmp_path / "mild.svg")]) == 0
    assert "unreliability" in words(tmp_path / "mild.svg")
    assert main([*mild, "--plot", str(tmp_path / "mild.png")]) == 0
    assert (tmp_path / "mild.png").read_bytes().startswith(b"\x89PNG")


def test_names_stay_text_in_a_chart(tmp_path):
    tree = hostile_mission()
    found = relframe.analyze(tree, "criticality", time=[1, 2], options=QUICK)
    relframe.plot(found, tmp_path / "c.svg", model=tree)
    assert any(text.startswith(HOSTILE[7]) for text in words(tmp_path / "c.svg"))
    assert not list(ElementTree.parse(tmp_path / "c.svg").iter(SVG + "script"))


def test_a_disputed_curve_says_so(tmp_path):
    tree, plugins = model("toplevel A; A lambda=1;"), relframe.Registry([Wrong()])
    found = relframe.analyze(tree, time=[1, 2], backend=["bdd", "wrong"], plugins=plugins)
    relframe.plot(found, tmp_path / "c.svg")
    assert any("DISAGREE" in text for text in words(tmp_path / "c.svg"))
    assert "THE BACKENDS DISAGREE" in found._repr_html_()


def test_a_plot_needs_a_curve_and_spares_the_model(tmp_path, capsys):
    path = tmp_path / "model.svg"
    path.write_text("toplevel A; A lambda=1;")
    assert main(["analyze", str(path), "--time", "1", "--plot", str(tmp_path / "c.svg")]) == 2
    assert "no curve to draw" in capsys.readouterr().err
    assert main(["analyze", str(path), "--time", "0:2:1", "--plot", str(path)]) == 2
    assert [each.read_text() for each in tmp_path.iterdir()] == ["toplevel A; A lambda=1;"]


def test_a_notebook_shows_the_faults_of_an_invalid_model():
    assert "cannot be drawn" in relframe.ir.FaultTree(top="missing")._repr_html_()


def test_an_example_is_copied_and_never_over_a_file(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["examples"]) == 0
    rows = [line.split(maxsplit=1) for line in capsys.readouterr().out.splitlines()[:-2]]
    assert {path.stem for path in MODELS} <= {row[0] for row in rows if len(row) == 2}
    assert main(["examples", "tmr"]) == 0
    assert (tmp_path / "tmr.toml").read_bytes() == (EXAMPLES / "automata/tmr.toml").read_bytes()
    (tmp_path / "tmr.toml").write_text("mine")
    assert (main(["examples", "tmr"]), main(["examples", "../pyproject"])) == (2, 2)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_the_schema_command(tmp_path):
    assert main(["schema", "-o", str(tmp_path / "s.json")]) == 0
    assert "gates" in json.loads((tmp_path / "s.json").read_text())["properties"]
