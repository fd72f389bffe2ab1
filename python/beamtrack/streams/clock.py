"""What a stream's tags say about its time, its rate and its breaks."""

from collections.abc import Callable
from typing import Any

from ..parameters import P

# Time tags that account for this many times the samples between them, over at least so many, suggest a wrong rate.
SUSPECT_RATIO, SUSPECT_SAMPLES = 1.9, 1000


class Clock:
    """Reads ``rx_time``, ``rx_rate`` and ``rx_freq``. A given ``sample_rate`` wins: filters pass the radio's on."""

    def __init__(self, sample_rate: float | None, warn: Callable[[str, str], None]) -> None:
        self.sample_rate = P.sample_rate.check(sample_rate)
        self.frequency_hz: float | None = None
        self._is_given, self._warn = sample_rate is not None, warn
        self._tagged_rate: float | None = None
        self._anchor = None if sample_rate is None else (0, 0, 0.0)  # an offset with its whole and fractional seconds
        self.is_radios = False  # whether the time came from the radio's tags

    def time(self, offset: int) -> tuple[int, float] | None:
        """The whole and fractional seconds of a sample since the last break, if they are known."""
        if self._anchor is None or not (self.sample_rate or offset == self._anchor[0]):
            return None
        return self._anchor[1], self._anchor[2] + (offset - self._anchor[0]) / (self.sample_rate or 1.0)

    def read(self, offset: int, tags: dict[str, Any]) -> int | None:
        """Take in one sample's tags. If the stream breaks there, return how many samples are known to be lost."""
        lost = self._set_time(offset, tags["rx_time"], tags.get("gap_s", 0.0)) if "rx_time" in tags else None
        is_break = "rx_freq" in tags and self.frequency_hz not in (None, tags["rx_freq"])
        self.frequency_hz = tags.get("rx_freq", self.frequency_hz)
        if "rx_rate" in tags:
            # Without hardware time, gr-soapy shows an overflow only by repeating its tags.
            is_repeated = self._tagged_rate == tags["rx_rate"]
            is_break |= "rx_time" not in tags if is_repeated else self._tagged_rate is not None
            if self._is_given and self._tagged_rate is not None and not is_repeated:
                self._warn("rate", f"rx_rate has changed, so sample_rate={self.sample_rate:g} may no longer hold")
            self._tagged_rate = tags["rx_rate"]
            self.sample_rate = self.sample_rate if self._is_given else self._tagged_rate
        return lost or 0 if is_break else lost

    def _set_time(self, offset: int, time: tuple[int, float], gap_s: float) -> int | None:
        """A gap that the source itself declares, with ``gap_s``, is no sign of a wrong rate."""
        (seconds, fraction), before, had_clock = time, self._anchor, self.is_radios
        self._anchor, self.is_radios = (offset, seconds, fraction), True
        if before is None or not had_clock:
            return None
        if self.sample_rate is None:
            self._warn(
                "rate", "an rx_time tag may mark a gap, but its length is unknown without sample_rate or rx_rate"
            )
            return 0
        passed_s, count = (seconds - before[1]) + (fraction - before[2]), offset - before[0]
        heard_s = passed_s - gap_s
        if count >= SUSPECT_SAMPLES and heard_s > 0 and not 0.99 < heard_s * self.sample_rate / count < SUSPECT_RATIO:
            self._warn(
                "rate",
                f"the time tags show {count / heard_s:.4g} samples a second, not {self.sample_rate:g}; unless most "
                "were lost, give this stream's own sample_rate (a decimating filter leaves rx_rate as the radio's)",
            )
        lost = passed_s * self.sample_rate - count
        return max(round(lost), 0) if abs(lost) > 0.5 else None  # a clock that was set back loses no time
