"""Finds the line of every key in valid TOML. The parser itself keeps no positions."""

import re
from typing import TypeAlias

import tomli

from relframe._limits import DEEPEST_TABLE

Path: TypeAlias = tuple[str | int, ...]

_TOKEN = re.compile(
    r'''\#[^\n]*
      | """(?:[^"\\]|\\.|"(?!""))*"{3,5} | \'\'\'.*?\'{3,5}
      | "[^"\\]*(?:\\.[^"\\]*)*" | '[^']*'
      | [\n\[\]{}=,] | [^\s\[\]{}=,"'\#]+''',
    re.VERBOSE | re.DOTALL,
)


class TooDeep(Exception):
    def __init__(self, line: int) -> None:
        self.line = line


def key_lines(text: str) -> dict[Path, int]:
    """The first line on which each table, key and table in an array appears."""
    scanner = _Scanner()
    for found in _TOKEN.finditer(text):
        if (token := found[0])[0] != "#":
            scanner.feed(token)
    return scanner.lines


def _key(tokens: list[str]) -> list[str]:
    parts: list[str] = []
    for token in tokens:
        if token[0] not in "\"'":
            parts += filter(None, token.split("."))
        elif "\\" in token:
            parts.append(tomli.loads(f"key = {token}")["key"])
        else:
            parts.append(token[1:-1])
    return parts


def _dots(token: str) -> int:
    return 0 if token[0] in "\"'" else token.count(".")


class _Scanner:
    def __init__(self) -> None:
        self.lines: dict[Path, int] = {}
        self.line = 1
        self.table: Path = ()
        self.lengths: dict[Path, int] = {}
        self.pending: list[str] = []
        self.value: Path | None = None
        """The path of the value that comes next, or None while a key is being read."""
        self.open: list[tuple[str, Path]] = []
        self.header = 0

    def feed(self, token: str) -> None:
        if token == "\n":
            if not self.open:
                self.value, self.header = None, 0
        elif self.value is None:
            self.in_key(token)
        elif token in ("[", "{"):
            self.note(self.value)
            self.open.append((token, self.value))
            self.value = (*self.value, 0) if token == "[" else None
        elif token in ("]", "}"):
            self.value = self.open.pop()[1]
        elif token == ",":
            bracket, path = self.open[-1]
            self.value = (*path, int(self.value[-1]) + 1) if bracket == "[" else None
        self.line += token.count("\n")

    def note(self, path: Path) -> None:
        if len(path) > DEEPEST_TABLE:
            raise TooDeep(self.line)
        self.lines.setdefault(path, self.line)

    def in_key(self, token: str) -> None:
        if token == "[":
            self.header += 1
        elif token == "]":
            if self.pending:
                self.table = self.descend((), in_header=True)
        elif token == "}":
            self.value = self.open.pop()[1]
        elif token == "=":
            self.value = self.descend(self.open[-1][1] if self.open else self.table)
        else:
            self.pending.append(token)
            if len(self.pending) > 2 * DEEPEST_TABLE or _dots(token) > DEEPEST_TABLE:
                raise TooDeep(self.line)

    def descend(self, path: Path, *, in_header: bool = False) -> Path:
        parts, self.pending = _key(self.pending), []
        for position, part in enumerate(parts, 1):
            path = (*path, part)
            self.note(path)
            if in_header and self.header == 2 and position == len(parts):
                self.lengths[path] = self.lengths.get(path, 0) + 1
            if in_header and path in self.lengths:
                path = (*path, self.lengths[path] - 1)
                self.note(path)
        return path
