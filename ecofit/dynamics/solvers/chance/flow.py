"""A stretch of a flow in which every noise is held, so that it is an ordinary equation."""

import math

from ecofit.dynamics.equations.variables import LOGGED
from ecofit.dynamics.solvers.chance.batch import FINE, Batch, end_run, note_fall
from ecofit.dynamics.solvers.chance.variables import enter, values
from ecofit.dynamics.solvers.lockstep import Workspace, advance, reset
from ecofit.jit import uncounted

TOLERANCE = 1e-7  # far below the sampling error of the most runs that are allowed
# Steps shrink to nothing beside any singularity. A state that still grows by this share of itself
# in such a step is on its way to infinity, however small it is as yet.
RUNAWAY = 5e-4


@uncounted
def cross_flow(batch: Batch, work: Workspace, time: float, length: float) -> bool:
    """False if the steps have run out. If a run breaks down, the others begin the stretch again."""
    while _enter_sound_lanes(batch, work):
        if advance(work, length, TOLERANCE):
            _leave(batch, work, time)
            return True
        if work.progress[0].steps > work.progress[0].limit:
            return False
        _end_worst_run(batch, work, time, length)
        _restart(work)
    return True


@uncounted
def _leave(batch: Batch, work: Workspace, time: float) -> None:
    values(batch, work.kinds, work.lanes.u, batch.x)
    for lane in range(len(batch.runs)):
        _pass_on_fall(batch, work, lane, time)


@uncounted
def _restart(work: Workspace) -> None:
    """The steps that were taken still count against the limit."""
    steps = work.progress[0].steps
    reset(work, TOLERANCE)
    work.progress[0].steps = steps


@uncounted
def _enter_sound_lanes(batch: Batch, work: Workspace) -> bool:
    """False if there is none. An ended lane copies a sound one, so as not to hold the rest back."""
    enter(batch, work.kinds, work.lanes.u, work.levels)
    sound = -1
    for lane in range(len(batch.runs)):
        work.falls[lane] = math.inf
        sound = lane if batch.runs[lane].status == FINE else sound
    for lane in range(len(batch.runs) if sound >= 0 else 0):
        if batch.runs[lane].status != FINE:
            for array in (work.lanes.u, batch.constants, work.lanes.absolute):
                for i in range(len(array)):
                    array[i, lane] = array[i, sound]
    return sound >= 0


@uncounted
def _pass_on_fall(batch: Batch, work: Workspace, lane: int, time: float) -> None:
    if work.falls[lane] < math.inf:
        note_fall(batch, lane, time + work.falls[lane])


@uncounted
def _end_worst_run(batch: Batch, work: Workspace, time: float, length: float) -> None:
    lanes, lane = work.lanes, _worst_lane(batch, work)
    _pass_on_fall(batch, work, lane, time)
    values(batch, work.kinds, lanes.u, batch.result)
    for i in range(len(batch.states)):
        growth = lanes.step[lane] * lanes.slopes[0, i, lane]
        growth /= 1.0 if work.kinds[i] == LOGGED else lanes.u[i, lane]
        has_grown = abs(batch.result[i, lane]) > abs(batch.starts[i, lane])
        if has_grown and RUNAWAY < growth < math.inf:
            batch.result[i, lane] *= math.inf
    end_run(batch, lane, time + length, batch.result)


@uncounted
def _worst_lane(batch: Batch, work: Workspace) -> int:
    """Of those whose runs go on, the one with the largest error in the last step, or with NaN."""
    errors, worst = work.lanes.error, -1
    for lane in range(len(batch.runs)):
        if batch.runs[lane].status == FINE:
            if math.isnan(errors[lane]):
                return lane
            if worst < 0 or errors[lane] > errors[worst]:
                worst = lane
    return worst
