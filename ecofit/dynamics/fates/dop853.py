"""Dormand and Prince's method of order 8, on LANES cells at once, each with its own step.

Arrays hold one value a state and lane, the lane last, so that every loop runs on vectors.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.integrate import DOP853

from ecofit.dynamics.fates.machine import LANES, call_kernel, weighted_sum
from ecofit.jit import inner

STAGES = DOP853.n_stages
# Row s gives stage s from those before; then come the step's end, and its two error estimates.
WEIGHTS = np.vstack([DOP853.A, DOP853.B, DOP853.E5[:STAGES], DOP853.E3[:STAGES]])
FIFTH_ORDER, THIRD_ORDER = STAGES + 1, STAGES + 2
SAFETY, LEAST_FACTOR, MOST_FACTOR = 0.85, 0.2, 6.0  # bounds on a change of step, after Hairer


class Lanes(NamedTuple):
    kernel: int  # the address of the model's rates, for all lanes at once
    constants: np.ndarray  # (constant, lane)
    absolute: np.ndarray  # (state, lane): the tolerances
    relative: np.ndarray
    u: np.ndarray  # (state, lane)
    trial: np.ndarray
    slopes: np.ndarray  # (stage, state, lane); the first is at u, the last at the trial's end
    estimates: np.ndarray  # (2, state, lane)
    step: np.ndarray  # (lane,)
    error: np.ndarray  # (lane,), where up to 1 is acceptable


@inner
def new_lanes(kernel: int, states: int, constants: int) -> Lanes:
    by_state = np.ones((4, states, LANES))
    return Lanes(
        kernel,
        np.ones((constants, LANES)),
        by_state[0],
        by_state[1],
        by_state[2],
        by_state[3],
        np.ones((STAGES + 1, states, LANES)),
        np.ones((2, states, LANES)),
        np.zeros(LANES),
        np.zeros(LANES),
    )


@inner
def try_step(lanes: Lanes) -> None:
    """Take a trial step in every lane, and estimate its error."""
    trial, slopes, estimates = lanes.trial, lanes.slopes, lanes.estimates
    for stage in range(1, STAGES + 1):
        weighted_sum(trial, lanes.u, lanes.step, slopes, WEIGHTS[stage], stage)
        call_kernel(lanes.kernel, trial, lanes.constants, slopes[stage])
    for k, row in enumerate((FIFTH_ORDER, THIRD_ORDER)):
        weighted_sum(estimates[k], None, lanes.step, slopes, WEIGHTS[row], STAGES)
    for lane in range(LANES):
        lanes.error[lane] = 0.0
    for i in range(len(trial)):
        for lane in range(LANES):
            size = max(abs(lanes.u[i, lane]), abs(trial[i, lane]))
            weight = 1 / (lanes.absolute[i, lane] + lanes.relative[i, lane] * size)
            fifth, third = (
                (estimates[0, i, lane] * weight) ** 2,
                (estimates[1, i, lane] * weight) ** 2,
            )
            # Hairer's blend of the two, squared. A slope that is not finite makes it NaN.
            blend = fifth * (fifth / (fifth + 0.01 * third + 1e-300))
            lanes.error[lane] += blend + 0 * slopes[STAGES, i, lane]


@inner
def step_factor(error: float) -> float:
    """By how much to change the step, given its squared error."""
    factor = SAFETY / math.sqrt(math.sqrt(math.sqrt(math.sqrt(error))))
    return min(factor, MOST_FACTOR) if factor > LEAST_FACTOR else LEAST_FACTOR
