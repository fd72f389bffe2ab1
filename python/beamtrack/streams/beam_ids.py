"""Which beam was in force over each part of a stream."""

from bisect import bisect_right


class BeamIds:
    """The changes of the beam, in the order of their samples."""

    def __init__(self) -> None:
        self._starts: list[int] = []
        self._ids: list[int] = []

    def __len__(self) -> int:
        return len(self._ids)

    def note(self, start: int, beam_id: int) -> None:
        """This beam is in force from the sample ``start`` on. A tag that repeats the last one is no change."""
        if self._ids[-1:] != [beam_id]:
            self._starts.append(start)
            self._ids.append(beam_id)

    def over(self, start: int, end: int, settle: int) -> tuple[int | None, bool]:
        """The beam at the sample ``start`` if it is known, and whether it held from ``settle`` before to ``end``."""
        known = bisect_right(self._starts, start)
        is_steady = bisect_right(self._starts, start - settle) == bisect_right(self._starts, end - 1)
        return self._ids[known - 1] if known else None, is_steady

    def forget_before(self, position: int) -> None:
        """Keep only what bears on the samples from ``position`` on."""
        old = max(bisect_right(self._starts, position) - 1, 0)
        del self._starts[:old], self._ids[:old]
