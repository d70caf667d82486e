"""Short phases, the ends of phases, long horizons and underflow."""

import math

import mpmath
import pytest
from mpmath import exp, mpf

import relframe
from oracles import DIGITS, assert_right, failed, number, results, tree_of
from relframe import ir
from relframe.ir import (
    Erlang,
    Exponential,
    Fixed,
    Gate,
    LogNormal,
    Mixture,
    Normal,
    Phase,
    Uniform,
    Weibull,
)

ENGINES = pytest.mark.parametrize("backend", ["markov", "storm"])


@pytest.fixture(autouse=True)
def precision():
    with mpmath.workdps(DIGITS):
        yield


def in_the_burn(cruise, burn):
    return ir.ByPhase({"cruise": cruise, "burn": burn})


@pytest.mark.parametrize("burn", [1e-3, 1e-13, 5e4])
@pytest.mark.parametrize(
    "law",
    [
        Weibull(2, 2e5),
        Weibull(0.01, 1),
        Weibull(300, 1e5),
        Erlang(3e-5, 3),
        Erlang(1e-2, 900),
        LogNormal(11, 1),
        LogNormal(11.512925, 1e-6),
        Normal(1e5, 1e-2),
        Normal(0, 2e4),
        Uniform(1e5, 1e5 + 1),
        Uniform(0, 1e6),
        Mixture([(0.5, Fixed(10)), (0.5, Weibull(3, 1e9))]),
    ],
    ids=repr,
)
def test_the_share_of_a_short_phase(law, burn):
    tree = tree_of(a=law, phases=[Phase("cruise", 1e5), Phase("burn", burn, stress=3)])
    _, result = results(tree, "phase_failure", backend="bdd")
    with mpmath.workdps(70):
        expected = failed(law, 100_000 + 3 * number(burn)) - failed(law, mpf(100_000))
    assert_right(result, expected)


@ENGINES
@pytest.mark.parametrize("burn", [1e-4, 1e-13])
@pytest.mark.parametrize("measure", ["unreliability", "phase_failure"])
def test_a_module_in_a_short_phase(backend, burn, measure):
    rate = Exponential(in_the_burn(0, 0.01))
    phases = [Phase("cruise", 1e5), Phase("burn", burn)]
    tree = tree_of(Gate("top", "pand", ["a", "b"]), a=rate, b=rate, phases=phases)
    *_, result = results(tree, measure, backend=backend)
    assert_right(result, mpmath.expm1(-number(burn) / 100) ** 2 / 2)


@pytest.mark.parametrize("measure", ["unreliability", "unavailability"])
@pytest.mark.parametrize("spent", ["0.0001", "0.00003", "0.000000002"])
def test_a_time_inside_a_short_phase_with_repair(measure, spent):
    part = Exponential(in_the_burn(0, 0.01)), {"repair": Exponential(1)}
    tree = tree_of(a=part, phases=[Phase("cruise", 1e5), Phase("burn", 1e-4)])
    (result,) = results(tree, measure, time=float("100000" + spent[1:]))
    total = mpf("0.01") + (measure == "unavailability")
    assert_right(result, -mpmath.expm1(-total * mpf(spent)) / 100 / total)


def test_conditioning_in_a_short_phase_claims_no_more_than_it_has():
    rate = Exponential(in_the_burn(0, 100))
    gates = [Gate(f"p{n}", "pand", [f"x{n}", "w"]) for n in range(16)]
    top = Gate("top", "or", [gate.name for gate in gates])
    phases = [Phase("cruise", 1e5), Phase("burn", 1e-4)]
    tree = tree_of(top, *gates, w=rate, phases=phases, **{f"x{n}": rate for n in range(16)})
    hazard = mpf("0.01")
    assert_right(*results(tree), 1 - exp(-hazard) - (1 - exp(-17 * hazard)) / 17)


@pytest.mark.parametrize(
    ("phases", "life"),
    [
        ([(0.1, 1), (0.7, 1)], 0.8),
        ([(0.1, 1)] * 10, 1),
        ([(1 / 3, 1)] * 3, 1),
        ([(0.1, 7), (0.7, 3)], 2.8),
        ([(0.1, 1), (0.2, 1)], 0.3),
    ],
)
def test_a_fixed_life_that_ends_with_a_phase_has_ended(phases, life):
    own = [Phase(f"p{n}", span, stress=stress) for n, (span, stress) in enumerate(phases)]
    tree = tree_of(a=Fixed(life), phases=[*own, Phase("later", 1)])
    shares = [result.value for result in results(tree, "phase_failure")]
    assert shares == [0] * (len(own) - 1) + [1, 0]
    end = sum(phase.duration for phase in own)
    assert [each.value for each in results(tree, time=[end - 1e-9, end])] == [0, 1]


def test_storm_owns_up_to_rounding_over_a_long_horizon():
    tree = tree_of(Gate("top", "pand", ["a", "b"]), a=Exponential(1.3), b=Exponential(1e-8))
    fast, slow = mpf("1.3"), mpf("1e-8")
    expected = 1 - exp(-slow * 3e6) - slow / (fast + slow)
    assert_right(*results(tree, time=3e6, backend="storm"), expected, "bounds")
    assert_right(*results(tree, time=3e6), expected)


@ENGINES
@pytest.mark.parametrize("phases", [(), [Phase("a", 5e-4), Phase("b", 5e-4, stress=2)]])
def test_an_underflow_in_a_module_is_no_exact_zero(backend, phases):
    gate = Gate("top", "pand", ["a", "b"])
    tree = tree_of(gate, a=Erlang(1, 100), b=Exponential(1), phases=phases)
    at_start, later = results(tree, time=[0, 1e-3], backend=backend)
    assert (at_start.guarantee, at_start.value) == ("exact", 0)
    assert (later.guarantee, later.lower, later.upper > 0) == ("bounds", 0, True)


@pytest.mark.parametrize("law", [Exponential(1.0), Weibull(2, 1), Normal(1, 1), Erlang(1, 2)])
def test_a_survival_that_underflows_is_no_exact_zero(law):
    tree = tree_of(Gate("top", "not", ["a"]), a=law)
    late, never = results(tree, "unavailability", time=[1e4, math.inf], backend="bdd")
    assert (late.guarantee, late.lower, late.upper > 0) == ("bounds", 0, True)
    assert (never.guarantee, never.value) == ("exact", 0)


def test_a_law_that_is_not_known_gets_no_answer():
    with pytest.raises(relframe.ModelError, match="is not a law"):
        results(tree_of(a=object()), "mttf")


def test_the_second_diagram_declines_what_it_would_round_away():
    gate = Gate("top", "and", ["a", "b"])
    with pytest.raises(relframe.Unsupported, match="too small"):
        results(tree_of(gate, a=Erlang(1, 50), b=Erlang(1, 50)), time=1e-3, backend="pyeda")
    with pytest.raises(relframe.Unsupported, match="too narrow"):
        results(tree_of(a=LogNormal(11.512925, 1e-8)), time=1e5, backend="pyeda")


def test_the_importance_of_an_event_that_underflows_is_only_bounded():
    tree = tree_of(Gate("top", "or", ["a", "b"]), a=Weibull(500, 10), b=Exponential(1e-100))
    found = {each.subject: each for each in results(tree, "diagnostic", 1, backend="bdd")}
    assert (found["a"].guarantee, found["a"].lower) == ("bounds", 0)
    assert_right(found["b"], 1)
