"""What one transition of the CTMC does to every variable, worked out on expressions.

A CTMC has no steps in zero time. So each transition carries its whole cascade: the event, the
gates above it, and then the failures that follow through dependencies, wave by wave.
"""

import heapq
from collections import ChainMap
from collections.abc import Callable, Iterator, Mapping, MutableMapping
from typing import TypeVar

from relframe import Unsupported
from relframe.ir import BasicEvent, Gate, GateKind
from relframe_prism_export._document import Document
from relframe_prism_export._layout import Key, Layout, may_differ, stages_of
from relframe_prism_export._logic import (
    FALSE,
    TRUE,
    all_of,
    any_of,
    counted,
    either,
    negation,
    truth,
)

MOST_OUTCOMES = 256
Frame = Mapping[Key, str]
"""An expression for each variable, and for each formula over them."""
Outcome = TypeVar("Outcome")


class Tosses:
    """One way in which the coins of a transition can fall."""

    def __init__(self, script: tuple[bool, ...]) -> None:
        self._script = script
        self.made: dict[Key, tuple[float, bool]] = {}
        """By the name of its constant, the probability of each coin and whether it came up."""

    def __call__(self, constant: Key, probability: float) -> bool:
        if constant not in self.made:
            place = len(self.made)
            self.made[constant] = probability, place < len(self._script) and self._script[place]
        return self.made[constant][1]


def each_outcome(run: Callable[[Tosses], Outcome], what: str) -> Iterator[tuple[Tosses, Outcome]]:
    """Run once for every way in which the coins that it tosses can fall."""
    scripts: list[tuple[bool, ...]] = [()]
    for script in scripts:
        tosses = Tosses(script)
        outcome = run(tosses)
        fallen = [side for _, side in tosses.made.values()]
        scripts += [(*fallen[:place], True) for place in range(len(script), len(fallen))]
        if len(scripts) > MOST_OUTCOMES:
            raise Unsupported(f"{what} has over {MOST_OUTCOMES} outcomes, too many for the export")
        yield tosses, outcome


class Rules:
    """The gates, as formulas over the variables."""

    def __init__(self, layout: Layout, document: Document) -> None:
        self.layout = layout
        self.document = document
        self.places = {gate.name: place for place, gate in enumerate(layout.gates)}
        self.causes_by_key: dict[Key, list[int]] = {}
        for index, cause in enumerate(layout.causes):
            # A target that is repaired while the trigger is down fails again.
            again = [("down", name) for name in cause.targets] if layout.repairable else []
            for key in (cause.signal, *again):
                self.causes_by_key.setdefault(key, []).append(index)
        masks = (g for g in layout.gates if may_differ(g.masking, 0) and not g.kind.is_restriction)
        restricted = set(layout.tree.beneath(g.name for g in layout.gates if g.kind.is_restriction))
        self.masked = {gate.name for gate in masks if gate.name not in restricted}

    def present(self, variables: Frame) -> dict[Key, str]:
        """The frame of a state whose variables have these expressions."""
        frame = dict(variables)
        name = self.document.formula
        for gate in self.layout.gates:
            if gate.kind.is_restriction:
                continue
            if gate.kind is GateKind.SPARE:
                frame |= {k: name(text, *k) for k, text in self.claims(gate, frame, frame).items()}
            down = all_of(self.output(gate, frame, frame), self.unmasked(gate, frame))
            frame["down", gate.name] = name(down, "down", gate.name)
        for module in self.layout.sleepers:
            root = module.roots[0]
            if root not in self.layout.lingering:
                frame["awake", root] = name(self.in_use(root, frame), "awake", root)
        return frame

    def output(self, gate: Gate, before: Frame, now: Frame) -> str:
        """Whether the gate is down, but for masking."""
        inputs = [now["down", name] for name in gate.inputs]
        match gate.kind:
            case GateKind.OR:
                down = any_of(*inputs)
            case GateKind.VOTE:
                down = counted(inputs, ">=", gate.k or 1)
            case GateKind.XOR:
                down = counted(inputs, "=", 1)
            case GateKind.NOT:
                down = negation(inputs[0])
            case GateKind.PAND:
                down = all_of(*inputs, *(negation(now[key]) for key in order_keys(gate)))
            case GateKind.POR:
                down = all_of(inputs[0], negation(now["beaten", gate.name]))
            case GateKind.SPARE:
                down = all_of(*(self.gone(gate, name, before, now) for name in gate.inputs))
            case _:
                down = all_of(*inputs)
        return any_of(down, now.get(("forced", gate.name), FALSE))

    def unmasked(self, gate: Gate, now: Frame) -> str:
        return negation(now.get(("masked", gate.name), FALSE))

    def gone(self, gate: Gate, name: str, before: Frame, now: Frame) -> str:
        """Whether an input of a spare gate is down, or taken by another."""
        rivals = (other for other in self.layout.users(name) if other is not gate)
        return any_of(now["down", name], *(before["holds", other.name, name] for other in rivals))

    def claims(self, gate: Gate, before: Frame, now: Frame) -> dict[Key, str]:
        """The input in use is the leftmost that is not gone, since none comes back unnoticed."""
        gone = [self.gone(gate, name, before, now) for name in gate.inputs]
        return {
            ("uses", gate.name, name): all_of(*gone[:place], negation(gone[place]))
            for place, name in enumerate(gate.inputs)
        }

    def active(self, name: str, now: Frame) -> str:
        module = self.layout.module_of.get(name)
        return now["awake", module.roots[0]] if module else TRUE

    def in_use(self, root: str, now: Frame) -> str:
        users = self.layout.users(root)
        return any_of(*(all_of(now["uses", g.name, root], self.active(g.name, now)) for g in users))


