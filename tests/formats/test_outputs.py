"""Names stay text in every output, and files are written whole and never over an input."""

import csv
import io
import json
import os
import re
import resource
import unicodedata
from xml.etree import ElementTree

import pytest
import tomli_w

import relframe
from helpers import close, model, run
from networks import place, template, xml
from relframe import ir
from relframe.cli import main

NAMES = [
    'a" or "b"; //',
    "*/ x /* \\",
    "</name><!-- ]]> &amp;",
    "endmodule",
    "=1+1",
    " @SUM(1);+1",
    "[bold]{0}%s$x",
    "Дизель 泵",
    "two\nlines\r=2",
    "\x1b[2J\x9b1m\x07",
    "\u202eright to left\u2028\uffff",
]
CHANCE = 1 - 0.9 ** len(NAMES)
UNSEEN = re.compile("[\0-\b\v-\x1f\x7f-\x9f\u2028\u202e]")
SIMPLE = "toplevel a; a lambda=1;"


def tree_of(names):
    events = [ir.BasicEvent(name, ir.Probability(0.1), description=name) for name in names]
    top = ir.Gate("top", "or", names, description=" ".join(NAMES))
    return ir.FaultTree(top="top", gates=[top], events=events, description="\n".join(NAMES))


@pytest.fixture
def path(tmp_path):
    relframe.export(tree_of(NAMES), tmp_path / "names.toml", to="toml")
    return tmp_path / "names.toml"


@pytest.fixture
def command(capsys):
    def command(*arguments):
        return main(list(map(str, arguments))), *capsys.readouterr()

    return command


def test_toml_keeps_every_name(path):
    assert relframe.load(path) == tree_of(NAMES)
    assert not UNSEEN.search(path.read_bytes().decode())


def test_galileo_keeps_a_name_or_declines_it(tmp_path):
    plain = [name for name in NAMES if name.isprintable()]
    relframe.export(tree_of(plain), tmp_path / "out", to="galileo")
    assert list(relframe.load(tmp_path / "out").elements) == [*plain, "top"]
    assert not UNSEEN.search((tmp_path / "out").read_bytes().decode())
    for name in set(NAMES) - set(plain):
        with pytest.raises(relframe.Unsupported, match="cannot hold the name"):
            relframe.export(tree_of([name]), tmp_path / "out", to="galileo")


def test_open_psa_keeps_the_events_apart(tmp_path):
    relframe.export(tree_of([*NAMES, "Дизель"]), tmp_path / "out", to="open-psa")
    again = relframe.load(tmp_path / "out")
    assert "Дизель" in again.elements
    assert relframe.analyze(again).results[0].value == close(1 - 0.9 * (1 - CHANCE))
    assert not UNSEEN.search((tmp_path / "out").read_bytes().decode())


def test_uppaal_keeps_generators_and_states_apart(tmp_path):
    states = [*NAMES, "end"]
    edges = [{"from": a, "to": b, "on": a} for a, b in zip(NAMES, states[1:], strict=True)]
    tables = {
        "format": 1,
        "description": " ".join(NAMES),
        "faults": {name: {"arrival": {"distribution": "fixed", "time": 1}} for name in NAMES},
        "generators": {name: {"fault": name, "limit": 1} for name in NAMES},
        "machines": {"*/ <m>\x1b": {"initial": NAMES[0], "down": "end", "edges": edges}},
    }
    relframe.export(model(tomli_w.dumps(tables), ".toml"), tmp_path / "out", to="uppaal")
    assert not UNSEEN.search((tmp_path / "out").read_bytes().decode())
    queries = [f"Pr[<={time}; 20](<> system_down())" for time in (0.9, 1.1)]
    analysis = relframe.analyze(relframe.load(tmp_path / "out"), query=queries)
    assert [result.value for result in analysis.results] == [0, 1]


