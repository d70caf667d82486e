"""What the operating system tells of processes. Only Linux tells all of it."""

import contextlib
import os
import sys

_SET_PARENT_DEATH_SIGNAL = 1


def megabytes(number: int) -> float:
    """The memory that a process has filled, without the code that it has loaded."""
    if fields := _read(f"/proc/{number}/statm").split():
        return (int(fields[1]) - int(fields[2])) * os.sysconf("SC_PAGE_SIZE") / 2**20
    if number != os.getpid():
        return 0.0
    import resource

    # Without /proc there is only the peak, which macOS counts in bytes.
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


def start_of(number: int) -> int | None:
    """The tick at which a process began. It tells it from a later one with the same number."""
    fields = _read(f"/proc/{number}/stat").rpartition(b")")[2].split()
    return int(fields[19]) if fields else None


def descendants(number: int, since: int = 0, but: int | None = None) -> dict[int, int]:
    """Its children and all of theirs, with their starts, but no branch older than `since`."""
    found = {}
    waiting = [number]
    while waiting:
        folder = f"/proc/{waiting.pop()}/task"
        with contextlib.suppress(OSError):
            listed = (_read(f"{folder}/{thread}/children") for thread in os.listdir(folder))
            for child in map(int, b" ".join(listed).split()):
                if child != but and (start := start_of(child)) is not None and start >= since:
                    found[child] = start
                    waiting.append(child)
    return found


def kill_descendants(number: int, since: int = 0, but: int | None = None) -> None:
    """To be called before the process is ended, since orphans cannot be traced to it."""
    import signal

    for each in descendants(number, since, but):
        with contextlib.suppress(OSError):
            os.kill(each, signal.SIGKILL)


def die_with(parent: int) -> None:
    """End this process when its parent ends, even by SIGKILL."""
    import ctypes
    import signal

    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)
    if os.getppid() != parent:
        os._exit(1)


def _read(path: str) -> bytes:
    try:
        with open(path, "rb", buffering=0) as file:
            return file.read()
    except OSError:
        return b""
