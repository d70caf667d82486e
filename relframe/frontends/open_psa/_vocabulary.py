"""The elements of Open-PSA's expressions, and what relframe's expressions call them."""

from relframe.ir import CommonCauseModel, Role

OPERATORS = {"add": "+", "sub": "-", "mul": "*", "div": "/", "pow": "^"}
_ALIKE = (
    "abs acos asin atan ceil cos cosh exp floor log log10 sin sinh sqrt tan tanh mod min max mean "
    "not and or eq lt gt exponential histogram switch"
)
FUNCTIONS = {
    **{name: name for name in _ALIKE.split()},
    **{f"{name}-deviate": name for name in ("uniform", "normal", "lognormal", "gamma", "beta")},
    "df": "ne",
    "leq": "le",
    "geq": "ge",
    "GLM": "glm",
    "Weibull": "weibull",
    "periodic-test": "periodic_test",
}
GROUP_MODELS = {
    "beta-factor": CommonCauseModel.BETA,
    "MGL": CommonCauseModel.MGL,
    "alpha-factor": CommonCauseModel.ALPHA,
    "phi-factor": CommonCauseModel.PHI,
}
FLAVORS = {"undeveloped": Role.UNDEVELOPED, "conditional": Role.CONDITIONING}