def test_prism_gives_the_same_answer(path, tmp_path):
    relframe.export(relframe.load(path), tmp_path / "out.pm", to="prism")
    for written in tmp_path.glob("out.*"):
        assert re.fullmatch(rb"[ -~\n\t]+", written.read_bytes())
    pytest.importorskip("stormpy")
    [result] = relframe.analyze(relframe.load(path), backend="prism").results
    assert result.value == close(CHANCE)


@pytest.mark.parametrize(
    "arguments",
    [
        ["check", "--top", NAMES[-2]],
        ["analyze", "--measure", "importance", "--measure", "cut_sets"],
        ["analyze", "--measure", "birnbaum", "--json"],
        ["analyze", "--measure", "birnbaum", "--csv"],
        ["analyze", "--top", NAMES[-1] + "x"],
        *(["export", "--to", to] for to in ("toml", "open-psa", "uppaal", "prism")),
    ],
    ids=lambda arguments: ascii(" ".join(arguments)),
)
def test_no_name_drives_the_terminal(command, path, arguments):
    status, out, err = command(arguments[0], path, *arguments[1:])
    assert status in (0, 2)
    assert "2J" in out + err or "right to left" in out + err
    assert not UNSEEN.search(out + err)


def test_no_name_forges_a_message(command, tmp_path):
    (tmp_path / "bad.toml").write_text('format = 1\ntop = "a"\nevents.a.rate = 1\n"\\nok: " = 1')
    status, _, err = command("check", tmp_path / "bad.toml")
    assert (status, len(err.splitlines())) == (2, 1)


def test_json_keeps_every_name(command, path):
    _, out, _ = command("analyze", path, "--measure", "birnbaum", "--json")
    assert {result["subject"] for result in json.loads(out)["results"]} == set(NAMES)


def formulas(text):
    """The cells that a spreadsheet would compute, whichever separator it expects."""
    rows = (row for mark in ",;" for row in csv.reader(io.StringIO(text, None), delimiter=mark))
    cells = (unicodedata.normalize("NFKC", cell).strip() for row in rows for cell in row)
    return [cell for cell in cells if cell.startswith(tuple("=+-@"))]


def test_no_name_becomes_a_formula_in_results(command, path):
    _, out, _ = command("analyze", path, "--measure", "birnbaum", "--csv")
    assert len(out.split("\n")) == len(NAMES) + 2
    assert formulas(out) == []


def test_no_name_becomes_a_formula_in_traces(command, tmp_path):
    (tmp_path / "m.xml").write_text(xml(template("P", place("A")), shared="int n = -2;"))
    asked = ["--query", "simulate [<=1] { -n, +n }", "--traces", tmp_path / "out.csv"]
    assert command("analyze", tmp_path / "m.xml", *asked)[0] == 0
    assert set(formulas((tmp_path / "out.csv").read_text())) == {"-2.0"}


def test_junit_is_well_formed_whatever_the_files_hold(command, tmp_path):
    (models := tmp_path / "models").mkdir()
    (models / '<a> & "b"\x1b.dft').write_text(SIMPLE)
    (models / "broken.toml").write_text('format = 1\n"\\u0001]]>\\uFFFF" = 1')
    report = tmp_path / "report.xml"
    _, out, err = command(
        "crosscheck", models, "--backend", "markov,bdd", "--jobs", 1, "--junit", report
    )
    names = [case.get("name") for case in ElementTree.parse(report).iter("testcase")]
    assert sorted(map(os.path.basename, names)) == ['<a> & "b"\\x1b.dft', "broken.toml"]
    assert not UNSEEN.search(out + err)


@pytest.fixture
def source(tmp_path):
    (tmp_path / "model.dft").write_text(SIMPLE)
    return tmp_path / "model.dft"


@pytest.mark.parametrize("link", [os.symlink, os.link])
@pytest.mark.parametrize("name", ["out.pm", "out.props"])
def test_a_link_to_an_input_is_not_written_and_nor_is_the_other_file(source, link, name):
    link(source, source.with_name(name))
    with pytest.raises(relframe.UsageError, match=f"{name} is an input"):
        relframe.export(relframe.load(source), source.with_name("out.pm"), to="prism")
    assert source.read_text() == SIMPLE
    assert sorted(os.listdir(source.parent)) == ["model.dft", name]


