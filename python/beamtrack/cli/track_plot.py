"""The picture of ``beamtrack track --plot``."""

import functools
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays.array import Array
from ..figures import ESTIMATE, SERIES, TRUTH, WARNING, drawing, plain
from ..formats.recordings.samples import Recording
from ..streams.selection import WHOLE
from ..streams.stream_pipeline import StreamPipeline
from ..tracking.belief import Waterfall
from ..tracking.engine import Engine
from ..tracking.interface import Tracking
from ..tracking.results import Track, by_target

# A longer recording is thinned to this many slots, so that the plot's memory is bounded too.
MAX_COLUMNS = 2000
MAX_SNAPSHOTS = 256
RANGE_DB, BELIEF_RANGE = 15, (1e-4, 1.0)
GRID_POINTS = 361
TARGETS = (ESTIMATE, "#2b8a3e", "#9c36b5", "#f5c400", "#c92a2a", "#8c564b")


class TrackPlot:
    """Collects every so-many-th slot of ``total``, with its bearing spectrum at the tracked elevation."""

    def __init__(self, total: int, engine: Tracking) -> None:
        settings, self._waterfall = engine.settings, Waterfall()
        if isinstance(engine, Engine):
            engine.waterfall = self._waterfall
        self._stride, self._count, self._settings = -(-total // MAX_COLUMNS) or 1, 0, settings
        self._grid_deg = np.linspace(*settings.array.view.fov_deg, GRID_POINTS)
        self._series: list[np.ndarray] = []
        self._targets = [np.zeros((0, 4))]  # the time, the id and both angles
        self._spectra: list[np.ndarray] = []

    def add(
        self, array: Array, slots: np.ndarray | None, time_s: np.ndarray, track: Track, true_deg: np.ndarray
    ) -> None:
        """Take in the next stretch of slots (K, D, M), with their true angles and elevations (K, 2)."""
        kept = np.arange(-self._count % self._stride, len(track), self._stride)
        self._count += len(track)
        angles = track.aoa_deg, track.aoa_std_deg, true_deg[:, 0], track.elevation_deg, track.elevation_std_deg
        columns = (time_s, track.num_active, track.snr_db, track.locked, track.fit, *angles, true_deg[:, 1])
        self._series.append(np.column_stack(columns)[kept])
        numbers, ids, each = by_target(track)
        self._targets.append(
            np.column_stack([time_s[numbers], ids, each.aoa_deg, each.elevation_deg])[np.isin(numbers, kept)]
        )
        responses = functools.lru_cache(1)(lambda elevation_deg: array.response(self._grid_deg, elevation_deg).conj().T)
        for k in () if self._settings.is_steered else kept:
            power = np.zeros(GRID_POINTS)
            if slots is not None and not track.missed[k]:
                power = (np.abs(slots[k, :MAX_SNAPSHOTS] @ responses(track.elevation_deg[k])) ** 2).sum(axis=0)
            self._spectra.append(10 * np.log10(np.maximum(power / max(power.max(), 1e-300), 1e-6)))

    def save(self, path: Path, recording: Recording, warning: str, stream: StreamPipeline | None) -> None:
        """Draw the angle over the bearing-time spectrum, the other results, and a stream's spectrum."""
        time_s, active, snr_db, locked, fit, *angles = np.vstack(self._series).T
        has_panel = bool(self._waterfall.rows and self._spectra)  # else the belief lies behind the angle
        heights = [8] + [4] * (has_panel + bool(self._settings.elevation)) + [2, 2, 2, 1]
        with drawing(path, 10, 0.53 * sum(heights) + 2 * bool(stream)) as figure:
            rows = figure.add_gridspec(len(heights) + bool(stream), height_ratios=heights + [3] * bool(stream))
            angle = figure.add_subplot(rows[0])
            *elevation, elements, snr, fits, lock = (
                figure.add_subplot(rows[k], sharex=angle) for k in range(1, len(heights))
            )
            for axes in (angle, *elevation, elements, snr, fits):
                axes.tick_params(labelbottom=False)
            belief = elevation.pop(0) if has_panel else angle
            if warning:
                figure.suptitle(plain(f"Warning: {warning}", 150), color=WARNING, fontsize=9)
            if stream is not None:
                _draw_spectrum(figure.add_subplot(rows[-1]), stream, recording.sample_rate)
            angle.set_title("\n".join(plain(text) for text in (recording.name, recording.description) if text))
            edges = np.append(time_s, time_s[-1] + (np.median(np.diff(time_s)) if len(time_s) > 1 else 1))
            (low, high), half = self._settings.array.view.fov_deg, np.diff(self._grid_deg[:2])[0] / 2
            if self._spectra:
                style = {"cmap": "Blues", "vmin": -RANGE_DB, "vmax": RANGE_DB / 4, "rasterized": True}
                cells_deg = np.append(self._grid_deg - half, high + half)
                mesh = angle.pcolormesh(edges, cells_deg, np.array(self._spectra).T, **style)
                bar = figure.colorbar(mesh, ax=angle, label="power below the slot's peak (dB)", pad=0.01)
                bar.ax.set_ylim(-RANGE_DB, 0)
            if self._waterfall.rows:
                self._draw_belief(belief, edges)
            _draw_angle(angle, time_s, angles[:3], low, high, "angle of arrival (°)")
            for axes in elevation:
                _draw_angle(axes, time_s, angles[3:], *self._settings.spans_deg[1], "elevation (°)")
            targets = np.vstack(self._targets)
            for number in np.unique(targets[:, 1]).astype(int):
                own, colour = targets[targets[:, 1] == number], TARGETS[number % len(TARGETS)]
                label = f"target {number}" if number < len(TARGETS) else None
                angle.plot(own[:, 0], low + (own[:, 2] - low) % 360, ".", ms=2.5, color=colour, label=label)
                for axes in elevation:
                    axes.plot(own[:, 0], own[:, 3], ".", ms=2.5, color=colour)
            angle.legend(loc="upper left", ncol=5, markerscale=3)
            elements.step(time_s, active, where="post", color=SERIES)
            elements.set(ylim=(0, 1.1 * self._settings.array.num_elements), ylabel="active\nelements")
            snr.plot(time_s, snr_db, color=SERIES, lw=0.8)
            snr.set(ylabel="SNR (dB)")
            fits.plot(time_s, fit, color=SERIES, lw=0.8)
            fits.set(ylim=(0, 1.05), ylabel="fit")
            lock.fill_between(edges, np.append(locked, locked[-1]), step="post", color="#2b8a3e", lw=0)
            lock.set(ylim=(0, 1), yticks=[], ylabel="lock", xlabel="time (s)" if recording.sample_rate else "sample")

    def _draw_belief(self, axes: Any, edges: np.ndarray) -> None:
        from matplotlib.colors import LogNorm  # it is slow to import

        times, (low, high) = np.array([0, *self._waterfall.times]), self._settings.spans_deg[0]
        density = np.maximum(np.array(self._waterfall.rows).T, BELIEF_RANGE[0])
        style = {"cmap": "Blues", "norm": LogNorm(*BELIEF_RANGE), "rasterized": True}
        cells_deg = np.linspace(low, high, len(density) + 1)
        mesh = axes.pcolormesh(edges[0] + np.ptp(edges) * times / times[-1], cells_deg, density, **style)
        axes.figure.colorbar(mesh, ax=axes, label="belief (1/°)", pad=0.01)
        axes.set(ylim=(low, high), yticks=np.linspace(low, high, 4), ylabel="angle of arrival (°)")


def _draw_angle(axes: Any, time_s: np.ndarray, series: list[np.ndarray], low: float, high: float, label: str) -> None:
    """The estimate, its spread and the truth. No line crosses the plot where an angle wraps round."""
    first = (low + high) / 2 - 180
    found_deg, true_deg = (first + (values - first) % 360 for values in series[::2])
    for values in (found_deg, true_deg):
        values[1:][np.abs(np.diff(values)) > 180] = np.nan
    band = found_deg - 2 * series[1], found_deg + 2 * series[1]
    axes.fill_between(time_s, *band, color=ESTIMATE, alpha=0.35, lw=0, label="± 2 standard deviations")
    axes.plot(time_s, found_deg, color=ESTIMATE, lw=1.2, label="estimate")
    if np.isfinite(true_deg).any():
        axes.plot(time_s, true_deg, "--", color=TRUTH, lw=1, label="truth")
    axes.set(ylim=(low, high), yticks=np.linspace(low, high, 7), ylabel=label)


def _draw_spectrum(axes: Any, stream: StreamPipeline, sample_rate: float | None) -> None:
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
