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
    free_all,
    scale,
    value,
)
from ecofit.dynamics.fates.linear import PLAIN, length, newton_step, residual
from ecofit.dynamics.fates.returns import ROW, find_returns, units_of
from ecofit.dynamics.fates.settling import (
    NEAR,
    STILL,
    margin,
)
from ecofit.dynamics.fates.track import CLOCK, SLOPE, TIME, VALUE, point_at
from ecofit.dynamics.records import Reason, Regime
from ecofit.jit import inner, jit

END_OF_TIME = 1e250  # steps that keep growing must stop short of overflow
DEEPEST_LOG = -1e9  # a logarithm that climbs from here has lost the digits that time its return
# A track that arrives this near an equilibrium, or starts this near, is on it for all one can tell.
WITHIN_ERROR, EXACTLY = 1e-7, 1e-13
RUNAWAY = 1e12  # a state that has grown so much when a rate overflows is unbounded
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
            _declare_unbounded(cell, x)
            return True
    return False


@inner
def _declare_unbounded(cell: Cell, x: float) -> None:
    declare(cell, Regime.UNBOUNDED)
    cell.summary.reason = Reason.NONE if x > 0 else Reason.POPULATION_NEGATIVE


@jit()
def concede(
    summary: np.ndarray, states: np.ndarray, constants: np.ndarray, track: np.ndarray
) -> None:
    """Judge an undecided cell whose solver cannot go on."""
    cell = Cell(summary[0], states, constants)
    declare(cell, Regime.FAILED)
    for i in range(len(states)):
        start, x = value(cell, i, track[0, i, VALUE]), value(cell, i, track[-1, i, VALUE])
        if abs(x) > RUNAWAY * max(abs(start), 1.0):
            _declare_unbounded(cell, x)


@inner
def _has_stalled(track: np.ndarray) -> bool:
    now = track[-1, CLOCK, TIME]
    return len(track) > STALL and now - track[-STALL, CLOCK, TIME] < 1e-9 * now


@inner
def leaves_knife_edge(cell: Cell, track: np.ndarray) -> bool:
    """Whether the track stood on an equilibrium and left it, so that round-off chose its way on."""
    _note_halts(cell, track)
    for i in range(len(cell.states)):
        state = cell.states[i]
        if abs(track[-1, i, VALUE] - state.halt) > NEAR * margin(state, state.halt):
            declare(cell, Regime.UNRESOLVED)
            cell.summary.reason = Reason.ON_UNSTABLE_EQUILIBRIUM
            return True
    return False


@inner
def _note_halts(cell: Cell, track: np.ndarray) -> None:
    summary = cell.summary
    if summary.noted == 0:
        _note_if_at_rest(cell, track, summary.noted, EXACTLY)
    for row in (min(summary.noted, len(track) - 1), len(track) - 1):
        summary.fastest = max(summary.fastest, _speed(cell, track, row, math.inf))
    widest = scale(cell.states[0], cell.states[0].peak)
    for row in range(summary.noted, len(track)):
        halt = min(STILL * summary.fastest, summary.slowest)
        if abs(track[row, 0, SLOPE]) > halt * widest:  # most rows need no closer look
            continue
        speed = _speed(cell, track, row, halt)
        if speed < halt:
            summary.slowest = speed / 10
            _note_if_at_rest(cell, track, row, WITHIN_ERROR)


@inner
def _note_if_at_rest(cell: Cell, track: np.ndarray, row: int, closeness: float) -> None:
    u = point_at(track, row)
    free_all(cell)
    if length(cell, u, newton_step(cell, u, PLAIN)[0]) < closeness and residual(cell, u) < STILL:
        cell.summary.slowest = 0.0  # the first halt is the one that counts
        for i in range(len(u)):
            cell.states[i].halt = u[i]


@inner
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
    stuck = summary.regime == Regime.UNRESOLVED and not math.isnan(cell.states[0].halt)
    patience = summary.most_steps // 5 if stuck else summary.most_steps  # little can change now
    if _has_stalled(track):
        summary.reason = Reason.STEP_TOO_SMALL
    elif _returns_from_the_deep(cell, track):
        summary.reason = Reason.TOO_RARE_TO_FOLLOW
    elif now > END_OF_TIME or summary.steps >= patience:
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
