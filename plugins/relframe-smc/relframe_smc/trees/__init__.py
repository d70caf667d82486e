"""Simulation of fault trees. `docs/simulation.md` describes the methods."""

import math

from relframe import Result, Unsupported
from relframe.ir import FaultTree, Gate
from relframe.plugin import Context, Question

# A phase must hold this many floating-point numbers for the clock to resolve it.
_RESOLUTION = 1e5
_PROPAGATION = ("propagation", "involvement")


def assess(tree: FaultTree, question: Question) -> None:
    """Raise `Unsupported` for what can be declined without a single run."""
    for phase, end in zip(tree.phases, tree.phase_ends, strict=False):
        if 0 < phase.duration < _RESOLUTION * math.ulp(end):
            message = f"the phase {phase.name!r} is too short for the simulator's clock"
            raise Unsupported(message, phase.where)
    if question.measure in _PROPAGATION:
        from relframe_smc.trees._propagation import require_meaning

        require_meaning(tree)
    elif tree.inspections or any(event.repair for event in tree.events):
        for gate in tree.gates:
            for name in gate.inputs[1:] if gate.demand_failure else ():
                if isinstance(tree.elements[name], Gate):
                    raise Unsupported(
                        f"{gate.name!r} can lose the gate {name!r} on demand, and nothing says "
                        "when that is repaired",
                        gate.where,
                    )


def solve(tree: FaultTree, question: Question, context: Context) -> list[Result]:
    from relframe_smc._sampling import Sampler
    from relframe_smc.trees._study import Study

    with Sampler(context) as sampler:
        study = Study(question.measure, sampler)
        if question.measure in _PROPAGATION:
            from relframe_smc.trees._propagation import propagation

            results = propagation(tree, study)
        elif question.measure in ("mttf", "steady_unavailability"):
            from relframe_smc.trees import _long_run

            measure = _long_run.mttf if question.measure == "mttf" else _long_run.steady
            results = [measure(tree, study)]
        else:
            from relframe_smc.trees._curves import curve

            results = curve(tree, question, study)
        study.warn()
    return results
