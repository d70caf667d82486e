"""Converts raw TOML tables strictly: no key is dropped, and no value is coerced."""

import datetime
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import attrs
import cattrs

from relframe._errors import Location, Problem, did_you_mean
from relframe._expressions import Scope, is_uncertain
from relframe._limits import MOST_PHASE_VALUES
from relframe._terms import parse
from relframe.frontends.toml._lines import Path
from relframe.frontends.toml._tables import (
    Count,
    Names,
    Number,
    Numbers,
    Switch,
    Table,
    Tables,
    Varying,
)
from relframe.ir import ByPhase, Derived, Timed

Spec = TypeVar("Spec")
_OTHER_PHASES = "default"


class StrictConverter:
    """Builds table classes from raw values, and gathers each fault with its line."""

    def __init__(self, file: str, lines: Mapping[Path, int]) -> None:
        self.faults: list[Problem] = []
        self.parameters: dict[str, float] = {}
        self.phases: dict[str, None] = {}
        self.scope = Scope(self.parameters, time=1.0)
        """Its time is that at which formulas of the time are tried out."""
        self._file = file
        self._lines = lines
        self._phase_values = 0
        hooks: dict[Any, Callable[[Any], Any]] = {
            str: lambda value: _expect(value, str, "text in quotes"),
            bool: lambda value: _expect(value, bool, "true or false"),
            Table: lambda value: _expect(value, dict, "a table"),
            Tables: lambda value: _expect(value, list, "a list of tables, as [[name]] makes"),
            Names: _names,
            Number: self.number,
            Numbers: self._numbers,
            Switch: lambda value: self.number(float(value) if isinstance(value, bool) else value),
            Count: self._count,
            Varying | None: self._varying,
        }
        self._converter = cattrs.Converter(detailed_validation=True)
        for kind, hook in hooks.items():
            self._register(kind, hook)

    def _register(self, kind: object, hook: Callable[[Any], Any]) -> None:
        if kind is bool or kind is str:
            # The library's own hooks for these would win over a predicate, and they coerce.
            self._converter.register_structure_hook(kind, lambda value, _: hook(value))
        self._converter.register_structure_hook_func(
            lambda other: bool(other == kind), lambda value, _: hook(value)
        )

    def where(self, path: Path) -> Location:
        """The line of the key, or of the nearest table around it."""
        while path and path not in self._lines:
            path = path[:-1]
        return Location(self._file, self._lines.get(path, 1))

    def fault(self, path: Path, message: str) -> None:
        title = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in path).lstrip(".")
        self.faults.append(Problem(f"{title}: {message}" if title else message, self.where(path)))

    def convert(self, raw: object, spec: type[Spec], path: Path) -> Spec | None:
        """The table as `spec`, or None if it has faults that leave it unusable."""
        if not isinstance(raw, dict):
            self.fault(path, f"expected a table such as {{ key = value }}, not {shown(raw)}")
            return None
        known = attrs.fields_dict(spec)  # type: ignore[arg-type]
        unknown = [key for key in raw if key not in known]
        for key in unknown:
            self.fault((*path, key), f"unknown key{did_you_mean(key, known)}{_misplaced(key)}")
        try:
            return self._converter.structure(raw, spec)
        except cattrs.ClassValidationError as group:
            for error, note in group.group_exceptions()[0]:
                if not isinstance(error, KeyError):
                    self.fault((*path, note.name), str(error))
                elif not did_you_mean(note.name, unknown):
                    self.fault(path, f"the key {note.name!r} is missing")
            return None

    def number(self, value: object, *, parameter: bool = False) -> float:
        value = value.expression if isinstance(value, Derived) else value
        if isinstance(value, str):
            return self.scope.number(parse(value), value.strip(), parameter=parameter)
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise ValueError(f"expected a number, not {shown(value)}")
        if isinstance(value, int) and value.bit_length() > 1023:
            raise ValueError("this number is beyond the range of floating-point numbers")
        return float(value)

    def _numbers(self, value: object) -> tuple[float, ...]:
        if not isinstance(value, list):
            raise ValueError(f"expected a list of numbers, such as [0.1], not {shown(value)}")
        return tuple(map(self.number, value))

    def _count(self, value: object) -> int:
        number = self.number(value)
        if isinstance(number, Timed):
            raise ValueError("a count cannot depend on the time")
        if isinstance(number, Derived) and is_uncertain(number, self.parameters):
            raise ValueError("a count cannot be uncertain")
        if not number.is_integer():
            raise ValueError(f"expected a whole number, not {number!r}")
        return int(number)

    def _varying(self, value: object) -> float | ByPhase:
        if not isinstance(value, dict):
            return self.number(value)
        values = {phase: self.number(each) for phase, each in value.items()}
        if _OTHER_PHASES in values and _OTHER_PHASES not in self.phases:
            self._phase_values += len(self.phases)
            if self._phase_values > MOST_PHASE_VALUES:
                raise ValueError(f"the defaults stand for over {MOST_PHASE_VALUES:,} values")
            values = dict.fromkeys(self.phases, values.pop(_OTHER_PHASES)) | values
        return ByPhase(values)


def _misplaced(key: str) -> str:
    if key in ("format", "top", "queries", "mission_time", "measure"):
        return " (the model's own keys go above the first [table])"
    return ""


def shown(value: object) -> str:
    if isinstance(value, Mapping | list):
        return "a list" if isinstance(value, list) else "a table"
    if isinstance(value, int) and value.bit_length() > 1023:
        return "a huge number"
    if isinstance(value, datetime.date | datetime.time):
        return f"the date or time {value}"
    return str(value).lower() if isinstance(value, bool) else repr(value)


def _expect(value: object, kind: type, wording: str) -> object:
    if not isinstance(value, kind):
        raise ValueError(f"expected {wording}, not {shown(value)}")
    return value


def _names(value: object) -> tuple[str, ...]:
    if not isinstance(value, list) or not all(isinstance(name, str) for name in value):
        raise ValueError('expected a list of names in quotes, such as ["a", "b"]')
    return tuple(value)
