import re

import matplotlib.image
import numpy as np
import pytest
from support import steering

BEAMS = steering(np.linspace(45, 135, 32), 16)
ROAD = np.abs(steering(np.linspace(55, 125, 60), 16) @ BEAMS.conj().T) ** 2 / 256 + 0.1
HEADER = ["pass", *(f"power_{k}" for k in range(32))]


def losses(beamtrack_cli, table, *more, codebook="book.npy"):
    np.save("book.npy", BEAMS)
    status, output, errors = beamtrack_cli("replay", table, "--codebook", codebook, *more)
    assert status == 0, errors
    return [float(value) for value in re.findall(r"(\S+) dB$", output, re.MULTILINE)]


def write(path, powers, separator=",", point=".", encoding="utf-8", header=HEADER):
    cells = [[f"{value:.9g}".replace(".", point) for value in row] for row in powers]
    rows = [["östlich", *row] for row in cells] + [["westlich", *row] for row in cells[::-1]]
    path.write_text("\r\n".join(separator.join(row) for row in [header, *rows]), encoding)
    return path


def test_it_beats_hill_climbing_on_a_table_in_any_form(beamtrack_cli, tmp_path):
    ours, rival = clean = losses(beamtrack_cli, write(tmp_path / "a.csv", ROAD))
    assert rival < ours and ours > -1 and matplotlib.image.imread("beamtrack-replay.png").std() > 0.1
    assert losses(beamtrack_cli, write(tmp_path / "b.csv", ROAD, ";", ",", "cp1252")) == clean
    assert losses(beamtrack_cli, write(tmp_path / "c.txt", ROAD, "\t", ".", "utf-16")) == clean
    in_db = write(tmp_path / "d.csv", 10 * np.log10(ROAD) - 60)
    assert losses(beamtrack_cli, in_db, "--db") == pytest.approx(clean, abs=0.3)


@pytest.mark.parametrize(
    ("powers", "header", "cause"), [(ROAD[:, 1:], HEADER[:-1], "31 columns of power"), (-ROAD, HEADER, "--db")]
)
def test_a_wrong_table_is_refused(powers, header, cause, beamtrack_cli, tmp_path):
    np.save("book.npy", BEAMS)
    status, _, errors = beamtrack_cli("replay", write(tmp_path / "a.csv", powers, header=header), "--codebook=book.npy")
    assert status and cause in errors and not (tmp_path / "beamtrack-replay.png").exists()


def test_a_measured_street(beamtrack_cli, data):
    ours, rival = losses(beamtrack_cli, data / "street-6.csv", codebook=data / "street-codebook.csv")
    assert ours > rival + 0.3
