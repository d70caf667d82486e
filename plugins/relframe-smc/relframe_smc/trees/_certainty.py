"""Shows that a system must fail in the end, which no number of runs can."""

import math

from relframe.ir import BasicEvent, Gate, GateKind, Probability
from relframe_smc.trees._laws import timer
from relframe_smc.trees._tables import Tables, needed
from relframe_smc.trees._time_scales import slowest_life


def time_to_certain_failure(tables: Tables) -> float:
    """The scale of the time by which the top fails whatever is drawn, ignoring repairs.

    It is infinite if no proof is found, which does not show that the system can survive.
    """
    return _Proof(tables).time()


class _Proof:
    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        self._tree = tables.tree
        self._times = dict.fromkeys(self._tree.elements, math.inf)
        """For each element, if its spare module is active."""
        self._overlap = self._failures_can_overlap()

    def time(self) -> float:
        tables, tree = self._tables, self._tree
        proved = -1
        while proved < (proved := sum(time < math.inf for time in self._times.values())):
            for event in tree.events:
                self._settle(event, self._own(event))
            for gate in tree.bottom_up:
                self._settle(gate, self._gate(gate))
        assert tree.top is not None
        leaks = (
            self._own(event) / (1 - event.coverage)
            for event in tree.events
            if event.coverage == 0 or (event.coverage < 1 and self._recurs(event))
            if event.name not in tables.module_of and not tables.causes[event.name]
        )
        return min([self._times[tree.top], *leaks])

    def _failures_can_overlap(self) -> bool:
        """Whether parts that each fail again and again are sure to be down together some time."""
        tables = self._tables
        events = [tables.event(name) for name in tables.renewable]
        timed = [event for event in events if not isinstance(event.law, Probability)]
        if all(timer(event.law, self._tree).can_end_any_time for event in timed):
            return True
        repairs = [timer(event.repair, self._tree) for event in events if event.repair]
        return not tables.inspections and all(repair.can_end_any_time for repair in repairs)

    def _settle(self, element: BasicEvent | Gate, time: float) -> None:
        name, tables = element.name, self._tables
        for position in tables.causes[name]:
            dependency = self._tree.dependencies[position]
            if dependency.probability == 1 and dependency.trigger not in tables.module_of:
                time = min(time, self._times[dependency.trigger])
        if not getattr(element, "masking", 0):
            self._times[name] = min(self._times[name], time + self._wait(name))

    def _wait(self, name: str) -> float:
        """For the restrictions over an element to allow its failure."""
        if name not in self._tables.restricted:
            return 0.0
        # Only an event's own place in a SEQ gate is understood.
        wait = 0.0
        for parent in self._tree.parents[name]:
            if parent.kind is GateKind.MUTEX:
                return math.inf
            if parent.kind is GateKind.SEQ:
                position = parent.inputs.index(name)
                left = parent.inputs[position - 1]
                wait += self._awake(left) if position else 0.0
            elif parent.name in self._tables.restricted:
                wait += self._wait(parent.name)
        return wait

    def _awake(self, name: str) -> float:
        """The time for an element whose module may never wake."""
        element = self._tree.elements[name]
        if name in self._tables.module_of and not (
            isinstance(element, BasicEvent) and self._tables.paces(element)[1][0]
        ):
            return math.inf
        return self._times[name]

    def _own(self, event: BasicEvent) -> float:
        tables = self._tables
        if isinstance(event.law, Probability):
            sure = event.law.probability * event.susceptibility == 1
            return 0.0 if sure and event.name not in tables.renewable else math.inf
        if event.susceptibility < 1 or (event.name in tables.inspected and not self._overlap):
            return math.inf
        return slowest_life(tables, event, awake=True).scale

    def _recurs(self, event: BasicEvent) -> bool:
        return (
            event.repair is not None
            and timer(event.repair, self._tree).scale < math.inf
            and event.name not in self._tables.restricted
            and not isinstance(event.law, Probability)
        )

    def _gate(self, gate: Gate) -> float:
        times = sorted(self._times[name] for name in gate.inputs)
        if gate.kind.is_negating or gate.kind.is_restriction:
            return math.inf
        if gate.kind.is_priority and len(times) > 1:
            return sum(times) if self._overlap and self._tries_every_order(gate) else math.inf
        count = needed(gate)
        if count > 1:
            return sum(times[:count]) if self._overlap else math.inf
        rate = sum(1 / time for time in set(times)) if times[0] else math.inf
        return 1 / rate if rate else math.inf

    def _tries_every_order(self, gate: Gate) -> bool:
        elements = [self._tree.elements[name] for name in gate.inputs]
        return len(set(gate.inputs)) == len(elements) and all(
            isinstance(element, BasicEvent)
            and self._recurs(element)
            and timer(element.law, self._tree).can_end_any_time
            and not self._tables.causes[element.name]
            for element in elements
        )
