"""A position from bearings.

The errors follow Student's distribution, with an unknown scale and a common bias. Bearings from one place share their
error, and so count as one. Sequential Monte Carlo (Del Moral, Doucet and Jasra, 2006) samples the posterior.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .. import checks

TAIL_DOF = 3.0
# Before the bearings are seen, their errors are about this large, within so many nepers. The bias has this share of it.
USUAL_ERROR_DEG, ERROR_SPREAD, BIAS_SHARE = 20.0, 0.5, 0.7
# The same for the range from the stations' centre, in their own root mean square distance from it.
USUAL_RANGE, RANGE_SPREAD = 1.5, 0.7
# Places within this share of that distance have much the same reflections.
SAME_PLACE = 0.12
# Bearings that miss one point by less than this are taken to cross there.
CROSSING_DEG = 1.0
# A place that lies so many times further out than most sets no scale, unless those differ by mere jitter.
FAR_PLACE, JITTER_M = 10.0, 30.0
# A bearing misses by more than these degrees and three of its spreads. If this share does, that is reported.
MISS_DEG, MISSING_SHARE = 12.0, 0.3
# More bearings than this are thinned out.
MOST_BEARINGS = 200
SAMPLES, MOVES = 2000, 4
# The ellipse of 95% lies at this many square standard deviations.
CHI_SQUARE_95 = 5.991


@dataclass(frozen=True, eq=False)
class Fix:
    """A transmitter's position.

    Attributes:
        position_m: (2,) east and north.
        covariance_m2: (2, 2), scaled so that its 95% ellipse holds 95% of the posterior.
    """

    position_m: np.ndarray
    covariance_m2: np.ndarray

    @property
    def ellipse(self) -> tuple[float, float, float]:
        """Of 95%: half of its major and minor axis in metres, and the major one's compass direction under 180."""
        variances, axes = np.linalg.eigh(self.covariance_m2)
        minor_m, major_m = np.sqrt(CHI_SQUARE_95 * np.maximum(variances, 0))
        return float(major_m), float(minor_m), float(np.degrees(np.arctan2(*axes[:, 1])) % 180)


def locate(positions_m: ArrayLike, true_bearings_deg: ArrayLike, std_deg: ArrayLike | None = None) -> Fix:
    """Find a transmitter that stands still.

    Args:
        positions_m: (N, 2) east and north of the places from which the bearings were taken.
        true_bearings_deg: (N,) clockwise from north. One that is NaN is left out.
        std_deg: Their standard deviations, as one number or (N,). Errors that turn out larger are allowed for.
    """
    places, bearings, errors = _checked(positions_m, true_bearings_deg, std_deg)
    apart_m = np.abs(places - np.median(places.real) - 1j * np.median(places.imag))
    usual_m = np.quantile(apart_m, 0.7)
    near = places[apart_m <= FAR_PLACE * usual_m] if usual_m > JITTER_M and len(places) > 3 else places
    centre = near.mean()
    extent_m = float(np.sqrt(np.mean(np.abs(near - centre) ** 2)))
    if extent_m <= 1e-9 * abs(centre):
        raise ValueError("all bearings are from one place, which gives a direction but no position")
    places, bearings, errors, weights = _weighed((places - centre) / extent_m, bearings, errors)

    def log_likelihood(samples: np.ndarray) -> np.ndarray:
        points, scale = _points(samples)[:, None], np.radians(USUAL_ERROR_DEG) * np.exp(samples[:, 2:3])
        residuals = (np.angle(points - places) - bearings - scale * samples[:, 3:] + np.pi) % (2 * np.pi) - np.pi
        variances = scale**2 + errors**2
        return -0.5 * (np.log(variances) + (TAIL_DOF + 1) * np.log1p(residuals**2 / (TAIL_DOF * variances))) @ weights

    # What comes on top of errors that are told is usually half as large as they are.
    usual = 0.0 if std_deg is None else np.log(np.clip(np.degrees(np.median(errors)) / 2 / USUAL_ERROR_DEG, 0.01, 1))
    points = _points(_posterior(log_likelihood, np.random.default_rng(0), usual))
    best = _towards_crossing(_spatial_median(points), points, places, bearings)
    _warn_of_misses(
        np.angle((best - places) * np.exp(-1j * bearings)), errors if std_deg is not None else None, weights
    )
    return _fix(centre + extent_m * best, extent_m * (points - best))


