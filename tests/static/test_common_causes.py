"""Common causes, house events and formulas of time, as TOML writes them."""

import math

import numpy as np
import pytest
from scipy.linalg import expm

import relframe
from helpers import close, model
from relframe import ir


def group(kind, factors, law="probability = 0.1", gate="and", members="abc", extra=""):
    names = list(members)
    events = "\n".join(f"{name} = {{ {law} }}" for name in names)
    return model(
        f"""format = 1
        top = "top"
        {extra}
        [gates]
        top = {{ type = "{gate}", inputs = {names} }}
        [events]
        {events}
        [common_causes]
        g = {{ model = "{kind}", members = {names}, factors = {factors} }}
        """
    )


def all_three(one, two, three):
    """No pair, one pair and the third alone, or at least two pairs."""
    pairs = (1 - two) ** 3 * one**3 + 3 * two * (1 - two) ** 2 * one + two**2 * (3 - 2 * two)
    return three + (1 - three) * pairs


@pytest.mark.parametrize(
    ("kind", "factors", "chances"),
    [
        ("beta", [0.2], (0.08, 0, 0.02)),
        ("mgl", [0.2, 0.1], (0.08, 0.009, 0.002)),
        ("mgl", [0.2], (0.08, 0.01, 0)),
        ("alpha", [0.7, 0.2, 0.1], (0.05, 0.02 / 1.4, 0.03 / 1.4)),
        ("phi", [0.7, 0.2, 0.1], (0.07, 0.02, 0.01)),
    ],
)
def test_each_model_shares_out_the_probability(kind, factors, chances):
    assert relframe.analyze(group(kind, factors)).value == close(all_three(*chances))


def test_a_rate_is_shared_out_so_that_each_member_keeps_its_law():
    tree = group("alpha", [0.9, 0.07, 0.03], "rate = 1e-3")
    assert relframe.analyze(tree, time=700, top="a").value == close(-math.expm1(-0.7))
    tree = group("mgl", [0.3, 0.5], 'distribution = "weibull", shape = 2, scale = 10')
    assert relframe.analyze(tree, time=7, top="b").value == close(-math.expm1(-0.49))


def test_a_common_cause_strikes_a_cold_spare():
    tree = group("beta", [0.25], "rate = 2, dormancy = 0", "spare", "ab")
    assert relframe.analyze(tree, time=1).value == close(1 - math.exp(-2) * 2.5)


def test_members_that_fail_together_are_in_order():
    # Either both fail at once while neither has, or a fails first and then b by any cause.
    tree = group("beta", [0.25], "rate = 2", "pand", "ab")
    assert relframe.analyze(tree, "unreliability", time=math.inf).value == close(2 / 3.5)


@pytest.mark.parametrize("backend", ["markov", "storm", "smc"])
def test_a_pair_of_causes_among_three_cold_spares(backend):
    # Each of the three pairs is struck at rate 1/2, and the unit in use fails alone at rate 1.
    # From all up, a pair leaves one unit. With two up, one pair takes both and two take one each.
    rates = np.array([[-2.5, 1, 1.5], [0, -2.5, 2], [0, 0, -2]])
    expected = 1 - expm(rates)[0].sum()
    tree = group("mgl", [0.5], "rate = 2, dormancy = 0", "spare")
    options = relframe.Options(seed=1, runs=100_000, confidence=0.9999, jobs=1)
    (result,) = relframe.analyze(tree, time=1, backend=backend, options=options).results
    assert result.lower * (1 - 1e-9) <= expected <= result.upper * (1 + 1e-9) < expected + 0.02


@pytest.mark.parametrize("law", ["shape = 0.001, scale = 10", "shape = 0.1, scale = 1e300"])
def test_a_weibull_law_whose_share_overflows_is_declined(law):
    tree = group("beta", [0.1], f'distribution = "weibull", {law}')
    with pytest.raises(relframe.Unsupported, match=r"model\.toml:11: .*cannot share out"):
        relframe.analyze(tree, time=1)


