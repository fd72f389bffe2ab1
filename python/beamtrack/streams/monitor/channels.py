"""A busy band: its signals are separated by frequency, and each is followed by a filter of its own."""

import dataclasses
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft

from ... import checks
from ...formats.times import EARLIEST_UTC_S
from ...parameters import P
from ...tracking.engine import Engine
from ...tracking.results import Estimate
from ..delays import SlipWatch
from ..framing import Streams
from ..platform import Pose, StreamTime
from ..stream_pipeline import TICK_S
from ..supervisor import Supervisor
from . import activity, ghosts
from .filterbank import BINS_PER_SNAPSHOT, FRAMES_PER_SNAPSHOT, Filterbank
from .listening import Listener
from .transmissions import Tally, Transmission

# A transmission ends after this long without a signal.
HANG_S = 0.12
# A filter hears the bins that hold this share of the signal, though no fewer than so many.
HEARD_SHARE, FEWEST_BINS = 0.9, 4
MAX_CHANNELS = 256
# A time that leaps ahead by more than this is from a clock that was set, and no gap.
LONGEST_PAUSE_S = 1e8
# A burst whose spread is over so many degrees has no direction. If it is also this short, it is taken for a glitch.
NO_DIRECTION_DEG, GLITCH_S = 45.0, 0.25
NO_DIRECTION_WARNING = "a transmission fits no direction; if all do so, check the array's shape and its calibration"


class Heard(NamedTuple):
    """A signal's newest frames."""

    estimate: Estimate
    slots: np.ndarray  # (frames, bins, C)
    frequency_hz: float
    time_s: float


class _Batch(NamedTuple):
    spectra: np.ndarray  # (C, frames, bins)
    first: int  # the number of its first frame
    times_s: np.ndarray  # (frames,)
    poses: np.ndarray  # (3, frames)


@dataclasses.dataclass(eq=False)
class _Channel:
    centre: float  # in bins from the lowest
    is_listed: bool
    span: tuple[int, int] | None = None  # of a signal that is wider than one channel
    is_outside: bool = False  # of the receiver's band
    engine: Engine | None = None  # while a transmission lasts,
    tally: Tally | None = None
    heard: Heard | None = None
    last_frame: int = -(1 << 40)  # that held a signal


def checked_channels(channels_hz: Sequence[float] | None) -> list[float]:
    """Return the listed frequencies."""
    if channels_hz is None:
        return []
    if np.ndim(channels_hz) != 1:
        raise checks.refuse("channels_hz", channels_hz, "must be a list of frequencies, or None")
    checks.whole("the number of channels_hz", len(channels_hz), 0, MAX_CHANNELS)
    return [checks.real("channels_hz", each) for each in channels_hz]


def default_decimation(sample_rate: float, bandwidth_hz: float) -> int:
    """The largest that leaves twice the channel's width, and keeps the FFT fast."""
    return next(
        n for n in range(max(int(sample_rate / (2 * bandwidth_hz)), 1), 0, -1) if fft.next_fast_len(n, True) == n
    )


