"""Runs of a step map, which seed branches and show chaos.

They claim no fate: whatever a run suggests is solved for exactly before it is drawn or listed.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ecofit.dynamics.continuation.steps.fixed_points import FixedPoints

TOLERANCE = 1e-7
# The steps of each round, which are looked at together, for a map and for a season of a flow.
MAP_ROUNDS, SEASON_ROUNDS = (400,) * 8, (36, 60, 96, 96, 96, 96)
MOST_WORK = 4e5  # of the step map, after which no further round is begun
MOST_LAPS = 16
CLOSED = 1e-4  # relative: a return this near has closed the orbit
LOST = 1e-9  # of its highest value: a population that is below this and still falling
FALLING = 0.9  # the most that is left of it after a third of a round
UNBOUNDED, LARGE = 1e25, 1e3  # times its start; the latter, if it is still growing at the end


@dataclass(frozen=True)
class LateOrbit:
    states: np.ndarray  # at the late steps, with 0 for the populations that are being lost
    laps: int  # after which it repeats, or 0
    work: int  # of the step map


def late_orbit(
    steps: FixedPoints,
    state: np.ndarray,
    parameters: np.ndarray,
    floors: np.ndarray,
    staying_at_zero: Callable[[np.ndarray], np.ndarray],
) -> LateOrbit | None:
    """Run until the orbit closes, or for long enough. None if it is unbounded, or fails.

    A state is judged relative to itself, or to its floor if that is larger.
    """
    peaks, scale, work = np.abs(state), np.abs(state).max() or 1.0, steps.work
    for length in MAP_ROUNDS if steps.model.is_map else SEASON_ROUNDS:
        states = steps.step.visits(state, parameters, length, TOLERANCE)
        if not np.isfinite(states).all() and not state.all():  # perhaps at a 0/0
            states = steps.visits(state, parameters, length)
        if not np.abs(states).max() < UNBOUNDED * scale:
            return None
        early, middle, late = (np.abs(part).max(axis=0) for part in np.array_split(states, 3))
        state, peaks = states[-1], np.maximum(peaks, early)
        falling = (late <= FALLING * middle) & (middle <= FALLING * early)
        states = states * ~staying_at_zero(falling & (late <= LOST * peaks))
        if laps := _period(states, floors):
            return LateOrbit(states[-laps:], laps, steps.work - work)
        if steps.work - work > MOST_WORK:
            break
    growing = (np.diff([np.abs(part).max() for part in np.array_split(states, 8)]) > 0).all()
    if growing and late.max() > LARGE * scale:
        return None
    return LateOrbit(states, 0, steps.work - work)


def _period(states: np.ndarray, floors: np.ndarray) -> int:
    """The fewest steps after which the last states repeat, or 0."""
    last = states[-2 * MOST_LAPS :]
    slack = CLOSED * np.maximum(np.abs(last[-MOST_LAPS:]), floors)
    for laps in range(1, MOST_LAPS + 1):
        if (np.abs(last[-MOST_LAPS:] - last[-MOST_LAPS - laps : -laps]) <= slack).all():
            return laps
    return 0
