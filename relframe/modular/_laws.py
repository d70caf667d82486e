"""Closed forms for single events. Failure and survival are each accurate relative to themselves."""

import itertools
import math
from collections.abc import Sequence

from relframe import ir
from relframe.modular._distributions import (
    Pair,
    distribution,
    erlang,
    erlang_between,
    mass_between,
    product,
)
from relframe.modular._engine import Checkpoint
from relframe.modular._timeline import START, age_at, checkpoint_at, stretches


def has_closed_form(event: ir.BasicEvent) -> bool:
    """Whether `state` knows the chance that the event is down at a time."""
    return event.repair is None or (
        isinstance(event.repair, ir.Exponential)
        and isinstance(event.law, ir.Exponential | ir.Probability)
    )


def state(event: ir.BasicEvent, tree: ir.FaultTree, time: float) -> Pair:
    """The probabilities that an active event, on its own, is down and up."""
    return _state(event, tree, checkpoint_at(tree, time))


def first_failure(
    event: ir.BasicEvent, tree: ir.FaultTree, checkpoints: Sequence[Checkpoint]
) -> list[float]:
    """The probability of failing by the first checkpoint, between each pair, and after the last."""
    down, up = _state(event, tree, checkpoints[0])
    if len(checkpoints) == 1:
        return [down, up]
    law, pairs = event.law, list(itertools.pairwise(checkpoints))
    if isinstance(law, ir.Exponential | ir.Erlang):
        gains = [_hazard(law, tree, *pair) for pair in pairs]
        before = itertools.accumulate(gains, initial=_hazard(law, tree, START, checkpoints[0]))
        stages = getattr(law, "stages", 1)
        masses = [erlang_between(stages, *each) for each in zip(before, gains, strict=False)]
    else:
        ages = [age_at(tree, each) for each in checkpoints]
        masses = [mass_between(law, *pair) for pair in itertools.pairwise(ages)]
    between = (product(mass, event.susceptibility) for mass in masses)
    return [down, *between, _state(event, tree, checkpoints[-1])[1]]


def _state(event: ir.BasicEvent, tree: ir.FaultTree, when: Checkpoint) -> Pair:
    law = event.law
    if event.repair is not None:
        down, up = _repaired(event, tree, when)
    elif isinstance(law, ir.Exponential | ir.Erlang) and tree.phases:
        down, up = erlang(getattr(law, "stages", 1), _hazard(law, tree, START, when))
    else:
        down, up = distribution(law, age_at(tree, when))
    share = event.susceptibility
    return product(down, share), (1 - share) + product(up, share)


def _hazard(
    law: ir.Exponential | ir.Erlang, tree: ir.FaultTree, start: Checkpoint, end: Checkpoint
) -> float:
    spans = ((tree.timeline[position], span) for position, span in stretches(tree, start, end))
    return sum(product(_rate(law, phase), span) for phase, span in spans)


def _rate(law: ir.Exponential | ir.Erlang, phase: ir.Phase) -> float:
    return ir.in_phase(law.rate, phase.name) * phase.stress


def _repaired(event: ir.BasicEvent, tree: ir.FaultTree, when: Checkpoint) -> Pair:
    law = event.law
    assert isinstance(event.repair, ir.Exponential)
    down, up = distribution(law, 0.0)
    for position, span in stretches(tree, START, when):
        phase = tree.timeline[position]
        failure = _rate(law, phase) if isinstance(law, ir.Exponential) else 0.0
        repair = ir.in_phase(event.repair.rate, phase.name)
        if total := failure + repair:
            settled, unsettled = (1.0, 0.0) if span == math.inf else erlang(1, product(total, span))
            down = product(down, unsettled) + product(settled, failure / total)
            up = product(up, unsettled) + product(settled, repair / total)
    return down, up
