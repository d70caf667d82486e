"""Every exact backend against mathematics."""

import math
from math import e, exp

import pytest

import relframe
from helpers import close, model

DYNAMIC = ("markov", "storm")
STATIC = ("bdd", "pyeda", "storm")
F = 1 - exp(-1)
UNIT = "A lambda=1; B lambda=1; C lambda=1;"


def at_one(text, backend, **keywords):
    return relframe.analyze(model(text), time=1, backend=backend, **keywords).value


def erlang(stages, time=1):
    return 1 - exp(-time) * sum(time**n / math.factorial(n) for n in range(stages))


@pytest.mark.parametrize("backend", STATIC)
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (f"toplevel T; T and A B C; {UNIT}", F**3),
        (f"toplevel T; T or A B C; {UNIT}", 1 - exp(-3)),
        (f"toplevel T; T 2of3 A B C; {UNIT}", 3 * F**2 - 2 * F**3),
        (f"toplevel T; T 2of3 A A B; {UNIT}", F),
        (f"toplevel T; T and G H; G or A C; H or B C; {UNIT}", F + (1 - F) * F**2),
        ("toplevel T; T or A B; A lambda=1e-18; B lambda=3e-19;", 1.3e-18),
        ("toplevel T; T and A B; A lambda=1e-30; B prob=1e-40;", 1e-70),
        ("toplevel A; A lambda=1 phases=3;", erlang(3)),
        ("toplevel A; A lambda=1e-6 phases=3;", 1e-18 / 6 * (1 - 0.75e-6)),
        ("toplevel T; T and A B; A lambda=0; B lambda=1;", 0),
    ],
)
def test_static_gates(text, expected, backend):
    assert at_one(text, backend) == close(expected)


@pytest.mark.parametrize("backend", DYNAMIC)
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (f"toplevel T; T csp A B; {UNIT}", 1 - 2 / e),
        (f"toplevel T; T hsp A B; {UNIT}", F**2),
        ("toplevel T; T wsp A B; A lambda=1; B lambda=1 dorm=0.5;", 1 - 3 / e + 2 * exp(-1.5)),
        (f"toplevel T; T pand A B C; {UNIT}", F**3 / 6),
        (f"toplevel T; T por A B; {UNIT}", (1 - exp(-2)) / 2),
        (f"toplevel T; T and A B; S seq A B; {UNIT}", erlang(2)),
        (f"toplevel A; M mutex A B; {UNIT}", (1 - exp(-2)) / 2),
        # A shared cold spare: the second failure of all leaves a gate without one.
        (f"toplevel T; T or G H; G csp A C; H csp B C; {UNIT}", erlang(2, 2)),
        # Inputs that fail in one step are in order. A trigger fails before its target.
        ("toplevel T; T pand G H; G or A; H or A; A lambda=1;", F),
        ("toplevel T; T pand A B; D fdep B A; A lambda=0; B lambda=1;", 0),
        ("toplevel T; T pand A B; D fdep A B; A lambda=1; B lambda=0;", F),
        # One toss for all targets.
        ("toplevel T; T and A B; D pdep=0.3 C A B; A lambda=0; B lambda=0; C lambda=1;", 0.3 * F),
        (f"toplevel T; T and A B; D fdep A B; E fdep B A; {UNIT}", 1 - exp(-2)),
        (f"toplevel T; T csp A B; D fdep C T; {UNIT}", 1 - 2 / e**2),
        ("toplevel T; T csp A B; A prob=1; B lambda=1;", F),
        # An Erlang event is one event: cold in all its stages, and failed at once by a trigger.
        ("toplevel T; T csp A B; A lambda=1; B lambda=1 phases=2;", erlang(3)),
        ("toplevel B; D fdep A B; A lambda=1; B lambda=1 phases=3;", 1 - (1 - erlang(3)) / e),
        # A nested cold spare gate wakes only what it uses.
        (f"toplevel T; T csp A G; G csp B C; {UNIT}", erlang(3)),
        # A trigger that is a gate acts even when no gate above it needs it any more.
        (
            f"toplevel T; T and G X; G or P C; P pand A B; D fdep P X; X lambda=1; {UNIT}",
            F**2 / 2 + (1 - F**2 / 2) * F**2,
        ),
        # A primary that can no longer fail is not a failed one.
        (f"toplevel T; T or S P; S hsp P B; P pand A B; {UNIT}", F**2 / 2),
        # A module whose own spare gate lies inside it never wakes.
        (
            "toplevel X; D fdep G X; G or A S; S csp A B; X lambda=1; A lambda=1 dorm=0; "
            "B lambda=1;",
            F,
        ),
    ],
)
def test_dynamic_gates(text, expected, backend):
    assert at_one(text, backend) == close(expected)


