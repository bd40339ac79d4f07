"""Runs of a flow by the compiled solver. Each lane steps exactly to the end of every stretch."""

import math
from typing import NamedTuple

import numpy as np

from ecofit.dynamics.equations.intrinsics import call_on_lanes
from ecofit.dynamics.equations.simd import BLOCK, SEASON_LANES, inlined
from ecofit.dynamics.fates.maps.step_map import Status
from ecofit.dynamics.solvers.dop853 import LEAST_FACTOR, SAFETY, Lanes, new_lanes, try_step
from ecofit.dynamics.solvers.tableau import STAGES
from ecofit.dynamics.solvers.timed.runs import (
    LOG_PRECISION,
    WIDE,
    Runs,
    is_huge,
    note_record,
    rescale,
)
from ecofit.dynamics.solvers.timed.schedule import BEGIN, CLOCK, END, PULSE, STRETCH
from ecofit.dynamics.solvers.timed.watch import falls_to, note_point, note_step
from ecofit.jit import UNCOUNTED, jit, uncounted

LANE = np.dtype(
    [
        ("run", np.int64),
        ("tries", np.int64),  # in this stretch
        ("was_rejected", np.bool_),
        ("left", np.float64),  # of this stretch
        ("wish", np.float64),  # the step that the tolerance allows
    ],
    align=True,
)
IDLE = -1
MOST_TRIES = 10_000  # a stretch that takes more is stiff
FIRST_STEP = 0.05  # of a stretch
STRETCHED = 1.1  # a step may grow by this to reach the end, which spares a sliver
TANGENT_SLACK = 10.0  # on the tolerance
TINY = 1e-300
# A cubic through a step is about as exact as DOP853's estimate of third order. This bounds that
# estimate for a range, and at a fall.
CUBIC_TOLERANCE = 1e-7
DOUBT = 10.0  # times that estimate: how far beyond a cubic the true path may dip
NEWBORN = 1e-2  # a state that starts from 0 counts as what it would gain in this share of a stretch


class Room(NamedTuple):
    """What the lanes need beside the solver's own arrays. The lane comes last in each."""

    pulses: np.ndarray  # the addresses of their kernels
    spare: np.ndarray  # for the u and the result of those
    is_logged: np.ndarray
    floor: np.ndarray  # (state, lane), as are the next two
    alarm: np.ndarray  # the floor of a population, and 0 for any other state
    limit: np.ndarray
    length: np.ndarray  # of the tangent


def integrate(kernel: int, runs: Runs, rows: np.ndarray, pulses: np.ndarray) -> None:
    """Do all the runs, which must be alike in whether they have a tangent and are watched."""
    size, constants = runs.states.shape[1], runs.constants.shape[1] + rows.shape[1] - CLOCK
    lanes = new_lanes(
        kernel, size * (1 + int(runs.runs["has_tangent"][0])) + 1, constants, size, SEASON_LANES
    )
    owns, spare = np.zeros(SEASON_LANES, LANE), np.ones((2, 2 * size + 1, SEASON_LANES))
    owns["run"], lanes.step[:] = IDLE, 0.0
    floor, alarm, limit = (np.full((size, SEASON_LANES), value) for value in (1.0, 0.0, np.inf))
    room = Room(
        pulses,
        spare,
        runs.states["is_logged"][0].copy(),
        floor,
        alarm,
        limit,
        np.ones(SEASON_LANES),
    )
    longest_first = np.argsort(-runs.runs["count"], kind="stable")  # so that all lanes end together
    _integrate(lanes, owns, runs, longest_first, rows, room)


