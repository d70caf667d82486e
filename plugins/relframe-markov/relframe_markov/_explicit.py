"""The service `markov-chain`: the same numerics, for a chain that another plugin has built."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence

from relframe.plugin import Context
from relframe_markov import _kernel
from relframe_markov._engine import kernel_errors


class ExplicitChain:
    """A continuous-time Markov chain over the states 0 to `size` - 1, some of which are down."""

    def __init__(
        self,
        size: int,
        transitions: Iterable[tuple[int, int, float]],
        initial: Mapping[int, float],
        down: Collection[int],
    ) -> None:
        """`transitions` are (source, target, rate), and `initial` gives probabilities."""
        # The kernel keeps its state 0 for itself.
        rows: list[list[tuple[int, float]]] = [[] for _ in range(size + 1)]
        for source, target, rate in transitions:
            rows[source + 1].append((target + 1, rate))
        labels = [0] * (size + 1)
        for state in down:
            labels[state + 1] = 1
        start = [(state + 1, chance) for state, chance in initial.items() if chance]
        self._chain = _kernel.chain_from(rows, labels, start)

    def unreliability(self, times: Sequence[float], context: Context) -> list[float]:
        """The chance of having been down by each time, which may be infinite."""
        return self._chances(times, context, latched=True)

    def unavailability(self, times: Sequence[float], context: Context) -> list[float]:
        """The chance of being down at each time. At infinity it is the long-run share."""
        return self._chances(times, context, latched=False)

    def mean_time(self, context: Context) -> float:
        """The mean time until it is first down."""
        with kernel_errors(context):
            return self._solver(context, latched=True).mean_time(False)

    def _solver(self, context: Context, *, latched: bool) -> _kernel.Solver:
        solver = _kernel.Solver(self._chain, [[1.0]], [int(latched)])
        solver.allow(context.seconds_left())
        return solver

    def _chances(self, times: Sequence[float], context: Context, *, latched: bool) -> list[float]:
        solver = self._solver(context, latched=latched)
        finite = [time for time in times if time < math.inf]
        with kernel_errors(context):
            curve = solver.curve(solver.start(), 0, finite) if finite else []
            rows = dict(zip(finite, curve, strict=True))
            if math.inf in times:
                rows[math.inf] = solver.totals(solver.advance(solver.start(), 0, math.inf))
        labels = solver.labels()
        return [
            min(1.0, sum(mass for label, mass in zip(labels, rows[time], strict=True) if label))
            for time in times
        ]
