"""The polynomial part of a local fit.

An LU factorisation of the Vandermonde matrix, with partial pivoting, shows up to which degree the
nodes determine a polynomial (are unisolvent), and then gives its coefficients.
"""

from functools import cache
from itertools import combinations_with_replacement

import numpy as np

from ecofit.interpolation.partition.lanes import WIDTH, add_row, broadcast, load, store
from ecofit.jit import inner, uncounted

PARENT, AXIS, DEGREE = range(3)  # a monomial is an earlier one times a coordinate
# A monomial that the earlier ones match this closely at every node is not determined by them.
LEAST_PIVOT = 1e-7


@cache
def monomial_table(dimension: int, degree: int) -> np.ndarray:
    """The monomials in order of degree, ending in a row that holds only the next degree."""
    rows = [(0, 0, 0)]
    places: dict[tuple[int, ...], int] = {(): 0}
    for power in range(1, degree + 1):
        for axes in combinations_with_replacement(range(dimension), power):
            places[axes] = len(rows)
            rows.append((places[axes[:-1]], axes[-1], power))
    return np.array([*rows, (0, 0, degree + 1)])


@inner
def factor_monomials(
    sites: np.ndarray, exact: int, monomials: np.ndarray, most: int
) -> tuple[np.ndarray, int]:
    """LU factors of the monomials at the sites, and how many monomials they reach, up to `most`.

    Pivots are taken among the first `exact` sites, and the columns of `sites` are swapped to
    bring them to the front. Row k holds monomial k: its multipliers after column k, and its
    column of U up to there.
    """
    factors = _monomials_at(sites, monomials, most)
    multipliers = np.empty((1, sites.shape[1]))
    for k in range(most):
        pivot, largest = k, 0.0
        for j in range(k, exact):
            if abs(factors[k, j]) > largest:
                pivot, largest = j, abs(factors[k, j])
        if largest < LEAST_PIVOT:
            return factors, k
        _swap_columns(factors, k, pivot)
        _swap_columns(sites, k, pivot)
        inverse = 1 / factors[k, k]
        for j in range(k + 1):
            multipliers[0, j] = 0.0
        for j in range(k + 1, sites.shape[1]):
            factors[k, j] = multipliers[0, j] = factors[k, j] * inverse
        for later in range(k + 1, most):
            add_row(factors, later, -factors[later, k], multipliers, 0, sites.shape[1])
    return factors, most


@inner
def _monomials_at(sites: np.ndarray, monomials: np.ndarray, count: int) -> np.ndarray:
    values = np.empty((count, sites.shape[1]))
    for j in range(0, sites.shape[1], WIDTH):
        store(values, 0, j, broadcast(1.0))
        for k in range(1, count):
            parent, axis = monomials[k, PARENT], monomials[k, AXIS]
            store(values, k, j, load(values, parent, j) * load(sites, axis, j))
    return values


@uncounted
def _swap_columns(matrix: np.ndarray, i: int, j: int) -> None:
    for row in range(len(matrix)):
        matrix[row, i], matrix[row, j] = matrix[row, j], matrix[row, i]


@uncounted
def solve_monomials(factors: np.ndarray, terms: int, values: np.ndarray) -> None:
    """Turn values at the first `terms` sites into the coefficients of their polynomial."""
    for k in range(terms):
        for j in range(k + 1, terms):
            values[j] -= factors[k, j] * values[k]
    for k in range(terms - 1, -1, -1):
        values[k] /= factors[k, k]
        for j in range(k):
            values[j] -= factors[k, j] * values[k]


@uncounted
def count_terms(monomials: np.ndarray, degree: int, most: float) -> int:
    """How many monomials make up the highest degree within both limits; at least the constant."""
    terms = 1
    for k in range(2, len(monomials)):
        complete = monomials[k, DEGREE] > monomials[k - 1, DEGREE]
        if complete and k <= most and monomials[k - 1, DEGREE] <= degree:
            terms = k
    return terms
