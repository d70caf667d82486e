"""What the core needs of the models in `relframe.ir.automata`, which most runs never import."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import Any

from relframe._errors import Location, Problem


def as_tuple(items: Iterable[Any]) -> tuple[Any, ...]:
    return tuple(items)


class AutomataModel(ABC):
    """A network of timed automata, or the faults and state machines that stand for one."""

    parameters: Mapping[str, float]
    warnings: tuple[str, ...]
    where: Location | None

    @property
    @abstractmethod
    def model_class(self) -> str:
        """What kind of model it is, in a few words."""

    @abstractmethod
    def problems(self) -> list[Problem]:
        """Every fault of the model."""

    def origins(self) -> list[Location | None]:
        """A place in each file that it was read from."""
        return [self.where]

    def advice(self) -> list[str]:
        """What is valid, but probably not what was meant."""
        return []

    @abstractmethod
    def size(self) -> dict[str, int]:
        """How many it has of each of its parts."""

    def _repr_html_(self) -> str:
        from relframe._drawing.notebook import of_model

        return of_model(self)
