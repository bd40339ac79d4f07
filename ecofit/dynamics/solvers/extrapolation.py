"""A step for stiff equations on all lanes: the linearly implicit Euler method, extrapolated.

See Hairer and Wanner, Solving Ordinary Differential Equations II, section IV.9. The method keeps
its order with any matrix in place of the Jacobian, so differences serve, and it needs no kernel
but the rates. It works on the arrays of `dop853`, so a run can change between the two.
"""

import math

import numpy as np

from ecofit.dynamics.equations.intrinsics import call_kernel
from ecofit.dynamics.equations.simd import LANES, weighted_sums
from ecofit.dynamics.solvers.dop853 import BLUR, LEAST_FACTOR, MOST_FACTOR, Lanes
from ecofit.dynamics.solvers.tableau import STAGES
from ecofit.jit import uncounted

ORDER = 7  # the step is taken in 1, 2, ..., ORDER parts
SAFETY = 0.8
NUDGE = 1e-7  # of a state's size, for the differences
RATES, CHANGE = ORDER + 1, ORDER + 2  # spare rows of `Lanes.slopes`


def _weights(fewest: int) -> np.ndarray:
    """Lagrange's weights at a part of length 0, for the results in `fewest` to ORDER parts."""
    parts = range(fewest, ORDER + 1)
    weights = [math.prod(j / (j - k) for k in parts if k != j) for j in parts]
    return np.array([0.0] * fewest + weights)


RESULT, ERROR = range(2)
extrapolate = weighted_sums(np.array([_weights(1), _weights(1) - _weights(2)]))


@uncounted
def try_stiff_step(lanes: Lanes, matrices: np.ndarray, tolerance: float) -> None:
    """As `dop853.try_step`, with one step for all lanes. `matrices` is (2, state, state, lane)."""
    slopes = lanes.slopes
    _differentiate(lanes, matrices[0], tolerance)
    for parts in range(1, ORDER + 1):
        _factorise(matrices[0], lanes.step[0] / parts, matrices[1])
        _mean_slope(lanes, matrices[1], parts)
    extrapolate(lanes.trial, lanes.u, lanes.step, slopes, RESULT, LANES, lanes.clock)
    extrapolate(lanes.estimates[0], None, lanes.step, slopes, ERROR, LANES, lanes.clock)
    call_kernel(lanes.kernel, lanes.trial, lanes.constants, slopes[STAGES])
    _estimate_error(lanes)


@uncounted
def _differentiate(lanes: Lanes, jacobian: np.ndarray, tolerance: float) -> None:
    u, trial, slopes = lanes.u, lanes.trial, lanes.slopes
    for j in range(len(u)):
        for i in range(len(u)):
            for lane in range(LANES):
                trial[i, lane] = u[i, lane]
        for lane in range(LANES):
            size = lanes.absolute[j, lane] + lanes.relative[j, lane] * abs(u[j, lane])
            trial[j, lane] += NUDGE * size / tolerance
        call_kernel(lanes.kernel, trial, lanes.constants, slopes[RATES])
        for i in range(len(u)):
            for lane in range(LANES):
                rise = slopes[RATES, i, lane] - slopes[0, i, lane]
                jacobian[i, j, lane] = rise / (trial[j, lane] - u[j, lane])


@uncounted
def _factorise(jacobian: np.ndarray, step: float, lu: np.ndarray) -> None:
    """LU of I - step*J, with its diagonal inverted.

    Lanes cannot pivot apart, so none does. A poor pivot shows as an error, and shortens the step.
    """
    size = len(lu)
    for i in range(size):
        for j in range(size):
            for lane in range(LANES):
                lu[i, j, lane] = (i == j) - step * jacobian[i, j, lane]
    for k in range(size):
        for lane in range(LANES):
            lu[k, k, lane] = 1 / lu[k, k, lane]
        for i in range(k + 1, size):
            for lane in range(LANES):
                lu[i, k, lane] *= lu[k, k, lane]
            for j in range(k + 1, size):
                for lane in range(LANES):
                    lu[i, j, lane] -= lu[i, k, lane] * lu[k, j, lane]


@uncounted
def _solve(lu: np.ndarray, x: np.ndarray) -> None:
    size = len(lu)
    for i in range(size):
        for j in range(i):
            for lane in range(LANES):
                x[i, lane] -= lu[i, j, lane] * x[j, lane]
    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            for lane in range(LANES):
                x[i, lane] -= lu[i, j, lane] * x[j, lane]
        for lane in range(LANES):
            x[i, lane] *= lu[i, i, lane]


@uncounted
def _mean_slope(lanes: Lanes, lu: np.ndarray, parts: int) -> None:
    """Cross the step in so many parts, and leave the mean slope in that row of `slopes`."""
    u, trial, mean, change = lanes.u, lanes.trial, lanes.slopes[parts], lanes.slopes[CHANGE]
    for i in range(len(u)):
        for lane in range(LANES):
            mean[i, lane], change[i, lane] = 0.0, lanes.slopes[0, i, lane]
    for part in range(parts):
        if part:
            call_kernel(lanes.kernel, trial, lanes.constants, change)
        _solve(lu, change)
        for i in range(len(u)):
            for lane in range(LANES):
                mean[i, lane] += change[i, lane] / parts
                trial[i, lane] = u[i, lane] + lanes.step[lane] * mean[i, lane]


@uncounted
def _estimate_error(lanes: Lanes) -> None:
    for lane in range(LANES):
        error = 0.0
        for i in range(len(lanes.u)):
            size = max(abs(lanes.u[i, lane]), abs(lanes.trial[i, lane]))
            size += BLUR * lanes.time[lane] * abs(lanes.slopes[ORDER, i, lane])
            allowed = lanes.absolute[i, lane] + lanes.relative[i, lane] * size
            error += (lanes.estimates[0, i, lane] / allowed) ** 2
            error += 0 * lanes.slopes[STAGES, i, lane]  # a slope that is not finite makes it NaN
        factor = SAFETY * error ** (-0.5 / ORDER)
        lanes.error[lane] = error
        lanes.factor[lane] = min(factor, MOST_FACTOR) if factor > LEAST_FACTOR else LEAST_FACTOR
