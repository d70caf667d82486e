"""Large trees with closed forms, and what happens past the budget."""

import math
import random

import pytest

import relframe
from helpers import close
from relframe import Options, ir


def events(names, probability):
    return [ir.BasicEvent(name, ir.Probability(probability)) for name in names]


def vote(k, count, probability):
    names = [f"e{index}" for index in range(count)]
    top = ir.Gate("top", "vote", names, k=k)
    return ir.FaultTree(top="top", gates=[top], events=events(names, probability))


def test_a_vote_of_30_in_60():
    tree = vote(30, 60, 0.5)
    value = relframe.analyze(tree).value
    assert round(value, 6) == 0.551289
    assert value == close(sum(math.comb(60, j) for j in range(30, 61)) / 2**60)
    assert relframe.analyze(tree, "cut_set_count").value == math.comb(60, 30)
    assert len(relframe.analyze(tree, "cut_sets").results) == 20


def test_a_count_beyond_64_bits_is_exact():
    (result,) = relframe.analyze(vote(50, 100, 0.1), "cut_set_count").results
    assert result.value == math.comb(100, 50)
    assert result.to_dict()["by_order"] == {"50": math.comb(100, 50)}


def test_a_chain_10_000_gates_deep():
    depth, expected = 10_000, 0.5
    gates = []
    for index in range(1, depth + 1):
        below = f"g{index - 1}" if index > 1 else "e0"
        gates.append(ir.Gate(f"g{index}", "and" if index % 2 else "or", [below, f"e{index}"]))
        expected = expected / 2 + (0 if index % 2 else 0.5)
    names = [f"e{index}" for index in range(depth + 1)]
    tree = ir.FaultTree(top=f"g{depth}", gates=gates, events=events(names, 0.5))
    results = relframe.analyze(tree, ["probability", "cut_set_count"]).results
    assert [each.value for each in results] == [close(expected), depth // 2 + 1]


def test_a_diagram_20_000_levels_deep():
    # Neighbours in a row: nothing is a module, and nothing simplifies away.
    count, p = 20_000, 1e-3
    names = [f"e{index}" for index in range(count)]
    pairs = [ir.Gate(f"g{i}", "and", names[i : i + 2]) for i in range(count - 1)]
    top = ir.Gate("top", "or", [each.name for each in pairs])
    tree = ir.FaultTree(top="top", gates=[top, *pairs], events=events(names, p))
    up, down, failed = 1.0, 0.0, 0.0
    for _ in names:
        up, down, failed = (up + down) * (1 - p), up * p, failed + down * p
    results = relframe.analyze(tree, ["probability", "cut_set_count"]).results
    assert [each.value for each in results] == [close(failed), count - 1]


def tangle(seed, count, negation=False):
    """Random triples of events, for which no variable order is good."""
    draw = random.Random(seed)
    names = [f"e{index}" for index in range(count)]
    gates = [ir.Gate(f"t{i}", "and", draw.sample(names, 3)) for i in range(2 * count)]
    gates += [
        ir.Gate(side, "or", [each.name for each in gates[index::2]])
        for index, side in enumerate(("left", "right"))
    ]
    gates.append(ir.Gate("top", "xor" if negation else "and", ["left", "right"]))
    return ir.FaultTree(top="top", gates=gates, events=events(names, 0.05))


@pytest.mark.parametrize("negation", [False, True])
@pytest.mark.parametrize("seed", range(2))
def test_bounds_enclose_the_exact_answer(seed, negation):
    tree = tangle(seed, 44, negation)
    exact = relframe.analyze(tree).value
    analysis = relframe.analyze(tree, backend="bdd", options=Options(memory=2))
    (result,) = analysis.results
    assert result.guarantee == "bounds"
    assert exact / 2 < result.lower <= exact <= result.upper < 2 * exact
    assert any("certain bounds" in warning for warning in analysis.warnings)


def test_past_the_budget_cut_sets_are_refused():
    with pytest.raises(relframe.OutOfBudget, match="raise --memory"):
        relframe.analyze(tangle(0, 200), "cut_set_count", options=Options(memory=5))
    with pytest.raises(relframe.OutOfBudget, match="raise --timeout"):
        relframe.analyze(tangle(0, 200), "cut_set_count", options=Options(timeout=0.2))


def test_auto_does_not_hand_a_hard_static_tree_to_a_state_space_engine():
    analysis = relframe.analyze(tangle(0, 200), options=Options(memory=1, timeout=3, seed=1))
    tried = {attempt.backend for attempt in analysis.attempts if attempt.seconds}
    assert "bdd" in tried
    assert tried <= {"bdd", "smc"}


def test_a_probability_too_small_for_a_float_is_not_zero():
    (result,) = relframe.analyze(vote(40, 41, 1e-10)).results
    assert (result.guarantee, result.lower) == ("bounds", 0)
    assert 0 < result.upper < 1e-280
