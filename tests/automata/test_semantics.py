"""Each rule of the stochastic semantics, on a small model with a known answer."""

import math

import pytest

import relframe
from networks import ask, certain, edge, holds, network, place, point, sampling, template


def mover(name="P", *, local="clock x;", guard="", sync="", do="", mark=None, **labels):
    """One edge, from A to B."""
    start = place("A", mark, **labels)
    return template(
        name, start, place("B"), edge("A", "B", guard=guard, sync=sync, do=do), local=local
    )


def at(time, name="P", **labels):
    return mover(name, invariant=f"x <= {time}", guard=f"x >= {time}", **labels)


def ticker(rate, do=""):
    return template("Tick", place("A", rate=rate), edge("A", "A", do=do))


def test_a_bounded_delay_is_uniform_from_the_guard_to_the_invariant():
    assert holds(ask(network(mover(invariant="x <= 7", guard="x >= 3")), "Pr[<=4](<> P.B)"), 0.25)


def test_a_rate_is_ignored_under_an_invariant():
    assert holds(ask(network(mover(invariant="x <= 4", rate=1000)), "Pr[<=1](<> P.B)"), 0.25)


@pytest.mark.parametrize("rate", ["1:2", "0.5", "n:4", "n / 4.0"])
def test_an_unbounded_delay_is_exponential_from_the_guard_on(rate):
    subject = network(mover(rate=rate, guard="x > 3"), shared="int n = 2;")
    assert holds(ask(subject, "Pr[<=5](<> P.B)"), 1 - math.exp(-1))


def test_a_rate_that_integer_division_makes_zero_never_fires():
    assert not certain(network(mover(rate="1/100")), "Pr[<=100000](<> P.B)")


def test_a_rate_follows_the_variables_it_reads():
    subject = network(mover(rate="r"), at(1, "Q", do="r = 2"), shared="double r = 0.25;")
    assert holds(ask(subject, "Pr[<=1.5](<> P.B)"), 1 - math.exp(-1.25))


def test_the_shortest_delay_wins():
    subject = network(mover(invariant="x <= 1"), mover("Q", invariant="x <= 2"))
    assert holds(ask(subject, "Pr[<=2](<> P.B && Q.A)"), 0.75)


def test_a_draw_is_renewed_when_its_bound_changes():
    subject = network(mover(invariant="x <= n"), at(1, "Q", do="n = 2"), shared="int n = 10;")
    assert holds(ask(subject, "Pr[<=1.5](<> P.B)"), 0.1 + 0.9 / 2)


def test_ties_are_uniform_also_for_a_process_that_joins_them_late():
    # Whoever moves first brings in Late, which then ties with the two that are left.
    early = [at(1, name, do="moved++") for name in "PQR"]
    late = mover("Late", guard="moved > 0", sync="go!", do="rank = moved")
    subject = network(*early, late, shared="int moved, rank; urgent broadcast chan go;")
    assert holds(ask(subject, "Pr[<=2](<> rank == 1)"), 1 / 3)


def test_each_enabled_edge_and_selected_value_has_the_same_chance():
    selecting = edge("A", "B", select="i : int[1,6], j : bool", guard="i % 2 == 0 && j")
    parts = place("A", rate=9), place("B"), place("C"), selecting, edge("A", "C")
    subject = network(template("P", *parts, edge("A", "C", guard="false")))
    assert holds(ask(subject, "Pr[#<=1](<> P.B)"), 0.75)


def test_edges_are_chosen_among_those_enabled_after_the_delay():
    parts = place("A", invariant="x <= 4"), place("B"), place("C")
    subject = network(template("P", *parts, edge("A", "B"), edge("A", "C", guard="x >= 3")))
    assert holds(ask(subject, "Pr[<=4](<> P.C)"), 1 / 8)


def test_a_winner_whose_guard_has_closed_draws_again():
    subject = network(mover(rate=1, guard="x <= 1"))
    analysis = relframe.analyze(subject, query="Pr[<=9](<> P.B)", options=sampling())
    assert holds(analysis.results[0], 1 - math.exp(-1))
    assert "guards were closed" in analysis.warnings[0]