@jit(**UNCOUNTED)
def _integrate(
    lanes: Lanes, owns: np.ndarray, runs: Runs, order: np.ndarray, rows: np.ndarray, room: Room
) -> None:
    started, busy = 0, SEASON_LANES
    while busy:
        busy = 0
        for lane in range(SEASON_LANES):
            own = owns[lane]
            if own.run != IDLE and (own.left == 0 or own.tries >= MOST_TRIES):
                _leave_stretch(lanes, lane, own, runs.runs[own.run])
            while own.left == 0 and (own.run != IDLE or started < len(runs.runs)):
                if own.run == IDLE:
                    _start(lanes, lane, own, runs, order[started], room)
                    started += 1
                _enter_row(lanes, lane, own, runs, rows, room)
            if own.run != IDLE:
                if lane > busy:  # the last runs close up, so that idle blocks need no steps
                    _exchange(lanes, owns, room, lane, busy)
                busy += 1
        if busy:
            _step_until_a_stretch_ends(lanes, owns, runs, room, (busy + BLOCK - 1) & -BLOCK)


@uncounted
def _exchange(lanes: Lanes, owns: np.ndarray, room: Room, busy: int, idle: int) -> None:
    u, constants, absolute, relative = lanes.u, lanes.constants, lanes.absolute, lanes.relative
    for array in (u, constants, absolute, relative, room.floor, room.alarm, room.limit):
        for i in range(len(array)):
            array[i, busy], array[i, idle] = array[i, idle], array[i, busy]
    lanes.time[idle], lanes.step[idle], lanes.step[busy] = lanes.time[busy], lanes.step[busy], 0.0
    owns[idle] = owns[busy]
    owns[busy].run, owns[busy].left = IDLE, 0.0


@uncounted
def _start(lanes: Lanes, lane: int, own: np.record, runs: Runs, k: int, room: Room) -> None:
    size, tolerance = runs.states.shape[1], runs.runs[k].tolerance
    own.run, own.wish, own.was_rejected = k, 0.0, False
    for j in range(runs.constants.shape[1]):
        lanes.constants[j, lane] = runs.constants[k, j]
    for i in range(size):
        state = runs.states[k, i]
        lanes.u[i, lane], lanes.absolute[i, lane] = state.u, tolerance * state.floor
        lanes.relative[i, lane] = LOG_PRECISION if state.is_logged else tolerance
        room.floor[i, lane], room.limit[i, lane] = state.floor, state.limit
        room.alarm[i, lane] = state.floor if state.is_rare else 0.0
        if runs.runs[k].has_tangent:
            lanes.u[size + 1 + i, lane] = state.v
            lanes.relative[size + 1 + i, lane] = TANGENT_SLACK * tolerance


@inlined
def _leave_stretch(lanes: Lanes, lane: int, own: np.record, run: np.record) -> None:
    run.steps += own.tries
    run.elapsed += lanes.time[lane] - own.left
    if own.left > 0:  # unless `_inspect` then finds a state huge
        run.status, own.left = Status.STALLED, 0.0


@inlined
def _enter_row(
    lanes: Lanes, lane: int, own: np.record, runs: Runs, rows: np.ndarray, room: Room
) -> None:
    """End the run, fire a pulse, or set out on a stretch."""
    k, size, u = own.run, runs.states.shape[1], lanes.u
    run, states = runs.runs[k], runs.states[k]
    _inspect(run, states, u, lane)
    if run.done == run.due and run.status == Status.FINE:
        note_record(runs, k, u, lane)
    if run.done == run.count or run.status != Status.FINE:
        _finish(lanes, lane, run, states, room)
        own.run = IDLE
        return
    row = run.first + (run.done % run.rows if run.rows > 1 else 0)
    run.done += 1
    u[size, lane] = rows[row, BEGIN] - (rows[row, CLOCK] if rows[row, PULSE] == STRETCH else 0.0)
    for j in range(rows.shape[1] - CLOCK):
        lanes.constants[runs.constants.shape[1] + j, lane] = rows[row, CLOCK + j]
    if rows[row, PULSE] != STRETCH:
        _fire(lanes, lane, room.pulses[int(rows[row, PULSE])], room.spare)
        return
    own.left = lanes.time[lane] = rows[row, END] - rows[row, BEGIN]
    own.tries, own.wish = 0, own.wish if own.wish > 0 else FIRST_STEP * own.left
    lanes.step[lane] = _next_step(own)


