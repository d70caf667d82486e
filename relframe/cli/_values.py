"""Reads the values of options."""

import argparse
import math
import re

from relframe._expressions import evaluate
from relframe._terms import NUMBER, ExpressionError

MOST_POINTS = 100_000


def number(text: str, *, in_full: bool = False) -> float:
    """A finite number, or arithmetic over numbers."""
    try:
        return evaluate(text.strip(), {}, in_full=in_full)
    except ExpressionError as error:
        raise argparse.ArgumentTypeError(str(error)) from error


def grid(text: str, *, in_full: bool = False) -> list[float]:
    """One number, `inf`, `START:STOP:STEP`, or `START:STOP:logCOUNT` for even ratios."""
    if text.strip().lower() == "inf":
        return [math.inf]
    if ":" not in text:
        return [number(text, in_full=in_full)]
    signed = f"[-+]?{NUMBER}"
    found = re.fullmatch(rf"({signed}):({signed}):(?:({NUMBER})|log([0-9]{{1,9}}))", text.strip())
    if not found:
        raise argparse.ArgumentTypeError(f"{text!r} is not START:STOP:STEP or START:STOP:logCOUNT")
    start, stop = number(found[1]), number(found[2])
    if stop <= start or (found[3] and number(found[3]) == 0):
        raise argparse.ArgumentTypeError(f"{text!r} must rise from START to STOP")
    if found[4]:
        return _even_ratios(start, stop, int(found[4]))
    from decimal import Decimal

    # Decimals keep 0:1:0.1 from giving 0.30000000000000004, and from missing its end.
    first, last, step = (Decimal(found[group]) for group in (1, 2, 3))
    steps = math.ceil((last - first) / step)
    _require_few(steps + 1)
    return [*(float(first + index * step) for index in range(steps)), stop]


def _even_ratios(start: float, stop: float, count: int) -> list[float]:
    if start <= 0 or count < 2:
        raise argparse.ArgumentTypeError("a log grid needs a START above 0 and at least 2 points")
    _require_few(count)
    step = (math.log10(stop) - math.log10(start)) / (count - 1)
    inner = (10 ** (math.log10(start) + index * step) for index in range(1, count - 1))
    return [start, *(float(f"{value:.12g}") for value in inner), stop]


def _require_few(count: int) -> None:
    if count > MOST_POINTS:
        raise argparse.ArgumentTypeError(f"a grid may have {MOST_POINTS:,} points at most")


def assignment(text: str) -> tuple[str, float]:
    """`NAME=VALUE`."""
    name, equals, value = text.partition("=")
    if not (equals and name.strip()):
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=VALUE")
    return name.strip(), number(value, in_full=True)


def whole(text: str) -> int:
    """A whole number, which may be written as `1e6`."""
    if re.fullmatch(r"[0-9]{1,30}", text):
        return int(text)
    if not (value := number(text)).is_integer():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number")
    return int(value)
