"""What a reviewer needs to repeat the run."""

import datetime
import hashlib
import os
import platform
from collections.abc import Iterable
from importlib import metadata

import relframe
from relframe import ir
from relframe._models import input_files
from relframe._registry import Registry
from relframe.ir._numbers import written
from relframe.ir._parameters import timed_events


def model_hashes(model: ir.Model) -> list[tuple[str, str]]:
    """The SHA-256 of each file, and of the model as it is solved, which may have been altered."""
    paths = sorted({os.path.abspath(each) for each in input_files(model) if os.path.isfile(each)})
    folder = os.path.commonpath([os.path.dirname(path) for path in paths]) if paths else ""
    rows = [(os.path.relpath(path, folder), _file_hash(path)) for path in paths]
    timed = timed_events(model) if isinstance(model, ir.FaultTree) else ()
    formulas = [written(e.law.probability) for e in timed if isinstance(e.law, ir.Probability)]
    solved = hashlib.sha256(ascii((model, formulas)).encode()).hexdigest()
    return [*rows, ("the model as solved", solved)]


def _file_hash(path: str) -> str:
    try:
        with open(path, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        return f"cannot be read: {error.strerror}"


def versions(backends: Iterable[str], plugins: Registry) -> str:
    """Of relframe, of the backends that took part, and of what their numbers rest on."""
    found = [f"relframe {relframe.__version__}"]
    for backend in (plugins.backends[name] for name in backends):
        found += [plugins.origin(backend), backend.engine_version() or ""]
    for library in ("numpy", "scipy"):
        found.append(f"{library} {metadata.version(library)}")
    found += [f"Python {platform.python_version()}", f"{platform.system()} {platform.machine()}"]
    return ", ".join(filter(None, dict.fromkeys(found)))


def now() -> str:
    return f"{datetime.datetime.now(datetime.UTC):%Y-%m-%d %H:%M} UTC"
