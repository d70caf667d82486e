"""Models in Graphviz's language. Nodes are numbered, so a user's names are only ever labels."""

from collections.abc import Iterable, Iterator, Sequence

from relframe._drawing.automata import Automaton
from relframe._drawing.graph import Graph, Node
from relframe._drawing.symbols import SYMBOLS
from relframe._wording import printable

# Graphviz has no gate symbols, so a gate's label says what it is.
_SHAPES = {
    "basic": "ellipse",
    "undeveloped": "diamond",
    "external": "house",
    "conditioning": "egg",
    "inhibit": "hexagon",
}
_PIECE = 1000


def dot(graph: Graph | None, automata: Sequence[Automaton]) -> str:
    lines = [
        'graph [fontname="Helvetica"]',
        'node [fontname="Helvetica", fontsize=11, style=filled, fillcolor=white]',
        'edge [fontname="Helvetica", fontsize=10]',
        *(_tree(graph) if graph else ["rankdir=LR"]),
        *(line for number, each in enumerate(automata) for line in _automaton(number, each)),
    ]
    return "digraph model {\n" + "".join(f"  {line}\n" for line in lines) + "}\n"


def _tree(graph: Graph) -> Iterator[str]:
    for index, node in enumerate(graph.nodes):
        look = f'shape={_SHAPES.get(node.symbol, "box")}, fillcolor="{SYMBOLS[node.symbol].fill}"'
        label = _label([node.name, node.description, _kind(node), *node.facts])
        yield f"n{index} [label={label}, {look}{', ordering=out' * node.ordered}]"
    for index, node in enumerate(graph.nodes):
        for position, each in enumerate(node.inputs):
            role = node.roles[position] if position < len(node.roles) else ""
            # Graphviz may still swap inputs, so their order is written on the edges.
            role = role or (str(position + 1) if node.ordered else "")
            look = "dir=none" + ", style=dashed" * (not node.element)
            yield f"n{index} -> n{each} [{look}{f', label={_label([role])}' * bool(role)}]"


def _kind(node: Node) -> str:
    if not node.inputs:
        return ""
    return SYMBOLS[node.symbol].word or f"{node.symbol.upper()} {node.mark}".strip()


def _automaton(number: int, automaton: Automaton) -> Iterator[str]:
    names = {state.key: f"a{number}_{index}" for index, state in enumerate(automaton.states)}
    yield f"subgraph cluster_{number} {{"
    yield f"  label={_label([automaton.title])}"
    for state in automaton.states:
        kind = "" if state.kind == "normal" else f"({state.kind})"
        look = f"label={_label([state.name, kind, *state.labels.values()])}"
        look += ', fillcolor="#fbe4e1"' * (state.kind == "down")
        look += ", peripheries=2" * (state.key == automaton.initial)
        point = 'shape=point, label="", fillcolor=black'
        yield f"  {names[state.key]} [{point if state.kind == 'branchpoint' else look}]"
    for arrow in automaton.arrows:
        label = _label(" ".join(words.split()) for words in arrow.labels.values())
        yield f"  {names[arrow.source]} -> {names[arrow.target]} [label={label}]"
    yield "}"


def _label(lines: Iterable[str]) -> str:
    # Graphviz reads entities in plain labels too, and limits the length of a line of text.
    texts = (printable(line) for line in lines)
    pieces = (text[at : at + _PIECE] for text in texts for at in range(0, len(text), _PIECE))
    escaped = (p.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;") for p in pieces)
    joined = [piece + "\\n" for piece in escaped]
    if sum(map(len, joined)) < _PIECE:
        return '"' + "".join(joined).removesuffix("\\n") + '"'
    return " + ".join(f'"{piece}"' for piece in joined)
