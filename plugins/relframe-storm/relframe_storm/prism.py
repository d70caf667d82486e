"""The service `storm-prism`: checks PRISM text with Storm, in a child process."""

import importlib.util
from collections.abc import Sequence
from typing import Any

from relframe.plugin import Context, Service, hookimpl


class StormChecker:
    name = "Storm"
    needs_ticks = False

    def check(
        self, context: Context, text: str, formulas: Sequence[str], *, cyclic: bool
    ) -> list[float]:
        """The value of each formula in the initial state. `cyclic`: the model may have cycles."""
        values: list[float] = _call(context, "check", text, list(formulas), cyclic)
        return values

    def transient(
        self, context: Context, text: str, formulas: dict[float, str], rate: float
    ) -> list[tuple[float, float]]:
        """The value of the formula for each time, and a bound on its error from truncation."""
        found: list[tuple[float, float]] = _call(context, "transient", text, formulas)
        return found


def _call(context: Context, function: str, *arguments: object) -> Any:
    from relframe.plugin import Worker

    worker = context.keep(("storm-prism", "worker"), lambda: Worker("Storm"))
    return worker.call(context, f"relframe_storm._prism_child:{function}", *arguments)


class PrismService(Service):
    name = "storm-prism"
    description = "checks a model in the PRISM language with Storm"

    def unavailable(self) -> str | None:
        return None if importlib.util.find_spec("stormpy") else "stormpy is not installed"

    def load(self) -> StormChecker:
        return StormChecker()


@hookimpl
def relframe_services() -> list[Service]:
    return [PrismService()]
