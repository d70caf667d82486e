"""Builds a fault tree from Galileo statements."""

import itertools
import re
from collections.abc import Mapping, Sequence

from attrs import evolve

from relframe._errors import Location, ModelError, Problem, Unsupported, did_you_mean, located
from relframe._expressions import Scope, check_overrides, evaluate, override
from relframe._files import Source
from relframe._limits import MOST_ELEMENTS, MOST_INPUTS
from relframe._terms import NUMBER, ExpressionError
from relframe.frontends.galileo._dormancy import with_implied_dormancy
from relframe.frontends.galileo._events import StatementError, read_event
from relframe.frontends.galileo._statements import Word, statements
from relframe.ir import (
    BasicEvent,
    Dependency,
    Erlang,
    FaultTree,
    Fixed,
    Gate,
    GateKind,
    Inspection,
    problems,
)

_SPARES = ("wsp", "csp", "hsp", "spare")
_PLAIN = ("and", "or", "seq", "mutex")
_TYPES = (*_PLAIN, *_SPARES, "pand", "por", "fdep", "pdep", "2of3")
_VOTE = re.compile(r"([0-9]{1,9})of([0-9]{1,9})|vot([0-9]{1,9})")
_PRIORITY = re.compile(r"(pand|por)(-incl|<=|-excl|<)?")
_INSPECTION = re.compile(rf"([0-9]{{0,9}})insp({NUMBER})")
_UNSUPPORTED = re.compile(rf"sand|rdep|phasedor|phase|ru(_f|_p|_nd)?|[0-9]*rep{NUMBER}")


def read(source: Source, overrides: Mapping[str, float]) -> FaultTree:
    """The tree in the source. Raises `ModelError` with every fault found."""
    return _Reader(source, overrides).read()


