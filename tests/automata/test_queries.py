"""The kinds of query, their statistics, and how they reach the user."""

import csv
import json
import math
import pickle

import pytest

import relframe
from helpers import close, model, run
from networks import ask, edge, holds, network, place, sampling, template, xml
from relframe.frontends.uppaal import _service as uppaal
from relframe.ir import automata as ir
from relframe_smc._sampling import Batch
from relframe_smc.automata._job import Job, Settings, Watching
from relframe_smc.automata._program import compile_system

UNIFORM = template("P", place("A", invariant="x <= 10"), place("B"), edge("A", "B", do="n = 3"))
SHARED = "int n; const int T = 2;"
CLOCKWORK = template(
    "P",
    place("A", invariant="x <= 2"),
    edge("A", "A", guard="x == 2", do="x = 0, n++"),
)


@pytest.fixture(scope="module")
def uniform():
    return network(UNIFORM, shared=SHARED)


def answered(subject, query, **options):
    options = relframe.Options(seed=1, jobs=1, **options)
    [result] = relframe.analyze(subject, query=query, options=options).results
    return result


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("Pr[<=T + 1](<> P.B)", 0.3),
        ("Pr [ <= 3 ] ( [] P.A ) ?", 0.7),
        ("Pr[P.x<=3](<> n == 3) // a comment", 0.3),
        ("Pr[<=9](P.x <= 4 U P.B)", 0.4),
        ("E[<=4](max: n)", 1.2),
        ("E[<=4](min: -n)", -1.2),
        ("E[<=20](max: P.A * P.x)", 5),
    ],
)
def test_estimates(uniform, query, expected):
    result = ask(uniform, query)
    assert holds(result, expected, width=0.1)
    assert (result.measure, result.subject, result.runs) == ("query", query, 20_000)


def test_an_extreme_is_found_at_a_kink_within_a_delay(uniform):
    assert ask(uniform, "E[<=9](max: P.x <? 6 - P.x)", 5).value == close(3)


@pytest.mark.parametrize("value", ["sin(P.x)", "sin(P.x) > 0.5", "P.x * P.x"])
def test_a_value_that_is_curved_in_a_clock_is_pointed_out(uniform, value):
    analysis = relframe.analyze(uniform, query=f"simulate [<=3] {{ {value} }}", options=sampling(1))
    assert "not linear in the clocks" in analysis.warnings[0]


def test_the_density_resolves_verdicts_far_below_the_bound(uniform):
    density = ask(uniform, "Pr[<=1e6](<> P.B)").details["density"]
    assert len(density["values"]) == 40
    assert density["values"][5:35] == [close(0.1, rel=0.25)] * 30


def test_a_network_can_be_sent_to_another_process(uniform):
    assert holds(ask(pickle.loads(pickle.dumps(uniform)), "Pr[<=3](<> P.B)"), 0.3)


def test_the_count_of_runs_comes_from_the_option_then_the_query_then_the_precision(uniform):
    assert answered(uniform, "Pr[<=3; 77](<> P.B)", runs=55).runs == 55
    assert answered(uniform, "Pr[<=3; 77](<> P.B)").runs == 77
    result = answered(uniform, "Pr[<=3](<> P.B)")
    assert 0.017 < result.upper - result.lower <= 0.02
    result = answered(uniform, "Pr[<=0.1](<> P.B)", rel_error=0.1)
    assert 0.17 < (result.upper - result.lower) / result.value <= 0.2


def test_options_stored_with_a_query_apply():
    options = '<option key="--alpha" value="0.01"/><option key="--epsilon" value="0.05"/></query>'
    text = xml(UNIFORM, shared=SHARED, queries=["Pr[<=5](<> P.B)"]).replace("</query>", options)
    result = answered(model(text, ".xml"), None)
    assert result.confidence == close(0.99)
    assert 0.08 < result.upper - result.lower <= 0.1


