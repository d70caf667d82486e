"""Takes a module's chain through phases, checkpoints and external failures."""

import math
from collections.abc import Iterator, Sequence

from relframe import Guarantee
from relframe.modular import Checkpoint, Curve, Module, Outcomes, Schedule, Spread, stretches
from relframe.plugin import Context
from relframe_markov import _kernel
from relframe_markov._structure import Structure

START = Checkpoint(0.0, 0)
# A smaller complement is solved for, since a subtraction would lose its digits.
_CANCELS = 0.1
History = tuple[int, ...]
"""The label at each checkpoint so far."""


class Observer:
    def __init__(self, module: Module, structure: Structure, chain: _kernel.Chain) -> None:
        tree = module.tree
        self._module = module
        self._ends = tree.phase_ends
        self._recovers = structure.repairable or module.first_passage
        regimes: dict[tuple[tuple[float, ...], int], int] = {}
        self._regimes = []
        for index, top in enumerate(tree.phase_tops):
            table = tuple(rates[index] for rates in structure.rates)
            fatal = 1 << tree.tops.index(top) if module.first_passage and top else 0
            self._regimes.append(regimes.setdefault((table, fatal), len(regimes)))
        self.solver = _kernel.Solver(
            chain, [table for table, _ in regimes], [f for _, f in regimes]
        )
        self._labels = self.solver.labels()

    def observe(
        self, schedules: Sequence[Schedule], curves: Sequence[Curve], context: Context
    ) -> Spread:
        single = len(schedules[0].checkpoints) == 1
        found: dict[History, list[float]] = {}
        if self.solver.has_choices() and single and self._has_one_plain_output():
            return self._extremes([schedule.checkpoints[0] for schedule in schedules])
        if single and not schedules[0].failure_times:
            moments = [schedule.checkpoints[0] for schedule in schedules]
            if curves:
                from relframe_markov._hazards import follow_curves

                rows = follow_curves(self.solver, curves, [at.time for at in moments], context)
            else:
                rows = self._curve(moments)
            columns = zip(self._labels, zip(*rows, strict=True), strict=True)
            found = {(label,): list(column) for label, column in columns if any(column)}
        else:
            known: dict[Schedule, list[tuple[History, float]]] = {}
            for position, schedule in enumerate(schedules):
                if schedule not in known:
                    known[schedule] = list(self._histories(schedule))
                for history, chance in known[schedule]:
                    if history not in found:
                        found[history] = [0.0] * len(schedules)
                    found[history][position] = chance
        least = self._outcomes(found, worst=False)
        if not any(label & _kernel.UNEXPLORED for history in found for label in history):
            return Spread(least, least)
        return Spread(least, self._outcomes(found, worst=True), Guarantee.BOUNDS)

    def _has_one_plain_output(self) -> bool:
        return len(self._module.outputs) == 1 and not self._module.externals

    def _spans(self, start: Checkpoint, end: Checkpoint) -> Iterator[tuple[int, float]]:
        """The regime and length of each stretch between two moments."""
        for phase, span in stretches(self._module.tree, start, end):
            yield self._regimes[phase], span

    def _advance(
        self, masses: _kernel.Masses, start: Checkpoint, end: Checkpoint
    ) -> _kernel.Masses:
        for regime, span in self._spans(start, end):
            masses = self.solver.advance(masses, regime, span)
        return masses

    def _curve(self, moments: Sequence[Checkpoint]) -> list[list[float]]:
        """The mass of each label at each moment, in one pass through the phases."""
        by_phase: dict[int, set[Checkpoint]] = {}
        for moment in moments:
            by_phase.setdefault(moment.phase, set()).add(moment)
        rows: dict[Checkpoint, list[float]] = {}
        masses, now = self.solver.start(), START
        for phase, within in sorted(by_phase.items()):
            if phase:
                before = Checkpoint(self._ends[phase - 1], phase - 1)
                masses, now = self._advance(masses, now, before), before
            if finite := [moment for moment in within if moment.time < math.inf]:
                spans = [stretches(self._module.tree, now, moment)[-1][1] for moment in finite]
                curve = self.solver.curve(masses, self._regimes[phase], spans)
                rows.update(zip(finite, curve, strict=True))
            for moment in within.difference(finite):
                rows[moment] = self.solver.totals(self._advance(masses, now, moment))
        return [rows[moment] for moment in moments]

    def _histories(self, schedule: Schedule) -> Iterator[tuple[History, float]]:
        failures = sorted((time, which) for which, time in enumerate(schedule.failure_times))
        branches: dict[History, _kernel.Masses] = {(): self.solver.start()}
        now = START
        for position, checkpoint in enumerate(schedule.checkpoints, 1):
            while failures and failures[0][0] <= checkpoint.time:
                time, which = failures.pop(0)
                phase = next(p for p in range(now.phase, len(self._ends)) if self._ends[p] >= time)
                moment = Checkpoint(time, phase)
                for history, masses in branches.items():
                    branches[history] = self.solver.jump(self._advance(masses, now, moment), which)
                now = moment
            arrived = {h: self._advance(masses, now, checkpoint) for h, masses in branches.items()}
            now = checkpoint
            if position < len(schedule.checkpoints):
                branches = {
                    (*history, label): part
                    for history, masses in arrived.items()
                    for label, part in self.solver.split(masses).items()
                }
        for history, masses in arrived.items():
            for label, chance in zip(self._labels, self.solver.totals(masses), strict=True):
                if chance:
                    yield (*history, label), chance

    def _outcomes(self, found: dict[History, list[float]], *, worst: bool) -> Outcomes:
        outcomes: Outcomes = {}
        for history, column in found.items():
            downs = [self._down(label, worst=worst) for label in history]
            outcome = tuple(
                next((at for at, down in enumerate(downs) if down >> output & 1), len(downs))
                for output in range(len(self._module.outputs))
            )
            earlier = outcomes.get(outcome)
            outcomes[outcome] = (
                column if earlier is None else list(map(sum, zip(earlier, column, strict=True)))
            )
        return outcomes

    def _down(self, label: int, *, worst: bool) -> int:
        """The outputs that are down, as bits. From an unexplored state, anything may follow."""
        if label & _kernel.LOST or (worst and label & _kernel.UNEXPLORED):
            return -1
        unsure = self._recovers and label & _kernel.UNEXPLORED
        return 0 if unsure or self._module.first_passage else label

    def _extremes(self, moments: Sequence[Checkpoint]) -> Spread:
        partial = any(label & _kernel.UNEXPLORED for label in self._labels)
        down = _kernel.LOST if self._module.first_passage else 1
        ends: list[Outcomes] = []
        for greatest in (False, True):
            wanted = down | _kernel.UNEXPLORED if greatest else down
            wanted = _kernel.LOST if partial and self._recovers and not greatest else wanted
            downs, ups = [], []
            for moment in moments:
                spans = list(self._spans(START, moment))
                downs.append(min(self.solver.extreme(spans, wanted, greatest, False), 1.0))
                ups.append(1 - downs[-1])
                if ups[-1] < _CANCELS:
                    ups[-1] = self.solver.extreme(spans, wanted, not greatest, True)
            ends.append({(0,): downs, (1,): ups})
        return Spread(ends[0], ends[1], Guarantee.BOUNDS if partial else Guarantee.RANGE)
