"""The objects that plugins offer."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

from attrs import frozen

from relframe._files import Source
from relframe._questions import Question
from relframe._results import Result
from relframe.ir import FaultTree, Feature, Model

if TYPE_CHECKING:
    from relframe._context import Context


class Component:
    """What importers, backends, exporters and services have in common."""

    name: str
    description: str = ""

    def unavailable(self) -> str | None:
        """Why it cannot run on this machine, or None if it can. This must be quick."""
        return None

    def engine_version(self) -> str | None:
        """The name and version of the outside engine that it drives, if there is one."""
        return None


class Importer(Component, ABC):
    """Reads one file format."""

    extensions: ClassVar[tuple[str, ...]] = ()
    reads_several_files: ClassVar[bool] = False

    @abstractmethod
    def recognises(self, source: Source) -> bool:
        """Whether the text looks like this format. Content counts before the extension."""

    @abstractmethod
    def load(self, sources: Sequence[Source], parameters: Mapping[str, float]) -> Model:
        """Build the model with these parameters overridden, or raise `ModelError`."""


class Exporter(Component, ABC):
    """Writes one file format."""

    extension: str
    models: ClassVar[tuple[type, ...]] = (FaultTree,)
    """The classes of model that `export` is given. The core declines any other."""
    takes_shorthand: ClassVar[bool] = False
    """It gets the model as written. Otherwise the core writes out common causes, and declines
    `Timed` probabilities and `unquantified` events."""

    @abstractmethod
    def export(self, model: Any, warn: Callable[[str], None]) -> Mapping[str, str]:
        """The text of each file by its extension, the main file first.

        Raise `Unsupported` if the format cannot say what the model means.
        """


@frozen
class Offer:
    """A backend's bid for a question. `auto` tries the lowest rank first."""

    rank: int
    """10: a specialised exact method. 50: a general exact one. 90: an estimate."""
    reason: str
    same_as: str | None = None
    """A backend that would do the very same calculation, and so is no second witness."""
    decisive: bool = False
    """If it gives no exact answer, no exact backend will, so `auto` then tries only samplers."""


class Backend(Component, ABC):
    """Answers questions about models."""

    models: ClassVar[tuple[type, ...]] = (FaultTree,)
    """The classes of model that its methods are given. The core declines any other."""
    measures: ClassVar[frozenset[str]]
    features: ClassVar[frozenset[Feature]] = frozenset()
    """The core declines, on the backend's behalf, a model that uses any other feature."""
    samples: ClassVar[bool] = False
    """Its answers are confidence intervals."""

    def assess(self, model: Any, question: Question, context: "Context") -> Offer:
        """Make an offer quickly, or raise `Unsupported` with the reason."""
        return Offer(50, self.description)

    @abstractmethod
    def solve(self, model: Any, question: Question, context: "Context") -> Iterable[Result]:
        """One result for each time and subject, or raise `Unsupported` or `OutOfBudget`."""

    def explain(self, model: Any, question: Question, context: "Context") -> Sequence[str]:
        """Lines that tell how it would solve the model, for `relframe check`."""
        return ()


class Service(Component, ABC):
    """Something that one plugin offers to others, which get it from `Context.service`."""

    @abstractmethod
    def load(self) -> Any:
        """The object that does the work."""
