"""UPPAAL's language: what expressions and functions compute, and how faults are reported."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import relframe
from helpers import close, model
from networks import ask, certain, edge, holds, network, place, template, xml
from relframe.ir.automata._code import BINARY_FUNCTIONS, UNARY_FUNCTIONS

IDLE = template("P", place("A"))


def computed(expression, shared="", runs=2):
    """The expression's value in an update."""
    step = edge("A", "B", do=f"result = {expression}")
    worker = template("P", place("A", "committed"), place("B"), step)
    subject = network(worker, shared=f"{shared} double result = 1e300;")
    return ask(subject, "E[#<=1](min: result)", runs)


@pytest.mark.parametrize("qualifier", ["", "const"], ids=["run", "folded"])
@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("a / b", -3),
        ("a % b", -1),
        ("a / 2.0", -3.5),
        ("a - b - 1", -10),
        ("1 + b * 3 ** b", 19),
        ("-b ** 2", 4),
        ("a <? b + 1", -7),
        ("a >? b << 2", 8),
        ("a >> 1", -4),
        ("(a & 12) + (b | 5) + (b ^ 3) + ~b", 8 + 7 + 1 - 3),
        ("not b == 1", 0),
        ("a < 0 or b < 0 and false", 1),
        ("a > 0 imply b > 5", 1),
        ("a < 0 || true imply false", 0),
        ("a < 0 xor b > 0", 0),
        ("a > 0 ? 1 : b > 0 ? 2 : 3", 2),
        ("b && a", 1),
        ("b > 5 && 1 / (b - 2) > 0", 0),
        ("1 + sum (i : int[1,3]) i * b + 1", 16),
        ("forall (i : int[0,2]) exists (j : int[0,2]) i + j == b", 1),
        ("abs(a) / b + fint(-2.9) + round(-2.5) + log(100) + ln(M_E)", 3 - 2 - 3 + 2 + 1),
        ("INT32_MAX - b", 2**31 - 3),
    ],
)
def test_operators_follow_the_manual(expression, expected, qualifier):
    assert computed(expression, f"{qualifier} int a = -7, b = 2;").value == expected


def test_the_kernel_and_the_checker_compute_each_function_alike():
    calls = [f"{name}({{0}}{' + 1' * (name == 'acosh')})" for name in UNARY_FUNCTIONS]
    calls += [f"{name}({{0}}, 2)" for name in BINARY_FUNCTIONS]
    gaps = ", ".join(f"{call.format('v')} - {call.format('0.7')}" for call in calls)
    traces = ask(network(IDLE, shared="double v = 0.7;"), f"simulate [<=1] {{{gaps}}}", 1)
    assert len(traces.details["traces"]) == len(calls)
    assert max(abs(trace["values"][0]) for trace in traces.details["traces"]) < 1e-14


def _truncated(x, y):
    return int(x / y)


_OPERATORS = {
    "+": lambda x, y: x + y,
    "-": lambda x, y: x - y,
    "<": lambda x, y: x < y,
    ">=": lambda x, y: x >= y,
    "!=": lambda x, y: x != y,
    "&&": lambda x, y: bool(x and y),
    "||": lambda x, y: bool(x or y),
    "imply": lambda x, y: bool(not x or y),
    "<?": min,
    "&": lambda x, y: x & y,
}
_EXPRESSIONS = st.recursive(
    st.sampled_from([("a", -3), ("b", 0), ("c[b + 1]", 5), ("2", 2), ("0", 0), ("same(a)", -3)]),
    lambda inner: (
        st.builds(
            lambda name, x, y: (f"({x[0]} {name} {y[0]})", int(_OPERATORS[name](x[1], y[1]))),
            st.sampled_from(list(_OPERATORS)),
            inner,
            inner,
        )
        | st.builds(
            lambda t, x, y: (f"({t[0]} ? {x[0]} : {y[0]})", x[1] if t[1] else y[1]), *[inner] * 3
        )
        | st.builds(lambda x: (f"!{x[0]}", int(not x[1])), inner)
        | st.builds(lambda x: (f"same({x[0]} / 2)", _truncated(x[1], 2)), inner)
    ),
    max_leaves=12,
)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(_EXPRESSIONS, min_size=10, max_size=10))
def test_random_expressions_compute_what_python_does(cases):
    shared = "int a = -3, b, c[2] = {4, 5}; int same(int v) { return v; }"
    query = f"simulate [<=1] {{{', '.join(text for text, _ in cases)}}}"
    traces = ask(network(IDLE, shared=shared), query, 1).details["traces"]
    assert [trace["values"][0] for trace in traces] == [value for _, value in cases]


