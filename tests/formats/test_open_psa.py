"""Open-PSA files, read and written, against closed forms and against SCRAM."""

import itertools
import math
import random
import re
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.linalg import expm

import relframe
from helpers import close, model, run
from relframe import Options, ir

needs_scram = pytest.mark.skipif(shutil.which("scram") is None, reason="SCRAM is not installed")
SIX_DIGITS = 6e-6
TIME = "<system-mission-time/>"


def tag(name, /, *children, **attributes):
    """An element. A number among its children is a float, and a bare word is an event."""
    written = "".join(f' {key}="{value}"' for key, value in attributes.items())
    return f"<{name}{written}>{''.join(map(_child, children))}</{name}>"


def _child(child):
    if not isinstance(child, str):
        return f'<float value="{child}"/>'
    return child if child.startswith("<") else f'<event name="{child}"/>'


def gate(name, formula, **attributes):
    return tag("define-gate", formula, name=name, **attributes)


def event(name, *body, **attributes):
    return tag("define-basic-event", *body, name=name, **attributes)


def parameter(name, body, **attributes):
    return tag("define-parameter", body, name=name, **attributes)


def document(*definitions, beside=""):
    """The first definition is on line 3, and each has a line of its own."""
    head = ("<opsa-mef>", '<define-fault-tree name="tree">')
    return "\n".join((*head, *definitions, "</define-fault-tree>", beside, "</opsa-mef>"))


def load(*definitions, beside="", **keywords):
    return model(document(*definitions, beside=beside), ".xml", **keywords)


def alone(expression, *more):
    return document(gate("top", "a"), event("a", expression), *more)


def value(tree, **keywords):
    return relframe.analyze(tree, "probability", **keywords).value


