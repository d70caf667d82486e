"""The second engine. It takes the tree whole, and has its own code for gates and laws."""

import math
from typing import Any

from relframe import Result, Unsupported, ir
from relframe.plugin import Context, Question

# pyeda is pure Python and remembers no results, so a few more events can cost minutes.
MOST_VARIABLES = 24
# The logarithm of a time has too few digits for a law that is narrower than this.
_NARROWEST = 1e-4
_SMALLEST = 5e-324
Pair = tuple[float, float]


def require_suitable(tree: ir.FaultTree, question: Question) -> None:
    elements = [tree.elements[name] for name in tree.beneath(tree.tops)]
    count = sum(isinstance(each, ir.BasicEvent) or each.masking > 0 for each in elements)
    if count > MOST_VARIABLES:
        raise Unsupported(f"it takes {MOST_VARIABLES} events at most, and this tree has {count}")
    for used in (each for each in elements if isinstance(each, ir.BasicEvent)):
        if getattr(used.law, "sigma", 1) / getattr(used.law, "shape", 1) < _NARROWEST:
            raise Unsupported(f"the law of {used.name!r} is too narrow", used.where)
    negating = (
        each.name for each in elements if isinstance(each, ir.Gate) and each.kind.is_negating
    )
    for name in tree.beneath(negating) if question.measure == "unreliability" else ():
        event = tree.elements[name]
        if isinstance(event, ir.BasicEvent) and not isinstance(event.law, ir.Probability):
            raise Unsupported(f"{name!r} is negated, so the top can recover", event.where)


def solve(tree: ir.FaultTree, question: Question, context: Context) -> list[Result]:
    from relframe.plugin import Worker

    # pyeda cannot be told to stop, and keeps its nodes for good.
    worker = context.keep(("pyeda", "worker"), lambda: Worker("pyeda"))
    values = worker.call(context, f"{__name__}:probabilities", tree, question.times)
    return [
        Result.exact(question.measure, value, time=time, method="one decision diagram")
        for time, value in zip(question.times, values, strict=True)
    ]


def probabilities(tree: ir.FaultTree, times: tuple[float, ...]) -> list[float]:
    """Runs in the child process."""
    from pyeda.boolalg import bdd

    laws: dict[int, ir.Law] = {}

    def variable(law: ir.Law) -> Any:
        made = bdd.bddvar("event", len(laws))
        laws[made.uniqid] = law
        return made

    diagrams: dict[str, Any] = {}
    for name in tree.beneath(tree.tops):
        element = tree.elements[name]
        if isinstance(element, ir.BasicEvent):
            diagrams[name] = variable(element.law)
        else:
            diagrams[name] = _gate(element, [diagrams[each] for each in element.inputs], bdd)
            if element.masking:
                diagrams[name] &= ~variable(ir.Probability(element.masking))
    root = diagrams[tree.tops[0]]
    values = []
    for time in times:
        chances = {key: _chances(law, time) for key, law in laws.items()}
        weights = {bdd.BDDNODEZERO: 0.0, bdd.BDDNODEONE: 1.0}
        for node in root.dfs_postorder():
            if node not in weights:
                down, up = chances[node.root]
                weights[node] = _times(down, weights[node.hi]) + _times(up, weights[node.lo])
        values.append(min(weights[root.node], 1.0))
    if any(0 < value < 1e-290 for value in values):
        raise Unsupported("the answer is too small for floating-point numbers")
    return values


def _times(first: float, second: float) -> float:
    """What is possible must not round to impossible."""
    return max(first * second, _SMALLEST) if first and second else 0.0


def _gate(gate: ir.Gate, inputs: list[Any], bdd: Any) -> Any:
    def at_least(k: int) -> Any:
        # counts[j]: at least j of the inputs so far are down.
        counts = [bdd.BDDONE] + [bdd.BDDZERO] * k
        for done, down in enumerate(reversed(inputs), 1):
            for j in range(min(k, done), max(0, k - len(inputs) + done - 1), -1):
                counts[j] = bdd.ite(down, counts[j - 1], counts[j])
        return counts[k]

    if gate.kind is ir.GateKind.NOT:
        return ~inputs[0]
    if gate.kind is ir.GateKind.XOR:
        return at_least(1) & ~at_least(2)
    return at_least(gate.k or (1 if gate.kind is ir.GateKind.OR else len(inputs)))


def _chances(law: ir.Law, time: float) -> Pair:
    """The probabilities of having failed, and of not."""
    if isinstance(law, ir.Probability):
        return law.probability, 1 - law.probability
    if time == 0 or getattr(law, "rate", None) == 0:
        return 0.0, 1.0
    if time == math.inf:
        return 1.0, 0.0
    down, up = _by_law(law, time)
    return max(down, _SMALLEST), max(up, _SMALLEST)


def _by_law(law: ir.Law, time: float) -> Pair:
    if isinstance(law, ir.Exponential):
        hazard = ir.in_phase(law.rate, "") * time
        return -math.expm1(-hazard), math.exp(-hazard)
    from scipy import special

    if isinstance(law, ir.LogNormal):
        score = (math.log(time) - law.mu) / law.sigma
        return float(special.ndtr(score)), float(special.ndtr(-score))
    if isinstance(law, ir.Erlang):
        stages, hazard = law.stages, ir.in_phase(law.rate, "") * time
    else:
        assert isinstance(law, ir.Weibull)
        stages, hazard = 1, math.exp(min(law.shape * math.log(time / law.scale), 700))
    return float(special.gammainc(stages, hazard)), float(special.gammaincc(stages, hazard))
