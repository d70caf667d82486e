"""Plain simulation against closed forms, and against the exact solver on random trees."""

import math

import pytest
from scipy import integrate, stats

import relframe
from helpers import model
from relframe._crosscheck.random_models import random_model
from relframe.ir import (
    BasicEvent,
    Dependency,
    Erlang,
    Exponential,
    FaultTree,
    Fixed,
    Gate,
    Inspection,
    LogNormal,
    Mixture,
    Normal,
    Phase,
    Uniform,
    Weibull,
)

LAWS = [
    (Exponential(0.5), stats.expon(scale=2)),
    (Erlang(2.0, 3), stats.gamma(3, scale=0.5)),
    (Erlang(30.0, 40), stats.gamma(40, scale=1 / 30)),
    (Weibull(2.5, 2.0), stats.weibull_min(2.5, scale=2)),
    (Weibull(0.6, 2.0), stats.weibull_min(0.6, scale=2)),
    (LogNormal(0.3, 0.7), stats.lognorm(0.7, scale=math.exp(0.3))),
    (Normal(1.0, 2.0), stats.truncnorm(-0.5, math.inf, 1, 2)),
    (Uniform(0.0, 3.0), stats.uniform(0, 3)),
]


def single(law, inspections=(), phases=(), **settings):
    events = [BasicEvent("a", law, **settings)]
    return FaultTree(top="a", events=events, inspections=inspections, phases=phases)


@pytest.mark.parametrize(("law", "reference"), LAWS)
def test_each_law_of_failure(law, reference, expect):
    times = list(reference.ppf([1e-12, 1e-3, 0.015, 0.3, 0.9]))
    expect(list(reference.cdf(times)), single(law), time=times)
    expect(reference.mean(), single(law), "mttf")


@pytest.mark.parametrize(("law", "reference"), [*LAWS, (Fixed(1.5), stats.norm(1.5))])
def test_each_law_of_repair(law, reference, expect):
    down = reference.mean()
    expect(down / (4 + down), single(Exponential(0.25), repair=law), "steady_unavailability")


def test_a_bathtub_with_a_jump(expect):
    law = Mixture([(1e-7, Weibull(0.5, 1.0)), (0.3, Fixed(50.0)), (0.7 - 1e-7, Normal(100, 5))])
    truths = [1e-7 * (1 - math.exp(-2)), 0.3, 0.65]
    expect(truths, single(law), time=[4, 50, 100])


def test_a_warm_spare_keeps_the_age_that_it_gathered(expect):
    events = [BasicEvent("main", Fixed(2.0)), BasicEvent("spare", Weibull(2, 3.0), dormancy=0.25)]
    tree = FaultTree(top="top", gates=[Gate("top", "spare", ["main", "spare"])], events=events)
    expect([0, 1 - math.exp(-((2.5 / 3) ** 2))], tree, time=[1.9, 4])


def test_stress_carries_age_from_phase_to_phase(expect):
    phases = [Phase("hard", 1.0, stress=2), Phase("off", 5.0, stress=0), Phase("easy", 1.0)]
    first, last = 1 - math.exp(-((2 / 3) ** 2)), 1 - math.exp(-1)
    expect([first, 0, last - first], single(Weibull(2, 3.0), phases=phases), "phase_failure")


@pytest.mark.parametrize("first", [0.1, 0.3, 0.7])
def test_a_fixed_life_that_ends_with_a_phase(first, simulate):
    phases = [Phase("hard", first, stress=3), Phase("easy", 0.7), Phase("off", 1.0, stress=0)]
    tree = single(Fixed(round(3 * first + 0.7, 9)), phases=phases)
    assert [result.value for result in simulate(tree, "phase_failure").results] == [0, 1, 0]


def test_a_phase_that_the_clock_cannot_resolve_is_declined(simulate):
    phases = [Phase("cruise", 1e5), Phase("burn", 1e-12, stress=1e15)]
    with pytest.raises(relframe.Unsupported, match="too short"):
        simulate(single(Exponential(1e-9), phases=phases))


def test_a_latent_failure_belongs_to_the_phase_that_reveals_it(expect):
    tree = single(Exponential(1.0), phases=[Phase("wait", 1.0, idle=True), Phase("use", 1.0)])
    expect([0, 1 - math.exp(-1)], tree, time=[0.99, 1])
    expect([0, 1 - math.exp(-2)], tree, "phase_failure")


@pytest.mark.parametrize("rate", [0.3, 1e-9])
def test_inspection_at_fixed_intervals(rate, expect):
    tree = single(Exponential(rate), [Inspection(["a"], Fixed(2.0))], detectable_stage=1)
    expect([0, -math.expm1(-rate * 1.5)], tree, "unavailability", [4, 7.5])
    mean = integrate.quad(lambda time: -math.expm1(-rate * time), 0, 2)[0] / 2
    expect(mean, tree, "steady_unavailability")


def test_inspection_renews_a_worn_part_before_it_fails(expect):
    tree = single(Erlang(0.5, 2), [Inspection(["a"], Fixed(1.0))], detectable_stage=1)
    expect(1 - stats.gamma(2, scale=2).sf(1) ** 5, tree, time=5)


def test_seq_stops_the_clock_of_a_part_that_ages(expect):
    events = [BasicEvent("a", Fixed(1.0)), BasicEvent("b", Uniform(0.0, 4.0))]
    tree = FaultTree(top="b", gates=[Gate("order", "seq", ["a", "b"])], events=events)
    expect(0.5, tree, time=3)


