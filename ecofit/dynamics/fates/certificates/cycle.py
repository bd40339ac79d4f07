"""The certificate of a cycle: it closes, it attracts or is neutral, and nobody lost returns.

A small gap after one lap is no closure if a multiplier is near 1, since such gaps add up. So the
test is the distance to the true cycle: Newton's step for the fixed point of the lap.
"""

import math

import numpy as np

from ecofit.dynamics.equations.variables import FED
from ecofit.dynamics.fates.cell import Cell, free_states, is_left_out, rates, scale
from ecofit.dynamics.fates.certificates.flow import take_step
from ecofit.dynamics.fates.certificates.losses import VANISHED, stay_lost, vanishing_point
from ecofit.dynamics.fates.certificates.monodromy import spectral_radius, transverse_monodromy
from ecofit.dynamics.fates.gauss_jordan import invert
from ecofit.dynamics.fates.track import CLOCK, SLOPE, STEP, VALUE, amplitudes, point_at
from ecofit.jit import inner, uncounted

CLOSE = 3e-4  # the relative distance from the track to the true cycle
NEUTRAL = 1e-6  # a multiplier this near 1 is 1, and may then drift by CLOSE times this in a lap
SURE = 10.0  # times its error: a rough multiplier's logarithm must lie this far below 0, or 1
COARSENESS = (0.8, 0.2, 0.0)  # of the rough monodromy: over merged steps, and at last over each
LEAP = 5.0  # times what the slopes at its ends allow: no sound step moves further
DISTURBANCE = 1e-6  # for central differences, whose error is then near 1e-9
TOLERANCE, TIME_BLUR = 1e-11, 1e-12  # of the fine lap; the second is a share of the period
MOST_STEPS_A_ROW = 200  # of the fine lap, for each step of the solver's


@inner
def confirms_cycle(
    cell: Cell, track: np.ndarray, row: int, fraction: float, start: np.ndarray, period: float
) -> bool:
    """The lap runs from `start`, at a fraction of the step that ends at `row`, to the end."""
    units, gap = amplitudes(cell.states, track, row), 0.0
    for i in free_states(cell):
        gap = max(gap, abs(track[-1, i, VALUE] - start[i]) / _unit(cell, i, start[i], units))
    if not (gap < CLOSE and _follows_its_slopes(cell, track, row, units)):
        return False
    return stay_lost(cell, track, row, start) and (
        gap < CLOSE * (1 - _rough_multiplier(cell, track, row, fraction, units))
        or _closes_finely(cell, track, row, period, units)
    )


@inner
def _rough_multiplier(
    cell: Cell, track: np.ndarray, row: int, fraction: float, units: np.ndarray
) -> float:
    """The largest modulus, if even its error leaves it below 1, as on most cycles; else 1."""
    members, lead = free_states(cell), (1 - fraction) * track[row, CLOCK, STEP]
    own_units = np.empty(len(members))
    for k, i in enumerate(members):
        own_units[k] = units[i]
    for coarseness in COARSENESS:
        matrix, error = transverse_monodromy(cell, track, row, lead, members, own_units, coarseness)
        radius = spectral_radius(matrix)
        if radius < math.exp(-min(SURE * error, 1.0)):
            return radius
    return 1.0


@inner
def _follows_its_slopes(cell: Cell, track: np.ndarray, first: int, units: np.ndarray) -> bool:
    """A bad step can throw a track off its equilibrium, and the way back then looks like a lap."""
    weights, rows = np.empty(len(units)), track[first - 1 :]
    for i in range(len(units)):
        weights[i] = cell.states[i].free / units[i]
    for row in range(1, len(rows)):
        moved = speed = 0.0
        for i in range(len(units)):
            moved = max(moved, abs(rows[row, i, VALUE] - rows[row - 1, i, VALUE]) * weights[i])
            speed += (abs(rows[row, i, SLOPE]) + abs(rows[row - 1, i, SLOPE])) * weights[i]
        if moved > LEAP * speed * rows[row, CLOCK, STEP] + CLOSE:
            return False
    return True


@uncounted
def _unit(cell: Cell, i: int, u: float, units: np.ndarray) -> float:
    """A fed state can be rare and still matter, so its changes count against its present size."""
    return scale(cell.states[i], u) if cell.states[i].kind == FED else units[i]


@inner
def _closes_finely(
    cell: Cell, track: np.ndarray, row: int, period: float, units: np.ndarray
) -> bool:
    """Run one lap afresh without the lost states, beside a disturbance of each free one."""
    here, members = point_at(track, len(track) - 1), free_states(cell)
    lost, own_units = np.empty(len(here), np.bool_), np.empty(len(members))
    for i in range(len(here)):
        lost[i] = not (cell.states[i].free or is_left_out(cell, i))
    origin = vanishing_point(cell, here, here, lost, VANISHED)
    points = np.empty((1 + 2 * len(members), len(here)))
    for point in range(len(points)):
        for i in range(len(here)):
            points[point, i] = origin[i]
    for k, i in enumerate(members):
        own_units[k] = _unit(cell, i, origin[i], units)
        points[1 + 2 * k, i] += DISTURBANCE * own_units[k]
        points[2 + 2 * k, i] -= DISTURBANCE * own_units[k]
    time, step = 0.0, track[-1, CLOCK, STEP]
    for _ in range(MOST_STEPS_A_ROW * (len(track) - row)):
        last = step >= period - time
        gone, step = take_step(
            cell, points, units, min(step, period - time), TOLERANCE, TIME_BLUR * period
        )
        if gone and last:
            return _is_near_fixed_point(_across_flow(cell, origin, points, members, own_units))
        time += gone
    return False


@inner
def _across_flow(
    cell: Cell, origin: np.ndarray, ends: np.ndarray, members: np.ndarray, units: np.ndarray
) -> np.ndarray:
    """[monodromy | gap], without what merely moves along the cycle."""
    size, flow = len(members), rates(cell, ends[0])
    columns = np.empty((size, size + 1))
    for j in range(size + 1):
        along = speed = 0.0
        for k, i in enumerate(members):
            if j < size:
                change = (ends[1 + 2 * j, i] - ends[2 + 2 * j, i]) / (2 * DISTURBANCE)
            else:
                change = ends[0, i] - origin[i]
            columns[k, j] = change / units[k]
            along += columns[k, j] * flow[i] / units[k]
            speed += (flow[i] / units[k]) ** 2
        for k, i in enumerate(members):
            columns[k, j] -= along / speed * flow[i] / units[k]
    return columns


@inner
def _is_near_fixed_point(columns: np.ndarray) -> bool:
    size = len(columns)
    if not spectral_radius(columns) < 1 + NEUTRAL:
        return False
    system, inverse = columns.copy(), np.empty((size, size))
    for i in range(size):
        system[i, i] -= 1 + NEUTRAL
    invert(system, inverse)
    for i in range(size):
        distance = 0.0
        for j in range(size):
            distance += inverse[i, j] * columns[j, size]
        if not abs(distance) < CLOSE:
            return False
    return True
