"""Runs of a map, MAP_LANES of them side by side."""

import math
from typing import NamedTuple

import numpy as np

from ecofit.dynamics.equations.intrinsics import call_on_lanes
from ecofit.dynamics.equations.lane_functions import any_exp
from ecofit.dynamics.equations.simd import LANES, MAP_LANES, flat, inlined
from ecofit.dynamics.fates.maps.step_map import Status
from ecofit.dynamics.solvers.timed.runs import WIDE, Runs, is_huge, note_record, rescale
from ecofit.dynamics.solvers.timed.schedule import BEGIN, CLOCK
from ecofit.dynamics.solvers.timed.watch import note_point
from ecofit.jit import jit, uncounted

TIDY = 32  # steps between two looks at the tangent's length and at underflow
UNDERFLOW = 1e-290  # a state below this is set to 0, before it sticks among the denormal numbers
NEVER = 2**62
GOLDEN = 0.6180339887498949
LOW, HIGH, TOTAL = range(3)  # the rows of `Group.notes`


class Group(NamedTuple):
    """Room for the runs that are iterated together. The lane comes last in each array."""

    kernel: int
    reads_clock: bool
    constants: np.ndarray
    u: np.ndarray
    result: np.ndarray
    notes: np.ndarray  # (state, row, lane)
    is_busy: np.ndarray


def new_group(kernel: int, reads_clock: bool, states: int, constants: int) -> Group:
    u, result = np.ones((2, 2 * states + 1, MAP_LANES))
    notes, is_busy = np.zeros((states, TOTAL + 1, MAP_LANES)), np.zeros(MAP_LANES, np.int64)
    return Group(kernel, reads_clock, np.ones((constants, MAP_LANES)), u, result, notes, is_busy)


@jit()
def iterate(group: Group, runs: Runs, rows: np.ndarray) -> None:
    for first in range(0, len(runs.runs), MAP_LANES):
        width, done, awaits_fall = min(MAP_LANES, len(runs.runs) - first), 0, False
        for lane in range(width):
            awaits_fall |= _start(group, lane, runs, first + lane)
        _tidy(group, runs, first, width)
        while True:
            until = done + 1 if group.reads_clock or awaits_fall else NEVER
            busy = 0  # the lanes up to the last that is
            for lane in range(width):
                if group.is_busy[lane]:
                    _attend(group, lane, runs, first + lane, rows, done)
                if group.is_busy[lane]:
                    run = runs.runs[first + lane]
                    until, busy = min(until, run.due, run.count), lane + 1
            if not busy:
                break
            done = _steps(group, runs, first, -(-busy // LANES) * LANES, done, until)


@uncounted
def _start(group: Group, lane: int, runs: Runs, k: int) -> bool:
    """True if the run looks out for a fall."""
    size, notes, awaits_fall = runs.states.shape[1], group.notes, False
    group.is_busy[lane] = 1
    for j in range(runs.constants.shape[1]):
        group.constants[j, lane] = runs.constants[k, j]
    for i in range(size):
        state = runs.states[k, i]
        group.u[i, lane], group.u[size + 1 + i, lane] = state.u, state.v
        notes[i, LOW, lane] = notes[i, HIGH, lane] = state.u
        notes[i, TOTAL, lane] = 0.0
        awaits_fall |= not math.isnan(state.threshold)
    return awaits_fall


@inlined
def _attend(group: Group, lane: int, runs: Runs, k: int, rows: np.ndarray, done: int) -> None:
    """All that a run needs between steps."""
    run, size, u = runs.runs[k], runs.states.shape[1], group.u
    for i in range(size):
        state = runs.states[k, i]
        if is_huge(state, u[i, lane]):
            run.status = Status.HUGE
        elif math.isnan(u[i, lane]) and run.status == Status.FINE:
            run.status = Status.NOT_FINITE
        if state.threshold == state.threshold:
            note_point(state, float(done), u[i, lane])
    if done == run.due and run.status == Status.FINE:
        note_record(runs, k, u, lane)
    if done == run.count or run.status != Status.FINE:
        _finish(group, lane, run, runs.states[k], done)
    elif group.reads_clock or done == 0:
        row = rows[run.first + done % run.rows]
        u[size, lane] = row[BEGIN]
        for j in range(len(row) - CLOCK):
            group.constants[runs.constants.shape[1] + j, lane] = row[CLOCK + j]


@inlined
def _tidy(group: Group, runs: Runs, first: int, width: int) -> None:
    size, u = runs.states.shape[1], flat(group.u)
    for lane in range(width):
        if not group.is_busy[lane]:
            continue
        length = 0.0
        for i in range(size):
            if 0 < abs(u[i * MAP_LANES + lane]) < UNDERFLOW:
                u[i * MAP_LANES + lane], runs.states[first + lane, i].has_sunk = 0.0, True
            length += abs(u[(size + 1 + i) * MAP_LANES + lane])
        if length and not 1 / WIDE < length < WIDE:
            rescale(runs.runs[first + lane], group.u, lane, size, length)


@uncounted
def _finish(group: Group, lane: int, run: np.record, states: np.ndarray, done: int) -> None:
    group.is_busy[lane], run.done, run.steps, run.elapsed = 0, done, done, done
    for i in range(len(states)):
        state, notes = states[i], group.notes
        state.u, state.v = group.u[i, lane], group.u[len(states) + 1 + i, lane]
        state.low, state.high = notes[i, LOW, lane], notes[i, HIGH, lane]
        state.total = notes[i, TOTAL, lane]


@inlined
def _steps(group: Group, runs: Runs, first: int, width: int, done: int, until: int) -> int:
    """Step up to `until`, or to where a state leaves its limits. Returns the steps done."""
    run, states, strays = runs.runs[first], runs.states[first], 0  # all runs have one manner
    while done < until and not strays:
        call_on_lanes(group.kernel, group.u, group.constants, group.result, width)
        done += 1
        chance = done * done * GOLDEN
        strays = _accept(group, states, width, 1 - (chance - np.floor(chance)) * run.dither)
        if run.is_watched:
            _watch(group, states, width)
        if done % TIDY == 0:
            _tidy(group, runs, first, width)
    return done


@inlined
def _accept(group: Group, states: np.ndarray, width: int, dithered: float) -> int:
    """Make the result the new u. Returns how many of its states are beyond their limits."""
    u, result, is_busy, strays = flat(group.u), flat(group.result), flat(group.is_busy), 0
    for i in range(len(states)):
        state, row, tangent = states[i], i * MAP_LANES, (len(states) + 1 + i) * MAP_LANES
        lowest, kept = (-math.inf, 1.0) if state.is_logged else (-state.limit, dithered)
        highest = state.limit
        for lane in range(width):
            x = result[row + lane]
            strays += is_busy[lane] & (1 - ((x >= lowest) & (x <= highest)))
            u[row + lane] = x * kept
        for lane in range(width):
            u[tangent + lane] = result[tangent + lane]
    return strays


@inlined
def _watch(group: Group, states: np.ndarray, width: int) -> None:
    for i in range(len(states)):
        u, notes, is_logged = flat(group.u[i]), flat(group.notes[i]), states[i].is_logged
        for lane in range(width):
            x, low, high = u[lane], notes[LOW * MAP_LANES + lane], notes[HIGH * MAP_LANES + lane]
            notes[LOW * MAP_LANES + lane] = x if x < low else low
            notes[HIGH * MAP_LANES + lane] = x if x > high else high
            notes[TOTAL * MAP_LANES + lane] += any_exp(x) if is_logged else x
