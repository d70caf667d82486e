"""Answers a question by trying ways to cut the tree, the cheapest first."""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING

from attrs import evolve

from relframe._context import Context
from relframe._errors import CannotAnswer, OutOfBudget, Unsupported
from relframe._questions import Question
from relframe._results import EXACT_TOLERANCE, Guarantee, Result
from relframe.ir import BasicEvent, FaultTree
from relframe.modular._attribution import attributed
from relframe.modular._chance import Chance, as_result
from relframe.modular._engine import Checkpoint, Module, ModuleEngine
from relframe.modular._evaluation import Evaluation, Probe
from relframe.modular._long_run import with_mean_times
from relframe.modular._narration import narrate, summary
from relframe.modular._plan import MARKOVIAN, Plan, require_markovian, whole_module
from relframe.modular._planner import plans, surely_fails
from relframe.modular._rewrites import NEVER, prepared, repairable
from relframe.modular._timeline import checkpoint_at

if TYPE_CHECKING:
    from relframe.modular._mean_time import Area

_FEW_EVENTS = 4
_AT_ONE_TIME = ("unavailability", "steady_unavailability")


class ModularSolver:
    """Solves one question about a tree. Without an engine, it solves only what is static."""

    measures = frozenset(("unreliability", "mttf", "phase_failure", *_AT_ONE_TIME))

    def __init__(
        self, tree: FaultTree, question: Question, engine: ModuleEngine | None, context: Context
    ) -> None:
        """Raises `Unsupported` if no plan suits the engine."""
        self._question = question
        self._engine = engine
        self._context = context
        # Backends make their offers and solve one after another, all on the same tree.
        self._tree = context.keep(("prepared", id(tree)), lambda: (tree, prepared(tree)))[1]
        is_average = question.measure == "steady_unavailability"
        if is_average or (question.measure == "unavailability" and question.times == (math.inf,)):
            self._tree = with_mean_times(self._tree, is_average=is_average)
        self._ever = question.measure not in _AT_ONE_TIME
        self._later = self._suitable()
        self._plan = next(self._later)
        self._found = [self._plan]

    @property
    def modules(self) -> int:
        """How many modules the first plan gives to the engine."""
        return len(self._plan.modules)

    def explain(self) -> list[str]:
        """The first plan, in the user's own names."""
        return narrate(self._plan)

    def solve(self) -> list[Result]:
        if self._question.measure == "mttf":
            return [self._mean_time()]
        asked = self._asked()
        plan, chances = self._best([when for _, _, when in asked], is_final=True)
        return [
            attributed(
                as_result(self._question.measure, time, subject, chance, summary(plan)), plan
            )
            for (time, subject, _), chance in zip(asked, chances, strict=True)
        ]

    def _suitable(self) -> Iterator[Plan]:
        """The plans that the engine accepts. Raises the first refusal if there is none."""
        refusals = []
        offered = False
        for plan in plans(self._tree, self._engine, ever=self._ever, context=self._context):
            try:
                self._require(plan)
            except Unsupported as refusal:
                refusals.append(refusal)
            else:
                offered = True
                yield plan
        if not offered:
            raise refusals[0]

    def _require(self, plan: Plan) -> None:
        for module in {module.key: module for module in plan.modules}.values():
            if self._engine is None:
                names = [gate.name for gate in module.tree.gates if not gate.kind.is_static]
                names += [event.name for event in module.tree.events if event.repair]
                name = next((n for n in names if n in self._tree.elements), module.outputs[0])
                message = f"{name!r} depends on the order of failures and repairs"
                raise Unsupported(message, module.tree.elements[name].where)
            require_markovian(module)
            self._engine.require(module)
        for subtree in plan.stand_ins.values():
            self._curve(subtree)

    def _plans(self) -> Iterator[Plan]:
        """A subtree is solved again and again, so the plans are kept as they are found."""
        yield from list(self._found)
        for plan in self._later:
            self._found.append(plan)
            yield plan

    def _asked(self) -> list[tuple[float | None, str | None, Checkpoint]]:
        tree, question = self._tree, self._question
        if question.measure == "phase_failure":
            ends = enumerate(zip(tree.phases, tree.phase_ends, strict=True))
            return [(None, phase.name, Checkpoint(end, index)) for index, (phase, end) in ends]
        if question.measure == "steady_unavailability":
            return [(None, None, Checkpoint(math.inf, 0))]
        return [(time, None, checkpoint_at(tree, time)) for time in question.times]

    def _probe(self, tree: FaultTree, when: Checkpoint) -> Probe:
        only_last = self._question.measure == "phase_failure"
        current = tree.phase_tops[when.phase]
        # Nothing recovers, so a top need only be looked at the last time that it is required.
        last = {top: index for index, top in enumerate(tree.phase_tops[: when.phase]) if top}
        if not only_last:
            last.pop(current or "", None)
        earlier = sorted((index, top) for top, index in last.items()) if self._ever else []
        looks = [(Checkpoint(tree.phase_ends[index], index), top) for index, top in earlier]
        if current is not None:
            looks.append((when, current))
        elif only_last:
            looks = []
        return Probe(tuple(at for at, _ in looks), tuple(top for _, top in looks), only_last)

    def _chances(
        self, plan: Plan, moments: Sequence[Checkpoint], *, is_final: bool = False
    ) -> list[Chance]:
        evaluation = Evaluation(plan, self._engine, self._context, self._curve, is_final=is_final)
        return evaluation.chances([self._probe(plan.tree, when) for when in moments])

    def _best(
        self, moments: Sequence[Checkpoint], *, is_final: bool = False
    ) -> tuple[Plan, list[Chance]]:
        """The answer of the first plan that gives more than bounds, or else the tightest bounds."""
        bounded: list[tuple[Plan, list[Chance]]] = []
        setbacks: list[CannotAnswer] = []
        for plan in self._plans():
            try:
                chances = self._chances(plan, moments, is_final=is_final)
            except (Unsupported, OutOfBudget) as setback:
                setbacks.append(setback)
                continue
            if all(chance.guarantee is not Guarantee.BOUNDS for chance in chances):
                return plan, chances
            bounded.append((plan, chances))
            if _width(chances) < 0.01:
                break
        if bounded:
            return min(bounded, key=lambda answer: _width(answer[1]))
        raise _most_telling(setbacks)

    def _curve(self, subtree: FaultTree) -> Callable[[Sequence[float]], list[Chance]]:
        solver = ModularSolver(subtree, Question("unreliability"), self._engine, self._context)
        return lambda times: _exact(solver._best([checkpoint_at(subtree, t) for t in times])[1])

    def _mean_time(self) -> Result:
        if result := self._mean_time_whole(quickly=True):
            return result
        setbacks: list[CannotAnswer] = []
        for plan in self._plans():
            if _gains_nothing(plan):
                break
            try:
                result = _area_result(self._area(plan), f"{summary(plan)}, integrated over time")
                return attributed(result, plan, integrated=True)
            except (Unsupported, OutOfBudget) as setback:
                setbacks.append(setback)
        try:
            if result := self._mean_time_whole(quickly=False):
                return result
        except (Unsupported, OutOfBudget) as setback:
            setbacks.append(setback)
        raise _most_telling(setbacks)

    def _mean_time_whole(self, *, quickly: bool) -> Result | None:
        if self._engine is None:
            return None
        module = whole_module(self._tree)
        try:
            require_markovian(module)
            self._engine.require(module)
            found = self._engine.mean_time(module, quickly=quickly)
        except Unsupported:
            if quickly:
                return None
            raise
        if found is None:
            return None
        chance = Chance(found[0], found[1], 0.0, Guarantee.RANGE, found[2])
        return as_result("mttf", None, None, chance, "one chain for the whole tree")

    def _area(self, plan: Plan) -> "Area":
        from relframe.modular._mean_time import Area, Tail, area_under, tail_without_repair

        survival = functools.partial(self._survival, plan)
        if not surely_fails(self._tree):
            if plan.stand_ins:
                raise Unsupported("it cannot tell whether the top event is certain to occur")
            (in_the_end,) = self._chances(plan, [Checkpoint(math.inf, 0)])
            if in_the_end.complement > 0:
                return Area(Chance(math.inf, math.inf, 0.0))
            _exact([in_the_end])
        repaired = [module for module in plan.modules if repairable(module.tree)]
        if not repaired:
            return area_under(survival, [self._tree], [], tail_without_repair(self._tree))
        assert self._engine is not None
        distinct = {module.key: module for module in repaired}
        extents = {key: self._engine.extent(module) for key, module in distinct.items()}
        # The top is an OR of those modules and the rest. One of them is certain to fail.
        longest = min(mean for _, mean in extents.values())
        tail = (
            Tail(math.log(longest or 1)) if longest < math.inf else tail_without_repair(self._tree)
        )
        chains = [(module.tree, extents[module.key][0]) for module in repaired]
        return area_under(survival, [_without(self._tree, repaired)], chains, tail)

    def _survival(self, plan: Plan, times: Sequence[float]) -> list[Chance]:
        return _exact(self._chances(plan, [Checkpoint(time, 0) for time in times]))


