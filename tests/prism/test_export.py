"""The exported files: their dialect, their names, and what Storm makes of them as they stand."""

import contextlib
import math
import re
from fractions import Fraction

import pytest

import large_trees
import relframe
from helpers import EXAMPLES, close, model, run
from random_prism_trees import propagation_tree, timed_tree
from relframe import ir

stormpy = pytest.importorskip("stormpy")

RESERVED_TEXT = """
    A C E F G I P R S T U W X LRA MP HOA Pmin Pmax Rmin Rmax Pminmin Pminmax Pmaxmin Pmaxmax Rminmin
    Rminmax Rmaxmin Rmaxmax minmin minmax maxmin maxmax clock double filter formula func global
    label prob rate system endsystem observable observables endobservables popta probabilistic
    nondeterministic stochastic ma smg floor ceil ctmdp atLeastOneOf atMostOneOf exactlyOneOf player
    endplayer multi quantile bool const ctmc dtmc endinit endinvariant endmodule endrewards false
    init int invariant max mdp min module pomdp pta rewards true pow mod log
"""
RESERVED = set(RESERVED_TEXT.split())
KEYWORDS = {"const", "double", "int", "bool", "init", "formula", "label", "module", "endmodule"}
KEYWORDS |= {"rewards", "endrewards", "true", "false", "min", "max", "pow", "ctmc", "dtmc", "mdp"}


def exported(tree, folder, to="prism"):
    warnings = relframe.export(tree, folder / "out.prism", to=to)
    return (folder / "out.prism").read_text(), (folder / "out.props").read_text(), warnings


def breaches(text, properties):
    """Where the files leave the part of the language that PRISM and Storm read alike."""
    code = re.sub(r"//.*", "", text)
    if not (text + properties).isascii():
        yield "not ASCII"
    if code.split()[0] not in ("ctmc", "dtmc", "mdp"):
        yield "model type"
    for word in set(re.findall(r"(?<![\w.])[A-Za-z_]\w*", code)) - KEYWORDS:
        if word in RESERVED or not re.fullmatch(r"[a-z]+_\w+", word):
            yield f"identifier {word}"
    declared = re.findall(
        r'(?m)^(?:const \w+ |formula |module |label "|  (?=\w+ : [\[b]))(\w+)', code
    )
    declared += re.findall(r'(?m)^(?:"|const \w+ )(\w+)', properties)
    if len(set(declared)) < len(declared):
        yield "declared twice"
    if "=>" in code:
        yield "implication"
    for body in re.findall(r"(?ms)^module .*?^endmodule", code):
        if not set(re.findall(r"(\w+)' =", body)) <= set(re.findall(r"(?m)^  (\w+) : [\[b]", body)):
            yield "writes another module's variable"
    for statement in code.split(";"):
        yield from unbracketed(statement)
    for query in re.findall(r'(?m)^"\w+": (.*);', properties):
        if not re.fullmatch(
            r'(?:P(?:min|max)?|R\{"\w+"\})=\? \[ F\S* [^F]*\]|S=\? \[ +\]', bare(query)
        ):
            yield f"query {query}"


def bare(query):
    head, _, goal = query.partition("[ ")
    return f"{head}[ " + re.sub(r'"\w+"', "", goal)


def unbracketed(statement):
    statement = re.sub(r'(?s)^.*?(?:(?:formula \w+|label "\w+") =|\[\w*\])', "", statement, count=1)
    guard, _, update = statement.partition("->")
    for text in (guard, *re.findall(r"\(\w+' = (.*?)\)(?= &| \+| *$)", update)):
        levels = []
        while (inner := re.search(r"\(([^()]*)\)", text)) is not None:
            levels.append(inner[1])
            text = text.replace(inner[0], "x", 1)
        for level in (*levels, text):
            level = level.strip().replace("!=", "=")
            plain = re.fullmatch(r"!\w+|\w+( & \w+)+|\w+( \| \w+)+", level)
            if re.search(r"[!&|]", level) and not plain and level.count("(") == level.count(")"):
                yield f"unbracketed {level}"


