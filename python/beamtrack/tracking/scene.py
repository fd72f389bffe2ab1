"""The slots, explained by a few sources in white noise: what is there, and what is left over."""

import dataclasses
import math

import numpy as np
from scipy import special

from ..arrays import shapes
from .settings import Settings

# Powers and what is left over rest on about so many snapshots, or on one slot if that has more.
SNAPSHOTS = 48
# A source's real signature is expected to miss its plane wave by this share of the power, and by no more than that.
MISMATCH, MOST_MISMATCH = 0.01, 0.1
# A slot moves a source's lasting signature by this share of what it shows.
SIGNATURE_LEARNING = 0.1
# A signature is learnt only while other sources' waves, by their powers, are less like it than this.
CROWDED = 0.15
# In a crowd a power is learnt more slowly: by this order of what is not alike, down to this share. A rise by so many
# times is sudden.
CROWD_ORDER, SLOWEST_PACE, SUDDEN = 6, 0.02, 8.0
# Float32 samples resolve no noise below this share of the power.
LEAST_NOISE = 1e-6
# Noise alone starts a track in this share of the slots.
FALSE_ALARMS = 3e-3
# No source starts one that is this far under a known source (30 dB), or under one whose signature is not learnt.
WEAKEST, WEAKEST_IN_CROWD = 1e-3, 0.02
# A new source's wave is at most this much like a known one's.
MOST_ALIKE = 0.7
# Known sources are taken out of what is left over as if they were this much stronger.
OVERSTATED = 30.0


@dataclasses.dataclass(eq=False)
class Source:
    """What the scene knows of one. Its power is per element and sample."""

    power: float
    wave: np.ndarray  # (M,) plane, from where it is expected
    errors: np.ndarray  # (M,) its lasting signature over that wave
    signature: np.ndarray  # (M,) how it arrived in this slot
    slots: int = 0
    is_crowded: bool = False


