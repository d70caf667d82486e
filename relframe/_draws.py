"""Samples of a model's uncertain parameters, and of every number that follows from them."""

import copy
import functools
from collections.abc import Callable, Mapping
from fractions import Fraction
from types import SimpleNamespace
from typing import Any, Self, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from relframe._arithmetic import Arithmetic, Undecided, Value
from relframe._balls import Ball
from relframe._errors import Unsupported
from relframe._evaluation import FRACTION_BITS, Evaluator, Pass, rounded
from relframe._terms import (
    DEVIATES,
    Call,
    ExpressionError,
    Literal,
    Term,
    in_order,
    rewritten,
    subterms,
    text_of,
)
from relframe.ir._numbers import NEAR_ONE, Derived, complemented, derived, term_of
from relframe.ir._parameters import with_numbers
from relframe.ir._tree import FaultTree

Samples: TypeAlias = NDArray[np.float64]
Rows: TypeAlias = NDArray[np.intp]
Part = TypeVar("Part")


class Draws:
    """Each deviate is drawn once in each sample, so all its users move together.

    The deviates are numbered, and each is a rising function of its own standard normal score.
    """

    def __init__(self, tree: FaultTree, count: int, seed: int, batch: int) -> None:
        self._tree = tree  # It keeps alive the numbers that are known by their identity.
        self._parameters = dict(tree.parameters)
        self._sources: dict[str, frozenset[int]] = {}
        self._streams: list[list[int]] = []
        self._names = {id(each): name for name, each in tree.parameters.items()}
        self._terms: dict[Term, Term] = {}
        terms = {name: term_of(each) for name, each in tree.parameters.items()}
        for name in in_order(terms):
            numbered = functools.partial(self._numbered, name, len(self._streams))
            term = rewritten(terms[name], numbered)
            if sources := self._sources_of(term):
                self._sources[name] = sources
                self._parameters[name] = derived(Derived, tree.parameters[name], term, name)
        if not self._streams:
            raise Unsupported("the model has no uncertain parameter, such as lognormal(1e-4, 3)")
        self._begin(count, seed, batch, None)

    def _numbered(self, owner: str, first: int, call: Call) -> Call:
        """A deviate takes its number as a first argument."""
        if call.name not in DEVIATES:
            return call
        # A stream for each, so that a change to one leaves the samples of the others alone.
        self._streams.append([len(self._streams) - first, *owner.encode()])
        return Call(call.name, (Literal(str(len(self._streams) - 1)), *call.arguments))

    def _term(self, number: float) -> Term:
        if not isinstance(number, Derived):
            return term_of(number)
        if id(number) in self._names:
            return self._names[id(number)]
        if (term := term_of(number)) not in self._terms:
            # Only a tree that a program built can have deviates outside its parameters.
            numbered = functools.partial(self._numbered, number.expression, len(self._streams))
            self._terms[term] = rewritten(term, numbered)
        return self._terms[term]

    def _begin(
        self, count: int, seed: int, batch: int, scores: Mapping[int, Samples] | None
    ) -> None:
        self.count, self._seed = count, [seed, batch]
        self._scores = dict(scores or {})
        self._is_strict = scores is None
        self._known: dict[Term, Samples] = {}
        self._whole = self._pass(np.arange(count))

    def again(
        self, count: int, seed: int, batch: int, scores: Mapping[int, Samples] | None = None
    ) -> Self:
        """Other samples. With chosen `scores`, a number is NaN where it has no value."""
        other = copy.copy(self)
        other._begin(count, seed, batch, scores)
        return other

    def scores(self, deviate: int) -> Samples:
        """The normal score of a deviate in each sample."""
        if deviate not in self._scores:
            random = np.random.default_rng([*self._seed, *self._streams[deviate]])
            self._scores[deviate] = random.standard_normal(self.count)
        return self._scores[deviate]

    def formulas(self, part: object) -> tuple[Term, ...]:
        """Those of the derived numbers in any part of a tree, which may be equal only by chance."""
        found = []

        def note(number: Derived) -> float:
            found.append(self._term(number))
            return number

        with_numbers(part, note)
        return tuple(found)

    def sources(self, part: object) -> set[int]:
        """The deviates that a number, or any part of a tree, follows."""
        return {each for term in self.formulas(part) for each in self._sources_of(term)}

    def of(self, number: object) -> Samples | None:
        """The samples of a number of the model, or None if it is certain."""
        return self._follow(self._term(number)) if isinstance(number, Derived) else None

    def complement_of(self, number: object) -> Samples | None:
        """The samples of 1 less the number, with their own digits."""
        if (samples := self.of(number)) is None:
            return None
        if not (samples > NEAR_ONE).any():
            return 1 - samples
        assert isinstance(number, Derived)
        return self._follow(Call("-", (Literal("1"), self._term(number))))

    def sample(self, part: Part, index: int) -> Part:
        """The tree, or a part of it, as it is in one sample. It is not validated."""

        def drawn(number: Derived) -> float:
            if (samples := self.of(number)) is None:
                return number
            value = float(samples[index])
            if NEAR_ONE < value <= 1 and (rests := self.complement_of(number)) is not None:
                return complemented(value, rests[index])
            return value

        return with_numbers(part, drawn)

    def spans(self, boxes: Mapping[int, tuple[Any, Any]]) -> Callable[[float], tuple[Any, Any]]:
        """What gives certain bounds of a number, while each score stays between these two."""
        from relframe._ranges import Ranges

        ranges = Ranges(self._parameters, self._sources, self._sources_of, boxes)

        def span(number: float) -> tuple[Any, Any]:
            if self._sources_of(term := self._term(number)):
                return ranges.of(term)
            return float(number), float(number)

        return span

    def products(self, number: float, furthest: float) -> list[tuple[float, ...]]:
        """Products of simpler numbers, whose absolute values add up to at least that of this one.

        It holds for scores no further from 0 than `furthest`. The numbers are only for `spans`.
        """
        from relframe._expansion import Expansion
        from relframe._ranges import Ranges

        def span(term: Term, reach: float) -> tuple[float, float]:
            reach = min(reach, furthest)
            boxes = dict.fromkeys(self._sources_of(term), (-reach, reach))
            low, high = Ranges(self._parameters, self._sources, self._sources_of, boxes).of(term)
            return float(np.min(low)), float(np.max(high))

        def factor(term: Term) -> float:
            self._terms[term] = term
            return derived(Derived, span(term, 0.0)[1], term)

        products = Expansion(self._parameters, self._sources_of, span).products(self._term(number))
        return [tuple(map(factor, each)) for each in products]

    def _sources_of(self, term: Term) -> frozenset[int]:
        found: set[int] = set()
        for each in subterms(term):
            if isinstance(each, str):
                found.update(self._sources.get(each, ()))
            elif isinstance(each, Call) and each.name in DEVIATES:
                found.add(int(text_of(each.arguments[0])))
        return frozenset(found)

    def _follow(self, term: Term) -> Samples | None:
        if term not in self._known and self._sources_of(term):
            with np.errstate(all="ignore"):
                self._known[term] = self._samples(term)
        return self._known.get(term)

    def _pass(self, rows: Rows) -> Pass:
        numbers = Arithmetic(_Balls.around, FRACTION_BITS)
        return _Sampled(lambda deviate: self.scores(deviate)[rows], numbers, self._parameters, 0.0)

    def _samples(self, term: Term) -> Samples:
        """In bulk, for all samples that take the same branches and keep their digits."""
        samples, groups = np.empty(self.count), [np.arange(self.count)]
        for rows in groups:
            bulk = self._whole if len(rows) == self.count else self._pass(rows)
            try:
                samples[rows] = rounded(bulk.value(term))
            except _Diverged as fork:
                groups += [rows[fork.branches == each] for each in np.unique(fork.branches)]
            except (Undecided, ExpressionError, ArithmeticError):
                samples[rows] = [self._alone(term, row) for row in rows.tolist()]
        return samples

    def _alone(self, term: Term, row: int) -> float:
        begin = functools.partial(_Sampled, lambda deviate: self.scores(deviate)[row])
        try:
            return Evaluator(self._parameters, 0.0, begin).rounded(term)
        except ExpressionError as error:
            if not self._is_strict:
                return np.nan
            raise Unsupported(f"{text_of(term)!r} has no value in some samples: {error}") from error


