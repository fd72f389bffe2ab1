"""A file is read rightly, or refused with the option that settles it."""

import json
import tarfile
from pathlib import Path

import numpy as np
import pytest
from support import apart, fm, noise, steering, wave, write_sigmf

COUNT = 16384
RAW = ("--spacing", 0.5, "--sample-rate", 1e6)


def samples(channels, kind="fm", aoa_deg=55):
    rng = np.random.default_rng(channels)
    signal = {
        "fm": fm(COUNT, 0, 0.03) * np.exp(0.1j * rng.standard_normal((COUNT, 1)).cumsum(axis=0)),
        "wide": noise(rng, (COUNT, 1)),
        "tone": np.exp(0.2j * np.arange(COUNT))[:, None],
    }[kind]
    return (0.2 * (signal * steering(aoa_deg, channels) + noise(rng, (COUNT, channels), 0.1))).astype(np.complex64)


@pytest.fixture
def angle(beamtrack_cli):
    def run(*words, column="aoa_deg"):
        status, run.output, run.errors = beamtrack_cli("track", *words, "--period", 1024, "--csv", "out.csv")
        return None if status else np.median(np.genfromtxt("out.csv", delimiter=",", names=True)[column])

    return run


def is_right(found_deg, true_deg=55):
    return found_deg is not None and apart(found_deg, true_deg) < 1


@pytest.mark.parametrize("channels", [2, 3, 4, 8])
@pytest.mark.parametrize("kind", ["fm", "wide", "tone"])
def test_both_layouts_of_a_raw_file(angle, channels, kind):
    words = ("r.dat", "--num-elements", channels, *RAW)
    samples(channels, kind).tofile("r.dat")
    assert is_right(angle(*words)) and "layout" not in angle.errors
    samples(channels, kind).T.tofile("r.dat")
    found = angle(*words)
    assert (found is None if kind == "tone" else is_right(found)) and "--layout planar" in angle.errors
    assert is_right(angle(*words, "--layout", "planar")) and "layout" not in angle.errors


def test_metadata_that_the_samples_contradict(angle):
    write_sigmf("planar", samples(4).T.copy())
    assert angle("planar") is None and "--layout planar" in angle.errors
    assert is_right(angle("planar", "--layout", "planar"))
    write_sigmf("short", (samples(4).view(np.float32) * 8000).astype("<i2"))
    assert angle("short") is None and "--datatype ci16_le" in angle.errors
    assert is_right(angle("short", "--datatype", "ci16_le"))


def test_a_wrong_number_of_channels(angle):
    samples(5).tofile("r.dat")
    assert angle("r.dat", "--num-elements", 4, *RAW) is None and "as 5 interleaved channels" in angle.errors


@pytest.mark.parametrize("name", ["r.cf32", "r.cs16", "r.cs8", "r.cu8", "r.cf64"])
@pytest.mark.parametrize(
    ("datatype", "dtype", "scale", "zero"),
    [("cf32_le", "<f4", 1, 0), ("cf32_be", ">f4", 1, 0), ("cf64_le", "<f8", 1, 0), ("ci16_le", "<i2", 2047, 0),
     ("ci16_be", ">i2", 9000, 0), ("ci8", "i1", 100, 0), ("cu8", "u1", 100, 128)],
)  # fmt: skip
def test_the_datatype_is_checked(angle, name, datatype, dtype, scale, zero):
    parts = samples(4).view(np.float32) * scale + zero
    (parts if scale == 1 else parts.round()).astype(dtype).tofile(name)
    if (name[2:], datatype) in {
        ("cf32", "cf32_le"),
        ("cs16", "ci16_le"),
        ("cs8", "ci8"),
        ("cu8", "cu8"),
        ("cf64", "cf64_le"),
    }:
        assert is_right(angle(name, "--num-elements", 4, *RAW)) and not angle.errors
    else:
        assert angle(name, "--num-elements", 4, *RAW) is None and f"--datatype {datatype}," in angle.errors


@pytest.mark.parametrize("axis", [0, 1, 2])
def test_the_axes_of_a_numpy_file(angle, axis):
    for kind in ("wide", "tone"):
        np.save("a.npy", np.moveaxis(samples(4, kind).reshape(-1, 64, 4), 2, axis).copy())
        found = angle("a.npy", *RAW)
        assert is_right(found) if kind == "wide" or axis == 2 else found is None and "--channel-axis" in angle.errors
        assert is_right(angle("a.npy", *RAW, "--channel-axis", axis))
        assert is_right(angle("a.npy", *RAW, "--num-elements", 4))


def test_some_of_the_channels(angle):
    spoilt = samples(6)
    spoilt[:, [0, 4]] = spoilt[::-1, [0, 4]]
    write_sigmf("r", spoilt, channels=6)
    assert is_right(angle("r", "--channels", "5,1-3"), 125) and "4 elements" in angle.output  # the line turns round
    assert is_right(angle("r", "--channels", "1-3,5"))
    assert angle("r", "--channels", "1,6") is None and "from 0 to 5" in angle.errors


def test_wildcards_folders_and_archives(angle):
    Path("walk").mkdir()
    for n, channel in enumerate(samples(12).T):
        meta = write_sigmf(f"walk/ch{n}", channel.copy(), channels=1, pitch_m=None)
        with tarfile.open(f"ch{n}.sigmf", "w") as archive:
            archive.add(meta), archive.add(meta.with_suffix(".sigmf-data"))
    Path("walk/notes.txt").write_text("a windy day")
    Path("walk/._ch0.sigmf-meta").write_bytes(bytes(100))
    everything = sorted(str(path) for path in Path("walk").glob("[!.]*"))
    assert is_right(angle(*everything, *RAW)) and "12 elements" in angle.output and "notes.txt" in angle.errors
    assert is_right(angle(*sorted(map(str, Path().glob("ch*.sigmf"))), *RAW))
    assert angle("walk", *RAW) is None and "no one collection" in angle.errors
    streams = {"collection": {"core:streams": [{"name": f"ch{n}"} for n in range(12)]}}
    Path("walk/all.sigmf-collection").write_text(json.dumps(streams))
    assert is_right(angle("walk", *RAW)) and is_right(angle("walk/all.sigmf-collection", *everything, *RAW))


@pytest.mark.parametrize(
    ("axis", "bearing_deg"), [((0, 1), 20), ((0, -1), 20), ((1, 0), 300), ((-1, 0), 300), ((0.6, 0.8), 340)]
)
def test_the_bearing_of_a_line_counts_from_x(angle, axis, bearing_deg):
    places = np.outer(0.4 * np.arange(4), [*axis, 0])
    geometry = [{"point": point} for point in (places * 0.125).tolist()]
    signal = fm(COUNT, 20, 0.1) * wave(places, -bearing_deg) + noise(np.random.default_rng(0), (COUNT, 4))
    write_sigmf("r", signal.astype(np.complex64), captures=[{"spatial:element_geometry": geometry}])
    assert is_right(angle("r", "--bearing", column="bearing_deg"), bearing_deg) and "sides" in angle.output
