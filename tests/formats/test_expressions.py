"""Formulas keep their digits however they are written. mpmath, with 400 digits, is the judge."""

import json
import math
import pickle
import random

import mpmath
import numpy as np
import pytest

import relframe
from helpers import close, model, run
from relframe import ir
from relframe._terms import parse, text_of

DIGITS = 1e-14
mp = mpmath.mp.clone()
mp.dps = 400
NAMES = "exp log log10 sqrt sin cos tan asin acos atan sinh cosh tanh"
REFERENCE = {
    **{name: getattr(mp, name) for name in NAMES.split()},
    "n": mp.mpf,
    "exponential": lambda rate, time: -mp.expm1(-rate * time),
    "weibull": lambda a, b, shift, time: -mp.expm1(-((max(time - shift, 0) / a) ** b)),
}


def with_parameters(probability="0.5", **parameters):
    lines = [f"parameters.{name} = {value}" for name, value in parameters.items()]
    gates = 'gates.works = { type = "not", inputs = ["a"] }'
    return "\n".join(
        ['format = 1\ntop = "a"', *lines, gates, f"events.a.probability = {probability}"]
    )


def number(formula, **parameters):
    return model(with_parameters(**parameters, result=f'"{formula}"')).parameters["result"]


def chance(text, **keywords):
    return relframe.analyze(model(text), "probability", **keywords).value


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("1 - (1 - 1e-17)^3.2e13", -math.expm1(-3.2e-4)),
        ("1 - (1 - 1e-200)^2.5", 2.5e-200),
        ("1 - 1 / exp(1e-30)", 1e-30),
        ("exp(1e-40) - 1 - 1e-40", 5e-81),
        ("log(1 + 1e-25)", 1e-25),
        ("log(7 + 7e-25) - log(7)", 1e-25),
        ("sqrt(1e40 + 2) - 1e20", 1e-20),
        ("(1e30 + 0.1) - 1e30", 0.1),
        ("1 - cos(1e-20)", 5e-41),
        ("sinh(1e-20) - sin(1e-20)", 1e-60 / 3),
        ("pi() - acos(-1 + 5e-41)", 1e-20),
        ("exp(-800) * exp(799)", math.exp(-1)),
        ("exp(1000) / (1 + exp(1000)) / 2", 0.5),
        ("1 - exponential(1, 100)", math.exp(-100)),
        ("1 - weibull(10, 2, 0, 100)", math.exp(-100)),
        ("weibull(1, 2, 1e20, 1e20 + 1e-10)", 1e-20),
        (
            "glm(0, 1e-9, 1, 100) - 1e-9 / (1 + 1e-9)",
            -1e-9 / (1 + 1e-9) * math.exp(-100) * math.exp(-1e-7),
        ),
        ("periodic_test(1e-3, 0.1, 0, 1e9 + 0.01)", -math.expm1(-1e-5)),
        ("periodic_test(1e-3, 1 / 12, 0, 5 / 12)", -math.expm1(-1e-3 / 12)),
        ("1 - periodic_test(1, 1e-30, 100, 100, 150)", math.exp(-100) * math.exp(-50) + 1e-30),
        ("max(exp(2), exp(1)^2)", math.exp(2)),
    ],
)
def test_what_cancels_keeps_its_digits(formula, expected):
    assert number(formula) == close(expected, DIGITS)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("0.3 - 0.1 - 0.2", 0),
        ("0.1 * 3", 0.3),
        ("eq(0.1 + 0.2, 0.3)", 1),
        ("floor(0.3 / 0.1) + ceil(1 / 49 * 49)", 4),
        ("floor(log10(1000)) + floor(8 ^ (1 / 3)) + ceil(sqrt(0.01) * 10)", 6),
        ("mod(10^30 + 1, 7) + mod(-7, 4)", -1),
        ("(-2)^3 + 0^0", -7),
    ],
)
def test_decimals_are_taken_as_written(formula, expected):
    assert number(formula) == expected


def test_parameters_pass_on_all_their_digits(tmp_path):
    for reliability in ('"1 - 1e-20"', "0.99999999999999999999", '"exp(-1e-20)"'):
        text = with_parameters('"1 - both"', both='"r * r"', r=reliability)
        assert chance(text) == close(2e-20, DIGITS)
    (path := tmp_path / "model.toml").write_text(text)
    done = run(
        "analyze", path, "--measure", "probability", "--time", 1, "--set", "r=1-1e-30", "--json"
    )
    assert json.loads(done.stdout)["results"][0]["value"] == close(2e-30, DIGITS)


def test_open_psa_keeps_its_digits_through_an_export(tmp_path):
    text = with_parameters('"1 - r ^ (n * time())"', r="0.99999999999999999999", n='"1 / 3"')
    relframe.export(model(text), path := tmp_path / "model.xml", to="open-psa")
    assert relframe.analyze(relframe.load(path), time=6).value == close(2e-20, DIGITS)


