"""Choosing backends, falling back, and cross-validation, with backends that misbehave."""

import math

import pytest

import relframe
from helpers import close, model
from relframe import Guarantee, Result
from relframe.plugin import Backend, Offer, hookimpl

TINY = "toplevel A; A prob=1e-12;"


class Scripted(Backend):
    measures = frozenset(("unavailability",))

    def __init__(self, name, answer, rank=1):
        self.name, self.answer, self.rank = name, answer, rank

    @hookimpl
    def relframe_backends(self):
        return [self]

    def assess(self, model, question, context):
        return Offer(self.rank, "it is scripted")

    def solve(self, model, question, context):
        if isinstance(self.answer, Exception):
            raise self.answer
        guarantee, lower, upper = self.answer
        value = lower if lower == upper else None
        return [
            Result(
                measure=question.measure,
                time=time,
                guarantee=guarantee,
                value=value,
                lower=lower,
                upper=upper,
            )
            for time in question.times
        ]


def exact(value):
    return Guarantee.EXACT, value, value


def analyze(*backends, backend="auto", text=TINY, installed=True):
    return relframe.analyze(
        model(text), backend=backend, plugins=relframe.Registry(backends, installed=installed)
    )


@pytest.mark.parametrize(
    ("answer", "verdict"),
    [
        (exact(1e-12 * (1 + 1e-10)), "agree"),
        (exact(1e-12 * (1 + 1e-8)), "disagree"),
        (exact(2e-12), "disagree"),
        (exact(0.0), "disagree"),
        ((Guarantee.BOUNDS, 0.9e-12, 1.1e-12), "agree"),
        ((Guarantee.BOUNDS, 1.01e-12, 1.1e-12), "disagree"),
        ((Guarantee.CONFIDENCE, 0.0, 1e-3), "inconclusive"),
        ((Guarantee.RANGE, 0.9e-12, 1.1e-12), "disagree"),
    ],
)
def test_results_are_compared_by_their_own_bounds(answer, verdict):
    assert analyze(Scripted("other", answer), backend=["bdd", "other"]).agreement == verdict


def test_a_disagreement_has_no_value():
    with pytest.raises(relframe.UsageError, match="disagree"):
        _ = analyze(Scripted("other", exact(2e-12)), backend=["bdd", "other"]).value


@pytest.mark.parametrize(
    ("answer", "outcome"),
    [
        (relframe.Unsupported("not today"), "declined"),
        (relframe.OutOfBudget("too big"), "out of budget"),
        (ZeroDivisionError("oops"), "failed"),
        (exact(math.nan), "failed"),
        (exact(1.5), "failed"),
    ],
)
def test_auto_tries_the_next_backend_and_says_why(answer, outcome):
    analysis = analyze(Scripted("first", answer))
    assert analysis.value == close(1e-12)
    tried = [(each.backend, each.outcome) for each in analysis.attempts if each.seconds]
    assert tried == [("first", outcome), ("bdd", "answered")]


def test_loose_bounds_are_kept_only_if_nothing_does_better():
    loose = Scripted("loose", (Guarantee.BOUNDS, 0.0, 0.5))
    assert analyze(loose).results[0].backend == "bdd"
    failing = Scripted("failing", relframe.OutOfBudget("too big"), rank=2)
    assert analyze(loose, failing, installed=False).results[0].upper == 0.5


def test_the_order_of_registration_decides_nothing():
    first, second = Scripted("a", exact(0.1)), Scripted("b", exact(0.2))
    assert analyze(first, second).value == analyze(second, first).value == 0.1


def test_a_backend_is_never_given_a_feature_that_it_does_not_list():
    with pytest.raises(relframe.Unsupported, match=r"model\.dft:2: .*priority gates \('T'\)"):
        analyze(
            Scripted("plain", exact(0.1)),
            backend="plain",
            text="toplevel T;\nT pand A; A prob=0.5;",
        )


def test_the_same_calculation_is_no_second_witness():
    analysis = analyze(backend=["bdd", "markov"])
    assert analysis.agreement == "unchecked"
    assert any("only repeat bdd" in warning for warning in analysis.warnings)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("T and G H; G wsp A B; H wsp A C;", "primary of both"),
        ("T csp G H; G or A C; H or B C;", "overlap"),
        ("T and G H C; G hsp P S; H hsp Q S; P or A C; Q or B C; S lambda=1;", "same step"),
    ],
)
def test_what_has_no_agreed_meaning_is_declined_for_all_backends(text, reason):
    tree = model(f"toplevel T; {text} A lambda=1 dorm=0; B lambda=1 dorm=0; C lambda=1 dorm=0;")
    with pytest.raises(relframe.Unsupported, match=reason):
        relframe.analyze(tree, time=1, backend="all")


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"backend": "strom", "time": 1}, "did you mean 'storm'"),
        ({"measure": "mtff"}, "did you mean 'mttf'"),
        ({"top": "Pmup", "time": 1}, "did you mean 'Pump'"),
        ({"measure": "unreliability"}, "needs a time"),
        ({"measure": "mttf", "time": 1}, "no meaning"),
        ({"time": -1}, "0 or more"),
        ({"time": math.nan}, "0 or more"),
        ({"backend": ["all", "bdd"]}, "cannot be combined"),
    ],
)
def test_a_wrong_request(keywords, message):
    with pytest.raises(relframe.UsageError, match=message):
        relframe.analyze(model("toplevel Pump; Pump lambda=1;"), **keywords)
