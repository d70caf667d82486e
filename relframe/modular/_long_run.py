"""In the long run, a part that fails and is repaired on its own is down MTTR / (MTTF + MTTR).

That holds for any laws, by the renewal-reward theorem. So constant rates can take their place.
"""

import math

from attrs import evolve

from relframe import ir
from relframe.ir._relevance import influences
from relframe.ir._spares import waiting
from relframe.modular._distributions import components, is_endless, log_mean
from relframe.modular._laws import has_closed_form

# Rates stay within floating point if their ratio has a logarithm under this.
_WIDEST = 1400


def with_mean_times(tree: ir.FaultTree, *, is_average: bool) -> ir.FaultTree:
    """The tree with constant rates wherever that keeps the limit of its unavailability.

    If `is_average`, only the limit of the mean over time need be kept.
    """
    general = [event for event in tree.events if not has_closed_form(event)]
    if not general or tree.phases:
        return tree
    remembered = _remembered(tree)
    free = [event for event in general if event.name not in remembered]
    # Cycles of fixed lengths never settle, and two of them may stay in step for good.
    periodic = [event for event in free if _is_periodic(event)]
    kept = periodic if len(periodic) > int(is_average) else []
    plain = {event.name: _equivalent(event) for event in free if event not in kept}
    return evolve(tree, events=[plain.get(event.name, event) for event in tree.events])


def _remembered(tree: ir.FaultTree) -> set[str]:
    """The elements that others act on, or whose past matters and not only their state now.

    A dependency onto a static gate has no memory, unless it can feed itself.
    """
    targets = {name for each in tree.dependencies for name in each.targets}
    roots = [gate.name for gate in tree.gates if not gate.kind.is_static]
    roots += [name for each in tree.inspections for name in each.targets]
    roots += [name for name in targets if isinstance(tree.elements[name], ir.BasicEvent)]
    roots += targets & influences(tree, (each.trigger for each in tree.dependencies))
    return influences(tree, [*roots, *waiting(tree)])


def _is_periodic(event: ir.BasicEvent) -> bool:
    assert event.repair is not None
    laws = [law for each in (event.law, event.repair) for _, law in components(each)]
    return all(isinstance(law, ir.Fixed) for law in laws)


def _equivalent(event: ir.BasicEvent) -> ir.BasicEvent:
    law, repair = event.law, event.repair
    assert repair is not None
    stays_up, stays_down = (
        math.fsum(weight for weight, each in components(whole) if is_endless(each))
        for whole in (law, repair)
    )
    if isinstance(law, ir.Probability):
        stays_failed = ir.joint(law.probability, stays_down)
        return evolve(event, law=ir.Probability(stays_failed), repair=None)
    # The weights of ending up and ending down, if a life or a repair may go on for ever.
    fails = math.fsum(weight for weight, each in components(law) if not is_endless(each))
    up, down = stays_up, fails * stays_down
    if not (up or down):
        log_ratio = log_mean(repair) - log_mean(law)
        if log_mean(law) > -math.inf and not abs(log_ratio) < _WIDEST:
            return event
        up, down = (math.exp(-log_ratio / 2), min(math.exp(log_ratio / 2), math.exp(_WIDEST / 2)))
    return evolve(event, law=ir.Exponential(down), repair=ir.Exponential(up), detectable_stage=None)
