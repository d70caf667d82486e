"""Models with uncertain parameters, each with its exact mean from a calculation of its own."""

import functools
import math

import numpy as np
from scipy import integrate, special, stats

from helpers import model

_SCORES = np.linspace(-12, 12, 4801)
_WEIGHTS = stats.norm.pdf(_SCORES) * (_SCORES[1] - _SCORES[0])


def lognormal(mean, factor):
    """Its values on a grid of normal scores."""
    sigma = math.log(factor) / stats.norm.ppf(0.95)
    return mean * np.exp(sigma * _SCORES - sigma**2 / 2)


def mean_of(values):
    return values @ _WEIGHTS


def down(hazard):
    return -np.expm1(-hazard)


def build(parameters, gates, events, more="", time=100):
    def table(keys):
        return "\n".join(f"{name} = {value}" for name, value in keys.items())

    head = 'format = 1\ntop = "top"\n' + ("" if "phases" in more else f"mission_time = {time}\n")
    parameters = {name: f'"{text}"' for name, text in parameters.items()}
    events = {name: f"{{ {text} }}" for name, text in events.items()}
    return model(
        f"{head}{more}\n[parameters]\n{table(parameters)}\n[gates]\n{table(gates)}\n"
        f"[events]\n{table(events)}"
    )


def gate(kind, inputs, more=""):
    return f'{{ type = "{kind}", inputs = {list(inputs)}{more} }}'


def like_parts(k, n, parameter, law='rate = "r"'):
    names = [f"x{i}" for i in range(n)]
    gates = {"top": gate("vote", names, f", k = {k}")}
    return build({"r": parameter}, gates, dict.fromkeys(names, law))


def shared_rate(k, n, factor, rate=1e-6):
    exact = mean_of(special.bdtrc(k - 1, n, down(100 * lognormal(rate, factor))))
    return like_parts(k, n, f"lognormal({rate}, {factor})"), exact


def shared_probability(parameter, moment):
    return like_parts(3, 3, parameter, 'probability = "r"'), moment


def groups(count, factor, *, shared):
    """Any of so many triples, whose members share a rate or each have their own."""
    rates = [1e-6 * (1 + index / count) for index in range(count)]
    parameters, gates, events = {}, {"top": gate("or", (f"g{i}" for i in range(count)))}, {}
    for index, rate in enumerate(rates):
        gates[f"g{index}"] = gate("and", (f"x{index}_{j}" for j in range(3)))
        for j in range(3):
            name = f"r{index}" if shared else f"r{index}_{j}"
            parameters[name] = f"lognormal({rate}, {factor})"
            events[f"x{index}_{j}"] = f'rate = "{name}"'
    chances = [down(100 * lognormal(rate, factor)) for rate in rates]
    each = [mean_of(p**3) if shared else mean_of(p) ** 3 for p in chances]
    return build(parameters, gates, events), down(-np.log1p(-np.array(each)).sum())


def trains(kinds, factor):
    """Three trains in parallel, each with one part of every kind in series."""
    parameters = {f"r{i}": f"lognormal(1e-6, {factor})" for i in range(kinds)}
    gates = {f"t{j}": gate("or", (f"x{i}_{j}" for i in range(kinds))) for j in range(3)}
    events = {f"x{i}_{j}": f'rate = "r{i}"' for i in range(kinds) for j in range(3)}
    # (1 - s)^3 in powers of the survival s of a train, less terms that add up to 0.
    hazard = 100 * lognormal(1e-6, factor).astype(np.longdouble)
    lost = [down(-kinds * np.log1p(-mean_of(down(k * hazard)))) for k in (1, 2, 3)]
    tree = build(parameters, gates | {"top": gate("and", ["t0", "t1", "t2"])}, events)
    return tree, float(3 * lost[0] - 3 * lost[1] + lost[2])


