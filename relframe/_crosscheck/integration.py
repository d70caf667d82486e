"""The mean under one log-normal parameter, by integrating point answers. No sampling takes part."""

import math
from collections.abc import Callable
from statistics import NormalDist

from attrs import evolve

from relframe import ir
from relframe._errors import Unsupported
from relframe._expressions import Scope
from relframe._terms import Call
from relframe.ir._numbers import term_of
from relframe.ir._parameters import with_numbers

# The trapezoidal rule converges geometrically here. Products of many rates peak at high scores.
_STEP, _LOWEST, _HIGHEST = 0.125, -9, 16
TOLERANCE = 1e-4


def integrated_mean(tree: ir.FaultTree, solve: Callable[[ir.FaultTree], float]) -> float:
    """Raises `Unsupported` unless the tree's only parameter is `exp_normal(mu, sigma)`."""
    match [(name, term_of(value)) for name, value in tree.parameters.items()]:
        case [(name, Call("exp_normal", arguments))]:
            mu, sigma = map(Scope({}).number, arguments)
        case _:
            raise Unsupported("the model does not have just one log-normal parameter")

    def weighted(score: float) -> float:
        scope = Scope({name: math.exp(mu + sigma * score)})
        point = with_numbers(tree, lambda number: float(scope.number(term_of(number))))
        return NormalDist().pdf(score) * solve(evolve(point, parameters={}))

    steps = range(int(_LOWEST / _STEP), int(_HIGHEST / _STEP))
    return _STEP * math.fsum(weighted(step * _STEP) for step in steps)
