"""UPPAAL's XML models and query files."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from relframe.frontends._recognition import root_tag
from relframe.ir import AutomataModel, FaultTree, Model
from relframe.plugin import Exporter, Importer, Service, Source, hookimpl


class UppaalImporter(Importer):
    name = "uppaal"
    description = "UPPAAL's XML models, with their .q files of queries"
    extensions = (".xml", ".q")
    reads_several_files = True

    def recognises(self, source: Source) -> bool:
        return root_tag(source) == "nta"

    def load(self, sources: Sequence[Source], parameters: Mapping[str, float]) -> Model:
        from relframe.frontends.uppaal._reader import read

        return read(sources, parameters)


class UppaalExporter(Exporter):
    name = "uppaal"
    description = "a network of automata for UPPAAL SMC"
    extension = ".xml"
    models = (AutomataModel, FaultTree)

    def export(self, model: Any, warn: Callable[[str], None]) -> Mapping[str, str]:
        from relframe.frontends.uppaal._service import exportable
        from relframe.frontends.uppaal._writer import write

        return {self.extension: write(exportable(model, warn))}


class UppaalService(Service):
    name = "uppaal"
    description = "reads queries, and builds the network that fault generators stand for"

    def load(self) -> object:
        from relframe.frontends.uppaal import _service

        return _service


@hookimpl
def relframe_importers() -> list[Importer]:
    return [UppaalImporter()]


@hookimpl
def relframe_exporters() -> list[Exporter]:
    return [UppaalExporter()]


@hookimpl
def relframe_services() -> list[Service]:
    return [UppaalService()]
