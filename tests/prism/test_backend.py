"""The backend `prism` on trees that take time, against closed forms and the Markov solver."""

import math
import os
import sys

import pytest

import relframe
from helpers import close, model
from random_prism_trees import timed_tree
from relframe import ir
from relframe_prism_export import _checkers, _parts, _settling

pytest.importorskip("stormpy")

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
def test_closed_forms(case):
    text, expected = CLOSED_FORMS[case]
    (result,) = relframe.analyze(model(f"toplevel t; {text}"), time=1, backend="prism").results
    assert (result.value, result.guarantee) == (close(expected), "exact")
    assert result.method.endswith("checked by Storm")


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


# PRISM itself is not run here. These scripts test only how its command is found, called and read.
def command(folder, monkeypatch, body, version="PRISM version 4.8"):
    script = folder / "prism"
    lead = f"import os, sys, time\nif '-version' in sys.argv: sys.exit(print({version!r}))"
    script.write_text(f"#!{sys.executable}\n{lead}\n{body}\n")
    script.chmod(0o755)
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")


def test_prism_on_the_path_is_preferred_and_its_error_is_stated(tmp_path, monkeypatch):
    body = "assert 'module event_a' in open(sys.argv[1]).read()\n"
    body += "print('Result:', '1/4 (exact)' if '-exact' in sys.argv else '2.5E-7 (+/- 1e-9)')"
    command(tmp_path, monkeypatch, body)
    tree = model("toplevel a; a lambda=4;")
    timed, mean = relframe.analyze(tree, ["unreliability", "mttf"], time=1, backend="prism").results
    assert (mean.value, mean.guarantee, mean.method) == (0.25, "exact", "CTMC checked by PRISM 4.8")
    assert (timed.guarantee, timed.lower, timed.upper) == ("bounds", close(2.49e-7), close(2.51e-7))


def test_another_program_called_prism_is_passed_over(tmp_path, monkeypatch):
    command(tmp_path, monkeypatch, "print('Result: 1')", version="5.14.2")
    assert relframe.analyze(model("toplevel a; a lambda=4;"), backend="prism").value == close(0.25)


def test_prism_is_ended_when_the_time_is_up(tmp_path, monkeypatch):
    record = tmp_path / "pid"
    command(
        tmp_path, monkeypatch, f"open({str(record)!r}, 'w').write(str(os.getpid()))\ntime.sleep(99)"
    )
    assert _checkers.installed_prism()
    with pytest.raises(relframe.OutOfBudget):
        relframe.analyze(
            model("toplevel a; a lambda=4;"), backend="prism", options=relframe.Options(timeout=2)
        )
    with pytest.raises(ProcessLookupError):
        os.kill(int(record.read_text()), 0)


@pytest.mark.parametrize(
    "said", ["Error: no such label", "", "Result: 1\nResult: 2", "Result: NaN"]
)
def test_a_log_without_one_number_for_each_property_is_an_error(said):
    with pytest.raises(relframe.CannotAnswer):
        _checkers.results_in(said, 1)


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
