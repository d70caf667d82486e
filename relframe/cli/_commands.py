"""What each command does, in terms of the Python API."""

import contextlib
import math
import os
import sys
from argparse import Namespace
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

from attrs import evolve

import relframe
from relframe import _budget
from relframe._errors import CannotAnswer, OutOfBudget, UsageError
from relframe._files import write_whole
from relframe._models import input_files, render
from relframe._registry import installed_plugins
from relframe._results import SCHEMA
from relframe._tops import topped
from relframe._wording import refusal
from relframe.cli._options import among_jobs, options_from
from relframe.cli._terminal import ExitStatus, printable, say, warn
from relframe.ir import Model


def guard_for(request: Namespace) -> contextlib.AbstractContextManager[None]:
    """A command that takes no budget needs none."""
    if not hasattr(request, "timeout"):
        return contextlib.nullcontext()
    from relframe.cli._guarding import guarded

    kind: type = dict if request.run is crosscheck else relframe.Analysis
    kind = relframe.Variant if is_study(request) else kind
    return guarded(options_from(request), kind, request.words)


def is_study(request: Namespace) -> bool:
    return request.run is compare or bool(getattr(request, "sweep", None))


def analyze(request: Namespace) -> ExitStatus:
    if request.sweep and request.traces:
        raise UsageError("--traces is for one model; with --sweep, --json carries the traces")
    if request.sweep:
        return _sweep(request)
    asked = _asked(request)
    allowance = _budget.Allowance(asked["options"])
    model = _load(request, asked["options"])
    asked["options"] = allowance.rest()
    try:
        analysis, unanswered = relframe.analyze(model, **asked), None
    except CannotAnswer as error:
        if error.found is None:
            raise
        analysis, unanswered = error.found, error
    print_analysis(analysis, request)
    status = _status(analysis)
    if unanswered:
        say("no answer", refusal(unanswered))
        status = status or ExitStatus.NO_ANSWER
    with _unless_disputed(status):
        if request.traces:
            from relframe.cli._traces import write_traces

            write = partial(write_traces, analysis, request.traces, input_files(model))
            _budget.writing(allowance.rest(), write, "writing the traces")
        if request.plot:
            draw = partial(relframe.plot, analysis, request.plot, model=model)
            _budget.writing(allowance.rest(), draw, "drawing the plot")
    return status


def print_analysis(analysis: relframe.Analysis, request: Namespace) -> None:
    _budget.forget()
    warn(analysis.warnings)
    if getattr(request, "json", False):
        _print_json(analysis.to_dict())
        return
    from relframe.cli import _answers

    backends = _backends(request)
    if getattr(request, "csv", False):
        print(_answers.as_csv(analysis))
    else:
        print(_answers.as_text(analysis, compared=backends == ["all"] or len(set(backends)) > 1))


def _status(analysis: relframe.Analysis) -> ExitStatus:
    if analysis.agreement is not relframe.Agreement.DISAGREE:
        return ExitStatus.INTERRUPTED if analysis.is_partial else ExitStatus.ANSWERED
    from relframe.cli import _answers

    say("disagreement", _answers.disagreements(analysis))
    return ExitStatus.DISAGREEMENT


@contextlib.contextmanager
def _unless_disputed(status: ExitStatus) -> Iterator[None]:
    """A file that cannot be written must not hide a disagreement from a script."""
    try:
        yield
    except (UsageError, OutOfBudget) as error:
        if status is not ExitStatus.DISAGREEMENT:
            raise
        say("error", str(error))


def report(request: Namespace) -> ExitStatus:
    from relframe.cli import _report

    asked = _asked(request)
    allowance = _budget.Allowance(asked["options"])
    model = _load(request, asked["options"])
    asked["options"] = allowance.rest()
    try:
        return _report.write(model, asked, request.words, request.output)
    except OutOfBudget as error:
        if error.found:
            print_analysis(error.found, request)
        raise


def examples(request: Namespace) -> ExitStatus:
    from relframe.cli import _examples

    if request.name is None and request.output is not None:
        raise UsageError("-o needs the name of the example to copy")
    if request.name is None:
        print(_examples.listing())
    else:
        print(printable(f"Wrote {_examples.copy(request.name, request.output)}"))
    return ExitStatus.ANSWERED


def schema(request: Namespace) -> ExitStatus:
    from relframe.frontends.toml import _schema

    text = _as_json(_schema.schema()) + "\n"
    if request.output in (None, "-"):
        sys.stdout.write(text)
    else:
        write_whole(request.output, text)
    return ExitStatus.ANSWERED


def compare(request: Namespace) -> ExitStatus:
    from relframe._studies import settings_label

    if len(request.files) > 2 or (len(request.files) == 1 and not request.altered):
        raise UsageError("compare takes two files, or one file and --with NAME=VALUE")
    asked = _asked(request)
    allowance = _allowance_for_study(request, asked)
    common, altered = _settings(request.set, "--set"), _settings(request.altered, "--with")
    first, second = request.files[0], request.files[-1]
    before = relframe.load(
        first, parameters=common, format=request.format, options=allowance.rest()
    )
    after = relframe.load(
        second, parameters=common | altered, format=request.format, options=allowance.rest()
    )
    if first == second:
        names = [settings_label({n: m.parameters[n] for n in altered}) for m in (before, after)]
    else:
        names = [os.path.splitext(os.path.basename(path))[0] for path in (first, second)]
        names = [first, second] if names[0] == names[1] else names
        names[1] = f"{names[1]} {settings_label(altered)}".rstrip()
    if names[0] == names[1]:
        raise UsageError("the two variants are the same model with the same settings")
    study = relframe.compare({names[0]: before, names[1]: after}, timeout=_left(allowance), **asked)
    return _conclude(study, request, [before, after], allowance, changes=True)


