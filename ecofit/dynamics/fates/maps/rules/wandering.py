"""Whether an orbit wanders for good, on a torus or in chaos.

Failing to repeat proves nothing, since a slow spiral fails too. The orbit must keep its range, and
on a torus also its smoothed mean and spread, very exactly.
"""

from typing import NamedTuple

import numpy as np

from ecofit.dynamics.fates.maps.orbit import Orbit, envelope, mismatch, moments
from ecofit.dynamics.fates.maps.step_map import StepMap

SAME_RANGE = 0.2  # how far the top of a range may move between the window's halves
STILL = 1e-6  # of its size: a state that moves less has no range
CREEP = 1e-10  # but one that moves this much, and only one way, may yet tip the others
SMALLEST_SWING = 1e-4
GONE = 1e-8  # of its peak: a falling state below this may be lost
SAME_MOMENTS, SLOWEST_SPIRAL = 1e-4, 1e-7  # on a torus; and what each lap so far adds to that
LOOSEST = 2e-3
LASTING = 0.97  # the share of the last round's range that a torus keeps
UNSTEADY, PATIENT = 0.03, 1_024  # moments this unlike suggest chaos, as do any after so many laps
# Of the swing, times the periods tried. An orbit with a closer return may be drifting toward a long
# cycle too slowly for its exponent to show.
LOCKING = 0.1


class Wandering(NamedTuple):
    is_torus: np.ndarray
    is_chaos: np.ndarray
    lost: np.ndarray  # by state: is it on its way to 0, or there?
    tolerance: np.ndarray  # on the moments of a torus


def propose_wandering(model: StepMap, orbit: Orbit, gaps: np.ndarray, laps: int) -> Wandering:
    variables, half = model.variables, (orbit.window + 1) // 2
    earlier, later = orbit.path[:, :, -2 * half : -half], orbit.path[:, :, -half:]
    top, old_top = envelope(variables, later), envelope(variables, earlier)
    is_fading = (top < old_top) & (top < orbit.peak + np.log(GONE))
    lost = variables.counted & (is_fading | (top == -np.inf))
    present = variables.counted & ~lost
    low, high = later.min(axis=2), later.max(axis=2)
    units = variables.units(orbit.cells, np.maximum(np.abs(low), np.abs(high)))
    room = SAME_RANGE * (high - low) + STILL * units
    # The depth of the rarest crashes varies, so the lower end has more room.
    kept = (np.abs(high - earlier.max(axis=2)) <= room) & (
        np.abs(low - earlier.min(axis=2)) <= 2 * room
    )
    is_apart = (low >= earlier.max(axis=2)) | (high <= earlier.min(axis=2))
    kept &= ~(is_apart & (high - low > CREEP * units))
    swing = np.where(present, (high - low) / units, 0.0).max(axis=1)
    wanders = (kept | ~present).all(axis=1) & (swing > SMALLEST_SWING)
    change = mismatch(moments(later), moments(earlier), SAME_MOMENTS * STILL * units, present)
    tolerance = np.full(len(change), min(SAME_MOMENTS + SLOWEST_SPIRAL * laps, LOOSEST))
    # At a bifurcation, a swing fades like a power of time, which shows only from round to round.
    lasts = (np.ptp(orbit.path, axis=2) > LASTING * orbit.earlier_span) | (
        room <= 2 * STILL * units
    )
    is_steady = (change < tolerance) & ((lasts | ~present).all(axis=1) | (laps <= PATIENT))
    fills = gaps.min(axis=1) > LOCKING * swing / max(gaps.shape[1], laps / 16)
    is_chaos = wanders & ((change > UNSTEADY) | (laps >= PATIENT))
    return Wandering(wanders & is_steady & fills, is_chaos, lost, tolerance)
