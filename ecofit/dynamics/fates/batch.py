"""The compiled solver's loop: each lane steps one cell until its verdict, then takes the next."""

import numpy as np

from ecofit.dynamics.fates.cell import Cell, rates
from ecofit.dynamics.fates.dead_ends import END_OF_TIME
from ecofit.dynamics.fates.dop853 import STAGES, Lanes, new_lanes, try_step
from ecofit.dynamics.fates.machine import LANES, inlined
from ecofit.dynamics.fates.track import CLOCK, SLOPE, STEP, TIME, VALUE, first_step, make_room
from ecofit.dynamics.fates.verdict import review
from ecofit.dynamics.records import Reason
from ecofit.jit import inner, jit

MOST_REJECTIONS = 100  # in a row, by which time the step has shrunk by up to 1e-70
SHORTEST_WAIT = 100  # steps between reviews, each of which costs about as much as these
GRACE = 2_000  # rounds for which the last cells of a batch may run beside idle lanes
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
) -> np.ndarray:
    """Find fates for about `budget` rounds of steps. Returns a mask of the cells that are done.

    The first LANES cells are always done. Later stragglers are dropped rather than stepped beside
    idle lanes, and should head the next batch. `tracks` is working space, a track for each lane.
    """
    lanes = new_lanes(kernel, starts.shape[1], constants.shape[1])
    duties, done = np.full((LANES, 4), IDLE), np.zeros(len(starts), np.bool_)
    started, owed, running, grace = 0, min(LANES, len(starts)), 0, GRACE
    while owed or (running and grace > 0) or (started < len(starts) and budget > 0):
        for lane in range(LANES):
            if duties[lane, CELL] == IDLE and started < len(starts) and (budget > 0 or owed):
                cell = Cell(summaries[started], states[started], constants[started])
                _start(lanes, lane, cell, starts[started], tracks[lane])
                duties[lane, CELL], duties[lane, ROWS] = started, 1
                duties[lane, WAIT], duties[lane, REJECTIONS] = SHORTEST_WAIT, 0
                started, running = started + 1, running + 1
        rounds = 1
        while _advance(lanes, duties, tracks):
            rounds += 1
        budget, grace = budget - rounds, grace - rounds * (running < LANES)
        for lane in range(LANES):
            k, duty = duties[lane, CELL], duties[lane]
            due = duty[WAIT] == 0 or duty[REJECTIONS] >= MOST_REJECTIONS
            if (
                k != IDLE
                and due
                and _attend(duty, summaries[k:], states[k], constants[k], tracks[lane])
            ):
                duty[CELL], lanes.step[lane], done[k] = IDLE, 0.0, True
                running, owed = running - 1, owed - (k < LANES)
    return done


@inlined
def _attend(
    duty: np.ndarray,
    summary: np.ndarray,
    states: np.ndarray,
    constants: np.ndarray,
    track: np.ndarray,
) -> bool:
    """Review a lane's cell. True if the lane is now free."""
    if review(summary, states, constants, track[: duty[ROWS]]):
        return True
    if duty[REJECTIONS] >= MOST_REJECTIONS:
        summary[0].reason = Reason.STEP_TOO_SMALL
        return True
    duty[ROWS], duty[WAIT] = make_room(summary, track, duty[ROWS], SHORTEST_WAIT)
    return False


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
    lanes.time[lane] = track[0, CLOCK, TIME] = track[0, CLOCK, STEP] = 0.0
    lanes.step[lane] = first_step(cell.states, u, slopes)


@inner
def _advance(lanes: Lanes, duties: np.ndarray, tracks: np.ndarray) -> bool:
    """Step all lanes once. False if one of them now needs attention."""
    try_step(lanes)
    u, ends, step, carry_on = lanes.u, lanes.slopes[STAGES], lanes.step, True
    for lane in range(LANES):
        if duties[lane, CELL] == IDLE:
            continue
        factor, row = lanes.factor[lane], np.uint64(duties[lane, ROWS])
        if lanes.error[lane] <= 1:
            states = np.uint64(len(u))  # unsigned indices spare the test for negative ones
            for i in range(states):
                tracks[lane, row, i, VALUE] = u[i, lane] = lanes.trial[i, lane]
                tracks[lane, row, i, SLOPE] = lanes.slopes[0, i, lane] = ends[i, lane]
            lanes.time[lane] += step[lane]
            tracks[lane, row, states, TIME], tracks[lane, row, states, STEP] = (
                lanes.time[lane],
                step[lane],
            )
            factor = min(factor, 1.0) if duties[lane, REJECTIONS] else factor
            duties[lane, ROWS] += 1
            duties[lane, WAIT] -= 1
            duties[lane, REJECTIONS] = 0
        else:
            duties[lane, REJECTIONS] += 1
        step[lane] = min(step[lane] * factor, END_OF_TIME)
        carry_on &= duties[lane, WAIT] > 0 and duties[lane, REJECTIONS] < MOST_REJECTIONS
    return carry_on
