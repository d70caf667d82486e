"""Parts that fail and are repaired on their own are down MTTR / (MTTF + MTTR), with any laws."""

import math

import mpmath
import pytest

import relframe
from oracles import assert_right, results, tree_of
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

STEADY = "steady_unavailability"
MEANS = [
    (Exponential(1e-7), 1e7),
    (Erlang(0.5, 7), 14),
    (Weibull(0.5, 30), 60),
    (LogNormal(1, 2), math.exp(3)),
    (Normal(0, 3), 3 * math.sqrt(2 / math.pi)),
    (Normal(2, 2), 2 + 2 * mpmath.npdf(1) / mpmath.ncdf(1)),
    (Uniform(2, 8), 5),
    (Fixed(1e-9), 1e-9),
    (Mixture([(0.99995, Exponential(1)), (5e-5, Exponential(5e-5))]), 1.99995),
]
WORN = Weibull(0.5, 30), {"repair": Fixed(20)}
CLOCKWORK = Fixed(3), {"repair": Fixed(1)}


@pytest.mark.parametrize(("life", "up"), MEANS, ids=repr)
@pytest.mark.parametrize(("repair", "down"), MEANS[1::2], ids=repr)
def test_a_part_and_its_complement(life, up, repair, down):
    part = life, {"repair": repair}
    both = tree_of(Gate("top", "and", ["a", "b"]), a=part, b=WORN)
    assert_right(*results(both, STEADY, backend="bdd"), down / (up + down) / 4)
    working = tree_of(Gate("top", "not", ["a"]), a=part)
    assert_right(*results(working, STEADY, backend="auto"), up / (up + down))


@pytest.mark.parametrize(
    ("law", "options", "expected"),
    [
        (WORN[0], WORN[1] | {"susceptibility": 0.1}, 0.025),
        (ir.Probability(0.3), WORN[1], 0),
        (Fixed(0), WORN[1], 1),
        (Mixture([(0.9, Fixed(5)), (0.1, Exponential(0))]), WORN[1], 0),
        (WORN[0], {"repair": Mixture([(0.9, Fixed(5)), (0.1, Exponential(0))])}, 1),
        (
            Mixture([(0.5, Fixed(5)), (0.5, Exponential(0))]),
            {"repair": Mixture([(0.5, Fixed(5)), (0.5, Exponential(0))])},
            1 / 3,
        ),
    ],
)
def test_lives_and_repairs_that_may_never_end(law, options, expected):
    assert_right(*results(tree_of(a=(law, options)), STEADY), expected)


def test_beside_a_dynamic_module():
    cold = Exponential(1), {"repair": Exponential(3), "dormancy": 0.0}
    gates = Gate("top", "and", ["a", "pair"]), Gate("pair", "spare", ["x", "y"])
    # With none, one and both down, the weights are 1, 1/3 and 1/18.
    assert_right(*results(tree_of(*gates, a=WORN, x=cold, y=cold), STEADY), 1 / 25 / 4)


def test_with_imperfect_coverage():
    tree = tree_of(Gate("top", "and", ["a", "b"]), a=(WORN[0], WORN[1] | {"coverage": 0.9}), b=WORN)
    assert_right(*results(tree, STEADY), (0.1 + 0.9 / 4) / 4)


def test_one_fixed_cycle_has_a_mean_but_no_limit():
    tree = tree_of(Gate("top", "and", ["a", "b"]), a=CLOCKWORK, b=WORN)
    assert_right(*results(tree, STEADY), 1 / 16)
    assert_right(*results(tree_of(a=WORN), "unavailability", math.inf), 1 / 4)
    with pytest.raises(relframe.Unsupported):
        results(tree, "unavailability", math.inf)


@pytest.mark.parametrize(
    "tree",
    [
        # These stay in step, so both are down a quarter of the time, and not a sixteenth.
        tree_of(Gate("top", "and", ["a", "b"]), a=CLOCKWORK, b=CLOCKWORK),
        tree_of(Gate("top", "pand", ["a", "b"]), a=WORN, b=WORN),
        tree_of(Gate("top", "spare", ["a", "b"]), a=WORN, b=(WORN[0], WORN[1] | {"dormancy": 0.5})),
        tree_of(a=WORN, b=Exponential(1), dependencies=[ir.Dependency("b", ["a"])]),
        tree_of(
            a=(Exponential(1), {"repair": Exponential(1)}),
            b=WORN,
            dependencies=[ir.Dependency("b", ["a"])],
        ),
    ],
)
def test_the_means_do_not_settle_parts_that_act_on_each_other(tree):
    with pytest.raises(relframe.Unsupported):
        results(tree, STEADY)
