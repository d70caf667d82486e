"""What-if studies: the same questions, put to several variants of a model."""

import itertools
import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import TypeAlias

from attrs import evolve

from relframe import _budget
from relframe._analysis import as_names, as_times
from relframe._errors import CannotAnswer, ModelError, OutOfBudget, Problem, UsageError
from relframe._models import load, require_valid
from relframe._questions import Options
from relframe._registry import Registry
from relframe._request import default_measure
from relframe._second_opinion import FIXED_SEED, representatives
from relframe._spreading import Case, Job, settled, spread
from relframe._study_results import Study, Variant
from relframe.ir import Derived, FaultTree, Model
from relframe.ir._numbers import NEAR_ONE, written

MOST_POINTS = 100_000

Builder: TypeAlias = Callable[[Mapping[str, float]], Model]


def sweep(
    model: str | os.PathLike[str] | Builder,
    over: Mapping[str, Iterable[float]],
    measure: str | Iterable[str] | None = None,
    *,
    time: float | Iterable[float] | None = None,
    query: str | Iterable[str] | None = None,
    backend: str | Iterable[str] = "auto",
    top: str | Iterable[str] | None = None,
    options: Options | None = None,
    plugins: Registry | None = None,
    timeout: float = math.inf,
) -> Study:
    """Analyse a model at every combination of the parameter values in `over`.

    `model` is a file, or a function from a mapping of parameter values to a model. The other
    arguments are those of `analyze`, and the budget holds for each point. `timeout` is for the
    whole sweep, and is shared among the points.
    """
    if isinstance(model, Model):
        raise UsageError("a sweep builds the model for each point: give its file, or a function")
    options = options or Options()
    allowance = _allowance(options, timeout)
    variants: list[tuple[Variant, Model]] = []
    # All points are built first, so that a bad value does not end a sweep half way.
    for point in _points(over):
        name = settings_label(point)
        try:
            if allowance.left() <= 0 and variants:
                raise OutOfBudget(
                    f"only {len(variants):,} points were built in {timeout:.3g} s (raise --timeout)"
                )
            build = partial(_built, model, point, plugins)
            built = _budget.within(allowance.rest(), build, f"building the model for {name}")
        except ModelError as error:
            raise ModelError(
                Problem(f"{each.message} (with {name})", each.where) for each in error.problems
            ) from error
        variants.append((Variant(name, point), built))
    job = Job(
        as_names(measure),
        as_times(time),
        as_names(query),
        as_names(backend),
        as_names(top),
        options,
        plugins,
    )
    return _study(variants, job, allowance)


def compare(
    variants: Mapping[str, Model],
    measure: str | Iterable[str] | None = None,
    *,
    time: float | Iterable[float] | None = None,
    query: str | Iterable[str] | None = None,
    backend: str | Iterable[str] = "auto",
    top: str | Iterable[str] | None = None,
    options: Options | None = None,
    plugins: Registry | None = None,
    timeout: float = math.inf,
) -> Study:
    """Analyse two named models alike. `changes` then leads from the first to the second.

    The budget holds for each model, and `timeout` for both together.
    """
    if not isinstance(variants, Mapping) or len(variants) != 2:
        raise UsageError("compare takes two models by name, as in {'before': a, 'after': b}")
    options = options or Options()
    allowance = _allowance(options, timeout)
    for model in variants.values():
        _budget.within(allowance.rest(), partial(require_valid, model), "validating the model")
    job = Job(
        as_names(measure),
        as_times(time),
        as_names(query),
        as_names(backend),
        as_names(top),
        options,
        plugins,
    )
    return _study([(Variant(name, {}), model) for name, model in variants.items()], job, allowance)


def _allowance(options: Options, timeout: float) -> _budget.Allowance:
    if not timeout > 0:
        raise UsageError(f"timeout must be above 0, not {timeout!r}")
    return _budget.Allowance(options, timeout)


def _built(
    model: str | os.PathLike[str] | Builder, point: Mapping[str, float], plugins: Registry | None
) -> Model:
    built = model(point) if callable(model) else load(model, parameters=point, plugins=plugins)
    require_valid(built)
    return built


def settings_label(parameters: Mapping[str, float]) -> str:
    """Parameter values as the command line writes them."""
    return " ".join(f"{name}={shortest(value)}" for name, value in parameters.items())


def shortest(value: float) -> str:
    """Near 1, where the float could stand for quite another chance, it is the user's own text."""
    return (written(value) if NEAR_ONE < value <= 1 else repr(float(value))).removesuffix(".0")


def _points(over: Mapping[str, Iterable[float]]) -> list[dict[str, float]]:
    if not over:
        raise UsageError("name a parameter to sweep")
    axes = []
    for name, given in over.items():
        try:
            listed = () if isinstance(given, str) else given
            numbers = (each if isinstance(each, Derived) else float(each) for each in listed)
            values = list({written(each): each for each in numbers}.values())
        except (TypeError, ValueError):
            values = []
        if not values or not all(map(math.isfinite, values)):
            raise UsageError(f"the sweep of {name!r} needs a list of finite numbers")
        axes.append(values)
    if (count := math.prod(map(len, axes))) > MOST_POINTS:
        raise UsageError(f"the sweep has {count:,} points, and {MOST_POINTS:,} is the most")
    return [dict(zip(over, values, strict=True)) for values in itertools.product(*axes)]


def _default_measures(model: Model, job: Job) -> list[str]:
    if isinstance(model, FaultTree):
        return [default_measure(model, job.times)]
    from relframe import _automata_requests as automata

    model = automata.with_top(model, job.tops[0]) if job.tops else model
    return automata.default_measures(model, job.times)


def _study(
    variants: Sequence[tuple[Variant, Model]], job: Job, allowance: _budget.Allowance
) -> Study:
    models = [model for _, model in variants]
    # Left to themselves, the variants could each choose another measure.
    if not (job.measures or job.queries):
        defaults = (name for model in models for name in _default_measures(model, job))
        job = evolve(job, measures=list(dict.fromkeys(defaults)))
    if job.options.seed is None:
        # With one seed for all, less of the difference between two estimates is noise.
        seeded = evolve(job.options, seed=int.from_bytes(os.urandom(4)))
        job = evolve(job, options=seeded, check_seed=FIXED_SEED)
    checks = [job.options.check] * len(models)
    if job.options.check:
        checked = set(representatives(range(len(models))))
        checks = [True if index in checked else None for index in range(len(models))]
    cases = [Case(*pair, check) for pair, check in zip(variants, checks, strict=True)]
    for case in cases:
        _budget.keep(Variant, partial(evolve, case.variant, refusal="it was not finished"))
    outcomes = spread(job, cases, allowance.left())
    if all(isinstance(outcome, CannotAnswer) and not outcome.found for outcome in outcomes):
        assert isinstance(outcomes[0], CannotAnswer)
        raise outcomes[0]
    return Study(tuple(map(settled, (case.variant for case in cases), outcomes)))
