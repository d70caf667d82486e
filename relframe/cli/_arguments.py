"""The commands and their options."""

import argparse
from collections.abc import Callable
from typing import Any

from relframe import __version__
from relframe._questions import MEASURES, SYNONYMS
from relframe.cli import _commands as commands
from relframe.cli import _values as values
from relframe.cli._options import add_budget_and_sampling, add_options

_STATUSES = (
    "Exit status: 0 answered; 1 backends disagree; 2 bad input or usage; "
    "3 the chosen backends cannot answer."
)


class _Once(argparse.Action):
    """Stores a value. argparse's own action lets a second replace the first, unseen."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        request: argparse.Namespace,
        value: Any,
        option_string: str | None = None,
    ) -> None:
        first = vars(request).setdefault("given", {}).setdefault(self.dest, value)
        if first != value:
            message = f"takes one value, but was given {first!r} and {value!r}"
            raise argparse.ArgumentError(self, message)
        setattr(request, self.dest, value)


class _Parser(argparse.ArgumentParser):
    """Every option of every command either collects its values or takes just one."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        for name in (None, "store"):
            self.register("action", name, _Once)


def parser(command: str = "") -> argparse.ArgumentParser:
    """The parser for one command, which is quicker to build, or else for all."""
    root = _Parser(
        prog="relframe",
        description="Reliability analysis with engines that check each other.",
        epilog=f"relframe COMMAND --help shows a command's options. {_STATUSES}",
        allow_abbrev=False,
    )
    root.add_argument("-V", "--version", action="version", version=f"relframe {__version__}")
    subcommands = root.add_subparsers(
        title="commands", required=True, metavar="COMMAND", prog="relframe"
    )

    for name in [command] if command in _COMMANDS else _COMMANDS:
        operands, summary, add_arguments = _COMMANDS[name]
        added = subcommands.add_parser(
            name,
            help=summary,
            usage=f"relframe {name} {operands} [options]".replace("  ", " "),
            description=f"{summary[0].upper()}{summary[1:]}.",
            epilog=_STATUSES,
            # A later option would change what an abbreviation means.
            allow_abbrev=False,
        )
        added.set_defaults(run=getattr(commands, name))
        add_arguments(added)
    return root


def _model(
    command: argparse.ArgumentParser,
    files: str = "TOML, Galileo, Open-PSA or UPPAAL",
    *,
    several_tops: bool = False,
) -> None:
    add = command.add_argument_group("the model").add_argument
    add("files", nargs="+", metavar="FILE", help=files)
    add("--format", metavar="NAME", help="the importer (default: told from the content)")
    add(
        "--set",
        action="append",
        default=[],
        type=values.assignment,
        metavar="NAME=VALUE",
        help="override a parameter (repeatable)",
    )
    top = "another gate or event as the top" + " (repeatable)" * several_tops
    add("--top", action="append" if several_tops else "store", metavar="NAME", help=top)


def _json(command: "argparse._ActionsContainer") -> None:
    command.add_argument("--json", action="store_true", help="print JSON and nothing else")


def _analyze(command: argparse.ArgumentParser) -> None:
    _model(command, several_tops=True)
    _questions(command).add_argument(
        "--sweep",
        action="append",
        default=[],
        type=_axis,
        metavar="NAME=VALUES",
        help="solve for each value of a parameter: a list with commas, START:STOP:STEP or "
        "START:STOP:logCOUNT (repeatable, for every combination)",
    )
    add = _output(command).add_argument
    add("--traces", metavar="OUT.csv", help="write the traces of simulate queries")
    add_options(command)


def _axis(text: str) -> tuple[str, list[float]]:
    name, equals, listed = text.partition("=")
    if not (equals and name.strip() and all(part.strip() for part in listed.split(","))):
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=VALUES, as in rate=0.1,0.2")
    grids = (values.grid(part, in_full=True) for part in listed.split(","))
    return name.strip(), [value for grid in grids for value in grid]


def _compare(command: argparse.ArgumentParser) -> None:
    _model(command, "two models, or one that --with alters", several_tops=True)
    _questions(command).add_argument(
        "--with",
        dest="altered",
        action="append",
        default=[],
        type=values.assignment,
        metavar="NAME=VALUE",
        help="override a parameter in the second variant alone (repeatable)",
    )
    _output(command)
    add_options(command)


