"""Warnings that a fault in every slot cannot turn into a flood."""

import time
from collections import Counter
from collections.abc import Callable

INTERVAL_S = 5.0


class ThrottledLog:
    """Passes each kind of warning on at most once in `INTERVAL_S`, and counts them all."""

    def __init__(self, emit: Callable[[str], None]) -> None:
        self.counts: Counter[str] = Counter()
        self._emit = emit
        self._quiet_until: dict[str, float] = {}

    def warn(self, kind: str, text: str, count: int = 1) -> None:
        """Report ``count`` more events of one ``kind``."""
        self.counts[kind] += count
        if time.monotonic() >= self._quiet_until.get(kind, 0.0):
            self._quiet_until[kind] = time.monotonic() + INTERVAL_S
            self._emit(text if self.counts[kind] == 1 else f"{text} ({self.counts[kind]} so far)")
