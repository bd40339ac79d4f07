"""What an oscillating run does, read from its returns to a Poincaré section."""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
from scipy.interpolate import CubicSpline

from ecofit.dynamics.continuation.diagram.runs import Run

SMALLEST_SWING = 1e-4  # in the coordinates; below this, the solver's error may be all that moves
MINOR = 0.1  # of the widest range: a state that moves less is judged on this scale
CLOSED = 1e-3  # of each state's range: a return this near has closed the orbit
NEARLY_CLOSED = 0.1  # from a return this near, Newton's method may still find the cycle
MOST_LAPS = 8  # in a period
FEWEST_RETURNS = 12  # from which a run is called irregular
STRAIGHT = 0.9  # returns that get this share of their path's length away are on their way somewhere
SHRINKING = 0.5  # so are those whose spread falls to this share
BISECTIONS = 20  # of the step in which a run returns
PROMINENCE = 2e-3  # of a state's range: a lower bump is not counted as a maximum


class Motion(Enum):
    PERIODIC = auto()
    IRREGULAR = auto()
    TRANSIENT = auto()
    TOO_SHORT = auto()


@dataclass(frozen=True)
class Reading:
    motion: Motion
    lap: tuple[np.ndarray, np.ndarray] | None = None  # times and places that all but close
    laps: int = 1  # returns in that stretch


def read(run: Run, fastest: bool = False) -> Reading:
    """By the returns of the state that oscillates most slowly, or else of the fastest one."""
    moving = np.ptp(run.u, axis=0) > SMALLEST_SWING
    if not moving.any():
        return Reading(Motion.TRANSIENT)
    path, times = CubicSpline(run.times, run.u), _return_times(run, moving, fastest)
    if len(times) < 2:
        return Reading(Motion.TOO_SHORT)
    ranges = np.ptp(run.u, axis=0)[moving]
    returns = path(times)[:, moving] / np.maximum(ranges, MINOR * min(ranges.max(), 1))

    def lap(first: int, last: int) -> tuple[np.ndarray, np.ndarray]:
        inside = run.times[(run.times > times[first]) & (run.times < times[last])]
        clock = np.concatenate(([times[first]], inside, [times[last]]))
        return clock, path(clock)

    for laps in range(1, min(MOST_LAPS + 1, len(times))):
        gaps = np.abs(returns[laps:] - returns[:-laps]).max(axis=1)
        if gaps[-2 * laps - 1 :].max() < CLOSED and (laps == 1 or len(gaps) > laps):
            last, late = lap(-1 - laps, -1), returns[::-laps][: len(returns) // laps // 2 + 1]
            damped = np.ptp(last[1], axis=0).max() < SHRINKING * ranges.max()
            drifting = np.ptp(late, axis=0).max() > 2 * CLOSED
            return Reading(Motion.TRANSIENT if damped or drifting else Motion.PERIODIC, last, laps)
    gaps = np.abs(np.diff(returns, axis=0)).max(axis=1)
    nearest = lap(gaps.argmin(), gaps.argmin() + 1) if gaps.min() < NEARLY_CLOSED else None
    if len(times) < FEWEST_RETURNS:
        return Reading(Motion.TOO_SHORT, nearest)
    passing = _is_on_its_way(returns) or _fades(run.u[:, moving])
    return Reading(Motion.TRANSIENT if passing else Motion.IRREGULAR, nearest)


def maxima(run: Run) -> list[np.ndarray]:
    """The heights of each state's peaks, or its one level if it has none."""
    states = run.flow.states(run.u)
    return [_peaks(run.times, values) for values in states.T]


def _peaks(times: np.ndarray, values: np.ndarray) -> np.ndarray:
    from scipy.signal import find_peaks  # it takes half a second to import, and few runs need it

    if np.ptp(values) <= SMALLEST_SWING * np.abs(values).max():
        return values[-1:]
    peaks = find_peaks(values, prominence=PROMINENCE * np.ptp(values))[0]
    clock = np.linspace(times[peaks - 1], times[peaks + 1], 16, axis=1)
    heights = CubicSpline(times, values)(clock).max(axis=1, initial=-np.inf)
    return heights[np.unique(np.round(heights / np.ptp(values), 3), return_index=True)[1]]


def _return_times(run: Run, moving: np.ndarray, fastest: bool) -> np.ndarray:
    """When that state rises through the middle of its late range."""
    late = run.u[len(run.u) // 2 :, moving]
    heights = run.u[:, moving] - (late.min(axis=0) + late.max(axis=0)) / 2
    rises = (heights[:-1] < 0) & (heights[1:] >= 0)
    counts = rises.sum(axis=0)
    if counts.max() < 2:
        return np.empty(0)
    slowest = np.where(counts >= max(2, counts.max() / 20), counts, np.inf).argmin()
    chosen = counts.argmax() if fastest else slowest
    rows, height = np.flatnonzero(rises[:, chosen]), CubicSpline(run.times, heights[:, chosen])
    early, late = run.times[rows], run.times[rows + 1]
    for _ in range(BISECTIONS):
        below = height(middle := (early + late) / 2) < 0
        early, late = np.where(below, middle, early), np.where(below, late, middle)
    return late


def _fades(u: np.ndarray) -> bool:
    """Whether some state's swings die away while others go on, as just short of a torus."""
    early, middle, late = (np.ptp(part, axis=0) for part in np.array_split(u, 3))
    return bool(((middle < SHRINKING * early) & (late < SHRINKING * middle)).any())


def _is_on_its_way(returns: np.ndarray) -> bool:
    """Whether the returns drift, or close in on something, as they do beside a bifurcation."""
    for laps in range(1, min(MOST_LAPS, len(returns) // 5) + 1):
        same = returns[::-laps]
        moves = np.linalg.norm(np.diff(same, axis=0), axis=1)
        if np.linalg.norm(same[-1] - same[0]) > STRAIGHT * moves.sum():
            return True
    early, _, late = (np.ptp(part, axis=0).max() for part in np.array_split(returns, 3))
    return late < max(SHRINKING * early, 5 * CLOSED)
