"""Carries out one plan: solves each distinct module once, and combines the outcomes."""

import contextlib
import functools
import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import NamedTuple

from relframe._context import Context
from relframe._errors import Unsupported
from relframe._results import EXACT_TOLERANCE, Guarantee
from relframe.ir import BasicEvent, FaultTree
from relframe.modular import _laws as laws
from relframe.modular._chance import Chance
from relframe.modular._clusters import size
from relframe.modular._engine import Checkpoint, Module, ModuleEngine, Outcomes, Schedule, Spread
from relframe.modular._plan import External, Plan
from relframe.modular._static_top import Choice, StaticTop, as_choice

_MOST_SCENARIOS = 500_000
_SCENARIOS_AT_ONCE = 4000
# Integrating over a module's one external event is proved, where following its curve is not. It
# takes hundreds of solves for each time, so it is for few times, and few states (as a logarithm).
_FEW_TIMES, _SMALL_MODULE, _FEW_SCENARIOS = 4, 10, 5000
# An integral that is less certain than this is given up for another plan.
_USEFUL = 1e-7
# Smaller answers are as certain as floating point allows.
_TINY = 1e-270
# A survival probability below this adds nothing to an area.
_LEAST_SURVIVAL = 1e-40
_DOWN, _UP = (0,), (1,)


class Probe(NamedTuple):
    """Asks whether any top is down at its checkpoint or, if `only_last`, just the last one."""

    checkpoints: tuple[Checkpoint, ...]
    tops: tuple[str, ...]
    only_last: bool = False


