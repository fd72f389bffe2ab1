"""A few complex vectors in white noise: inverting their covariance, and finding its eigenvectors."""

import math

import numpy as np

from .jit import kernel

# Rows count as orthogonal once the square of their correlation is below this. Each sweep about squares it.
ORTHOGONAL, MOST_SWEEPS = 1e-18, 12


@kernel
def vdot(first: np.ndarray, second: np.ndarray) -> complex:
    """firstᴴ second."""
    result = 0j
    for n in range(first.size):
        result += first[n].conjugate() * second[n]
    return result


@kernel
def add_times(factor: complex, vector: np.ndarray, out: np.ndarray) -> None:
    """Add ``factor`` times ``vector`` to ``out``."""
    for n in range(out.size):
        out[n] += factor * vector[n]


@kernel
def set_times(factor: float, vector: np.ndarray, out: np.ndarray) -> None:
    """Write ``factor`` times ``vector``, which may be ``out`` itself."""
    for n in range(out.size):
        out[n] = factor * vector[n]


@kernel
def pass_through(basis: np.ndarray, vector: np.ndarray, out: np.ndarray) -> None:
    """Write P ``vector``, where P is the identity less v vᴴ for each row v of ``basis``."""
    set_times(1.0, vector, out)
    for k in range(basis.shape[0]):
        add_times(-vdot(basis[k], vector), basis[k], out)


@kernel
def invert(rows: np.ndarray, powers: np.ndarray, noise: float, basis: np.ndarray) -> None:
    """Write the ``basis`` whose P is the inverse of I + Σ power r rᴴ / noise, by Sherman and Morrison's formula."""
    for k in range(basis.shape[0]):
        pass_through(basis[:k], rows[k], basis[k])
        left = max(vdot(rows[k], basis[k]).real, 0.0)
        set_times(math.sqrt(powers[k] / (noise + powers[k] * left)), basis[k], basis[k])


@kernel
def sandwich(basis: np.ndarray, matrix: np.ndarray, spare: np.ndarray) -> None:
    """Replace ``matrix`` A by P A P, as P (P Aᴴ)ᴴ."""
    for _ in range(2):
        for i in range(matrix.shape[0]):
            for j in range(matrix.shape[0]):
                matrix[i, j] = matrix[i, j].conjugate()
            pass_through(basis, matrix[i], spare[i])
        for i in range(matrix.shape[0]):
            for j in range(matrix.shape[0]):
                matrix[i, j] = spare[j, i]


@kernel
def orthogonalise(rows: np.ndarray) -> None:
    """Rotate pairs of ``rows`` until all are orthogonal, longest first. Σ r rᴴ stays as it is (Hestenes, 1958)."""
    for _ in range(MOST_SWEEPS):
        is_done = True
        for i in range(rows.shape[0]):
            for j in range(i + 1, rows.shape[0]):
                first, second = rows[i], rows[j]
                a, b, mixed = vdot(first, first).real, vdot(second, second).real, vdot(first, second)
                if a >= b and abs(mixed) ** 2 <= ORTHOGONAL * a * b:
                    continue
                is_done, angle = False, 0.5 * math.atan2(2 * abs(mixed), a - b)
                cosine, sine = math.cos(angle), math.sin(angle) * (mixed * (1 / abs(mixed)) if mixed != 0 else 1 + 0j)
                for n in range(first.size):
                    x, y = first[n], second[n]
                    first[n], second[n] = cosine * x + sine.conjugate() * y, cosine * y - sine * x
        if is_done:
            return
