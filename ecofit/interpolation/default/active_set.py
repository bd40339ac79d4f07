"""Fitting values at a bound as inequalities, by an active-set method.

At such a node the local fit need only reach the bound, or pass it. Of all such fits, the smoothest
(that of least native-space norm) solves a small non-negative least squares problem. A node is
active if the fit would break its inequality without it. Each step is one use of the sweep operator.
"""

import numpy as np

from ecofit.interpolation.default.elimination import COEFFICIENT, DIAGONAL, LEAST_VARIANCE, TARGET
from ecofit.interpolation.default.placement import SIDE, Layout
from ecofit.interpolation.partition.lanes import add_row, padded
from ecofit.jit import inner, uncounted

# Each step adds a node to the active set or drops one. Rounding can make that cycle, hence a cap.
STEPS_PER_NODE = 4


@inner
def solve_active_set(matrix: np.ndarray, layout: Layout, solution: np.ndarray) -> None:
    """Add to the fit through the exact nodes the least that meets the inequalities."""
    exact, size = layout.exact, layout.nodes - layout.exact
    # The covariances of these nodes given the exact ones, and under them the fit's residuals.
    tableau = np.zeros((size + 1, padded(size)))
    for i in range(size):
        residual = solution[TARGET, exact + i]
        for j in range(exact):
            residual += matrix[exact + i, j] * solution[TARGET, j]
        tableau[size, i] = residual
        for j in range(i + 1):
            tableau[i, j] = tableau[j, i] = matrix[exact + i, exact + j]
    active = np.zeros(size)
    for _ in range(STEPS_PER_NODE * size):
        pivot = _next_change(tableau, active, layout)
        if pivot < 0:
            break
        _sweep(tableau, pivot)
        active[pivot] = 1 - active[pivot]
    _add_active(matrix, exact, tableau, active, solution)


@uncounted
def _next_change(tableau: np.ndarray, active: np.ndarray, layout: Layout) -> int:
    """An active node that pulls the wrong way, else the inactive node most violated, else −1."""
    chosen, worst = -1, 0.0
    for i in range(len(active)):
        violation = layout.sites[SIDE, layout.exact + i] * tableau[len(active), i]
        if active[i]:
            if violation < 0:
                return i
        elif violation > worst and tableau[i, i] > LEAST_VARIANCE:
            chosen, worst = i, violation
    return chosen


@uncounted
def _sweep(tableau: np.ndarray, pivot: int) -> None:
    """The symmetric sweep, which is its own inverse. Swept rows hold minus their inverse."""
    inverse = 1 / tableau[pivot, pivot]
    for i in range(len(tableau)):
        if i != pivot:
            entry = tableau[i, pivot]
            add_row(tableau, i, -entry * inverse, tableau, pivot, tableau.shape[1])
            tableau[i, pivot] = entry * abs(inverse)
    for j in range(tableau.shape[1]):
        tableau[pivot, j] *= abs(inverse)
    tableau[pivot, pivot] = -inverse


@inner
def _add_active(
    matrix: np.ndarray, exact: int, tableau: np.ndarray, active: np.ndarray, solution: np.ndarray
) -> None:
    size = len(active)
    for i in range(size):
        if not active[i]:
            continue
        coefficient = solution[COEFFICIENT, exact + i] = tableau[size, i]
        solution[DIAGONAL, exact + i] = -tableau[i, i]
        inverse_row = np.zeros((1, padded(exact)))
        for other in range(size):
            if active[other]:
                add_row(inverse_row, 0, -tableau[i, other], matrix, exact + other, exact)
        for j in range(exact):
            solution[COEFFICIENT, j] += coefficient * matrix[exact + i, j]
            solution[DIAGONAL, j] += inverse_row[0, j] * matrix[exact + i, j]
