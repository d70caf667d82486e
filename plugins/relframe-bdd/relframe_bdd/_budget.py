"""How many nodes fit in memory, and the kernel's limits as relframe's errors."""

import contextlib
import functools
import os
from collections.abc import Iterator

from relframe.plugin import Context
from relframe_bdd import _kernel

# A node, its share of both tables while they grow, and its copy for weighing.
_BYTES_PER_NODE = 72
_MOST_NODES = 2**30
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def room(context: Context) -> int:
    """The number of nodes that the budget allows, and that the machine can hold."""
    allowed = min(context.options.memory * 2**20, 0.7 * _machine_memory())
    return min(int(allowed / _BYTES_PER_NODE), _MOST_NODES)


@functools.cache
def _machine_memory() -> int:
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    for path in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError), open(path, encoding="ascii") as file:
            limits.append(int(file.read()))
    return min(limits)


@contextlib.contextmanager
def within_budget(context: Context) -> Iterator[None]:
    try:
        yield
    except _kernel.OutOfTime:
        raise context.out_of_time() from None
    except MemoryError:
        raise context.out_of_memory() from None
