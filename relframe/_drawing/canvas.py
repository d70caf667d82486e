"""Draws the pieces of a state diagram anywhere, and keeps track of the room that they take."""

import itertools
import math
from collections.abc import Sequence
from typing import TypeAlias

from markupsafe import Markup

from relframe._drawing import svg
from relframe._drawing.automata import Point, State

SIZE, LINE = 12, 15
Lines: TypeAlias = Sequence[tuple[str, str]]
"""Each line of a label, with its kind."""
# Close to the colours of UPPAAL's editor, and dark enough to print.
_COLOURS = {
    "select": "#7a6a00",
    "guard": "#1d7a34",
    "channel": "#0b7285",
    "update": "#27409b",
    "weight": "#9a4d00",
    "invariant": "#93278f",
    "rate": "#a3243b",
}


class Canvas:
    def __init__(self) -> None:
        self._shapes: list[Markup] = []
        self._words: list[Markup] = []
        self._corners: list[Point] = []

    def state(self, state: State, at: Point, reach: Point, inside: Lines, initial: bool) -> None:
        """A rounded shape that reaches so far from its middle."""
        (x, y), (across, up) = at, reach
        colour = svg.ALARM if state.kind == "down" else svg.INK
        fill = {"down": "#fbe4e1", "branchpoint": svg.INK}.get(state.kind, "#dbe8f6")
        for inset in (0, 3)[: 1 + initial]:
            width, height = 2 * (across - inset), 2 * (up - inset)
            frame = {"x": x - width / 2, "y": y - height / 2, "width": width, "height": height}
            self._shapes.append(
                svg.tag("rect", rx=min(height / 2, 15 - inset), fill=fill, stroke=colour, **frame)
            )
        self._corners += [(x - across, y - up), (x + across, y + up)]
        self.label(inside, (x, y - len(inside) * LINE / 2), halo=fill)

    def arrow(self, points: Sequence[Point], *, dashed: bool = False) -> None:
        points = [points[0], *(b for a, b in itertools.pairwise(points) if a != b)]
        if len(points) < 2:
            return
        steps: list[str | float] = ["M", *points[0]]
        for before, corner, after in zip(points, points[1:], points[2:], strict=False):
            radius = min(12, math.dist(before, corner) / 2, math.dist(corner, after) / 2)
            steps += ["L", *towards(corner, before, radius)]
            steps += ["Q", *corner, *towards(corner, after, radius)]
        tip = points[-1]
        x, y = towards(tip, points[-2], 9)
        across, down = 0.4 * (tip[1] - y), 0.4 * (x - tip[0])
        head = ("M", *tip, "L", x + across, y + down, x - across, y - down, "Z")
        self._shapes += [
            svg.path(*steps, "L", *tip, stroke_dasharray="5 3" if dashed else None),
            svg.path(*head, fill=svg.INK, stroke=None),
        ]
        self._corners += points

    def label(self, lines: Lines, at: Point, anchor: str = "middle", halo: str = "#fff") -> None:
        """`at` is on the top edge of the text."""
        x, y = at
        for position, (words, kind) in enumerate(lines, 1):
            self._words.append(
                svg.text(
                    words,
                    x,
                    y + position * LINE - 3,
                    SIZE,
                    text_anchor=anchor,
                    fill=_COLOURS.get(kind, svg.INK),
                    font_weight="bold" if kind == "name" else None,
                    # A halo keeps it legible where a line passes behind it.
                    stroke=halo,
                    stroke_width=3,
                    stroke_linejoin="round",
                    paint_order="stroke",
                )
            )
        if lines:
            width = breadth(lines)
            left = x - width / 2 * (anchor == "middle")
            self._corners += [(left, y), (left + width, y + len(lines) * LINE)]

    def picture(self) -> svg.Picture:
        xs, ys = zip(*self._corners, strict=True)
        body = svg.moved(-min(xs), -min(ys), *self._shapes, *self._words)
        return svg.Picture(body, max(xs) - min(xs), max(ys) - min(ys))


def breadth(lines: Lines) -> float:
    return max((svg.width_of(words, SIZE * svg.BOLD) for words, _ in lines), default=0)


def towards(start: Point, end: Point, distance: float) -> Point:
    share = distance / (math.dist(start, end) or math.inf)
    return start[0] + share * (end[0] - start[0]), start[1] + share * (end[1] - start[1])
