"""Past a limit comes a located refusal within little memory and time. Below it, models work."""

import json
import re
import resource
import sys

import pytest

import large_trees
import relframe
from helpers import ROOT, close, model, run
from networks import edge, place, point, template, xml
from relframe import _limits

TOML = 'format = 1\ntop = "e"\n'
EVENT = "[events]\ne = { rate = 1 }\n"
IDLE = template("P", place("A"))
GATE = '<define-gate name="g"><event name="e"/></define-gate>'


def capped(*arguments, megabytes=700, seconds=20):
    """Run the command. The time is the processor's, so a busy machine does not matter."""

    def cap():
        resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds))
        if sys.platform == "linux":
            resource.setrlimit(resource.RLIMIT_DATA, (megabytes * 2**20,) * 2)

    return run(*arguments, preexec_fn=cap)


def lines(pattern, count):
    return "".join(pattern.format(n=n, next=n + 1) + "\n" for n in range(count))


def subsystem(path, count, top="x"):
    return f'[subsystems.{path}]\ncount = {count}\ntop = "{top}"\nevents.x = {{ rate = 1 }}\n'


def with_rate(expression):
    return f'{TOML}[events]\ne = {{ rate = "{expression}" }}'


def open_psa(tree="", value='<float value="0.1"/>', head=""):
    event = f'<define-basic-event name="e">{value}</define-basic-event>'
    body = f'<define-fault-tree name="t">{GATE}{event}{tree}</define-fault-tree>'
    return f'{head}<opsa-mef xmlns:xi="http://www.w3.org/2001/XInclude">\n{body}</opsa-mef>'


def looping(shared="", parameters="", **labels):
    process = template("P", place("A"), edge("A", "A", **labels), parameters=parameters)
    return xml(process, shared=shared)


