"""The kernels that fit a few sources in white noise to the slots, and take them apart. `scene` drives them."""

import math
from typing import NamedTuple

import numpy as np

from ...numerics.covariance import energy_of, factorise
from ...numerics.jit import entry, kernel
from ...numerics.lowrank import add_times, invert, orthogonalise, pass_through, sandwich, set_times, vdot
from ...numerics.records import dtype_of, new_record
from ..noise import Noise, observe, set_known
from ..response import Manifold, steering_vector
from ..results import RESULT
from .nulls import form_nulls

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
# A slot with less energy is missed, since whitening could take it under the filter's own limit.
LEAST_ENERGY = 1e-36
# Known sources are taken out of what is left over as if they were this much stronger.
OVERSTATED = 30.0


class Levels:
    """The fields of the record with what all sources share."""

    noise: float  # the power in use: the estimate, but no less than the samples resolve
    known_noise: float  # 0 if it is to be measured
    least_noise: float
    snapshots: float  # what the last slot is worth
    weight: float  # of the running means, in slots
    squares: float  # the sum of those slots' squared weights, each over its snapshots


class Source:
    """The fields of the record for each source."""

    power: float  # per element and sample
    slots: int  # from which its signature was learnt
    is_crowded: bool
    is_fitted: bool  # to this slot


class Fit(NamedTuple):
    """Memory for up to J sources on M elements. The first so many rows are in use, oldest first."""

    levels: np.ndarray  # (1,) Levels
    noise: np.ndarray  # (1,) Noise
    sources: np.ndarray  # (J,) Source
    results: np.ndarray  # (J,) what its filter made of the last slot, and where that looks next
    correlation: np.ndarray  # (J,) of its wave to that of the most similar older source
    waves: np.ndarray  # (J, M) plane, from where each is expected
    errors: np.ndarray  # (J, M) its lasting signature over that wave
    signatures: np.ndarray  # (J, M) how it arrived in this slot
    covariance: np.ndarray  # (M, M) of the slot
    rows: np.ndarray  # (M, M) the slot; or if it is longer, so many rows with the same sums of products
    left: np.ndarray  # (M, M) the running mean of what the known sources leave of the covariance,
    passed: np.ndarray  # and of what they would leave of unit noise
    powers: np.ndarray  # (J,) scratch, as is the rest
    basis: np.ndarray  # (J, M)
    lasting: np.ndarray  # (J, M)
    vectors: np.ndarray  # (2, M)
    matrices: np.ndarray  # (2, M, M)


class Parts(NamedTuple):
    """A slot, taken apart for each source."""

    heard: np.ndarray  # (J, M, M) the fit's rows, with the others brought down to the noise
    vectors: np.ndarray  # (J, 2, J - 1, M) planar and orthonormal rows that span the others
    kept: np.ndarray  # (J, J - 1) the amplitude that is left along each, which is 1 for a row that is not needed
    weights: np.ndarray  # (J, M) with the best SINR


def new_fit(most: int, elements: int) -> Fit:
    """Allocate."""
    waves, errors, signatures, basis, lasting = np.zeros((5, most, elements), complex)
    covariance, rows, left, passed = np.zeros((4, elements, elements), complex)
    records = (
        new_record(Levels),
        new_record(Noise),
        np.zeros(most, dtype_of(Source)),
        np.zeros(most, RESULT),
        np.zeros(most),
    )
    scratch = np.zeros(most), basis, lasting, np.zeros((2, elements), complex), np.zeros((2, *left.shape), complex)
    return Fit(*records, waves, errors, signatures, covariance, rows, left, passed, *scratch)


def new_parts(most: int, elements: int) -> Parts:
    """Allocate."""
    heard, weights = np.zeros((most, elements, elements), np.complex64), np.zeros((most, elements), np.complex64)
    return Parts(heard, np.zeros((most, 2, most - 1, elements), np.float32), np.ones((most, most - 1)), weights)


@kernel
def _set_powers(fit: Fit, count: int, without: int) -> None:
    for k in range(count):
        fit.powers[k] = 0.0 if k == without else fit.sources[k].power


@kernel
def _invert(fit: Fit, rows: np.ndarray, count: int, without: int, noise: float) -> None:
    """Write the basis that inverts the covariance, over ``noise``, of the first ``count`` sources ``without`` one."""
    _set_powers(fit, count, without)
    invert(rows, fit.powers, noise, fit.basis[:count])


@kernel
def _trace(matrix: np.ndarray) -> float:
    total = 0.0
    for n in range(matrix.shape[0]):
        total += matrix[n, n].real
    return total


@kernel
def _correlation(fit: Fit, first: int, second: int) -> float:
    return (abs(vdot(fit.waves[first], fit.waves[second])) / fit.waves.shape[1]) ** 2


