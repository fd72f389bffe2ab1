"""Which frequencies of a stream the filter hears, and in frames of what length."""

import math
from typing import NamedTuple

import numpy as np

from .. import checks
from ..parameters import P
from ..throttled_log import ThrottledLog
from ..tracking.settings import Settings
from .bands import Band, find_bands, wrapped
from .health import best_fit
from .spectrum import RunningSpectrum

SPECTRUM_SIZE, LONGEST_FRAME = 1024, 1 << 16
WHOLE = Band(0.0, 1.0)
FRAMED = (
    "offset_hz and bandwidth_hz select from a stream; slots with a slot_len, a pilot or a trigger are used as they are"
)
# A frame must be worth this many snapshots, or noise would look like a wave. A band that was found has one more bin.
FEWEST_SNAPSHOTS = 5
# A frame is shorter than the spectrum's only if the signal has this SNR in it, after beamforming.
SHORT_FRAME_SNR = 50.0
# For so many of the spectrum's frames the strongest signal is taken. After that, the chosen one while it lasts.
UNDECIDED_FRAMES = 32
# But it is left for one that has so many times its power: while the track is not locked, and while it is.
OUTDONE = 2.0, 20.0
# A steady value at 0 Hz may be a carrier if it is this far above the noise of the whole band (13 dB), and fits so well.
CARRIER_SNR, CARRIER_FIT = 20.0, 0.96
CARRIER_WARNING = "using a carrier at exactly 0 Hz, where it cannot be told from the DC offset; tune off centre"
DC_WARNING = (
    f"the band lies too near 0 Hz, where the receiver's DC offset is removed; that takes 1/{2 * SPECTRUM_SIZE} of the "
    "sample rate on each side. Tune off centre, widen the band, or keep DC (remove_dc=False, or --keep-dc)"
)


class FramePlan(NamedTuple):
    """How frames become slots."""

    length: int  # of a frame, in samples
    bins: np.ndarray  # a slot's rows; they may be negative
    snapshots: float  # what those are worth

    @property
    def is_usable(self) -> bool:
        """Whether a slot has enough rows to tell a wave from noise."""
        return self.snapshots >= FEWEST_SNAPSHOTS / 2