def report(*paths, time=8760, more=()):
    command = ["scram", "--bdd", "--probability", "true", "--ccf", "true", *more]
    done = subprocess.run([*command, "--mission-time", str(time), *paths], capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return ElementTree.fromstring(done.stdout)


def scram(*paths, time=8760):
    """The probability of each top."""
    tops = report(*paths, time=time).iter("sum-of-products")
    return {top.get("name"): float(top.get("probability")) for top in tops}


def saved(folder, text, name="model.xml"):
    (path := folder / name).parent.mkdir(exist_ok=True)
    path.write_text(text, encoding="utf-8")
    return path


def exported(tree, folder):
    warnings = relframe.export(tree, path := folder / "exported.xml", to="open-psa")
    return path, warnings


def assert_all_agree(text, folder, time=8760):
    """SCRAM and relframe give one answer for the text, and for what relframe writes of it."""
    tree = relframe.load(path := saved(folder, text))
    ours = value(tree, time=time)
    assert scram(path, time=time)["top"] == close(ours, SIX_DIGITS)
    assert_export_agrees(tree, folder, time)


def assert_export_agrees(tree, folder, time=8760):
    ours, (path, _) = value(tree, time=time), exported(tree, folder)
    copy = relframe.load(path)
    assert value(copy, time=time) == close(ours)
    # SCRAM subtracts from 1.
    assert scram(path, time=time)[copy.top] == pytest.approx(ours, rel=SIX_DIGITS, abs=1e-15)


CHANCES = {"a": 0.1, "b": 0.25, "c": 0.6}
ABC = [event(name, chance) for name, chance in CHANCES.items()]
TRUE, FALSE = (tag("constant", value=word) for word in ("true", "false"))
IN_SCRAM = [
    ("a", lambda a, b, c: a),
    (tag("and", *"abc"), lambda a, b, c: a and b and c),
    (tag("or", *"abc"), lambda a, b, c: a or b or c),
    (tag("not", "a"), lambda a, b, c: not a),
    (tag("nand", *"abc"), lambda a, b, c: not (a and b and c)),
    (tag("nor", *"abc"), lambda a, b, c: not (a or b or c)),
    (tag("xor", *"ab"), lambda a, b, c: a != b),
    (tag("atleast", *"abc", min=2), lambda a, b, c: a + b + c >= 2),
    (tag("or", tag("and", *"ab"), tag("nor", *"ac")), lambda a, b, c: (a and b) or not (a or c)),
    (tag("and", "a", TRUE), lambda a, b, c: a),
    (tag("or", tag("basic-event", name="b"), FALSE), lambda a, b, c: b),
    (tag("event", name="c", type="basic-event"), lambda a, b, c: c),
]
BEYOND_SCRAM = [
    (tag("iff", *"ab"), lambda a, b, c: a == b),
    (tag("imply", *"ab"), lambda a, b, c: b or not a),
    (tag("xor", *"abc"), lambda a, b, c: (a + b + c) % 2),
    (tag("xor", *"aa"), lambda a, b, c: False),
    (tag("and", "b"), lambda a, b, c: b),
    (tag("atleast", *"aab", min=2), lambda a, b, c: a),
    (tag("atleast", *"abc", min=0), lambda a, b, c: True),
    (tag("atleast", *"abc", min=3), lambda a, b, c: a and b and c),
    (tag("cardinality", *"abc", min=1, max=2), lambda a, b, c: 1 <= a + b + c <= 2),
    (tag("cardinality", *"abc", min=0, max=1), lambda a, b, c: a + b + c <= 1),
    (tag("cardinality", *"abc", min=2, max=3), lambda a, b, c: a + b + c >= 2),
    (TRUE, lambda a, b, c: True),
]


@pytest.mark.parametrize(("formula", "holds"), IN_SCRAM + BEYOND_SCRAM)
def test_each_formula_has_its_truth_table(formula, holds):
    expected = sum(
        math.prod(p if down else 1 - p for p, down in zip(CHANCES.values(), state, strict=True))
        for state in itertools.product((False, True), repeat=3)
        if holds(*state)
    )
    assert value(load(gate("top", formula), *ABC)) == close(expected)


@needs_scram
def test_scram_reads_the_formulas_alike_and_accepts_all_as_we_write_them(tmp_path):
    gates = [gate(f"g{i}", formula) for i, (formula, _) in enumerate(IN_SCRAM + BEYOND_SCRAM)]
    tree = load(*gates, *ABC)
    ours = {f"g{i}": value(tree, top=f"g{i}") for i in range(len(gates))}
    assert scram(exported(tree, tmp_path)[0]) == close(ours, SIX_DIGITS)
    theirs = scram(saved(tmp_path, document(*gates[: len(IN_SCRAM)], *ABC)))
    assert theirs == close(dict(list(ours.items())[: len(IN_SCRAM)]), SIX_DIGITS)


def test_formulas_nest_thousands_deep():
    formula = "<not>" * 3001 + '<event name="a"/>' + "</not>" * 3001
    assert value(load(gate("top", formula), *ABC)) == close(0.9)


def whole(number):
    return tag("int", value=number)


YES, NO = (tag("bool", value=word) for word in ("true", "false"))
EXPRESSIONS = [
    (tag("neg", -0.3), 0.3),
    (tag("add", 0.1, 0.2, 0.3), 0.6),
    (tag("sub", 0.9, 0.2, 0.3), 0.4),
    (tag("sub", 0.9, tag("sub", 0.3, 0.2)), 0.8),
    (tag("mul", 0.5, tag("add", 0.1, 0.2), 2), 0.3),
    (tag("div", 3, 4, 5), 0.15),
    (tag("div", whole(1), whole(4)), 0.25),
    (tag("pow", -0.5, 2), 0.25),
    (tag("pow", 2, -3), 0.125),
    (tag("div", 1, "<pi/>"), 1 / math.pi),
    (tag("abs", -0.2), 0.2),
    *((tag(name, 0.6), getattr(math, name)(0.6)) for name in ("acos", "asin", "atan", "cos")),
    *((tag(name, 0.6), getattr(math, name)(0.6)) for name in ("sin", "sinh", "tan", "tanh")),
    (tag("div", 1, tag("cosh", 2)), 1 / math.cosh(2)),
    (tag("exp", -2), math.exp(-2)),
    (tag("log", 2), math.log(2)),
    (tag("log10", 2), math.log10(2)),
    (tag("sqrt", 0.25), 0.5),
    (tag("div", tag("floor", 2.7), tag("ceil", 4.2)), 0.4),
    (tag("div", tag("mod", whole(17), whole(5)), 10), 0.2),
    (tag("min", 0.3, 0.1, 0.2), 0.1),
    (tag("max", 0.3, 0.1, 0.2), 0.3),
    (tag("mean", 0.3, 0.1, 0.8), 0.4),
    *(
        (tag("ite", tag(name, left, 2), 0.7, 0.2), 0.7 if left in holding else 0.2)
        for name, holding in {
            "eq": [2],
            "df": [1, 3],
            "lt": [1],
            "leq": [1, 2],
            "gt": [3],
            "geq": [2, 3],
        }.items()
        for left in (1, 2, 3)
    ),
    (tag("ite", tag("and", YES, tag("not", NO), tag("or", NO, YES)), 0.7, 0.2), 0.7),
    (tag("switch", tag("case", NO, 0.1), tag("case", YES, 0.2), tag("case", YES, 0.3), 0.4), 0.2),
    (tag("switch", tag("case", NO, 0.1), 0.4), 0.4),
    (tag("div", TIME, 4000), 0.25),
    (tag("exponential", 1e-3, TIME), 1 - math.exp(-1)),
    (tag("exponential", 1e-3, 24), 1 - math.exp(-0.024)),
    (tag("exponential", 1e-3, tag("div", TIME, 2)), 1 - math.exp(-0.5)),
    (tag("GLM", 0, 1e-3, 2e-3, TIME), (1 - math.exp(-3)) / 3),
    (tag("GLM", 0, 1e-3, 0, TIME), 1 - math.exp(-1)),
    (tag("GLM", 0.2, 1e-3, 2e-3, TIME), 1 / 3 + (0.2 - 1 / 3) * math.exp(-3)),
    (tag("Weibull", 2000, 3, 0, TIME), 1 - math.exp(-0.125)),
    (tag("Weibull", 2000, 2, 400, TIME), 1 - math.exp(-0.09)),
    (tag("periodic-test", 1e-3, 300, 50, TIME), 1 - math.exp(-0.05)),
    (tag("periodic-test", 1e-3, 300, 100, TIME), 1 - math.exp(-0.3)),
    (tag("periodic-test", 1e-3, 300, 1500, TIME), 1 - math.exp(-1)),
    (tag("uniform-deviate", 0.1, 0.4), 0.25),
    (tag("normal-deviate", 0.3, 0.01), 0.3),
    (tag("lognormal-deviate", 1e-3, 3, 0.95), 1e-3),
    (tag("lognormal-deviate", -7, 0.5), math.exp(-7 + 0.125)),
    (tag("gamma-deviate", 3, 0.01), 0.03),
    (tag("beta-deviate", 2, 18), 0.1),
    (tag("histogram", 0, tag("bin", 0.1, 3), tag("bin", 0.5, 1)), (3 * 0.05 + 0.3) / 4),
]


@pytest.mark.parametrize(("expression", "expected"), EXPRESSIONS)
def test_each_expression_has_its_value(expression, expected):
    assert value(model(alone(expression), ".xml"), time=1000) == close(expected)


@needs_scram
def test_scram_reads_the_expressions_alike_and_as_we_write_them(tmp_path):
    # SCRAM refuses a function such as acos whose whole range is not that of a probability.
    numbered = list(enumerate((tag("max", 0, tag("min", 1, x)), p) for x, p in EXPRESSIONS))
    text = document(*(gate(f"g{i}", f"e{i}") + event(f"e{i}", each) for i, (each, _) in numbered))
    expected = close({f"g{i}": number for i, (_, number) in numbered}, SIX_DIGITS)
    assert scram(path := saved(tmp_path, text), time=1000) == expected
    assert scram(exported(relframe.load(path), tmp_path)[0], time=1000) == expected


def test_a_tiny_probability_keeps_its_digits():
    for law in (("exponential", 1e-20), ("GLM", 0, 1e-20, 0), ("periodic-test", 1e-20, 50, 20)):
        assert value(model(alone(tag(*law, TIME)), ".xml"), time=10) == close(1e-19)


def test_the_usual_laws_are_lifetimes_and_so_have_a_mean():
    def mttf(law):
        return relframe.analyze(model(alone(law), ".xml"), "mttf").value

    assert mttf(tag("exponential", 1e-3, TIME)) == close(1000)
    assert mttf(tag("Weibull", 2000, 2, 0, TIME)) == close(1000 * math.sqrt(math.pi))


def test_the_default_time_is_a_year():
    assert value(model(alone(tag("exponential", 1e-4, TIME)), ".xml")) == close(-math.expm1(-0.876))


def chain(rate, repair_rate, bad_restart=0.0):
    """The generator over up, failed unnoticed and under repair."""
    back = [repair_rate * (1 - bad_restart), repair_rate * bad_restart, -repair_rate]
    return np.array([[-rate, rate, 0], [0, 0, 0], back])


@pytest.mark.parametrize("repair_rate", [1e-4, 1e-3, 0.02, 5])
@pytest.mark.parametrize("time", [130, 1000, 8760])
def test_a_periodic_test_with_repair_is_its_markov_chain(repair_rate, time):
    state, now = np.array([1.0, 0, 0]), 0
    for test in range(120, time, 300):
        up, failed, repairing = state @ expm(chain(1e-3, repair_rate) * (test - now))
        state, now = np.array([up, 0, failed + repairing]), test
    expected = (state @ expm(chain(1e-3, repair_rate) * (time - now)))[1:].sum()
    law = tag("periodic-test", 1e-3, repair_rate, 300, 120, TIME)
    assert value(model(alone(law), ".xml"), time=time) == close(expected)


def test_the_full_periodic_test_reduces_to_the_shorter_ones():
    def full(*, harm=0, duration=0, usable=YES, detection=1, time=1000):
        law = (1e-3, 1e-3, 0.02, 300, 120, harm, duration, usable, detection, 0, TIME)
        return value(model(alone(tag("periodic-test", *law)), ".xml"), time=time)

    shorter = model(alone(tag("periodic-test", 1e-3, 0.02, 300, 120, TIME)), ".xml")
    assert full() == close(value(shorter, time=1000))
    assert full(detection=0, duration=10) == close(1 - math.exp(-1))
    assert full(detection=0, harm=0.1) == close(1 - math.exp(-1) * 0.9**3)
    assert full(duration=10, usable=NO, time=125) == 1


@needs_scram
@pytest.mark.parametrize(
    "arguments",
    [
        (7e-4, 0.4, 300, 120),
        (7e-4, 4e-4, 4020, 4740),
        (7e-4, 6e-4, 0.4, 300, 120, 0.01, 20, YES, 0.9, 0.02),
        (7e-4, 6e-4, 0.4, 300, 120, 0.01, 20, NO, 0.9, 0.02),
    ],
)
def test_scram_agrees_on_periodic_tests(arguments, tmp_path):
    assert_all_agree(alone(tag("periodic-test", *arguments, TIME)), tmp_path)


SWITCHED = (
    gate("top", tag("or", "a", tag("and", "b", tag("house-event", name="b-in-use")))),
    tag("define-house-event", TRUE, name="b-in-use"),
    tag("define-house-event", name="unset"),
    event("a", tag("mul", tag("parameter", name="base-chance"), 2)),
    event("b", tag("parameter", name="half")),
    parameter("half", tag("div", tag("parameter", name="base-chance"), 2)),
    parameter("base-chance", 0.2, unit="float"),
)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [({}, 0.46), ({"b-in-use": 0}, 0.4), ({"base-chance": 0.4}, 0.84), ({"half": 0.5}, 0.7)],
)
def test_parameters_and_house_events_are_set_by_their_own_names(changes, expected):
    assert value(load(*SWITCHED, parameters=changes)) == close(expected)


