"""Samples of a model's uncertain parameters, and of every number that follows from them."""

import functools
import statistics
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from relframe._errors import Unsupported
from relframe._expressions import Term, in_order, names_in, parse, value_of
from relframe._functions import DEVIATES, FUNCTIONS
from relframe.ir import Derived, FaultTree
from relframe.ir._parameters import with_numbers

Samples: TypeAlias = NDArray[np.float64]
Part = TypeVar("Part")
_IN_BULK: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
}


def log_deviation(error_factor: Any, level: Any) -> Any:
    """Sigma of a log-normal law whose quantile at `level` is `error_factor` times its median."""
    return np.log(error_factor) / np.vectorize(statistics.NormalDist().inv_cdf)(level)


class Draws:
    """Each uncertain parameter is drawn once in each sample, so all its users move together."""

    def __init__(self, tree: FaultTree, count: int, seed: int, batch: int) -> None:
        self.count = count
        self._points = tree.parameters
        self._drawn: dict[str, Samples] = {}
        self._known: dict[str, Samples | None] = {}
        texts = {
            n: each.expression for n, each in self._points.items() if isinstance(each, Derived)
        }
        for name in in_order(texts):
            # A stream for each, so that a change to one leaves the samples of the others alone.
            self._random = np.random.default_rng([seed, batch, *name.encode()])
            if (samples := self._follow(texts[name])) is not None:
                self._drawn[name] = samples
        if not self._drawn:
            raise Unsupported("the model has no uncertain parameter, such as lognormal(1e-4, 3)")

    def of(self, number: object) -> Samples | None:
        """The samples of a number of the model, or None if it is certain."""
        if not isinstance(number, Derived):
            return None
        if number.expression not in self._known:
            self._known[number.expression] = self._follow(number.expression)
        return self._known[number.expression]

    def sample(self, part: Part, index: int) -> Part:
        """The tree, or a part of it, as it is in one sample. It is not validated."""

        def drawn(number: Derived) -> float:
            samples = self.of(number)
            return number if samples is None else float(samples[index])

        return with_numbers(part, drawn)

    def _follow(self, text: str) -> Samples | None:
        term = parse(text)
        if self._drawn.keys().isdisjoint(names_in(text)) and not _has_deviate(term):
            return None
        try:
            with np.errstate(all="ignore"):
                samples = self._samples(term, np.arange(self.count))
            if not np.isfinite(samples).all():
                raise ValueError("it is not finite")
        except (ValueError, ArithmeticError) as error:
            raise Unsupported(f"{text!r} has no value in some samples: {error}") from error
        return samples

    def _samples(self, term: Term, rows: NDArray[np.intp]) -> Samples:
        if isinstance(term, str) and term in self._drawn:
            return self._drawn[term][rows]
        if not isinstance(term, tuple):
            return np.full(len(rows), value_of(term, self._points))
        name, terms = term
        if name == "switch":
            result, waiting = np.empty(len(rows)), np.arange(len(rows))
            for condition, case in zip(terms[:-1:2], terms[1::2], strict=True):
                holds = self._samples(condition, rows[waiting]) != 0
                result[waiting[holds]] = self._samples(case, rows[waiting[holds]])
                waiting = waiting[~holds]
            result[waiting] = self._samples(terms[-1], rows[waiting])
            return result
        arguments = [self._samples(each, rows) for each in terms]
        if name == "neg":
            return -arguments[0]
        if name in _IN_BULK:
            return functools.reduce(_IN_BULK[name], arguments)
        if name in DEVIATES and all((each == each[:1]).all() for each in arguments) and len(rows):
            # The usual case, which needs its arguments checked only once.
            return self._deviate(name, len(rows), *(each[:1] for each in arguments))
        columns = (each.tolist() for each in arguments)
        values = np.fromiter(map(FUNCTIONS[name].call, *columns), float, len(rows))
        return (
            self._deviate(name, len(rows), *arguments) if name in DEVIATES and len(rows) else values
        )

    def _deviate(self, name: str, count: int, *given: Samples) -> Samples:
        random = self._random
        DEVIATES[name].call(*(float(each[0]) for each in given))
        if name == "lognormal":
            sigma = log_deviation(given[1], given[2] if len(given) > 2 else 0.95)
            return random.lognormal(np.log(given[0]) - sigma**2 / 2, sigma, count)
        if name == "histogram":
            ends = np.array([np.broadcast_to(each, count) for each in (given[0], *given[1::2])])
            totals = np.cumsum([np.broadcast_to(each, count) for each in given[2::2]], axis=0)
            chosen = (totals[:-1] <= random.random(count) * totals[-1]).sum(axis=0)
            return random.uniform(ends[chosen, range(count)], ends[chosen + 1, range(count)])
        draw = random.lognormal if name == "exp_normal" else getattr(random, name)
        return np.asarray(draw(given[0], given[1], count))


def _has_deviate(term: Term) -> bool:
    return isinstance(term, tuple) and (term[0] in DEVIATES or any(map(_has_deviate, term[1])))
