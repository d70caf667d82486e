"""Laws of time in the kernel's terms."""

import math
from typing import NamedTuple

from relframe import ir
from relframe_smc import _kernel

_KINDS = (ir.Exponential, ir.Erlang, ir.Weibull, ir.LogNormal, ir.Normal, ir.Uniform, ir.Fixed)

_FEW_STAGES = 4

Parts = tuple[tuple[float, int, float, float], ...]


class Timer(NamedTuple):
    """A law of age, and how fast that age grows in each phase."""

    parts: Parts
    paces: tuple[float, ...]

    @property
    def is_exponential(self) -> bool:
        return self.is_kind(ir.Exponential)

    @property
    def is_memoryless(self) -> bool:
        return self.is_exponential and len(self.parts) == 1

    @property
    def has_jump(self) -> bool:
        return any(each.is_kind(ir.Fixed) for each in self.components)

    @property
    def has_falling_hazard(self) -> bool:
        """For a law that is no mixture: whether it falls markedly over the likely ages."""
        _, _, first, second = self.parts[0]
        return first < 1 if self.is_kind(ir.Weibull) else self.is_kind(ir.LogNormal) and second > 1

    @property
    def has_no_peak(self) -> bool:
        """Whether its density falls from age 0, or is as broad as that of a few Erlang stages."""
        _, _, first, second = self.parts[0]
        if len(self.parts) > 1 or self.is_exponential:
            return self.is_exponential
        return (
            second <= _FEW_STAGES
            if self.is_kind(ir.Erlang)
            else self.is_kind(ir.Weibull) and first <= 1
        )

    @property
    def components(self) -> list["Timer"]:
        """Each law of a mixture by itself."""
        return [Timer(((1.0, *part[1:]),), self.paces) for part in self.parts]

    def is_kind(self, *kinds: type) -> bool:
        return all(_KINDS[kind] in kinds for _, kind, _, _ in self.parts)

    @property
    def can_end_any_time(self) -> bool:
        """Whether every span of time has some chance to hold its end."""
        return not self.is_kind(ir.Uniform, ir.Fixed)

    def quantile(self, share: float) -> float:
        """In time, at the slowest pace."""
        pace = min(self.paces)
        return _kernel.Law(self.parts).quantile(share) / pace if pace else math.inf

    def outlasting(self, tail: float) -> float:
        """A time that all but this share of each component ends in, however small its weight."""
        return max(each.quantile(1 - tail) for each in self.components)

    @property
    def scale(self) -> float:
        """About the mean, or more if a long tail could make a sample miss much of the mean."""
        return max(self.quantile(0.63), self.outlasting(1e-4) / 9.3, self.heavy_tail)

    @property
    def heavy_tail(self) -> float:
        """E[X^2] / E[X] for the heaviest component, where most of its mean lies. 0 if none is."""
        logarithms = [-math.inf]
        for _, kind, first, second in self.parts:
            if _KINDS[kind] is ir.LogNormal:
                logarithms.append(first + 1.5 * second**2)
            elif _KINDS[kind] is ir.Weibull and first < 1:
                moments = math.lgamma(1 + 2 / first) - math.lgamma(1 + 1 / first)
                logarithms.append(math.log(second) + moments)
        most, pace = max(logarithms), min(self.paces)
        return math.exp(most) / pace if pace and most < 700 else math.inf


def timer(law: ir.Law, tree: ir.FaultTree, stages: int | None = None) -> Timer:
    """`stages` stands in for those of an Erlang law."""
    if isinstance(law, ir.Exponential | ir.Erlang):
        # With the rate as the pace, a change of rate needs no new draw.
        stages = stages or getattr(law, "stages", 1)
        unit = ir.Exponential(1.0) if stages == 1 else ir.Erlang(1.0, stages)
        rates = tuple(float(ir.in_phase(law.rate, phase.name)) for phase in tree.timeline)
        return Timer((_part(1.0, unit),), rates)
    components = law.components if isinstance(law, ir.Mixture) else ((1.0, law),)
    parts = tuple(_part(weight, each) for weight, each in components if weight)
    return Timer(parts, (1.0,) * len(tree.timeline))


def _part(weight: float, law: ir.Law) -> tuple[float, int, float, float]:
    first, second, *_ = (*(float(getattr(law, name)) for name in law.__match_args__), 0.0)
    return float(weight), _KINDS.index(type(law)), first, second
