"""The laws of time in mpmath, from their definitions, and short ways to build trees."""

import mpmath
from mpmath import mpf

import relframe
from relframe import ir

DIGITS = 40


def number(value):
    """The decimal that was written."""
    return mpf(repr(value))


def failed(law, age):
    """The distribution function."""
    match law:
        case ir.Mixture():
            return sum(number(weight) * failed(each, age) for weight, each in law.components)
        case ir.Fixed():
            return mpf(age >= number(law.time))
        case _ if age <= 0:
            return mpf(0)
        case ir.Exponential():
            return -mpmath.expm1(-number(law.rate) * age)
        case ir.Erlang():
            return mpmath.gammainc(law.stages, 0, number(law.rate) * age, regularized=True)
        case ir.Weibull():
            return -mpmath.expm1(-min((age / number(law.scale)) ** number(law.shape), 10_000))
        case ir.LogNormal():
            return mpmath.ncdf(mpmath.log(age), number(law.mu), number(law.sigma))
        case ir.Normal():
            lost, below = (
                mpmath.ncdf(x, number(law.mean), number(law.deviation)) for x in (0, age)
            )
            return (below - lost) / (1 - lost)
        case ir.Uniform():
            return min(max((age - number(law.low)) / (number(law.high) - number(law.low)), 0), 1)


def landmarks(law):
    """Ages between which the law is tame."""
    scores = (-12, -8, -5, -3, -1, 0, 1, 3, 5, 8, 12)
    match law:
        case ir.Mixture():
            return [age for _, each in law.components for age in landmarks(each)]
        case ir.Fixed():
            return [number(law.time)]
        case ir.Uniform():
            return [number(law.low), number(law.high)]
        case ir.Exponential() | ir.Erlang():
            stages = getattr(law, "stages", 1)
            return [(stages + z * mpmath.sqrt(stages)) / law.rate for z in (*scores, 25, 50)]
        case ir.Weibull():
            return [
                law.scale * mpmath.exp(mpf(z) / law.shape) for z in (-40, -20, *scores[:8], 2, 4)
            ]
        case ir.LogNormal():
            return [mpmath.exp(law.mu + z * mpf(law.sigma)) for z in scores]
        case ir.Normal():
            return [law.mean + z * mpf(law.deviation) for z in scores]


def integral(function, end, *laws):
    """From 0 to the end, split at the laws' landmarks."""
    inside = (age for law in laws for age in landmarks(law) if 0 < age < end)
    return mpmath.quad(function, sorted({mpf(0), mpf(end), *inside}))


def tree_of(*gates, dependencies=(), phases=(), **events):
    """The first gate, or else the first event, is the top. An event is a law, or (law, options)."""
    pairs = {name: each if isinstance(each, tuple) else (each, {}) for name, each in events.items()}
    return ir.FaultTree(
        top=gates[0].name if gates else next(iter(events)),
        gates=gates,
        events=[ir.BasicEvent(name, law, **options) for name, (law, options) in pairs.items()],
        dependencies=dependencies,
        phases=phases,
    )


def results(tree, measure=None, time=None, backend="markov", **options):
    options = relframe.Options(check=False, **options)
    return relframe.analyze(tree, measure, time=time, backend=backend, options=options).results


def assert_right(result, expected, guarantee="exact"):
    """The value is right to 1e-9, and so is what the guarantee says."""
    assert result.guarantee == guarantee
    assert abs(result.value - expected) <= 1e-9 * expected, (result.value, float(expected))
    assert guarantee == "exact" or result.lower <= expected <= result.upper
