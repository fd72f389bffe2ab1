"""Float32 sine, exponential and logarithm as polynomials, because calls into libm do not vectorise.

Literals are wrapped in ``f32``: a bare one is a float64, and would halve the width of the loop around it.
"""

import math

import numpy as np
from numpy import float32 as f32

from .jit import scalar

# The odd polynomial with the least relative error from sin(2π x) within ±1/4, which is 5e-9.
_S1, _S3, _S5, _S7, _S9 = map(f32, (6.283185274, -41.34167748, 81.60223097, -76.57498432, 39.71084857))
_LN2 = f32(math.log(2))
_SQRT_HALF_BITS = 0x3F3504F3


@scalar
def _sine(turns: f32) -> f32:
    """sin(2π turns) within a quarter turn of zero. Its two halves do not wait for each other."""
    square = turns * turns
    return turns * (_S1 + square * _S3 + square * square * (_S5 + square * (_S7 + square * _S9)))


@scalar
def cos_turns(turns: f32) -> f32:
    """cos(2π turns)."""
    return _sine(f32(0.25) - abs(turns - np.floor(turns + f32(0.5))))


@scalar
def sin_turns(turns: f32) -> f32:
    """sin(2π turns)."""
    return cos_turns(turns - f32(0.25))


@scalar
def dirichlet(turns: f32, count: f32) -> f32:
    """sin(count π turns) / sin(π turns) within half a turn of zero, where `sin_turns` would lose its precision."""
    half = max(f32(0.5) * abs(turns), f32(1e-12))
    outer = count * half - np.floor(count * half + f32(0.5))
    return _sine(min(max(outer, f32(-0.5) - outer), f32(0.5) - outer)) / _sine(half)


@scalar
def exp(x: f32) -> f32:
    """e**x to 1e-5, with x held within ±60 so that products of results stay normal numbers."""
    x = min(max(x, f32(-60)), f32(60))
    octaves = np.floor(x / _LN2 + f32(0.5))
    r = x - octaves * _LN2
    series = f32(1) + r * (f32(1) + r * (f32(1 / 2) + r * (f32(1 / 6) + r * (f32(1 / 24) + r * f32(1 / 120)))))
    return series * np.int32((np.int32(octaves) + 127) << 23).view(np.float32)


@scalar
def log(x: f32) -> f32:
    """ln(x) for x > 0: the exponent's bits, plus the series of artanh for a mantissa in [√½, √2)."""
    bits = np.int32(f32(x).view(np.int32) - _SQRT_HALF_BITS)
    mantissa = np.int32((bits & 0x7FFFFF) + _SQRT_HALF_BITS).view(np.float32)
    s = (mantissa - f32(1)) / (mantissa + f32(1))
    square = s * s
    series = s * (f32(2) + square * (f32(2 / 3) + square * (f32(2 / 5) + square * f32(2 / 7))))
    return f32(np.int32(bits >> 23)) * _LN2 + series
