"""Instantiates the templates of a network, and checks every declaration and label on the way."""

import itertools
import math
from collections import ChainMap
from collections.abc import Sequence
from typing import NamedTuple

from attrs import frozen

from relframe._errors import ModelError, Problem, did_you_mean
from relframe._limits import MOST_PROCESSES
from relframe.ir.automata import _automata as automata
from relframe.ir.automata import _calls as calls
from relframe.ir.automata import _declarations as declarations
from relframe.ir.automata import _expressions as expressions
from relframe.ir.automata import _syntax as syntax
from relframe.ir.automata import _types as types
from relframe.ir.automata import _values as values
from relframe.ir.automata._automata import Automaton
from relframe.ir.automata._code import Code, known, make, number, sequence
from relframe.ir.automata._declarations import Storage
from relframe.ir.automata._network import Network, Template
from relframe.ir.automata._scope import (
    Family,
    Findings,
    Memory,
    Process,
    Scope,
    Symbol,
    TooLarge,
    Value,
    deep_recursion,
    predefined,
)
from relframe.ir.automata._syntax import Label


@frozen(eq=False)
class System:
    """A network that is ready to run."""

    automata: list[Automaton]
    """The processes in the order of the system line, then the dynamic templates."""
    memory: Memory
    start: Code
    """Runs before each run."""
    obstacles: list[Problem]
    """Why it cannot be simulated, though it is valid."""
    warnings: list[str]
    scope: Scope
    """The names that queries see."""

    def constant(self, name: str) -> float | None:
        """The value of a global constant."""
        symbol = self.scope.names.get(name)
        return known(symbol.code) if isinstance(symbol, Value) and symbol.owner is None else None


class _Argument(NamedTuple):
    value: Value
    scope: Scope
    at: int


def elaborate(network: Network) -> System:
    """Raises `ModelError` with every fault found."""
    with deep_recursion():
        try:
            return _Builder(network).build()
        except TooLarge as error:
            raise ModelError([error.problem]) from None
        except RecursionError:
            raise ModelError([Problem("an expression nests too deeply", network.where)]) from None