def check(request: Namespace) -> ExitStatus:
    from relframe._inspect import describe
    from relframe.cli import _listings

    found = describe(_load(request), request.measure, request.top, installed_plugins())
    warn(found["warnings"])
    if request.json:
        _print_json(found)
        return ExitStatus.ANSWERED
    print(_listings.description(found))
    return ExitStatus.ANSWERED


def crosscheck(request: Namespace) -> ExitStatus:
    from relframe.cli import _crosscheck

    return _crosscheck.crosscheck(request)


def export(request: Namespace) -> ExitStatus:
    model = topped(_load(request), request.top)
    if request.output not in (None, "-"):
        warn(relframe.export(model, request.output, to=request.to))
        return ExitStatus.ANSWERED
    texts, warnings = render(model, request.to, installed_plugins())
    main, *others = texts
    warn([*warnings, *(f"the {each} file is written only with -o" for each in others)])
    sys.stdout.write(texts[main])
    return ExitStatus.ANSWERED


def plugins(request: Namespace) -> ExitStatus:
    registry = installed_plugins()
    found: dict[str, Any] = {
        kind: [
            {
                "name": name,
                "from": registry.origin(component),
                "description": component.description,
                "unavailable": (reason := component.unavailable()),
                "engine": None if reason else component.engine_version(),
            }
            for name, component in getattr(registry, kind).items()
        ]
        for kind in ("importers", "backends", "exporters")
    }
    if request.json:
        _print_json({"schema": SCHEMA, **found, "failures": registry.failures})
        return ExitStatus.ANSWERED
    from relframe.cli import _listings

    print(_listings.components(found, registry.failures))
    return ExitStatus.ANSWERED


def _sweep(request: Namespace) -> ExitStatus:
    fixed = _settings(request.set, "--set")
    axes: dict[str, list[float]] = {}
    for name, values in request.sweep:
        if name in fixed:
            raise UsageError(f"{name!r} is given to both --set and --sweep")
        if axes.setdefault(name, values) is not values:
            raise UsageError(f"--sweep names {name!r} twice; list its values with commas")

    models: dict[object, Model] = {}

    def build(point: Mapping[str, float]) -> Model:
        model = relframe.load(*request.files, parameters={**fixed, **point}, format=request.format)
        if request.plot:
            models.setdefault(getattr(model, "phase_ends", ()), model)
        return model

    asked = _asked(request)
    allowance = _allowance_for_study(request, asked)
    study = relframe.sweep(build, axes, timeout=_left(allowance), **asked)
    return _conclude(study, request, [*models.values()], allowance, changes=False)


def _allowance_for_study(request: Namespace, asked: dict[str, Any]) -> _budget.Allowance:
    """A limit that the user states is for all variants together. A default is for each."""
    asked["options"] = among_jobs(request, asked["options"], request.jobs or 1)
    return _budget.Allowance(asked["options"], request.timeout or math.inf)


def _left(allowance: _budget.Allowance) -> float:
    return max(allowance.left(), allowance.rest().timeout)


def print_study(study: "relframe.Study", request: Namespace, *, changes: bool) -> ExitStatus:
    from relframe.cli import _studies

    _budget.forget()
    warn(study.warnings)
    if request.json:
        _print_json(study.to_dict())
    else:
        print(_studies.as_csv(study) if request.csv else _studies.as_text(study, changes=changes))
    return _studies.conclude(study)


def _conclude(
    study: "relframe.Study",
    request: Namespace,
    models: list[Model],
    allowance: _budget.Allowance,
    *,
    changes: bool,
) -> ExitStatus:
    """`models` has one for each timeline among the variants."""
    status = print_study(study, request, changes=changes)
    if request.plot:
        from relframe._drawing.charts import write_plot

        # Phases are marked only if they are those of every variant.
        alike = len({getattr(model, "phase_ends", ()) for model in models}) == 1
        inputs = [*request.files, *(file for model in models for file in input_files(model))]
        draw = partial(write_plot, study, request.plot, models[0] if alike else None, inputs)
        with _unless_disputed(status):
            _budget.writing(allowance.rest(), draw, "drawing the plot")
    return status


def _asked(request: Namespace) -> dict[str, Any]:
    """The keywords that `analyze`, `sweep` and `compare` share."""
    backends = _backends(request)
    options = options_from(request)
    if options.check is None and set(backends) <= {"auto"}:
        options = evolve(options, check=True)
    elif options.check is False and ("all" in backends or len(set(backends)) > 1):
        warn(["--no-check has no effect: the backends that were asked for are compared"])
    return {
        "measure": request.measure,
        "time": request.time,
        "query": request.query,
        "backend": backends,
        "top": request.top,
        "options": options,
    }


def _backends(request: Namespace) -> list[str]:
    return [name.strip() for names in request.backend for name in names.split(",")]


def _load(request: Namespace, options: relframe.Options | None = None) -> Model:
    parameters = _settings(request.set, "--set")
    return relframe.load(
        *request.files, parameters=parameters, format=request.format, options=options
    )


def _settings(assignments: list[tuple[str, float]], flag: str) -> dict[str, float]:
    parameters: dict[str, float] = {}
    for name, value in assignments:
        if parameters.setdefault(name, value) != value:
            raise UsageError(f"{flag} gives {name!r} two values")
    return parameters


def _print_json(values: dict[str, Any]) -> None:
    print(_as_json(values))


def _as_json(values: dict[str, Any]) -> str:
    import json

    return json.dumps(values, indent=1, allow_nan=False)
