"""The flags that set `Options`, each under the name of its field."""

import argparse
import sys
from typing import Any

import attrs

from relframe._questions import Options
from relframe.cli import _values as values
from relframe.cli._terminal import warn


def add_budget_and_sampling(command: argparse.ArgumentParser, *, timeout: str, seed: str) -> None:
    """`timeout` and `seed` are the help for those two, which differs by command."""
    default = Options()
    add = command.add_argument_group("budget").add_argument
    add("--timeout", type=values.number, metavar="SECONDS", help=timeout)
    add(
        "--memory",
        type=values.number,
        metavar="MB",
        help=f"for all the work (default: {default.memory:g})",
    )
    add("--jobs", type=values.whole, metavar="N", help="local cores (default: all)")
    add("--scheduler", metavar="ADDRESS", help="a Dask scheduler for simulations and sweeps")
    add = command.add_argument_group("sampling (no effect on an exact backend)").add_argument
    add("--seed", type=values.whole, metavar="N", help=seed)
    add(
        "--confidence",
        type=values.number,
        metavar="LEVEL",
        help=f"of intervals (default: {default.confidence})",
    )
    add(
        "--rel-error",
        type=values.number,
        metavar="SHARE",
        help="sample until half-width over estimate is this small",
    )
    add("--runs", type=values.whole, metavar="N", help="a fixed number of runs")


def add_options(command: argparse.ArgumentParser) -> None:
    default = Options()
    add_budget_and_sampling(
        command,
        timeout=f"for all the work (default: {default.timeout:g})",
        seed="default: a fresh one, which is reported",
    )
    add = command.add_argument_group("cut sets and failure sequences").add_argument
    add(
        "--limit",
        type=values.whole,
        metavar="N",
        help=f"list at most this many (default: {default.most_listed})",
    )
    add("--cutoff", type=values.number, metavar="P", help="list all with at least this probability")


def options_from(request: argparse.Namespace) -> Options:
    given = {name: getattr(request, name, None) for name in attrs.fields_dict(Options)}
    given["progress"] = sys.stderr.isatty()
    stated: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    return Options(**stated)


def among_jobs(request: argparse.Namespace, options: Options, processes: int) -> Options:
    """The options for work that is spread over processes, which share a stated `--memory`."""
    if request.scheduler is not None and request.jobs is not None:
        warn(["--jobs has no effect: all the work goes to the cluster"])
    if request.scheduler is not None or request.memory is None:
        return options
    return attrs.evolve(options, memory=options.memory / processes)
