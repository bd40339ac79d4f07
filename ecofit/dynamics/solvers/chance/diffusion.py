"""A stretch of a flow with white noise, in Itô's sense, by even steps.

The drift is Heun's and the noise Euler's. In the logarithm of a population, the usual noise does
not depend on the state, and then the method is of weak order 2. Between two points the path is a
Brownian bridge, whose chance of touching a level is known.

A population whose bridge touches 0 stops there, and ends the step with what has flowed in since.
That keeps its mean. To clip the step at 0 would add individuals, by an error that hardly shrinks
with the step.
"""

import math
from typing import NamedTuple

import numpy as np

from ecofit.dynamics.equations.intrinsics import call_kernel
from ecofit.dynamics.equations.random_numbers import STRIDE, uniform
from ecofit.dynamics.equations.simd import bits_of, inlined
from ecofit.dynamics.equations.variables import CLOCK, LOGGED
from ecofit.dynamics.fates.cell import LARGEST
from ecofit.dynamics.solvers.chance.batch import (
    Batch,
    draw_normals,
    end_run,
    next_uniform,
    note_fall,
)
from ecofit.dynamics.solvers.chance.bridge import touch_chance, touch_time
from ecofit.dynamics.solvers.chance.variables import enter, values
from ecofit.jit import uncounted

LARGEST_LOG = math.log(LARGEST)
FAR = (
    20.0  # variances: if the product of a step's ends is more, it touches 0 with a chance of 4e-18
)
SURVIVAL, LOST_TIME, LUCK, ROUGHNESS, FALL_CHANCE = range(5)  # rows of `Diffusion.tallies`


class Diffusion(NamedTuple):
    """Arrays end in (variable, lane), but for the last two."""

    kernel: int
    kinds: np.ndarray
    halvings: int  # of the steps that the tasks ask for
    merged: int  # how many kicks make one step's. A trial with 2 follows one with half its step
    is_trial: bool  # if so, no fall is drawn, and only its chance is kept
    horizon: float
    u: np.ndarray
    trial: np.ndarray
    levels: np.ndarray
    variances: np.ndarray  # of a step
    unstopped: np.ndarray  # where Euler's step would end if nothing stopped it at 0
    touches: np.ndarray  # 1 if the step touched 0, and otherwise the chance that it had of that
    touch_lucks: np.ndarray  # uniform numbers: a step touches 0 if its chance is no less
    refill_times: np.ndarray  # what is left of a step after it touches 0
    here: np.ndarray  # the drifts, and then each noise's weights
    there: np.ndarray
    kicks: np.ndarray  # (noise, lane)
    tallies: np.ndarray


@uncounted
def begin_diffusion(batch: Batch, work: Diffusion) -> None:
    """A run falls when its chance of survival drops below a number that is drawn now."""
    for lane in range(len(batch.runs)):
        work.tallies[SURVIVAL, lane], work.tallies[LOST_TIME, lane] = 1.0, 0.0
        work.tallies[LUCK, lane] = 0.0 if work.is_trial else next_uniform(batch)
        work.tallies[ROUGHNESS, lane] = 0.0
    for i in range(len(batch.states)):
        for lane in range(len(batch.runs) if _stops_at_zero(batch, work, i) else 0):
            work.touch_lucks[i, lane] = next_uniform(batch)


@uncounted
def cross_diffusion(batch: Batch, work: Diffusion, time: float, length: float, steps: int) -> None:
    enter(batch, work.kinds, work.u, work.levels)
    for lane in range(len(batch.runs) if work.kinds[-1] == CLOCK else 0):
        work.u[-1, lane] = 0.0
    count = steps << work.halvings
    step = length / count
    for k in range(count):
        _kick(batch, work, step)
        call_kernel(work.kernel, work.u, batch.constants, work.here)
        _predict(batch, work, step)
        call_kernel(work.kernel, work.trial, batch.constants, work.there)
        is_sound = _correct(batch, work, step)
        _watch(batch, work, time + k * step, step)
        if not is_sound:
            _end_runs(batch, work, time + (k + 1) * step)
        for i in range(len(work.kinds)):
            for lane in range(len(batch.runs)):
                work.u[i, lane] = work.trial[i, lane]
    values(batch, work.kinds, work.u, batch.x)
    for lane in range(len(batch.runs)):
        run, tallies = batch.runs[lane], work.tallies
        run.survival, run.lost_time = tallies[SURVIVAL, lane], tallies[LOST_TIME, lane]
        run.is_rough = tallies[ROUGHNESS, lane] > 0