def test_a_house_event_is_off_by_default_and_in_no_cut_set():
    tree = load(*SWITCHED)
    assert value(tree, top="unset") == 0
    assert [each.subject for each in relframe.analyze(tree, "cut_sets").results] == ["a", "b"]
    with pytest.raises(relframe.ModelError, match="b-in-use"):
        load(*SWITCHED, parameters={"b-in-use": 0.5})
    with pytest.raises(relframe.UsageError, match="no parameter 'halve'"):
        load(*SWITCHED, parameters={"halve": 1})


def test_a_parameter_is_drawn_once_and_each_other_deviate_by_itself():
    def mean(law):
        both = (gate("top", tag("and", *"ab")), event("a", law), event("b", law))
        tree = load(*both, parameter("p", tag("uniform-deviate", 0, 1)))
        options = Options(seed=1, confidence=0.9999)
        return relframe.analyze(tree, "uncertainty", options=options).results[0]

    shared, apart = mean(tag("parameter", name="p")), mean(tag("uniform-deviate", 0, 1))
    assert 0.3 < shared.lower < 1 / 3 < shared.upper
    assert apart.lower < 1 / 4 < apart.upper < 0.3


def group(word, factors, members="abc", law=0.1, **attributes):
    levels = [
        tag("factor", number, **({"level": level} if level else {})) for level, number in factors
    ]
    return tag(
        "define-CCF-group",
        tag("members", *(tag("basic-event", name=name) for name in members)),
        tag("distribution", law),
        levels[0] if word == "beta-factor" else tag("factors", *levels),
        **{"name": "group", "model": word, **attributes},
    )


