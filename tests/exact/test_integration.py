"""Integrals over narrow, stepped, singular and heavy-tailed laws, against mpmath."""

import cmath
import math

import mpmath
import pytest
from mpmath import exp, mpf

import relframe
from helpers import close, model
from oracles import assert_right, failed, integral, results, tree_of
from relframe import ir
from relframe.ir import (
    Erlang,
    Exponential,
    Fixed,
    Gate,
    LogNormal,
    Mixture,
    Normal,
    Uniform,
    Weibull,
)
from relframe.modular import _mean_time
from relframe.modular._growth import Growth
from relframe.modular._quadrature import chebyshev, density_rule, gauss

COLD = {"dormancy": 0.0}
SMOOTH = [
    Normal(1000, 1),
    Normal(700, 0.5),
    Normal(0, 800),
    Weibull(80, 900),
    Weibull(0.3, 5e4),
    Weibull(2.5, 1e7),
    LogNormal(6.5, 0.002),
    LogNormal(9, 3),
    Mixture([(1 - 1e-7, Exponential(1e-9)), (1e-7, Normal(333, 0.1))]),
    Mixture([(0.01, Weibull(0.5, 10)), (0.99, Weibull(50, 1100))]),
]


@pytest.fixture(autouse=True)
def precision():
    with mpmath.workdps(20):
        yield


@pytest.mark.parametrize(
    ("law", "mean"),
    [
        (Mixture([(0.5, Fixed(1450)), (0.5, Fixed(1700))]), 1575),
        (Mixture([(1.0, Exponential(1)), (1e-20, LogNormal(0, 10))]), 1 + 1e-20 * math.exp(50)),
        (Mixture([(1.0, Exponential(1)), (1e-15, Fixed(1e17))]), 101),
        (
            Mixture([(1 - 1e-9, Weibull(3, 1)), (1e-9, Normal(1e9, 1))]),
            1 + (1 - 1e-9) * math.gamma(4 / 3),
        ),
        (Mixture([(0.3, Fixed(0)), (0.7, Uniform(1000, 1000.001))]), 700.00035),
        (Weibull(0.05, 2), 2 * math.factorial(20)),
        (Weibull(5000, 3), 3 * math.gamma(1.0002)),
        (LogNormal(5, 1e-7), math.exp(5)),
        (Normal(1e6, 1e-3), 1e6),
        (Erlang(1e-3, 5000), 5e6),
        (Exponential(1e-200), 1e200),
    ],
    ids=repr,
)
def test_the_area_under_one_law_is_its_mean(law, mean):
    (result,) = results(tree_of(a=law), "mttf", backend="bdd")
    assert_right(result, mean)


@pytest.mark.parametrize("law", [SMOOTH[1], SMOOTH[4], SMOOTH[9], Uniform(499, 501)], ids=repr)
def test_the_mean_time_of_a_law_beside_a_module(law):
    gates = Gate("top", "or", ["a", "pair"]), Gate("pair", "spare", ["x", "y"])
    tree = tree_of(*gates, a=law, x=Exponential(1e-3), y=(Exponential(1e-3), COLD))
    expected = integral(
        lambda t: (1 - failed(law, t)) * exp(-t / 1000) * (1 + t / 1000),
        1e5,
        law,
        Exponential(1e-3),
    )
    assert_right(*results(tree, "mttf"), expected)


def repairable_pairs(kind, count, failure):
    """Pairs in series, and the mean time from the two modes of decay of one."""
    gates = [Gate(f"g{n}", kind, [f"a{n}", f"b{n}"]) for n in range(count)]
    part = Exponential(failure), {"repair": Exponential(1.0)}
    events = {f"{stem}{n}": part for n in range(count) for stem in "ab"}
    tree = tree_of(Gate("top", "or", [gate.name for gate in gates]), *gates, **events)
    with mpmath.workdps(60):
        total, product = 3 * mpf(failure) + 1, 2 * mpf(failure) ** 2
        fast = -(total + mpmath.sqrt(total**2 - 4 * product)) / 2
        slow = product / fast
        shares = [slow / (slow - fast), fast / (fast - slow)]
        return tree, sum(
            -mpmath.binomial(count, k)
            * shares[0] ** k
            * shares[1] ** (count - k)
            / (k * fast + (count - k) * slow)
            for k in range(count + 1)
        )


@pytest.mark.parametrize("kind", ["and", "spare"])
def test_the_mean_time_of_modules_with_stiff_repair_is_proved(kind):
    tree, expected = repairable_pairs(kind, 12, 1e-6)
    (result,) = results(tree, "mttf")
    assert "integrated" in result.method
    assert_right(result, expected)


