"""The intermediate representation: what importers build and backends read."""

from relframe.ir._elements import BasicEvent, Dependency, Gate, GateKind, Inspection, Phase, Role
from relframe.ir._features import Feature, classify, features
from relframe.ir._laws import (
    Erlang,
    Exponential,
    Fixed,
    Law,
    LogNormal,
    Mixture,
    Normal,
    Probability,
    Uniform,
    Weibull,
)
from relframe.ir._numbers import ByPhase, Derived, all_values, in_phase
from relframe.ir._spares import SpareModule, spare_modules
from relframe.ir._tree import Element, FaultTree, Model
from relframe.ir._validation import problems

__all__ = [
    "BasicEvent",
    "ByPhase",
    "Dependency",
    "Derived",
    "Element",
    "Erlang",
    "Exponential",
    "FaultTree",
    "Feature",
    "Fixed",
    "Gate",
    "GateKind",
    "Inspection",
    "Law",
    "LogNormal",
    "Mixture",
    "Model",
    "Normal",
    "Phase",
    "Probability",
    "Role",
    "SpareModule",
    "Uniform",
    "Weibull",
    "all_values",
    "classify",
    "features",
    "in_phase",
    "problems",
    "spare_modules",
]
