"""Engines run in a child process, under their budget."""

import signal
import sys

import pytest

import relframe
from helpers import model, run
from relframe.plugin import Backend, Worker, hookimpl

linux = pytest.mark.skipif(sys.platform != "linux", reason="needs /proc and Linux's limits")

# One module, whose chain has far more states than Storm can build.
HUGE = f"toplevel T; T and {' '.join(f'G{n}' for n in range(40))}; S lambda=1;" + "".join(
    f"G{n} csp A{n} S; A{n} lambda={1 + n / 100};" for n in range(40)
)


class Calling(Backend):
    name = "calling"
    measures = frozenset(("mttf",))

    def __init__(self, *call):
        self.call = call

    @hookimpl
    def relframe_backends(self):
        return [self]

    def solve(self, model, question, context):
        value = context.keep("worker", lambda: Worker("The engine")).call(context, *self.call)
        return [relframe.Result.exact("mttf", value)]


def through_worker(*call):
    plugins = relframe.Registry([Calling(*call)], installed=False)
    return relframe.analyze(model("toplevel A; A lambda=1;"), plugins=plugins).value


def test_what_the_engine_prints_does_not_garble_its_reply():
    assert through_worker("os:write", 1, b"noise") == 5


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (("signal:raise_signal", signal.SIGSEGV), r"The engine crashed \(Segmentation fault"),
        (("os:_exit", 7), "exit status 7"),
        (("math:sqrt", -1), "The engine reported an error: ValueError"),
    ],
)
def test_a_crash_becomes_a_message(call, message):
    with pytest.raises(relframe.CannotAnswer, match=message):
        through_worker(*call)


@pytest.fixture
def huge(tmp_path):
    (tmp_path / "huge.dft").write_text(HUGE)
    return ["analyze", str(tmp_path / "huge.dft"), "--time", "1", "--backend", "storm"]


def test_storm_runs_out_of_time(huge):
    done = run(*huge, "--timeout", 1)
    assert (done.returncode, done.stdout) == (3, "")
    assert "raise --timeout" in done.stderr


@linux
def test_storm_runs_out_of_memory(huge):
    done = run(*huge, "--memory", 150)
    assert done.returncode == 3
    assert "raise --memory" in done.stderr
