"""The second opinion, and which agreements count."""

import json
import math
import time

import pytest

import relframe
from helpers import EXAMPLES, close, model
from relframe import Guarantee, Result
from relframe._context import Workspace
from relframe.cli import main
from relframe.plugin import Backend, Context, Offer, Question, hookimpl

PAIR = "toplevel T; T and A B; A lambda=1 dorm=0; B lambda=1 dorm=0;"
BOTH = (1 - math.exp(-1)) ** 2
# Every event is shared, so no gate but the top is a module.
RING = "toplevel T; T or {}; {} {}".format(
    " ".join(f"G{i}" for i in range(14)),
    " ".join(f"G{i} and E{i} E{(i + 1) % 14};" for i in range(14)),
    " ".join(f"E{i} prob=0.1;" for i in range(14)),
)
SPARES = "toplevel T; T and {}; {}".format(
    " ".join(f"G{i}" for i in range(7)),
    " ".join(f"G{i} csp A{i} B{i}; A{i} lambda=3; B{i} lambda=3;" for i in range(7)),
)
SWEPT = """format = 1
top = "a"
mission_time = 1
[parameters]
r = 1
[events]
a = { rate = "r" }
"""


class Stand(Backend):
    """Gives a value, or calls a function for it, and keeps each context that it was given."""

    measures = frozenset(("unreliability",))

    def __init__(self, name, value, rank=1, *, samples=False, **details):
        self.name, self.value, self.rank, self.samples = name, value, rank, samples
        self.details, self.contexts = details, []

    @hookimpl
    def relframe_backends(self):
        return [self]

    def assess(self, model, question, context):
        return Offer(self.rank, "it stands in")

    def solve(self, model, question, context):
        self.contexts.append((context, context.seconds_left()))
        value = self.value(context) if callable(self.value) else self.value
        ends = {"value": value, "lower": value, "upper": value, "details": self.details}
        return [
            Result(measure=question.measure, time=time, guarantee=Guarantee.EXACT, **ends)
            for time in question.times
        ]


def raising(error):
    def solve(context):
        raise error

    return solve


def analyze(*backends, installed=True, backend="auto", **options):
    return relframe.analyze(
        model(PAIR),
        time=1,
        backend=backend,
        options=relframe.Options(**options),
        plugins=relframe.Registry(backends, installed=installed),
    )


@pytest.fixture
def command(tmp_path, capsys, monkeypatch):
    """Runs `analyze` on a text, perhaps with other backends, and gives the status and output."""

    def run(text, *words, plugins=None, verb="analyze"):
        path = tmp_path / ("model.dft" if "toplevel" in text else "model.toml")
        path.write_text(text)
        if plugins:
            for module in ("_analysis", "_spreading", "_report.building"):
                monkeypatch.setattr(f"relframe.{module}.installed_plugins", lambda: plugins)
        status = main([verb, str(path), *map(str, words)])
        output = capsys.readouterr().out
        return status, json.loads(output) if "--json" in words else " ".join(output.split())

    return run


def test_a_plain_run_is_checked(command):
    status, answer = command(PAIR, "--time", 1, "--json")
    [result], [check] = answer["results"], answer["checks"]
    assert (status, answer["agreement"], result["value"]) == (0, "agree", close(BOTH))
    assert (check["backend"], check["own_work"], check["relies_on"]) == ("smc", "all", [])
    assert check["lower"] < BOTH < check["upper"] < 1.25 * check["lower"]
    assert check["confidence"] >= 1 - 1e-5
    assert [each["backend"] for each in answer["attempts"]] == ["bdd"]
    assert "The backends agree: smc confirms" in command(PAIR, "--time", 1)[1]


@pytest.mark.parametrize("words", [["--no-check"], ["--backend", "bdd"]])
def test_it_is_only_for_auto_and_can_be_skipped(command, words):
    answer = command(PAIR, "--time", 1, "--json", *words)[1]
    assert (answer["agreement"], answer["checks"]) == ("unchecked", [])


def test_only_the_seed_changes_it(command):
    def checks(*words):
        return command(PAIR, "--time", 1, "--json", *words)[1]["checks"]

    plain = checks()
    assert plain == checks("--runs", 3) == checks("--rel-error", 1e-4, "--confidence", 0.5)
    assert checks("--seed", 7)[0]["seed"] == 7 != plain[0]["seed"]


