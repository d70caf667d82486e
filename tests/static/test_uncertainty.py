"""Sampled parameters, against the laws that they are drawn from."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

import relframe
from helpers import close, model
from relframe import Options, ir
from relframe._deviates import log_deviation

SIGMA = 0.667909


def tree(deviate, events='top = { probability = "p" }', gates="", more=""):
    head = f'format = 1\ntop = "top"\n{more}\n[parameters]\np = "{deviate}"'
    return model(f"{head}\n[gates]\n{gates}\n[events]\n{events}")


def sampled(tree, time=None, **options):
    options = Options(**{"seed": 1, "confidence": 0.99999, **options})
    results = relframe.analyze(tree, "uncertainty", time=time, options=options).results
    return {result.subject: result for result in results}


def assert_spread(found, law, chance, width=0.15):
    """`chance` is the top's probability as a rising function of the parameter."""
    expected = {f"{percent}%": chance(law.ppf(percent / 100)) for percent in (5, 50, 95)}
    expected["mean"] = integrate.quad(lambda share: chance(law.ppf(share)), 0, 1, epsrel=1e-4)[0]
    assert found.keys() == expected.keys()
    for subject, value in expected.items():
        assert found[subject].lower <= value <= found[subject].upper, subject
    assert found["mean"].upper - found["mean"].lower < width * expected["mean"]


def test_an_error_factor_of_3_at_95_percent():
    assert round(float(log_deviation(3, 0.95)), 6) == SIGMA
    lognormal = tree("lognormal(1e-3, 3)")
    draws = ir.draw_parameters(lognormal, 1_000_000, seed=1).of(lognormal.parameters["p"])
    assert np.log(draws).std() == close(SIGMA, 4e-3)
    assert draws.mean() == close(1e-3, 4e-3)


@pytest.mark.parametrize(
    ("deviate", "law"),
    [
        ("lognormal(1e-3, 3)", stats.lognorm(SIGMA, scale=1e-3 * math.exp(-(SIGMA**2) / 2))),
        (
            "lognormal(1e-3, 2.718281828, 0.841344746)",
            stats.lognorm(1, scale=1e-3 * math.exp(-0.5)),
        ),
        ("exp_normal(-7, 0.5)", stats.lognorm(0.5, scale=math.exp(-7))),
        ("uniform(0.1, 0.4)", stats.uniform(0.1, 0.3)),
        ("normal(0.3, 0.02)", stats.norm(0.3, 0.02)),
        ("gamma(3, 0.01)", stats.gamma(3, scale=0.01)),
        ("beta(2, 18)", stats.beta(2, 18)),
        (
            "histogram(0, 0.1, 3, 0.5, 1)",
            stats.rv_histogram(([3, 1], [0, 0.1, 0.5]), density=False),
        ),
    ],
)
def test_each_deviate_has_its_law_and_stands_for_its_mean(deviate, law):
    assert relframe.analyze(tree(deviate)).value == close(law.mean(), 1e-6)
    assert_spread(sampled(tree(deviate)), law, lambda p: p)


def pair(kind, law):
    return (
        f"a = {{ {law} }}\nb = {{ {law} }}",
        f'top = {{ type = "{kind}", inputs = ["a", "b"] }}',
    )


def down(hazard):
    return -math.expm1(-hazard)


WEIBULL = 'distribution = "weibull", shape = 2, scale = "1 / p"'
REPAIRED = 'rate = "p", repair_rate = 1'
BETA = '[common_causes]\ng = { model = "beta", members = ["a", "b"], factors = ["p"] }'
PHASES = 'phases = [{ name = "one", duration = 1 }, { name = "two", duration = 1, stress = 2 }]'
MASKED = 'top = { type = "or", inputs = ["a"], masking = "1 - p" }'


@pytest.mark.parametrize(
    ("parts", "chance"),
    [
        (pair("and", 'probability = "p"'), lambda p: p**2),
        (pair("or", 'rate = "p / 2"'), lambda p: down(2 * p)),
        (pair("and", REPAIRED), lambda p: (p / (1 + p) * down(2 + 2 * p)) ** 2),
        (pair("or", WEIBULL), lambda p: down(8 * p**2)),
        (pair("or", 'probability = "periodic_test(p, 1.5, 0, time())"'), down),
        (
            (*pair("and", "probability = 0.1"), BETA),
            lambda p: p / 10 + (1 - p / 10) * (1 - p) ** 2 / 100,
        ),
        (("a = { probability = 0.5 }", MASKED), lambda p: p / 2),
        (pair("spare", 'rate = "p", dormancy = 0'), lambda p: 1 - math.exp(-2 * p) * (1 + 2 * p)),
        ((*pair("or", 'rate = "p"'), PHASES), lambda p: down(6 * p)),
    ],
)
def test_every_number_follows_the_parameter(parts, chance):
    found = sampled(tree("uniform(0.1, 0.5)", *parts), time=2, runs=400)
    assert_spread(found, stats.uniform(0.1, 0.4), chance, width=0.4)


def test_the_intervals_hold_as_often_as_they_say():
    skewed, law = tree("beta(2, 18)"), stats.beta(2, 18)
    truth = {"mean": law.mean(), "5%": law.ppf(0.05), "50%": law.median(), "95%": law.ppf(0.95)}
    trials = [sampled(skewed, seed=seed, runs=500, confidence=0.8) for seed in range(200)]
    for subject, value in truth.items():
        held = sum(each[subject].lower <= value <= each[subject].upper for each in trials)
        # The mean's interval assumes nothing of the law, and pays for that by holding more often.
        assert 140 <= held <= (200 if subject == "mean" else 185), subject


def test_the_seed_fixes_the_samples():
    means = [sampled(tree("beta(2, 18)"), seed=seed)["mean"].value for seed in (1, 1, 2)]
    assert means[0] == means[1] != means[2]


def test_it_samples_until_the_mean_is_as_precise_as_asked():
    mean = sampled(tree("beta(2, 18)"), rel_error=0.005, confidence=0.95)["mean"]
    assert (mean.upper - mean.value) / mean.value <= 0.005
    finer = sampled(tree("beta(2, 18)"), rel_error=0.001, confidence=0.95)["mean"]
    assert 0.0005 < (finer.upper - finer.value) / finer.value <= 0.001
    assert finer.runs > mean.runs


def test_samples_outside_the_range_draw_a_warning():
    analysis = relframe.analyze(tree("normal(0.1, 0.1)"), "uncertainty", options=Options(seed=1))
    assert "moved to its edge" in analysis.warnings[0]


def test_a_model_without_deviates_is_declined():
    with pytest.raises(relframe.Unsupported, match="no uncertain parameter"):
        sampled(tree("0.1"))
