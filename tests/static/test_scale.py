"""Large trees with closed forms, and what happens past the budget."""

import itertools
import math
import random

import pytest
from scipy.stats import binom

import relframe
from helpers import close, model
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


def test_the_importance_of_every_event_of_a_wide_vote():
    count, p = 3000, 1e-4
    results = relframe.analyze(vote(3, count, p), "fussell_vesely", options=Options(timeout=20))
    expected = p * binom.sf(1, count - 1, p) / binom.sf(2, count, p)
    assert [each.value for each in results.results] == close([expected] * count)


def test_a_balanced_tree_of_thousands_of_modules():
    names = leaves = [f"e{index}" for index in range(2**12)]
    gates, chance, count = [], 0.4, 1
    for kind in ("or", "and") * 6:
        pairs = zip(names[::2], names[1::2], strict=True)
        layer = [ir.Gate(f"g{len(gates) + i}", kind, pair) for i, pair in enumerate(pairs)]
        gates, names = gates + layer, [gate.name for gate in layer]
        chance, count = (
            (chance**2, count**2) if kind == "and" else (chance * (2 - chance), 2 * count)
        )
    tree = ir.FaultTree(top=names[0], gates=gates, events=events(leaves, 0.4))
    results = relframe.analyze(tree, ["probability", "cut_set_count"]).results
    assert [each.value for each in results] == [close(chance), count]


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


def test_a_diagram_10_000_levels_deep():
    # Neighbours in a row: nothing is a module, and nothing simplifies away.
    count, p = 10_000, 1e-3
    names = [f"e{index}" for index in range(count)]
    pairs = [ir.Gate(f"g{i}", "and", names[i : i + 2]) for i in range(count - 1)]
    top = ir.Gate("top", "or", [each.name for each in pairs])
    tree = ir.FaultTree(top="top", gates=[top, *pairs], events=events(names, p))
    up, down, failed = 1.0, 0.0, 0.0
    for _ in names:
        up, down, failed = (up + down) * (1 - p), up * p, failed + down * p
    results = relframe.analyze(tree, ["probability", "cut_set_count"]).results
    assert [each.value for each in results] == [close(failed), count - 1]


@pytest.mark.parametrize("kind", ["or", "and"])
def test_thousands_of_trains_on_a_few_supplies(kind):
    # Each train has events of its own and two shared ones. The tree with AND is the dual.
    count, p, other = 3000, 1e-2, {"or": "and", "and": "or"}[kind]
    gates = [ir.Gate(f"fed{i}", kind, [f"s{i % 3}", f"b{i}"]) for i in range(count)]
    gates += [ir.Gate(f"t{i}", other, [f"fed{i}", f"e{i}", f"u{i % 2}"]) for i in range(count)]
    gates.append(ir.Gate("top", kind, [f"t{i}" for i in range(count)]))
    names = {name: None for gate in gates for name in gate.inputs if name[0] in "sbeu"}
    tree = ir.FaultTree(top="top", gates=gates, events=events(names, p if kind == "or" else 1 - p))
    spared = 0.0
    for state in itertools.product((0, 1), repeat=5):
        trains = (1 - state[3 + i % 2] * p * (state[i % 3] or p) for i in range(6))
        spared += math.prod(p if x else 1 - p for x in state) * math.prod(trains) ** (count // 6)
    assert relframe.analyze(tree).value == close(1 - spared if kind == "or" else spared)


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


def bounded(tree, **budget):
    analysis = relframe.analyze(tree, backend="bdd", options=Options(**budget))
    (result,) = analysis.results
    assert result.guarantee == "bounds"
    assert any("certain bounds" in warning for warning in analysis.warnings)
    return result


@pytest.mark.parametrize("negation", [False, True])
@pytest.mark.parametrize("seed", range(2))
def test_bounds_enclose_the_exact_answer_and_narrow_with_the_budget(seed, negation):
    tree = tangle(seed, 30, negation)
    exact = relframe.analyze(tree).value
    coarse, fine = (bounded(tree, memory=memory) for memory in (0.1, 1))
    assert coarse.lower < fine.lower <= exact <= fine.upper <= coarse.upper
    assert fine.lower > exact / 3
    # The top needs one of 30 triples, or with negation one of 60.
    assert coarse.upper < 1.001 * (60 if negation else 30) * 0.05**3


def test_a_large_tree_gets_bounds_in_very_little_time():
    result = bounded(tangle(0, 500, negation=True), timeout=1)
    assert 0 <= result.lower < result.upper < 1.001 * 1000 * 0.05**3


def test_past_the_budget_cut_sets_are_refused():
    with pytest.raises(relframe.OutOfBudget, match="raise --memory"):
        relframe.analyze(tangle(0, 200), "cut_set_count", options=Options(memory=5))
    with pytest.raises(relframe.OutOfBudget, match="raise --timeout"):
        relframe.analyze(tangle(0, 200), "cut_set_count", options=Options(timeout=0.2))


def test_auto_does_not_hand_a_hard_static_tree_to_a_state_space_engine():
    analysis = relframe.analyze(tangle(0, 200), options=Options(memory=1, timeout=1, seed=1))
    tried = {attempt.backend for attempt in analysis.attempts if attempt.seconds}
    assert "bdd" in tried
    assert tried <= {"bdd", "smc"}


def test_a_probability_too_small_for_a_float_is_not_zero():
    (result,) = relframe.analyze(vote(40, 41, 1e-10)).results
    assert (result.guarantee, result.lower) == ("bounds", 0)
    assert 0 < result.upper < 1e-280


@pytest.mark.parametrize(
    ("gates", "measure"),
    [
        *itertools.product(
            ("G csp A B;", "G pand A B;"), ("probability", "unreliability", "cut_sets")
        ),
        ("G and A B; S seq A B;", "cut_sets"),
    ],
)
def test_a_refusal_names_the_dynamic_gate(gates, measure):
    rates = "".join(f"{name} lambda=1;" for name in "ABCX")
    tree = model(f"toplevel T; D fdep X A C; T or C G; {gates} {rates}")
    with pytest.raises(relframe.Unsupported, match="'S' dep" if "seq" in gates else "'G' dep"):
        relframe.analyze(tree, measure, time=1, backend="bdd")