PROGRAMS = {
    "loops": (
        """int f() { int i, total = 0;
            for (i = 0; i < 4; i++) total += i;
            while (i > 0) { total *= 2; i -= 2; }
            do total++; while (false);
            for (j : int[1,3]) { if (j == 2) total := total + 100; else ; }
            return total; }""",
        125,
    ),
    "references and copies": (
        """typedef struct { int n; int v[2]; } pair_t;
        void change(pair_t copy, pair_t &same) { copy.v[1] = 50; same.v[1] += 1; }
        int f() { pair_t p = {1, {2, 3}}, q; q = p; change(p, q); return 10 * p.v[1] + q.v[1]; }""",
        34,
    ),
    "returned structs": (
        """typedef struct { int x; double y; } point_t;
        point_t at(int x) { point_t p = {x, x / 2.0}; return p; }
        double both(point_t a, point_t b) { return a.y + 10 * b.y; }
        double f() { return both(at(1), at(3)) + (at(2) == at(2)) + at(4).x; }""",
        20.5,
    ),
    "a call within its own arguments": (
        "int less(int a, int b) { return a - b; }int f() { return less(10, less(5, less(3, 1))); }",
        7,
    ),
    "order of effects": (
        """int f() { int i = 1, a[3];
            a[i++] += 5; a[--i] *= 2; return i + i++ + 10 * i + a[1]; }""",
        32,
    ),
    "arrays indexed by a range": (
        """typedef int[3,5] id_t; const int table[id_t][2] = {{1, 2}, {3, 4}, {5, 6}};
        int f() { id_t i; int s; for (k : id_t) s += table[k][k % 2]; return 100 * i + s; }""",
        311,
    ),
    "locals start afresh": ("int g() { int n; return ++n; } int f() { return g() + g(); }", 2),
    "truth values": ("int f() { bool b = 5; return b + true; }", 2),
    "a dangling else": ("int f() { if (true) if (false) return 1; else return 2; return 3; }", 2),
}


@pytest.mark.parametrize(("program", "expected"), PROGRAMS.values(), ids=PROGRAMS)
def test_functions_give_the_same_in_a_run_and_in_a_constant(program, expected):
    assert computed("f()", program).value == expected
    assert network(IDLE, shared=f"{program} const double k = f();").parameters["k"] == expected


@pytest.mark.parametrize(
    ("call", "mean", "below", "chance"),
    [
        ("random(4)", 2, 1, 0.25),
        ("random_normal(10, 2)", 10, 8, 0.158655),
        ("random_weibull(2, 3)", 3 * math.gamma(1.5), 3, 1 - math.exp(-1)),
        ("random_gamma(2, 3)", 6, 3, 1 - 2 * math.exp(-1)),
        ("random_beta(2, 1)", 2 / 3, 0.5, 0.25),
        ("random_tri(0, 1, 5)", 2, 1, 0.2),
        ("random_arcsine(1, 5)", 3, 2, 1 / 3),
        ("random_poisson(3)", 3, 0.5, math.exp(-3)),
        ("random_poisson(400)", 400, 380.5, 0.164957),
    ],
)
def test_random_functions_have_their_laws(call, mean, below, chance):
    assert holds(computed(call, runs=20_000), mean)
    assert holds(computed(f"{call} < {below}", runs=20_000), chance)


def test_templates_take_values_references_and_ranges():
    step = edge("A", "B", do="total += 10 * i + j + extra, extra++", sync="done!")
    parameters = "const int[1,2] i, const bool j, int extra, int &total, broadcast chan &done"
    worker = template("W", place("A", "urgent"), place("B"), step, parameters=parameters)
    system = """int sum_; broadcast chan c[2];
        Half(const int[1,2] i, const bool j) = W(i, j, 100, sum_, c[j]);
        One := Half(1, true);
        system Half, One; gantt { A: true -> 1; }"""
    subject = network(worker, system=system)
    done = "forall (i : int[1,2]) Half(i, 0).B && Half(i, true).extra == 101"
    assert certain(subject, f"Pr[<=0](<> sum_ == 573 && One.B && {done})")
    assert certain(subject, "Pr[<=0](<> Half(1 + (sum_ > 0), 1).i == 2)")


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"guard": "n >"}, "guard of A -> B, column 4: the text ends too soon"),
        ({"guard": "m > 0"}, "guard of A -> B, column 1: 'm' is not declared"),
        ({"guard": "n++ > 0"}, "it changes a variable, which only an update may do"),
        ({"guard": "bump()"}, "it changes a variable"),
        ({"do": "n = 1,\n  n = 0.5"}, "update of A -> B, line 2, column 5: expected an integer"),
        ({"do": "K = 2"}, "the constant 'K' cannot be assigned to"),
        ({"do": "n[0] = 2"}, "only an array has an index"),
        ({"do": "bump(1)"}, "bump takes 0 arguments, not 1"),
        ({"do": "exit()"}, "exit.. belongs in the update of an edge of a dynamic template"),
        ({"do": "spawn P()"}, "'P' is not declared"),
        ({"do": "__import__('os')"}, "update of A -> B, column 12: unexpected"),
        ({"sync": "n!"}, "synchronisation of A -> B, column 1: expected a channel"),
        ({"sync": "c"}, "a synchronisation ends in ! or ?"),
        ({"select": "i : int"}, "expected a range"),
        ({"guard": "x' == 0"}, "can only be set in an invariant"),
        ({"gaurd": "true"}, "cannot have a label of kind 'gaurd'; did you mean 'guard'"),
    ],
)
def test_a_fault_names_the_template_the_label_and_the_position(keywords, message):
    shared = "int n; const int K = 1; broadcast chan c; bool bump() { return ++n; }"
    text = xml(template("P", place("A"), place("B"), edge("A", "B", **keywords)), shared=shared)
    with pytest.raises(relframe.ModelError, match=message) as caught:
        model(text, ".xml")
    [problem] = caught.value.problems
    assert problem.message.startswith("template P")
    last = next(iter(keywords.values())).split("\n")[-1]
    assert last[:3].replace(">", "&gt;") in text.split("\n")[problem.where.line - 1]