@pytest.mark.parametrize("labels", [{"invariant": "x <= 5"}, {"rate": 0.4}])
def test_keeping_a_draw_is_the_same_as_drawing_after_every_step(labels):
    def chance(guard):
        subject = network(mover(guard=guard, **labels), ticker(5, "n++"), shared="int n;")
        return ask(subject, "Pr[<=4](<> P.B)")

    # A guard that reads n is disturbed by every tick.
    gaps = "(x >= 1 && x <= 2 || x >= 3)"
    kept, redrawn = chance(gaps), chance(f"n >= 0 && {gaps}")
    expected = 1 - math.exp(-0.8) if "rate" in labels else 0.25 + 0.75 / 2
    assert holds(kept, expected)
    assert holds(redrawn, expected)


def test_weights_are_read_after_the_incoming_update_and_default_to_one():
    parts = place("A", rate=1), place("B"), place("C"), point("p")
    branches = edge("p", "B", weight="w", do="w = 0"), edge("p", "C")
    subject = network(template("P", *parts, edge("A", "p", do="w = 4"), *branches), shared="int w;")
    assert holds(ask(subject, "Pr[#<=1](<> P.B && w == 0)"), 0.8)


def test_a_branch_may_select_and_send():
    branches = edge("p", "B", select="i : int[1,3]", sync="go!"), edge("p", "B")
    sender = template("P", place("A", rate=1), place("B"), point("p"), edge("A", "p"), *branches)
    subject = network(sender, mover("Q", sync="go?"), shared="broadcast chan go;")
    assert holds(ask(subject, "Pr[#<=1](<> Q.B)"), 0.75)


def test_a_broadcast_reads_guards_first_and_then_updates_in_system_order():
    receivers = [
        mover(n, guard="v == 0", sync="c?", do=f"v = 10 * v + {d}") for n, d in ("Q2", "R3")
    ]
    deaf = mover("S", guard="v != 0", sync="c?")
    parts = at(1, sync="c!", do="v = 1"), *receivers, deaf
    subject = network(*parts, shared="int v; broadcast chan c;", system="system R, P, S, Q;")
    assert certain(subject, "Pr[<=2](<> v == 132 && S.A)")


def test_a_sender_needs_no_receiver_and_does_not_hear_itself():
    parts = place("A", rate=5), place("B"), place("C")
    both = template("P", *parts, edge("A", "B", sync="c!"), edge("A", "C", sync="c?"))
    assert certain(network(both, shared="broadcast chan c;"), "Pr[#<=1](<> P.B)")


@pytest.mark.parametrize("index", ["i", "i + 0"])
def test_a_select_receives_on_the_channel_that_was_sent_on(index):
    hears = edge("A", "B", select="i : int[2,4]", sync=f"c[{index}]?", do="heard = i")
    receiver = template("Q", place("A"), place("B"), hears)
    sends = edge("A", "B", select="k : int[1,4]", sync="c[k]!", do="sent = k")
    sender = template("P", place("A", rate=1), place("B"), sends)
    subject = network(sender, receiver, shared="broadcast chan c[int[1,4]]; int sent, heard;")
    assert certain(subject, "Pr[#<=1](<> sent > 0 && heard == (sent == 1 ? 0 : sent))")


def test_a_receiver_with_two_edges_takes_either_with_a_warning():
    edges = edge("A", "B", sync="c?"), edge("A", "C", sync="c?")
    receiver = template("Q", place("A"), place("B"), place("C"), *edges)
    subject = network(at(1, sync="c!"), receiver, shared="broadcast chan c;")
    analysis = relframe.analyze(subject, query="Pr[<=1](<> Q.B)", options=sampling())
    assert holds(analysis.results[0], 0.5)
    assert "several edges" in analysis.warnings[0]


@pytest.mark.parametrize(("mark", "first"), [("urgent", 0.5), ("committed", 1)])
def test_urgent_locations_stop_time_and_committed_ones_go_first(mark, first):
    subject = network(mover(mark=mark), mover("Q", mark="urgent"))
    assert holds(ask(subject, "Pr[<=0](<> P.B && Q.A)"), first)
    assert certain(subject, "Pr[<=0](<> P.B && Q.B)")


def test_a_step_may_involve_a_committed_process_as_its_receiver():
    others = mover("Q", mark="urgent", sync="c!"), mover("R", mark="urgent")
    subject = network(mover(mark="committed", sync="c?"), *others, shared="broadcast chan c;")
    assert certain(subject, "Pr[#<=1](<> P.B && Q.B && R.A)")


def test_an_enabled_send_on_an_urgent_channel_allows_no_delay():
    parts = mover(guard="ready", sync="c!"), at(3, "Q", do="ready = true")
    subject = network(*parts, shared="bool ready; urgent broadcast chan c;")
    assert certain(subject, "Pr[<=3](<> P.B)")
    assert not certain(subject, "Pr[<=2.999](<> P.B)")