@pytest.mark.parametrize("backend", DYNAMIC)
def test_a_dormant_trigger_wakes_with_its_module(backend):
    text = (
        "toplevel X; D fdep B X; S wsp A G; G or B C; X lambda=1; A lambda=1 dorm=1; "
        "B lambda=1 dorm=0.5; C lambda=1 dorm=1;"
    )
    woken_and_failed = (1 - exp(-2)) / 2 - exp(-0.5) * (1 - exp(-1.5)) / 1.5
    assert at_one(text, backend) == close(1 - exp(-1.5) * (1 - woken_and_failed))


@pytest.mark.parametrize("backend", DYNAMIC)
def test_false_symmetry_around_a_shared_spare(backend):
    # Each primary fails at rate 2. The spare serves from the first failure on.
    text = (
        "toplevel T; T and G H; G csp A C; H csp B C; D fdep X A; E fdep Y B; X lambda=1; "
        f"Y lambda=1; {UNIT}"
    )
    expected = 1 - 4 / 3 * exp(-1) - 2 * exp(-2) + 4 * exp(-3) - 5 / 3 * exp(-4)
    assert at_one(text, backend) == close(expected)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("toplevel T; T pand-excl G H; G or A; H or A; A lambda=1;", 0),
        (f"toplevel T; T por-excl G B; G or A B; {UNIT}", (1 - exp(-2)) / 2),
        ("toplevel T; T wsp A B; A lambda=1; B lambda=1 dorm=2;", 1 - 1.5 / e + 0.5 * exp(-3)),
        ("toplevel A; G or A; S seq G A; A lambda=1;", F),
        ("toplevel B; S seq A B; A lambda=1; B lambda=1 phases=2;", erlang(3)),
    ],
)
def test_what_storm_gets_wrong_is_solved_by_markov_and_declined_by_storm(text, expected):
    assert at_one(text, "markov") == close(expected)
    with pytest.raises(relframe.Unsupported):
        at_one(text, "storm")


@pytest.mark.parametrize("backend", DYNAMIC)
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (f"toplevel T; T csp A B C; {UNIT}", 3),
        (f"toplevel T; T and A B C; {UNIT}", 1 + 1 / 2 + 1 / 3),
        (f"toplevel T; T pand A B; {UNIT}", math.inf),
        ("toplevel T; T or A B; A prob=0.25; B lambda=2;", 0.375),
        ("toplevel T; T and A B; A lambda=1e-9; B lambda=1e3;", 1e9 + 1e-3 - 1 / (1e3 + 1e-9)),
    ],
)
def test_mean_time_to_failure(text, expected, backend):
    assert relframe.analyze(model(text), "mttf", backend=backend).value == close(expected)


@pytest.mark.parametrize("backend", DYNAMIC)
def test_a_curve_from_zero_to_ever(backend):
    times = [0, 1e-9, 0.5, 30, math.inf]
    tree = model(f"toplevel T; T pand A B; {UNIT}")
    results = relframe.analyze(tree, time=times, backend=backend).results
    assert [r.time for r in results] == times
    assert [r.value for r in results] == close([math.expm1(-t) ** 2 / 2 for t in times])


@pytest.mark.parametrize("backend", DYNAMIC)
@pytest.mark.parametrize(
    ("text", "least", "most"),
    [
        ("toplevel T; T pand A B; A prob=0.5; B prob=0.3;", 0, 0.15),
        (f"toplevel T; T por A B; D fdep C A B; {UNIT}", (1 - exp(-3)) / 3, (1 - exp(-3)) * 2 / 3),
    ],
)
def test_free_order_gives_a_range(text, least, most, backend):
    (result,) = relframe.analyze(model(text), "unreliability", time=1, backend=backend).results
    assert (result.guarantee, result.value) == ("range", None)
    assert (result.lower, result.upper) == close((least, most), result.tolerance)


def test_the_best_order_may_change_with_the_time_that_is_left():
    # The order decides which of two ways to fail stays open: one slow stage, or two fast ones.
    from scipy import integrate, optimize

    tree = model(
        "toplevel T; T or L R; L and P X; R and Q Y; P pand A B; Q pand B A; D fdep C A B; "
        "S seq C X; U seq C Z Y; A lambda=0; B lambda=0; C lambda=1; X lambda=1; Z lambda=3; "
        "Y lambda=3;"
    )
    ways = (lambda left: 1 - exp(-left)), (lambda left: erlang(2, 3 * left))
    crossing = optimize.brentq(lambda left: ways[0](left) - ways[1](left), 0.05, 2)

    def expected(pick):
        def density(left):
            return exp(left - 2) * pick(way(left) for way in ways)

        return integrate.quad(density, 0, 2, points=[crossing], epsrel=1e-13)[0]

    (result,) = relframe.analyze(tree, time=2, backend="markov").results
    assert (result.lower, result.upper) == close((expected(min), expected(max)))
    with pytest.raises(relframe.Unsupported, match="Storm's minimum is wrong"):
        relframe.analyze(tree, time=2, backend="storm")