def test_intervals_cover_as_often_as_they_claim(uniform):
    def covers(query, expected, seed):
        options = relframe.Options(seed=seed, jobs=1, confidence=0.8)
        [result] = relframe.analyze(uniform, query=query, options=options).results
        return result.lower <= expected <= result.upper

    assert 44 <= sum(covers("E[<=4; 300](max: n)", 1.2, seed) for seed in range(60)) < 60


def test_the_density_and_the_cumulative_curve_follow_the_law():
    late = template("P", place("A", rate=1), place("B"), edge("A", "B", guard="x >= 2"))
    result = ask(network(late), "Pr[<=6](<> P.B)", 50_000)
    density, curve = result.details["density"], result.details["cumulative"]
    assert density["edges"][0] == close(2, rel=0.01)
    assert sum(density["counts"]) == round(result.value * result.runs)
    assert density["values"][0] == close(0.95, rel=0.1)
    assert (curve["lower"][-1], curve["upper"][-1]) == (result.lower, result.upper)
    for time, lower, upper in zip(curve["at"], curve["lower"], curve["upper"], strict=True):
        assert lower <= max(0, 1 - math.exp(2 - time)) <= upper < lower + 0.03


def test_the_density_of_a_whole_number_has_a_bin_for_each_value(uniform):
    density = ask(uniform, "E[<=4](max: n)").details["density"]
    assert density["edges"] == [-0.5, 0.5, 1.5, 2.5, 3.5]
    assert density["values"] == [close(0.6, rel=0.05), 0, 0, close(0.4, rel=0.05)]


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("Pr[<=3](<> P.B) >= 0.27", 1),
        ("Pr[<=3](<> P.B) >= 0.33", 0),
        ("Pr[<=3](<> P.B) <= 0.33", 1),
        ("Pr[<=3]([] P.A) <= 0.6", 0),
        ("Pr[<=0.02](<> P.B) <= 0.001", 0),
        ("Pr[<=0.02](<> P.B) <= 0.004", 1),
        ("Pr[<=11](<> P.B) >= 1", 1),
        ("Pr[<=9](<> P.B) >= 1", 0),
        ("Pr[<=0](<> P.B) >= 0", 1),
        ("Pr[<=4](<> P.B) >= Pr[<=3](<> P.B)", 1),
        ("Pr[<=4](<> P.B) <= Pr[<=3](<> P.B)", 0),
        ("Pr[<=4](<> P.B) >= Pr[<=4]([] P.A)", 0),
    ],
)
def test_hypotheses_and_comparisons(uniform, query, expected):
    result = answered(uniform, query, confidence=0.9999)
    assert (result.guarantee, result.value, result.lower, result.upper) == (
        "verdict",
        *[expected] * 3,
    )
    assert result.details["decided"]


def test_a_test_that_its_runs_do_not_settle_says_so(uniform):
    analysis = relframe.analyze(uniform, query="Pr[<=3](<> P.B) >= 0.3", options=sampling(50))
    assert not analysis.results[0].details["decided"]
    assert "do not settle the test" in analysis.warnings[0]


def test_two_sides_that_never_differ_get_no_verdict(uniform):
    with pytest.raises(relframe.Unsupported, match="the same outcome"):
        answered(uniform, "Pr[<=0](<> P.B) >= Pr[<=0](<> P.B)")


def points(trace):
    return list(zip(trace["times"], trace["values"], strict=True))


@pytest.mark.parametrize("head", ["simulate 2 [<=5]", "simulate [<=5; 2]"])
def test_traces_are_exact_between_their_points(head):
    result = answered(network(CLOCKWORK, shared="int n;"), head + " { P.x, 2 *  n, P.x > 1 }")
    clock, count, late, *second = result.details["traces"]
    assert [trace["name"] for trace in second] == ["P.x", "2 * n", "P.x > 1"]
    assert points(clock) == [(0, 0), (2, 2), (2, 0), (4, 2), (4, 0), (5, 1)]
    assert points(count) == [(0, 0), (2, 0), (2, 2), (4, 2), (4, 4), (5, 4)]
    assert points(late)[:5] == [(0, 0), (1, 0), (1, 1), (2, 1), (2, 0)]


