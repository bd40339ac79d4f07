"""Least squares for the growth models, compiled: a cohort needs four fits a patient.

Every model is w·exp(−dt) + v·exp(gt) + c. The parameters are (g, d, φ), and `free` says
which of them a model has.
"""

import numpy as np

from ecofit.jit import jit

MOST_STEPS = 500
CONVERGED = 1e-14  # relative fall in the sum of squares; rates then agree to about 7 digits
STIFFEST = 1e14  # damping at which no step is left to try
LARGEST_EXPONENT = 300.0  # trial steps must not overflow


@jit()
def normal_equations(
    free: np.ndarray, at: np.ndarray, times: np.ndarray, ratios: np.ndarray, system: np.ndarray
) -> float:
    """Fill `system` (3 by 4) with JᵀJ and Jᵀr, and return the sum of squares."""
    shrinking, growing, constant = 1.0 * free[1], 1.0 * free[0], -1.0 * (free[0] and free[1])
    if free[2]:
        shrinking, growing, constant = at[2], 1 - at[2], 0.0
    system.fill(0.0)
    squares = 0.0
    for k in range(len(times)):
        up, down = np.exp(min(at[0] * times[k], LARGEST_EXPONENT)), np.exp(-at[1] * times[k])
        miss = ratios[k] - (shrinking * down + growing * up + constant)
        row = (growing * times[k] * up, -shrinking * times[k] * down, free[2] * (down - up), miss)
        for i in range(3):
            for j in range(4):
                system[i, j] += row[i] * row[j]
        squares += miss * miss
    return squares


@jit()
def _damped_step(system: np.ndarray, at: np.ndarray, damping: float, trial: np.ndarray) -> None:
    """Marquardt's step within [0, 1]. A parameter that presses on its bound stays there."""
    reduced = system.copy()
    for i in range(3):
        push = system[i, 3]
        if system[i, i] == 0 or (at[i] <= 0 and push < 0) or (at[i] >= 1 and push > 0):
            for j in range(4):
                reduced[i, j] = 1.0 * (i == j)
        reduced[i, i] *= 1 + damping
    for pivot in range(3):  # Gauss-Jordan; the damped matrix is positive definite
        for i in range(3):
            factor = (i != pivot) * reduced[i, pivot] / reduced[pivot, pivot]
            for j in range(4):
                reduced[i, j] -= factor * reduced[pivot, j]
    for i in range(3):
        trial[i] = min(max(at[i] + reduced[i, 3] / reduced[i, i], 0.0), 1.0)


@jit()
def descend(
    free: np.ndarray, at: np.ndarray, times: np.ndarray, ratios: np.ndarray, system: np.ndarray
) -> float:
    """Move `at` to the nearest least sum of squares, and return that. `system` is left there."""
    trial, trial_system = at.copy(), system.copy()
    squares = normal_equations(free, at, times, ratios, system)
    damping = 1.0
    for _ in range(MOST_STEPS):
        _damped_step(system, at, damping, trial)
        reached = normal_equations(free, trial, times, ratios, trial_system)
        if reached < squares:
            gain, damping = 1 - reached / squares, damping / 3
            for i in range(3):
                at[i] = trial[i]
            squares = normal_equations(free, at, times, ratios, system)
            if gain < CONVERGED:
                break
        else:
            damping *= 4
            if damping > STIFFEST:
                break
    return squares
