"""Each kind of toss keeps the digits of its unlikely side."""

import math

import pytest

from helpers import model
from oracles import assert_right, results

DOWN = -math.expm1(-1)
FIRST = 'gates.t = { type = "por", inputs = ["a", "b"] }\nevents.a = { rate = 1 }\n'
# Each with its measure, and its answer if the unlikely side has the chance q.
CASES = {
    "probability": (FIRST + 'events.b = { probability = "1 - q" }', None, lambda q: q * DOWN),
    "probability and susceptibility": (
        'gates.t = { type = "or", inputs = ["a", "b"] }\nevents.b = { rate = "q" }\n'
        'events.a = { probability = "1 - q", susceptibility = "1 - 2 * q" }',
        "mttf",
        lambda q: 3 - 2 * q,
    ),
    "dependency": (
        FIRST + "events.b = { rate = 0 }\nevents.c = { probability = 1 }\n"
        'dependencies = [{ trigger = "c", targets = ["b"], probability = "1 - q" }]',
        None,
        lambda q: q * DOWN,
    ),
    "masking": (
        'gates.t = { type = "or", inputs = ["g", "b"] }\nevents.b = { rate = "q" }\n'
        'gates.g = { type = "or", inputs = ["a"], masking = "q" }\nevents.a = { rate = 1 }',
        "mttf",
        lambda q: 1 + (1 - q) / (1 + q),
    ),
    "susceptibility": (
        'gates.t = { type = "or", inputs = ["a", "b"] }\nevents.b = { rate = "q" }\n'
        'events.a = { rate = 1, susceptibility = "1 - q" }',
        "mttf",
        lambda q: 1 + (1 - q) / (1 + q),
    ),
    "demand failure": (
        'gates.t = { type = "spare", inputs = ["a", "b"], demand_failure = "1 - q" }\n'
        'events.a = { rate = 1 }\nevents.b = { rate = "q", dormancy = 0 }',
        "mttf",
        lambda q: 2,
    ),
    "coverage": (
        'gates.t = { type = "spare", inputs = ["a", "b"] }\n'
        'events.a = { rate = 1, coverage = "q" }\nevents.b = { rate = "q", dormancy = 0 }',
        "mttf",
        lambda q: 2,
    ),
}


@pytest.mark.parametrize("backend", ["markov", "storm"])
@pytest.mark.parametrize("q", [1e-12, 1e-20])
@pytest.mark.parametrize("name", CASES)
def test_the_unlikely_side_keeps_its_digits(name, q, backend):
    text, measure, answer = CASES[name]
    tree = model(f'format = 1\ntop = "t"\nparameters.q = {q}\n{text}')
    (result,) = results(tree, measure, None if measure else 1, backend)
    assert_right(result, answer(q))
