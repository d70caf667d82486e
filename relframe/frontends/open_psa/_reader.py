"""Builds a fault tree from the files of an Open-PSA model."""

from collections.abc import Callable, Iterable, Mapping, Sequence

from relframe import ir
from relframe._errors import Location, ModelError, Problem, Unsupported, did_you_mean, located
from relframe._expressions import check_overrides
from relframe._files import Source
from relframe.frontends.open_psa._definitions import Definition, Definitions, only_child
from relframe.frontends.open_psa._formulas import Formulas
from relframe.frontends.open_psa._numbers import MISSION_TIME, Numbers
from relframe.frontends.open_psa._vocabulary import FLAVORS, GROUP_MODELS
from relframe.frontends.open_psa._xml import (
    Fault,
    Node,
    allow,
    attribute,
    contents,
    parse,
    plain_contents,
)

# Small and equal, so that the cut sets with the fewest unknown events are listed first.
_STAND_IN = ir.Probability(1e-3)
_MOST_NAMED = 5


def read(sources: Sequence[Source], overrides: Mapping[str, float]) -> ir.FaultTree:
    """The tree in the sources. Raises `ModelError` with the faults found."""
    definitions = Definitions()
    warnings: list[str] = []
    try:
        for source in sources:
            root, has_includes = parse(source)
            if has_includes:
                from relframe.frontends.open_psa._includes import Includer

                Includer(source.path, warnings).expand(root)
            definitions.add_model(root)
        return _Reader(definitions, overrides, warnings).tree(sources[0].path)
    except Fault as fault:
        raise ModelError([*definitions.faults, fault.problem]) from None


