"""The Open-PSA Model Exchange Format."""

from collections.abc import Callable, Mapping, Sequence

from relframe.frontends._recognition import root_tag
from relframe.ir import FaultTree
from relframe.plugin import Exporter, Importer, Source, hookimpl


class OpenPsaImporter(Importer):
    name = "open-psa"
    description = "static fault trees in Open-PSA XML"
    extensions = (".xml", ".opsa")
    reads_several_files = True

    def recognises(self, source: Source) -> bool:
        return root_tag(source) == "opsa-mef"

    def load(self, sources: Sequence[Source], parameters: Mapping[str, float]) -> FaultTree:
        from relframe.frontends.open_psa._reader import read

        return read(sources, parameters)


class OpenPsaExporter(Exporter):
    name = "open-psa"
    description = "static fault trees in Open-PSA XML"
    extension = ".xml"
    takes_shorthand = True

    def export(self, model: FaultTree, warn: Callable[[str], None]) -> Mapping[str, str]:
        from relframe.frontends.open_psa._writer import write

        return {self.extension: write(model, warn)}


@hookimpl
def relframe_importers() -> list[Importer]:
    return [OpenPsaImporter()]


@hookimpl
def relframe_exporters() -> list[Exporter]:
    return [OpenPsaExporter()]
