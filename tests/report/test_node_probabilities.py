"""The probability in each box, against closed forms and enumeration."""

import itertools
import math
import re

import pytest

import relframe
from helpers import close, model
from relframe import ir
from reports import QUICK, nodes_of, section_of

E = math.exp


def boxes(tree, **keywords):
    report = relframe.report(tree, backend="auto", options=QUICK, **keywords)
    found = {
        name: re.fullmatch(r"Probability (\S+) \(exact, from \w+\)", node["chance"])
        for name, node in nodes_of(report).items()
    }
    return {name: float(match[1]) for name, match in found.items() if match}, report


def test_shared_events_and_negation_against_enumeration():
    chances = {"a": 0.1, "b": 0.2, "c": 0.3, "d": 0.45}
    gates = [
        ir.Gate("top", "or", ["both", "odd"]),
        ir.Gate("both", "and", ["left", "right"]),
        ir.Gate("left", "or", ["a", "b"]),
        ir.Gate("right", "vote", ["a", "c", "up"], k=2),
        ir.Gate("up", "not", ["d"]),
        ir.Gate("odd", "xor", ["left", "d"]),
    ]
    expected = dict.fromkeys([*chances, *(gate.name for gate in gates)], 0.0)
    for a, b, c, d in itertools.product((False, True), repeat=4):
        left, right = a or b, a + c + (not d) >= 2
        down = {"a": a, "b": b, "c": c, "d": d, "left": left, "right": right, "up": not d}
        down |= {"both": left and right, "odd": left != d, "top": (left and right) or left != d}
        weight = math.prod(p if down[name] else 1 - p for name, p in chances.items())
        for name, holds in down.items():
            expected[name] += weight * holds
    events = [ir.BasicEvent(name, ir.Probability(p)) for name, p in chances.items()]
    assert boxes(ir.FaultTree(top="top", gates=gates, events=events))[0] == close(expected)


def test_a_cold_spare_shows_its_chance_in_the_model_and_not_alone():
    found, _ = boxes(
        model("toplevel T; T csp A M; M or B C; A lambda=1; B lambda=0.25; C lambda=0.75;"), time=1
    )
    # Once A has failed, B ages at its own rate, also after C has failed.
    spare_part = 1 - (E(-0.25) - 0.25 * E(-1)) / 0.75
    assert (found["A"], found["M"], found["T"]) == close((1 - E(-1), 1 - 2 * E(-1), 1 - 2 * E(-1)))
    assert found["B"] == close(spare_part)


def test_a_dependency_and_a_sequence_act_from_elsewhere():
    text = "toplevel T; T and A B C; D fdep X A; S seq B C;"
    found, _ = boxes(model(text + "A lambda=1; X lambda=2; B lambda=1; C lambda=1;"), time=1)
    assert (found["A"], found["X"], found["C"]) == close((1 - E(-3), 1 - E(-2), 1 - 2 * E(-1)))
    assert "S" not in found


def test_a_repaired_spare_is_down_only_for_now():
    tree = model(
        """format = 1
        top = "pair"
        gates.pair = { type = "spare", inputs = ["main", "standby"] }
        events.main = { rate = 1, repair_rate = 3 }
        events.standby = { rate = 2, repair_rate = 5, dormancy = 1 }"""
    )
    found, report = boxes(tree, time=0.5)
    main, standby = 1 / 4 * (1 - E(-2)), 2 / 7 * (1 - E(-3.5))
    assert found == close({"main": main, "standby": standby, "pair": main * standby})
    assert report.analysis.value > 1.2 * found["pair"]
    assert "a box is not an unreliability" in section_of(report.html, "tree")


def test_uncovered_failures_are_in_the_answer_and_in_no_box():
    tree = model(
        """format = 1
        top = "both"
        gates.both = { type = "and", inputs = ["a", "b"] }
        events.a = { rate = 1, coverage = 0.5 }
        events.b = { rate = 1 }"""
    )
    found, report = boxes(tree, time=1)
    down = 1 - E(-1)
    assert found == close({"a": down, "b": down, "both": down**2})
    assert report.analysis.value == close(down / 2 + down**2 / 2)
    assert "uncovered failure" in section_of(report.html, "tree")


def test_a_box_ignores_what_the_phases_require():
    tree = model(
        """format = 1
        phases = [
            { name = "up", duration = 1, top = "either" },
            { name = "coast", duration = 1, stress = 0.5 },
            { name = "down", duration = 1, top = "both" },
        ]
        gates.either = { type = "or", inputs = ["a", "b"] }
        gates.both = { type = "and", inputs = ["a", "b"] }
        events.a = { rate = { up = 0.1, coast = 0.2, down = 0.3 } }
        events.b = { rate = 0.4 }"""
    )
    for time, a, b in ((3, 1 - E(-0.5), 1 - E(-1)), (1.5, 1 - E(-0.15), 1 - E(-0.5))):
        expected = {"a": a, "b": b, "both": a * b, "either": a + b - a * b}
        assert boxes(tree, time=time)[0] == close(expected)


def test_a_common_cause_ties_its_members():
    events = [ir.BasicEvent(name, ir.Exponential(1.0)) for name in "ab"]
    tree = ir.FaultTree(
        top="top",
        gates=[ir.Gate("top", "or", ["both"]), ir.Gate("both", "and", ["a", "b"])],
        events=events,
        common_causes=[ir.CommonCause("group", "beta", ["a", "b"], [0.25])],
    )
    found, _ = boxes(tree, time=1)
    assert (found["a"], found["both"]) == close((1 - E(-1), 1 - 2 * E(-1) + E(-1.75)))


def test_a_spare_that_only_the_top_keeps_awake_stays_awake():
    # B is cold, but it is also under the top, and so ages from the start.
    text = "toplevel T; T and S B X; S csp A B; A lambda=1; B lambda=1; X lambda=1;"
    found, _ = boxes(model(text), time=1)
    assert (found["A"], found["B"], found["S"]) == close((1 - E(-1), 1 - E(-1), (1 - E(-1)) ** 2))


def test_an_open_order_gives_a_range():
    text = "toplevel T; T or P C; P pand A B; D fdep X A B; X lambda=1; C lambda=1;"
    _, report = boxes(model(text + "A lambda=0; B lambda=0;"), time=1)
    assert f"[0, {1 - E(-1):.10g}] (range" in nodes_of(report)["P"]["chance"]


@pytest.mark.parametrize("top", [None, "left"])
def test_gates_over_machines(top):
    text = """format = 1
        top = "both"
        mission_time = 1
        gates.both = { type = "and", inputs = ["left", "b"] }
        gates.left = { type = "or", inputs = ["a", "b"] }
        events.a = { machine = "m" }
        events.b = { rate = 2 }
        [machines.m]
        initial = "up"
        down = "down"
        edges = [{ from = "up", to = "down", rate = 1 }]"""
    found, _ = boxes(model(text), top=top)
    assert (found["left"], found["b"]) == close((1 - E(-3), 1 - E(-2)))
    assert ("both" in found) == (top is None)
