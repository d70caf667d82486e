"""Runs whole processes and measures them, for the benchmarks."""

import math
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

RELFRAME = str(Path(sys.executable).with_name("relframe"))
EXAMPLES = Path(__file__).parent.parent / "examples"


class Run(NamedTuple):
    seconds: float
    megabytes: float
    output: str | None
    """None if the process failed or ran out of time."""


def run(command: Sequence[str], limit: float = 60) -> Run:
    """Wall time and peak memory. A process that is stopped at the limit counts as taking it."""
    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        with subprocess.Popen(command, stdout=output, stderr=subprocess.DEVNULL) as process:
            timer = threading.Timer(limit, process.kill)
            timer.start()
            _, status, usage = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - start
            timer.cancel()
        output.seek(0)
        unit = 2**20 if sys.platform == "darwin" else 2**10
        return Run(min(seconds, limit), usage.ru_maxrss / unit, None if status else output.read())


def best_in_turns(commands: Sequence[Sequence[str]], rounds: int) -> list[float]:
    """Each command's shortest time. They take turns, so that noise falls on all alike."""
    runs = [[run(command) for command in commands] for _ in range(rounds)]
    for command, each in zip(commands, runs[0], strict=True):
        if each.output is None:
            raise SystemExit(f"failed: {' '.join(command)}")
    return [min(each.seconds for each in column) for column in zip(*runs, strict=True)]


def geometric_mean(values: Iterable[float]) -> float:
    logarithms = [math.log(value) for value in values]
    return math.exp(sum(logarithms) / len(logarithms))
