"""The service `storm-prism`: checks PRISM text with Storm, in a child process."""

import importlib.util
from collections.abc import Sequence

from relframe.plugin import Context, Service, hookimpl


class StormChecker:
    name = "Storm"
    timed_error = 0.0
    """Its time-bounded probabilities are accurate in relative terms."""

    def check(
        self, context: Context, text: str, formulas: Sequence[str], *, cyclic: bool
    ) -> list[float]:
        """The value of each formula in the initial state. `cyclic`: the model may have cycles."""
        from relframe.plugin import Worker

        worker = context.keep(("storm-prism", "worker"), lambda: Worker("Storm"))
        function = "relframe_storm._prism_child:check"
        values: list[float] = worker.call(context, function, text, list(formulas), cyclic)
        return values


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
