"""Faults, generators and state machines against closed forms, on both backends."""

import itertools
import math
from math import exp

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import relframe
from helpers import EXAMPLES, close, model
from networks import ask, holds, sampling
from relframe.frontends.uppaal._layout import LETTER, LINE
from relframe.ir import FaultTree

FILES = sorted((EXAMPLES / "automata").glob("*.toml"))


def example(name, **keywords):
    return relframe.load(EXAMPLES / "automata" / f"{name}.toml", **keywords)


def source(fault, generator="", more=""):
    text = f'faults.f = {{ {fault} }}\ngenerators.g = {{ fault = "f" {generator} }}'
    return model(f"format = 1\n{text}\n{more}")


def machine(*edges, down="down"):
    rows = ",\n".join(f'{{ from = "{a}", to = "{b}", {rest} }}' for a, b, rest in edges)
    return f'[machines.m]\ninitial = "{edges[0][0]}"\ndown = "{down}"\nedges = [\n{rows}]\n'


def simulated(subject, measure="unreliability", time=None):
    return relframe.analyze(subject, measure, time=time, backend="smc", options=sampling()).results[
        0
    ]


def both(subject, expected, measure="unreliability", time=None):
    assert relframe.analyze(subject, measure, time=time, backend="markov").value == close(expected)
    return holds(simulated(subject, measure, time), expected)


def tmr(time, coverage=1.0, rate=1e-3):
    one = exp(-rate * time)
    return 1 - one**3 - 3 * coverage * one**2 * (1 - one)


def test_tmr():
    assert both(example("tmr"), tmr(500))
    assert both(example("tmr"), 5 / 6e-3, "mttf")


def test_tmr_with_a_single_point_of_failure():
    assert both(example("tmr-single-point"), tmr(500, 0.9))
    assert both(example("tmr-single-point", parameters={"coverage": 0.5}), tmr(500, 0.5))


def test_a_tiny_probability_keeps_its_digits():
    answer = relframe.analyze(example("tmr", parameters={"failure_rate": 1e-15}), time=1)
    assert answer.value == close(3e-30)


def test_the_backends_cross_validate():
    analysis = relframe.analyze(example("tmr"), time=[100, 500], backend="all", options=sampling())
    assert analysis.agreement == "agree"
    assert {result.backend for result in analysis.results} == {"markov", "smc"}


def test_the_degrading_system():
    rate = 1e-3
    survives = (exp(-2 * rate * 2) - exp(-2 * rate * 10)) / (2 * rate * 8)
    expected = 1 / (3 * rate) + (1 - survives) / (2 * rate) + survives / rate
    assert holds(simulated(example("degrading"), "mttf"), expected)


def test_the_system_with_a_spare():
    rate, law = 1e-3, stats.weibull_min(2, scale=8)
    survives = integrate.quad(lambda t: law.pdf(t) * exp(-2 * rate * t), 0, 100)[0]
    expected = 1 / (3 * rate) + (1 - survives) / (2 * rate) + survives * 5 / (6 * rate)
    assert holds(simulated(example("spares"), "mttf"), expected)


def test_each_region_of_the_bathtub():
    times = [2.5, 100, 650, 900, 1000]
    results = relframe.analyze(example("bathtub"), time=times, options=sampling(50_000)).results
    for time, result, aging, worn in zip(
        times, results, [0, 0, 1 / 3, 1, 1], [0, 0, 0, 0.2, 1], strict=True
    ):
        early = 2 * min(1, time / 5) + 8 * (1 - exp(-0.02 * time))
        assert holds(result, (early + 50 * time / 1000 + 10 * aging + 30 * worn) / 100, 0.025)


def test_the_mix_of_six_generators():
    def renewals(time):
        """The mean count of a renewal process with delays uniform on (0, 1)."""
        terms = ((k - time) ** k * exp(time - k) / math.factorial(k) for k in range(int(time) + 1))
        return sum(terms) - 1

    mix = example("fault-mix")
    assert holds(ask(mix, "E[<=300](max: n_ftran)", 1500), 300 + 60 + 2 * renewals(3), 0.02)
    assert holds(ask(mix, "E[<=300](max: n_fperm)", 1500), 2 * renewals(0.6), 0.25)
    answers = relframe.analyze(mix, options=sampling(2)).results
    assert [result.guarantee for result in answers] == ["traces"] * 3 + ["confidence"] * 2


