"""The nodes that the kernel reads."""

from collections.abc import Sequence
from typing import Any

# As `Kind` in native/structure.hpp.
EVENT, THRESHOLD, NOT, PAND, POR, SPARE, SEQ, MUTEX, TOSS, MODULE, INSPECTION = range(11)
NONE = -1
ALWAYS_DOWN = 0


class Node:
    """An `Element` of native/structure.hpp, where the fields are explained."""

    count = repair_stages = 1
    detectable_stage = contest = 0
    module = enabler = target = active_rate = dormant_rate = repair_rate = NONE
    exclusive = recovers = follows = order_matters = once = False
    chance, complement = 0.0, 1.0
    losses: Sequence[int] = ()

    def __init__(self, kind: int, inputs: Sequence[int], **fields: Any) -> None:
        self.kind = kind
        self.inputs = inputs
        self.causes: list[int] = []
        vars(self).update(fields)