class _Diverged(Undecided):
    """The samples of an array must part, since a calculation branches."""

    def __init__(self, branches: Samples) -> None:
        self.branches = branches


class _Balls(Ball):
    __slots__ = ()
    library = SimpleNamespace(
        **{name: getattr(np, name) for name in ("exp", "expm1", "log", "log1p", "sin", "cos")},
        atan=np.arctan,
        pow=np.power,
    )
    # Far below the error of any sampling.
    tolerance = 1e-12

    @staticmethod
    def choose(condition: Any, yes: Any, no: Any) -> Any:
        return np.where(condition, yes, no)

    @staticmethod
    def agreed(answer: Any, is_certain: Any = True) -> Any:
        branches = np.where(is_certain, answer, np.inf)
        if branches.min() != branches.max():
            raise _Diverged(branches)
        return Ball.agreed(branches.flat[0], branches.flat[0] != np.inf)


class _Sampled(Pass):
    """A pass in which each deviate has its drawn value, for one sample or for an array."""

    def __init__(
        self,
        scores: Callable[[int], Any],
        numbers: Arithmetic,
        parameters: Mapping[str, float],
        time: float,
    ) -> None:
        super().__init__(numbers, parameters, time)
        self._scores = scores

    def call(self, name: str, values: list[Value]) -> Value:
        if name not in DEVIATES:
            return super().call(name, values)
        from relframe._deviates import mirrored, quantile

        score, *given = self._scores(values[0]), *values[1:]
        super().call(name, given)
        drawn = quantile(name, score, *map(rounded, given))
        if np.ndim(score):
            return _Balls(0.0, drawn, 0.0)
        if not np.isfinite(drawn):
            raise OverflowError
        # An array that loses its digits is done again here, one sample at a time.
        if NEAR_ONE < drawn < 1 / NEAR_ONE and (others := mirrored(name, given)):
            return 1 - Fraction(float(quantile(name, -score, *map(rounded, others))))
        return Fraction(float(drawn))

    def example(self, value: Value) -> float:
        return (
            float(np.ravel(value.middle())[0])
            if isinstance(value, _Balls)
            else super().example(value)
        )
