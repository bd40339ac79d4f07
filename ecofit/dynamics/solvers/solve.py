"""The fates of many cells, by either solver."""

import time
from threading import Event
from typing import NamedTuple

import numpy as np

from ecofit.dynamics.equations.program import address_of
from ecofit.dynamics.equations.simd import LANES
from ecofit.dynamics.fates.cell import STATE, SUMMARY
from ecofit.dynamics.fates.records import Reason, Regime
from ecofit.dynamics.fates.track import make_room
from ecofit.dynamics.fates.verdict import concede, review
from ecofit.dynamics.solvers.batch import idle_statuses, step_batch
from ecofit.dynamics.solvers.cells import Cells, Question, set_out
from ecofit.dynamics.solvers.dop853 import new_lanes
from ecofit.dynamics.solvers.lsoda import SHORTEST_WAIT, Trajectory
from ecofit.jit import code_address

# The work caps: some seconds of LSODA, and a fraction of a second of the compiled stepper.
MOST_LSODA_STEPS = 500_000
MOST_COMPILED_STEPS = 120_000
COMPILED_TOLERANCE = 1e-8  # its steps are far fewer than LSODA's, so their errors add up to less
# Rows of a track: enough for the returns that tell chaos, at each solver's steps a lap.
LSODA_ROWS = 2**18
COMPILED_ROWS = 2**15 + 5  # a power of two would make the lanes collide in the cache
# A solver returns after this many seconds, so that its work can be saved or stopped.
TIME_SLICE = 1.0
FAILURES = (Reason.STEP_TOO_SMALL, Reason.RATE_NOT_FINITE, Reason.SOLVER_ERROR)
OUT_OF_WORK = (Reason.WORK_CAP_REACHED, Reason.NOT_CONFIRMED)
STIFF_LAP = 100  # a cell that reached the cap with fewer steps a lap is slow, not stiff


class Solved(NamedTuple):
    """What a solver did with a chunk in its time slice. Cells in neither list are still to do."""

    finished: np.ndarray  # places in the chunk
    records: np.ndarray  # of those
    stiff: np.ndarray  # places of the cells that scipy must take over


def solve_with_scipy(question: Question, parameters: np.ndarray, initial: np.ndarray) -> Solved:
    """Solve cells for one time slice, from parameters (cells, P) and starting values (cells, S)."""
    track = np.empty((LSODA_ROWS, initial.shape[1] + 1, 2))
    records, deadline = [], time.monotonic() + TIME_SLICE
    for k in range(len(initial)):
        records.append(_solve_one(question, parameters[k : k + 1], initial[k : k + 1], track))
        if time.monotonic() > deadline:
            break
    return Solved(np.arange(len(records)), np.concatenate(records), np.arange(0))


def _solve_one(
    question: Question, parameters: np.ndarray, initial: np.ndarray, track: np.ndarray
) -> np.ndarray:
    cells = set_out(question, parameters, initial, MOST_LSODA_STEPS)
    summary, path = cells.summaries, Trajectory(cells, track)

    def check() -> None:
        if review(summary, cells.states[0], cells.constants[0], track[: path.rows]):
            path.wait = 0
        else:
            path.rows, path.wait = make_room(summary, track, path.rows, SHORTEST_WAIT)

    try:
        if failure := path.follow(check):
            check()  # a blow-up also ends in a failed step
    except (ArithmeticError, ValueError, np.linalg.LinAlgError):  # one bad cell never ends a scan
        failure, path.wait = Reason.SOLVER_ERROR, 1
    if path.wait:
        summary["reason"] = failure
    if summary["regime"][0] == Regime.UNRESOLVED and summary["reason"][0] in FAILURES:
        concede(summary, cells.states[0], cells.constants[0], track[: path.rows])
    return cells.records()


def solve_compiled(
    question: Question, parameters: np.ndarray, initial: np.ndarray, stop: Event | None = None
) -> Solved:
    """As `solve_with_scipy`, on the compiled stepper. Another thread can `stop` it."""
    cells = set_out(question, parameters, initial, MOST_COMPILED_STEPS, COMPILED_TOLERANCE)
    try:
        done = _step_for_a_time_slice(question, cells, stop or Event())
    except np.linalg.LinAlgError:  # halving finds the bad cell, and that alone goes to scipy
        if half := len(initial) // 2:
            return solve_compiled(question, parameters[:half], initial[:half], stop)
        return Solved(np.arange(0), cells.records()[:0], np.arange(1))
    reason = cells.summaries["reason"]
    stiff = np.isin(reason, OUT_OF_WORK) & (cells.summaries["steps_a_lap"] > STIFF_LAP)
    stiff |= reason == Reason.STEP_TOO_SMALL
    finished = np.flatnonzero(done & ~stiff)
    return Solved(finished, cells.records()[finished], np.flatnonzero(done & stiff))


def review_address() -> int:
    """Where the compiled rules lie. They serve every model, so they compile without one."""
    summary, states = np.empty(1, SUMMARY), np.empty(1, STATE)
    return code_address(review, summary, states, np.empty(1), np.empty((1, 1, 2)))


def _step_for_a_time_slice(question: Question, cells: Cells, stop: Event) -> np.ndarray:
    """Returns a mask of the cells that are done, which always include the first LANES.

    Later stragglers are dropped rather than stepped beside idle lanes. They head the next chunk.
    """
    count, states = cells.starts.shape
    lanes = new_lanes(address_of(question.program.lane_rates), states, cells.constants.shape[1])
    statuses, tracks = idle_statuses(), np.empty((LANES, COMPILED_ROWS, states + 1, 2))
    arrays = cells.summaries, cells.states, cells.constants, cells.starts
    address = review_address() if count else 0  # with no cells, the stepper alone is compiled
    done, started, deadline = np.zeros(count, bool), 0, time.monotonic() + TIME_SLICE
    while not stop.is_set():
        last_call = started == count or time.monotonic() > deadline
        started = step_batch(lanes, statuses, tracks, arrays, done, started, address)
        if last_call and done[:LANES].all():
            break
    return done
