"""Whether an orbit is closing in on a fixed point or a cycle, while any other states fade."""

import numpy as np

from ecofit.dynamics.fates.maps.linearisation import Newton, find_root, log_radius
from ecofit.dynamics.fates.maps.orbit import Orbit, Repetition, envelope
from ecofit.dynamics.fates.maps.step_map import StepMap, Variables, rows

NEAR = 0.01  # the relative distance from a root within which the map is taken to be linear
# An orbit that has been closing in for so many laps is slow, and follows a normal form of low order
# from further out. Beside a bifurcation, it would need 16 times as long to come NEAR.
SLOW, NEAR_IF_SLOW = 512, 0.04
SHORT_PERIOD = 12  # up to here, a return within NEAR is worth a look. Longer ones occur by chance
EXACT = 1e-4  # a return this close is worth a look after any period
RIVAL = 3.0  # a shorter period wins unless its gap is this many times the least
SMALL, PATIENT = 1e-2, 1_000  # a fading state is below this share of its peak, or has had such laps
FADING = 1e-5  # and its logarithm falls by more than this in each half window
COHORT = 1e-12  # of the state's other phases
FADED_GAP = EXACT / 10  # what a fading state counts as, so a true return beats a chance decline
REPELLING = 0.1  # the logarithm of a multiplier that is above 1 beyond the error of coarse steps
RETURNS = 8  # spread over the window, by which the orbit's approach is judged
SETTLED_STEP, MOST_STEPS = 1e-4, 5  # of Newton's method: the certificate takes it from there


def return_gaps(variables: Variables, orbit: Orbit, laps: int) -> tuple[np.ndarray, np.ndarray]:
    """For each period up to half the window, how far the orbit is from repeating (cell, period).

    With it comes which states fade at that period (cell, state, period), and so do not count.
    """
    here, periods = orbit.here, np.arange(1, orbit.window // 2 + 1)
    gaps = np.abs(orbit.path[:, :, -2 : -2 - len(periods) : -1] - here[:, :, None])
    gaps /= variables.units(orbit.cells, here)[:, :, None]
    fading = _fading(variables, orbit, periods, laps)
    gaps[fading] = FADED_GAP
    return gaps[:, variables.counted].max(axis=1), fading


def _fading(variables: Variables, orbit: Orbit, periods: np.ndarray, laps: int) -> np.ndarray:
    """A state fades as a whole, or in some phases of a cycle, as when one cohort dies out."""
    fading, half = np.zeros((*orbit.peak.shape, len(periods)), bool), (orbit.window + 1) // 2
    earlier, later = (
        envelope(variables, orbit.path[:, :, k]) for k in (slice(half), slice(-half, None))
    )
    is_small = later < orbit.peak + (np.log(SMALL) if laps < PATIENT else 0.0)
    is_cohort = variables.rare & (variables.magnitudes(orbit.here) < later + np.log(COHORT))
    is_present = variables.counted & (orbit.here != variables.zero)
    cell, state = np.nonzero(is_present & ((is_small & (later < earlier - FADING)) | is_cohort))
    logs = orbit.path[cell, state, ::-1]
    logs = np.where(variables.logged[state, None], logs, np.log(np.abs(logs)))
    returns = orbit.window // periods
    middle, first = logs[:, returns // 2 * periods], logs[:, returns * periods]
    fading[cell, state] = (logs[:, :1] < middle - FADING) & (middle < first - FADING)
    return fading


def likely_periods(gaps: np.ndarray, noise: float, laps: int) -> tuple[np.ndarray, np.ndarray]:
    """The shortest period that fits roughly, and the one that fits best; 0 for none.

    They differ beside a doubling, where a small cycle surrounds an unstable point.
    """
    least = gaps.min(axis=1, keepdims=True)
    rough = _first(gaps[:, :SHORT_PERIOD] < _near(laps))
    best = _first((gaps <= np.maximum(RIVAL * least, 10 * noise)) & (gaps < EXACT))
    return rough, np.where(best == rough, 0, best)


def _near(laps: int) -> float:
    return NEAR_IF_SLOW if laps >= SLOW else NEAR


def _first(flags: np.ndarray) -> np.ndarray:
    return np.where(flags.any(axis=1), flags.argmax(axis=1) + 1, 0)


def propose_repetition(
    model: StepMap, orbit: Orbit, period: np.ndarray, fading: np.ndarray
) -> tuple[np.ndarray, Repetition]:
    """The places of the orbits that are near a root of these periods, and those roots."""
    variables, here, near = model.variables, orbit.here, _near(orbit.laps[0])
    present = variables.counted & (here != variables.zero)
    two_before = orbit.before(2 * period[:, None])
    places = np.flatnonzero(
        _distances(model, orbit, here, two_before, present & ~fading)[:, 0] < 2 * near
    )
    orbit, period, present = rows(orbit, places), period[places], present[places]
    lost = _unfed(model, orbit, period, fading[places])
    free, start = present & ~lost, np.where(lost, variables.zero, orbit.here)
    newton = Newton(near, SETTLED_STEP, MOST_STEPS, is_fine=bool(orbit.is_careful.any()))
    root, linear, _ = find_root(model, orbit.cells, start, period, free, newton)
    spacing = np.linspace(0, orbit.window // period, RETURNS).T.round().astype(int)
    returns = orbit.before(spacing * period[:, None])
    distances = _distances(model, orbit, root, returns, free)
    drops = variables.magnitudes(returns[:, :, RETURNS // 2 - 1]) - variables.magnitudes(orbit.here)
    decline = np.where(lost, drops, 1.0).min(axis=1, initial=1.0)
    recent, earlier = (half.max(axis=1) for half in np.split(distances, 2, axis=1))
    found = np.isfinite(root).all(axis=1) & (distances[:, 0] < near)
    if not model.is_map:  # chaos passes many unstable cycles, and certifying seasons is costly
        found &= ~((log_radius(model, linear, free) > REPELLING) & (recent > EXACT))
    return places[found], rows(
        Repetition(period, root, lost, recent, decline, recent < earlier), found
    )


def _distances(
    model: StepMap, orbit: Orbit, centre: np.ndarray, points: np.ndarray, free: np.ndarray
) -> np.ndarray:
    offsets = (
        np.abs(points - centre[:, :, None]) / model.variables.units(orbit.cells, centre)[:, :, None]
    )
    return np.where(free[:, :, None], offsets, 0.0).max(axis=1)


def _unfed(model: StepMap, orbit: Orbit, period: np.ndarray, fading: np.ndarray) -> np.ndarray:
    """The most of the fading states that stay at 0 once they are all there."""
    lost, zero = fading.copy(), model.variables.zero
    doubtful = np.flatnonzero(lost.any(axis=1))
    while len(doubtful):
        start = np.where(lost, zero, orbit.here)[doubtful]
        run = model.run(orbit.cells[doubtful], start, period[doubtful], is_fine=False)
        fed = lost[doubtful] & (run.u != zero) & run.is_fine[:, None]
        lost[doubtful] &= ~fed
        doubtful = doubtful[fed.any(axis=1) & lost[doubtful].any(axis=1)]
    return lost
