"""A plugin whose backends never look at their budget, as an installed distribution."""

import collections
import ctypes
import itertools
import os
import subprocess
import sys
from pathlib import Path

import relframe
from relframe.plugin import Backend, Offer, hookimpl


def spin():
    while True:
        try:
            sum(range(100))
        except Exception:
            continue


def hoard():
    kept = []
    while True:
        kept.append(list(range(10_000)))


def hold_the_interpreter():
    Path(os.environ["MARKS"], "holding").touch()
    # This loop is all in C, and looks for no signal.
    collections.deque(itertools.repeat(None), maxlen=0)


def fill_in_one_call():
    size = 2**31
    library = ctypes.PyDLL(None)
    library.malloc.restype = ctypes.c_void_p
    library.memset(ctypes.c_void_p(library.malloc(ctypes.c_size_t(size))), 1, ctypes.c_size_t(size))
    hold_the_interpreter()


def start_a_grandchild():
    """As PRISM's script does with Java, in a session of its own."""
    sleeper = (
        f"import time, os; open(f'{os.environ['MARKS']}/{{os.getpid()}}', 'w'); time.sleep(600)"
    )
    script = ["sh", "-c", '"$@"; exit', "sh", sys.executable, "-c", sleeper]
    subprocess.Popen(script, start_new_session=True).wait()


class Runaway(Backend):
    """It is right about one event with a rate below 2, and runs away with any other."""

    measures = frozenset(("mttf",))

    def __init__(self, vice, rank=1):
        self.name, self._vice, self._rank = vice.__name__, vice, rank

    @hookimpl
    def relframe_backends(self):
        return [self]

    def assess(self, model, question, context):
        return Offer(self._rank, "it is first")

    def solve(self, model, question, context):
        rate = float(model.events[0].law.rate)
        if rate >= 2:
            self._vice()
        return [relframe.Result.exact("mttf", 1 / rate)]


@hookimpl
def relframe_backends():
    vices = (spin, hoard, hold_the_interpreter, fill_in_one_call, start_a_grandchild)
    return [Runaway(vice, rank=99) for vice in vices]


def environment(folder):
    """One in which the command finds this plugin."""
    info = folder / "runaways-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: runaways\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[relframe]\nrunaways = runaways\n")
    (folder / "marks").mkdir()
    path = os.pathsep.join([str(folder), str(Path(__file__).parent)])
    return {**os.environ, "PYTHONPATH": path, "MARKS": str(folder / "marks")}


ONE_EVENT = 'format = 1\ntop = "a"\nparameters.rate = 4\nevents.a = { rate = "rate" }\n'
