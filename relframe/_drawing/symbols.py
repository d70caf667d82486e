"""The standard symbols of gates and events. Each hangs from (0, 0), and is `HEIGHT` tall."""

from typing import NamedTuple

from markupsafe import Markup

from relframe._drawing import svg

HEIGHT = 30
_GATE, _DYNAMIC, _EVENT, _SHARED = "#dbe8f6", "#e6def5", "#ffffff", "#fbe3b0"
_AND = "M-16 30V16A16 16 0 0 1 16 16V30Z"
_OR = "M-17 30C-17 14-11 5 0 0C11 5 17 14 17 30Q0 19-17 30Z"
_BOX = "M-24 0H24V30H-24Z"


class Symbol(NamedTuple):
    meaning: str
    outline: str
    fill: str
    lines: str = ""
    word: str = ""


SYMBOLS = {
    "and": Symbol("AND", _AND, _GATE),
    "or": Symbol("OR", _OR, _GATE, "M0 24.5V30"),
    "vote": Symbol("at least k of n", _OR, _GATE, "M0 24.5V30"),
    "not": Symbol("NOT", "M0 8L15 30H-15ZM0 0a4 4 0 0 0 0 8a4 4 0 0 0 0-8", _GATE),
    "xor": Symbol("exactly one", _OR, _GATE, "M-17 30L0 0L17 30M0 24.5V30"),
    "inhibit": Symbol("inhibit", "M0 0L14 8V22L0 30L-14 22V8Z", _GATE),
    "pand": Symbol("priority AND, left to right", _AND, _DYNAMIC, "M-16 30L0 0L16 30"),
    "por": Symbol("priority OR, leftmost first", _OR, _DYNAMIC, "M0 24.5V30", "POR"),
    "spare": Symbol("spare", _BOX, _DYNAMIC, "M-24 20H24M-8 20V30M8 20V30", "SPARE"),
    "seq": Symbol("fail only left to right", _BOX, _DYNAMIC, "M-12 23H12l-4-3m4 3l-4 3", "SEQ"),
    "mutex": Symbol("at most one fails", _BOX, _DYNAMIC, "M-24 20H24", "MUTEX"),
    "dependency": Symbol(
        "the trigger fails the others", "M-18 0H24V30H-18L-28 15Z", _DYNAMIC, "M-18 20H24", "FDEP"
    ),
    "inspection": Symbol("inspection", _BOX, _DYNAMIC, "M-24 20H24", "INSP"),
    "common_cause": Symbol("common-cause group", _BOX, _DYNAMIC, "M-24 20H24", "CCF"),
    "basic": Symbol("basic event", "M0 0a12 12 0 0 0 0 24a12 12 0 0 0 0-24", _EVENT),
    "undeveloped": Symbol("undeveloped event", "M0 0L18 12L0 24L-18 12Z", _EVENT),
    "external": Symbol("house or external event", "M0 0L13 9V24H-13V9Z", _EVENT),
    "conditioning": Symbol("condition", "M0 0a20 11 0 0 0 0 22a20 11 0 0 0 0-22", _EVENT),
}


def symbol(key: str, mark: str = "", *, uses: int = 1) -> Markup:
    """`uses` is how many gates take it as an input."""
    shape = SYMBOLS[key]
    fill = _SHARED if uses > 1 and shape.fill == _EVENT else shape.fill
    parts = [svg.path(shape.outline, fill=fill, stroke_width=1.2, stroke_linejoin="round")]
    if shape.lines:
        parts.append(svg.path(shape.lines))
    if words := mark or shape.word:
        inside_or = shape.outline == _OR
        if inside_or and len(words) > 4:
            parts.append(svg.text(words, -20, 20, 10, font_weight="bold", text_anchor="end"))
        else:
            size = 8.5 if len(words) > 3 and inside_or else 10
            parts.append(svg.text(words, 0, 21 if inside_or else 14, size, font_weight="bold"))
    if uses > 1:
        parts.append(svg.text(f"\u00d7{uses}", 27, 16, 10, fill=svg.FAINT, text_anchor="start"))
    return svg.joined(parts)


def transfer(mark: str) -> Markup:
    """The triangle that says that a gate goes on elsewhere. It is 20 tall."""
    outline = svg.path("M0 0L16 20H-16Z", fill="#fff", stroke=svg.ACCENT, stroke_linejoin="round")
    size = 10 if len(mark) < 3 else 8
    return outline + svg.text(mark, 0, 17.5, size, fill=svg.ACCENT, font_weight="bold")
