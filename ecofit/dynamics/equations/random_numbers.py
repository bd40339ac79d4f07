"""Random numbers from a counter, with no branch or library call, so that they run on vectors.

The generator is SplitMix64 (Steele, Lea and Flood 2014). Its state is one number that grows by
STRIDE, so any run can start a stream of its own at no cost.
"""

import math

import numpy as np

from ecofit.dynamics.equations.lane_functions import near_sine
from ecofit.dynamics.equations.simd import bits_of, float_of, inlined

STRIDE = np.uint64(0x9E3779B97F4A7C15)
_ONE, _ROOT_HALF, _TWO_TO_52 = np.array([1.0, math.sqrt(0.5), 2.0**52]).view(np.uint64)
_MANTISSA = np.uint64(2**52 - 1)
_SERIES = tuple(2 / (2 * k + 1) for k in range(8))
_LN2 = math.log(2)


@inlined
def mixed(counter: np.uint64) -> np.uint64:
    z = (counter ^ (counter >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inlined
def uniform(counter: np.uint64) -> float:
    """Between 0 and 1, and never either."""
    return _share(mixed(counter))


@inlined
def _share(bits: np.uint64) -> float:
    return float_of((bits >> np.uint64(12)) | _ONE) - (1 - 2.0**-53)


@inlined
def exponential(counter: np.uint64) -> float:
    return _minus_log(uniform(counter))


@inlined
def fill_normals(normals: np.ndarray, counter: np.uint64) -> None:
    """By Box and Muller's method, with one step of the counter for each pair.

    The top 40 bits give the radius, and the rest the direction. The loops are kept short, so that
    the processor can overlap their turns.
    """
    half = len(normals) // 2
    first, second = normals[:half], normals[half:]
    for k in range(half):
        bits = mixed(counter + np.uint64(k) * STRIDE)
        first[k] = float_of(bits_of(_share(bits)) | (bits << np.uint64(63)))
        second[k] = math.pi * (_share((bits >> np.uint64(1)) << np.uint64(41)) - 0.5)
    for k in range(half):
        first[k] = math.copysign(2 * _minus_log(abs(first[k])), first[k])
    for k in range(half):
        square, sine = abs(first[k]), near_sine(second[k])
        first[k] = math.copysign(math.sqrt(square * abs(1 - sine * sine)), first[k])
        second[k] = math.sqrt(square) * sine


@inlined
def _minus_log(share: float) -> float:
    """To 1e-13. The logarithm of the mantissa m is 2 atanh((m - 1)/(m + 1))."""
    bits = bits_of(share) + (_ONE - _ROOT_HALF)
    exponent = float_of((bits >> np.uint64(52)) | _TWO_TO_52) - (2.0**52 + 1023)
    mantissa = float_of((bits & _MANTISSA) + _ROOT_HALF)
    c, s = _SERIES, (mantissa - 1) / (mantissa + 1)
    s2 = s * s
    s4 = s2 * s2
    low, high = (c[0] + s2 * c[1]) + s4 * (c[2] + s2 * c[3]), c[4] + s2 * c[5]
    return -(exponent * _LN2 + s * (low + s4 * s4 * (high + s4 * (c[6] + s2 * c[7]))))
