"""The monodromy matrix, roughly: what becomes of small disturbances along a stretch of track.

It takes one Jacobian a step and integrates nothing, so it is cheap, and good to a few percent.
"""

import math

import numpy as np

from ecofit.dynamics.equations.intrinsics import call_kernel
from ecofit.dynamics.equations.variables import LOGGED
from ecofit.dynamics.fates.cell import Cell, jacobian
from ecofit.dynamics.fates.eigenvalues import eigenvalues
from ecofit.dynamics.fates.gauss_jordan import invert
from ecofit.dynamics.fates.track import CLOCK, SLOPE, STEP, VALUE, point_at
from ecofit.jit import inner, uncounted

# exp(A) is taken as W*(WEIGHT*W + 1 - WEIGHT), where W is the inverse of 1 - POLE*A. This
# restricted Padé approximant has order 2 and damps stiff modes (Hairer and Wanner, section IV.6).
POLE = 1 - math.sqrt(0.5)
WEIGHT = 1 / POLE - 1
TRACE = 1e-100  # of its peak: the size at which a lost state is linearised


@inner
def spectral_radius(matrix: np.ndarray) -> float:
    radius = 0.0
    for eigenvalue in eigenvalues(matrix, np.arange(len(matrix))):
        radius = math.inf if math.isnan(eigenvalue.real) else max(radius, abs(eigenvalue))
    return radius


@inner
def transverse_monodromy(
    cell: Cell,
    track: np.ndarray,
    first: int,
    lead: float,
    members: np.ndarray,
    units: np.ndarray,
    coarseness: float,
) -> tuple[np.ndarray, float]:
    """The matrix across a closed lap, whose eigenvalues are the multipliers, and its error.

    The lap begins a time `lead` before row `first`. Steps are merged until the flow has changed by
    the share `coarseness`. The flow itself obeys the same equations, which gives the error.
    """
    size, node = len(members), len(track) - 1
    columns, work = _identity(size), np.empty((3, size, size + 1))
    u, weights = point_at(track, node), np.empty(size)
    before, after, time, error = jacobian(cell, u), np.zeros((len(u), len(u))), 0.0, 0.0
    for i in range(size):
        columns[i, size], weights[i] = track[node, members[i], SLOPE] / units[i], 1 / units[i]
    for row in range(first, len(track)):
        time += lead if row == first else track[row, CLOCK, STEP]
        if row + 1 == len(track) or _differs(
            cell, track, node, row + 1, members, weights, coarseness
        ):
            for i in range(len(u)):
                u[i] = track[row, i, VALUE]
            call_kernel(cell.summary.jacobian, u, cell.constants, after)
            _propagate(columns, before, after, time, members, units, work)
            error += _drop_flow(columns, track, row, members, units)
            node, time = row, 0.0
            for i in range(len(u)):  # a copy, since swapping the two would count references
                for j in range(len(u)):
                    before[i, j] = after[i, j]
    return columns, error


@inner
def floquet_growth(cell: Cell, track: np.ndarray, first: int, members: np.ndarray) -> float:
    """The logarithm of the largest multiplier of some lost states, from row `first` on."""
    size, growth = len(members), 0.0
    columns, work, units = _identity(size), np.empty((3, size, size + 1)), np.empty(size)
    before = np.zeros((1, 1))
    for row in range(first - 1, len(track)):
        u = point_at(track, row)
        for k in range(size):
            units[k] = cell.states[members[k]].peak
            u[members[k]] = TRACE * units[k]
        after = jacobian(cell, u)
        if row >= first:
            _propagate(columns, before, after, track[row, CLOCK, STEP], members, units, work)
            growth += _rescale(columns)
        before = after
    return growth + np.log(spectral_radius(columns))


@inner
def _identity(size: int) -> np.ndarray:
    """With a spare column, for the flow."""
    columns = np.zeros((size, size + 1))
    for i in range(size):
        columns[i, i] = 1.0
    return columns


@uncounted
def _differs(
    cell: Cell,
    track: np.ndarray,
    one: int,
    other: int,
    members: np.ndarray,
    weights: np.ndarray,
    share: float,
) -> bool:
    change = speed = 0.0
    for k in range(len(members)):
        i = members[k]
        change = max(change, abs(track[other, i, SLOPE] - track[one, i, SLOPE]) * weights[k])
        speed = max(speed, abs(track[one, i, SLOPE]) * weights[k])
        moved = abs(track[other, i, VALUE] - track[one, i, VALUE])
        if cell.states[i].kind != LOGGED and moved > share * abs(track[one, i, VALUE]):
            return True
    return change >= share * speed


@uncounted
def _propagate(
    columns: np.ndarray,
    before: np.ndarray,
    after: np.ndarray,
    time: float,
    members: np.ndarray,
    units: np.ndarray,
    work: np.ndarray,
) -> None:
    """Multiply by the exponential of the mean Jacobian: the Magnus method of order 2."""
    size, system, inverse, halfway = len(members), work[0], work[1], work[2]
    for i in range(size):
        for j in range(size):
            mean = (before[members[i], members[j]] + after[members[i], members[j]]) / 2
            system[i, j] = (i == j) - POLE * time * mean * units[j] / units[i]
    invert(system, inverse)
    for j in range(size + 1):
        for i in range(size):
            halfway[i, j] = WEIGHT * _entry(inverse, columns, i, j) + (1 - WEIGHT) * columns[i, j]
        for i in range(size):
            columns[i, j] = _entry(inverse, halfway, i, j)


@uncounted
def _entry(left: np.ndarray, right: np.ndarray, i: int, j: int) -> float:
    """Of the product of two matrices."""
    entry = 0.0
    for k in range(len(left)):
        entry += left[i, k] * right[k, j]
    return entry


@uncounted
def _drop_flow(
    columns: np.ndarray, track: np.ndarray, row: int, members: np.ndarray, units: np.ndarray
) -> float:
    """Remove what lies along the flow. Returns the relative error of the flow that was carried."""
    size, miss, speed = len(members), 0.0, 0.0
    for i in range(size):
        flow = track[row, members[i], SLOPE] / units[i]
        miss, speed = miss + (columns[i, size] - flow) ** 2, speed + flow**2
        columns[i, size] = flow
    for j in range(size):
        along = 0.0
        for i in range(size):
            along += columns[i, j] * columns[i, size]
        for i in range(size):
            columns[i, j] -= along / speed * columns[i, size]
    return math.sqrt(miss / speed)


@uncounted
def _rescale(columns: np.ndarray) -> float:
    """Bring the largest entry back to 1, and return the logarithm of what it was."""
    largest = 1e-300
    for i in range(len(columns)):
        for j in range(len(columns)):
            largest = max(largest, abs(columns[i, j]))
    for i in range(len(columns)):
        for j in range(len(columns)):
            columns[i, j] /= largest
    return math.log(largest)
