from typing import NamedTuple

import numba
import numpy as np
import pytest
from gnuradio.beamtrack.numerics.pinned import Pinned


class Inner(NamedTuple):
    table: np.ndarray
    is_on: bool


class Outer(NamedTuple):
    empty: np.ndarray
    pair: tuple
    out: np.ndarray


@numba.njit
def gather(work):
    for k, inner in enumerate(work.pair):
        work.out[k] = inner.table[2, 1] * inner.table.shape[1] if inner.is_on else -1
    return work.empty.size


def test_a_kernel_reads_and_writes_the_arrays_themselves():
    tables = np.arange(12, dtype=np.float32).reshape(3, 4), np.arange(15, dtype=np.float32).reshape(3, 5)
    for flags, expected in (((True, True), [36, 55]), ((False, True), [-1, 55])):
        out = np.zeros(2, int)
        assert gather(Pinned(Outer(np.zeros(0), tuple(map(Inner, tables, flags)), out))) == 0
        assert out.tolist() == expected


def test_an_array_with_gaps_is_refused():
    with pytest.raises(TypeError, match="contiguous"):
        Pinned(Inner(np.zeros((4, 4))[:, ::2], True))