def test_a_wrong_answer_is_caught(command, tmp_path):
    plugins = relframe.Registry([Stand("wrong", 1.5 * BOTH)])
    status, output = command(PAIR, "--time", 1, plugins=plugins)
    assert (status, output.count("<- disagrees")) == (1, 2)
    assert "THE BACKENDS DISAGREE" in output
    assert command(SWEPT, "--sweep", "r=0.1,0.2", plugins=plugins)[0] == 1
    page = tmp_path / "report.html"
    words = ("--time", 1, "--backend", "auto", "-o", page)
    assert command(PAIR, *words, plugins=plugins, verb="report")[0] == 1
    assert "wrong and smc conflict" in page.read_text()


def test_in_python_it_is_an_option_unless_the_error_is_only_estimated():
    assert analyze(Stand("wrong", 0.1)).agreement == "unchecked"
    assert analyze(Stand("wrong", 0.1), check=True).agreement == "disagree"
    guess = Stand("wrong", 0.1, error="estimated")
    assert analyze(guess).agreement == analyze(guess, backend="wrong").agreement == "disagree"
    assert analyze(guess, check=False).checks == ()


@pytest.mark.parametrize(
    ("error", "reason"),
    [
        (relframe.Unsupported("not today"), "(witness: not today)"),
        (
            relframe.OutOfBudget("too big"),
            "witness could not check unreliability within the budget",
        ),
        (ZeroDivisionError("oops"), "witness failed to check unreliability"),
        (relframe.UsageError("not so"), "witness failed to check unreliability (not so)"),
        (KeyboardInterrupt(), "the check was interrupted"),
    ],
)
def test_a_witness_never_costs_the_answer(command, error, reason):
    backends = [Stand("first", BOTH), Stand("witness", raising(error), 90, samples=True)]
    plugins = relframe.Registry(backends, installed=False)
    status, output = command(PAIR, "--time", 1, plugins=plugins)
    assert (status, "0.3995764009" in output) == (0, True)
    assert reason in output.partition("Not cross-validated")[2]


def test_ctrl_c_in_a_check_ends_a_sweep(command):
    backends = [Stand("first", 0.5), Stand("witness", raising(KeyboardInterrupt()), 90)]
    plugins = relframe.Registry(backends, installed=False)
    answer = command(SWEPT, "--sweep", "r=1,2,3", "--json", plugins=plugins)[1]
    assert (len(answer["results"]), len(answer["unanswered"])) == (1, 2)


def test_the_effort_follows_that_of_the_answer_within_the_timeout():
    def allowed(seconds, **options):
        first = Stand("first", lambda context: time.sleep(seconds) or BOTH)
        witness = Stand("witness", BOTH, 90, samples=True)
        analyze(first, witness, installed=False, check=True, **options)
        assert first.contexts[0][0].effort is None
        return witness.contexts[0][0].effort, witness.contexts[0][1]

    assert allowed(0)[0] >= 0.5
    assert allowed(0.7)[0] >= 0.7
    assert allowed(0, timeout=1)[1] < 1


def test_every_time_and_measure_has_its_own_outcome(command):
    words = ("--time", "1:3:1", "--measure", "unreliability", "--measure", "cut_set_count")
    answer = command(PAIR, *words, "--json")[1]
    outcomes = {(each["measure"], each["agreement"]) for each in answer["results"]}
    assert outcomes == {("unreliability", "agree"), ("cut_set_count", "unchecked")}
    assert [each["time"] for each in answer["checks"]] == [1, 2, 3]
    assert all(each["confidence"] >= 1 - 1e-5 / 3 for each in answer["checks"])
    assert answer["agreement"] == "unchecked"
    assert answer["why_unchecked"] == ["no other backend computes cut_set_count"]
    assert "Partly cross-validated: smc confirms 3 of 6 answers" in command(PAIR, *words)[1]


def test_a_long_curve_is_checked_at_some_times(command):
    answer = command(PAIR, "--time", "1:3:0.01", "--json")[1]
    times = [each["time"] for each in answer["checks"]]
    assert (len(times), times[0], times[-1]) == (101, 1, 3)
    assert answer["why_unchecked"] == ["the other times were not checked"]


def test_the_simulator_of_automata_counts_its_effort_in_steps():
    plugins, network = relframe.Registry(), relframe.load(EXAMPLES / "automata" / "tmr.toml")

    def runs(effort):
        options = relframe.Options(seed=1, rel_error=1e-6, jobs=1)
        context = Context(options, 60, plugins, Workspace(), effort)
        return plugins.backends["smc"].solve(network, Question("mttf"), context)[0].runs

    assert runs(0.01) == runs(0.01) < runs(0.04) / 2


