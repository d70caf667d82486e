"""The backend `prism` on trees that take time, against closed forms and the Markov solver."""

import math

import mpmath
import pytest

import relframe
from helpers import close, model
from random_prism_trees import timed_tree
from relframe import ir
from relframe_prism_export import _checkers, _parts, _settling

pytestmark = pytest.mark.usefixtures("checker")

E = math.e
F = 1 - 1 / E
UNITS = "a lambda=1; b lambda=1; c lambda=1;"
CLOSED_FORMS = {
    "cold spare": ("t csp a b; a lambda=1; b lambda=1;", 1 - 2 / E),
    "warm spare": ("t wsp a b; a lambda=1; b lambda=1 dorm=0.5;", 1 - 3 / E + 2 / E**1.5),
    "vote": (f"t 2of3 a b c; {UNITS}", 3 * F**2 - 2 * F**3),
    "pand": (f"t pand a b c; {UNITS}", F**3 / 6),
    "por": (f"t por a b c; {UNITS}", (1 - E**-3) / 3),
    "seq": (f"t and a b c; s seq a b c; {UNITS}", 1 - 2.5 / E),
    "mutex": (f"t or a; s mutex a b c; {UNITS}", (1 - E**-3) / 3),
    "a trigger comes first": ("t pand a b; d fdep b a; a lambda=1; b lambda=1;", F**2 / 2),
    "a ring of triggers": (f"t and a b c; d fdep a b; e fdep b c; f fdep c a; {UNITS}", 1 - E**-3),
    "one toss": ("t and a b; d pdep=0.3 c a b; a lambda=0; b lambda=0; c lambda=1;", 0.3 * F),
    "a random start": ("t or a b; a prob=0.25; b lambda=1;", 1 - 0.75 / E),
    "stages": ("t or a; a lambda=1 phases=3;", 1 - 2.5 / E),
    "tiny": ("t and a b c; a lambda=1e-13; b lambda=1e-13; c lambda=1e-13;", 1e-39),
}


@pytest.mark.parametrize("case", CLOSED_FORMS)
def test_closed_forms(case, checker):
    text, expected = CLOSED_FORMS[case]
    (result,) = relframe.analyze(model(f"toplevel t; {text}"), time=1, backend="prism").results
    assert (result.value, result.guarantee) == (close(expected), "exact")
    assert f"checked by {checker}" in result.method


def test_a_curve_from_zero_to_ever():
    tree = model("toplevel t; t pand a b; a lambda=1; b lambda=1;")
    analysis = relframe.analyze(
        tree, ["unreliability", "mttf"], time=[0, 1, math.inf], backend="prism"
    )
    assert [result.value for result in analysis.results] == close([0, F**2 / 2, 0.5, math.inf])


def test_fast_repairs_cost_no_digits():
    rate = 1e-9
    tree = model(f"toplevel t; t and a b; a lambda={rate} repair=1; b lambda={rate} repair=1;")
    measures = ["mttf", "steady_unavailability", "unavailability"]
    found = relframe.analyze(tree, measures, time=2, backend="prism").results
    down = rate / (1 + rate)
    expected = [(3 * rate + 1) / (2 * rate**2), down**2, (down * math.expm1(-2 - 2 * rate)) ** 2]
    assert [result.value for result in found] == close(expected)
    with pytest.raises(relframe.Unsupported, match="too stiff"):
        relframe.analyze(tree, time=1e8, backend="prism")


def test_a_repair_in_stages():
    event = ir.BasicEvent("a", ir.Exponential(1), repair=ir.Erlang(6, 3))
    tree = ir.FaultTree(top="a", events=[event])
    assert relframe.analyze(tree, "steady_unavailability", backend="prism").value == close(1 / 3)


def many_pairs(count):
    pairs = " ".join(f"g{i} csp a{i} b{i}; a{i} lambda=1; b{i} lambda=1;" for i in range(count))
    return model(f"toplevel t; t 2of{count} {' '.join(f'g{i}' for i in range(count))}; {pairs}")


def test_a_large_tree_is_checked_in_parts():
    up = 1.1 / E**0.1
    (result,) = relframe.analyze(many_pairs(40), time=0.1, backend="prism").results
    assert result.value == close(1 - up**40 - 40 * up**39 * (1 - up))
    assert result.method.startswith("40 independent CTMCs")


def test_a_hopeless_chain_is_declined_untried():
    with pytest.raises(relframe.OutOfBudget, match=r"would have roughly .* states"):
        relframe.analyze(many_pairs(40), "mttf", backend="prism")


@pytest.mark.parametrize("few_states", [0, 2000], ids=["reduced", "plain"])
@pytest.mark.parametrize("measure", ["unreliability", "unavailability", "mttf"])
def test_random_trees_agree_with_the_markov_solver(measure, few_states, monkeypatch):
    monkeypatch.setattr(_settling, "FEW_STATES", few_states)
    monkeypatch.setattr(_parts, "FEW_STATES", few_states)
    trees = [timed_tree(seed + few_states + 100 * len(measure)) for seed in range(70)]
    # Exact fractions take long on the larger repairable trees.
    trees = [
        t for t in trees if measure != "mttf" or len(t.events) < 5 or "repair" not in ir.classify(t)
    ]
    study = relframe.sweep(
        lambda point: trees[int(point["tree"])],
        {"tree": range(len(trees))},
        measure,
        time=None if measure == "mttf" else 0.9,
        backend=["prism", "markov"],
    )
    analyses = [variant.analysis for variant in study.variants if variant.analysis]
    assert not [a for each in analyses for a in each.attempts if a.outcome == "failed"]
    assert not [v.name for v in study.variants if v.analysis and v.analysis.agreement == "disagree"]
    assert sum(analysis.agreement == "agree" for analysis in analyses) >= 20


