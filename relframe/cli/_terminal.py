"""Plain text for people: messages, aligned tables and exit statuses."""

import sys
import textwrap
import unicodedata
from collections.abc import Iterable, Sequence
from enum import IntEnum

from relframe._tables import Table
from relframe._wording import printable as printable

WIDTH = 80
_NARROWEST = 30
_CONTEXT = ("measure", "top", "time", "backend", "guarantee")


class ExitStatus(IntEnum):
    ANSWERED = 0
    DISAGREEMENT = 1
    BAD_INPUT = 2
    NO_ANSWER = 3
    INTERRUPTED = 130
    BROKEN_PIPE = 141


def be_lenient_in_encoding() -> None:
    """A name that the terminal cannot show becomes an escape, and not an error."""
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="backslashreplace")


def say(kind: str, message: str) -> None:
    """Write a message to standard error. It is wrapped for a person, and left whole for a log."""
    lines = [printable(line) for line in f"{kind}: {message}".split("\n")]
    if sys.stderr.isatty():
        lines = [line if len(line) <= WIDTH else _filled(line, "", "    ") for line in lines]
    print("\n".join(lines), file=sys.stderr)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        say("warning", warning)


def wrapped(text: str, lead: str = "") -> str:
    """A paragraph that hangs from `lead`."""
    return _filled(printable(text) or "-", lead, " " * _width(lead))


def _filled(text: str, lead: str, indent: str) -> str:
    return textwrap.fill(
        text,
        max(WIDTH, len(indent) + _NARROWEST),
        initial_indent=lead,
        subsequent_indent=indent,
        break_long_words=False,
        break_on_hyphens=False,
    )


def fitted(whole: Table) -> str:
    """A table under its title, rearranged if it is wider than the terminal."""
    title = [_filled(printable(whole.title), "", "    ")] if whole.title else []
    if not whole.heading:
        rows = [["", *row] for row in whole.rows]
        return "\n".join([*title, table(rows, heading=False)]).rstrip()
    columns = list(zip(whole.heading, *whole.rows, strict=True))
    keys, note = whole.keys, []
    if not _fit(columns):
        # What is the same in every row is said once, under the table.
        same = [column for column in columns[:-1] if _is_constant(column, columns[0])]
        note = [wrapped(", ".join(f"{c[0]} {max(c[1:])}" for c in same), "In every row: ")] * bool(
            same
        )
        keys -= sum(column in same for column in columns[:keys])
        columns = [column for column in columns if column not in same]
    blocks = [columns[: keys + 1] if keys else columns]
    for column in columns[len(blocks[0]) :]:
        if _fit([*blocks[-1], column]):
            blocks[-1].append(column)
        else:
            blocks.append([*columns[:keys], column])
    shown = "\n\n".join(table(list(zip(*block, strict=True))) for block in blocks)
    return "\n".join([*title, shown, *note])


def _is_constant(column: Sequence[str], first: Sequence[str]) -> bool:
    # A row whose measure is blank goes on from the row above, and has its time too.
    goes_on = first[0] == "measure" and column[0] in ("measure", "top", "time")
    cells = {cell for cell, lead in zip(column[1:], first[1:], strict=True) if lead or not goes_on}
    return column[0] in _CONTEXT and len(cells) == 1


def _fit(columns: Sequence[Sequence[str]]) -> bool:
    return sum(max(map(_width, column)) + 2 for column in columns) - 2 <= WIDTH


def table(rows: Sequence[Sequence[str]], *, heading: bool = True) -> str:
    """Aligned columns, of which the last wraps."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]
    if heading:
        room = max(WIDTH - sum(widths[:-1]) - 2 * len(widths[:-1]), _NARROWEST)
        cells.insert(1, ["-" * width for width in (*widths[:-1], min(widths[-1], room))])
    lines = []
    for *row, last in cells:
        lead = "".join(c + " " * (w - _width(c) + 2) for c, w in zip(row, widths, strict=False))
        fits = len(lead) + len(last) <= WIDTH or len(last) <= _NARROWEST
        lines.append((lead + last).rstrip() if fits else wrapped(last, lead))
    return "\n".join(lines)


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    visible = (c for c in text if not unicodedata.combining(c))
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in visible)
