"""A stretch of a model of whole individuals. `gillespie_codegen` has the method."""

import math

import numpy as np

from ecofit.dynamics.equations.gillespie_codegen import (
    COUNTER,
    FALL,
    IS_BLOCKED,
    LEAST_RATE,
    LEFT,
    LENGTH,
    LEVELS,
    SHARED,
)
from ecofit.dynamics.equations.intrinsics import call_kernel
from ecofit.dynamics.equations.simd import bits_of, float_of
from ecofit.dynamics.solvers.chance.batch import (
    BLOCKED,
    OUT_OF_RANGE,
    SINGLE,
    Batch,
    end_run,
    note_fall,
)
from ecofit.jit import uncounted


@uncounted
def cross_by_events(
    batch: Batch, kernel: int, time: float, length: float, left: np.ndarray
) -> bool:
    """`left` holds how many events the batch may still take. False if they have run out."""
    result, shared = batch.result, batch.result[SHARED]
    shared[LENGTH], shared[LEFT] = length, left[0]
    shared[COUNTER] = float_of(batch.counters[SINGLE])
    for i in range(len(batch.states)):
        for lane in range(len(batch.runs)):
            result[LEVELS + i, lane] = batch.levels[i, lane]
    call_kernel(kernel, batch.x, batch.constants, result)
    left[0], batch.counters[SINGLE] = shared[LEFT], bits_of(shared[COUNTER])
    for lane in range(len(batch.runs)):
        if result[FALL, lane] < math.inf:
            note_fall(batch, lane, time + result[FALL, lane])
        if result[IS_BLOCKED, lane]:
            batch.runs[lane].corrections |= BLOCKED
        if result[LEAST_RATE, lane] < 0:
            batch.runs[lane].corrections |= OUT_OF_RANGE
        elif math.isnan(result[LEAST_RATE, lane]):
            end_run(batch, lane, time + length, batch.x)
    return left[0] > 0
