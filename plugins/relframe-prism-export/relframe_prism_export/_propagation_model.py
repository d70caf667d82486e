"""Fault propagation as a DTMC or an MDP, with a module for each event and gate.

One module at a time holds the turn, and hands it on by an action that it shares with the next.
"""

import math
from collections.abc import Collection, Iterator
from decimal import Decimal

from relframe.ir import BasicEvent, Derived, Gate, GateKind
from relframe_prism_export._document import Document, Property, title
from relframe_prism_export._layout import may_differ
from relframe_prism_export._logic import FALSE, TRUE, all_of, assignments, negation, product
from relframe_prism_export._scope import Scope, chance, is_circumstance

_STATES = ("idle", "faulty", "stopped", "asking", "waiting", "yes", "no")
_LEGEND = (
    "At most one event starts a fault. A faulty event or gate hands the fault to one gate that "
    "it feeds, {route}. That gate may ask its other inputs, one by one, whether they hold. It "
    "then stops the fault, masks it, or is faulty in its turn. Whatever is asked draws anew."
)


def asked_names(scope: Scope) -> set[str]:
    """The elements that some gate may ask."""
    return set(scope.tree.beneath(n for gate in scope.gates if _asks(gate) for n in gate.inputs))


def _asks(gate: Gate) -> bool:
    lone = gate.kind in (GateKind.OR, GateKind.NOT) or gate.k == 1
    return not lone and len(gate.inputs) > 1


