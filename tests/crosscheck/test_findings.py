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
