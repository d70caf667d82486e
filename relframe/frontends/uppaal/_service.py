"""The service `uppaal`: the language of queries, and the network that a model stands for."""

import functools
from collections.abc import Callable

from attrs import evolve

from relframe.frontends.uppaal._drawing import real
from relframe.frontends.uppaal._language import query
from relframe.frontends.uppaal._lowering import lower
from relframe.ir import FaultTree
from relframe.ir import automata as ir

__all__ = ["exportable", "network", "query"]


def network(model: ir.Network | ir.FaultModel) -> ir.Network:
    return model if isinstance(model, ir.Network) else _lowered(model, model.queries)


@functools.lru_cache(maxsize=4)
def _lowered(model: ir.FaultModel, queries: object) -> ir.Network:
    """Models that differ only in their queries are equal, so those are part of the key."""
    return lower(model)


def exportable(
    model: ir.Network | ir.FaultModel | FaultTree, warn: Callable[[str], None]
) -> ir.Network:
    """The network, with the mission's unreliability among its queries."""
    if isinstance(model, ir.Network):
        return model
    faults = ir.as_fault_model(model) if isinstance(model, FaultTree) else model
    if faults.top is not None and faults.mission_time is not None:
        unreliability = f"Pr[<={real(faults.mission_time)}](<> system_down())"
        faults = evolve(faults, queries=((unreliability, None), *faults.queries))
    lowered = network(faults)
    for warning in lowered.warnings:
        warn(warning)
    return lowered
