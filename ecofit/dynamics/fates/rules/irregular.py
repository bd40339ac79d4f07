"""Whether a trajectory wanders for good, as in chaos or on a torus.

Failing to repeat proves nothing, since a slow spiral fails too. The track must keep its range,
and either pull close returns apart or keep that range very exactly.
"""

import math

import numpy as np

from ecofit.dynamics.equations.variables import LOGGED
from ecofit.dynamics.fates.cell import Cell, is_left_out, share_of_peak
from ecofit.dynamics.fates.returns import AGE, ROW, SMALLEST_SWING, gap
from ecofit.dynamics.fates.rules.centre import find_centre, spiral_growth
from ecofit.dynamics.fates.rules.newton import GONE
from ecofit.dynamics.fates.rules.settling import STILL
from ecofit.dynamics.fates.track import extent
from ecofit.jit import inner, uncounted

RETURNS = 256  # judged together, after at least half as many steps again have been passed over
FEWEST_RETURNS = 64  # that will do where laps take so many steps that the track holds no more
SAME_RANGE = 0.2  # how far an end of the range may move between their halves, in chaos
SAME_SPREAD = 2e-3  # and how far their spread may, on a torus
CREEP = 1e-9  # relative: a state that moves this much, and only one way, may yet tip the others
APART = 0.2  # of the spread: where two returns no longer count as close
SCATTERED = 0.03  # of the spread: the gap to the nearest return, which on a curve is far less
LONGEST_PURSUIT = 32  # returns for which a close pair is followed
CHAOTIC = 1.5  # the mean e-folds by which close pairs must part; shear alone gives less


@inner
def proposed_exponent(
    cell: Cell, track: np.ndarray, returns: np.ndarray, units: np.ndarray
) -> float:
    """The Lyapunov exponent of a track that seems to wander for good, or else NaN."""
    judged = len(track) - returns[-1, ROW]
    is_full = cell.summary.steps > len(track)
    if len(returns) < (FEWEST_RETURNS if is_full else RETURNS) or cell.summary.steps < 1.5 * judged:
        return math.nan
    if not _keeps_range(cell, track, returns, units):
        return math.nan
    return _lyapunov_exponent(cell, returns, units)


@inner
def spirals_slowly(
    cell: Cell, track: np.ndarray, first: int, duration: float, ranges: np.ndarray
) -> bool:
    """Whether what looks like a torus is two oscillations that fade too slowly to be seen."""
    centre = np.empty(len(cell.states))
    if not find_centre(cell, track, first, ranges, centre):
        return False
    return 0 < abs(spiral_growth(cell, centre)) * duration < 1


@inner
def _keeps_range(cell: Cell, track: np.ndarray, returns: np.ndarray, units: np.ndarray) -> bool:
    """Whether each state is lost or has the same range in both halves. Frees those not lost."""
    first, middle = int(returns[-1, ROW]), int(returns[len(returns) // 2, ROW])
    for i in range(len(units)):
        state = cell.states[i]
        state.free = not is_left_out(cell, i)
        if not state.free:
            continue
        low, high = extent(track, i, middle, len(track))
        old_low, old_high = extent(track, i, first, middle)
        top, old_top = (high, old_high) if state.kind == LOGGED else (max(high, -low), old_high)
        falling = top < old_top - 1 if state.kind == LOGGED else top < old_top / 2
        if share_of_peak(state, top) < GONE and (falling or 0 <= top < state.resolution):
            state.free = False
            continue
        allowed = SAME_RANGE * (high - low) + STILL * units[i]
        # The depth of the rarest crashes varies, so the lower end has more room.
        if abs(high - old_high) > allowed or abs(low - old_low) > 2 * allowed:
            return False
        if (low >= old_high or high <= old_low) and high - low > CREEP * units[i]:
            return False
    return True


@uncounted
def _spread(cell: Cell, returns: np.ndarray, units: np.ndarray, first: int, stop: int) -> float:
    """The diameter of a run of returns."""
    widest = 0.0
    for i in range(len(units)):
        low = high = returns[first, i]
        for k in range(first, stop):
            low, high = min(low, returns[k, i]), max(high, returns[k, i])
        widest = max(widest, (high - low) / units[i] if cell.states[i].free else 0.0)
    return widest


@inner
def _lyapunov_exponent(cell: Cell, returns: np.ndarray, units: np.ndarray) -> float:
    """The rate at which close returns part: positive in chaos, 0 on a torus, else NaN."""
    half = len(returns) // 2
    recent = _spread(cell, returns, units, 0, half)
    earlier = _spread(cell, returns, units, half, len(returns))
    if recent < SMALLEST_SWING or abs(recent - earlier) > 2 * SAME_RANGE * recent:
        return math.nan
    parting = time = closest = 0.0
    for k in range(LONGEST_PURSUIT, len(returns)):
        other = _nearest(cell, returns, units, k)
        start = distance = max(gap(cell, returns, units, k, other), STILL)
        lap = 0
        while lap < LONGEST_PURSUIT and distance < APART * recent:
            lap += 1
            distance = max(gap(cell, returns, units, k - lap, other - lap), STILL)
        parting += math.log(distance / start)
        time += returns[k, AGE] - returns[k - lap, AGE]
        closest += start
    pairs = len(returns) - LONGEST_PURSUIT
    if parting > CHAOTIC * pairs:
        return parting / time
    # Returns that pile up on a few points are a cycle that has not yet closed.
    fills = closest > pairs * recent / (10 * len(returns))
    steady = abs(recent - earlier) < SAME_SPREAD * recent
    if not (fills and _recurs(cell, returns, units, recent)):
        return math.nan
    if steady:
        return 0.0
    # In many dimensions returns are scattered, and too few are close for their parting to show.
    return max(parting, 1.0) / time if closest > SCATTERED * recent * pairs else math.nan


@uncounted
def _nearest(cell: Cell, returns: np.ndarray, units: np.ndarray, k: int) -> int:
    nearest, least = k, math.inf
    for other in range(LONGEST_PURSUIT, len(returns)):
        distance = gap(cell, returns, units, k, other)
        if other != k and distance < least:
            nearest, least = other, distance
    return nearest


@inner
def _recurs(cell: Cell, returns: np.ndarray, units: np.ndarray, spread: float) -> bool:
    """Whether the latest return is close to one of the oldest, which no steady drift allows."""
    for k in range(3 * len(returns) // 4, len(returns)):
        if gap(cell, returns, units, 0, k) < APART * spread:
            return True
    return False
