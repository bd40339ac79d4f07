"""Perform a run's tasks on one batch after another. Compiled."""

import math
from typing import NamedTuple

import numpy as np

from ecofit.dynamics.equations.random_numbers import STRIDE, mixed
from ecofit.dynamics.equations.simd import inlined
from ecofit.dynamics.solvers.chance import instants
from ecofit.dynamics.solvers.chance.batch import (
    EVENT,
    FINE,
    PAIRED,
    SINGLE,
    VALUES,
    Batch,
)
from ecofit.dynamics.solvers.chance.diffusion import Diffusion, begin_diffusion, cross_diffusion
from ecofit.dynamics.solvers.chance.flow import TOLERANCE, cross_flow
from ecofit.dynamics.solvers.chance.gillespie import cross_by_events
from ecofit.dynamics.solvers.chance.tasks import BINOMIAL, CROSS, FRESH_NOISE, JUMP, RECORD
from ecofit.dynamics.solvers.lockstep import Workspace, reset
from ecofit.jit import UNCOUNTED, jit, uncounted


class Runs(NamedTuple):
    """Each array has a row a run. The first two may have one row for all."""

    values: np.ndarray  # the constants that belong to a run
    starts: np.ndarray
    outcomes: np.ndarray  # of RUN
    ends: np.ndarray  # the states at the horizon, or NaN
    paths: np.ndarray  # (run, record, shown state)


class Events(NamedTuple):
    kernel: int
    most: float  # in a batch
    left: np.ndarray


@jit(**UNCOUNTED)
def run_batches(
    batch: Batch,
    tasks: np.ndarray,
    clock: np.ndarray,
    jumps: int,
    shown: np.ndarray,
    runs: Runs,
    key: np.uint64,
    flow: Workspace | None,
    diffusion: Diffusion | None,
    events: Events | None,
) -> bool:
    """False if a batch needs more work than it may take. Only the method given is compiled."""
    for first in range(0, len(runs.outcomes), len(batch.runs)):
        _begin(batch, runs, first, mixed(key + np.uint64(first) * STRIDE))
        instants.settle(batch, tasks[0].time)
        if flow is not None:
            reset(flow, TOLERANCE)
        if diffusion is not None:
            begin_diffusion(batch, diffusion)
        if events is not None:
            events.left[0] = events.most
        for index in range(len(tasks)):
            task, goes_on = tasks[index], True
            for k in range(clock.shape[1]):
                for lane in range(len(batch.runs)):
                    batch.constants[batch.rows[EVENT] + 1 + k, lane] = clock[index, k]
            if task.kind == RECORD:
                _record(batch, runs.paths[first : first + len(batch.runs)], task.place, shown)
            elif task.kind != CROSS:
                _perform(batch, task, jumps)
            elif flow is not None:
                goes_on = cross_flow(batch, flow, task.time, task.length)
            elif diffusion is not None:
                cross_diffusion(batch, diffusion, task.time, task.length, task.place)
            elif events is not None:
                goes_on = cross_by_events(batch, events.kernel, task.time, task.length, events.left)
            if not goes_on:
                return False
        _finish(batch, runs, first)
    return True


@uncounted
def _begin(batch: Batch, runs: Runs, first: int, seed: np.uint64) -> None:
    batch.counters[SINGLE], batch.counters[PAIRED] = seed, mixed(seed)
    for lane in range(len(batch.runs)):
        row, run = min(first + lane, len(runs.values) - 1), batch.runs[lane]
        run.fall, run.status, run.corrections, run.end = math.inf, FINE, 0, math.inf
        for k in range(runs.values.shape[1]):
            batch.constants[batch.rows[VALUES] + k, lane] = runs.values[row, k]
        for i in range(len(batch.states)):
            batch.x[i, lane] = batch.result[i, lane] = batch.starts[i, lane] = runs.starts[row, i]
            batch.levels[i, lane] = batch.states[i].level


@inlined
def _perform(batch: Batch, task: np.void, jumps: int) -> None:
    kind, place = task["kind"], task["place"]
    if kind <= FRESH_NOISE:
        instants.draw_noise(batch, place, kind == FRESH_NOISE)
    elif kind == JUMP:
        instants.evaluate(batch, place)
        instants.settle(batch, task["time"])
    else:
        instants.evaluate(batch, jumps + place)
        instants.draw_count(batch, place, kind == BINOMIAL)


@inlined
def _value(batch: Batch, i: int, lane: int) -> float:
    return batch.x[i, lane] if batch.runs[lane].status == FINE else math.nan


@uncounted
def _record(batch: Batch, paths: np.ndarray, place: int, shown: np.ndarray) -> None:
    for lane in range(len(paths)):
        for k in range(len(shown)):
            paths[lane, place, k] = _value(batch, shown[k], lane)


@uncounted
def _finish(batch: Batch, runs: Runs, first: int) -> None:
    for lane in range(min(len(batch.runs), len(runs.outcomes) - first)):
        runs.outcomes[first + lane] = batch.runs[lane]
        for i in range(len(batch.states)):
            runs.ends[first + lane, i] = _value(batch, i, lane)
