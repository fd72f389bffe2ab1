"""How a real array's response departs from its geometry's, as a table over the angle."""

import itertools
from typing import Any, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike

STEP_DEG = 2.0
ANGLES_DEG = np.arange(0, 360, STEP_DEG)
# The fit is a Gaussian process (Matérn 3/2). Of these lengths and shares of noise, it takes the pair that best
# foretells each measured angle from the others.
LENGTHS_DEG, NOISE_SHARES = (8, 12, 18, 27, 40, 60, 90), (1e-4, 1e-3, 1e-2, 0.1, 1.0, 10.0)


class MeasuredGains(np.ndarray):
    """Element gains (M,) that carry their ``departure`` (angles, M) along to the `Array` that is given them.

    A copy keeps it. What is computed from the gains does not, since the table might no longer fit, and ``is_changed``
    then lets `Array` say so.
    """

    departure: np.ndarray | None = None
    is_changed = False

    def __array_finalize__(self, source: Any) -> None:
        self.is_changed = isinstance(source, MeasuredGains)

    def __reduce__(self) -> tuple[Any, ...]:
        return MeasuredGains.of, (np.array(self), self.departure)

    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple[Any, ...]:
        return self.__reduce__()

    def copy(self, *arguments: Any, **keywords: Any) -> Any:
        """The same gains, with their table."""
        return MeasuredGains.of(np.array(self), self.departure)

    __copy__ = __deepcopy__ = copy

    def __array_function__(self, function: Any, types: Any, arguments: Any, keywords: Any) -> Any:
        return self.copy() if function is np.copy else super().__array_function__(function, types, arguments, keywords)

    @classmethod
    def of(cls, gains: np.ndarray, departure: np.ndarray | None) -> np.ndarray:
        """Without a departure they stay a plain array."""
        if departure is None:
            return gains
        measured = gains.view(cls)
        measured.departure, measured.is_changed = departure, False
        return measured


def correction_at(departure: np.ndarray, aoa_deg: ArrayLike) -> np.ndarray:
    """(..., M) between the table's rows."""
    row, share = np.divmod(np.asarray(aoa_deg)[..., None] / STEP_DEG, 1)
    below, above = (departure[(row[..., 0].astype(int) + step) % len(departure)] for step in (0, 1))
    return below + share * (above - below)


def closed_table(departure: np.ndarray | None) -> np.ndarray:
    """As the kernels take it: with its first row again at the end, or with no rows."""
    return (np.zeros((0, 0)) if departure is None else np.vstack([departure, departure[:1]])).astype(np.complex64)


def fit_correction(aoa_deg: np.ndarray, measured: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean gains (M,) and their departure, from gains (K, M) of any scale and phase at rising angles.

    Away from those angles the departure fades to 1.
    """
    measured = measured / np.sqrt(np.mean(np.abs(measured) ** 2, axis=1, keepdims=True))
    common = np.linalg.svd(measured, full_matrices=False)[2][0]
    measured = measured * np.exp(-1j * np.angle(measured @ common.conj()))[:, None]
    gains = measured.mean(axis=0)
    rest = measured - gains

    def inverse(length_deg: float, noise_share: float) -> np.ndarray:
        return np.linalg.inv(_likeness(aoa_deg, aoa_deg, length_deg) + noise_share * np.eye(len(aoa_deg)))

    def left_out_error(choice: tuple[float, float]) -> float:
        matrix = inverse(*choice)
        return float(np.linalg.norm(matrix @ rest / matrix.diagonal()[:, None]))

    best = min(itertools.product(LENGTHS_DEG, NOISE_SHARES), key=left_out_error)
    table = gains + _likeness(ANGLES_DEG, aoa_deg, best[0]) @ inverse(*best) @ rest
    scale = np.sqrt(np.mean(np.abs(table) ** 2, axis=1, keepdims=True) / np.mean(np.abs(gains) ** 2))
    return gains, table / scale / gains


def _likeness(first_deg: np.ndarray, second_deg: np.ndarray, length_deg: float) -> np.ndarray:
    chord_deg = np.degrees(2 * np.abs(np.sin(np.radians(np.subtract.outer(first_deg, second_deg)) / 2)))
    distance = 3**0.5 * chord_deg / length_deg
    return (1 + distance) * np.exp(-distance)