GROUPS = [
    ("beta-factor", [(None, 0.2)], (0.08, 0, 0.02)),
    ("beta-factor", [(3, 0.2)], (0.08, 0, 0.02)),
    ("MGL", [(3, 0.1), (2, 0.2)], (0.08, 0.009, 0.002)),
    ("MGL", [(None, 0.2), (None, 0.1)], (0.08, 0.009, 0.002)),
    ("alpha-factor", [(1, 0.7), (None, 0.2), (3, 0.1)], (0.05, 0.02 / 1.4, 0.03 / 1.4)),
    ("phi-factor", [(2, 0.2), (None, 0.1), (1, 0.7)], (0.07, 0.02, 0.01)),
]
TWO_OF_THREE = gate("top", tag("atleast", *"abc", min=2))


@pytest.mark.parametrize(("word", "factors", "chances"), GROUPS)
def test_each_common_cause_model(word, factors, chances):
    one, two, three = chances
    expected = 1 - (1 - three) * (1 - two) ** 3 * (1 - one**2 * (3 - 2 * one))
    assert value(load(TWO_OF_THREE, beside=group(word, factors))) == close(expected)


@needs_scram
@pytest.mark.parametrize(("word", "factors"), [each[:2] for each in GROUPS])
def test_scram_agrees_on_common_causes(word, factors, tmp_path):
    shared = group(word, factors, law=tag("exponential", 1e-4, TIME))
    assert_all_agree(document(TWO_OF_THREE, shared), tmp_path)