class Scene:
    """Takes each slot through `add`, `explain`, and `newcomer` for as long as that finds any.

    Attributes:
        noise: Its power.
    """

    def __init__(self, settings: Settings) -> None:
        elements = settings.array.num_elements
        self._identity = np.eye(elements)
        # The slot's covariance; and running means of what the known sources leave of it, and would leave of noise.
        self._covariance, self._left, self._passed = np.zeros((3, elements, elements), complex)
        self.noise = self._least = self._snapshots = self._weight = self._squares = 0.0
        self.describe(settings)

    def describe(self, settings: Settings) -> None:
        """Take in the array and the field of view."""
        array, spans_deg = settings.array, settings.spans_deg
        lobe_deg = min(shapes.lobe_deg(array.positions), 30)
        self._lobes = math.prod(max((high - low) / lobe_deg, 1) for low, high in spans_deg)
        self._grid_deg = np.array(shapes.scan(array.positions, spans_deg, int(min(4 * self._lobes + 100, 30_000))))
        self._waves, self._noise_power = array.response(*self._grid_deg), settings.noise_power
        self._conjugates = self._waves.conj()

    def add(self, slot: np.ndarray, snapshots: float, elapsed: float) -> None:
        """Take in a slot (D, M) that is worth so many ``snapshots``."""
        rows, kept = slot.astype(complex), max(1 - snapshots / SNAPSHOTS, 0) ** max(elapsed, 1)
        self._weight, self._squares = kept * self._weight + 1, kept**2 * self._squares + 1 / snapshots
        self._covariance, self._snapshots = rows.T @ rows.conj() / len(rows), snapshots
        self.noise = self.noise or self._covariance.trace().real / len(self._identity)

    def explain(self, sources: list[Source]) -> None:
        """Fit each source's power and signature, the strongest first, since its errors would hide the weaker."""
        for source in sources:
            source.signature = source.wave * source.errors
        self._least = LEAST_NOISE * max(self._covariance.trace().real, sum(each.power for each in sources))
        self.noise = max(self.noise, self._least)
        for source in sorted(sources, key=lambda source: -source.power):
            self._fit(source, [other for other in sources if other is not source])
        passing = np.linalg.inv(self._identity + OVERSTATED / self.noise * _model(sources))
        self._left += (passing @ self._covariance @ passing - self._left) / self._weight
        self._passed += (passing @ passing - self._passed) / self._weight
        self._measure_noise()

    def _fit(self, source: Source, others: list[Source]) -> None:
        wave, elements = source.signature, len(self._identity)
        rest = _model(others) + self.noise * self._identity
        filtered = np.linalg.solve(rest, wave)
        sinr = np.vdot(wave, filtered).real
        heard = self._covariance @ filtered / sinr
        power = max(np.vdot(filtered, heard).real / sinr, 1e-9 * self.noise)
        known = max(source.power, power - 1 / sinr)
        crowd = sum(
            min(each.power / (known + 1e-30), 1) * abs(np.vdot(each.wave, source.wave) / elements) ** 2
            for each in others
        )
        source.is_crowded = crowd > CROWDED
        # Where another source could explain it as well, a power changes slowly. A sudden rise is taken at once.
        pace = max((1 - min(crowd, 1)) ** CROWD_ORDER, SLOWEST_PACE) / self._weight
        source.power += (1 if power > SUDDEN * (source.power + 1 / sinr) else pace) * (
            max(power - 1 / sinr, 0) - source.power
        )
        if source.is_crowded:
            return
        # The regression of the snapshots on the filter's output, drawn towards the wave as far as it is noisy.
        doubt = self._identity + rest / (MISMATCH * self._snapshots * power)
        error = wave + np.linalg.solve(doubt, heard / power - wave) - source.wave
        error /= max(np.linalg.norm(error) / math.sqrt(MOST_MISMATCH * elements), 1)
        source.signature, source.slots = source.wave + error, source.slots + 1
        seen = 1 + error / np.where(source.wave != 0, source.wave, 1)
        source.errors = source.errors + max(SIGNATURE_LEARNING, 1 / source.slots) * (seen - source.errors)

    def _measure_noise(self) -> None:
        self.noise = max(self._noise_power or self._left.trace().real / self._passed.trace().real, self._least)

    def newcomer(self, sources: list[Source]) -> tuple[float, float, Source] | None:
        """The angle and the elevation of the clearest source that is left over, if there is one. It is taken out."""
        snapshots, chance = self._weight**2 / self._squares, FALSE_ALARMS / self._lobes
        left, passed = (
            np.einsum("nm,nm->n", self._conjugates @ each, self._waves).real for each in (self._left, self._passed)
        )
        levels = left / np.maximum(passed, 1e-9)
        # Sources that are still unknown swell the mean, but less so the quietest direction.
        noise = min(
            self.noise, max(levels.min(), 1e-3 * self.noise) * snapshots / special.gammaincinv(snapshots, chance)
        )
        best = int(levels.argmax())
        if levels[best] * snapshots < noise * special.gammainccinv(snapshots, chance):
            return None
        wave, elements = self._waves[best], len(self._identity)
        power = (levels[best] - noise) / passed[best]
        for known in sources:
            is_weak = power < known.power * (WEAKEST_IN_CROWD if known.is_crowded else WEAKEST)
            if is_weak or abs(np.vdot(known.wave, wave) / elements) ** 2 > MOST_ALIKE:
                return None
        source = Source(power, wave, np.ones(elements, complex), wave)
        self._fit(source, sources)
        known_passing = np.linalg.inv(self._identity + OVERSTATED / noise * _model(sources))
        own = known_passing @ source.signature
        passing = self._identity - np.outer(own, own.conj()) / np.vdot(own, own).real
        self._left, self._passed = passing @ self._left @ passing, passing @ self._passed @ passing
        self._measure_noise()
        return float(self._grid_deg[0, best]), float(self._grid_deg[1, best]), source

    def whitening(self, sources: list[Source]) -> tuple[np.ndarray, np.ndarray]:
        """For each source, the others as (J, J - 1, M) orthonormal rows that span them.

        With those come the (J, J - 1) amplitudes that bring each row down to the noise.
        """
        rows = np.array([each.signature * math.sqrt(each.power / self.noise) for each in sources])
        others = [[k for k in range(len(rows)) if k != j] for j in range(len(rows))]
        _, values, vectors = np.linalg.svd(rows[np.array(others, int)], full_matrices=False)
        return vectors, 1 / np.sqrt(1 + values**2)

    def filters(self, sources: list[Source]) -> np.ndarray:
        """(J, M) the weights with the best SINR for each source's lasting signature, in any scale."""
        lasting = np.reshape([each.wave * each.errors for each in sources], (len(sources), len(self._identity)))
        model = (lasting.T * [each.power for each in sources]) @ lasting.conj() + self.noise * self._identity
        return np.linalg.solve(model, lasting.T).T


def _model(sources: list[Source]) -> np.ndarray | float:
    rows = np.array([each.signature * math.sqrt(each.power) for each in sources])
    return rows.T @ rows.conj() if sources else 0.0
