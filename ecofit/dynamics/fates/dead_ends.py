"""Ends of a trajectory that reaches no attractor: a blow-up, a knife edge, or no way on."""

import math

import numpy as np

from ecofit.dynamics.fates import irregular
from ecofit.dynamics.fates.cell import (
    LARGEST,
    LOGGED,
    SIGNED,
    Cell,
    declare,
    scale,
    value,
)
from ecofit.dynamics.fates.machine import inlined
from ecofit.dynamics.fates.returns import ROW, find_returns, units_of
from ecofit.dynamics.fates.settling import (
    STILL,
    on_unstable_equilibrium,
)
from ecofit.dynamics.fates.track import CLOCK, SLOPE, TIME, VALUE
from ecofit.dynamics.records import Reason, Regime
from ecofit.jit import inner

END_OF_TIME = 1e250  # steps that keep growing must stop short of overflow
DEEPEST_LOG = -1e9  # a logarithm that climbs from here has lost the digits that time its return
STALL = 10_000  # steps in which time stands still: more than a stiff jump takes
BURST = 1e6  # growth by this factor while time stands still is a blow-up


@inner
def is_unbounded(cell: Cell, track: np.ndarray) -> bool:
    for i in range(len(cell.states)):
        u, slope = track[-1, i, VALUE], track[-1, i, SLOPE]
        x = value(cell, i, u)
        outward = slope if cell.states[i].kind == LOGGED or u > 0 else -slope
        huge = outward > 0 and abs(x) > 1 and max(abs(x), outward) > LARGEST
        if huge or (
            _has_stalled(track)
            and abs(x / value(cell, i, track[-STALL, i, VALUE])) > BURST
            and abs(x) > 1
        ):
            declare(cell, Regime.UNBOUNDED)
            cell.summary.reason = Reason.NONE if x > 0 else Reason.POPULATION_NEGATIVE
            return True
    return False


@inner
def _has_stalled(track: np.ndarray) -> bool:
    now = track[-1, CLOCK, TIME]
    return len(track) > STALL and now - track[-STALL, CLOCK, TIME] < 1e-9 * now


@inner
def leaves_knife_edge(cell: Cell, track: np.ndarray) -> bool:
    """Whether the track came to a halt on an unstable equilibrium, and round-off set it off."""
    summary = cell.summary
    for row in (summary.noted, len(track) - 1):
        summary.fastest = max(
            summary.fastest, _speed(cell, track, min(row, len(track) - 1), math.inf)
        )
    for row in range(summary.noted, len(track)):
        halt = min(STILL * summary.fastest, summary.slowest)
        speed = _speed(cell, track, row, halt)
        if speed < halt:
            if on_unstable_equilibrium(cell, track, row):
                declare(cell, Regime.UNRESOLVED)
                summary.reason = Reason.ON_UNSTABLE_EQUILIBRIUM
                return True
            summary.slowest = speed / 10
    return False


@inlined
def _speed(cell: Cell, track: np.ndarray, row: int, enough: float) -> float:
    """The highest relative rate of change in a row, or the first that is high enough."""
    speed = 0.0
    for i in range(len(cell.states)):
        state = cell.states[i]
        unit = state.peak if state.kind == SIGNED else scale(state, track[row, i, VALUE])
        if abs(track[row, i, SLOPE]) > speed * unit:
            speed = abs(track[row, i, SLOPE]) / unit
        if speed > enough:
            break
    return speed


@inner
def gives_up(cell: Cell, track: np.ndarray) -> bool:
    summary, now = cell.summary, track[-1, CLOCK, TIME]
    if _has_stalled(track):
        summary.reason = Reason.STEP_TOO_SMALL
    elif _returns_from_the_deep(cell, track):
        summary.reason = Reason.TOO_RARE_TO_FOLLOW
    elif now > END_OF_TIME or summary.steps >= summary.most_steps:
        stuck = on_unstable_equilibrium(cell, track, len(track) - 1)
        summary.reason = Reason.ON_UNSTABLE_EQUILIBRIUM if stuck else Reason.WORK_CAP_REACHED
        summary.steps_a_lap = _steps_a_lap(cell, track)
    else:
        return False
    return True


@inner
def _returns_from_the_deep(cell: Cell, track: np.ndarray) -> bool:
    for i in range(len(cell.states)):
        deep = cell.states[i].kind == LOGGED and track[-1, i, VALUE] < DEEPEST_LOG
        if deep and track[-1, i, SLOPE] > 0:
            return True
    return False


@inner
def _steps_a_lap(cell: Cell, track: np.ndarray) -> float:
    section = units_of(cell, track)[1]
    if section < 0:
        return math.inf
    returns = find_returns(track, section, irregular.RETURNS)
    return (len(track) - returns[-1, ROW]) / (len(returns) - 1) if len(returns) > 1 else math.inf