def test_a_filter_keeps_only_runs_that_reach_its_goal(uniform):
    traces = answered(uniform, "simulate 500 [<=1] { n } : 3 : P.B").details["traces"]
    assert [(trace["run"], trace["values"][-1]) for trace in traces] == [(1, 3), (2, 3), (3, 3)]


def test_foreach_traces_each_instance_while_it_lives():
    parent = CLOCKWORK.replace("n++", "spawn C(++n)")
    life = place("A", invariant="x <= 1"), place("B"), edge("A", "B", guard="x == 1", do="exit()")
    child = template("C", *life, parameters="int id")
    subject = network(parent, child, shared="int n; dynamic C(int id);")
    traces = answered(subject, "simulate [<=4.5] { foreach (c : C) c.id }").details["traces"]
    assert list(map(points, traces)) == [[(2, 1), (3, 1)], [(4, 2), (4.5, 2)]]


def test_the_answer_depends_on_the_seed_and_not_on_the_cores(uniform):
    values = [
        ask(uniform, "E[<=9](max: P.A * P.x)", seed=s, jobs=j).value
        for s, j in [(1, 1), (1, 2), (2, 1)]
    ]
    assert values[0] == values[1] != values[2]


def job_for(subject, query):
    system = uppaal.network(subject).system
    [experiment] = ir.plan(system, uppaal.query(query)).experiments
    settings = Settings(Watching.VERDICT, experiment.time, math.inf, [], 10**5, 0, 0, False)
    return Job(compile_system(system, experiment)[0], settings)


def test_a_batch_is_the_same_on_another_machine_and_in_pieces(uniform):
    job = job_for(uniform, "Pr[<=3](<> P.B)")
    copy = pickle.loads(pickle.dumps(job))
    halves = [copy(Batch(1, 1, first, 500), lambda: None) for first in (0, 500)]
    assert halves[0].merged(halves[1]).hits == job(Batch(1, 1, 0, 1000), lambda: None).hits > 200


def test_a_step_redraws_as_few_processes_among_many_generators_as_among_few():
    def draws_for_a_step(count):
        subject = model(f"""format = 1
            faults.f = {{ type = "transient", arrival = {{ rate = 1 }}, duration = {{ rate = 9 }} }}
            generators.g = {{ fault = "f", count = {count} }}""")
        tally = job_for(subject, "Pr[<=50](<> false)")(Batch(1, 1, 0, 2), lambda: None)
        return tally.evaluations / tally.steps

    assert draws_for_a_step(100) < 1.1 * draws_for_a_step(3) < 3


DECLINED = {
    "A[] not deadlock": "symbolic queries",
    "P.A --> P.B": "symbolic queries",
    "sup: n": "symbolic queries",
    "Pr(<>[0,5] P.B)": "MITL",
    "strategy S = minE (n) [<=9] : <> P.B": "Stratego",
    "Pr[<=3](<> P.B) under S": "Stratego",
}


@pytest.mark.parametrize(("query", "reason"), DECLINED.items())
def test_other_kinds_of_query_are_declined_by_name(uniform, query, reason):
    with pytest.raises(relframe.Unsupported, match=reason):
        answered(uniform, query)


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("Pr[<=3](<> P.C)", "column 14: P has no location or variable 'C'"),
        ("Pr[<=3](<> P.B", "the text ends too soon"),
        ("Pr[<=n](<> P.B)", "expected a constant"),
        ("Pr[<=3](<> n++)", "it changes a variable"),
        ("Pr[<=3](<> P.B) >= 2", "a probability lies from 0 to 1"),
        ("E[<=3; 0](max: n)", "expected a number of runs"),
    ],
)
def test_a_wrong_query_is_bad_input(uniform, query, message):
    with pytest.raises(relframe.ModelError, match=message):
        answered(uniform, query)