def train(name, chance):
    body = (gate("root", tag("or", "pump", "power")), event("pump", tag("parameter", name="p")))
    return tag("define-component", *body, parameter("p", chance), name=name, role="private")


TRAINS = document(
    gate("top", tag("and", "tree.left.root", "tree.right.root", "valve")),
    train("left", 0.1),
    train("right", 0.2),
    tag("define-component", event("valve", 0.5, role="public"), name="rest", role="private"),
    beside=tag("model-data", event("power", 0.01), event("pump", 0.9), parameter("p", 0.9)),
)


def test_a_private_name_hides_a_public_one_within_its_component():
    tree = model(TRAINS, ".xml")
    assert value(tree) == close(0.5 * (0.01 + 0.99 * 0.1 * 0.2))
    assert value(tree, top="tree.right.root") == close(1 - 0.8 * 0.99)
    with pytest.raises(relframe.ModelError, match=r"private 'tree\.left\.root' needs its path"):
        model(TRAINS.replace("tree.left.root", "root"), ".xml")


@needs_scram
@pytest.mark.parametrize("text", [TRAINS, document(*SWITCHED)], ids=["roles", "parameters"])
def test_scram_agrees_on_names(text, tmp_path):
    assert_all_agree(text, tmp_path)


def test_labels_and_flavors_are_kept(tmp_path):
    notes = tag("attributes", tag("attribute", name="flavor", value="undeveloped"))
    tree = load(gate("top", "a"), event("a", "<label>Pump &amp;\n motor</label>", notes, 0.1))
    for each in (tree, relframe.load(exported(tree, tmp_path)[0])):
        assert each.elements["a"].description == "Pump & motor"
        assert each.elements["a"].role == "undeveloped"


def test_the_first_of_several_tops_is_the_default():
    analysis = relframe.analyze(load(gate("one", "a"), gate("two", "b"), *ABC))
    assert analysis.value == close(0.1)
    assert "'one', 'two'" in analysis.warnings[0]


def test_events_without_a_probability_give_only_cut_sets():
    tree = load(gate("top", tag("or", "a", tag("and", *"bc"))), *map(event, "abc"))
    assert [each.subject for each in relframe.analyze(tree, "cut_sets").results] == ["a", "b, c"]
    with pytest.raises(relframe.Unsupported, match="'a' has no probability"):
        value(tree)


DATA = tag("opsa-mef", tag("model-data", *ABC))
EITHER = gate("top", tag("or", *"ab"))


def including(href, fallback="", **attributes):
    more = {"xmlns:xi": "http://www.w3.org/2001/XInclude", "href": href, **attributes}
    return document(EITHER, beside=tag("xi:include", *filter(None, [fallback]), **more))


