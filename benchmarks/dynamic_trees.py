"""relframe beside plain stormpy, whole process, on a folder of Galileo files.

The folder's expected.csv (columns file, group, measure, time) says what to ask. Without one, every
file is asked for its unreliability at --time. Storm runs with and without modularisation, and the
faster counts.
"""

import argparse
import csv
import json
import math
import sys
from pathlib import Path

from measuring import RELFRAME, Run, geometric_mean, run

PEER = [sys.executable, str(Path(__file__).with_name("plain_storm.py"))]


def questions(folder: Path, time: str) -> list[dict[str, str]]:
    if (listing := folder / "expected.csv").exists():
        rows = csv.DictReader(listing.read_text().splitlines())
        return [row for row in rows if row["measure"] in ("unreliability", "mttf")]
    files = (str(path.relative_to(folder)) for path in sorted(folder.rglob("*.dft")))
    return [{"file": f, "group": "all", "measure": "unreliability", "time": time} for f in files]


def storm(path: str, row: dict[str, str], limit: float) -> Run:
    mean = row["measure"] == "mttf"
    formula = 'Tmin=? [F "failed"]' if mean else f'Pmin=? [F<={row["time"]} "failed"]'
    first = run([*PEER, path, formula, "modular"], limit)
    # The second way need not run for longer than the first took.
    second = run([*PEER, path, formula, "whole"], limit if first.output is None else first.seconds)
    runs = sorted((first, second), key=lambda each: each.seconds)
    return next((each for each in runs if each.output is not None), runs[-1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--group", action="append", help="only rows of this group (repeatable)")
    parser.add_argument("--time", default="1")
    parser.add_argument("--limit", type=float, default=20, help="seconds for each run of Storm")
    options = parser.parse_args()
    groups: dict[str, list[tuple[Run, Run]]] = {}
    for row in questions(options.folder, options.time):
        if row["group"] not in (options.group or [row["group"]]):
            continue
        path = str(options.folder / row["file"])
        asked = ["--measure", row["measure"], *(["--time", row["time"]] if row["time"] else [])]
        own = run([RELFRAME, "analyze", path, "--json", "--no-check", *asked])
        peer = storm(path, row, options.limit)
        if own.output is None or (peer.output is None and peer.seconds < options.limit):
            note = f"left out: {'Storm' if own.output else 'relframe'} gives no answer"
        else:
            groups.setdefault(row["group"], []).append((own, peer))
            value = float(json.loads(own.output)["results"][0]["lower"])
            same = peer.output is None or math.isclose(value, float(peer.output), rel_tol=1e-5)
            note = "" if same else f"Storm gives {peer.output} for {value}".replace("\n", "")
        print(
            f"{own.seconds:6.2f} s {peer.seconds:6.2f} s  {row['file']} {row['measure']} {note}",
            flush=True,
        )
    for group, pairs in groups.items():
        ratio = geometric_mean(peer.seconds / own.seconds for own, peer in pairs)
        memory = max(own.megabytes for own, _ in pairs)
        print(
            f"{group}: {len(pairs)} rows; Storm takes {ratio:.2f} times as long; "
            f"relframe peaks at {memory:.0f} MB"
        )


if __name__ == "__main__":
    main()
