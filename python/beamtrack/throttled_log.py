"""Warnings that a fault in every slot cannot turn into a flood."""

import time
from collections import Counter
from collections.abc import Callable

INTERVAL_S = 5.0


class ThrottledLog:
    """Passes each kind of warning on at most once in ``interval_s``, and counts them all."""

    def __init__(self, emit: Callable[[str], None], interval_s: float = INTERVAL_S) -> None:
        self.counts: Counter[str] = Counter()
        self._emit, self._interval_s = emit, interval_s
        self._quiet_until: dict[str, float] = {}

    def warn(self, kind: str, text: str | None, count: int = 1) -> None:
        """Report ``count`` more events of one ``kind``, unless there is no text."""
        if text is None:
            return
        self.counts[kind] += count
        if time.monotonic() >= self._quiet_until.get(kind, 0.0):
            self._quiet_until[kind] = time.monotonic() + self._interval_s
            self._emit(text if self.counts[kind] == 1 else f"{text} ({self.counts[kind]} so far)")

    def mute(self, kind: str) -> None:
        """Only count this kind."""
        self._quiet_until[kind] = float("inf")