class PropagationModel:
    """`watched` are the events that remember having occurred. Each can double the states.

    An `anonymous` model forgets who started the fault, which takes far fewer states.
    """

    def __init__(
        self,
        scope: Scope,
        *,
        choices: bool,
        watched: Collection[str] = (),
        anonymous: bool = False,
        symbolic: bool = True,
    ) -> None:
        self._scope = scope
        self._choices = choices
        self._watched = watched
        self._anonymous = anonymous
        self._document = document = Document(scope.tree, symbolic=symbolic)
        self._is = {state: document.integer(i, "is", state) for i, state in enumerate(_STATES)}
        self._asked = asked_names(scope)
        self._fed: dict[str, list[Gate]] = {name: [] for name in scope.tree.beneath([scope.top])}
        for gate in scope.gates:
            for name in dict.fromkeys(gate.inputs):
                self._fed[name].append(gate)
        self._places = {event.name: place for place, event in enumerate(scope.starters, 1)}
        document.module(document.name("fault", "source"), "Who starts the fault", self._source())
        for event in scope.events:
            heading = title(event, f"{event.role.capitalize()} event")
            document.module(document.name("event", event.name), heading, self._event(event))
        for gate in scope.gates:
            heading = title(gate, f"{gate.kind.upper()} gate")
            document.module(document.name("gate", gate.name), heading, self._gate(gate))
        self._top = document.label(document.name("top", "failed"), self._in(scope.top, "faulty"))
        first = document.name("fault", "starter")
        self._started = {
            name: document.label(document.name("started", name), f"{first} = {place}")
            for name, place in self._places.items()
            if not anonymous
        }
        self._held = {
            name: document.label(document.name("occurred", name), document.name("held", name))
            for name in watched
        }

    def text(self) -> str:
        route = "by a choice that is left open" if self._choices else "each as likely as the next"
        headings = [f'Fault propagation to "{self._scope.top}", written by relframe.']
        headings += [self._scope.tree.description, _LEGEND.format(route=route)]
        return self._document.text("mdp" if self._choices else "dtmc", headings)

    def propagation(self, subject: str | None, extreme: str = "") -> Property:
        """For the MDP, `extreme` is `min` or `max`."""
        goal = self._top if subject is None else f"({self._top} & {self._started[subject]})"
        words = [word for word in (extreme, "total" if subject is None else "of", subject) if word]
        who = "Any event" if subject is None else f'"{subject}"'
        remark = f"{who} starts a fault that leaves the top"
        remark += {"": "", "min": ", at least", "max": ", at most"}[extreme]
        name = self._document.name("propagation", *words)
        return Property(name, f"P{extreme}=? [ F {goal} ]", remark)

    def involvement(self, subject: str) -> Property:
        """The subject must be watched, unless nothing asks it."""
        assert subject in self._held or subject not in self._asked
        occurred = self._held.get(subject) or self._started.get(subject, FALSE)
        return Property(
            self._document.name("involvement", "of", subject),
            f"P=? [ F ({self._top} & {occurred}) ]",
            f'A fault leaves the top, and "{subject}" occurred, first or not',
        )

    def _in(self, name: str, state: str) -> str:
        return f"{self._document.name('state', name)} = {self._is[state]}"

    def _become(self, name: str, state: str, **others: object) -> str:
        return assignments(**{self._document.name("state", name): self._is[state]}, **others)

    def _action(self, first: str, verb: str, second: str) -> str:
        return f"[{self._document.name('go', first, verb, second)}]"

    def _source(self) -> Iterator[str]:
        document, starters = self._document, self._scope.starters
        first, started = document.name("fault", "starter"), document.name("fault", "started")
        nobody = len(starters) + 1
        possible = [event for event in starters if may_differ(chance(event), 0)]
        chances = [document.chance(chance(event), "p", event.name)[0] for event in possible]
        ways = [(p, self._places[e.name]) for p, e in zip(chances, possible, strict=True)]
        given = [chance(event) for event in possible]
        if sum(Decimal(repr(float(p))) for p in given) < 1 or any(
            isinstance(p, Derived) for p in given
        ):
            ways.append((f"max(0.0, 1.0 - {_sum(chances)})", nobody))
        yield f"{first} : [0..{nobody}] init 0;"
        yield f"{started} : bool init false;"
        yield f"[] {all_of(f'{first} = 0', negation(started))} ->"
        for count, (p, place) in enumerate(ways, 1):
            yield f"    {p} : ({first}' = {place})" + (" +" if count < len(ways) else ";")
        yield f"[] {first} = {nobody} -> true;"
        update = assignments(**{started: TRUE}, **({first: 0} if self._anonymous else {}))
        for name, place in self._places.items():
            guard = all_of(f"{first} = {place}", negation(started))
            yield f"[{document.name('start', name)}] {guard} -> {update};"

    def _event(self, event: BasicEvent) -> Iterator[str]:
        document, name = self._document, event.name
        yield from self._variables(name)
        held = {document.name("held", name): TRUE} if name in self._watched else {}
        yield from (f"{variable} : bool init false;" for variable in held)
        if name in self._places:
            faulty = self._become(name, "faulty", **held)
            yield f"[{document.name('start', name)}] true -> {faulty};"
        yield from self._handing_on(name)
        yes, no = self._become(name, "yes", **held), self._become(name, "no")
        yield from self._answering(name, document.toss(chance(event), ("p", name), yes, no))

    def _variables(self, name: str) -> Iterator[str]:
        state = self._document.name("state", name)
        yield f"{state} : [0..{len(_STATES) - 1}] init {self._is['idle']};"
        if len(self._fed[name]) > 1 and not self._choices:
            yield f"{self._document.name('route', name)} : [0..{len(self._fed[name])}] init 0;"

    def _handing_on(self, name: str) -> Iterator[str]:
        gates, faulty, rest = self._fed[name], self._in(name, "faulty"), self._become(name, "idle")
        if not gates:
            yield f"[] {faulty} -> true;"
        elif len(gates) == 1 or self._choices:
            for gate in gates:
                yield f"{self._action(name, 'to', gate.name)} {faulty} -> {rest};"
        else:
            route = self._document.name("route", name)
            ways = (f"(1.0 / {len(gates)}) : ({route}' = {i + 1})" for i in range(len(gates)))
            yield f"[] {all_of(faulty, f'{route} = 0')} -> {' + '.join(ways)};"
            for place, gate in enumerate(gates, 1):
                update = self._become(name, "idle", **{route: 0})
                yield f"{self._action(name, 'to', gate.name)} {route} = {place} -> {update};"

    def _answering(self, name: str, update: str) -> Iterator[str]:
        rest = self._become(name, "idle")
        for gate in self._fed[name]:
            if _asks(gate) or gate.name in self._asked:
                yield f"{self._action(gate.name, 'asks', name)} true -> {update};"
                ready = f"({self._in(name, 'yes')}) | ({self._in(name, 'no')})"
                yield f"{self._action(gate.name, 'hears', name)} {ready} -> {rest};"

    def _gate(self, gate: Gate) -> Iterator[str]:
        document, name, size = self._document, gate.name, len(gate.inputs)
        entry, turn = document.name("entry", name), document.name("turn", name)
        polls = _asks(gate) or name in self._asked
        yield from self._variables(name)
        if polls:
            yield f"{entry} : [0..{size}] init 0; // the input that brought the fault, if any"
            yield f"{turn} : [0..{size + 1}] init 0; // the input to ask next"
            yield self._counter(gate)
        yield "// A fault arrives"
        for place, source in _first_listings(gate):
            if _asks(gate):
                update = self._become(name, "asking", **{entry: place, turn: 1})
            elif gate.kind is GateKind.NOT:
                update = self._become(name, "stopped")
            else:
                update = self._outcome(gate, 1, "faulty", "stopped", {})
            yield f"{self._action(source, 'to', name)} true -> {update};"
        if polls:
            yield from self._polling(gate)
            yield from self._deciding(gate)
        yield "// The fault ends or goes on"
        yield f"[] {self._in(name, 'stopped')} -> true;"
        yield from self._handing_on(name)
        yield from self._answering(name, self._become(name, "asking", **{turn: 1}))

    def _counter(self, gate: Gate) -> str:
        what = "do not hold" if _needs_all(gate) else "hold"
        count = self._document.name("count", gate.name)
        return f"{count} : [0..{_most_counted(gate)}] init 0; // the inputs that {what}"

    def _polling(self, gate: Gate) -> Iterator[str]:
        name = gate.name
        entry, turn, count = (self._document.name(w, name) for w in ("entry", "turn", "count"))
        asking, waiting = self._in(name, "asking"), self._in(name, "waiting")
        wait = self._become(name, "waiting")
        yield "// It asks the other inputs"
        skip = all_of(asking, f"{turn} = {entry}", f"{turn} <= {len(gate.inputs)}")
        yield f"[] {skip} -> ({turn}' = {turn} + 1);"
        for place, source in enumerate(gate.inputs, 1):
            guard = all_of(asking, f"{turn} = {place}", f"{entry} != {place}")
            yield f"{self._action(name, 'asks', source)} {guard} -> {wait};"
            counts = self._in(source, "no" if _needs_all(gate) else "yes")
            more = f"min({_most_counted(gate)}, {count} + (({counts}) ? 1 : 0))"
            update = self._become(name, "asking", **{turn: place + 1, count: more})
            guard = all_of(waiting, f"{turn} = {place}")
            yield f"{self._action(name, 'hears', source)} {guard} -> {update};"

    def _deciding(self, gate: Gate) -> Iterator[str]:
        name = gate.name
        entry, turn, count = (self._document.name(w, name) for w in ("entry", "turn", "count"))
        ordered = [
            place
            for place, source in enumerate(gate.inputs, 1)
            if gate.kind is GateKind.PAND and not is_circumstance(self._scope.tree.elements[source])
        ]
        if _needs_all(gate) or gate.kind is GateKind.NOT:
            passes = holds = f"{count} = 0"
        elif gate.kind is GateKind.XOR:
            passes, holds = f"{count} = 0", f"{count} = 1"
        else:
            passes, holds = f"{count} >= {(gate.k or 1) - 1}", f"{count} >= {gate.k or 1}"
        cases = []
        if _asks(gate):
            passes = all_of(passes, f"{entry} = {ordered[0]}" if ordered else TRUE)
            cases.append((f"{entry} > 0", passes, max(len(ordered) - 1, 0), "faulty", "stopped"))
        if name in self._asked:
            cases.append((f"{entry} = 0", holds, len(ordered), "yes", "no"))
        yield "// All have answered"
        forget = dict.fromkeys((entry, turn, count), 0)
        for how, condition, in_order, good, bad in cases:
            done = (self._in(name, "asking"), f"{turn} = {len(gate.inputs) + 1}", how)
            outcome = self._outcome(gate, math.factorial(in_order), good, bad, forget)
            yield f"[] {all_of(*done, condition)} -> {outcome};"
            yield f"[] {all_of(*done, negation(condition))} -> {self._become(name, bad, **forget)};"

    def _outcome(self, gate: Gate, orders: int, good: str, bad: str, forget: dict[str, int]) -> str:
        """The update by which one of so many orders, if it is not masked, leads to `good`."""
        win, lose = (self._become(gate.name, state, **forget) for state in (good, bad))
        mask = ("masking", gate.name)
        if orders == 1 or not may_differ(gate.masking, 1):
            return self._document.toss(gate.masking, mask, lose, win)
        order = self._document.number(1 / orders, "order", gate.name, good)
        through = product(order, self._document.chance(gate.masking, *mask)[1])
        return f"({through}) : {win} + (1.0 - ({through})) : {lose}"


def _needs_all(gate: Gate) -> bool:
    return gate.kind in (GateKind.AND, GateKind.INHIBIT, GateKind.PAND)


def _most_counted(gate: Gate) -> int:
    return 2 if gate.kind is GateKind.XOR else gate.k or 1


def _first_listings(gate: Gate) -> list[tuple[int, str]]:
    places: dict[str, int] = {}
    for place, name in enumerate(gate.inputs, 1):
        places.setdefault(name, place)
    return [(place, name) for name, place in places.items()]


def _sum(terms: list[str]) -> str:
    """A long sum is halved, since checkers recurse over it."""
    if len(terms) <= 16:
        return f"({' + '.join(terms) or '0.0'})"
    return f"({_sum(terms[: len(terms) // 2])} + {_sum(terms[len(terms) // 2 :])})"
