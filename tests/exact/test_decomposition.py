"""Trees that no single chain could hold, against integrals that describe them directly."""

import json
import math
import os
import subprocess
import sys
from math import exp

import mpmath
import pytest

import relframe
from helpers import close, model, run
from relframe import ir


def names(stem, count):
    return " ".join(f"{stem}{n}" for n in range(count))


def pair(rate, time):
    """The chance that a cold pair has failed."""
    return mpmath.gammainc(2, 0, rate * time, regularized=True)


def solved(text, measure=None, time=1, **options):
    time = None if measure == "mttf" else time
    options = relframe.Options(**options)
    (result,) = relframe.analyze(
        model(text), measure, time=time, backend="markov", options=options
    ).results
    return result


RATES = [1 + n / 10 for n in range(30)]
PAIRS = "".join(
    f"G{n} csp A{n} B{n}; A{n} lambda={rate}; B{n} lambda={rate};" for n, rate in enumerate(RATES)
)


@pytest.mark.parametrize("backend", ["markov", "storm"])
def test_a_shared_supply_is_conditioned_on_by_the_diagram(backend):
    text = f"toplevel T; T and {names('H', 30)}; P lambda=0.001; {PAIRS}" + "".join(
        f"H{n} or G{n} P;" for n in range(30)
    )
    expected = 1 - exp(-0.001) * (1 - math.prod(pair(rate, 1) for rate in RATES))
    assert relframe.analyze(model(text), time=1, backend=backend).value == close(float(expected))


def after_surge(rate, surge, time):
    """A cold pair has failed, given that its primary is lost at `surge` at the latest."""
    early = 1 - exp(-rate * surge) - rate * surge * exp(-rate * time)
    return early + exp(-rate * surge) * -math.expm1(-rate * (time - surge))


def test_a_trigger_of_every_primary_is_integrated_over():
    result = solved(
        f"toplevel T; T and {names('G', 30)}; D fdep P {names('A', 30)}; P lambda=2; {PAIRS}"
    )
    hit = mpmath.quad(
        lambda s: 2 * exp(-2 * s) * math.prod(after_surge(r, s, 1) for r in RATES), [0, 1]
    )
    assert result.value == close(float(hit + exp(-2) * math.prod(pair(r, 1) for r in RATES)))
    assert "conditioned on 'P'" in result.method


def test_a_trigger_may_be_a_solved_module_and_the_mean_time_follows():
    count = 12
    text = (
        f"toplevel T; T or {names('G', count)}; D fdep P {names('A', count)}; P csp X Y; "
        "X lambda=2; Y lambda=2;"
        + "".join(f"G{n} csp A{n} B{n}; A{n} lambda=0; B{n} lambda={n + 1};" for n in range(count))
    )
    assert solved(text, "mttf").value == close(1 + 1 / sum(range(count + 1)))


def test_two_triggers():
    count = 10
    text = (
        f"toplevel T; T and {names('G', count)}; D fdep P {names('A', count)}; P lambda=1; "
        f"E fdep Q {names('A', count)}; Q lambda=1;"
        + "".join(
            f"G{n} csp A{n} B{n}; A{n} lambda={r}; B{n} lambda={r};"
            for n, r in enumerate(RATES[:count])
        )
    )
    rates = RATES[:count]
    hit = mpmath.quad(
        lambda s: 2 * exp(-2 * s) * math.prod(after_surge(r, s, 1) for r in rates), [0, 1]
    )
    result = solved(text)
    assert result.value == close(float(hit + exp(-2) * math.prod(pair(r, 1) for r in rates)))
    assert "conditioned" in result.method


def test_large_subtrees_stand_as_single_events_under_a_priority_gate():
    blocks = "".join(
        f"{stem} and {names(stem, 30)};"
        + "".join(f"{stem}{n} lambda={r};" for n, r in enumerate(RATES))
        for stem in "XYZ"
    )
    result = solved(f"toplevel T; T pand X Y Z; {blocks}", time=2)
    assert result.value == close(math.prod(-math.expm1(-2 * rate) for rate in RATES) ** 3 / 6)
    assert "curves" in result.method


