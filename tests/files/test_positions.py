import numpy as np
import pytest
from gnuradio.beamtrack import load_codebook
from gnuradio.beamtrack.formats.tables.positions import load_positions
from gnuradio.beamtrack.formats.tables.series import load_angles, load_pilot
from gnuradio.beamtrack.formats.tables.sweeps import load_sweeps

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
POSITIONS_M = [[0.5, 0, 0], [0, 0.25, 0.1], [-0.5, 0, 0.2]]


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "table.csv").write_text(text, "utf-8")
        return tmp_path / "table.csv"

    return save


@pytest.mark.parametrize(
    "text",
    [
        "x_m,y_m,height_m\n0.5,0,0\n0,0.25,0.1\n-0.5,0,0.2",
        "x,y,z (metres)\n0.5,0,0\n0,0.25,0.1\n-0.5,0,0.2",
        "Name Number E N U\nA0 0 0.5 0 0\nA1 1 0 0.25 0.1\nA2 2 -0.5 0 0.2",
        "North [cm];East [cm];Elev [mm]\n0;50;0\n25;0;100\n0;-50;200",
        "Antenna positions (cm)\nx,y,z\n50,0,0\n0,25,10\n-50,0,20",
        "# All in mm\n500 0 0\n0 250 100\n-500 0 200",
        "The 70 cm array, 2 m over the roof\nx,y,z\n0.5,0,0\n0,0.25,0.1\n-0.5,0,0.2",
        "x,y,z\n50 cm,0,0 m\n0,250mm,0.1 m\n-0.5 m,0,20 cm",
        "x (cm) y (cm) z (cm)\n50 0 0\n0 25 10\n-50 0 20",
        "x_cm,y,z\n50,0,0\n0,25,10\n-50,0,20",
        "Positions in wavelengths\nx,y,z\n0.25,0,0\n0,0.125,0.05\n-0.25,0,0.1",
        "channel,x,y,z\n2,-0.5,0,0.2\n0,0.5,0,0\n1,0,0.25,0.1",
    ],
)
def test_positions_in_any_spelling(saved, text):
    np.testing.assert_allclose(load_positions(saved(text), 2.0), POSITIONS_M)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("n,x,y,z\n0,0.5,0,0\n1,0,0.25,0.1\n2,-0.5,0,0.2\nTotal,0,0.25,0.3", "line 5 sums up"),
        ("x,y,z,cable_m\n0.5,0,0,3\n0,0.25,0.1,3\n-0.5,0,0.2,3", "cable_m is not used"),
        ("id,x,y,z\n7,0.5,0,0\n2,0,0.25,0.1\n4,-0.5,0,0.2", "out of order"),
    ],
)
def test_what_is_left_out_is_named(saved, text, warning):
    with pytest.warns(UserWarning, match=warning):
        np.testing.assert_allclose(load_positions(saved(text), 2.0), POSITIONS_M)


@pytest.mark.parametrize(
    ("load", "text", "cause"),
    [
        (load_positions, "0,0.5,0\n1,0,0.25\n2,-0.5,0", "may number the elements"),
        (load_positions, "x,y,mast\n0.5,0,0\n0,0.25,0.1", r"no z, but a column of unknown meaning \(mast\)"),
        (load_positions, "x,y\n50 cm,0\n7,0.25", "give every cell its unit"),
        (load_positions, "x_m,x_cm,y\n0.5,50,0\n0,0,1", "two columns for x"),
        (load_pilot, "magnitude,phase\n1,90\n1,0", "no columns real and imag"),
        (load_codebook, "angle,p0,p1\n60,0,90\n90,0,0", "other columns than phases"),
        (load_codebook, "Phases in radians\nphase_0,phase_1\n0,1.5\n0,0", "radians"),
    ],
)
def test_no_meaning_is_guessed(saved, load, text, cause):
    with pytest.raises(ValueError, match=cause):
        load(saved(text), *[2.0] * (load is load_positions))


def test_an_empty_cell_is_an_unknown_angle(saved):
    np.testing.assert_equal(load_angles(saved("slot,aoa_deg\n0,\n1,90 deg\n2,\n3,91 deg\n")), [np.nan, 90, np.nan, 91])


@pytest.mark.parametrize("text", ["Sweeps (dBm)\npower_0,power_1\n10,20", "power_0,power_1\n10 dB,20 dB"])
def test_decibels_in_a_title_or_a_cell(saved, text):
    assert load_sweeps(saved(text), 2)[0].powers.tolist() == [[10, 100]]