@pytest.mark.parametrize(
    ("keys", "law"),
    [
        ('distribution = "uniform", low = 1, high = 6', stats.uniform(1, 5)),
        ("rate = 0.3", stats.expon(scale=1 / 0.3)),
        ("rate = 1, stages = 3", stats.gamma(3)),
        (
            'distribution = "normal", mean = 1, deviation = 3',
            stats.truncnorm(-1 / 3, math.inf, 1, 3),
        ),
        ('distribution = "weibull", shape = 2, scale = 4', stats.weibull_min(2, scale=4)),
        ('distribution = "lognormal", mu = 1, sigma = 0.5', stats.lognorm(0.5, scale=math.e)),
    ],
)
def test_each_law_as_an_arrival_a_duration_and_a_delay(keys, law):
    assert holds(simulated(source(f"arrival = {{ {keys} }}"), time=3), law.cdf(3))
    once = 'type = "transient", arrival = { distribution = "fixed", time = 1 }'
    lasting = source(f"{once}, duration = {{ {keys} }}", ", limit = 1")
    assert holds(simulated(lasting, "unavailability", 4), law.sf(3))
    delayed = model("format = 1\n" + machine(("up", "down", f"delay = {{ {keys} }}")))
    assert holds(simulated(delayed, "mttf"), law.mean())


TRANSIENT = 'type = "transient", arrival = { rate = 2 }, duration = { rate = 3 }'
INTERMITTENT = TRANSIENT.replace("transient", "intermittent") + ", pause = { rate = 5 }"


def test_overlapping_transients_are_a_queue_with_endless_servers():
    assert both(source(TRANSIENT), 1 - exp(-2 / 3 * (1 - exp(-1.5))), "unavailability", 0.5)
    assert relframe.analyze(source(TRANSIENT), "steady_unavailability").value == close(
        1 - exp(-2 / 3)
    )


def test_the_room_for_overlapping_faults_is_proved_only_for_a_finite_time():
    ask = {"backend": "markov", "options": relframe.Options(check=False)}
    (soon,) = relframe.analyze(source(TRANSIENT), "unavailability", time=0.5, **ask).results
    (ever,) = relframe.analyze(source(TRANSIENT), "steady_unavailability", **ask).results
    assert (soon.guarantee, soon.details) == ("exact", {})
    assert (ever.guarantee, ever.details) == ("bounds", {"error": "estimated"})
    assert ever.lower < 1 - exp(-2 / 3) < ever.upper


def test_transients_that_do_not_overlap_alternate():
    assert both(
        source(TRANSIENT, ", overlap = false"), 0.4 * (1 - exp(-2.5)), "unavailability", 0.5
    )


def active(age):
    return 5 / 8 + 3 / 8 * exp(-8 * age)


def test_an_intermittent_fault_comes_and_goes_for_ever():
    expected = integrate.quad(lambda t: 2 * exp(-2 * t) * active(1 - t), 0, 1)[0]
    assert both(source(INTERMITTENT, ", limit = 1"), expected, "unavailability", 1)


def test_intermittent_faults_pile_up():
    expected = 1 - exp(-2 * integrate.quad(active, 0, 0.5)[0])
    assert both(source(INTERMITTENT), expected, "unavailability", 0.5)
    with pytest.raises(relframe.Unsupported, match="pile up"):
        relframe.analyze(source(INTERMITTENT), "steady_unavailability")


def test_a_repair_renews_a_generator():
    edges = machine(("up", "down", 'on = "g"'), ("down", "up", 'rate = 3, renew = "g"'))
    subject = source("arrival = { rate = 2 }", more=edges)
    assert both(subject, 0.4 * (1 - exp(-2.5)), "unavailability", 0.5)


def test_renewal_restarts_the_wait_for_a_fault():
    overhaul = 'delay = { distribution = "fixed", time = 1 }, renew = "g"'
    edges = machine(("up", "down", 'on = "g"'), ("up", "up", overhaul))
    subject = source('arrival = { distribution = "weibull", shape = 3, scale = 2 }', more=edges)
    assert holds(simulated(subject, time=4), 1 - exp(-4 / 8))


def test_a_transient_is_ridden_out_if_it_clears_before_the_next():
    edges = [("up", "hit", 'on = "g"'), ("hit", "up", 'cleared = "g"'), ("hit", "down", 'on = "g"')]
    subject = source(TRANSIENT, ", count = 2, overlap = false", machine(*edges))
    assert both(subject, (3 * 2 + 3) / (2 * 2**2), "mttf")


def test_a_fault_that_came_earlier_is_signalled_as_soon_as_it_is_awaited():
    edges = machine(("off", "on", "rate = 1"), ("on", "down", 'on = "g"'))
    assert both(source("arrival = { rate = 2 }", more=edges), (1 - exp(-1)) * (1 - exp(-2)), time=1)