@pytest.mark.parametrize("shape", [0.5, 2.5])
def test_a_weibull_primary_with_a_cold_spare(shape):
    text = f"toplevel T; T csp A B; A rate=2 shape={shape}; B lambda=3;"
    expected = mpmath.quad(
        lambda s: 3 * exp(-3 * (1 - s)) * -math.expm1(-((s / 2) ** shape)), [0, 1]
    )
    assert solved(text).value == close(float(expected))


def test_symmetry_makes_a_large_shared_pool_small():
    # With 40 alike primaries and 3 cold spares, the fourth failure of all is the end.
    text = f"toplevel T; T or {names('G', 40)}; S0 lambda=1; S1 lambda=1; S2 lambda=1;" + "".join(
        f"G{n} csp A{n} S0 S1 S2; A{n} lambda=1;" for n in range(40)
    )
    assert solved(text, "mttf", timeout=60, memory=50).value == close(4 / 40)


@pytest.mark.parametrize("backend", ["markov", "storm"])
def test_the_mean_time_comes_from_the_curve_when_one_chain_is_too_large(backend):
    text = f"toplevel T; T 20of30 {names('G', 30)};" + "".join(
        f"G{n} csp A{n} B{n}; A{n} lambda=1; B{n} lambda=1;" for n in range(30)
    )
    expected = mpmath.quad(
        lambda t: mpmath.betainc(20, 11, pair(1, t), 1, regularized=True), [0, 1, 2, 3, 6, 30]
    )
    assert relframe.analyze(model(text), "mttf", backend=backend).value == close(float(expected))


RING = f"toplevel T; T or {names('G', 24)};" + "".join(
    f"G{n} pand A{n} A{(n + 1) % 24} A{(n + 2) % 24}; A{n} lambda={1 + n / 100};" for n in range(24)
)


def test_a_module_over_budget_gets_certain_bounds():
    wide, narrow = (solved(RING, time=0.002, memory=memory) for memory in (1, 20))
    assert wide.guarantee == narrow.guarantee == "bounds"
    assert wide.lower < narrow.lower < narrow.upper < wide.upper
    # Each gate fails with about a sixth of the chance that its three events do, and rarely two.
    chances = [-math.expm1(-0.002 * (1 + n / 100)) for n in range(24)]
    roughly = sum(chances[n] * chances[n - 1] * chances[n - 2] / 6 for n in range(24))
    assert narrow.lower == close(roughly, 0.01)
    assert narrow.upper > roughly


def test_states_that_cannot_change_a_digit_are_left_unexplored():
    result = solved(RING, time=1e-14, memory=200)
    rates = [1 + n / 100 for n in range(24)]
    assert result.guarantee == "exact"
    assert result.value == close(
        sum(rates[n] * rates[n - 1] * rates[n - 2] for n in range(24)) * 1e-42 / 6
    )


def test_a_wide_vote_is_not_expanded():
    events = [ir.BasicEvent(f"e{n}", ir.Probability(0.5)) for n in range(600)]
    vote = ir.Gate("top", "vote", [event.name for event in events], k=300)
    value = relframe.analyze(ir.FaultTree(top="top", gates=[vote], events=events)).value
    assert value == close(0.5 + math.comb(600, 300) / 2**601)


def test_check_shows_the_plan_in_the_users_names(tmp_path):
    path = tmp_path / "pumps.dft"
    path.write_text(
        "toplevel T; T and left right; left csp A B; right csp C D; F fdep mains A B C D; "
        "mains lambda=1; A lambda=1; B lambda=1; C lambda=1; D lambda=1;"
    )
    plan = " ".join(json.loads(run("check", path, "--json").stdout)["plan"])
    assert "Solve 'left' (2 events) once, and use that for 'right' too." in plan
    assert "'mains'" in plan


def test_an_answer_is_the_same_in_every_process_to_the_last_digit():
    program = """if True:
        import relframe
        from relframe._crosscheck.random_models import random_model
        for number in (4, 10, 14):
            print(relframe.analyze(random_model("phased", 3, number)).results)
    """
    outputs = {
        subprocess.check_output(
            [sys.executable, "-c", program], env={**os.environ, "PYTHONHASHSEED": seed}
        )
        for seed in "123"
    }
    assert len(outputs) == 1
