"""Shared by the tests: short ways to write a model and to run the command."""

import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import relframe

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "examples"


def model(text, suffix=None, **keywords):
    """Load Galileo or TOML text."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model" + (suffix or (".dft" if ";" in text else ".toml")))
        path.write_text(text, encoding="utf-8")
        return relframe.load(path, **keywords)


def close(expected, rel=1e-9):
    """Equal to a relative tolerance alone, however small the value."""
    return pytest.approx(expected, rel=rel, abs=0)


def run(*arguments, **keywords):
    """Run the command in a process of its own."""
    command = [sys.executable, "-m", "relframe", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, **keywords)
    assert "Traceback" not in done.stderr
    return done
