"""Whether a trajectory seems to have settled: is it converging to an equilibrium?

A small derivative proves nothing, since a trajectory can linger for ages beside a saddle.
"""

import math

import numpy as np

from ecofit.dynamics.equations.variables import LOGGED
from ecofit.dynamics.fates.cell import (
    Cell,
    free_all,
    is_left_out,
    scale,
    share_of_peak,
    zero,
)
from ecofit.dynamics.fates.rules.newton import (
    GONE,
    TO_ZERO,
    newton_step,
    polish,
    residual,
    snap_to_zero,
    spectrum,
    turnover,
)
from ecofit.dynamics.fates.track import CLOCK, SLOPE, TIME, VALUE, extent
from ecofit.jit import inner, uncounted

NEAR = 1e-2  # relative distance within which the linearisation is tried
LINEAR = 0.1  # the first Newton step must land this close to the root, as a share of its length
STILL = 1e-6  # relative movement that is the solver's noise
FADED = 1e-6  # of its peak: where a state counts as near 0
FALLING = 0.1  # of a logarithm, in half the time so far; a decay as slow as 1/t gives 0.69
EXACTLY_BALANCED = 1e-12  # and of one where the Jacobian is singular, so that it proves less
WEAK_SPIRAL = 0.1  # beside a Hopf point an unstable cycle of radius sqrt(damping) may be near
EPSILON = 2.0**-53


@inner
def distance_to_rest(cell: Cell, track: np.ndarray, root: np.ndarray) -> float:
    """How far the track is from an equilibrium that seems to have caught it, or else NaN.

    `root` comes in as the last point and leaves as the equilibrium.
    """
    distance = _distance_to_stable_root(cell, track, root)
    if not math.isnan(distance):
        return distance
    for i in range(len(root)):
        root[i] = track[-1, i, VALUE]
    return 0.0 if _has_arrived(cell, track, root) else math.nan


@inner
def _distance_to_stable_root(cell: Cell, track: np.ndarray, root: np.ndarray) -> float:
    here = root.copy()
    free_all(cell)
    step, conserved = newton_step(cell, here, TO_ZERO)
    if not _aim(cell, root, step) or _is_recovering(cell, track) or not polish(cell, root):
        return math.nan
    snap_to_zero(cell, root)
    distance = _closing_distance(cell, track, root)
    if not (distance < NEAR and _predicts(cell, here, step, root)):
        return math.nan
    _, spiral, zeros = spectrum(cell, root)
    for i in range(len(root)):  # the total does not yet hold what a dying state has to give
        conserved *= cell.states[i].free or is_left_out(cell, i)
    if zeros and (zeros != conserved or _may_have_drifted(cell, root, track[-1, CLOCK, TIME])):
        return math.nan
    return distance if distance**2 * spiral.imag < -WEAK_SPIRAL * spiral.real else math.nan


@uncounted
def _aim(cell: Cell, u: np.ndarray, step: np.ndarray) -> bool:
    """Take the step, if it is short or ends a logged state that has already fallen far."""
    for i in range(len(u)):
        state = cell.states[i]
        if state.kind == LOGGED and abs(step[i] + 1) < LINEAR:
            if share_of_peak(state, u[i]) > NEAR:
                return False
            u[i], state.free = zero(state), False
        elif abs(step[i]) <= NEAR * (1.0 if state.kind == LOGGED else state.peak):
            u[i] += math.log1p(step[i]) if state.kind == LOGGED else step[i]
        else:
            return False
    return True


@uncounted
def _is_recovering(cell: Cell, track: np.ndarray) -> bool:
    """Whether a state that was taken for lost is growing, as it does beside a saddle."""
    grows = False
    for i in range(len(cell.states)):
        grows |= not (cell.states[i].free or is_left_out(cell, i)) and track[-1, i, SLOPE] > 0
    return grows


@inner
def margin(state: np.record, root: float) -> float:
    """The change in u that counts as 100% beside an equilibrium."""
    if state.kind == LOGGED:
        return 1.0
    return max(abs(root), FADED / NEAR * state.peak)


@uncounted
def _farthest(cell: Cell, track: np.ndarray, root: np.ndarray, first: int, stop: int) -> float:
    farthest = 0.0
    for i in range(len(root)):
        if cell.states[i].free:
            unit = margin(cell.states[i], root[i])
            for row in range(max(first, 0), stop):
                farthest = max(farthest, abs(track[row, i, VALUE] - root[i]) / unit)
    return farthest


@uncounted
def _closing_distance(cell: Cell, track: np.ndarray, root: np.ndarray) -> float:
    """How far from the root the track has lately been; infinite unless that is shrinking."""
    span = max(len(track) // 16, 3)
    recent = len(track) - span
    distance = _farthest(cell, track, root, recent, len(track))
    if distance < STILL or distance < _farthest(cell, track, root, recent - span, recent):
        return distance
    return math.inf


@uncounted
def _predicts(cell: Cell, here: np.ndarray, step: np.ndarray, root: np.ndarray) -> bool:
    """Whether the model is close to linear between the track and the root."""
    miss = distance = 0.0
    for i in range(len(root)):
        if cell.states[i].free:
            unit = margin(cell.states[i], root[i])
            miss = max(miss, abs(here[i] + step[i] - root[i]) / unit)
            distance = max(distance, abs(here[i] - root[i]) / unit)
    return miss < LINEAR * distance + STILL


@inner
def _has_arrived(cell: Cell, track: np.ndarray, root: np.ndarray) -> bool:
    """Whether the track stands on an equilibrium, which is the only sign where an eigenvalue is 0.

    That is so on a line of equilibria, such as an epidemic's ends, and exactly on a threshold.
    """
    if not _has_stopped(cell, track, root):
        return False
    stop = root.copy()
    if not (polish(cell, root) and residual(cell, root) < EXACTLY_BALANCED):
        return False
    for i in range(len(root)):
        if cell.states[i].free and abs(root[i] - stop[i]) > STILL * margin(cell.states[i], stop[i]):
            return False
    snap_to_zero(cell, root)
    is_neutral = spectrum(cell, root)[0].real == 0
    return not (is_neutral and _may_have_drifted(cell, root, track[-1, CLOCK, TIME]))


@inner
def _may_have_drifted(cell: Cell, root: np.ndarray, time: float) -> bool:
    """Whether round-off has had time to carry the track along a line of equilibria."""
    terms = turnover(cell, root)
    for i in range(len(root)):
        drift = EPSILON * terms[i] * time
        if cell.states[i].free and drift > STILL * margin(cell.states[i], root[i]):
            return True
    return False


@uncounted
def _has_stopped(cell: Cell, track: np.ndarray, root: np.ndarray) -> bool:
    """Whether each state was still for half the time so far, or is gone, which sets it to 0."""
    halfway = len(track) - 1
    while halfway > 0 and track[halfway, CLOCK, TIME] > track[-1, CLOCK, TIME] / 2:
        halfway -= 1
    if track[halfway, CLOCK, TIME] > track[-1, CLOCK, TIME] / 2:
        return False
    for i in range(len(root)):
        state = cell.states[i]
        state.free = not is_left_out(cell, i)
        # After a fierce epidemic the susceptibles are very few, but their fall has ended.
        fading = state.kind != LOGGED or root[i] < track[halfway, i, VALUE] - FALLING
        rare = share_of_peak(state, root[i]) < (FADED if state.kind == LOGGED else GONE)
        if state.free and fading and rare:
            root[i], state.free = zero(state), state.kind != LOGGED
        elif state.free:
            low, high = extent(track, i, halfway, len(track))
            if high - low > STILL * scale(state, root[i]):
                return False
    return True