def common_cause():
    more = 'common_causes.c = { model = "beta", members = ["a", "b", "c"], factors = ["beta"] }'
    parameters = {"r": "lognormal(1e-5, 10)", "beta": "beta(0.5, 500)"}
    events = dict.fromkeys("abc", 'rate = "r"')
    hazard = 100 * lognormal(1e-5, 10)

    def given(share):
        beta = stats.beta(0.5, 500).ppf(share)
        return mean_of(
            down(beta * hazard) + np.exp(-beta * hazard) * down((1 - beta) * hazard) ** 3
        )

    exact = integrate.quad(given, 0, 1, epsrel=1e-6, epsabs=0)[0]
    return build(parameters, {"top": gate("and", "abc")}, events, more), exact


def product_of_deviates():
    parameters = {"base": "lognormal(1e-6, 3)", "stress": "lognormal(1, 3)"}
    tree = build(
        parameters, {"top": gate("and", "abc")}, dict.fromkeys("abc", 'rate = "base * stress"')
    )
    return tree, mean_of(down(100 * lognormal(1e-6, 3 ** math.sqrt(2))) ** 3)


def sum_of_deviates():
    parameters = {f"q{i}": "gamma(0.1, 1e-3)" for i in range(8)}
    law = f'probability = "{" + ".join(parameters)}"'
    tree = build(parameters, {"top": gate("and", "abc")}, dict.fromkeys("abc", law))
    return tree, 0.8 * 1.8 * 2.8 * 1e-9


def alpha_factors():
    """Gamma deviates over their sum, which are Dirichlet's."""
    more = 'common_causes.c = { model = "alpha", members = ["a","b","c"], factors = ["x","y","z"] }'
    parameters = {"x": "gamma(60, 1e-2)", "y": "gamma(2, 5e-3)", "z": "gamma(0.5, 1e-2 / 3)"}
    events = dict.fromkeys("abc", 'probability = "p"')
    tree = build(
        parameters | {"p": "lognormal(1e-14, 10)"}, {"top": gate("and", "abc")}, events, more
    )
    # All but the event for all three add less than a millionth.
    return tree, 1e-14 * 0.5 / 62.5


def exactly_one_pair():
    gates = {
        "top": gate("xor", ["left", "right"]),
        "left": gate("and", "ab"),
        "right": gate("and", "cd"),
    }
    pair = down(100 * lognormal(1e-5, 30)) ** 2
    tree = build({"r": "lognormal(1e-5, 30)"}, gates, dict.fromkeys("abcd", 'rate = "r"'))
    return tree, mean_of(2 * pair * (1 - pair))


def cold_spares():
    events = dict.fromkeys("abc", 'rate = "r", dormancy = 0')
    tree = build({"r": "lognormal(1e-6, 10)"}, {"top": gate("spare", "abc")}, events)
    return tree, mean_of(special.gammainc(3, 100 * lognormal(1e-6, 10)))


MODELS = {
    **{
        f"{k} of {n}, error factor {factor}": functools.partial(shared_rate, k, n, factor)
        for k, n in ((2, 3), (3, 3), (4, 4))
        for factor in (3, 10, 100)
    },
    "10 of 20": functools.partial(shared_rate, 10, 20, 10, 1e-4),
    "gamma": functools.partial(shared_probability, "gamma(0.1, 1e-3)", 0.1 * 1.1 * 2.1 * 1e-9),
    "beta": functools.partial(shared_probability, "beta(0.2, 999.8)", 0.2 * 1.2 * 2.2 / 1003002000),
    "histogram": functools.partial(
        shared_probability,
        "histogram(0, 1e-4, 99999, 0.5, 1)",
        0.99999 * 1e-12 / 4 + 1e-5 * (0.5**4 - 1e-16) / 4 / (0.5 - 1e-4),
    ),
    "300 independent rates": functools.partial(groups, 100, 10, shared=False),
    "50 shared rates": functools.partial(groups, 50, 10, shared=True),
    "trains of 20 kinds": functools.partial(trains, 20, 10),
    "common cause": common_cause,
    "product of deviates": product_of_deviates,
    "sum of deviates": sum_of_deviates,
    "alpha factors": alpha_factors,
    "xor": exactly_one_pair,
    "cold spares": cold_spares,
}
