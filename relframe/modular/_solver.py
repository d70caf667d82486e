"""Answers a question by trying ways to cut the tree, the cheapest first."""

import math
from collections.abc import Iterator, Sequence

from relframe._context import Context
from relframe._errors import CannotAnswer, OutOfBudget, Unsupported
from relframe._questions import Question
from relframe._results import EXACT_TOLERANCE, Guarantee, Result
from relframe.ir import FaultTree, all_values
from relframe.modular._attribution import attributed
from relframe.modular._engine import Checkpoint, Curve, ModuleEngine
from relframe.modular._evaluation import Chance, Evaluation, Probe
from relframe.modular._laws import time_scales
from relframe.modular._narration import narrate, summary
from relframe.modular._plan import MARKOVIAN, Plan, require_markovian, whole_module
from relframe.modular._planner import plans, surely_fails
from relframe.modular._quadrature import area_under
from relframe.modular._rewrites import prepared
from relframe.modular._timeline import checkpoint_at

# Below this, floats run out of digits.
_FEW_EVENTS = 4
_UNDERFLOW = 1e-290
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
        self._ever = question.measure not in _AT_ONE_TIME
        self._later = self._suitable()
        self._plan = next(self._later)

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
        plan, chances = self._best([when for _, _, when in asked])
        return [
            attributed(_result(self._question.measure, time, subject, chance, summary(plan)), plan)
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
        yield self._plan
        yield from self._later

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

    def _chances(self, plan: Plan, moments: Sequence[Checkpoint]) -> list[Chance]:
        evaluation = Evaluation(plan, self._engine, self._context, self._curve)
        return evaluation.chances([self._probe(plan.tree, when) for when in moments])

    def _best(self, moments: Sequence[Checkpoint]) -> tuple[Plan, list[Chance]]:
        """The answer of the first plan that gives more than bounds, or else the tightest bounds."""
        bounded: list[tuple[Plan, list[Chance]]] = []
        setbacks: list[CannotAnswer] = []
        for plan in self._plans():
            try:
                chances = self._chances(plan, moments)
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

    def _curve(self, subtree: FaultTree) -> Curve:
        solver = ModularSolver(subtree, Question("unreliability"), self._engine, self._context)

        def curve(times: Sequence[float]) -> tuple[list[float], list[float]]:
            chances = _exact(solver._best([checkpoint_at(subtree, time) for time in times])[1])
            return [each.lower for each in chances], [each.complement for each in chances]

        return curve

    def _mean_time(self) -> Result:
        if result := self._mean_time_whole(quickly=True):
            return result
        setbacks: list[CannotAnswer] = []
        for plan in self._plans():
            if _gains_nothing(plan):
                break
            try:
                value = self._area(plan)
                result = Result.exact(
                    "mttf", value, method=f"{summary(plan)}, integrated over time"
                )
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
        return _result("mttf", None, None, chance, "one chain for the whole tree")

    def _area(self, plan: Plan) -> float:
        if not surely_fails(self._tree):
            if plan.stand_ins:
                raise Unsupported("it cannot tell whether the top event is certain to occur")
            (in_the_end,) = self._chances(plan, [Checkpoint(math.inf, 0)])
            if in_the_end.complement > 0:
                return math.inf
        scales = [scale for event in self._tree.events for scale in time_scales(event.law)]
        if not scales:
            _exact(self._chances(plan, [Checkpoint(0.0, 0)]))
            return 0.0

        def survival(times: Sequence[float]) -> list[float]:
            chances = _exact(self._chances(plan, [Checkpoint(time, 0) for time in times]))
            return [chance.complement for chance in chances]

        slowest = min(d for e in self._tree.events for d in (*all_values(e.dormancy), 1) if d)
        longest = sum(scales) / slowest
        for module in plan.modules:
            if module.first_passage and self._engine:
                mean = self._engine.mean_time(module, quickly=False)
                longest += mean[1] if mean and mean[1] < math.inf else 0
        return area_under(survival, 1 / sum(1 / scale for scale in scales), longest)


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
        if not math.isclose(chance.lower, chance.upper, rel_tol=1e-12):
            raise Unsupported("the order of dependent failures matters within a module")
    return chances


def _width(chances: Sequence[Chance]) -> float:
    return max((1 - each.lower / each.upper for each in chances if each.upper), default=0.0)


def _most_telling(setbacks: Sequence[CannotAnswer]) -> CannotAnswer:
    """A larger budget would help more than knowing why a shortcut did not apply."""
    return next((each for each in setbacks if isinstance(each, OutOfBudget)), setbacks[-1])


def _result(
    measure: str, time: float | None, subject: str | None, chance: Chance, method: str
) -> Result:
    lower, upper, guarantee = chance.lower, chance.upper, chance.guarantee
    if 0 < upper < _UNDERFLOW:
        lower, upper, guarantee = 0.0, _UNDERFLOW, Guarantee.BOUNDS
    elif chance.tolerance <= EXACT_TOLERANCE and math.isclose(lower, upper, rel_tol=1e-11):
        lower, guarantee = upper, Guarantee.EXACT
    elif guarantee is Guarantee.BOUNDS:
        # Certain bounds must allow for rounding too.
        lower, upper = lower * (1 - chance.tolerance), upper * (1 + chance.tolerance)
    if measure != "mttf":
        lower, upper = min(lower, 1.0), min(upper, 1.0)
    return Result(
        measure=measure,
        time=time,
        subject=subject,
        guarantee=guarantee,
        value=upper if guarantee is Guarantee.EXACT else None,
        lower=lower,
        upper=upper,
        tolerance=chance.tolerance,
        method=method,
    )