class Evaluation:
    def __init__(
        self,
        plan: Plan,
        engine: ModuleEngine | None,
        context: Context,
        chances_of: Callable[[FaultTree], Callable[[Sequence[float]], list[Chance]]],
        *,
        is_final: bool,
    ) -> None:
        """The answers are either final, or a curve for more work, which reads their complements."""
        self._plan = plan
        self._engine = engine
        self._context = context
        self._is_final = is_final
        self._estimated = False
        self._externals = {
            name: self._external(tree, chances_of(tree)) for name, tree in plan.stand_ins.items()
        }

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
        found = [answers[probe] for probe in probes]
        return [each._replace(estimated=True) for each in found] if self._estimated else found

    def _external(
        self, tree: FaultTree, chances_at: Callable[[Sequence[float]], list[Chance]]
    ) -> External:
        def curve(times: Sequence[float]) -> tuple[list[float], list[float]]:
            chances = chances_at(times)
            # Nothing bounds what the error of one integration does to the next.
            self._estimated |= any(each.estimated or each.error for each in chances)
            return [each.lower for each in chances], [each.complement for each in chances]

        return External(tree, curve)

    def _integrated(self, probe: Probe) -> Chance:
        from relframe.modular._conditioning import integrate

        def given(failures: Sequence[Mapping[str, float]]) -> Outcomes:
            chances = []
            for start in range(0, len(failures), _SCENARIOS_AT_ONCE):
                some = failures[start : start + _SCENARIOS_AT_ONCE]
                chances += self._batch([probe] * len(some), some)
                if any(chance.guarantee is not Guarantee.EXACT for chance in chances[start:]):
                    raise Unsupported("conditioning needs an exact answer from every module")
            return {_DOWN: [c.lower for c in chances], _UP: [c.complement for c in chances]}

        plan, horizon = self._plan, probe.checkpoints[-1].time
        floors: dict[tuple[int, ...], float] = {_DOWN: 0.0}
        floors[_UP] = 1.0 if self._is_final else _LEAST_SURVIVAL
        values, errors, is_proved = integrate(
            given,
            self._externals,
            [module.tree for module in plan.modules if module.externals],
            sorted({0.0, horizon, *(end for end in plan.tree.phase_ends if end < horizon)}),
            floors=floors.__getitem__,
            most=_MOST_SCENARIOS,
            context=self._context,
        )
        if any(errors[side] > _USEFUL * max(values[side], floors[side], _TINY) for side in floors):
            raise Unsupported("rounding spoils the integral over the shared failure times")
        self._estimated |= not is_proved
        down, error = values[_DOWN], errors[_DOWN if self._is_final else _UP]
        return Chance(down, down, values[_UP], error=error)

    def _batch(
        self, probes: Sequence[Probe], failures: Sequence[Mapping[str, float]]
    ) -> list[Chance]:
        plan = self._plan
        solved: dict[Hashable, tuple[Spread, float]] = {}
        for module in plan.modules:
            if module.key not in solved:
                self._context.check_time()
                solved[module.key] = self._solved(module, probes, failures)
        spreads = {key: spread for key, (spread, _) in solved.items()}
        # The top is a sum of products, with one factor from each module.
        share = sum(solved[module.key][1] for module in plan.modules)
        most = self._combined({key: each.most for key, each in spreads.items()}, probes, failures)
        inexact = [each for each in spreads.values() if each.guarantee is not Guarantee.EXACT]
        if not inexact:
            return [Chance(p, p, up, error=share * p) for p, up in zip(*most, strict=True)]
        if any(each.least is not each.most for each in inexact):
            self._require_monotone(probes[0])
        least = self._combined({key: each.least for key, each in spreads.items()}, probes, failures)
        bounded = any(each.guarantee is Guarantee.BOUNDS for each in inexact)
        tolerance = sum(
            spread.tolerance
            for module in plan.modules
            if (spread := spreads[module.key]).tolerance > EXACT_TOLERANCE
        )
        chances = []
        for low, most_up, high, up in zip(*least, *most, strict=True):
            guarantee = Guarantee.BOUNDS if bounded else Guarantee.RANGE
            ends = ((low, high), (up, most_up))
            if not (bounded or tolerance) and all(math.isclose(*e, rel_tol=1e-12) for e in ends):
                guarantee = Guarantee.EXACT
            known = max(tolerance, EXACT_TOLERANCE), share * high
            chances.append(Chance(min(low, high), high, up, guarantee, *known))
        return chances

    def _solved(
        self, module: Module, probes: Sequence[Probe], failures: Sequence[Mapping[str, float]]
    ) -> tuple[Spread, float]:
        """The module's outcomes, and the relative error that an integration leaves in them."""
        assert self._engine is not None
        leaders = [group[0] for group in module.externals]
        if self._plan.conditioned or not leaders:
            schedules = [
                Schedule(probe.checkpoints, tuple(times[name] for name in leaders))
                for probe, times in zip(probes, failures, strict=True)
            ]
            return self._engine.observe(module, schedules, []), 0.0
        is_small = size(module.tree, module.tree.elements) <= _SMALL_MODULE
        is_cheap = self._is_final and len(probes) <= _FEW_TIMES and is_small
        if is_cheap and sum(map(len, module.externals)) == 1:
            with contextlib.suppress(Unsupported):
                return self._integrated_alone(module, probes)
        self._estimated = True
        curves = [self._externals[name].curve for name in leaders]
        return self._engine.observe(module, [Schedule(p.checkpoints) for p in probes], curves), 0.0

    def _integrated_alone(self, module: Module, probes: Sequence[Probe]) -> tuple[Spread, float]:
        from relframe.modular._conditioning import integrate

        ((name,),) = module.externals
        outcomes: Outcomes = {}
        share = 0.0
        for position, probe in enumerate(probes):
            values, errors, is_proved = integrate(
                functools.partial(self._given, module, probe),
                {name: self._externals[name]},
                [module.tree],
                sorted({0.0, probe.checkpoints[-1].time}),
                floors=lambda _: 0.0,
                most=_FEW_SCENARIOS,
                context=self._context,
            )
            if not is_proved or any(errors[key] > _USEFUL * values[key] for key in values):
                raise Unsupported("the integral over the failure time is not proved")
            for outcome, value in values.items():
                outcomes.setdefault(outcome, [0.0] * len(probes))[position] = value
                share = max(share, errors[outcome] / value if value else 0.0)
        return Spread(outcomes, outcomes), share

    def _given(
        self, module: Module, probe: Probe, failures: Sequence[Mapping[str, float]]
    ) -> Outcomes:
        assert self._engine is not None
        schedules = [Schedule(probe.checkpoints, tuple(times.values())) for times in failures]
        spread = self._engine.observe(module, schedules, [])
        if spread.guarantee is not Guarantee.EXACT:
            raise Unsupported("conditioning needs an exact answer from the module")
        return spread.most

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
            external = event.name in self._externals
            key = event.name if external else (event.law, event.repair, event.susceptibility)
            if key not in known:
                columns = zip(*self._event_rows(event, probes, failures), strict=True)
                table: Outcomes = {(i,): list(column) for i, column in enumerate(columns)}
                known[key] = as_choice(table, [each for each in table if any(table[each])])
            return known[key]

        top = StaticTop(plan, [choices[m.key] for m in plan.modules], event_choice, len(probes))
        circuit = top.circuit(
            probes[0].tops, self._context.check_time, only_last=probes[0].only_last
        )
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
        if event.name not in self._externals:
            distinct = {probe.checkpoints for probe in probes}
            rows = {each: laws.first_failure(event, self._plan.tree, each) for each in distinct}
            return [rows[probe.checkpoints] for probe in probes]
        times = [tuple(checkpoint.time for checkpoint in probe.checkpoints) for probe in probes]
        if not self._plan.conditioned:
            return list(
                zip(*self._externals[event.name].curve([time for (time,) in times]), strict=True)
            )
        firsts = (
            sum(t < given[event.name] for t in each)
            for each, given in zip(times, failures, strict=True)
        )
        return [[float(i == first) for i in range(len(times[0]) + 1)] for first in firsts]
