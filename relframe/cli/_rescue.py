"""Prints what a command had found when its guard had to end it."""

import contextlib
import io
import os
import pickle
import sys
from typing import Any

from relframe._study_results import Study
from relframe._tops import pieced
from relframe.cli import _commands as commands
from relframe.cli import _crosscheck
from relframe.cli._arguments import parser
from relframe.cli._terminal import be_lenient_in_encoding


def run() -> None:
    """The arguments end with the descriptor of the findings, and the command's own words."""
    be_lenient_in_encoding()
    request = parser().parse_args(sys.argv[3:])
    if not (found := _read(int(sys.argv[2]))):
        return
    with contextlib.suppress(BrokenPipeError):
        if request.run is commands.crosscheck:
            _crosscheck.print_tally(found[-1], request)
        elif not commands.is_study(request):
            commands.print_analysis(pieced(found), request)
        elif any(variant.analysis for variant in found):
            # Each variant is kept first without an answer, and again when it has one.
            study = Study(tuple({variant.name: variant for variant in found}.values()))
            commands.print_study(study, request, changes=request.run is commands.compare)


def _read(findings: int) -> list[Any]:
    """The last may have been cut short."""
    kept = io.BytesIO(os.pread(findings, os.fstat(findings).st_size, 0))
    found = []
    with contextlib.suppress(EOFError, pickle.UnpicklingError):
        while True:
            found.append(pickle.load(kept))
    return found
