"""Steps per second of the simulator for timed automata, on one core.

    python benchmarks/automata.py [MODEL.xml QUERY]...

It needs a C++ compiler (`CXX`, or `c++`) for the baseline. Times are CPU times, the best of
several rounds, without reading and compiling the model, which is shown apart. The exit status is
1 if a target is missed.
"""

import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import relframe
from relframe.frontends.uppaal import _service as uppaal
from relframe.ir import automata as ir
from relframe_smc._sampling import Batch
from relframe_smc.automata._job import Job, Settings, Tally, Watching
from relframe_smc.automata._program import compile_system

ROUNDS = 7
TANDEM_RUNS = 5000
TANDEM = """<nta>
<declaration>const int C = 20; int[0,C] first, second;</declaration>
<template><name>Queue</name>
<location id="a"><label kind="exponentialrate">(first &lt; C ? 4.8 : 0.0)
 + (first &gt; 0 &amp;&amp; second &lt; C ? 5.0 : 0.0) + (second &gt; 0 ? 5.0 : 0.0)</label>
</location>
<branchpoint id="b"/><init ref="a"/>
<transition><source ref="a"/><target ref="b"/></transition>
{}
</template><system>system Queue;</system></nta>"""
BRANCH = """<transition><source ref="b"/><target ref="a"/>
<label kind="probability">{}</label><label kind="assignment">{}</label></transition>"""
BRANCHES = {
    "first &lt; C ? 48 : 0": "first++",
    "first &gt; 0 &amp;&amp; second &lt; C ? 50 : 0": "first--, second++",
    "second &gt; 0 ? 50 : 0": "second--",
}
GENERATORS = """format = 1
[faults]
glitch = {{ type = "transient", arrival = {{ rate = 0.1 }}, duration = {{ rate = 1 }} }}
[generators]
sources = {{ fault = "glitch", count = {} }}
"""


class Case(NamedTuple):
    job: Job
    preparation: float

    def run(self, runs: int) -> tuple[Tally, float]:
        start = time.process_time()
        tally = self.job(Batch(1, 1, 0, runs), lambda: None)
        if tally.stop:
            raise SystemExit(f"a run stopped: {tally.stop}")
        return tally, time.process_time() - start


def prepared(path: Path, query: str) -> Case:
    start = time.process_time()
    model = relframe.load(path)
    assert isinstance(model, ir.Network | ir.FaultModel)
    system = uppaal.network(model).system
    [experiment] = ir.plan(system, uppaal.query(query)).experiments
    settings = Settings(Watching.VERDICT, experiment.time, experiment.steps, [], 10**5, 0, 0, False)
    job = Job(compile_system(system, experiment)[0], settings)
    job(Batch(1, 1, 0, 0), lambda: None)
    return Case(job, time.process_time() - start)


def report(name: str, case: Case, runs: int) -> float:
    """Print a row, and return the draws of a delay for each step."""
    tally, seconds = min((case.run(runs) for _ in range(3)), key=lambda pair: pair[1])
    draws = tally.evaluations / tally.steps
    print(f"{name:28} {tally.steps / seconds / 1e6:10.2f} {draws:12.2f} {case.preparation:10.2f}")
    return draws


def against_baseline(case: Case, folder: Path) -> float:
    """How many times longer a step takes than in the plain loop. The two take turns."""
    program, source = folder / "tandem", Path(__file__).with_name("tandem_queue.cpp")
    compiler = os.environ.get("CXX", "c++")
    subprocess.run([compiler, "-O3", "-std=c++17", source, "-o", program], check=True)
    plain = general = 0.0
    for _ in range(ROUNDS):
        output = subprocess.check_output([program, str(TANDEM_RUNS)], text=True)
        hits, steps, seconds = map(float, output.split())
        plain = max(plain, steps / seconds)
        tally, seconds = case.run(TANDEM_RUNS)
        general = max(general, tally.steps / seconds)
    if abs(hits - tally.hits) > 5 * math.sqrt(TANDEM_RUNS / 2):
        raise SystemExit(f"the two disagree: {hits:.0f} and {tally.hits} full queues")
    print(
        f"tandem queue: plain loop {plain / 1e6:.1f}, relframe {general / 1e6:.1f} million steps/s"
    )
    print(f"relframe takes {plain / general:.1f} times as long (target: at most 10)\n")
    return plain / general


def main(arguments: list[str]) -> int:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        tandem = folder / "tandem.xml"
        tandem.write_text(TANDEM.format("".join(BRANCH.format(*b) for b in BRANCHES.items())))
        case = prepared(tandem, "Pr[<=50](<> first == C || second == C)")
        ratio = against_baseline(case, folder)
        print(f"{'model':28} {'M steps/s':>10} {'draws/step':>12} {'prepare s':>10}")
        draws = []
        for count in (10, 100, 1000):
            path = folder / f"generators-{count}.toml"
            path.write_text(GENERATORS.format(count))
            draws.append(
                report(f"{count} generators", prepared(path, "Pr[<=500](<> false)"), 5000 // count)
            )
    for file, query in zip(arguments[::2], arguments[1::2], strict=True):
        report(Path(file).name, prepared(Path(file), query), 1000)
    return int(ratio > 10 or max(draws) > 1.1 * min(draws))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