def order_keys(gate: Gate) -> list[Key]:
    """For each input of a PAND but the last: the next one went down before it."""
    return [("late", gate.name, str(place)) for place in range(1, len(gate.inputs))]


class Cascade:
    """One transition. `frame` holds the expressions for after it, in terms of the state before."""

    def __init__(self, rules: Rules, start: Frame, tosses: Tosses, action: str) -> None:
        self.rules = rules
        self.layout = rules.layout
        self.tosses = tosses
        self.action = action
        self.changes: dict[Key, str] = {}
        self.frame: Frame = _over(self.changes, start)
        self.forbidden = FALSE
        """Whether a SEQ or MUTEX gate forbids the first step."""
        self._start = start

    def run(self, first: Frame, occasion: str, *, failing: str | None = None) -> "Cascade":
        """Take a step with these new values, in which `failing` fails, and all that follow."""
        if failing is not None:
            # The guard says that it was up, which keeps the expressions short.
            self.changes["down", failing] = FALSE
        changed, self.forbidden = self._step(first, set())
        self._follow(self._caused(changed), occasion)
        return self

    def begin(self, failed: list[str]) -> "Cascade":
        """Work out every gate of a new system, in which these events then fail."""
        changed, _ = self._step({}, set(self.rules.places.values()))
        self._follow(dict.fromkeys(failed, TRUE) | self._caused(changed), "at time 0")
        return self

    def _follow(self, wave: dict[str, str], occasion: str) -> None:
        struck: dict[str, None] = {}
        waves, single_file = 0, True
        # Every wave that does anything fails one more target, which ends cycles of dependencies.
        while wave and waves < len(struck.keys() | wave.keys()):
            waves += 1
            single_file = single_file and len(wave) == 1
            struck.update(dict.fromkeys(wave))
            values: dict[Key, str] = {}
            for name, condition in wave.items():
                values |= self._failure(name, condition)
            changed, forbidden = self._step(values, set())
            if forbidden != FALSE:
                element = self.layout.tree.elements[next(iter(wave))]
                raise Unsupported(
                    f"a SEQ or MUTEX gate may hold back a failure that is due {occasion} (of "
                    f"{' or '.join(map(repr, list(wave)[:3]))}), which the export cannot express",
                    element.where,
                )
            wave = self._caused(changed)
        if not single_file:
            self.layout.require_any_order(struck, occasion)

    def _caused(self, changed: Frame) -> dict[str, str]:
        """The targets that may fail next, each with its condition."""
        due = {index for key in changed for index in self.rules.causes_by_key.get(key, ())}
        wave: dict[str, str] = {}
        for cause in (self.layout.causes[index] for index in sorted(due)):
            condition = self.frame[cause.signal]
            targets = [name for name in cause.targets if self.frame[self._mark(name)] != TRUE]
            if cause.probability != 1 or cause.signal[0] == "uses":
                condition = all_of(condition, negation(self._start[cause.signal]))
            if condition == FALSE or not targets or cause.probability == 0:
                continue
            if cause.probability == 1 or self.tosses(cause.constant, cause.probability):
                wave |= {name: any_of(wave.get(name, FALSE), condition) for name in targets}
        return wave

    def _mark(self, name: str) -> Key:
        return ("forced" if name in self.rules.places else "down", name)

    def _failure(self, name: str, condition: str) -> dict[Key, str]:
        values = {self._mark(name): any_of(self.frame[self._mark(name)], condition)}
        element = self.layout.tree.elements[name]
        if isinstance(element, BasicEvent) and stages_of(element.law) > 1:
            values["stage", name] = either(condition, "0", self.frame["stage", name])
        return values

    def _step(self, values: Frame, due: set[int]) -> tuple[Frame, str]:
        """Update the gates above the values. Returns what changed, and whether it is forbidden."""
        layout, places, before = self.layout, self.rules.places, self.frame
        changed: dict[Key, str] = {}
        now = _over(changed, before)
        queue = sorted(due)

        def put(key: Key, text: str) -> None:
            if key[0] not in ("stage", "mending", "clock"):
                text = self.rules.document.formula(text, *key, "after", self.action)
            if text == now[key]:
                return
            changed[key] = text
            woken = [gate.name for gate in layout.parents[key[1]]] if key[0] == "down" else []
            for place in {places[name] for name in [key[1]] * (key[0] == "forced") + woken} - due:
                due.add(place)
                heapq.heappush(queue, place)

        for key, text in values.items():
            put(key, text)
        forbidden = []
        while queue:
            gate = layout.gates[heapq.heappop(queue)]
            if gate.kind.is_restriction:
                forbidden.append(_violation(gate, before, now))
            else:
                self._update(gate, before, now, put)
        for root in (module.roots[0] for module in layout.sleepers):
            used = self.rules.in_use(root, now)
            if used != self.rules.in_use(root, before) or ("down", root) in changed:
                stays = all_of(before["awake", root], now["down", root])
                put(("awake", root), any_of(used, stays if root in layout.lingering else FALSE))
        self.changes |= changed
        return changed, any_of(*forbidden)

    def _update(
        self, gate: Gate, before: Frame, now: Frame, put: Callable[[Key, str], None]
    ) -> None:
        rules, name = self.rules, gate.name
        for key, text in _order_memory(gate, before, now):
            put(key, text)
        if gate.kind is GateKind.SPARE:
            for key, text in rules.claims(gate, before, now).items():
                put(key, text)
                if len(self.layout.users(key[2])) > 1:
                    put(("holds", name, key[2]), text)
        output = rules.output(gate, before, now)
        if name in rules.masked and output != FALSE:
            # The mask is drawn when it first matters, which is as good as at the start.
            fresh = all_of(output, negation(before["drawn", name]))
            put(("drawn", name), any_of(before["drawn", name], output))
            if self.tosses(("masking", name), gate.masking):
                put(("masked", name), any_of(before["masked", name], fresh))
                if self.layout.permanent:
                    return
        put(("down", name), all_of(output, rules.unmasked(gate, now)))


