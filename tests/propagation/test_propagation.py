"""The propagation measures against the paper, closed forms and a listing of every run."""

import itertools
import math
import subprocess
import sys
from collections import Counter

import pytest

import relframe
from helpers import EXAMPLES, close, run
from random_prism_trees import propagation_tree
from relframe import ir
from relframe.ir import BasicEvent, FaultTree, Gate, Probability

MEASURES = ["propagation", "propagation_range", "involvement"]
ROUTES = pytest.mark.parametrize("backend", ["direct", "prism"])
# The paper's tables III and IV for X1 to X14, in ten-thousandths, which it cuts and does not round.
TABLE_III = {
    0.05: [361, 541, 868, 342, 21, 21, 685, 514, 722, 270, 451, 722, 722, 685],
    0.1: [324, 486, 749, 291, 18, 18, 583, 437, 648, 243, 405, 648, 648, 583],
}
TABLE_IV = {
    0.05: [361, 541, 902, 342, 41, 41, 685, 514, 722, 270, 451, 722, 722, 685],
    0.1: [324, 486, 810, 291, 34, 34, 583, 437, 648, 243, 405, 648, 648, 583],
}
A, B, C, D = 0.1, 0.2, 0.3, 0.05


def tree(*gates, **roles):
    used = {name for gate in gates for name in gate.inputs}
    chances = {"a": A, "b": B, "c": C, "d": D}
    events = [
        BasicEvent(name, Probability(p), role=roles.get(name, "basic"))
        for name, p in chances.items()
        if name in used
    ]
    return FaultTree(top=gates[0].name, gates=gates, events=events)


def answers(model, measure, backend="direct"):
    results = relframe.analyze(model, measure, backend=backend).results
    return {r.subject: (r.lower, r.upper) if r.guarantee == "range" else r.value for r in results}


@ROUTES
def test_the_papers_tables(backend):
    study = relframe.sweep(
        EXAMPLES / "solar-array.toml", {"masking": [0.05, 0.1]}, MEASURES, backend=backend
    )
    for variant in study.variants:
        found = {
            (r.measure, int(r.subject.split("_")[0][1:])): 1e4 * r.upper
            for r in variant.analysis.results
            if r.subject
        }
        masking = variant.parameters["masking"]
        for number in range(1, 15):
            fourth = "involvement" if number in (5, 6) else "propagation_range"
            assert abs(found["propagation", number] - TABLE_III[masking][number - 1]) < 1
            assert abs(found[fourth, number] - TABLE_IV[masking][number - 1]) < 1
        kept = 1 - masking
        assert found["propagation", 3] == close(1e3 * (kept**2 + 3 * kept**3) / 4)


def test_the_total_comes_first_and_then_the_main_cause():
    analysis = relframe.analyze(relframe.load(EXAMPLES / "solar-array.toml"), "propagation")
    total, *causes = analysis.results
    assert (total.subject, total.backend) == (None, "direct")
    assert total.value == close(sum(cause.value for cause in causes))
    assert [(r.subject.split("_")[0], r.to_dict()["rank"]) for r in causes[:5]] == [
        ("X3", 1),
        *[(name, 2) for name in ("X9", "X12", "X13")],
        ("X7", 5),
    ]


CLOSED_FORMS = {
    "and of three": (tree(Gate("t", "and", list("abc"), masking=0.5)), A * B * C / 2),
    "two of three": (tree(Gate("t", "vote", list("abc"), k=2)), A * (1 - (1 - B) * (1 - C))),
    "xor": (tree(Gate("t", "xor", list("abc"))), A * (1 - B) * (1 - C)),
    "pand, first": (tree(Gate("t", "pand", list("abc"))), A * B * C / 2),
    "pand, second": (tree(Gate("t", "pand", list("bac"))), 0),
    "pand after a condition": (tree(Gate("t", "pand", list("bac")), b="external"), A * B * C),
    "inhibit": (tree(Gate("t", "inhibit", list("ab")), b="conditioning"), A * B),
    "undeveloped": (tree(Gate("t", "or", list("ab")), a="undeveloped"), A),
    "an input that is a gate": (
        tree(Gate("t", "and", list("ag")), Gate("g", "or", list("bc"), masking=0.25)),
        A * (1 - (1 - B) * (1 - C)) * 0.75,
    ),
    "an asked pand": (
        tree(Gate("t", "and", list("ag")), Gate("g", "pand", list("bcd"))),
        A * B * C * D / 6,
    ),
    "not": (tree(Gate("t", "and", list("ag")), Gate("g", "not", "b")), A * (1 - B)),
    "two routes": (
        tree(Gate("t", "or", list("ag")), Gate("g", "and", list("ab"))),
        A * (1 + B) / 2,
    ),
}


