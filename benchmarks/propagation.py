"""How the direct calculation of fault propagation grows, beside Storm on the exported model.

python benchmarks/propagation.py
"""

import random
import sys
import time
from collections.abc import Callable

import relframe
from relframe.ir import BasicEvent, FaultTree, Gate, GateKind, Probability

SIZES = (1_000, 10_000)
PEER_SIZE = 25
MEASURES = ("propagation", "propagation_range", "involvement")
# Ten times the events may take this many times as long, and still count as in proportion.
MOST_GROWTH = 15


def events(size: int) -> list[BasicEvent]:
    return [BasicEvent(f"e{index}", Probability(0.5 / size)) for index in range(size)]


def bushy(size: int) -> FaultTree:
    """Gates of four inputs and of mixed kinds. One in five also takes an event from elsewhere."""
    rng = random.Random(1)
    names = [f"e{index}" for index in range(size)]
    gates: list[Gate] = []
    start = 0
    while len(inputs := names[start : start + 4]) > 1:
        start += len(inputs)
        kind = GateKind(rng.choice(["or", "or", "or", "and", "vote", "xor"]))
        inputs += [f"e{rng.randrange(size)}"] * (rng.random() < 0.2)
        k = 2 if kind is GateKind.VOTE else None
        gates.append(Gate(f"g{len(gates)}", kind, inputs, k=k, masking=0.05))
        names.append(gates[-1].name)
    return FaultTree(top=names[-1], gates=gates, events=events(size))


def deep(size: int) -> FaultTree:
    """A chain of gates, each with one event."""
    gates = [Gate("g0", GateKind.OR, ["e0"])]
    gates += [
        Gate(f"g{i}", GateKind.OR, [f"e{i}", f"g{i - 1}"], masking=1e-4) for i in range(1, size)
    ]
    return FaultTree(top=gates[-1].name, gates=gates, events=events(size))


def wide(size: int) -> FaultTree:
    """One vote over all events."""
    top = Gate("top", GateKind.VOTE, [f"e{index}" for index in range(size)], k=2)
    return FaultTree(top="top", gates=[top], events=events(size))


def seconds(shape: Callable[[int], FaultTree], size: int, backend: str, repeats: int) -> float:
    """The best time for all three measures, from a tree that has not been validated."""
    times = []
    for _ in range(repeats):
        tree = shape(size)
        start = time.perf_counter()
        relframe.analyze(tree, MEASURES, backend=backend)
        times.append(time.perf_counter() - start)
    return min(times)


def main() -> int:
    small, large = SIZES
    print(f"shape  {small:>7,} events  {large:>7,} events  growth  prism/direct at {PEER_SIZE}")
    worst = 0.0
    for shape in (bushy, deep, wide):
        first, second = (seconds(shape, size, "direct", 3) for size in SIZES)
        peer = seconds(shape, PEER_SIZE, "prism", 1) / seconds(shape, PEER_SIZE, "direct", 3)
        growth = second / first
        print(f"{shape.__name__:5}  {first:12.3f} s  {second:12.3f} s  {growth:6.1f}  {peer:.0f}")
        worst = max(worst, growth)
    return int(worst > MOST_GROWTH)


if __name__ == "__main__":
    sys.exit(main())