class Selector:
    """Keeps to the band that the user gave, or else finds the strongest signal's and stays with it.

    Attributes:
        offset_hz, bandwidth_hz: The user's choice, of which either may be None.
        band: The one in use.
        is_carrier: Whether that is a carrier at 0 Hz.
        has_signal: Whether any signal stood out at the last `update`.
        signals: Where the whole band counts, all that stand out in it.
    """

    def __init__(self, offset_hz: float | None, bandwidth_hz: float | None, remove_dc: bool, log: ThrottledLog) -> None:
        self._found: Band | None = None
        self.remove_dc, self._log = checks.flag("remove_dc", remove_dc), log
        self.select(offset_hz, bandwidth_hz)
        self.forget()

    def select(self, offset_hz: float | None, bandwidth_hz: float | None) -> None:
        """Take the user's choice. It holds from the next `update`."""
        offset_hz, bandwidth_hz = P.offset_hz.check(offset_hz), P.bandwidth_hz.check(bandwidth_hz)
        self.offset_hz, self.bandwidth_hz, self._found = offset_hz, bandwidth_hz, None

    def forget(self) -> None:
        """Start again, as after a retune."""
        self.band, self.is_carrier, self._had_rival, self._is_told = WHOLE, False, False, False
        self._found, self.has_signal = None, False
        self._others: list[Band] = []
        self.signals: list[Band] = []

    def update(
        self,
        spectrum: RunningSpectrum,
        sample_rate: float | None,
        offsets: np.ndarray,
        settings: Settings,
        is_locked: bool,
    ) -> None:
        """Choose the band. ``offsets`` (C,) are the channels' latest values at 0 Hz."""
        try:
            centre, width = in_turns(self.offset_hz, self.bandwidth_hz, sample_rate)
        except ValueError as error:
            self._log.warn("band", f"{error}; taking the strongest signal meanwhile")
            centre = width = None
        bands = find_bands(spectrum, self.remove_dc) if spectrum.frames else []
        self.signals, self.has_signal = [], bool(bands)
        if centre is None and width is None and (settings.nulls or settings.max_targets):  # all signals count
            self._had_rival, self.signals, bands = self._had_rival or bool(bands), bands, []
        wanted = self._found if centre is None else Band(centre, width or 8 / spectrum.size)
        near = [band for band in bands if wanted and band.overlaps(wanted)]
        is_outdone = not near or bands[0].power > OUTDONE[is_locked] * near[0].power
        if centre is None and (is_outdone or spectrum.frames <= UNDECIDED_FRAMES):
            near = bands
        self._found = near[0] if near else self._found
        self._others, self._had_rival = [band for band in bands if band not in near[:1]], self._had_rival or bool(near)
        band, self._is_told = self._found or wanted or WHOLE, width is not None and wanted is not None
        self.band = (
            Band(band.centre if centre is None else centre, width, band.power) if width and self._is_told else band
        )
        self.is_carrier = (
            self.remove_dc
            and not self._had_rival
            and self.band.overlaps(Band(0.0, 0.0))
            and has_carrier(spectrum)
            and best_fit(settings.array, settings.spans_deg[1], offsets) > CARRIER_FIT
        )
        if self.is_carrier:
            self.has_signal = True
            self.band, self._is_told = Band(0.0, 1 / spectrum.size, spectrum.power[0] / spectrum.size), False

    def plan(self, spectrum: RunningSpectrum, period: int, channels: int) -> FramePlan:
        """The shortest frame of whole periods that does justice to the band."""
        plan = self.plan_for(spectrum, min(period, LONGEST_FRAME))
        while 2 * plan.length <= LONGEST_FRAME and not self._is_enough(spectrum, plan, channels):
            plan = self.plan_for(spectrum, 2 * plan.length)
        return plan

    def plan_for(self, spectrum: RunningSpectrum, length: int) -> FramePlan:
        """The rows for a frame of this length."""
        run = self.band.bins(length, 1 if self._is_told and length < LONGEST_FRAME // 2 else FEWEST_SNAPSHOTS + 2)
        bins = run
        if self.remove_dc and not self.is_carrier:  # an offset that drifts is wider than the bins of a long frame
            bins = run[np.abs((run + length // 2) % length - length // 2) > length / (2 * SPECTRUM_SIZE)]
        if not spectrum.frames:
            return FramePlan(length, bins, len(bins))
        own = spectrum.bins_at(run, length)
        noise = spectrum.noise[own]  # where there is a signal, this also holds what its fading leaves incoherent
        noise = np.where(noise < 0.9 * spectrum.power[own], np.minimum(noise, np.median(noise)), noise)
        evenness = noise.mean() ** 2 / (noise**2).mean() if noise.any() and not self.is_carrier else 1.0
        return FramePlan(length, bins, len(bins) * float(evenness))

    def _is_enough(self, spectrum: RunningSpectrum, plan: FramePlan, channels: int) -> bool:
        if plan.snapshots < FEWEST_SNAPSHOTS:
            return False
        if self._is_told or self.is_carrier or self._found is None or 2 * plan.length > SPECTRUM_SIZE * math.sqrt(2):
            return True
        heard = Band(self.band.centre, (len(plan.bins) + 2) / plan.length)
        return (
            self.band.power * plan.length * channels
            > SHORT_FRAME_SNR * spectrum.noise[spectrum.bins_at(plan.bins, plan.length)].mean()
            and (abs(self.band.centre) + self.band.width / 2) * plan.length > 1.5
            and sum(other.power for other in self._others if other.overlaps(heard)) < 0.1 * self.band.power
        )


def in_turns(
    offset_hz: float | None, bandwidth_hz: float | None, sample_rate: float | None
) -> tuple[float | None, float | None]:
    """The user's band in turns per sample."""
    if offset_hz is None and bandwidth_hz is None:
        return None, None
    if sample_rate is None:
        raise ValueError("offset_hz and bandwidth_hz need the sample_rate")
    if abs(offset_hz or 0) > sample_rate / 2:
        raise checks.refuse("offset_hz", offset_hz, f"counts from the centre, and must be within ±{sample_rate / 2:g}")
    return None if offset_hz is None else wrapped(offset_hz / sample_rate), bandwidth_hz and min(
        bandwidth_hz / sample_rate, 1.0
    )


def has_carrier(spectrum: RunningSpectrum) -> bool:
    """Tell whether the steady value at 0 Hz is well above the noise."""
    return bool(spectrum.frames and spectrum.power[0] / spectrum.size > CARRIER_SNR * spectrum.noise[1:].mean())
