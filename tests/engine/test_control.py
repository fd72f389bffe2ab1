"""The next beam: its utility, the search, and the record of the beams that are under way."""

import numpy as np
import pytest
from gnuradio.beamtrack import Array
from gnuradio.beamtrack.tracking.robust.control import predictive, search, under_way, utility
from support import workspace


def best_beam(spread, snr=100.0, channels=1, sign=0.0):
    """The number of elements and the dither, on a line of 64. The spread is in first nulls of one element."""
    work = workspace(Array(64, num_channels=channels), aoa_deg=90.0)
    predictive.assume_normal(work.predictive)
    conditions = utility.Conditions(spread, spread / 2, 0.4 / 64, snr, 1.0, 0.005, 1.0, 0.0)
    return utility.choose(work.predictive, work.aperture.sides[0], conditions, sign)[:2]


@pytest.mark.parametrize("channels", [1, 2])
def test_the_beam_widens_with_the_spread(channels):
    counts = [best_beam(spread, channels=channels)[0] for spread in (0.0005, 0.015, 0.05)]
    assert counts[0] == 64 and counts[0] > counts[1] > counts[2]


def test_a_weak_signal_gets_a_narrower_beam():
    assert best_beam(0.03, snr=3.0)[0] > best_beam(0.03, snr=300.0)[0]


def test_only_one_channel_dithers_and_to_the_side_that_is_asked():
    assert best_beam(0.01, sign=-1.0)[1] < 0 < best_beam(0.01, sign=1.0)[1] and best_beam(0.01, channels=2)[1] == 0
    assert abs(best_beam(0.0005)[1]) < abs(best_beam(0.01)[1])


def expecting(levels, *angles_deg):
    """A workspace on a line of 32 in which transmitters of these levels are expected at these angles alone."""
    work = workspace(Array(32, num_channels=1))
    work.births.intensity[:] = 0
    for aoa_deg in angles_deg:
        work.births.intensity[levels, np.abs(work.grid.matches.angles_deg[0] - aoa_deg).argmin()] = 0.1
    return work


def probe_of(work, lowest=0):
    cell, width, _ = search.choose_probe(work.search, work.grid, work.births, lowest, 0.5)
    return work.grid.matches.angles_deg[0][cell], work.search.shares[width, 0]


def test_a_weak_transmitter_is_sought_with_a_narrow_beam_and_a_strong_one_with_a_wide():
    assert probe_of(expecting([1], 60)) == (pytest.approx(60, abs=2), pytest.approx(1))
    assert probe_of(expecting([8], 80, 90, 100))[1] < 0.3


def test_the_search_for_a_main_lobe_passes_over_weak_levels():
    work = expecting([2], 60)
    work.births.intensity[6] = expecting([6], 120).births.intensity[6] / 100
    assert probe_of(work)[0] == pytest.approx(60, abs=2) and probe_of(work, lowest=5)[0] == pytest.approx(120, abs=2)


def test_the_search_does_not_repeat_a_beam_that_is_under_way():
    work = expecting([1], 60, 120)
    first_deg, share = probe_of(work)
    work.under_way[1] = 1, under_way.SEARCH, 0, np.abs(work.grid.matches.angles_deg[0] - first_deg).argmin(), share
    search.mark_awaited(work.search, work.grid, work.under_way, 2, 1.0)
    assert probe_of(work)[0] == pytest.approx(180 - first_deg, abs=4)


def test_the_search_looks_only_where_a_codebook_hears():
    array = Array(32, num_channels=1)
    work = workspace(array, codebook=array.response(np.linspace(60, 120, 40)))
    aoa_deg, gains = work.grid.matches.angles_deg[0], work.search.gains
    assert gains[:, np.abs(aoa_deg - 90) < 29].min() > 0.7 and not gains[:, np.abs(aoa_deg - 90) > 33].any()
    assert work.spans[0].item()[:2] == pytest.approx((59, 121), abs=0.5)


def test_a_slot_goes_to_the_path_that_its_beam_was_for():
    beams = under_way.new_under_way()
    under_way.note_beam(beams, 7, under_way.PROBE_PATH, 3)
    assert [under_way.path_of(beams, beam_id, 1) for beam_id in (7, -1, 7 + under_way.NUM_BEAMS)] == [3, 1, 1]


def test_a_beam_is_awaited_for_as_long_as_the_front_end_lags():
    beams = under_way.new_under_way()
    under_way.note_beam(beams, 7, under_way.MEASURE_FLOOR, 0)
    assert [under_way.is_awaited(beams, under_way.MEASURE_FLOOR, 10, lag) for lag in (0.0, 2.0, 3.0)] == [0, 0, 1]