def _questions(
    command: argparse.ArgumentParser,
    backends: str = "auto (default), all, or a name; all or several names cross-validate",
) -> "argparse._ArgumentGroup":
    group = command.add_argument_group("the question")
    add = group.add_argument
    add(
        "--backend",
        action="append",
        default=[],
        metavar="NAME",
        help=backends,
    )
    add(
        "--no-check",
        dest="check",
        action="store_false",
        default=None,
        help="skip the second opinion that auto seeks",
    )
    add(
        "--measure",
        action="append",
        default=[],
        metavar="NAME",
        help=f"{', '.join([*MEASURES, *SYNONYMS])} (repeatable; default: what suits the model)",
    )
    add(
        "--time",
        action="extend",
        default=[],
        type=values.grid,
        metavar="T",
        help="a time, inf, START:STOP:STEP or START:STOP:logCOUNT (repeatable; default: the "
        "end of the mission)",
    )
    add(
        "--query",
        action="append",
        default=[],
        metavar="TEXT",
        help="an UPPAAL query on automata (repeatable; default: those in the file)",
    )
    return group


def _output(command: argparse.ArgumentParser) -> "argparse._ArgumentGroup":
    group = command.add_argument_group("output")
    printed = group.add_mutually_exclusive_group()
    _json(printed)
    printed.add_argument("--csv", action="store_true", help="print CSV and nothing else")
    plot = "draw curves, densities and traces, as .svg or .png"
    group.add_argument("--plot", type=_picture, metavar="OUT.svg", help=plot)
    return group


def _picture(path: str) -> str:
    if not path.lower().endswith((".svg", ".png")):
        raise argparse.ArgumentTypeError(f"{path!r} must end in .svg or .png")
    return path


def _crosscheck(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("paths", nargs="*", metavar="PATH", help="model files, or folders of them")
    add(
        "--random",
        action="append",
        default=[],
        metavar="CLASS",
        help="random models: static, dynamic, phased, repairable, propagation, stiff, laws, "
        "short-phases, uncertain or all (repeatable)",
    )
    add("--count", type=values.whole, metavar="N", help="how many random models (default: 100)")
    add("--backend", action="append", default=[], metavar="NAME", help="default: all")
    add("--measure", action="append", default=[], metavar="NAME", help="default: those that suit")
    add("--time", type=values.number, metavar="T", help="default: the mission time, or else 1")
    add("--save", default="crosscheck", metavar="FOLDER", help="for models that show a fault")
    add("--no-shrink", action="store_true", help="save those models as they are")
    add("--junit", metavar="FILE", help="write JUnit XML too")
    _json(command)
    command.set_defaults(check=False)
    add_budget_and_sampling(command, timeout="for each question (default: 10)", seed="default: 0")


def _check(command: argparse.ArgumentParser) -> None:
    _model(command)
    command.add_argument("--measure", metavar="NAME", help="the measure to ask the backends about")
    _json(command)


def _export(command: argparse.ArgumentParser) -> None:
    _model(command)
    command.add_argument("--to", required=True, metavar="FORMAT", help="see relframe plugins")
    _output_file(command)


def _output_file(command: argparse.ArgumentParser) -> None:
    command.add_argument("-o", "--output", metavar="OUT", help="default: standard output")


def _report(command: argparse.ArgumentParser) -> None:
    command.add_argument("-o", "--output", required=True, metavar="OUT.html", help="the report")
    _model(command)
    _questions(command, backends="auto, all, or a name (default: auto, checked by all the others)")
    add_options(command)


def _examples(command: argparse.ArgumentParser) -> None:
    command.add_argument("name", nargs="?", metavar="NAME", help="the example to copy")
    command.add_argument("-o", "--output", metavar="OUT", help="default: its own name, here")


_COMMANDS: dict[str, tuple[str, str, Callable[[argparse.ArgumentParser], None]]] = {
    "analyze": ("FILE...", "solve a model", _analyze),
    "report": ("FILE... -o OUT.html", "write a report to hand in, as one HTML file", _report),
    "compare": ("FILE [FILE]", "solve two variants of a model, side by side", _compare),
    "check": ("FILE...", "validate a model, and show which backends can solve it", _check),
    "export": ("FILE... --to FORMAT [-o OUT]", "write a model in another format", _export),
    "crosscheck": ("[PATH...]", "test the backends against each other on many models", _crosscheck),
    "plugins": ("", "list importers, backends and exporters", _json),
    "examples": ("[NAME]", "list the example models, or copy one to start from", _examples),
    "schema": ("", "print the JSON Schema of the TOML format, for editors", _output_file),
}
