"""Lays out an automaton: as its author drew it, or else in a row with a lane for each arrow."""

import itertools
import re
from collections.abc import Mapping, Sequence

from relframe._drawing import svg
from relframe._drawing.automata import Arrow, Automaton, Labels, Point, State
from relframe._drawing.canvas import LINE, SIZE, Canvas, Lines, breadth, towards

_RADIUS, _DOT, _PORT, _LABEL_ROOM = 15, 4, 12, 230
_LETTERS = {"urgent": "U", "committed": "C"}


def state_diagram(automaton: Automaton) -> svg.Picture:
    places = {state.positions.get("") for state in automaton.states}
    placed = None not in places and len(places) == len(automaton.states)
    # A program that writes such files may place the locations, and leave the labels in a heap.
    labels = [kind in arrow.positions for arrow in automaton.arrows for kind in arrow.labels]
    return (
        _as_drawn(automaton)
        if placed and 2 * sum(labels) >= len(labels)
        else _Row(automaton).picture()
    )


def _as_drawn(automaton: Automaton) -> svg.Picture:
    canvas = Canvas()
    states = {state.key: state for state in automaton.states}

    def radius(state: State) -> float:
        return _DOT if state.kind == "branchpoint" else _RADIUS - 2

    def write(labels: Labels, positions: Mapping[str, Point], near: Point) -> None:
        for kind, words in labels.items():
            lines = [(line.strip(), kind) for line in words.splitlines()]
            canvas.label(lines, positions.get(kind, near), "start")
            near = near if kind in positions else (near[0], near[1] + LINE * len(lines))

    for arrow in automaton.arrows:
        source, target = states[arrow.source], states[arrow.target]
        (x, y), end = source.positions[""], target.positions[""]
        loop = [(x - 22, y - 48), (x + 22, y - 48)] if source is target else []
        bends = list(arrow.bends) or loop
        points = [
            towards((x, y), [*bends, end][0], radius(source)),
            *bends,
            towards(end, [(x, y), *bends][-1], radius(target)),
        ]
        canvas.arrow(points, dashed=source.kind == "branchpoint")
        first, second = points[len(points) // 2 - 1 :][:2]
        middle = ((first[0] + second[0]) / 2, (first[1] + second[1]) / 2)
        write(arrow.labels, arrow.positions, middle)
    for state in automaton.states:
        x, y = state.positions[""]
        reach, letter = (radius(state), radius(state)), [(_LETTERS.get(state.kind, ""), "name")]
        canvas.state(state, (x, y), reach, letter, state.key == automaton.initial)
        write({"name": state.name, **state.labels}, state.positions, (x + 12, y + 12))
    return canvas.picture()


class _Row:
    """An arrow to the next state is straight. Others go forwards above the row, and back below."""

    def __init__(self, automaton: Automaton) -> None:
        self._initial = automaton.initial
        self._states = _in_order(automaton)
        column = {state.key: position for position, state in enumerate(self._states)}
        self._straight: dict[int, Lines] = {}
        self._curved: list[tuple[int, int, Lines]] = []
        for arrow in automaton.arrows:
            source, target, lines = column[arrow.source], column[arrow.target], _lines(arrow.labels)
            if target == source + 1 and source not in self._straight:
                self._straight[source] = lines
            else:
                self._curved.append((source, target, lines))
        # Short arrows take the lanes nearest the row.
        self._curved.sort(key=lambda each: abs(each[1] - each[0]))
        self._ports = self._shared_out_ports()
        self._inside = [_inside(state) for state in self._states]
        self._reach = [self._reach_of(position) for position in range(len(self._states))]
        self._xs = self._spread()

    def picture(self) -> svg.Picture:
        canvas, xs, reach = Canvas(), self._xs, self._reach
        for at, state in enumerate(self._states):
            canvas.state(
                state, (xs[at], 0), reach[at], self._inside[at], state.key == self._initial
            )
        for at, lines in self._straight.items():
            left, right = xs[at] + reach[at][0], xs[at + 1] - reach[at + 1][0]
            canvas.arrow([(left, 0), (right, 0)], dashed=self._states[at].kind == "branchpoint")
            canvas.label(lines, ((left + right) / 2 - 3, -4 - LINE * len(lines)))
        # How far out each state and each gap between two is taken, above and below.
        taken = {side: [0.0] * (2 * len(xs)) for side in (-1, 1)}
        for side, at in itertools.product(taken, range(len(xs))):
            taken[side][2 * at] = reach[at][1] + 6
            taken[side][2 * at + 1] = (side < 0) * LINE * len(self._straight.get(at, ())) + 4
        lanes: dict[int, list[tuple[float, float, float]]] = {-1: [], 1: []}
        for number, (source, target, lines) in enumerate(self._curved):
            side, first, last = _side(source, target), min(source, target), max(source, target)
            start, end = xs[source] + self._ports[number, 0], xs[target] + self._ports[number, 1]
            middle, half = (start + end) / 2, max(abs(end - start), breadth(lines)) / 2
            beneath = [out for a, b, out in lanes[side] if a < middle + half and middle - half < b]
            lane = max(*taken[side][2 * first : 2 * last + 1], *beneath, 0) + 16
            lanes[side].append((middle - half, middle + half, lane + LINE * len(lines)))
            points = [(start, side * reach[source][1]), (start, side * lane), (end, side * lane)]
            dashed = self._states[source].kind == "branchpoint"
            canvas.arrow([*points, (end, side * reach[target][1])], dashed=dashed)
            canvas.label(lines, (middle, lane + 2 if side > 0 else -lane - 4 - LINE * len(lines)))
        return canvas.picture()

    def _shared_out_ports(self) -> dict[tuple[int, int], float]:
        """For each end of each curved arrow, how far from the middle of its state it is."""
        ends: dict[tuple[int, int], list[tuple[tuple[int, int], tuple[int, int]]]] = {}
        for number, (source, target, _) in enumerate(self._curved):
            for end, (here, there) in enumerate(((source, target), (target, source))):
                # From the left: those that lead left, then loops, then those that lead right.
                if here == there:
                    rank = (1, (number + 1) * (1 if end else -1))
                else:
                    rank = (0, number) if there < here else (2, -number)
                ends.setdefault((here, _side(source, target)), []).append((rank, (number, end)))
        return {
            port: (position - (len(listed) - 1) / 2)
            * _PORT
            * (self._states[at].kind != "branchpoint")
            for (at, _), listed in ends.items()
            for position, (_, port) in enumerate(sorted(listed))
        }

    def _reach_of(self, at: int) -> Point:
        if self._states[at].kind == "branchpoint":
            return _DOT, _DOT
        ports = (
            abs(self._ports[number, end])
            for number, arrow in enumerate(self._curved)
            for end in (0, 1)
            if arrow[end] == at
        )
        lines = self._inside[at]
        across = max(breadth(lines) / 2 + 14, max(ports, default=0) + _RADIUS, _RADIUS)
        return across, max(_RADIUS, LINE * len(lines) / 2 + 8)

    def _spread(self) -> list[float]:
        """Each state stands far enough along for the labels of the arrows that end by it."""
        room = [reach[0] for reach in self._reach]
        for source, target, lines in self._curved:
            if source == target:
                room[source] = max(room[source], breadth(lines) / 2 - 20)
        xs = [0.0]
        for at in range(1, len(self._states)):
            label = breadth(self._straight.get(at - 1, ())) + 26
            gap = self._reach[at - 1][0] + max(label, 44) + self._reach[at][0]
            spans = (
                xs[min(source, target)] + breadth(lines) + 5 * _PORT
                for source, target, lines in self._curved
                if max(source, target) == at and source != target
            )
            xs.append(max(xs[-1] + gap, xs[-1] + room[at - 1] + room[at] + 44, *spans))
        return xs


def _side(source: int, target: int) -> int:
    return -1 if source < target else 1


def _lines(labels: Labels) -> Lines:
    """A long label is broken between its clauses, where it can be."""
    lines = []
    for kind, words in labels.items():
        clauses = [""]
        for clause in re.split(r"(?<=,) |(?<=&&) |(?<=\|\|) ", " ".join(words.split())):
            if svg.width_of(f"{clauses[-1]} {clause}", SIZE) > _LABEL_ROOM:
                clauses.append("")
            clauses[-1] += f" {clause}"
        lines += [
            (line, kind) for c in clauses for line in svg.wrap(c.strip(), SIZE, _LABEL_ROOM, 4)
        ]
    return lines


def _inside(state: State) -> Lines:
    if state.kind == "branchpoint":
        return []
    name = f"{state.name} ({state.kind})".strip() if state.kind in _LETTERS else state.name
    rate = {"rate": f"rate {state.labels['rate']}"} if "rate" in state.labels else {}
    return _lines({"name": name, **state.labels, **rate})


def _in_order(automaton: Automaton) -> Sequence[State]:
    """From the initial state along its arrows, with the states that are down last."""
    leaving: dict[str, list[Arrow]] = {state.key: [] for state in automaton.states}
    for arrow in automaton.arrows:
        leaving[arrow.source].append(arrow)
    order: dict[str, int] = {}
    waiting = [automaton.initial]
    while waiting:
        if (key := waiting.pop()) not in order:
            order[key] = len(order)
            waiting += [arrow.target for arrow in reversed(leaving[key])]
    return sorted(automaton.states, key=lambda s: (s.kind == "down", order.get(s.key, len(order))))
