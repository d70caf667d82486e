"""Parses TOML, and words its faults for someone who knows reliability and not TOML."""

import re
import sys
from typing import Any

import tomli

from relframe._errors import Location, ModelError, Problem
from relframe._expressions import as_written
from relframe._files import Source
from relframe._limits import DEEPEST_TABLE
from relframe.frontends.toml._lines import Path, TooDeep, key_lines

# What stands before the place where the parser stopped, what follows it, and the likely cause.
_SLIPS = (
    (r"\d\s?", r",\d|\d{3}\b", "write a decimal point, not a comma, and no separators"),
    (r"\d,", r"\d", "write a decimal point, not a comma"),
    (r"\d,[\de-]+\s*", r"[,}]", "write a decimal point, not a comma"),
    (r"", r"[-+]?\.\d|\.(?!\d)", "write a digit on each side of a decimal point"),
    (r"", r"(?i:true|false)\b", "write true and false in lower case"),
    (r"\d\s*", r"%", "write a share, such as 0.05 for 5%"),
    (r"", r"\s*//|\s*/\*", "a comment begins with #"),
    (r"", r"\s*;", "a line does not end in a semicolon"),
    (r"\d\s*", r"\s*[-+*/^]\s*[\w(]", "an expression needs quotes"),
    (r"[=\[,]\s*", r"[^\W\d]", "a name or an expression needs quotes"),
    (r"", r"(?![\0-\x7f])\w", "a name with accents or in another script needs quotes"),
    (r"^\s*[\w-]+ +", r"\w[\w -]*=", "a name with spaces needs quotes"),
)


def parsed(source: Source) -> tuple[dict[str, Any], dict[Path, int]]:
    """The tables, and the line of each key."""
    text = source.text
    try:
        try:
            tables = tomli.loads(text, parse_float=_without_underflow)
        except RecursionError:
            # The text is valid up to that depth, so the scanner finds the line.
            key_lines(text)
            raise TooDeep(1) from None
        return tables, key_lines(text)
    except TooDeep as error:
        message, line = f"tables and lists may nest {DEEPEST_TABLE} deep at most", error.line
    except tomli.TOMLDecodeError as error:
        message, line = f"not valid TOML: {_reason(error)}", error.lineno
    except ValueError:
        digits = re.search(rf"(?<![0-9_])[0-9_]{{{sys.get_int_max_str_digits()}}}", text)
        message = "this number is beyond the range of floating-point numbers"
        line = text.count("\n", 0, digits.start() if digits else 0) + 1
    raise ModelError([Problem(message, Location(source.path, line))])


def _reason(error: tomli.TOMLDecodeError) -> str:
    if error.msg.startswith(("Cannot overwrite", "Duplicate", "Cannot declare", "Cannot mutate")):
        return f"this is defined twice ({error.msg})"
    before = error.doc[max(0, error.pos - 100) : error.pos].rpartition("\n")[2]
    after = error.doc[error.pos : error.pos + 100].partition("\n")[0]
    for ending, beginning, cause in _SLIPS:
        if re.search(f"(?:{ending})$", before) and re.match(beginning, after):
            return f"{cause} (column {error.colno})"
    return f"{error.msg} (column {error.colno})"


def _without_underflow(text: str) -> float | str:
    """A literal that would become 0 stays text, so that it is reported with its key."""
    value = as_written(text.replace("_", ""))
    return text if value == 0 and re.match(r"[^eE]*[1-9]", text) else value
