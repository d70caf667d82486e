"""Runs trials on many models, on all cores or on a cluster."""

import contextlib
import functools
import os
import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from relframe import ir
from relframe._context import Workspace
from relframe._crosscheck.random_models import random_model
from relframe._crosscheck.trial import Examiner, Settings, Trial, suitable_measures
from relframe._errors import CannotAnswer, ModelError, UsageError
from relframe._models import load
from relframe._parallel import parallel_map
from relframe._questions import Options
from relframe._registry import Registry, installed_plugins

# Each batch starts its own child processes, which takes as long as some twenty small trials.
_RANDOM_BATCH = 100
_FILE_BATCH = 8
_MEASURES = {
    "propagation": ["propagation", "propagation_range", "involvement"],
    "uncertain": ["uncertainty"],
}


class RandomCase(NamedTuple):
    kind: str
    seed: int
    number: int

    @property
    def name(self) -> str:
        return f"{self.kind}-{self.seed}-{self.number}"


class FileCase(NamedTuple):
    name: str
    model: ir.Model | None
    """It travels loaded, since a cluster's workers may not see the file."""
    problem: str = ""


class Outcome(NamedTuple):
    name: str
    trials: tuple[Trial, ...]
    seconds: float
    problem: str = ""
    """Why the model could not be tried."""


def model_files(
    paths: Sequence[str], plugins: Registry, options: Options | None = None
) -> Iterator[FileCase]:
    """The named files, and those in the named folders that have an importer's extension."""
    extensions = tuple(e for importer in plugins.importers.values() for e in importer.extensions)
    for path in paths:
        if not os.path.exists(path):
            raise UsageError(f"there is no file or folder {path}")
        found = [os.path.join(folder, name) for folder, _, names in os.walk(path) for name in names]
        for file in sorted(n for n in found if n.lower().endswith(extensions)) if found else [path]:
            try:
                yield FileCase(file, load(file, plugins=plugins, options=options))
            except (ModelError, CannotAnswer, UsageError) as error:
                yield FileCase(file, None, str(error).partition("\n")[0])


def run(
    cases: Sequence[RandomCase] | Sequence[FileCase], settings: Settings, options: Options
) -> Iterator[Outcome]:
    """The outcome of each case, in order. `options` says where to run them."""
    most = _RANDOM_BATCH if isinstance(cases[0], RandomCase) else _FILE_BATCH
    size = max(1, min(most, len(cases) // 4))
    batches = (cases[start : start + size] for start in range(0, len(cases), size))
    with contextlib.closing(
        parallel_map(functools.partial(_batch, settings), batches, options)
    ) as done:
        for outcomes in done:
            yield from outcomes


def _batch(settings: Settings, cases: Sequence[RandomCase] | Sequence[FileCase]) -> list[Outcome]:
    with contextlib.closing(Workspace()) as workspace:
        examiner = Examiner(settings, installed_plugins(), workspace)
        return [_outcome(case, examiner, settings) for case in cases]


def _outcome(case: RandomCase | FileCase, examiner: Examiner, settings: Settings) -> Outcome:
    start = time.monotonic()
    model = random_model(*case) if isinstance(case, RandomCase) else case.model
    if model is None:
        return Outcome(case.name, (), 0.0, case.problem if isinstance(case, FileCase) else "")
    suitable = _MEASURES.get(case.kind) if isinstance(case, RandomCase) else None
    suitable = suitable or suitable_measures(model)
    try:
        trials = tuple(
            examiner.examine(model, measure) for measure in settings.measures or suitable
        )
    except (ModelError, UsageError) as error:
        return Outcome(case.name, (), time.monotonic() - start, str(error))
    return Outcome(case.name, trials, time.monotonic() - start)
