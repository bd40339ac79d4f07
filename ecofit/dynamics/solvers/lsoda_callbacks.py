"""What LSODA calls at every step, compiled so that it costs little.

These keep the GIL, since giving it up and taking it back would cost more than they do.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ecofit.dynamics.equations.intrinsics import call_kernel
from ecofit.dynamics.fates.cell import fastest_rate
from ecofit.dynamics.fates.track import CLOCK, SLOPE, STEP, TIME, VALUE
from ecofit.jit import jit, unchecked

NOT_FINITE = 1e200  # LSODA takes NaN for success, but shortens a step that meets this

Callback = Callable[[float, np.ndarray], np.ndarray]  # of the time and a contiguous u


def callbacks(summary: np.void, constants: np.ndarray, size: int) -> tuple[Callback, Callback]:
    """The rates and the Jacobian of one cell. The rates always come in the same array."""
    rates, jacobian, slopes = int(summary["rates"]), int(summary["jacobian"]), np.empty(size)
    write = unchecked(_write_rates, rates, constants, slopes, slopes)

    def rates_at(_: float, u: np.ndarray) -> np.ndarray:
        write(rates, constants, u, slopes)
        return slopes

    matrix_at = unchecked(trial_jacobian, jacobian, constants, 0.0, slopes)
    return rates_at, partial(matrix_at, jacobian, constants)


@jit(nogil=False)
def _write_rates(kernel: int, constants: np.ndarray, u: np.ndarray, slopes: np.ndarray) -> None:
    call_kernel(kernel, u, constants, slopes)
    for i in range(len(u)):
        if not abs(slopes[i]) < NOT_FINITE:
            slopes[i] = NOT_FINITE


@jit(nogil=False)
def trial_jacobian(kernel: int, constants: np.ndarray, _: float, u: np.ndarray) -> np.ndarray:
    matrix = np.zeros((len(u), len(u)))
    call_kernel(kernel, u, constants, matrix)
    for i in range(len(u)):
        for j in range(len(u)):
            if not abs(matrix[i, j]) < NOT_FINITE:
                matrix[i, j] = 0.0  # it only guides the corrector's iteration
    # Pivoting could leave round-off in a state that nothing feeds, which might then invade.
    for j in range(len(u)):
        is_unfed = u[j] == 0
        for k in range(len(u) if is_unfed else 0):
            is_unfed &= u[k] == 0 or matrix[j, k] == 0
        for i in range(len(u) if is_unfed else 0):
            matrix[i, j] *= u[i] == 0
    return matrix


@jit(nogil=False)
def append_step(
    track: np.ndarray,
    rates: int,
    jacobian: int,
    constants: np.ndarray,
    row: int,
    step: float,
    u: np.ndarray,
) -> float:
    """Write a row. Returns the step's length in units of the fastest time scale; NaN if no good."""
    slopes, matrix = np.empty(len(u)), trial_jacobian(jacobian, constants, 0.0, u)
    _write_rates(rates, constants, u, slopes)
    for i in range(len(u)):
        if not (math.isfinite(u[i]) and slopes[i] < NOT_FINITE and step > 0):
            return math.nan
        track[row, i, VALUE], track[row, i, SLOPE] = u[i], slopes[i]
    track[row, CLOCK, TIME], track[row, CLOCK, STEP] = track[row - 1, CLOCK, TIME] + step, step
    return step * fastest_rate(matrix)