def test_a_mean_time_that_takes_too_long_to_prove_is_enclosed(monkeypatch):
    monkeypatch.setattr(_mean_time, "_MOST_PANELS_WITH_REPAIR", 5)
    tree, expected = repairable_pairs("spare", 12, 1e-6)
    (result,) = results(tree, "mttf")
    assert_right(result, expected, "bounds")
    assert result.lower > 0.994 * result.upper
    assert result.details == {"error": "estimated"}


def after_a_shared_part(law, count, rate, time):
    """Some `x` fails and then the shared part, as the first of them or not at all."""
    first = count * mpf(rate)
    whole = failed(law, mpf(time))
    laws = law, Exponential(count * rate)
    return integral(lambda s: first * exp(-first * s) * (whole - failed(law, s)), time, *laws)


def sharing(law, count, rate, **more):
    gates = [Gate(f"p{n}", "pand", [f"x{n}", "w"]) for n in range(count)]
    events = {f"x{n}": Exponential(rate) for n in range(count)}
    return tree_of(
        Gate("top", "or", [gate.name for gate in gates]), *gates, w=law, **events, **more
    )


@pytest.mark.parametrize("law", SMOOTH, ids=repr)
def test_conditioning_on_any_smooth_law(law):
    (result,) = results(sharing(law, 8, 1e-4), time=1000)
    assert "conditioned" in result.method
    assert_right(result, after_a_shared_part(law, 8, 1e-4, 1000))


def test_conditioning_with_stiff_rates():
    law = Weibull(0.5, 1e4)
    (result,) = results(sharing(law, 8, 1e3), time=1000)
    assert "conditioned" in result.method
    assert_right(result, after_a_shared_part(law, 8, 1e3, 1000))


def test_conditioning_through_phases():
    phases = [ir.Phase("a", 300, stress=2), ir.Phase("b", 50, stress=0), ir.Phase("c", 400)]
    (result,) = results(sharing(SMOOTH[3], 8, 1e-4, phases=phases))
    assert_right(result, after_a_shared_part(SMOOTH[3], 8, 1e-4, 1000))


@pytest.mark.parametrize(
    "laws", [(Weibull(2, 1e3), Weibull(3, 900)), (Normal(800, 2), Normal(801, 1))], ids=repr
)
def test_conditioning_on_two_laws(laws):
    gates = [Gate(f"p{n}", "pand", [f"x{n}", "v", "w"]) for n in range(20)]
    events = {f"x{n}": Exponential(1e-4) for n in range(20)}
    top = Gate("top", "or", [gate.name for gate in gates])
    (result,) = results(tree_of(top, *gates, v=laws[0], w=laws[1], **events), time=1000)

    def second_at(s):
        density = mpmath.diff(lambda age: failed(laws[0], age), s)
        return -mpmath.expm1(-s / 500) * density * (failed(laws[1], mpf(1000)) - failed(laws[1], s))

    assert "conditioned on 'v' and 'w'" in result.method
    assert_right(result, integral(second_at, 1000, laws[0]))


def before_a_cold_spare(law, rate, time):
    return integral(lambda s: rate * exp(-rate * (time - s)) * failed(law, s), time, law)


@pytest.mark.parametrize("law", SMOOTH, ids=repr)
def test_a_primary_with_any_smooth_law(law):
    tree = tree_of(Gate("top", "spare", ["a", "b"]), a=law, b=(Exponential(0.01), COLD))
    expected = before_a_cold_spare(law, mpf("0.01"), 1000)
    (alone,) = results(tree, time=1000)
    assert_right(alone, expected)
    assert not alone.details
    *_, on_a_curve = results(tree, time=[0, 950, 960, 970, 980, 1000])
    assert_right(on_a_curve, expected, "bounds")
    assert on_a_curve.details == {"error": "estimated"}
    assert on_a_curve.lower > (1 - 1e-6) * on_a_curve.upper


def test_a_weak_batch_that_rounding_would_hide_is_not_missed():
    # Only the weak batch fails after `x`, and it is under the last digit of the early failures.
    law = Mixture([(0.5, Normal(1, 0.05)), (1e-18, Normal(500, 10)), (0.5, Normal(5000, 10))])
    tree = tree_of(Gate("top", "pand", ["x", "w"]), x=Erlang(0.1, 20), w=law)
    with pytest.raises(relframe.Unsupported, match="too rough"):
        results(tree, time=1000)


def test_the_mean_time_after_a_narrow_primary():
    tree = tree_of(Gate("top", "spare", ["a", "b"]), a=Normal(1000, 20), b=(Exponential(0.1), COLD))
    assert_right(*results(tree, "mttf"), 1010, "bounds")


