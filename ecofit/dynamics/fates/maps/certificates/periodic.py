"""The certificate of a fixed point or a cycle: it repeats, and no multiplier is above 1."""

from typing import NamedTuple

import numpy as np

from ecofit.dynamics.fates.maps.linearisation import NULL, Newton, find_root, linearise, log_radius
from ecofit.dynamics.fates.maps.orbit import Orbit, Repetition
from ecofit.dynamics.fates.maps.step_map import StepMap

# So short a last step leaves the multipliers as they are, and the root exact.
POLISH = Newton(reach=1e-2, close=3e-7, rounds=5, is_fine=True)
ARRIVED = 1e-8  # the distance of an orbit that must have ended, since no root can stand for it
TO_COME = 5e-7  # the most that states which are still fading may yet move the others
MOST_DRIFT = 1e-7  # that the solver may add to it over a window
ON_THE_SPOT = 10.0  # times a lap's error
DOUBLE_ROOT = 3.0  # times the root of its blur: a cycle's multiplier this near 1 may be 1
SLOW = 256  # laps, before which a shrinking range may be a mere transient
SHRINKING = 0.85  # from round to round, as at a bifurcation, where the approach is a power of time


class Certified(NamedTuple):
    is_stable: np.ndarray
    is_stuck: np.ndarray  # does the orbit stand on a root that is unstable?
    needs_care: np.ndarray  # must it be followed again, with fine steps?
    root: np.ndarray
    log_radius: np.ndarray  # over the period, of the states that are present
    residual: np.ndarray


def certify_periodic(model: StepMap, orbit: Orbit, proposal: Repetition) -> Certified:
    variables, accuracy, distance = model.variables, model.accuracy, proposal.distance
    free = variables.counted & (proposal.root != variables.zero)
    root, linear, is_line = find_root(
        model, orbit.cells, proposal.root, proposal.period, free, POLISH
    )
    if model.is_map:  # where laps are cheap, the multipliers are those of the root itself
        linear = linearise(model, orbit.cells, root, proposal.period, free, is_fine=True)
    stays_empty = (free | ~variables.counted | (linear.end == variables.zero)).all(axis=1)
    is_root = np.isfinite(root).all(axis=1) & stays_empty
    radius, blur = log_radius(model, linear, free), NULL * accuracy.fine * proposal.period
    radius[np.abs(radius) < blur] = 0.0
    residual = np.where(free, np.abs(linear.change), 0.0).max(axis=1)
    noise = ON_THE_SPOT * np.where(orbit.is_careful, accuracy.fine, accuracy.coarse)
    drift = min(accuracy.fine * orbit.window, MOST_DRIFT)
    has_arrived = (distance < ARRIVED + drift) & (residual < accuracy.fine * proposal.period)
    has_arrived &= distance < TO_COME * proposal.decline
    # Further out than this, terms of third order could undo so weak a contraction.
    is_drawn_in = (radius < -(distance**2)) & (proposal.is_closing | (distance < noise))
    # A torus with a conserved total has a double multiplier of 1, which an error splits widely.
    is_line |= (proposal.period > 1) & (np.abs(radius) < DOUBLE_ROOT * np.sqrt(blur))
    is_drawn_in |= (
        (radius <= 0) & (proposal.period == 1) & _shrinks(orbit, free) & (orbit.laps >= SLOW)
    )
    # On a line of roots, or beside a jump, the nearest root need not be the one that is reached.
    is_stable = ((radius <= 0) & has_arrived) | (is_drawn_in & ~is_line & (not model.has_steps))
    # Coarse steps drift along a line, and beside a jump they never come near enough to arrive.
    is_rough = is_line | (model.has_steps & ~is_stable)
    is_rough &= ~orbit.is_careful & (accuracy.coarse > accuracy.fine) & (orbit.window > 2)
    return Certified(
        is_stable=is_root & is_stable & ~is_rough,
        is_stuck=is_root & (radius > 0) & (distance < noise) & ~proposal.lost.any(axis=1),
        needs_care=is_root & is_rough & (radius <= 0) & (distance < noise * orbit.window),
        root=root,
        log_radius=radius,
        residual=residual,
    )


def _shrinks(orbit: Orbit, free: np.ndarray) -> np.ndarray:
    span = np.ptp(orbit.path, axis=2)
    return (~free | (span <= SHRINKING * orbit.earlier_span) | (span == 0)).all(axis=1)