class _Builder:
    def __init__(self, network: Network) -> None:
        self.network = network
        self.findings = Findings()
        names: ChainMap[str, Symbol] = ChainMap({}, predefined())
        self.globals = self.scope = Scope(self.findings, names, Label("", None))
        self.storage = Storage(self.scope)
        self.templates = {template.name: template for template in network.templates}
        self.instantiations: dict[str, tuple[syntax.Instantiation, Scope]] = {}
        self.order: dict[str, int] = {}
        self.dynamic: list[tuple[Template, Process]] = []
        self.lines: list[tuple[syntax.SystemLine, Scope]] = []
        self.automata: list[Automaton] = []

    def build(self) -> System:
        findings = self.findings
        for template in self.network.templates:
            findings.problems += automata.structural_problems(template)
            if self.templates[template.name] is not template:
                message = f"two templates are called {template.name!r}"
                findings.problems.append(Problem(message, template.where))
        if findings.problems:
            raise ModelError(findings.problems)
        for position, label in enumerate(self.network.declarations):
            # Templates see the global declarations only, and the system's may hide those.
            self.scope = self.scope.inner() if position == 1 else self.scope
            self.declare_all(label, self.scope, self.storage)
        # Their variables come first, because any process may quantify over their instances.
        spawned = [self.open_dynamic(*pair) for pair in self.dynamic]
        queries = self.scope.inner()
        self.list_processes(queries)
        for template, scope, automaton in spawned:
            automaton.places = automata.places(template, scope)
            self.automata.append(automaton)
        if findings.problems:
            raise ModelError(findings.problems)
        for clock, site in findings.rate_inputs:
            if clock not in findings.stopwatches:
                message = f"the rate of {site.subject!r} depends on the clock {clock!r}"
                findings.obstacles.append(site.problem(f"{message}: ODEs are not supported"))
        start, warnings = sequence(*self.storage.start), list(dict.fromkeys(findings.warnings))
        obstacles = list(dict.fromkeys(findings.obstacles))
        return System(self.automata, findings.memory, start, obstacles, warnings, queries)

    def declare_all(
        self, label: Label[tuple[syntax.Declaration, ...]] | None, scope: Scope, storage: Storage
    ) -> None:
        is_global = scope is self.scope
        for node in label.tree if label else ():
            assert label is not None
            try:
                if not (is_global and self.declare_process(node, scope.within(label))):
                    declarations.declare(node, scope.within(label), storage)
            except ModelError as error:
                self.findings.problems += error.problems
                named = node.shape if isinstance(node, syntax.Typedef) else node
                self.findings.unreadable.add(getattr(named, "name", ""))

    def declare_process(self, node: syntax.Declaration, scope: Scope) -> bool:
        if isinstance(node, syntax.SystemLine):
            self.lines.append((node, scope))
        elif isinstance(node, syntax.Instantiation):
            self.parameters_of(node.template, scope)
            if node.name in self.instantiations:
                raise scope.error(node.at, f"{node.name!r} is declared twice")
            self.instantiations[node.name] = (node, scope)
            self.order[node.name] = len(self.order)
        elif isinstance(node, syntax.Dynamic):
            self.announce(node, scope)
        else:
            return False
        return True

    def announce(self, node: syntax.Dynamic, scope: Scope) -> None:
        template = self.templates.get(node.name)
        if template is None:
            hint = did_you_mean(node.name, self.templates)
            raise scope.error(node.at, f"there is no template {node.name!r}{hint}")
        announced = declarations.signature(node.parameters, scope)
        own = template.parameters
        parameters = declarations.signature(own.tree, scope.within(own)) if own else []
        if len(announced) != len(parameters) or not all(
            types.same_shape(one[0].type, other[0].type) and one[2] == other[2]
            for one, other in zip(announced, parameters, strict=True)
        ):
            raise scope.error(node.at, f"the template {node.name} has other parameters than these")
        address = scope.memory.variables([0.0, 0.0])
        process = Process(node.name, address=address, dynamic=True, parameters=parameters)
        scope.declare(node.name, process, node.at)
        self.dynamic.append((template, process))

    def open_dynamic(
        self, template: Template, process: Process
    ) -> tuple[Template, Scope, Automaton]:
        scope = self.globals.inner()
        scope.in_spawned = True
        initial = _initial(template)
        cells = [float(initial), 0.0]
        storage = Storage(scope, cells)
        for value, _, reference in process.parameters:
            value = storage.place(value, [0.0] if reference else types.blank(value.type))
            if reference:
                value = value._replace(code=make("load", value.code), owner="state")
            scope.names[value.name] = value
        arguments = len(cells) - 2
        self.open(template, process, scope, storage)
        start = sequence(*storage.start)
        automaton = Automaton(process.name, [], initial, process.address, cells, arguments, start)
        return template, scope, automaton

    def open(self, template: Template, process: Process, scope: Scope, storage: Storage) -> None:
        self.declare_all(template.declarations, scope, storage)
        process.members = dict(scope.names.maps[0])
        for position, node in enumerate(template.nodes):
            if node.name in process.members:
                message = f"template {template.name}: {node.name!r} is a location and a variable"
                self.findings.problems.append(Problem(message, node.where))
            elif node.name:
                process.locations[node.name] = position

    def parameters_of(
        self, name: syntax.Name, scope: Scope, before: syntax.Instantiation | None = None
    ) -> tuple[Sequence[syntax.Variable], Scope]:
        """The parameters of a template or an instantiation, and the scope of their types."""
        if self.is_instantiation(name.name, before):
            node, home = self.instantiations[name.name]
            return node.parameters, home
        template = self.templates.get(name.name)
        if template is None:
            if name.name in self.findings.unreadable:
                raise ModelError([])
            hint = did_you_mean(name.name, [*self.templates, *self.instantiations])
            raise scope.error(name.at, f"there is no template or process {name.name!r}{hint}")
        if any(template is each for each, _ in self.dynamic):
            raise scope.error(name.at, f"{name.name!r} is dynamic, so only spawn can make one")
        own = template.parameters
        return (own.tree, self.globals.within(own)) if own else ((), self.globals)

    def is_instantiation(self, name: str, before: syntax.Instantiation | None) -> bool:
        """An instantiation can only build on earlier ones, and may hide a template's name."""
        if name not in self.instantiations or before is None:
            return name in self.instantiations
        return self.order[name] < self.order[before.name]

    def list_processes(self, queries: Scope) -> None:
        if len(self.lines) != 1 and not self.findings.problems:
            message = "the model needs one line such as: system A, B;"
            raise ModelError([Problem(message, self.network.declarations[-1].where)])
        for line, scope in self.lines:
            for name in line.names:
                with self.findings.gathering():
                    if name.name in queries.names.maps[0]:
                        raise scope.error(name.at, f"{name.name!r} is listed twice")
                    queries.names[name.name] = self.family(name, scope)

    def family(self, name: syntax.Name, scope: Scope) -> Process | Family:
        """One process for each value of the parameters that are left open."""
        parameters, home = self.parameters_of(name, scope)
        ranges = []
        for parameter in parameters:
            kind = declarations.type_of(parameter, home)
            if parameter.reference or not (isinstance(kind, types.Scalar) and kind.ranged):
                message = f"{name.name} needs a value for {parameter.name!r}, which has no range"
                raise scope.error(name.at, message)
            ranges.append(range(kind.low, kind.high + 1))
        if len(self.automata) + (count := math.prod(map(len, ranges))) > MOST_PROCESSES:
            raise scope.error(name.at, f"this makes over {MOST_PROCESSES:,} processes")
        processes = {}
        for key in scope.repeating(itertools.product(*ranges), count, name.at):
            title = f"{name.name}({','.join(map(str, key))})" if key else name.name
            arguments = [_Argument(Value(types.WIDE, number(each)), scope, name.at) for each in key]
            processes[key] = self.instantiate(title, name, arguments, scope)
        return Family(processes) if ranges else processes[()]

    def instantiate(
        self,
        title: str,
        name: syntax.Name,
        arguments: list[_Argument],
        caller: Scope,
        before: syntax.Instantiation | None = None,
    ) -> Process:
        parameters, home = self.parameters_of(name, caller, before)
        calls.require_count(name.name, len(parameters), arguments, caller, name.at)
        scope = home.inner()
        for parameter, argument in zip(parameters, arguments, strict=True):
            scope.declare(parameter.name, self.bound(parameter, argument, scope), parameter.at)
        if self.is_instantiation(name.name, before):
            node = self.instantiations[name.name][0]
            inner = [_Argument(expressions.check(e, scope), scope, e.at) for e in node.arguments]
            return self.instantiate(title, node.template, inner, scope, node)
        template = self.templates[name.name]
        initial = _initial(template)
        process = Process(title, address=scope.memory.variables([float(initial)]))
        self.open(template, process, scope, self.storage)
        places = automata.places(template, scope)
        self.automata.append(Automaton(title, places, initial, process.address))
        return process

    def bound(self, node: syntax.Variable, argument: _Argument, home: Scope) -> Value:
        [(parameter, _, reference)] = declarations.signature([node], home)
        value, scope, at = argument
        if not reference or (parameter.constant and value.owner is None):
            parts = [(0, parameter.type, value, at)]
            return self.storage.variable(parameter._replace(owner=None), parts, scope)
        address = expressions.constant(values.referred(parameter, value, scope, at), scope, at)
        if types.is_kind(value.type, "chan"):
            # It stays as urgent, and as much a broadcast, as it was declared.
            parameter = parameter._replace(type=value.type)
        parameter = values.referring(parameter, value, scope, at)
        return parameter._replace(code=number(address), owner=value.owner)


def _initial(template: Template) -> int:
    return [node.key for node in template.nodes].index(template.initial)