def _without(tree: FaultTree, modules: Sequence[Module]) -> FaultTree:
    """The tree in which the events of these independent modules never fail."""
    apart = {event.name for module in modules for event in module.tree.events}
    events = [BasicEvent(e.name, NEVER) if e.name in apart else e for e in tree.events]
    return evolve(tree, events=events, inspections=())


def _area_result(area: "Area", method: str) -> Result:
    result = as_result("mttf", None, None, area.chance, method)
    if area.enclosure is None:
        return result
    lower, upper = area.enclosure
    lower, upper = lower * (1 - EXACT_TOLERANCE), upper * (1 + EXACT_TOLERANCE)
    return evolve(result, lower=lower, upper=upper, value=min(max(area.chance.upper, lower), upper))


def _gains_nothing(plan: Plan) -> bool:
    """Whether the whole tree's chain is hardly larger than that of the plan's only module.

    Its mean time is then one linear solve, where integration needs the whole curve.
    """
    if len(plan.modules) != 1 or plan.stand_ins:
        return False
    (module,) = plan.modules
    events = plan.tree.events
    is_small = len(events) <= _FEW_EVENTS and all(isinstance(e.law, MARKOVIAN) for e in events)
    return module.outputs == plan.tree.tops or (module.first_passage and is_small)


def _exact(chances: list[Chance]) -> list[Chance]:
    for chance in chances:
        if chance.guarantee is Guarantee.BOUNDS:
            raise OutOfBudget("a module is too large to be solved exactly")
        if chance.guarantee is Guarantee.RANGE:
            raise Unsupported("the order of dependent failures matters within a module")
    return chances


def _width(chances: Sequence[Chance]) -> float:
    return max((1 - each.lower / each.upper for each in chances if each.upper), default=0.0)


def _most_telling(setbacks: Sequence[CannotAnswer]) -> CannotAnswer:
    """A larger budget would help more than knowing why a shortcut did not apply."""
    return next((each for each in setbacks if isinstance(each, OutOfBudget)), setbacks[-1])
