"""Changes to a model that must not change its answer."""

import math
import random
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from attrs import evolve

from relframe import ir
from relframe._crosscheck.shrinking import renamed
from relframe._errors import Unsupported
from relframe._files import Source
from relframe._models import render
from relframe._registry import Registry

# Not a power of two, which would leave every rounding as it was.
_TIME_FACTOR = 7.0


class Variant(NamedTuple):
    model: ir.FaultTree
    time_factor: float = 1.0
    names: dict[str, str] | None = None
    """The original of each name, if they were changed."""


def transformations(plugins: Registry) -> Iterator[tuple[str, Callable[[ir.FaultTree], Variant]]]:
    """Each by name. One raises `Unsupported` for a model that it does not apply to."""
    yield "renaming", _renaming
    yield "reordering", _reordering
    yield "rescaling time", _rescaling
    for name in plugins.exporters:
        if name in plugins.importers and name != "uppaal":
            yield f"export to {name}", lambda tree, name=name: _round_trip(tree, name, plugins)  # type: ignore[misc]


def _round_trip(tree: ir.FaultTree, name: str, plugins: Registry) -> Variant:
    text = next(iter(render(tree, name, plugins)[0].values()))
    back = plugins.importers[name].load([Source(f"the export to {name}", text)], {})
    if not isinstance(back, ir.FaultTree):
        raise Unsupported("it does not read back as a tree")
    return Variant(back)


def _renaming(tree: ir.FaultTree) -> Variant:
    if tree.common_causes:
        raise Unsupported("the events of a common-cause group are named after its members")
    names = sorted(tree.elements)
    numbers = random.Random(0).sample(range(len(names)), len(names))
    # Spare gates keep their order, which settles who gets a repaired spare.
    spares = {gate.name for gate in tree.gates if gate.kind is ir.GateKind.SPARE}
    new = {
        name: f"spare {position:06}" if name in spares else f"é {number} init"
        for position, (name, number) in enumerate(zip(names, numbers, strict=True))
    }
    variant = evolve(renamed(tree, new.__getitem__), unquantified=map(new.get, tree.unquantified))
    return Variant(variant, names={after: before for before, after in new.items()})


def _reordering(tree: ir.FaultTree) -> Variant:
    free = (ir.GateKind.AND, ir.GateKind.OR, ir.GateKind.VOTE, ir.GateKind.XOR, ir.GateKind.MUTEX)
    return Variant(
        evolve(
            tree,
            gates=[evolve(g, inputs=g.inputs[::-1]) if g.kind in free else g for g in tree.gates][
                ::-1
            ],
            events=tree.events[::-1],
            dependencies=[evolve(d, targets=d.targets[::-1]) for d in tree.dependencies][::-1],
            inspections=tree.inspections[::-1],
        )
    )


def _rescaling(tree: ir.FaultTree) -> Variant:
    slower = evolve(
        tree,
        events=[evolve(e, law=_slower(e.law), repair=_slower(e.repair)) for e in tree.events],
        inspections=[evolve(each, period=_slower(each.period)) for each in tree.inspections],
        phases=[evolve(phase, duration=phase.duration * _TIME_FACTOR) for phase in tree.phases],
    )
    return Variant(slower, _TIME_FACTOR)


def _slower(law: Any) -> Any:
    match law:
        case ir.Exponential(ir.ByPhase(values)) | ir.Erlang(ir.ByPhase(values)):
            return evolve(law, rate=ir.ByPhase({name: r / _TIME_FACTOR for name, r in values}))
        case ir.Exponential(rate) | ir.Erlang(rate):
            return evolve(law, rate=ir.in_phase(rate, "") / _TIME_FACTOR)
        case ir.Weibull(shape, scale):
            return ir.Weibull(shape, scale * _TIME_FACTOR)
        case ir.LogNormal(mu, sigma):
            return ir.LogNormal(mu + math.log(_TIME_FACTOR), sigma)
        case ir.Normal(first, second) | ir.Uniform(first, second):
            return type(law)(first * _TIME_FACTOR, second * _TIME_FACTOR)
        case ir.Fixed(time):
            return ir.Fixed(time * _TIME_FACTOR)
        case ir.Mixture(components):
            return ir.Mixture((weight, _slower(each)) for weight, each in components)
        case ir.Probability(ir.Timed()):
            raise Unsupported("a formula of time cannot be rescaled")
    return law
