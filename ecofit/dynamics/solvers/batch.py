"""The compiled solver's loop: each lane steps one cell until its verdict, then takes the next."""

import math

import numpy as np

from ecofit.dynamics.equations.simd import LANES, flat
from ecofit.dynamics.fates.cell import Cell, rates
from ecofit.dynamics.fates.records import Reason
from ecofit.dynamics.fates.rules.giving_up import END_OF_TIME
from ecofit.dynamics.fates.track import CLOCK, SLOPE, STEP, TIME, VALUE, first_step, make_room
from ecofit.dynamics.solvers.dop853 import Lanes, try_step
from ecofit.dynamics.solvers.tableau import STAGES
from ecofit.dynamics.solvers.windows import find_window
from ecofit.jit import ask, borrowed, inner, jit, uncounted

MOST_REJECTIONS = 100  # in a row, by which time the step has shrunk by up to 1e-70
SHORTEST_WAIT = 100  # steps between reviews, each of which costs about as much as these
ROUNDS = 6_000  # of steps in one call: long beside a wait for the GIL, short beside Ctrl-C's
IDLE = -1
CELL, ROWS, WAIT, REJECTIONS = range(4)  # the columns of a lane's status


def idle_statuses() -> np.ndarray:
    return np.full((LANES, 4), IDLE)


@jit()
def step_batch(
    lanes: Lanes,
    statuses: np.ndarray,
    tracks: np.ndarray,
    cells: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    done: np.ndarray,
    started: int,
    review: int,
) -> int:
    """Carry on for ROUNDS rounds of steps, marking cells `done`. Returns how many have started.

    `review` is the `code_address` of `fates.verdict.review`.
    """
    summaries, states, constants = borrowed(cells[0]), borrowed(cells[1]), borrowed(cells[2])
    tracks, starts, rounds, busy = borrowed(tracks), cells[3], 0, True
    while busy and rounds < ROUNDS:
        busy = False
        for lane in range(LANES):
            k, wait, rejections = (
                statuses[lane, CELL],
                statuses[lane, WAIT],
                statuses[lane, REJECTIONS],
            )
            due = k != IDLE and (wait == 0 or rejections >= MOST_REJECTIONS)
            if due and _review_lane(
                review, statuses[lane], summaries[k:], states[k], constants[k], tracks[lane]
            ):
                statuses[lane, CELL], lanes.step[lane], done[k] = IDLE, 0.0, True
            if statuses[lane, CELL] == IDLE and started < len(starts):
                cell = Cell(summaries[started], states[started], constants[started])
                _start(lanes, lane, cell, starts[started], tracks[lane])
                statuses[lane, CELL], statuses[lane, ROWS] = started, 1
                statuses[lane, WAIT], statuses[lane, REJECTIONS] = SHORTEST_WAIT, 0
                started += 1
            busy |= statuses[lane, CELL] != IDLE
        rounds += 1
        while busy and rounds < ROUNDS and _advance(lanes, statuses, tracks):
            rounds += 1
    return started


@inner
def _review_lane(
    review: int,
    status: np.ndarray,
    summary: np.ndarray,
    states: np.ndarray,
    constants: np.ndarray,
    track: np.ndarray,
) -> bool:
    """Review a lane's cell. True if the lane is now free."""
    window = find_window(summary, states, constants, track[: status[ROWS]], summary[0].noted)[1]
    if not math.isnan(window):  # a lane cannot take a step back, so the cell goes to scipy
        summary[0].reason = Reason.STEP_TOO_SMALL
        return True
    if ask(review, (summary, states, constants, track[: status[ROWS]])):
        return True
    if status[REJECTIONS] >= MOST_REJECTIONS:
        summary[0].reason = Reason.STEP_TOO_SMALL
        return True
    status[ROWS], status[WAIT] = make_room(summary, track, status[ROWS], SHORTEST_WAIT)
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


@uncounted
def _advance(lanes: Lanes, statuses: np.ndarray, tracks: np.ndarray) -> bool:
    """Step all lanes once. False if one of them now is due for a review."""
    try_step(lanes, LANES)
    u, trial, step, carry_on = flat(lanes.u), flat(lanes.trial), lanes.step, True
    slopes, ends, states = flat(lanes.slopes), flat(lanes.slopes[STAGES]), len(lanes.u)
    for lane in range(LANES):
        if statuses[lane, CELL] == IDLE:
            continue
        factor = lanes.factor[lane]
        if lanes.error[lane] <= 1:
            row = flat(tracks[lane, statuses[lane, ROWS]])  # pairs, of which the clock's is last
            for i in range(states):
                k = i * LANES + lane
                row[2 * i + VALUE] = u[k] = trial[k]
                row[2 * i + SLOPE] = slopes[k] = ends[k]
            lanes.time[lane] += step[lane]
            row[2 * states + TIME], row[2 * states + STEP] = lanes.time[lane], step[lane]
            factor = min(factor, 1.0) if statuses[lane, REJECTIONS] else factor
            statuses[lane, ROWS] += 1
            statuses[lane, WAIT] -= 1
            statuses[lane, REJECTIONS] = 0
        else:
            statuses[lane, REJECTIONS] += 1
        step[lane] = min(step[lane] * factor, END_OF_TIME)
        carry_on &= statuses[lane, WAIT] > 0 and statuses[lane, REJECTIONS] < MOST_REJECTIONS
    return carry_on
