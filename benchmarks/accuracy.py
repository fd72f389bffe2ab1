"""A block that is told nothing, and the emulated Phaser."""

import contextlib
from collections.abc import Iterator

import numpy as np
from gnuradio import beamtrack
from gnuradio.beamtrack.emulator.phaser import PhaserEmulator
from gnuradio.beamtrack.hardware.phaser import Phaser
from gnuradio.beamtrack.simulation.closed_loop import link_gain

from .figures import Figure, rms
from .loopback import run_loopback

SEED, SETTLING = 100_000, 5


def _told_nothing() -> Iterator[Figure]:
    source = {"path_deg": 80 + 20 * np.sin(np.arange(1000) / 50), "num_slots": 1000, "seed": SEED}
    source.update(noise_power=0.02, gain_step=0, random_phase=True, known_waveform=False)
    run = run_loopback(16, 5, 16, source, {"seed": SEED})
    loss_db = -10 * np.log10(link_gain(beamtrack.Array(16), run.weights, run.true_deg)[SETTLING:].min())
    yield Figure("16 elements told nothing: RMSE", rms((run.aoa_deg - run.true_deg)[SETTLING:]), "deg", at_most=0.4)
    yield Figure("16 elements told nothing: worst loss of gain", loss_db, "dB", at_most=0.5)


def _phaser() -> Iterator[Figure]:
    board = PhaserEmulator(path=lambda capture: min(60 + 0.12 * capture, 120), seed=SEED)
    tracker = beamtrack.Tracker(beamtrack.Array(8, 0.4915, 2, phase_step_deg=2.8125), seed=SEED)
    rows = []
    try:
        with contextlib.closing(Phaser(board.phaser_uri, board.sdr_uri, 16, print)) as phaser:
            while board.aoa_deg < 120:
                phaser.apply(tracker.beam)
                estimate = tracker.step(phaser.read().samples)
                rows.append((estimate.aoa_deg - board.aoa_deg, estimate.locked, estimate.beam.num_active))
    finally:
        board.stop()
    errors, locked, active = np.array(rows).T
    note = f"first lock at slot {locked.argmax()} of {len(rows)}, {active.min():.0f} to {active.max():.0f} elements"
    yield Figure(
        "emulated Phaser, 60 to 120 deg: RMSE once found", rms(errors[locked.argmax() :]), "deg", note, at_most=3
    )


def measure() -> Iterator[Figure]:
    """On seeds that no constant was tuned on."""
    yield from _told_nothing()
    yield from _phaser()
