"""What must hold of any file at all, and ways to make odd ones. Tests and the fuzzer share them."""

import contextlib
import re
from pathlib import Path

import relframe
from relframe import ir
from relframe._inspect import describe
from relframe._registry import installed_plugins

_SAMPLES = Path(__file__).parent / "formats" / "samples"
SUFFIXES = {"galileo": ".dft", "toml": ".toml", "open-psa": ".opsa", "uppaal": ".xml"}
SAMPLES = {
    name: [path.read_text("utf-8") for path in sorted(_SAMPLES.glob(f"*{suffix}"))]
    for name, suffix in SUFFIXES.items()
}
_NUMBERS = [
    *("0", "1", "2", "3", "-1", "0.5", "1.5", "-0.0", "1e-320", "1e-400", "1e308", "1e999", "nan"),
    *("inf", "0,5", "1_0", "0x10", "32768", "2147483648", "9007199254740993", "1e18", "\u0663"),
    *('"time()"', "true", "[]"),
]
_MARKS = [
    *"\"'[]{}()<>=,;:.&#/\\*-+!?^ \n\t\0\x1b\xa0\u201c\u2028\u0301\xe9",
    "/*",
    "//",
    "[]",
    "{}",
    '""',
]
_TOKEN = re.compile(r"&\w+;|\d+\.?\d*(?:e-?\d+)?|[^\W\d][\w-]*|\s+|.", re.DOTALL)
# Larger models prove nothing more here, and would only be slow.
_LARGEST = 300


def mutated(text, name, random):
    """The text with one slip: mostly a word or a number for another, so that it still parses."""
    donor = random.choice(SAMPLES[name])
    kind = random.choice(["number", "word", "word", "word", "mark", "line", "line", "value"])
    if kind == "line":
        parts, others = text.splitlines(keepends=True), ["", "", *donor.splitlines(keepends=True)]
        at = random.randrange(len(parts) + 1)
        parts[at : at + random.randrange(2)] = [random.choice(others)]
        return "".join(parts)
    pattern = {
        "number": r"(?<!\w)\d[\d.e]*",
        "value": r'"[^"\n]*"|\[[^][]*\]|\{[^{}]*\}|\([^()]*\)',
    }
    if kind == "mark":
        spans, others = [found.span() for found in _TOKEN.finditer(text)], ["", *_MARKS]
    else:
        finder = re.compile(pattern.get(kind, r"(?<![</&\w-])[^\W\d][\w-]*"))
        spans = [found.span() for found in finder.finditer(text)]
        others = _NUMBERS if kind == "number" else [*finder.findall(donor), "0", '""']
    start, end = random.choice(spans or [(0, 0)])
    return text[:start] + random.choice(others) + text[end:]


def exercise(data, name, folder):
    """Load the bytes as the named format. Returns the model, or None after a located refusal."""
    path = Path(folder, "model" + SUFFIXES[name])
    path.write_bytes(data)
    try:
        model = relframe.load(path, format=name)
    except (relframe.ModelError, relframe.Unsupported) as error:
        _require_located(error, path)
        return None
    size = len(model.elements) if isinstance(model, ir.FaultTree) else sum(model.size().values())
    if size <= _LARGEST:
        _use(model, name, Path(folder, "export"))
    return model


def _require_located(error, path):
    data = path.read_bytes()
    lines = data.count(b"\n") + data.count(b"\r") + data.count(b"&#") + 1
    for message in str(error).split("\n"):
        found = re.match(rf"{re.escape(str(path))}:(\d+): ", message)
        assert found, message
        assert 1 <= int(found[1]) <= lines, message


def _use(model, name, path):
    """A model that was accepted can be described, and what is exported from it can be read."""
    with contextlib.suppress(relframe.RelframeError):
        describe(model, None, None, installed_plugins())
    for to in {name, "toml", "uppaal" if isinstance(model, ir.AutomataModel) else "galileo"}:
        try:
            relframe.export(model, path, to=to)
        except relframe.Unsupported:
            continue
        again = relframe.load(path, format=to)
        if to == "toml" and isinstance(model, ir.FaultTree):
            assert len(again.elements) == len(model.elements)
            assert [event.law for event in again.events] == [event.law for event in model.events]