LAUGHS = "<!DOCTYPE a [<!ENTITY e0 'ha'>" + lines("<!ENTITY e{next} '&e{n};&e{n};'>", 60) + "]>"
EXCESSES = {
    "copies of an event": (lambda: "toplevel t; t or e;\ne lambda=1 repl=1e12;", "1 to 100,000"),
    "copies in all": (
        lambda: "toplevel t; t or e0;\n" + lines("e{n} lambda=1 repl=100000;", 5000),
        "over 1,000,000 elements",
    ),
    "mentions of copies": (
        lambda: "toplevel g0; e lambda=1 repl=100000;\n" + lines("g{n} or e;", 5000),
        "over 5,000,000 inputs",
    ),
    "a long name of copies": (
        lambda: f"toplevel e; e lambda=1;\n{'x' * 10**6} lambda=1 repl=100000;",
        "1,000 characters",
    ),
    "stages": (lambda: "toplevel e;\ne lambda=1 phases=1e9;", "from 1 to 10000"),
    "stages of an inspection": (
        lambda: "toplevel e; e lambda=1 interval=1;\ni 999999999insp1 e;",
        "from 1 to 10000",
    ),
    "digits": (lambda: f"toplevel e;\ne lambda={'1' * 10**6}x;", "beyond the range"),
    "brackets": (lambda: with_rate("(" * 10**5 + "1" + ")" * 10**5), "50 deep"),
    "signs": (lambda: with_rate("-" * 10**5 + "1"), "50 deep"),
    "operations": (lambda: with_rate("1+1-" * 10**4 + "1"), "200 operations deep"),
    "powers": (lambda: with_rate("9^9^9^9"), "no finite value"),
    "a whole number": (lambda: f"{TOML}mission_time = {'9' * 10**5}", "beyond the range"),
    "a hexadecimal number": (lambda: f"{TOML}description = 0x{'f' * 10**5}", "a huge number"),
    "lists": (lambda: f"{TOML}x = {'[' * 10**5}{']' * 10**5}", "100 deep"),
    "dotted keys": (lambda: f"{TOML}{'a.' * 10**4}a = 1", "100 deep"),
    "mixtures": (
        lambda: (
            f"{TOML}[events]\ne = "
            + '{ distribution = "mixture", weight = 1, components = [' * 190
            + "] }" * 190
        ),
        "100 deep",
    ),
    "subsystems": (lambda: TOML + EVENT + subsystem("s", "1e300"), "over 1,000,000 elements"),
    "a top among copies": (
        lambda: TOML + EVENT + subsystem("s", 1, top="t") + subsystem("s.subsystems.t", 10**12),
        "over 1,000,000 elements",
    ),
    "subsystems in subsystems": (
        lambda: TOML + EVENT + "".join(subsystem("s" + ".subsystems.s" * n, 1) for n in range(30)),
        "20 deep",
    ),
    "mentions of subsystems": (
        lambda: (
            (TOML + EVENT + subsystem("s", 10**5)) + 'gates.all = { type = "or", inputs = ["s"] }'
        ),
        "over 5,000,000 inputs",
    ),
    "a long name of a subsystem": (
        lambda: TOML + EVENT + subsystem("s" * 10**5, 10**5),
        "1,000 characters",
    ),
    "a common-cause group": (
        lambda: (
            f"{TOML}{EVENT}{lines('m{n} = {{ rate = 1 }}', 60)}[common_causes.c]\n"
            f"model = 'alpha'\nmembers = {[f'm{n}' for n in range(17)]}\nfactors = {[0.1] * 17}"
        ),
        "over 100,000 events",
    ),
    "common-cause groups in all": (
        lambda: (
            TOML
            + EVENT
            + subsystem("s", 1000)
            + lines("events.m{n} = {{ rate = 1 }}", 16)
            + f"common_causes.c = {{ model = 'alpha', factors = {[0.1] * 16}, "
            + f"members = {[f'm{n}' for n in range(16)]} }}"
        ),
        "over 1,000,000 events",
    ),
    "generators": (
        lambda: (
            "format = 1\n[faults]\nf = { arrival = { rate = 1 } }\n"
            '[generators]\ng = { fault = "f", count = 1e15 }\n[events]\ne = { generator = "g" }'
        ),
        "over 30,000 generators",
    ),
    "entities in Open-PSA": (lambda: open_psa(head=LAUGHS), "not expanded"),
    "entities in UPPAAL": (lambda: LAUGHS + xml(IDLE), "not expanded"),
    "components": (
        lambda: open_psa('<define-component name="c">' * 10**5 + "</define-component>" * 10**5),
        "100 deep",
    ),
    "XML expressions": (
        lambda: open_psa(value="<abs>" * 10**5 + "<pi/>" + "</abs>" * 10**5),
        "45 deep",
    ),
    "an array": (lambda: looping("int a[2000000000];"), "16,777,216 cells"),
    "an empty array of arrays": (lambda: looping("int a[0][2000000000];"), "16,777,216 cells"),
    "structs of structs": (
        lambda: looping("typedef int t0;" + lines("typedef struct {{ t{n} a, b; }} t{next};", 80)),
        "16,777,216 cells",
    ),
    "structs within structs": (
        lambda: looping("struct { " * 80 + "int" + " a, b; }" * 80 + " all;"),
        "16,777,216 cells",
    ),
    "arrays of processes": (
        lambda: xml(template("P", place("A"), parameters="int[1,99999] i", local="int a[9999];")),
        "16,777,216 cells",
    ),
    "a comparison of arrays": (
        lambda: looping("int a[3000000];", guard="a == a"),
        "10,000,000 operations",
    ),
    "processes": (lambda: looping(parameters="int32_t i, int32_t j"), "100,000 processes"),
    "large processes": (
        lambda: looping("int v;", "int[1,99999] i", guard=" + ".join(["v"] * 500)),
        "10,000,000 operations",
    ),
    "choices": (lambda: looping(select="i : int16_t, j : int16_t"), "10,000,000 choices"),
    "branches": (
        lambda: xml(
            template("P", place("A"), point("B"), edge("B", "A", select="i : int16_t, j : int8_t"))
        ),
        "100,000 branches",
    ),
    "sums within sums": (
        lambda: looping(guard="0 < " + lines("sum (i{n} : int[1,999])", 5) + "x"),
        "10,000,000 operations",
    ),
    "a constant from a loop": (
        lambda: looping("int f() { while (true) { } return 1; } int a[f()];"),
        "2,000,000 steps",
    ),
    "a constant from calls": (
        lambda: looping(
            "int f0() { return 1; }"
            + lines("int f{next}() {{ return f{n}() & f{n}(); }}", 60)
            + "int a[f60()];"
        ),
        "2,000,000 steps",
    ),
    "a label": (lambda: looping("int v;", guard="v" + " + v" * 20_000), "10,000 operations deep"),
    "comments never closed": (lambda: looping("/* " * 10**5), "never closed"),
}


