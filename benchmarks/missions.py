"""The propulsion mission beside a two-event tree, and how it grows with assemblies and phases."""

import re
import tempfile
import timeit
from pathlib import Path

from measuring import EXAMPLES, RELFRAME, best_in_turns

import relframe

PROPULSION = EXAMPLES / "propulsion.toml"
TWO_EVENTS = """format = 1
top = "both"
mission_time = 1
gates.both = { type = "and", inputs = ["a", "b"] }
events = { a = { rate = 1 }, b = { rate = 2 } }
"""


def with_phases(count: int) -> str:
    """The mission cut into this many phases, each with rates of its own."""
    phases = ", ".join(f'{{ name = "p{n}", duration = {21828 / count} }}' for n in range(count))
    rates = ", ".join(f"p{n} = {1e-5 * (1 + n / count)}" for n in range(count))
    text = re.sub(r"(?s)phases = \[.*?\n\]", f"phases = [{phases}]", PROPULSION.read_text())
    return re.sub(r"\{ p1 = .*?\}", f"{{ {rates} }}", text)


def seconds_to_solve(path: Path, assemblies: int) -> float:
    parameters = {"assemblies": assemblies, "needed": assemblies * 3 // 5}

    def solve() -> None:
        relframe.analyze(relframe.load(path, parameters=parameters), backend="markov")

    return min(timeit.repeat(solve, number=1, repeat=3))


def main(folder: Path) -> None:
    (tiny := folder / "tiny.toml").write_text(TWO_EVENTS)
    floor, own = best_in_turns(
        [[RELFRAME, "analyze", str(each), "--no-check"] for each in (tiny, PROPULSION)], 15
    )
    print(f"two events {floor:.3f} s, propulsion {own:.3f} s: ratio {own / floor:.2f} (target: 2)")
    print("\nassemblies  phases  seconds  growth  growth of K * M * phases")
    base = 0.0
    for assemblies, phases in ((20, 5), (200, 5), (2000, 5), (20, 50), (20, 500)):
        (path := folder / "mission.toml").write_text(with_phases(phases))
        seconds = seconds_to_solve(path, assemblies)
        base = base or seconds
        allowed = (assemblies / 20) ** 2 * phases / 5
        print(f"{assemblies:10}  {phases:6}  {seconds:7.3f}  {seconds / base:6.1f}  {allowed:6.0f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
