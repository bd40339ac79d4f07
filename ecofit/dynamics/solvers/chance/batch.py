"""Runs in progress, one to a lane, their random numbers, and what is kept of each."""

import math
from typing import NamedTuple

import numpy as np

from ecofit.dynamics.equations.random_numbers import STRIDE, fill_normals, uniform
from ecofit.dynamics.equations.simd import inlined
from ecofit.jit import uncounted

HUGE = 1e6  # times its start: a state that is past this when its run breaks down has exploded

# How a run ended. One has ESCAPED if every watched state exploded, so that it cannot be lost.
FINE, ESCAPED, EXPLODED, FAILED = range(4)
# What was corrected in a run: a population below 0; a rate, mean or chance out of its range; or an
# event that would have taken more individuals than were left.
HELD_AT_ZERO, OUT_OF_RANGE, BLOCKED = 1, 2, 4
STATE = np.dtype([("is_population", "?"), ("is_whole", "?"), ("level", "f8")], align=True)
RUN = np.dtype(
    [
        ("fall", "f8"),  # the time of the first, or infinity
        ("status", "i1"),
        ("corrections", "i1"),
        ("is_rough", "?"),  # this and the rest are a diffusion's: was a step far too long?
        ("end", "f8"),
        ("survival", "f8"),  # the chance of no fall, given the points of its path
        ("lost_time", "f8"),  # the expected time from its fall to the horizon
    ],
    align=True,
)
SINGLE, PAIRED = range(2)  # places in `Batch.counters`


class Batch(NamedTuple):
    events: int  # the address of the kernel for jumps and draws
    states: np.ndarray  # of STATE
    x: np.ndarray  # (state, lane), as are the next two
    starts: np.ndarray
    levels: np.ndarray  # below which a run falls, or NaN once it cannot
    constants: np.ndarray
    result: np.ndarray  # of a kernel
    runs: np.ndarray  # a RUN for each lane
    counters: np.ndarray  # of the two streams of random numbers
    normals: np.ndarray
    rows: tuple[int, int, int, int, int]  # where each kind of constant begins


EVENT, NOISES, DRAWS, VALUES, MEMORIES = range(5)  # places in `Batch.rows`


@inlined
def next_uniform(batch: Batch) -> float:
    batch.counters[SINGLE] += STRIDE
    return uniform(batch.counters[SINGLE])


@inlined
def draw_normals(batch: Batch, normals: np.ndarray) -> None:
    """One for each lane. No other kind of draw disturbs their stream."""
    fill_normals(normals, batch.counters[PAIRED])
    batch.counters[PAIRED] += np.uint64(len(normals) // 2) * STRIDE


@uncounted
def note_fall(batch: Batch, lane: int, time: float) -> None:
    batch.runs[lane].fall = min(batch.runs[lane].fall, time)
    for i in range(len(batch.states)):
        batch.levels[i, lane] = math.nan


@uncounted
def end_run(batch: Batch, lane: int, time: float, x: np.ndarray) -> None:
    """Note a run that cannot go on from x (state, lane). Its lane idles from here."""
    run = batch.runs[lane]
    if run.status != FINE:
        return
    is_any_huge, are_watched_huge = False, True
    for i in range(len(batch.states)):
        is_huge = abs(x[i, lane]) > HUGE * max(abs(batch.starts[i, lane]), 1.0)
        is_any_huge |= is_huge
        are_watched_huge &= (is_huge and x[i, lane] > 0) or math.isnan(batch.states[i].level)
    run.status = FAILED if not is_any_huge else ESCAPED if are_watched_huge else EXPLODED
    run.end = time
    note_fall(batch, lane, math.inf)
