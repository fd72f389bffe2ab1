"""Noticing that a receiver is faster than the tracker."""

from collections.abc import Callable

# The load is judged over this much of the processor's time.
WINDOW_S = 5.0


class Load:
    """Compares the time that samples took to process with the time that they span."""

    def __init__(self, warn: Callable[[str, str], None]) -> None:
        self._warn, self._busy_s, self._signal_s = warn, 0.0, 0.0

    def add(self, busy_s: float, signal_s: float) -> None:
        """Count one piece of work."""
        self._busy_s, self._signal_s = self._busy_s + busy_s, self._signal_s + signal_s
        if self._busy_s > WINDOW_S:
            if self._busy_s > self._signal_s:
                self._warn(
                    "load",
                    f"running at {self._signal_s / self._busy_s:.0%} of real time, so a radio would overflow; "
                    "raise period, lower num_particles, or decimate before this block",
                )
            self._busy_s = self._signal_s = 0.0
