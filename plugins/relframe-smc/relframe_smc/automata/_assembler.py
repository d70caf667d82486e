"""Turns checked code into the kernel's instructions: an operation and four operands.

An operand is the number of a cell, unless the table says otherwise. The first takes the result.

| Operation | Operands |
|---|---|
| `function`, `draw` | result, arguments (adjacent cells for `draw`), and fourth the table's row |
| `jump...`, `repeat`, `call` | the instruction to go to, and the cells to compare |
| `check`; `store_within` | value; or the cell itself and the value; then the range itself |
| `index` | result, address, index, and the first of the cells low, count and stride |
| `load`, `clock`, `linear_clock` | result, address, and for the last a cell for the rate |
| `store`; `store_at`, `set_clock`, `claim` | the cell itself or one with its address; value |
| `copy` | target address, source address, and the count itself |
| `sign` | result, left, right, and the slope of their difference |
| `still` | two slopes, of which one must be 0 |
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

from relframe.ir.automata import COMPARISONS, Code, Routine, Site, System
from relframe_smc import _automata as kernel

_OPERATIONS = {name: number for number, name in enumerate(kernel.OPERATIONS)}
_FUNCTIONS = {name: number for number, name in enumerate(kernel.FUNCTIONS)}
_DISTRIBUTIONS = {name: number for number, name in enumerate(kernel.DISTRIBUTIONS)}
_BINARY = {
    "+": "add",
    "-": "subtract",
    "*": "multiply",
    "/": "divide",
    "%": "remainder",
    "whole*": "whole_multiply",
    "whole/": "whole_divide",
    "<": "less",
    "<=": "at_most",
    "==": "equal",
    "!=": "unequal",
}
# With its operands exchanged, each of these is true just where its key is false.
_OPPOSITE = {"<": "<=", "<=": "<", "==": "!=", "!=": "=="}
_WORDS = 5


class Formula(NamedTuple):
    start: int
    """The first instruction, or -1 if nothing needs to run."""
    cell: int


class Assembler:
    def __init__(self, system: System) -> None:
        self.words: list[int] = []
        self.sites: dict[int, tuple[Site, object]] = {}
        """For each instruction that can fail, its place in the model and the limits it checks."""
        self.scratch = dict(system.memory.scratch)
        self.lowest = system.memory.lowest
        self.reads: set[int] = set()
        """The cells of the state that were used as operands. The caller clears it."""
        self.automaton_address = 0
        """That of the automaton whose labels are being assembled."""
        self._numbers: Mapping[str, int] = {a.name: n for n, a in enumerate(system.automata)}
        self._constants: dict[tuple[float, ...], int] = {}
        self._entries: dict[Routine, int] = {}
        self._calls: list[tuple[int, Routine]] = []
        self._in_routine = False
        self._zero = self.constant(0.0)

    def formula(self, code: Code) -> Formula:
        start, [cell] = self.formulas([code])
        return Formula(start, cell)

    def formulas(self, codes: list[Code]) -> tuple[int, list[int]]:
        """The start of one piece of code that computes them all, and the cell of each."""
        start = self._here()
        cells = self._operands(codes)
        if self._here() == start:
            return -1, cells
        self._emit("end")
        return start, cells

    def link(self) -> None:
        """Assemble every function that is called."""
        self._in_routine = True
        while self._calls:
            call, routine = self._calls.pop()
            if routine not in self._entries:
                self._entries[routine] = self._here()
                self._perform(routine.body)
                self._emit("back")
            self.words[call * _WORDS + 1] = self._entries[routine]

    def constant(self, *values: float) -> int:
        key = (*values, math.copysign(1, values[0]))
        if key not in self._constants:
            self._constants[key] = self._temporary(len(values))
            self.scratch.update(enumerate(values, self.lowest))
        return self._constants[key]

    def _temporary(self, size: int = 1) -> int:
        self.lowest -= size
        return self.lowest

    def _here(self) -> int:
        return len(self.words) // _WORDS

    def _emit(self, operation: str, *operands: int, of: Code | None = None) -> int:
        position = self._here()
        self.words += (_OPERATIONS[operation], *operands, 0, 0, 0, 0)[:_WORDS]
        if of is not None and of.site is not None:
            self.sites[position] = (of.site, None if of.operation == "call" else of.data)
        return position

    def _result(self, operation: str, *operands: int, of: Code | None = None) -> int:
        target = self._temporary()
        self._emit(operation, target, *operands, of=of)
        return target

    def _land(self, jumps: list[int]) -> None:
        for jump in jumps:
            self.words[jump * _WORDS + 1] = self._here()

    def _operands(self, codes: list[Code] | tuple[Code, ...]) -> list[int]:
        cells = []
        for position, code in enumerate(codes, 1):
            cell = self._value(code)
            # A variable is its own operand, so it is copied if what follows may change it.
            if code.operation != "number" and any(later.acts for later in codes[position:]):
                cell = self._result("move", cell)
            cells.append(cell)
        return cells

    def _value(self, code: Code, into: int | None = None) -> int:
        """The cell that holds the value: `into`, if that is given."""
        operation, parts = code.operation, code.parts
        if operation == "sequence":
            for part in parts[:-1]:
                self._perform(part)
            return self._value(parts[-1], into)
        if operation in ("choice", "and", "or", "not"):
            return self._selected(code, self._temporary() if into is None else into)
        if operation in _BINARY:
            operands = self._compared(code) if operation in COMPARISONS else self._operands(parts)
            target = self._temporary() if into is None else into
            self._emit(_BINARY[operation], target, *operands, of=code)
            return target
        cell = self._other(code)
        if into is None:
            return cell
        self._emit("move", into, cell)
        return into

    def _selected(self, code: Code, target: int) -> int:
        if code.operation == "not":
            self._emit("equal", target, self._value(code.parts[0]), self._zero)
            return target
        test, first, second = (
            code.parts if code.operation == "choice" else (code, _number(1), _number(0))
        )
        if second.operation == "number":
            self._value(second, target)
            skips = self._jumps(test, when=False)
        else:
            otherwise = self._jumps(test, when=False)
            self._value(first, target)
            skips, first = [self._emit("jump")], second
            self._land(otherwise)
        self._value(first, target)
        self._land(skips)
        return target

    def _other(self, code: Code) -> int:
        operation, parts = code.operation, code.parts
        if operation == "number":
            return self.constant(code.data)
        if operation == "load":
            return self._load(parts[0])
        if operation == "store":
            return self._store(code)
        if operation == "loop":
            self._loop(code)
            return self._zero
        if operation == "emit":
            # As a linear form, so that the kernel finds its kinks and knows if it is curved.
            self._emit("emit", code.data, self._linear(parts[0])[0], self._value(parts[1]))
            return self._zero
        cells = self._operands(parts)
        if operation in _FUNCTIONS:
            return self._result("function", cells[0], cells[-1], _FUNCTIONS[operation], of=code)
        if operation in _DISTRIBUTIONS:
            first = cells[0] if len(cells) == 1 else self._temporary(len(cells))
            for position, cell in enumerate(cells if len(cells) > 1 else (), first):
                self._emit("move", position, cell)
            return self._result("draw", first, 0, _DISTRIBUTIONS[operation], of=code)
        return self._special(code, cells)

    def _special(self, code: Code, cells: list[int]) -> int:
        match code.operation:
            case "clock":
                return self._result("clock", cells[0], of=code)
            case "index":
                return self._result("index", *cells, self.constant(*code.data), of=code)
            case "instance":
                return self._result("instance", cells[0], self._numbers[code.data])
            case "set_clock" | "claim":
                self._emit(code.operation, *cells, of=code)
                return cells[1]
            case "copy":
                self._emit("copy", *cells, code.data)
            case "assert":
                self._emit("require", cells[0], of=code)
            case "call":
                self._calls.append((self._emit("call", of=code), code.data))
            case "return":
                self._emit("back")
            case "spawn":
                self._emit("spawn", self._numbers[code.data], int(code.parts[0].data))
            case "exit":
                self._emit("exit", self.automaton_address)
            case unknown:
                raise NotImplementedError(unknown)
        return self._zero

    def _load(self, address: Code) -> int:
        # A function's reads are recorded as they happen, so that they need no analysis.
        if address.operation != "number" or (self._in_routine and address.data >= 0):
            return self._result("load", self._value(address))
        if address.data >= 0:
            self.reads.add(int(address.data))
        return int(address.data)

    def _store(self, code: Code) -> int:
        address, source = code.parts
        if address.operation == "number":
            operation, target = "store" if address.data >= 0 else "move", int(address.data)
            value = self._value(source)
        else:
            operation, (target, value) = "store_at", self._operands(code.parts)
        if code.data and operation == "store":
            self._emit("store_within", target, value, *code.data, of=code)
            return value
        if code.data:
            self._emit("check", value, *code.data, of=code)
        self._emit(operation, target, value)
        return value

    def _loop(self, code: Code) -> None:
        condition, body = code.parts
        start = self._here()
        exits = self._jumps(condition, when=False) if code.data else []
        self._perform(body)
        exits += [] if code.data else self._jumps(condition, when=False)
        self._emit("repeat", start, of=code)
        self._land(exits)

    def _perform(self, code: Code) -> None:
        """Run it for its effects."""
        if code.operation == "sequence":
            for part in code.parts:
                self._perform(part)
        elif code.operation == "choice":
            skips = self._jumps(code.parts[0], when=False)
            self._perform(code.parts[1])
            if code.parts[2].operation != "number":
                otherwise, skips = skips, [self._emit("jump")]
                self._land(otherwise)
                self._perform(code.parts[2])
            self._land(skips)
        elif code.operation in ("+", "-") and code.parts[1].operation == "number":
            # The old value of x++ is not wanted.
            self._perform(code.parts[0])
        else:
            self._value(code)

    def effects(self, code: Code) -> Formula:
        """Code whose value is not wanted."""
        start = self._here()
        self._perform(code)
        if self._here() == start:
            return Formula(-1, self._zero)
        self._emit("end")
        return Formula(start, self._zero)

    def _jumps(self, code: Code, *, when: bool) -> list[int]:
        """Jumps, still to be landed, that are taken if the code's truth is `when`."""
        operation, parts = code.operation, code.parts
        if operation == "number":
            return [self._emit("jump")] if bool(code.data) == when else []
        if operation == "not":
            return self._jumps(parts[0], when=not when)
        if operation in ("and", "or"):
            decisive = operation == "or"
            first = self._jumps(parts[0], when=decisive)
            second = self._jumps(parts[1], when=when)
            if when == decisive:
                return first + second
            self._land(first)
            return second
        if operation in COMPARISONS:
            left, right = self._compared(code)
        else:
            operation, left, right = "!=", self._value(code), self._zero
        if not when:
            operation, left, right = _OPPOSITE[operation], right, left
        return [self._emit(f"jump_{_BINARY[operation]}", 0, left, right)]

    def _compared(self, code: Code) -> list[int]:
        """Two cells that compare as the operands do. With clocks, the crossing is noted too."""
        left, right = code.parts
        if not (left.flows or right.flows):
            return self._operands(code.parts)
        first, second, slopes = self._linear_pair(left, right)
        return [self._result("sign", first, second, self._combined("-", *slopes)), self._zero]

    def _linear_pair(self, left: Code, right: Code) -> tuple[int, int, tuple[int, int]]:
        first, first_slope = self._linear(left)
        if right.acts:
            first = self._result("move", first)
        second, second_slope = self._linear(right)
        return first, second, (first_slope, second_slope)

    def _combined(self, operation: str, first: int, second: int) -> int:
        if operation == "*" and self._zero in (first, second):
            return self._zero
        return first if second == self._zero else self._result(_BINARY[operation], first, second)

    def _linear(self, code: Code) -> tuple[int, int]:
        """The cells of the value, and of how much it changes in each unit of time."""
        operation, parts = code.operation, code.parts
        if not code.flows:
            return self._value(code), self._zero
        if operation == "clock":
            slope = self._temporary()
            return self._result("linear_clock", self._value(parts[0]), slope), slope
        if operation in ("+", "-", "*"):
            first, second, slopes = self._linear_pair(*parts)
            value = self._result(_BINARY[operation], first, second)
            if operation != "*":
                return value, self._combined(operation, *slopes)
            if self._zero not in slopes:
                self._emit("still", *slopes, of=code)
            terms = self._combined("*", slopes[0], second), self._combined("*", slopes[1], first)
            return value, self._combined("+", *terms)
        if operation == "/" and not code.acts:
            (value, slope), divisor = self._linear(parts[0]), self._value(parts[1])
            quotient = self._result("divide", value, divisor, of=code)
            return quotient, self._result("divide", slope, divisor)
        if choice := _as_choice(code):
            return self._linear_choice(*choice)
        # The kernel notices if a clock in here is running.
        return self._value(code), self._zero

    def _linear_choice(self, test: Code, first: Code, second: Code) -> tuple[int, int]:
        results = self._temporary(), self._temporary()
        skips = self._jumps(test, when=False)
        for is_first, branch in ((True, first), (False, second)):
            for target, cell in zip(results, self._linear(branch), strict=True):
                self._emit("move", target, cell)
            ends = [self._emit("jump")] if is_first else []
            self._land(skips)
            skips = ends
        return results


def _number(value: float) -> Code:
    return Code("number", (), float(value))


def _as_choice(code: Code) -> tuple[Code, ...] | None:
    """The condition and the two branches of something that is linear in pieces."""
    operation, parts = code.operation, code.parts
    if operation == "choice":
        return parts
    if code.acts or operation not in ("fabs", "fmin", "fmax"):
        return None
    if operation == "fabs":
        parts = (parts[0], Code("-", (_number(0), parts[0]), flows=True))
    return Code("<", parts if operation == "fmin" else parts[::-1]), *parts