def test_repair_under_a_spare_gate_is_declined():
    with pytest.raises(relframe.Unsupported, match="what a repair restores"):
        relframe.analyze(group("beta", [0.1], "rate = 1, repair_rate = 1", "spare"), time=1)


@pytest.mark.parametrize(
    ("kind", "factors", "law", "message"),
    [
        ("beta", [0.1, 0.2], "rate = 1", "takes one factor"),
        ("phi", [0.5, 0.2], "rate = 1", "add up to 0.7"),
        ("mgl", [1.5], "rate = 1", "between 0 and 1"),
        ("alpha", [0, 0], "rate = 1", "cannot all be 0"),
        ("beta", [0.1], "rate = 1, stages = 2", "needs a probability"),
        ("beta", [0.1], "rate = 1, coverage = 0.5", "cannot have coverage"),
        ("betta", [0.1], "rate = 1", "did you mean 'beta'"),
    ],
)
def test_a_bad_group_is_reported_with_its_line(kind, factors, law, message):
    with pytest.raises(relframe.ModelError, match=f"model.toml:11: .*{message}"):
        group(kind, factors, law)


SHORTHAND = """format = 1
top = "top"
mission_time = 1000
measure = "probability"
[parameters]
rate = "lognormal(1e-4, 3)"
tested = "periodic_test(rate, 300, 0, time())"
bypassed = 0
[gates]
top = { type = "or", inputs = ["both", "bypass"] }
both = { type = "and", inputs = ["a", "b"] }
[events]
a = { probability = "tested" }
b = { probability = "tested" }
bypass = { house = "bypassed" }
[common_causes]
pair = { model = "beta", members = ["a", "b"], factors = [0.1] }
"""


def test_a_formula_is_worked_out_at_each_time():
    results = relframe.analyze(model(SHORTHAND), time=[100, 300, 1000]).results
    for result, since in zip(results, (100, 300, 100), strict=True):
        total = -math.expm1(-1e-4 * since)
        assert result.value == close(0.1 * total + (1 - 0.1 * total) * (0.9 * total) ** 2)


def test_a_house_event_is_switched_by_its_parameter():
    assert relframe.analyze(model(SHORTHAND, parameters={"bypassed": 1})).value == 1
    with pytest.raises(relframe.ModelError, match="true or false"):
        model(SHORTHAND, parameters={"bypassed": 0.5})


@pytest.mark.parametrize("measure", ["unreliability", "mttf", "steady_unavailability"])
def test_a_formula_of_time_settles_nothing_but_the_probability(measure):
    with pytest.raises(relframe.Unsupported, match="only its chance of being down"):
        relframe.analyze(model(SHORTHAND), measure)


@pytest.mark.parametrize(
    ("law", "message"),
    [('rate = "tested"', "depends on the time"), ('rate = "gamma(1, 2)"', "only a parameter")],
)
def test_time_and_deviates_have_their_places(law, message):
    with pytest.raises(relframe.ModelError, match=message):
        model(SHORTHAND.replace('house = "bypassed"', law))


def test_toml_keeps_the_shorthand_and_galileo_gets_it_written_out(tmp_path):
    tree = model(SHORTHAND)
    relframe.export(tree, tmp_path / "copy.toml", to="toml")
    copy = relframe.load(tmp_path / "copy.toml")
    assert copy == tree
    assert isinstance(copy.elements["a"].law.probability, ir.Timed)
    with pytest.raises(relframe.Unsupported, match="depends on time"):
        relframe.export(tree, tmp_path / "copy.dft", to="galileo")
    relframe.export(group("mgl", [0.2, 0.1]), tmp_path / "copy.dft", to="galileo")
    value = relframe.analyze(relframe.load(tmp_path / "copy.dft")).value
    assert value == close(all_three(0.08, 0.009, 0.002))