def test_windows_are_found_with_the_clock_rates():
    subject = network(mover(invariant="x <= 8 && x' == 4", guard="x >= 4"))
    assert holds(ask(subject, "Pr[<=1.25](<> P.B)"), 0.25)


def test_one_process_can_stop_the_clock_of_another_and_let_it_go_again():
    worker = mover(invariant="y <= 5", guard="y >= 5")
    places = place("A", invariant="x <= 1"), place("B", invariant="x <= 4 && y' == 0"), place("C")
    holder = template("Q", *places, edge("A", "B", guard="x == 1"), edge("B", "C", guard="x == 4"))
    subject = network(worker, holder, shared="clock y;")
    assert certain(subject, "Pr[<=8](<> P.B)")
    assert not certain(subject, "Pr[<=7.999](<> P.B)")


def test_a_stopwatch_holds_a_drawn_delay():
    places = place("A", "urgent"), place("B", invariant="x <= d && d' == 0"), place("C")
    edges = edge("A", "B", do="d = random(1) + random(1)"), edge("B", "C", guard="x == d")
    subject = network(template("P", *places, *edges, local="clock x, d;"))
    assert holds(ask(subject, "Pr[<=0.5](<> P.C)"), 0.125)


def test_a_clock_can_count_down():
    subject = network(mover(local="clock x = 6;", invariant="x >= 0 && x' == -2", guard="x <= 0"))
    assert certain(subject, "Pr[<=3](<> P.B)")
    assert not certain(subject, "Pr[<=2.99](<> P.B)")


def test_rates_may_be_set_under_a_quantifier_and_a_condition():
    rates = "forall (i : int[0,2]) (i > 0 imply c[i]' == i + 1)"
    subject = network(template("P", place("A", invariant=rates)), shared="clock c[3];")
    assert ask(subject, "E[<=2](max: sum (i : int[0,2]) c[i])", 5).value == 12


def test_fixed_periods_do_not_drift_apart():
    period = template(
        "P", place("A", invariant="x <= 0.1"), edge("A", "A", guard="x == 0.1", do="x = 0, n++")
    )
    assert ask(network(period, shared="int n;"), "E[<=100](max: n)", 2).value == 1000


def late_race(first, second):
    """Two processes that start to race after a very long time."""
    racers = [
        template(
            name,
            place("W"),
            place("A", **labels),
            place("B"),
            edge("W", "A", sync="go?", do="x = 0"),
            edge("A", "B"),
        )
        for name, labels in (("P", first), ("Q", second))
    ]
    subject = network(at("1e9", "Start", sync="go!"), *racers, shared="broadcast chan go;")
    return relframe.analyze(subject, query="Pr[<=2e9](<> P.B && Q.A)", options=sampling())


def test_quick_delays_race_fairly_after_a_long_time():
    analysis = late_race({"rate": 4000}, {"rate": 1000})
    assert holds(analysis.results[0], 0.8)
    assert not analysis.warnings


@pytest.mark.parametrize("labels", [{"rate": "1e8"}, {"invariant": "x <= 1e-4"}])
def test_delays_that_rounding_would_swallow_are_pointed_out(labels):
    assert "may come in the wrong order" in late_race(labels, labels).warnings[0]


def test_a_receiving_guard_may_draw():
    parts = at(1, sync="c!"), mover("Q", guard="random(4) < 1", sync="c?")
    assert holds(ask(network(*parts, shared="broadcast chan c;"), "Pr[<=1](<> Q.B)"), 0.25)


def test_time_runs_on_to_the_bound_when_nothing_can_move():
    assert ask(network(template("P", place("A"))), "E[<=7](max: P.x)", 2).value == 7


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("<> P.x > 2 && P.x < 2.001", True),
        ("<> P.x == 3", True),
        ("<> P.x >= 5", True),
        ("<> P.x > 5", False),
        ("[] P.x <= 5", True),
        ("[] P.x < 5", False),
        ("<> fabs(2 * P.x - 3) <= 0.001", True),
        ("<> P.x - P.y > 0", False),
        ("P.x < 2 U P.x >= 2", True),
        ("P.x < 2 U P.x >= 3", False),
        ("<> P.late()", True),
    ],
)
def test_conditions_on_clocks_are_watched_within_a_delay(formula, expected):
    idle = template("P", place("A"), local="clock x, y; bool late() { return x > 4 && x < 4.5; }")
    assert certain(network(idle), f"Pr[<=5]({formula})") is expected