@pytest.mark.parametrize(
    ("probability", "expected"),
    [
        ("0.999999999999", 1e-12),
        ('"1 - 1e-30"', 1e-30),
        ('"p"', 1e-25),
        ('"exponential(1, time())"', math.exp(-50)),
    ],
)
def test_a_probability_near_one_keeps_its_complement(probability, expected):
    tree = pickle.loads(pickle.dumps(model(with_parameters(probability, p='"1 - 1e-25"'))))
    for backend in ("bdd", "pyeda"):
        analysis = relframe.analyze(tree, "probability", time=50, top="works", backend=backend)
        assert analysis.value == close(expected)


def test_modules_that_differ_only_in_a_complement_are_solved_apart():
    tree = model("""
        format = 1
        top = "top"
        gates.top = { type = "or", inputs = ["p", "q"] }
        gates.p = { type = "pand", inputs = ["a", "b"], masking = "1 - 1e-20" }
        gates.q = { type = "pand", inputs = ["c", "d"], masking = "1 - 1e-18" }
        events = { a.rate = 1, b.rate = 1, c.rate = 1, d.rate = 1 }
    """)
    analysis = relframe.analyze(tree, time=1, backend="markov")
    assert analysis.value == close(1.01e-18 * math.expm1(-1) ** 2 / 2)


def test_what_underflows_is_not_an_exact_zero():
    tree = model(with_parameters('"exp(-1000 * time())"'))
    (result,) = relframe.analyze(tree, "probability", time=1).results
    assert result.guarantee is relframe.Guarantee.BOUNDS
    assert result.upper > 0


@pytest.mark.parametrize("formula", ["floor(exp(log(3)))", "1 / (sqrt(2)^2 - 2)"])
def test_what_cannot_be_certified_is_refused(formula):
    with pytest.raises(relframe.ModelError, match="cannot be certified"):
        number(formula)


@pytest.mark.parametrize("age", ["time()+24", "24+time ( )", "time()^1+24"])
def test_the_time_is_put_into_the_term(age):
    text = with_parameters('"exponential(1e-3, age)"', age=f'"{age}"')
    assert chance(text, time=5) == close(-math.expm1(-0.029), DIGITS)


def test_a_long_chain_of_parameters():
    chain = {f"p{i}": f'"p{i - 1} * (1 - 1e-30)"' for i in range(1, 2001)}
    assert number("1 - p2000", p0=1, **chain) == close(2e-27, DIGITS)


def random_formula(chooser, depth, leaves=()):
    """In our syntax and in Python's."""
    if depth == 0:
        tiny = f"{chooser.randint(1, 9)}e-{chooser.randint(1, 25)}"
        text = chooser.choice(["1", "1", "2", "0.3", tiny, tiny, *leaves])
        return text, text if text in leaves else f"n('{text}')"
    first, second = (random_formula(chooser, chooser.randrange(depth), leaves) for _ in range(2))
    shape = chooser.choice(
        [
            *(f"({{0}} {sign} {{1}})" for sign in "+--*/"),
            *("(1 - {0})", "(1 + {0})", "({0} - 1)", "exp(-{0})", "({0} ** {1})"),
            *("exponential({0}, {1})", "weibull({0}, 1.5, 0, {1})"),
            chooser.choice(NAMES.split()) + "({0})",
        ]
    )
    return tuple(shape.format(*pair) for pair in zip(first, second, strict=True))


def test_random_formulas():
    chooser, compared = random.Random(1), 0
    for _ in range(200):
        ours, theirs = random_formula(chooser, 4)
        try:
            value = number(ours)
        except relframe.ModelError:
            continue
        assert number(text_of(parse(ours))) == value
        if abs(value) > 1e-300:
            assert value == close(float(eval(theirs, dict(REFERENCE)).real), DIGITS), ours
            compared += 1
    assert compared > 120


def test_random_formulas_of_a_deviate_in_bulk_and_over_boxes():
    chooser, compared = random.Random(2), 0
    for _ in range(150):
        ours, theirs = random_formula(chooser, 4, ["x"] * 4)
        x = f'"lognormal({chooser.choice([1e-20, 1e-8, 0.5, 3])}, 3)"'
        try:
            tree = model(with_parameters(x=x, result=f'"{ours}"'))
            draws = ir.draw_parameters(tree, 6, seed=1)
            values = draws.of(tree.parameters["result"])
        except (relframe.ModelError, relframe.Unsupported):
            continue
        if values is None:
            continue
        with np.errstate(all="ignore"):
            box = draws.scores(0) - 0.01, draws.scores(0) + 0.3
            low, high = draws.spans({0: box})(tree.parameters["result"])
        assert ((low - 1e-300 <= values) & (values <= high + 1e-300)).all(), ours
        for drawn, value in zip(draws.of(tree.parameters["x"]), values, strict=True):
            if abs(value) > 1e-300:
                expected = eval(theirs, REFERENCE | {"x": mp.mpf(drawn)})
                assert value == close(float(expected.real), 1e-12), ours
                compared += 1
    assert compared > 400