@pytest.mark.parametrize(
    ("text", "properties", "breach"),
    [
        ("ctmc\nglobal x_y : bool;", "", "identifier global"),
        ("ctmc\nconst double pump = 1;", "", "identifier pump"),
        ("ctmc\nformula a_a = !b_b = 1;", "", "unbracketed"),
        ("ctmc\nformula a_a = b_b & c_c | d_d;", "", "unbracketed"),
        ("ctmc\nmodule a_a\n  [] true -> (b_b' = 1);\nendmodule", "", "another module"),
        ("ctmc\nformula a_a = 1;\nformula a_a = 2;", "", "twice"),
        ("ctmc", '"a_a": P=? [ F<=1 ("b_b" & (F<=1 "c_c")) ];', "query"),
    ],
)
def test_the_rules_can_fail(text, properties, breach):
    assert any(breach in each for each in breaches(text, properties))


def built(folder, number=float):
    """The model as Storm builds it with every check on."""
    stormpy.developer.set_log_level(stormpy.developer.LogLevel.OFF)
    program = stormpy.parse_prism_program(str(folder / "out.prism"), prism_compatibility=True)
    options = stormpy.BuilderOptions(build_full=True)
    options.set_exploration_checks(True)
    discrete = program.model_type.name == "DTMC"
    options.set_add_overlapping_guards_label(discrete)
    chain = stormpy.build_model[number](program, options=options)
    if discrete:
        assert not list(chain.labeling.get_states("overlap_guards"))
        assert not list(chain.labeling.get_states("deadlock"))
    return program, chain


def checked(folder, number=float):
    program, chain = built(folder, number)
    found = {}
    text = (folder / "out.props").read_text()
    names = re.findall(r'(?m)^"(\w+)":', text)
    for name, each in zip(names, stormpy.parse_properties(text, program), strict=True):
        value = stormpy.model_checking(chain, each).get_value(chain.initial_states[0])
        found[name] = float(Fraction(str(value)))
    return found


def test_every_export_keeps_to_the_common_dialect(tmp_path):
    cases = [
        (propagation_tree(s), to)
        for s in range(25)
        for to in ("prism", "prism-mdp", "prism-system")
    ]
    cases += [(timed_tree(seed), "prism") for seed in range(150)]
    for path in EXAMPLES.glob("*.toml"):
        cases.append((relframe.load(path), "prism"))
    written = 0
    for tree, to in cases:
        with contextlib.suppress(relframe.Unsupported):
            text, properties, _ = exported(tree, tmp_path, to)
            assert not list(breaches(text, properties)), text
            if len(tree.events) < 15:
                built(tmp_path, float if "\nctmc\n" in text else stormpy.Rational)
            written += 1
    assert written > 110


def test_the_solar_array_files_give_the_papers_figures(tmp_path):
    done = run(
        "export", EXAMPLES / "solar-array.toml", "--to", "prism", "-o", tmp_path / "out.prism"
    )
    assert done.returncode == 0
    text = (tmp_path / "out.prism").read_text()
    assert len(re.findall(r"(?m)^module gate_X\d+_", text)) == 10
    assert "harsh thermal environment" in text
    assert checked(tmp_path, stormpy.Rational)["involvement_of_X5_main_spring"] == close(0.0041154)
    # The parameter is one constant, which every gate follows.
    (tmp_path / "out.prism").write_text(text.replace("param_masking = 0.05", "param_masking = 0.1"))
    assert checked(tmp_path, stormpy.Rational)["propagation_of_X3_thermal"] == close(0.074925)
    exported(relframe.load(EXAMPLES / "solar-array.toml"), tmp_path, "prism-mdp")
    found = checked(tmp_path, stormpy.Rational)
    assert [found[f"propagation_{end}_of_X3_thermal"] for end in ("min", "max")] == close(
        [0.0857375, 0.09025]
    )


def test_parameters_keep_their_expressions(tmp_path):
    tree = model("""
        format = 1
        top = "t"
        mission_time = 2
        [parameters]
        lambda = 0.5
        rate = "-2^2 / -8 * lambda^(1/2) + 1/2"
        hidden = 0
        [gates]
        t = { type = "or", inputs = ["a"], masking = "hidden" }
        [events]
        a = { rate = "rate - (1 - 1)", repair_rate = 3 }
    """)
    text, _, _ = exported(tree, tmp_path)
    text = text.replace("param_lambda = 0.5", "param_lambda = 4.0")
    (tmp_path / "out.prism").write_text(text.replace("param_hidden = 0.0", "param_hidden = 0.25"))
    (tmp_path / "out.props").write_text(
        re.sub(r'.*"top_mttf".*', "", (tmp_path / "out.props").read_text())
    )
    found = checked(tmp_path)
    assert found["top_unreliability"] == close(0.75 * -math.expm1(-3))
    assert found["top_unavailability"] == close(0.75 / 3 * -math.expm1(-9))
    assert found["top_steady_unavailability"] == close(0.75 / 3, rel=1e-5)


