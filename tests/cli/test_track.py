import io
import json
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import pytest
from support import element_slots, rms, write_sigmf

TRUE_DEG = np.linspace(60, 70, 40)
SAMPLES = element_slots(TRUE_DEG, 4, 8, noise_power=0.002).reshape(-1, 4)
RAW = ("--spacing", 0.5, "--sample-rate", 1e3)


@pytest.fixture
def track(beamtrack_cli):
    def run(*words):
        status, _, run.errors = beamtrack_cli("track", *words, "--slot-len", 8, "--csv", "out.csv")
        assert status == 0, run.errors
        return np.genfromtxt("out.csv", delimiter=",", names=True)

    return run


@pytest.fixture
def clean(track):
    return track(write_sigmf("clean", SAMPLES))


@pytest.fixture
def refusal(beamtrack_cli):
    def run(*words):
        Path("out.csv").write_text("precious")
        status, output, errors = beamtrack_cli("track", *words, "--csv", "out.csv")
        assert (status, output, Path("out.csv").read_text()) == (1, "", "precious")
        assert not list(Path().glob(".beamtrack-*"))
        (line,) = errors.splitlines()
        return line

    return run


def write_collection(folder=Path()):
    for n in range(4):
        write_sigmf(folder / f"rx.{n}", SAMPLES[:, n].copy(), channels=1, pitch_m=None, spatial_channel_index=n)
    streams = [{"name": f"rx.{n}", "hash": ""} for n in (2, 0, 3)] + [["rx.1", ""]]
    geometry = [{"point": [0, n * 0.0625, 0]} for n in range(4)]
    collection = {"collection": {"core:streams": streams, "spatial:element_geometry": geometry}}
    (folder / "all.sigmf-collection").write_text(json.dumps(collection))


def test_the_csv(clean):
    assert clean.dtype.names == ("slot", "time_s", "aoa_deg", "aoa_std_deg", "num_active", "snr_db", "locked", "fit")
    np.testing.assert_allclose(clean["time_s"], 0.008 * clean["slot"])
    assert rms(clean["aoa_deg"] - TRUE_DEG) < 0.5 and clean["locked"][3:].all()


@pytest.mark.parametrize(
    "datatype",
    [
        "ci8",
        "cu8",
        *(f"c{kind}_{order}" for kind in ("f32", "f64", "i32", "u32", "i16", "u16") for order in ("le", "be")),
    ],
)
def test_every_complex_datatype(track, datatype):
    bits, parts = int(datatype.split("_")[0][2:]), SAMPLES.view(np.float32).astype(float)
    if datatype[1] != "f":
        parts = np.round((parts + (datatype[1] == "u")) * 2.0 ** (bits - 1))
    stored = parts.astype(f"{'>' if datatype.endswith('be') else '<'}{datatype[1]}{bits // 8}")
    assert rms(track(write_sigmf("r", stored, datatype))["aoa_deg"] - TRUE_DEG) < 0.5


@pytest.mark.parametrize("suffix", [".sigmf-meta", ".sigmf-data", ""])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_any_name_and_encoding(track, clean, suffix, encoding):
    meta = write_sigmf("essai 2.4 GHz é", SAMPLES)
    meta.write_bytes(json.dumps(json.loads(meta.read_text()), indent=1).replace("\n", "\r\n").encode(encoding))
    assert np.array_equal(track(f"essai 2.4 GHz é{suffix}"), clean)


def test_collections_and_archives(track, clean):
    Path("in").mkdir()
    write_collection(Path("in"))
    assert np.array_equal(track("in/all"), clean)
    for name, mode in (("a.sigmf", "w"), ("a.sigmf.gz", "w:gz")):
        with tarfile.open(name, mode) as archive:
            archive.add("in")
        assert np.array_equal(track(name), clean)
    with zipfile.ZipFile("a.sigmf.zip", "w") as archive:
        for path in Path().glob("clean.*"):
            archive.write(path)
    assert np.array_equal(track("a.sigmf.zip"), clean)


def test_plain_files(track, clean):
    SAMPLES.tofile("all.iq")
    assert np.array_equal(track("all.iq", "--num-elements", 4, *RAW), clean)
    for n in range(4):
        SAMPLES[:, n].tofile(f"{n}.dat")
    assert np.array_equal(track(*(f"{n}.dat" for n in range(4)), *RAW), clean)
    for values in (
        SAMPLES,
        SAMPLES.T,
        SAMPLES.T.copy(),
        np.asfortranarray(SAMPLES),
        SAMPLES.astype(">c16").reshape(-1, 8, 4),
    ):
        np.save("a.npy", values)
        assert np.array_equal(track("a.npy", *RAW), clean)


