"""Differential testing finds real faults, makes them small, and finds none where there are none."""

import json
import math
import os
import shlex
from xml.etree import ElementTree

import pytest
from attrs import evolve

import relframe
from helpers import EXAMPLES, model, run
from relframe import ir
from relframe._context import Workspace
from relframe._crosscheck.random_models import CLASSES, random_model
from relframe._crosscheck.shrinking import element_count, shrink
from relframe._crosscheck.trial import Examiner, Settings
from relframe.plugin import Backend, Exporter, hookimpl


def crosscheck(*arguments, status=0, **keywords):
    done = run("crosscheck", *arguments, "--json", **keywords)
    assert done.returncode == status, done.stdout + done.stderr
    return json.loads(done.stdout)


def test_a_seeded_share_of_random_models_shows_no_fault(tmp_path):
    classes = ("--random", "static", "--random", "dynamic", "--random", "phased")
    backends = ("--backend", "bdd,markov,storm")
    found = crosscheck(*classes, *backends, "--count", 150, "--seed", 7, "--jobs", 2, cwd=tmp_path)
    assert (found["models"], found["faults"]) == (150, [])
    assert found["models_confirmed"] > 90
    assert found["transformations"] > 500
    assert not list(tmp_path.iterdir())


def test_it_finds_storms_unsound_symmetry_and_shrinks_it(tmp_path):
    place = {"cwd": tmp_path, "env": {**os.environ, "RELFRAME_UNGUARDED": "1"}}
    asked = ("--backend", "markov,storm-unguarded", "--measure", "unreliability")
    found = crosscheck(
        "--random",
        "dynamic",
        "--count",
        200,
        "--seed",
        0,
        *asked,
        "--junit",
        "out.xml",
        status=1,
        **place,
    )
    fault = min(found["faults"], key=lambda each: each["elements"])
    assert fault["elements"] <= 10
    assert run(*shlex.split(fault["command"])[1:], **place).returncode == 1
    guarded = relframe.analyze(
        relframe.load(tmp_path / fault["saved"]), backend=["markov", "storm"]
    )
    assert guarded.agreement == "agree"
    suite = ElementTree.parse(tmp_path / "out.xml").getroot()
    assert (suite.get("tests"), int(suite.get("failures"))) == ("200", len(found["faults"]))


def test_a_folder_with_a_bad_file_in_it(tmp_path):
    (tmp_path / "good.toml").write_text((EXAMPLES / "trip-system.toml").read_text())
    (tmp_path / "bad.dft").write_text("toplevel A;")
    (tmp_path / "notes.txt").write_text("no model")
    found = crosscheck(tmp_path, "--backend", "bdd,pyeda", "--measure", "unreliability")
    assert (found["models"], found["backends"]["pyeda"]["agreed"]) == (1, 1)
    assert "'A' is not defined" in found["skipped"][0]["reason"]


def test_having_compared_nothing_is_no_success():
    crosscheck(EXAMPLES / "generators.toml", "--backend", "pyeda", status=3)


class Faulty(Backend):
    """Right, except that it goes by the order in which the events are written."""

    name = "faulty"
    measures = frozenset(("unreliability",))

    def solve(self, model, question, context):
        factor = 1 if model.events[0].name <= model.events[-1].name else 0.5
        value = relframe.analyze(model, time=question.times, backend="bdd").value
        return [relframe.Result.exact(question.measure, factor * value, time=question.times[0])]


class Rounding(Exporter):
    name = "galileo"
    extension = ".dft"

    def export(self, model, warn):
        return {".dft": f"toplevel A; A lambda={model.events[0].law.rate:.6g};"}


class Plugin:
    @hookimpl
    def relframe_backends(self):
        return [Faulty(), PointValue()]


def faults(tree, backend, plugins):
    settings = Settings((backend,), (), None, relframe.Options())
    return Examiner(settings, plugins, Workspace()).examine(tree, "unreliability").faults


def test_one_backend_alone_is_caught_by_reordering():
    tree = model("toplevel T; T or A G; G and B C; A lambda=1; B lambda=2; C lambda=3;")
    (fault,) = (
        f for f in faults(tree, "faulty", relframe.Registry([Plugin()])) if f.check == "reordering"
    )
    assert len(fault.model.events) == 2


class PointValue(Backend):
    """Passes the answer at the parameter's mean off as the mean of the answers."""

    name = "point"
    measures = frozenset(("uncertainty", "unavailability"))

    def solve(self, model, question, context):
        (time,) = question.times
        value = relframe.analyze(model, "unavailability", time=time, backend="bdd").value
        subject = "mean" if question.measure == "uncertainty" else None
        return [relframe.Result.exact(question.measure, value, time=time, subject=subject)]


def test_a_mean_that_ignores_a_shared_parameter_is_caught_by_integration():
    rate = ir.Exponential(ir.Derived(1e-4 * math.exp(0.5), "1e-4 * scale"))
    tree = ir.FaultTree(
        top="both",
        gates=[ir.Gate("both", "and", ["a", "b"])],
        events=[ir.BasicEvent(name, rate) for name in "ab"],
        parameters={"scale": ir.Derived(math.exp(0.5), "exp_normal(0, 1)")},
    )
    plugins = relframe.Registry([Plugin()])
    for backend, expected in (("point", ["integration"]), ("bdd", [])):
        settings = Settings((backend,), (), None, relframe.Options(), shrinks=False)
        trial = Examiner(settings, plugins, Workspace()).examine(tree, "uncertainty")
        assert trial.invariants
        assert [fault.check for fault in trial.faults] == expected


def test_a_simulation_of_an_open_order_is_not_held_to_reordering():
    race = model("toplevel T; T pand A B; D fdep C A B; A lambda=0; B lambda=0; C lambda=1;")
    tree = evolve(race, phases=[ir.Phase("use", 1.0), ir.Phase("rest", 1.0, idle=True)])
    settings = Settings(("smc",), (), None, relframe.Options(runs=1000), shrinks=False)
    examiner = Examiner(settings, relframe.Registry(), Workspace())
    assert not examiner.examine(tree, "phase_failure").faults


def test_an_exporter_that_loses_digits_is_caught():
    plugins = relframe.Registry()
    plugins.exporters["galileo"] = Rounding()
    (fault,) = faults(model("toplevel A; A lambda=0.123456789;"), "bdd", plugins)
    assert fault.check == "export to galileo"


def test_shrinking_keeps_only_what_the_fault_needs():
    def has_erlang_under_pand(tree):
        below = tree.beneath(gate.name for gate in tree.gates if gate.kind == "pand")
        return any(
            isinstance(getattr(tree.elements[name], "law", None), ir.Erlang) for name in below
        )

    trees = (random_model("phased", 0, number) for number in range(1000))
    small = shrink(next(filter(has_erlang_under_pand, trees)), has_erlang_under_pand)
    assert (element_count(small), small.phases) == (2, ())


@pytest.mark.parametrize("kind", CLASSES)
def test_random_models_depend_on_the_seed_alone(kind):
    assert random_model(kind, 1, 2) == random_model(kind, 1, 2)
    assert random_model(kind, 1, 2).events != random_model(kind, 2, 2).events


def test_the_counts_are_shown_though_junit_cannot_be_written(tmp_path):
    text = (EXAMPLES / "trip-system.toml").read_text()
    (path := tmp_path / "good.toml").write_text(text)
    asked = ("--backend", "bdd,pyeda", "--measure", "unreliability", "--junit", path)
    assert crosscheck(tmp_path, *asked, status=2)["models"] == 1
    assert path.read_text() == text
