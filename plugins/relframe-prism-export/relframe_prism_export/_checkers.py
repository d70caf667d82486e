"""The model checker that reads the text: PRISM if it is on the path, and Storm otherwise."""

import contextlib
import functools
import math
import os
import re
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path
from typing import Protocol

from relframe import CannotAnswer
from relframe.plugin import Context

# PRISM's Fox-Glynn weights refuse an accuracy under 1e-10, and it asks them for an eighth of this.
_EPSILON = 1e-9
_RESULT = re.compile(r"^Result(?: \([^)]*\))?: (\S+)", re.MULTILINE)
_VERSION_SECONDS = 20


class Checker(Protocol):
    name: str
    timed_error: float
    """The absolute error of a time-bounded probability, or 0 if its error is relative."""

    def check(
        self, context: Context, text: str, formulas: Sequence[str], *, cyclic: bool
    ) -> list[float]:
        """The value of each formula in the initial state. `cyclic`: the model may have cycles."""


def checker(context: Context) -> Checker:
    found: Checker = installed_prism() or context.service("storm-prism")
    return found


def installed_prism() -> "Prism | None":
    path = shutil.which("prism")
    return _identified(path) if path else None


@functools.cache
def _identified(path: str) -> "Prism | None":
    """Other programs are called `prism` too."""
    try:
        said = _output([path, "-version"], _VERSION_SECONDS)
    except (OSError, subprocess.TimeoutExpired):
        return None
    version = re.search(r"^PRISM version (\S+)", said, re.MULTILINE)
    return Prism(path, f"PRISM {version[1]}") if version else None


class Prism:
    """The PRISM command. What has no time bound goes to its engine for exact fractions."""

    timed_error = _EPSILON

    def __init__(self, path: str, name: str) -> None:
        self._path = path
        self.name = name

    def check(
        self, context: Context, text: str, formulas: Sequence[str], *, cyclic: bool
    ) -> list[float]:
        timed = any("F<=" in formula or "F[" in formula for formula in formulas)
        engine = ["-explicit", "-epsilon", repr(_EPSILON), "-nossdetect"] if timed else ["-exact"]
        with tempfile.TemporaryDirectory() as folder:
            model, properties = Path(folder, "model.prism"), Path(folder, "model.props")
            model.write_text(text, encoding="ascii")
            properties.write_text("".join(f"{each};\n" for each in formulas), encoding="ascii")
            command = [self._path, str(model), str(properties), *engine]
            command += ["-javamaxmem", f"{math.ceil(context.options.memory)}m"]
            try:
                said = _output(command, min(context.seconds_left(), 1e6))
            except subprocess.TimeoutExpired:
                raise context.out_of_time() from None
        if "OutOfMemoryError" in said:
            raise context.out_of_memory()
        return results_in(said, len(formulas))


def results_in(said: str, count: int) -> list[float]:
    """The numbers in PRISM's log. Anything but one for each property is an error."""
    if error := re.search(r"^Error: .*", said, re.MULTILINE):
        raise CannotAnswer(f"PRISM reported: {error[0]}")
    found = _RESULT.findall(said)
    if len(found) != count:
        raise CannotAnswer(f"PRISM gave {len(found)} results for {count} properties")
    try:
        return [math.inf if x in ("Inf", "Infinity") else float(Fraction(x)) for x in found]
    except (ValueError, ZeroDivisionError) as error:
        raise CannotAnswer(f"PRISM gave a result that is no number: {error}") from error


def _output(command: list[str], seconds: float) -> str:
    with subprocess.Popen(
        command,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        errors="replace",
        start_new_session=True,
    ) as child:
        try:
            return child.communicate(timeout=seconds)[0]
        except BaseException:
            # The command is a script that starts Java, so its whole group must end.
            with contextlib.suppress(ProcessLookupError):
                os.killpg(child.pid, signal.SIGKILL)
            raise
