"""Newton's method and eigenvalues, over the states of a cell that are marked free."""

import math

import numpy as np

from ecofit.dynamics.equations.variables import LOGGED
from ecofit.dynamics.fates.cell import (
    NOTHING,
    ROUND_OFF,
    Cell,
    free_states,
    jacobian,
    rates,
    scale,
    share_of_peak,
)
from ecofit.dynamics.fates.eigenvalues import eigenvalues
from ecofit.dynamics.fates.gauss_jordan import solve
from ecofit.dynamics.fates.linearisation import linearise
from ecofit.jit import inner, uncounted

# The equations to solve: dx/dt = 0, whose roots include x = 0; no growth per head; or that, with
# the totals that only dx/dt shows.
TO_ZERO, PER_HEAD, PER_HEAD_WITH_TOTALS = range(3)

CONVERGED = 1e-9  # after a Newton step this small, the next would be round-off
NOISY = 3e-7  # beside a threshold, round-off keeps the steps from shrinking below about this
GONE = 1e-11  # of its peak: where a state that is not logged counts as 0 by itself
BALANCED = 1e-9  # the residual of an equilibrium that Newton's method has found
MOST_ITERATIONS = 50
LONGEST_LOG_STEP = 2.0  # a longer one overshoots, since rates are exponential in u
LONGEST_SHARE = 0.9  # a plain step must stop short of 0


@inner
def _rates_and_jacobian(cell: Cell, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The careful way costs five times as much, so it is kept for models that may need it."""
    if cell.summary.has_poles:
        linear = linearise(cell, u)
        return linear.slopes, linear.above
    return rates(cell, u), jacobian(cell, u)


@inner
def newton_step(cell: Cell, u: np.ndarray, equations: int) -> tuple[np.ndarray, int]:
    """Newton's step for u, and the number of totals that it keeps because they are conserved.

    For a logged state the step is a share of x.
    """
    free, (slopes, matrix) = free_states(cell), _rates_and_jacobian(cell, u)
    system, units = np.empty((len(free), len(free) + 1)), np.empty(len(free))
    shift = np.zeros(len(free))
    for row, i in enumerate(free):
        for column, j in enumerate(free):
            system[row, column] = matrix[i, j]
        if cell.states[i].kind == LOGGED and equations != PER_HEAD:
            system[row, row] += slopes[i]
            shift[row] = 0.0 if equations == TO_ZERO else slopes[i]
        system[row, -1] = 0.0 if abs(slopes[i]) < NOTHING else -slopes[i]
        units[row] = scale(cell.states[i], u[i])
    solution, conserved = solve(system, units, shift)
    step = np.zeros(len(u))
    for row, i in enumerate(free):
        step[i] = solution[row]
    return step, conserved


@uncounted
def length(cell: Cell, u: np.ndarray, step: np.ndarray) -> float:
    """The largest relative change that a step makes; infinite if it is not a number."""
    longest = 0.0
    for i in range(len(u)):
        if math.isnan(step[i]):
            return math.inf
        longest = max(longest, abs(step[i]) / scale(cell.states[i], u[i]))
    return longest


@inner
def polish(cell: Cell, u: np.ndarray) -> bool:
    """Move the free states of u onto an equilibrium, if Newton's method finds one."""
    previous, equations = math.inf, PER_HEAD_WITH_TOTALS
    for _ in range(MOST_ITERATIONS):
        step, conserved = newton_step(cell, u, equations)
        plain, damping = conserved > 0, 1.0  # steps in logarithms would not keep a total
        equations = equations if plain else PER_HEAD
        for i in range(len(u)):
            if cell.states[i].kind == LOGGED:
                damping = max(
                    damping, abs(step[i]) / (LONGEST_SHARE if plain else LONGEST_LOG_STEP)
                )
        size = length(cell, u, step)
        for i in range(len(u)):
            change = step[i] / damping
            u[i] += math.log1p(change) if plain and cell.states[i].kind == LOGGED else change
        if size < CONVERGED or 0.9 * previous < size < NOISY or size == math.inf:
            return size < NOISY
        previous = size
    return False


@inner
def snap_to_zero(cell: Cell, root: np.ndarray) -> None:
    """Newton's method leaves round-off in a state that is not logged and should be 0."""
    snapped, changed = root.copy(), False
    for i in range(len(root)):
        state = cell.states[i]
        if state.free and state.kind != LOGGED and share_of_peak(state, root[i]) < GONE:
            snapped[i], changed = 0.0, True
    if changed and residual(cell, snapped) < BALANCED:
        for i in range(len(root)):
            root[i] = snapped[i]


@inner
def turnover(cell: Cell, u: np.ndarray) -> np.ndarray:
    """The size of the terms that cancel in each rate."""
    matrix, terms, free = _rates_and_jacobian(cell, u)[1], np.zeros(len(u)), free_states(cell)
    for i in range(len(u)):
        for j in free:
            terms[i] += abs(matrix[i, j] * (1.0 if cell.states[j].kind == LOGGED else u[j]))
    return terms


@inner
def residual(cell: Cell, u: np.ndarray) -> float:
    """The largest rate among the free states, as a share of the terms that cancel in it."""
    slopes, terms, worst = _rates_and_jacobian(cell, u)[0], turnover(cell, u), 0.0
    for i in free_states(cell):
        if not abs(slopes[i]) < NOTHING:
            share = abs(slopes[i]) / terms[i]
            worst = math.inf if math.isnan(share) else max(worst, share)
    return worst


@inner
def spectrum(cell: Cell, u: np.ndarray) -> tuple[complex, complex, int]:
    """The leading eigenvalue, the leading one of those that oscillate, and how many are 0.

    A real part lost in round-off is exactly 0. With no such eigenvalue it is minus infinity.
    """
    values = eigenvalues(_rates_and_jacobian(cell, u)[1], free_states(cell))
    leading = spiral = complex(-math.inf, 0.0)
    noise, zeros = 0.0, 0
    for eigenvalue in values:
        if math.isnan(eigenvalue.real):
            return eigenvalue, spiral, 0
        noise = max(noise, ROUND_OFF * abs(eigenvalue))
    for eigenvalue in values:
        growth = eigenvalue.real if abs(eigenvalue.real) > noise else 0.0
        zeros += abs(eigenvalue) <= noise
        if growth > leading.real:
            leading = complex(growth, abs(eigenvalue.imag))
        if growth > spiral.real and abs(eigenvalue.imag) > noise:
            spiral = complex(growth, abs(eigenvalue.imag))
    return leading, spiral, zeros
