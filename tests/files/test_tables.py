import numpy as np
import pytest
from gnuradio.beamtrack import Array, Tracker, load_codebook
from gnuradio.beamtrack.arrays.codebook import multi_width_codebook
from gnuradio.beamtrack.formats.tables.codebook import save_codebook
from gnuradio.beamtrack.formats.tables.series import load_angles, load_path, load_pilot


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        path = tmp_path / "mesure été.v2.csv"
        path.write_bytes(text.encode(encoding))
        return path

    return save


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "slot,aoa_deg\n0,90.5\n1,91\n2,100.25\n",
        "Fahrt über die Brücke;\r\n\r\nslot;aoa_deg\r\n0;90,5\r\n;\r\n1;91\r\n2;100,25\r\n;\r\n",
        'sep=,\r"Slot","AoA (deg)"\r"0","90,5"\r"1","91"\r"2","100,25"',
        "Run 7\naoa_deg\ttime\n90,5\t0,1\n91\t0,2\n100,25\t0,3\n",
        "# by hand\n 90.5°\n\n91°\n1.0025e2°\n",
        "angle\n90,5\n91,0\n100,25\n",
        "90,5\n91\n100,25\n",
        "0 90.5\n1   91\n2 100.25\n",
        "2026-12-21\nslot;aoa_deg\n-;deg\n0;90,5\n1;91\n2;100,25\n",
        "time,aoa_deg\n12:00:00,90.5\n12:00:01,91\n12:00:02,100.25\n",
        ",slot,aoa_deg,\n,2,100.25,\n,0,90.5,\n,1,91,\n",
    ],
)
def test_angles_in_any_spelling(saved, text, encoding):
    assert load_angles(saved(text, encoding)).tolist() == [90.5, 91, 100.25]


@pytest.mark.parametrize(
    "text",
    [
        "real,imag\n0.5,-1\n1,0\n",
        "Pilot\n\nn;I;Q\n0;0,5;\u22121\n1;1;0\n",
        "0.5-1j\n1\n",
        "0,5-1i\n1\n",
        "(0.5 - 1j)\n(1 + 0j)\n",
        "0.5 -1\n1 0\n",
        "real,imag\n\uff10.5,-1\n1,0\n",
    ],
)
def test_pilots_in_any_spelling(saved, text):
    assert load_pilot(saved(text, "utf-16")).tolist() == [0.5 - 1j, 1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no rows of numbers"),
        ("slot,aoa_deg\n0,90\n1,ninety\n", "line 3, column 2: 'ninety'"),
        ("slot,aoa_deg\n0,n/a\n1,90\n", "line 2, column 2"),
        ("slot,aoa_deg\n0,90\n,91\n", "line 3, column 1: the value is missing"),
        ("Angles (rad)\nslot,aoa\n0,1.5\n", "radians"),
        ("slot,aoa\n0,1.5 rad\n", "radians"),
        ("slot,bearing_deg\n0,15\n", "clockwise"),
        ("aoa_deg\n90\n-30\n", "line 3: -30 is outside"),
        ("90,5\n80,25\n", "decimal comma"),
        ("aoa_deg,slot\nabout 90,0\n91,1\n", "line 2, column 1: 'about 90'"),
        ("aoa_deg\nn/a\n91\n", "line 2, column 1: 'n/a'"),
        ("aoa_deg\n90\n#DIV/0!\n91\n", "line 3, column 1: '#DIV/0!'"),
        ("aoa_deg\n(90)\n", "line 2, column 1"),
        ("slot\n0\n1\n", "no angles"),
        ("slot,aoa_rad\n0,1.5\n", "radians"),
        ("slot,angle\n,rad\n0,1.5\n", "radians"),
        ("a,b,c\n1,2,3\n", "name the one"),
        ("slot,aoa_deg\n0,90\n0,91\n", "each slot's number once"),
    ],
)
def test_a_bad_table_names_the_cause(saved, text, cause):
    with pytest.raises(ValueError, match=cause):
        load_angles(saved(text))


def test_a_trajectory_is_interpolated_between_its_slots(saved):
    assert load_path(saved("slot,aoa_deg\n0,60\n4,80\n")).tolist() == [60, 65, 70, 75, 80]


@pytest.mark.parametrize("name", ["book.csv", "book.npy"])
def test_a_codebook_comes_back(tmp_path, name):
    codebook = multi_width_codebook(Array(8), [8, 3], (30, 150), 2)
    save_codebook(tmp_path / name, codebook)
    np.testing.assert_allclose(load_codebook(tmp_path / name), codebook, atol=1e-5)


def test_a_codebook_of_version_1(saved):
    text = "# gr-beamtrack codebook version 1\nindex,phase_0,phase_1,mask_0,mask_1\n0,0,90,1,1\n1,180,0,1,0\n"
    np.testing.assert_allclose(load_codebook(saved(text)), [[1, -1j], [-1, 0]], atol=1e-6)
    np.testing.assert_allclose(
        load_codebook(saved(text.replace("mask_1\n", "mask_1\n,deg,deg\n"))), [[1, -1j], [-1, 0]], atol=1e-6
    )
    with pytest.raises(ValueError, match="version 3"):
        load_codebook(saved(text.replace("version 1", "version 3")))


def test_a_codebook_of_bare_phases_or_with_a_hole(saved):
    np.testing.assert_allclose(load_codebook(saved("0;90;180\n0;0;0\n")), [[1, -1j, -1], [1, 1, 1]], atol=1e-6)
    holed = load_codebook(saved("phase_0,phase_1,phase_2,mask_0,mask_1,mask_2\n0,0,0,1,0,1\n"))
    assert Tracker(Array(3), codebook=holed).beam.mask.tolist() == [1, 0, 1]


@pytest.mark.parametrize("first", ["9O.5", "x90.5", "90.5x", "~90", "???", "90 deg", "aoa_deg\n9O", "aoa_deg\noops"])
def test_a_damaged_first_value_is_no_header(saved, first):
    with pytest.raises(ValueError, match="not a finite number"):
        load_angles(saved(f"{first}\n91\n92\n"))


@pytest.mark.parametrize("above", ["Winkel", "run1", "2026-01-05", "60 GHz in the yard", "aoa_deg\n[deg]"])
def test_a_header_of_one_column_is_no_damaged_value(saved, above):
    assert load_angles(saved(f"{above}\n91\n92\n")).tolist() == [91, 92]
