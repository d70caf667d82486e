"""No variable leaves its range, by whatever way a value reaches it."""

import pickle

import pytest

import relframe
from networks import certain, edge, network, place, template

SHARED = """typedef struct { int k; int v[2]; } wide_t;
    typedef struct { int k; int[0,3] v[2]; } narrow_t;
    int[0,3] n, a[2], b[2]; narrow_t s; int i = 1, w[2] = {0, V}; wide_t t = {0, {0, V}};"""
# Each stores V in a cell that takes 0 to 3: a function, its call, and the cell.
WAYS = {
    "reference": ("void f(int &x) { x = V; }", "f(n)", "n"),
    "sum": ("void f(int &x) { x += V; }", "f(n)", "n"),
    "step": ("void f(int &x) { while (x < V) x++; }", "f(n)", "n"),
    "passed on": ("void g(int &y) { y = V; } void f(int &x) { g(x); }", "f(n)", "n"),
    "after a wider one": ("void f(int &x) { x = V; }", "f(w[0]), f(n)", "n"),
    "element": ("void f(int &x) { x = V; }", "f(a[i])", "a[1]"),
    "field": ("void f(int &x) { x = V; }", "f(s.v[i])", "s.v[1]"),
    "in an array": ("void f(int &x[2]) { x[i] = V; }", "f(a)", "a[1]"),
    "in a struct": ("void f(wide_t &x) { x.v[i] = V; }", "f(s)", "s.v[1]"),
    "whole array": ("void f(int &x[2]) { x = w; }", "f(a)", "a[1]"),
    "whole struct": ("void f(wide_t &x) { x = t; }", "f(s)", "s.v[1]"),
    "narrow reference": ("void f(int[0,3] &x) { x = V; }", "f(i)", "i"),
    "out of a reference": ("void f(int[0,3] &x[2]) { a = x; }", "f(w)", "a[1]"),
    "out of a constant one": ("void f(const narrow_t &x) { s = x; }", "f(t)", "s.v[1]"),
    "out of a choice": ("", "a = i == 0 ? b : w", "a[1]"),
    "argument": ("void f(int[0,3] x) { i = x; }", "f(w[1])", "i"),
    "struct argument": ("void f(narrow_t x) { i = x.v[1]; }", "f(t)", "i"),
    "result": ("int[0,3] f() { return w[1]; }", "i = f()", "i"),
    "struct result": ("narrow_t f() { return t; }", "i = f().v[1]", "i"),
}


def stepping(do, shared, value=0, system=None, **keywords):
    step = edge("A", "B", do=do.replace("V", str(value)))
    worker = template("P", place("A", "committed"), place("B"), step, **keywords)
    return network(worker, shared=shared.replace("V", str(value)), system=system)


@pytest.mark.parametrize(("function", "call", "cell"), WAYS.values(), ids=WAYS)
def test_through_functions(function, call, cell):
    assert certain(stepping(call, SHARED + function, 3), f"Pr[<=1](<> P.B && {cell} == 3)")
    with pytest.raises(relframe.ModelError, match=r"4 is out of range .* 0 to 3"):
        certain(stepping(call, SHARED + function, 4), "Pr[<=1](<> P.B)")


@pytest.mark.parametrize(
    ("parameter", "argument", "do"),
    [
        ("int &x", "n", "x = V"),
        ("int &x", "n", "f(x)"),
        ("int &x[2]", "a", "x[i] += V"),
        ("wide_t &x", "s", "x = t"),
    ],
)
def test_through_the_parameters_of_templates(parameter, argument, do):
    shared, system = SHARED + "void f(int &y) { y = V; }", f"Q = P({argument}); system Q;"
    fitting, beyond = (
        stepping(do, shared, v, system, parameters=parameter, local="") for v in (3, 4)
    )
    assert certain(fitting, "Pr[<=1](<> n + a[1] + s.v[1] == 3)")
    with pytest.raises(relframe.ModelError, match="4 is out of range"):
        certain(beyond, "Pr[<=1](<> Q.B)")


def test_a_result_of_plain_int_has_its_range():
    shared = "int32_t n; int f() { return V; }"
    assert certain(stepping("n = f()", shared, 32767), "Pr[<=1](<> n == 32767)")
    with pytest.raises(relframe.ModelError, match="32768 is out of range for 'the result'"):
        certain(stepping("n = f()", shared, 32768), "Pr[<=1](<> P.B)")


def test_a_function_keeps_the_names_that_it_was_declared_among():
    local = "void f(int &x) { x = k; } const int k = 1;"
    subject = stepping("f(n)", "int[0,3] n; const int k = 2;", local=local)
    assert certain(pickle.loads(pickle.dumps(subject)), "Pr[<=1](<> n == 2)")


def test_a_spawned_process_refers_only_to_a_variable_of_the_same_range():
    parent = template("P", place("A", rate=1), edge("A", "A", do="spawn Child(n)"))
    child = template("Child", place("A"), parameters="int &x")
    with pytest.raises(relframe.ModelError, match="'x' refers to 'n', so it needs the same ranges"):
        network(parent, child, shared="int[0,3] n; dynamic Child(int &x);")