@uncounted
def _fire(lanes: Lanes, lane: int, kernel: int, spare: np.ndarray) -> None:
    for i in range(len(lanes.u)):
        spare[0, i, lane] = lanes.u[i, lane]
    call_on_lanes(kernel, spare[0], lanes.constants, spare[1], (lane + BLOCK) & -BLOCK)
    for i in range(len(lanes.u)):
        lanes.u[i, lane] = spare[1, i, lane]


@uncounted
def _finish(lanes: Lanes, lane: int, run: np.record, states: np.ndarray, room: Room) -> None:
    """Hand the lane's values to its run, and leave nothing there that would call for attention."""
    size, lanes.step[lane] = len(states), 0.0
    for i in range(size):
        states[i].u, room.alarm[i, lane], room.limit[i, lane] = lanes.u[i, lane], 0.0, math.inf
        if run.has_tangent:
            states[i].v, lanes.u[size + 1 + i, lane] = lanes.u[size + 1 + i, lane], 0.0


@inlined
def _inspect(run: np.record, states: np.ndarray, u: np.ndarray, lane: int) -> None:
    for i in range(len(states)):
        state = states[i]
        if state.is_fed and u[i, lane] < 0:
            u[i, lane] = 0.0
        if is_huge(state, u[i, lane]):
            run.status = Status.HUGE
        elif math.isnan(u[i, lane]):
            run.status = Status.NOT_FINITE
        elif run.is_watched:
            note_point(state, run.elapsed, u[i, lane])


@inlined
def _step_until_a_stretch_ends(
    lanes: Lanes, owns: np.ndarray, runs: Runs, room: Room, width: int
) -> None:
    call_on_lanes(lanes.kernel, lanes.u, lanes.constants, lanes.slopes[0], width)
    has_tangent, is_watched, carry_on = runs.runs[0].has_tangent, runs.runs[0].is_watched, True
    while carry_on:
        if has_tangent and _weigh_tangents(lanes, room, np.uint64(width)):
            _rescale_tangents(lanes, owns, runs, room, width)
        try_step(lanes, width)
        if is_watched:
            _watch(lanes, owns, runs)
        if _accept(lanes, room, np.uint64(width)):
            _note_extremes(lanes, owns, runs)
        for lane in range(width):
            own, step, factor = owns[lane], lanes.step[lane], lanes.factor[lane]
            is_good = lanes.error[lane] <= 1
            factor = 1.0 if own.was_rejected & (factor > 1) else factor
            # A step that the end of a stretch cut short says little about the next.
            wish = own.wish if (factor > 1) & (own.wish > step * factor) else step * factor
            own.tries += 1
            own.wish, own.was_rejected = wish, not is_good
            own.left -= step if is_good else 0.0
            lanes.step[lane] = _next_step(own)
            carry_on &= (own.run == IDLE) | ((own.left > 0) & (own.tries < MOST_TRIES))


@inlined
def _next_step(own: np.record) -> float:
    return own.left if STRETCHED * own.wish >= own.left else own.wish


@inlined
def _accept(lanes: Lanes, room: Room, width: np.uint64) -> bool:
    """Move the lanes whose steps were good. True if a state has passed its floor or limit."""
    u, trial, slopes, error, strays = lanes.u, lanes.trial, lanes.slopes, lanes.error, 0
    first, last = slopes[0], slopes[STAGES]
    for i in range(np.uint64(len(u))):  # unsigned indices spare the test for negative ones
        for lane in range(width):
            x, slope, new, new_slope = u[i, lane], first[i, lane], trial[i, lane], last[i, lane]
            u[i, lane] = new if error[lane] <= 1 else x
            first[i, lane] = new_slope if error[lane] <= 1 else slope
    for i in range(np.uint64(len(room.floor))):
        for lane in range(width):
            x = u[i, lane] if room.is_logged[i] else abs(u[i, lane])
            strays += (x > room.limit[i, lane]) | ((x < room.alarm[i, lane]) & (x > 0))
    return strays > 0