def test_committed_states_are_watched_and_count_as_steps():
    places = place("A", rate=1), place("B", "committed"), place("C")
    subject = network(template("P", *places, edge("A", "B"), edge("B", "C")))
    assert certain(subject, "Pr[#<=1](<> P.B)")
    assert not certain(subject, "Pr[#<=1](<> P.C)")


def test_a_clock_can_bound_a_run():
    subject = network(mover(rate=1, invariant="cost' == 4"), shared="clock cost;")
    assert holds(ask(subject, "Pr[cost<=2](<> P.B)"), 1 - math.exp(-0.5))


def test_a_step_that_passes_a_cost_bound_is_not_watched():
    subject = network(at(1, do="cost = 9"), shared="clock cost;")
    assert not certain(subject, "Pr[cost<=5](<> P.B)")


def spawning(child, shared="", do="spawn Child()", announced=""):
    return network(ticker(1, do), child, shared=f"dynamic Child({announced}); {shared}")


def test_a_spawned_process_starts_its_clocks_when_it_is_born():
    subject = spawning(at(2, "Child", do="exit(), gone++"), "int gone;")
    assert holds(ask(subject, "E[<=5](max: gone)"), 3)


def test_spawning_and_exiting_make_a_queue_with_endless_servers():
    subject = spawning(mover("Child", rate="1:2", do="exit()"), "clock t;")
    expected = math.exp(-2 * (1 - math.exp(-1.5)))
    assert holds(ask(subject, "Pr[<=3](<> t >= 3 && numOf(Child) == 0)"), expected)


def test_arguments_are_passed_by_value_and_quantifiers_see_each_instance():
    local = "int twice = 2 * id; int more() { return twice + 1; }"
    child = template("Child", place("A"), local=local, parameters="const int id")
    subject = spawning(child, "int n;", "spawn Child(++n)", "const int id")
    sums = "(sum (c : Child) c.twice) == n * (n + 1) && (sum (c : Child) c.more()) == n * (n + 2)"
    tests = "(forall (c : Child) c.A && c.id <= n) && (exists (c : Child) c.id == n) == (n > 0)"
    assert certain(subject, f"Pr[<=9]([] {sums} && {tests})")


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("sum (c : Child) (c.id) >= 4", 1),
        ("sum (c : Child) c.id + 10", 16),
        ("2 * sum (c : Child) (c.id) + 1", 13),
        ("sum (c : Child) (c.id) - sum (c : Child) (c.A)", 3),
        ("sum (c : Child) (sum (d : Child) (c.id * d.id) + 1) + 1", 40),
        ("!exists (c : Child) (c.id == 2) || n == 3", 1),
        ("forall (c : Child) (c.id > 1) == false", 1),
        ("sum (i : three_t) (i) + 10", 36),
        ("sum (i : three_t) sum (c : Child) (c.id) + i", 24),
    ],
)
def test_only_a_quantifier_over_spawned_processes_ends_at_its_bracket(expression, expected):
    child = template("Child", place("A"), parameters="const int id")
    shared = "dynamic Child(const int id); typedef int[1,3] three_t; int n, inside;"
    births = edge("A", "B", do=", ".join(["spawn Child(++n)"] * 3))
    places = place("A", "committed"), place("B", "committed"), place("C")
    parent = template("P", *places, births, edge("B", "C", do=f"inside = {expression}"))
    query = f"Pr[<=1](<> P.C && inside == {expected} && ({expression}) == {expected})"
    subject = network(parent, child, shared=shared, queries=[query])
    assert certain(subject, query)
    assert certain(subject, ())


def test_a_child_misses_the_broadcast_that_made_it_and_hears_the_next():
    parent = template("P", place("A", rate=1), edge("A", "A", sync="c!", do="spawn Child()"))
    shared = "broadcast chan c; int heard; dynamic Child();"
    subject = network(parent, mover("Child", sync="c?", do="heard++"), shared=shared)
    assert certain(subject, "Pr[#<=6]([] heard == (numOf(Child) - 1 >? 0))")


