"""Naming what is wrong with a receiver or an array. docs/sdr.md has the remedy for each finding."""

import dataclasses
import itertools
from collections.abc import Iterator

import numpy as np

from ..arrays.array import Array
from ..arrays.shapes import scan
from ..throttled_log import ThrottledLog
from ..tracking.results import Estimate, Track

# A look takes this many slots. The pause after it doubles up to so many, plus more for an array with many channels.
LOOK_SLOTS, LONGEST_PAUSE, MAX_CHANNELS = 32, 224, 256
# A signal is no plane wave below this fit of its phases, or this fit of the tracker's, which also sees other sources.
PHASE_FIT, TRACKER_FIT = 0.9, 0.85
# Phases are judged once the coherence squared times the snapshots is this: they are then good to 8°.
CLEAR = 25.0
# Another order of the channels is suggested if it fits this well. Up to so many channels, all orders are tried.
ORDER_FIT, ALL_ORDERS = 0.98, 6
# Channels drift if the wavefront's bend grows by this much, so many times in a row.
DRIFT_DEG, DRIFT_STEPS = 8.0, 3
# A channel clips if this share of its values sits at their extreme.
CLIPPED_SHARE = 0.01
# Clipping and a mirrored channel are judged on no fewer samples.
FEWEST_SAMPLES = 100