@pytest.mark.parametrize(("write", "message"), EXCESSES.values(), ids=EXCESSES)
def test_an_excess_is_refused_at_its_line(tmp_path, write, message):
    (path := tmp_path / "model").write_text(write())
    done = capped("check", path)
    assert done.returncode == 2
    assert re.search(rf"(?m)^error: {re.escape(str(path))}:\d+: .*{message}", done.stderr)
    assert max(map(len, done.stderr.splitlines())) < 1500


def test_a_file_that_is_too_large_is_not_read(tmp_path):
    with open(tmp_path / "huge.dft", "wb") as file:
        file.truncate(2**33)
    done = capped("check", tmp_path / "huge.dft")
    assert (done.returncode, "128 MB" in done.stderr) == (2, True)


def test_includes_that_double_at_each_level_are_refused(tmp_path):
    for level in range(30):
        twice = f'<xi:include href="{level + 1}.xml"/>' * 2 * (level < 29)
        text = f'<opsa-mef xmlns:xi="http://www.w3.org/2001/XInclude">{twice}</opsa-mef>'
        (tmp_path / f"{level}.xml").write_text(text)
    done = capped("check", tmp_path / "0.xml")
    assert done.returncode == 2
    assert re.search(r"\.xml:1: a model may have 5000 includes", done.stderr)


def test_included_files_count_towards_the_size(tmp_path):
    (tmp_path / "part.xml").write_text(f"<opsa-mef>{' ' * 2**24}</opsa-mef>")
    (tmp_path / "all.xml").write_text(open_psa('<xi:include href="part.xml"/>' * 4000))
    done = capped("check", tmp_path / "all.xml")
    assert done.returncode == 2
    assert re.search(r"all\.xml:2: .*128 MB", done.stderr)


@pytest.mark.parametrize("grid", ["0:1e300:1e-300", "1:2:log999999999"])
def test_a_grid_of_too_many_times_is_refused(grid):
    done = capped("analyze", ROOT / "examples/computer.dft", "--time", grid)
    assert (done.returncode, "100,000 points" in done.stderr) == (2, True)


def test_what_lies_just_within_a_limit_is_read():
    assert model(with_rate("(" * 50 + "2" + ")" * 50)).events[0].law.rate == 2
    assert model(with_rate("1+1-" * 100 + "1")).events[0].law.rate == 1
    nested = "".join(subsystem("s" + ".subsystems.s" * n, 1) for n in range(20))
    assert len(model(TOML + EVENT + nested).events) == 21


def test_the_deepest_label_runs_on_several_cores(tmp_path):
    total = " + ".join(["v"] * 9900)
    (path := tmp_path / "deep.xml").write_text(xml(IDLE, shared=f"int v = 1, all = {total};"))
    query = "E[<=1; 100](max: all)"
    done = run("analyze", path, "--query", query, "--jobs", 2, "--json")
    assert json.loads(done.stdout)["results"][0]["value"] == 9900


def test_a_formula_nested_thousands_deep_is_read():
    nested = "<not>" * 10_001 + '<event name="e"/>' + "</not>" * 10_001
    tree = model(open_psa().replace('<event name="e"/>', nested), ".xml")
    assert relframe.analyze(tree).results[0].value == close(0.9)


@pytest.mark.parametrize("format", large_trees.WRITERS)
def test_a_chain_of_10_000_gates_is_exported_and_solved(tmp_path, format):
    logic, events, expected = large_trees.chain(10_000)
    (tmp_path / "chain").write_text(large_trees.WRITERS[format](logic, events))
    relframe.export(relframe.load(tmp_path / "chain"), tmp_path / "copy", to=format)
    [result] = relframe.analyze(relframe.load(tmp_path / "copy"), time=large_trees.TIME).results
    assert result.value == close(expected)


def test_a_tree_of_100_000_events_is_solved_within_a_cap(tmp_path):
    logic, events, expected = large_trees.pairs(100_000)
    (tmp_path / "wide").write_text(large_trees.galileo(logic, events))
    asked = ["--time", large_trees.TIME, "--json"]
    done = capped("analyze", tmp_path / "wide", *asked, megabytes=2000, seconds=120)
    assert json.loads(done.stdout)["results"][0]["value"] == close(expected)


def test_every_limit_is_documented():
    page = (ROOT / "docs/limits.md").read_text("utf-8")
    values = {name: value for name, value in vars(_limits).items() if name.isupper()}
    assert [name for name, value in values.items() if f"| {value:,} " not in page] == []
