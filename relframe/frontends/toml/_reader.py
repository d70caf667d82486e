"""Builds a model from TOML."""

import graphlib
import math
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from attrs import evolve

from relframe import ir
from relframe._errors import ModelError, Problem, did_you_mean, located
from relframe._expressions import check_overrides, override
from relframe._files import Source
from relframe._limits import DEEPEST_SUBSYSTEM
from relframe._questions import MEASURES, SYNONYMS
from relframe._terms import ExpressionError, Literal, Term, in_order, is_parameter_name, parse
from relframe.frontends.toml import _tables as tables
from relframe.frontends.toml._laws import read_law
from relframe.frontends.toml._lines import Path
from relframe.frontends.toml._strict import StrictConverter, shown
from relframe.frontends.toml._subsystems import Expansion, Part
from relframe.frontends.toml._syntax import parsed
from relframe.ir._spares import waiting

if TYPE_CHECKING:
    from relframe.frontends.toml._generators import Layers


def read(source: Source, overrides: Mapping[str, float]) -> ir.Model:
    """The model in the source. Raises `ModelError` with every fault found."""
    return _Reader(source).read(overrides)


def _term(value: object) -> Term:
    """Enough to put parameters in order. A faulty one is reported when its turn comes."""
    try:
        return parse(value if isinstance(value, str) else "0")
    except ExpressionError:
        return Literal("0")


