"""Decompose, then solve: for backends that bring an engine for the independent modules of a tree.

The tree is cut into modules, the engine solves each distinct one once, and a decision diagram
(the service `bdd`) combines them. `docs/methods.md` describes the steps.
"""

from relframe.modular._circuit import Circuit, Threshold
from relframe.modular._engine import (
    Checkpoint,
    Curve,
    Module,
    ModuleEngine,
    Outcomes,
    Schedule,
    Spread,
)
from relframe.modular._laws import state as event_state
from relframe.modular._quadrature import gauss, stieltjes_weights
from relframe.modular._solver import ModularSolver
from relframe.modular._timeline import stretches

__all__ = [
    "Checkpoint",
    "Circuit",
    "Curve",
    "ModularSolver",
    "Module",
    "ModuleEngine",
    "Outcomes",
    "Schedule",
    "Spread",
    "Threshold",
    "event_state",
    "gauss",
    "stieltjes_weights",
    "stretches",
]