def toml(gates, events, rest=""):
    return model(f'format = 1\ntop = "t"\n[gates]\n{gates}\n[events]\n{events}\n{rest}')


COLD_PAIR = "a = { rate = 1 }\nb = { rate = 1, dormancy = 0 }"


@pytest.mark.parametrize("backend", DYNAMIC)
@pytest.mark.parametrize(
    ("setting", "events", "expected"),
    [
        (", demand_failure = 0.1", COLD_PAIR, 0.1 * F + 0.9 * erlang(2)),
        (", masking = 0.2", COLD_PAIR, 0.8 * erlang(2)),
        ("", COLD_PAIR.replace("1 }", "1, coverage = 0.9 }"), 0.1 * F + 0.9 * erlang(2)),
        ("", COLD_PAIR.replace("1 }", "1, susceptibility = 0.4 }"), 0.4 * erlang(2)),
    ],
)
def test_imperfect_standby(setting, events, expected, backend):
    tree = toml(f't = {{ type = "spare", inputs = ["a", "b"]{setting} }}', events)
    assert relframe.analyze(tree, time=1, backend=backend).value == close(expected)


@pytest.mark.parametrize("backend", DYNAMIC)
def test_each_demand_can_fail(backend):
    gate = 't = { type = "spare", inputs = ["a", "b", "c"], demand_failure = 0.1 }'
    tree = toml(gate, COLD_PAIR + "\nc = { rate = 1, dormancy = 0 }")
    assert relframe.analyze(tree, "mttf", backend=backend).value == close(1 + 0.9 + 0.9)


@pytest.mark.parametrize("backend", DYNAMIC)
def test_a_failure_through_a_dependency_is_covered(backend):
    tree = toml(
        't = { type = "and", inputs = ["a", "never"] }',
        "a = { rate = 1, coverage = 0.5 }\nnever = { rate = 0 }\nc = { rate = 1 }",
        '[[dependencies]]\ntrigger = "c"\ntargets = ["a"]',
    )
    assert relframe.analyze(tree, time=1, backend=backend).value == close((1 - exp(-2)) / 4)


@pytest.mark.parametrize("backend", ["bdd", "pyeda"])
def test_negation_keeps_small_probabilities(backend):
    tree = toml(
        't = { type = "xor", inputs = ["n", "b", "c"] }\nn = { type = "not", inputs = ["a"] }',
        "a = { rate = 100 }\nb = { probability = 1e-50 }\nc = { probability = 0 }",
    )
    value = relframe.analyze(tree, "probability", time=1, backend=backend).value
    assert value == close(exp(-100) + 1e-50)


def test_with_negation_having_been_down_is_not_being_down():
    tree = toml('t = { type = "xor", inputs = ["a", "b"] }', "a = { rate = 1 }\nb = { rate = 1 }")
    assert relframe.analyze(tree, "unreliability", time=1).value == close(1 - exp(-2))
    assert relframe.analyze(tree, "unavailability", time=1).value == close(2 * F * (1 - F))
    for backend in ("bdd", "pyeda"):
        with pytest.raises(relframe.Unsupported):
            relframe.analyze(tree, "unreliability", time=1, backend=backend)


@pytest.mark.parametrize(
    ("law", "distribution"),
    [
        ('"weibull", shape = 0.6, scale = 3', ("weibull_min", (0.6,), {"scale": 3})),
        ('"weibull", shape = 40, scale = 3', ("weibull_min", (40,), {"scale": 3})),
        ('"lognormal", mu = 1, sigma = 2', ("lognorm", (2,), {"scale": e})),
        ('"normal", mean = 2, deviation = 1', ("truncnorm", (-2, math.inf), {"loc": 2})),
        ('"uniform", low = 0.5, high = 4', ("uniform", (0.5, 3.5), {})),
        ('"erlang", rate = 2, stages = 30', ("gamma", (30,), {"scale": 0.5})),
    ],
)
def test_general_laws(law, distribution):
    from scipy import stats

    name, arguments, keywords = distribution
    reference = getattr(stats, name)(*arguments, **keywords)
    tree = toml('t = { type = "or", inputs = ["a"] }', f"a = {{ distribution = {law} }}")
    times = [0.01, 1, 3.1, 20]
    results = relframe.analyze(tree, time=times, backend="bdd").results
    assert [result.value for result in results] == close(list(reference.cdf(times)))
    assert relframe.analyze(tree, "mttf", backend="bdd").value == close(reference.mean())


def test_an_answer_below_the_range_of_floats_is_not_zero():
    names = [f"e{n}" for n in range(40)]
    tree = model(
        f"toplevel T; T and {' '.join(names)};" + "".join(f"{n} prob=1e-10;" for n in names)
    )
    (result,) = relframe.analyze(tree, backend="bdd").results
    assert result.guarantee == "bounds"
    assert 0 < result.upper < 1e-280
