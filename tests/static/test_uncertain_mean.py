"""The interval for the mean holds where plain samples never meet what makes up the mean."""

import math

import numpy as np
import pytest
from scipy import special, stats

import relframe
from helpers import close
from relframe import Options, ir
from relframe_bdd._betting import Moments
from uncertain_models import MODELS, build, down, gate, like_parts, lognormal, mean_of

RATE = "lognormal(1e-6, 10)"


def mean(tree, time=None, **options):
    options = Options(**{"seed": 1, "confidence": 0.9999, "runs": 2000, **options})
    return relframe.analyze(tree, "uncertainty", time=time, options=options).results[0]


def assert_holds(found, exact, width=0.5):
    assert found.lower <= exact <= found.upper
    assert found.upper - found.lower < width * exact


@pytest.mark.parametrize("name", MODELS)
def test_the_interval_holds_the_mean_and_is_narrow(name):
    tree, exact = MODELS[name]()
    assert_holds(mean(tree, runs=400), exact, width=0.8)


def test_it_holds_as_often_as_it_says():
    tree, exact = MODELS["3 of 3, error factor 10"]()
    trials = [mean(tree, seed=seed, runs=100, confidence=0.9) for seed in range(100)]
    assert sum(each.lower <= exact <= each.upper for each in trials) >= 90
    assert np.mean([each.value for each in trials]) == close(exact, 0.01)


@pytest.mark.parametrize("chance", [0.0005, 0.01, 0.5, 0.999])
def test_betting_on_coins_misses_no_more_often_than_allowed(chance):
    """Coins are the widest spread on 0 to 1, and every outcome can be listed."""
    too_high = too_low = 0.0
    for hits in range(301):
        moments, tosses = Moments(), 1.0 * (np.arange(300) < hits)
        for batch in np.split(tosses, [7, 100]):
            moments.add(batch)
        assert moments.deviation == pytest.approx(tosses.std(), abs=1e-12)
        too_high += stats.binom.pmf(hits, 300, chance) * (moments.lower(0.05) > chance)
        too_low += stats.binom.pmf(hits, 300, chance) * (moments.upper(0.05) < chance)
    assert max(too_high, too_low) <= 0.05


R = lognormal(1e-6, 10)


@pytest.mark.parametrize(
    ("law", "chance"),
    [
        ('probability = "1 - (1 - r / 1e14) ^ 1e14"', down(R)),
        ('probability = "1 - exp(-r * 1e-15 * time())"', down(R * 1e-13)),
        ('probability = "periodic_test(r, 30, 0, time())"', down(10 * R)),
        ('probability = "periodic_test(r, 1e9, 30, 0, time())"', down(10 * R)),
        ('probability = "glm(0, r, 0.1, time())"', R / (R + 0.1) * down(100 * (R + 0.1))),
        ('probability = "weibull(1 / r, 1.5, 20, time())"', down((80 * R) ** 1.5)),
        ('probability = "switch(gt(r, 0), min(r, 1e-4), 1)"', np.minimum(R, 1e-4)),
        ('rate = "r", repair_rate = 0.1', R / (R + 0.1) * down(100 * (R + 0.1))),
        ('rate = 1, susceptibility = "min(r, 1)"', np.minimum(R, 1)),
        ('rate = "r", stages = 2', special.gammainc(2, 100 * R)),
        ('distribution = "weibull", shape = 1.5, scale = "1 / r"', down((100 * R) ** 1.5)),
        ('distribution = "uniform", low = 0, high = "1 / r"', np.minimum(100 * R, 1)),
        (
            'distribution = "lognormal", mu = "-log(r)", sigma = 2',
            special.ndtr(np.log(100 * R) / 2),
        ),
    ],
)
def test_each_law_and_formula_has_a_close_bound(law, chance):
    assert_holds(mean(like_parts(3, 3, RATE, law)), mean_of(chance**3))


H = 100 * R
PHASES = 'phases = [{ name = "up", duration = 1, top = "a" }, { name = "on", duration = 99 }]'
TRIGGER = 'dependencies = [{ trigger = "c", targets = ["a", "b"], probability = 1e-3 }]'


@pytest.mark.parametrize(
    ("top", "keys", "more", "chance"),
    [
        (gate("pand", "ab"), "", "", down(H) ** 2 / 2),
        (gate("spare", "ab"), ", dormancy = 3", "", down(H) - np.exp(-H) * down(3 * H) / 3),
        (
            gate("spare", "ab", ", demand_failure = 0.01"),
            ", dormancy = 0",
            "",
            0.01 * down(H) + 0.99 * special.gammainc(2, H),
        ),
        (gate("and", "ab"), "", PHASES, down(R) + np.exp(-R) * down(99 * R) * down(H)),
        (
            gate("pand", "ab"),
            "",
            TRIGGER.replace('"a", "b"', '"top"'),
            1e-3 * down(H) + (1 - 1e-3 * down(H)) * down(H) ** 2 / 2,
        ),
    ],
)
def test_dynamic_trees_are_bounded_by_static_ones(top, keys, more, chance):
    events = dict.fromkeys("ab", 'rate = "r"' + keys) | {"c": 'rate = "r"'}
    tree = build({"r": RATE}, {"top": top}, events, more)
    assert_holds(mean(tree, runs=200, confidence=0.95), mean_of(chance), width=1)