@pytest.mark.parametrize("count", [2, 3, 7, 32, 128])
def test_the_density_rule_differentiates_polynomials(count):
    values = [x ** (2 * count) for x in chebyshev(2 * count)]
    weights = [math.fsum(map(float.__mul__, row, values)) for row in density_rule(count)]
    expected = [weight * 2 * count * x ** (2 * count - 1) for x, weight in gauss(count)]
    assert weights == pytest.approx(expected, rel=0, abs=1e-12)


def complex_survival(law, z):
    match law:
        case Weibull():
            return exp(-((z / law.scale) ** law.shape))
        case Erlang():
            return mpmath.gammainc(law.stages, law.rate * z, regularized=True)
        case LogNormal():
            return mpmath.erfc((mpmath.log(z) - law.mu) / law.sigma / mpmath.sqrt(2)) / 2
        case Normal():
            tails = (mpmath.erfc((x - law.mean) / law.deviation / mpmath.sqrt(2)) for x in (z, 0))
            return next(tails) / next(tails)
        case Uniform():
            return (law.high - z) / (law.high - law.low)


@pytest.mark.parametrize(
    "law",
    [
        Weibull(4, 1),
        Weibull(0.2, 1),
        Weibull(2, 3),
        Erlang(30, 30),
        LogNormal(0, 0.1),
        Normal(1, 0.1),
        Normal(0, 1),
        Uniform(0.9, 1.1),
    ],
    ids=repr,
)
@pytest.mark.parametrize("radius", [0.5, 1.0, 1.8])
def test_the_bound_at_complex_times_holds_and_is_of_use(law, radius):
    bound = math.exp(Growth([tree_of(a=law)]).during((0.9, 1.1), 0.0, 0.0).log_bound(radius))
    ellipse = (1 + 0.1 * cmath.cosh(radius + 1j * turn * math.pi / 24) for turn in range(25))
    survivals = [complex_survival(law, z) for z in ellipse]
    largest = max(abs(each) + abs(1 - each) for each in survivals)
    assert largest <= bound * (1 + 1e-12)
    assert bound < 20 * largest


@pytest.mark.parametrize(
    "law", [Weibull(0.5, 3), Weibull(40, 3), Normal(5, 0.01), Erlang(2, 60)], ids=repr
)
def test_the_bound_on_an_area_holds_where_the_error_shows(law, monkeypatch):
    monkeypatch.setattr(_mean_time, "_PANEL", 1e-3)
    monkeypatch.setattr(_mean_time, "_TAIL", 1e-3)
    (result,) = results(tree_of(a=law), "mttf", backend="bdd")
    mean = integral(lambda t: 1 - failed(law, t), 1e5, law)
    assert result.guarantee == "bounds"
    assert 0.9 * mean < result.lower < mean < result.upper < 1.1 * mean


@pytest.mark.parametrize("radius", [0.5, 1.5, 2.5, 3.2])
def test_the_bound_for_a_cycle_holds(radius):
    # A ring of states is the chain whose probabilities swing the most.
    part = Erlang(500, 3), {"repair": Erlang(500, 4)}
    growth = Growth([])
    growth.add_repaired(tree_of(a=part), 7)
    bound = growth.during((0.9, 1.1), 0.0, 0.0).log_bound(radius)
    roots = [mpmath.expjpi(mpf(2 * k) / 7) for k in range(7)]
    for turn in range(25):
        z = 1 + 0.1 * cmath.cosh(radius + 1j * turn * math.pi / 24)
        assert mpmath.log(abs(sum(exp(500 * z * (root - 1)) for root in roots) / 7)) <= bound
    assert bound < 5 or radius > 1.5


@pytest.mark.parametrize("count", [1, 8])
def test_a_law_too_narrow_for_nine_digits_gets_certain_bounds(count):
    law = Normal(500, 1e-3)
    (result,) = results(sharing(law, count, 1e-4), time=1000)
    assert_right(result, after_a_shared_part(law, count, 1e-4, 1000), "bounds")
    assert not result.details


def test_uncertainty_takes_answers_whose_error_is_estimated():
    tree = model("""
        format = 1
        top = "both"
        parameters.life = "uniform(999, 1001)"
        gates.both = { type = "pand", inputs = ["a", "b"] }
        events.a = { distribution = "weibull", shape = 2, scale = "life" }
        events.b = { distribution = "weibull", shape = 2, scale = "life" }
    """)
    found = results(tree, "uncertainty", 1000, "bdd", runs=20, seed=1)
    (median,) = (each.value for each in found if each.subject == "50%")
    assert median == close(math.expm1(-1) ** 2 / 2, 0.003)
