"""Draws each node: a box with its words and its probability, above its symbol."""

from collections.abc import Mapping
from typing import NamedTuple

from markupsafe import Markup

from relframe._drawing import svg, symbols
from relframe._drawing.graph import Graph, Node

WIDTH = 120
_ROOM = WIDTH - 8
_NAME, _NOTE, _LINE, _STRIP, _STEM = 11.5, 10, 12.5, 17, 7
_MOST_FACTS = 4


class Line(NamedTuple):
    words: str
    size: float
    style: Mapping[str, str]


class Cards:
    """All are equally tall, and each hangs from the middle of its top edge."""

    def __init__(self, graph: Graph, values: Mapping[int, str] | None = None) -> None:
        self.graph = graph
        self._values = values or {}
        self._lines = [_lines(node, self._values.get(i)) for i, node in enumerate(graph.nodes)]
        self._words = max(map(len, self._lines)) * _LINE + 9
        self.box = self._words + _STRIP * bool(self._values)
        self.height = self.box + _STEM + symbols.HEIGHT

    def card(self, index: int) -> Markup:
        node, lines, value = self.graph.nodes[index], self._lines[index], self._values.get(index)
        frame = {"x": -WIDTH / 2, "width": WIDTH, "rx": 3}
        parts = [
            svg.tag("title", node.name + f": {node.description}" * bool(node.description)),
            svg.tag("rect", height=self.box, fill="#fff", stroke=svg.INK, **frame),
        ]
        first = ((self._words if value else self.box) - len(lines) * _LINE) / 2 + 10
        for position, line in enumerate(lines):
            parts.append(svg.text(line.words, 0, first + position * _LINE, line.size, **line.style))
        if value:
            size = min(_NAME, _ROOM / svg.width_of(value, svg.BOLD))
            left, bottom = 0.5 - WIDTH / 2, self.box - 0.5
            strip = ("M", left, self._words, "H", -left, "V", bottom, "H", left, "Z")
            parts += [
                svg.path(*strip, fill="#edf3fa", stroke=None),
                svg.text(
                    value, 0, self.box - 4.5, size, fill=svg.ACCENT, font_weight="bold", class_="p"
                ),
            ]
        uses = sum(self.graph.nodes[each].element for each in self.graph.parents[index])
        parts += [
            svg.path("M", 0, self.box, "v", _STEM),
            svg.moved(0, self.box + _STEM, symbols.symbol(node.symbol, node.mark, uses=uses)),
        ]
        return svg.joined(parts)


def _lines(node: Node, value: str | None) -> list[Line]:
    name = svg.wrap(node.name, _NAME * svg.BOLD, _ROOM, 3)
    description = svg.wrap(node.description, _NOTE, _ROOM, 2)
    said = (fact for fact in node.facts if fact != f"p = {value}")
    facts = [line for fact in said for line in svg.wrap(fact, _NOTE, _ROOM, 2)]
    if len(facts) > _MOST_FACTS:
        facts[_MOST_FACTS - 1 :] = ["…"]
    return [
        *(Line(words, _NAME, {"font_weight": "bold"}) for words in name),
        *(Line(words, _NOTE, {"font_style": "italic"}) for words in description),
        *(Line(words, _NOTE, {"fill": svg.FAINT}) for words in facts),
    ]
