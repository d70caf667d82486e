from collections.abc import Callable, Sequence
from typing import TypeAlias

_Batch: TypeAlias = tuple[int, int, int, int]
_Check: TypeAlias = Callable[[], None]
_Row: TypeAlias = tuple[int, int, int]
_Outcome: TypeAlias = tuple[
    int,
    int,
    int,
    list[int],
    list[tuple[int, float, float, float, float]],
    list[tuple[float, int, list[tuple[int, float]]]],
]

class TooLarge(Exception): ...

class Law:
    def __init__(self, parts: Sequence[tuple[float, int, float, float]], /) -> None: ...
    def hazard(self, age: float, /) -> float: ...
    def quantile(self, share: float, /) -> float: ...

class Diagram:
    def __init__(self, most_nodes: int, /) -> None: ...
    def variable(self, index: int, /) -> int: ...
    def both(self, f: int, g: int, /) -> int: ...
    def either(self, f: int, g: int, /) -> int: ...
    def extract(self, root: int, /) -> list[_Row]: ...

class Condition:
    def __init__(self, rows: Sequence[_Row], /) -> None: ...
    def weigh(self, chances: Sequence[float], /) -> tuple[float, list[float]]: ...

class Tree:
    def __init__(self, fields: tuple[object, ...], /) -> None: ...

class Proposal:
    def __init__(self, fields: tuple[object, ...], /) -> None: ...

class Plan:
    def __init__(self, fields: tuple[object, ...], /) -> None: ...
    def outlook(self, tree: Tree, check: _Check, /) -> float: ...

def first_failures(
    tree: Tree,
    times: Sequence[float],
    by_phase: bool,
    most_instants: int,
    batch: _Batch,
    check: _Check,
    /,
) -> _Outcome: ...
def down_at(
    tree: Tree, times: Sequence[float], most_instants: int, batch: _Batch, check: _Check, /
) -> _Outcome: ...
def downtime(tree: Tree, start: float, end: float, batch: _Batch, check: _Check, /) -> _Outcome: ...
def lifetimes(tree: Tree, most_instants: int, batch: _Batch, check: _Check, /) -> _Outcome: ...
def weighted(
    tree: Tree,
    proposal: Proposal,
    times: Sequence[float],
    keep_hits: bool,
    batch: _Batch,
    check: _Check,
    /,
) -> _Outcome: ...
def split(
    tree: Tree,
    plan: Plan,
    threshold: float,
    most_work: int,
    times: Sequence[float],
    batch: _Batch,
    check: _Check,
    /,
) -> _Outcome: ...
def propagate(
    nodes: Sequence[tuple[object, ...]],
    top: int,
    floors: Sequence[float],
    involvement: bool,
    batch: _Batch,
    check: _Check,
    /,
) -> _Outcome: ...
