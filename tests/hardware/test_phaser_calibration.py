import os
import pickle

import numpy as np
import pytest
from gnuradio.beamtrack.hardware.phaser_calibration import PhaserCalibration


@pytest.mark.parametrize("protocol", range(2, pickle.HIGHEST_PROTOCOL + 1))
@pytest.mark.parametrize(
    "phases", [list(range(8)), list(np.arange(8.0)), np.arange(8, dtype=">f4")], ids=["ints", "scalars", "array"]
)
def test_numbers_in_any_form(tmp_path, phases, protocol):
    (tmp_path / "phase_cal_val.pkl").write_bytes(pickle.dumps(phases, protocol))
    (tmp_path / "hb100_freq_val.pkl").write_bytes(pickle.dumps(np.float64(10.4e9), protocol))
    calibration = PhaserCalibration.load(tmp_path)
    assert calibration.phases_deg.tolist() == list(range(8)) and calibration.frequency_hz == 10.4e9


def test_a_pickle_cannot_run_code(tmp_path):
    class Payload:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    for content in (Payload(), np.array([Payload()], object), [1.0] * 7, [np.nan] * 8):
        (tmp_path / "gain_cal_val.pkl").write_bytes(pickle.dumps(content))
        with pytest.raises(ValueError, match=r"gain_cal_val\.pkl"):
            PhaserCalibration.load(tmp_path)
    assert not (tmp_path / "ran").exists()


def test_a_folder_without_files_is_an_error(tmp_path):
    with pytest.raises(ValueError, match="holds none"):
        PhaserCalibration.load(tmp_path)
