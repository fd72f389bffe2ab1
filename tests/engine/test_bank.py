"""The bank of paths: each transition in the table of docs/algorithm.md, and which path gets the next slot."""

import numpy as np
import pytest
from gnuradio.beamtrack import Array
from gnuradio.beamtrack.tracking import response
from gnuradio.beamtrack.tracking.robust.control import path_choice
from gnuradio.beamtrack.tracking.robust.paths import transitions
from gnuradio.beamtrack.tracking.robust.paths.bank import BLOCKED, CLEAR, FREE, SUPPOSED, spreads_of
from gnuradio.beamtrack.tracking.robust.paths.transitions import Sighting
from support import workspace


def seen(aoa_deg, power=100.0):
    return Sighting((aoa_deg, 0.0), (0.3, 0.0), power, 0.25)


class Paths:
    """A bank whose path in use has been followed at 80 degrees for long."""

    def __init__(self):
        work = workspace(Array(32, num_channels=1), aoa_deg=80.0)
        self.bank, self.sides = work.bank, work.aperture.sides
        self.all = work.bank.paths.view(np.recarray)
        response.face(work.aperture, (80.0, 0.0))
        self.follow(80.0, slots=60)

    @property
    def served(self):
        return int(self.bank.use["served"][0])

    def follow(self, aoa_deg, power=100.0, slots=1):
        for locked in range(1, slots + 1):
            self.wait()
            transitions.follow_track(self.bank, self.sides, seen(aoa_deg, power), 0.1, locked)

    def wait(self, ticks=1.0):
        transitions.pass_time(self.bank, ticks, False)

    def add(self, aoa_deg, power=20.0, existence=1.0):
        number = transitions.make_room(self.bank)
        transitions.sight(self.bank.paths[number], seen(aoa_deg, power), existence)
        return number

    def probe(self, number, existence, visible):
        return transitions.take_probe(self.bank.paths[number], existence, visible)

    def count_probes(self, rate, slots=1000):
        """Each probe finds its path where it was."""
        count = 0
        for _ in range(slots):
            self.wait()
            if (number := path_choice.choose_known_path(self.bank, self.sides, rate, 1.0)) != self.served:
                transitions.sight(self.bank.paths[number], seen(120.0, self.all[number].power), 1.0)
                count += 1
        return count


@pytest.fixture
def paths():
    return Paths()


def test_a_locked_track_makes_its_path_clear(paths):
    own = paths.all[paths.served]
    assert (own.state, own.aoa_deg, own.power) == (CLEAR, 80, pytest.approx(100))
    assert (paths.all.state != FREE).sum() == 1


@pytest.mark.parametrize(("existence", "state"), [(0.05, FREE), (0.6, SUPPOSED), (1.0, CLEAR)])
def test_a_probe_settles_a_supposed_path(paths, existence, state):
    number = paths.add(120.0, existence=0.1)
    assert paths.all[number].state == SUPPOSED
    assert paths.probe(number, existence, 0.9) == (state != FREE) and paths.all[number].state == state


def test_a_silent_probe_blocks_a_path_and_a_sighting_clears_it(paths):
    number = paths.add(120.0)
    assert not paths.probe(number, 1.0, 0.01)
    paths.wait()
    assert paths.all[number].state == BLOCKED and paths.probe(number, 1.0, 0.99)
    transitions.sight(paths.bank.paths[number], seen(121.0), 1.0)
    assert (paths.all[number].state, paths.all[number].blocked_ticks) == (CLEAR, 0)


def test_a_probe_that_tells_nothing_of_a_blocked_path_is_a_miss(paths):
    number = paths.add(120.0)
    paths.probe(number, 1.0, 0.01)
    for _ in range(100):
        paths.wait()
    before = paths.all[number].visible
    assert before > 0.5 and not paths.probe(number, 1.0, before) and paths.all[number].visible < before


def test_a_long_blockage_frees_a_path(paths):
    number = paths.add(120.0)
    paths.probe(number, 1.0, 0.01)
    paths.wait(transitions.LONGEST / 2)
    assert paths.all[number].state == BLOCKED
    paths.wait(transitions.LONGEST)
    assert paths.all[number].state == FREE


def test_a_shadow_blocks_the_path_in_use_and_keeps_its_clear_power(paths):
    paths.follow(80.0, power=2.0, slots=20)
    own = paths.all[paths.served]
    assert own.state == BLOCKED and own.power > 80
    paths.follow(80.0)
    assert own.state == CLEAR


def test_a_lost_track_leaves_its_path_to_the_probes(paths):
    first = paths.served
    for _ in range(int(transitions.LOST_TICKS) + 5):
        paths.wait()
        transitions.lose_track(paths.bank, False)
    assert paths.served != first and paths.all[first].state == BLOCKED


@pytest.mark.parametrize("power", [20.0, 400.0])
def test_a_track_that_settles_elsewhere_leaves_its_path_in_the_bank(paths, power):
    first = paths.served
    paths.follow(120.0, power, slots=2)
    assert paths.served == first
    paths.follow(120.0, power, slots=10)
    assert paths.served != first and paths.all[paths.served].aoa_deg == 120
    assert paths.all[first].state == BLOCKED and paths.all[first].aoa_deg == 80


def test_a_stronger_path_that_was_held_briefly_is_dropped(paths):
    paths.follow(120.0, 400.0, slots=10)
    brief = paths.served
    paths.follow(80.0, slots=10)
    assert paths.all[brief].state == FREE and paths.all[paths.served].aoa_deg == 80


@pytest.mark.parametrize(("power", "state"), [(20.0, BLOCKED), (400.0, CLEAR)])
def test_a_handover_to_a_weaker_path_means_a_shadow(paths, power, state):
    first, number = paths.served, paths.add(120.0, power)
    transitions.hand_over(paths.bank, number)
    paths.wait()
    assert paths.served == number and paths.all[first].state == state


@pytest.mark.parametrize(("power", "state"), [(25.0, FREE), (200.0, CLEAR)])
def test_a_twin_is_absorbed(paths, power, state):
    twin, number = paths.add(120.0, power), paths.add(120.5)
    transitions.absorb_twin(paths.bank, paths.sides, number)
    assert paths.all[twin].state == state


def test_a_full_bank_gives_up_its_weakest_path(paths):
    numbers = [paths.add(100.0 + 10 * k, 50.0 - k) for k in range(len(paths.all) - 1)]
    assert transitions.make_room(paths.bank) == numbers[-1] and paths.all[numbers[-1]].state == FREE


def test_an_unseen_path_grows_uncertain(paths):
    number = paths.add(120.0)
    paths.wait(100.0)
    assert spreads_of(paths.bank.paths[number])[0] > 1


def test_a_path_is_probed_as_often_as_it_is_worth():
    counts = []
    for power, rate in ((20.0, 6.6), (400.0, 6.6), (20.0, 0.0)):
        (paths := Paths()).add(120.0, power)
        counts.append(paths.count_probes(rate))
    backup, better, after_a_loss = counts
    assert 0 < backup < 20 < better and after_a_loss > 200 and Paths().count_probes(6.6) == 0
