"""LANES runs of a flow that share their steps. Compiled.

The difference between two such runs is a smooth function of their values. A run changes between an
explicit and a stiff method by trying the other now and then, with a step that would repay its cost.
"""

import math
from typing import NamedTuple

import numpy as np

from ecofit.dynamics.equations.intrinsics import call_kernel
from ecofit.dynamics.equations.simd import LANES
from ecofit.dynamics.equations.variables import CLOCK, DRAINED, FED, HIGHEST_LOG, LOGGED
from ecofit.dynamics.solvers.dop853 import Lanes, new_lanes, try_step
from ecofit.dynamics.solvers.extrapolation import try_stiff_step
from ecofit.dynamics.solvers.tableau import STAGES
from ecofit.jit import uncounted

PROGRESS = np.dtype(
    [
        ("step", "f8"),
        ("steps", "i8"),
        ("limit", "i8"),  # on the steps: past it, the lane that holds the others back is ended
        ("is_stiff", "?"),
        ("together", "?"),  # does one lane's failure end them all?
    ],
    align=True,
)

PROBE_EVERY = 24  # steps between two tries of the other method
STRETCHED = 1.05  # a step may grow by this much to reach the end of a stretch
# A step this share of the time gone may be stuck where a state starts off from 0. Only then does
# the error estimate allow for that, since an unstable step's huge slopes would also pass for it.
KINK = 1e-9
SHORTEST_STEP = 1e-14, 1e-40  # of the time gone in a stretch, and of its length
# A plain state has its relative accuracy down to this share of its peak. Populations come back
# from deep troughs, but a signed state has only round-off near 0.
FED_FLOOR, DRAINED_FLOOR, SIGNED_FLOOR = 1e-15, 1e-6, 1e-3
FED_ZERO, SIGNED_ZERO = 1e-45, 1e-20  # the absolute tolerances of states that have been 0 so far
STRAIGHT = 1e-4  # relative: beside a watched level, a step must keep this near to its chord


class Workspace(NamedTuple):
    """What one thread needs to run one model."""

    lanes: Lanes
    kinds: np.ndarray  # by state
    matrices: np.ndarray
    rows: np.ndarray  # for each lane, the row that it runs. One that fails takes another's
    levels: np.ndarray  # (state, lane): the u below which a fall is noted, or NaN. It may be empty
    falls: np.ndarray  # (lane,): the time of the first fall in the stretch
    progress: np.ndarray  # one record of PROGRESS


def new_workspace(
    rates: int, kinds: tuple[int, ...], constants: int, watched: int = 0
) -> Workspace:
    """`rates` is the address of the kernel, and the first so many states may be `watched`."""
    size = len(kinds)
    return Workspace(
        new_lanes(rates, size, constants),
        np.array(kinds),
        np.zeros((2, size, size, LANES)),
        np.arange(LANES),
        np.zeros((watched, LANES)),
        np.zeros(LANES),
        np.zeros(1, PROGRESS),
    )


@uncounted
def reset(work: Workspace, tolerance: float) -> None:
    progress, lanes = work.progress[0], work.lanes
    progress.step, progress.steps, progress.is_stiff = math.inf, 0, False
    for i in range(len(work.kinds)):
        kind = work.kinds[i]
        zero = tolerance if kind == LOGGED else FED_ZERO if kind == FED else SIGNED_ZERO
        for lane in range(LANES):
            lanes.absolute[i, lane] = zero
            lanes.relative[i, lane] = 0.0 if kind == LOGGED else tolerance


@uncounted
def advance(work: Workspace, length: float, tolerance: float) -> bool:
    """Cross a stretch. False if no row is left that can."""
    lanes, progress = work.lanes, work.progress[0]
    if work.kinds[-1] == CLOCK:
        for lane in range(LANES):
            lanes.u[-1, lane], lanes.absolute[-1, lane] = 0.0, tolerance * length
    call_kernel(lanes.kernel, lanes.u, lanes.constants, lanes.slopes[0])
    cost = 4 + len(lanes.u) / 4  # of a stiff step, in explicit ones
    time = 0.0
    while time < length:
        left, step, is_stiff = length - time, progress.step, progress.is_stiff
        progress.steps += 1
        is_probe = progress.steps % PROBE_EVERY == 0 and (is_stiff or cost * step < left)
        if is_probe:
            step, is_stiff = (min(step, left) / cost if is_stiff else step * cost), not is_stiff
        taken = left if left <= STRETCHED * step else min(step, left / 2)
        at_kink = taken < KINK * time and not is_probe
        worst = _try(work, time if at_kink else 0.0, taken, is_stiff, tolerance)
        proposed = taken * lanes.factor[worst]
        if lanes.error[worst] <= 1 and _may_hide_a_fall(work, taken):
            progress.step = taken / 2
        elif lanes.error[worst] <= 1:
            _note_falls(work, time, taken)
            time = length if taken == left else time + taken
            was_cut = taken < step < math.inf and proposed > taken
            progress.step = max(proposed, step) if was_cut else proposed
            progress.is_stiff = is_stiff
            _accept(work, tolerance)
        elif not is_probe:
            progress.step = proposed
        shortest = max(SHORTEST_STEP[0] * time, SHORTEST_STEP[1] * length)
        if progress.step < shortest or progress.steps > progress.limit:
            if progress.together or not _drop(work, worst):
                return False
            progress.step, progress.steps = length, 0
    return True


