"""The uniform linear array: geometry, receiver channels, calibration and phase shifters."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import checks
from .beam import Beam

SPEED_OF_LIGHT_M_S = 299_792_458.0
# No array is this dense, but a pitch in metres at X band and above is this small.
MIN_SPACING = 0.02
MAX_SPACING = 100.0


@dataclass(frozen=True, eq=False)
class Array:
    """A uniform linear array.

    Attributes:
        num_elements: M.
        spacing: Distance between elements, in wavelengths.
        num_channels: Receiver chains: 1 is analog, M or None digital, and a divisor of M between them a hybrid.
        calibration: (M,) complex gain of each element: what it delivers for a wave from broadside. None is ideal.
        phase_step_deg: Resolution of the phase shifters, such as 90 for 2 bits. None is continuous.
    """

    num_elements: int
    spacing: float = 0.5
    num_channels: Any = None
    calibration: Any = None
    phase_step_deg: float | None = None

    def __post_init__(self) -> None:
        elements = checks.whole("num_elements", self.num_elements, 2, checks.MAX_ELEMENTS)
        spacing = checks.positive("spacing", self.spacing, MAX_SPACING)
        if spacing < MIN_SPACING:
            raise checks.refuse("spacing", spacing, "is in wavelengths; for metres give pitch_m and frequency_hz")
        channels = elements if self.num_channels is None else self.num_channels
        channels = checks.whole("num_channels", channels, 1, elements)
        if elements % channels:
            raise checks.refuse("num_channels", channels, f"must divide num_elements={elements}")
        checks.assign(self, num_elements=elements, spacing=spacing, num_channels=channels)
        if self.calibration is not None:
            checks.assign(self, calibration=_checked_gains(self.calibration, elements))
        if self.phase_step_deg is not None:
            step = checks.real("phase_step_deg", self.phase_step_deg, 0.001, 90)
            if abs(360 / step - round(360 / step)) > 1e-3:
                raise checks.refuse("phase_step_deg", step, "must divide 360, as 360 / 2**bits does")
            checks.assign(self, phase_step_deg=360 / round(360 / step))

    @property
    def is_digital(self) -> bool:
        """Whether a slot holds the raw samples of every element."""
        return bool(self.num_channels == self.num_elements)

    @property
    def gains(self) -> np.ndarray:
        """(M,) the calibration, scaled to a mean power of 1."""
        if self.calibration is None:
            return np.ones(self.num_elements, np.complex128)
        return self.calibration / np.sqrt(np.mean(np.abs(self.calibration) ** 2))

    def response(self, aoa_deg: Any) -> np.ndarray:
        """(..., M) the paper's steering vector (equation 1) for any spacing, times the element gains."""
        turns = self.spacing * np.cos(np.radians(aoa_deg))
        return self.gains * np.exp(2j * np.pi * np.multiply.outer(turns, np.arange(self.num_elements)))

    def steer(self, steer_deg: float, num_active: int | None = None) -> Beam:
        """Return the beam towards ``steer_deg`` that uses the middle ``num_active`` elements (default: all)."""
        count = checks.whole("num_active", num_active or self.num_elements, 1, self.num_elements)
        mask = np.zeros(self.num_elements, np.uint8)
        mask[(self.num_elements - count) // 2 :][:count] = 1
        weights = self.quantise(mask * np.exp(1j * np.angle(self.response(steer_deg))))
        return Beam(weights.astype(np.complex64), mask, float(steer_deg))

    def quantise(self, weights: np.ndarray) -> np.ndarray:
        """Round the phases of ``weights`` to what the shifters can do."""
        if self.phase_step_deg is None:
            return weights
        step = np.radians(self.phase_step_deg)
        return np.abs(weights) * np.exp(1j * step * np.round(np.angle(weights) / step))


def spacing_from_pitch(pitch_m: float, frequency_hz: Any) -> float:
    """Convert the distance between elements from metres to wavelengths."""
    spacing = checks.positive("pitch_m", pitch_m) * checks.positive("frequency_hz", frequency_hz) / SPEED_OF_LIGHT_M_S
    if not MIN_SPACING <= spacing <= MAX_SPACING:
        raise ValueError(
            f"pitch_m={pitch_m:g} at frequency_hz={frequency_hz:g} is a spacing of {spacing:.3g} wavelengths; "
            "give the pitch in metres and the carrier frequency in Hz"
        )
    return spacing


def _checked_gains(calibration: Any, num_elements: int) -> np.ndarray:
    try:
        gains = np.array(calibration, np.complex128)
    except (TypeError, ValueError):
        raise checks.refuse(
            "calibration", calibration, "must be complex gains; load_calibration reads a file"
        ) from None
    if gains.shape != (num_elements,):
        raise checks.refuse("calibration", calibration, f"has shape {gains.shape}; num_elements is {num_elements}")
    if not np.isfinite(gains).all() or np.count_nonzero(gains) < 2:
        raise checks.refuse("calibration", calibration, "must be finite, with at least two gains that are not 0")
    gains.flags.writeable = False
    return gains
