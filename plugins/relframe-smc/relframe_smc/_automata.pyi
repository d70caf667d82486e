from collections.abc import Callable
from typing import Any

OPERATIONS: list[str]
FUNCTIONS: list[str]
DISTRIBUTIONS: list[str]

class Simulator:
    def __init__(self, tables: object, settings: object, /) -> None: ...
    def run(
        self, seed: int, stream: int, first: int, size: int, check: Callable[[], None], /
    ) -> tuple[Any, ...]: ...
