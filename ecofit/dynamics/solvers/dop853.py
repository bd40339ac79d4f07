"""Dormand and Prince's method of order 8, on many cells at once, each with its own step.

Arrays hold one value a state and lane, the lane last, so that every loop runs on vectors.
"""

import math
from typing import NamedTuple

import numpy as np

from ecofit.dynamics.equations.intrinsics import call_on_lanes
from ecofit.dynamics.equations.simd import LANES, NO_CLOCK, flat, inlined, weighted_sums
from ecofit.dynamics.solvers.tableau import STAGES, WEIGHTS

weighted_sum = weighted_sums(WEIGHTS)
SAFETY, LEAST_FACTOR, MOST_FACTOR = 0.85, 0.2, 6.0  # bounds on a change of step, after Hairer
# A state that a switch starts off from 0 has no relative accuracy to keep. So its size counts as at
# least what it would gain in this share of the time so far.
BLUR = 1e-4


class Lanes(NamedTuple):
    kernel: int  # the address of the model's rates, for all lanes at once
    clock: int  # the place in u of the time, whose slope is 1
    constants: np.ndarray  # (constant, lane)
    absolute: np.ndarray  # (state, lane): the tolerances
    relative: np.ndarray
    u: np.ndarray  # (state, lane)
    trial: np.ndarray
    slopes: np.ndarray  # (stage, state, lane); the first is at u, the last at the trial's end
    estimates: np.ndarray  # (2, state, lane)
    time: np.ndarray  # (lane,), as are the rest
    step: np.ndarray
    error: np.ndarray  # of the trial, squared; up to 1 is acceptable
    factor: np.ndarray  # by which the step should change


def new_lanes(
    kernel: int, states: int, constants: int, clock: int = NO_CLOCK, count: int = LANES
) -> Lanes:
    absolute, relative, u, trial = _aligned(4, states, count)
    slopes, estimates = _aligned(STAGES + 1, states, count), _aligned(2, states, count)
    by_state = absolute, relative, u, trial, slopes, estimates
    return Lanes(kernel, clock, _aligned(constants, count), *by_state, *_aligned(4, count))


def _aligned(*shape: int) -> np.ndarray:
    """Ones that start on a cache line's edge: a vector astride two lines costs double."""
    size = math.prod(shape)
    spare = np.ones(size + 8)
    start = -(spare.ctypes.data // 8) % 8
    return spare[start : start + size].reshape(shape)


@inlined
def try_step(lanes: Lanes, width: int) -> None:
    """Take a trial step in the first so many lanes, and estimate its error."""
    trial, slopes, estimates, clock = lanes.trial, lanes.slopes, lanes.estimates, lanes.clock
    for stage in range(1, STAGES + 1):
        weighted_sum(trial, lanes.u, lanes.step, slopes, stage, width, clock)
        call_on_lanes(lanes.kernel, trial, lanes.constants, slopes[stage], width)
    for k in range(2):
        weighted_sum(estimates[k], None, lanes.step, slopes, STAGES + 1 + k, width, clock)
    _estimate_error(lanes, width)


@inlined
def _estimate_error(lanes: Lanes, width: int) -> None:
    error, time = flat(lanes.error), flat(lanes.time)
    u, trial, slopes = flat(lanes.u), flat(lanes.trial), flat(lanes.slopes[STAGES])
    absolute, relative = flat(lanes.absolute), flat(lanes.relative)
    of_fifth, of_third = flat(lanes.estimates[0]), flat(lanes.estimates[1])
    for lane in range(width):
        error[lane] = 0.0
    for i in range(len(lanes.u)):
        if i == lanes.clock:
            continue
        for lane in range(width):
            k = i * len(lanes.error) + lane
            size = max(abs(u[k]), abs(trial[k])) + BLUR * time[lane] * abs(slopes[k])
            weight = 1 / (absolute[k] + relative[k] * size)
            fifth, third = (of_fifth[k] * weight) ** 2, (of_third[k] * weight) ** 2
            # Hairer's blend of the two. A slope that is not finite makes it NaN.
            error[lane] += fifth * (fifth / (fifth + 0.01 * third + 1e-300)) + 0 * slopes[k]
    # With a count that it knows, LLVM would unroll this loop into scalars.
    for lane in range(min(width, len(lanes.error))):
        factor = SAFETY / math.sqrt(math.sqrt(math.sqrt(math.sqrt(error[lane]))))
        factor = factor if factor > LEAST_FACTOR else LEAST_FACTOR
        lanes.factor[lane] = factor if factor < MOST_FACTOR else MOST_FACTOR
