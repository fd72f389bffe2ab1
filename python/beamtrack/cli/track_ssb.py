"""``beamtrack track --ssb``."""

import math
from argparse import Namespace
from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np

from ..formats.atomic import replacing
from ..formats.recordings.samples import Recording, Segment
from ..nr.receiver import PILOT, Burst, Receiver, advice
from ..nr.standard import HALF_FRAME_S, USUAL_HALF_FRAMES
from ..parameters import P
from ..streams.recorded import Followed
from ..streams.slot_pipeline import Output
from ..streams.supervisor import Supervisor
from .track_output import Source


class CellTrack:
    """Follows a cell through a recording."""

    def __init__(self, arguments: Namespace, recording: Recording) -> None:
        if (rate := recording.sample_rate) is None:
            raise ValueError(f"--ssb needs the sample rate of {recording.name}; give --sample-rate")
        spacing_hz = arguments.subcarrier_spacing_hz or P.subcarrier_spacing_hz.default
        self._receiver = Receiver(recording.channels, rate, spacing_hz, arguments.offset_hz or 0.0, arguments.cell_id)
        self._recording, self._rate = recording, rate
        self._heard: dict[int, dict[int, float]] = defaultdict(dict)  # the best SNR of each cell's SSBs
        self._last: Burst | None = None

    def source(self, supervisor: Supervisor, enter: Callable[[Segment], bool]) -> Source:
        """``enter`` is told each segment, and says whether the receiver was retuned."""

        def followed() -> Followed:
            for burst in self._bursts(enter):
                starts, slots = np.array([max(burst.start, 0)]), burst.slot[None]
                track = supervisor.track(slots, burst.elapsed, times_s=starts / self._rate)
                columns = {"cell_id": np.array([burst.cell_id]), "ssb_index": np.array([burst.ssb_index])}
                yield starts, Output(track, slots[:0], slots=slots, columns=columns)

        total = math.ceil(self._recording.length / self._rate / (USUAL_HALF_FRAMES * HALF_FRAME_S))
        return Source(self._recording, followed(), total, PILOT.size)

    def without_angles(self, csv: str | None) -> list[str]:
        """One channel gives only the cells and the bursts. Return the summary."""
        text = "slot,time_s,cell_id,ssb_index\n" + "".join(
            f"{k},{max(burst.start, 0) / self._rate:.12g},{burst.cell_id},{burst.ssb_index}\n"
            for k, burst in enumerate(self._bursts(lambda segment: False))
        )
        if csv == "-":
            print(text, end="")
        elif csv:
            with replacing(csv) as path:
                path.write_text(text, encoding="ascii")
        return [*self.lines(), "angle:  none and no plot, since that needs two or more channels"]

    def _bursts(self, enter: Callable[[Segment], bool]) -> Iterator[Burst]:
        for burst in self._received(enter):
            self._last = burst
            for cell_id, index, _, snr_db in burst.heard:
                self._heard[cell_id][index] = max(snr_db, self._heard[cell_id].get(index, snr_db))
            yield burst
        if self._last is None:
            raise ValueError(f"{self._recording.name}: {advice(self._receiver)}")

    def _received(self, enter: Callable[[Segment], bool]) -> Iterator[Burst]:
        receiver = self._receiver
        for segment, start, samples in self._recording.chunks():
            if start == segment.start:
                lost, is_retuned = start + segment.lost - receiver.position, enter(segment)
                yield from receiver.flush(lost) if lost > 0 else ()
                yield from receiver.flush() if is_retuned else ()
            yield from receiver.push(list(samples.T))
        yield from receiver.flush()

    def lines(self) -> Iterator[str]:
        """The cells that were found."""
        for cell_id, snrs_db in self._heard.items():
            best = max(snrs_db, key=snrs_db.__getitem__)
            indices = " ".join(map(str, sorted(snrs_db)))
            text = f"cell:   {cell_id}, SSB {indices}; best {best} at {round(snrs_db[best])} dB"
            if (last := self._last) and last.cell_id == cell_id:
                period = "" if math.isnan(last.period_s) else f" every {1e3 * last.period_s:g} ms"
                text += f"; tracked{period}, with a carrier error of {last.error_hz:+.0f} Hz"
            yield text
