"""What each command does, in terms of the Python API."""

import json
import sys
from argparse import Namespace
from typing import Any

import relframe
from relframe._errors import UsageError
from relframe._models import render
from relframe._registry import installed_plugins
from relframe._request import with_top
from relframe._results import SCHEMA
from relframe.cli._options import options_from
from relframe.cli._terminal import ExitStatus, say, table, warn, wrapped
from relframe.ir import Model


def analyze(request: Namespace) -> ExitStatus:
    options = options_from(request)
    model = _load(request)
    if request.query:
        raise UsageError("--query is for timed automata; ask a fault tree for a --measure")
    analysis = relframe.analyze(
        model,
        request.measure,
        time=request.time,
        backend=[name.strip() for names in request.backend for name in names.split(",")],
        top=request.top,
        options=options,
    )
    warn(analysis.warnings)
    if request.json:
        _print_json(analysis.to_dict())
    else:
        from relframe.cli import _answers

        print(_answers.as_csv(analysis) if request.csv else _answers.as_text(analysis))
    if analysis.agreement is relframe.Agreement.DISAGREE:
        from relframe.cli import _answers

        say("disagreement", _answers.disagreements(analysis))
        return ExitStatus.DISAGREEMENT
    return ExitStatus.ANSWERED


def check(request: Namespace) -> ExitStatus:
    from relframe._inspect import describe

    found = describe(_load(request), request.measure, request.top, installed_plugins())
    warn(found["warnings"])
    if request.json:
        _print_json(found)
        return ExitStatus.ANSWERED
    facts = {
        "model": f"a valid {found['model_class']}",
        "top": ", ".join(found["tops"]),
        "size": ", ".join(f"{part}: {count}" for part, count in found["size"].items() if count),
        "uses": ", ".join(found["features"]),
        "parameters": ", ".join(f"{k} = {v:.12g}" for k, v in found["parameters"].items()),
    }
    print(table([pair for pair in facts.items() if pair[1]], heading=False), end="\n\n")
    rows = [(b["name"], "yes" if b["capable"] else "no", b["reason"]) for b in found["backends"]]
    print(table([("backend", found["measure"], "why"), *rows]))
    if found["plan"]:
        print(f"\nThe plan of {rows[0][0]}:")
        print("\n".join(wrapped(step, "  - ") for step in found["plan"]))
    return ExitStatus.ANSWERED


def export(request: Namespace) -> ExitStatus:
    model = _load(request)
    model = model if request.top is None else with_top(model, request.top)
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
    rows = [("kind", "name", "from", "status")]
    for kind, components in found.items():
        for each in components:
            status = each["description"] + (f" ({each['engine']})" if each["engine"] else "")
            status = f"unavailable: {each['unavailable']}" if each["unavailable"] else status
            rows.append((kind[:-1], each["name"], each["from"], status))
    rows += [("plugin", name, "", f"not loaded: {why}") for name, why in registry.failures.items()]
    print(table(rows))
    return ExitStatus.ANSWERED


def _load(request: Namespace) -> Model:
    parameters: dict[str, float] = {}
    for name, value in request.set:
        if parameters.setdefault(name, value) != value:
            raise UsageError(f"--set gives {name!r} two values")
    return relframe.load(*request.files, parameters=parameters, format=request.format)


def _print_json(values: dict[str, Any]) -> None:
    print(json.dumps(values, indent=1, allow_nan=False))
