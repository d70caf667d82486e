"""Small models with answers in closed form, at least one for each feature of a tree."""

import math
from collections.abc import Mapping
from math import exp
from typing import Any, NamedTuple

from relframe import ir

FAILED = 1 - exp(-1)
COLD_PAIR = 1 - 2 * exp(-1)
UNIT = ir.Exponential(1.0)


class Case(NamedTuple):
    tree: ir.FaultTree
    answers: Mapping[str, float]
    """By measure, at time 1."""


def _tree(kind: str, *events: ir.BasicEvent, gate: Any = None, **rest: Any) -> ir.FaultTree:
    top = ir.Gate("top", kind, [event.name for event in events], **(gate or {}))
    gates, extra = rest.pop("gates", ()), rest.pop("extra", ())
    return ir.FaultTree(top="top", gates=[top, *gates], events=[*events, *extra], **rest)


def _lasting(chance: float, mean: float | None = None) -> dict[str, float]:
    """Without repair or negation, having failed is being down."""
    return {"unreliability": chance, "unavailability": chance} | ({"mttf": mean} if mean else {})


def _event(name: str, law: ir.Law = UNIT, **settings: Any) -> ir.BasicEvent:
    return ir.BasicEvent(name, law, **settings)


def _alone(law: ir.Law, chance: float, mean: float) -> Case:
    return Case(_tree("or", _event("a", law)), _lasting(chance, mean))


def _normal(score: float) -> float:
    return math.erfc(-score / math.sqrt(2)) / 2


_A, _B, _C = map(_event, "abc")
_COLD, _NEVER = _event("b", dormancy=0.0), _event("b", ir.Exponential(0.0))
_SHARED = ir.FaultTree(
    top="top",
    gates=[
        ir.Gate("top", "and", ["x", "y"]),
        ir.Gate("x", "or", ["a", "c"]),
        ir.Gate("y", "or", ["b", "c"]),
    ],
    events=[_A, _B, _C],
)
_TIED = ir.FaultTree(
    top="top",
    gates=[ir.Gate("top", "por", ["x", "b"], exclusive=True), ir.Gate("x", "or", ["a", "b"])],
    events=[_A, _B],
)
_NAMES = ("init", 'a "b" <c> & d;', "Pumpe-ü 1.2", "P")
_WORN = _event("a", detectable_stage=1)

CASES = {
    "and": Case(_tree("and", _A, _B), _lasting(FAILED**2, 1.5)),
    "or": Case(_tree("or", _A, _B), _lasting(1 - exp(-2), 0.5)),
    "vote": Case(
        _tree("vote", _A, _B, _C, gate={"k": 2}), _lasting(3 * FAILED**2 - 2 * FAILED**3, 5 / 6)
    ),
    "inhibit": Case(
        _tree("inhibit", _A, _event("b", ir.Probability(0.25))), _lasting(FAILED / 4, math.inf)
    ),
    "shared event": Case(_SHARED, _lasting(FAILED + (1 - FAILED) * FAILED**2)),
    "tiny probability": Case(
        _tree("or", _event("a", ir.Exponential(1e-18)), _event("b", ir.Probability(3e-19))),
        _lasting(1.3e-18),
    ),
    "impossible": Case(_tree("and", _A, _NEVER), _lasting(0.0, math.inf)),
    "awkward names": Case(_tree("and", *map(_event, _NAMES)), _lasting(FAILED**4)),
    "xor": Case(
        _tree("xor", _A, _B), {"unreliability": 1 - exp(-2), "unavailability": 2 * FAILED * exp(-1)}
    ),
    "not": Case(_tree("not", _A), {"unreliability": 1.0, "unavailability": exp(-1)}),
    "masking": Case(_tree("or", _A, gate={"masking": 0.2}), _lasting(0.8 * FAILED, math.inf)),
    "pand": Case(_tree("pand", _A, _B), _lasting(FAILED**2 / 2, math.inf)),
    "exclusive": Case(_TIED, _lasting((1 - exp(-2)) / 2)),
    "cold spare": Case(_tree("spare", _A, _COLD), _lasting(COLD_PAIR, 2.0)),
    "high dormancy": Case(
        _tree("spare", _A, _event("b", dormancy=2.0)), _lasting(1 - 1.5 * exp(-1) + exp(-3) / 2)
    ),
    "failure on demand": Case(
        _tree("spare", _A, _COLD, gate={"demand_failure": 0.1}),
        _lasting(0.1 * FAILED + 0.9 * COLD_PAIR, 1.9),
    ),
    "seq": Case(
        _tree("and", _A, _B, gates=[ir.Gate("s", "seq", ["a", "b"])]), _lasting(COLD_PAIR, 2.0)
    ),
    "dependency": Case(
        _tree("and", _A, _NEVER, dependencies=[ir.Dependency("a", ["b"], probability=0.3)]),
        _lasting(0.3 * FAILED),
    ),
    "dependency onto a gate": Case(
        _tree("and", _A, _NEVER, extra=[_C], dependencies=[ir.Dependency("c", ["top"])]),
        _lasting(FAILED, 1.0),
    ),
    "coverage": Case(_tree("and", _event("a", coverage=0.6), _NEVER), _lasting(0.4 * FAILED)),
    "susceptibility": Case(_tree("or", _event("a", susceptibility=0.4)), _lasting(0.4 * FAILED)),
    "common cause": Case(
        _tree(
            "and",
            *(_event(name, ir.Probability(0.1)) for name in "ab"),
            common_causes=[ir.CommonCause("both", "beta", ["a", "b"], [0.2])],
        ),
        _lasting(0.02 + 0.98 * 0.08**2),
    ),
    "erlang": _alone(ir.Erlang(1.0, 2), COLD_PAIR, 2.0),
    "weibull": _alone(ir.Weibull(2.0, 2.0), 1 - exp(-0.25), math.sqrt(math.pi)),
    "log-normal": _alone(ir.LogNormal(0.5, 0.5), _normal(-1), exp(0.625)),
    "normal": _alone(ir.Normal(0.0, 1.0), 2 * _normal(1) - 1, math.sqrt(2 / math.pi)),
    "uniform": _alone(ir.Uniform(0.5, 2.5), 0.25, 1.5),
    "fixed": _alone(ir.Fixed(0.5), 1.0, 0.5),
    "mixture": _alone(ir.Mixture([(0.25, UNIT), (0.75, ir.Fixed(2.0))]), FAILED / 4, 1.75),
    "repair": Case(
        _tree("or", _event("a", repair=ir.Exponential(3.0))),
        _lasting(FAILED, 1.0)
        | {"unavailability": (1 - exp(-4)) / 4, "steady_unavailability": 0.25},
    ),
    "general repair": Case(
        _tree("or", _event("a", repair=ir.Erlang(4.0, 2))),
        {"steady_unavailability": 1 / 3, "mttf": 1.0},
    ),
    "inspection": Case(
        _tree("or", _WORN, inspections=[ir.Inspection(["a"], ir.Exponential(3.0))]),
        {"unavailability": (1 - exp(-4)) / 4, "steady_unavailability": 0.25},
    ),
    "fixed inspection": Case(
        _tree("or", _WORN, inspections=[ir.Inspection(["a"], ir.Fixed(0.75))]),
        {"unreliability": FAILED, "unavailability": 1 - exp(-0.25)},
    ),
    "phases": Case(
        _tree("and", _A, _B, phases=[ir.Phase("x", 0.5, top="a"), ir.Phase("y", 0.5, stress=0.0)]),
        {"unreliability": 1 - exp(-0.5), "unavailability": (1 - exp(-0.5)) ** 2},
    ),
}
