"""Newton's method and eigenvalues, over the states of a cell that are marked free."""

import math

import numpy as np

from ecofit.dynamics.fates.cell import LOGGED, Cell, jacobian, rates, scale, stays_zero
from ecofit.jit import inner

NULL_PIVOT = 1e-13  # in a matrix whose rows are scaled to 1, this is round-off
ROUND_OFF = 1e-13  # an eigenvalue's error, as a share of the largest one
CONVERGED = 1e-9  # after a Newton step this small, the next would be round-off
MOST_ITERATIONS = 50
LONGEST_LOG_STEP = 2.0  # a longer one overshoots, since rates are exponential in u
NOTHING = 1e-280  # a rate that comes only from the floor under the logged states


@inner
def _free_states(cell: Cell) -> np.ndarray:
    free, count = np.empty(len(cell.states), np.int64), 0
    for i in range(len(free)):
        free[count] = i
        count += cell.states[i].free
    return free[:count]


@inner
def newton_step(cell: Cell, u: np.ndarray, matrix: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """Solve ``matrix @ step = -slopes``. Directions that the matrix leaves open get no step."""
    free = _free_states(cell)
    size = len(free)
    system = np.empty((size, size + 1))
    for row in range(size):
        largest = 1e-300
        for column in range(size):
            j = free[column]
            system[row, column] = matrix[free[row], j] * scale(cell.states[j], u[j])
            largest = max(largest, abs(system[row, column]))
        system[row, size] = 0.0 if abs(slopes[free[row]]) < NOTHING else -slopes[free[row]]
        for column in range(size + 1):
            system[row, column] /= largest  # each equation has a time scale of its own
    solution, step = _eliminate(system), np.zeros(len(u))
    for column in range(size):
        j = free[column]
        step[j] = solution[column] * scale(cell.states[j], u[j])
    return step


@inner
def _eliminate(system: np.ndarray) -> np.ndarray:
    """Gauss-Jordan with full pivoting, which reveals rank at a tenth of the cost of an SVD."""
    size = len(system)
    solves = np.zeros(size, np.int64)  # for each row, 1 + the unknown that it solves for
    for _ in range(size):
        best, top, left = NULL_PIVOT, -1, -1
        for row in range(size):
            for column in range(size):
                if not solves[row] and abs(system[row, column]) > best:
                    best, top, left = abs(system[row, column]), row, column
        if top < 0:
            break
        solves[top] = left + 1
        for row in range(size):
            if row != top:
                factor = system[row, left] / system[top, left]
                for column in range(size + 1):
                    system[row, column] -= factor * system[top, column]
                system[row, left] = 0.0
    solution = np.zeros(size)
    for row in range(size):
        if solves[row]:
            solution[solves[row] - 1] = system[row, size] / system[row, solves[row] - 1]
    return solution


@inner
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
    for _ in range(MOST_ITERATIONS):
        step = newton_step(cell, u, jacobian(cell, u), rates(cell, u))
        damping = 1.0
        for i in range(len(u)):
            if cell.states[i].kind == LOGGED:
                damping = max(damping, abs(step[i]) / LONGEST_LOG_STEP)
        size = length(cell, u, step)
        for i in range(len(u)):
            u[i] += step[i] / damping
        if size < CONVERGED or size == math.inf:
            return size < CONVERGED
    return False


@inner
def turnover(cell: Cell, u: np.ndarray) -> np.ndarray:
    """The size of the terms that cancel in the rate of each free state."""
    matrix, terms, free = jacobian(cell, u), np.zeros(len(u)), _free_states(cell)
    for i in free:
        for j in free:
            terms[i] += abs(matrix[i, j] * (1.0 if cell.states[j].kind == LOGGED else u[j]))
    return terms


@inner
def residual(cell: Cell, u: np.ndarray) -> float:
    """The largest rate among the free states, as a share of the terms that cancel in it."""
    slopes, terms, worst = rates(cell, u), turnover(cell, u), 0.0
    for i in _free_states(cell):
        if not abs(slopes[i]) < NOTHING:
            share = abs(slopes[i]) / terms[i]
            worst = math.inf if math.isnan(share) else max(worst, share)
    return worst


@inner
def spectrum(cell: Cell, u: np.ndarray) -> tuple[complex, complex]:
    """The leading eigenvalue, and the leading one of those that oscillate.

    A real part lost in round-off is exactly 0. With no such eigenvalue it is minus infinity.
    """
    free, matrix = _free_states(cell), jacobian(cell, u)
    leading = spiral = complex(-math.inf, 0.0)
    block = np.empty((len(free), len(free)), np.complex128)
    for row in range(len(free)):
        for column in range(len(free)):
            block[row, column] = matrix[free[row], free[column]]
            if not math.isfinite(matrix[free[row], free[column]]):
                return complex(math.nan, 0.0), spiral
    eigenvalues = np.linalg.eigvals(block)
    noise = NOTHING
    for eigenvalue in eigenvalues:
        noise = max(noise, ROUND_OFF * abs(eigenvalue))
    for eigenvalue in eigenvalues:
        growth = eigenvalue.real if abs(eigenvalue.real) > noise else 0.0
        if growth > leading.real:
            leading = complex(growth, abs(eigenvalue.imag))
        if growth > spiral.real and abs(eigenvalue.imag) > noise:
            spiral = complex(growth, abs(eigenvalue.imag))
    return leading, spiral


@inner
def leading_eigenvalue(cell: Cell, u: np.ndarray, among_free: float) -> float:
    """The largest real part over all states, given that over the free ones.

    An absent logged state adds its rate of invasion to the eigenvalues.
    """
    constants, leading, dormant = cell.constants.copy(), among_free, False
    for i in range(len(u)):
        if stays_zero(cell, i):
            constants[i] = 1.0
            if cell.states[i].kind != LOGGED:
                cell.states[i].free = dormant = True
    invaded = Cell(cell.summary, cell.states, constants)
    if dormant:
        leading = spectrum(invaded, u)[0].real
    invasion = rates(invaded, u)
    for i in range(len(u)):
        cell.states[i].free &= not stays_zero(cell, i)
        if not cell.states[i].free and cell.states[i].kind == LOGGED:
            leading = max(leading, invasion[i])
    return leading
