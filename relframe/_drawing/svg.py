"""Builds SVG in which a user's words can only be text."""

import unicodedata
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from markupsafe import Markup, escape

from relframe._wording import printable

INK, FAINT, ACCENT, ALARM = "#1c2733", "#5b6775", "#17579e", "#b3261e"
FONT = "Arial, Helvetica, 'Liberation Sans', sans-serif"
# In ems, close to what these take in Arial, so that fitting them to it hardly shows.
_WIDTHS = {
    **dict.fromkeys("ijl'|", 0.23),
    **dict.fromkeys("ftI.,:;!/\\[] ", 0.28),
    **dict.fromkeys('r-(){}"*`', 0.34),
    **dict.fromkeys("cksvxyzJ", 0.5),
    **dict.fromkeys("FLTZ", 0.6),
    **dict.fromkeys("CDGHNOQRUw&", 0.73),
    **dict.fromkeys("mM%", 0.84),
    **dict.fromkeys("W@…", 0.97),
}
_SMALL, _CAPITAL, _IDEOGRAPH = 0.56, 0.67, 1.0
BOLD = 1.08
"""How much wider bold letters are."""


class Picture(NamedTuple):
    """Something drawn between (0, 0) and (width, height)."""

    body: Markup
    width: float
    height: float


def number(value: float) -> str:
    return f"{value:.1f}".removesuffix(".0")


def tag(name: str, *content: str, **attributes: str | float | None) -> Markup:
    """An element. Content is escaped unless it is `Markup`, and `a_b` stands for `a-b`."""
    pairs = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{_value(value)}"'
        for key, value in attributes.items()
        if value is not None
    )
    inside = "".join(c if isinstance(c, Markup) else escape(printable(c)) for c in content)
    return Markup(f"<{name}{pairs}>{inside}</{name}>" if inside else f"<{name}{pairs}/>")


def _value(value: str | float) -> str:
    return escape(printable(value)) if isinstance(value, str) else number(value)


def joined(parts: Iterable[Markup]) -> Markup:
    return Markup("").join(parts)


def moved(x: float, y: float, *content: Markup) -> Markup:
    return tag("g", *content, transform=f"translate({number(x)} {number(y)})")


def path(*steps: str | float, **attributes: str | float | None) -> Markup:
    outline = " ".join(step if isinstance(step, str) else number(step) for step in steps)
    return tag("path", d=outline, **({"fill": "none", "stroke": INK} | attributes))


def text(words: str, x: float, y: float, size: float, **attributes: str | float | None) -> Markup:
    """The reader's fonts are unknown, so the words are told how wide to be: `width_of` them."""
    width = width_of(words, size * BOLD if attributes.get("font_weight") else size)
    return tag("text", words, x=x, y=y, font_size=size, **fitted(width), **attributes)


def fitted(width: float) -> dict[str, str]:
    """The attributes that make a text so wide in any font."""
    return {"textLength": number(width), "lengthAdjust": "spacingAndGlyphs"}


def document(picture: Picture, title: str, margin: float = 8) -> Markup:
    """A whole SVG, which can be a file or stand within HTML."""
    width, height = picture.width + 2 * margin, picture.height + 2 * margin
    return tag(
        "svg",
        tag("rect", x=-margin, y=-margin, width=width, height=height, fill="#fff"),
        picture.body,
        xmlns="http://www.w3.org/2000/svg",
        viewBox=" ".join(map(number, (-margin, -margin, width, height))),
        width=width,
        height=height,
        font_family=FONT,
        fill=INK,
        text_anchor="middle",
        role="img",
        aria_label=title,
    )


def stacked(pictures: Sequence[Picture], gap: float) -> Picture:
    """One below another."""
    parts, y = [], 0.0
    for picture in pictures:
        parts.append(moved(0, y, picture.body))
        y += picture.height + gap
    return Picture(joined(parts), max(picture.width for picture in pictures), y - gap)


def width_of(words: str, size: float) -> float:
    return size * sum(map(_ems, printable(words)))


def _ems(letter: str) -> float:
    if unicodedata.combining(letter):
        return 0.0
    if unicodedata.east_asian_width(letter) in ("W", "F"):
        return _IDEOGRAPH
    unaccented = unicodedata.normalize("NFD", letter)[0]
    return _WIDTHS.get(unaccented, _CAPITAL if letter.isupper() else _SMALL)


def wrap(words: str, size: float, room: float, most: int) -> list[str]:
    """At most so many lines, broken after a separator where there is one."""
    rest, lines = printable(" ".join(words.split()) or words), list[str]()
    while rest and len(lines) < most:
        fits = _fitting(rest, size, room)
        if fits < len(rest) and len(lines) == most - 1:
            # Long names mostly differ at their ends.
            tail = _fitting(rest[::-1], size, room / 2 - size)
            return [*lines, rest[: _fitting(rest, size, room / 2)] + "…" + rest[len(rest) - tail :]]
        if fits < len(rest):
            breaks = (at + 1 for at in range(fits // 3, fits) if rest[at] in " _.-/:,")
            fits = fits if rest[fits] == " " else max(breaks, default=fits)
        lines.append(rest[:fits].rstrip())
        rest = rest[fits:].lstrip()
    return lines


def _fitting(words: str, size: float, room: float) -> int:
    for count, letter in enumerate(words):
        room -= size * _ems(letter)
        if room < 0:
            return max(count, 1)
    return len(words)
