"""`relframe report`."""

import os
import shlex
from collections.abc import Mapping, Sequence
from typing import Any

from relframe._errors import UsageError
from relframe._models import input_files
from relframe._questions import Options
from relframe._report.building import build
from relframe._results import Agreement
from relframe.cli import _answers
from relframe.cli._terminal import ExitStatus, printable, say, warn
from relframe.ir import Model


def write(model: Model, asked: Mapping[str, Any], words: Sequence[str], path: str) -> ExitStatus:
    _require_writable(path, model)

    def command(seeded: Options) -> str:
        seed = ["--seed", str(seeded.seed)] * (asked["options"].seed is None)
        return shlex.join(["relframe", words[0], *seed, *words[1:]])

    report = build(model, command, **asked)
    warn(report.warnings)
    report.save(path)
    if report.analysis:
        print(_answers.as_text(report.analysis, compared=True), end="\n\n")
    print(printable(f"Wrote {path}"))
    for reason in report.unanswered:
        say("no answer", reason)
    if report.agreement is Agreement.DISAGREE:
        say("disagreement", f"the backends disagree; the top of {path} says where")
        return ExitStatus.DISAGREEMENT
    return ExitStatus.NO_ANSWER if report.unanswered else ExitStatus.ANSWERED


def _require_writable(path: str, model: Model) -> None:
    """A report can take minutes, which a slip in its name should not waste."""
    if path == "-" or os.path.isdir(path):
        raise UsageError(f"a report needs the name of a file, such as report.html, and not {path}")
    if not os.path.isdir(folder := os.path.dirname(path) or "."):
        raise UsageError(f"cannot write {path}: there is no folder {folder}")
    inputs = filter(os.path.exists, input_files(model))
    if os.path.exists(path) and any(os.path.samefile(path, each) for each in inputs):
        raise UsageError(f"{path} is an input; choose another name for the output")
