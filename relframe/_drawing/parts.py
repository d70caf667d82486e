"""Cuts a tree into parts that fit a page and are joined by transfer triangles, and draws them.

Each gate is developed once. The report's `tree.js` lays out what its reader unfolds in the same
way, from the same `spacing`.
"""

import math
from collections.abc import Iterator, Sequence

from attrs import Factory, define
from markupsafe import Markup

from relframe._drawing import svg, symbols
from relframe._drawing.cards import WIDTH, Cards
from relframe._drawing.graph import Graph

_COLUMN, _DROP, _BUS, _GAP, _TRIANGLE = WIDTH + 18, 30, 13, 30, 20
_SPINE, _BETWEEN = 2, 12
_STACKS, _MOST_STACKS, _MOST_ROWS = (1, 3, 4), 6, 9


@define
class Place:
    """One appearance of a node. It has no inputs unless its gate is developed here."""

    node: int
    inputs: list["Place"] = Factory(list)


def spacing(cards: Cards, columns: int) -> dict[str, float]:
    return {
        "width": WIDTH,
        "box": cards.box,
        "card": cards.height,
        "column": _COLUMN,
        "drop": _DROP,
        "bus": _BUS,
        "gap": _GAP,
        "spine": _SPINE,
        "between": _BETWEEN,
        "triangle": _TRIANGLE,
        "stack": Parts(cards, columns).stack,
        "stacks": _MOST_STACKS,
        "columns": columns,
    }


