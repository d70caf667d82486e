"""Stamps out the copies of repeated subsystems."""

from collections.abc import Iterable, Iterator

from attrs import evolve

from relframe._errors import Location, Problem
from relframe.ir import BasicEvent, CommonCause, Dependency, Gate, Inspection

MOST_ELEMENTS = 1_000_000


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
        return self.count * (own + sum(part.size() for part in self.subsystems.values()))

    def lookup(self, name: str, prefix: str) -> list[str] | None:
        """The full names that `name` stands for in the copy with this prefix, if any."""
        if name in self.names:
            return [prefix + name]
        head, _, rest = name.partition(".")
        stem, bracket, index = head.removesuffix("]").partition("[")
        part = self.subsystems.get(stem)
        if part is None:
            return None
        numbers = range(1, part.count + 1)
        if bracket:
            if not (index.isdecimal() and len(index) < 10 and int(index) in numbers):
                return None
            numbers = range(int(index), int(index) + 1)
        found = [part.lookup(rest or part.top or "", f"{prefix}{stem}[{n}].") for n in numbers]
        return None if None in found else [name for names in found for name in names or ()]


class Expansion:
    """A model's elements with every subsystem written out."""

    def __init__(self, model: Part) -> None:
        self.faults: list[Problem] = []
        self.flat = Part(model.top, 1, model.where)
        self._model = model
        if not model.subsystems:
            self.flat = model
        elif model.size() > MOST_ELEMENTS:
            where = max(model.subsystems.values(), key=Part.size).where
            self.faults.append(Problem(f"the copies make over {MOST_ELEMENTS:,} elements", where))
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


def _resolved(names: Iterable[str], scopes: list[tuple[Part, str]]) -> Iterator[str]:
    """The nearest scope that knows a name gives its meaning. Validation reports the unknown."""
    for name in names:
        found = (part.lookup(name, prefix) for part, prefix in scopes)
        yield from next(filter(None, found), [name])
