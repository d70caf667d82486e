"""The module engine: explores as much of a chain as the question needs and the budget allows."""

import contextlib
import math
from collections.abc import Iterator, Sequence

from relframe import Guarantee, OutOfBudget, Unsupported
from relframe.modular import Curve, Module, ModuleEngine, Schedule, Spread
from relframe.plugin import Context
from relframe_markov import _kernel
from relframe_markov._observation import Observer
from relframe_markov._structure import Structure, require_encodable

_FIRST_STATES = 30_000
_QUICK_STATES = 3_000
_ALL_STATES = 2**31 - 2**20
_QUICK_EVENTS = 16
_WORTH_SYMMETRY = 8
# Vectors double as they grow, and solving needs the matrix again.
_SHARE_OF_MEMORY = 0.35
_SHARE_OF_TIME = 0.6
_AS_GOOD_AS_EXACT = 1e-13


class _Generated:
    """A module's chain, as far as it has been explored."""

    def __init__(self, module: Module, horizon: float) -> None:
        self.module = module
        self.structure = structure = Structure(module)
        found = []
        if sum(getattr(e.law, "stages", 1) for e in module.tree.events) > _WORTH_SYMMETRY:
            from relframe_markov._symmetry import symmetries

            found = symmetries(structure)
        hazards = [
            min(max(rates) * horizon, 1e30) if any(rates) else 1 for rates in structure.rates
        ]
        absorbing = module.first_passage and len(set(module.tree.phase_tops)) == 1
        self.explorer = _kernel.Explorer(
            structure.nodes, structure.outputs, structure.repairable, found, hazards, absorbing
        )
        self.complete = self.exhausted = False
        self._observer: Observer | None = None

    def grow(self, states: int, context: Context, seconds: float) -> None:
        room = int(context.options.memory * 2**20 * _SHARE_OF_MEMORY)
        self._observer = None
        self.complete = self.explorer.explore(states, room, seconds)
        self.exhausted = not self.complete and self.size <= states

    @property
    def size(self) -> int:
        return self.explorer.chain.size()

    def observer(self, context: Context) -> Observer:
        if self._observer is None:
            self._observer = Observer(self.module, self.structure, self.explorer.chain)
        self._observer.solver.allow(context.seconds_left())
        return self._observer


class MarkovEngine(ModuleEngine):
    takes_externals = True

    def __init__(self, context: Context) -> None:
        self._context = context

    def require(self, module: Module) -> None:
        require_encodable(module)

    def observe(
        self, module: Module, schedules: Sequence[Schedule], curves: Sequence[Curve]
    ) -> Spread:
        context = self._context
        horizon = max(schedule.checkpoints[-1].time for schedule in schedules)
        reserved = (1 - _SHARE_OF_TIME) * context.seconds_left()
        is_simple = len(module.outputs) == len(schedules[0].checkpoints) == 1 and not curves
        with kernel_errors(context):
            chain = self._generated(module, horizon)
            while True:
                if chain.complete or chain.exhausted or (is_simple and chain.size > _FIRST_STATES):
                    spread = chain.observer(context).observe(schedules, curves, context)
                    if chain.complete or chain.exhausted or _is_tight(spread):
                        break
                states = max(_FIRST_STATES, 4 * chain.size)
                chain.grow(states, context, context.seconds_left() - reserved)
        if spread.guarantee is Guarantee.BOUNDS and is_simple and _is_tight(spread):
            return Spread(spread.most, spread.most)
        return spread

    def mean_time(self, module: Module, *, quickly: bool) -> tuple[float, float, float] | None:
        if quickly and len(module.tree.events) > _QUICK_EVENTS:
            return None
        with kernel_errors(self._context):
            chain = self._explored(module, _QUICK_STATES if quickly else _ALL_STATES)
            if quickly and not chain.complete:
                return None
            solver = self._solver_of_whole(chain)
            least = solver.mean_time(False)
            return least, solver.mean_time(True) if solver.has_choices() else least, 1e-9

    def extent(self, module: Module) -> tuple[int, float]:
        with kernel_errors(self._context):
            chain = self._explored(module, _ALL_STATES)
            return chain.size, self._solver_of_whole(chain).sum_of_mean_times()

    def _explored(self, module: Module, states: int) -> _Generated:
        chain = self._generated(module, math.inf)
        if not chain.complete:
            chain.grow(states, self._context, _SHARE_OF_TIME * self._context.seconds_left())
        return chain

    def _solver_of_whole(self, chain: _Generated) -> _kernel.Solver:
        if not chain.complete:
            message = f"the chain has over {chain.size:,} states (raise --timeout or --memory)"
            raise OutOfBudget(message)
        return chain.observer(self._context).solver

    def _generated(self, module: Module, horizon: float) -> _Generated:
        return self._context.keep(("markov", module.key), lambda: _Generated(module, horizon))


def _is_tight(spread: Spread) -> bool:
    """Whether the states that are left unexplored cannot change any digit that counts."""
    return spread.least.keys() == spread.most.keys() and all(
        math.isclose(low, high, rel_tol=_AS_GOOD_AS_EXACT)
        for outcome, column in spread.least.items()
        for low, high in zip(column, spread.most[outcome], strict=True)
    )


@contextlib.contextmanager
def kernel_errors(context: Context) -> Iterator[None]:
    try:
        yield
    except _kernel.TimeUp:
        raise context.out_of_time() from None
    except MemoryError:
        raise context.out_of_memory() from None
    except _kernel.Unsolvable as error:
        raise Unsupported(str(error)) from None