def test_delays_race_and_one_that_may_never_fail_has_no_mean():
    fixed = 'delay = { distribution = "fixed", time = 1 }'
    subject = model("format = 1\n" + machine(("up", "down", "rate = 1"), ("up", "safe", fixed)))
    assert holds(simulated(subject, time=9), 1 - exp(-1))
    assert simulated(subject, "mttf").value == math.inf


def test_a_hundred_alike_generators_are_counted_and_not_told_apart():
    edges = [(a, b, 'on = "g"') for a, b in itertools.pairwise(["up", "one", "two", "down"])]
    subject = source("arrival = { rate = 0.01 }", ", count = 100", machine(*edges))
    assert relframe.analyze(subject, time=2).value == close(stats.binom.sf(2, 100, 1 - exp(-0.02)))


_TRIGGERS = ["rate = 1", 'on = "a"', 'on = ["a[2]", "b"]', 'on = "b"', 'cleared = "b"']
_EXTRAS = ["", ', renew = "a"', ', renew = "b"', ', coverage = 0.6, uncovered = "down"']


@settings(max_examples=15, deadline=None, derandomize=True)
@given(
    st.lists(
        st.tuples(st.sampled_from(_TRIGGERS), st.sampled_from(_EXTRAS)), min_size=5, max_size=5
    ),
    st.sampled_from([TRANSIENT, INTERMITTENT]),
    st.sampled_from(["unreliability", "unavailability"]),
)
def test_the_simulator_and_the_chain_agree_on_random_machines(labels, fault, measure):
    one, two, three, four, five = ("".join(pair) for pair in labels)
    first = machine(
        ("up", "mid", one),
        ("mid", "down", two),
        ("mid", "up", "rate = 2"),
        ("down", "up", 'rate = 1, renew = "a"'),
    )
    second = machine(
        ("up", "mid", three),
        ("mid", "late", four),
        ("late", "down", five),
        ("down", "up", "rate = 3"),
    )
    subject = model(f"""format = 1
        top = "both"
        gates.both = {{ type = "or", inputs = ["first", "second"] }}
        events = {{ first = {{ machine = "m" }}, second = {{ machine = "n" }} }}
        faults = {{ p = {{ arrival = {{ rate = 0.5 }} }}, t = {{ {fault} }} }}
        generators = {{ a = {{ fault = "p", count = 2 }}, b = {{ fault = "t", limit = 2 }} }}
        {first}{second.replace("machines.m", "machines.n")}""")
    options = sampling(10_000)
    exact, estimate = relframe.analyze(
        subject, measure, time=1, backend="all", options=options
    ).results
    assert holds(estimate, exact.value)


def tree(fault, generator=""):
    more = """top = "both"
        gates.both = { type = "and", inputs = ["driven", "plain"] }
        events = { driven = { generator = "g" }, plain = { rate = 1, repair_rate = 1 } }"""
    return source(fault, generator, more)


PLAIN = 0.5 * (1 - exp(-1))


@pytest.mark.parametrize(
    ("fault", "generator", "chance"),
    [
        ("arrival = { rate = 2 }", "", 1 - exp(-1)),
        (
            'arrival = { distribution = "bathtub", early = { rate = 2 }, '
            "constant = { weight = 3, low = 0, high = 2 } }",
            "",
            (1 - exp(-1)) / 4 + 3 / 16,
        ),
        (TRANSIENT, ", overlap = false", 0.4 * (1 - exp(-2.5))),
    ],
)
def test_a_driven_event_is_an_ordinary_one_where_that_is_exact(fault, generator, chance):
    subject = tree(fault, generator)
    assert isinstance(subject, FaultTree)
    assert relframe.analyze(subject, "unavailability", time=0.5).value == close(chance * PLAIN)


def test_a_static_tree_over_overlapping_faults_is_solved_as_automata():
    expected = (1 - exp(-2 / 3 * (1 - exp(-1.5)))) * PLAIN
    assert both(tree(TRANSIENT), expected, "unavailability", 0.5)


def test_two_events_of_one_generator_fail_together():
    more = """top = "both"
        gates.both = { type = "and", inputs = ["a", "b"] }
        events = { a = { generator = "g" }, b = { generator = "g" } }"""
    assert both(source("arrival = { rate = 1 }", more=more), 1 - exp(-1), time=1)


