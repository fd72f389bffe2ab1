"""Sound hardware gets no hardware warning, whatever the signal, and a real fault gets its own."""

import numpy as np
import pytest
from gnuradio.beamtrack import Array
from gnuradio.beamtrack.streams.recorded import follow_samples
from gnuradio.beamtrack.streams.selection import Selector
from gnuradio.beamtrack.streams.setup import load_setup
from gnuradio.beamtrack.streams.stream_pipeline import StreamPipeline
from gnuradio.beamtrack.streams.supervisor import Supervisor
from gnuradio.beamtrack.throttled_log import ThrottledLog
from support import fm, noise, steering

COUNT, HARDWARE = 400_000, ("delay", "drift", "dead", "mirror", "clipping")
TIME = np.arange(COUNT)[:, None]


def warnings_for(signal, seed=0, **settings):
    said, channels = [], signal.shape[1]
    log = ThrottledLog(said.append)
    supervisor = Supervisor(log, load_setup(channels, shape=Array(channels), seed=seed, **settings))
    pipeline = StreamPipeline(supervisor, Selector(None, None, True, log), 1000, combines=False)
    pipeline.sample_rate = 250e3
    list(follow_samples((signal + noise(np.random.default_rng(seed), signal.shape)).astype("c8"), pipeline, 1000))
    return {kind for kind in HARDWARE if log.counts[kind]}, said


def wide(rng, lags, width=0.4):
    """(COUNT, C) one signal around a quarter of the rate, which is late by so many samples on each channel."""
    turns = np.fft.fftfreq(COUNT)[:, None]
    spectrum = noise(rng, (COUNT, 1)) * (np.abs(turns - 0.25) < width / 2)
    return np.fft.ifft(spectrum * np.exp(-2j * np.pi * (turns - 0.25) * lags), axis=0, norm="ortho")


def packets(rng):
    return rng.uniform(1, 5) * wide(rng, np.zeros(4)) * steering(70, 4) * (TIME % 90_000 > 65_000)


def hopper(rng):
    turns = rng.uniform(-0.4, 0.4, 200)[TIME // rng.integers(3000, 30_000)]
    return 3 * np.exp(2j * np.pi * turns * TIME) * steering(70, 4)


def echo(rng):
    late = rng.uniform(0.5, 12)
    direct, reflected = wide(rng, np.array([0, late])).T[:, :, None]
    return 10 * (direct * steering(70, 4) + 0.6 * reflected * steering(rng.uniform(100, 160), 4))


def glint(rng):
    paths = [1, 0.5, 0.4, 0.3] * np.exp(2j * np.pi * (rng.random(4) + rng.uniform(-2e-5, 2e-5, 4) * TIME))
    return fm(COUNT, 10, 0.1) * (paths @ steering(rng.uniform(0, 180, 4), 4))


@pytest.mark.parametrize("signal", [packets, hopper, echo, glint])
def test_sound_hardware_gets_no_warning(signal):
    assert not any(warnings_for(signal(np.random.default_rng(seed)), seed)[0] for seed in range(6))


@pytest.mark.parametrize(("amplitude", "lag", "is_keyed"), [(10, 0.5, False), (1, 3, False), (3, 1.5, True)])
def test_a_real_delay_is_named(amplitude, lag, is_keyed):
    signal = amplitude * wide(np.random.default_rng(0), np.array([0, 0, lag, 0])) * steering(70, 4)
    assert warnings_for(signal * (45_000 * is_keyed < TIME % 90_000))[0] == {"delay"}


@pytest.mark.parametrize(("channels", "mirrored", "level_db"), [(2, 1, 20), (4, 0, 0), (5, 2, 10)])
def test_a_mirrored_channel_is_named(channels, mirrored, level_db):
    signal = fm(100_000, level_db, 0.1) * steering(60, channels)
    signal[:, mirrored] = signal[:, mirrored].conj()
    kinds, said = warnings_for(signal)
    assert kinds == {"mirror"} and any(f"channel {mirrored} is mirrored" in text for text in said)


@pytest.mark.parametrize(("calibration", "words"), [(None, "cannot be checked"), (np.ones(2), "not confirmed")])
def test_two_channels_say_once_that_the_angle_is_in_doubt(calibration, words):
    _, said = warnings_for(fm(100_000, 10, 0.1) * steering(60, 2), calibration=calibration)
    assert len(said) == 1 and words in said[0]
