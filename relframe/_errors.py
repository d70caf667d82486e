"""What can go wrong, and where in the user's files."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from attrs import frozen

if TYPE_CHECKING:
    from relframe._results import Attempt


@frozen
class Location:
    """A place in a model file."""

    file: str
    line: int | None = None

    def __str__(self) -> str:
        return self.file if self.line is None else f"{self.file}:{self.line}"


@frozen
class Problem:
    """One fault in a model."""

    message: str
    where: Location | None = None

    def __str__(self) -> str:
        return located(self.message, self.where)


class RelframeError(Exception):
    """The base of every error that relframe raises on purpose."""


class UsageError(RelframeError):
    """The request is wrong: an unknown backend, a missing time, an option out of range."""


class ModelError(RelframeError):
    """The model is malformed. `problems` holds every fault found, in file order."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(sorted(dict.fromkeys(problems), key=_file_order))
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class CannotAnswer(RelframeError):
    """The model is valid, but no answer can be given."""

    attempts: tuple["Attempt", ...] = ()
    """What became of each backend that was asked."""


class Unsupported(CannotAnswer):
    """Part of the model or the question cannot be honoured exactly as written."""

    def __init__(self, message: str, where: Location | None = None) -> None:
        super().__init__(located(message, where))


class OutOfBudget(CannotAnswer):
    """Time or memory ran out."""


def located(message: str, where: Location | None) -> str:
    """The message, behind its file and line if they are known."""
    return message if where is None else f"{where}: {message}"


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A suffix that suggests the nearest known word, or nothing if none is near."""
    import difflib

    folded = {name.casefold(): name for name in known}
    nearest = difflib.get_close_matches(word.casefold(), folded, n=1)
    return f"; did you mean {folded[nearest[0]]!r}?" if nearest else ""


def _file_order(problem: Problem) -> tuple[str, int]:
    return (problem.where.file, problem.where.line or 0) if problem.where else ("", 0)