def test_the_other_queries_of_a_file_still_run():
    queries = [
        *DECLINED,
        "Pr[<=3](<> Q.B)",
        "Pr[<=3](<> sin(P.x) > 2)",
        "Pr[<=3](<> P.B)",
        "// none",
    ]
    analysis = relframe.analyze(
        network(UNIFORM, shared=SHARED, queries=queries), options=sampling()
    )
    assert [result.subject for result in analysis.results] == ["Pr[<=3](<> P.B)"]
    assert len(analysis.warnings) == len(DECLINED) + 2
    assert all("not answered" in warning for warning in analysis.warnings)


def test_queries_come_from_a_file_beside_the_model_or_named_after_it(tmp_path):
    (tmp_path / "m.xml").write_text(xml(UNIFORM, shared=SHARED))
    (tmp_path / "m.q").write_text(
        "/* first\n */\nPr[<=1] \\\n (<> P.B)\n\n// next\nE[<=1](max: n)\n"
    )
    (tmp_path / "other.q").write_text("\nPr[<=5](<> P.B)\n")
    beside = relframe.load(tmp_path / "m.xml")
    assert [query.label.where.line for query in beside.queries] == [3, 7]
    assert holds(relframe.analyze(beside, options=sampling()).results[0], 0.1)
    assert holds(ask(relframe.load(tmp_path / "m.xml", tmp_path / "other.q"), None), 0.5)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({}, "has no queries"),
        ({"measure": "mttf"}, "ask it a --query"),
        ({"query": "Pr[<=1](<> P.B)", "time": 3}, "a time has no meaning"),
        ({"query": "Pr[<=1](<> P.B)", "top": "P"}, "has no top"),
    ],
)
def test_options_that_mean_nothing_for_a_network_are_refused(uniform, keywords, message):
    with pytest.raises(relframe.UsageError, match=message):
        relframe.analyze(uniform, **keywords)


def test_the_command_prints_json_and_writes_traces(tmp_path):
    queries = ["Pr[<=5](<> n == 2)", "Pr[<=5](<> n == 3) >= 0.5", "simulate [<=3] { n }"]
    (tmp_path / "m.xml").write_text(xml(CLOCKWORK, shared="int n;", queries=queries))
    done = run("analyze", tmp_path / "m.xml", "--json", "--traces", tmp_path / "t.csv")
    estimate, verdict, traces = json.loads(done.stdout)["results"]
    assert (estimate["guarantee"], estimate["value"]) == ("confidence", 1)
    assert (verdict["guarantee"], verdict["upper"], verdict["runs"] > 0) == ("verdict", 0, True)
    assert (traces["guarantee"], traces["value"], traces["lower"]) == ("traces", None, None)
    with (tmp_path / "t.csv").open() as file:
        rows = [
            (row["name"], float(row["time"]), float(row["value"])) for row in csv.DictReader(file)
        ]
    assert rows == [("n", *pair) for pair in points(traces["traces"][0])]
    table = run("analyze", tmp_path / "m.xml").stdout
    assert "false" in table
    assert "1 trace" in table


def test_check_describes_a_network(tmp_path):
    (tmp_path / "m.xml").write_text(xml(UNIFORM, shared=SHARED, queries=["A[] P.A"]))
    found = json.loads(run("check", tmp_path / "m.xml", "--json").stdout)
    assert found["size"] == {
        "templates": 1,
        "processes": 1,
        "locations": 2,
        "edges": 1,
        "queries": 1,
    }
    assert [each["name"] for each in found["backends"] if each["capable"]] == ["smc"]
    assert "symbolic" in found["warnings"][0]


def test_a_sweep_varies_a_constant(tmp_path):
    (tmp_path / "m.xml").write_text(xml(UNIFORM, shared=SHARED))
    done = run(
        "analyze", tmp_path / "m.xml", "--query", "Pr[<=T](<> P.B)", "--sweep", "T=0,10", "--csv"
    )
    assert [float(row["value"]) for row in csv.DictReader(done.stdout.splitlines())] == [0, 1]