@ROUTES
@pytest.mark.parametrize("case", CLOSED_FORMS)
def test_each_gate_in_closed_form(case, backend):
    model, expected = CLOSED_FORMS[case]
    assert answers(model, "propagation", backend)["a"] == close(expected)


def replies(model, name):
    """For each way that asking can go: whether it holds, and which events did."""
    element = model.elements[name]
    if isinstance(element, BasicEvent):
        p = element.law.probability
        return {(True, frozenset([name])): p, (False, frozenset()): 1 - p}
    found = Counter()
    for held, seen, weight in jointly(model, element.inputs):
        kind, size = element.kind, len(element.inputs)
        holds = {"or": held > 0, "xor": held == 1, "not": held == 0}.get(
            kind, held >= (element.k or size)
        )
        chance = holds * (1 - element.masking) / math.factorial(len(ordered(model, element)))
        found[True, seen] += weight * chance
        found[False, seen] += weight * (1 - chance)
    return found


def jointly(model, names):
    for case in itertools.product(*(replies(model, name).items() for name in names)):
        seen = frozenset().union(*(seen for (_, seen), _ in case))
        yield sum(holds for (holds, _), _ in case), seen, math.prod(p for _, p in case)


def is_fault(element):
    return getattr(element, "role", "basic") in ("basic", "undeveloped")


def ordered(model, gate):
    places = [i for i, name in enumerate(gate.inputs) if is_fault(model.elements[name])]
    return places if gate.kind == "pand" else []


def routes(model, name):
    """Each route to the top: its chance in the DTMC, and what a fault that passes may see."""
    if name == model.top:
        yield 1.0, {frozenset(): 1.0}
    for gate in model.parents[name]:
        place = gate.inputs.index(name)
        others = gate.inputs[:place] + gate.inputs[place + 1 :]
        here = Counter()
        for held, seen, weight in jointly(
            model, () if gate.kind == "or" or gate.k == 1 else others
        ):
            needed = gate.k - 1 if gate.k else len(others)
            passes = {"or": True, "xor": held == 0, "not": False}.get(gate.kind, held >= needed)
            if gate.kind == "pand":
                order = ordered(model, gate)
                passes = passes * (order[0] == place) / math.factorial(len(order) - 1)
            here[seen] += weight * passes * (1 - gate.masking)
        for share, beyond in routes(model, gate.name):
            both = Counter()
            for (seen, p), (later, q) in itertools.product(here.items(), beyond.items()):
                both[seen | later] += p * q
            yield share / len(model.parents[name]), both


def by_listing_runs(model):
    inside = [e for e in model.events if e.name in model.beneath([model.top])]
    found = Counter({("involvement", event.name): 0.0 for event in inside})
    for key in ("propagation", "involvement", "least", "most"):
        found[key, None] = 0.0
    for event in filter(is_fault, inside):
        p, ways = event.law.probability, list(routes(model, event.name))
        totals = [p * sum(runs.values()) for _, runs in ways]
        for subject in (event.name, None):
            found["least", subject] += min(totals)
            found["most", subject] += max(totals)
        for share, runs in ways:
            for seen, weight in runs.items():
                for subject in (event.name, None):
                    found["propagation", subject] += p * share * weight
                for subject in seen | {event.name, None}:
                    found["involvement", subject] += p * share * weight
    return found


@pytest.mark.parametrize(("backend", "count"), [("direct", 300), ("prism", 40)])
def test_random_trees_against_a_listing_of_every_run(backend, count):
    study = relframe.sweep(
        lambda point: propagation_tree(int(point["seed"])),
        {"seed": range(count)},
        MEASURES,
        backend=backend,
    )
    for seed, variant in enumerate(study.variants):
        found = {}
        for result in variant.analysis.results:
            if result.measure == "propagation_range":
                found["least", result.subject] = result.lower
                found["most", result.subject] = result.upper
            else:
                found[result.measure, result.subject] = result.value
        assert found == close(dict(by_listing_runs(propagation_tree(seed)))), seed


