"""``beamtrack replay``."""

from argparse import Namespace
from pathlib import Path

import numpy as np

from .. import checks
from ..arrays.array import Array
from ..figures import ESTIMATE, check_format, drawing, plain
from ..formats.atomic import refuse_overlap, replacing
from ..formats.tables.codebook import load_codebook
from ..formats.tables.patterns import load_patterns
from ..formats.tables.sweeps import Sweeps, load_sweeps
from ..simulation.replay import Replayed, replay_climbing, replay_tracker

RANGE_DB = 10


def run(arguments: Namespace) -> None:
    """Play the tracker and hill climbing, print their losses, and draw the tracker's beams."""
    check_format(arguments.plot)
    refuse_overlap([arguments.plot], [arguments.table, arguments.codebook, arguments.patterns])
    readings, seed = checks.whole("readings", arguments.readings, 1, 1000), checks.whole("seed", arguments.seed, 0)
    if arguments.patterns:
        array = load_patterns(arguments.patterns)
        codebook = np.eye(array.num_elements, dtype=np.complex64)
    else:
        codebook = load_codebook(arguments.codebook)
        array = Array(codebook.shape[1], arguments.spacing, 1)
    passes = load_sweeps(arguments.table, len(codebook), arguments.db)
    with replacing(arguments.plot) as temporary:
        ours = replay_tracker(passes, array, codebook, readings, seed, noise_power=arguments.noise_power)
        rival = replay_climbing(passes, array, codebook, readings)
        _draw(temporary, Path(arguments.table).name, passes, ours)
    count = sum(len(sweeps.powers) for sweeps in passes)
    print(f"{count} sweeps of {len(codebook)} beams in {len(passes)} passes, {readings} readings of each")
    print("loss against the best beam:")
    print(f"tracker:        {ours.loss_db:.2f} dB")
    print(f"hill climbing:  {rival.loss_db:.2f} dB")
    print(f"The sweeps and the tracker's beams are drawn in {arguments.plot}")


def _draw(path: Path, name: str, passes: list[Sweeps], ours: Replayed) -> None:
    powers, chosen = np.concatenate([sweeps.powers for sweeps in passes]), np.concatenate(ours.chosen)
    with np.errstate(invalid="ignore", divide="ignore"):
        level_db = 10 * np.log10(powers / np.fmax.reduce(powers, axis=1, keepdims=True))
    with drawing(path, 12, 4.5) as figure:
        axes = figure.subplots()
        lowest_db = max(float(np.nanpercentile(np.maximum(level_db, -100), 5)), -RANGE_DB)
        image = axes.imshow(level_db.T, "Blues", aspect="auto", origin="lower", vmin=lowest_db, vmax=0)
        places = (np.arange(chosen.size) + 0.5) / chosen.shape[1] - 0.5
        axes.plot(places, chosen.ravel(), ".", color=ESTIMATE, ms=2, label="chosen beam")
        for edge in np.cumsum([len(sweeps.powers) for sweeps in passes[:-1]]):
            axes.axvline(edge - 0.5, color="black", lw=0.5)
        title = f"{plain(name)}: a loss of {-ours.loss_db:.1f} dB against the best beam"
        axes.set(xlabel="sweep (lines part the passes)", ylabel="beam", title=title)
        axes.legend(loc="upper right", markerscale=4)
        figure.colorbar(image, label="power below the sweep's best (dB)", pad=0.01)
