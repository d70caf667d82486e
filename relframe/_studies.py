"""What-if studies: the same questions, put to several variants of a model."""

import contextlib
import itertools
import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import TypeAlias

from attrs import evolve, frozen

from relframe._analysis import analyze_in, as_names, as_times
from relframe._context import Workspace
from relframe._errors import CannotAnswer, ModelError, Problem, UsageError
from relframe._models import load, require_valid
from relframe._questions import Options
from relframe._registry import Registry, installed_plugins
from relframe._request import default_measure
from relframe._results import Analysis
from relframe._second_opinion import FIXED_SEED, representatives
from relframe._study_results import Study, Variant
from relframe._tops import for_each_top
from relframe.ir import FaultTree, Model

MOST_POINTS = 100_000
# Enough to keep a cluster busy, and few enough that the points of a batch share what is built.
_CLUSTER_BATCHES = 64

Builder: TypeAlias = Callable[[Mapping[str, float]], Model]
# A variant's model, and its `Options.check`.
_Case: TypeAlias = tuple[Model, bool | None]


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
) -> Study:
    """Analyse a model at every combination of the parameter values in `over`.

    `model` is a file, or a function from a mapping of parameter values to a model. The other
    arguments are those of `analyze`, and the budget holds for each point.
    """
    if isinstance(model, Model):
        raise UsageError("a sweep builds the model for each point: give its file, or a function")
    variants = []
    # All points are built first, so that a bad value does not end a sweep half way.
    for point in _points(over):
        name = settings_label(point)
        try:
            built = (
                model(point) if callable(model) else load(model, parameters=point, plugins=plugins)
            )
            require_valid(built)
        except ModelError as error:
            raise ModelError(
                Problem(f"{each.message} (with {name})", each.where) for each in error.problems
            ) from error
        variants.append((Variant(name, point), built))
    job = _Job(
        as_names(measure),
        as_times(time),
        as_names(query),
        as_names(backend),
        as_names(top),
        options or Options(),
        plugins,
    )
    return _study(variants, job)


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
) -> Study:
    """Analyse two named models alike. `changes` then leads from the first to the second."""
    if not isinstance(variants, Mapping) or len(variants) != 2:
        raise UsageError("compare takes two models by name, as in {'before': a, 'after': b}")
    for model in variants.values():
        require_valid(model)
    job = _Job(
        as_names(measure),
        as_times(time),
        as_names(query),
        as_names(backend),
        as_names(top),
        options or Options(),
        plugins,
    )
    return _study([(Variant(name, {}), model) for name, model in variants.items()], job)


def settings_label(parameters: Mapping[str, float]) -> str:
    """Parameter values as the command line writes them."""
    return " ".join(f"{name}={shortest(value)}" for name, value in parameters.items())


def shortest(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


def _points(over: Mapping[str, Iterable[float]]) -> list[dict[str, float]]:
    if not over:
        raise UsageError("name a parameter to sweep")
    axes = []
    for name, given in over.items():
        try:
            values = list(dict.fromkeys(map(float, () if isinstance(given, str) else given)))
        except (TypeError, ValueError):
            values = []
        if not values or not all(map(math.isfinite, values)):
            raise UsageError(f"the sweep of {name!r} needs a list of finite numbers")
        axes.append(values)
    if (count := math.prod(map(len, axes))) > MOST_POINTS:
        raise UsageError(f"the sweep has {count:,} points, and {MOST_POINTS:,} is the most")
    return [dict(zip(over, values, strict=True)) for values in itertools.product(*axes)]


@frozen
class _Job:
    """The questions. Calling it answers them for a batch of models, here or on a cluster."""

    measures: Sequence[str]
    times: Sequence[float]
    queries: Sequence[str]
    backends: Sequence[str]
    tops: Sequence[str]
    options: Options
    plugins: Registry | None
    check_seed: int | None = None

    def __call__(self, cases: Sequence[_Case]) -> list[Analysis | CannotAnswer]:
        outcomes: list[Analysis | CannotAnswer] = []
        with contextlib.closing(Workspace()) as workspace:
            try:
                for case in cases:
                    outcomes.append(outcome := self._outcome(workspace, *case))
                    if isinstance(outcome, Analysis) and outcome.interrupted:
                        break
            except KeyboardInterrupt:
                if not outcomes:
                    raise
        return outcomes + [CannotAnswer("interrupted")] * (len(cases) - len(outcomes))

    def _outcome(
        self, workspace: Workspace, model: Model, check: bool | None
    ) -> Analysis | CannotAnswer:
        try:
            solve = partial(
                analyze_in,
                workspace,
                model,
                measures=self.measures,
                times=self.times,
                queries=self.queries,
                backends=self.backends,
                plugins=self.plugins or installed_plugins(),
                check_seed=self.check_seed,
            )
            return for_each_top(solve, model, self.tops, evolve(self.options, check=check))
        except CannotAnswer as error:
            return error


def _default_measures(model: Model, job: _Job) -> list[str]:
    if isinstance(model, FaultTree):
        return [default_measure(model, job.times)]
    from relframe import _automata_requests as automata

    model = automata.with_top(model, job.tops[0]) if job.tops else model
    return automata.default_measures(model, job.times)


def _study(variants: Sequence[tuple[Variant, Model]], job: _Job) -> Study:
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
    outcomes = _spread(job, list(zip(models, checks, strict=True)))
    if all(isinstance(outcome, CannotAnswer) and not outcome.found for outcome in outcomes):
        assert isinstance(outcomes[0], CannotAnswer)
        raise outcomes[0]
    return Study(
        tuple(
            evolve(variant, analysis=outcome)
            if isinstance(outcome, Analysis)
            else evolve(variant, analysis=outcome.found, refusal=str(outcome))
            for (variant, _), outcome in zip(variants, outcomes, strict=True)
        )
    )


def _spread(job: _Job, cases: Sequence[_Case]) -> list[Analysis | CannotAnswer]:
    options = job.options
    count = min(len(cases), _CLUSTER_BATCHES if options.scheduler else options.jobs or 1)
    if count == 1 and not options.scheduler:
        return job(cases)
    from relframe._parallel import parallel_map

    ends = [len(cases) * index // count for index in range(count + 1)]
    batches = [cases[start:end] for start, end in itertools.pairwise(ends)]
    alone = evolve(job, options=evolve(options, jobs=1, scheduler=None, progress=False))
    return [outcome for batch in parallel_map(alone, batches, options) for outcome in batch]
