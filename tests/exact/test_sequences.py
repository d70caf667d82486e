"""The shortest failure sequences."""

from math import exp

import pytest

import relframe
from helpers import close, model

F = 1 - exp(-1)
UNIT = "A lambda=1; B lambda=1; C lambda=1;"


def sequences(text, **options):
    analysis = relframe.analyze(
        model(text), "failure_sequences", time=1, options=relframe.Options(**options)
    )
    return {result.subject: result.value for result in analysis.results}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (f"toplevel T; T or P C; P pand A B; {UNIT}", {"C": F, "A, then B": F**2 / 2}),
        (f"toplevel T; T hsp A B; {UNIT}", {"A, then B": F**2 / 2, "B, then A": F**2 / 2}),
        (f"toplevel T; T csp A B; {UNIT}", {"A, then B": 1 - 2 * exp(-1)}),
        (f"toplevel T; T pand A B; D pdep=0.3 A B; {UNIT}", {"A": 0.3 * F}),
        ("toplevel T; T pand A B; A prob=0.5; B lambda=1;", {"A, then B": 0.5 * F}),
        ("toplevel T; T csp A B; A lambda=1 cov=0.9; B lambda=1;", {"A": 0.1 * F}),
        (f"toplevel T; T and A B; M mutex A B; {UNIT}", {None: 0}),
    ],
)
def test_small_trees(text, expected):
    assert sequences(text) == close(expected)


def test_a_long_sequence_is_found_among_many_events():
    names = [f"A{n}" for n in range(14)]
    text = f"toplevel T; T csp {' '.join(names)};" + "".join(f"{name} lambda=1;" for name in names)
    assert list(sequences(text)) == [", then ".join(names)]


def test_the_shortest_come_first_and_then_the_likeliest():
    text = "toplevel T; T or P Q C; P pand A B; Q pand B D; A lambda=1; B lambda=1;"
    text += "C lambda=1e-9; D lambda=2;"
    assert list(sequences(text, limit=2)) == ["C", "B, then D"]


def test_repair_is_declined():
    with pytest.raises(relframe.Unsupported, match="repair"):
        sequences("toplevel T; T pand A B; A lambda=1 repair=1; B lambda=1;")