@kernel
def _measure_noise(fit: Fit, left: float, passed: float, snapshots: float) -> None:
    """So much power was ``left`` by a filter that ``passed`` so much of unit noise."""
    levels, noise = fit.levels[0], fit.noise[0]
    if levels.known_noise:
        set_known(noise, levels.known_noise)
    else:
        observe(noise, max(left / passed, levels.least_noise), snapshots * passed)
    levels.noise = max(noise.power, levels.least_noise)


@kernel
def _fit_source(fit: Fit, count: int, own: int) -> None:
    """Learn one source's power through the filter that best keeps the others out, and then its signature."""
    levels, source, wave, signature = fit.levels[0], fit.sources[own], fit.waves[own], fit.signatures[own]
    best, heard, elements = fit.vectors[0], fit.vectors[1], wave.size
    _invert(fit, fit.signatures, count, own, levels.noise)
    pass_through(fit.basis[:count], signature, best)
    gain = max(vdot(signature, best).real, 1e-12)
    for n in range(elements):
        heard[n] = vdot(best, fit.covariance[:, n]).conjugate() * (1 / gain)
    power, rest = max(vdot(best, heard).real / gain, 1e-9 * levels.noise), levels.noise / gain
    known, crowd = max(source.power, power - rest), 0.0
    for k in range(count):
        crowd += (k != own) * min(fit.sources[k].power / (known + 1e-30), 1.0) * _correlation(fit, k, own)
    source.is_crowded, source.is_fitted = crowd > CROWDED, True
    # Where another source could explain it as well, a power changes slowly. A sudden rise is taken at once.
    pace = max((1 - min(crowd, 1.0)) ** CROWD_ORDER, SLOWEST_PACE) / levels.weight
    source.power += (1.0 if power > SUDDEN * (source.power + rest) else pace) * (max(power - rest, 0.0) - source.power)
    if source.is_crowded:
        return
    # The regression of the snapshots on the filter's output, drawn towards the signature as far as it is noisy.
    trust, error = MISMATCH * levels.snapshots * power, best
    for n in range(elements):
        heard[n] = heard[n] * (1 / power) - signature[n]
    _invert(fit, fit.signatures, count, own, trust + levels.noise)
    pass_through(fit.basis[:count], heard, error)
    for n in range(elements):
        error[n] = signature[n] + trust / (trust + levels.noise) * error[n] - wave[n]
    set_times(1 / max(math.sqrt(vdot(error, error).real / (MOST_MISMATCH * elements)), 1.0), error, error)
    source.slots += 1
    for n in range(elements):
        signature[n] = wave[n] + error[n]
        seen = 1 + error[n] * wave[n].conjugate() * (1 / (abs(wave[n]) ** 2 + 1e-30))
        fit.errors[own, n] += max(SIGNATURE_LEARNING, 1 / source.slots) * (seen - fit.errors[own, n])


@kernel
def _take_slot(fit: Fit, slot: np.ndarray, snapshots: float, elapsed: float) -> None:
    levels, elements = fit.levels[0], slot.shape[1]
    kept = max(1 - snapshots / SNAPSHOTS, 0.0) ** max(elapsed, 1.0)
    levels.weight, levels.squares = kept * levels.weight + 1, kept**2 * levels.squares + 1 / snapshots
    levels.snapshots = snapshots
    for i in range(elements):
        row = fit.rows[i, i:]
        set_times(0.0, row, row)
        for d in range(len(slot)):
            add_times(np.complex128(slot[d, i]).conjugate(), slot[d, i:], row)
        for j in range(i, elements):
            fit.covariance[j, i] = fit.rows[i, j] * (1 / len(slot))
            fit.covariance[i, j] = fit.covariance[j, i].conjugate()
    if len(slot) > elements:
        factorise(fit.rows, _trace(fit.rows))
    else:
        for d in range(len(slot)):
            set_times(1.0, slot[d], fit.rows[d])
    if levels.noise == 0:
        levels.noise = _trace(fit.covariance) / elements


@kernel
def _leave(fit: Fit, basis: np.ndarray, is_noise: bool, mean: np.ndarray) -> float:
    """Move the running ``mean`` towards what the ``basis`` leaves of the slot or of unit noise. Return that power."""
    new = fit.matrices[0]
    for i in range(new.shape[0]):
        for j in range(new.shape[0]):
            new[i, j] = (1 + 0j) * (i == j) if is_noise else fit.covariance[i, j]
    sandwich(basis, new, fit.matrices[1])
    for i in range(new.shape[0]):
        set_times(1 - 1 / fit.levels[0].weight, mean[i], mean[i])
        add_times(complex(1 / fit.levels[0].weight), new[i], mean[i])
    return _trace(new)