def _warn_of_misses(misses: np.ndarray, errors: np.ndarray | None, weights: np.ndarray) -> None:
    """All are in radians. A common bias is no miss."""
    allowed = np.radians(2 * USUAL_ERROR_DEG) if errors is None else np.maximum(3 * errors, np.radians(MISS_DEG))
    share = np.average(np.abs(np.angle(np.exp(1j * (misses - np.median(misses))))) > allowed, weights=weights)
    if share > MISSING_SHARE and len(misses) > 2:
        text = f"the bearings do not meet in one place, since {share:.0%} of them miss it widely; "
        warnings.warn(text + "if they are of several transmitters, tell those apart in a column target", stacklevel=3)


def _checked(positions_m: ArrayLike, bearings_deg: ArrayLike, std_deg: ArrayLike | None) -> tuple[np.ndarray, ...]:
    """The places as east + j north, and the bearings and errors in radians, anticlockwise from east."""
    try:
        places, bearings = np.array(positions_m, float), np.array(bearings_deg, float)
        errors = np.broadcast_to(np.array(0.0 if std_deg is None else std_deg, float), bearings.shape)
    except (TypeError, ValueError):
        raise ValueError("positions_m, true_bearings_deg and std_deg must be numbers for the same bearings") from None
    if bearings.ndim != 1 or places.shape != (len(bearings), 2):
        raise ValueError(
            f"positions_m has the shape {places.shape} and the bearings {bearings.shape}; give (N, 2), (N,)"
        )
    if (errors < 0).any():
        raise checks.refuse("std_deg", std_deg, "must not be negative")
    is_known = (np.abs(places) < 1e15).all(axis=1) & np.isfinite(bearings) & ~(errors > 180)
    if is_known.sum() < 2:
        raise ValueError(f"a position needs at least two bearings, not {is_known.sum()}")
    return places[is_known] @ [1, 1j], np.radians(90 - bearings[is_known]), np.radians(np.nan_to_num(errors[is_known]))


def _weighed(places: np.ndarray, bearings: np.ndarray, errors: np.ndarray) -> tuple[np.ndarray, ...]:
    """The bearings that are used, and a weight for each that adds up to about 1 in each place."""
    chosen = np.arange(len(places))
    if len(places) > MOST_BEARINGS:  # evenly over the places, and within each over the bearings
        cells = np.unique(np.round(places / SAME_PLACE), return_inverse=True, return_counts=True)
        order = np.lexsort((bearings % (2 * np.pi), cells[1]))
        share = np.cumsum(1 / cells[2][cells[1]][order])
        chosen = np.unique(order[np.searchsorted(share, (np.arange(MOST_BEARINGS) + 0.5) / MOST_BEARINGS * share[-1])])
    near = np.exp(-0.5 * np.abs((places[chosen, None] - places[chosen]) / SAME_PLACE) ** 2)
    return places[chosen], bearings[chosen], errors[chosen], 1 / near.sum(axis=1)


def _points(samples: np.ndarray) -> np.ndarray:
    """A sample is the range's logarithm, the direction, the error's logarithm, and the bias over the error."""
    return USUAL_RANGE * np.exp(samples[:, 0] + 1j * samples[:, 1])


