"""Time and memory hold for work that never looks at them. Without that, these tests never end."""

import json
import os
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import relframe
import runaways
from helpers import close, model, run
from relframe import Options, Registry
from relframe.plugin import Importer, hookimpl
from runaways import ONE_EVENT, Runaway

linux = pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")


@pytest.mark.parametrize(
    ("vice", "options", "advice"),
    [
        (runaways.spin, Options(timeout=6), "raise --timeout"),
        (runaways.hoard, Options(memory=20), "20 MB (raise --memory)"),
    ],
)
def test_the_next_backend_answers_after_a_runaway_in_any_thread(vice, options, advice):
    plugins = Registry([Runaway(vice)])
    with ThreadPoolExecutor(1) as pool:
        asked = pool.submit(relframe.analyze, model(ONE_EVENT), options=options, plugins=plugins)
    assert asked.result().value == close(0.25)
    [stopped] = (each for each in asked.result().attempts if each.backend == vice.__name__)
    assert (stopped.outcome, advice in stopped.reason) == ("out of budget", True)


def test_nothing_that_a_stopped_backend_was_changing_is_used_again():
    class Careless(Runaway):
        def solve(self, model, question, context):
            factor = context.keep("factor", lambda: [1])
            factor[0] = 1000
            [result] = super().solve(model, question, context)
            factor[0] /= 1000
            return [result]

        def assess(self, model, question, context):
            seen.append(context.keep("factor", lambda: [1])[0])
            return super().assess(model, question, context)

    seen = []
    study = relframe.sweep(
        lambda point: model(ONE_EVENT, parameters=point),
        {"rate": [4, 1]},
        options=Options(timeout=0.1),
        plugins=Registry([Careless(runaways.spin)], installed=False),
    )
    assert "raise --timeout" in study.variants[0].refusal
    assert (study.variants[1].analysis.value, set(seen)) == (1, {1})


def test_reading_is_held_to_the_budget(tmp_path):
    class Endless(Importer):
        name = "endless"

        @hookimpl
        def relframe_importers(self):
            return [self]

        def recognises(self, source):
            return True

        def load(self, sources, parameters):
            runaways.spin()

    (tmp_path / "model").write_text("anything")
    plugins = Registry([Endless()], installed=False)
    with pytest.raises(relframe.OutOfBudget, match=r"reading .*model takes more than 0.1 s"):
        relframe.load(tmp_path / "model", plugins=plugins, options=Options(timeout=0.1))


def test_a_measure_that_runs_out_of_time_does_not_lose_those_before():
    class Versatile(Runaway):
        measures = frozenset(("mttf", "steady_unavailability"))

        def solve(self, model, question, context):
            if question.measure == "mttf":
                return super().solve(model, question, context)
            return [relframe.Result.exact(question.measure, 1.0)]

    plugins = Registry([Versatile(runaways.spin)], installed=False)
    measures = ["steady_unavailability", "mttf"]
    with pytest.raises(relframe.OutOfBudget) as caught:
        relframe.analyze(model(ONE_EVENT), measures, options=Options(timeout=0.2), plugins=plugins)
    assert [(r.measure, r.top, r.value) for r in caught.value.found.results] == [
        ("steady_unavailability", "a", 1.0)
    ]


@pytest.fixture
def command(tmp_path):
    (tmp_path / "one.toml").write_text(ONE_EVENT)
    environment = runaways.environment(tmp_path)
    return lambda name, *words: run(name, "one.toml", *words, env=environment, cwd=tmp_path)


@pytest.mark.parametrize("jobs", [1, 2])
def test_the_timeout_is_for_a_whole_sweep(command, jobs):
    words = ("--sweep", "rate=1:30:1", "--backend", "spin", "--jobs", jobs)
    done = command("analyze", *words, "--timeout", 4, "--json")
    found = json.loads(done.stdout)
    assert (done.returncode, [r["value"] for r in found["results"]]) == (3, [1])
    assert len(found["unanswered"]) == 29
    assert "no time was left" in done.stderr


def test_native_code_that_never_returns_is_ended_and_the_answer_is_kept(command):
    done = command("analyze", "--backend", "bdd,hold_the_interpreter", "--timeout", 2, "--json")
    [result] = json.loads(done.stdout)["results"]
    assert (done.returncode, result["top"], result["value"]) == (3, "a", close(0.25))
    assert "was ended (raise --timeout)" in done.stderr


@linux
@pytest.mark.parametrize("jobs", [1, 2])
def test_native_code_that_fills_memory_is_ended_and_the_points_are_kept(command, jobs):
    words = ("--sweep", "rate=1,4,0.5,5", "--backend", "fill_in_one_call", "--jobs", jobs)
    done = command("analyze", *words, "--memory", 50, "--json")
    found = json.loads(done.stdout)
    assert done.returncode == 3
    assert "past its memory, and was ended (raise --memory)" in done.stderr
    assert found["results"]
    assert all(r["value"] == 1 / r["parameters"]["rate"] for r in found["results"])
    assert len(found["results"]) + len(found["unanswered"]) == 4


@linux
@pytest.mark.parametrize(
    "words", [("report", "-o", "out.html"), ("compare", "--with", "rate=1"), ("crosscheck",)]
)
def test_every_command_with_a_budget_is_guarded(command, words):
    asked = ("--backend", "fill_in_one_call", "--measure", "mttf", "--memory", 50)
    done = command(*words, *asked)
    assert (done.returncode, "raise --memory" in done.stderr) == (3, True)


def test_a_file_that_never_ends():
    source, sink = os.pipe()
    done = run("analyze", "/dev/stdin", "--timeout", 0.1, stdin=source)
    os.close(source), os.close(sink)
    assert (done.returncode, done.stdout, "raise --timeout" in done.stderr) == (3, "", True)
