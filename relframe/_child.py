"""The far end of a `Worker`."""

import contextlib
import importlib
import os
import pickle
import resource
import signal
import sys
from typing import Any

from relframe._errors import RelframeError
from relframe._processes import die_with


def serve() -> None:
    """Answer calls from standard input until it closes."""
    parent, memory = int(sys.argv[1]), int(sys.argv[2])
    # Native code never looks at Python's handler, so Ctrl-C must end the process itself.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    die_with(parent)
    # A tighter limit may be in force already, and some systems take none.
    with contextlib.suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_DATA, (memory, memory))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    # Engines print to descriptor 1, so the replies move out of their way.
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    while True:
        try:
            function, arguments = pickle.load(sys.stdin.buffer)
        except EOFError:
            return
        replies.write(pickle.dumps(_outcome(function, arguments)))
        replies.flush()


def _outcome(function: str, arguments: tuple[Any, ...]) -> tuple[str, Any]:
    module, _, name = function.partition(":")
    try:
        return "returned", getattr(importlib.import_module(module), name)(*arguments)
    except RelframeError as error:
        return "refused", error
    except MemoryError:
        return "starved", None
    except Exception as error:
        if any(sign in str(error) for sign in ("bad_alloc", "failed to map segment")):
            return "starved", None
        return "raised", f"{type(error).__name__}: {error}"