def _posterior(
    log_likelihood: Callable[[np.ndarray], np.ndarray], rng: np.random.Generator, usual: float
) -> np.ndarray:
    """Raise the likelihood's power from 0 to 1, in steps that each keep half of the samples useful.

    The prior of the error's logarithm lies around ``usual``.
    """

    def log_prior(samples: np.ndarray) -> np.ndarray:
        range_, error, bias = samples[:, 0] / RANGE_SPREAD, (samples[:, 2] - usual) / ERROR_SPREAD, samples[:, 3]
        is_inside = (np.abs(samples[:, 0]) < 8) & (samples[:, 2] > -6) & (samples[:, 2] < 2)
        inside = -2 * np.log1p(range_**2 / 3) - 2 * np.log1p(error**2 / 3) - 0.5 * (bias / BIAS_SHARE) ** 2
        return np.where(is_inside, inside, -np.inf)

    samples = rng.standard_t(3, (8 * SAMPLES, 4)) * [RANGE_SPREAD, 0, ERROR_SPREAD, 0] + [0, 0, usual, 0]
    samples[:, 1], samples[:, 3] = rng.uniform(-np.pi, np.pi, len(samples)), rng.normal(0, BIAS_SHARE, len(samples))
    samples = samples[np.isfinite(log_prior(samples))]
    scores, power = log_likelihood(samples), 0.0
    while power < 1:
        steps = (1 - power) * 0.7 ** np.arange(40)
        weights = special.softmax(steps[:, None] * scores, axis=1)
        chosen = np.append(1 / (weights[:-1] ** 2).sum(axis=1) > SAMPLES / 2, True).argmax()
        parents = np.searchsorted(np.cumsum(weights[chosen])[:-1], (np.arange(SAMPLES) + rng.random()) / SAMPLES)
        samples, scores, power = samples[parents], scores[parents], power + steps[chosen] if chosen else 1.0
        for _ in range(MOVES):  # differential evolution, whose steps have the posterior's own shape
            steps = samples[rng.permutation(SAMPLES)] - samples[rng.permutation(SAMPLES)]
            steps[:, 1] = (steps[:, 1] + np.pi) % (2 * np.pi) - np.pi
            tried = samples + steps * np.exp(rng.uniform(-3, 0, (SAMPLES, 1)))
            tried[:, ::2] = np.clip(tried[:, ::2], -20, 20)
            own = log_likelihood(tried)
            is_taken = np.log(rng.random(SAMPLES)) < power * (own - scores) + log_prior(tried) - log_prior(samples)
            samples[is_taken], scores[is_taken] = tried[is_taken], own[is_taken]
    return samples


def _spatial_median(points: np.ndarray) -> complex:
    """It has the least mean error. A mean would follow the long tail of the range."""
    centre = np.median(points.real) + 1j * np.median(points.imag)
    for _ in range(30):  # Weiszfeld's iteration
        centre = np.average(points, weights=1 / (np.abs(points - centre) + 1e-9 * np.abs(points - centre).mean()))
    return complex(centre)


def _towards_crossing(best: complex, points: np.ndarray, places: np.ndarray, bearings: np.ndarray) -> complex:
    """Bearings that meet in one point give that point, and not one that the prior has drawn aside."""
    normals = 1j * np.exp(1j * bearings)
    crossing = np.linalg.lstsq(np.column_stack([normals.real, normals.imag]), (normals.conj() * places).real, None)[
        0
    ] @ [1, 1j]
    missed_deg = np.sqrt(np.mean(np.angle((crossing - places) * np.exp(-1j * bearings), deg=True) ** 2))
    is_credible = abs(crossing - best) < np.quantile(np.abs(points - best), 0.95)
    return complex(best + is_credible * (crossing - best) / (1 + (missed_deg / CROSSING_DEG) ** 4))


def _fix(centre: complex, apart: np.ndarray) -> Fix:
    """From the samples that lie so far ``apart`` from the ``centre``."""
    offsets, distances = np.column_stack([apart.real, apart.imag]), np.abs(apart)
    for _ in range(3):
        inner = offsets[distances <= np.quantile(distances, 0.95)]
        shape = inner.T @ inner / len(inner)
        shape += 1e-9 * np.trace(shape) * np.eye(2)
        distances = np.einsum("ni,ij,nj->n", offsets, np.linalg.inv(shape), offsets)
    return Fix(np.array([centre.real, centre.imag]), shape * np.quantile(distances, 0.95) / CHI_SQUARE_95)
