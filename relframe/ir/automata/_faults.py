"""Faults, their generators, and the state machines that react to them.

`docs/automata.md` says how they behave.
"""

import graphlib
from collections.abc import Mapping
from enum import StrEnum
from functools import cached_property

from attrs import field, frozen

from relframe._errors import Location, Problem
from relframe.ir._automata_model import AutomataModel, as_tuple
from relframe.ir._elements import Gate
from relframe.ir._laws import Law, Mixture

REGIONS = ("break_in", "early", "constant", "aging", "wear_out")


class FaultKind(StrEnum):
    PERMANENT = "permanent"
    TRANSIENT = "transient"
    INTERMITTENT = "intermittent"


@frozen
class Region:
    """A part of the bathtub curve: its name in `REGIONS`, its weight and its law."""

    name: str
    weight: float
    law: Law


@frozen
class Bathtub:
    """Each time falls in one region, drawn by weight. The weights need not add up to 1."""

    regions: tuple[Region, ...] = field(converter=as_tuple)


def plain(law: Law | Bathtub) -> Law:
    """The law as one that a fault tree can hold."""
    if not isinstance(law, Bathtub):
        return law
    if len(law.regions) == 1:
        return law.regions[0].law
    total = sum(region.weight for region in law.regions)
    components: list[tuple[float, Law]] = []
    for region in law.regions:
        parts = region.law.components if isinstance(region.law, Mixture) else [(1.0, region.law)]
        components += [(region.weight / total * weight, part) for weight, part in parts]
    return Mixture(components)


@frozen(kw_only=True)
class Fault:
    """A kind of fault: when it arrives and how it behaves."""

    name: str
    kind: FaultKind = field(default=FaultKind.PERMANENT, converter=FaultKind)
    arrival: Law | Bathtub
    duration: Law | Bathtub | None = None
    """How long a transient fault lasts, or each active spell of an intermittent one."""
    pause: Law | Bathtub | None = None
    """How long an intermittent fault rests between its spells."""
    description: str = ""
    where: Location | None = field(default=None, eq=False, repr=False)


@frozen(kw_only=True)
class Generator:
    """`count` independent sources of one kind of fault."""

    name: str
    fault: str
    count: int = 1
    limit: int | None = None
    """How many faults each makes, at most, until it is renewed."""
    overlap: bool = True
    """The wait for the next fault starts when the last one arrives, and not when it has gone."""
    description: str = ""
    where: Location | None = field(default=None, eq=False, repr=False)


@frozen(kw_only=True)
class Transition:
    """An edge of a state machine. It has one of `on`, `cleared` and `delay`."""

    source: str
    target: str
    on: tuple[str, ...] = field(default=(), converter=as_tuple)
    """It waits for an active fault from one of these that the machine has not reacted to."""
    cleared: tuple[str, ...] = field(default=(), converter=as_tuple)
    """It waits until none of these has an active fault."""
    delay: Law | Bathtub | None = None
    coverage: float = 1.0
    uncovered: str | None = None
    """Where it leads instead, with probability 1 - `coverage`."""
    renew: tuple[str, ...] = field(default=(), converter=as_tuple)
    """These generators lose their faults and start anew."""
    where: Location | None = field(default=None, eq=False, repr=False)


@frozen(kw_only=True)
class Machine:
    """A reliability model."""

    name: str
    initial: str
    down: tuple[str, ...] = field(converter=as_tuple)
    transitions: tuple[Transition, ...] = field(converter=as_tuple)
    description: str = ""
    where: Location | None = field(default=None, eq=False, repr=False)

    @property
    def states(self) -> list[str]:
        ends = (end for t in self.transitions for end in (t.source, t.target, t.uncovered) if end)
        return list(dict.fromkeys((self.initial, *ends)))


@frozen(slots=False, kw_only=True)
class FaultModel(AutomataModel):
    """Fault generators, state machines, and static gates over both."""

    faults: tuple[Fault, ...] = field(default=(), converter=as_tuple)
    generators: tuple[Generator, ...] = field(default=(), converter=as_tuple)
    machines: tuple[Machine, ...] = field(default=(), converter=as_tuple)
    gates: tuple[Gate, ...] = field(default=(), converter=as_tuple)
    top: str | None = None
    """A machine, a gate, or a generator, which is down while it has an active fault."""
    mission_time: float | None = None
    measure: str | None = None
    """What to compute if the user names nothing."""
    queries: tuple[tuple[str, Location | None], ...] = field(
        default=(), converter=as_tuple, eq=False
    )
    """The text of each, and where it stands."""
    parameters: Mapping[str, float] = field(factory=dict, hash=False)
    description: str = ""
    warnings: tuple[str, ...] = field(default=(), converter=as_tuple, eq=False, repr=False)
    where: Location | None = field(default=None, eq=False, repr=False)

    @cached_property
    def sources(self) -> tuple[tuple[Generator, Fault], ...]:
        """Each copy of each generator, with its fault. The position is the copy's number."""
        faults = {fault.name: fault for fault in self.faults}
        return tuple((g, faults[g.fault]) for g in self.generators for _ in range(g.count))

    @cached_property
    def groups(self) -> Mapping[str, range]:
        """The numbers that each generator's name stands for. `name[1]` is the first copy."""
        groups, start = {}, 0
        for generator in self.generators:
            groups[generator.name] = range(start, start + generator.count)
            for copy in range(generator.count):
                groups[f"{generator.name}[{copy + 1}]"] = range(start + copy, start + copy + 1)
            start += generator.count
        return groups

    def numbers(self, names: tuple[str, ...]) -> list[int]:
        """The sources that the names stand for, in order."""
        return sorted({number for name in names for number in self.groups[name]})

    @cached_property
    def needed_gates(self) -> list[Gate]:
        """The gates beneath the top, each after its inputs."""
        gates = {gate.name: gate for gate in self.gates}
        inputs: dict[str, tuple[str, ...]] = {}
        waiting = [self.top or ""]
        while waiting:
            if (name := waiting.pop()) in gates and name not in inputs:
                inputs[name] = gates[name].inputs
                waiting += inputs[name]
        order = graphlib.TopologicalSorter(inputs).static_order()
        return [gates[name] for name in order if name in gates]

    @property
    def names(self) -> list[str]:
        """Everything that can be the top or the input of a gate."""
        return [*self.groups, *(m.name for m in self.machines), *(g.name for g in self.gates)]

    def advice(self) -> list[str]:
        from relframe.ir.automata._fault_rules import advice

        return list(advice(self))

    @property
    def model_class(self) -> str:
        return "model of fault generators" + " and state machines" * bool(self.machines)

    def problems(self) -> list[Problem]:
        from relframe.ir.automata._fault_rules import problems

        return list(problems(self))

    def size(self) -> dict[str, int]:
        return {
            "faults": len(self.faults),
            "generators": len(self.sources),
            "machines": len(self.machines),
            "states": sum(len(machine.states) for machine in self.machines),
            "gates": len(self.gates),
            "queries": len(self.queries),
        }