@uncounted
def _try(work: Workspace, time: float, step: float, is_stiff: bool, tolerance: float) -> int:
    """Take a trial step, and find the lane with the largest error."""
    lanes = work.lanes
    for lane in range(LANES):
        lanes.time[lane], lanes.step[lane] = time, step
    if is_stiff:
        try_stiff_step(lanes, work.matrices, tolerance)
    else:
        try_step(lanes, LANES)
    for i in range(len(work.kinds)):
        for lane in range(LANES if work.kinds[i] == LOGGED else 0):
            if lanes.trial[i, lane] > HIGHEST_LOG:  # the kernels would hold it there
                lanes.error[lane], lanes.factor[lane] = math.inf, 0.01
    worst = 0
    for lane in range(LANES):
        if math.isnan(lanes.error[lane]):
            return lane
        if lanes.error[lane] > lanes.error[worst]:
            worst = lane
    return worst


@uncounted
def _accept(work: Workspace, tolerance: float) -> None:
    lanes = work.lanes
    for i in range(len(work.kinds)):
        kind = work.kinds[i]
        floor = 0.0 if kind == LOGGED else FED_FLOOR if kind == FED else SIGNED_FLOOR
        floor, least = (DRAINED_FLOOR, 0.0) if kind == DRAINED else (floor, -math.inf)
        for lane in range(LANES):
            lanes.u[i, lane] = max(lanes.trial[i, lane], least)
            lanes.slopes[0, i, lane] = lanes.slopes[STAGES, i, lane]
            allowed = tolerance * floor * abs(lanes.trial[i, lane])
            lanes.absolute[i, lane] = max(lanes.absolute[i, lane], allowed)


@uncounted
def _drop(work: Workspace, failed: int) -> bool:
    """Give the lanes of a failed row to another row, if there is one."""
    lanes, row, other = work.lanes, work.rows[failed], -1
    for lane in range(LANES):
        if work.rows[lane] != row:
            other = lane
    for lane in range(LANES if other >= 0 else 0):
        if work.rows[lane] == row:
            work.rows[lane] = work.rows[other]
            for array in (lanes.u, lanes.constants, lanes.absolute, lanes.slopes[0]):
                for i in range(len(array)):
                    array[i, lane] = array[i, other]
            for i in range(len(work.levels)):
                work.levels[i, lane] = math.nan
    return other >= 0


@uncounted
def _may_hide_a_fall(work: Workspace, step: float) -> bool:
    """Whether the trial bends so much beside a level that its ends do not show a crossing."""
    lanes = work.lanes
    for i in range(len(work.levels)):
        for lane in range(LANES):
            level, before, after = work.levels[i, lane], lanes.u[i, lane], lanes.trial[i, lane]
            # Twice the most by which a cubic with these slopes departs from its chord.
            bend = abs(step * lanes.slopes[0, i, lane] - (after - before)) / 2
            bend += abs(step * lanes.slopes[STAGES, i, lane] - (after - before)) / 2
            is_near = min(before, after) - bend < level < max(before, after) + bend
            if is_near and bend > STRAIGHT * (1.0 if work.kinds[i] == LOGGED else level):
                return True
    return False


@uncounted
def _note_falls(work: Workspace, time: float, step: float) -> None:
    for i in range(len(work.levels)):
        for lane in range(LANES):
            before, after = work.lanes.u[i, lane], work.lanes.trial[i, lane]
            if after < work.levels[i, lane] <= before:
                share = (before - work.levels[i, lane]) / (before - after)
                work.falls[lane] = min(work.falls[lane], time + share * step)
                for k in range(len(work.levels)):
                    work.levels[k, lane] = math.nan
