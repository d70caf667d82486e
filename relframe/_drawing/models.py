"""Any model as one picture."""

from collections.abc import Callable

from relframe._drawing import graph as graphs
from relframe._drawing import parts, svg
from relframe._drawing.automata import Automaton, automata
from relframe._drawing.dot import dot
from relframe._drawing.state_diagrams import state_diagram
from relframe._registry import Registry, installed_plugins
from relframe._wording import counted
from relframe.ir import FaultTree, Model
from relframe.ir.automata import FaultModel

_COLUMNS = 16


def contents(model: Model, plugins: Registry) -> tuple[graphs.Graph | None, list[Automaton]]:
    """The model's gates, if it has any, and its automata."""
    if isinstance(model, FaultTree):
        return graphs.of_tree(model), []
    gated = isinstance(model, FaultModel) and model.needed_gates
    graph = graphs.of_generators(model) if isinstance(model, FaultModel) and gated else None
    return graph, automata(model, plugins)


def left_out(graph: graphs.Graph | None) -> str:
    if graph is None or not graph.left_out:
        return ""
    return f"the diagram leaves out {counted(graph.left_out, 'element')} that cannot affect the top"


def as_dot(model: Model, warn: Callable[[str], None]) -> str:
    return dot(*_told(model, warn))


def as_svg(model: Model, warn: Callable[[str], None], columns: int = _COLUMNS) -> str:
    graph, machines = _told(model, warn)
    pictures = [parts.whole(graph, columns)] if graph else []
    for machine in machines:
        title = svg.text(machine.title, 0, 14, 14, font_weight="bold", text_anchor="start")
        heading = svg.Picture(title, svg.width_of(machine.title, 14 * svg.BOLD), 18)
        pictures.append(svg.stacked([heading, state_diagram(machine)], 10))
    return str(svg.document(svg.stacked(pictures, 36), "Diagram of the model")) + "\n"


def _told(model: Model, warn: Callable[[str], None]) -> tuple[graphs.Graph | None, list[Automaton]]:
    graph, machines = contents(model, installed_plugins())
    if note := left_out(graph):
        warn(note)
    return graph, machines
