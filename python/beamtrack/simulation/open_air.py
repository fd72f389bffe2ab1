"""Scoring methods on a simulated receiver's streams, where no beam changes what is received."""

from typing import Any

import numpy as np
from scipy import fft

from ..arrays.array import Array
from ..streams.recorded import follow_samples
from ..streams.selection import Selector
from ..streams.setup import load_setup
from ..streams.stream_pipeline import StreamPipeline
from ..streams.supervisor import Supervisor
from ..throttled_log import ThrottledLog
from ..tracking.results import joined
from .baselines import sliding_music_deg
from .runs import Runs, link_gain
from .simulator import Simulator

METHODS = ("robust", "robust-told", "sliding-music", "nulls")
# A channel is this much wider than the signal: 12.5 kHz for 10.
CHANNEL_WIDTH = 1.25
SAMPLE_RATE = 1e6
WINDOWS = tuple(2**octave for octave in range(11))


def listen(array: Array, simulator: Simulator, method: str, seed: int) -> list[Runs]:
    """Run a method until the simulator ends. MUSIC gets an ideal channel filter, and gives a run for each window."""
    slots, scenario = list(iter(simulator.read, None)), simulator.scenario
    samples, true_deg = np.concatenate([slot.samples for slot in slots]), np.array([s.true_aoa_deg for s in slots])
    period, offset, width = simulator.pilot.size, scenario.frequency_offset, CHANNEL_WIDTH * (scenario.fm_width or 0.01)
    if method == "sliding-music":
        is_inside = np.abs((fft.fftfreq(len(samples)) - offset + 0.5) % 1 - 0.5) <= width / 2
        channel = fft.ifft(fft.fft(samples, axis=0) * is_inside[:, None], axis=0).reshape(len(slots), period, -1)
        periods, unknown = channel.transpose(0, 2, 1) @ channel.conj(), np.full(len(slots), np.nan)
        found = [sliding_music_deg(array, periods, window) for window in WINDOWS]
        active, locked = np.full(len(slots), array.num_elements), np.ones(len(slots), bool)
        return [
            Runs(true_deg, aoa_deg, unknown, locked, active, link_gain(array, array.response(aoa_deg), true_deg))
            for aoa_deg in found
        ]
    log = ThrottledLog(lambda text: None)
    offset_hz, bandwidth_hz = (offset * SAMPLE_RATE, width * SAMPLE_RATE) if method == "robust-told" else (None, None)
    selector = Selector(offset_hz, bandwidth_hz, True, log)
    told: dict[str, Any] = {"nulls": True, "aoa_deg": simulator.start_deg} if method == "nulls" else {}
    pipeline = StreamPipeline(
        Supervisor(log, load_setup(array.num_elements, shape=array, seed=seed, **told)),
        selector,
        period,
        combines=False,
    )
    pipeline.sample_rate = SAMPLE_RATE
    track = joined([output.track for output in follow_samples(samples, pipeline, period) if output.track])
    link = link_gain(array, track.weights, true_deg)
    return [Runs(true_deg, track.aoa_deg, track.aoa_std_deg, track.locked, track.num_active, link)]
