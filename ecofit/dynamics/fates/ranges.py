"""The range and the time average of each state, from an earlier return to the latest point."""

import math

import numpy as np

from ecofit.dynamics.equations.simd import lane_exp
from ecofit.dynamics.equations.variables import FED, LOGGED, LOWEST_LOG
from ecofit.dynamics.fates.cell import Cell, scale, value
from ecofit.dynamics.fates.returns import AGE, FRACTION, ROW
from ecofit.dynamics.fates.track import (
    CLOCK,
    SLOPE,
    STEP,
    VALUE,
    evaluate,
    extent,
    fit_step,
    reach,
    turning_point,
    turns,
)
from ecofit.jit import inner

MINIMUM, MAXIMUM, MEAN = range(3)
GAUSS = ((0.5 - 0.15**0.5, 5 / 18), (0.5, 8 / 18), (0.5 + 0.15**0.5, 5 / 18))  # nodes, weights
GENTLE = 0.3  # a change of log x over which the corrected trapezoid is good to 1e-5
RIPPLE = 1e-6  # a state at rest turns at every step, by the solver's noise
NEGLIGIBLE = 20.0  # e-folds below its maximum, a state adds nothing to its mean


@inner
def measure(cell: Cell, track: np.ndarray, start: np.ndarray) -> np.ndarray:
    """Each state's MINIMUM, MAXIMUM and MEAN since a return: 0 if it is lost, NaN if a tally."""
    first, ranges = int(start[ROW]), np.zeros((len(cell.states), 3))
    for i in range(len(cell.states)):
        state = cell.states[i]
        if state.is_tally:
            ranges[i].fill(math.nan)
        elif state.free:
            low, high = _extremes(state, track, i, first)
            low = max(low, 0.0) if state.kind == FED else low  # any less is the solver's noise
            ends = value(cell, i, low), value(cell, i, high)
            ranges[i, MINIMUM], ranges[i, MAXIMUM] = min(ends), max(ends)
            total = _integrate_part(cell, track, first, i, start[FRACTION])
            ranges[i, MEAN] = (total + _integrate(cell, track, i, first, high)) / start[AGE]
    return ranges


@inner
def _extremes(state: np.record, track: np.ndarray, i: int, first: int) -> tuple[float, float]:
    low, high = extent(track, i, first, len(track))
    for row in range(first, len(track)):
        if turns(track, row, i):
            u = track[row, i, VALUE]
            stray = reach(track, row, i) - RIPPLE * scale(state, u)
            if u - stray < low or u + stray > high:
                turn = turning_point(fit_step(track, row, i))[1]
                low, high = min(low, turn), max(high, turn)
    return low, high


@inner
def _integrate(cell: Cell, track: np.ndarray, i: int, first: int, highest: float) -> float:
    """The integral of x from a row to the end."""
    logged, total, rows = cell.states[i].kind == LOGGED, 0.0, track[first:]
    x = _values(cell, rows, i)
    for row in range(1, len(rows)):
        step, before, after = rows[row, CLOCK, STEP], rows[row - 1, i, SLOPE], rows[row, i, SLOPE]
        if not logged or step * max(abs(before), abs(after)) < GENTLE:
            bend = before * x[row - 1] - after * x[row] if logged else before - after
            total += step * ((x[row - 1] + x[row]) / 2 + step * bend * (1 / 12))
        elif max(rows[row, i, VALUE], rows[row - 1, i, VALUE]) > highest - NEGLIGIBLE:
            total += _integrate_part(cell, track, first + row, i, 0.0)
    return total


@inner
def _values(cell: Cell, track: np.ndarray, i: int) -> np.ndarray:
    """A state's x in every row. In a loop of their own, the exponentials run on vectors."""
    x, sign = np.empty(len(track)), cell.constants[i]
    for row in range(len(x)):
        x[row] = track[row, i, VALUE]
    for row in range(len(x) if cell.states[i].kind == LOGGED else 0):
        x[row] = sign * lane_exp(max(x[row], LOWEST_LOG))
    return x


@inner
def _integrate_part(cell: Cell, track: np.ndarray, row: int, i: int, start: float) -> float:
    """The integral of x from a fraction of a step to its end, by Gauss's rule."""
    piece = fit_step(track, row, i)
    parts = 1 + int(min(reach(track, row, i), 1e3)) if cell.states[i].kind == LOGGED else 1
    width, total = (1 - start) / parts, 0.0
    for part in range(parts):
        for node, weight in GAUSS:
            u = evaluate(piece, start + (part + node) * width)[VALUE]
            total += weight * value(cell, i, u)
    return total * width * track[row, CLOCK, STEP]