def test_a_model_in_several_files(tmp_path):
    paths = [saved(tmp_path, document(EITHER)), saved(tmp_path, DATA, "data.xml")]
    for order in (paths, paths[::-1]):
        assert value(relframe.load(*order)) == close(0.325)
    assert "0.325" in run("analyze", *paths).stdout
    with pytest.raises(relframe.ModelError, match=r"data\.xml:1: 'a' is defined twice"):
        relframe.load(*paths, paths[1])


@pytest.mark.parametrize(
    "pointer",
    [None, "xpointer(/opsa-mef/*)", "xpointer(/opsa-mef/model-data[1])", "element(/1/1)"],
)
def test_an_include_from_a_folder_beneath(pointer, tmp_path):
    saved(tmp_path, DATA, "parts/the data.xml")
    text = including("parts/the%20data.xml", **({"xpointer": pointer} if pointer else {}))
    assert value(relframe.load(saved(tmp_path, text))) == close(0.325)


def test_a_fallback_is_used_with_a_warning(tmp_path):
    text = including("gone.xml", tag("xi:fallback", tag("model-data", *ABC)))
    analysis = relframe.analyze(relframe.load(saved(tmp_path, text)))
    assert analysis.value == close(0.325)
    assert "'gone.xml' is missing" in analysis.warnings[0]


def test_an_include_stays_in_the_folder_of_the_model(tmp_path):
    outside = saved(tmp_path, DATA, "data.xml")
    saved(tmp_path, DATA, "model-2/data.xml")
    saved(tmp_path, including("../data.xml"), "model/inner.xml")
    (tmp_path / "model/link.xml").symlink_to(outside)
    ways = ("../data.xml", "%2e%2e/data.xml", "../model-2/data.xml", "link.xml", "inner.xml")
    for href in (*ways, outside, outside.as_uri()):
        with pytest.raises(relframe.ModelError, match=r"\.xml:5: .*outside the model's folder"):
            relframe.load(saved(tmp_path, including(href), "model/main.xml"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (including("model.xml"), "includes itself"),
        (including("gone.xml"), "no file 'gone.xml'"),
        (including("data.xml", parse="text"), "only XML"),
        (including("data.xml", xpointer="xpointer(/other)"), "selects nothing"),
        (including("data.xml", xpointer="xpointer(//a|//b)"), "not a plain path"),
    ],
)
def test_a_bad_include(text, message, tmp_path):
    saved(tmp_path, DATA, "data.xml")
    with pytest.raises(relframe.ModelError, match=f"model.xml:5: .*{message}"):
        relframe.load(saved(tmp_path, text))


def test_the_content_tells_it_from_uppaal(tmp_path):
    prolog = '<?xml version="1.0"?>\n<!-- a note -->\n<!DOCTYPE opsa-mef>\n'
    assert value(model(prolog + document(EITHER, *ABC), ".txt")) == close(0.325)
    relframe.export(toml(BOTH, RATES), tmp_path / "a.xml", to="uppaal")
    text = (tmp_path / "a.xml").read_text().replace("<nta>", "<!-- <opsa-mef> --><nta>")
    assert isinstance(model(text, ".xml"), ir.AutomataModel)


EVENT_TREE = (
    '<define-initiating-event name="leak" event-tree="response"/>'
    '<define-event-tree name="response"><define-sequence name="fire"/>'
    '<initial-state><sequence name="fire"/></initial-state></define-event-tree>'
    '<define-alignment name="year"><define-phase name="all" time-fraction="1"/></define-alignment>'
)


def test_event_trees_and_alignments_are_declined_by_name_and_the_rest_solves():
    tree = load(EITHER, *ABC, beside=EVENT_TREE)
    analysis = relframe.analyze(tree)
    assert analysis.value == close(0.325)
    assert ["'response'" in analysis.warnings[0], "'year'" in analysis.warnings[1]] == [True] * 2
    tops = {"response": "an event tree", "fire": "a sequence", "year": "an alignment"}
    tops |= {"leak:fire": "event tree", "top@year.all": "an alignment"}
    for top, what in tops.items():
        with pytest.raises(relframe.Unsupported, match=what):
            value(tree, top=top)
    with pytest.raises(relframe.Unsupported, match="there is no fault tree"):
        model(tag("opsa-mef", EVENT_TREE), ".xml")


@pytest.mark.parametrize(
    ("definition", "message"),
    [
        (tag("define-substitution", name="s"), "substitutions"),
        (event("d", tag("extern-function", name="f")), "extern-function"),
    ],
)
def test_what_would_change_the_answer_is_declined(definition, message):
    with pytest.raises(relframe.Unsupported, match=f"model.xml:4: .*{message}"):
        load(EITHER, definition, *ABC)


