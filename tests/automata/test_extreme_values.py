"""Extreme values in a run give a number or a located error. `scripts/sanitize` looks deeper."""

import math

import pytest

import relframe
from networks import ask, edge, network, place, template

SHARED = (
    "double huge = 1e300, tiny = 1e-320, out; int32_t low = INT32_MIN, top = INT32_MAX, one = 1;"
)


def outcome(expression):
    step = edge("A", "B", do=f"out = {expression}")
    subject = network(template("P", place("A", "urgent"), place("B"), step), shared=SHARED)
    return ask(subject, "E[<=1](max: P.B ? out : -DBL_MAX)", runs=2).value


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("low % -one", 0),
        ("low >> 31 * one", -1),
        ("-one << 31", -(2**31)),
        ("low & top", 0),
        ("ldexp(1.0, low)", 0),
        ("ldexp(1.0, -huge)", 0),
        ("ilogb(tiny)", math.frexp(1e-320)[1] - 1),
        ("random_poisson(tiny)", 0),
        ("random_gamma(huge, 1.0) / huge", 1),
    ],
)
def test_values_at_the_ends_of_their_ranges(expression, expected):
    assert outcome(expression) == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    "expression",
    [
        *("fint(huge)", "fint(huge * huge)", "one << 32 * one", "one << -one", "one >> top"),
        *("top * top", "top ** top", "random_poisson(-huge)", "sqrt(-huge)"),
        *(
            "random_poisson(huge)",
            "random_gamma(huge * huge, 1.0)",
            "random_beta(1.0, huge * huge)",
        ),
        "ldexp(1.0, huge * huge - huge * huge)",
    ],
)
def test_what_has_no_value_stops_the_run(expression):
    with pytest.raises(relframe.ModelError, match=r"xml:\d+: template P, update"):
        outcome(expression)
