"""The example models that come with relframe."""

import os
import re
from pathlib import Path

from relframe._errors import UsageError, did_you_mean
from relframe._files import write_whole
from relframe.cli._terminal import table

_PATTERNS = ("*.toml", "*.dft", "*.xml", "automata/*.toml", "automata/*.xml")


def listing() -> str:
    rows = [(name, _summary(path)) for name, path in _found().items()]
    return f"{table(rows, heading=False)}\n\nrelframe examples NAME copies one into this folder."


def copy(name: str, output: str | None) -> str:
    """Returns the path of the copy. `name` may lack its extension."""
    found = _found()
    source = found.get(name) or next((path for path in found.values() if path.name == name), None)
    if source is None:
        hint = did_you_mean(name, found) or "; relframe examples lists them"
        raise UsageError(f"there is no example {name!r}{hint}")
    target = output or source.name
    if os.path.isdir(target) and output:
        target = os.path.join(target, source.name)
    if os.path.lexists(target):
        raise UsageError(f"{target} already exists; choose another name with -o")
    write_whole(target, source.read_bytes())
    return target


def _found() -> dict[str, Path]:
    package = Path(__file__).parent.parent
    # A wheel has them within the package, and a checkout beside it.
    folder = (
        package / "examples" if (package / "examples").is_dir() else package.parent / "examples"
    )
    return dict(sorted((path.stem, path) for each in _PATTERNS for path in folder.glob(each)))


def _summary(path: Path) -> str:
    """The first sentence of the first comment or label."""
    pattern = r"(?m)^ *(?:# |// |<!-- |<label>)(.*?)(?:\. |: see |</|\.?$)"
    found = re.search(pattern, path.read_text(encoding="utf-8"))
    return found[1] if found else ""
