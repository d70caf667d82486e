"""Splits Galileo text into statements of words."""

import re
from typing import NamedTuple

from relframe._errors import Location, Problem
from relframe._files import Source

_TOKEN = re.compile(
    r"""(?P<blank>\s+|//[^\n]*|/\*.*?\*/)
      | (?P<quoted>"[^"\\\n]*(?:\\[^\n][^"\\\n]*)*")
      | (?P<open>"|/\*)
      | (?P<bare>(?i:pand|por)<=(?=[\s"])|[;=]|(?:[^\s;="/]+|/(?![/*]))+)""",
    re.VERBOSE | re.DOTALL,
)
_ESCAPE = re.compile(r'\\(["\\])')


class Word(NamedTuple):
    text: str
    quoted: bool
    line: int

    @property
    def keyword(self) -> str:
        """The word in lower case, or nothing if quotes make it a name."""
        return "" if self.quoted else self.text.lower()


def statements(source: Source, faults: list[Problem], warnings: list[str]) -> list[list[Word]]:
    """The words of each statement, without its semicolon."""
    found: list[list[Word]] = []
    words: list[Word] = []
    line = 1
    for token in _TOKEN.finditer(source.text):
        kind, text = token.lastgroup, token[0]
        if kind == "blank":
            line += text.count("\n")
        elif kind == "open":
            what = "quotation mark" if text == '"' else "comment"
            faults.append(Problem(f"this {what} is never closed", Location(source.path, line)))
            return []
        elif kind == "quoted":
            name = text[1:-1]
            words.append(Word(_ESCAPE.sub(r"\1", name) if "\\" in name else name, True, line))
        elif not words and text.startswith(("#", "%", "--")):
            # Read as a name, it would leave in force a dependency that was meant to be out.
            message = f"a comment begins with //, and a name such as {text!r} needs quotes"
            faults.append(Problem(message, Location(source.path, line)))
            return []
        elif text != ";":
            words.append(Word(text, False, line))
        elif words:
            found.append(words)
            words = []
    if words:
        where = Location(source.path, words[-1].line)
        warnings.append(f"{where}: the last statement has no semicolon; is the file complete?")
        found.append(words)
    return found