class _Reader:
    def __init__(self, source: Source, overrides: Mapping[str, float]) -> None:
        self.source = source
        self.overrides = overrides
        self.faults: list[Problem] = []
        self.declined: list[Unsupported] = []
        self.warnings: list[str] = []
        self.readings: dict[str, list[tuple[str, Location | None]]] = {}
        self.parameters: dict[str, float] = {}
        self.top: Word | None = None
        self.subjects: set[str] = set()
        self.defined: dict[str, Location] = {}
        self.unreadable: set[str] = set()
        self.gates: list[Gate] = []
        self.events: list[BasicEvent] = []
        self.dependencies: list[Dependency] = []
        self.inspections: list[Inspection] = []
        self.spare_keywords: dict[str, str] = {}
        self.stated_dormancy: set[str] = set()
        self.stated_counts: dict[str, int] = {}
        self.counts: dict[str, int] = {}
        self.copies: dict[str, list[str]] = {}

    def read(self) -> FaultTree:
        found = statements(self.source, self.faults, self.warnings)
        if self.faults:
            raise ModelError(self.faults)
        self.subjects = {words[0].text for words in found}
        for words in self.take_parameters(found):
            self.statement(words)
        if self.top is None:
            self.faults.append(Problem("there is no 'toplevel NAME;' statement", self.at_line(1)))
            self.unreadable.add("")
        self.require_room()
        self.make_copies()
        tree = self.assemble()
        if faults := self.faults + problems(tree, unreadable=self.unreadable):
            raise ModelError(faults)
        if self.declined:
            raise self.declined[0]
        self.require_idle_gates(tree)
        tree = with_implied_dormancy(tree, self.spare_keywords, self.stated_dormancy, self.reading)
        for message, places in self.readings.items():
            more = f" and {len(places) - 1} more" if len(places) > 1 else ""
            self.warnings.append(located(f"{places[0][0]!r}{more}: {message}", places[0][1]))
        return evolve(tree, warnings=self.warnings)

    def at_line(self, line: int) -> Location:
        return Location(self.source.path, line)

    def reading(self, message: str, name: str, where: Location | None) -> None:
        """Note an assumption. Each is reported once, however many elements it applies to."""
        self.readings.setdefault(message, []).append((name, where))

    def take_parameters(self, found: list[list[Word]]) -> list[list[Word]]:
        declared = {w[1].text: w[1] for w in found if len(w) == 2 and w[0].keyword == "param"}
        check_overrides(self.overrides, declared, self.source.path)
        for name, word in declared.items():
            if name not in self.overrides:
                message = f"the parameter {name!r} has no value; give one with --set {name}=VALUE"
                self.faults.append(Problem(message, self.at_line(word.line)))
            self.parameters[name] = Scope({}).number(
                override(self.overrides.get(name, 1.0)), parameter=True
            )
        return [words for words in found if len(words) != 2 or words[0].keyword != "param"]

    def statement(self, words: Sequence[Word]) -> None:
        name, where = words[0].text, self.at_line(words[0].line)
        has_pairs = len(words) > 2 and words[2].keyword == "="
        if words[0].keyword == "toplevel" and not has_pairs:
            self.toplevel(words, where)
        elif words[0].keyword == "page" and len(words) == 3 and words[1].text.isdecimal():
            self.reading("page lines hold only layout, and are skipped", words[2].text, where)
        elif name in self.defined and not (len(words) > 1 and words[1].keyword == "phase"):
            message = f"{name!r} is defined twice (first at {self.defined[name]})"
            self.faults.append(Problem(message, where))
        else:
            self.defined[name] = where
            try:
                if has_pairs and words[1].keyword != "pdep":
                    self.event(words, where)
                else:
                    self.gate(words, where)
            except (StatementError, ExpressionError) as error:
                self.unreadable.add(name)
                self.faults += [Problem(f"{name!r}: {message}", where) for message in error.args]
            except Unsupported as error:
                self.unreadable.add(name)
                self.declined.append(error)

    def toplevel(self, words: Sequence[Word], where: Location) -> None:
        if len(words) != 2:
            self.faults.append(Problem("toplevel takes one name; is a semicolon missing?", where))
            self.unreadable.update(word.text for word in words)
        elif self.top is not None:
            message = f"a second toplevel (the first is on line {self.top.line})"
            self.faults.append(Problem(message, where))
        self.top = self.top or words[min(1, len(words) - 1)]

    def event(self, words: Sequence[Word], where: Location) -> None:
        name = words[0].text
        event, copies, states_dormancy = read_event(
            words, self.parameters, where, lambda message: self.reading(message, name, where)
        )
        self.events.append(event)
        if copies > 1:
            self.counts[name] = copies
        if states_dormancy:
            self.stated_dormancy.add(name)

    def require_room(self) -> None:
        """Count the copies before any is made."""
        if not self.counts:
            return
        elements = [(each.where, [each.name]) for each in self.events]
        elements += [(gate.where, [gate.name]) for gate in self.gates]
        inputs = [(gate.where, gate.inputs) for gate in self.gates]
        inputs += [(each.where, each.targets) for each in self.dependencies]
        inputs += [(each.where, each.targets) for each in self.inspections]
        for what, most, mentions in (
            ("elements", MOST_ELEMENTS, elements),
            ("inputs", MOST_INPUTS, inputs),
        ):
            total = 0
            for where, names in mentions:
                total += sum(self.counts.get(name, 1) for name in names)
                if total > most:
                    excess = Problem(f"the copies make over {most:,} {what}", where)
                    raise ModelError([*self.faults, excess])

    def make_copies(self) -> None:
        for name, count in self.counts.items():
            self.copies[name] = [f"{name}[{number}]" for number in range(1, count + 1)]
            for copy in self.defined.keys() & self.copies[name]:
                message = f"{copy!r} is also the name of a copy of {name!r}"
                self.faults.append(Problem(message, self.defined[copy]))
            if name in self.stated_dormancy:
                self.stated_dormancy.update(self.copies[name])
        self.events = [
            event if name == event.name else evolve(event, name=name)
            for event in self.events
            for name in self.copies.get(event.name, (event.name,))
        ]

    def gate(self, words: Sequence[Word], where: Location) -> None:
        if len(words) < 2:
            raise StatementError("a name needs a gate type with inputs, or key=value pairs")
        name, keyword, rest = words[0].text, words[1].keyword, words[2:]
        if _UNSUPPORTED.fullmatch(keyword):
            raise Unsupported(f"{name!r}: DFTCalc's {keyword!r} is not supported", where)
        probability = 1.0
        if keyword == "pdep":
            if len(rest) < 2 or rest[0].keyword != "=":
                raise StatementError("pdep needs a probability, as in pdep=0.3")
            probability, rest = evaluate(rest[1].text, self.parameters), rest[2:]
        if any(word.keyword == "=" for word in rest):
            raise StatementError("a gate takes no key=value pairs; is a semicolon missing?")
        for before, word in itertools.pairwise(rest):
            if before.line > words[1].line and self.is_gate_type(word):
                raise StatementError(f"is a semicolon missing before line {before.line}?")
        inputs = [word.text for word in rest]
        if keyword in ("fdep", "pdep"):
            if len(inputs) < 2:
                raise StatementError(f"{keyword} needs a trigger and at least one target")
            self.dependencies.append(
                Dependency(inputs[0], inputs[1:], probability=probability, name=name, where=where)
            )
        elif found := _INSPECTION.fullmatch(keyword):
            number = evaluate(found[2], {})
            period = Erlang(number, int(found[1])) if found[1] else Fixed(number)
            self.inspections.append(Inspection(inputs, period, name=name, where=where))
        else:
            self.gates.append(self.logic_gate(name, words[1], inputs, where))

    def is_gate_type(self, word: Word) -> bool:
        if word.quoted or word.text in self.subjects:
            return False
        return word.keyword in _TYPES or _VOTE.fullmatch(word.keyword) is not None

    def logic_gate(self, name: str, word: Word, inputs: list[str], where: Location) -> Gate:
        keyword = word.keyword
        if keyword in _PLAIN:
            return Gate(name, keyword, inputs, where=where)
        if keyword in _SPARES:
            self.spare_keywords[name] = keyword
            return Gate(name, GateKind.SPARE, inputs, where=where)
        if found := _PRIORITY.fullmatch(keyword):
            return Gate(name, found[1], inputs, exclusive=found[2] in ("-excl", "<"), where=where)
        if found := _VOTE.fullmatch(keyword):
            if found[2]:
                self.stated_counts[name] = int(found[2])
            return Gate(name, GateKind.VOTE, inputs, k=int(found[1] or found[3]), where=where)
        raise StatementError(f"unknown gate type {word.text!r}{did_you_mean(word.text, _TYPES)}")

    def expanded(self, names: Sequence[str]) -> list[str]:
        return [copy for name in names for copy in self.copies.get(name, (name,))]

    def assemble(self) -> FaultTree:
        silent = {each.name for each in self.dependencies} | {i.name for i in self.inspections}
        restrictions = {gate.name for gate in self.gates if gate.kind.is_restriction}
        gate_names = {gate.name for gate in self.gates}
        singles = [(each.trigger, each.where) for each in self.dependencies]
        singles += [(self.top.text, self.at_line(self.top.line))] if self.top else []
        for name, where in singles:
            if name in self.copies or name in silent:
                why = "stands for several copies" if name in self.copies else "has no output"
                self.faults.append(Problem(f"{name!r} {why}, so it cannot stand here", where))
                self.unreadable.add(name)
        return FaultTree(
            top=self.top.text if self.top else None,
            gates=[self.connected(gate, silent, restrictions) for gate in self.gates],
            events=self.events,
            dependencies=[evolve(d, targets=self.expanded(d.targets)) for d in self.dependencies],
            inspections=[
                evolve(
                    each, targets=self.expanded([n for n in each.targets if n not in gate_names])
                )
                for each in self.inspections
            ],
            parameters=self.parameters,
            where=self.at_line(self.top.line if self.top else 1),
        )

    def connected(self, gate: Gate, silent: set[str], restrictions: set[str]) -> Gate:
        """The gate over copies in place of replicated events, less inputs that have no output."""
        inputs = self.expanded(gate.inputs)
        if (count := self.stated_counts.get(gate.name, len(inputs))) != len(inputs):
            message = f"{gate.name!r}: {gate.k}of{count} has {len(inputs)} inputs"
            self.faults.append(Problem(message, gate.where))
        kept = [name for name in inputs if name not in silent and name not in restrictions]
        if not restrictions.isdisjoint(inputs):
            message = "a seq or mutex input has no output and is dropped (DFTCalc gives seq one)"
            self.reading(message, gate.name, gate.where)
        elif len(kept) < len(inputs) and gate.kind is not GateKind.OR:
            message = "a dependency or inspection has no output, and is dropped from the inputs"
            self.reading(message, gate.name, gate.where)
        return gate if tuple(kept) == gate.inputs else evolve(gate, inputs=kept)

    def require_idle_gates(self, tree: FaultTree) -> None:
        """An inspected gate adds nothing if the events that can fail it are noticed anyway."""
        for written, inspection in zip(self.inspections, tree.inspections, strict=True):
            gates = [name for name in written.targets if isinstance(tree.elements.get(name), Gate)]
            for name in tree.beneath(gates):
                event = tree.elements[name]
                if isinstance(event, BasicEvent) and (
                    name not in inspection.targets or event.detectable_stage is None
                ):
                    message = (
                        f"{inspection.name!r} inspects a gate above {name!r}; that is supported "
                        "only if it also lists every event under the gate, each with interval="
                    )
                    raise Unsupported(message, inspection.where)
