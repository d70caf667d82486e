"""Plain text for people: messages, aligned tables and exit statuses."""

import sys
import textwrap
import unicodedata
from collections.abc import Iterable, Sequence
from enum import IntEnum

WIDTH = 80


class ExitStatus(IntEnum):
    ANSWERED = 0
    DISAGREEMENT = 1
    BAD_INPUT = 2
    NO_ANSWER = 3
    INTERRUPTED = 130


def printable(text: str) -> str:
    """The text with control characters escaped, so that a name cannot drive the terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def say(kind: str, message: str) -> None:
    """Write a message to standard error."""
    print(f"{kind}: " + "\n".join(map(printable, message.split("\n"))), file=sys.stderr)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        say("warning", warning)


def wrapped(text: str, lead: str = "") -> str:
    """A paragraph that hangs from `lead`."""
    return textwrap.fill(
        printable(text) or "-",
        max(WIDTH, len(lead) + 30),
        initial_indent=lead,
        subsequent_indent=" " * len(lead),
        break_long_words=False,
        break_on_hyphens=False,
    )


def table(rows: Sequence[Sequence[str]], *, heading: bool = True) -> str:
    """Aligned columns, of which the last wraps."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]
    if heading:
        room = max(WIDTH - sum(widths[:-1]) - 2 * len(widths[:-1]), 30)
        cells.insert(1, ["-" * width for width in (*widths[:-1], min(widths[-1], room))])
    lines = []
    for *row, last in cells:
        lead = "".join(c + " " * (w - _width(c) + 2) for c, w in zip(row, widths, strict=False))
        fits = len(lead) + len(last) <= WIDTH or len(last) <= 30
        lines.append((lead + last).rstrip() if fits else wrapped(last, lead))
    return "\n".join(lines)


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    visible = (c for c in text if not unicodedata.combining(c))
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in visible)
