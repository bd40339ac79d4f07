"""Solving a patch's kernel system by symmetric Gaussian elimination, as in an LDLᵀ factorisation.

Elimination turns row j into a combination of sites: site j, less its best prediction from the sites
before it. The row's diagonal becomes that combination's variance, when the kernel is read as a
covariance. Rows that are never pivots (values at a bound, and probes) end with their prediction
from the pivots. One triangle holds it all: combinations to the left of the current column,
covariances to the right. Every node's leave-one-out error is a by-product.
"""

import numpy as np

from ecofit.interpolation.partition.kernels import polyharmonic, squared_distances
from ecofit.interpolation.partition.lanes import (
    WIDTH,
    add_row,
    broadcast,
    load,
    padded,
    store,
    total,
)
from ecofit.jit import inner, uncounted

# The rows of a solution. By Rippa's formula a node's leave-one-out error is its coefficient over
# its entry in the diagonal of the system's inverse; that entry is 0 for a node that is not used.
TARGET, COEFFICIENT, DIAGONAL, LOO_ERROR = range(4)
# A variance this small is rounding error: the node repeats an earlier one and is passed over.
LEAST_VARIANCE = 2e-14


@inner
def kernel_matrix(sites: np.ndarray, dimension: int, count: int, kernel: int) -> np.ndarray:
    """The lower triangle of the kernel among the first `count` sites."""
    matrix, point = np.empty((count, padded(count))), np.empty(dimension)
    for i in range(count):
        for axis in range(dimension):
            point[axis] = sites[axis, i]
        for j in range(0, i + 1, WIDTH):
            store(matrix, i, j, polyharmonic(squared_distances(sites, j, point), kernel))
    return matrix


@inner
def eliminate(matrix: np.ndarray, factors: np.ndarray, terms: int, pivots: int) -> np.ndarray:
    """Eliminate `terms` monomials, then the other pivots. Gives 1 / variance of each pivot row."""
    precisions, work = np.zeros(pivots), np.zeros((2, matrix.shape[1]))
    for k in range(pivots):
        variance = matrix[k, k]
        _take_pivot(matrix, k, work)
        if k < terms:
            _remove_monomial(matrix, k, variance, factors, work)
        elif variance > LEAST_VARIANCE:
            precision = precisions[k] = 1 / variance
            for i in range(k + 1, len(matrix)):
                add_row(matrix, i, -work[0, i] * precision, work, 0, i + 1)
    return precisions


@uncounted
def _take_pivot(matrix: np.ndarray, k: int, work: np.ndarray) -> None:
    """Put row k's combination, then its covariances with the later rows, in work[0]."""
    matrix[k, k] = 1.0
    for j in range(k + 1, padded(k + 1)):
        matrix[k, j] = 0.0
    for j in range(0, k + 1, WIDTH):
        store(work, 0, j, load(matrix, k, j))
    for i in range(k + 1, len(matrix)):
        work[0, i], matrix[i, k] = matrix[i, k], 0.0


@uncounted
def _remove_monomial(
    matrix: np.ndarray, k: int, variance: float, factors: np.ndarray, work: np.ndarray
) -> None:
    """Subtract from each later row, and column, the multiple of row k that cancels monomial k."""
    work[1, k] = 0.0
    for i in range(k + 1, len(matrix)):
        work[1, i] = factors[k, i]
        work[0, i] -= 0.5 * variance * factors[k, i]
    for i in range(k + 1, len(matrix)):
        share, cross = broadcast(work[1, i]), broadcast(work[0, i])
        for j in range(0, i + 1, WIDTH):
            row = load(matrix, i, j) - share * load(work, 0, j)
            store(matrix, i, j, row - cross * load(work, 1, j))


@uncounted
def solve(matrix: np.ndarray, precisions: np.ndarray, solution: np.ndarray) -> None:
    """Fill a solution's COEFFICIENT and DIAGONAL rows, which start at 0, from its TARGET row."""
    for k in range(len(precisions)):
        innovation = broadcast(0.0)
        for j in range(0, k + 1, WIDTH):
            innovation = innovation + load(matrix, k, j) * load(solution, TARGET, j)
        precision = broadcast(precisions[k])
        weight = broadcast(total(innovation)) * precision
        for j in range(0, k + 1, WIDTH):
            row = load(matrix, k, j)
            store(solution, COEFFICIENT, j, load(solution, COEFFICIENT, j) + weight * row)
            store(solution, DIAGONAL, j, load(solution, DIAGONAL, j) + precision * row * row)
