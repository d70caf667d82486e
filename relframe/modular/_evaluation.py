"""Carries out one plan: solves each distinct module once, and combines the outcomes."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import NamedTuple

from relframe._context import Context
from relframe._errors import Unsupported
from relframe._results import EXACT_TOLERANCE, Guarantee
from relframe.ir import BasicEvent, FaultTree, all_values
from relframe.modular import _laws as laws
from relframe.modular._conditioning import scenarios
from relframe.modular._engine import Checkpoint, Curve, ModuleEngine, Outcomes, Schedule, Spread
from relframe.modular._plan import Plan
from relframe.modular._static_top import Choice, StaticTop, as_choice

_CONVERGED = 2e-11
_MOST_NODES = 400
_MOST_SCENARIOS = 500_000
_SCENARIOS_AT_ONCE = 4000


class Probe(NamedTuple):
    """Asks whether any top is down at its checkpoint or, if `only_last`, just the last one."""

    checkpoints: tuple[Checkpoint, ...]
    tops: tuple[str, ...]
    only_last: bool = False


class Chance(NamedTuple):
    """The answer to a probe. `complement` is that of `upper`."""

    lower: float
    upper: float
    complement: float
    guarantee: Guarantee = Guarantee.EXACT
    tolerance: float = EXACT_TOLERANCE


class Evaluation:
    def __init__(
        self,
        plan: Plan,
        engine: ModuleEngine | None,
        context: Context,
        curve_of: Callable[[FaultTree], Curve],
    ) -> None:
        self._plan = plan
        self._engine = engine
        self._context = context
        self._curves = {name: curve_of(tree) for name, tree in plan.stand_ins.items()}

    def chances(self, probes: Sequence[Probe]) -> list[Chance]:
        """Probes of one shape share a circuit, and are answered together."""
        answers = {probe: Chance(0.0, 0.0, 1.0) for probe in probes}
        shapes: dict[Hashable, list[Probe]] = {}
        for probe in answers:
            if probe.tops:
                shapes.setdefault(probe[1:], []).append(probe)
        for alike in shapes.values():
            if self._plan.conditioned:
                answers.update((probe, self._integrated(probe)) for probe in alike)
            else:
                answers.update(zip(alike, self._batch(alike, [{}] * len(alike)), strict=True))
        return [answers[probe] for probe in probes]

    def _integrated(self, probe: Probe) -> Chance:
        """Raise the order of the integration until two orders agree."""
        tree, horizon = self._plan.tree, probe.checkpoints[-1].time
        breaks = sorted({0.0, horizon, *(end for end in tree.phase_ends if end < horizon)})
        # Gauss nodes crowd towards the ends as 1 / order ** 2, and must see the fastest change.
        order = 7 + math.ceil(2.5 * math.sqrt(min(self._fastest_rate() * horizon, 1e9)))
        previous = None
        while (
            order <= _MOST_NODES
            and (order * (len(breaks) - 1)) ** len(self._curves) <= _MOST_SCENARIOS
        ):
            weighted = scenarios(self._curves, breaks, order)
            down, up = [], []
            for start in range(0, len(weighted), _SCENARIOS_AT_ONCE):
                weights, times = zip(*weighted[start : start + _SCENARIOS_AT_ONCE], strict=True)
                for weight, chance in zip(
                    weights, self._batch([probe] * len(times), times), strict=True
                ):
                    if chance.guarantee is not Guarantee.EXACT:
                        raise Unsupported("conditioning needs an exact answer from every module")
                    down.append(weight * chance.lower)
                    up.append(weight * chance.complement)
            value, complement = math.fsum(down), math.fsum(up)
            if previous is not None and math.isclose(value, previous, rel_tol=_CONVERGED):
                value, complement = (min(max(each, 0.0), 1.0) for each in (value, complement))
                return Chance(value, value, complement)
            previous, order = value, order + max(3, order // 3)
        raise Unsupported("the integral over the shared failure times does not converge")

    def _fastest_rate(self) -> float:
        def rate(tree: FaultTree) -> float:
            return max(phase.stress for phase in tree.timeline) * sum(
                max(1, *all_values(event.dormancy)) * getattr(event.law, "stages", 1) / min(scales)
                for event in tree.events
                if (scales := laws.time_scales(event.law))
            )

        trees = [*(module.tree for module in self._plan.modules), *self._plan.stand_ins.values()]
        return max(map(rate, trees)) or 1e-300

    def _batch(
        self, probes: Sequence[Probe], failures: Sequence[Mapping[str, float]]
    ) -> list[Chance]:
        plan = self._plan
        spreads: dict[Hashable, Spread] = {}
        for module in plan.modules:
            if module.key not in spreads:
                assert self._engine is not None
                self._context.check_time()
                leaders = [group[0] for group in module.externals]
                given = leaders if plan.conditioned else []
                schedules = [
                    Schedule(probe.checkpoints, tuple(times[name] for name in given))
                    for probe, times in zip(probes, failures, strict=True)
                ]
                curves = [] if plan.conditioned else [self._curves[n] for n in leaders]
                spreads[module.key] = self._engine.observe(module, schedules, curves)
        most = self._combined({key: each.most for key, each in spreads.items()}, probes, failures)
        inexact = [each for each in spreads.values() if each.guarantee is not Guarantee.EXACT]
        if not inexact:
            return [Chance(down, down, up) for down, up in zip(*most, strict=True)]
        self._require_monotone(probes[0])
        least = self._combined({key: each.least for key, each in spreads.items()}, probes, failures)
        bounded = any(each.guarantee is Guarantee.BOUNDS for each in inexact)
        guarantee = Guarantee.BOUNDS if bounded else Guarantee.RANGE
        tolerance = sum(
            spread.tolerance
            for module in plan.modules
            if (spread := spreads[module.key]).tolerance > EXACT_TOLERANCE
        )
        return [
            Chance(min(low, high), high, up, guarantee, max(tolerance, EXACT_TOLERANCE))
            for low, high, up in zip(least[0], *most, strict=True)
        ]

    def _require_monotone(self, probe: Probe) -> None:
        """The extremes of the modules give those of the top only if failures never help."""
        plan = self._plan
        inner = {name for module in plan.modules for name in module.outputs}
        negating = (gate.name for gate in plan.tree.gates if gate.kind.is_negating)
        negated = set(plan.tree.beneath(negating))
        forced = any(not negated.isdisjoint(each.targets) for each in plan.forcing)
        if (probe.only_last and len(probe.tops) > 1) or forced or not negated.isdisjoint(inner):
            raise Unsupported("a module has only a range or bounds, which cannot be negated")

    def _combined(
        self,
        outcomes: Mapping[Hashable, Outcomes],
        probes: Sequence[Probe],
        failures: Sequence[Mapping[str, float]],
    ) -> tuple[list[float], list[float]]:
        plan = self._plan
        choices = {key: as_choice(each, sorted(each)) for key, each in outcomes.items()}
        known: dict[Hashable, Choice] = {}

        def event_choice(event: BasicEvent) -> Choice:
            external = event.name in self._curves
            key = event.name if external else (event.law, event.repair, event.susceptibility)
            if key not in known:
                columns = zip(*self._event_rows(event, probes, failures), strict=True)
                table: Outcomes = {(i,): list(column) for i, column in enumerate(columns)}
                known[key] = as_choice(table, [each for each in table if any(table[each])])
            return known[key]

        top = StaticTop(plan, [choices[m.key] for m in plan.modules], event_choice, len(probes))
        circuit = top.circuit(probes[0].tops, only_last=probes[0].only_last)
        context = self._context
        diagram = context.keep(
            ("circuit", circuit), lambda: context.service("bdd")(circuit, context)
        )
        down, up = diagram.weigh(top.chances, len(probes), context)
        return down, up

    def _event_rows(
        self, event: BasicEvent, probes: Sequence[Probe], failures: Sequence[Mapping[str, float]]
    ) -> list[Sequence[float]]:
        """For each probe, the chance that it is first down at each checkpoint, or at none."""
        if event.name not in self._curves:
            distinct = {probe.checkpoints for probe in probes}
            rows = {each: laws.first_failure(event, self._plan.tree, each) for each in distinct}
            return [rows[probe.checkpoints] for probe in probes]
        times = [tuple(checkpoint.time for checkpoint in probe.checkpoints) for probe in probes]
        if not self._plan.conditioned:
            return list(zip(*self._curves[event.name]([time for (time,) in times]), strict=True))
        firsts = (
            sum(t < given[event.name] for t in each)
            for each, given in zip(times, failures, strict=True)
        )
        return [[float(i == first) for i in range(len(times[0]) + 1)] for first in firsts]
