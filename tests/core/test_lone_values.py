"""A value is given without its interval only if it is the answer, and not just under a limit."""

import math

import pytest

import relframe
from helpers import close, model
from relframe import Agreement, Analysis, Comparison, Guarantee, Result, Study, Variant
from relframe._drawing.curves import charts
from relframe._report.answer import headlines


def analysis_of(value, lower, upper, guarantee=Guarantee.CONFIDENCE, **more):
    more = {"measure": "unreliability", "confidence": 0.95, "runs": 1000} | more
    result = Result(guarantee=guarantee, value=value, lower=lower, upper=upper, **more)
    comparisons = (Comparison(Agreement.UNCHECKED, (result,)),)
    return Analysis(model_class="", comparisons=comparisons, attempts=(), warnings=())


def test_no_run_fails():
    generators = """format = 1
        top = "g"
        faults.rare = { arrival = { rate = 5e-13 } }
        generators.g = { fault = "rare", count = 2 }"""
    options = relframe.Options(runs=100, seed=1)
    analysis = relframe.analyze(model(generators), time=1, backend="smc", options=options)
    assert analysis.results[0].lower <= 1e-12 <= analysis.results[0].upper
    with pytest.raises(relframe.UsageError, match=r"an interval, from 0 to 0\.03"):
        _ = analysis.value


@pytest.mark.parametrize(
    "analysis",
    [
        analysis_of(0.0, 0.0, 3e-3),
        analysis_of(1e-9, 5e-10, 5.6e-3),
        analysis_of(1e-9, 1e-9, 0.5, Guarantee.BOUNDS),
        analysis_of(10.0, 9.0, math.inf, measure="mttf"),
        analysis_of(0.0, 0.0, 0.0, Guarantee.VERDICT, details={"decided": False}),
    ],
)
def test_what_says_too_little_is_no_value(analysis):
    with pytest.raises(relframe.UsageError, match="in `results`"):
        _ = analysis.value
    assert "\u2248" not in headlines(analysis)[0].value


@pytest.mark.parametrize(
    "numbers",
    [(0.0, 0.0, 0.0), (1e-3, 2.5e-5, 5.6e-3), (1.0, 0.996, 1.0), (0.01, -0.5, 0.52)],
)
def test_a_fair_estimate_is_a_value(numbers):
    assert analysis_of(*numbers).value == numbers[0]


def test_a_plot_draws_only_the_band_where_no_run_failed():
    found = [analysis_of(0.0, 0.0, 3e-3), analysis_of(0.5, 0.4, 0.6)]
    study = Study(tuple(Variant(str(n), {"x": n}, each) for n, each in enumerate(found)))
    [series] = charts(study, None)[0].series
    assert math.isnan(series.y[0])
    assert (series.y[1], series.band[1]) == (0.5, [3e-3, 0.6])


@pytest.mark.parametrize(
    ("before", "after", "ends"),
    [
        ((0.0, 0.0, 0.1), (0.0, 0.0, 0.1), (0.0, math.inf)),
        ((-0.3, -0.4, -0.2), (-0.15, -0.2, -0.1), (0.25, 1.0)),
        ((0.1, -0.1, 0.3), (0.2, 0.1, 0.3), (-math.inf, math.inf)),
        ((0.0, 0.0, 0.0), (-0.4, -0.4, -0.4), (-math.inf, -math.inf)),
    ],
)
def test_a_change_holds_every_ratio_that_the_intervals_allow(before, after, ends):
    variants = (Variant("", {}, analysis_of(*each, measure="birnbaum")) for each in (before, after))
    [change] = Study(tuple(variants)).changes
    assert (change.lower, change.upper) == close(ends)
