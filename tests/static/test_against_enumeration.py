"""Every measure of random static trees, against a walk through all states in exact fractions."""

import contextlib
import itertools
import math
import random
from fractions import Fraction

import pytest

import relframe
from helpers import close
from relframe import Options, ir

CHANCES = (0.5, 0.1, 0.9, 0.3, 1e-3, 1e-9, 1e-14, 0.0, 1.0)


def random_tree(seed):
    draw = random.Random(seed)
    events = [
        ir.BasicEvent(f"e{index}", ir.Probability(draw.choice(CHANCES[: 5 + 2 * (seed % 3)])))
        for index in range(draw.randint(2, 8))
    ]
    events.append(ir.BasicEvent("house", ir.Probability(float(seed % 5 == 0)), house=True))
    kinds = ["and", "or"] * 3 + ["vote"] + ["not", "xor"] * (seed % 2)
    names = [event.name for event in events]
    unread, gates = list(names), []
    while len(unread) > 1 or not gates:
        kind = draw.choice(kinds)
        count = 1 if kind == "not" else draw.randint(2, 4)
        draw.shuffle(unread)
        inputs = [
            unread.pop() if unread and draw.random() < 0.6 else draw.choice(names)
            for _ in range(count)
        ]
        k = draw.randint(1, count) if kind == "vote" else None
        gates.append(ir.Gate(f"g{len(gates)}", kind, inputs, k=k))
        names.append(gates[-1].name)
        unread.append(gates[-1].name)
    return ir.FaultTree(top=gates[-1].name, gates=gates, events=events)


class Truth:
    def __init__(self, tree):
        self.chances = {e.name: Fraction(e.law.probability) for e in tree.events if not e.house}
        on = {e.name for e in tree.events if e.house and e.law.probability}
        self.states = [
            frozenset(state)
            for size in range(len(self.chances) + 1)
            for state in itertools.combinations(self.chances, size)
        ]
        self.failing = [state for state in self.states if self.fails(tree, on | state)]
        self.cut_sets = []
        for state in self.failing:
            if not any(each <= state for each in self.cut_sets):
                self.cut_sets.append(state)
        self.top = self.weight(self.failing)

    @staticmethod
    def fails(tree, down):
        for gate in tree.gates:
            count = sum(name in down for name in gate.inputs)
            needed = {"or": 1, "and": len(gate.inputs), "vote": gate.k}.get(gate.kind)
            if count >= needed if needed else count == (gate.kind == "xor"):
                down.add(gate.name)
        return tree.top in down

    def weight(self, states, **given):
        chances = self.chances | given
        return sum(
            math.prod(p if name in state else 1 - p for name, p in chances.items())
            for state in states
        )

    def importance(self, name):
        down, up = (self.weight(self.failing, **{name: value}) for value in (1, 0))
        if not self.top:
            return {"birnbaum": down - up}
        own = [each for each in self.cut_sets if name in each]
        covered = [state for state in self.states if any(each <= state for each in own)]
        return {
            "birnbaum": down - up,
            "criticality": (down - up) * self.chances[name] / self.top,
            "diagnostic": down * self.chances[name] / self.top,
            "fussell_vesely": self.weight(covered) / self.top,
            "raw": down / self.top,
            "rrw": self.top / up if up else math.inf,
        }


@pytest.mark.parametrize("block", range(10))
def test_probability_and_cut_sets(block):
    for seed in range(40 * block, 40 * block + 40):
        tree = random_tree(seed)
        truth = Truth(tree)
        assert relframe.analyze(tree).value == close(float(truth.top)), seed
        (count,) = relframe.analyze(tree, "cut_set_count").results
        orders = [str(len(each)) for each in truth.cut_sets]
        assert count.value == len(orders), seed
        assert count.details["by_order"] == {order: orders.count(order) for order in orders}, seed
        chances = {s: float(math.prod(truth.chances[name] for name in s)) for s in truth.cut_sets}
        for options in (Options(limit=3), Options(limit=99), Options(cutoff=0.03)):
            listed = relframe.analyze(tree, "cut_sets", options=options).results
            listed = [each for each in listed if each.subject is not None]
            best = sorted((p for p in chances.values() if p >= (options.cutoff or 0)), reverse=True)
            assert [each.value for each in listed] == close(best[: options.limit]), seed
            for each in listed:
                assert each.value == close(chances[frozenset(each.details["events"])]), seed


def test_bounds_without_room_for_a_diagram():
    bounded = 0
    for seed in range(300):
        tree = random_tree(seed)
        options = Options(memory=(1, 8, 15)[seed % 7 % 3] * 1e-4)
        with contextlib.suppress(relframe.OutOfBudget):
            (result,) = relframe.analyze(tree, backend="bdd", options=options).results
            if result.guarantee == "bounds":
                bounded += 1
                assert result.lower <= Truth(tree).top <= result.upper, seed
    assert bounded > 50


@pytest.mark.parametrize("block", range(5))
def test_importance(block):
    exact = total = 0
    for seed in range(30 * block, 30 * block + 30):
        tree = random_tree(seed)
        truth = Truth(tree)
        expected = {name: truth.importance(name) for name in truth.chances}
        results = relframe.analyze(tree, "importance").results
        assert {result.subject for result in results} == set(expected)
        for result in results:
            value = float(expected[result.subject][result.measure])
            total += 1
            if result.guarantee == "exact":
                exact += 1
                assert result.value == close(value), (seed, result)
            else:
                assert result.lower <= value <= result.upper, (seed, result)
    assert exact > 0.9 * total


@pytest.mark.parametrize("kind", ["and", "or"])
def test_a_gate_that_a_house_event_cuts_off_leaves_the_rest_alone(kind):
    gates = [
        ir.Gate("kept", kind, ["a", "b"]),
        ir.Gate("cut off", "or", ["a", "kept"]),
        ir.Gate("switch", "or", ["cut off", "house"]),
        ir.Gate("top", "and", ["kept", "switch"]),
    ]
    events = [ir.BasicEvent(name, ir.Probability(0.1)) for name in "ab"]
    events.append(ir.BasicEvent("house", ir.Probability(1.0), house=True))
    tree = ir.FaultTree(top="top", gates=gates, events=events)
    assert relframe.analyze(tree, backend="bdd").value == close(0.01 if kind == "and" else 0.19)