class Parts:
    def __init__(self, cards: Cards, columns: int) -> None:
        self._cards, self._graph, self._columns = cards, cards.graph, columns
        # Inputs stand side by side, as is usual, unless the tree is then too wide.
        for stack in _STACKS:
            self.stack = stack
            self.fits = not any(self._developed(top, {})[1] for top in self._graph.tops)
            """No top needs a second part."""
            if self.fits:
                break

    def rows(self) -> Iterator[svg.Picture]:
        """The parts, side by side as far as they fit."""
        homes: dict[int, int] = {}
        parts = []
        tops = len(self._graph.tops)
        for waiting in (self._graph.roots[:tops], self._graph.roots[tops:]):
            for node in waiting:
                if node not in homes:
                    part, rest = self._developed(node, homes)
                    parts.append(part)
                    waiting += rest
        ends = (p.node for part in parts for p in _within(part) if self._is_transfer(p))
        wanted = {homes[node] for node in ends}
        labels = {n: str(i) for i, n in enumerate((p.node for p in parts if p.node in wanted), 1)}
        marks = {node: labels.get(home, "") for node, home in homes.items()}
        row: list[svg.Picture] = []
        room = self._columns * _COLUMN + 2 * _GAP
        for part in parts:
            picture = self._picture(part, marks)
            if row and sum(each.width + _GAP for each in (*row, picture)) > room:
                yield _side_by_side(row)
                row = []
            row.append(picture)
        yield _side_by_side(row)

    def _developed(self, root: int, homes: dict[int, int]) -> tuple[Place, list[int]]:
        """As much from the root down as fits, and the gates that did not."""
        top, rest = Place(root), []
        waiting = [top]
        for place in waiting:
            if place is not top and (place.node in homes or not self._is_transfer(place)):
                continue
            place.inputs = [Place(each) for each in self._graph.nodes[place.node].inputs]
            columns, rows = self._extent(top)
            if place is top or (columns <= self._columns and rows <= _MOST_ROWS):
                homes[place.node] = root
                # A dependency only names what it ties together, which is developed elsewhere.
                if self._graph.nodes[place.node].element:
                    waiting += place.inputs
                else:
                    rest += [each.node for each in place.inputs if self._is_transfer(each)]
            else:
                place.inputs = []
                rest.append(place.node)
        return top, [node for node in rest if node not in homes]

    def _is_transfer(self, place: Place) -> bool:
        return not place.inputs and bool(self._graph.nodes[place.node].inputs)

    def _branches(self, place: Place) -> list[list[Place]]:
        """What hangs side by side from a gate: one input each, or a stack of undeveloped ones."""
        node = self._graph.nodes[place.node]
        fixed = len(place.inputs) if node.ordered else len(node.roles)
        ends = [each for each in place.inputs[fixed:] if not each.inputs]
        count = min(math.ceil(len(ends) / self.stack), _MOST_STACKS)
        if count == len(ends):
            return [[each] for each in place.inputs]
        alone = [[each] for at, each in enumerate(place.inputs) if at < fixed or each.inputs]
        cuts = [math.ceil(len(ends) * each / count) for each in range(count + 1)]
        return alone + [ends[cuts[each] : cuts[each + 1]] for each in range(count)]

    def _extent(self, place: Place) -> tuple[int, int]:
        """In columns and rows."""
        sizes = [self._extent(b[0]) if len(b) == 1 else (1, len(b)) for b in self._branches(place)]
        return sum(each[0] for each in sizes) or 1, 1 + max((each[1] for each in sizes), default=0)

    def _picture(self, part: Place, marks: dict[int, str]) -> svg.Picture:
        drawn: list[Markup] = []
        wires: list[str | float] = []
        cards = self._cards

        def card(place: Place, x: float, y: float) -> float:
            drawn.append(svg.moved(x, y, cards.card(place.node)))
            if not self._is_transfer(place):
                return y + cards.height
            drawn.append(svg.moved(x, y + cards.height, symbols.transfer(marks[place.node])))
            return y + cards.height + _TRIANGLE

        def draw(place: Place, left: float, y: float) -> tuple[float, float]:
            """Returns the middle of the card, and how far down the drawing reaches."""
            bus, below = y + cards.height + _BUS, y + cards.height + _DROP
            x, bottom, middles, joints = left, y, [], []
            roles = iter(self._graph.nodes[place.node].roles)
            for branch in self._branches(place):
                if len(branch) == 1:
                    middle, reach = draw(branch[0], x, below)
                    joints.append(middle)
                    wires.extend(("M", middle, bus, "V", below))
                    if role := next(roles, ""):
                        style = {"fill": svg.FAINT, "text_anchor": "end"}
                        drawn.append(svg.text(role, middle - 4, below - 4, 9.5, **style))
                else:
                    middle, reach = x + _COLUMN / 2, below
                    joints.append(x + _SPINE)
                    for each in branch:
                        level = reach + cards.box / 2
                        wires.extend(("M", x + _SPINE, level, "H", middle - WIDTH / 2))
                        reach = card(each, middle, reach) + _BETWEEN
                    wires.extend(("M", x + _SPINE, bus, "V", level))
                middles.append(middle)
                bottom = max(bottom, reach)
                x += _COLUMN * self._extent(branch[0])[0]
            middle = (middles[0] + middles[-1]) / 2 if middles else left + _COLUMN / 2
            if middles:
                wires.extend(("M", middle, y + cards.height, "V", bus))
                wires.extend(("M", min(joints[0], middle), bus, "H", max(joints[-1], middle)))
            return middle, max(bottom, card(place, middle, y))

        label = marks[part.node]
        start = _TRIANGLE + 6 if label else 0
        middle, bottom = draw(part, 0, start)
        if label:
            drawn.append(svg.moved(middle, 0, symbols.transfer(label)))
            wires.extend(("M", middle, _TRIANGLE, "V", start))
        body = svg.path(*wires, stroke_linecap="square") + svg.joined(drawn)
        return svg.Picture(body, _COLUMN * self._extent(part)[0], bottom)


def whole(graph: Graph, columns: int) -> svg.Picture:
    """All parts, without probabilities."""
    return svg.stacked(list(Parts(Cards(graph), columns).rows()), _GAP)


def _within(place: Place) -> Iterator[Place]:
    yield place
    for each in place.inputs:
        yield from _within(each)


def _side_by_side(pictures: Sequence[svg.Picture]) -> svg.Picture:
    parts, x = [], 0.0
    for picture in pictures:
        parts.append(svg.moved(x, 0, picture.body))
        x += picture.width + _GAP
    return svg.Picture(svg.joined(parts), x - _GAP, max(each.height for each in pictures))
