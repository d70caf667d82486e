"""Bounds that need no diagram, and so no budget. They are good where every cut set is unlikely."""

import sys
from typing import TypeAlias

from relframe_bdd._parts import Part

Enclosure: TypeAlias = tuple[float, ...]
"""The least and the most chance of being true, and the same of being false."""

# Leaves share these bits. Two that share one count as related, which only loosens the bounds.
_BITS = 4096
_ROUNDING = 1e-9


def gate_by_gate(part: Part, leaves: list[Enclosure]) -> Enclosure:
    """From the most that each literal can weigh, and the leaves that it depends on."""
    most = [each[side] for each in leaves for side in (1, 3)]
    supports = [1 << leaf % _BITS for leaf in range(len(leaves))]
    for k, literals in part.gates:
        for side, needed in enumerate((k, len(literals) - k + 1)):
            inputs = sorted((most[each ^ side], supports[each >> 1]) for each in literals)
            most.append(_at_least(needed, inputs))
        supports.append(0)
        for each in literals:
            supports[-1] |= supports[each >> 1]
    true, false = most[-2:]
    return max(1 - false - _ROUNDING, 0.0), true, max(1 - true - _ROUNDING, 0.0), false


def _at_least(needed: int, inputs: list[tuple[float, int]]) -> float:
    """The inputs come least likely first."""
    if needed < len(inputs):
        # If k of n hold, so does one of any n - k + 1.
        return min(sum(chance for chance, _ in inputs[: len(inputs) - needed + 1]), 1.0)
    product, used = 1.0, 0
    for chance, support in inputs:
        if not support & used:
            product, used = max(product * chance, sys.float_info.min), used | support
    return product
