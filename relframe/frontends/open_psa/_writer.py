"""Writes a static tree in the part of Open-PSA that SCRAM reads."""

import functools
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from attrs import evolve

from relframe import ir
from relframe._errors import Unsupported
from relframe._expressions import as_written
from relframe._terms import TIME, Call, Literal, Term, names_in
from relframe.frontends.open_psa._definitions import fresh
from relframe.frontends.open_psa._numbers import MISSION_TIME
from relframe.frontends.open_psa._vocabulary import FLAVORS, FUNCTIONS, GROUP_MODELS, OPERATORS
from relframe.ir import Feature
from relframe.ir._numbers import term_of, written

_WRITABLE = frozenset(
    (
        *(Feature.NEGATION, Feature.MASKING, Feature.SUSCEPTIBILITY, Feature.WEIBULL),
        *(Feature.REPAIR, Feature.COMMON_CAUSE),
    )
)
_TAGS = {name: tag for tag, name in (FUNCTIONS | OPERATORS).items()}
_TAGS |= {
    "neg": "neg",
    "pi": "pi",
    "time": "system-mission-time",
    "exp_normal": "lognormal-deviate",
}
_ZERO, _ONE = Literal("0.0"), Literal("1.0")


def write(tree: ir.FaultTree, warn: Callable[[str], None]) -> str:
    """The text, whose top has the same probability at every time."""
    used = ir.features(tree)
    for feature, (name, where) in used.items():
        if feature not in _WRITABLE:
            raise Unsupported(f"Open-PSA fault trees cannot express {feature} ({name!r})", where)
    if tree.mission_time not in (None, MISSION_TIME):
        warn(f"Open-PSA has no mission time; give SCRAM --mission-time {tree.mission_time:.12g}")
    if recovery := next(
        (each for each in (Feature.REPAIR, Feature.NEGATION) if each in used), None
    ):
        warn(f"with {recovery}, the file gives the chance of being down, not the unreliability")
    if Feature.MASKING in used:
        name = used[Feature.MASKING][0]
        warn(f"masking is written as events ({name!r}), which changes the propagation measures")
    if outside := [e.name for e in tree.events if e.role is ir.Role.EXTERNAL and not e.house]:
        warn(f"the role external is lost ({outside[0]!r}), which changes the propagation measures")
    root = _Writer(_with_writable_groups(tree, warn), warn).model()
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, "unicode")}\n'


def _with_writable_groups(tree: ir.FaultTree, warn: Callable[[str], None]) -> ir.FaultTree:
    unquantified = set(tree.unquantified)

    def shares_probability(group: ir.CommonCause) -> bool:
        member = tree.elements[group.members[0]]
        assert isinstance(member, ir.BasicEvent)
        quantified = unquantified.isdisjoint(group.members)
        return isinstance(member.law, ir.Probability) and member.repair is None and quantified

    kept = list(filter(shares_probability, tree.common_causes))
    if kept:
        warn("SCRAM leaves out common causes unless it is given --ccf true")
    if others := [group for group in tree.common_causes if not shares_probability(group)]:
        warn("Open-PSA shares out probabilities and not rates, so groups with rates become events")
        tree = ir.expand_common_causes(evolve(tree, common_causes=others))
    return evolve(tree, common_causes=kept)


def _element(tag: str, children: Iterable[Element] = (), **attributes: str) -> Element:
    element = Element(tag, attributes)
    element.extend(list(children))
    return element


def _joined(tag: str, formulas: Iterable[Element]) -> Element:
    joined = _element(tag, formulas)
    return joined if len(joined) > 1 else joined[0]


def _label(text: str) -> list[Element]:
    label = Element("label")
    label.text = " ".join("".join(c if c.isprintable() else " " for c in text).split())
    return [label] if label.text else []


@functools.cache
def _is_name(text: str) -> bool:
    """Which letters XML allows in a name is a long table, which its parser has."""
    try:
        return ElementTree.fromstring(f"<{text}/>").tag == text
    except (ElementTree.ParseError, UnicodeError):
        return False


def _identifiers(names: Iterable[str]) -> dict[str, str]:
    """A distinct identifier for each name. A name that already is one stays."""
    wishes = {}
    for name in names:
        wish = re.sub(r"[^\w-]|-(?=-|$)", "_", name)
        if not wish.isascii():
            wish = "".join(each if _is_name(f"_{each}") else "_" for each in wish)
        wishes[name] = wish if wish and _is_name(wish[0]) else f"_{wish}"
    found: dict[str, str] = {}
    taken: set[str] = set()
    uses: Counter[str] = Counter()
    for name in sorted(wishes, key=lambda name: wishes[name] != name):
        uses[wish := wishes[name]] += 1
        found[name] = fresh(wish if uses[wish] == 1 else f"{wish}_{uses[wish]}", taken)
        taken.add(found[name])
    return found