@pytest.mark.parametrize(
    "guard", ["flags[k]", "any()", "exists (i : int[0,2]) flags[i]", "flags == wanted"]
)
def test_a_process_wakes_however_it_reads_what_changed(guard):
    shared = """bool flags[3]; const bool wanted[3] = {0, 0, 1}; int k = 2; urgent broadcast chan c;
    bool any() { return flags[2]; } void raise(bool &flag) { flag = true; }"""
    subject = network(
        mover(guard=guard, sync="c!"), at(1, "Q", do="raise(flags[k])"), shared=shared
    )
    assert certain(subject, "Pr[<=1](<> P.B)")
    assert not certain(subject, "Pr[<=0.9](<> P.B)")


def test_a_random_initial_value_is_drawn_for_each_run():
    subject = network(template("P", place("A")), shared="double d = random(4);")
    assert holds(ask(subject, "Pr[<=1](<> d < 1)"), 0.25)
    assert "drawn anew for each run" in subject.warnings[0]


SPIN = "void spin() { while (n >= 0) n = 1; }"


@pytest.mark.parametrize(
    ("part", "message"),
    [
        (mover(invariant="x <= 1", guard="x >= 2"), "process P, location A: a timelock"),
        (mover(invariant="x <= 1", guard="x > 1"), "process P, location A: a timelock"),
        (mover(mark="committed", guard="n > 0"), "process P, location A: a timelock"),
        (mover(), "location A: .* neither an invariant nor an exponential rate"),
        (mover(invariant="n > 0"), "location A: the invariant of the location is broken"),
        (template("P", place("A", "urgent"), edge("A", "A")), "process P, location A: a Zeno loop"),
        (at(1, do="spin()"), "global declarations, .*process P, location A: an endless loop"),
        (at(1, do="n = 40000"), "update of A -> B, column 3: .*40000 is out of range for 'n'"),
        (at(1, do="a[n + 2] = 1"), "the index 2 is out of range for 'a', which has 0 to 1"),
        (at(1, do="n = 1 / n"), r"process P, location A: division by zero \(at time 1\)"),
        (at(1, do="n = (n + 70000) * 70000 / 70000"), "overflows a 32-bit integer"),
        (at(1, do="assert(n > 0)"), "an assertion fails"),
        (at(1, do="x = sqrt(n - 1)"), "no value in range at -1"),
        (at(1, do="x = random_weibull(n, 1)"), "'random_weibull' is given parameters outside"),
        (mover(rate="n - 1"), "the exponential rate is -1"),
    ],
    ids=lambda value: value if len(value) < 80 else "",
)
def test_a_run_that_cannot_go_on_names_its_process_and_location(part, message):
    subject = network(part, shared=f"int n, a[2]; {SPIN}")
    with pytest.raises(relframe.ModelError, match=message) as caught:
        ask(subject, "Pr[<=5](<> false)", 5)
    assert caught.value.problems[0].where.line > 1


def test_runaway_spawning_is_stopped():
    doubling = template("Child", place("A", rate=1), edge("A", "A", do="spawn Child()"))
    with pytest.raises(relframe.ModelError, match=r"process Child #\d+, location A: runaway spawn"):
        ask(spawning(doubling), "Pr[<=100](<> false)", 5, memory=16)


def test_two_processes_cannot_give_one_clock_different_rates():
    parts = [template(name, place("A", invariant=f"y' == {rate}")) for name, rate in ("P2", "Q3")]
    with pytest.raises(relframe.ModelError, match="'y' is given two different rates"):
        ask(network(*parts, shared="clock y;"), "Pr[<=1](<> false)", 5)


def test_a_timelock_at_the_bound_is_no_fault():
    assert not certain(network(mover(invariant="x <= 1", guard="x >= 2")), "Pr[<=1](<> P.B)")


@pytest.mark.parametrize(
    ("part", "reason"),
    [
        (mover(invariant="y' == x", rate=1), "ODEs are not supported"),
        (mover(rate="x"), "rates that vary with time"),
        (mover(rate=1, guard="sin(x) > 0.5"), "curved conditions on clocks"),
        (mover(rate=1, guard="x * y > 2"), "curved conditions on clocks"),
        (mover(rate=1, guard="random(1) < 0.5"), "draws a random number each time"),
        (mover(rate=1, sync="c!"), "binary channel"),
    ],
    ids=lambda value: value if len(value) < 80 else "",
)
def test_what_has_no_exact_simulation_is_declined(part, reason):
    with pytest.raises(relframe.Unsupported, match=reason):
        ask(network(part, shared="clock y; chan c;"), "Pr[<=1](<> P.B)", 5)
