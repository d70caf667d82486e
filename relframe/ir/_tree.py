"""The fault tree, and the look-ups that every reader of it needs."""

import itertools
import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, TypeAlias

from attrs import field, frozen

from relframe._errors import Location
from relframe.ir._automata_model import AutomataModel
from relframe.ir._decimals import running_totals
from relframe.ir._elements import BasicEvent, CommonCause, Dependency, Gate, Inspection, Phase

Element: TypeAlias = Gate | BasicEvent


def _tuple(items: Iterable[Any]) -> tuple[Any, ...]:
    return tuple(items)


def _copy(values: Mapping[str, float]) -> Mapping[str, float]:
    return dict(values)


@frozen(slots=False, kw_only=True)
class FaultTree:
    """A static or dynamic fault tree, or a phased mission. Building one does not validate it."""

    top: str | None = None
    gates: tuple[Gate, ...] = field(default=(), converter=_tuple)
    events: tuple[BasicEvent, ...] = field(default=(), converter=_tuple)
    dependencies: tuple[Dependency, ...] = field(default=(), converter=_tuple)
    inspections: tuple[Inspection, ...] = field(default=(), converter=_tuple)
    phases: tuple[Phase, ...] = field(default=(), converter=_tuple)
    common_causes: tuple[CommonCause, ...] = field(default=(), converter=_tuple)
    mission_time: float | None = None
    measure: str | None = None
    """What to compute when the user names no measure."""
    parameters: Mapping[str, float] = field(factory=dict, converter=_copy, hash=False)
    description: str = ""
    unquantified: tuple[str, ...] = field(default=(), converter=_tuple)
    """Events that the file gives no law. Theirs is a stand-in, from which no answer may come."""
    declined: Mapping[str, str] = field(factory=dict, eq=False, repr=False)
    """Other things that the file names, such as event trees, and why none can be the top."""
    warnings: tuple[str, ...] = field(default=(), converter=_tuple, eq=False, repr=False)
    """What the importer had to assume. Every analysis of the tree repeats them."""
    where: Location | None = field(default=None, eq=False, repr=False)
    """Where the top is declared."""

    @cached_property
    def elements(self) -> Mapping[str, Element]:
        """Events and gates by name."""
        both: Iterable[Element] = itertools.chain(self.events, self.gates)
        return {element.name: element for element in both}

    @cached_property
    def parents(self) -> Mapping[str, list[Gate]]:
        """For each element, the gates that take it as an input, restrictions included."""
        parents: dict[str, list[Gate]] = {name: [] for name in self.elements}
        for gate in self.gates:
            for name in dict.fromkeys(gate.inputs):
                parents[name].append(gate)
        return parents

    @cached_property
    def timeline(self) -> tuple[Phase, ...]:
        """The phases, or one that never ends if the model has none."""
        return self.phases or (Phase("", math.inf),)

    @cached_property
    def phase_ends(self) -> tuple[float, ...]:
        """When each phase of the timeline ends. Durations add up as decimals do."""
        durations = tuple(float(phase.duration) for phase in self.timeline)
        if not math.isfinite(sum(durations)):
            return tuple(itertools.accumulate(durations))
        return tuple(map(float, running_totals(durations)[1:]))

    @cached_property
    def phase_tops(self) -> tuple[str | None, ...]:
        """The top that holds in each phase of the timeline, or None if nothing is required."""
        return tuple(None if phase.idle else phase.top or self.top for phase in self.timeline)

    @cached_property
    def tops(self) -> tuple[str, ...]:
        """Every element that is the top in some phase."""
        return tuple(dict.fromkeys(top for top in self.phase_tops if top is not None))

    @cached_property
    def bottom_up(self) -> tuple[Gate, ...]:
        """The gates, each after all of its inputs."""
        order = (self.elements[name] for name in self.beneath(gate.name for gate in self.gates))
        return tuple(element for element in order if isinstance(element, Gate))

    def size(self) -> dict[str, int]:
        """How many it has of each of its parts."""
        parts = ("events", "gates", "dependencies", "inspections", "phases", "common_causes")
        return {part: len(getattr(self, part)) for part in parts}

    def _repr_html_(self) -> str:
        from relframe._drawing.notebook import of_model

        return of_model(self)

    def beneath(self, roots: Iterable[str]) -> list[str]:
        """The roots and everything under them through gate inputs, inputs first."""
        elements = self.elements
        order: list[str] = []
        seen: set[str] = set()
        # No recursion: real trees can be thousands of gates deep.
        stack = [("", iter(roots))]
        while stack:
            for name in stack[-1][1]:
                if name not in seen:
                    seen.add(name)
                    element = elements[name]
                    if isinstance(element, Gate):
                        stack.append((name, iter(element.inputs)))
                        break
                    order.append(name)
            else:
                order.append(stack.pop()[0])
        return order[:-1]


Model: TypeAlias = FaultTree | AutomataModel
