"""What names stand for while a network is checked, and the memory that is laid out meanwhile."""

import contextlib
import itertools
import math
import sys
from collections import ChainMap
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias, TypeVar

from attrs import Factory, define, evolve

from relframe._errors import ModelError, Problem, did_you_mean, worth_suggesting
from relframe._limits import DEEPEST_LABEL, MOST_CELLS, MOST_OPERATIONS
from relframe.ir.automata import _types as types
from relframe.ir.automata._code import Code, Routine, Site, number
from relframe.ir.automata._syntax import Label
from relframe.ir.automata._types import Scalar, Type

Item = TypeVar("Item")


class TooLarge(Exception):
    """A limit is passed. It is no `ModelError`, since those are gathered while checking goes on."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem


class Memory:
    """The cells of the state, from 0 upwards, and all other cells, below 0."""

    def __init__(self) -> None:
        self.state: list[float] = []
        self.scratch: dict[int, float] = {}
        """The constants among the cells below 0."""
        self.lowest = 0
        self.self_cell = self.reserve()
        """Holds the address of the spawned process whose code is running."""

    @property
    def size(self) -> int:
        return len(self.state) - self.lowest

    def reserve(self, size: int = 1) -> int:
        self.lowest -= size
        return self.lowest

    def constants(self, values: Sequence[float]) -> int:
        address = self.reserve(len(values))
        self.scratch.update(enumerate(values, address))
        return address

    def variables(self, values: Sequence[float]) -> int:
        self.state += values
        return len(self.state) - len(values)


class Value(NamedTuple):
    """A checked expression."""

    type: Type
    code: Code
    owner: str | int | None = None
    """None if `code` gives the value. Otherwise it gives the address, which lies in the `state`,
    in a spawned process (`instance`), in a `local`, or behind the reference parameter with this
    position."""
    constant: bool = False
    name: str = ""
    may_exceed: bool = False
    """It stands for a variable with other ranges, so what it holds may lie outside its own."""


@define
class Effects:
    """What a label or a function does, apart from giving a value."""

    writes: set[str | int] = Factory(set)
    """The owners of what it assigns to."""
    draws: bool = False
    clocks: set[str] = Factory(set)


@define
class Callee:
    routine: Routine
    parameters: list[tuple[Value, int, bool]]
    """Each as the body sees it, with its cell and whether it is a reference."""
    result: Type
    result_cell: int
    effects: Effects
    retyped: "Callable[[tuple[Value, ...]], Callee]"
    """The function checked anew, with these parameters."""


@define
class Process:
    """A process, or a dynamic template, as queries and quantifiers see it."""

    name: str
    members: "dict[str, Symbol]" = Factory(dict)
    locations: dict[str, int] = Factory(dict)
    address: int = 0
    """The cell of its location, or for a dynamic template that of its number of instances."""
    dynamic: bool = False
    parameters: list[tuple[Value, int, bool]] = Factory(list)
    """For a dynamic template, as in `Callee`, with cells counted from the first parameter."""


class Instance(NamedTuple):
    """The name that a quantifier gives to each live instance of a dynamic template."""

    process: Process
    cell: int


class Family(NamedTuple):
    """The processes of one template, by their arguments."""

    processes: dict[tuple[int, ...], Process]


Symbol: TypeAlias = Value | Type | Callee | Process | Instance | Family


class Findings:
    """What is learnt of the whole network on the way."""

    def __init__(self) -> None:
        self.memory = Memory()
        self.problems: list[Problem] = []
        self.obstacles: list[Problem] = []
        self.warnings: list[str] = []
        self.stopwatches: set[str] = set()
        self.rate_inputs: list[tuple[str, Site]] = []
        self.operations = 0
        self.unreadable: set[str] = set()
        """Names whose declarations have faults. Their uses are not reported too."""

    @contextlib.contextmanager
    def gathering(self) -> Iterator[None]:
        """Keep a fault, and go on to look for more."""
        try:
            yield
        except ModelError as error:
            self.problems += error.problems


@define
class Scope:
    """The names in force in one label or block, and what is allowed there."""

    findings: Findings
    names: "ChainMap[str, Symbol]"
    label: Label[Any]
    effects: Effects = Factory(Effects)
    role: str = ""
    """`update`, `invariant`, `function` or `query`, where that permits something."""
    in_spawned: bool = False
    result: tuple[Type, int] = (types.VOID, 0)
    """The type and the cell of what the enclosing function returns."""
    copies: int = 1
    """How often the quantifiers around it write it out."""

    @property
    def memory(self) -> Memory:
        return self.findings.memory

    def inner(self) -> "Scope":
        names = self.names.new_child()
        allowed = self.role, self.in_spawned, self.result
        return Scope(self.findings, names, self.label, self.effects, *allowed, self.copies)

    def within(self, label: Label[Any], role: str = "") -> "Scope":
        """The same names, in another label."""
        return Scope(self.findings, self.names, label, Effects(), role, self.in_spawned)

    def as_it_is_now(self) -> "Callable[[], Scope]":
        """Gives this scope back later, without the names that were declared meanwhile."""
        sizes = [(names, len(names)) for names in self.names.maps]
        return lambda: evolve(
            self, names=ChainMap(*(dict(itertools.islice(m.items(), n)) for m, n in sizes))
        )

    def site(self, at: int, subject: str = "") -> Site:
        return Site(self.label, at, subject)

    def error(self, at: int, message: str) -> ModelError:
        return ModelError([self.label.problem(at, message)])

    def spend(self, operations: int, at: int) -> None:
        self.findings.operations += operations
        self._require_room(self.findings.operations, self.memory.size, at)

    def repeating(self, items: Iterable[Item], count: int, at: int) -> Iterator[Item]:
        """The items, for each of which the same code is checked. The second tells if all fit."""
        findings, memory = self.findings, self.memory
        self._require_room(self.copies * count, 0, at)
        for done, item in enumerate(items, 1):
            operations, cells = findings.operations, memory.size
            self.spend(1, at)
            yield item
            if findings.problems:
                return  # The model is refused already, and the rest would repeat its faults.
            if done == 2:
                operations = findings.operations + (findings.operations - operations) * (count - 2)
                self._require_room(
                    operations, memory.size + (memory.size - cells) * (count - 2), at
                )

    def _require_room(self, operations: int, cells: int, at: int) -> None:
        if cells > MOST_CELLS:
            message = f"the variables take more than {MOST_CELLS:,} cells"
        elif operations > MOST_OPERATIONS:
            message = f"written out, the model has more than {MOST_OPERATIONS:,} operations"
        else:
            return
        raise TooLarge(self.label.problem(at, message))

    def declare(self, name: str, symbol: Symbol, at: int) -> None:
        if name in self.names.maps[0]:
            raise self.error(at, f"{name!r} is declared twice")
        self.names[name] = symbol

    def find(self, name: str, at: int) -> Symbol:
        for names in self.names.maps:
            if name in names:
                return names[name]
        if name in self.findings.unreadable:
            raise ModelError([])
        size = sum(map(len, self.names.maps))
        known = self.names if worth_suggesting(len(self.findings.problems), size) else ()
        raise self.error(at, f"{name!r} is not declared{did_you_mean(name, known)}")


def predefined() -> dict[str, Symbol]:
    """The names that every model has, and may declare anew."""
    names: dict[str, Symbol] = {"int": types.INT, "chan": Scalar("chan")}
    names |= {each.kind: each for each in (types.BOOL, types.DOUBLE, types.CLOCK, types.VOID)}
    for bits, prefix in ((8, ""), (16, ""), (32, ""), (8, "u"), (16, "u")):
        low, high = (0, 2**bits - 1) if prefix else (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1)
        names[f"{prefix}int{bits}_t"] = Scalar("int", low, high, ranged=True)
        names[f"{prefix.upper()}INT{bits}_MIN"] = Value(types.WIDE, number(low))
        names[f"{prefix.upper()}INT{bits}_MAX"] = Value(types.WIDE, number(high))
    doubles = {
        "M_PI": math.pi,
        "M_PI_2": math.pi / 2,
        "M_PI_4": math.pi / 4,
        "M_1_PI": 1 / math.pi,
        "M_2_PI": 2 / math.pi,
        "M_2_SQRTPI": 2 / math.sqrt(math.pi),
        "M_E": math.e,
        "M_LOG2E": math.log2(math.e),
        "M_LOG10E": math.log10(math.e),
        "M_LN2": math.log(2),
        "M_LN10": math.log(10),
        "M_SQRT2": math.sqrt(2),
        "M_SQRT1_2": math.sqrt(0.5),
        "FLT_MIN": 2.0**-126,
        "FLT_MAX": (2 - 2.0**-23) * 2.0**127,
        "DBL_MIN": sys.float_info.min,
        "DBL_MAX": sys.float_info.max,
    }
    return names | {name: Value(types.DOUBLE, number(value)) for name, value in doubles.items()}


@contextlib.contextmanager
def deep_recursion() -> Iterator[None]:
    """Generated models hold sums of thousands of terms, and each term is one level of a tree."""
    before = sys.getrecursionlimit()
    sys.setrecursionlimit(max(before, 6 * DEEPEST_LABEL))
    try:
        yield
    finally:
        sys.setrecursionlimit(before)
