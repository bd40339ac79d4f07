"""What LSODA calls at every step, compiled so that it costs little."""

import math

import numpy as np

from ecofit.dynamics.fates.machine import call_kernel
from ecofit.dynamics.fates.track import CLOCK, SLOPE, STEP, TIME, VALUE
from ecofit.jit import jit

NOT_FINITE = 1e200  # LSODA takes NaN for success, but shortens a step that meets this


@jit()
def trial_rates(kernel: int, constants: np.ndarray, u: np.ndarray) -> np.ndarray:
    slopes = np.empty(len(u))
    call_kernel(kernel, u, constants, slopes)
    for i in range(len(u)):
        if not abs(slopes[i]) < NOT_FINITE:
            slopes[i] = NOT_FINITE
    return slopes


@jit()
def trial_jacobian(kernel: int, constants: np.ndarray, u: np.ndarray) -> np.ndarray:
    matrix = np.zeros((len(u), len(u)))
    call_kernel(kernel, u, constants, matrix)
    for i in range(len(u)):
        for j in range(len(u)):
            if not abs(matrix[i, j]) < NOT_FINITE:
                matrix[i, j] = 0.0  # it only guides the corrector's iteration
    return matrix


@jit()
def append_step(track: np.ndarray, row: int, step: float, nordsieck: np.ndarray, h: float) -> bool:
    """Write a row from LSODA's Nordsieck array (u, h u', ...). False if the step is no good."""
    for i in range(len(nordsieck)):
        track[row, i, VALUE], track[row, i, SLOPE] = nordsieck[i, 0], nordsieck[i, 1] / h
        if not math.isfinite(nordsieck[i, 0] + track[row, i, SLOPE]):
            return False
    track[row, CLOCK, TIME], track[row, CLOCK, STEP] = track[row - 1, CLOCK, TIME] + step, step
    return step > 0
