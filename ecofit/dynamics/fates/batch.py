"""The compiled solver's loop: each lane steps one cell until its verdict, then takes the next."""

import numpy as np

from ecofit.dynamics.fates.cell import Cell, rates
from ecofit.dynamics.fates.dop853 import STAGES, Lanes, new_lanes, step_factor, try_step
from ecofit.dynamics.fates.machine import LANES
from ecofit.dynamics.fates.track import CLOCK, SLOPE, STEP, TIME, VALUE, first_step, make_room
from ecofit.dynamics.fates.verdict import END_OF_TIME, SHORTEST_WAIT, review
from ecofit.dynamics.records import Reason
from ecofit.jit import inner, jit

MOST_REJECTIONS = 100  # in a row, by which time the step has shrunk by up to 1e-70
IDLE = -1
CELL, ROWS, WAIT, REJECTIONS = range(4)  # the columns of a lane's duty


@jit()
def solve_batch(
    kernel: int,
    summaries: np.ndarray,
    states: np.ndarray,
    constants: np.ndarray,
    starts: np.ndarray,
    tracks: np.ndarray,
    budget: int,
) -> int:
    """Find the fates of the first cells, starting no more after `budget` rounds of steps.

    Returns how many it took. `tracks` is working space, a track for each lane.
    """
    lanes = new_lanes(kernel, starts.shape[1], constants.shape[1])
    duties, factors = np.full((LANES, 4), IDLE), np.ones(LANES)
    started = finished = 0
    while finished < (len(starts) if budget > 0 else started):
        for lane in range(LANES):
            if duties[lane, CELL] == IDLE and started < len(starts) and budget > 0:
                cell = Cell(summaries[started], states[started], constants[started])
                _start(lanes, lane, cell, starts[started], tracks[lane])
                duties[lane, CELL], duties[lane, ROWS] = started, 1
                duties[lane, WAIT], duties[lane, REJECTIONS] = SHORTEST_WAIT, 0
                started += 1
        while _advance(lanes, duties, tracks, factors):
            budget -= 1
        for lane in range(LANES):
            k, rows = duties[lane, CELL], duties[lane, ROWS]
            stalled = duties[lane, REJECTIONS] >= MOST_REJECTIONS
            if k == IDLE or not (stalled or duties[lane, WAIT] == 0):
                continue
            wait = review(summaries[k:], states[k], constants[k], tracks[lane, :rows])
            if stalled and wait:
                summaries[k].reason = Reason.STEP_TOO_SMALL
            if stalled or wait == 0:
                duties[lane, CELL], lanes.step[lane] = IDLE, 0.0
                finished += 1
            else:
                duties[lane, ROWS], duties[lane, WAIT] = make_room(
                    summaries[k:], tracks[lane], rows, wait
                )
    return finished


@inner
def _start(lanes: Lanes, lane: int, cell: Cell, u: np.ndarray, track: np.ndarray) -> None:
    slopes = rates(cell, u)
    for j in range(len(cell.constants)):
        lanes.constants[j, lane] = cell.constants[j]
    for i in range(len(u)):
        lanes.u[i, lane] = track[0, i, VALUE] = u[i]
        lanes.slopes[0, i, lane] = track[0, i, SLOPE] = slopes[i]
        lanes.absolute[i, lane] = cell.states[i].resolution
        lanes.relative[i, lane] = cell.states[i].precision
    track[0, CLOCK, TIME] = track[0, CLOCK, STEP] = 0.0
    lanes.step[lane] = first_step(cell.states, u, slopes)


@inner
def _advance(lanes: Lanes, duties: np.ndarray, tracks: np.ndarray, factors: np.ndarray) -> bool:
    """Step all lanes once. False if one of them now needs attention."""
    try_step(lanes)
    for lane in range(LANES):
        factors[lane] = step_factor(lanes.error[lane])
    carry_on = True
    for lane in range(LANES):
        if duties[lane, CELL] == IDLE:
            continue
        if lanes.error[lane] <= 1:
            row = duties[lane, ROWS]
            for i in range(len(lanes.u)):
                tracks[lane, row, i, VALUE] = lanes.u[i, lane] = lanes.trial[i, lane]
                tracks[lane, row, i, SLOPE] = lanes.slopes[0, i, lane] = lanes.slopes[
                    STAGES, i, lane
                ]
            tracks[lane, row, CLOCK, TIME] = tracks[lane, row - 1, CLOCK, TIME] + lanes.step[lane]
            tracks[lane, row, CLOCK, STEP] = lanes.step[lane]
            if duties[lane, REJECTIONS]:
                factors[lane] = min(factors[lane], 1.0)
            duties[lane, ROWS], duties[lane, REJECTIONS] = row + 1, 0
            duties[lane, WAIT] -= 1
        else:
            duties[lane, REJECTIONS] += 1
        lanes.step[lane] = min(lanes.step[lane] * factors[lane], END_OF_TIME)
        carry_on &= duties[lane, WAIT] > 0 and duties[lane, REJECTIONS] < MOST_REJECTIONS
    return carry_on
