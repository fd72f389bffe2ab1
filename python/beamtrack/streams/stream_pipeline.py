"""A receiver's own streams: cleaned, narrowed to the signal and tracked, with every sample counting.

The samples are cut into frames, and the bins of a frame that lie in the band are one slot. The band, the frames' length
and the live channels change only between stretches of frames, so the results do not depend on how the input is cut.
"""

import numpy as np

from ..numerics.frames import add_covariances, add_powers, remove_mean
from ..tracking.engine import Engine
from ..tracking.precompile import require
from ..tracking.results import Track, port_weights, sampled
from ..tracking.several.tracker import Several
from .bands import Band, find_bands, wrapped
from .buffer import Buffer
from .by_band import ByBand
from .calibrating import Calibrator, StreamCalibrator
from .delays import DelayWatch, SlipWatch
from .framing import Streams, combine, prepare_combining
from .pacing import FIRST_STRETCH, Pacer
from .platform import StreamTime
from .schedule import Break, Run
from .selection import CARRIER_WARNING, DC_WARNING, FEWEST_SNAPSHOTS, SPECTRUM_SIZE, FramePlan, Selector
from .slot_pipeline import Output
from .spectrum import OVERLAP, RunningSpectrum, compressed_slots_in, is_narrow, slots_in, slots_of, transform
from .supervisor import Supervisor

# A signal is reported this far (in turns per sample) from the only frequency at which the calibration is known to hold.
FAR_TURNS = 0.02
# Where the sample rate is known, the filter's priors hold for this time, whatever the period. A rate that makes it less
# than one frame of the spectrum is taken for a nominal one.
TICK_S = 0.01


def prepare_streams() -> None:
    """Load the kernels, before a flowgraph starts."""
    require("streams")
    spectrum, samples = RunningSpectrum(2), np.arange(8, dtype=np.complex64).reshape(2, 4)
    spectrum.add(transform(samples, 0, 2, 2))
    find_bands(spectrum, False)
    slots_of(samples, 0, 4, 1, np.arange(1, 2))
    compressed_slots_in(transform(samples, 0, 2, 2), np.arange(2))
    transform(np.zeros((1, SPECTRUM_SIZE), np.complex64), 0, SPECTRUM_SIZE, 1)
    remove_mean(samples[0])
    add_powers(samples.view(np.float32)[0], 1.0, np.zeros(4, np.float32))
    add_covariances(samples.view(np.float32)[None], 0, 1, np.zeros((1, 1, 1), complex))
    prepare_combining()