class _Reader:
    def __init__(
        self, definitions: Definitions, overrides: Mapping[str, float], warnings: list[str]
    ) -> None:
        self.definitions = definitions
        self.warnings = warnings
        self.faults = definitions.faults
        self.numbers = Numbers(definitions, overrides, warnings)
        self.overrides = overrides
        self.formulas = Formulas(definitions.events, warnings)
        self.events: dict[str, ir.BasicEvent] = {}
        self.groups: list[ir.CommonCause] = []
        self.unquantified: list[str] = []

    def tree(self, file: str) -> ir.FaultTree:
        definitions, numbers = self.definitions, self.numbers
        defined = definitions.events.defined.values()
        numbers.settle()
        self.each(self.formulas.add, (each for each in defined if each.kind == "gate"))
        # With a parameter missing, the events that use it would only repeat its fault.
        if not numbers.faults:
            self.each(self.group, definitions.groups.defined.values())
            self.each(self.event, (each for each in defined if each.kind != "gate"))
        if faults := self.faults + numbers.faults:
            raise ModelError(faults)
        check_overrides(self.overrides, {**numbers.own_names, **numbers.parameters}, file)
        declined = self.declined()
        top = self.top(file, declined)
        return ir.FaultTree(
            top=top.name,
            gates=self.formulas.gates,
            events=[*self.events.values(), *self.formulas.constants.values()],
            common_causes=self.groups,
            mission_time=MISSION_TIME if numbers.uses_time else None,
            measure="probability",
            parameters=numbers.parameters,
            description=definitions.label,
            unquantified=self.unquantified,
            declined=declined,
            warnings=self.warnings,
            where=top.node.where,
        )

    def each(self, step: Callable[[Definition], None], definitions: Iterable[Definition]) -> None:
        for definition in definitions:
            try:
                step(definition)
            except Fault as fault:
                self.faults.append(fault.problem)

    def declined(self) -> dict[str, str]:
        found = self.definitions.declined
        for tag, what in (("define-event-tree", "event trees"), ("define-alignment", "alignments")):
            if names := [name for name, (_, node) in found.items() if node.tag == tag]:
                message = f"{what} are not solved, only the fault trees: {_some(names)}"
                self.warnings.append(located(message, found[names[0]][1].where))
        return {
            name: located(f"{name!r} is {what}, which relframe does not solve", node.where)
            for name, (what, node) in found.items()
        }

    def top(self, file: str, declined: Mapping[str, str]) -> Definition:
        """The format names no top, so it is the first gate that no other gate uses."""
        gates = [each for each in self.definitions.events.defined.values() if each.kind == "gate"]
        if not gates and declined:
            raise Unsupported(f"{next(iter(declined.values()))}, and there is no fault tree")
        if not gates:
            raise ModelError([Problem("the model defines no gate", Location(file, 1))])
        used = {name for gate in self.formulas.gates for name in gate.inputs}
        tops = [each for each in gates if each.name not in used]
        if len(tops) > 1:
            names = _some([each.name for each in tops])
            message = f"there are several top gates, of which --top picks one: {names}"
            self.warnings.append(
                located(f"{message}; the first is the default", tops[0].node.where)
            )
        # With none, the gates form a cycle, which validation reports.
        return (tops or gates)[0]

    def event(self, event: Definition) -> None:
        if event.node.tag == "basic-event":
            return  # Its common-cause group defines it.
        law: ir.Law = _STAND_IN
        repair = None
        house = event.kind == "house-event"
        if house:
            law = ir.Probability(self.numbers.switch(event))
        elif event.body:
            law, repair = self.numbers.laws(only_child(event, "expression"), event)
        else:
            self.unquantified.append(event.name)
        self.events[event.name] = ir.BasicEvent(
            event.name,
            law,
            repair=repair,
            role=ir.Role.EXTERNAL if house else FLAVORS.get(event.flavor, ir.Role.BASIC),
            house=house,
            description=event.label,
            where=event.node.where,
        )

    def group(self, group: Definition) -> None:
        word = attribute(group.node, "model", "name", "role")
        if word not in GROUP_MODELS:
            hint = did_you_mean(word, GROUP_MODELS) or f"; there are {', '.join(GROUP_MODELS)}"
            raise Fault(group.node, f"there is no common-cause model {word!r}{hint}")
        tags = [node.tag.removesuffix("s") for node in group.body]
        if sorted(tags) != ["distribution", "factor", "member"]:
            raise Fault(group.node, "a group holds <members>, a <distribution> and <factors>")
        parts = dict(zip(tags, group.body, strict=True))
        # The format shares out the probability, and not the rate, so this is never a lifetime.
        [distribution] = plain_contents(parts["distribution"], 1, 1)
        law = ir.Probability(self.numbers.number(distribution, group))
        members = self.definitions.members[group.name]
        for name in members:
            where = self.definitions.events.defined[name].node.where
            self.events[name] = ir.BasicEvent(name, law, where=where)
        first = {"beta-factor": len(members), "MGL": 2}.get(word, 1)
        factors = self.factors(parts["factor"], first, group)
        self.groups.append(
            ir.CommonCause(
                group.name,
                GROUP_MODELS[word],
                members,
                factors,
                description=group.label,
                where=group.node.where,
            )
        )

    def factors(self, node: Node, first: int, group: Definition) -> list[float]:
        """In the order of their levels. One without a level follows the one before it."""
        by_level: dict[int, float] = {}
        level = first - 1
        for factor in [node] if node.tag == "factor" else plain_contents(node, 1):
            allow(factor, "level")
            text = factor.attributes.get("level", str(level + 1)).strip()
            if factor.tag != "factor" or not (text.isdecimal() and len(text) < 10):
                raise Fault(factor, 'expected a factor such as <factor level="2">')
            if (level := int(text)) in by_level:
                raise Fault(factor, f"level {level} has two factors")
            by_level[level] = self.numbers.number(contents(factor, 1, 1)[0], group)
        levels = sorted(by_level)
        if levels != list(range(first, first + len(levels))):
            raise Fault(node, f"the levels must run from {first} without a gap, but are {levels}")
        return [by_level[level] for level in levels]


def _some(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(map(repr, names[:_MOST_NAMED])) + more
