"""The gains of an analog or hybrid array's elements, from the powers that random beams receive of one source.

A reading is |wᴴh|² plus the noise floor, so finding h is phase retrieval. No beam depends on an earlier reading, and
therefore a front end may apply them as late as it likes.
"""

import math

import numpy as np
from scipy import optimize, special

from .. import checks
from .array import Array
from .beam import Beam
from .calibration import Calibration

READINGS_PER_ELEMENT = 16
# A fit has two unknowns for each element, and needs this many readings for each to be unique.
FEWEST_PER_ELEMENT = 6
# Phases that are less certain than this would lose over 0.3 dB. Noise alone gives about twice as much.
MOST_ERROR_DEG = 15.0
# Readings that do not depend on the beam are taken for a source in under this share of the calibrations.
FALSE_FITS = 1e-5
# The fit starts from so many eigenvectors, and the best result is kept.
STARTS = 3


class ProbeCalibrator:
    """Gives the beams to try, and takes in what they received.

    Attributes:
        num_readings: How many it should get.
    """

    def __init__(self, array: Array, angles_deg: tuple[float, float]) -> None:
        if array.patterns:
            raise ValueError("an array of measured patterns has no elements to calibrate")
        self._steps = round(360 / array.phase_step_deg) if array.phase_step_deg else 4
        if self._steps < 3:
            raise checks.refuse(
                "phase_step_deg", array.phase_step_deg, "is too coarse to tell a phase's sign by powers"
            )
        aoa_limits, elevation_limits = ((0, 180), (0, 0)) if array.places is None else ((-360, 360), (-90, 90))
        self._aoa_deg = checks.real("aoa_deg", angles_deg[0], *aoa_limits) % 360
        self._elevation_deg = checks.real("elevation_deg", angles_deg[1], *elevation_limits)
        self._array, self._rng = array, np.random.default_rng(0)
        self.num_readings = READINGS_PER_ELEMENT * array.num_elements
        self._weights: list[np.ndarray] = []
        self._powers: list[float] = []

    def probe(self, beam_id: int) -> Beam:
        """A new beam: every element is on, at a random one of the shifter's phases."""
        turns = self._rng.integers(self._steps, size=self._array.num_elements) / self._steps
        return Beam(np.exp(2j * np.pi * turns).astype(np.complex64), np.ones(len(turns), np.uint8), id=beam_id)

    def add(self, beam: Beam, power: float) -> None:
        """Take in a reading through a ``beam``. One that is not finite, or not through all elements, is left out."""
        if 0 <= power < math.inf and beam.mask.all():
            self._weights.append(beam.weights)
            self._powers.append(power)

    def result(self) -> Calibration:
        """Return the calibration, or say why these readings give none."""
        array, count = self._array, len(self._powers)
        if count < FEWEST_PER_ELEMENT * array.num_elements or not max(self._powers):
            raise ValueError(
                f"only {count} usable readings came for {array.num_elements} elements; "
                "check that the front end applies the beams and names the one in force"
            )
        beams, powers = np.conj(self._weights), np.array(self._powers) / np.mean(self._powers)
        channel, floor = _retrieve(beams, powers)
        signal = np.abs(beams @ channel) ** 2
        left = np.mean((np.sqrt(signal + floor) - np.sqrt(powers)) ** 2)
        if not _beats_a_constant(left, float(np.var(np.sqrt(powers))), len(channel), count):
            raise ValueError(
                "the readings hardly depend on the beam: the source is too weak or off, the receiver's automatic gain "
                "control is on, or the front end does not apply the beams"
            )
        left *= count / (count - 2 * len(channel))
        information = np.median(np.abs(channel) ** 2) / 2 * np.sum(signal / (signal + floor + 1e-30))
        if not (error_deg := math.degrees(math.sqrt(left / (information + 1e-30)))) < MOST_ERROR_DEG:
            raise ValueError(
                f"the source is too weak or unsteady: each phase would be uncertain by {min(error_deg, 180):.0f} "
                "degrees; bring it closer or raise its power, and keep it still"
            )
        ideal = Array(array.num_elements, array.spacing, places=array.places)
        gains = channel / ideal.response(self._aoa_deg, self._elevation_deg)
        gains *= np.exp(-1j * np.angle(gains[0])) / np.sqrt(np.mean(np.abs(gains) ** 2))
        fit = max(1 - np.var(signal - powers) / np.var(powers), 0.0)
        return Calibration(
            gains, self._aoa_deg, array.spacing, float(fit), error_deg, count, elevation_deg=self._elevation_deg
        )


def _beats_a_constant(left: float, variance: float, elements: int, count: int) -> bool:
    """Fisher's F test of a fit that has ``left`` so much of the readings' ``variance``.

    Phase retrieval picks the best of many directions, so it fits as much noise as four unknowns for each element would.
    """
    fitted = 4 * elements
    return bool(left < variance and special.betainc((count - fitted) / 2, fitted / 2, left / variance) < FALSE_FITS)


def _retrieve(beams: np.ndarray, powers: np.ndarray) -> tuple[np.ndarray, float]:
    """The channel (M,) and the floor that best give the amplitudes of ``powers`` (N,) through ``beams`` (N, M)."""
    amplitudes, scale = np.sqrt(powers), 1 / math.sqrt(beams.shape[1])

    def cost(unknowns: np.ndarray) -> tuple[float, np.ndarray]:
        outputs = beams @ (scale * unknowns[:-1].copy().view(complex))
        expected = np.sqrt(np.abs(outputs) ** 2 + unknowns[-1] ** 2 + 1e-12)
        pull = 2 * (1 - amplitudes / expected)
        slopes = scale * ((pull * outputs).conj() @ beams).conj()
        return float(((expected - amplitudes) ** 2).sum()), np.append(slopes.view(float), pull.sum() * unknowns[-1])

    # The strong readings came through beams that are near the channel.
    _, vectors = np.linalg.eigh((beams.conj().T * (1 - 2 / (powers + 1))) @ beams)
    starts = (np.append((each / scale).astype(complex).view(float), 0.3) for each in vectors.T[-STARTS:])
    best = min((optimize.minimize(cost, each, jac=True, method="L-BFGS-B") for each in starts), key=lambda own: own.fun)
    return scale * best.x[:-1].copy().view(complex), float(best.x[-1] ** 2)
