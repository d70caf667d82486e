"""The one place where model files are read and decoded, and where output files are written."""

import codecs
import contextlib
import errno
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextvars import ContextVar

from attrs import Factory, define, field, frozen

from relframe._errors import Location, ModelError, Problem, UsageError
from relframe._limits import MOST_MEGABYTES
from relframe._lookalikes import composed, misleading

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Python lists these among its encodings, but no editor saves in them.
_NOT_CHARACTER_SETS = ("idna", "punycode", "raw-unicode-escape", "unicode-escape", "utf-7")
_OPEN_STREAMS = ("/dev/stdout", "/dev/stderr", "/dev/fd/")


@frozen
class Source:
    """A model file, decoded, with every line ending in a newline character."""

    path: str
    text: str = field(repr=False)
    warnings: tuple[str, ...] = ()


@define
class Reading:
    """The files of one model: those that the user named, and those that they led to."""

    sources: list[Source] = Factory(list)
    room: int = MOST_MEGABYTES * 2**20


_reading: ContextVar[Reading] = ContextVar("reading")


@contextlib.contextmanager
def reading() -> Iterator[Reading]:
    """Count every file that is read meanwhile as part of one model."""
    token = _reading.set(Reading())
    try:
        yield _reading.get()
    finally:
        _reading.reset(token)


def read_source(path: str) -> Source:
    """Read a file in whichever encoding it was saved."""
    model = _reading.get(Reading())
    try:
        with open(path, "rb") as file:
            # A pipe has no size, so it is read until it proves too long.
            fits = os.fstat(file.fileno()).st_size <= model.room
            data = file.read(model.room + 1) if fits else b""
    except (OSError, ValueError) as error:
        raise UsageError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from error
    model.room -= len(data)
    if not fits or model.room < 0:
        raise UsageError(f"{path}: the files of a model may hold {MOST_MEGABYTES} MB in all")
    model.sources.append(decoded(data, path))
    return model.sources[-1]


def decoded(data: bytes, path: str) -> Source:
    """The text that the bytes of a file stand for."""
    text, warnings = _decode(data, path)
    # Joined files have several byte-order marks, and DOS ends a file with Ctrl-Z.
    text = _with_newlines(text).lstrip("\ufeff").replace("\n\ufeff", "\n").removesuffix("\x1a")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        message = "a NUL byte: this is not a text file, or is UTF-16 without a byte-order mark"
        raise ModelError([Problem(message, Location(path, line))])
    if found := misleading(text):
        warnings += (f"{Location(path, found[0])}: {found[1]}",)
    return Source(path, composed(text), warnings)


def _with_newlines(text: str) -> str:
    # Two carriage returns are what is left of converting the endings twice.
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _decode(data: bytes, path: str) -> tuple[str, tuple[str, ...]]:
    encoding = _stated_encoding(data)
    try:
        if encoding and codecs.lookup(encoding).name in _NOT_CHARACTER_SETS:
            raise LookupError
        return data.decode(encoding or "utf-8"), ()
    except UnicodeDecodeError as error:
        before = _with_newlines(data[: error.start].decode(encoding or "utf-8", "replace"))
        where = Location(path, before.count("\n") + 1)
    except (LookupError, UnicodeError) as error:
        raise ModelError([Problem(f"unknown encoding {encoding!r}", Location(path, 1))]) from error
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
    if found := re.match(rb"\s*<\?xml[^>]*?encoding\s*=\s*.([\w.-]+)", data[:1000]):
        declared = found[1].decode("ascii")
        # A declaration that is legible as ASCII cannot be in a wide encoding.
        return None if re.match(r"(?i)utf.?(8|16|32)|ucs|unicode$", declared) else declared
    return None


def write_whole(path: str, content: str | bytes, *, inputs: Iterable[str] = ()) -> None:
    """Write a file completely or not at all, and never over one of `inputs`."""
    write_together({path: content}, inputs=inputs)


def write_together(files: Mapping[str, str | bytes], *, inputs: Iterable[str] = ()) -> None:
    """As `write_whole`. No file is replaced until every one is ready."""
    protected = list(filter(os.path.exists, inputs))
    for path in filter(os.path.exists, files):
        if any(os.path.samefile(path, each) for each in protected):
            raise UsageError(f"{path} is an input; choose another name for the output")
    partials: dict[str, str] = {}
    try:
        for path, content in files.items():
            # A path that is not valid UTF-8 can stand in a text.
            data = content.encode(errors="replace") if isinstance(content, str) else content
            if _is_stream(path):
                with open(path, "ab") as stream:
                    stream.write(data)
            else:
                folder = os.path.dirname(os.path.realpath(path))
                partials[path] = os.path.join(folder, f".relframe-{os.urandom(8).hex()}.partial")
                _stage(data, partials[path], path)
        for path, partial in partials.items():
            os.replace(partial, os.path.realpath(path))
    except OSError as error:
        raise UsageError(f"cannot write {path}: {error.strerror}") from error
    finally:
        for partial in filter(os.path.exists, partials.values()):
            os.remove(partial)


def _is_stream(path: str) -> bool:
    """A device or a pipe must be written in place, and not replaced by a file."""
    if not os.path.basename(path) or os.path.isdir(path):
        raise OSError(errno.EISDIR, "that is a folder; name a file")
    return path.startswith(_OPEN_STREAMS) or (os.path.exists(path) and not os.path.isfile(path))


def _stage(data: bytes, partial: str, path: str) -> None:
    with open(partial, "xb") as file:
        if os.path.exists(path):
            # Replacing a file asks only the folder's permission, and would lose the file's own.
            mode = os.stat(path).st_mode & 0o777
            if not (mode & 0o222 and os.access(path, os.W_OK)):
                raise OSError(errno.EACCES, "the file is read-only")
            os.chmod(partial, mode)
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
