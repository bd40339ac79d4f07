"""The certificate of a slow runaway: nothing that lies ahead stops the growth.

The states must grow at every size up to 1e100, and wherever the other states are drifting to. No
switch may lie ahead, and no other state may rise in answer to them.
"""

import numpy as np

from ecofit.dynamics.fates.cell import LARGEST
from ecofit.dynamics.fates.maps.orbit import Orbit, envelope, tops_by_quarter
from ecofit.dynamics.fates.maps.step_map import Status, StepMap, Variables, rows

# The factors by which the growing states are raised. The first few refuse most proposals.
FIRST_RUNGS = np.array([1.5, 10.0, 1e3])
RUNGS = np.concatenate(
    [1.25 ** np.arange(1, 31), 1e3 * 4.0 ** np.arange(1, 16), 10.0 ** np.arange(16, 100, 6)]
)
RAREST = np.log(1e-30)  # from further down, the rungs would end short of where crowding sets in
SEASONS, STEPS = 8, 64  # in each third of a trial: the others settle, and then two are compared
AHEAD = 4.0 ** np.arange(1, 13)  # quarters of the window, over which a drift is carried on
FARTHEST, LONGEST_RISE = 200.0, 64.0  # of that: in e-folds, and in quarters for a rise that slows
STILL = 1e-7  # in a quarter: a smaller change of a logarithm could be the solver's drift
SLOWING = 0.9  # from quarter to quarter: a rise that keeps more of its pace has no end in sight
FEWEST_TURNS = 3  # in the window, of a state that oscillates


def certify_runaway(
    model: StepMap, orbit: Orbit, growing: np.ndarray, gain: np.ndarray
) -> np.ndarray:
    """`gain` is that of each state's logarithm in a lap, at its present size."""
    variables = model.variables
    witnesses = growing & (variables.magnitudes(orbit.here) > RAREST)
    drift, is_unforeseeable, usual = _trends(variables, orbit)
    witnesses &= ~(is_unforeseeable & variables.counted & ~growing).any(axis=1, keepdims=True)
    for i in np.flatnonzero(witnesses.any(axis=1)):
        witnesses[i] &= not model.has_kink_ahead(orbit.cells[i], orbit.here[i], growing[i])
    raised = [np.log(rungs)[:, None] * growing[:, None] for rungs in (FIRST_RUNGS, RUNGS)]
    ceiling = np.where(variables.counted & ~growing, usual, np.inf)
    carried = _carried_on(drift * variables.counted, growing)
    no_ceiling = np.full(ceiling.shape, np.inf)  # a state that was carried too far comes back
    for shifts, highest in ((raised[0], ceiling), (carried, no_ceiling), (raised[1], ceiling)):
        if len(k := np.flatnonzero(witnesses.any(axis=1))):
            each, ends = np.repeat(k, shifts.shape[1]), orbit._replace(path=orbit.path[:, :, -1:])
            trials = shifts[k].reshape(len(each), -1)
            grows = _grows(model, rows(ends, each), trials, gain[each], highest[each])
            witnesses[k] &= grows.reshape(len(k), shifts.shape[1], -1).all(axis=1)
    return np.asarray(witnesses.any(axis=1))


def _trends(variables: Variables, orbit: Orbit) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """By state: its logarithm's drift in a quarter, whether its end is unknown, and its usual top.

    That is unknown for a state that has just turned, and for one whose rise does not slow.
    """
    tops, lately = tops_by_quarter(variables, orbit), np.s_[:, :, -orbit.quarter :]
    earlier, later = np.nan_to_num(np.diff(tops[1:], axis=0), posinf=FARTHEST, neginf=0.0)
    drift = np.where((earlier * later > 0) & (np.abs(later) > STILL), later, 0.0)
    ways = np.sign(np.diff(orbit.path, axis=2))
    turns = (ways[:, :, 1:] * ways[:, :, :-1] < 0).sum(axis=2)
    moves = np.ptp(orbit.path[lately], axis=2) > STILL * variables.units(orbit.cells, orbit.here)
    has_turned = (turns < FEWEST_TURNS) & moves & (np.ptp(ways[lately], axis=2) > 0)
    usual = np.where(turns < FEWEST_TURNS, variables.magnitudes(orbit.here), tops[-1])
    return drift, has_turned | ((drift > 0) & (later > SLOWING * earlier)), usual


def _carried_on(drift: np.ndarray, growing: np.ndarray) -> np.ndarray:
    """Shifts (cell, trial, state) of the logarithms: of the others alone, and then of all."""
    drift, growing = drift[:, None], growing[:, None]
    others = np.clip(AHEAD[:, None] * drift, -FARTHEST, LONGEST_RISE * np.maximum(drift, 0))
    fastest = (drift * growing).max(axis=2, keepdims=True)
    own = np.minimum(AHEAD[:, None], FARTHEST / fastest) * drift
    return np.hstack([np.where(growing, 0.0, others), np.where(growing, own, others)])


def _grows(
    model: StepMap, orbit: Orbit, shifts: np.ndarray, gain: np.ndarray, ceiling: np.ndarray
) -> np.ndarray:
    """Which states grow after these shifts, while none climbs above its `ceiling`."""
    variables, third = model.variables, STEPS if model.is_map else SEASONS
    u = np.where(
        orbit.here == variables.zero, orbit.here, variables.scaled(orbit.here, np.exp(shifts))
    )
    run = model.run(orbit.cells, u, 3 * third, records=2 * third, is_fine=True)
    earlier, later = (envelope(variables, half) for half in np.split(run.path, 2, axis=2))
    noise = model.accuracy.fine
    # A state that gains a fixed amount seems to stand still once it is large enough.
    least = np.where(gain / np.exp(shifts) > 10 * noise, noise, -noise) * third
    is_beyond = (variables.magnitudes(u) > np.log(LARGEST)).any(axis=1) | (
        run.status == Status.HUGE
    )
    has_crashed = later < variables.magnitudes(u) - 1  # the climb back from a crash is no runaway
    is_invaded = (later > np.maximum(earlier, ceiling) + STILL).any(axis=1, keepdims=True)
    return is_beyond[:, None] | ((later - earlier > least) & ~has_crashed & ~is_invaded)
