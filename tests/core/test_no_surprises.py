"""Options and keys that might do less, or other, than they seem to are refused or warned of."""

from math import exp

import pytest

import relframe
from helpers import close, model

F = 1 - exp(-1)
START = 'format = 1\ntop = "t"\n'
PAIR = "events = { a = { rate = 1 }, b = { rate = 1 } }\n"
MONITORED = (
    START
    + """
    gates.t = { type = "or", inputs = ["pumps", "valve"] }
    gates.pumps = { type = "spare", inputs = ["a", "b"] }
    gates.monitor = { type = "or", inputs = ["valve", "b"] }
    events = { a = { rate = 1 }, b = { rate = 1, dormancy = 0 }, valve = { rate = 0 } }"""
)


def warnings(analysis):
    return "\n".join(analysis.warnings)


def test_a_gate_that_only_keeps_a_spare_active():
    analysis = relframe.analyze(model(MONITORED), time=1)
    assert analysis.value == close(F**2)
    assert "except by keeping a spare active: 'monitor'" in warnings(analysis)
    assert "active from the start, since gates join them to the top event: 'b'" in warnings(
        analysis
    )


def test_warnings_are_about_the_top_that_is_asked_for():
    tree = model(MONITORED.replace('["pumps", "valve"]', '["valve"]'))
    analysis = relframe.analyze(tree, time=1, top="pumps")
    assert (analysis.value, analysis.warnings) == (close(1 - 2 * exp(-1)), ())


def test_a_top_that_replaces_those_of_the_phases():
    phases = 'phases = [{ name = "p", duration = 1, top = "a" }]\n'
    tree = model(START + phases + PAIR + 'gates.t = { type = "and", inputs = ["a", "b"] }')
    analysis = relframe.analyze(tree, top="t")
    assert analysis.value == close(F**2)
    assert "replaces the phases' own tops: 'a'" in warnings(analysis)


def test_setting_a_parameter_that_nothing_uses():
    text = START + 'parameters = { used = 1, idle = 1 }\nevents.t = { rate = "2*used" }'
    (warning,) = model(text, parameters={"used": 2, "idle": 2}).warnings
    assert "nothing in the model uses the parameter 'idle'" in warning


def test_parameters_at_their_neutral_values_survive_open_psa(tmp_path):
    text = """parameters = { m = 0, s = 1 }
        gates.t = { type = "or", inputs = ["a"], masking = "m" }
        events.a = { rate = 1, susceptibility = "s" }"""
    relframe.export(model(START + text), path := tmp_path / "out.xml", to="open-psa")
    again = relframe.load(path, parameters={"m": 0.5, "s": 0.2})
    assert relframe.analyze(again, "probability", time=1).value == close(0.1 * F)


def test_a_count_cannot_be_uncertain():
    text = """parameters = { drawn = "uniform(1, 3)", n = "drawn" }
        events.t = { rate = 1, stages = "n" }"""
    with pytest.raises(relframe.ModelError, match="a count cannot be uncertain"):
        model(START + text)


def test_the_common_cause_of_conditions_starts_no_fault():
    text = """gates.t = { type = "or", inputs = ["x", "a", "b"] }
        events.x = { probability = 0.1 }
        events.a = { probability = 0.2, role = "conditioning" }
        events.b = { probability = 0.2, role = "conditioning" }
        common_causes.both = { model = "beta", members = ["a", "b"], factors = [0.5] }"""
    results = relframe.analyze(model(START + text), "propagation").results
    assert {each.subject: each.value for each in results} == close({None: 0.1, "x": 0.1})


def test_whole_numbers_in_the_options():
    assert type(relframe.Options(runs=1e4).runs) is int
    for bad in (2.5, float("inf"), "3"):
        with pytest.raises(relframe.UsageError, match="whole number"):
            relframe.Options(limit=bad)


def test_a_path_is_no_model():
    with pytest.raises(relframe.UsageError, match="load reads one"):
        relframe.analyze("model.toml")
