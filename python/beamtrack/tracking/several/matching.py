"""Checking a set of directions against the covariance, for when there are almost as many sources as elements.

M - 1 sources leave one dimension free, and directions other than theirs may be orthogonal to it as well. Only the true
ones explain the covariance with sources that are uncorrelated. This is weighted covariance matching (Ottersten, Stoica
and Roy, 1998).
"""

import numpy as np

from .fit import MISMATCH


def best_exchange(covariance: np.ndarray, waves: np.ndarray, candidates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each of the ``waves`` (J, M): the best of the ``candidates`` (N, M) in its place, and what that gains.

    The gain is the fall in the square error of the whitened covariance. Times the snapshots, it is chi-square.
    """
    values, vectors = np.linalg.eigh(covariance)
    values = values + MISMATCH * values.mean()  # no null is deeper than the array's errors allow
    known, tried = (each @ vectors.conj() / np.sqrt(values) for each in (waves, np.vstack([candidates, waves])))
    # Each source and the noise add one matrix to the whitened covariance, which should sum to the identity.
    terms = np.concatenate([known[:, :, None] * known[:, None].conj(), [np.diag(1 / values)]])
    gram, traces = np.einsum("jmn,knm->jk", terms, terms).real, np.einsum("jmm->j", terms).real
    overlaps, norms = np.einsum("gm,jmn,gn->jg", tried.conj(), terms, tried).real, (np.abs(tried) ** 2).sum(axis=1)
    best, gains = np.zeros(len(waves), int), np.zeros(len(waves))
    for j in range(len(waves)):
        others = np.arange(len(terms)) != j
        scale = 1 / np.sqrt(gram.diagonal()[others])
        own = scale[:, None] * overlaps[others]
        shares = np.linalg.pinv(scale[:, None] * gram[others][:, others] * scale, hermitian=True) @ own
        wanted, left = norms - (scale * traces[others]) @ shares, norms**2 - (own * shares).sum(axis=0)
        explained = np.maximum(wanted, 0) ** 2 / np.maximum(left, 1e-6 * norms**2)
        best[j] = explained[: len(candidates)].argmax()
        gains[j] = explained[best[j]] - explained[len(candidates) + j]
    return best, gains
