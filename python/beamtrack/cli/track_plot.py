"""The picture of ``beamtrack track --plot``."""

from pathlib import Path
from typing import Any

import numpy as np

from ..arrays.array import Array
from ..recording.samples import Recording
from ..streams.selection import WHOLE
from ..streams.stream_path import StreamPath
from ..tracking.results import Track
from .figures import ESTIMATE, SERIES, TRUTH, WARNING, drawing, plain

# A longer recording is thinned to this many slots, so that the plot's memory is bounded too.
MAX_COLUMNS = 2000
MAX_SNAPSHOTS = 256
RANGE_DB = 15
_GRID_DEG = np.linspace(0, 180, 361)


class TrackPlot:
    """Collects every so-many-th slot of ``total``, with its bearing spectrum."""

    def __init__(self, total: int) -> None:
        self._stride, self._count = -(-total // MAX_COLUMNS), 0
        self._series: list[np.ndarray] = []
        self._spectra: list[np.ndarray] = []

    def add(
        self, array: Array, slots: np.ndarray | None, time_s: np.ndarray, track: Track, true_deg: np.ndarray
    ) -> None:
        """Take in the next stretch of slots (K, D, M)."""
        kept = np.arange(-self._count % self._stride, len(track), self._stride)
        self._count += len(track)
        columns = (time_s, track.aoa_deg, track.aoa_std_deg, track.num_active, track.snr_db, track.locked, true_deg)
        self._series.append(np.column_stack([*columns, track.fit])[kept])
        responses = array.response(_GRID_DEG).conj().T if len(kept) else np.zeros(0)
        for k in kept:
            power = np.zeros(len(_GRID_DEG))
            if slots is not None and not track.missed[k]:
                power = (np.abs(slots[k, :MAX_SNAPSHOTS] @ responses) ** 2).sum(axis=0)
            self._spectra.append(10 * np.log10(np.maximum(power / max(power.max(), 1e-300), 1e-6)))

    def save(self, path: Path, recording: Recording, warning: str, stream: StreamPath | None) -> None:
        """Draw the angle over the bearing-time spectrum, the other results, and a stream's spectrum."""
        time_s, aoa_deg, std_deg, active, snr_db, locked, true_deg, fit = np.vstack(self._series).T
        with drawing(path, 10, 8 if stream is None else 10) as figure:
            rows = figure.add_gridspec(5 + (stream is not None), height_ratios=[8, 2, 2, 2, 1] + [3] * bool(stream))
            angle = figure.add_subplot(rows[0])
            elements, snr, fits, lock = (figure.add_subplot(rows[k], sharex=angle) for k in range(1, 5))
            for axes in (angle, elements, snr, fits):
                axes.tick_params(labelbottom=False)
            if warning:
                figure.suptitle(plain(f"Warning: {warning}", 150), color=WARNING, fontsize=9)
            if stream is not None:
                _draw_spectrum(figure.add_subplot(rows[5]), stream, recording.sample_rate)
            angle.set_title("\n".join(plain(text) for text in (recording.name, recording.description) if text))
            edges = np.append(time_s, time_s[-1] + (np.median(np.diff(time_s)) if len(time_s) > 1 else 1))
            mesh = angle.pcolormesh(
                edges,
                np.linspace(-0.25, 180.25, len(_GRID_DEG) + 1),
                np.array(self._spectra).T,
                cmap="Blues",
                vmin=-RANGE_DB,
                vmax=RANGE_DB / 4,
                rasterized=True,
            )
            bar = figure.colorbar(mesh, ax=angle, label="power below the slot's peak (dB)", pad=0.01)
            bar.ax.set_ylim(-RANGE_DB, 0)
            band = aoa_deg - 2 * std_deg, aoa_deg + 2 * std_deg
            angle.fill_between(time_s, *band, color=ESTIMATE, alpha=0.35, lw=0, label="± 2 standard deviations")
            angle.plot(time_s, aoa_deg, color=ESTIMATE, lw=1.2, label="estimate")
            if np.isfinite(true_deg).any():
                angle.plot(time_s, true_deg, "--", color=TRUTH, lw=1, label="truth")
            angle.set(ylim=(0, 180), yticks=range(0, 181, 30), ylabel="angle of arrival (°)")
            angle.legend(loc="upper left", ncol=3)
            elements.step(time_s, active, where="post", color=SERIES)
            elements.set(ylim=(0, 1.1 * recording.channels), ylabel="active\nelements")
            snr.plot(time_s, snr_db, color=SERIES, lw=0.8)
            snr.set(ylabel="SNR (dB)")
            fits.plot(time_s, fit, color=SERIES, lw=0.8)
            fits.set(ylim=(0, 1.05), ylabel="fit")
            lock.fill_between(edges, np.append(locked, locked[-1]), step="post", color="#2b8a3e", lw=0)
            lock.set(ylim=(0, 1), yticks=[], ylabel="lock", xlabel="time (s)" if recording.sample_rate else "sample")


def _draw_spectrum(axes: Any, stream: StreamPath, sample_rate: float | None) -> None:
    """The recent spectrum, with the band that was tracked last."""
    monitor, band, scale = stream.watched, stream.selector.band, (sample_rate or 1e3) / 1e3
    if monitor.frames:
        frequencies, power = np.fft.fftshift([np.fft.fftfreq(monitor.size, 1.0), monitor.power], axes=1)
        axes.plot(scale * frequencies, 10 * np.log10(power), color=SERIES, lw=0.8)
    if band is not WHOLE:
        for turn in (-1, 0, 1):  # a band may wrap round
            edges = scale * (turn + band.centre + np.array([-0.5, 0.5]) * band.width)
            axes.axvspan(*edges, color=ESTIMATE, alpha=0.35, label=None if turn else band.describe(sample_rate))
        axes.legend(loc="upper left")
    unit = "kHz" if sample_rate else "share of the sample rate"
    axes.set(
        xlim=(-scale / 2, scale / 2), xlabel=f"offset from the centre ({unit})", ylabel="spectrum at\nthe end (dB)"
    )
