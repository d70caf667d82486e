"""Places a template's locations and labels so that none covers another in UPPAAL's editor.

The locations stand in a row. Each edge runs along a lane of its own, above the row if it leads to
the right and below it otherwise, with its labels on the outer side of the lane.
"""

import itertools
from collections.abc import Sequence

from attrs import evolve

from relframe.ir import automata as ir

LETTER, LINE = 8, 17
"""The room that text takes in the editor's default font."""
_MARGIN = 34
_EDGE_FIELDS = ("select", "guard", "channel", "update", "weight")


def _texts(owner: ir.Node | ir.Edge, fields: Sequence[str]) -> dict[str, str]:
    return {field: label.text for field in fields if (label := getattr(owner, field))}


def _width(texts: dict[str, str]) -> int:
    return LETTER * max((len(line) for t in texts.values() for line in t.split("\n")), default=0)


def _height(texts: dict[str, str]) -> int:
    return LINE * sum(text.count("\n") + 1 for text in texts.values())


def _stacked(texts: dict[str, str], x: int, y: int) -> dict[str, tuple[int, int]]:
    positions = {}
    for field, text in texts.items():
        positions[field] = (x, y)
        y += _height({field: text})
    return positions


def laid_out(template: ir.Template) -> ir.Template:
    columns = {node.key: column for column, node in enumerate(template.nodes)}
    captions = [{"name": n.name} | _texts(n, ("invariant", "rate")) for n in template.nodes]
    labels = [_texts(edge, _EDGE_FIELDS) for edge in template.edges]
    spans = [sorted((columns[edge.source], columns[edge.target])) for edge in template.edges]
    widths = [_width(caption) for caption in captions]
    for texts, (first, _) in zip(labels, spans, strict=True):
        widths[first] = max(widths[first], _width(texts))
    xs = [0, *itertools.accumulate(width + 4 * _MARGIN for width in widths)]
    nodes = [
        evolve(node, positions={"": (x, 0)} | _stacked(caption, x + _MARGIN, -LINE))
        for node, caption, x in zip(template.nodes, captions, xs, strict=False)
    ]
    # How far out each column is taken, above and below. Short edges go first, nearest the row.
    taken = {side: [2 * _MARGIN] * len(nodes) for side in (-1, 1)}
    edges = list(template.edges)
    for index in sorted(range(len(edges)), key=lambda each: spans[each][1] - spans[each][0]):
        edge, texts, (first, last) = edges[index], labels[index], spans[index]
        side = -1 if columns[edge.source] < columns[edge.target] else 1
        covered = slice(first, max(last, first + 1))
        lane = max(taken[side][covered])
        taken[side][covered] = [lane + _height(texts) + _MARGIN] * (covered.stop - first)
        left = xs[first] + LINE
        right = xs[last] - LINE if last > first else xs[first] - LINE
        bends = ((left, side * lane), (right, side * lane))
        top = lane + 4 if side > 0 else -lane - 4 - _height(texts)
        positions = _stacked(texts, left + LINE, top)
        edges[index] = evolve(edge, bends=bends if side < 0 else bends[::-1], positions=positions)
    return evolve(template, nodes=tuple(nodes), edges=tuple(edges))
