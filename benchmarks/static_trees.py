"""relframe beside SCRAM on a folder of Open-PSA files, each a whole model with one top.

"Whole" is the wall time of a process. "Net" runs from loading to the answer: relframe's is timed in
a process that has already solved a tiny tree, and SCRAM's is its whole time less that for the tiny
tree. Cut sets are counted on the trees without negation, and SCRAM is stopped before it writes them
out. A run of SCRAM that reaches --limit counts as taking the limit, which favours SCRAM.
"""

import argparse
import json
import math
import re
import shutil
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from measuring import EXAMPLES, RELFRAME, Run, geometric_mean, run

import relframe
from relframe import ir

TINY = EXAMPLES / "feedwater.xml"
HARD = 0.25
SCRAM = ["scram", "--bdd", "--ccf", "true"]
NET = """
import sys, time, relframe
for path in sys.argv[2:]:
    start = time.perf_counter()
    relframe.analyze(relframe.load(path), sys.argv[1])
print(time.perf_counter() - start)
"""


class Row(NamedTuple):
    whole: float
    net: float
    megabytes: float
    peer_whole: float
    peer_net: float
    capped: bool


def scram_probability(path: Path, limit: float) -> Run:
    # The limit on the order saves it the cut sets, and does not touch the probability.
    done = run([*SCRAM, "--probability", "true", "--limit-order", "1", str(path)], limit)
    found = re.search(r'<sum-of-products [^>]*probability="(.*?)"', done.output or "")
    return done._replace(output=found[1] if found else None)


def scram_count(path: Path, limit: float) -> Run:
    command = [*SCRAM, "--limit-order", "1000000", "--verbosity", "4", str(path)]
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
        timer = threading.Timer(limit, process.kill)
        timer.start()
        counts = (re.search(rb"# of products: (\d+)", line) for line in process.stderr or ())
        found = next(filter(None, counts), None)
        seconds = time.perf_counter() - start
        timer.cancel()
        process.kill()
    return Run(min(seconds, limit), math.nan, found[1].decode() if found else None)


def best(once: Callable[[], Run], rounds: int) -> Run:
    """Noise matters little in a run of several seconds, so that is not repeated."""
    runs = [once()]
    while len(runs) < rounds and runs[0].seconds < 2:
        runs.append(once())
    return min(runs)


def compare(path: Path, measure: str, start_up: float, limit: float, rounds: int) -> Row | None:
    """Prints a line. None if relframe has no exact answer, or SCRAM refuses the file."""
    command = [RELFRAME, "analyze", str(path), "--json", "--measure", measure, "--backend", "bdd"]
    own = best(lambda: run([*command, "--timeout", str(2 * limit)], 4 * limit), rounds)
    result = json.loads(own.output)["results"][0] if own.output else {}
    if result.get("guarantee") != "exact":
        said = f"between {result['lower']:.6g} and {result['upper']:.6g}" if result else "no answer"
        print(f"{path.stem:12} left out: {said} in {own.seconds:.0f} s, {own.megabytes:.0f} MB")
        return None
    scram = scram_probability if measure == "probability" else scram_count
    peer = best(lambda: scram(path, limit), rounds)
    if peer.output is None and peer.seconds < limit:
        print(f"{path.stem:12} left out: SCRAM gives no answer")
        return None
    tolerance = 1e-5 if measure == "probability" else 0
    if peer.output and not math.isclose(result["value"], float(peer.output), rel_tol=tolerance):
        raise SystemExit(f"{path}: SCRAM gives {peer.output}, and relframe {result['value']}")

    def timed_within() -> Run:
        done = run([sys.executable, "-c", NET, measure, str(TINY), str(path)], 4 * limit)
        return done._replace(seconds=float(done.output or "inf"))

    net, peer_net = best(timed_within, rounds).seconds, max(peer.seconds - start_up, 0.0)
    row = Row(own.seconds, net, own.megabytes, peer.seconds, peer_net, peer.output is None)
    print(
        f"{path.stem:12} {row.whole:7.3f} {net:7.3f} {row.megabytes:6.0f} {peer.seconds:12.3f} "
        f"{peer_net:7.3f}{' (limit)' * row.capped}",
        flush=True,
    )
    return row


def summarise(measure: str, rows: list[Row]) -> None:
    capped = f"{sum(row.capped for row in rows)} at the limit"
    if measure == "cut_set_count":
        net = sum(row.peer_net for row in rows) / sum(row.net for row in rows)
        whole = sum(row.peer_whole for row in rows) / sum(row.whole for row in rows)
        print(f"In total on {len(rows)} trees ({capped}), SCRAM takes", end=" ")
        print(f"{net:.1f} times as long net, and {whole:.1f} times whole (target 10)")
    elif hard := [row for row in rows if row.peer_whole > HARD]:
        net = geometric_mean(row.peer_net / row.net for row in hard)
        whole = geometric_mean(row.peer_whole / row.whole for row in hard)
        print(
            f"On the {len(hard)} trees that take it over {HARD} s ({capped}), SCRAM takes", end=" "
        )
        print(f"{net:.2f} times as long net (target 3), and {whole:.2f} times whole (target 1.5)")
    print(f"relframe peaks at {max(row.megabytes for row in rows):.0f} MB (target 1024)\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--measure", choices=("probability", "cut_set_count"), help="default: both")
    parser.add_argument("--only", default="*.xml", help="only files that match this pattern")
    parser.add_argument("--limit", type=float, default=20, help="seconds for each run of SCRAM")
    parser.add_argument("--rounds", type=int, default=3, help="the best of so many runs counts")
    options = parser.parse_args()
    if not shutil.which("scram"):
        raise SystemExit("scram is not on the path")
    paths = sorted(options.folder.glob(options.only))
    start_up = best(lambda: scram_probability(TINY, options.limit), 5).seconds
    for measure in [options.measure] if options.measure else ["probability", "cut_set_count"]:
        print(f"{measure:13}  whole     net     MB  SCRAM whole     net")
        rows = [
            compare(path, measure, start_up, options.limit, options.rounds)
            for path in paths
            if measure == "probability" or not negates(path)
        ]
        if any(rows):
            summarise(measure, list(filter(None, rows)))


def negates(path: Path) -> bool:
    tree = relframe.load(path)
    return isinstance(tree, ir.FaultTree) and ir.Feature.NEGATION in ir.features(tree)


if __name__ == "__main__":
    main()
