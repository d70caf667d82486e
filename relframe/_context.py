"""What the core gives a backend for one turn."""

import time
from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING, Any, TypeVar

from relframe._errors import OutOfBudget, Unsupported
from relframe._questions import Options

if TYPE_CHECKING:
    from relframe._registry import Registry

Kept = TypeVar("Kept")


class Workspace:
    """What backends have built and may use again, such as a BDD or a running child process."""

    _MOST_KEPT = 4096

    def __init__(self) -> None:
        self._kept: dict[Hashable, Any] = {}

    def keep(self, key: Hashable, build: Callable[[], Kept]) -> Kept:
        if key in self._kept:
            value: Kept = self._kept.pop(key)
        else:
            value = build()
        self._kept[key] = value
        if len(self._kept) > self._MOST_KEPT:
            _release(self._kept.pop(next(iter(self._kept))))
        return value

    def close(self) -> None:
        while self._kept:
            _release(self._kept.popitem()[1])


def _release(value: object) -> None:
    if close := getattr(value, "close", None):
        close()


class Context:
    """A backend's options, its share of the time, and its line to the core."""

    def __init__(
        self,
        options: Options,
        seconds: float,
        registry: "Registry",
        workspace: Workspace,
        effort: float | None = None,
    ) -> None:
        self.options = options
        self.effort = effort
        """For a second opinion, the nominal seconds of work on one core that it may cost.

        Count the work in steps rather than by the clock, so that the outcome repeats, and then
        answer with what there is. It is None when the backend is asked for the answer itself.
        """
        self.warnings: list[str] = []
        self.interrupted = False
        """A backend sets this when it answers early because of Ctrl-C."""
        self._seconds = seconds
        self._deadline = time.monotonic() + seconds
        self._registry = registry
        self._workspace = workspace

    def seconds_left(self) -> float:
        """How long the backend may still take."""
        return max(0.0, self._deadline - time.monotonic())

    def check_time(self) -> None:
        """Raise `OutOfBudget` if the time is up."""
        if time.monotonic() >= self._deadline:
            raise self.out_of_time()

    def out_of_time(self) -> OutOfBudget:
        """The error to raise when the time is up."""
        return OutOfBudget(f"no answer within {self._seconds:.3g} s (raise --timeout)")

    def out_of_memory(self) -> OutOfBudget:
        """The error to raise when `options.memory` is not enough."""
        return OutOfBudget(f"no answer within {self.options.memory:g} MB (raise --memory)")

    def warn(self, message: str) -> None:
        """Tell the user something that bears on the answer."""
        if message not in self.warnings:
            self.warnings.append(message)

    def service(self, name: str) -> Any:
        """Another plugin's service. Raises `Unsupported` if it is missing."""
        service = self._registry.services.get(name)
        if service is None:
            raise Unsupported(f"it needs the service {name!r}, which no plugin offers")
        if reason := service.unavailable():
            raise Unsupported(reason)
        return service.load()

    def keep(self, key: Hashable, build: Callable[[], Kept]) -> Kept:
        """Build something once for all questions of an analysis, and all points of a sweep.

        Start the key with the backend's name. A value's `close` method is called at the end.
        """
        return self._workspace.keep(key, build)
