"""Lists installed entry points.

Importing `importlib.metadata` takes as long as solving a small tree, so ordinary
installations are read directly. Anything unusual goes through the library.
"""

import os
import re
import sys
from collections.abc import Iterator
from importlib.machinery import PathFinder
from typing import NamedTuple


class EntryPoint(NamedTuple):
    name: str
    target: str
    distribution: str


def entry_points(group: str) -> list[EntryPoint]:
    """The group's entry points. A distribution that is installed twice counts once."""
    finders = [finder for finder in sys.meta_path if hasattr(finder, "find_distributions")]
    if finders != [PathFinder] or any(os.path.isfile(entry) for entry in sys.path):
        return _through_library(group)
    found: list[EntryPoint] = []
    seen = set()
    for folder, entry in _metadata_folders():
        project, _, version = entry.rpartition(".")[0].partition("-")
        # An editable install has `a.b.egg-info` among its sources, and `a_b-1.dist-info` too.
        normalised = re.sub(r"[-_.]+", "_", project).lower()
        if normalised not in seen:
            seen.add(normalised)
            distribution = f"{project} {version.partition('-')[0]}".strip()
            path = os.path.join(folder, entry, "entry_points.txt")
            found += [EntryPoint(*pair, distribution) for pair in _section(path, group)]
    return found


def _metadata_folders() -> Iterator[tuple[str, str]]:
    for folder in sys.path:
        if os.path.isdir(folder or ".") and os.access(folder or ".", os.R_OK):
            for entry in os.listdir(folder or "."):
                if entry.endswith((".dist-info", ".egg-info")):
                    yield folder, entry


def _section(path: str, group: str) -> Iterator[tuple[str, str]]:
    if not os.path.isfile(path):
        return
    with open(path, encoding="utf-8", errors="replace") as file:
        inside = False
        for line in map(str.strip, file):
            if line.startswith("["):
                inside = line == f"[{group}]"
            elif inside and "=" in line and not line.startswith("#"):
                name, _, target = line.partition("=")
                yield name.strip(), target.partition("[")[0].strip()


def _through_library(group: str) -> list[EntryPoint]:
    from importlib import metadata

    return [
        EntryPoint(
            point.name,
            point.value.partition("[")[0].strip(),
            f"{point.dist.name} {point.dist.version}" if point.dist else "",
        )
        for point in metadata.entry_points(group=group)
    ]
