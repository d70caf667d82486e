"""The intermediate representation: what importers build and backends read."""

from relframe.ir._automata_model import AutomataModel
from relframe.ir._common_causes import expand_common_causes
from relframe.ir._elements import (
    BasicEvent,
    CommonCause,
    CommonCauseModel,
    Dependency,
    Gate,
    GateKind,
    Inspection,
    Phase,
    Role,
)
from relframe.ir._features import Feature, ambiguities, classify, features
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
from relframe.ir._numbers import ByPhase, Derived, Timed, all_values, in_phase, joint, opposite
from relframe.ir._parameters import draw_parameters
from relframe.ir._spares import SpareModule, spare_modules
from relframe.ir._tree import Element, FaultTree, Model
from relframe.ir._validation import problems

__all__ = [
    "AutomataModel",
    "BasicEvent",
    "ByPhase",
    "CommonCause",
    "CommonCauseModel",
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
    "Timed",
    "Uniform",
    "Weibull",
    "all_values",
    "ambiguities",
    "classify",
    "draw_parameters",
    "expand_common_causes",
    "features",
    "in_phase",
    "joint",
    "opposite",
    "problems",
    "spare_modules",
]
