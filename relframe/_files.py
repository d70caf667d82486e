"""The one place where model files are read and decoded, and where output files are written."""

import codecs
import os
import re
from collections.abc import Iterable

from attrs import field, frozen

from relframe._errors import Location, ModelError, Problem, UsageError

LARGEST_FILE = 256 * 2**20
# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


@frozen
class Source:
    """A model file, decoded, with every line ending in a newline character."""

    path: str
    text: str = field(repr=False)
    warnings: tuple[str, ...] = ()


def read_source(path: str) -> Source:
    """Read a file in whichever encoding it was saved."""
    try:
        with open(path, "rb") as file:
            data = file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise UsageError(f"cannot read {path}: {error.strerror}") from error
    if len(data) > LARGEST_FILE:
        raise UsageError(f"{path} is larger than the limit of {LARGEST_FILE // 2**20} MB")
    text, warnings = _decode(data, path)
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise ModelError([Problem("a NUL byte: this is not a text file", Location(path, line))])
    return Source(path, text, warnings)


def _decode(data: bytes, path: str) -> tuple[str, tuple[str, ...]]:
    encoding = _stated_encoding(data)
    try:
        return data.decode(encoding or "utf-8"), ()
    except LookupError as error:
        raise ModelError([Problem(f"unknown encoding {encoding!r}", Location(path, 1))]) from error
    except UnicodeError as error:
        where = Location(path, data.count(b"\n", 0, getattr(error, "start", 0)) + 1)
    if encoding is None:
        try:
            guess = f"{where}: the file is not UTF-8, so it was read as Windows-1252"
            return data.decode("cp1252"), (guess,)
        except UnicodeError:
            encoding = "UTF-8 or Windows-1252"
    raise ModelError([Problem(f"the file is not valid {encoding}; save it as UTF-8", where)])


def _stated_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if len(data) >= 4 and data[:4].count(0) == 2 and 0 in data[:2]:
        return "utf-16-le" if data[0] else "utf-16-be"
    if data.startswith(b"<?xml") and (found := re.match(rb"[^>]*encoding=.([\w.-]+)", data)):
        declared = found[1].decode("ascii")
        # A declaration that is legible as ASCII cannot be in a wide encoding.
        return None if declared.lower().startswith("utf") else declared
    return None


def write_whole(path: str, content: str | bytes, *, inputs: Iterable[str] = ()) -> None:
    """Write a file completely or not at all, and never over one of `inputs`."""
    if os.path.exists(path) and any(os.path.samefile(path, each) for each in inputs):
        raise UsageError(f"{path} is an input; choose another name for the output")
    data = content.encode() if isinstance(content, str) else content
    target = os.path.realpath(path)
    # A device or a pipe must be written in place, and not replaced by a file.
    in_place = os.path.exists(path) and not os.path.isfile(path)
    partial = path if in_place else f"{target}.{os.getpid()}.partial"
    try:
        with open(partial, "wb") as file:
            file.write(data)
        if not in_place:
            os.replace(partial, target)
    except OSError as error:
        raise UsageError(f"cannot write {path}: {error.strerror}") from error
    finally:
        if not in_place and os.path.exists(partial):
            os.remove(partial)
