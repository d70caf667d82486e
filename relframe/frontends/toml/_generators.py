"""Reads the tables of faults, generators and state machines."""

import itertools
from collections.abc import Callable, Collection, Mapping
from typing import Any

from attrs import define, evolve

from relframe import ir
from relframe._errors import ModelError, Unsupported, did_you_mean
from relframe.frontends.toml._laws import read_law
from relframe.frontends.toml._lines import Path
from relframe.frontends.toml._strict import StrictConverter
from relframe.frontends.toml._tables import (
    Count,
    LawTable,
    ModelTable,
    Names,
    Number,
    Table,
    Tables,
)
from relframe.ir import automata

_BESIDE_A_DRIVER = ("dormancy", "coverage", "susceptibility", "role", "description")
_ONE, _NONE = Count(1), Names(())
_LISTS = ("on", "cleared", "renew", "down")


@define(kw_only=True, slots=False, eq=False, repr=False)
class _FaultTable:
    type: str = "permanent"
    arrival: Table
    duration: Table | None = None
    pause: Table | None = None
    description: str = ""


@define(kw_only=True, slots=False, eq=False, repr=False)
class _GeneratorTable:
    fault: str
    count: Count = _ONE
    limit: Count | None = None
    overlap: bool = True
    description: str = ""


@define(kw_only=True, slots=False, eq=False, repr=False)
class _MachineTable:
    initial: str
    down: Names = _NONE
    edges: Tables
    description: str = ""


@define(kw_only=True, slots=False, eq=False, repr=False)
class _EdgeTable:
    to: str
    on: Names = _NONE
    cleared: Names = _NONE
    rate: Number | None = None
    delay: Table | None = None
    coverage: Number | None = None
    uncovered: str | None = None
    renew: Names = _NONE


