"""The model checker that reads the text: PRISM if it is on the path, and Storm otherwise."""

import decimal
import functools
import re
import shutil
from collections.abc import Sequence
from importlib.util import find_spec
from typing import Protocol

from relframe import CannotAnswer
from relframe.plugin import Context
from relframe_prism_export._session import Session, name_of
from relframe_prism_export._uniformisation import Window, truncation_error

# PRISM's Fox-Glynn weights refuse an accuracy under 1e-10, and it asks them for an eighth of this.
_EPSILON = 1e-9
TIMED = ("-explicit", "-epsilon", "1e-9")
ACYCLIC = ("-explicit", "-epsilon", "1e-300", "-maxiters", "1000000000")
"""Without cycles the iteration comes to a standstill, and so it stops only then."""
CYCLIC = ("-exact",)

_RESULT = re.compile(r"^Result(?: \([^)]*\))?: (\S+)", re.MULTILINE)
_WINDOW = re.compile(r"^Uniformisation: .* = (\S+)\nFox-Glynn .*left = (\d+), right = (\d+)", re.M)


class Checker(Protocol):
    name: str
    needs_ticks: bool
    """It cuts a sum over jumps off by absolute size, so that a chain needs many jumps."""

    def check(
        self, context: Context, text: str, formulas: Sequence[str], *, cyclic: bool
    ) -> list[float]:
        """The value of each formula in the initial state. `cyclic`: the model may have cycles."""

    def transient(
        self, context: Context, text: str, formulas: dict[float, str], rate: float
    ) -> list[tuple[float, float]]:
        """The value of the formula for each time, and a bound on its error from truncation.

        No state is left faster than at `rate`.
        """


def checker(context: Context) -> Checker:
    # Java takes longer to start than a second opinion may cost.
    is_hurried = context.effort is not None and find_spec("stormpy")
    if not is_hurried and (path := shutil.which("prism")):
        session = context.keep(("prism", path), lambda: Session(path, context))
        if session.name:
            return Prism(session, session.name)
    storm: Checker = context.service("storm-prism")
    return storm


def installed_prism() -> str | None:
    """Its name and version."""
    path = shutil.which("prism")
    return _identified(path) if path else None


_identified = functools.cache(name_of)


class Prism:
    needs_ticks = True

    def __init__(self, session: Session, name: str) -> None:
        self._session = session
        self.name = name

    def check(
        self, context: Context, text: str, formulas: Sequence[str], *, cyclic: bool
    ) -> list[float]:
        said = self._log(context, text, formulas, CYCLIC if cyclic else ACYCLIC)
        return results_in(said, len(formulas))

    def transient(
        self, context: Context, text: str, formulas: dict[float, str], rate: float
    ) -> list[tuple[float, float]]:
        said = self._log(context, text, list(formulas.values()), TIMED)
        values, logs = results_in(said, len(formulas)), _RESULT.split(said)[:-1:2]
        errors = []
        for time, value, log in zip(formulas, values, logs, strict=True):
            match _WINDOW.findall(log):
                case [(mean, left, right)]:
                    window = Window(float(mean), int(left), int(right))
                    errors.append(truncation_error(value, window, rate * time))
                case _:
                    errors.append(_EPSILON)
        return list(zip(values, errors, strict=True))

    def _log(
        self, context: Context, text: str, formulas: Sequence[str], flags: Sequence[str]
    ) -> str:
        said = self._session.run(context, text, "".join(f"{x};\n" for x in formulas), flags)
        if "OutOfMemoryError" in said:
            raise context.out_of_memory()
        return said


def results_in(said: str, count: int) -> list[float]:
    """The numbers in PRISM's log. Anything but one for each property is an error."""
    if error := re.search(r"^Error: .*", said, re.MULTILINE):
        raise CannotAnswer(f"PRISM reported: {error[0]}")
    found = _RESULT.findall(said)
    if len(found) != count:
        raise CannotAnswer(f"PRISM gave {len(found)} results for {count} properties")
    return [_number(each) for each in found]


def _number(text: str) -> float:
    # Python's integers refuse the thousands of digits that a fraction can have.
    above, _, below = text.partition("/")
    try:
        value = decimal.Context().divide(decimal.Decimal(above), decimal.Decimal(below or 1))
        if value >= 0:
            return float(value)
    except decimal.DecimalException:
        pass
    raise CannotAnswer(f"PRISM gave a result that is no number: {text[:40]}")