class _Writer:
    def __init__(self, tree: ir.FaultTree, warn: Callable[[str], None]) -> None:
        self.tree = tree
        self.warn = warn
        self.names = _identifiers(tree.elements)
        self.parameter_names = _identifiers(tree.parameters)
        self.taken = set(self.names.values())
        self.unquantified = set(tree.unquantified)
        self.extra: list[Element] = []
        self.mentioned: set[str] = set()
        self.sources: dict[str, str] = {}
        """For each gate that only passes an element on, that element."""
        for gate in tree.bottom_up:
            inputs = {self.sources.get(name, name) for name in gate.inputs}
            if len(inputs) == 1 and not (gate.kind.is_negating or gate.masking):
                self.sources[gate.name] = inputs.pop()
        if changed := [name for name in tree.elements if self.names[name] != name]:
            more = f", and {len(changed) - 1} more likewise" if len(changed) > 1 else ""
            warn(f"{changed[0]!r} is written as {self.names[changed[0]]!r}{more}")

    def model(self) -> Element:
        tree = self.tree
        gates = self.gates()
        groups = _identifiers(group.name for group in tree.common_causes)
        shared = [self.group(group, groups[group.name]) for group in tree.common_causes]
        members = {name for group in tree.common_causes for name in group.members}
        data = [self.event(event) for event in tree.events if event.name not in members]
        fault_tree = _element("define-fault-tree", gates + self.extra, name=gates[0].attrib["name"])
        parts = [fault_tree, *shared, _element("model-data", data + self.parameters())]
        return _element("opsa-mef", _label(tree.description) + parts)

    def gates(self) -> list[Element]:
        """The top comes first, and nothing above it is kept, so that readers find it."""
        tree = self.tree
        top = tree.elements[tree.tops[0]]
        above = {top.name}
        for gate in tree.bottom_up:
            if not above.isdisjoint(gate.inputs):
                above.add(gate.name)
        if len(above) > 1:
            self.warn(f"the gates above the top {top.name!r} are left out")
        if isinstance(top, ir.Gate):
            first = self.gate(top)
        else:
            first = _element("define-gate", [self.reference(top.name)], name=self.new_name("top"))
        return [first, *(self.gate(gate) for gate in tree.gates if gate.name not in above)]

    def new_name(self, wish: str) -> str:
        self.taken.add(name := fresh(wish, self.taken))
        return name

    def reference(self, name: str) -> Element:
        element = self.tree.elements[name]
        if isinstance(element, ir.Gate):
            return _element("gate", name=self.names[name])
        return _element("house-event" if element.house else "basic-event", name=self.names[name])

    def gate(self, gate: ir.Gate) -> Element:
        name = self.names[gate.name]
        if gate.kind is ir.GateKind.NOT:
            formula = _element("not", [self.reference(gate.inputs[0])])
        elif gate.kind is ir.GateKind.XOR and len(set(gate.inputs)) == len(gate.inputs) == 2:
            formula = _element("xor", map(self.reference, gate.inputs))
        elif gate.kind is ir.GateKind.XOR and len(gate.inputs) > 1:
            several = _element("not", [self.at_least(2, gate.inputs)])
            formula = _element("and", [self.at_least(1, gate.inputs), several])
        else:
            k = gate.k or (1 if gate.kind is ir.GateKind.OR else len(gate.inputs))
            formula = self.at_least(k, gate.inputs)
        if gate.masking or isinstance(gate.masking, ir.Derived):
            coin = self.new_name(f"{name}-not-masked")
            chance = self.expression(Call("-", (_ONE, _term(gate.masking))))
            self.extra.append(_element("define-basic-event", [chance], name=coin))
            formula = _element("and", [formula, _element("basic-event", name=coin)])
        return _element("define-gate", [*_label(gate.description), formula], name=name)

    def at_least(self, k: int, inputs: Sequence[str]) -> Element:
        if k in (1, len(inputs)):
            return _joined("or" if k == 1 else "and", map(self.reference, dict.fromkeys(inputs)))
        weights = Counter(self.sources.get(name, name) for name in inputs)
        if len(weights) < len(inputs):
            return self.weighted(k, weights)
        return _element("atleast", map(self.reference, inputs), min=str(k))

    def weighted(self, k: int, weights: Counter[str]) -> Element:
        """SCRAM miscounts an input that a vote has twice, so each such is taken out of the vote."""
        repeated = [(name, weight) for name, weight in weights.items() if weight > 1]
        needs, left = [{k}], weights.total()
        for _, weight in repeated:
            left -= weight
            needs.append({j for each in needs[-1] for j in (each, each - weight) if 0 < j <= left})
        singles = [name for name, weight in weights.items() if weight == 1]
        formulas = {j: self.at_least(j, singles) for j in sorted(needs.pop())}
        for name, weight in reversed(repeated):
            rest = {j: [self.named(formula)] for j, formula in formulas.items()}
            formulas = {}
            for j in sorted(needs.pop()):
                with_it = _joined("and", [self.reference(name), *rest.get(j - weight, ())])
                formulas[j] = _joined("or", [with_it, *rest.get(j, ())])
        return formulas[k]

    def named(self, formula: Element) -> Element:
        name = self.new_name(f"vote-{len(self.extra) + 1}")
        self.extra.append(_element("define-gate", [formula], name=name))
        return _element("gate", name=name)

    def event(self, event: ir.BasicEvent) -> Element:
        body = _label(event.description)
        if event.house:
            value = str(event.law == ir.Probability(1.0)).lower()
            body.append(_element("constant", value=value))
            return _element("define-house-event", body, name=self.names[event.name])
        for flavor, role in FLAVORS.items():
            if role is event.role:
                note = _element("attribute", name="flavor", value=flavor)
                body.append(_element("attributes", [note]))
        if event.name not in self.unquantified:
            body.append(self.expression(_chance(event)))
        return _element("define-basic-event", body, name=self.names[event.name])

    def group(self, group: ir.CommonCause, name: str) -> Element:
        word = next(word for word, model in GROUP_MODELS.items() if model is group.model)
        first = {"beta-factor": len(group.members), "MGL": 2}.get(word, 1)
        # SCRAM wants a factor for every level.
        factors = [*group.factors, *[0.0] * (len(group.members) + 1 - first - len(group.factors))]
        member = self.tree.elements[group.members[0]]
        assert isinstance(member, ir.BasicEvent)
        levels = (
            _element("factor", [self.expression(_term(factor))], level=str(level))
            for level, factor in enumerate(factors, first)
        )
        body = [
            _element("members", map(self.reference, group.members)),
            _element("distribution", [self.expression(_chance(member))]),
            _element("factors", levels),
        ]
        return _element("define-CCF-group", _label(group.description) + body, name=name, model=word)

    def parameters(self) -> list[Element]:
        """All but those that only switch a house event, which the format sets by a constant."""
        switches = {
            name
            for event in self.tree.events
            if event.house and isinstance(event.law, ir.Probability)
            for name in names_in(_term(event.law.probability))
        }
        bodies = {name: self.expression(_term(each)) for name, each in self.tree.parameters.items()}
        return [
            _element("define-parameter", [body], name=self.parameter_names[name])
            for name, body in bodies.items()
            if name in self.mentioned or name not in switches
        ]

    def expression(self, term: Term) -> Element:
        if isinstance(term, str):
            self.mentioned.add(term)
            return _element("parameter", name=self.parameter_names[term])
        if isinstance(term, Literal):
            return _element("float", value=written(as_written(term.text)))
        name, terms = term
        if name == "lognormal" and isinstance(terms[1], Literal) and float(terms[1].text) == 1:
            # SCRAM refuses a deviate that does not spread.
            return self.expression(terms[0])
        if name == "lognormal" and len(terms) == 2:
            terms = (*terms, Literal("0.95"))
        if len(terms) == 1 and name in ("and", "or", "min", "max", "mean"):
            terms *= 2
        parts = [self.expression(each) for each in terms]
        if name == "histogram":
            parts[1:] = [_element("bin", parts[i : i + 2]) for i in range(1, len(parts), 2)]
        elif name == "switch":
            parts[:-1] = [_element("case", parts[i : i + 2]) for i in range(0, len(parts) - 1, 2)]
        return _element(_TAGS[name], parts)


