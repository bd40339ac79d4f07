"""Solving a patch's kernel system, with the leave-one-out error of every node as a by-product.

Symmetric elimination turns row j into a combination of sites: site j, less its best prediction
from the sites before it. The row's diagonal becomes that combination's variance, when the kernel
is read as a covariance. Rows that are never pivots (values at a bound, and probes) end with their
prediction from the pivots. One triangle holds it all: combinations to the left of the current
column, covariances to the right.
"""

import numpy as np

from ecofit.interpolation.kernels import polyharmonic
from ecofit.interpolation.lanes import WIDTH, load, padded, spread, store, total
from ecofit.jit import jit

# A variance this small is rounding error: the node repeats an earlier one and is passed over.
LEAST_VARIANCE = 2e-14
# Each step binds or frees one node. The rule can cycle in rounding error, so it is capped.
STEPS_PER_NODE = 4


@jit()
def kernel_matrix(sites: np.ndarray, dimension: int, count: int, order: int) -> np.ndarray:
    """The lower triangle of the kernel among the first `count` sites."""
    matrix = np.empty((count, padded(count)))
    for i in range(count):
        for j in range(0, i + 1, WIDTH):
            squared = spread(0.0)
            for axis in range(dimension):
                offset = load(sites, axis, j) - spread(sites[axis, i])
                squared = squared + offset * offset
            store(matrix, i, j, polyharmonic(squared, order))
    return matrix


@jit()
def eliminate(matrix: np.ndarray, factors: np.ndarray, terms: int, pivots: int) -> np.ndarray:
    """Eliminate `terms` monomials, then the other pivots. Gives 1 / variance of each pivot row."""
    count, width = matrix.shape
    precisions = np.zeros(pivots)
    work = np.zeros((2, width))
    for k in range(pivots):
        variance = matrix[k, k]
        matrix[k, k] = 1.0
        for j in range(k + 1, padded(k + 1)):
            matrix[k, j] = 0.0
        for j in range(0, k + 1, WIDTH):
            store(work, 0, j, load(matrix, k, j))
        for i in range(k + 1, count):
            work[0, i], matrix[i, k] = matrix[i, k], 0.0
        if k < terms:
            work[1, k] = 0.0
            for i in range(k + 1, count):
                work[1, i] = factors[k, i]
                work[0, i] -= 0.5 * variance * factors[k, i]
            for i in range(k + 1, count):
                share, cross = spread(work[1, i]), spread(work[0, i])
                for j in range(0, i + 1, WIDTH):
                    row = load(matrix, i, j) - share * load(work, 0, j)
                    store(matrix, i, j, row - cross * load(work, 1, j))
        elif variance > LEAST_VARIANCE:
            precision = precisions[k] = 1 / variance
            for i in range(k + 1, count):
                share = spread(work[0, i] * precision)
                for j in range(0, i + 1, WIDTH):
                    store(matrix, i, j, load(matrix, i, j) - share * load(work, 0, j))
    return precisions


@jit()
def solve(matrix: np.ndarray, precisions: np.ndarray, work: np.ndarray) -> None:
    """From values in work[0]: the kernel coefficients in work[1], the inverse's diagonal in work[2]."""
    for k in range(len(precisions)):
        surprise = spread(0.0)
        for j in range(0, k + 1, WIDTH):
            surprise = surprise + load(matrix, k, j) * load(work, 0, j)
        precision = spread(precisions[k])
        weight = spread(total(surprise)) * precision
        for j in range(0, k + 1, WIDTH):
            row = load(matrix, k, j)
            store(work, 1, j, load(work, 1, j) + weight * row)
            store(work, 2, j, load(work, 2, j) + precision * row * row)


@jit()
def bind(matrix: np.ndarray, exact: int, count: int, sides: np.ndarray, work: np.ndarray) -> None:
    """Add to `solve`'s answer the least that keeps the fit beyond each value at a bound."""
    size = count - exact
    tableau = np.zeros((size + 1, padded(size)))
    for i in range(size):
        surprise = work[0, exact + i]
        for j in range(exact):
            surprise += matrix[exact + i, j] * work[0, j]
        tableau[size, i] = surprise
        for j in range(i + 1):
            tableau[i, j] = tableau[j, i] = matrix[exact + i, exact + j]
    for _ in range(STEPS_PER_NODE * size):
        pivot, worst = -1, 0.0
        for i in range(size):
            variance, push = tableau[i, i], sides[exact + i] * tableau[size, i]
            if push > 0 and work[2, exact + i]:
                pivot = i
                break
            if variance > LEAST_VARIANCE and -push > worst and not work[2, exact + i]:
                pivot, worst = i, -push
        if pivot < 0:
            break
        _sweep(tableau, pivot)
        work[2, exact + pivot] = 1 - work[2, exact + pivot]
    spill = np.empty((1, padded(exact)))
    for i in range(size):
        if not work[2, exact + i]:
            continue
        work[1, exact + i], work[2, exact + i] = tableau[size, i], -tableau[i, i]
        for j in range(0, exact, WIDTH):
            store(spill, 0, j, spread(0.0))
        for other in range(size):
            if work[2, exact + other]:
                share = spread(tableau[i, other])
                for j in range(0, exact, WIDTH):
                    store(spill, 0, j, load(spill, 0, j) - share * load(matrix, exact + other, j))
        for j in range(exact):
            work[1, j] += tableau[size, i] * matrix[exact + i, j]
            work[2, j] += spill[0, j] * matrix[exact + i, j]


@jit()
def _sweep(tableau: np.ndarray, pivot: int) -> None:
    """Goodnight's symmetric sweep, which binds a free node and frees a bound one."""
    inverse = 1 / tableau[pivot, pivot]
    for i in range(len(tableau)):
        if i != pivot:
            entry = tableau[i, pivot]
            share = spread(entry * inverse)
            for j in range(0, tableau.shape[1], WIDTH):
                store(tableau, i, j, load(tableau, i, j) - share * load(tableau, pivot, j))
            tableau[i, pivot] = entry * abs(inverse)
    for j in range(tableau.shape[1]):
        tableau[pivot, j] *= abs(inverse)
    tableau[pivot, pivot] = -inverse