@pytest.mark.parametrize(
    ("definition", "message"),
    [
        (gate("g", "nowhere"), "'nowhere' is not defined"),
        (gate("g", tag("gate", name="a")), "is a basic-event, and not a gate"),
        (gate("g", tag("or", "g", "a")), "cycle|itself"),
        (gate("g", tag("adn", *"ab")), "did you mean 'and'"),
        (gate("g", tag("not", *"ab")), "takes 1"),
        (gate("g", tag("or")), "at least 1"),
        (gate("g", tag("atleast", *"ab", min=3)), "from 0 to 2"),
        (gate("g", tag("atleast", *"ab")), "needs the attribute 'min'"),
        (gate("g", tag("and", *"ab", min=1)), "no attribute 'min'"),
        (gate("g", tag("cardinality", *"ab", min=2, max=1)), "max must be"),
        (gate("g", tag("or", *"ab") + tag("or", *"bc")), "needs one formula"),
        (gate("g", "a", role="secret"), "private or public"),
        (gate("top", "a"), "defined twice"),
        (gate("x.y", "a"), "cannot hold a dot"),
        ("<define-gaet/>", "did you mean 'define-gate'"),
        ('<define-basic-event name="d">0.1</define-basic-event>', "unexpected text"),
        ("<a b=>", "not valid XML"),
        (event("d", 1.5), "between 0 and 1"),
        (event("d", tag("float", value="0,1")), "not a float"),
        (event("d", tag("float", value="nan")), "not a float"),
        (event("d", tag("div", 1, 0)), "no finite value"),
        (event("d", tag("exponential", -1, TIME)), "cannot be negative"),
        (event("d", tag("GLM", 0.1, 1, TIME)), "takes 4 arguments"),
        (event("d", tag("periodic-test", 1, 0, 0, TIME)), "time between tests"),
        (event("d", tag("lognormal-deviate", 0.1, 0.5, 0.95)), "error factor"),
        (event("d", tag("parameter", name="p")), "'p' is not defined"),
        (parameter("p", tag("parameter", name="p")), "defined by itself"),
        (parameter("p", 1, unit="hour"), "did you mean 'hours'"),
        (tag("define-house-event", 1, name="h"), "holds a <constant>"),
        (group("MGL", [(2, 0.1), (4, 0.1)], "wxyz"), "without a gap"),
        (group("MGL", [(2, 0.1), (2, 0.1)], "xyz"), "two factors"),
        (group("phi-factor", [(1, 0.5), (2, 0.1)], "xy"), "add up to 0.6"),
        (group("mgl", [(2, 0.1)], "xy"), "no common-cause model"),
    ],
)
def test_a_fault_is_reported_with_its_line(definition, message):
    with pytest.raises(relframe.ModelError, match=f"model.xml:4: .*({message})"):
        load(EITHER, definition, *ABC)


def test_entities_are_not_expanded():
    text = '<!DOCTYPE opsa-mef [<!ENTITY p "0.1">]>\n' + alone(tag("float", value="&p;"))
    with pytest.raises(relframe.ModelError, match="entities are not expanded"):
        model(text, ".xml")


LAWS = (
    {"law": ir.Probability(0.3)},
    {"law": ir.Probability(1.0), "house": True},
    {"law": ir.Probability(0.0), "house": True},
    {"law": ir.Probability(0.4), "repair": ir.Exponential(1e-3)},
    {"law": ir.Exponential(1e-3)},
    {"law": ir.Exponential(1e-3), "susceptibility": 0.6},
    {"law": ir.Exponential(2e-3), "repair": ir.Exponential(3e-3)},
    {"law": ir.Weibull(2, 900)},
)
AWKWARD = ("a b", "a_b", "1st", "x.y", "-", "a--b", "é", "泵", "<&>", "true", "top")


