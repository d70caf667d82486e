"""The TOML format."""

import pytest

import relframe
from helpers import model
from relframe import ir

HEAD = 'format = 1\ntop = "a"\n'


def test_all_faults_are_reported_with_their_lines():
    lines = [
        ("format = 1", None),
        ('top = "t"', None),
        ("mision_time = 5", "did you mean 'mission_time'"),
        ('description = """a [gates]', None),
        ('x = "y" """', None),
        ("[gates]", None),
        ('t = { type = "or", inputs = ["pmup", "v", "b"] }', "did you mean 'pump'"),
        ('v = { type = "vote", k = 2.7, inputs = ["b"] }', "whole number, not 2.7"),
        ('w = { type = "nad", inputs = ["b"] }', "did you mean 'and'"),
        ('x = { type = "or", inputs = "b" }', "list of names"),
        ('y = { type = "pand", inputs = ["b"], exclusive = "false" }', "true or false"),
        ('z = { type = "and", inputs = ["b"], k = 1 }', "only a vote"),
        ("[events]", None),
        ("pump = { rate = 1 }", None),
        ("b = { rate = 1, dormnacy = 0 }", "did you mean 'dormancy'"),
        ("c = { rate = true }", "expected a number"),
        ("d = { rate = nan }", "finite"),
        ("e = { rate = 1, probability = 0.5 }", "takes rate"),
        ("f = { rate = 1e-999 }", "beyond the range"),
        ('"g.h" = { rate = { launch = 1 } }', "no phases"),
        ("[events.i]", None),
        ("rate = 1", None),
        ('coverage = "c"', "neither a number nor a parameter"),
        ("[[dependencies]]", None),
        ('trigger = "b"', None),
        ('targets = ["pump"]', None),
        ("[[dependencies]]", "'targets' is missing"),
        ('trigger = "b"', None),
    ]
    with pytest.raises(relframe.ModelError) as raised:
        model("\n".join(text for text, _ in lines))
    found = {problem.where.line: problem.message for problem in raised.value.problems}
    expected = {number: message for number, (_, message) in enumerate(lines, 1) if message}
    assert found.keys() == expected.keys()
    for number, message in expected.items():
        assert message in found[number]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('top = "a"\nevents.a.rate = 1', "format = 1"),
        ("format = 2", "reads format 1"),
        (HEAD + "events.a = { rate = 0,5 }", r":3: .*decimal point"),
        (HEAD + 'parameters = { x = "y", y = "x" }', "defined by itself"),
        (HEAD + 'events.a.rate = "1 / 0"', "no finite value"),
        (HEAD + "events.a.rate = \"__import__('os')\"", "no function"),
        (
            HEAD + 'phases = [{ name = "p", duration = 1 }]\nevents.a.rate.q = 1',
            "no value for the phase 'p'",
        ),
        (
            HEAD + 'mission_time = 1\nphases = [{ name = "p", duration = 1 }]\nevents.a.rate = 1',
            "leave out",
        ),
        (
            HEAD + 'subsystems.a = { count = 2, top = "x", events.x.rate = 1 }',
            "stands for 2 elements",
        ),
    ],
)
def test_malformed_models(text, message):
    with pytest.raises(relframe.ModelError, match=message):
        model(text)


def test_parameters_may_use_each_other_in_any_order():
    text = (
        HEAD + 'parameters = { total = "-lambda^2 + 2*(3 + lambda)", lambda = 1 }\n'
        'events.a.rate = "total/2"'
    )
    assert model(text).elements["a"].law.rate == 3.5
    assert model(text, parameters={"lambda": 2}).elements["a"].law.rate == 3


def test_subsystems_nest_and_see_the_names_around_them():
    tree = model("""
        format = 1
        top = "all"
        gates.all = { type = "or", inputs = ["rack", "rack[2].card[1].chip"] }
        events.mains = { rate = 1 }
        [subsystems.rack]
        count = 2
        top = "cards"
        gates.cards = { type = "and", inputs = ["card"] }
        events.fan = { rate = 1 }
        [subsystems.rack.subsystems.card]
        count = 2
        top = "dead"
        gates.dead = { type = "or", inputs = ["chip", "fan", "mains"] }
        events.chip = { rate = 1 }
    """)
    assert tree.elements["all"].inputs == ("rack[1].cards", "rack[2].cards", "rack[2].card[1].chip")
    assert tree.elements["rack[2].card[1].dead"].inputs == (
        "rack[2].card[1].chip",
        "rack[2].fan",
        "mains",
    )
    assert len(tree.events) == 7


def test_a_dormancy_that_has_no_effect_is_pointed_out():
    (warning,) = model(HEAD + "events.a = { rate = 1, dormancy = 0 }").warnings
    assert ":3: dormancy has no effect" in warning


def test_a_model_built_in_code_is_validated_too():
    tree = ir.FaultTree(
        top="t", gates=[ir.Gate("t", "vote", ["a"], k=2)], events=[ir.BasicEvent("a", 0.5)]
    )
    with pytest.raises(relframe.ModelError) as raised:
        relframe.analyze(tree)
    assert len(raised.value.problems) == 2