@uncounted
def _note_extremes(lanes: Lanes, owns: np.ndarray, runs: Runs) -> None:
    for lane in range(SEASON_LANES):
        own = owns[lane]
        for i in range(0 if own.run == IDLE else runs.states.shape[1]):
            state, u = runs.states[own.run, i], lanes.u[i, lane]
            state.has_sunk |= 0 < abs(u) < state.floor
            if is_huge(state, u):
                own.tries = MOST_TRIES


@inlined
def _weigh_tangents(lanes: Lanes, room: Room, width: np.uint64) -> bool:
    """Measure each tangent's error against its whole length. True if one is to be rescaled."""
    u, absolute, length, strays = lanes.u, lanes.absolute, room.length, 0
    size = np.uint64(len(room.floor))
    for lane in range(width):
        length[lane] = 0.0
    for i in range(size):
        k = size + np.uint64(1) + i
        for lane in range(width):
            unit = 1.0 if room.is_logged[i] else abs(u[i, lane]) + room.floor[i, lane]
            absolute[k, lane], part, longest = unit, abs(u[k, lane]) / unit, length[lane]
            length[lane] = part if part > longest else longest
    for j in range(size + np.uint64(1), np.uint64(len(u))):
        for lane in range(width):
            absolute[j, lane] = absolute[j, lane] * length[lane] * lanes.relative[j, lane] + TINY
    for lane in range(width):
        strays += (length[lane] > WIDE) | ((length[lane] < 1 / WIDE) & (length[lane] > 0))
    return strays > 0


@uncounted
def _rescale_tangents(lanes: Lanes, owns: np.ndarray, runs: Runs, room: Room, width: int) -> None:
    """Slopes and tolerances are found anew, or their last digits would depend on other lanes."""
    for lane in range(width):
        if owns[lane].run != IDLE:
            rescale(runs.runs[owns[lane].run], lanes.u, lane, len(room.floor), room.length[lane])
    _weigh_tangents(lanes, room, np.uint64(width))
    call_on_lanes(lanes.kernel, lanes.u, lanes.constants, lanes.slopes[0], width)


@uncounted
def _watch(lanes: Lanes, owns: np.ndarray, runs: Runs) -> None:
    """Note what each good step passes, or refuse it as too long for a cubic to tell."""
    for lane in range(SEASON_LANES):
        own, step = owns[lane], lanes.step[lane]
        if own.run == IDLE or not lanes.error[lane] <= 1:
            continue
        run, states, error = runs.runs[own.run], runs.states[own.run], 0.0
        for i in range(len(states)):
            state, end = states[i], lanes.trial[i, lane]
            first, last = lanes.slopes[0, i, lane], lanes.slopes[STAGES, i, lane]
            dip = step * (abs(first) + abs(last)) / 4 + DOUBT * abs(lanes.estimates[1, i, lane])
            if run.is_exacting or falls_to(state, min(lanes.u[i, lane], end) - dip):
                size = abs(lanes.u[i, lane]) + abs(end) + NEWBORN * abs(lanes.time[lane] * last)
                unit = 1.0 if state.is_logged else size + state.floor
                error = max(error, abs(lanes.estimates[1, i, lane]) / (CUBIC_TOLERANCE * unit))
        lanes.factor[lane] = max(
            min(lanes.factor[lane], SAFETY / math.sqrt(math.sqrt(error))), LEAST_FACTOR
        )
        if error > 1:
            lanes.error[lane] = error
            continue
        time = run.elapsed + lanes.time[lane] - own.left
        for i in range(len(states)):
            first, last = lanes.slopes[0, i, lane], lanes.slopes[STAGES, i, lane]
            note_step(states[i], time, step, lanes.u[i, lane], lanes.trial[i, lane], first, last)
