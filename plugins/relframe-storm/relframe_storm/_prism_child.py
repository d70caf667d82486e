"""The child's side of the service `storm-prism`."""

import math
import tempfile
from fractions import Fraction
from pathlib import Path
from typing import Any

import stormpy


def check(text: str, formulas: list[str], cyclic: bool) -> list[float]:
    stormpy.developer.set_log_level(stormpy.developer.LogLevel.OFF)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.prism")
        path.write_text(text, encoding="ascii")
        program = stormpy.parse_prism_program(str(path), prism_compatibility=True, simplify=True)
    properties = stormpy.parse_properties(";".join(formulas), program)
    timed = any("F<=" in formula or "F[" in formula for formula in formulas)
    # Floating-point equations for a chain with fast repairs can lose every digit.
    fractions = cyclic and not timed
    options = stormpy.BuilderOptions(build_full=True)
    # The checks want probabilities to sum to exactly 1, which 0.08 and 0.92 miss in floating point.
    options.set_exploration_checks(fractions or program.model_type.name == "CTMC")
    model = stormpy.build_model[stormpy.Rational if fractions else float](program, options=options)
    environment = stormpy.environments.sound() if timed else stormpy.environments.exact()
    (initial,) = model.initial_states
    results = (stormpy.model_checking(model, each, environment=environment) for each in properties)
    return [_number(result.get_value(initial)) for result in results]


def _number(value: Any) -> float:
    if isinstance(value, float):
        return value
    text = str(value)
    return math.inf if "inf" in text.lower() else float(Fraction(text))
