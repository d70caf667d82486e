"""Runs code that must have a value before any run starts, such as the size of an array."""

import math

from relframe._limits import MOST_CONSTANT_STEPS
from relframe.ir.automata._code import PURE, Code
from relframe.ir.automata._scope import Scope


class NotConstant(Exception):
    """The value depends on the state or on chance, or cannot be computed."""


class _Returned(Exception):
    pass


class Evaluator:
    def __init__(self, scope: Scope) -> None:
        self._findings = scope.findings
        self._memory = scope.memory
        self._written: dict[int, float] = {}
        self._steps = 0

    def _count(self, steps: int) -> None:
        self._steps += steps
        self._findings.operations += steps
        if self._steps > MOST_CONSTANT_STEPS:
            raise NotConstant(f"it takes more than {MOST_CONSTANT_STEPS:,} steps to compute")

    def read(self, address: float) -> float:
        value = self._written.get(int(address), self._memory.scratch.get(int(address)))
        if value is None:
            raise NotConstant("it depends on a variable")
        return value

    def value(self, code: Code) -> float:
        operation, parts = code.operation, code.parts
        self._count(code.data if operation == "copy" else 1)
        match operation:
            case "number":
                return float(code.data)
            case "and":
                return self.value(parts[0]) and self.value(parts[1])
            case "or":
                return self.value(parts[0]) or self.value(parts[1])
            case "choice":
                return self.value(parts[1 if self.value(parts[0]) else 2])
            case "loop":
                return self._loop(code)
            case "return":
                raise _Returned
            case "call":
                try:
                    return self.value(code.data.body)
                except _Returned:
                    return 0.0
        return self._apply(code, [self.value(part) for part in parts])

    def _loop(self, code: Code) -> float:
        condition, body = code.parts
        if not code.data:
            self.value(body)
        while self.value(condition):
            self.value(body)
        return 0.0

    def _apply(self, code: Code, values: list[float]) -> float:
        match code.operation:
            case "sequence":
                return values[-1]
            case "load":
                return self.read(values[0])
            case "check":
                return _within(values[0], code.data)
            case "store":
                return self._write(values[0], _within(values[1], code.data))
            case "copy":
                for index in range(code.data):
                    self._write(values[0] + index, self.read(values[1] + index))
                return values[0]
            case "index":
                low, count, stride = code.data
                return float(
                    values[0] + (_within(values[1], (low, low + count - 1)) - low) * stride
                )
            case "assert" if values[0]:
                return 0.0
            case "assert":
                raise NotConstant("an assertion fails")
            case name if name in PURE:
                try:
                    if math.isfinite(result := PURE[name](*values)):
                        return float(result)
                except ZeroDivisionError:
                    raise NotConstant("it divides by zero") from None
                except (ArithmeticError, ValueError):
                    pass
                raise NotConstant(f"{name.removeprefix('whole')} has no value in range here")
        raise NotConstant("it depends on the run")

    def _write(self, address: float, value: float) -> float:
        if address >= 0:
            raise NotConstant("it changes a variable")
        self._written[int(address)] = value
        return value


def _within(value: float, limits: tuple[int, int] | None) -> float:
    if limits and not limits[0] <= value <= limits[1]:
        raise NotConstant(f"{value:.0f} is outside the range [{limits[0]}, {limits[1]}]")
    return value