@ROUTES
def test_tiny_answers_keep_their_digits(backend):
    events = [BasicEvent(name, Probability(1e-30)) for name in "abcd"]
    gates = [Gate("t", "and", list("abg")), Gate("g", "or", list("cd"))]
    found = relframe.analyze(
        FaultTree(top="t", gates=gates, events=events), MEASURES, backend=backend
    )
    assert [r.lower for r in found.results if r.subject == "a"] == close([2e-90, 2e-90, 6e-90])


def test_a_tree_ten_thousand_gates_deep():
    size = 10_000
    gates = [Gate(f"g{i}", "or", [f"e{i}", f"g{i + 1}"], masking=1e-4) for i in range(size - 1)]
    gates.append(Gate(f"g{size - 1}", "or", [f"e{size - 1}"], masking=1e-4))
    events = [BasicEvent(f"e{i}", Probability(1e-5)) for i in range(size)]
    found = answers(FaultTree(top="g0", gates=gates, events=events), "propagation")
    assert found[f"e{size - 1}"] == close(1e-5 * (1 - 1e-4) ** size)


def test_a_sum_above_one_is_declined_with_the_sum(tmp_path):
    path = tmp_path / "sum.toml"
    path.write_text(
        'format = 1\ntop = "t"\n[gates]\nt = { type = "or", inputs = ["a", "b"] }\n'
        "[events]\na = { probability = 0.7 }\nb = { probability = 0.6 }\n"
    )
    done = run("analyze", path, "--measure", "propagation")
    assert done.returncode == 3
    assert "sum.toml:2: the starting probabilities add up to 1.3" in done.stderr


@ROUTES
def test_the_sum_may_be_one_and_leaves_out_what_cannot_start(backend):
    events = [BasicEvent(f"e{i}", Probability(1 / 11)) for i in range(11)]
    gates = [Gate("t", "inhibit", ["g", "power"]), Gate("g", "or", [e.name for e in events])]
    events += [
        BasicEvent("power", Probability(1), role="external"),
        BasicEvent("x", Probability(1)),
    ]
    found = answers(FaultTree(top="t", gates=gates, events=events), "propagation", backend)
    assert found[None] == close(1)
    assert not {"power", "x"} & found.keys()


@ROUTES
def test_a_house_event_starts_no_fault(backend):
    events = [BasicEvent("a", Probability(A)), BasicEvent("on", Probability(1), house=True)]
    model = FaultTree(top="t", gates=[Gate("t", "and", ["a", "on"])], events=events)
    assert answers(model, "propagation", backend) == close({None: A, "a": A})


@ROUTES
def test_a_second_draw_of_one_event_is_warned_of(backend):
    twice = tree(Gate("t", "and", list("ag")), Gate("g", "or", list("ab")))
    once = tree(
        Gate("t", "or", list("gh")), Gate("g", "and", list("ab")), Gate("h", "and", list("ac"))
    )
    assert (
        "can meet 'a' twice" in relframe.analyze(twice, "propagation", backend=backend).warnings[0]
    )
    assert not relframe.analyze(once, "propagation", backend=backend).warnings


@ROUTES
@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"gates": [Gate("t", "spare", list("ab"))]}, "SPARE gate 't'"),
        ({"gates": [Gate("t", "or", list("ab")), Gate("s", "seq", list("ab"))]}, "SEQ gate 's'"),
        ({"dependencies": [ir.Dependency("a", ["b"])]}, "dependency on 'a'"),
        ({"events": [BasicEvent(name, ir.Exponential(1)) for name in "ab"]}, "law of time"),
        ({"events": [BasicEvent(n, Probability(A), coverage=0.5) for n in "ab"]}, "coverage"),
        ({"phases": [ir.Phase("cruise", 1)]}, "phase"),
    ],
)
def test_what_has_no_meaning_is_declined_by_name(change, named, backend):
    plain = tree(Gate("t", "or", list("ab")))
    model = FaultTree(**{"top": "t", "gates": plain.gates, "events": plain.events} | change)
    with pytest.raises(relframe.Unsupported, match=named):
        relframe.analyze(model, "propagation", backend=backend)


def test_the_direct_route_needs_no_storm():
    script = (
        "import sys; sys.modules['stormpy'] = None; import relframe;"
        "print(relframe.analyze(relframe.load(sys.argv[1]), 'propagation').results[0].value)"
    )
    example = EXAMPLES / "solar-array-branch.toml"
    done = subprocess.run([sys.executable, "-c", script, example], capture_output=True, check=True)
    assert float(done.stdout) == close(0.18 * 0.9**2)
