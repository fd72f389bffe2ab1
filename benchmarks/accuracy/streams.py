"""A receiver's streams, through the same pipeline as ``tracking_beamformer``."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from gnuradio.beamtrack import Array
from gnuradio.beamtrack.simulation.scoreboard import Case, play
from gnuradio.beamtrack.streams.recorded import follow_samples
from gnuradio.beamtrack.streams.selection import Selector
from gnuradio.beamtrack.streams.setup import load_setup
from gnuradio.beamtrack.streams.stream_pipeline import StreamPipeline
from gnuradio.beamtrack.streams.supervisor import Supervisor
from gnuradio.beamtrack.throttled_log import ThrottledLog
from gnuradio.beamtrack.tracking.results import Track, joined

from .trials import Scores, Trial, apart_deg, noise, trial

CIRCLE, WAVELENGTH_M = Array.circle(5, 0.35), 2.053
RATE, OFFSET_HZ, CHANNEL_HZ, RIVAL_WINDOW_S = 64e3, 14e3, 12.5e3, 0.44
SWINGS = {
    "still": {"swing_deg": 0.0, "start_deg": 60.0},
    "slow": {},
    "fast": {"swing_deg": 30.0, "start_deg": 90.0, "swing_slots": 976.6},
}


def follow(
    signal: np.ndarray, period: int, seed: int, rate: float = RATE, platform: Any = None, is_told: bool = True
) -> tuple[Track, np.ndarray, Supervisor]:
    """Track ``signal`` (N, 5) in noise of power 1 in its channel. Also give each angle's time."""
    samples = signal + noise(np.random.default_rng(seed), *signal.shape) * (rate / CHANNEL_HZ) ** 0.5
    log = ThrottledLog(lambda text: None)
    supervisor = Supervisor(log, load_setup(5, shape=CIRCLE, seed=seed))
    supervisor.platform = platform or supervisor.platform
    selector = Selector(OFFSET_HZ, CHANNEL_HZ, True, log) if is_told else Selector(None, None, True, log)
    pipeline = StreamPipeline(supervisor, selector, period, combines=False)
    pipeline.sample_rate = rate
    outputs = follow_samples(samples[: len(samples) // period * period].astype(np.complex64), pipeline, period)
    track = joined([output.track for output in outputs if output.track])
    return track, (1 + np.arange(len(track))) * period / rate, supervisor


def fm(time_s: np.ndarray, snr_db: Any) -> np.ndarray:
    """(N, 1) narrowband FM."""
    phases = 2 * np.pi * OFFSET_HZ * time_s + 2 * np.sin(4000 * time_s) + 1.5 * np.sin(1900 * time_s)
    return (10 ** (snr_db / 20) * np.exp(1j * phases))[:, None]


def _multipath(rng: np.random.Generator, time_s: np.ndarray, turned_deg: Any, levels: tuple[float, float]) -> Any:
    """The direct path's angle (N,), and the channel (N, 5) of a car among four reflections."""
    angles_deg, speed = rng.uniform(0, 360, 5), rng.uniform(10, 15) / WAVELENGTH_M
    amplitudes = np.append(1, rng.uniform(*levels, 4)) * np.exp(2j * np.pi * rng.random(5))
    paths = amplitudes * np.exp(2j * np.pi * speed * np.cos(np.radians(angles_deg)) * time_s[:, None])
    angles_deg = angles_deg + np.broadcast_to(turned_deg, time_s.shape)[:, None]
    return angles_deg[:, 0], np.einsum("np,npm->nm", paths, CIRCLE.response(angles_deg))


def glint(seed: int, period: int, levels: tuple[float, float] = (0.25, 0.55), turn_deg_s: float = 0.0) -> Scores:
    """Against Bartlett's spectrum over a sliding window. The car may turn for 2 s in the middle."""
    coarse_s, grid_deg = np.arange(6000) / 1e3, np.arange(0, 360, 0.5)
    turned_deg = turn_deg_s * np.clip(coarse_s - 2.5, 0, 2)
    true_deg, channel = _multipath(np.random.default_rng(seed), coarse_s, turned_deg, levels)
    samples = channel.repeat(round(RATE / 1e3), axis=0)
    track, time_s, supervisor = follow(samples * fm(np.arange(len(samples)) / RATE, 20), period, seed)
    errors, counted = apart_deg(track.aoa_deg, np.interp(time_s, coarse_s, true_deg)), time_s > 1
    spectra, window = np.cumsum(np.abs(channel @ CIRCLE.response(grid_deg).conj().T) ** 2, 0), int(1e3 * RIVAL_WINDOW_S)
    rival = apart_deg(grid_deg[(spectra[1000:] - spectra[1000 - window : -window]).argmax(axis=1)], true_deg[1000:])
    return {
        "rmse": np.mean(errors[counted] ** 2),
        "rmse of rival": np.mean(rival**2),
        "coverage": np.mean((errors < 2 * track.aoa_std_deg)[counted]),
        "spread": np.median(track.aoa_std_deg),
        "locked": track.locked[counted].mean(),
        "locked 30 off": np.mean((track.locked & (errors > 30))[counted]),
        "hardware warning": any(supervisor.log.counts[kind] for kind in ("delay", "drift", "dead")),
    }


def reply(seed: int, caller_db: float, reply_db: float, gap_s: float, has_multipath: bool = False) -> Scores:
    """A station answers another from elsewhere. The array has phase errors of 3 degrees."""
    rng, time_s = np.random.default_rng(seed), np.arange(int(RATE * (3 + gap_s))) / RATE
    is_reply, first_deg = time_s > 1.5 + gap_s, rng.uniform(0, 360)
    true_deg = np.where(is_reply, first_deg + rng.uniform(60, 300), first_deg)
    channel = CIRCLE.response(true_deg[::64])
    if has_multipath:
        true_deg, channel = _multipath(rng, time_s[::64], true_deg[::64], (0.2, 0.45))
    channel = channel.repeat(64, axis=0)[: len(time_s)] * np.exp(1j * np.radians(3) * rng.standard_normal(5))
    level_db = np.where(is_reply, reply_db, np.where(time_s < 1.5, caller_db, -200))
    track, at_s, _ = follow(channel * fm(time_s, level_db), 256, seed)
    after, is_right = at_s > 1.5 + gap_s, apart_deg(track.aoa_deg, true_deg[-1]) < (30 if has_multipath else 10)
    delay_s = min([*at_s[after & is_right & track.locked], 3 + gap_s]) - 1.5 - gap_s
    return {"seconds to lock": delay_s, "wrong lock": np.mean((track.locked & ~is_right)[after])}


def pauses(seed: int, snr_db: float, is_carrier: bool, rate: float = 32e3, rounds: int = 3) -> Scores:
    """A fox with a fading reflection is on air for 5 s in 15. Its band is not given."""
    time_s = np.arange(int(15 * rounds * rate)) / rate
    sent = 10 ** (snr_db / 20) * np.exp(2j * np.pi * OFFSET_HZ * time_s)[:, None] if is_carrier else fm(time_s, snr_db)
    channel = CIRCLE.response(40.0) + 0.4 * np.exp(8j * np.pi * time_s)[:, None] * CIRCLE.response(130.0)
    track, at_s, _ = follow(sent * channel * (time_s % 15 < 5)[:, None], 64, seed, rate, is_told=False)
    return {"locked": track.locked[at_s % 15 < 5].mean(), "locked in a pause": track.locked[at_s % 15 > 5.1].mean()}


def air(seed: int, motion: str, level_db: float) -> Scores:
    """The scenario, against MUSIC with the channel filter and its best window."""
    parts = SWINGS[motion] | {"noise_power": 10 ** (-level_db / 10), "frequency_offset": -0.23}
    methods = {"rmse": "robust", "rmse told": "robust-told", "rmse of MUSIC": "sliding-music"}
    return {key: play(Case("air", 4, method, 4, parts), [seed]).rmse_deg ** 2 for key, method in methods.items()}


def air_fault(seed: int, method: str, **parts: Any) -> Scores:
    """The scenario at -5 dB, with a fault."""
    return {"rmse": play(Case("air", 4, method, 4, parts | {"noise_power": 10**0.5}), [seed]).rmse_deg ** 2}


def trials() -> Iterator[Trial]:
    """All of this kind."""
    for period in (32, 256, 8192):
        yield trial(f"glint, {1e3 * period / RATE:g} ms", 16, glint, period=period)
    yield trial("glint, stronger", 16, glint, period=128, levels=(0.35, 0.7))
    yield trial("glint, fainter", 16, glint, period=128, levels=(0.05, 0.2))
    yield trial("glint, turning", 16, glint, period=128, turn_deg_s=35.0)
    for caller_db, reply_db, gap_s in ((-200, 3, 0.2), (35, 3, 0.2), (55, 18, 0.6), (45, 10, 0.0)):
        name = f"reply at {reply_db} dB, {gap_s} s after {caller_db} dB"
        yield trial(name, 10, reply, caller_db=caller_db, reply_db=reply_db, gap_s=gap_s)
    yield trial("reply in multipath", 16, reply, caller_db=30, reply_db=15, gap_s=1.0, has_multipath=True)
    for snr_db, is_carrier in ((-5, False), (16, False), (35, False), (4, True)):
        name = f"pauses, {'a carrier' if is_carrier else 'FM'} at {snr_db} dB"
        yield trial(name, 3, pauses, snr_db=snr_db, is_carrier=is_carrier)
    for motion in SWINGS:
        for level_db in (0, -11, -22):
            yield trial(f"air {motion}, {level_db} dB", 2, air, motion=motion, level_db=level_db)
    neighbour = {"start_deg": 120.0, "swing_deg": 0.0, "level_db": 30.0, "frequency_offset": 0.15}
    yield trial("air with a DC offset", 2, air_fault, method="robust", dc_db=10.0)
    yield trial("air with unequal noise", 2, air_fault, method="robust", noise_error_db=3.0)
    yield trial("air with a neighbour", 2, air_fault, method="robust-told", others=[neighbour])
