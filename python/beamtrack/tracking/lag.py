"""Noticing from the readings that an array switches later than it was told."""

import dataclasses
import functools
import sys
from collections import deque

import numpy as np

from ..arrays import shapes
from ..arrays.beam import Beam
from ..arrays.codebook import MOST_VALUES
from .results import Estimate
from .settings import Settings

# A still source is fitted to so many slots, under each lag up to so many. Two ends are tried with each pair of lags.
FITTED_SLOTS, MOST_LAG, MOST_PAIR_LAG = 32, 7, 3
# While the track is locked and nothing speaks for another lag, a fit is made only after so many slots.
LOCKED_PAUSE = 256
# A lag gains the log of the factor by which its residual is the smaller one, less the first number, and at most the
# second. It is taken once it has the third, if the sum of those logs is also ahead of any other lag's by the fourth.
LAG_HANDICAP, MOST_LAG_GAIN, LAG_EVIDENCE, LAG_LEAD = 0.1, 1.0, 2.5, 0.5
# No fit is better than this share of the readings' energy, since the source moves and the array has errors.
LAG_MISFIT = 0.003
# A share of the readings' mean is put down to the noise floor.
FLOOR_SHARE = 0.98
# Two ends are fitted on each pair of their directions, so those are thinned out.
PAIR_DIRECTIONS = 32


def _survey(end: Settings) -> np.ndarray:
    """(channels, directions, elements of each) one array's responses."""
    array = end.array
    most = min(MOST_VALUES // (8 * array.num_elements), 2048)
    angles_deg = np.linspace(*end.spans_deg[0], min(max(6 * array.num_elements, 180), most)), end.spans_deg[1][0]
    responses = array.response(*(shapes.scan(array.positions, end.spans_deg, most) if end.elevation else angles_deg))
    return responses.astype(np.complex64).reshape(len(responses), array.num_channels, -1).transpose(1, 0, 2).copy()


def _gains(responses: np.ndarray, beams: list[Beam], most: int, is_locked: bool) -> tuple[np.ndarray, np.ndarray]:
    """Each beam's SNR in each direction (beams, directions), and its weights' energy.

    Of more than the ``most`` directions it keeps so many where the beams point, or without a lock every second.
    """
    weights = np.array([beam.weights for beam in beams], np.complex64).reshape(len(beams), len(responses), -1)
    energies = (np.abs(weights) ** 2).sum(axis=2)
    outputs = np.abs(responses @ weights.conj().transpose(1, 2, 0)) ** 2 / (energies.T[:, None] + 1e-9)
    gains = outputs.sum(axis=0).T
    if most < gains.shape[1]:
        gains = gains[:, np.sort(np.argpartition(-gains.max(axis=0), most)[:most])] if is_locked else gains[:, ::2]
    return gains, energies.sum(axis=1)


class Lag:
    """The beams that the slots are said to have had, and how many slots later they really came into force.

    Attributes:
        slots: That lag, at the receiver and at the far end.
    """

    def __init__(self, settings: Settings) -> None:
        self.slots, self._settings = (0, 0), settings
        lags = (MOST_PAIR_LAG + 1,) * 2 if settings.ends else (MOST_LAG + 1, 1)
        if settings.array.num_channels == settings.array.num_elements:  # its own beam changes no reading
            lags = 1, MOST_LAG + 1
        self._evidence, self._sums = np.zeros((2, *lags))
        self._told: deque[Beam] = deque(maxlen=FITTED_SLOTS + MOST_LAG)
        self._estimates: deque[Estimate] = deque(maxlen=FITTED_SLOTS)
        self._pause = FITTED_SLOTS + MOST_LAG

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_responses"}

    @functools.cached_property
    def _responses(self) -> list[np.ndarray]:
        return [_survey(end) for end in self._settings.ends or (self._settings,)]

    def describe(self, settings: Settings) -> None:
        """Take in new settings."""
        if settings.array is not self._settings.array:
            vars(self).pop("_responses", None)
        self._settings = settings

    def in_force(self, told: Beam) -> Beam:
        """Note the beam that the next slot is said to have had, and return the one that it had."""
        self._told.append(told)
        if self.slots == (0, 0):
            return told
        near, far = (self._told[-1 - lag] for lag in self.slots)
        return near if near is far else dataclasses.replace(near, transmit=far.transmit)

    def hear(self, estimate: Estimate) -> bool:
        """Take in that slot's result, and tell whether another lag has now been found."""
        self._estimates.append(estimate)
        self._pause -= 1
        if self._pause > 0:
            return False
        residuals = self._residuals()
        gained = np.log(residuals[self.slots] / residuals)
        self._evidence = np.maximum(self._evidence + np.minimum(gained - LAG_HANDICAP, MOST_LAG_GAIN), 0)
        self._sums = (self._sums + gained) * self._evidence.any()
        is_calm = all(each.locked for each in self._estimates) and not self._evidence.any()
        self._pause = LOCKED_PAUSE if is_calm else FITTED_SLOTS
        second, best = self._sums.ravel().argsort()[-2:].tolist()
        if self._evidence.flat[best] < LAG_EVIDENCE or self._sums.flat[best] < self._sums.flat[second] + LAG_LEAD:
            return False
        self.slots = divmod(best, self._evidence.shape[1])
        self._evidence[:] = self._sums[:] = 0
        return True

    def _residuals(self) -> np.ndarray:
        """What the best still source leaves of the readings' amplitudes, under each lag."""
        told, is_heard = list(self._told), np.array([not each.missed for each in self._estimates], np.float32)
        heard = is_heard * np.sqrt(1 + 10 ** (np.array([each.snr_db for each in self._estimates], np.float32) / 10))
        near_rows, far_rows = (MOST_LAG - np.arange(n)[:, None] + np.arange(FITTED_SLOTS) for n in self._evidence.shape)
        thinning = PAIR_DIRECTIONS if self._settings.ends else sys.maxsize, all(each.locked for each in self._estimates)
        gains, energies = _gains(self._responses[0], told, *thinning)
        # The filter took each slot's noise to be that of the beam which it believed to be in force.
        near = (gains * energies[:, None])[near_rows] * (is_heard / energies[near_rows[self.slots[0]]])[:, None]
        far = np.ones((1, FITTED_SLOTS, 1), np.float32)
        if len(self._responses) == 2:
            gains, energies = _gains(self._responses[1], [beam.transmit or beam for beam in told], *thinning)
            far = (gains * energies[:, None])[far_rows]
        near, far = np.sqrt(near).transpose(0, 2, 1)[:, None], np.sqrt(far)
        share = FLOOR_SHARE / max(float(is_heard.sum()), 1)
        varying = heard - is_heard * float(heard.sum()) * share / FLOOR_SHARE
        matched, energy = np.maximum((near * varying) @ far, 0), near**2 @ far**2 - share * (near @ far) ** 2
        explained = (matched**2 / (energy + 1e-9)).max(axis=(2, 3))
        least = LAG_MISFIT * float(heard @ heard) + FITTED_SLOTS / 16
        return np.asarray(np.maximum(float(varying @ varying) - explained, 0) + least)

    @property
    def warning(self) -> str | None:
        """What to tell the user."""
        names = zip(("the array", "the far end"), self.slots, strict=True)
        late = [f"{name} switches {lag} slot{'s' * (lag > 1)} later than it was told" for name, lag in names if lag]
        remedy = "; the tracker allows for that now. Raise the scheduler's lead, or give each slot the beam that it had"
        return " and ".join(late) + remedy if late else None