@entry
def explain(fit: Fit, manifold: Manifold, count: int, slot: np.ndarray, snapshots: float, elapsed: float) -> bool:
    """Fit the sources to a slot (D, M), the strongest first, since its errors would hide the weaker.

    Tell whether the slot was of use.
    """
    for k in range(count):
        steering_vector(manifold, fit.results[k].steer_deg, fit.results[k].second_deg, fit.waves[k])
    if energy_of(slot) < LEAST_ENERGY:
        for row in fit.rows:
            set_times(0.0, row, row)
        return False
    _take_slot(fit, slot, snapshots, elapsed)
    levels, sources, total = fit.levels[0], fit.sources, 0.0
    for k in range(count):
        sources[k].is_fitted, total = False, total + sources[k].power
        for n in range(slot.shape[1]):
            fit.signatures[k, n] = fit.waves[k, n] * fit.errors[k, n]
    levels.least_noise = LEAST_NOISE * max(_trace(fit.covariance), total)
    levels.noise = max(levels.noise, levels.least_noise)
    for _ in range(count):
        strongest, most = 0, -1.0
        for k in range(count):
            if not sources[k].is_fitted and sources[k].power > most:
                strongest, most = k, sources[k].power
        _fit_source(fit, count, strongest)
    _invert(fit, fit.signatures, count, count, levels.noise / OVERSTATED)
    left = passed = 0.0
    for is_noise in (False, True):
        left, passed = passed, _leave(fit, fit.basis[:count], is_noise, fit.passed if is_noise else fit.left)
    _measure_noise(fit, left, passed, snapshots)
    return True


@entry
def take_out(fit: Fit, count: int, noise: float) -> None:
    """Fit the newest source, and take it out of what is left over."""
    own, direction = count - 1, fit.vectors[:1]
    _fit_source(fit, count, own)
    _invert(fit, fit.signatures, own, own, noise / OVERSTATED)
    pass_through(fit.basis[:own], fit.signatures[own], direction[0])
    set_times(1 / math.sqrt(vdot(direction[0], direction[0]).real), direction[0], direction[0])
    sandwich(direction, fit.left, fit.matrices[0])
    sandwich(direction, fit.passed, fit.matrices[0])
    levels, fit.noise[0].dof = fit.levels[0], 0.0  # the new source has passed for noise until now
    _measure_noise(fit, _trace(fit.left), _trace(fit.passed), levels.weight**2 / levels.squares)


@kernel
def _whiten(fit: Fit, parts: Parts, count: int, length: int) -> None:
    """For each source, bring the others down to the noise in so many of the slot's rows."""
    vectors, kept = parts.vectors, parts.kept
    for own in range(count):
        rows = fit.lasting[: count - 1]
        for j in range(rows.shape[0]):
            other = j + (j >= own)
            set_times(math.sqrt(fit.sources[other].power / fit.levels[0].noise), fit.signatures[other], rows[j])
        orthogonalise(rows)
        for j in range(rows.shape[0], kept.shape[1]):
            kept[own, j] = 1.0
        for j in range(rows.shape[0]):
            square = vdot(rows[j], rows[j]).real
            kept[own, j] = 1 / math.sqrt(1 + square)
            set_times(1 / math.sqrt(square + 1e-30), rows[j], rows[j])
            set_times(math.sqrt(1 - kept[own, j]), rows[j], fit.basis[j])
            for n in range(rows.shape[1]):
                vectors[own, 0, j, n], vectors[own, 1, j, n] = rows[j, n].real, rows[j, n].imag
        for d in range(length):
            pass_through(fit.basis[: rows.shape[0]], fit.rows[d], fit.vectors[0])
            set_times(1.0, fit.vectors[0], parts.heard[own, d])


@kernel
def _form_beams(fit: Fit, weights: np.ndarray) -> None:
    """Write the ``weights`` (J, M) with the best SINR for each source's lasting signature, and each correlation."""
    (count, elements), best, noise = weights.shape, fit.vectors[0], fit.levels[0].noise
    for k in range(count):
        fit.correlation[k] = 0.0
        for older in range(k):
            fit.correlation[k] = max(fit.correlation[k], _correlation(fit, older, k))
        for n in range(elements):
            fit.lasting[k, n] = fit.waves[k, n] * fit.errors[k, n]
    for k in range(count):
        _set_powers(fit, count, k)
        form_nulls(fit.lasting[k], fit.lasting[:count], fit.powers, noise if noise else 1.0, fit.basis, best)
        set_times(1.0, best, weights[k])


@entry
def separate(fit: Fit, parts: Parts, count: int, length: int) -> None:
    """Write the ``parts`` of a slot with so many rows."""
    _whiten(fit, parts, count, length)
    _form_beams(fit, parts.weights[:count])
