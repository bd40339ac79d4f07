"""Runs through a schedule, set out as the steppers want them."""

import math
from typing import NamedTuple

import numpy as np

from ecofit.jit import uncounted

RUN = np.dtype(
    [
        ("first", np.int64),  # the rows that it goes through again and again
        ("rows", np.int64),
        ("count", np.int64),  # how many rows it is to pass in all
        ("stride", np.int64),  # and between two records
        ("done", np.int64),
        ("due", np.int64),  # the value of `done` at the next record
        ("records", np.int64),
        ("steps", np.int64),
        ("status", np.int64),
        ("has_tangent", np.bool_),
        ("is_watched", np.bool_),
        ("is_exacting", np.bool_),  # are the range and the mean wanted to six digits?
        ("tolerance", np.float64),
        ("dither", np.float64),  # the most that a map's plain states lose at random in a step
        ("shrunk", np.float64),  # the logarithm of the factor by which the tangent was divided
        ("elapsed", np.float64),
    ],
    align=True,
)
STATE = np.dtype(
    [
        ("is_logged", np.bool_),
        ("is_fed", np.bool_),  # is it negative only by the solver's noise?
        ("is_rare", np.bool_),  # is it a population that is not logged?
        ("has_sunk", np.bool_),  # has it been below its floor?
        ("above", np.bool_),  # has it been above the threshold?
        ("u", np.float64),
        ("v", np.float64),  # the tangent
        ("size", np.float64),  # a typical change in u
        ("floor", np.float64),  # the |u| below which errors count as they stand
        ("limit", np.float64),  # the u beyond which it is unbounded
        ("threshold", np.float64),  # as u
        ("fall", np.float64),  # the time elapsed at its first fall
        ("low", np.float64),  # as u
        ("high", np.float64),
        ("total", np.float64),  # the integral of x
    ],
    align=True,
)
LOG_PRECISION = 1e-14  # matters only once a logarithm is in the thousands
WIDE = 1e30  # a tangent is rescaled once it has grown or shrunk by this


class Runs(NamedTuple):
    runs: np.ndarray  # a RUN each
    states: np.ndarray  # (run, state), a STATE each
    constants: np.ndarray  # (run, constant): all but the clock
    path: np.ndarray  # (run, state, record)
    growth: np.ndarray  # (run, record): the logarithm of the tangent's length


@uncounted
def note_record(runs: Runs, k: int, u: np.ndarray, lane: int) -> None:
    """Write the record that is due, from a lane's states and tangent."""
    run, size = runs.runs[k], runs.states.shape[1]
    for i in range(size):
        runs.path[k, i, run.records] = u[i, lane]
    if run.has_tangent:
        length = 0.0
        for i in range(size):
            length += (u[size + 1 + i, lane] / runs.states[k, i].size) ** 2
        runs.growth[k, run.records] = run.shrunk + np.log(length) / 2
    run.records += 1
    run.due += run.stride


@uncounted
def is_huge(state: np.record, u: float) -> bool:
    return (u if state.is_logged else abs(u)) > state.limit


@uncounted
def rescale(run: np.record, u: np.ndarray, lane: int, size: int, length: float) -> None:
    """Bring a tangent of this length back to 1 if it has strayed far."""
    if 1 / WIDE < length < WIDE or not 0 < length < math.inf:
        return
    for i in range(size):
        u[size + 1 + i, lane] /= length
    run.shrunk += math.log(length)
