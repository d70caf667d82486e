"""Galileo text, as Storm, DFTCalc and the original tool write it."""

import re
from collections.abc import Callable, Mapping, Sequence

from relframe.frontends._recognition import root_tag
from relframe.ir import FaultTree
from relframe.plugin import Exporter, Importer, Source, hookimpl


class GalileoImporter(Importer):
    name = "galileo"
    description = "dynamic fault trees in Galileo text"
    extensions = (".dft",)

    def recognises(self, source: Source) -> bool:
        pattern = r"(?im)(?:^|;|\*/)[ \t]*toplevel(?:\s+[^\s=.]|\")"
        return not root_tag(source) and re.search(pattern, source.text) is not None

    def load(self, sources: Sequence[Source], parameters: Mapping[str, float]) -> FaultTree:
        from relframe.frontends.galileo._reader import read

        return read(sources[0], parameters)


class GalileoExporter(Exporter):
    name = "galileo"
    description = "dynamic fault trees in Galileo text"
    extension = ".dft"

    def export(self, model: FaultTree, warn: Callable[[str], None]) -> Mapping[str, str]:
        from relframe.frontends.galileo._writer import write

        return {self.extension: write(model, warn)}


@hookimpl
def relframe_importers() -> list[Importer]:
    return [GalileoImporter()]


@hookimpl
def relframe_exporters() -> list[Exporter]:
    return [GalileoExporter()]