@needs_scram
@pytest.mark.parametrize("seed", range(12))
def test_scram_accepts_random_trees_and_agrees(seed, tmp_path):
    draw = random.Random(seed)
    names = list(AWKWARD)
    events = [ir.BasicEvent(name, **draw.choice(LAWS)) for name in names]
    gates = []
    for index, kind in enumerate(draw.choices(("and", "or", "vote", "xor", "not", "inhibit"), k=9)):
        count = {"not": 1, "inhibit": 2}.get(kind) or draw.randint(2, 4)
        inputs, masking = draw.choices(names, k=count), draw.choice((0, 0, 0.2))
        k = draw.randint(1, count) if kind == "vote" else None
        gates.append(ir.Gate(f"gate {index}", kind, inputs, k=k, masking=masking))
        names.append(gates[-1].name)
    gates.append(ir.Gate("system", "vote", names[-7:], k=3))
    assert_export_agrees(ir.FaultTree(top="system", gates=gates, events=events), tmp_path, 700)


@needs_scram
def test_scram_agrees_on_votes_that_count_an_input_several_times(tmp_path):
    gates = [ir.Gate("same", "or", "a")]
    for inputs in ("aab", "aabb", "aaabc", "aabbcc", "aabbbc", ["a", "same", "b"]):
        for k in range(1, len(inputs) + 1):
            gates.append(ir.Gate(f"g{len(gates)}", "vote", list(inputs), k=k))
    events = [ir.BasicEvent(name, ir.Probability(p)) for name, p in CHANCES.items()]
    tree = ir.FaultTree(top="g1", gates=gates, events=events)
    theirs = scram(exported(tree, tmp_path)[0])
    assert theirs == close({each.name: value(tree, top=each.name) for each in gates[1:]}, 1e-6)


def toml(gates, events, more=""):
    return model(f'format = 1\ntop = "top"\n{more}\n[gates]\n{gates}\n[events]\n{events}')


BOTH = 'top = { type = "and", inputs = ["a", "b"] }'
RATES = "a = { rate = 1e-4 }\nb = { rate = 1e-4 }"
PAIR = '[common_causes]\npair = { model = "beta", members = ["a", "b"], factors = [0.1] }'


@needs_scram
@pytest.mark.parametrize(
    "parts",
    [
        (BOTH, RATES, PAIR),
        (BOTH, RATES.replace("rate =", "probability ="), PAIR),
        (BOTH, RATES.replace("1e-4", '"r * 2^-1"'), '[parameters]\nr = "lognormal(1e-4, 3)"'),
        (BOTH, RATES.replace("1e-4", '"r"'), '[parameters]\nr = "lognormal(1e-4, 1)"'),
        (BOTH, RATES.replace("1e-4", '"r"'), '[parameters]\nr = "switch(max(1e-4))"'),
        ("", "top = { probability = 0.1 }"),
        ('above = { type = "not", inputs = ["top"] }\n' + BOTH, RATES),
    ],
)
def test_scram_accepts_what_toml_can_say(parts, tmp_path):
    assert_export_agrees(toml(*parts), tmp_path)


@needs_scram
def test_scram_samples_an_exported_deviate_as_we_do(tmp_path):
    tree = toml(BOTH, RATES.replace("1e-4", '"r"'), '[parameters]\nr = "lognormal(1e-5, 3)"')
    options = Options(seed=1, runs=20_000, confidence=0.9999)
    ours = relframe.analyze(tree, "uncertainty", time=8760, options=options).results[0]
    more = ("--uncertainty", "true", "--num-trials", "100000", "--seed", "1")
    theirs = report(exported(tree, tmp_path)[0], more=more).find(".//measure/mean")
    assert 1.3 * value(tree, time=8760) < ours.lower < float(theirs.get("value")) < ours.upper


@pytest.mark.parametrize(
    ("parts", "warning"),
    [
        ((BOTH.replace(" }", ", masking = 0.1 }"), RATES), "masking .* propagation"),
        ((BOTH, RATES.replace(" }", ', role = "external" }')), "external .* propagation"),
        ((BOTH, RATES.replace(" }", ", repair_rate = 1 }")), "not the unreliability"),
        ((BOTH.replace("and", "xor"), RATES), "not the unreliability"),
        ((BOTH, RATES, "mission_time = 100"), "--mission-time 100"),
        ((BOTH, RATES, PAIR), "groups with rates become events"),
    ],
)
def test_the_export_says_what_changes(parts, warning, tmp_path):
    assert re.search(warning, exported(toml(*parts), tmp_path)[1][0])
    assert exported(toml(BOTH, RATES), tmp_path)[1] == []


def test_a_dynamic_tree_is_not_exported(tmp_path):
    with pytest.raises(relframe.Unsupported, match="cannot express spare gates"):
        exported(toml(BOTH.replace("and", "spare"), RATES), tmp_path)
    assert not list(tmp_path.iterdir())