def test_header_bytes_and_phase_offsets(track, clean):
    data = b"HEAD" + SAMPLES[:13].tobytes() + b"xx" + SAMPLES[13:].tobytes() + b"end"
    captures = [{"core:header_bytes": 4}, {"core:sample_start": 13, "core:header_bytes": 2}]
    assert np.array_equal(
        track(write_sigmf("h", np.frombuffer(data, "u1"), captures=captures, core_trailing_bytes=3)), clean
    )
    write_collection()
    turned = (SAMPLES[:, 2] * np.exp(1j * np.radians(70))).astype(np.complex64)
    write_sigmf(
        "rx.2", turned, channels=1, captures=[{"spatial:phase_offset": 70}], pitch_m=None, spatial_channel_index=2
    )
    assert rms(track("all")["aoa_deg"] - TRUE_DEG) < 0.5


@pytest.mark.parametrize(
    ("option", "stored"), [("--reverse-elements", SAMPLES[:, ::-1].copy()), ("--conjugate", SAMPLES.conj())]
)
def test_wiring_options(track, clean, option, stored):
    assert rms(track(write_sigmf("w", stored))["aoa_deg"] - (180 - TRUE_DEG)) < 0.5
    assert np.array_equal(track("w", option), clean)


def test_a_gap_is_never_inside_a_slot(track):
    captures = [{"core:global_index": 1000}, {"core:sample_start": 84, "core:global_index": 1500}]
    time_s = track(write_sigmf("g", SAMPLES, captures=captures))["time_s"]
    np.testing.assert_allclose(time_s[8:12], [0.064, 0.072, 0.5, 0.508])


def test_a_truncated_last_slot(track, clean):
    assert np.array_equal(track(write_sigmf("t", SAMPLES.view("u1").ravel()[:-50])), clean[:-1])
    assert "truncated last slot" in track.errors


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"datatype": "rf32_le"}, "real-valued"),
        ({"datatype": "cf32"}, "byte order"),
        ({"channels": 1}, "one channel"),
        ({"pitch_m": None}, "no array geometry; give --spacing"),
        ({"pitch_m": 62.5}, "pitch in metres"),
        (
            {"captures": [{"spatial:element_geometry": [{"point": [x, y, 0]} for x in (0, 0) for y in (0, 1)]}]},
            "coincide",
        ),
        ({"captures": [{"core:frequency": "high"}]}, "core:frequency='high' is text"),
        ({"core_num_channels": 10**9}, "from 1 to 4096"),
        ({"core_dataset": "../secret"}, "beside the metadata"),
        ({"core_description": json.loads("[" * 100 + "]" * 100)}, "nested deeper"),
    ],
)
def test_a_bad_recording_gets_one_line(refusal, options, cause):
    assert cause in refusal(write_sigmf("bad", SAMPLES, **options))


def test_other_refusals(refusal):
    assert "does not exist" in refusal("nothing")
    assert "zero, NaN" in refusal(write_sigmf("z", 0 * SAMPLES))
    assert "slot_len=1000000000" in refusal("z", "--slot-len", 10**9)
    assert "smaller --slot-len" in refusal("z", "--slot-len", 1000)
    assert "also an input" in refusal("z", "--plot", "z.png", "--calibration", "z.png")
    (SAMPLES.view(np.float32) * 2000).astype("<i2").tofile("counts.iq")
    assert "--num-elements" in refusal("counts.iq")
    assert "--datatype" in refusal("counts.iq", "--num-elements", 4, *RAW)
    np.save("real.npy", SAMPLES.real)
    assert "real-valued" in refusal("real.npy", *RAW)
    Path("z.sigmf-meta").write_text("[" * 100_000)
    assert "nested deeper" in refusal("z")


@pytest.mark.parametrize("name", ["../escaped", "{folder}/escaped"])
def test_an_archive_cannot_write_outside(refusal, tmp_path, monkeypatch, name):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with tarfile.open("a.sigmf", "w") as archive:
        archive.addfile(tarfile.TarInfo(name.format(folder=tmp_path)), io.BytesIO())
    assert "outside the archive" in refusal("a.sigmf")
    assert not (tmp_path / "escaped").exists()


def test_plot_and_truth(beamtrack_cli):
    np.savetxt("truth.csv", TRUE_DEG + 3)
    write_sigmf("r", SAMPLES, core_description="costs $\\oops{ and 5$ \x1b[2J <b>")
    status, output, _ = beamtrack_cli("track", "r", "--slot-len", 8, "--truth", "truth.csv", "--plot", "p.svg")
    assert status == 0 and float(output.split("RMSE:")[1].split()[0]) == pytest.approx(3, abs=0.2)
    assert "oops{ and 5" in Path("p.svg").read_text()
