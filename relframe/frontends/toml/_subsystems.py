"""Stamps out the copies of repeated subsystems."""

import re
from collections.abc import Iterable, Iterator

from attrs import evolve

from relframe._errors import Location, Problem
from relframe._limits import LONGEST_PATH, MOST_ELEMENTS, MOST_INPUTS
from relframe.ir import BasicEvent, CommonCause, Dependency, Gate, Inspection

_PATH = re.compile(r"([^.\[\]]*)(?:\[([0-9]{1,9})\])?(?:\.(.+))?", re.DOTALL)


class Part:
    """The elements of the model or of one subsystem, under the names they were written with."""

    def __init__(self, top: str | None, count: int, where: Location) -> None:
        self.top = top
        self.count = count
        self.where = where
        self.names: set[str] = set()
        self.gates: list[Gate] = []
        self.events: list[BasicEvent] = []
        self.dependencies: list[Dependency] = []
        self.inspections: list[Inspection] = []
        self.common_causes: list[CommonCause] = []
        self.subsystems: dict[str, Part] = {}

    def size(self) -> int:
        """How many elements all its copies hold, at the least."""
        own = 1 + len(self.names) + len(self.dependencies) + len(self.inspections)
        own += len(self.common_causes)
        return self.count * (own + sum(part.size() for part in self.subsystems.values()))

    def inputs(self, around: list["Part"]) -> int:
        """How many elements the lists of names in all its copies stand for."""
        scopes = [self, *around]
        lists = [gate.inputs for gate in self.gates]
        lists += [(each.trigger, *each.targets) for each in self.dependencies]
        lists += [each.targets for each in self.inspections]
        lists += [each.members for each in self.common_causes]
        own = sum(
            next(filter(None, (part.mentions(name) for part in scopes)), 1)
            for names in lists
            for name in names
        )
        return self.count * (own + sum(part.inputs(scopes) for part in self.subsystems.values()))

    def longest_name(self) -> int:
        """The length of the longest name in one copy."""
        inner = (len(f"{n}[{p.count}].") + p.longest_name() for n, p in self.subsystems.items())
        return max([0, *map(len, self.names), *inner])

    def mentions(self, name: str) -> int:
        """How many elements `name` stands for. They may be too many to list."""
        if name in self.names:
            return 1
        if (step := self._step(name)) is None:
            return 0
        stem, numbers, rest = step
        return (numbers.stop - numbers.start) * self.subsystems[stem].mentions(rest)

    def lookup(self, name: str, prefix: str) -> list[str]:
        """The full names that `name` stands for in the copy with this prefix."""
        if name in self.names:
            return [prefix + name]
        if (step := self._step(name)) is None:
            return []
        stem, numbers, rest = step
        inner = self.subsystems[stem].lookup(rest, "")
        return inner and [f"{prefix}{stem}[{n}].{each}" for n in numbers for each in inner]

    def _step(self, name: str) -> tuple[str, range, str] | None:
        """The subsystem that a path begins with, which of its copies, and the rest of the path."""
        found = _PATH.fullmatch(name)
        if found is None or (part := self.subsystems.get(found[1])) is None:
            return None
        first, last = (int(found[2]),) * 2 if found[2] else (1, part.count)
        if not 1 <= first <= part.count:
            return None
        return found[1], range(first, last + 1), found[3] or part.top or ""


class Expansion:
    """A model's elements with every subsystem written out."""

    def __init__(self, model: Part) -> None:
        self.faults: list[Problem] = []
        self.flat = Part(model.top, 1, model.where)
        self._model = model
        if not model.subsystems:
            self.flat = model
        elif excess := _excess(model):
            self.faults.append(excess)
        else:
            self._stamp([(model, "")])

    def single(self, name: str | None, where: Location | None) -> str | None:
        """The one element that a name in the model itself stands for."""
        return None if name is None else self._one(name, [(self._model, "")], where)

    def _stamp(self, scopes: list[tuple[Part, str]]) -> None:
        part, prefix = scopes[0]
        flat = self.flat
        flat.names.update(prefix + name for name in part.names)
        flat.events += [evolve(event, name=prefix + event.name) for event in part.events]
        for gate in part.gates:
            inputs = _resolved(gate.inputs, scopes)
            flat.gates.append(evolve(gate, name=prefix + gate.name, inputs=inputs))
        for each in part.dependencies:
            trigger = self._one(each.trigger, scopes, each.where)
            targets = _resolved(each.targets, scopes)
            name = each.name and prefix + each.name
            flat.dependencies.append(evolve(each, name=name, trigger=trigger, targets=targets))
        for inspection in part.inspections:
            targets = _resolved(inspection.targets, scopes)
            name = inspection.name and prefix + inspection.name
            flat.inspections.append(evolve(inspection, name=name, targets=targets))
        for group in part.common_causes:
            members = _resolved(group.members, scopes)
            flat.common_causes.append(evolve(group, name=prefix + group.name, members=members))
        for name, inner in part.subsystems.items():
            for number in range(1, inner.count + 1):
                self._stamp([(inner, f"{prefix}{name}[{number}]."), *scopes])

    def _one(self, name: str, scopes: list[tuple[Part, str]], where: Location | None) -> str:
        first, *others = _resolved([name], scopes)
        if others:
            message = f"{name!r} stands for {len(others) + 1} elements; name one, such as {first!r}"
            self.faults.append(Problem(message, where))
        return first


def _excess(model: Part) -> Problem | None:
    """Count the copies before any is made."""
    parts = model.subsystems
    where = max(parts.values(), key=Part.size).where
    if model.size() > MOST_ELEMENTS:
        return Problem(f"the copies make over {MOST_ELEMENTS:,} elements", where)
    if model.inputs([]) > MOST_INPUTS:
        return Problem(f"the copies make over {MOST_INPUTS:,} inputs", where)
    for name, part in parts.items():
        if len(name) + part.longest_name() > LONGEST_PATH:
            message = f"the name of a copy may have {LONGEST_PATH:,} characters at most"
            return Problem(message, part.where)
    return None


def _resolved(names: Iterable[str], scopes: list[tuple[Part, str]]) -> Iterator[str]:
    """The nearest scope that knows a name gives its meaning. Validation reports the unknown."""
    for name in names:
        found = (part.lookup(name, prefix) for part, prefix in scopes)
        yield from next(filter(None, found), [name])
