"""What can go wrong, and where in the user's files."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from attrs import field, frozen

from relframe._lookalikes import appearance

if TYPE_CHECKING:
    from relframe._results import Analysis, Attempt

_LONGEST_MESSAGE = 1000
_LONGEST_MISSPELLING = 200


@frozen
class Location:
    """A place in a model file."""

    file: str
    line: int | None = None
    all_files: tuple[str, ...] = field(default=(), kw_only=True, eq=False, repr=False)
    """In the place of a whole model: every file that was read for it."""

    def __str__(self) -> str:
        return self.file if self.line is None else f"{self.file}:{self.line}"


def _one_line(message: str) -> str:
    """Messages quote the file, whose words may be of any length and hold anything."""
    if len(message) > _LONGEST_MESSAGE:
        message = f"{message[: _LONGEST_MESSAGE // 3]} ... {message[-_LONGEST_MESSAGE // 3 :]}"
    return message.replace("\n", "\\n")


@frozen
class Problem:
    """One fault in a model."""

    message: str = field(converter=_one_line)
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
    found: "Analysis | None" = None
    """The answers that were found all the same, such as those for other tops."""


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

    if len(word) > _LONGEST_MISSPELLING:
        return ""
    folded = {appearance(name).casefold(): name for name in known}
    seen = appearance(word).casefold()
    nearest = [seen] if seen in folded else difflib.get_close_matches(seen, folded, n=1)
    if not nearest:
        return ""
    name = folded[nearest[0]]
    if appearance(name) == appearance(word) and not (name + word).isascii():
        return f"; did you mean {name!r}? It is spelt {name!a}, and this {word!a}"
    return f"; did you mean {name!r}?"


def worth_suggesting(misspellings: int, names: int) -> bool:
    """Each suggestion searches every name, so a file of misspellings would take quadratic time."""
    return misspellings * max(names, 2000) <= 200_000


def _file_order(problem: Problem) -> tuple[str, int]:
    return (problem.where.file, problem.where.line or 0) if problem.where else ("", 0)
