"""Five million slots through `beam_tracker`, with fades, bad slots and an hour of noise at 100 slots a second."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from gnuradio import beamtrack, gr
from gnuradio.beamtrack.blocks.support.messages import from_dict
from pmt import intern

from .figures import Figure, process_status

SLOTS, ELEMENTS, SLOT_LEN, NOISE_POWER = 5_000_000, 16, 5, 0.16
SILENCE = range(2_000_000, 2_360_000)
# Every cycle has a fade of 40 dB that comes and goes smoothly, then a burst of bad slots.
CYCLE, FADE, BAD = 10_000, range(3000, 3400), range(6000, 6040)
STRETCH = 500_000  # the first and the last are compared
SETTLING = 20


def true_deg(slot: np.ndarray) -> np.ndarray:
    """Up to 0.4 degrees a slot."""
    return 90 + 45 * np.sin(slot / 112)


def _within(slot: np.ndarray, span: range, after: int = 0) -> np.ndarray:
    return (slot >= span.start) & (slot < span.stop + after)


class Source(gr.sync_block):
    """Makes the slots, many at a time."""

    def __init__(self) -> None:
        super().__init__("soak_source", None, [(np.complex64, SLOT_LEN * ELEMENTS)])
        self._rng = np.random.default_rng(0)

    def work(self, input_items: Any, output_items: list[np.ndarray]) -> int:
        slot = np.arange(self.nitems_written(0), min(self.nitems_written(0) + len(output_items[0]), SLOTS))
        phase, shape = slot % CYCLE, (len(slot), SLOT_LEN)
        fade_db = 40 * np.sin(np.pi * (phase - FADE.start) / len(FADE)) ** 2 * _within(phase, FADE)
        level = 10 ** (-fade_db / 20) * ~_within(slot, SILENCE) / np.sqrt(SLOT_LEN)
        waveform = level[:, None] * np.exp(2j * np.pi * self._rng.random(shape))
        wave = np.exp(1j * np.pi * np.outer(np.cos(np.radians(true_deg(slot))), np.arange(ELEMENTS)))
        noise = self._rng.standard_normal((*shape, 2 * ELEMENTS), np.float32).view(np.complex64)
        samples = waveform[:, :, None] * wave[:, None, :] + np.sqrt(NOISE_POWER / 2) * noise
        is_bad = _within(phase, BAD)
        samples[is_bad] = np.array([np.nan, np.inf, 0, 1e30])[slot[is_bad] % 4, None, None]
        output_items[0][: len(slot)] = samples.reshape(len(slot), SLOT_LEN * ELEMENTS)
        return len(slot) or -1


class Judge(gr.sync_block):
    """Keeps running sums of the tracker's outputs, and of the process's memory."""

    def __init__(self) -> None:
        super().__init__("soak_judge", [(np.complex64, ELEMENTS), (np.uint8, ELEMENTS), np.float32, np.float32], None)
        self.message_port_register_in(intern("beam"))
        self.set_msg_handler(intern("beam"), self.on_beam)
        self.slots = self.faulty = self.heard_in_silence = self.locked_in_silence = 0
        self.found_after: float = np.inf
        self.locked_at_end = False
        self.squares, self.counts = np.zeros((2, SLOTS // STRETCH))
        self.memory_kib: dict[int, int] = {}

    def on_beam(self, message: Any) -> None:
        """The messages are a sample of the slots, since their rate is limited."""
        beam = from_dict(message, ("id", "locked"))
        if SILENCE.start + SETTLING < beam["id"] <= SILENCE.stop:
            self.heard_in_silence += 1
            self.locked_in_silence += beam["locked"]
        if beam["id"] > SLOTS - CYCLE:
            self.locked_at_end |= beam["locked"]

    def work(self, input_items: list[np.ndarray], output_items: Any) -> int:
        weights, mask, aoa_deg, std_deg = input_items
        slot = self.slots + np.arange(len(mask))
        is_sound = np.isfinite(aoa_deg + std_deg) & (std_deg > 1e-6) & mask.any(axis=1)
        self.faulty += np.count_nonzero(~(is_sound & np.isclose(np.abs(weights), mask, atol=1e-4).all(axis=1)))
        error = aoa_deg - true_deg(slot)
        is_clear = ~_within(slot % CYCLE, FADE) & ~_within(slot % CYCLE, BAD, SETTLING) & (slot > SETTLING)
        is_clear &= ~_within(slot, SILENCE, SETTLING)
        np.add.at(self.squares, slot // STRETCH, error**2 * is_clear)
        np.add.at(self.counts, slot // STRETCH, is_clear)
        found = slot[(slot >= SILENCE.stop) & (np.abs(error) < 1) & (std_deg < 1)] - SILENCE.stop
        self.found_after = min([self.found_after, *found[:1]])
        if self.slots // STRETCH not in self.memory_kib:
            self.memory_kib[self.slots // STRETCH] = process_status("VmRSS")
        self.slots += len(slot)
        return len(slot)


def measure() -> Iterator[Figure]:
    """16 elements, told nothing. The block logs the bad slots as it goes."""
    graph, source, tracker, judge = (
        gr.top_block(),
        Source(),
        beamtrack.beam_tracker(ELEMENTS, SLOT_LEN, seed=0),
        Judge(),
    )
    graph.connect(source, tracker)
    for port in range(4):
        graph.connect((tracker, port), (judge, port))
    graph.msg_connect(tracker, "beam", judge, "beam")
    graph.run()
    rmse_deg = np.sqrt(judge.squares / judge.counts)
    yield Figure("slots lost", SLOTS - judge.slots, at_most=0)
    yield Figure("slots with an unsound output", judge.faulty, at_most=0)
    yield Figure(
        "memory at the end / after 500000 slots", process_status("VmRSS") / judge.memory_kib[1], "x", at_most=1.02
    )
    note = f"{rmse_deg[0]:.3f} deg at first"
    yield Figure("RMSE in the last / first 500000 slots", rmse_deg[-1] / rmse_deg[0], "x", note, at_most=1.05)
    yield Figure("messages locked on noise", judge.locked_in_silence, note=f"of {judge.heard_in_silence}", at_most=0)
    yield Figure("slots to find the target after the noise", judge.found_after, at_most=SETTLING)
    yield Figure("locked at the end", judge.locked_at_end, at_least=1)