@inlined
def _kick(batch: Batch, work: Diffusion, step: float) -> None:
    size = math.sqrt(step / work.merged)
    for part in range(work.merged):
        for j in range(len(work.kicks)):
            draw_normals(batch, batch.normals)
            for lane in range(len(batch.runs)):
                before = work.kicks[j, lane] if part else 0.0
                work.kicks[j, lane] = before + size * batch.normals[lane]


@inlined
def _stops_at_zero(batch: Batch, work: Diffusion, i: int) -> bool:
    return i < len(batch.states) and batch.states[i].is_population and work.kinds[i] != LOGGED


@inlined
def _predict(batch: Batch, work: Diffusion, step: float) -> None:
    """Euler's step. Noise cannot move a population that is at 0."""
    size = len(work.kinds)
    for i in range(size):
        least = 0.0 if _stops_at_zero(batch, work, i) else -math.inf
        for lane in range(len(batch.runs)):
            work.trial[i, lane] = work.u[i, lane] + step * work.here[i, lane]
            work.variances[i, lane] = 0.0
        for j in range(len(work.kicks)):
            for lane in range(len(batch.runs)):
                weight = work.here[(j + 1) * size + i, lane] if work.u[i, lane] > least else 0.0
                work.trial[i, lane] += weight * work.kicks[j, lane]
                work.variances[i, lane] += weight * weight * step
        if least == 0 and _clip(batch, work, i):
            _draw_touches(batch, work, i, step)


@inlined
def _clip(batch: Batch, work: Diffusion, i: int) -> bool:
    """Hold Euler's step at 0 or above. True if any lane may have touched 0 on its way."""
    is_near = False
    for lane in range(len(batch.runs)):
        before, after = work.u[i, lane], work.trial[i, lane]
        is_near |= (before > 0) & (before * after <= FAR * work.variances[i, lane])
        work.unstopped[i, lane], work.trial[i, lane] = after, max(after, 0.0)
        work.touches[i, lane] = 0.0
    return is_near


@inlined
def _draw_touches(batch: Batch, work: Diffusion, i: int, step: float) -> None:
    """A lane keeps its luck until it touches 0, so trials with two steps mostly touch together.

    Luck that has held is scaled to be uniform again. After a touch it seeds its own successor,
    which leaves the batch's streams of random numbers the same for any step.
    """
    for lane in range(len(batch.runs)):
        before, after, variance = work.u[i, lane], work.unstopped[i, lane], work.variances[i, lane]
        work.touches[i, lane] = touch_chance(before, after, variance) * (before > 0)
        work.refill_times[i, lane] = step * (1 - touch_time(before, after, variance))
    for lane in range(len(batch.runs)):
        chance, luck = work.touches[i, lane], work.touch_lucks[i, lane]
        fresh, kept = uniform(bits_of(luck) + STRIDE), (luck - chance) / (1 - chance)
        work.touch_lucks[i, lane] = fresh if luck <= chance else kept
        work.touches[i, lane] = 1.0 if luck <= chance else chance
        work.trial[i, lane] *= luck > chance