SOMETIMES = "switch(lt(u, 0.3), 0.1, 0)"
LAWS = {
    "probability = 0.01": lambda share: 0.01 * share,
    "rate = 1e-4": lambda share: down(0.01 * share),
    'distribution = "weibull", shape = 2, scale = 1000': lambda share: down(0.01 * share),
}


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize(
    ("kind", "factors", "share", "weight"),
    [
        ("beta", [SOMETIMES], 0.1, 0.3),
        ("beta", ["switch(lt(u, 0.3), 0, 0.1)"], 0.1, 0.7),
        ("mgl", [SOMETIMES], 0.1, 0.3),
        ("phi", [f"1 - {SOMETIMES}", SOMETIMES], 0.1, 0.3),
        ("alpha", ["1", SOMETIMES], 0.2 / 1.2, 0.3),
    ],
)
def test_a_common_cause_that_is_absent_in_some_samples(law, kind, factors, share, weight):
    more = f'common_causes.c = {{ model = "{kind}", members = ["a", "b"], factors = {factors} }}'
    tree = build({"u": "uniform(0, 1)"}, {"top": gate("and", "ab")}, dict.fromkeys("ab", law), more)
    chance = LAWS[law]
    shared = chance(share) + (1 - chance(share)) * chance(1 - share) ** 2
    assert_holds(mean(tree), weight * shared + (1 - weight) * chance(1) ** 2, width=0.2)


def test_samples_keep_their_complements():
    gates = {"top": gate("not", "a")}
    tree = build({"q": "lognormal(1e-20, 3)"}, gates, {"a": 'probability = "1 - q"'})
    options = Options(seed=1, confidence=0.9999)
    median = relframe.analyze(tree, "uncertainty", options=options).results[2]
    assert_holds(median, 1e-20 * math.exp(-(0.667909**2) / 2))


@pytest.mark.parametrize(
    ("deviate", "rest"),
    [
        ("beta(1e3, 0.05)", stats.beta(0.05, 1e3)),
        ("uniform(1 - 3e-20, 1 - 1e-20)", stats.uniform(1e-20, 2e-20)),
        ("normal(1 - 1e-20, 1e-21)", stats.norm(1e-20, 1e-21)),
        (
            "histogram(1 - 2e-20, 1 - 1e-20, 1, 1, 4)",
            stats.rv_histogram(([4, 1], [0, 1e-20, 2e-20])),
        ),
    ],
)
def test_a_draw_near_one_keeps_its_complement(deviate, rest):
    tree = build({"p": deviate}, {"top": gate("not", "a")}, {"a": 'probability = "p"'})
    options = Options(seed=1, confidence=0.9999, runs=400)
    found = relframe.analyze(tree, "uncertainty", options=options).results
    for result, exact in zip(found, [rest.mean(), *rest.ppf([0.05, 0.5, 0.95])], strict=True):
        assert result.lower <= exact <= result.upper
    assert found[1].lower > 0


def test_a_sampled_coverage_that_rounds_to_one_still_leaks():
    events = {"a": 'rate = 0.01, coverage = "1 - min(q, 1)"', "b": "rate = 0"}
    tree = build({"q": "lognormal(1e-20, 3)"}, {"top": gate("and", "ab")}, events)
    options = Options(seed=1, runs=200)
    median = relframe.analyze(tree, "uncertainty", options=options).results[2]
    assert_holds(median, down(1) * 1e-20 * math.exp(-(0.667909**2) / 2))


# The first is 0 at the mean of u, and so looks as if it could be left out.
@pytest.mark.parametrize("chance", ["switch(gt(u, 0.7), 0.1, 0)", "0.06 * u"])
@pytest.mark.parametrize("key", ["coverage", "demand_failure"])
def test_an_uncertain_coverage_or_demand_failure_counts(key, chance):
    events = dict.fromkeys("ab", "rate = 1e-5, dormancy = 0")
    top = gate("spare", "ab", ', demand_failure = "q"' if key == "demand_failure" else "")
    if key == "coverage":
        events["a"] += ', coverage = "1 - q"'
    tree = build({"u": "uniform(0, 1)", "q": chance}, {"top": top}, events)
    assert_holds(mean(tree, runs=200), 0.03 * down(1e-3) + 0.97 * special.gammainc(2, 1e-3), 0.8)


def test_a_program_may_put_a_parameter_itself_into_its_events():
    rate = ir.Derived(1e-6, RATE)
    tree = ir.FaultTree(
        top="top",
        gates=[ir.Gate("top", "and", ["a", "b"])],
        events=[ir.BasicEvent(name, ir.Exponential(rate)) for name in "ab"],
        parameters={"r": rate},
    )
    assert_holds(mean(tree, time=100), mean_of(down(H) ** 2))
