"""The one place where a fate is decided, whichever solver takes the steps."""

import math

import numpy as np

from ecofit.dynamics.fates import cycles, irregular, milestones
from ecofit.dynamics.fates.cell import (
    LARGEST,
    LOGGED,
    SIGNED,
    Cell,
    scale,
    stays_zero,
    value,
)
from ecofit.dynamics.fates.linear import leading_eigenvalue, residual, spectrum
from ecofit.dynamics.fates.machine import inlined
from ecofit.dynamics.fates.ranges import measure
from ecofit.dynamics.fates.returns import AGE, ROW, find_returns, gap, units_of
from ecofit.dynamics.fates.settling import (
    STILL,
    closing_distance,
    neutral_equilibrium,
    on_unstable_equilibrium,
    stable_equilibrium,
)
from ecofit.dynamics.fates.track import CLOCK, SLOPE, TIME, VALUE, point_at
from ecofit.dynamics.records import Reason, Regime
from ecofit.jit import inner, jit

END_OF_TIME = 1e250  # steps that keep growing must stop short of overflow
FORESEEABLE = 6.0  # e-folds of chaos after which an error of 1e-8 may near 1e-3, with a margin
DEEPEST_LOG = -1e9  # a logarithm that climbs from here has lost the digits that time its return
STALL = 10_000  # steps in which time stands still: more than a stiff jump takes
BURST = 1e6  # growth by this factor while time stands still is a blow-up


@jit()
def review(
    summary: np.ndarray, states: np.ndarray, constants: np.ndarray, track: np.ndarray
) -> bool:
    """Judge the track of one cell. True once there is nothing more to learn from it."""
    cell = Cell(summary[0], states, constants)
    cell.summary.steps += len(track) - cell.summary.noted
    milestones.note_steps(cell, track)
    final = _is_unbounded(cell, track) or _leaves_knife_edge(cell, track)
    cell.summary.noted = len(track)
    if final:
        return True
    decided = _settles(cell, track) or _oscillates(cell, track)
    awaited = cell.summary.awaits_horizon or cell.summary.awaits_fall
    return (decided and not awaited) or _gives_up(cell, track)


@inner
def _gives_up(cell: Cell, track: np.ndarray) -> bool:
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


@inner
def _declare(cell: Cell, regime: Regime) -> None:
    """Start a verdict afresh, since an earlier one may have been waiting for its milestones."""
    summary = cell.summary
    summary.regime = regime
    summary.period = summary.leading_eigenvalue = summary.residual = math.nan
    for i in range(len(cell.states)):
        state = cell.states[i]
        state.equilibrium = state.minimum = state.maximum = state.mean = math.nan


@inner
def _has_stalled(track: np.ndarray) -> bool:
    now = track[-1, CLOCK, TIME]
    return len(track) > STALL and now - track[-STALL, CLOCK, TIME] < 1e-9 * now


@inner
def _is_unbounded(cell: Cell, track: np.ndarray) -> bool:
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
            _declare(cell, Regime.UNBOUNDED)
            cell.summary.reason = Reason.NONE if x > 0 else Reason.POPULATION_NEGATIVE
            return True
    return False


@inner
def _leaves_knife_edge(cell: Cell, track: np.ndarray) -> bool:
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
                _declare(cell, Regime.UNRESOLVED)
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
def _settles(cell: Cell, track: np.ndarray) -> bool:
    root = point_at(track, len(track) - 1)
    leading = stable_equilibrium(cell, track, root)
    distance = 0.0 if math.isnan(leading) else closing_distance(cell, track, root)
    if math.isnan(leading):
        root = point_at(track, len(track) - 1)
        leading = neutral_equilibrium(cell, track, root)
    if math.isnan(leading):
        return False
    lost = False
    for i in range(len(root)):
        if stays_zero(cell, i) and cell.states[i].kind == LOGGED:
            root[i] = -math.inf
        lost |= value(cell, i, root[i]) == 0
    _declare(cell, Regime.EXTINCTION if lost else Regime.COEXISTENCE)
    _describe_equilibrium(cell, root, leading)
    for i in range(len(root)):
        state = cell.states[i]
        state.minimum = state.maximum = state.mean = state.equilibrium
    milestones.foresee_equilibrium(cell, track, root, distance)
    return True


@inner
def _describe_equilibrium(cell: Cell, root: np.ndarray, leading_among_free: float) -> None:
    cell.summary.residual = residual(cell, root)
    cell.summary.leading_eigenvalue = leading_eigenvalue(cell, root, leading_among_free)
    for i in range(len(root)):
        cell.states[i].equilibrium = value(cell, i, root[i]) + 0.0


@inner
def _oscillates(cell: Cell, track: np.ndarray) -> bool:
    units, section = units_of(cell, track)
    if section < 0:
        return False
    returns = find_returns(track, section, irregular.RETURNS)
    if len(returns) < 2:
        return False
    lag = cycles.closing_lag(cell, returns, units)
    if lag:
        return _cycles(cell, track, returns, units, lag)
    if cycles.tally_grows(cell, track, returns, units):
        _declare(cell, Regime.UNBOUNDED)
        cell.summary.awaits_fall = False
        return True
    return len(returns) == irregular.RETURNS and _wanders(cell, track, returns, units)


@inner
def _cycles(
    cell: Cell, track: np.ndarray, returns: np.ndarray, units: np.ndarray, lag: int
) -> bool:
    size, period = cycles.cycle_size(cell, track, returns, units, lag), returns[lag, AGE]
    if size == 0:
        return False
    _declare(cell, Regime.CYCLE)
    measure(cell, track, returns[lag])
    centre, growth = np.empty(len(units)), -math.inf
    if cycles.find_centre(cell, track, int(returns[lag, ROW]), centre):
        leading, spiral = spectrum(cell, centre)
        _describe_equilibrium(cell, centre, leading.real)
        growth = spiral.real * period
    if not cycles.has_closed(gap(cell, returns, units, 0, lag), size, growth):
        _declare(cell, Regime.UNRESOLVED)
        return False
    cell.summary.period = period
    milestones.foresee_no_fall(cell)
    milestones.foresee_horizon(cell, track, returns, lag)
    return True


@inner
def _wanders(cell: Cell, track: np.ndarray, returns: np.ndarray, units: np.ndarray) -> bool:
    judged = len(track) - returns[-1, ROW]
    if cell.summary.steps < 1.5 * judged or not irregular.keeps_range(cell, track, returns, units):
        return False
    exponent = irregular.lyapunov_exponent(cell, returns, units)
    if math.isnan(exponent):
        return False
    _declare(cell, Regime.IRREGULAR)
    measure(cell, track, returns[-1])
    if exponent == 0 and _spirals_slowly(cell, track, returns):
        _declare(cell, Regime.UNRESOLVED)
        return False
    milestones.foresee_no_fall(cell)
    milestones.forget_beyond(cell, FORESEEABLE / exponent)
    return True


@inner
def _spirals_slowly(cell: Cell, track: np.ndarray, returns: np.ndarray) -> bool:
    """Whether what looks like a torus is two oscillations that fade too slowly to be seen."""
    centre = np.empty(len(cell.states))
    if not cycles.find_centre(cell, track, int(returns[-1, ROW]), centre):
        return False
    return 0 < abs(spectrum(cell, centre)[1].real) * returns[-1, AGE] < 1
