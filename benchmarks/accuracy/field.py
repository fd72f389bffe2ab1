"""Bearings in the field: a car that turns, a busy band, and positions from real bearings."""

import csv
import functools
from collections.abc import Iterator

import numpy as np
from gnuradio.beamtrack import locate
from gnuradio.beamtrack.streams.monitor.channels import BandMonitor
from gnuradio.beamtrack.streams.platform import Platform
from gnuradio.beamtrack.streams.setup import load_setup
from gnuradio.beamtrack.streams.supervisor import Supervisor
from gnuradio.beamtrack.throttled_log import ThrottledLog

from .measured import DATA
from .streams import CIRCLE, RATE, WAVELENGTH_M, fm, follow
from .trials import Scores, Trial, apart_deg, noise, trial


def _drive(rng: np.random.Generator, time_s: np.ndarray, range_m: float) -> tuple[np.ndarray, ...]:
    """A car's heading, the transmitter's true bearing, and the channel (N, 5) among walls that come and go."""
    turns = [
        rng.choice([-90, 90]) * np.clip((time_s - at - rng.uniform(0, 3)) / (90 / 35), 0, 1) for at in range(1, 40, 8)
    ]
    heading_deg = rng.uniform(0, 360) + sum(turns)
    place, fox = (
        np.cumsum(12 * np.exp(1j * np.radians(heading_deg))) * time_s[1],
        range_m * np.exp(2j * np.pi * rng.random()),
    )

    def path(source: complex, further_m: float, amplitude: np.ndarray) -> np.ndarray:  # north + j east
        gain = amplitude * np.exp(-2j * np.pi * (np.abs(source - place) + further_m) / WAVELENGTH_M)
        return gain[:, None] * CIRCLE.response(heading_deg - np.angle(source - place, deg=True))

    channel = path(fox, 0.0, np.ones(len(time_s)))
    for start_s in np.arange(-8, time_s[-1], 2.0):
        wall = np.interp(start_s + 4, time_s, place) + rng.uniform(40, 200) * np.exp(2j * np.pi * rng.random())
        envelope = np.sin(np.pi * np.clip((time_s - start_s) / 8, 0, 1))
        channel += path(wall, abs(wall - fox), rng.uniform(0.25, 0.6) * envelope)
    return heading_deg, np.angle(fox - place, deg=True), channel


def fox_hunt(
    seed: int, period: int = 1024, late_s: float = 0.0, has_heading: bool = True, range_m: float = 1200.0
) -> Scores:
    """Two keyings of 8 s. The rival sums Bartlett's spectra over 2 s, each turned by the heading."""
    rng, coarse_s, grid_deg = np.random.default_rng(seed), np.arange(28_000) / 1e3, np.arange(0, 360, 1.0)
    heading_deg, true_deg, channel = _drive(rng, coarse_s, range_m)
    channel *= (coarse_s % 20 < 8)[:, None]
    told_deg = heading_deg[::100] + rng.normal(0, 2, 280)
    platform = Platform(coarse_s[::100] + late_s, np.column_stack([told_deg, np.full((280, 2), np.nan)]))
    samples = channel.astype(np.complex64).repeat(round(RATE / 1e3), axis=0)
    signal = samples * fm(np.arange(len(samples)) / RATE, 20)
    track, time_s, _ = follow(signal, period, seed, platform=platform if has_heading else None)
    found_deg = track.true_bearing_deg if has_heading else platform.at(time_s).heading_deg - track.aoa_deg
    counted = (time_s % 20 > 1) & (time_s % 20 < 8)
    errors = apart_deg(found_deg, np.interp(time_s, coarse_s, np.unwrap(true_deg, period=360)))[counted]
    at_s = coarse_s[::10]
    spectra = np.abs(channel[::10] @ CIRCLE.response(grid_deg).conj().T) ** 2
    turns = np.round(np.nan_to_num(platform.at(at_s).heading_deg)).astype(int)
    sums = np.cumsum(np.take_along_axis(spectra, (turns[:, None] - np.arange(360)) % 360, axis=1), axis=0)
    sums[200:] -= sums[:-200].copy()
    rival = apart_deg(sums.argmax(axis=1), true_deg[::10])[(at_s % 20 > 1) & (at_s % 20 < 8)]
    return {
        "rmse": np.mean(errors**2),
        "rmse of rival": np.mean(rival**2),
        "coverage": np.mean(errors < 2 * track.aoa_std_deg[counted]),
        "spread": np.median(track.aoa_std_deg[counted]),
        "locked": track.locked[counted].mean(),
    }


