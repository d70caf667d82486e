"""What a plugin builds on. `docs/plugins.md` shows how."""

from typing import TYPE_CHECKING

from relframe._context import Context
from relframe._errors import did_you_mean
from relframe._files import Source
from relframe._hooks import hookimpl
from relframe._interfaces import Backend, Exporter, Importer, Offer, Service
from relframe._questions import Question

if TYPE_CHECKING:
    from relframe._parallel import parallel_map
    from relframe._worker import Worker

__all__ = [
    "Backend",
    "Context",
    "Exporter",
    "Importer",
    "Offer",
    "Question",
    "Service",
    "Source",
    "Worker",
    "did_you_mean",
    "hookimpl",
    "parallel_map",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        # Most runs start no child process, and the modules for one are slow to import.
        if name == "Worker":
            from relframe._worker import Worker

            return Worker
        if name == "parallel_map":
            from relframe._parallel import parallel_map

            return parallel_map
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
