"""A one-line progress bar on standard error."""

import sys
import time

_QUIET_SECONDS = 0.5
_REDRAW_SECONDS = 0.1
_CELLS = 30


class ProgressBar:
    """Appears only once the work has taken a while, and leaves nothing behind."""

    def __init__(self, shown: bool) -> None:
        self._due = time.monotonic() + _QUIET_SECONDS if shown else float("inf")
        self._drawn = 0

    def update(self, share: float, runs: int) -> None:
        if time.monotonic() < self._due:
            return
        self._due = time.monotonic() + _REDRAW_SECONDS
        share = min(1.0, share)
        bar = "#" * int(share * _CELLS)
        self._write(f"simulating [{bar:<{_CELLS}}] {share:4.0%} {runs:,} runs")

    def close(self) -> None:
        if self._drawn:
            self._write("")

    def _write(self, line: str) -> None:
        sys.stderr.write(f"\r{line:<{self._drawn}}\r")
        sys.stderr.flush()
        self._drawn = len(line)