class Layers:
    """What a file says of faults, generators and machines, and which events they drive."""

    def __init__(self, table: ModelTable, converter: StrictConverter) -> None:
        self.converter = converter
        self.driven: dict[str, str] = {}
        self._lowered = True
        """Every driven event so far is an ordinary event of a tree."""
        self._driving: set[int] = set()
        self._machines = table.machines.keys()
        before = len(converter.faults)
        faults = [self._fault(name, raw) for name, raw in table.faults.items()]
        generators = [self._generator(name, raw) for name, raw in table.generators.items()]
        machines = [self._machine(name, raw) for name, raw in table.machines.items()]
        self.model = automata.FaultModel(
            faults=filter(None, faults),
            generators=filter(None, generators),
            machines=filter(None, machines),
            queries=[(text, converter.where(("queries",))) for text in table.queries],
            where=converter.where(("top",)),
        )
        # What could not be read would be reported again, as missing, by whatever names it.
        if len(converter.faults) == before and (table.faults or table.generators or table.machines):
            converter.faults += self.model.problems()
        self.is_sound = len(converter.faults) == before

    def alone(self, table: ModelTable, measure: str | None) -> automata.FaultModel:
        """The model of a file without gates or events."""
        for key in ("phases", "dependencies", "inspections", "common_causes"):
            if getattr(table, key):
                self.converter.fault((key,), "these need a tree of gates and events")
        if self.converter.faults:
            raise ModelError(self.converter.faults)
        candidates = self.model.machines or self.model.generators
        only = candidates[0].name if len(candidates) == 1 else None
        return evolve(
            self.model,
            top=only if table.top is None else table.top,
            mission_time=table.mission_time,
            measure=measure,
            parameters=self.converter.parameters,
            description=table.description,
        )

    def event(
        self,
        name: str,
        raw: Mapping[str, Any],
        path: Path,
        read: Callable[[str, object, Path], ir.BasicEvent | None],
    ) -> ir.BasicEvent | None:
        """A driven event. Where no law says what it does, a stand-in keeps its place."""
        kind = "generator" if "generator" in raw else "machine"
        source, model = raw[kind], self.model
        others = {key: value for key, value in raw.items() if key != kind}
        if others.keys() - set(_BESIDE_A_DRIVER):
            listed = ", ".join(_BESIDE_A_DRIVER)
            self.converter.fault(path, f"it takes its laws from the {kind}, and else only {listed}")
        elif len(path) > 2:
            self.converter.fault(path, f"a {kind} cannot drive an event of a subsystem")
        elif not isinstance(source, str):
            self.converter.fault((*path, kind), "expected one name in quotes")
        elif self.is_sound and source not in (known := self._known(kind)):
            hint = did_you_mean(source, known)
            self.converter.fault((*path, kind), f"there is no {kind} {source!r}{hint}")
        elif self.is_sound:
            numbers = model.groups[source] if kind == "generator" else range(0)
            shared = not self._driving.isdisjoint(numbers)
            self._driving.update(numbers)
            self.driven[name] = source
            alone = len(numbers) == 1 and not shared
            laws = automata.as_event(*model.sources[numbers[0]]) if alone else None
            self._lowered &= laws is not None
            law, repair = laws or (ir.Exponential(1.0), None)
            event = read(name, {**others, "rate": 1}, path)
            return event and evolve(event, law=law, repair=repair)
        return None

    def _known(self, kind: str) -> Collection[str]:
        return self.model.groups if kind == "generator" else self._machines

    def with_tree(self, tree: ir.FaultTree) -> ir.Model:
        """The tree itself if that says it all, so that every backend for trees can solve it."""
        model = self.model
        if self._lowered and not (model.machines or model.queries):
            used = self._driving
            idle = [g.name for g in model.generators if used.isdisjoint(model.groups[g.name])]
            notes = [f"the generator {name!r} drives no event" for name in idle]
            return evolve(tree, warnings=[*tree.warnings, *model.advice(), *notes])
        try:
            return automata.as_fault_model(tree, model, self.driven)
        except Unsupported as error:
            raise Unsupported(
                f"{error}. The model needs automata for its machines or queries, or for a "
                "generator that is shared, has several copies, or makes faults that overlap "
                "(overlap = false) or pause"
            ) from None

    def _table(self, raw: object, spec: type[Any], path: Path) -> Any:
        if isinstance(raw, dict):
            raw = {k: [v] if k in _LISTS and isinstance(v, str) else v for k, v in raw.items()}
        return self.converter.convert(raw, spec, path)

    def _fault(self, name: str, raw: object) -> automata.Fault | None:
        path = ("faults", name)
        if (table := self._table(raw, _FaultTable, path)) is None:
            return None
        kinds = list(map(str, automata.FaultKind))
        if table.type.lower() not in kinds:
            hint = did_you_mean(table.type, kinds) or f"; there are {', '.join(kinds)}"
            self.converter.fault((*path, "type"), f"there is no {table.type!r}{hint}")
            return None
        arrival, duration, pause = (
            self._law(getattr(table, key), (*path, key)) for key in ("arrival", "duration", "pause")
        )
        if arrival is None:
            return None
        return automata.Fault(
            name=name,
            kind=table.type.lower(),
            arrival=arrival,
            duration=duration,
            pause=pause,
            description=table.description,
            where=self.converter.where(path),
        )

    def _generator(self, name: str, raw: object) -> automata.Generator | None:
        path = ("generators", name)
        table = self._table(raw, _GeneratorTable, path)
        return table and automata.Generator(
            name=name, **vars(table), where=self.converter.where(path)
        )

    def _machine(self, name: str, raw: object) -> automata.Machine | None:
        path = ("machines", name)
        if (table := self._table(raw, _MachineTable, path)) is None:
            return None
        edges = [self._edge(each, (*path, "edges", n)) for n, each in enumerate(table.edges)]
        return automata.Machine(
            name=name,
            initial=table.initial,
            down=table.down,
            transitions=filter(None, edges),
            description=table.description,
            where=self.converter.where(path),
        )

    def _edge(self, raw: object, path: Path) -> automata.Transition | None:
        fault = self.converter.fault
        # Python has no field called `from`.
        if not (isinstance(raw, dict) and isinstance(raw.get("from"), str)):
            fault(path, 'expected a table such as { from = "up", to = "down", rate = 0.1 }')
            return None
        table = self._table({k: v for k, v in raw.items() if k != "from"}, _EdgeTable, path)
        if table is None:
            return None
        if table.rate is not None and table.delay is not None:
            fault(path, "give rate or delay, and not both")
        if (table.coverage is None) != (table.uncovered is None):
            fault(path, "coverage and uncovered (the state entered otherwise) go together")
        delay = self._law(table.delay, (*path, "delay"))
        return automata.Transition(
            source=raw["from"],
            target=table.to,
            on=table.on,
            cleared=table.cleared,
            delay=delay if table.rate is None else ir.Exponential(table.rate),
            coverage=1.0 if table.coverage is None else table.coverage,
            uncovered=table.uncovered,
            renew=table.renew,
            where=self.converter.where(path),
        )

    def _law(self, raw: dict[str, Any] | None, path: Path) -> ir.Law | automata.Bathtub | None:
        if raw is None:
            return None
        if str(raw.get("distribution")).lower() != "bathtub":
            return self._plain_law(raw, path)
        regions = []
        for name, keys in raw.items():
            if name in automata.REGIONS:
                regions.append(self._region(name, keys, (*path, name)))
            elif name != "distribution":
                hint = did_you_mean(name, automata.REGIONS)
                listed = f"; a bathtub's regions are {', '.join(automata.REGIONS)}"
                self.converter.fault((*path, name), f"unknown key{hint or listed}")
        return automata.Bathtub(filter(None, regions))

    def _plain_law(self, raw: dict[str, Any], path: Path) -> ir.Law | None:
        if "times" in raw or "shares" in raw:
            return self._staircase(raw, path)
        return read_law(self.converter.convert(raw, LawTable, path), path, self.converter)

    def _region(self, name: str, raw: object, path: Path) -> automata.Region | None:
        if not isinstance(raw, dict):
            self.converter.fault(path, "expected a table such as { weight = 1, rate = 0.01 }")
            return None
        weights = self._numbers([raw.get("weight", 1)], (*path, "weight"))
        keys = {key: value for key, value in raw.items() if key != "weight"}
        if keys.keys() == {"low", "high"}:
            keys["distribution"] = "uniform"
        law = self._plain_law(keys, path)
        return automata.Region(name, weights[0], law) if law and weights else None

    def _staircase(self, raw: dict[str, Any], path: Path) -> ir.Law | None:
        """Uniform laws end to end, each with its share."""
        times, shares = (self._numbers(raw.get(k), (*path, k)) for k in ("times", "shares"))
        if not (times and shares):
            return None
        if len(raw) > 2 or len(times) != len(shares) + 1 or min(shares) < 0 or not sum(shares) > 0:
            self.converter.fault(path, "give only times, and shares of 0 or more for their gaps")
            return None
        steps = [ir.Uniform(*pair) for pair in itertools.pairwise(times)]
        return ir.Mixture(zip((share / sum(shares) for share in shares), steps, strict=True))

    def _numbers(self, raw: object, path: Path) -> list[float]:
        try:
            if not (isinstance(raw, list) and raw):
                raise ValueError("expected a list of numbers")
            numbers = [self.converter.number(each) for each in raw]
            if any(isinstance(each, ir.Timed) for each in numbers):
                raise ValueError("it cannot depend on the time")
            return numbers
        except ValueError as error:
            self.converter.fault(path, str(error))
            return []
