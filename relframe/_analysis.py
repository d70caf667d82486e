"""`analyze`: from a model and a request to a cross-validated answer."""

import contextlib
from collections.abc import Callable, Iterable, Sequence
from functools import partial

from attrs import evolve

from relframe._budget import budgeted
from relframe._comparison import compare
from relframe._context import Workspace
from relframe._dispatch import Dispatcher
from relframe._errors import UsageError
from relframe._models import require_valid
from relframe._questions import IMPORTANCE, LISTINGS, SYNONYMS, Options, Question
from relframe._registry import Registry, installed_plugins
from relframe._request import Request, default_measure, with_top
from relframe._results import Analysis, Result
from relframe._second_opinion import second_opinion
from relframe._tops import for_each_top
from relframe.ir import AutomataModel, Model, classify
from relframe.ir._advice import advice


def analyze(
    model: Model,
    measure: str | Iterable[str] | None = None,
    *,
    time: float | Iterable[float] | None = None,
    query: str | Iterable[str] | None = None,
    backend: str | Iterable[str] = "auto",
    top: str | Iterable[str] | None = None,
    options: Options | None = None,
    plugins: Registry | None = None,
) -> Analysis:
    """Solve a model for one or more measures, at one or more times.

    `query` is for automata, in UPPAAL's language; the default is those in the model's file.
    `backend` is `auto`, `all`, a name, or several names, which cross-validate. Raises
    `ModelError`, `UsageError` or `CannotAnswer`. A disagreement is reported in `agreement`.
    """
    with contextlib.closing(Workspace()) as workspace:
        solve = partial(
            analyze_in,
            workspace,
            model,
            measures=as_names(measure),
            times=as_times(time),
            queries=as_names(query),
            backends=as_names(backend),
            plugins=plugins or installed_plugins(),
        )
        return for_each_top(solve, model, as_names(top), options or Options())


@budgeted("preparing the model")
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
    queries: Sequence[str] = (),
    check_seed: int | None = None,
    note: Callable[[Callable[[], Analysis], int], None] = lambda turn, size: None,
) -> Analysis:
    """As `analyze`, with a workspace that the caller may use again for a similar model.

    `check_seed` is for the second opinion, if the seed in `options` is not the user's own.
    `note` is offered each backend's results as they come, and told how many there are.
    """
    require_valid(model)
    if isinstance(model, AutomataModel):
        from relframe import _automata_requests as automata

        _require_no_limits(options)
        model = model if top is None else automata.with_top(model, top)
        questions, names, optional, warnings = automata.asked(
            model, measures, times, queries, plugins
        )
        wordings: list[Callable[[Result], Result]] = [partial(evolve, measure=n) for n in names]
        kind, doubts = model.model_class, [*model.warnings, *model.advice(), *warnings]
    else:
        own_top = top in (None, model.top)
        model = model if top is None else with_top(model, top)
        doubts = list(advice(model, own_top=own_top))
        if "importance" in measures:
            measures = [name for name in measures if name not in IMPORTANCE]
        measures = [*measures, "query"] if queries else measures
        requests = [
            Request(model, name, times) for name in measures or [default_measure(model, times)]
        ]
        if times and not any(request.question.times for request in requests):
            raise UsageError(
                f"a time has no meaning for {' or '.join(r.measure for r in requests)}"
            )
        if not any(request.measure in LISTINGS for request in requests):
            _require_no_limits(options)
        questions, optional = [request.question for request in requests], []
        wordings = [partial(_worded, request=request) for request in requests]
        kind, doubts = classify(model), [*model.warnings, *doubts]
    dispatcher = Dispatcher(model, options, plugins, workspace)

    def worded(answers: Sequence[list[Result]]) -> list[Result]:
        return [word(r) for word, answer in zip(wordings, answers, strict=True) for r in answer]

    def note_turn(question: Question, results: list[Result]) -> None:
        answers = [results if each == question else [] for each in questions]
        note(lambda: _analysis(kind, worded(answers), [], doubts, dispatcher), len(results))

    dispatcher.on_results = note_turn
    answers = dispatcher.answer(questions, backends or ["auto"], optional)
    seed = options.seed if check_seed is None else check_seed
    opinions = second_opinion(dispatcher, questions, answers, seed)
    return _analysis(kind, worded(answers), worded(opinions), doubts, dispatcher)


def _worded(result: Result, request: Request) -> Result:
    """The result under the name and time that the user gave."""
    measure = request.measure if request.measure in SYNONYMS else result.measure
    return evolve(result, measure=measure, time=request.worded[result.time])


def _require_no_limits(options: Options) -> None:
    if options.limit is not None or options.cutoff is not None:
        raise UsageError(f"a limit or a cut-off is only for {' and '.join(LISTINGS)}")


def _analysis(
    model_class: str,
    results: list[Result],
    checks: list[Result],
    doubts: list[str],
    dispatcher: Dispatcher,
) -> Analysis:
    failures = dispatcher.registry.failures
    broken = [f"the plugin {name} is not loaded: {why}" for name, why in failures.items()]
    return Analysis(
        model_class=model_class,
        comparisons=tuple(compare(results, checks)),
        attempts=tuple(dispatcher.attempts),
        warnings=tuple(dict.fromkeys([*broken, *doubts, *dispatcher.warnings])),
        why_unchecked=tuple(dict.fromkeys(dispatcher.why_unchecked)),
        interrupted=dispatcher.interrupted,
        is_partial=dispatcher.is_partial,
    )


def as_names(names: str | Iterable[str] | None) -> list[str]:
    return [names] if isinstance(names, str) else list(dict.fromkeys(names or ()))


def as_times(time: float | Iterable[float] | None) -> list[float]:
    if time is None:
        return []
    if isinstance(time, str):
        raise UsageError(f"a time must be a number, not the text {time!r}")
    return [float(each) for each in time] if isinstance(time, Iterable) else [float(time)]