def test_a_choice_is_reported_only_where_it_can_matter(simulate):
    text = "toplevel T; T {} A B; D fdep C A B; A lambda=0; B lambda=0; C lambda=1;"
    for kind, reported in (("pand", True), ("and", False)):
        warnings = simulate(model(text.format(kind)), time=1).warnings
        assert any("order of simultaneous failures" in line for line in warnings) == reported


def test_no_hits_gives_an_upper_limit(simulate):
    tree = model("toplevel T; T and A B; M mutex A B; A lambda=1; B lambda=1;")
    (result,) = simulate(tree, time=1, runs=1000, confidence=0.95).results
    assert (result.lower, result.upper) == (0, pytest.approx(1 - 0.025 ** (1 / 1000)))


def test_what_cannot_happen_is_exactly_zero(simulate):
    tree = model("toplevel T; T and A B; A lambda=1 repair=1; B prob=0.5;")
    start, later = simulate(tree, time=[0, 1]).results
    assert (start.guarantee, start.value, later.guarantee) == ("exact", 0, "confidence")


def test_unreliability_for_ever(expect, simulate):
    expect(0.25, model("toplevel T; T pand A B; A lambda=1; B lambda=3;"), time=math.inf)
    pair = "toplevel T; T and A B; A lambda=1e-9 repair=1; B {};"
    assert simulate(model(pair.format("lambda=1 repair=1")), time=math.inf).value == 1
    with pytest.raises(relframe.Unsupported, match="for ever"):
        simulate(model(pair.format("prob=0.5")), time=math.inf)


def test_an_infinite_mttf_is_recognised_or_declined(simulate):
    (result,) = simulate(model("toplevel T; T pand A B; A lambda=1; B lambda=1;"), "mttf").results
    assert (result.value, result.guarantee) == (math.inf, "exact")
    seldom = [
        single(Exponential(1.0), susceptibility=1 - 1e-12),
        model("toplevel T; T pand A B; A lambda=1; B lambda=1e-12;"),
        FaultTree(
            top="top",
            gates=[Gate("top", "and", ["a", "b"])],
            events=[
                BasicEvent("a", Fixed(1.0), repair=Fixed(0.5)),
                BasicEvent("b", Fixed(2.75), repair=Fixed(0.25)),
            ],
        ),
    ]
    for tree in seldom:
        with pytest.raises(relframe.Unsupported, match="may be infinite"):
            simulate(tree, "mttf")


def test_mttf_allows_for_a_long_life_that_no_run_has_met(simulate):
    gates = [Gate("quick", "or", ["a"], masking=1e-7), Gate("top", "or", ["quick", "b"])]
    events = [BasicEvent("a", Exponential(1.0)), BasicEvent("b", Exponential(1e-9))]
    tree = FaultTree(top="top", gates=gates, events=events)
    (result,) = simulate(tree, "mttf", runs=10_000).results
    assert result.lower <= 101 <= result.upper


@pytest.mark.parametrize(
    ("law", "mean"), [(LogNormal(0, 7), math.exp(24.5)), (Weibull(0.05, 1.0), math.factorial(20))]
)
def test_mttf_allows_for_a_tail_that_holds_most_of_it(law, mean, simulate):
    (result,) = simulate(single(law), "mttf", runs=10_000).results
    assert result.lower <= mean <= result.upper


def test_the_long_run_allows_for_one_repair_in_a_million(simulate):
    repair = Mixture([(1 - 1e-6, Exponential(1.0)), (1e-6, Fixed(1e6))])
    tree = single(Exponential(1e-4), repair=repair)
    (result,) = simulate(tree, "steady_unavailability", runs=1000).results
    assert result.lower <= 2 / (1e4 + 2) <= result.upper


def test_a_long_run_that_no_warm_up_reaches_is_declined(simulate):
    events = [BasicEvent("a", Exponential(1e-6), repair=Exponential(1.0))]
    events += [BasicEvent("b", Exponential(0.0))]
    tree = FaultTree(top="b", events=events, dependencies=[Dependency("a", ["b"])])
    with pytest.raises(relframe.Unsupported, match="never repaired"):
        simulate(tree, "steady_unavailability")


def test_propagation_warns_of_an_event_that_is_drawn_twice(simulate):
    text = "toplevel T; T {} L R; L or A C; R or B C; A prob=0.1; B prob=0.1; C prob=0.1;"
    for kind, warned in (("and", True), ("or", False)):
        warnings = simulate(model(text.format(kind)), "propagation").warnings
        assert any("twice" in line for line in warnings) == warned


@pytest.mark.parametrize(
    ("kind", "measure"),
    [
        ("static", "unavailability"),
        ("dynamic", "unreliability"),
        ("dynamic", "mttf"),
        ("phased", "phase_failure"),
        ("repairable", "unreliability"),
        ("propagation", "propagation"),
        ("propagation", "involvement"),
    ],
)
def test_random_trees_against_an_exact_backend(kind, measure, simulate):
    compared = 0
    for number in range(12):
        tree = random_model(kind, 5, number)
        try:
            exact = relframe.analyze(
                tree, measure, backend="auto" if kind == "propagation" else "markov"
            )
            estimates = simulate(tree, measure, rel_error=None, runs=5000).results
        except relframe.Unsupported:
            continue
        truths = {result.subject: result for result in exact.results}
        for estimate in estimates:
            truth = truths[estimate.subject]
            assert truth.backend != "smc"
            assert estimate.lower <= truth.upper * (1 + 1e-9), number
            assert estimate.upper >= truth.lower * (1 - 1e-9), number
        compared += 1
    assert compared >= 6