class BandMonitor:
    """Takes a receiver's streams in pieces of any size, which do not change the results.

    The ``supervisor`` has the array, the filters' settings, the carrier and the poses. The first ``num_outputs``
    listed channels also become streams.

    Attributes:
        time: That of the streams' samples.
        on_transmission: Takes each one when it has ended, with its last frames.
        on_signal: Takes the newest frames of each signal that is on air.
    """

    def __init__(
        self,
        supervisor: Supervisor,
        sample_rate: float,
        channels_hz: Sequence[float] | None = None,
        bandwidth_hz: float = P.channel_hz.default,
        squelch_db: float | None = None,
        decimation: int | None = None,
        remove_dc: bool = True,
        conjugate: bool = False,
        num_outputs: int = 0,
    ) -> None:
        self._supervisor, self._rate, self._conjugate = (
            supervisor,
            checks.real("sample_rate", sample_rate, 1e3),
            conjugate,
        )
        self._listed_hz, bandwidth_hz = (
            checked_channels(channels_hz),
            min(P.channel_hz.check(bandwidth_hz), sample_rate),
        )
        self.decimation = P.decimation.check(decimation) or default_decimation(sample_rate, bandwidth_hz)
        self._bank = Filterbank(supervisor.engine.array.num_elements, sample_rate, self.decimation, remove_dc)
        self._width = max(round(bandwidth_hz / sample_rate * self._bank.length), FEWEST_BINS)
        self._hang = math.ceil(HANG_S * sample_rate / self._bank.hop)
        self.set_squelch_db(squelch_db)
        self.time, self.position, self.utc_s = StreamTime(), 0, math.nan
        self.time.sample_rate = sample_rate
        self._first = 0, 0  # the sample on which the stretch's first frame is centred, and that frame
        self._origin_s: float | None = None
        self.on_transmission: Callable[[Transmission, Heard], None] = lambda transmission, heard: None
        self.on_signal: Callable[[Heard], None] = lambda heard: None
        self._channels: list[_Channel] = []
        self._listener: Listener | None = None
        self._is_tuned, self._num_outputs, self._slips = False, num_outputs, SlipWatch()
        if supervisor.frequency_hz is not None or not num_outputs:
            self._tune(is_strict=True)
        supervisor.engine.prepare(FEWEST_BINS)

    def set_squelch_db(self, squelch_db: float | None) -> None:
        """Change the least SNR in a channel's whole width."""
        squelch_db = P.squelch_db.check(squelch_db)
        self._least_power = 0.0 if squelch_db is None else 10 ** (squelch_db / 10) * self._width

    def set_channels_hz(self, channels_hz: Sequence[float] | None) -> None:
        """Watch other frequencies. A transmission on one that stays goes on."""
        self._listed_hz, self._is_tuned = checked_channels(channels_hz), False

    def set_time(self, time_s: float) -> None:
        """Take in the next sample's time. If the clock was set, the log's ``start_s`` still counts on."""
        step_s = time_s - self.time.at(self.position)
        self.time.note(self.position, time_s)
        if self._origin_s is not None and not -0.5 / self._rate < step_s < LONGEST_PAUSE_S:
            if abs(step_s) > HANG_S:
                self._supervisor.log.warn("clock", f"the stream's clock was set by {step_s:+.6g} s")
            self._origin_s += step_s
            self.utc_s = self._origin_s if time_s > EARLIEST_UTC_S else math.nan
            for channel in self._channels:
                channel.heard = channel.heard and channel.heard._replace(time_s=channel.heard.time_s + step_s)

    def take_over(self, other: "BandMonitor") -> None:
        """Go on where a monitor of another sample rate has ended."""
        self.position, self._origin_s, self.utc_s = other.position, other._origin_s, other.utc_s
        self._first = self.position, 0
        self.time.note(self.position, other.time.at(other.position))

    def push(self, streams: Streams) -> list[np.ndarray]:
        """Take in the next samples, and return the pieces (listed channels, N) of the output that they complete."""
        outputs, done, bank = [], 0, self._bank
        if self._origin_s is None and len(streams[0]):
            self._origin_s = start_s = self.time.at(self.position)
            self.utc_s = start_s if start_s > EARLIEST_UTC_S else self.utc_s
            self._origin_s *= start_s > EARLIEST_UTC_S
        self._calibrate_on(streams)
        while done < len(streams[0]):
            count = min(len(streams[0]) - done, bank.room)
            bank.fill([stream[done : done + count] for stream in streams], self._conjugate)
            done, self.position = done + count, self.position + count
            outputs += [] if bank.room else self._work()
        return outputs

    def _calibrate_on(self, streams: Streams) -> None:
        supervisor, before = self._supervisor, self._supervisor.calibration
        if supervisor.to_calibrate:
            samples = np.column_stack([stream[: supervisor.to_calibrate] for stream in streams])
            supervisor.calibrate_on(samples.conj() if self._conjugate else samples, self._rate)
        for channel in self._channels if supervisor.calibration is not before else ():
            self._end(channel)

    def flush(self, gap_s: float = math.inf) -> list[np.ndarray]:
        """Finish the samples that are held back, before a gap. A transmission may go on across a short one."""
        outputs = self._work() if self._bank.held else []
        self._first = self.position, self._bank.frames
        for channel in self._channels if gap_s > 1 else ():
            self._end(channel)
        return outputs

    def retune(self, frequency_hz: float) -> None:
        """Take in the carrier. Call `flush` before it changes."""
        is_new = self._supervisor.frequency_hz is None
        if self._supervisor.retune(frequency_hz) or is_new:
            self.tune_again()

    def tune_again(self) -> None:
        """End all transmissions, since the supervisor has another carrier now."""
        for channel in self._channels:
            self._end(channel)
        self._is_tuned, self._channels = False, []

    def _tune(self, is_strict: bool = False) -> None:
        """A listed frequency is on the air's own scale if it lies in the band there, and else an offset."""
        carrier_hz, length = self._supervisor.frequency_hz or 0.0, self._bank.length
        offsets_hz = np.array([min(each, each - carrier_hz, key=abs) for each in self._listed_hz])
        if (is_outside := np.abs(offsets_hz) > self._rate / 2).any():
            text = (
                f"the channel {self._listed_hz[is_outside.argmax()]:.10g} Hz lies outside the band of "
                f"{carrier_hz:.10g} ± {self._rate / 2:g} Hz; check it, and the carrier's frequency_hz"
            )
            if is_strict:
                raise ValueError(text)
            self._supervisor.log.warn("channel", text)
        centres = ((np.where(is_outside, 0, offsets_hz) / self._rate + 0.5) * length).tolist()
        old = {each.centre: each for each in self._channels if each.is_listed and not each.is_outside}
        new = [_Channel(centre, True, None, bool(out)) for centre, out in zip(centres, is_outside, strict=True)]
        new = [each if each.is_outside else old.pop(each.centre, each) for each in new]
        for channel in (each for each in self._channels if each not in new):
            self._end(channel)
        self._channels, self._is_tuned = new, True
        if self._num_outputs:
            heard = np.array((centres + [length / 2] * self._num_outputs)[: self._num_outputs])
            self._listener = Listener(self._bank, self.decimation, heard, self._width)

    def _span(self, channel: _Channel) -> tuple[int, int]:
        low = min(max(round(channel.centre - self._width / 2), 0), self._bank.length - self._width)
        return channel.span or (low, low + self._width)

    def _work(self) -> list[np.ndarray]:
        if not self._is_tuned:
            self._tune()
        bank, first = self._bank, self._bank.frames
        if not bank.room:
            self._supervisor.report("slip", self._slips.look(bank.newest))
        spectra = bank.take()
        levels, live = bank.levels(spectra)
        excess = activity.excess_of(levels, live)
        ghosts.cancel_images(spectra, levels, excess, live)
        watched = [each for each in self._channels if not each.is_outside]
        found = activity.new_centres(excess, list(map(self._span, watched)), self._width)
        watched += [_Channel(centre, False) for centre in found[: max(MAX_CHANNELS - len(watched), 0)]]
        parts = self._own_parts(watched, spectra, excess, live)
        if not self._listed_hz:
            if self._join_wide(watched, parts, spectra, excess):
                parts = self._own_parts(watched, spectra, excess, live)
            self._channels = watched
        offsets = self._first[0] + (np.arange(first, bank.frames, dtype=np.int64) - self._first[1]) * bank.hop
        times_s = self.time.at(offsets)
        batch = _Batch(spectra, first, times_s, np.array(self._supervisor.poses(times_s)))
        is_open = np.zeros((len(excess), max(len(self._channels), self._num_outputs)), bool)
        for j, channel in enumerate(self._channels):
            if channel in parts:
                is_open[:, j] = parts[channel].sum(axis=1) > self._least_power
            (frames,) = is_open[:, j].nonzero()
            if len(frames) and channel.tally and first + frames[0] - channel.last_frame > self._hang:
                span = channel.span
                self._end(channel)
                channel.span = span
            if len(frames):
                self._follow(channel, batch, frames, np.arange(*self._span(channel)), parts[channel][frames])
            if bank.frames - channel.last_frame > self._hang:
                self._end(channel)
            is_open[:, j] |= channel.tally is not None and not len(frames)
        self._channels = [each for each in self._channels if each.is_listed or each.tally]
        if self._listener:
            return [self._listener.combine(spectra, np.maximum.accumulate(is_open[:, : self._num_outputs]))]
        return []

    def _own_parts(
        self, channels: list[_Channel], spectra: np.ndarray, excess: np.ndarray, live: int
    ) -> dict[_Channel, np.ndarray]:
        """Each channel's excess (frames, bins), without what the others may have spilled into it."""
        if not channels:
            return {}
        spans, is_taken, parts = list(map(self._span, channels)), np.zeros(excess.shape[1], bool), []
        for channel, (low, high) in zip(channels, spans, strict=True):  # what an older channel holds is no new signal
            parts.append(excess[:, low:high] * (channel.is_listed | ~is_taken[low:high]))
            is_taken[max(low - self._width // 20, 0) : high + self._width // 20] = True
        powers = np.column_stack([part.sum(axis=1, dtype=float) for part in parts])
        spilled, sources = activity.spill(powers, np.array(spans), self._width)
        for j, (channel, part) in enumerate(zip(channels, parts, strict=True)):
            is_doubted = powers[:, j] <= spilled[:, j]
            if powers[is_doubted, j].any() and (channel.is_listed or not self._listed_hz):
                own, other = (spectra[:, is_doubted, slice(*spans[k])] for k in (j, sources[j]))
                floor = self._bank.floor_at(np.array(round(channel.centre)))
                part[is_doubted] = ghosts.from_elsewhere(own, other, floor, live) * (part[is_doubted] != 0)
        return dict(zip(channels, parts, strict=True))

    def _join_wide(
        self, channels: list[_Channel], parts: dict[_Channel, np.ndarray], spectra: np.ndarray, excess: np.ndarray
    ) -> bool:
        """Make one of neighbouring ``channels`` that hold one signal, and tell whether there were any."""
        heard, count = sorted((each for each in channels if parts[each].any()), key=self._span), len(channels)
        spectrum = excess.sum(axis=0) if len(heard) > 1 else excess[0]
        for k in range(1, len(heard)):
            lower, upper = self._span(heard[k - 1]), self._span(heard[k])
            if ghosts.are_one(spectra, spectrum, lower, upper, self._width):
                heard[k], younger = sorted(heard[k - 1 : k + 1], key=channels.index)
                heard[k].span = lower[0], max(lower[1], upper[1])
                channels.remove(younger)
        return len(channels) < count

    def _follow(
        self, channel: _Channel, batch: _Batch, frames: np.ndarray, bins: np.ndarray, excess: np.ndarray
    ) -> None:
        """Take the ``frames`` of this batch in which the channel's ``bins`` held this ``excess`` through its filter."""
        bank, spectrum = self._bank, np.maximum(excess.sum(axis=0, dtype=float), 0)
        order, power = (-spectrum).argsort(kind="stable"), float(spectrum.sum())
        needed = int(spectrum[order].cumsum().searchsorted(HEARD_SHARE * power)) + 1
        heard = bins[order[: max(1 << (needed - 1).bit_length(), FEWEST_BINS)]]  # few sizes, for few allocations
        slots = self._undelayed(batch.spectra.take(heard, axis=2).transpose(1, 2, 0).take(frames, axis=0), heard)
        times_s, pose, half_s = batch.times_s[frames], Pose(*batch.poses[:, frames]), bank.hop / 2 / self._rate
        channel.engine = channel.engine or self._new_engine(channel)
        before_s = [channel.heard.time_s if channel.heard else times_s[0] - 2 * half_s, *times_s[:-1].tolist()]
        elapsed = np.maximum(times_s - before_s, half_s) / TICK_S
        snapshots = max(len(heard) / BINS_PER_SNAPSHOT / FRAMES_PER_SNAPSHOT, 3.0)
        track = channel.engine.run(slots, elapsed, snapshots=snapshots, heading_deg=pose.heading_deg)
        self._supervisor.widen(track, times_s)
        change = channel.tally.first_of_another(track) if channel.tally else len(track)
        if channel.tally and channel.tally.has_moved(float(pose.lat[0]), float(pose.lon[0])):
            change %= len(track)
        is_own = np.arange(len(track)) >= change % len(track)
        start_s, end_s = (times_s[is_own][[0, -1]] - (self._origin_s or 0.0) + (-half_s, half_s)).tolist()
        if channel.tally and change < len(track):  # another station has answered at once, or this one has moved on
            engine, span, channel.tally.end_s = channel.engine, channel.span, start_s
            self._end(channel)
            channel.engine, channel.span = engine, span
        channel.tally = channel.tally or Tally(max(start_s, 0.0))
        snr = power * HEARD_SHARE / (len(frames) * needed)
        channel.tally.add(track, is_own, pose, spectrum, bins, snr, end_s)
        channel.centre = channel.centre if channel.is_listed else channel.tally.centre
        channel.last_frame = batch.first + int(frames[-1])
        channel.heard = Heard(track[-1], slots, self._frequency_hz(channel), float(times_s[-1]))
        self.on_signal(channel.heard)

    def _undelayed(self, slots: np.ndarray, bins: np.ndarray) -> np.ndarray:
        """The ``slots`` (frames, bins, C) without the delays between the channels that a calibration found."""
        calibration = self._supervisor.calibration
        holds_at, delays = calibration.in_stream(self._rate) if calibration else (None, None)
        if delays is None:
            return slots
        return slots * np.exp(2j * np.pi * np.outer(bins / self._bank.length - 0.5 - (holds_at or 0), delays))

    def _new_engine(self, channel: _Channel) -> Engine:
        settings = self._supervisor.engine.settings
        if carrier_hz := self._supervisor.frequency_hz:
            spacing = settings.array.spacing * min(max(self._frequency_hz(channel) / carrier_hz, 0.5), 2)
            settings = dataclasses.replace(settings, array=dataclasses.replace(settings.array, spacing=spacing))
        return Engine(settings, settings.array.gains != 0)

    def _frequency_hz(self, channel: _Channel) -> float:
        return round(
            (self._supervisor.frequency_hz or 0.0) + (channel.centre / self._bank.length - 0.5) * self._rate, 1
        )

    def _end(self, channel: _Channel) -> None:
        tally, heard = channel.tally, channel.heard
        channel.engine = channel.tally = channel.heard = channel.span = None
        if not (tally and heard):
            return
        transmission = tally.result(heard.frequency_hz, self.utc_s, self._rate / self._bank.length)
        if transmission.aoa_std_deg > NO_DIRECTION_DEG:
            if transmission.duration_s < GLITCH_S:
                return
            self._supervisor.log.warn("direction", NO_DIRECTION_WARNING)
        self.on_transmission(transmission, heard)
