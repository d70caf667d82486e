"""Galileo text in its three dialects."""

import pytest

import relframe
from helpers import close, model
from relframe import ir


def event(pairs):
    return model(f"toplevel A; A {pairs};").elements["A"]


@pytest.mark.parametrize(
    ("pairs", "law"),
    [
        ("lambda=.5", ir.Exponential(0.5)),
        ("LAMBDA = 1.0E-5 dorm=0.00e-00", ir.Exponential(1e-5)),
        ("lambda=1/4 phases=3", ir.Erlang(0.25, 3)),
        ("lambda=8 res=0.75 cov=1 repl=1", ir.Exponential(2)),
        ("prob=0.5 res=0.5 cov=0", ir.Probability(0.25)),
        ("rate=4 shape=2", ir.Weibull(shape=2, scale=4)),
        ("rate=4 shape=2 res=0.75", ir.Weibull(shape=2, scale=8)),
        ("mean=-0.5 stddev=1", ir.LogNormal(-0.5, 1)),
    ],
)
def test_laws(pairs, law):
    assert (event(pairs).law, event(pairs).coverage) == (law, 1)


def test_dftcalc_keys():
    expected = ir.BasicEvent(
        "A", ir.Erlang(2, 3), repair=ir.Exponential(5), susceptibility=0.4, detectable_stage=2
    )
    assert event("lambda=2 phases=3 prob=0.4 repair=5 interval=2") == expected


def test_names_and_comments():
    tree = model(
        'toplevel "a b"; /* x; */ "a b" or e5 "it\'s \\"(x)\\";" // y;\n;'
        ' "e5" lambda=1e5;\n"it\'s \\"(x)\\";" prob=1;'
    )
    assert tree.elements["a b"].inputs == ("e5", 'it\'s "(x)";')
    assert tree.elements["e5"].law == ir.Exponential(1e5)


@pytest.mark.parametrize(
    ("keyword", "kind", "exclusive", "k"),
    [
        ("pand<=", "pand", False, None),
        ("por<", "por", True, None),
        ("PAND-excl", "pand", True, None),
        ("vot2", "vote", False, 2),
        ("1of2", "vote", False, 1),
    ],
)
def test_gate_keywords(keyword, kind, exclusive, k):
    gate = model(f"toplevel T; T {keyword} A B; A prob=1; B prob=1;").elements["T"]
    assert (gate.kind, gate.exclusive, gate.k) == (kind, exclusive, k)


@pytest.mark.parametrize(
    ("keyword", "stated", "dormancy", "warning"),
    [
        ("csp", "", 0, None),
        ("hsp", "", 1, None),
        ("wsp", "", 1, "read as hot"),
        ("csp", "dorm=0.5", 0.5, "contradicts"),
    ],
)
def test_dormancy_of_everything_in_a_spare(keyword, stated, dormancy, warning):
    tree = model(f"toplevel T; T {keyword} A G; G or B; A lambda=1; B lambda=1 {stated};")
    assert tree.elements["B"].dormancy == dormancy
    assert [warning in each for each in tree.warnings] == ([True] if warning else [])


def test_copies():
    tree = model("toplevel T; T 2of3 A; A prob=0.1 repl=3;")
    assert relframe.analyze(tree).value == close(3 * 0.01 - 2 * 0.001)


def test_coverage_comes_with_its_reading():
    tree = model("toplevel T; T and A B; A prob=0.5 cov=0.8; B prob=0;")
    assert relframe.analyze(tree).value == close(0.1)
    assert "fails the system at once" in tree.warnings[0]


def test_parameters():
    text = "param x; toplevel A; A lambda=100 * x;"
    assert model(text, parameters={"x": 0.5}).elements["A"].law == ir.Exponential(50)
    with pytest.raises(relframe.ModelError, match="--set x=VALUE"):
        model(text)


def test_all_faults_are_reported_with_their_lines():
    lines = [
        ("toplevel T;", None),
        ("T or pmup A B C D E F G;", "did you mean 'pump'"),
        ("pump lamda=1;", "did you mean 'lambda'"),
        ("A;", "needs a gate type"),
        ("B lambda=-1;", "cannot be negative"),
        ("C lambda=0,5;", "decimal point"),
        ("D 2of3 B C;", "has 2 inputs"),
        ("E nad B C;", "did you mean 'and'"),
        ("F lambda=1 rate=2;", "not a failure law"),
        ("G lambda=1e-999;", "beyond the range"),
        ("G or G;", "defined twice"),
    ]
    with pytest.raises(relframe.ModelError) as raised:
        model("\n".join(text for text, _ in lines).replace("pump lamda", "pump lambda=1; H lamda"))
    found = {problem.where.line: problem.message for problem in raised.value.problems}
    assert found.keys() == set(range(2, len(lines) + 1))
    for number, (_, message) in enumerate(lines[1:], 2):
        assert message in found[number]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("toplevel T; T and G; G or T;", "cycle: T -> G -> T"),
        ("toplevel T; T and A\nA lambda=1;", "semicolon missing"),
        ("toplevel A; A lambda=1\nB lambda=1;", "semicolon missing"),
        ('toplevel "A; A lambda=1;', "never closed"),
        ("toplevel D; D fdep A A; A lambda=1;", "has no output"),
        (
            "toplevel T; T and G H; G csp A S; H hsp B S; A prob=1; B prob=1; S lambda=1;",
            "give dorm",
        ),
    ],
)
def test_malformed_text(text, message):
    with pytest.raises(relframe.ModelError, match=message):
        model(text)


@pytest.mark.parametrize(
    "statement", ["R rdep A A", "R sand A", "R ru A", 'R aph="x.bcg"', "R lambda=1 prio=2"]
)
def test_unsupported_constructs_are_declined_and_not_dropped(statement):
    with pytest.raises(relframe.Unsupported, match=r"model\.dft:2"):
        model(f"toplevel A; A lambda=1;\n{statement};")
