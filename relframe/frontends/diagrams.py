"""Diagrams of a model, as SVG and for Graphviz."""

from collections.abc import Callable, Mapping

from relframe.ir import AutomataModel, FaultTree, Model
from relframe.plugin import Exporter, hookimpl


class SvgExporter(Exporter):
    name = "svg"
    description = "a diagram in the standard symbols"
    extension = ".svg"
    takes_shorthand = True
    models = (FaultTree, AutomataModel)

    def export(self, model: Model, warn: Callable[[str], None]) -> Mapping[str, str]:
        from relframe._drawing.models import as_svg

        return {self.extension: as_svg(model, warn)}


class DotExporter(Exporter):
    name = "dot"
    description = "a diagram for Graphviz to lay out"
    extension = ".dot"
    takes_shorthand = True
    models = (FaultTree, AutomataModel)

    def export(self, model: Model, warn: Callable[[str], None]) -> Mapping[str, str]:
        from relframe._drawing.models import as_dot

        return {self.extension: as_dot(model, warn)}


@hookimpl
def relframe_exporters() -> list[Exporter]:
    return [SvgExporter(), DotExporter()]
