"""Float32 sine, exponential and logarithm as polynomials, because calls into libm do not vectorise.

Literals are wrapped in ``f32``: a bare one is a float64, and would halve the width of the loop around it.
"""

import math

import numpy as np
from numpy import float32 as f32

from .jit import kernel, scalar

# The odd polynomial with the least relative error from sin(2π x) within ±1/4, which is 5e-9.
_S1, _S3, _S5, _S7, _S9 = map(f32, (6.283185274, -41.34167748, 81.60223097, -76.57498432, 39.71084857))
# The even one with the least error from x cot(π x) within ±1/2, which is 2e-7.
_C0, _C2, _C4 = map(f32, (1 / math.pi, -1.04723619, -0.686940362))
_C6, _C8, _C10 = map(f32, (-0.683856067, -0.373182007, -1.45802229))
_LN2 = f32(math.log(2))
_SQRT_HALF_BITS = 0x3F3504F3


@scalar
def near_sine(turns: f32) -> f32:
    """sin(2π turns) within a quarter turn of zero. Its two halves do not wait for each other."""
    square = turns * turns
    return turns * (_S1 + square * _S3 + square * square * (_S5 + square * (_S7 + square * _S9)))


@scalar
def cos_turns(turns: f32) -> f32:
    """cos(2π turns)."""
    return near_sine(f32(0.25) - abs(turns - np.floor(turns + f32(0.5))))


@scalar
def sin_turns(turns: f32) -> f32:
    """sin(2π turns)."""
    return cos_turns(turns - f32(0.25))


@scalar
def modulo(value: float, period: float) -> float:
    """``value % period``, which libm takes a hundred times as long for."""
    return float(value - period * np.floor(value / period))


@scalar
def dirichlet(turns: f32, count: f32) -> f32:
    """sin(count π turns) / sin(π turns) within half a turn of zero, where `sin_turns` would lose its precision."""
    half = max(f32(0.5) * abs(turns), f32(1e-12))
    outer = count * half - np.floor(count * half + f32(0.5))
    return near_sine(min(max(outer, f32(-0.5) - outer), f32(0.5) - outer)) / near_sine(half)


@scalar
def geometric_sum(turns: f32, count: f32) -> tuple[f32, f32]:
    """Both parts of the sum of exp(2πj n turns) for n below ``count``, within half a turn of zero."""
    turns = turns if abs(turns) > f32(1e-12) else f32(1e-12)
    square, outer = turns * turns, f32(0.5) * (count * turns - np.floor(count * turns + f32(0.5)))
    higher = _C4 + square * (_C6 + square * (_C8 + square * _C10))
    cotangent = (_C0 + square * _C2 + square * square * higher) / turns
    sine, cosine = near_sine(outer), near_sine(f32(0.25) - abs(outer))
    return sine * (cosine * cotangent + sine), sine * (sine * cotangent - cosine)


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


@kernel
def turn_deg(to_deg: float, from_deg: float) -> float:
    """The difference of two angles, the short way round."""
    return float(modulo(to_deg - from_deg + 180, 360.0) - 180)