class _Reader:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.raw, lines = parsed(source)
        self.converter = StrictConverter(source.path, lines)
        self.layers: Layers | None = None

    def read(self, overrides: Mapping[str, float]) -> ir.Model:
        converter = self.converter
        self.check_format()
        if isinstance(length := self.raw.get("mission_time"), int | float) and 0 < length < 1e300:
            converter.scope.time = float(length)
        self.parameters(overrides)
        table = converter.convert({"format": 1, **self.raw}, tables.ModelTable, ())
        if table is None:
            raise ModelError(converter.faults)
        measure = None
        if table.measure is not None:
            measure = self.choice(table.measure, [*MEASURES, *SYNONYMS], ("measure",))
        if table.faults or table.generators or table.machines or table.queries:
            from relframe.frontends.toml._generators import Layers

            self.layers = Layers(table, converter)
            if not (table.gates or table.events or table.subsystems):
                return self.layers.alone(table, measure)
        phases = self.phases(table.phases)
        expansion = Expansion(self.part(table, 1, ()))
        flat = expansion.flat
        if expansion.faults and not flat.names:
            raise ModelError(converter.faults + expansion.faults)
        where = converter.where(("top",))
        tree = ir.FaultTree(
            top=expansion.single(table.top, where),
            gates=flat.gates,
            events=flat.events,
            dependencies=flat.dependencies,
            inspections=flat.inspections,
            phases=[evolve(each, top=expansion.single(each.top, each.where)) for each in phases],
            common_causes=flat.common_causes,
            mission_time=table.mission_time,
            measure=measure,
            parameters=converter.parameters,
            description=table.description,
            where=where,
        )
        faults = ir.problems(tree, unreadable=flat.names - tree.elements.keys())
        if faults := converter.faults + expansion.faults + faults:
            raise ModelError(faults)
        tree = evolve(tree, warnings=self.idle_dormancy(tree))
        return self.layers.with_tree(tree) if self.layers else tree

    def check_format(self) -> None:
        version = self.raw.get("format")
        if version is None:
            self.converter.fault((), f"begin the file with format = {tables.FORMAT}")
        elif version not in (tables.FORMAT, str(tables.FORMAT)):
            message = f"this release of relframe reads format {tables.FORMAT}, not {shown(version)}"
            raise ModelError([Problem(message, self.converter.where(("format",)))])

    def parameters(self, overrides: Mapping[str, float]) -> None:
        converter = self.converter
        declared = self.raw.get("parameters")
        declared = declared if isinstance(declared, dict) else {}
        check_overrides(overrides, declared, self.source.path)
        terms = {name: _term(value) for name, value in declared.items()}
        terms |= {name: override(value) for name, value in overrides.items()}
        try:
            order = in_order(terms)
        except graphlib.CycleError as error:
            loop = error.args[1]
            converter.fault(("parameters", loop[0]), f"defined by itself: {' -> '.join(loop)}")
            raise ModelError(converter.faults) from error
        # A faulty parameter keeps a stand-in value, so that its users are not reported too.
        converter.parameters.update(dict.fromkeys(terms, 1.0))
        for name in order:
            try:
                if not is_parameter_name(name):
                    raise ValueError("a parameter's name takes only letters, digits and _")
                if name in overrides:
                    value = converter.scope.number(terms[name], parameter=True)
                else:
                    value = converter.number(declared[name], parameter=True)
                if not math.isfinite(value):
                    raise ValueError(f"expected a finite number, not {value}")
                converter.parameters[name] = value
            except (ValueError, OverflowError) as error:
                converter.fault(("parameters", name), str(error))

    def phases(self, raw: list[Any]) -> list[ir.Phase]:
        phases = []
        for index, each in enumerate(raw):
            where = self.converter.where(("phases", index))
            if table := self.converter.convert(each, tables.PhaseTable, ("phases", index)):
                phases.append(ir.Phase(**vars(table), where=where))
            elif isinstance(each, dict) and isinstance(each.get("name"), str):
                # A stand-in, so that rates for this phase are not reported too.
                phases.append(ir.Phase(each["name"], 0.0, where=where))
        self.converter.phases = dict.fromkeys(phase.name for phase in phases)
        return phases

    def part(self, scope: tables.Scope, count: int, path: Path) -> Part:
        converter = self.converter
        part = Part(scope.top, count, converter.where(path))
        part.names.update(scope.gates, scope.events)
        for name, raw in scope.gates.items():
            part.gates += filter(None, [self.gate(name, raw, (*path, "gates", name))])
        for name, raw in scope.events.items():
            part.events += filter(None, [self.event(name, raw, (*path, "events", name))])
        for index, raw in enumerate(scope.dependencies):
            place = (*path, "dependencies", index)
            if table := converter.convert(raw, tables.DependencyTable, place):
                part.dependencies.append(ir.Dependency(**vars(table), where=converter.where(place)))
        for index, raw in enumerate(scope.inspections):
            part.inspections += filter(None, [self.inspection(raw, (*path, "inspections", index))])
        for name, raw in scope.common_causes.items():
            group = self.common_cause(name, raw, (*path, "common_causes", name))
            part.common_causes += filter(None, [group])
        for name, raw in scope.subsystems.items():
            place = (*path, "subsystems", name)
            if name in part.names or re.search(r"[.\[\]]", name):
                converter.fault(place, "a subsystem needs a name of its own, without . [ or ]")
            elif inner := self.subsystem(raw, place):
                part.subsystems[name] = inner
            else:
                part.names.add(name)
        return part

    def subsystem(self, raw: object, path: Path) -> Part | None:
        table = self.converter.convert(raw, tables.SubsystemTable, path)
        if table is None:
            return None
        if table.count < 1:
            self.converter.fault((*path, "count"), f"must be at least 1, not {table.count}")
        elif len(path) > 2 * DEEPEST_SUBSYSTEM:
            self.converter.fault(path, f"subsystems may nest {DEEPEST_SUBSYSTEM} deep at most")
        else:
            part = self.part(table, table.count, path)
            if part.top is not None and part.mentions(part.top):
                return part
            hint = did_you_mean(part.top or "", part.names)
            self.converter.fault((*path, "top"), f"must name an element of the subsystem{hint}")
        return None

    def choice(self, word: str, choices: list[str], path: Path) -> str | None:
        if word.lower() in choices:
            return word.lower()
        hint = did_you_mean(word, choices) or f"; there are {', '.join(choices)}"
        self.converter.fault(path, f"there is no {word!r}{hint}")
        return None

    def gate(self, name: str, raw: object, path: Path) -> ir.Gate | None:
        table = self.converter.convert(raw, tables.GateTable, path)
        kind = table and self.choice(table.type, list(map(str, ir.GateKind)), (*path, "type"))
        if not kind:
            return None
        keys = {key: value for key, value in vars(table).items() if key != "type"}
        return ir.Gate(name, kind, **keys, where=self.converter.where(path))

    def event(self, name: str, raw: object, path: Path) -> ir.BasicEvent | None:
        converter = self.converter
        if isinstance(raw, dict) and raw.keys() & {"generator", "machine"}:
            if self.layers:
                return self.layers.event(name, raw, path, self.event)
            converter.fault(path, "the model has no generators or machines to drive it")
            return None
        before = len(converter.faults)
        table = converter.convert(raw, tables.EventTable, path)
        # After a misspelt key, that the law is incomplete would say nothing new.
        if table is None or len(converter.faults) > before:
            return None
        if table.house is None:
            law = read_law(table, path, converter)
        else:
            law = ir.Probability(table.house)
            if isinstance(raw, dict) and raw.keys() - {"house", "role", "description"}:
                converter.fault(path, "a house event takes only a role and a description")
        # A house event is a setting, and starts no fault unless the file says so.
        is_setting = table.house is not None and isinstance(raw, dict) and "role" not in raw
        role = self.choice(
            "external" if is_setting else table.role, list(map(str, ir.Role)), (*path, "role")
        )
        repair = None if table.repair_rate is None else ir.Exponential(table.repair_rate)
        if table.repair is not None and repair is not None:
            converter.fault(path, "give repair_rate or repair, and not both")
        if law is None or role is None:
            return None
        return ir.BasicEvent(
            name,
            law,
            dormancy=1.0 if table.dormancy is None else table.dormancy,
            repair=repair if table.repair is None else self.law(table.repair, (*path, "repair")),
            coverage=table.coverage,
            susceptibility=table.susceptibility,
            detectable_stage=table.detectable_stage,
            role=role,
            house=table.house is not None,
            description=table.description,
            where=converter.where(path),
        )

    def common_cause(self, name: str, raw: object, path: Path) -> ir.CommonCause | None:
        table = self.converter.convert(raw, tables.CommonCauseTable, path)
        models = list(map(str, ir.CommonCauseModel))
        if not table or not (model := self.choice(table.model, models, (*path, "model"))):
            return None
        if model == "mgl" and table.factors[:2] == (0, 1):
            # No other pair of factors can come from a decimal comma and still be valid.
            self.converter.fault((*path, "factors"), "no factor counts after 0; is 0.1 meant?")
        keys: dict[str, Any] = vars(table) | {"model": model}
        return ir.CommonCause(name, **keys, where=self.converter.where(path))

    def law(self, raw: object, path: Path) -> ir.Law | None:
        return read_law(self.converter.convert(raw, tables.LawTable, path), path, self.converter)

    def inspection(self, raw: object, path: Path) -> ir.Inspection | None:
        table = self.converter.convert(raw, tables.InspectionTable, path)
        if table is None:
            return None
        if (table.every is None) == (table.period is None):
            self.converter.fault(path, "give either every (a fixed time) or period (a law)")
            return None
        if table.every is None:
            period = self.law(table.period, (*path, "period"))
        else:
            period = ir.Fixed(table.every)
        if period is None:
            return None
        return ir.Inspection(
            table.targets,
            period,
            name=table.name,
            description=table.description,
            where=self.converter.where(path),
        )

    def idle_dormancy(self, tree: ir.FaultTree) -> list[str]:
        may_wait = waiting(tree)
        # Whether a spare is joined to the top depends on the top, so the analysis tells of that.
        spares = (name for gate in tree.gates if gate.kind == "spare" for name in gate.inputs[1:])
        may_wait.update(tree.beneath(spares))
        idle = [e for e in tree.events if e.dormancy != 1 and e.name not in may_wait]
        if not idle:
            return []
        more = f" and {len(idle) - 1} more" if len(idle) > 1 else ""
        message = f"dormancy has no effect on what is active from the start: {idle[0].name!r}{more}"
        return [located(message, idle[0].where)]
