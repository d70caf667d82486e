"""A static, dynamic or repairable tree as a CTMC, with a module for each part that has a state."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from relframe import Unsupported
from relframe.ir import (
    BasicEvent,
    Erlang,
    Exponential,
    FaultTree,
    Gate,
    GateKind,
    Inspection,
    Law,
    Probability,
)
from relframe_prism_export._document import Document, Property, title
from relframe_prism_export._layout import Key, Layout, may_differ, stages_of
from relframe_prism_export._logic import (
    FALSE,
    TRUE,
    all_of,
    any_of,
    assignments,
    either,
    negation,
    operand,
    product,
    truth,
)
from relframe_prism_export._settling import Settling
from relframe_prism_export._steps import Cascade, Frame, Rules, Tosses, each_outcome, order_keys
from relframe_prism_export._uniformisation import TICKS

_LEGEND = (
    "Each failure, repair or inspection is an action. Its own module gives the rate, and every "
    "other module that it changes takes part at rate 1. A gate that remembers nothing is a "
    "formula. A formula with _after_ in its name gives a value as it will be after that action."
)
_SETTLING = (
    "Once the outcome of an independent subtree is final, all its events are marked as down. "
    "That merges states, and changes no answer about the top."
)
_TICKING = (
    "This changes no state. It prevents deadlocks, and makes PRISM sum over enough jumps to "
    "find a tiny probability, which it would otherwise give as 0. For a time under shortest_time, "
    "lower that constant."
)
_MEANINGS = {
    "stage": "the stages of wear that have passed",
    "mending": "the stages of repair that have passed",
    "clock": "the stages of the period that have passed",
    "able": "it can fail of itself",
    "uncovered": "its failure was not contained",
    "awake": "its spare module is active",
    "late": "the next input went down before this one",
    "beaten": "another input went down before the first",
    "holds": "it uses this shared input",
    "forced": "a dependency has failed its output",
    "drawn": "its mask has been drawn",
    "masked": "its output is suppressed",
}
_MOST_COMMANDS = 200_000


class Start(NamedTuple):
    """One state that the system can be in at time 0."""

    probability: float
    values: Frame


class _Pace(NamedTuple):
    guard: str
    rate: str


class ChainModel:
    """With `first_passage`, the chain stops when the system first goes down."""

    def __init__(
        self,
        tree: FaultTree,
        *,
        first_passage: bool = False,
        symbolic: bool = True,
        check_time: Callable[[], None] = lambda: None,
    ) -> None:
        self.layout = layout = Layout(tree)
        self._check_time = check_time
        self._document = document = Document(tree, symbolic=symbolic)
        self._rules = Rules(layout, document)
        self._inspectors = list(_inspectors(layout))
        self._ranges = dict(self._variables())
        """The greatest value of each variable, or None for a Boolean."""
        self._names = {key: document.name(*key) for key in self._ranges}
        self._now = now = self._rules.present(self._names)
        leaks = (now[key] for key in self._ranges if key[0] == "uncovered")
        self._down = document.formula(any_of(now["down", layout.top], *leaks), "system", "down")
        self._running = negation(self._down) if first_passage or layout.permanent else TRUE
        self.settling = Settling(layout, self._ranges)
        self.chance_at_start: Key | None = None
        """The constant of the first coin that is tossed at time 0."""
        self._written: dict[str, list[str]] = {}
        self._guards: list[str] = []
        self._count = 0

    @cached_property
    def starts(self) -> list[Start]:
        weights: dict[tuple[str, ...], float] = {}
        for tosses, frame in each_outcome(self._start, "the draw at time 0"):
            self._check_time()
            if weight := math.prod(p if side else 1 - p for p, side in tosses.made.values()):
                self.chance_at_start = self.chance_at_start or next(iter(tosses.made), None)
                values = tuple(frame[key] for key in self._ranges)
                weights[values] = weights.get(values, 0.0) + weight
        return [Start(w, dict(zip(self._ranges, each, strict=True))) for each, w in weights.items()]

    @cached_property
    def commands(self) -> dict[str, list[str]]:
        """The commands of each module, by the name of its element."""
        for event in self.layout.events:
            self._failures(event)
            self._repairs(event)
        for number, inspection in enumerate(self.layout.inspections):
            self._inspect(self._inspectors[number], inspection)
        return self._written

    @property
    def moves(self) -> int:
        """At most so many transitions leave a state."""
        return len(self._guards) if self.commands else 0

    def text(self, start: Start, shortest_time: float | None = None) -> str:
        """With `shortest_time`, the chain ticks often enough for questions from that time on."""
        document, layout, commands = self._document, self.layout, self.commands
        document.clear()
        lines: dict[str, list[str]] = {}
        for key, most in self._ranges.items():
            domain = "bool" if most is None else f"[0..{most}]"
            remark = f" // {_MEANINGS[key[0]]}" if key[0] in _MEANINGS else ""
            line = f"{self._names[key]} : {domain} init {start.values[key]};{remark}"
            lines.setdefault(key[1], []).append(line)
        owners = [(e.name, "event", title(e, "Event")) for e in layout.events]
        owners += [(g.name, "gate", title(g, f"{g.kind.upper()} gate")) for g in layout.gates]
        for number, each in enumerate(layout.inspections):
            heading = f"Inspection {each.name} of {', '.join(each.targets)}. {each.description}"
            owners.append((self._inspectors[number], "inspection", heading))
        for name, prefix, heading in owners:
            if body := lines.get(name, []) + commands.get(name, []):
                document.module(document.name(prefix, name), heading, body)
        if shortest_time is not None:
            document.module(document.name("idle", "ticks"), _TICKING, [self._tick(shortest_time)])
        document.label("top_failed", self._down)
        headings = [
            f'The fault tree of "{layout.top}", written by relframe.',
            layout.tree.description,
        ]
        headings += [_LEGEND, _SETTLING if self.settling else ""]
        return document.text("ctmc", headings, 'rewards "elapsed_time"\n  true : 1;\nendrewards')

    def _tick(self, shortest_time: float) -> str:
        # Where the chain stops, the ticks wait until then, and so leave the mean time alone.
        stopped = negation(all_of(self._running, any_of(*self._guards)))
        time = self._document.setting(shortest_time, "shortest", "time")
        return f"[] {TRUE if self._running == TRUE else stopped} -> ({TICKS}.0 / {time}) : true;"

    def query(self, measure: str, time: str | None) -> Property:
        """The property for a measure. Without a time, it is taken in the long run."""
        name, goal = f"top_{measure}", '"top_failed"'
        if measure == "mttf":
            return Property(name, f'R{{"elapsed_time"}}=? [ F {goal} ]', "The mean time to failure")
        if measure == "unreliability" or self.layout.permanent:
            # The two mean the same once the chain stops, but only one lets PRISM see the ticks.
            bound = f"<={time}" if self._running == TRUE else f"[{time},{time}]"
            bound = "" if time is None else bound
            remark = "The top event has occurred" + (" by the time" if time else ", at any time")
            return Property(name, f"P=? [ F{bound} {goal} ]", remark)
        if time is None:
            return Property(name, f"S=? [ {goal} ]", "The long-run share of time down")
        return Property(name, f"P=? [ F[{time},{time}] {goal} ]", "The top event holds at the time")

    def _variables(self) -> Iterator[tuple[Key, int | None]]:
        layout = self.layout
        for event in layout.events:
            name = event.name
            yield ("down", name), None
            counters = {"stage": stages_of(event.law), "mending": stages_of(event.repair)}
            yield from (((word, name), size - 1) for word, size in counters.items() if size > 1)
            flags = {"able": event.susceptibility != 1, "uncovered": event.coverage != 1}
            yield from (((word, name), None) for word, needed in flags.items() if needed)
        for gate in layout.gates:
            yield from ((key, None) for key in self._memory(gate))
        roots = (module.roots[0] for module in layout.sleepers)
        yield from ((("awake", root), None) for root in roots if root in layout.lingering)
        for number, inspection in enumerate(layout.inspections):
            if (size := stages_of(inspection.period)) > 1:
                yield ("clock", self._inspectors[number]), size - 1

    def _memory(self, gate: Gate) -> Iterator[Key]:
        name = gate.name
        if gate.kind is GateKind.PAND:
            yield from order_keys(gate)
        elif gate.kind is GateKind.POR:
            yield "beaten", name
        elif gate.kind is GateKind.SPARE:
            yield from (("holds", name, n) for n in gate.inputs if len(self.layout.users(n)) > 1)
        if name in self.layout.targets:
            yield "forced", name
        if name in self._rules.masked:
            yield from (("drawn", name), ("masked", name))

    def _start(self, tosses: Tosses) -> Frame:
        def happens(constant: Key, probability: float) -> bool:
            return bool(probability) and (probability == 1 or tosses(constant, probability))

        frame = dict.fromkeys(self._now, FALSE)
        frame |= {key: "0" for key, most in self._ranges.items() if most is not None}
        for gate in self.layout.gates:
            if (key := ("holds", gate.name, gate.inputs[0])) in frame:
                frame[key] = TRUE
        failed = []
        for event in self.layout.events:
            name = event.name
            able = happens(("susceptibility", name), event.susceptibility)
            frame["able", name] = truth(able)
            chance = event.law.probability if isinstance(event.law, Probability) else 0
            if able and happens(("p", name), chance):
                failed.append(name)
                frame["uncovered", name] = truth(not happens(("coverage", name), event.coverage))
        return Cascade(self._rules, frame, tosses, "start").begin(failed).frame

    def _failures(self, event: BasicEvent) -> None:
        name, now = event.name, self._now
        if not isinstance(event.law, Exponential | Erlang):
            return
        pace = self._ageing(event, event.law)
        guard = all_of(negation(now["down", name]), now.get(("able", name), TRUE), pace.guard)

        def fail(tosses: Tosses) -> Cascade:
            values: dict[Key, str] = {("down", name): TRUE}
            values |= {("stage", name): "0"} if ("stage", name) in now else {}
            if event.coverage != 1:
                values["uncovered", name] = truth(not tosses(("coverage", name), event.coverage))
            cascade = Cascade(self._rules, now, tosses, name)
            return cascade.run(values, f"after {name!r}", failing=name)

        if guard != FALSE:
            self._staged(("fail", name), ("stage", name), _Pace(guard, pace.rate), fail)

    def _ageing(self, event: BasicEvent, law: Exponential | Erlang) -> _Pace:
        pace = self._pace(law, "rate", event.name)
        awake, dormancy = self._rules.active(event.name, self._now), event.dormancy
        assert isinstance(dormancy, float | int)
        if awake == TRUE or not may_differ(dormancy, 1):
            return pace
        if not may_differ(dormancy, 0):
            return _Pace(all_of(pace.guard, awake), pace.rate)
        factor = self._document.number(dormancy, "dormancy", event.name)
        guard = TRUE if dormancy else any_of(awake, f"{factor} > 0")
        return _Pace(all_of(pace.guard, guard), product(pace.rate, either(awake, "1.0", factor)))

    def _pace(self, law: Law, *constant: str) -> _Pace:
        assert isinstance(law, Exponential | Erlang)
        assert isinstance(law.rate, float | int)
        rate = self._document.number(law.rate, *constant)
        return _Pace(
            TRUE if law.rate else f"{rate} > 0" if may_differ(law.rate, 0) else FALSE, rate
        )

    def _repairs(self, event: BasicEvent) -> None:
        if event.repair is not None:
            name = event.name
            pace = self._pace(event.repair, "repair_rate", name)
            guard = all_of(self._now["down", name], pace.guard)
            renew = self._renewal([name], f"repair_{name}", {})
            self._staged(("repair", name), ("mending", name), _Pace(guard, pace.rate), renew)

    def _inspect(self, owner: str, inspection: Inspection) -> None:
        now, found = self._now, []
        for event in (self.layout.tree.elements[name] for name in inspection.targets):
            if isinstance(event, BasicEvent) and event.detectable_stage is not None:
                found.append(now["down", event.name])
                if event.detectable_stage < stages_of(event.law):
                    found.append(f"{now['stage', event.name]} >= {event.detectable_stage}")
        worn = self._document.formula(any_of(*found), "worn", owner)
        pace, clock = self._pace(inspection.period, "inspection_rate", owner), ("clock", owner)
        reset: dict[Key, str] = {clock: "0"} if clock in now else {}
        renew = self._renewal(inspection.targets, f"inspection_{owner}", reset)
        self._staged(("renew", owner), clock, pace, renew, when=worn)
        if reset:
            guard = all_of(pace.guard, self._last(clock), negation(worn))
            self._write(owner, "", _Pace(guard, pace.rate), reset)

    def _renewal(
        self, names: Sequence[str], action: str, also: Frame
    ) -> Callable[[Tosses], Cascade]:
        new = {"down": FALSE, "uncovered": FALSE, "stage": "0", "mending": "0"}
        values: dict[Key, str] = {(word, name): new[word] for name in names for word in new}
        values = {key: text for key, text in values.items() if key in self._ranges} | dict(also)

        def renew(tosses: Tosses) -> Cascade:
            cascade = Cascade(self._rules, self._now, tosses, action)
            cascade.run(values, f"after the renewal of {names[0]!r}").forbidden = FALSE
            return cascade

        return renew

    def _last(self, counter: Key) -> str:
        return (
            f"{self._now[counter]} = {self._ranges[counter]}" if counter in self._ranges else TRUE
        )

    def _staged(
        self,
        action: Key,
        counter: Key,
        pace: _Pace,
        effect: Callable[[Tosses], Cascade],
        when: str = TRUE,
    ) -> None:
        """Count through the stages of a law, and have the effect after the last."""
        verb, owner = action
        outcomes = list(each_outcome(effect, f"one step of {owner!r}"))
        # No coin lies under a restriction, so all outcomes are forbidden alike.
        guard = all_of(pace.guard, negation(outcomes[0][1].forbidden))
        if counter in self._ranges:
            ageing = all_of(guard, f"{self._now[counter]} < {self._ranges[counter]}")
            self._write(owner, "", _Pace(ageing, pace.rate), {counter: f"{self._now[counter]} + 1"})
        for number, (tosses, cascade) in enumerate(outcomes, 1):
            self._check_time()
            guards, factors = [guard, self._last(counter), when], [pace.rate]
            for constant, (probability, side) in tosses.made.items():
                factors.append(self._document.chance(probability, *constant)[not side])
                if probability == (not side):
                    guards.append(f"{operand(factors[-1])} > 0")
            case = [f"case{number}"] * (len(outcomes) > 1)
            label = self._document.name(verb, owner, *case)
            changes = self.settling.apply(cascade, self._now)
            self._write(owner, label, _Pace(all_of(*guards), product(*factors)), changes)

    def _write(self, owner: str, label: str, pace: _Pace, changes: Frame) -> None:
        if (guard := all_of(self._running, pace.guard)) == FALSE:
            return
        self._guards.append(pace.guard)
        updates: dict[str, dict[str, str]] = {owner: {}}
        for key, text in changes.items():
            if self._names.get(key, text) != text:
                updates.setdefault(key[1], {})[self._names[key]] = text
        for name, values in updates.items():
            lead = f"{guard} -> {operand(pace.rate)} :" if name == owner else "true ->"
            line = f"[{label}] {lead} {assignments(**values) or 'true'};"
            self._written.setdefault(name, []).append(line)
        self._count += len(updates)
        if self._count > _MOST_COMMANDS:
            raise Unsupported(f"the tree is too large for PRISM: over {_MOST_COMMANDS:,} commands")


def _inspectors(layout: Layout) -> Iterator[str]:
    """A name for the module of each inspection, which nothing else has."""
    taken = set(layout.tree.elements)
    for number, inspection in enumerate(layout.inspections, 1):
        name = inspection.name or str(number)
        while name in taken:
            name += "_"
        taken.add(name)
        yield name
