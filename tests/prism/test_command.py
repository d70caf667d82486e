"""How PRISM's command is found, started and ended, and the commands that an export names."""

import math
import os
import re
import shlex
import subprocess
import sys

import pytest

import relframe
from helpers import EXAMPLES, close, model
from relframe_prism_export import _checkers

UNIT = "toplevel a; a lambda=4;"


def on_the_path(folder, monkeypatch, body):
    script = folder / "prism"
    script.write_text(f"#!{sys.executable}\nimport os, sys, time\n{body}\n")
    script.chmod(0o755)
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")


def test_another_program_called_prism_is_passed_over(tmp_path, monkeypatch):
    pytest.importorskip("stormpy")
    on_the_path(tmp_path, monkeypatch, "print('5.14.2' if '-version' in sys.argv else 'Result: 1')")
    assert relframe.analyze(model(UNIT), backend="prism").value == close(0.25)


@pytest.mark.parametrize("hangs_at_once", [False, True])
def test_it_is_ended_when_the_time_is_up(tmp_path, monkeypatch, hangs_at_once):
    record = tmp_path / "pid"
    body = "if '-version' in sys.argv: sys.exit(print('PRISM version 4.8'))\n" * (not hangs_at_once)
    body += f"open({str(record)!r}, 'w').write(str(os.getpid()))\ntime.sleep(99)"
    on_the_path(tmp_path, monkeypatch, body)
    with pytest.raises(relframe.OutOfBudget):
        relframe.analyze(model(UNIT), backend="prism", options=relframe.Options(timeout=2))
    with pytest.raises(ProcessLookupError):
        os.kill(int(record.read_text()), 0)


@pytest.mark.parametrize(
    "said", ["Error: no such label", "", "Result: 1\nResult: 2", "Result: NaN", "Result: 1/0"]
)
def test_a_log_without_one_number_for_each_property_is_an_error(said):
    with pytest.raises(relframe.CannotAnswer):
        _checkers.results_in(said, 1)


@pytest.mark.parametrize("can_stay", [True, False], ids=["with a JDK", "without"])
def test_java_starts_once_if_it_can(prism, tmp_path, monkeypatch, can_stay):
    record = tmp_path / "starts"
    body = f"print(os.getpid(), file=open({str(record)!r}, 'a'), flush=True)\n"
    body += "if os.getenv('PRISM_MAINCLASS'): sys.exit('no compiler')\n" * (not can_stay)
    on_the_path(tmp_path, monkeypatch, f"{body}os.execv({prism!r}, sys.argv)")
    tree = model("toplevel a; a lambda=1 repair=3;")
    measures = ["unavailability", "steady_unavailability", "mttf"]
    found = relframe.analyze(tree, measures, time=[1, 2], backend="prism").results
    expected = [-math.expm1(-4) / 4, -math.expm1(-8) / 4, 0.25, 1]
    assert [result.value for result in found] == close(expected)
    started = record.read_text().split()
    assert len(started) == (1 if can_stay else 5)
    with pytest.raises(ProcessLookupError):
        os.kill(int(started[-1]), 0)


def toml(gate, *events, time=1):
    names = [each[0] for each in events]
    lines = [f'format = 1\ntop = "t"\nmission_time = {time}\nparameters.q = 1e-16']
    lines.append(f'gates.t = {{ type = "{gate}", inputs = {names} }}')
    return "\n".join([*lines, *(f"events.{each}" for each in events)])


TINY = toml("and", *(f"{name}.rate = 5e-6" for name in "abc"), time=10)
PERIODIC = toml("and", "a.rate = 1", "c = { rate = 1, repair_rate = 3 }")
STIFF = toml("and", *(f'{x} = {{ rate = "q ^ 0.5", repair_rate = 1 }}' for x in "ab"), time=2)
POWERS = toml("and", 'a.probability = "q ^ 1.5"', 'b.probability = "1 - (1 - q) ^ 3.2e13"')
EXPORTS = {
    "tiny": (TINY, "prism", {"top_unreliability": (-math.expm1(-5e-5)) ** 3, "top_mttf": 11e5 / 3}),
    "periodic": (PERIODIC, "prism", {"top_mttf": 1.8, "top_steady_unavailability": 0.25}),
    "stiff": (
        STIFF,
        "prism",
        {
            "top_mttf": (3e-8 + 1) / 2e-16,
            "top_unavailability": (1e-8 / (1 + 1e-8) * math.expm1(-2 - 2e-8)) ** 2,
            "top_steady_unavailability": (1e-8 / (1 + 1e-8)) ** 2,
        },
    ),
    "fail-safe": (
        toml("pand", "a.rate = 1e-9", "b.rate = 1e-9"),
        "prism",
        {"top_unreliability": math.expm1(-1e-9) ** 2 / 2, "top_mttf": math.inf},
    ),
    "powers": (POWERS, "prism-system", {"top_probability": 1e-24 * -math.expm1(-3.2e-3)}),
    "ranges": (
        (EXAMPLES / "solar-array.toml").read_text(),
        "prism-mdp",
        {"propagation_min_of_X3_thermal": 0.0857375, "propagation_max_of_X3_thermal": 0.09025},
    ),
}


def commands_of(text, to, folder):
    warnings = relframe.export(model(text, ".toml"), folder / "MODEL.prism", to=to)
    named = [
        re.findall(r"(?m)^// +(prism MODEL.*)", (folder / f"MODEL.{ending}").read_text())
        for ending in ("prism", "props")
    ]
    assert named[0] == named[1] != []
    assert all(command in warnings[-1] for command in named[0])
    return named[0]


@pytest.mark.parametrize("case", EXPORTS)
def test_the_files_and_the_user_are_given_a_command_for_each_property(case, tmp_path):
    commands = commands_of(*EXPORTS[case][:2], tmp_path)
    chosen = [name for each in commands for name in each.partition("-prop ")[2].split(",") if name]
    names = re.findall(r'(?m)^"(\w+)":', (tmp_path / "MODEL.props").read_text())
    assert sorted(chosen) == (sorted(names) if len(commands) > 1 else [])


@pytest.mark.usefixtures("prism")
@pytest.mark.parametrize("case", EXPORTS)
def test_those_commands_give_the_right_answers_without_a_warning(case, tmp_path):
    text, to, expected = EXPORTS[case]
    found = {}
    # The default engine finds more to warn of, but takes a probability of 1e-24 for none.
    plain = ["prism MODEL.prism"] * (case != "powers")
    for command in [*commands_of(text, to, tmp_path), *plain]:
        said = subprocess.check_output(shlex.split(command), cwd=tmp_path, text=True)
        assert "Warning" not in said
        names = re.findall(r'(?m)^Model checking: "(\w+)"', said)
        found |= zip(names, _checkers.results_in(said, len(names)), strict=True)
    assert {name: found[name] for name in expected} == close(expected)
