"""relframe's own model format."""

import re
from collections.abc import Callable, Mapping, Sequence

from relframe.frontends._recognition import root_tag
from relframe.ir import AutomataModel, FaultTree, Model
from relframe.plugin import Exporter, Importer, Source, hookimpl


class TomlImporter(Importer):
    name = "toml"
    description = "relframe's own format"
    extensions = (".toml",)

    def recognises(self, source: Source) -> bool:
        pattern = r"(?im)^[ \t]*(?:format[ \t]*=|\[[ \t]*(?:gates|events|faults|machines)\b)"
        return not root_tag(source) and re.search(pattern, source.text) is not None

    def load(self, sources: Sequence[Source], parameters: Mapping[str, float]) -> Model:
        from relframe.frontends.toml._reader import read

        return read(sources[0], parameters)


class TomlExporter(Exporter):
    name = "toml"
    description = "relframe's own format"
    extension = ".toml"
    takes_shorthand = True
    models = (FaultTree, AutomataModel)

    def export(self, model: Model, warn: Callable[[str], None]) -> Mapping[str, str]:
        if isinstance(model, AutomataModel):
            from relframe.frontends.toml import _generator_writer

            return {self.extension: _generator_writer.write(model)}
        from relframe.frontends.toml._writer import write

        return {self.extension: write(model)}


@hookimpl
def relframe_importers() -> list[Importer]:
    return [TomlImporter()]


@hookimpl
def relframe_exporters() -> list[Exporter]:
    return [TomlExporter()]
