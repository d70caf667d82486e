"""The `relframe` command."""

import contextlib
import gc
import os
import sys
from collections.abc import Sequence

from relframe._errors import CannotAnswer, ModelError, UsageError
from relframe._wording import refusal
from relframe.cli._arguments import parser
from relframe.cli._commands import guard_for
from relframe.cli._terminal import ExitStatus, be_lenient_in_encoding, say

_MOST_PROBLEMS = 100


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    return _main(sys.argv[1:] if arguments is None else arguments, owns_process=False)


def _main(words: Sequence[str], *, owns_process: bool) -> int:
    request = parser(*words[:1]).parse_args(words)
    request.words = words
    try:
        with guard_for(request) if owns_process else contextlib.nullcontext():
            status: int = request.run(request)
        sys.stdout.flush()
    except ModelError as error:
        for problem in error.problems[:_MOST_PROBLEMS]:
            say("error", str(problem))
        if len(error.problems) > _MOST_PROBLEMS:
            say("error", f"and {len(error.problems) - _MOST_PROBLEMS} more")
        return ExitStatus.BAD_INPUT
    except UsageError as error:
        say("error", str(error))
        return ExitStatus.BAD_INPUT
    except CannotAnswer as error:
        say("no answer", refusal(error))
        return ExitStatus.NO_ANSWER
    except MemoryError:
        say("no answer", "the machine ran out of memory")
        return ExitStatus.NO_ANSWER
    except KeyboardInterrupt:
        say("no answer", "interrupted")
        return ExitStatus.INTERRUPTED
    except BrokenPipeError:
        # The reader has gone. Without this, Python complains again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return ExitStatus.BROKEN_PIPE
    except Exception as error:
        if os.environ.get("RELFRAME_DEBUG"):
            raise
        say("internal error", f"{type(error).__name__}: {error} (RELFRAME_DEBUG=1 shows where)")
        return ExitStatus.NO_ANSWER
    return status


def run() -> int:
    """The entry point of the installed command."""
    # Models are many small objects without cycles: frequent collections would only cost time.
    gc.freeze()
    gc.set_threshold(100_000)
    be_lenient_in_encoding()
    status = _main(sys.argv[1:], owns_process=True)
    # Python would otherwise search everything for cycles once more as it exits.
    gc.freeze()
    return status