def test_an_input_is_known_after_a_change_of_folder(source, monkeypatch):
    monkeypatch.chdir(source.parent)
    tree = relframe.load(source.name)
    monkeypatch.chdir(source.parent.parent)
    with pytest.raises(relframe.UsageError, match="is an input"):
        relframe.export(tree, source, to="toml")


@pytest.mark.parametrize("target", ["named.xml", "included.xml"])
def test_a_file_that_holds_no_element_is_an_input_too(command, tmp_path, target):
    parameter = '<define-parameter name="{}"><pi/></define-parameter>'
    gate = '<define-gate name="g"><constant value="true"/></define-gate>'
    include = '<include xmlns="http://www.w3.org/2001/XInclude" href="included.xml"/>'
    texts = {
        "main.xml": f'<define-fault-tree name="t">{gate}</define-fault-tree>{include}',
        **{
            f"{n}.xml": f"<model-data>{parameter.format(n)}</model-data>"
            for n in ("named", "included")
        },
    }
    for name, text in texts.items():
        (tmp_path / name).write_text(f"<opsa-mef>{text}</opsa-mef>")
    files = tmp_path / "main.xml", tmp_path / "named.xml"
    status, _, err = command(
        "export", *files, "--top", "g", "--to", "toml", "-o", tmp_path / target
    )
    assert (status, "is an input" in err) == (2, True)


@pytest.mark.parametrize(
    "arguments",
    [
        ["export", "--to", "uppaal", "-o"],
        ["analyze", "--query", "simulate [<=1] { 1 }", "--traces"],
    ],
)
def test_the_query_file_beside_a_model_is_an_input(command, tmp_path, arguments):
    (tmp_path / "m.xml").write_text(xml(template("P", place("A"))))
    (tmp_path / "m.q").write_text("// none yet")
    status, _, err = command(arguments[0], tmp_path / "m.xml", *arguments[1:], tmp_path / "m.q")
    assert (status, "is an input" in err) == (2, True)
    assert (tmp_path / "m.q").read_text() == "// none yet"


def test_a_write_that_fails_halfway_leaves_the_old_file(source):
    (old := source.with_name("out.toml")).write_text("old")

    def fill_the_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20, 20))

    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    done = run(
        "export", source, "--to", "toml", "-o", old, preexec_fn=fill_the_disk, env=environment
    )
    assert (done.returncode, "cannot write" in done.stderr) == (2, True)
    assert (old.read_text(), sorted(os.listdir(old.parent))) == ("old", ["model.dft", "out.toml"])


def test_neither_of_two_files_is_written_if_one_cannot_be(source):
    source.with_name("out.props").mkdir()
    with pytest.raises(relframe.UsageError, match=r"out\.props: that is a folder"):
        relframe.export(relframe.load(source), source.with_name("out.pm"), to="prism")
    assert sorted(os.listdir(source.parent)) == ["model.dft", "out.props"]


def test_a_replaced_file_keeps_its_link_and_its_permissions(source):
    (real := source.with_name("x" * 255)).touch(0o600)
    (link := source.with_name("link")).symlink_to(real)
    relframe.export(tree := relframe.load(source), link, to="toml")
    assert (link.is_symlink(), real.stat().st_mode & 0o777) == (True, 0o600)
    real.chmod(0o400)
    with pytest.raises(relframe.UsageError, match="read-only"):
        relframe.export(tree, link, to="galileo")
    assert real.read_text().startswith("format = 1")


def test_standard_output_is_added_to_and_not_replaced(source, capfd):
    print("before", flush=True)
    relframe.export(relframe.load(source), "/dev/stdout", to="toml")
    assert capfd.readouterr().out.startswith("before\nformat = 1")
