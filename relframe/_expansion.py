"""Bounds a term of many deviates by a sum of products of terms that have few."""

import itertools
import math
from collections.abc import Callable, Collection, Mapping
from typing import TypeAlias

from relframe._terms import Call, Literal, Term
from relframe.ir._numbers import term_of

Products: TypeAlias = list[tuple[Term, ...]]
# Beyond these, a term is left whole.
_MOST_PRODUCTS, _MOST_STEPS = 256, 200


class Expansion:
    def __init__(
        self,
        parameters: Mapping[str, float],
        sources: Callable[[Term], Collection[int]],
        span: Callable[[Term, float], tuple[float, float]],
    ) -> None:
        """`span` gives the bounds of a term while no score is further from 0 than so much."""
        self._parameters = parameters
        self._sources = sources
        self._span = span
        self._steps = 0

    def products(self, term: Term) -> Products:
        """The absolute value of the term is at most the sum of those of the products."""
        self._steps += 1
        if len(self._sources(term)) < 2 or self._steps > _MOST_STEPS:
            return [(term,)]
        match term:
            case str():
                return self.products(term_of(self._parameters[term]))
            case Call("+", parts):
                sums = [each for part in parts for each in self.products(part)]
                return sums if len(sums) <= _MOST_PRODUCTS else [(term,)]
            case Call("*" | "exponential", parts):
                # 1 - exp(-rate time) is at most rate times time.
                factors = list(map(self.products, parts))
            case Call("/", (dividend, *divisors)):
                inverses = (Call("/", (Literal("1"), self._shrunk(each))) for each in divisors)
                factors = [self.products(dividend), [tuple(inverses)]]
            case _:
                return [(term,)]
        if math.prod(map(len, factors)) > _MOST_PRODUCTS:
            return [(term,)]
        return [sum(each, ()) for each in itertools.product(*factors)]

    def _shrunk(self, term: Term) -> Term:
        """Of a sum of many deviates with no negative part, the part that is usually largest."""
        parts = term.arguments if isinstance(term, Call) and term.name == "+" else ()
        is_wide = parts and len(self._sources(term)) > 2
        if is_wide and all(self._span(each, math.inf)[0] >= 0 for each in parts):
            return max(parts, key=lambda each: self._span(each, 0.0)[0])
        return term
