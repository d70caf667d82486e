"""What each command does, in terms of the Python API."""

import json
import os
import sys
from argparse import Namespace
from collections.abc import Mapping
from typing import Any

import relframe
from relframe._errors import UsageError
from relframe._models import render
from relframe._registry import installed_plugins
from relframe._request import with_top
from relframe._results import SCHEMA
from relframe.cli._options import options_from
from relframe.cli._terminal import ExitStatus, say, warn
from relframe.ir import AutomataModel, FaultTree, Model


def analyze(request: Namespace) -> ExitStatus:
    if request.sweep and request.traces:
        raise UsageError("--traces is for one model; with --sweep, --json carries the traces")
    if request.sweep:
        return _sweep(request)
    asked = _asked(request)
    analysis = relframe.analyze(_load(request), **asked)
    warn(analysis.warnings)
    if request.json:
        _print_json(analysis.to_dict())
    else:
        from relframe.cli import _answers

        print(_answers.as_csv(analysis) if request.csv else _answers.as_text(analysis))
    if request.traces:
        from relframe.cli._traces import write_traces

        write_traces(analysis, request.traces, request.files)
    if analysis.agreement is relframe.Agreement.DISAGREE:
        from relframe.cli import _answers

        say("disagreement", _answers.disagreements(analysis))
        return ExitStatus.DISAGREEMENT
    return ExitStatus.ANSWERED


def compare(request: Namespace) -> ExitStatus:
    from relframe._studies import settings_label

    if len(request.files) > 2 or (len(request.files) == 1 and not request.altered):
        raise UsageError("compare takes two files, or one file and --with NAME=VALUE")
    asked = _asked(request)
    common, altered = _settings(request.set, "--set"), _settings(request.altered, "--with")
    first, second = request.files[0], request.files[-1]
    before = relframe.load(first, parameters=common, format=request.format)
    after = relframe.load(second, parameters=common | altered, format=request.format)
    if first == second:
        names = [settings_label({n: m.parameters[n] for n in altered}) for m in (before, after)]
    else:
        names = [os.path.splitext(os.path.basename(path))[0] for path in (first, second)]
        names = [first, second] if names[0] == names[1] else names
        names[1] = f"{names[1]} {settings_label(altered)}".rstrip()
    if names[0] == names[1]:
        raise UsageError("the two variants are the same model with the same settings")
    study = relframe.compare({names[0]: before, names[1]: after}, **asked)
    return _print_study(study, request, changes=True)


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
    model = _load(request)
    if request.top is not None and isinstance(model, FaultTree):
        model = with_top(model, request.top)
    elif request.top is not None and isinstance(model, AutomataModel):
        from relframe import _automata_requests as automata

        model = automata.with_top(model, request.top)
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

    def build(point: Mapping[str, float]) -> Model:
        return relframe.load(*request.files, parameters={**fixed, **point}, format=request.format)

    return _print_study(relframe.sweep(build, axes, **_asked(request)), request, changes=False)


def _print_study(study: "relframe.Study", request: Namespace, *, changes: bool) -> ExitStatus:
    from relframe.cli import _studies

    warn(study.warnings)
    if request.json:
        _print_json(study.to_dict())
    else:
        print(_studies.as_csv(study) if request.csv else _studies.as_text(study, changes=changes))
    return _studies.conclude(study)


def _asked(request: Namespace) -> dict[str, Any]:
    """The keywords that `analyze`, `sweep` and `compare` share."""
    return {
        "measure": request.measure,
        "time": request.time,
        "query": request.query,
        "backend": [name.strip() for names in request.backend for name in names.split(",")],
        "top": request.top,
        "options": options_from(request),
    }


def _load(request: Namespace) -> Model:
    parameters = _settings(request.set, "--set")
    return relframe.load(*request.files, parameters=parameters, format=request.format)


def _settings(assignments: list[tuple[str, float]], flag: str) -> dict[str, float]:
    parameters: dict[str, float] = {}
    for name, value in assignments:
        if parameters.setdefault(name, value) != value:
            raise UsageError(f"{flag} gives {name!r} two values")
    return parameters


def _print_json(values: dict[str, Any]) -> None:
    print(json.dumps(values, indent=1, allow_nan=False))