def held(tree, measure, time=None):
    (result,) = relframe.analyze(tree, measure, time=time, backend="prism").results
    return result


@pytest.mark.parametrize(
    ("stages", "time"), [(3, 1e-13), (20, 1e-3), (100, 1), (400, 100), (1000, 1050), (3000, 3000)]
)
def test_a_long_way_to_failure_is_held(stages, time):
    result = held(model(f"toplevel a; a lambda=1 phases={stages};"), "unreliability", time)
    true = float(mpmath.gammainc(stages, 0, time, regularized=True))
    if result.guarantee == "exact":
        assert result.value == close(true, rel=1e-10)
    else:
        assert stages >= 100
        assert result.lower <= true <= result.upper < true + 1e-12


@pytest.mark.parametrize("time", [1e-3, 10, 1e3, 1e5, 9e5])
@pytest.mark.parametrize("rate", [1e-3, 1e-12])
def test_long_horizons_are_exact_or_bounded(rate, time, checker):
    tree = model(f"toplevel t; t and a b; a lambda={rate} repair=1; b lambda={rate} repair=1;")
    with mpmath.workdps(80):
        x = mpmath.mpf(rate)
        generator = mpmath.matrix([[-2 * x, 2 * x, 0], [1, -1 - x, x], [0, 0, 0]])
        true = float(mpmath.expm(generator * time)[0, 2])
    result = held(tree, "unreliability", time)
    if result.guarantee == "exact":
        assert result.value == close(true)
    else:
        assert time >= {"Storm": 9e5, "PRISM": 10}[checker]
        assert (
            result.lower <= true <= result.upper < true * (1 + 1e-8) + 1e-11 * (checker == "PRISM")
        )


def test_a_slow_chain_takes_few_steps_however_long_the_time():
    tree = model("toplevel t; t pand a b; a lambda=1e-12; b lambda=1e-12;")
    analysis = relframe.analyze(tree, time=[1e-3, 1, 1e12], backend="prism")
    assert [each.value for each in analysis.results] == close([5e-31, 5e-25, F**2 / 2])
    assert {each.guarantee for each in analysis.results} == {"exact"}


def test_a_probability_that_dies_away_is_held():
    tree = ir.FaultTree(
        top="t", gates=[ir.Gate("t", "not", ["a"])], events=[ir.BasicEvent("a", ir.Exponential(1))]
    )
    for time in (1, 30, 200, 600):
        result = held(tree, "unavailability", time)
        assert result.lower * (1 - 1e-9) <= math.exp(-time) <= result.upper * (1 + 1e-9)


@pytest.mark.parametrize(
    ("expression", "expected"), [("0.01 ^ 1.5", 1e-3), ("(1 - q) ^ 1e9", math.exp(-1e-3 - 5e-16))]
)
def test_any_power_can_be_a_probability(expression, expected):
    text = f'format = 1\ntop = "a"\nparameters.q = 1e-12\nevents.a.probability = "{expression}"'
    tree = model(text)
    for measure in ("probability", "propagation"):
        found = relframe.analyze(tree, measure, backend="prism").results[0].value
        assert found == close(tree.events[0].law.probability)
        assert found == close(expected, rel=1e-6)


def test_a_fraction_of_any_length_is_read():
    assert _checkers.results_in(f"Result: {'3' * 9000}/{'9' * 9300} (exact)", 1) == close(
        [1e-300 / 3]
    )


def test_tiny_probabilities_and_complements_keep_their_digits():
    events = [ir.BasicEvent(name, ir.Probability(1e-60)) for name in "ab"]
    tree = ir.FaultTree(
        top="t", gates=[ir.Gate("t", "and", ["a", "b"], masking=1 - 2**-40)], events=events
    )
    assert held(tree, "probability").value == close(1e-120 * 2**-40)
    total = relframe.analyze(tree, "propagation_range", backend="prism").results[0]
    assert (total.lower, total.upper) == close((2e-120 * 2**-40,) * 2)


def test_a_static_tree_with_too_many_states_is_given_up_at_once():
    # Each event of the first branch leaves a gate of the second open: 2^30 states.
    events = range(30)
    tree = model(
        f"toplevel T; T or X Y; X and {' '.join(f'A{i}' for i in events)};"
        f"Y or {' '.join(f'G{i}' for i in events)};"
        + "".join(f"G{i} and A{i} B{i}; A{i} prob=0.1; B{i} prob=0.1;" for i in events)
    )
    with pytest.raises(relframe.OutOfBudget, match="would have over"):
        relframe.analyze(tree, backend="prism", options=relframe.Options(timeout=5))