def test_any_name_is_safe_and_stays_recognisable(tmp_path):
    names = [
        "rate",
        "F",
        "a b",
        "a-b",
        "a_b",
        "a_b_2",
        "größe",
        "泵",
        '"\nendmodule //',
        "1",
        "é",
        "e",
    ]
    events = [ir.BasicEvent(name, ir.Exponential(0.01), description=name) for name in names]
    tree = ir.FaultTree(
        top="module", gates=[ir.Gate("module", "or", names)], events=events, mission_time=1
    )
    text, properties, _ = exported(tree, tmp_path)
    assert not list(breaches(text, properties))
    assert {"event_rate", "event_F", "event_a_b"} <= set(text.split())
    assert checked(tmp_path) == close(
        {"top_unreliability": -math.expm1(-0.12), "top_mttf": 1 / 0.12}
    )


@pytest.mark.parametrize("law", [ir.Exponential, ir.Probability])
def test_every_reserved_word_can_be_a_name(law, tmp_path):
    events = [ir.BasicEvent(word, law(1 / 128)) for word in sorted(RESERVED)]
    gates = [ir.Gate("top", "or", sorted(RESERVED))]
    exported(ir.FaultTree(top="top", gates=gates, events=events, mission_time=1), tmp_path)
    total = len(RESERVED) / 128
    first = next(iter(checked(tmp_path).values()))
    assert first == close(total if law is ir.Probability else -math.expm1(-total))


def test_the_text_grows_with_the_tree_and_not_with_its_states(tmp_path):
    def size(count):
        lines = [
            f"g{i} wsp a{i} b{i}; a{i} lambda=1; b{i} lambda=1 dorm=0.5;" for i in range(count)
        ]
        top = f"toplevel t; t or {' '.join(f'g{i}' for i in range(count))};"
        return len(exported(model(top + " ".join(lines)), tmp_path)[0])

    assert size(80) < 2.2 * size(40)


def test_a_sum_above_one_gives_the_probability_of_the_top(tmp_path):
    tree = model("toplevel t; t and g h; g or a b; h or a c; a prob=0.5; b prob=0.6; c prob=0.7;")
    assert "add up to 1.8" in exported(tree, tmp_path)[2][0]
    assert checked(tmp_path, stormpy.Rational) == close({"top_probability": 0.5 + 0.5 * 0.42})


def test_a_missing_mission_time_is_left_open(tmp_path):
    _, properties, warnings = exported(model("toplevel a; a lambda=1;"), tmp_path)
    assert "const double mission_time;" in properties
    assert "-const mission_time=" in warnings[0]


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("t or a b; a prob=0.5; b lambda=1;", "probability of 'a' is drawn at time 0"),
        ("t or a; a shape=2 rate=1;", r"Weibull law \('a'\)"),
        (
            "t pand a b; d fdep c a b; a lambda=1; b lambda=1; c lambda=1;",
            "order may matter to 't'",
        ),
        ("t and a b; s seq a b; d fdep c b; a lambda=1; b lambda=1; c lambda=1;", "hold back.*'b'"),
        ("t and g h; g csp a b; h csp a c; a lambda=1; b lambda=1; c lambda=1;", "primary of both"),
        ("t and g h; g csp a s; h csp b s; a lambda=1 repair=1; b lambda=1; s lambda=1;", "shared"),
    ],
)
def test_what_cannot_be_exact_is_declined_and_nothing_is_written(text, named, tmp_path):
    with pytest.raises(relframe.Unsupported, match=rf"model.dft:1: .*{named}"):
        exported(model(f"toplevel t; {text}"), tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_very_deep_tree_is_declined_before_any_work(tmp_path):
    tree = model(large_trees.galileo(*large_trees.chain(2000)[:2]))
    with pytest.raises(relframe.Unsupported, match="nests 300 gates at most"):
        relframe.export(tree, tmp_path / "deep.prism", to="prism")