def _waves(array: Array, elevations_deg: tuple[float, float]) -> np.ndarray:
    """(N, M) the responses all over the array's view."""
    spans_deg = [array.view.fov_deg, elevations_deg]
    return array.response(*scan(array.positions, spans_deg, min((1 << 20) // array.num_elements, 20_000)))


def best_fit(array: Array, elevations_deg: tuple[float, float], signature: np.ndarray) -> float:
    """The share of a ``signature`` (M,) that the best plane wave explains."""
    signature = signature.astype(complex)
    energy = np.vdot(signature, signature).real * array.num_elements
    waves = _waves(array, elevations_deg)
    return float(np.abs(waves.conj() @ signature).max() ** 2 / energy) if energy > 0 else 0.0


class Health:
    """Looks at a digital array's slots now and then.

    Attributes:
        findings: What is wrong at present, by kind.
        is_live: (C,) which channels are not dead.
    """

    def __init__(self, num_channels: int, is_selective: bool, log: ThrottledLog) -> None:
        self._channels, self._log = num_channels, log
        self.is_selective = is_selective  # the tracker picks one signal out of the slots, by its pilot or its track
        self.findings: dict[str, str] = {}
        self.forget()

    def forget(self) -> None:
        """Start again, as after a retune. That the array was never calibrated stays true."""
        self.findings = {kind: text for kind, text in self.findings.items() if kind == "uncalibrated"}
        self.is_live, self._was_apart = np.ones((2, self._channels), bool)
        self._is_mirrored, self._flips = np.zeros(self._channels, bool), np.zeros(self._channels - 1, bool)
        self._wait = self._pause = 0
        self._last: Estimate | None = None
        self._bend: np.ndarray | None = None
        self._nepers = np.zeros(self._channels)  # the channels' amplitudes when the bend was noted
        self._turns = np.zeros(max(self._channels - 2, 0))
        self._begin_look()

    @property
    def summary(self) -> str:
        """The findings in one line."""
        return "; ".join(text.partition(";")[0] for text in self.findings.values())

    @property
    def is_quiet(self) -> bool:
        """Whether nothing is wrong, and nothing has begun to drift or to fade."""
        return not (self.findings or self._turns.any() or self._was_apart.any())

    def report(self, kind: str, text: str | None) -> None:
        """Note and log a finding, or with None that there is none of this kind."""
        if text is None:
            self.findings.pop(kind, None)
        else:
            self.findings[kind] = text
            self._log.warn(kind, text)

    def add(self, array: Array, slots: np.ndarray, snapshots: float, track: Track, are_samples: bool = True) -> None:
        """Take in slots (K, D, C) that are each worth ``snapshots``, and what the tracker made of them."""
        start = 0
        while start < len(slots) and array.is_digital and self._channels <= MAX_CHANNELS:
            end = min(start + (self._wait or LOOK_SLOTS - self._taken), len(slots))
            if self._wait:
                self._wait -= end - start
            else:
                kept = start + np.flatnonzero(~track.missed[start:end])
                self._take(array, slots[kept], snapshots, track, kept)
                self._samples += [slots[kept].reshape(-1, self._channels)[:1024]] if are_samples else []
                self._taken += end - start
                if self._taken == LOOK_SLOTS:
                    self.conclude(array)
            start = end

    def skip(self, count: int) -> None:
        """Let so many slots pass unseen. They count towards the pause."""
        self._wait = max(self._wait - count, 0)

    def check_samples(self, samples: np.ndarray) -> None:
        """Look at samples (N, C) as they come from the receiver."""
        self.check_clipping(samples)
        self._check_mirrors(_finite_streams(samples).astype(complex))

    def _check_mirrors(self, streams: np.ndarray) -> None:
        """A channel whose spectrum is mirrored correlates with its neighbour's conjugate, not with its neighbour."""
        if (count := streams.shape[1]) < FEWEST_SAMPLES:
            return
        streams = streams - streams.mean(axis=1, keepdims=True)
        power = (streams.view(float) ** 2).sum(axis=1) + 1e-150
        plain, mirrored = (
            np.abs((streams[1:] * other).sum(axis=1)) ** 2 / power[1:] / power[:-1] * count
            for other in (streams[:-1].conj(), streams[:-1])
        )
        is_clear = np.maximum(plain, mirrored) > CLEAR
        self._flips[is_clear] = (mirrored > CLEAR * (plain + 1) / 2)[is_clear]
        sides = np.append(0, np.cumsum(self._flips)) % 2
        self._is_mirrored = sides == (2 * sides.sum() <= len(sides))
        named = np.flatnonzero(self._is_mirrored).tolist()
        text = f"{_named(named)} mirrored in frequency; swap I and Q there, or tune all channels alike"
        self.report("mirror", text if named else None)

    def check_clipping(self, samples: np.ndarray) -> None:
        """Look for a rail in samples (N, C). A clean tone or a few levels repeat their extreme too, but are fine."""
        streams, clipped = _finite_streams(samples), []
        if streams.shape[1] >= FEWEST_SAMPLES:
            parts, peaks = streams.view(streams.real.dtype), np.abs(streams).max(axis=1)
            railed = np.flatnonzero(_are_railed(parts, peaks) | _are_railed(-parts, peaks)).tolist()
            clipped = [channel for channel in railed if len(np.unique(np.abs(parts[channel]))) > 16]
        self.report("clipping", f"{_named(clipped)} clipping; lower the gain" if clipped else None)

    def conclude(self, array: Array) -> None:
        """Judge the slots of this look, also if a recording ends before they are all in."""
        if self._snapshots >= 16:
            if self._samples:
                self.check_samples(np.concatenate(self._samples))
            power = self._aligned.diagonal().real + 1e-300
            coherence = self._aligned / np.sqrt(np.outer(power, power)) * (1 - np.eye(self._channels))
            self._check_channels(power, np.abs(coherence) ** 2)
            coherence = coherence[self.is_live][:, self.is_live]
            pairs = len(coherence) * (len(coherence) - 1)
            if pairs and (np.abs(coherence) ** 2).sum() / pairs * self._snapshots > CLEAR:
                self._check_wave(array, coherence, power)
        self._wait = self._pause + self._channels**2 // 2 // LOOK_SLOTS * LOOK_SLOTS
        self._pause = min(2 * self._pause + LOOK_SLOTS, LONGEST_PAUSE)
        self._begin_look()

    def _begin_look(self) -> None:
        self._taken, self._snapshots, self._fit = 0, 0.0, 0.0
        self._aligned, self._raw = np.zeros((2, self._channels, self._channels), complex)
        self._samples: list[np.ndarray] = []

    def _take(self, array: Array, slots: np.ndarray, snapshots: float, track: Track, kept: np.ndarray) -> None:
        """Sum the covariance as it is, and with the tracked wave's phases taken out, so that no motion blurs it."""
        rows = slots.astype(complex)
        aligned = rows * np.exp(-1j * np.angle(array.response(track.aoa_deg[kept], track.elevation_deg[kept])))[:, None]
        for total, part in ((self._raw, rows), (self._aligned, aligned)):
            total += part.reshape(-1, self._channels).T @ part.reshape(-1, self._channels).conj()
        self._snapshots += snapshots * len(slots)
        if len(kept):
            self._fit, self._last = float(track.fit[kept[-1]]), track[int(kept[-1])]

    def _check_channels(self, power: np.ndarray, squares: np.ndarray) -> None:
        """A dead channel is silent, or it shares nothing with the others although they are loud or hear a signal.

        So does one in a deep fade. A channel that was sound is therefore dead only at the second such look in a row.
        """
        best = squares.max(axis=1)
        is_apart = (best < 0.03) & (self._snapshots > 100) & (not self.is_selective)
        is_apart &= (power < 0.003 * power.max()) | (best.max() > 0.6)
        self.is_live, self._was_apart = ~((power < 1e-6 * power.max()) | is_apart & self._was_apart), is_apart
        dead = np.flatnonzero(~self.is_live & ~self._is_mirrored).tolist()
        self.report("dead", f"{_named(dead)} dead; check the antenna, the cable and the gain" if dead else None)

    def _check_wave(self, array: Array, coherence: np.ndarray, power: np.ndarray) -> None:
        count = len(coherence)
        phase_fit = (1 + (count - 1) * coherence.sum().real / np.abs(coherence).sum()) / count
        text = None
        if (phase_fit < PHASE_FIT and not self.is_selective) or (0 < self._fit < TRACKER_FIT and self.is_live.all()):
            text = (
                "the signal is no plane wave, so the angle may be wrong; "
                "the array is uncalibrated, miswired or of another shape, or there are reflections or two sources"
            )
            if order := self._better_order(array):
                text += f". The channels would fit in the order {' '.join(map(str, order))}, or its reverse"
        self.report("wave", text)
        if count == self._channels > 2 and not self.is_selective:
            self._check_drift(coherence.diagonal(1), np.log(power) / 2)

    def _check_drift(self, neighbours: np.ndarray, nepers: np.ndarray) -> None:
        """Motion only tilts a wavefront, and multipath also changes its amplitudes. Other bends are the receiver's."""
        bend = neighbours[1:] * neighbours[:-1].conj()
        if self._bend is None:
            self._bend, self._nepers = bend, nepers
        noise_deg = np.degrees(np.sqrt(2 * np.maximum(1 / (np.abs(bend) + 1e-9) - 1, 0) / self._snapshots))
        step_deg = np.angle(bend * self._bend.conj(), deg=True)
        moved = np.abs(step_deg) > DRIFT_DEG + 4 * noise_deg
        by_multipath_deg = np.degrees(np.ptp(nepers - self._nepers)) - 3 * noise_deg.max()
        if by_multipath_deg > DRIFT_DEG / 4:
            self._bend, self._nepers, self._turns[:] = bend, nepers, 0
            return
        self._turns[moved] = np.where(self._turns * step_deg > 0, self._turns, 0)[moved] + np.sign(step_deg[moved])
        self._bend = np.where(moved, bend, self._bend)
        if moved.any():
            text = "the channels drift apart in phase; give them one LO and one clock, and tune them together"
            self.report("drift", text if np.abs(self._turns).max() >= DRIFT_STEPS else None)

    def _better_order(self, array: Array) -> tuple[int, ...] | None:
        """The order nearest to the present one in which the one signal's phases are a plane wave's."""
        if self._last is None or self._last.elevation_std_deg:  # with two angles free, many orders would fit
            return None
        values, vectors = np.linalg.eigh(self._raw)
        if values[-2] - values[0] > 0.2 * (values[-1] - values[0]) or self._channels > 16 or not self.is_live.all():
            return None
        phasors = np.exp(1j * (np.angle(vectors[:, -1]) - np.angle(array.gains)))
        orders = np.array(list(_orders(self._channels)))
        waves = _waves(dataclasses.replace(array, calibration=None), (self._last.elevation_deg,) * 2)
        fits = (np.abs(phasors[orders] @ waves.conj().T) ** 2).max(axis=1)
        good = orders[fits > max(ORDER_FIT * self._channels**2, 0.995 * fits.max())]
        moved = (good != np.arange(self._channels)).sum(axis=1)
        return tuple(good[moved.argmin()].tolist()) if len(good) and moved.min() else None


def _finite_streams(samples: np.ndarray) -> np.ndarray:
    """(C, N) contiguous, without the snapshots that hold NaN or infinity."""
    streams = np.ascontiguousarray(samples.T)
    return streams.compress(np.isfinite(streams).all(axis=0), axis=1)


def _are_railed(parts: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    """(C,) whether the values (C, N) crowd at their largest, although the magnitudes' ``peaks`` lie beyond it."""
    rails = parts.max(axis=1, keepdims=True)
    is_crowded = (parts >= rails - 0.008 * abs(rails)).mean(axis=1) > CLIPPED_SHARE / 2
    return np.asarray(is_crowded & ((parts == rails).sum(axis=1) > 3) & (peaks > 1.1 * rails[:, 0]))


def _orders(count: int) -> Iterator[tuple[int, ...]]:
    """Every order of a few channels; of more, the usual slips: a rotation, or two that are swapped."""
    straight = tuple(range(count))
    if count <= ALL_ORDERS:
        yield from itertools.permutations(straight)
        return
    yield from (straight[shift:] + straight[:shift] for shift in range(count))
    for a, b in itertools.combinations(straight, 2):
        yield tuple(b if n == a else a if n == b else n for n in straight)


def _named(channels: list[int]) -> str:
    return f"channel {channels[0]} is" if len(channels) == 1 else f"channels {', '.join(map(str, channels[:8]))} are"