@pytest.mark.parametrize(
    ("shared", "message"),
    [
        ("int n\nint m;", "line 2, column 1: unexpected 'int'; is ';' missing"),
        ("int n; bool n;", "'n' is declared twice"),
        ("int[0,3] n = 4;", r"'n' cannot start at 4, outside its range \[0, 3\]"),
        ("int n = 40000;", "outside its range"),
        ("int n = 2; int a[n];", "expected a constant, but it depends on a variable"),
        ("int a[2] = {1, 2, 3};", "expected 2 values, not 3"),
        ("int a[1 / 0];", "it divides by zero"),
        ("int a[100000][100000];", "more than 16,777,216 cells"),
        ("int f(int n) { return f(n); }", "functions cannot recurse"),
        ("void f() { return 1; }", "the function returns void"),
        ("void f(int &n) { } void g() { f(1); }", "'n' is a reference, so it needs a variable"),
        ("double d = 1e999;", "beyond the range"),
        ("/* int n;", "this comment is never closed"),
        ("dynamic Q();", "there is no template 'Q'"),
    ],
)
def test_faults_in_declarations(shared, message):
    with pytest.raises(relframe.ModelError, match=message):
        network(IDLE, shared=shared)


def test_every_fault_is_reported_once():
    step = edge("A", "A", guard="first", do="second = broken")
    family = template("P", place("A", invariant="third"), step, parameters="const int[0,9] id")
    with pytest.raises(relframe.ModelError) as caught:
        network(family, shared="nothing_t broken;")
    assert len(caught.value.problems) == 4


def test_a_sum_of_thousands_of_terms_is_read():
    assert computed(" + ".join(["v"] * 3000), "int v = 1;").value == 3000


@pytest.mark.parametrize(
    ("keywords", "reason"),
    [
        ({"shared": 'import "lib.so" { int f(); };'}, "external library"),
        ({"shared": "chan a, b; chan priority a < b;"}, "channel priorities"),
        ({"system": "Q = P(); system P < Q;"}, "process priorities"),
    ],
)
def test_features_without_a_simulation_are_declined_by_name(keywords, reason):
    with pytest.raises(relframe.Unsupported, match=reason):
        network(IDLE, **keywords)


def test_a_doctype_is_accepted_and_never_read(tmp_path):
    (tmp_path / "flat.dtd").write_text("<!ENTITY n '5'> this is no DTD <")
    head = f'<!DOCTYPE nta SYSTEM "{(tmp_path / "flat.dtd").as_uri()}">\n'
    assert model(head + xml(IDLE, shared="const int K = 1;"), ".xml").parameters == {"K": 1}
    with pytest.raises(relframe.ModelError, match="the XML entity 'n' is not expanded"):
        model(head + xml(IDLE, shared="const int K = 1@;").replace("@", "&n;"), ".xml")


def test_an_entity_is_never_expanded(tmp_path):
    (tmp_path / "more.txt").write_text("int n;")
    head = f'<!DOCTYPE nta [<!ENTITY e SYSTEM "{(tmp_path / "more.txt").as_uri()}">]>\n'
    with pytest.raises(relframe.ModelError, match=r"xml:1: the XML entity 'e' is not expanded"):
        model(head + xml(IDLE, shared="@").replace("@", "&e;"), ".xml")


def test_broken_xml_is_located():
    with pytest.raises(relframe.ModelError, match=r"xml:2: not valid XML"):
        model("<nta>\n<declaration>int a < 3;</declaration></nta>", ".xml")


def test_a_constant_can_be_set_and_what_follows_from_it_changes():
    shared = "const int A = 1 /* , */ + abs(1), N = 2 * A; const double R = 0.5; int cells[N];"
    text = xml(IDLE, shared=shared)
    changed = model(text, ".xml", parameters={"A": 5, "R": 1e-7})
    assert changed.parameters == {"A": 5, "N": 10, "R": close(1e-7)}
    with pytest.raises(relframe.ModelError, match="expected an integer"):
        model(text, ".xml", parameters={"A": 0.5})
    with pytest.raises(relframe.UsageError, match="no parameter 'cells'"):
        model(text, ".xml", parameters={"cells": 1})