@inlined
def _correct(batch: Batch, work: Diffusion, step: float) -> bool:
    """Take the mean of the two drifts. False if a lane has left the range of numbers."""
    is_sound = True
    for i in range(len(work.kinds)):
        stops, is_logged = _stops_at_zero(batch, work, i), work.kinds[i] == LOGGED
        lowest, highest = (-math.inf, LARGEST_LOG) if is_logged else (-LARGEST, LARGEST)
        least = 0.0 if stops else -math.inf
        for lane in range(len(batch.runs) if stops else 0):
            work.trial[i, lane] = work.unstopped[i, lane]
        for lane in range(len(batch.runs)):
            change, end = step / 2 * (work.there[i, lane] - work.here[i, lane]), work.trial[i, lane]
            size = 1.0 if is_logged else abs(work.u[i, lane]) + abs(max(end, least))
            work.tallies[ROUGHNESS, lane] += (abs(change) > size) & (work.u[i, lane] != 0)
            new = work.trial[i, lane] = max(end + change, least)
            is_sound &= (new > lowest) & (new <= highest)
        for lane in range(len(batch.runs) if stops else 0):
            inflow, new = work.there[i, lane] * work.refill_times[i, lane], work.trial[i, lane]
            work.trial[i, lane] = max(inflow, 0.0) if work.touches[i, lane] == 1 else new
    return is_sound


@inlined
def _watch(batch: Batch, work: Diffusion, time: float, step: float) -> None:
    tallies, left = work.tallies, work.horizon - time
    for i in range(len(batch.states)):
        if math.isnan(batch.states[i].level):
            continue
        _find_fall_chances(batch, work, i)
        has_fallen = False
        for lane in range(len(batch.runs)):
            lost = tallies[FALL_CHANCE, lane] * tallies[SURVIVAL, lane]
            lost_time = lost * (left - step * _fall_time(work, i, lane))
            tallies[SURVIVAL, lane] -= lost
            tallies[LOST_TIME, lane] += lost_time if lost else 0.0
            has_fallen |= tallies[SURVIVAL, lane] < tallies[LUCK, lane]
        for lane in range(len(batch.runs) if has_fallen else 0):
            if tallies[SURVIVAL, lane] < tallies[LUCK, lane]:
                note_fall(batch, lane, time + step * _fall_time(work, i, lane))
                tallies[LUCK, lane] = 0.0


@inlined
def _find_fall_chances(batch: Batch, work: Diffusion, i: int) -> None:
    """They are given whether the step touched 0, which it cannot do without passing the level."""
    for lane in range(len(batch.runs)):
        level, variance = work.levels[i, lane], work.variances[i, lane]
        before, after = work.u[i, lane] - level, work.trial[i, lane] - level
        work.tallies[FALL_CHANCE, lane] = touch_chance(before, after, variance)
    for lane in range(len(batch.runs) if _stops_at_zero(batch, work, i) else 0):
        chance, of_zero = work.tallies[FALL_CHANCE, lane], work.touches[i, lane]
        given = 1.0 if of_zero == 1 else max(chance - of_zero, 0.0) / (1 - of_zero)
        is_above = work.u[i, lane] >= work.levels[i, lane]
        work.tallies[FALL_CHANCE, lane] = given if is_above else chance


@inlined
def _fall_time(work: Diffusion, i: int, lane: int) -> float:
    level = work.levels[i, lane]
    return touch_time(work.u[i, lane] - level, work.trial[i, lane] - level, work.variances[i, lane])


@uncounted
def _end_runs(batch: Batch, work: Diffusion, time: float) -> None:
    for lane in range(len(batch.runs)):
        is_sound = True
        for i in range(len(batch.states)):
            new, is_logged = work.trial[i, lane], work.kinds[i] == LOGGED
            is_sound &= -math.inf < new <= LARGEST_LOG if is_logged else abs(new) <= LARGEST
            work.trial[i, lane] = work.u[i, lane] if math.isnan(new) else new
        if not is_sound:
            values(batch, work.kinds, work.trial, batch.result)
            end_run(batch, lane, time, batch.result)
            for i in range(len(batch.states)):
                work.trial[i, lane] = batch.constants[i, lane] = 0.0
                work.levels[i, lane] = math.nan
