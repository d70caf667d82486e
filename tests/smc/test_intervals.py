"""Intervals hold their level, however the sampling stops."""

import math

import pytest
from scipy import stats

from helpers import close, model
from relframe_smc._intervals import Moments, mean_interval, normal_quantile, proportion_interval

REPEATS = 300
COLD_PAIR = "toplevel T; T csp A B; A lambda={0} dorm=0; B lambda={0} dorm=0;"
MENDED = "toplevel T; T and A B; A lambda=0.3 repair=1; B lambda=0.3 repair=1;"


@pytest.mark.parametrize("confidence", [0.5, 0.95, 1 - 1e-8])
@pytest.mark.parametrize(
    ("hits", "runs"), [(1, 2), (1, 10**7), (7, 20), (999, 1000), (4000, 10**6), (10**7, 10**8)]
)
def test_clopper_pearson(hits, runs, confidence):
    _, lower, upper = proportion_interval(hits, runs, confidence)
    tail = (1 - confidence) / 2
    assert lower == close(stats.beta.ppf(tail, hits, runs - hits + 1), 1e-6)
    assert upper == close(stats.beta.isf(tail, hits + 1, runs - hits), 1e-6)
    assert normal_quantile(confidence) == close(stats.norm.isf(tail), 1e-6)


@pytest.mark.parametrize("hits", [1, 3, 30, 3000])
def test_a_mean_of_few_hits_is_honest_in_the_far_tail(hits):
    runs, confidence = 10**6, 1 - 1e-7
    sample = Moments(hits, 1.0, 0.0, 1.0, 1.0).merged(Moments(runs - hits, 0.0, 0.0, 0.0, 0.0))
    interval, exact = mean_interval(sample, confidence), proportion_interval(hits, runs, confidence)
    assert interval.lower <= exact.lower * 1.001
    assert exact.upper * 0.999 <= interval.upper <= exact.upper * 1.2


def test_one_value_bounds_no_mean():
    assert mean_interval(Moments(1, 2.0, 0.0, 2.0, 2.0), 0.95).upper == math.inf


@pytest.mark.parametrize(
    ("text", "measure", "time", "truth", "options", "method"),
    [
        (COLD_PAIR.format(1), "unreliability", 1, 1 - 2 / math.e, {"runs": 3000}, "simulation"),
        (COLD_PAIR.format(1), "unreliability", 1, 1 - 2 / math.e, {}, "simulation"),
        (COLD_PAIR.format(1), "mttf", None, 2, {}, "simulation"),
        (MENDED, "steady_unavailability", None, (0.3 / 1.3) ** 2, {"runs": 100}, "simulation"),
        (COLD_PAIR.format(1e-5), "unreliability", 1, stats.gamma(2).cdf(1e-5), {}, "importance"),
    ],
)
def test_95_percent_intervals_cover_about_95_percent(
    text, measure, time, truth, options, method, simulate
):
    tree, covered = model(text), 0
    for seed in range(REPEATS):
        analysis = simulate(tree, measure, time, seed=seed, confidence=0.95, **options)
        (result,) = analysis.results
        assert result.method.startswith(method)
        covered += result.lower <= truth <= result.upper
    # A true 95% falls outside these limits once in about 3000 times.
    assert 0.905 <= covered / REPEATS <= 0.99
