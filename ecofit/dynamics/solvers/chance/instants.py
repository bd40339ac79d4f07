"""What happens to a batch at an instant: a noise or a count is drawn, or the states jump."""

import math

from ecofit.dynamics.equations.intrinsics import call_kernel
from ecofit.dynamics.equations.simd import inlined
from ecofit.dynamics.fates.cell import LARGEST
from ecofit.dynamics.solvers.chance.batch import (
    DRAWS,
    EVENT,
    HELD_AT_ZERO,
    MEMORIES,
    NOISES,
    OUT_OF_RANGE,
    Batch,
    draw_normals,
    end_run,
    note_fall,
)
from ecofit.dynamics.solvers.chance.counts import binomial, poisson, rounded
from ecofit.jit import uncounted

ROUND_OFF = 1e-12  # by which a chance may pass 1 without a note


@inlined
def draw_noise(batch: Batch, k: int, is_fresh: bool) -> None:
    """An autoregression of order 1. A fresh value owes nothing to the one before."""
    noise, memories = batch.constants[batch.rows[NOISES] + k], batch.rows[MEMORIES] + 2 * k
    kept, added = batch.constants[memories], batch.constants[memories + 1]
    draw_normals(batch, noise if is_fresh else batch.normals)
    for lane in range(0 if is_fresh else len(noise)):
        noise[lane] = kept[lane] * noise[lane] + added[lane] * batch.normals[lane]


@inlined
def evaluate(batch: Batch, event: int) -> None:
    batch.constants[batch.rows[EVENT], 0] = event
    call_kernel(batch.events, batch.x, batch.constants, batch.result)


@uncounted
def draw_count(batch: Batch, k: int, is_binomial: bool) -> None:
    """From the arguments in `batch.result`."""
    for lane in range(len(batch.runs)):
        size, chance = batch.result[0, lane], batch.result[1, lane] if is_binomial else 1.0
        if size < 0 or (size > 0 and not -ROUND_OFF <= chance <= 1 + ROUND_OFF):
            batch.runs[lane].corrections |= OUT_OF_RANGE
        if size <= 0 or math.isnan(size + chance):
            count = 0.0 if size <= 0 else math.nan
        elif is_binomial:
            count = binomial(batch, rounded(batch, size), min(max(chance, 0.0), 1.0))
        else:
            count = poisson(batch, size)
        batch.constants[batch.rows[DRAWS] + k, lane] = count


@inlined
def settle(batch: Batch, time: float) -> None:
    """Make the values in `batch.result` the states. Nearly always, they need no second look."""
    is_plain = True
    for i in range(len(batch.states)):
        least = 0.0 if batch.states[i].is_population else -LARGEST
        is_plain &= not batch.states[i].is_whole
        for lane in range(len(batch.runs)):
            new, level = batch.result[i, lane], batch.levels[i, lane]
            is_plain &= (new >= least) & (new <= LARGEST) & ~(new < level)
    if not is_plain:
        _correct(batch, time)
    for i in range(len(batch.states)):
        for lane in range(len(batch.runs)):
            batch.x[i, lane] = batch.result[i, lane]


@uncounted
def _correct(batch: Batch, time: float) -> None:
    for lane in range(len(batch.runs)):
        is_sound, has_fallen = True, False
        for i in range(len(batch.states)):
            state, new = batch.states[i], batch.result[i, lane]
            if state.is_population and new < 0:
                batch.runs[lane].corrections |= HELD_AT_ZERO
                new = 0.0
            new = batch.result[i, lane] = rounded(batch, new) if state.is_whole else new
            is_sound &= abs(new) <= LARGEST
            has_fallen |= new < batch.levels[i, lane] <= batch.x[i, lane]
        if has_fallen:
            note_fall(batch, lane, time)
        if not is_sound:
            end_run(batch, lane, time, batch.result)
            for i in range(len(batch.states)):
                batch.result[i, lane] = 0.0
