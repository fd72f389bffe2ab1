"""Measured beam patterns: the gain of each of an array's fixed beams over the angle."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks

# Gains are kept down to this far under the highest.
RANGE_DB = 80.0
# Less of a table than this lies at its peaks. Where more is at 0 dB, that is a floor under gains.
FLAT_SHARE = 0.2


@dataclass(frozen=True, eq=False)
class Patterns:
    """The table, by rising angle, and with a highest gain of 0 dB."""

    aoa_deg: np.ndarray  # (N,)
    gain_db: np.ndarray  # (N, beams)

    @classmethod
    def of(cls, aoa_deg: Any, gain_db: Any) -> "Patterns":
        """Check a user's table. Its angles may come in any order, and a null may be minus infinity."""
        try:
            angles, gains = np.array(aoa_deg, float), np.array(gain_db, float)
        except (TypeError, ValueError):
            raise ValueError("aoa_deg and gain_db must be arrays of real numbers") from None
        if angles.ndim != 1 or gains.ndim != 2 or len(gains) != len(angles) or len(angles) < 3:
            raise ValueError(
                f"gain_db {gains.shape} needs a row for each of aoa_deg {angles.shape}, and at least three"
            )
        checks.whole("the number of beams", gains.shape[1], 2, checks.MAX_ELEMENTS)
        if not ((angles >= 0) & (angles <= 180)).all() or np.ptp(angles) < 2 * math.pi:
            raise ValueError(
                "aoa_deg must be in degrees, from 0 to 180 with broadside at 90; "
                "for an angle from broadside, give 90 minus that"
            )
        if len(np.unique(angles)) < len(angles):
            raise ValueError("aoa_deg has an angle twice; give one row for each")
        if not (gains < np.inf).all() or not np.isfinite(gains).any(axis=0).all():
            raise ValueError("gain_db has a value that is missing or infinite")
        if np.ptp(np.maximum(gains, gains.max() - RANGE_DB)) <= 1:
            raise ValueError("gain_db spans at most 1 dB, which tells no angle; if the gains are linear, convert them")
        if abs(gains.min()) < 0.1 and np.mean(gains < 0.1) < FLAT_SHARE:
            warnings.warn(
                "gain_db has 0 as its least value, as attenuations from the peak have; if it holds those, negate them",
                stacklevel=3,
            )
        order = angles.argsort()
        return cls(angles[order], np.maximum(gains[order] - gains.max(), -RANGE_DB))

    def amplitudes(self, aoa_deg: ArrayLike) -> np.ndarray:
        """(..., beams) the amplitude gains. Beyond the table they are those at its ends."""
        return np.stack(
            [np.interp(np.asarray(aoa_deg, float), self.aoa_deg, own) for own in 10 ** (self.gain_db.T / 20)], axis=-1
        )

    @property
    def equivalent_elements(self) -> float:
        """Of a line at half a wavelength whose beam has slopes as steep as these."""
        amplitudes = self.amplitudes(angles_deg := np.arange(self.aoa_deg[0], self.aoa_deg[-1] + 1))
        slopes = np.gradient(amplitudes, np.radians(angles_deg), axis=0)
        return math.sqrt(12 * (slopes**2).sum() / (amplitudes**2).sum()) / math.pi
