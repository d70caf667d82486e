"""Tells which part of an answer is the engine's own work, and so can check another backend."""

from attrs import evolve

from relframe._results import Result
from relframe.modular._plan import Plan


def attributed(result: Result, plan: Plan, *, integrated: bool = False) -> Result:
    """The result with what it has in common with any other that the solver gives."""
    modules = plan.modules
    shared = ("the integration over time",) * integrated
    if len(modules) == 1 and modules[0].outputs == plan.tree.tops and not plan.stand_ins:
        return evolve(result, relies_on=shared, own_work="the curve" * integrated)
    sizes = [len(module.tree.events) for module in modules]
    if not sizes:
        own = ""
    elif max(sizes) == 1:
        own = "single events"
    elif len(sizes) == 1:
        own = f"a module of {sizes[0]} events"
    else:
        own = f"{len(sizes):,} modules of up to {max(sizes):,} events"
    return evolve(result, relies_on=("the decomposition", *shared, "bdd"), own_work=own)
