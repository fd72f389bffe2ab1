"""Signals for the tests. They share no code with the product, which could hide a wrong sign."""

import contextlib
import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from gnuradio.beamtrack.tracking.engine import Engine
from gnuradio.beamtrack.tracking.settings import Settings

ROOT = Path(__file__).resolve().parents[1]
PILOT = np.ones(5) / np.sqrt(5)
PAPER = {"method": "paper", "pilot": PILOT, "noise_power": 0.64, "aoa_deg": 90.0, "gain": (1 + 1j) / np.sqrt(2)}
COMMAND = [sys.executable, "-m", "gnuradio.beamtrack"]


def steering(aoa_deg, elements, spacing=0.5):
    return np.exp(2j * np.pi * spacing * np.multiply.outer(np.cos(np.radians(aoa_deg)), np.arange(elements)))


def wave(positions, aoa_deg, elevation_deg=0):
    aoa, up = np.broadcast_arrays(np.radians(aoa_deg), np.radians(elevation_deg))
    towards = np.stack([np.cos(up) * np.cos(aoa), np.cos(up) * np.sin(aoa), np.sin(up)], axis=-1)
    return np.exp(2j * np.pi * towards[..., : np.shape(positions)[1]] @ np.transpose(positions))


def apart(first_deg, second_deg):
    return np.abs((np.subtract(first_deg, second_deg) + 180) % 360 - 180)


def noise(rng, shape, power=1.0):
    return np.sqrt(power / 2) * (rng.standard_normal(shape) + 1j * rng.standard_normal(shape))


def element_slots(aoa_deg, elements, slot_len=5, noise_power=0.02, seed=0, spacing=0.5, waveform=None):
    """(K, D, M) of a unit-energy waveform, random unless one is given, with a new phase in every slot."""
    rng, count = np.random.default_rng(seed), len(aoa_deg)
    if waveform is None:
        waveform = np.exp(2j * np.pi * rng.random((count, slot_len))) / np.sqrt(slot_len)
    waveform = waveform * np.exp(2j * np.pi * rng.random((count, 1)))
    signal = waveform[:, :, None] * steering(aoa_deg, elements, spacing)[:, None, :]
    return (signal + noise(rng, signal.shape, noise_power)).astype(np.complex64)


def fm(count, level_db, turns):
    """(count, 1) a carrier at so many turns per sample, about 0.005 of the band wide."""
    n = np.arange(count)[:, None]
    return 10 ** (level_db / 20) * np.exp(2j * np.pi * turns * n + 4j * np.sin(2 * np.pi * n / 2000))


def through(slot, beam, channels):
    """What the channels deliver of one slot of element samples."""
    if channels == slot.shape[1]:
        return slot
    return (slot * beam.weights.conj()).reshape(len(slot), channels, -1).sum(axis=2)


def steer_through(tracker, slots, channels):
    return [tracker.step(through(slot, tracker.beam, channels)) for slot in slots]


def workspace(array, **settings):
    """A new filter's memory, for the tests of its parts."""
    return Engine(Settings(array, **{"seed": 0} | settings))._work


def field(estimates, name):
    return np.array([getattr(estimate, name) for estimate in estimates])


def rms(errors):
    return float(np.sqrt(np.mean(np.square(errors))))


def write_sigmf(stem, parts, datatype="cf32_le", channels=4, captures=None, pitch_m=0.0625, **header):
    """A recording at 2.398 GHz, where the default pitch is half a wavelength."""
    first = {"core:sample_start": 0, "core:frequency": 2398339664.0}
    if pitch_m:
        first["spatial:element_geometry"] = [{"point": [0, n * pitch_m, 0]} for n in range(channels)]
    header = {key.replace("_", ":", 1): value for key, value in header.items()}
    meta = {
        "global": {"core:datatype": datatype, "core:num_channels": channels, "core:sample_rate": 1e3, **header},
        "captures": [{**first, **(captures or [{}])[0]}, *(captures or [])[1:]],
    }
    Path(f"{stem}.sigmf-meta").write_text(json.dumps(meta))
    parts.tofile(f"{stem}.sigmf-data")
    return Path(f"{stem}.sigmf-meta")


def wait_for(condition, timeout_s=30):
    deadline = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.005)


@contextlib.contextmanager
def server_process(*words):
    """Starts a server that prints its address, yields that and the process, and kills it."""
    with subprocess.Popen([str(word) for word in words], stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout.readline().strip(), process
        finally:
            process.kill()


KRAKEN = 0.35 * np.column_stack([np.cos(-2 * np.pi * np.arange(5) / 5), np.sin(-2 * np.pi * np.arange(5) / 5)])


def stations(seconds, *sent, rate=100e3, seed=0):
    """(N, 5) on `KRAKEN`, in noise. ``sent`` has starts, ends, offsets, angles, and SNRs in 12.5 kHz."""
    time_s = np.arange(int(seconds * rate)) / rate
    samples = noise(np.random.default_rng(seed), (len(time_s), 5))
    for k, (start_s, end_s, offset_hz, aoa_deg, snr_db) in enumerate(sent):
        phases = 2 * np.pi * offset_hz * time_s + 3 * np.sin(2 * np.pi * (1000 + 37 * k) * time_s)
        amplitude = (10 ** (snr_db / 10) * 12.5e3 / rate) ** 0.5 * ((start_s <= time_s) & (time_s < end_s))
        angles_deg = aoa_deg(time_s) if callable(aoa_deg) else aoa_deg
        samples += (amplitude * np.exp(1j * phases))[:, None] * wave(KRAKEN, angles_deg)
    return samples.astype(np.complex64)


def nmea(body):
    return f"${body}*{np.bitwise_xor.reduce(list(body.encode())):02X}"
