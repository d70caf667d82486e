"""`analyze`: from a model and a request to a cross-validated answer."""

import contextlib
from collections.abc import Iterable, Sequence

from attrs import evolve

from relframe._comparison import compare
from relframe._context import Workspace
from relframe._dispatch import Dispatcher
from relframe._errors import UsageError
from relframe._models import require_valid
from relframe._questions import IMPORTANCE, LISTINGS, SYNONYMS, Options
from relframe._registry import Registry, installed_plugins
from relframe._request import Request, default_measure, with_top
from relframe._results import Analysis
from relframe.ir import Model, classify
from relframe.ir._advice import advice


def analyze(
    model: Model,
    measure: str | Iterable[str] | None = None,
    *,
    time: float | Iterable[float] | None = None,
    backend: str | Iterable[str] = "auto",
    top: str | None = None,
    options: Options | None = None,
    plugins: Registry | None = None,
) -> Analysis:
    """Solve a model for one or more measures, at one or more times.

    `backend` is `auto`, `all`, a name, or several names, which cross-validate. Raises
    `ModelError`, `UsageError` or `CannotAnswer`. A disagreement is reported in `agreement`.
    """
    with contextlib.closing(Workspace()) as workspace:
        return analyze_in(
            workspace,
            model,
            measures=as_names(measure),
            times=as_times(time),
            backends=as_names(backend),
            top=top,
            options=options or Options(),
            plugins=plugins or installed_plugins(),
        )


def analyze_in(
    workspace: Workspace,
    model: Model,
    *,
    measures: Sequence[str],
    times: Sequence[float],
    backends: Sequence[str],
    top: str | None,
    options: Options,
    plugins: Registry,
) -> Analysis:
    """As `analyze`, with a workspace that the caller may use again for a similar model."""
    require_valid(model)
    doubts = list(advice(model))
    if top is not None:
        model = with_top(model, top)
    if "importance" in measures:
        measures = [name for name in measures if name not in IMPORTANCE]
    requests = [Request(model, name, times) for name in measures or [default_measure(model, times)]]
    if times and not any(request.question.times for request in requests):
        raise UsageError(f"a time has no meaning for {' or '.join(measures)}")
    lists = any(request.measure in LISTINGS for request in requests)
    if not lists and (options.limit is not None or options.cutoff is not None):
        raise UsageError(f"a limit or a cut-off is only for {' and '.join(LISTINGS)}")
    dispatcher = Dispatcher(model, options, plugins, workspace)
    answers = dispatcher.answer([request.question for request in requests], backends or ["auto"])
    results = [
        evolve(
            result,
            measure=request.measure if request.measure in SYNONYMS else result.measure,
            time=request.worded[result.time],
        )
        for request, answer in zip(requests, answers, strict=True)
        for result in answer
    ]
    broken = [f"the plugin {name} is not loaded: {why}" for name, why in plugins.failures.items()]
    return Analysis(
        model_class=classify(model),
        comparisons=tuple(compare(results)),
        attempts=tuple(dispatcher.attempts),
        warnings=tuple(dict.fromkeys([*broken, *model.warnings, *doubts, *dispatcher.warnings])),
    )


def as_names(names: str | Iterable[str] | None) -> list[str]:
    return [names] if isinstance(names, str) else list(dict.fromkeys(names or ()))


def as_times(time: float | Iterable[float] | None) -> list[float]:
    if time is None:
        return []
    if isinstance(time, str):
        raise UsageError(f"a time must be a number, not the text {time!r}")
    return [float(each) for each in time] if isinstance(time, Iterable) else [float(time)]