def _over(changes: dict[Key, str], frame: Frame) -> Frame:
    """A view of the frame with the changes, also those made later."""
    assert isinstance(frame, MutableMapping)
    return ChainMap(changes, frame)


def _order_memory(gate: Gate, before: Frame, now: Frame) -> Iterator[tuple[Key, str]]:
    was = [before["down", name] for name in gate.inputs]
    down = [now["down", name] for name in gate.inputs]
    if gate.kind is GateKind.PAND:
        for left, key in enumerate(order_keys(gate)):
            if was[left : left + 2] != down[left : left + 2]:
                behind = negation(down[left]), all_of(truth(gate.exclusive), negation(was[left]))
                yield key, all_of(down[left + 1], any_of(before[key], *behind))
    elif gate.kind is GateKind.POR and was[0] != down[0]:
        key = ("beaten", gate.name)
        ahead = any_of(*(down if gate.exclusive else was)[1:])
        yield key, all_of(down[0], any_of(before[key], all_of(negation(was[0]), ahead)))


def _violation(gate: Gate, before: Frame, now: Frame) -> str:
    down = [now["down", name] for name in gate.inputs]
    if gate.kind is GateKind.MUTEX:
        return counted(down, ">=", 2)
    was = [before["down", name] for name in gate.inputs]
    steps = zip(down, down[1:], was[1:], strict=False)
    return any_of(*(all_of(new, negation(old), negation(left)) for left, new, old in steps))
