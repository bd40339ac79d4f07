"""Elementary functions without library calls, which would keep a kernel from running on vectors."""

import math

import numpy as np

from ecofit.dynamics.equations.simd import bits_of, float_of, inlined, lane_exp

WHOLE = 1.5 * 2.0**52  # adding it and taking it away rounds to a whole number
PI_HIGH, PI_LOW = 3.1415926534682512, 1.2154201013012384e-10  # k * PI_HIGH is exact
WIDEST = 708.0  # the exponents of normal floats lie within this
# fmt: off
_SINE_SERIES = (  # Chebyshev's approximation of (sin(r) - r)/r^3 in powers of r^2, up to pi/2
    -0.16666666666666666, 0.008333333333333316, -0.00019841269841254974, 2.7557319219163234e-06,
    -2.5052107616996182e-08, 1.6058977312464087e-10, -7.643970296798572e-13, 2.7314447669863995e-15,
)
# fmt: on


@inlined
def any_exp(u: float) -> float:
    """exp(u) for any u: 0 or infinite past the range of floats."""
    within = lane_exp(u)
    within = 0.0 if u < -WIDEST else within
    return math.inf if u > WIDEST else within


@inlined
def lane_sin(angle: float) -> float:
    rounded = angle * (1 / math.pi) + WHOLE
    k = rounded - WHOLE
    return near_sine(_flipped(angle - k * PI_HIGH - k * PI_LOW, rounded))


@inlined
def lane_cos(angle: float) -> float:
    rounded = angle * (1 / math.pi) + 0.5 + WHOLE
    k = (rounded - WHOLE) - 0.5
    return near_sine(_flipped(angle - k * PI_HIGH - k * PI_LOW, rounded))


@inlined
def _flipped(r: float, rounded: float) -> float:
    """-r after an odd number of half turns, which shows in the lowest bit of `rounded`."""
    return float_of(bits_of(r) ^ (bits_of(rounded) << np.uint64(63)))


@inlined
def near_sine(r: float) -> float:
    """sin(r) within a quarter turn of 0."""
    c, r2 = _SINE_SERIES, r * r
    r4 = r2 * r2
    high = (c[4] + r2 * c[5]) + r4 * (c[6] + r2 * c[7])
    return r + r * r2 * ((c[0] + r2 * c[1]) + r4 * ((c[2] + r2 * c[3]) + r4 * high))
