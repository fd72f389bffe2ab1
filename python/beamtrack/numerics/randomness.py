"""Random numbers from a counter and a hash, so that a loop over particles carries no state and vectorises."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy import float32 as f32
from numpy import uint32 as u32
from numpy import uint64 as u64

from .elementary import log, near_sine
from .jit import kernel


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


@intrinsic
def _hashed(typing: Any, start: Any, index: Any) -> Any:
    """MurmurHash3's 32-bit finaliser of their sum. Numba would widen it to 64 bits, which vectors multiply slowly."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.add(*arguments)
        for shift, factor in ((16, 0x85EBCA6B), (13, 0xC2B2AE35), (16, 1)):
            bits = builder.mul(builder.xor(bits, builder.lshr(bits, bits.type(shift))), bits.type(factor))
        return bits

    return types.int32(types.uint32, types.uint32), emit


@kernel
def fill_normal_pair(key: u64, first: np.ndarray, second: np.ndarray) -> None:
    """Fill two arrays (S,) with independent standard normal numbers (Box and Muller, 1958).

    Of each pair's 32 bits, 19 give the radius, which so reaches 5.3; 12 the angle in a half plane; and one the half.
    """
    start, bits = u32(key), second.view(np.int32)
    for i in range(first.size):
        bits[i] = _hashed(start, u32(i))
    for i in range(first.size):
        first[i] = f32(-2) * log((f32(np.int32(bits[i] & 0x7FFFF)) + f32(0.5)) * f32(2.0**-19))
    for i in range(first.size):
        radius, turns = np.sqrt(first[i]), (f32(np.int32(bits[i] >> 20)) + f32(0.5)) * f32(2.0**-13)
        first[i] = (radius if bits[i] & 0x80000 else -radius) * near_sine(f32(0.25) - abs(turns))
        second[i] = radius * near_sine(turns)
