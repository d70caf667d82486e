"""Seeded random models: the usual classes, and regimes in which numerical methods go wrong."""

import math
import random

from attrs import evolve

from relframe import ir
from relframe._crosscheck.maker import Maker
from relframe._errors import UsageError, did_you_mean
from relframe._expressions import Scope
from relframe._terms import parse
from relframe.ir._features import ambiguities


class _Stiff(Maker):
    """Repairs of minutes to weeks in lives of decades. Every law has an exact chain."""

    def __init__(self, kind: str, chance: random.Random) -> None:
        super().__init__("repairable", chance)
        self.time = self.rounded(10 ** chance.uniform(2.5, 5))
        self.phases = [f"p{n}" for n in range(chance.choice((0, 0, 0, 2, 3)))]
        self.rarity, self.span = chance.choice((0, 1, 2, 3)), chance.choice((0.5, 1, 2, 3))

    def phase(self, name: str) -> ir.Phase:
        phase = super().phase(name)
        if self.odds(0.3):
            return evolve(phase, duration=self.rounded(phase.duration / 300), stress=100)
        return phase

    def law(self) -> ir.Law:
        law = super().law()
        if isinstance(law, ir.Probability | ir.Exponential | ir.Erlang):
            return law
        return ir.Erlang(self.rate(), 3)

    def repair(self) -> ir.Law:
        rate: float | ir.ByPhase = self.rounded(10 ** self.chance.uniform(-2.5, 1))
        if self.phases and self.odds(0.3):
            usual = ir.in_phase(rate, "")
            rate = ir.ByPhase({name: usual * self.odds(0.6) for name in self.phases})
        return (
            ir.Erlang(rate, self.chance.randint(2, 3)) if self.odds(0.2) else ir.Exponential(rate)
        )


class _Laws(Maker):
    """Narrow, heavy-tailed and mixed laws, in static, dynamic and repairable trees."""

    def __init__(self, kind: str, chance: random.Random) -> None:
        super().__init__(chance.choice(("static", "dynamic", "repairable")), chance)
        self.is_dynamic = self.kind == "dynamic"
        self.rarity, self.span = chance.choice((0, 0, 1, 3)), chance.choice((0, 0.5, 1))

    def law(self) -> ir.Law:
        # The exact engines take only a few such laws under dynamic gates.
        if self.is_dynamic and self.odds(0.7):
            return ir.Exponential(self.rate())
        return self.general(1 / self.rate())

    def repair(self) -> ir.Law:
        return self.general(self.time * 10 ** -self.chance.uniform(1, 4))

    def general(self, scale: float, *, mixed: bool = True) -> ir.Law:
        chance, scale = self.chance, self.rounded(scale)
        if mixed and self.odds(0.3):
            weight = chance.choice((0.3, 1e-2, 1e-5))
            other = self.general(scale * chance.choice((1e-3, 0.1, 30, 1e4)), mixed=False)
            return ir.Mixture([(weight, other), (1 - weight, self.general(scale, mixed=False))])
        laws = (
            ir.Exponential(1 / scale),
            ir.Weibull(chance.choice((0.3, 0.7, 3, 60)), scale),
            ir.LogNormal(round(math.log(scale), 2), chance.choice((0.002, 0.5, 2.5))),
            ir.Normal(scale, scale * chance.choice((0.001, 0.3))),
            ir.Uniform(scale * chance.choice((0, 0.99)), scale),
        )
        return chance.choice(laws)


class _ShortPhases(Maker):
    """Burns of an instant between long cruises, some of them with repair."""

    def __init__(self, kind: str, chance: random.Random) -> None:
        super().__init__("phased", chance)
        self.phases = [f"p{n}" for n in range(chance.randint(2, 4))]

    def phase(self, name: str) -> ir.Phase:
        phase, brevity = super().phase(name), 10 ** self.chance.choice((0, 0, 4, 7, 10))
        stress = self.chance.choice((phase.stress, brevity))
        return evolve(phase, duration=self.rounded(phase.duration / brevity), stress=stress)

    def event(self) -> str:
        name = super().event()
        if self.odds(0.15):
            self.events[-1] = evolve(self.events[-1], repair=self.repair())
        return name


class _Uncertain(Maker):
    """Static trees in which most rates follow one log-normal parameter."""

    def __init__(self, kind: str, chance: random.Random) -> None:
        super().__init__("static", chance)
        sigma = chance.choice((0.3, 0.7, 1.4, 2.8))
        self.parameters = {
            "scale": Scope({}).number(parse(f"exp_normal(0, {sigma})"), parameter=True)
        }
        self.rarity = chance.choice((1, 3, 6))

    def tree(self) -> ir.FaultTree:
        return evolve(super().tree(), parameters=self.parameters)

    def law(self) -> ir.Law:
        rate = self.rate()
        if self.events and self.odds(0.2):
            return ir.Exponential(rate)
        return ir.Exponential(Scope(self.parameters).number(parse(f"{rate} * scale")))


_MAKERS: dict[str, type[Maker]] = {
    **dict.fromkeys(("static", "dynamic", "phased", "repairable", "propagation"), Maker),
    "stiff": _Stiff,
    "laws": _Laws,
    "short-phases": _ShortPhases,
    "uncertain": _Uncertain,
}
CLASSES = tuple(_MAKERS)


def random_model(kind: str, seed: int, number: int) -> ir.FaultTree:
    """A valid model with an agreed meaning. The same arguments give the same model."""
    if kind not in CLASSES:
        hint = did_you_mean(kind, CLASSES) or f"; there are {', '.join(CLASSES)}"
        raise UsageError(f"there is no class of models {kind!r}{hint}")
    chance = random.Random(f"{kind} {seed} {number}")
    while True:
        tree = _MAKERS[kind](kind, chance).tree()
        if not ir.problems(tree) and (kind == "propagation" or not any(ambiguities(tree))):
            return evolve(tree, description=f"random {kind} model {number} of seed {seed}")