def crowd(
    rng: np.random.Generator, rate: float, length_s: float, tag_db: float, spacing_hz: float
) -> tuple[np.ndarray, list]:
    """Samples (N, 5) of eight FM channels and a tag, and each transmission's start, frequency and angle."""
    samples, sent = noise(rng, int(rate * length_s), 5), []

    def add(
        start_s: float, duration_s: float, offset_hz: float, aoa_deg: float, power: float, deviation: float
    ) -> None:
        span = np.arange(int(start_s * rate), min(int((start_s + duration_s) * rate), len(samples)))
        tones = sum(np.sin(2 * np.pi * hz * span / rate) * deviation / hz for hz in rng.uniform(300, 2000, 3))
        waveform = power**0.5 * np.exp(2j * np.pi * offset_hz * span / rate + 1j * tones)
        samples[span] += np.outer(waveform, CIRCLE.response(aoa_deg))
        sent.append((start_s, offset_hz, aoa_deg))

    for offset_hz in spacing_hz * (np.arange(8) - 3.8):
        start_s = rng.uniform(0, 2)
        while start_s < length_s - 0.5:
            duration_s, power = rng.uniform(0.5, 2.5), 10 ** (rng.uniform(6, 35) / 10) * 12.5e3 / rate
            add(start_s, duration_s, offset_hz, rng.uniform(0, 360), power, 1000)
            start_s += duration_s + rng.uniform(0.3, 2.5)
    tag_deg = rng.uniform(0, 360)
    for start_s in np.arange(rng.uniform(0, 1), length_s - 0.1):
        add(start_s, 0.02, 108e3, tag_deg, 10 ** (tag_db / 10) * 50 / rate, 0)
    return samples, sent


def busy_band(seed: int, is_listed: bool = False, tag_db: float = 15, spacing_hz: float = 25e3) -> Scores:
    """A transmission is found if a row matches it within 0.15 s, 3 kHz and 8 degrees."""
    samples, sent = crowd(np.random.default_rng(seed), 250e3, 10.0, tag_db, spacing_hz)
    supervisor, rows = Supervisor(ThrottledLog(lambda text: None), load_setup(5, shape=CIRCLE, seed=seed)), []
    monitor = BandMonitor(supervisor, 250e3, sorted({each[1] for each in sent}) if is_listed else None)
    monitor.on_transmission = lambda row, heard: rows.append(
        (row.start_s, row.frequency_hz, row.aoa_deg, row.aoa_std_deg)
    )
    monitor.push(list(samples.T))
    monitor.flush()
    found, true = np.array(rows)[:, None], np.array(sent)
    is_same, errors = (
        (np.abs(found[..., :2] - true[:, :2]) < [0.15, 3e3]).all(axis=2),
        apart_deg(found[..., 2], true[:, 2]),
    )
    is_found, is_tag = (is_same & (errors < 8)).any(axis=0), true[:, 1] == 108e3
    scores = {"found": is_found.mean(), "tags found": is_found[is_tag].mean(), "rows": len(rows) / len(sent)}
    return scores | {"rmse": np.mean(errors[is_same] ** 2), "coverage": np.mean((errors < 2 * found[..., 3])[is_same])}


@functools.cache
def _targets(name: str) -> list[tuple[np.ndarray, np.ndarray]]:
    """Each one's rows of east, north and bearing, and its true place."""
    with (DATA / f"bearings-{name}.csv").open() as rows, (DATA / f"bearings-{name}.truth.csv").open() as places:
        table, truth = (np.array(list(csv.reader(file))[1:], float) for file in (rows, places))
    return [(table[table[:, 0] == target, 1:], np.array(place)) for target, *place in truth]


def position(seed: int, name: str) -> Scores:
    """One target. The rival is least squares on the distances to the lines."""
    rows, true_m = _targets(name)[seed % len(_targets(name))]
    fix, across = locate(rows[:, :2], rows[:, 2]), np.radians(rows[:, 2])
    normals = np.column_stack([np.cos(across), -np.sin(across)])
    rival_m = np.linalg.lstsq(normals, (normals * rows[:, :2]).sum(axis=1), rcond=None)[0]
    error_m, (major_m, minor_m, _) = fix.position_m - true_m, fix.ellipse
    return {
        "error": np.linalg.norm(error_m),
        "error of least squares": np.linalg.norm(rival_m - true_m),
        "inside": error_m @ np.linalg.solve(fix.covariance_m2, error_m) < 5.991,
        "median half major axis": major_m,
        "median half minor axis": minor_m,
    }


def trials() -> Iterator[Trial]:
    """The real bearings are not part of the project."""
    yield trial("fox-hunt", 16, fox_hunt)
    yield trial("fox-hunt, from 250 m", 16, fox_hunt, range_m=250.0)
    yield trial("fox-hunt, heading 0.5 s late", 8, fox_hunt, late_s=0.5)
    yield trial("fox-hunt, turned afterwards", 8, fox_hunt, has_heading=False)
    yield trial("busy-band", 10, busy_band)
    yield trial("busy-band, listed", 10, busy_band, is_listed=True)
    yield trial("busy-band, tag at 8 dB", 4, busy_band, tag_db=8)
    yield trial("busy-band, 12.5 kHz apart", 4, busy_band, spacing_hz=12.5e3)
    for name in ("collars", "robot") * (DATA / "bearings-robot.csv").exists():
        yield trial(f"bearings-{name}", len(_targets(name)), position, name=name)
