"""A state and its derivatives by the start, carried through stretches, pulses and steps of a map.

Row 0 of `y` is the state, and any further rows are tangents. A flow is integrated together with its
variational equations by Dormand and Prince's method of order 8. Within it, a state with a rate per
head is `base * exp(y[0])`, and its tangents are in units of that exponential. So no trough is too
deep, and a state that is exactly 0 still shows how fast it would grow. All errors are relative.
"""

import math
from typing import NamedTuple

import numpy as np

from ecofit.dynamics.equations.intrinsics import call_kernel
from ecofit.dynamics.solvers.dop853 import LEAST_FACTOR, MOST_FACTOR, SAFETY
from ecofit.dynamics.solvers.tableau import STAGES, WEIGHTS
from ecofit.jit import jit, uncounted

NODES = WEIGHTS[: STAGES + 1].sum(axis=1)  # the share of the step at which each stage lies
LONGEST_STEP = 1 / 12  # of a stretch, so that a brief but smooth event is noticed
SHORTEST_STEP = 1e-14  # of a stretch. One so short is taken in any case, as across a corner
MOST_STEPS = 50_000  # in one stretch
LARGEST_LOG = 700.0  # the exponential of more would overflow
LARGEST_FELT = 200.0  # of an absent state's growth, as far as the others' tangents feel it
SMALLEST = 1e-300


class Workspace(NamedTuple):
    """A compiled model, with room to work in."""

    kernels: np.ndarray  # the addresses of the rates or of the map, and then of each pulse
    is_map: bool
    logged: np.ndarray  # by state: whether its rate is given per head
    constants: np.ndarray  # the time, the rest of the clock, and the parameters
    values: np.ndarray  # (1 + state, state): a kernel's formulas, and their Jacobian
    scratch: np.ndarray  # (4, state): the states, their exponentials, bases and starting sizes
    trial: np.ndarray  # as y
    slopes: np.ndarray  # (stage, row, state)


def new_workspace(
    kernels: list[int], is_map: bool, logged: list[bool], constants: int
) -> Workspace:
    shape = len(logged) + 1, len(logged)
    shapes = (constants,), shape, (4, len(logged)), shape, (STAGES + 1, *shape)
    room = (np.zeros(each) for each in shapes)
    return Workspace(np.array(kernels), is_map, np.array(logged), *room)


@jit()
def carry(
    space: Workspace,
    y: np.ndarray,
    timetable: tuple[np.ndarray, ...],
    tolerance: float,
    visits: np.ndarray,
) -> int:
    """Carry `y` through the stretches once for each row of `visits`, which gets the state then.

    Returns the number of steps. From a failure on, the state is NaN.
    """
    times, clock, pulse_clock, pulses, offsets = timetable
    work = 0
    for lap in range(len(visits)):
        _note_sizes(space, y)
        for k in range(len(times)):
            for pulse in range(offsets[k], offsets[k + 1]):
                _set_clock(space, times[k], pulse_clock, k)
                _jump(space, space.kernels[1 + pulses[pulse]], y)
            if k + 1 < len(times):
                _set_clock(space, times[k], clock, k)
                if space.is_map:
                    _jump(space, space.kernels[0], y)
                    work += 1
                else:
                    work += _flow(space, y, times[k], times[k + 1] - times[k], tolerance)
        for i in range(y.shape[1]):
            visits[lap, i] = y[0, i]
    return work


@uncounted
def _note_sizes(space: Workspace, y: np.ndarray) -> None:
    """The size of each start, against which its tangent is judged. A 0 takes the largest."""
    largest = SMALLEST
    for i in range(y.shape[1]):
        largest = max(largest, abs(y[0, i]))
    for i in range(y.shape[1]):
        space.scratch[3, i] = abs(y[0, i]) if y[0, i] != 0 else largest


@uncounted
def _set_clock(space: Workspace, time: float, clock: np.ndarray, row: int) -> None:
    """Also clears the Jacobian, of which each kernel writes only its own entries."""
    space.constants[0] = time
    for k in range(clock.shape[1]):
        space.constants[1 + k] = clock[row, k]
    for i in range(space.values.shape[0]):
        for j in range(space.values.shape[1]):
            space.values[i, j] = 0.0


@uncounted
def _jump(space: Workspace, kernel: int, y: np.ndarray) -> None:
    values, trial, size = space.values, space.trial, y.shape[1]
    call_kernel(kernel, y, space.constants, values)
    for row in range(1, len(y)):
        for i in range(size):
            trial[row, i] = 0.0
            for j in range(size):
                trial[row, i] += values[1 + i, j] * y[row, j]
    for row in range(len(y)):
        for i in range(size):
            y[row, i] = trial[row, i] if row else values[0, i]