def test_a_dynamic_tree_over_overlapping_faults_is_declined():
    more = """top = "ordered"
        gates.ordered = { type = "pand", inputs = ["a", "b"] }
        events = { a = { generator = "g" }, b = { rate = 1 } }"""
    with pytest.raises(relframe.Unsupported, match=r"priority gates .*overlap = false"):
        source(TRANSIENT, more=more)


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_an_export_gives_the_same_answers_and_its_labels_do_not_overlap(path, tmp_path):
    original = relframe.load(path)
    relframe.export(original, tmp_path / "out.xml", to="uppaal")
    text, again = (tmp_path / "out.xml").read_text(), relframe.load(tmp_path / "out.xml")
    assert "spawn Fault(" in text
    assert "exit()" in text
    assert not again.warnings
    query = again.queries[-1].text
    assert ask(again, query, 500).value == ask(original, query, 500).value > 0
    for template in again.templates:
        boxes = [
            (x, y, x + LETTER * max(map(len, lines)), y + LINE * len(lines))
            for owner in (*template.nodes, *template.edges)
            for field, (x, y) in owner.positions.items()
            if field
            for lines in [
                getattr(getattr(owner, field), "text", owner.name if field == "name" else "").split(
                    "\n"
                )
            ]
        ]
        for a, b in itertools.combinations(boxes, 2):
            assert a[2] <= b[0] or b[2] <= a[0] or a[3] <= b[1] or b[3] <= a[1]
    relframe.export(again, tmp_path / "twice.xml", to="uppaal")
    assert (tmp_path / "twice.xml").read_text() == text


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_a_model_survives_toml(path, tmp_path):
    original = relframe.load(path)
    relframe.export(original, tmp_path / "out.toml", to="toml")
    again = relframe.load(tmp_path / "out.toml")
    assert again == original
    assert [text for text, _ in again.queries] == [text for text, _ in original.queries]


def test_a_static_tree_is_exported_as_generators(tmp_path):
    subject = model("""format = 1
        top = "two"
        mission_time = 1
        gates.two = { type = "vote", k = 2, inputs = ["a b", "int", "c"] }
        events."a b" = { rate = 1 }
        events.int = { probability = 0.3 }
        events.c = { rate = 2, repair_rate = 1 }""")
    warnings = relframe.export(subject, tmp_path / "out.xml", to="uppaal")
    assert "'int' is called int_" in " ".join(warnings)
    assert holds(ask(relframe.load(tmp_path / "out.xml"), None), relframe.analyze(subject).value)


def test_other_formats_decline_automata(tmp_path):
    with pytest.raises(relframe.Unsupported, match="cannot hold"):
        relframe.export(example("tmr"), tmp_path / "out.dft", to="galileo")


PERMANENT = "arrival = { rate = 1 }"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            [f'type = "transient", {PERMANENT}'],
            "toml:2: fault 'f': transient faults need a duration",
        ),
        ([f"{PERMANENT}, pause = {{ rate = 1 }}"], "permanent faults have no pause"),
        ([f'type = "transiant", {PERMANENT}'], "did you mean 'transient'"),
        (["arrival = { rate = -1 }"], "fault 'f': arrival: rate"),
        (['arrival = { distribution = "fixed", time = 0 }'], "time must be above 0"),
        (
            ['arrival = { distribution = "bathtub", wearout = { rate = 1 } }'],
            "did you mean 'wear_out'",
        ),
        (["arrival = { times = [1, 2], shares = [1, 1] }"], "shares"),
        ([PERMANENT, ", count = 0"], "toml:3: generator 'g': count must be at least 1"),
        (
            [PERMANENT, "", machine(("up", "down", 'on = "h"'))],
            "toml:8: .*there is no generator 'h'",
        ),
        ([PERMANENT, "", machine(("up", "down", 'on = "g", rate = 1'))], "exactly one of"),
        ([PERMANENT, "", machine(("up", "dwon", 'on = "g"'))], "did you mean 'dwon'"),
        (
            [PERMANENT, "", machine(("up", "a", "rate = 1"), ("b", "down", "rate = 1"))],
            "no edge leads",
        ),
        ([PERMANENT, "", machine(("up", "down", 'on = "g", coverage = 0.5'))], "go together"),
        (
            [PERMANENT, "", machine(("up", "down", 'on = "g"'), ("up", "a", 'on = "g"'))],
            "the same generator",
        ),
        (
            [PERMANENT, "", 'top = "e"\nevents.e = { generator = "g", rate = 1 }'],
            "takes its laws from",
        ),
        ([PERMANENT, "", 'top = "h"'], "'h'"),
    ],
)
def test_faults_in_the_tables_are_located(arguments, message):
    with pytest.raises(relframe.ModelError, match=message):
        source(*arguments)


def test_a_repair_that_forgets_to_renew_is_pointed_out():
    edges = machine(("up", "down", 'on = "g"'), ("down", "up", "rate = 3"))
    [warning] = relframe.analyze(source(PERMANENT, more=edges), time=1).warnings
    assert "a repair needs renew or cleared" in warning
