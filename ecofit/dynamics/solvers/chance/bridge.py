"""The Brownian bridge between the two ends of a step, given by their heights above a level."""

import math

from ecofit.dynamics.equations.simd import inlined, lane_exp
from ecofit.dynamics.equations.variables import LOWEST_LOG


@inlined
def touch_chance(before: float, after: float, variance: float) -> float:
    """The chance that it touches the level (Gobet 2000). Without noise, only a fall counts."""
    exponent = -2 * before * after / variance
    chance = lane_exp(min(max(exponent, LOWEST_LOG), 0.0))
    is_bridge = (variance > 0) & (exponent > LOWEST_LOG)
    return chance if is_bridge else 1.0 * ((after < 0) & (before >= 0))


@inlined
def touch_time(before: float, after: float, variance: float) -> float:
    """The share of the step that has gone at its first touch, on average.

    That is a Mills ratio, here in Boyd's (1959) approximation.
    """
    total = abs(before) + abs(after) + 1e-300
    spread = (math.pi - 1) * total + math.sqrt(total**2 + math.tau * variance)
    return math.pi * abs(before) / spread