class StreamPipeline:
    """Gives one angle for each period, as of its end. A frame's samples are combined with that frame's own beam.

    Attributes:
        time: That of its samples.
        watched: The running spectrum.
    """

    def __init__(
        self,
        supervisor: Supervisor,
        selector: Selector,
        period: int,
        conjugate: bool = False,
        combines: bool = True,
        keeps_slots: bool = False,
    ) -> None:
        self._supervisor, self.selector, self._period = supervisor, selector, period
        self._combines, self._keeps_slots = combines, keeps_slots
        self._channels = supervisor.engine.array.num_elements
        self.time, engine = StreamTime(), supervisor.engine
        self._by_band = ByBand(engine) if isinstance(engine, Several) and engine.settings.max_targets else None
        self._spectrum = self.watched = RunningSpectrum(SPECTRUM_SIZE)
        self._buffer = Buffer(self._channels, conjugate)
        self._plan: FramePlan | None = None
        self._done = self._stretch_end = self._looked_to = 0  # offsets
        self._stretch_length = FIRST_STRETCH
        # By their offset, the spectra of tracked frames that the running spectrum can use too.
        self._spectra: dict[int, np.ndarray] = {}
        self._pacer = Pacer(supervisor.engine.latest)
        self._offsets = np.zeros(self._channels, complex)
        self._centre: float | None = None  # of the last frame; less what was lost since
        self._ends = np.zeros(0, np.int64)  # of the periods that have no angle yet
        self._given, self._delay_watch, self._slip_watch = 0, DelayWatch(), SlipWatch()
        self._line_up()
        supervisor.engine.prepare(FEWEST_SNAPSHOTS)
        prepare_streams()

    @property
    def sample_rate(self) -> float | None:
        """The caller keeps this up to date."""
        return self.time.sample_rate

    @sample_rate.setter
    def sample_rate(self, sample_rate: float | None) -> None:
        self.time.sample_rate = sample_rate

    def push(self, streams: Streams, events: list[Run | Break]) -> list[Output]:
        """Take in the next samples, and the periods and breaks that a schedule found in them."""
        outputs, first = [], self._buffer.end
        for event in events:
            if isinstance(event, Break):
                outputs += self._append(streams, first, event.offset) + self.flush()
                self._centre = self._centre and self._centre - event.lost
                continue
            if event.time is not None:
                self.time.note(event.start, sum(event.time))
            if event.frequency_hz is not None and self._supervisor.retune(event.frequency_hz):
                self.search_again()
            self._ends = np.append(
                self._ends, event.start + self._period * np.arange(1, event.slots + 1, dtype=np.int64)
            )
        return outputs + self._append(streams, first, first + len(streams[0]))

    def share_of(self, available: int) -> int:
        """How many of the waiting samples to `push`. Whole stretches cost less than the same in pieces."""
        rest = self._stretch_end - self._buffer.end
        return available - (available - rest) % self._stretch_length if 0 < rest < available else available

    def flush(self) -> list[Output]:
        """Finish all that is held back, at a break or at the end."""
        buffer, outputs = self._buffer, self._advance(is_last=True)
        self._ends = np.minimum(self._ends, buffer.end)
        if self._plan and buffer.end > self._done:  # the last frame reaches back, if it can, to be whole
            length = min(self._plan.length, buffer.end - buffer.first)
            outputs.append(self._track(self.selector.plan_for(self.watched, length), buffer.end - length, 1))
        if self._plan:
            self._look(buffer.end)
        buffer.first = self._stretch_end = self._looked_to = buffer.end
        return outputs

    def search_again(self) -> None:
        """Forget the spectrum, as after a retune."""
        self._spectrum = self.watched = RunningSpectrum(SPECTRUM_SIZE)
        self._wake()
        self.selector.forget()
        self._delay_watch, self._slip_watch = DelayWatch(), SlipWatch()
        self._supervisor.health.forget()

    def select(self, offset_hz: float | None, bandwidth_hz: float | None) -> None:
        """Change the band, from the next frame on."""
        self.selector.select(offset_hz, bandwidth_hz)
        self._supervisor.health.forget()
        self._wake()
        self._pacer.restart()
        self._stretch_end = self._done

    def calibrator(self, angles_deg: tuple[float, float]) -> tuple[Calibrator, int]:
        """One that suits this pipeline, and the snapshots that it takes for each period."""
        array, log = self._supervisor.engine.array, self._supervisor.log
        return StreamCalibrator(array, angles_deg, self.selector, lambda text: log.warn("carrier", text)), self._period

    def _wake(self) -> None:
        if self._pacer.is_resting:
            self._pacer.is_resting, self._looked_to, self._stretch_end = False, self._done, self._done

    def _append(self, streams: Streams, first: int, end: int) -> list[Output]:
        """Take in the ``streams``, which start at the offset ``first``, up to ``end``."""
        outputs, supervisor, buffer = [], self._supervisor, self._buffer
        while buffer.end < end:
            rest = max(self._stretch_end - buffer.end, FIRST_STRETCH)  # a small buffer stays in the cache
            count = min(end - buffer.end, rest, supervisor.to_calibrate or end)
            part = [stream[buffer.end - first :][:count] for stream in streams]
            buffer.append(part)
            outputs += self._advance(is_last=False)
            if supervisor.to_calibrate:
                samples = np.column_stack(part)
                supervisor.calibrate_on(samples.conj() if buffer.conjugate else samples, self.sample_rate)
                if not supervisor.to_calibrate:
                    self._line_up()
        return outputs

    def _advance(self, is_last: bool) -> list[Output]:
        """Track the whole frames that are in."""
        outputs: list[Output] = []
        buffer = self._buffer
        while buffer.end > self._done or outputs:  # a stretch begins as soon as the last is done
            if self._done == self._stretch_end:
                self._look(self._done)
                if not self._spectrum.frames and buffer.end - self._done < FIRST_STRETCH and not is_last:
                    break
                self._begin_stretch()
            assert self._plan is not None
            if not (count := (min(buffer.end, self._stretch_end) - self._done) // self._plan.length):
                break
            outputs.append(self._track(self._plan, self._done, count))
        return outputs

    def _look(self, end: int, size: int = SPECTRUM_SIZE) -> None:
        """Show the spectrum the samples up to ``end``."""
        buffer, start = self._buffer, self._looked_to
        spectra, self._spectra = self._spectra, {}
        if (count := (end - start) // size) < 2:
            return
        pieces, reached, self._looked_to = [], start, start + count * size
        while reached in spectra and size == SPECTRUM_SIZE:
            pieces.append(spectra[reached])
            reached += size * pieces[-1].shape[1]
        if reached < self._looked_to:
            pieces.append(transform(buffer.samples, reached - buffer.first, size, (self._looked_to - reached) // size))
        self._supervisor.report(
            "slip", self._slip_watch.look(buffer.samples[:, start - buffer.first : end - buffer.first])
        )
        if (last := self.watched.add(*pieces)) is not None:
            self._offsets, state = last[:, 0], (self._spectrum, self._supervisor.engine.latest)
            if not (self._pacer.is_settled(*state) or self._pacer.is_idle(*state)):
                self._supervisor.health.check_samples(buffer.samples[:, start - buffer.first :][:, :SPECTRUM_SIZE].T)

    def _begin_stretch(self) -> None:
        buffer = self._buffer
        self.watched = self._spectrum
        if not self._spectrum.frames:
            ahead = min(buffer.end - self._done, FIRST_STRETCH)
            if ahead < FIRST_STRETCH:  # a break or the end comes first: a coarser spectrum will have to do
                self.watched = RunningSpectrum(1 << max(ahead // 4, 2).bit_length() - 1)
            self._looked_to = self._done
            self._look(self._done + ahead, self.watched.size)
        now = self._supervisor.engine.latest
        newest = buffer.samples[0, : self._done - buffer.first][-SPECTRUM_SIZE:]
        self._pacer.power = float(np.vdot(newest, newest).real) / max(len(newest), 1)
        is_quiet = self._pacer.is_idle(self._spectrum, now) and not find_bands(self._spectrum, self.selector.remove_dc)
        if (self._pacer.begin(self._spectrum, now) and not is_quiet) or self._plan is None:
            self._choose()
        assert self._plan is not None
        self._stretch_length = length = self._pacer.length(self._spectrum, now, self._plan)
        self._stretch_end = self._done + length
        if self._pacer.is_resting:
            self._looked_to = self._stretch_end
            self._spectrum.skip(length // SPECTRUM_SIZE)
        self._forget(self._plan.length)

    def _forget(self, length: int) -> None:
        """Keep what the spectrum has yet to see, and one frame before it."""
        self._buffer.first = max(self._buffer.first, min(self._looked_to, self._done) - max(length, SPECTRUM_SIZE))

    def _choose(self) -> None:
        selector, health = self.selector, self._supervisor.health
        engine = self._supervisor.engine
        selector.update(self.watched, self.sample_rate, self._offsets, engine.settings, engine.latest.locked)
        self._plan = selector.plan(self.watched, self._period, self._channels)
        if self._by_band:
            self._by_band.choose(selector.signals)
        self._pacer.note_choice(self._spectrum, self._supervisor.engine.latest, self._plan, selector.has_signal)
        is_live = health.is_live & (self._supervisor.engine.array.gains != 0)
        if isinstance(self._supervisor.engine, Engine):  # nulls need the amplitudes as they are
            self._supervisor.engine.hear(is_live if is_live.sum() > 1 else np.ones(self._channels, bool))
        self._line_up()
        health.report("dc", None if self._plan.is_usable or not selector.remove_dc else DC_WARNING)
        self._check_band(selector.band)

    def _line_up(self) -> None:
        calibration = self._supervisor.calibration
        self._holds_at, delays = calibration.in_stream(self.sample_rate) if calibration else (None, None)
        self._has_delays = delays is not None
        self._delays = self._buffer.line_up(np.zeros(self._channels) if delays is None else delays, self._holds_at or 0)

    def _check_band(self, band: Band) -> None:
        health = self._supervisor.health
        health.report("carrier", CARRIER_WARNING if self.selector.is_carrier else None)
        is_far = self._holds_at is not None and abs(wrapped(band.centre - self._holds_at)) > FAR_TURNS + band.width / 2
        text = (
            "the signal is far from where the calibration was made, and a delay between channels would turn its "
            "phases; calibrate at this frequency, or on a wide reference such as noise"
        )
        health.report("far", text if is_far and band.power and not self._has_delays else None)
        if band.power:
            self._delay_watch.look(self.watched, band, self._delays)
            health.report("delay", self._delay_watch.warning)

    def _track(self, plan: FramePlan, start: int, count: int) -> Output:
        """Track ``count`` frames from the offset ``start``."""
        engine, length = self._supervisor.engine, plan.length
        slots = self._slots(plan, start, count)
        centres = start + length * (np.arange(count) + (1 - OVERLAP) / 2)
        elapsed, tick = np.full(count, float(length)), self._tick()
        elapsed[0] = self._period if self._centre is None else centres[0] - self._centre
        elapsed, headings_deg = np.maximum(elapsed, 1) / tick, self._supervisor.headings_deg(self.time.at(centres))
        if self._by_band:
            track = self._by_band.run(slots, elapsed, plan, self.sample_rate, heading_deg=headings_deg)
        else:
            track = engine.run(slots, elapsed, snapshots=max(plan.snapshots, 1), heading_deg=headings_deg)
        self._supervisor.widen(track, self.time.at(centres))
        if "dc" not in self._supervisor.health.findings:
            self._supervisor.count_missed(track)
        if self._pacer.is_resting and self._supervisor.health.is_quiet:
            self._supervisor.health.skip(count)
        else:
            self._supervisor.health.add(engine.array, slots, plan.snapshots, track, False)

        ends = start + length * np.arange(1, count + 1, dtype=np.int64)
        samples = self._combined(track, ends)
        self._done, self._centre = int(ends[-1]), float(centres[-1])
        self._forget(length)
        due, self._ends = self._ends[self._ends <= self._done], self._ends[self._ends > self._done]
        frames = np.searchsorted(ends, due)
        later = (due - centres[frames]) / tick
        periods, self._given = (
            sampled(track, frames, later, engine.settings.spans_deg[0], self._given + 1),
            self._given + len(due),
        )
        return Output(periods, samples, self.selector.band, slots[frames] if self._keeps_slots else None, slots)

    def _slots(self, plan: FramePlan, start: int, count: int) -> np.ndarray:
        """(count, rows, C) what the filter hears of these frames. Their spectra are kept for the spectrum."""
        if not plan.is_usable:  # a scrap before a break, or a band at 0 Hz
            return np.zeros((count, 1, self._channels), np.complex64)
        frames = self._buffer.samples, start - self._buffer.first, plan.length, count
        is_shared = plan.length == SPECTRUM_SIZE and start >= self._looked_to
        if is_narrow(plan.length, plan.bins) and not is_shared:
            slots = slots_of(*frames, plan.bins)
        else:
            spectra = transform(*frames)
            self._spectra |= {start: spectra} if is_shared else {}
            # Nulls need more than float32's precision, and bands and delays need the bins themselves.
            if len(plan.bins) > 2 * self._channels and not (self._supervisor.has_several or self._delays.any()):
                return compressed_slots_in(spectra, plan.bins)
            slots = slots_in(spectra, plan.bins)
        return slots * self._turn(plan.bins / plan.length) if self._delays.any() else slots

    def _tick(self) -> float:
        """The samples in the filter's unit of time."""
        return max(TICK_S * self.sample_rate, SPECTRUM_SIZE) if self.sample_rate else self._period

    def _turn(self, turns: np.ndarray) -> np.ndarray:
        """(frequencies, C) what undoes the fractions of a sample by which the channels still lag."""
        away = (turns + 0.5) % 1.0 - 0.5 - (self._holds_at or 0)
        return np.exp(2j * np.pi * np.outer(away, self._delays)).astype(np.complex64)

    def _combined(self, track: Track, ends: np.ndarray) -> np.ndarray:
        weights = port_weights(track, self._supervisor.engine.settings.max_targets or 0)[
            : None if self._combines else 0
        ]
        if self._delays.any():
            weights = weights * self._turn(np.array([self.selector.band.centre])).conj()
        samples = np.empty((len(weights), ends[-1] - self._done), np.complex64)
        streams = list(self._buffer.samples[:, self._done - self._buffer.first :])
        for own, out in zip(weights, samples, strict=True):
            combine(streams, own, ends - self._done, False, out)
        return samples
