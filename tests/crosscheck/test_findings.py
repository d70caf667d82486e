"""Models that differential testing has shrunk, each with its answer worked out."""

from math import exp

import pytest

import relframe
from helpers import close, model

both = pytest.mark.parametrize("backend", ["markov", "storm"])
RACE = "G por A B; D fdep C T; A lambda=1; B lambda=1; C lambda=1; T lambda=0;"


@both
def test_a_gate_that_can_no_longer_fail_excludes_nothing(backend):
    # T fails with C, unless A comes first of all three.
    tree = model(f"toplevel T; M mutex G T; {RACE}")
    expected = 2 / 3 - exp(-1) / 2 - exp(-3) / 6
    assert relframe.analyze(tree, time=1, backend=backend).value == close(expected)


@both
def test_a_gate_that_can_no_longer_fail_holds_back_what_follows_it(backend):
    tree = model(f"toplevel T; S seq G T; {RACE}")
    expected = (1 - exp(-2)) / 2 * (1 - exp(-1))
    assert relframe.analyze(tree, time=1, backend=backend).value == close(expected)


@both
def test_a_range_at_time_zero(backend):
    tree = model("toplevel T; T pand A B; D fdep C A B; A lambda=1; B lambda=1; C prob=0.3;")
    (result,) = relframe.analyze(tree, time=0, backend=backend).results
    assert (result.lower, result.upper) == (0, close(0.3))


def test_a_short_simulation_allows_for_a_way_to_the_top_that_it_seldom_takes():
    gates = "G0 and E1 E4 E0; G2 or E2 G0; G3 pand G2 E4 E3; G4 and G3 E2;"
    chances = {"E0": 0.0083, "E1": 0.002, "E2": 0.00013, "E3": 0.09, "E4": 7.8e-05}
    tree = model(f"toplevel G4; {gates}" + "".join(f"{n} prob={p};" for n, p in chances.items()))
    for seed in range(2, 5):
        options = relframe.Options(seed=seed, runs=10_000, jobs=1)
        analysis = relframe.analyze(tree, "involvement", backend=["direct", "smc"], options=options)
        assert analysis.agreement != "disagree"


@pytest.mark.parametrize("backend", ["markov", "storm", "prism"])
def test_a_spare_stays_active_when_the_gate_that_joins_it_to_the_top_is_pruned(backend):
    tree = model("toplevel T; T or G B; G csp A B; A lambda=1; B lambda=1;")
    analysis = relframe.analyze(tree, time=1, top="G", backend=backend)
    assert analysis.value == close((1 - exp(-1)) ** 2)


def test_a_spare_gate_that_only_a_pruned_gate_keeps_active():
    events = "".join(f"{name} lambda=1 dorm=0;" for name in "ABC")
    tree = model(f"toplevel T; T or G H; G csp A H; H csp B C; {events}")
    assert relframe.analyze(tree, time=1, top="G").value == close((1 - exp(-1)) * (1 - 2 / exp(1)))


def test_storm_declines_a_top_inside_a_spare_module():
    gates = "G csp A S; H wsp B C; Either or G H; Outer csp Either S;"
    events = "A lambda=1; B lambda=1; C lambda=1 dorm=0.5; S lambda=1 dorm=1;"
    tree = model(f"toplevel G; {gates} {events}")
    assert relframe.analyze(tree, time=1, backend=["markov", "prism"]).agreement == "agree"
    with pytest.raises(relframe.Unsupported, match="may not wake"):
        relframe.analyze(tree, time=1, backend="storm")


def test_a_gate_that_a_certain_event_cuts_off():
    gates = "T and X G; X or C Y; Y or G A; G or A B;"
    tree = model(f"toplevel T; {gates} A lambda=1; B lambda=1; C prob=1;")
    assert relframe.analyze(tree, time=1, backend="bdd").value == close(1 - exp(-2))


def test_a_simulation_allows_for_a_repairable_part_that_its_condition_overlooks():
    # G is down once A is, since H keeps S. So the top needs both events down at once.
    text = "toplevel T; T and G H; G hsp A S; H hsp S; A lambda=1e-9; S lambda=1e-9 repair=3;"
    options = relframe.Options(seed=1, runs=10_000, jobs=1)
    (result,) = relframe.analyze(model(text), time=1, backend="smc", options=options).results
    assert result.lower <= 1e-18 * (1 / 2 + 1 / 3 - (1 - exp(-3)) / 9) <= result.upper
