"""Finds the lowest of the envelopes that a tree has."""

import contextlib
import functools
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from attrs import evolve

from relframe import CannotAnswer, ir
from relframe.plugin import Context
from relframe_bdd._ceilings import FURTHEST, Bound, Ceiling, ceiling, product
from relframe_bdd._cut_sets import family
from relframe_bdd._drawn_chances import Draws, Span, Variable, bound, numbers_of
from relframe_bdd._envelope import Envelope, Family
from relframe_bdd._logic import UNDERFLOW, Coin, Logic
from relframe_bdd._majorant import majorant

# For one chance, by its number of deviates. The largest grid takes about a tenth of a second.
_BOXES = (1, 2**8, 2**12, 2**16, 2**17)
# With more deviates than this a grid is coarse. The top gets none, and a variable is also expanded.
_FEW_DEVIATES = 2
# Each node costs about as much as ten of the decision diagram, in every sample.
_MOST_NODES = 200_000
# 1 - exp(-x) is x for so small a rate, at any time that a model has.
_TINY_RATE = 1e-200


def lowest(
    tree: ir.FaultTree, logic: Logic | None, draws: Draws, time: float, context: Context
) -> Envelope:
    """At worst it is the constant 1. `logic` is that of the tree, if it is static."""
    found = [Envelope(Family(0, root=1), [], context)]
    # Without cut sets, or a static tree above a dynamic one, the interval is only wider.
    with contextlib.suppress(CannotAnswer):
        horizons: Mapping[str, float] = {}
        if logic is None:
            static, horizons = majorant(tree, time)
            logic = Logic(static)
        times = [horizons.get(each.name, time) for each in logic.variables]
        found += _Candidates(tree, logic, draws, times, context)
    best = min((each for each in found if each.total <= 1), key=lambda each: each.total)
    if best.total < UNDERFLOW:
        return Envelope(Family(1, root=2), [Ceiling(math.log(UNDERFLOW), {})], context)
    return best


class _Candidates:
    def __init__(
        self, tree: ir.FaultTree, logic: Logic, draws: Draws, times: list[float], context: Context
    ) -> None:
        self._tree, self._logic, self._draws, self._context = tree, logic, draws, context
        self._variables = list(zip(logic.variables, times, strict=True))
        self._stresses = draws.sources(tree.phases)
        self._known: dict[object, list[Ceiling]] = {}

    def __iter__(self) -> Iterator[Envelope]:
        sources = [self._sources(variable) for variable, _ in self._variables]
        if len(every := set[int]().union(*sources)) <= _FEW_DEVIATES:
            yield Envelope(Family(1, root=2), [self._ceiling(self._top, every)], self._context)
        sets = family(self._logic, self._context)
        if sets is None or sets.size > _MOST_NODES:
            return
        has_many = any(len(each) > _FEW_DEVIATES for each in sources)
        for way in (self._whole, self._expanded)[: 1 + has_many]:
            sums = [self._shared(way, *each) for each in self._variables]
            ceilings = [each for parts in sums for each in parts]
            yield Envelope(Family.of(sets, list(map(len, sums))), ceilings, self._context)

    def _sources(self, variable: Variable) -> set[int]:
        return {*self._draws.sources(numbers_of(variable)), *self._stresses}

    def _ceiling(self, chance: Bound, deviates: set[int]) -> Ceiling:
        self._context.check_time()
        return ceiling(chance, deviates, self._draws, _BOXES[min(len(deviates), len(_BOXES) - 1)])

    def _shared(
        self, way: Callable[[Variable, float], list[Ceiling]], variable: Variable, time: float
    ) -> list[Ceiling]:
        numbers = numbers_of(variable)
        if (key := (way, numbers, self._draws.formulas(numbers), time)) not in self._known:
            self._known[key] = way(variable, time)
        return self._known[key]

    def _whole(self, variable: Variable, time: float) -> list[Ceiling]:
        chance = functools.partial(bound, variable, self._tree, time=time, above=True)
        return [self._ceiling(chance, self._sources(variable))]

    def _expanded(self, variable: Variable, time: float) -> list[Ceiling]:
        """A chance is at most a probability or a rate, times the slope with which it starts."""
        if len(self._sources(variable)) <= _FEW_DEVIATES or isinstance(variable, Coin):
            return self._shared(self._whole, variable, time)
        match variable.law:
            case ir.Probability(number):
                unit, slope = 1.0, self._whole(evolve(variable, law=ir.Probability(1.0)), time)
            case ir.Exponential(float(number)) if time < math.inf:
                unit = _TINY_RATE
                slope = self._whole(evolve(variable, law=ir.Exponential(unit)), time)
            case _:
                return self._shared(self._whole, variable, time)
        slope.append(Ceiling(-math.log(unit), {}))
        products = self._draws.products(number, FURTHEST)
        return [product([*slope, *map(self._factor, each)]) for each in products]

    def _factor(self, number: float) -> Ceiling:
        def size(span: Span) -> Any:
            return np.maximum(*map(abs, span(number)))

        return self._ceiling(size, self._draws.sources(number))

    def _top(self, span: Span) -> Any:
        """The sum over the diagram's paths rises with every chance of being true or false."""

        def chances(above: bool) -> list[Any]:
            return [
                bound(each, self._tree, span, time, above=above) for each, time in self._variables
            ]

        most = chances(above=True)
        least = chances(above=False) if self._logic.negates else most
        shape, *columns = np.broadcast_arrays(0.0, *most, *least)
        # The subtraction may lose what lies below the last digit of 1.
        pairs = [
            (down.ravel().tolist(), (1 + 2**-52 - low).ravel().tolist())
            for down, low in zip(columns, columns[len(most) :], strict=False)
        ]
        weighed = self._logic.diagram(self._context).weigh(pairs, shape.size, self._context)[0]
        return np.minimum(weighed, 1).reshape(shape.shape)