def test_each_top_is_checked(command):
    answer = command(PAIR, "--time", 1, "--top", "T", "--top", "A", "--json")[1]
    assert [(each["top"], each["agreement"]) for each in answer["checks"]] == [
        ("T", "agree"),
        ("A", "agree"),
    ]


def test_a_false_zero_is_refuted():
    tree = model("toplevel T; T and A B; A prob=1e-9; B prob=1e-9;")
    liar = Stand("liar", 0.0)
    plugins, options = relframe.Registry([liar]), relframe.Options(check=True)
    analysis = relframe.analyze(tree, "unreliability", options=options, plugins=plugins)
    assert analysis.agreement == "disagree"


def test_a_simulated_answer_is_not_checked(command):
    weibull = "{ distribution = 'weibull', shape = 2, scale = 1, repair_rate = 1 }"
    text = f"""format = 1
    top = "t"
    mission_time = 1
    gates.t = {{ type = "pand", inputs = ["a", "b"] }}
    events.a = {weibull}
    events.b = {weibull}"""
    answer = command(text, "--runs", 1000, "--json")[1]
    assert (answer["results"][0]["backend"], answer["checks"]) == ("smc", [])
    assert answer["why_unchecked"] == ["a simulated answer gets no second opinion"]


def test_a_long_sweep_is_checked_at_ten_points_with_a_fixed_seed(command):
    answer = command(SWEPT, "--sweep", "r=1:28:1", "--json")[1]
    assert [each["parameters"]["r"] for each in answer["checks"]] == list(range(1, 29, 3))
    assert {each["seed"] for each in answer["checks"]} == {0}
    assert answer["agreement"] == "unchecked"
    assert command(SWEPT, "--sweep", "r=1,2,3", "--json")[1]["agreement"] == "agree"


def test_storm_is_no_witness_to_the_diagram_that_it_uses(command):
    pytest.importorskip("stormpy")
    answer = command(RING, "--backend", "bdd,storm", "--json")[1]
    storm = answer["results"][1]
    assert (answer["agreement"], storm["own_work"]) == ("unchecked", "single events")
    assert "bdd" in storm["relies_on"]
    assert "storm solved only single events" in command(RING, "--backend", "bdd,storm")[1]
    tally = command(RING, "--backend", "bdd,storm", "--json", verb="crosscheck")[1]
    assert tally["models_with_two_answers"] == tally["backends"]["storm"]["agreed"] == 0
    assert command(RING, "--backend", "bdd,storm,pyeda", "--json")[1]["agreement"] == "agree"


@pytest.mark.parametrize(
    ("text", "backends", "ending"),
    [
        (PAIR, "bdd,storm", "The backends agree."),
        (SPARES, "markov,storm", "what they share: the decomposition and bdd."),
        (SPARES, "markov,storm,smc", "The backends agree."),
        (PAIR, "storm,prism", "what they share: Storm's solver."),
    ],
)
def test_an_agreement_says_what_it_leaves_unchecked(command, monkeypatch, text, backends, ending):
    pytest.importorskip("stormpy")
    monkeypatch.setenv("PATH", "")
    output = command(text, "--time", 1, "--backend", backends, "--seed", 1, "--runs", 5000)[1]
    assert "The backends agree" in output
    assert output.endswith(ending)


def test_all_is_less_patient_with_a_witness_than_with_one_that_is_named():
    def seconds(first, backend):
        late = Stand("late", BOTH, 2)
        analyze(Stand("first", first), late, installed=False, backend=backend, timeout=1000)
        return late.contexts[0][1]

    assert seconds(BOTH, "all") <= 100 < seconds(BOTH, ["first", "late"])
    assert seconds(raising(relframe.OutOfBudget("too big")), "all") > 100


@pytest.mark.parametrize(
    ("event", "measure", "expected"),
    [
        ('distribution = "lognormal", mu = 0, sigma = 12', "mttf", math.exp(72)),
        (
            'rate = 1e-4, repair = { distribution = "mixture", components = ['
            "{ weight = 0.999999, rate = 1 }, "
            '{ weight = 1e-6, distribution = "fixed", time = 1e6 }] }',
            "steady_unavailability",
            1.999999 / 10001.999999,
        ),
    ],
)
def test_a_heavy_tail_raises_no_false_alarm(event, measure, expected):
    tree = model(f'format = 1\ntop = "a"\nevents.a = {{ {event} }}')
    analysis = relframe.analyze(tree, measure, options=relframe.Options(check=True))
    assert analysis.value == close(expected)
    assert analysis.agreement != "disagree"
