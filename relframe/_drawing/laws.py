"""Laws of time in a few words."""

from typing import TYPE_CHECKING

from relframe import ir

if TYPE_CHECKING:
    from relframe.ir.automata import Bathtub


def amount(value: float | ir.ByPhase) -> str:
    low, high = min(ir.all_values(value)), max(ir.all_values(value))
    return f"{low:.4g}" if low == high else f"{low:.3g} to {high:.3g}"


def law_words(law: "ir.Law | Bathtub") -> str:
    match law:
        case ir.Probability(ir.Timed()):
            return "p depends on time"
        case ir.Probability(probability):
            return f"p = {amount(probability)}"
        case ir.Exponential(rate):
            return f"rate {amount(rate)}"
        case ir.Erlang(rate, stages):
            return f"{stages} stages at rate {amount(rate)}"
        case ir.Weibull(shape, scale):
            return f"Weibull({amount(shape)}, {amount(scale)})"
        case ir.LogNormal(mu, sigma):
            return f"log-normal({amount(mu)}, {amount(sigma)})"
        case ir.Normal(mean, deviation):
            return f"normal({amount(mean)}, {amount(deviation)})"
        case ir.Uniform(low, high):
            return f"uniform({amount(low)}, {amount(high)})"
        case ir.Fixed(time):
            return f"fixed at {amount(time)}"
        case ir.Mixture(components):
            return f"mixture of {len(components)} laws"
    return "bathtub: " + ", ".join(region.name.replace("_", "-") for region in law.regions)
