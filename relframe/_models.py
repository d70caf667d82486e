"""`load` and `export`: between files and models."""

import os
import re
import weakref
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial

from attrs import evolve

from relframe._budget import within
from relframe._errors import (
    Location,
    ModelError,
    OutOfBudget,
    Problem,
    Unsupported,
    UsageError,
    did_you_mean,
)
from relframe._files import Source, read_source, reading, write_together
from relframe._interfaces import Importer
from relframe._lookalikes import composed, likely_cause
from relframe._questions import Options
from relframe._registry import Registry, installed_plugins
from relframe._shorthand import for_export
from relframe.ir import FaultTree, Model, problems

# Models are frozen, so one that has passed need not be validated again.
_valid: "weakref.WeakValueDictionary[int, Model]" = weakref.WeakValueDictionary()


def require_valid(model: Model) -> None:
    """Raise `ModelError` with every fault of the model, if it has any."""
    if not isinstance(model, Model):
        raise UsageError(f"expected a model, not {type(model).__name__}; relframe.load reads one")
    if _valid.get(id(model)) is not model:
        if faults := problems(model) if isinstance(model, FaultTree) else model.problems():
            raise ModelError(faults)
        _valid[id(model)] = model


def load(
    *paths: str | os.PathLike[str],
    parameters: Mapping[str, float] | None = None,
    format: str | None = None,
    plugins: Registry | None = None,
    options: Options | None = None,
) -> Model:
    """Read and validate a model. Its format is told from its content, unless one is named.

    `parameters` override those in the file. Raises `ModelError` with every fault found.
    With `options`, reading is held to their `timeout` and `memory`.
    """
    if not paths:
        raise UsageError("name a model file")
    if options is not None:
        work = partial(load, *paths, parameters=parameters, format=format, plugins=plugins)
        return within(options, work, f"reading {os.fspath(paths[0])}")
    values = {composed(name): value for name, value in (parameters or {}).items()}
    with reading() as read:
        try:
            sources = [read_source(os.fspath(path)) for path in paths]
            model = _imported(sources, values, format, plugins or installed_plugins())
            guesses = dict.fromkeys(each for s in read.sources for each in s.warnings)
            if isinstance(model, FaultTree):
                guesses |= dict.fromkeys(_unused_parameters(values, read.sources))
            if guesses:
                model = evolve(model, warnings=[*guesses, *model.warnings])  # type: ignore[misc]
            require_valid(model)
        except ModelError as error:
            raise ModelError(_with_likely_causes(error.problems, read.sources)) from None
        except MemoryError:
            raise OutOfBudget(f"memory ran out while {os.fspath(paths[0])} was read") from None
    files = tuple(dict.fromkeys(os.path.abspath(source.path) for source in read.sources))
    where = evolve(model.where or Location(sources[0].path), all_files=files)
    # Nobody else has the model yet, and a copy would lose what validation has worked out.
    object.__setattr__(model, "where", where)
    return model


def input_files(model: Model) -> set[str]:
    """The files that the model was read from, which no output may replace."""
    if isinstance(model, FaultTree):
        origins = [each.where for each in (model, *model.elements.values())]
    else:
        origins = model.origins()
    return {file for where in origins if where for file in (where.file, *where.all_files)}


def _imported(
    sources: Sequence[Source], parameters: Mapping[str, float], name: str | None, plugins: Registry
) -> Model:
    if empty := [each for each in sources if not each.text or each.text.isspace()]:
        raise ModelError(Problem("the file is empty", Location(each.path, 1)) for each in empty)
    importer = _importer(sources[0], name, plugins)
    if reason := importer.unavailable():
        raise Unsupported(f"the importer {importer.name} is unavailable: {reason}")
    if len(sources) > 1 and not importer.reads_several_files:
        raise UsageError(f"a {importer.name} model is one file, but {len(sources)} were given")
    return importer.load(sources, parameters)


def _with_likely_causes(faults: Sequence[Problem], sources: Sequence[Source]) -> list[Problem]:
    """The first fault on each line also tells of anything there that is easily overlooked."""
    files = {fault.where.file for fault in faults if fault.where}
    lines = {each.path: each.text.split("\n") for each in sources if each.path in files}
    explained, seen = [], set()
    for fault in faults:
        where, hint = fault.where, ""
        if where and where.line and where not in seen:
            seen.add(where)
            hint = likely_cause("".join(lines.get(where.file, [])[where.line - 1 : where.line]))
        joined = fault.message + (f" ({hint[2:]})" if fault.message.endswith("?") else hint)
        explained.append(Problem(joined, where) if hint else fault)
    return explained


def _unused_parameters(names: Iterable[str], sources: Sequence[Source]) -> Iterator[str]:
    """A name that the files hold only once is declared and never used."""
    for name in (name for name in names if "." not in name):
        alone = re.compile(rf"(?<![^\W\d]){re.escape(name)}(?!\w)")
        if sum(len(alone.findall(source.text)) for source in sources) == 1:
            yield f"nothing in the model uses the parameter {name!r}, so setting it has no effect"


def export(
    model: Model, path: str | os.PathLike[str], *, to: str, plugins: Registry | None = None
) -> list[str]:
    """Write the model in the named format, and return any warnings.

    Raises `Unsupported`, and writes nothing, if the format cannot say what the model means.
    """
    texts, warnings = render(model, to, plugins or installed_plugins())
    main, *others = texts
    files = {os.path.splitext(path)[0] + extension: texts[extension] for extension in others}
    if os.fspath(path) in files:
        raise UsageError(f"{os.fspath(path)} is needed for a second file; end the name in {main}")
    write_together({os.fspath(path): texts[main], **files}, inputs=input_files(model))
    return warnings


def render(model: Model, to: str, plugins: Registry) -> tuple[Mapping[str, str], list[str]]:
    """The text of each exported file by its extension, and the warnings."""
    require_valid(model)
    exporter = plugins.exporters.get(to)
    if exporter is None:
        raise UsageError(f"there is no exporter {to!r}{_choices(to, plugins.exporters)}")
    if reason := exporter.unavailable():
        raise Unsupported(f"the exporter {to} is unavailable: {reason}")
    if not isinstance(model, exporter.models):
        kind = "fault tree" if isinstance(model, FaultTree) else model.model_class
        raise Unsupported(f"the format {to} cannot hold this class of model ({kind})")
    warnings = list(model.warnings)
    if isinstance(model, FaultTree) and not exporter.takes_shorthand:
        model = for_export(model, warnings.append)
    return exporter.export(model, warnings.append), warnings


def _choices(name: str, known: Mapping[str, object]) -> str:
    return did_you_mean(name, known) or f"; there are {', '.join(known) or 'none'}"


def _importer(source: Source, name: str | None, plugins: Registry) -> Importer:
    importers = plugins.importers
    if name is not None:
        if name not in importers:
            raise UsageError(f"there is no importer {name!r}{_choices(name, importers)}")
        return importers[name]
    extension = os.path.splitext(source.path)[1].lower()
    by_content = [each for each in importers.values() if each.recognises(source)]
    by_name = [each for each in by_content or importers.values() if extension in each.extensions]
    candidates: Sequence[Importer] = by_name or by_content
    if len(candidates) == 1:
        return candidates[0]
    names = " or ".join(each.name for each in candidates or importers.values())
    message = f"cannot tell the format of this file; name it with --format ({names})"
    message += "".join(
        f"; the plugin {n} is not loaded: {why}" for n, why in plugins.failures.items()
    )
    raise ModelError([Problem(message, Location(source.path, 1))])
