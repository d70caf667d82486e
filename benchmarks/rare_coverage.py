"""How often the simulator's intervals hold the exact answer on stiff repairable trees.

benchmarks/rare_coverage.py SEED [COUNT]

Four models in five are `crosscheck --random stiff`, against the Markov backend. The fifth has
mixed exponential lives and repairs, which the simulator takes as general laws. Its reference is a
chain built here.
"""

import functools
import itertools
import math
import multiprocessing
import random
import sys
from typing import NamedTuple

import numpy as np

import relframe
from relframe import ir
from relframe._crosscheck.random_models import random_model

RUNS, CONFIDENCE, SECONDS = 10_000, 0.9999, 20
MOST_MISSES_IN_1000, LEAST_NARROW = 1, 0.9
Branches = list[tuple[float, float]]
"""The weight and the rate of each exponential law in a mixture."""


class Trial(NamedTuple):
    number: int
    least: float
    greatest: float
    estimate: relframe.Result

    @property
    def missed(self) -> bool:
        return self.estimate.lower > self.greatest or self.estimate.upper < self.least

    @property
    def narrow(self) -> bool:
        return self.estimate.upper <= 2 * self.estimate.lower


def mixed_model(seed: int, number: int) -> tuple[ir.FaultTree, float]:
    """A vote over parts with a weak batch and rare long repairs, and its unreliability."""
    chance = random.Random(f"mixed {seed} {number}")

    def branches(rate: float, factors: tuple[float, ...]) -> Branches:
        weight = chance.choice((0.3, 1e-2, 1e-4))
        return [(1 - weight, rate), (weight, rate * chance.choice(factors))]

    time, count = 10 ** chance.uniform(3, 5), chance.randint(2, 4)
    parts = [
        (
            branches(10 ** -chance.uniform(1, 4) / time, (1, 30, 1e3, 1e5)),
            branches(10 ** chance.uniform(-1.5, 0.5), (1, 0.03, 1e-3, 1e-4)),
        )
        for _ in range(count)
    ]
    events = [
        ir.BasicEvent(f"e{n}", mixture(life), repair=mixture(repair))
        for n, (life, repair) in enumerate(parts)
    ]
    top = ir.Gate("top", "vote", [event.name for event in events], k=chance.randint(2, count))
    tree = ir.FaultTree(top="top", gates=[top], events=events, mission_time=time)
    return tree, first_passage(parts, top.k or count, time)


def mixture(branches: Branches) -> ir.Mixture:
    return ir.Mixture((weight, ir.Exponential(rate)) for weight, rate in branches)


def first_passage(parts: list[tuple[Branches, Branches]], k: int, time: float) -> float:
    """Each part is in a branch of its life (0, 1) or of its repair (2, 3). No term is negative."""
    states = [
        s for s in itertools.product(range(4), repeat=len(parts)) if sum(x > 1 for x in s) < k
    ]
    index = {state: at for at, state in enumerate(states)}
    rates = np.zeros((len(states) + 1,) * 2)
    for state, (at, laws) in itertools.product(states, enumerate(parts)):
        down, branch = divmod(state[at], 2)
        for following, (weight, _) in enumerate(laws[1 - down], 2 * (1 - down)):
            after = (*state[:at], following, *state[at + 1 :])
            rates[index[state], index.get(after, -1)] += laws[down][branch][1] * weight
    fastest = rates.sum(axis=1).max()
    jumps = rates / fastest + np.diag(1 - rates.sum(axis=1) / fastest)
    halvings = max(0, math.ceil(math.log2(fastest * time)))
    mean, step = fastest * time / 2**halvings, np.eye(len(jumps))
    for order in range(30, 0, -1):
        step = np.eye(len(jumps)) + mean / order * jumps @ step
    for _ in range(halvings):
        step /= step.sum(axis=1, keepdims=True)
        step = step @ step
    starts = (state for state in states if max(state) < 2)
    return sum(
        math.prod(part[0][x][0] for part, x in zip(parts, state, strict=True))
        * float(step[index[state], -1] / step[index[state]].sum())
        for state in starts
    )


def trial(seed: int, number: int) -> Trial | None:
    """None if there is no exact answer, or the model cannot fail."""
    if number % 5 == 4:
        tree, least = mixed_model(seed, number)
        greatest = least
    else:
        tree = random_model("stiff", seed, number)
        try:
            options = relframe.Options(timeout=3, jobs=1)
            (exact,) = relframe.analyze(tree, backend="markov", options=options).results
        except relframe.CannotAnswer:
            return None
        least, greatest = exact.lower, exact.upper
        if not greatest or (exact.guarantee == "bounds" and least < 0.99 * greatest):
            return None
    options = relframe.Options(
        seed=seed * 10**6 + number, runs=RUNS, confidence=CONFIDENCE, timeout=SECONDS, jobs=1
    )
    try:
        (estimate,) = relframe.analyze(tree, backend="smc", options=options).results
    except relframe.Unsupported:
        return None
    return Trial(number, least * (1 - 1e-9), greatest * (1 + 1e-9), estimate)


def main(seed: int, count: int = 1000) -> bool:
    trials = []
    with multiprocessing.Pool() as pool:
        done = filter(None, pool.imap(functools.partial(trial, seed), range(3 * count)))
        for each in itertools.islice(done, count):
            trials.append(each)
            if each.missed or not each.narrow:
                found = each.estimate
                print(
                    f"{'missed' if each.missed else 'wide':6} model {each.number}: {each.least:.3g}"
                    f" against [{found.lower:.3g}, {found.upper:.3g}], {found.method},"
                    f" {found.runs} runs",
                    flush=True,
                )
    rare = [each for each in trials if each.greatest < 1e-3]
    for name, some in (("in all", trials), ("below 1e-3", rare)):
        missed, narrow = sum(each.missed for each in some), sum(each.narrow for each in some)
        print(f"{len(some)} models {name}: {missed} missed, {narrow} within a factor of 2")
    return (
        sum(each.missed for each in trials) <= MOST_MISSES_IN_1000 * math.ceil(count / 1000)
        and sum(each.narrow for each in trials) >= LEAST_NARROW * count
    )


if __name__ == "__main__":
    sys.exit(0 if main(*map(int, sys.argv[1:])) else 1)
