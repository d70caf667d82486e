"""Rare-event methods, on systems chosen because a careless sampler misses part of their risk."""

import math

import pytest
from attrs import evolve
from scipy import integrate, stats

import relframe
from helpers import model
from relframe.ir import (
    BasicEvent,
    ByPhase,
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


def galileo(gates, **events):
    """`events` gives the settings for each group of one-letter names."""
    lines = (f"{name} {settings};" for names, settings in events.items() for name in names)
    return model(f"toplevel Top; {gates} {' '.join(lines)}")


MENDED = "lambda=1e-4 repair=0.1"
SYSTEMS = {
    "two modes of unlike order": galileo(
        "Top or Four Z; Four and A B C D;", ABCD="lambda=1e-5", Z="lambda=1e-14"
    ),
    "a common cause beneath an AND": galileo(
        "Top and X Left Right; Left or A C; Right or B C;", XAB="lambda=1e-6", C="lambda=1e-10"
    ),
    "shared spares beside a simple mode": galileo(
        "Top or Bank Z; Bank and G1 G2 G3; G1 csp A S T; G2 csp B S T; G3 csp C S T;",
        ABC="lambda=1e-5",
        ST="lambda=1e-5 dorm=0",
        Z="lambda=5e-18",
    ),
    "a long chain of cold spares": galileo(
        "Top csp A B C D E F G H;", ABCDEFGH="lambda=1e-4 dorm=0"
    ),
    "one order in many": galileo("Top pand A B C D E F;", ABCDEF="lambda=1e-4"),
    "an impossible likely mode": galileo(
        "Top or Both Pair; Both and A B; Only mutex A B; Pair and C D;",
        AB="lambda=1e-3",
        CD="lambda=1e-7",
    ),
    "an unlikely dependency": galileo(
        "Top and A B; Dep pdep=1e-7 T A B;", AB="lambda=1e-7", T="lambda=1e-5"
    ),
}
REPAIRABLE = {
    "four of five": galileo("Top 4of5 A B C D E;", ABCDE=MENDED),
    "busy parts": galileo("Top and A B C D E F G H;", ABCDEFGH="lambda=0.01 repair=0.1"),
    "quick and slow repairs": galileo(
        "Top or Quick Slow; Quick and A B; Slow and C D;",
        AB="lambda=1e-5 repair=10",
        CD="lambda=3e-7 repair=0.01",
    ),
    "a part that is never repaired": galileo(
        "Top or Three Z; Three and A B C;", ABC=MENDED, Z="lambda=3e-10"
    ),
    "a shared spare": galileo(
        "Top and G1 G2; G1 wsp A S; G2 wsp B S;", AB=MENDED, S=f"{MENDED} dorm=0.2"
    ),
    "a frequent trigger that seldom bites": galileo(
        "Top and A B; Dep pdep=1e-6 T A;", AB="lambda=1e-8 repair=0.1", T="lambda=0.01 repair=1"
    ),
    "a trigger that is failed again after each repair": galileo(
        "Top or A; Dep pdep=0.2 T A; Hold fdep H T;", AH="lambda=1e-9", T="lambda=1e-9 repair=0.003"
    ),
}


def exact(tree, measure, time=None):
    analysis = relframe.analyze(tree, measure, time=time, backend="markov")
    return [result.value for result in analysis.results]


@pytest.mark.parametrize("name", SYSTEMS)
def test_systems_without_repair(name, expect):
    truths = exact(SYSTEMS[name], "unreliability", 100)
    assert truths[0] < 1e-8
    expect(truths, SYSTEMS[name], time=100, rel_error=0.15)


@pytest.mark.parametrize("name", REPAIRABLE)
@pytest.mark.parametrize(("measure", "time"), [("unreliability", 2000), ("unavailability", 500)])
def test_repairable_systems(name, measure, time, expect):
    tree = REPAIRABLE[name]
    analysis = expect(exact(tree, measure, time), tree, measure, time, rel_error=0.2)
    assert analysis.results[0].method == "importance splitting"


@pytest.mark.parametrize("name", ["four of five", "a shared spare"])
@pytest.mark.parametrize("measure", ["mttf", "steady_unavailability"])
def test_the_long_run(name, measure, expect):
    expect(exact(REPAIRABLE[name], measure), REPAIRABLE[name], measure, rel_error=0.1)


def test_parts_that_age_and_are_repaired(expect):
    part = BasicEvent("a", Weibull(2, 1e8), repair=LogNormal(0, 0.5))
    down, up = math.exp(0.125), 1e8 * math.gamma(1.5)
    tree = FaultTree(top="a", events=[part])
    expect(down / (down + up), tree, "steady_unavailability", rel_error=0.2)
    # So early, almost no part has failed twice, and the density is flat over a repair.
    pair = [part, evolve(part, name="b")]
    tree = FaultTree(top="top", gates=[Gate("top", "and", ["a", "b"])], events=pair)
    expect((down * 2e5 / 1e16) ** 2, tree, "unavailability", 1e5, rel_error=0.2)


def test_fixed_repair_times(expect):
    events = [BasicEvent(name, Exponential(1e-5), repair=Fixed(8.0)) for name in "abc"]
    tree = FaultTree(top="top", gates=[Gate("top", "and", ["a", "b", "c"])], events=events)
    expect((8e-5 / (1 + 8e-5)) ** 3, tree, "steady_unavailability", rel_error=0.1)


def test_wear_waits_for_an_inspection_however_quick_the_repair(expect):
    settings = {"repair": Exponential(200.0), "detectable_stage": 1}
    tree = FaultTree(
        top="top",
        gates=[Gate("top", "and", ["a", "b"])],
        events=[BasicEvent(name, Erlang(0.004, 2), **settings) for name in "ab"],
        inspections=[Inspection(["a", "b"], Erlang(10.0, 2))],
    )
    expect(exact(tree, "unreliability", 2), tree, time=2, rel_error=0.2)


def test_a_part_that_is_renewed_along_with_another(expect):
    # The marker wears out before every inspection, so the part lives ten lives of one unit.
    events = [BasicEvent("part", Weibull(0.5, 1e18))]
    events += [BasicEvent("marker", Fixed(0.5), detectable_stage=1)]
    inspections = [Inspection(["part", "marker"], Fixed(1.0))]
    expect(1e-8, FaultTree(top="part", events=events, inspections=inspections), time=10)


def test_a_mode_that_needs_an_unlikely_survival_is_not_ruled_out(simulate):
    tree = galileo(
        "Top or Late Z; Late por A B;", A="lambda=1e-3", B="lambda=1e7", Z="lambda=1e-10"
    )
    (result,) = simulate(tree, time=1, runs=20_000).results
    assert result.lower <= 2e-10 <= result.upper


def test_a_curve_over_many_orders_of_magnitude(expect):
    tree = galileo("Top or Three Z; Three and A B C;", ABC="lambda=1e-3", Z="lambda=1e-12")
    times = [1e-3, 0.03, 1, 1.2, 30, 1000]
    expect(exact(tree, "unreliability", times), tree, time=times, rel_error=0.1)


def test_a_probability_whose_square_underflows(expect):
    expect(1e-200, galileo("Top and A B C D;", ABCD="prob=1e-50"), "probability")


def test_phases_with_different_tops(expect):
    rates = ByPhase({"launch": 1e-4, "coast": 1e-8, "land": 1e-5})
    tree = FaultTree(
        gates=[Gate("two", "vote", ["a", "b", "c"], k=2), Gate("all", "and", ["a", "b", "c"])],
        events=[BasicEvent(name, Exponential(rates)) for name in "abc"],
        phases=[
            Phase("launch", 1.0, top="two"),
            Phase("coast", 1e4, top="all"),
            Phase("land", 1.0, top="two"),
        ],
    )
    expect(exact(tree, "phase_failure"), tree, "phase_failure", rel_error=0.1)
    expect(exact(tree, "unreliability", [1, 10001]), tree, time=[1, 10001], rel_error=0.1)


def test_thirteen_of_twenty_assemblies(expect):
    gates, events, dependencies = [], [], []
    for n in range(20):
        engines = [f"main{n}", f"standby{n}"]
        gates.append(Gate(f"assembly{n}", "spare", engines))
        events += [BasicEvent(name, Exponential(0.01), dormancy=0.0) for name in engines]
        events.append(BasicEvent(f"power{n}", Exponential(1e-4)))
        dependencies.append(Dependency(f"power{n}", engines))
    top = Gate("top", "vote", [gate.name for gate in gates], k=13)
    tree = FaultTree(top="top", gates=[*gates, top], events=events, dependencies=dependencies)
    lost = 1 - math.exp(-1e-4) * stats.gamma(2).sf(0.01)
    expect(stats.binom(20, lost).sf(12), tree, time=1, rel_error=0.2)


def all_of(*events, **settings):
    gates = [Gate("top", "and", [event.name for event in events])]
    return FaultTree(top="top", gates=gates, events=events, **settings)


@pytest.mark.parametrize(
    ("repair", "mean"),
    [
        (LogNormal(1, 2), math.exp(3)),
        (Mixture([(0.99995, Exponential(1.0)), (5e-5, Exponential(5e-5))]), 1.99995),
        (Weibull(0.3, 1.0), math.gamma(1 + 1 / 0.3)),
    ],
)
def test_a_few_long_repairs_make_much_of_the_downtime(repair, mean, expect):
    tree = all_of(*(BasicEvent(name, Exponential(1e-8), repair=repair) for name in "ab"))
    expect((mean / (1e8 + mean)) ** 2, tree, "steady_unavailability", rel_error=0.2)


def test_a_weak_batch_that_wears_out_early(expect):
    life = Mixture([(1e-3, Weibull(4, 2000)), (1 - 1e-3, Weibull(4, 1e9))])
    tree = all_of(*(BasicEvent(name, life, repair=Fixed(8.0)) for name in "ab"))
    weak = stats.weibull_min(4, scale=2000)
    overlap = integrate.quad(lambda t: weak.pdf(t) * (weak.cdf(t + 8) - weak.cdf(t)), 0, 9000)[0]
    expect(2e-6 * overlap, tree, time=87600, rel_error=0.1)


@pytest.mark.parametrize("weak", [0.1, 0.9])
def test_a_repaired_part_that_fails_again_soon(weak, simulate):
    life = Mixture([(weak, Exponential(1.0)), (1 - weak, Exponential(1e-9))])
    tree = all_of(*(BasicEvent(name, life, repair=Exponential(1.0)) for name in "ab"))
    # The first burst is long over, and the next begins at the rate of the strong parts.
    (result,) = simulate(tree, "unavailability", 1e5, runs=300, confidence=0.999).results
    assert result.lower <= (1e-9 / (1 - weak)) ** 2 <= result.upper <= 10 * result.lower


def test_a_target_that_stays_down_far_longer_than_usual(expect):
    events = [BasicEvent("trigger", Exponential(1e-8), repair=Fixed(1e-3))]
    events += [BasicEvent("a", Exponential(0.0), repair=LogNormal(0, 2))]
    tree = FaultTree(top="a", events=events, dependencies=[Dependency("trigger", ["a"])])
    expect(1e-8 * math.exp(2), tree, "unavailability", 1e6, rel_error=0.1)


def test_a_failure_that_must_come_just_before_a_narrow_peak(simulate):
    events = [BasicEvent("a", Exponential(1e-8), repair=Fixed(2.0))]
    events += [BasicEvent("b", Normal(6e4, 0.5), repair=Fixed(1.0))]
    (result,) = simulate(all_of(*events), time=1e5, runs=10_000).results
    # The other order alone gives 1e-8.
    assert 2e-8 < result.lower <= 3e-8 <= result.upper


def test_a_phase_without_repair(expect):
    mended = Exponential(ByPhase({"before": 0.1, "storm": 0.0, "after": 0.1}))
    events = [BasicEvent("a", Exponential(1e-7)), BasicEvent("c", Exponential(1e-6), repair=mended)]
    events += [BasicEvent("b", Erlang(3e-5, 2), repair=Exponential(0.1))]
    phases = [Phase("before", 5000.0), Phase("storm", 20.0, stress=100), Phase("after", 1000.0)]
    gates = [Gate("top", "vote", ["a", "b", "c"], k=2)]
    tree = FaultTree(top="top", gates=gates, events=events, phases=phases)
    expect(exact(tree, "phase_failure"), tree, "phase_failure", rel_error=0.1)


def test_a_latent_failure_is_credited_to_the_next_phase_alone(expect):
    events = [BasicEvent(name, Exponential(1e-5), repair=Exponential(0.01)) for name in "ab"]
    gates = [Gate("both", "and", ["a", "b"]), Gate("either", "or", ["a", "b"])]
    phases = [Phase("first", 10.0, top="both"), Phase("second", 100.0, top="either")]
    tree = FaultTree(gates=gates, events=events, phases=phases)
    expect(exact(tree, "phase_failure"), tree, "phase_failure", rel_error=0.1)


def test_a_phase_that_is_seldom_reached(simulate):
    events = [BasicEvent("a", Exponential(1.0)), BasicEvent("b", Exponential(1e-12))]
    events += [BasicEvent("c", Exponential(1e-4), repair=Exponential(1.0))]
    gates = [Gate("fresh", "pand", ["c", "a"]), Gate("late", "or", ["b", "fresh"])]
    phases = [Phase("first", 12.0, top="a"), Phase("second", 1.0, top="late")]
    tree = FaultTree(gates=gates, events=events, phases=phases)
    result = simulate(tree, "phase_failure", runs=2000).results[1]
    assert result.lower <= exact(tree, "phase_failure")[1] <= result.upper


def test_a_part_that_must_fail_twice(expect):
    tree = galileo(
        "Top and C Order; Order pand A B; Dep fdep B A;",
        A="lambda=1e-8",
        B="lambda=1e-8 repair=1",
        C="lambda=1e-8 repair=0.01",
    )
    expect(exact(tree, "unreliability", 2e4), tree, time=2e4, rel_error=0.1)


def test_many_repairable_parts(expect):
    events = [BasicEvent(f"e{n}", Exponential(1e-6), repair=Fixed(10.0)) for n in range(200)]
    gates = [Gate("top", "vote", [event.name for event in events], k=4)]
    tree = FaultTree(top="top", gates=gates, events=events)
    expect(stats.binom(200, 1e-5 / (1 + 1e-5)).sf(3), tree, "unavailability", 1e3, rel_error=0.15)


def test_weights_that_are_not_bounded_are_reported(simulate):
    names = [f"e{n}" for n in range(26)]
    events = [BasicEvent(name, Exponential(0.01), dormancy=0.0) for name in names]
    pairs = [Gate(f"g{n}", "spare", names[2 * n : 2 * n + 2]) for n in range(13)]
    top = Gate("top", "and", [gate.name for gate in pairs])
    analysis = simulate(
        FaultTree(top="top", gates=[*pairs, top], events=events), time=1, runs=20_000
    )
    (result,) = analysis.results
    assert result.lower <= stats.gamma(2).cdf(0.01) ** 13 <= result.upper
    assert any("the largest that any run could have" in line for line in analysis.warnings)


def beside_a_smaller_mode(truth, gates, events, **settings):
    """Runs find the smaller mode at once, which must not make the interval look settled."""
    time = settings.get("mission_time") or settings["phases"][-1].duration
    events = [*events, BasicEvent("small", Exponential(truth / 100 / time))]
    gates = [*gates, Gate("top", "or", ["hidden", "small"])]
    return FaultTree(top="top", gates=gates, events=events, **settings), truth


WAITS = [Phase("use", 10.0, idle=True), Phase("wait", 150.0, idle=True, stress=0)]
RARE_TIMES = {
    "a life in the far tail before a narrow one": beside_a_smaller_mode(
        stats.norm(900, 130).cdf(200),
        [Gate("hidden", "spare", ["a", "b"])],
        [BasicEvent("a", Normal(900, 130)), BasicEvent("b", Normal(800, 0.1), dormancy=0.0)],
        mission_time=1000.0,
    ),
    "a battery that lasts one outage and not two": beside_a_smaller_mode(
        4.98e-9,
        [Gate("hidden", "spare", ["a", "b"])],
        [
            BasicEvent("a", Exponential(1e-8), repair=Fixed(10.0)),
            BasicEvent("b", Uniform(15, 16), dormancy=0.0),
        ],
        mission_time=1e4,
    ),
    "an outage that outlasts an idle phase": beside_a_smaller_mode(
        1e-3 * (1 - math.exp(-1)) * math.exp(-15),
        [Gate("hidden", "or", ["a"])],
        [
            BasicEvent(
                "a", Exponential(ByPhase({"use": 1e-4, "wait": 0, "need": 0})), detectable_stage=1
            )
        ],
        inspections=[Inspection(["a"], Exponential(0.1))],
        phases=[*WAITS, Phase("need", 1000.0)],
    ),
}


@pytest.mark.parametrize("name", RARE_TIMES)
def test_a_failure_that_needs_a_rare_time_is_not_ruled_out(name, simulate):
    tree, truth = RARE_TIMES[name]
    (result,) = simulate(tree, runs=2000).results
    assert result.lower <= 1.02 * truth
    assert result.upper >= truth
