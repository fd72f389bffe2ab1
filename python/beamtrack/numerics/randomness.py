"""Random numbers from a counter and a hash, so that a loop over particles carries no state and vectorises."""

import numpy as np
from numpy import float32 as f32
from numpy import uint32 as u32
from numpy import uint64 as u64

from .elementary import cos_turns, log, sin_turns
from .jit import kernel, scalar


class Counter:
    """The field that a record needs to draw numbers."""

    counter: u64


@kernel
def next_key(state: Counter) -> u64:
    """Advance ``state.counter`` and return 64 random bits (SplitMix64; Steele, Lea and Flood, 2014)."""
    state.counter += u64(0x9E3779B97F4A7C15)
    bits = state.counter
    bits = (bits ^ (bits >> u64(30))) * u64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> u64(27))) * u64(0x94D049BB133111EB)
    return bits ^ (bits >> u64(31))


@kernel
def next_uniform(state: Counter) -> float:
    """One number in [0, 1)."""
    return float(next_key(state) >> u64(11)) / 2.0**53


@scalar
def _hashed_uniform(counter: u32) -> f32:
    """A number in (0, 1) from MurmurHash3's 32-bit finaliser. The casts keep Numba from widening to 64 bits."""
    bits = u32(u32(counter ^ (counter >> u32(16))) * u32(0x85EBCA6B))
    bits = u32(u32(bits ^ (bits >> u32(13))) * u32(0xC2B2AE35))
    return (f32(np.int32(bits >> u32(9))) + f32(0.5)) * f32(2.0**-23)


@kernel
def fill_uniform(key: u64, out: np.ndarray) -> None:
    """Fill ``out`` (S,) with numbers in (0, 1)."""
    start = u32(key)
    for i in range(out.size):
        out[i] = _hashed_uniform(u32(start + u32(i)))


@kernel
def fill_normal_pair(key: u64, first: np.ndarray, second: np.ndarray) -> None:
    """Fill two arrays (S,) with independent standard normal numbers (Box and Muller, 1958)."""
    fill_uniform(key, first)
    fill_uniform(key >> u64(32), second)
    for i in range(first.size):
        radius = np.sqrt(f32(-2) * log(first[i]))
        first[i] = radius * cos_turns(second[i])
        second[i] = radius * sin_turns(second[i])
