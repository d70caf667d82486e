"""`relframe crosscheck`."""

import json
import sys
from argparse import Namespace
from collections.abc import Iterable, Sequence
from typing import Any

from attrs import evolve

from relframe import _budget
from relframe._crosscheck import campaign
from relframe._crosscheck.random_models import CLASSES, random_model
from relframe._crosscheck.tally import COLUMNS, Tally
from relframe._crosscheck.trial import Settings
from relframe._errors import CannotAnswer, UsageError, did_you_mean
from relframe._files import write_whole
from relframe._models import input_files
from relframe._parallel import cores
from relframe._questions import MEASURES, SYNONYMS, Options, Timing
from relframe._registry import installed_plugins
from relframe.cli._options import among_jobs, options_from
from relframe.cli._terminal import ExitStatus, printable, say, table, warn, wrapped

_SECONDS_FOR_EACH = 10.0
_USUAL_RUNS = 10_000
_USUAL_COUNT = 100
_MOST_SHOWN = 10


def crosscheck(request: Namespace) -> ExitStatus:
    options = options_from(request)
    settings = _settings(request)
    cases = _cases(request, settings.options)
    warn(f"the plugin {n} is not loaded: {why}" for n, why in installed_plugins().failures.items())
    if request.time is not None and any(map(_keeps_its_own_time, cases)):
        warn(["--time has no effect on a phased mission or on automata, which keep their own"])
    tally = Tally(settings, request.save)
    interrupted = False
    try:
        for done, outcome in enumerate(campaign.run(cases, settings, options), 1):
            tally.add(outcome)
            _budget.forget()
            _budget.keep(dict, tally.to_dict)
            if options.progress:
                print(
                    f"\r{done} of {len(cases)} models, {len(tally.faults)} faults",
                    end="",
                    file=sys.stderr,
                )
    except KeyboardInterrupt:
        interrupted = True
    if options.progress:
        print("\r\x1b[K", end="", file=sys.stderr)
    found = tally.to_dict()
    print_tally(found, request)
    if request.junit:
        write_whole(request.junit, tally.junit(), inputs=_inputs(cases))
    if found["faults"]:
        return ExitStatus.DISAGREEMENT
    if interrupted:
        say("no answer", "interrupted, so the counts are of the models that were finished")
        return ExitStatus.INTERRUPTED
    if not (found["models_with_two_answers"] or found["transformations"]):
        raise CannotAnswer("nothing could be compared")
    return ExitStatus.ANSWERED


def _keeps_its_own_time(case: campaign.RandomCase | campaign.FileCase) -> bool:
    if isinstance(case, campaign.RandomCase):
        return case.kind == "phased"
    return case.model is not None and bool(getattr(case.model, "phases", True))


def print_tally(found: dict[str, Any], request: Namespace) -> None:
    _budget.forget()
    warn(f"{each['model']} was not tried: {each['reason']}" for each in found["skipped"])
    print(json.dumps(found, indent=1) if request.json else _as_text(found))


def _inputs(cases: Iterable[campaign.RandomCase | campaign.FileCase]) -> set[str]:
    files = [case for case in cases if isinstance(case, campaign.FileCase)]
    return {case.name for case in files}.union(*(input_files(c.model) for c in files if c.model))


def _settings(request: Namespace) -> Settings:
    backends = [name.strip() for names in request.backend for name in names.split(",")] or ["all"]
    for names, known, what in (
        (backends, [*installed_plugins().backends, "all"], "backend"),
        (request.measure, [*MEASURES, *SYNONYMS], "measure"),
    ):
        for name in names:
            if name not in known:
                raise UsageError(f"there is no {what} {name!r}{did_you_mean(name, known)}")
    timings = [MEASURES[SYNONYMS.get(name, name)] for name in request.measure]
    if request.time is not None and timings and Timing.AT_TIMES not in timings:
        raise UsageError(f"a time has no meaning for {' or '.join(request.measure)}")
    given = options_from(request)
    given = among_jobs(request, given, cores(given))
    # The models are spread over the cores, so each is solved on one.
    each = evolve(
        given,
        timeout=request.timeout or _SECONDS_FOR_EACH,
        jobs=1,
        scheduler=None,
        progress=False,
        seed=given.seed or 0,
        runs=given.runs or (None if given.rel_error else _USUAL_RUNS),
    )
    return Settings(
        tuple(backends), tuple(request.measure), request.time, each, not request.no_shrink
    )


def _cases(
    request: Namespace, options: Options
) -> Sequence[campaign.RandomCase] | Sequence[campaign.FileCase]:
    seed = options.seed or 0
    if bool(request.paths) == bool(request.random):
        raise UsageError("name either files and folders, or a class of models with --random")
    if request.paths:
        if request.count is not None:
            raise UsageError("--count is for --random")
        if files := list(campaign.model_files(request.paths, installed_plugins(), options)):
            return files
        raise UsageError(f"there is no model in {' or '.join(request.paths)}")
    count = _USUAL_COUNT if request.count is None else request.count
    if not 1 <= count <= 10**7:
        raise UsageError(f"--count must be from 1 to 10,000,000, not {count}")
    kinds = list(dict.fromkeys(CLASSES if "all" in request.random else request.random))
    for kind in kinds:
        random_model(kind, seed, 0)
    return [campaign.RandomCase(kinds[n % len(kinds)], seed, n // len(kinds)) for n in range(count)]


def _as_text(found: dict[str, Any]) -> str:
    rows = [(name, *map(str, counts.values())) for name, counts in found["backends"].items()]
    parts = [
        table([("backend", *COLUMNS), *rows]),
        wrapped(
            f"{found['models']:,} models and {found['questions']:,} questions. "
            f"{found['models_with_two_answers']:,} models had two or more independent answers, "
            f"and for {found['models_confirmed']:,} they were narrow enough to agree. "
            f"{found['transformations']:,} answers were checked again after renaming, reordering, "
            "rescaling time or export."
        ),
    ]
    for fault in found["faults"][:_MOST_SHOWN]:
        size = f", shown by {fault['elements']} elements" if fault["elements"] else ""
        title = f"FAULT in {fault['model']}, {fault['measure']} ({fault['check']}{size})"
        parts.append(
            "\n".join(
                [
                    wrapped(title),
                    wrapped(fault["message"], "  "),
                    f"  {printable(fault['command'])}",
                ]
            )
        )
    count = len(found["faults"])
    parts.append(f"Faults: {count}." if count else "No fault was found.")
    return "\n\n".join(parts)
