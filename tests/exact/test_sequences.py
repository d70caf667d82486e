"""The shortest failure sequences."""

import random
from itertools import combinations, permutations
from math import exp, factorial, inf

import pytest

import relframe
from helpers import close, model
from relframe import ir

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
        ("toplevel T; T pand A B; A prob=0.5; B lambda=1;", {"A, then B": 0.5 * F}),
        (
            "toplevel T; T csp A B; A lambda=1 cov=0.9; B lambda=1;",
            {"A": 0.1 * F, "A, then B": 1 - 2 * exp(-1)},
        ),
        (
            "toplevel T; T and A B; A lambda=1 cov=0.9; B lambda=1;",
            {"A": 0.1 * F, "A, then B": F**2 / 2, "B, then A": F**2 / 2},
        ),
        (
            """format = 1
            top = "T"
            gates.T = { type = "or", inputs = ["G", "H"] }
            gates.G = { type = "and", inputs = ["A", "on"] }
            gates.H = { type = "pand", inputs = ["B", "A"] }
            events = { A = { rate = 1 }, B = { rate = 1 }, on = { house = true } }""",
            {"A": F},
        ),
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


def random_tree(seed):
    draw = random.Random(seed)
    events, gates = list("ABCDE"), []
    names = list(events)
    for index in range(4):
        kind = draw.choice(("and", "or", "vote", "pand", "por"))
        inputs = draw.sample(names, 3 if kind == "vote" else 2)
        if gates and gates[-1].name not in inputs:
            inputs[draw.randrange(2)] = gates[-1].name
        exclusive = kind in ("pand", "por") and draw.random() < 0.3
        k = 2 if kind == "vote" else None
        gates.append(ir.Gate(f"G{index}", kind, inputs, k=k, exclusive=exclusive))
        names.append(gates[-1].name)
    events = [ir.BasicEvent(name, ir.Exponential(1.0)) for name in events]
    return ir.FaultTree(top="G3", gates=gates, events=events)


def fails(tree, order):
    """Whether the top occurs if these events fail in this order, and no others."""
    when = dict.fromkeys(tree.elements, inf) | {name: step for step, name in enumerate(order)}
    for gate in tree.gates:
        times = [when[name] for name in gate.inputs]
        in_order = times[0] < times[1] if gate.exclusive else times[0] <= times[1]
        when[gate.name] = {
            "and": max(times),
            "or": min(times),
            "vote": sorted(times)[1],
            "pand": times[1] if in_order else inf,
            "por": times[0] if in_order else inf,
        }[gate.kind]
    return when[tree.top] < inf


@pytest.mark.parametrize("seed", range(40))
def test_random_trees_against_every_order_of_failures(seed):
    tree, minimal = random_tree(seed), set()
    for length in range(1, 6):
        for order in permutations("ABCDE", length):
            within = (each for size in range(length) for each in combinations(order, size))
            if minimal.isdisjoint(within) and fails(tree, order):
                minimal.add(order)
    options = relframe.Options(limit=400)
    results = relframe.analyze(tree, "failure_sequences", time=1, options=options).results
    found = {tuple(each.details["events"]): each.value for each in results if each.subject}
    assert found == close({order: F ** len(order) / factorial(len(order)) for order in minimal})


def test_a_dependency_that_may_not_act_hides_no_sequence():
    tree = model(f"toplevel T; T pand A B; D pdep=0.3 A B; {UNIT}")
    short, long = relframe.analyze(tree, "failure_sequences", time=1).results
    assert (short.subject, short.value) == ("A", close(0.3 * F))
    by_itself, forced = 0.7 * F**2 / 2, 0.3 * (1 - exp(-2)) / 2
    assert (long.subject, long.lower) == ("A, then B", close(by_itself))
    assert long.upper == close(by_itself + forced)


def test_it_tells_when_one_chance_hides_another():
    events = "A lambda=1 cov=0.999; B lambda=1; C lambda=0;"
    tree = model(f"toplevel T; T and A B C; D pdep=0.9 B C; {events}")
    analysis = relframe.analyze(tree, "failure_sequences", time=1)
    assert [result.subject for result in analysis.results] == ["A", "A, then B"]
    assert any("may be likelier" in warning for warning in analysis.warnings)


RARE_AND_SHORT = "toplevel T; T or A P; P pand B C; A lambda=1e-9; B lambda=1; C lambda=1;"


def test_a_sequence_under_the_cutoff_takes_no_place_in_the_list():
    assert sequences(RARE_AND_SHORT, cutoff=1e-3, limit=1) == close({"B, then C": F**2 / 2})


def test_a_cutoff_that_no_sequence_reaches_is_no_exact_zero():
    options = relframe.Options(cutoff=0.5)
    tree = model(RARE_AND_SHORT)
    (result,) = relframe.analyze(tree, "failure_sequences", time=1, options=options).results
    assert (result.guarantee, result.lower, result.upper) == ("bounds", 0, 0.5)
