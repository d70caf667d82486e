"""`load` and `export`: between files and models."""

import os
import weakref
from collections.abc import Mapping, Sequence

from attrs import evolve

from relframe._errors import Location, ModelError, Problem, Unsupported, UsageError, did_you_mean
from relframe._files import Source, read_source, write_whole
from relframe._interfaces import Importer
from relframe._registry import Registry, installed_plugins
from relframe._shorthand import for_export
from relframe.ir import FaultTree, Model, problems

# Models are frozen, so one that has passed need not be validated again.
_valid: "weakref.WeakValueDictionary[int, Model]" = weakref.WeakValueDictionary()


def require_valid(model: Model) -> None:
    """Raise `ModelError` with every fault of the model, if it has any."""
    if _valid.get(id(model)) is not model:
        if faults := problems(model) if isinstance(model, FaultTree) else model.problems():
            raise ModelError(faults)
        _valid[id(model)] = model


def load(
    *paths: str | os.PathLike[str],
    parameters: Mapping[str, float] | None = None,
    format: str | None = None,
    plugins: Registry | None = None,
) -> Model:
    """Read and validate a model. Its format is told from its content, unless one is named.

    `parameters` override those in the file. Raises `ModelError` with every fault found.
    """
    if not paths:
        raise UsageError("name a model file")
    sources = [read_source(os.fspath(path)) for path in paths]
    importer = _importer(sources[0], format, plugins or installed_plugins())
    if reason := importer.unavailable():
        raise Unsupported(f"the importer {importer.name} is unavailable: {reason}")
    if len(sources) > 1 and not importer.reads_several_files:
        raise UsageError(f"a {importer.name} model is one file, but {len(sources)} were given")
    model = importer.load(sources, parameters or {})
    if guesses := [warning for source in sources for warning in source.warnings]:
        model = evolve(model, warnings=[*guesses, *model.warnings])  # type: ignore[misc]
    require_valid(model)
    return model


def export(
    model: Model, path: str | os.PathLike[str], *, to: str, plugins: Registry | None = None
) -> list[str]:
    """Write the model in the named format, and return any warnings.

    Raises `Unsupported`, and writes nothing, if the format cannot say what the model means.
    """
    texts, warnings = render(model, to, plugins or installed_plugins())
    if isinstance(model, FaultTree):
        origins = [each.where for each in (model, *model.elements.values())]
    else:
        origins = model.origins()
    inputs = {where.file for where in origins if where}
    inputs = set(filter(os.path.exists, inputs))
    main, *others = texts
    files = {os.path.splitext(path)[0] + extension: texts[extension] for extension in others}
    if os.fspath(path) in files:
        raise UsageError(f"{os.fspath(path)} is needed for a second file; end the name in {main}")
    for name, text in {os.fspath(path): texts[main], **files}.items():
        write_whole(name, text, inputs=inputs)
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
