"""Builds templates from label text, and writes names, numbers and laws in UPPAAL's language."""

import itertools
import re
from collections.abc import Iterable, Sequence
from typing import Any

from relframe import ir as trees
from relframe.frontends.uppaal import _language as language
from relframe.frontends.uppaal._layout import laid_out
from relframe.ir import automata as ir

_LONGEST_ROW = 500
_KEYWORDS = """and assert assign before_update after_update bool bounds branchpoint break broadcast
case chan clock commit const continue control deadlock default do double dynamic else exists exit
false for forall foreach gantt guard hybrid imply import inf init int IO meta not numOf or Pr
priority probability process progress rate return scalar select simulate spawn state strategy string
struct sum sup switch sync system trans true typedef under urgent void while xor
abs acos acosh asin asinh atan atan2 atanh cbrt ceil copysign cos cosh erf erfc exp exp2 expm1 fabs
fdim fint floor fma fmax fmin fmod hypot ilogb isfinite isinf isnan isnormal ldexp lgamma ln log
log10 log1p log2 logb nextafter pow round signbit sin sinh sqrt tan tanh tgamma trunc normal random
random_arcsine random_beta random_gamma random_normal random_poisson random_tri random_weibull"""


class Names:
    """Gives out identifiers: the model's own names where UPPAAL allows them."""

    def __init__(self, reserved: Iterable[str]) -> None:
        self.taken = {*_KEYWORDS.split(), *reserved}
        self.tries: dict[str, int] = {}

    def fresh(self, wish: str) -> str:
        name = re.sub(r"^(?=\d|$)|\W", "_", wish, flags=re.ASCII)
        stem, tries = name, self.tries.get(name, 0)
        while name in self.taken:
            # Names in another script all have one stem, so underscores alone would pile up.
            tries += 1
            name = f"{stem}_{tries if tries > 1 else ''}"
        self.tries[stem] = tries
        self.taken.add(name)
        return name


def real(value: Any) -> str:
    text = repr(float(value))
    return text if "." in text else text.replace("e", ".0e")


def draw(law: trees.Law | ir.Bathtub) -> str:
    """An expression that draws a time from the law."""
    match ir.plain(law):
        case trees.Exponential(rate=0) | trees.Erlang(rate=0):
            return "NEVER"
        case trees.Exponential(rate=rate):
            return f"exponential({real(rate)})"
        case trees.Erlang(rate=rate, stages=stages):
            return f"random_gamma({real(stages)}, 1.0 / {real(rate)})"
        case trees.Weibull(shape=shape, scale=scale):
            return f"random_weibull({real(shape)}, {real(scale)})"
        case trees.LogNormal(mu=mu, sigma=sigma):
            return f"exp(random_normal({real(mu)}, {real(sigma)}))"
        case trees.Normal(mean=mean, deviation=deviation):
            return f"positive_normal({real(mean)}, {real(deviation)})"
        case trees.Uniform(low=low, high=high):
            return f"uniform({real(low)}, {real(high)})"
        case trees.Fixed(time=time):
            return real(time)
        case trees.Probability(probability=chance):
            return f"(random(1.0) < {real(chance)} ? 0.0 : NEVER)"
        case trees.Mixture(components=components):
            parts = [(weight, each) for weight, each in components if weight > 0]
            text, rest = draw(parts[-1][1]), parts[-1][0]
            for weight, each in reversed(parts[:-1]):
                rest += weight
                text = f"random({real(rest)}) < {real(weight)} ? {draw(each)}\n        : {text}"
            return f"({text})"


def runs_of(numbers: Sequence[int]) -> list[tuple[int, int]]:
    """The first and the last of each stretch of consecutive numbers."""
    groups = itertools.groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])
    return [(run[0][1], run[-1][1]) for run in (list(group) for _, group in groups)]


def joined(operator: str, terms: Sequence[str]) -> str:
    """The terms in a row. Each is one level deeper than the next, so a long row gets brackets."""
    if len(terms) <= _LONGEST_ROW:
        return f" {operator} ".join(terms)
    starts = range(0, len(terms), _LONGEST_ROW)
    return joined(operator, [f"({joined(operator, terms[n : n + _LONGEST_ROW])})" for n in starts])


def among(name: str, numbers: Sequence[int]) -> str:
    """A condition that the variable is one of the numbers."""
    tests = [
        f"{name} == {first}" if first == last else f"{name} >= {first} && {name} <= {last}"
        for first, last in runs_of(numbers)
    ]
    return f"({joined('||', tests)})" if len(tests) > 1 else tests[0] if tests else "false"


class Drawing:
    """One template, location by location and edge by edge."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.nodes: list[ir.Node] = []
        self.edges: list[ir.Edge] = []

    def _label(self, text: str, start: str = "expressions") -> ir.Label[Any] | None:
        return language.label(text, start, f"template {self.name}", None)

    def location(
        self, name: str, kind: str = "normal", invariant: str = "", *, hurries: bool = False
    ) -> None:
        """A location that `hurries` is left by an urgent send, and UPPAAL may want a rate there."""
        rate = self._label("UNUSED" if hurries and not invariant else "")
        shown = "" if kind == "branchpoint" else name
        self.nodes.append(
            ir.Node(name=shown, key=name, kind=kind, invariant=self._label(invariant), rate=rate)
        )

    def edge(
        self,
        source: str,
        target: str,
        *updates: str,
        select: str = "",
        guard: str = "",
        channel: str = "",
        weight: str = "",
    ) -> None:
        edge = ir.Edge(
            source=source,
            target=target,
            select=self._label(select, "select"),
            guard=self._label(guard),
            channel=self._label(channel, "channel"),
            sends=channel.endswith("!"),
            update=self._label(",\n".join(filter(None, updates))),
            weight=self._label(weight),
        )
        self.edges.append(edge)

    def template(self, parameters: str = "", declarations: str = "") -> ir.Template:
        """The first location is the initial one."""
        template = ir.Template(
            name=self.name,
            parameters=self._label(parameters, "parameters"),
            declarations=self._label(declarations, "declarations"),
            nodes=tuple(self.nodes),
            initial=self.nodes[0].key,
            edges=tuple(self.edges),
        )
        return laid_out(template)
