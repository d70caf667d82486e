"""The child's side of the service `storm-prism`."""

import math
import tempfile
from fractions import Fraction
from pathlib import Path
from typing import Any

import stormpy

# In its sound mode Storm cuts its sum over jumps where the error is under 1e-6 of the smallest
# value of any state, and stormpy cannot ask for less. So a decoy state gets a smaller value.
_STORM_PRECISION, _DECOY_SHARE = 1e-6, 1e-6
# Storm's Poisson weights underflow near 1e-300.
_SMALLEST_DECOY = 1e-280


def check(text: str, formulas: list[str], cyclic: bool) -> list[float]:
    timed = any("F<=" in formula or "F[" in formula for formula in formulas)
    # Floating-point equations for a chain with fast repairs can lose every digit.
    model, properties = _built(text, formulas, fractions=cyclic and not timed)
    environment = stormpy.environments.sound() if timed else stormpy.environments.exact()
    return [_value(model, each, environment) for each in properties]


def transient(text: str, formulas: dict[float, str]) -> list[tuple[float, float]]:
    model, properties = _built(text, list(formulas.values()), fractions=False)
    environment = stormpy.environments.sound()
    slow = _with_decoy(model, 1 / (max(formulas) or 1))
    rough = [_value(slow, each, environment) for each in properties]
    pairs = list(zip(formulas, rough, strict=True))
    rates = [max(_DECOY_SHARE * v, _SMALLEST_DECOY) / time for time, v in pairs if time and v]
    if not rates:
        return [(value, 0.0) for value in rough]
    model = _with_decoy(model, min(rates))
    return [
        (_value(model, each, environment), _STORM_PRECISION * min(rates) * time if value else 0.0)
        for (time, value), each in zip(pairs, properties, strict=True)
    ]


def _built(text: str, formulas: list[str], *, fractions: bool) -> tuple[Any, Any]:
    stormpy.developer.set_log_level(stormpy.developer.LogLevel.OFF)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.prism")
        path.write_text(text, encoding="ascii")
        program = stormpy.parse_prism_program(str(path), prism_compatibility=True, simplify=True)
    options = stormpy.BuilderOptions(build_full=True)
    # The checks want probabilities to sum to exactly 1, which 0.08 and 0.92 miss in floating point.
    options.set_exploration_checks(fractions or program.model_type.name == "CTMC")
    model = stormpy.build_model[stormpy.Rational if fractions else float](program, options=options)
    return model, stormpy.parse_properties(";".join(formulas), program)


def _with_decoy(chain: Any, rate: float) -> Any:
    """The chain, and apart from it a state that goes at this rate to one with every label."""
    size = chain.nr_states
    builder = stormpy.datastructures.SparseMatrixBuilder[float]()
    for state in range(size):
        for entry in chain.transition_matrix.get_row(state):
            # Storm gives a deadlock a loop of rate 1, which would set the pace of a slow chain.
            builder.add_next_value(
                state, entry.column, rate if entry.column == state else entry.value
            )
    for state in (size, size + 1):
        builder.add_next_value(state, size + 1, rate)
    labeling = stormpy.models.StateLabeling(size + 2)
    for label in chain.labeling.get_labels():
        states = [*chain.labeling.get_states(label), *[size + 1] * (label != "init")]
        labeling.add_label(label)
        labeling.set_states(label, stormpy.datastructures.BitVector(size + 2, states))
    components = stormpy.models.SparseModelComponents(
        transition_matrix=builder.build(size + 2, size + 2),
        state_labeling=labeling,
        rate_transitions=True,
    )
    return stormpy.models.SparseCtmc(components)


def _value(model: Any, formula: Any, environment: Any) -> float:
    (initial,) = model.initial_states
    return _number(
        stormpy.model_checking(model, formula, environment=environment).get_value(initial)
    )


def _number(value: Any) -> float:
    if isinstance(value, float):
        return value
    text = str(value)
    return math.inf if "inf" in text.lower() else float(Fraction(text))