@uncounted
def _flow(space: Workspace, y: np.ndarray, begin: float, length: float, tolerance: float) -> int:
    size, bases = y.shape[1], space.scratch[2]
    for i in range(size):
        if space.logged[i]:
            bases[i], y[0, i] = y[0, i], 0.0
    elapsed, step, steps = 0.0, LONGEST_STEP * length, 0
    failed = not _slopes(space, y, len(y), 0)
    while elapsed < length and not failed:
        last = step >= length - elapsed
        step = length - elapsed if last else step
        error = _try_step(space, y, begin + elapsed, step) / tolerance
        shortest = step <= SHORTEST_STEP * length
        if error <= 1 or (shortest and math.isfinite(error)):
            elapsed = length if last else elapsed + step
            _accept(space, y)
        factor = SAFETY / error**0.125
        step *= min(factor, MOST_FACTOR) if factor > LEAST_FACTOR else LEAST_FACTOR
        step = min(max(step, SHORTEST_STEP * length), LONGEST_STEP * length)
        steps += 1
        failed = steps > MOST_STEPS or (shortest and not math.isfinite(error))
    for i in range(size):
        growth = math.exp(min(y[0, i], LARGEST_LOG)) if space.logged[i] else 1.0
        for row in range(1, len(y)):
            y[row, i] *= math.nan if failed else growth
        y[0, i] = math.nan if failed else bases[i] * growth if space.logged[i] else y[0, i]
    return steps


@uncounted
def _accept(space: Workspace, y: np.ndarray) -> None:
    for row in range(len(y)):
        for i in range(y.shape[1]):
            y[row, i] = space.trial[row, i]
            space.slopes[0, row, i] = space.slopes[STAGES, row, i]


@uncounted
def _slopes(space: Workspace, y: np.ndarray, rows: int, stage: int) -> bool:
    """Those of the first rows of `y`. Returns whether the rates have a value."""
    values, slopes, scratch, size = space.values, space.slopes, space.scratch, y.shape[1]
    for i in range(size):
        scratch[0, i], scratch[1, i] = y[0, i], 1.0
        if space.logged[i]:
            scratch[1, i] = math.exp(min(y[0, i], LARGEST_LOG if scratch[2, i] else LARGEST_FELT))
            scratch[0, i] = scratch[2, i] * scratch[1, i]
            if scratch[0, i] == 0 and scratch[2, i] != 0:
                scratch[0, i] = math.copysign(SMALLEST, scratch[2, i])
    call_kernel(space.kernels[0], scratch, space.constants, values)
    finite = True
    for i in range(size):
        slopes[stage, 0, i] = values[0, i]
        finite &= math.isfinite(values[0, i])
        for row in range(1, rows):
            slopes[stage, row, i] = 0.0
        base = scratch[2, i] if space.logged[i] else 1.0
        for j in range(size if rows > 1 and base != 0 else 0):
            if values[1 + i, j] != 0:
                weight = base * (values[1 + i, j] * scratch[1, j])
                for row in range(1, rows):
                    slopes[stage, row, i] += weight * y[row, j]
    return finite


@uncounted
def _try_step(space: Workspace, y: np.ndarray, time: float, step: float) -> float:
    """Put the step's end in `trial`, and give its largest relative error."""
    for stage in range(1, STAGES + 1):
        for row in range(len(y)):
            for i in range(y.shape[1]):
                space.trial[row, i] = y[row, i] + step * _blend(space, stage, stage, row, i)
        space.constants[0] = time + NODES[stage] * step
        if not _slopes(space, space.trial, len(y), stage):
            return math.nan
    worst = 0.0
    for row in range(len(y)):
        for i in range(y.shape[1]):
            weight = step / _error_scale(space, y, row, i)
            fifth = (weight * _blend(space, STAGES + 1, STAGES, row, i)) ** 2
            third = (weight * _blend(space, STAGES + 2, STAGES, row, i)) ** 2
            error = fifth / math.sqrt(fifth + 0.01 * third + SMALLEST)  # Hairer's blend of the two
            if math.isnan(error):
                return error
            worst = max(worst, error)
    return worst


@uncounted
def _blend(space: Workspace, weights: int, stages: int, row: int, i: int) -> float:
    total = 0.0
    for stage in range(stages):
        total += WEIGHTS[weights, stage] * space.slopes[stage, row, i]
    return total


@uncounted
def _error_scale(space: Workspace, y: np.ndarray, row: int, i: int) -> float:
    """A tangent's error matters in proportion to the state, unless that is 0."""
    own = max(abs(y[row, i]), abs(space.trial[row, i])) + SMALLEST
    if row == 0:
        return 1.0 if space.logged[i] else own
    state = space.scratch[2, i] if space.logged[i] else space.trial[0, i]
    return own + abs(state) / space.scratch[3, row - 1]
