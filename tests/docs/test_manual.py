"""The manual's commands, models and code work as shown, and its links lead somewhere.

A page's blocks run in order, in a folder with a copy of examples/:
- toml: one that starts with `# NAME.toml` is saved under that name; a whole model must load
- console: each `$ ` line runs, and prints what follows it, if anything does. `...` matches any text
- python: they run as one program
"""

import argparse
import doctest
import os
import re
import shlex
import shutil
import subprocess
import sys

import pytest

from helpers import EXAMPLES, ROOT, model
from relframe import _hooks
from relframe._questions import MEASURES, SYNONYMS
from relframe._registry import installed_plugins
from relframe.cli._arguments import parser

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
LINK = re.compile(r"\]\((?!http)([\w./-]*)#?([\w-]*)\)")
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def python(arguments, folder):
    return subprocess.run(
        [sys.executable, "-u", *arguments],
        cwd=folder,
        env={**os.environ, "COLUMNS": "80"},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=300,
    )


def transcript(page, folder):
    """Each command of the page, what the page says that it prints, and what came of it."""
    shutil.copytree(EXAMPLES, folder / "examples")
    for language, text in BLOCK.findall(page.read_text()):
        if language == "toml" and (named := re.match(r"# (\S+\.toml)\n", text)):
            (folder / named[1]).write_text(text)
        elif language == "toml" and text.startswith("format"):
            model(text, ".toml")
        for command, shown in COMMAND.findall(text) if language == "console" else ():
            program, *arguments = shlex.split(command, comments=True)
            assert program in ("relframe", "scripts/relframe"), "use a block of sh for this"
            yield command, shown, python(["-m", "relframe", *arguments], folder)


@each_page
def test_commands_and_code_work_as_shown(page, tmp_path):
    leniency = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    for command, shown, done in transcript(page, tmp_path):
        if shown:
            is_as_shown = doctest.OutputChecker().check_output(shown, done.stdout, leniency)
            assert is_as_shown, f"$ {command}\n{done.stdout}"
        else:
            assert done.returncode == 0, f"$ {command}\n{done.stdout}"
    if code := [text for language, text in BLOCK.findall(page.read_text()) if language == "python"]:
        done = python(["-c", "\n".join(code)], tmp_path)
        assert done.returncode == 0, done.stdout


@each_page
def test_links_lead_somewhere(page):
    for path, anchor in LINK.findall(re.sub("`.*?`", "", page.read_text())):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]


def missing(words, *pages):
    text = "".join(page.read_text() for page in pages)
    return [word for word in words if not re.search(rf"(?<![\w-]){re.escape(word)}(?![\w-])", text)]


def test_the_readme_lists_every_page():
    assert missing([f"docs/{page.name}" for page in DOCS.glob("*.md")], ROOT / "README.md") == []


def test_every_hook_has_a_page():
    hooks = {
        name.removeprefix("relframe_") for name in vars(_hooks) if name.startswith("relframe_")
    }
    assert hooks == {page.stem for page in (DOCS / "hooks").iterdir()}


def test_every_measure_and_backend_is_described():
    assert missing([*MEASURES, *SYNONYMS], DOCS / "measures.md") == []
    assert missing(installed_plugins().backends, DOCS / "backends.md") == []


def test_every_command_and_option_is_described():
    (commands,) = (a for a in parser()._actions if isinstance(a, argparse._SubParsersAction))
    assert missing([f"relframe {name}" for name in commands.choices], DOCS / "commands.md") == []
    actions = (action for command in commands.choices.values() for action in command._actions)
    options = {action.option_strings[-1] for action in actions if action.option_strings}
    assert missing(options, *PAGES) == []
