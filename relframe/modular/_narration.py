"""Tells a plan in the user's own names."""

from collections.abc import Hashable, Iterable

from relframe.modular._engine import Module
from relframe.modular._plan import Plan

_MOST_NAMES = 4
_MOST_MODULES = 20


def summary(plan: Plan) -> str:
    """The plan in a few words."""
    modules = plan.modules
    if not modules:
        return "one decision diagram"
    if len(modules) == 1 and modules[0].outputs == plan.tree.tops and not plan.stand_ins:
        return "one chain for the whole tree"
    text = f"{_counted(len(modules), 'module')} ({len({m.key for m in modules})} distinct)"
    if plan.stand_ins:
        how = "conditioned on" if plan.conditioned else "with curves for"
        text += f" {how} {_listed(plan.stand_ins)},"
    return f"{text} under a decision diagram"


def narrate(plan: Plan) -> list[str]:
    """The plan, a step in each line."""
    steps = []
    if plan.stand_ins and plan.conditioned:
        steps.append(f"Condition on the failure time of {_listed(plan.stand_ins)}.")
    elif plan.stand_ins:
        steps.append(f"Solve first, and then treat as single events: {_listed(plan.stand_ins)}.")
    alike: dict[Hashable, list[Module]] = {}
    for module in plan.modules:
        alike.setdefault(module.key, []).append(module)
    for first, *others in list(alike.values())[:_MOST_MODULES]:
        step = f"Solve {_listed(first.outputs)} ({_counted(len(first.tree.events), 'event')})"
        step += " together" * (len(first.outputs) > 1)
        reused = _listed(module.outputs[0] for module in others)
        steps.append(f"{step} once, and use that for {reused} too." if others else f"{step}.")
    if len(alike) > _MOST_MODULES:
        steps.append(f"Solve {len(alike) - _MOST_MODULES} more distinct modules.")
    if plan.forcing:
        triggers = _listed(dict.fromkeys(each.trigger for each in plan.forcing))
        steps.append(
            f"Treat the dependencies on {triggers} as OR gates: their timing has no effect."
        )
    if summary(plan) != "one chain for the whole tree":
        what = "Combine the rest" if plan.modules else "Solve the tree"
        steps.append(f"{what} with a decision diagram.")
    return steps


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def _listed(names: Iterable[str]) -> str:
    shown = [repr(name) for name in names]
    if len(shown) > _MOST_NAMES:
        shown[_MOST_NAMES - 1 :] = [f"{len(shown) - _MOST_NAMES + 1} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))