def _term(number: float | ir.ByPhase) -> Term:
    assert not isinstance(number, ir.ByPhase)
    return term_of(number)


def _chance(event: ir.BasicEvent) -> Term:
    """The probability that the event is down at the mission time."""
    repair = _term(event.repair.rate) if isinstance(event.repair, ir.Exponential) else None
    chance: Term
    match event.law:
        case ir.Probability(probability):
            chance = _term(probability)
            if repair is not None:
                exponent = Call("neg", (Call("*", (repair, TIME)),))
                chance = Call("*", (chance, Call("exp", (exponent,))))
        case ir.Exponential(rate) if repair is None or _term(rate) == _ZERO:
            chance = Call("exponential", (_term(rate), TIME))
        case ir.Exponential(rate) if repair is not None:
            chance = Call("glm", (_ZERO, _term(rate), repair, TIME))
        case ir.Weibull(shape, scale) if repair is None:
            chance = Call("weibull", (_term(scale), _term(shape), _ZERO, TIME))
        case _:
            message = f"Open-PSA has repair only with a constant rate ({event.name!r})"
            raise Unsupported(message, event.where)
    is_plain = event.susceptibility == 1 and not isinstance(event.susceptibility, ir.Derived)
    return chance if is_plain else Call("*", (_term(event.susceptibility), chance))
