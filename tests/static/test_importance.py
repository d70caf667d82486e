"""Importance in static, dynamic and phased trees, against closed forms."""

import json
import math
from math import exp

import pytest

import relframe
from helpers import close, model, run

HALVES = "A prob=0.5; B prob=0.5; C prob=0.5;"


def importance(tree, **keywords):
    results = relframe.analyze(tree, "importance", **keywords).results
    return {(result.subject, result.measure): result for result in results}


def assert_measures(found, name, own, given_down, given_up):
    """From the event's own chance, and the top's if the event has failed and if it has not."""
    top = own * given_down + (1 - own) * given_up
    expected = {
        "birnbaum": given_down - given_up,
        "criticality": (given_down - given_up) * own / top,
        "diagnostic": own * given_down / top,
        "raw": given_down / top,
        "rrw": top / given_up if given_up else math.inf,
    }
    for measure, value in expected.items():
        result = found[name, measure]
        assert result.value == close(value), measure
        if result.guarantee != "exact":
            assert result.lower <= value <= result.upper < result.lower + 1e-7, measure


def test_an_event_in_every_cut_set_has_an_infinite_rrw(tmp_path):
    (path := tmp_path / "tree.dft").write_text(f"toplevel T; T and A G; G or B C; {HALVES}")
    results = json.loads(run("analyze", path, "--measure", "rrw", "--json").stdout)["results"]
    assert {each["subject"]: each["value"] for each in results} == {"A": "inf", "B": 1.5, "C": 1.5}


def test_fussell_vesely_diagnostic_and_criticality_differ():
    found = importance(model(f"toplevel T; T or A G; G and B C; {HALVES}"))
    values = [found["B", each].value for each in ("fussell_vesely", "diagnostic", "criticality")]
    assert values == close([0.4, 0.6, 0.2])


def test_fussell_vesely_is_not_criticality_where_cut_sets_overlap():
    found = importance(model(f"toplevel T; T 2of3 A B C; {HALVES}"))
    assert found["A", "fussell_vesely"].value == close(0.5 * 0.75 / 0.5)
    assert found["A", "criticality"].value == close(0.5 * 0.5 / 0.5)


def test_with_negation_a_failure_can_help_and_fussell_vesely_is_declined():
    tree = model(
        """format = 1
        top = "T"
        gates.T = { type = "xor", inputs = ["A", "B"] }
        events = { A = { probability = 0.1 }, B = { probability = 0.8 } }"""
    )
    assert_measures(importance(tree), "A", 0.1, 0.2, 0.8)
    with pytest.raises(relframe.Unsupported, match="not defined with NOT or XOR"):
        relframe.analyze(tree, "fussell_vesely")


@pytest.mark.parametrize(
    ("chance", "slope"), [("0.01", 0), ("0.01 + 1e-20", 1e-20), ("0.0100000001", 1e-10)]
)
def test_harm_and_help_that_cancel_leave_no_exact_noise(chance, slope):
    tree = model(
        f"""format = 1
        top = "T"
        gates.T = {{ type = "or", inputs = ["U", "V"] }}
        gates.U = {{ type = "and", inputs = ["A", "B"] }}
        gates.V = {{ type = "and", inputs = ["N", "C", "D"] }}
        gates.N = {{ type = "not", inputs = ["A"] }}
        events.A.probability = 0.3
        events.B.probability = "{chance}"
        events.C.probability = 0.1
        events.D.probability = 0.1"""
    )
    found = importance(tree)
    result = found["A", "birnbaum"]
    assert result.lower <= slope <= result.upper < result.lower + 1e-14
    assert (result.value is None) == (slope < 1e-14)
    assert (found["B", "birnbaum"].guarantee, found["B", "birnbaum"].value) == ("exact", close(0.3))


def test_a_repaired_event_counts_by_its_unavailability():
    tree = model("toplevel T; T or A B; A lambda=1 repair=3; B prob=0.2;")
    assert_measures(importance(tree, time=0.5), "A", (1 - exp(-2)) / 4, 1, 0.2)


def test_a_priority_gate():
    tree = model("toplevel T; T or P C; P pand A B; A lambda=1; B lambda=2; C prob=0.1;")
    found = importance(tree, time=1)
    a, b = 1 - exp(-1), 1 - exp(-2)
    in_order = b - 2 / 3 * (1 - exp(-3))
    assert_measures(found, "A", a, 0.1 + 0.9 * in_order / a, 0.1)
    assert_measures(found, "B", b, 0.1 + 0.9 * in_order / b, 0.1)
    assert_measures(found, "C", 0.1, 1, in_order)
    assert not any(measure == "fussell_vesely" for _, measure in found)


def test_a_trigger_within_a_dynamic_tree():
    tree = model("toplevel T; T pand A B; D fdep X A; A lambda=1; B lambda=1; X prob=0.3;")
    failed = 1 - exp(-1)
    assert_measures(importance(tree, time=1), "X", 0.3, failed, failed**2 / 2)


def test_a_cold_spare_has_only_the_measures_that_need_no_chance_of_its_own():
    tree = model("toplevel T; T or S C; S csp A B; A lambda=1; B lambda=1; C prob=0.1;")
    found = importance(tree, time=1)
    top = 1 - 0.9 * 2 * exp(-1)
    assert_measures(found, "A", 1 - exp(-1), (top - 0.1 * exp(-1)) / (1 - exp(-1)), 0.1)
    spare = {measure: each.value for (name, measure), each in found.items() if name == "B"}
    assert spare == close({"criticality": 1 - 0.1 / top, "rrw": top / 0.1})


def test_a_phased_mission():
    tree = model(
        """format = 1
        phases = [
            { name = "climb", duration = 1, top = "either" },
            { name = "cruise", duration = 2, top = "both", stress = 0.5 },
        ]
        [gates]
        either = { type = "or", inputs = ["A", "B"] }
        both = { type = "and", inputs = ["A", "B"] }
        [events]
        A = { rate = { climb = 0.1, cruise = 0.3 } }
        B = { rate = 0.2 }"""
    )
    top = 1 - exp(-0.3) * (1 - (1 - exp(-0.3)) * (1 - exp(-0.2)))
    own, given_up = 1 - exp(-0.4), 1 - exp(-0.2)
    assert_measures(importance(tree), "A", own, (top - (1 - own) * given_up) / own, given_up)
    assert_measures(importance(tree, time=0.5), "A", 1 - exp(-0.05), 1, 1 - exp(-0.1))


def test_an_event_without_effect_in_a_dynamic_tree_is_enclosed():
    tree = model("toplevel T; T or P C; P pand A B; A lambda=1; B lambda=1; C prob=1;")
    result = importance(tree, time=1)["A", "birnbaum"]
    assert -1e-8 < result.lower <= 0 <= result.upper < 1e-8


def test_ratios_are_declined_if_the_top_cannot_occur():
    tree = model("toplevel T; T and A B; A prob=0; B prob=0.5;")
    assert {key: each.value for key, each in importance(tree).items()} == {
        ("A", "birnbaum"): 0.5,
        ("B", "birnbaum"): 0,
    }
    with pytest.raises(relframe.Unsupported, match="only birnbaum"):
        relframe.analyze(tree, "raw")
