"""Points from which a branch of equilibria can be followed: exact, and clear of any crossing."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from ecofit.dynamics.continuation.arclength import steps
from ecofit.dynamics.continuation.bifurcations import Bifurcation
from ecofit.dynamics.continuation.branch import SAME_POINT, Branch, Point, branch_through
from ecofit.dynamics.continuation.branch_switching import Leg
from ecofit.dynamics.continuation.diagram.tracing import Tracing
from ecofit.dynamics.continuation.sweep import SweptSystem

CLEAR_DRIFT, CLEARING_STEPS = 0.02, 25  # a new branch is seeded only once it has left its crossing
CLEAR_SHIFT = 1e-3  # or, in a step map, once it has come this far
CLEARING_FROM_DEEP = 150  # steps, where a season may start in a trough
OFF_THE_CROSSING = (1e-2, 1e-3)  # distances at which a branch that crosses is sought
ROUNDED_ZERO = 1e-11  # of its usual size


def polished(system: SweptSystem, tracing: Tracing, state: np.ndarray, shift: float) -> Leg | None:
    """The isolated equilibrium near this state, if it is one that the start can reach."""
    rounded = system.derivatives.has_switches & (np.abs(state) < ROUNDED_ZERO * system.sizes)
    rounded &= not system.derivatives.laps  # a season may well start in a trough of 1e-100
    for guess in (np.where(rounded, 0.0, state), state)[: 1 + rounded.any()]:
        branch = branch_through(system, system.parameter, guess)
        point = branch.solve_at(guess, shift) if tracing.holds(shift) else None
        if point is not None and branch.is_regular(point) and _is_allowed(system, branch, point):
            return branch, point
    return None


def _is_allowed(system: SweptSystem, branch: Branch, point: Point) -> bool:
    state = point.state
    unheld = (branch.signs == 0) & ~branch.absent & ~system.signed & ~branch.switched_off(point)
    totals, scale = system.totals(point.shift)[:, 0], np.abs(system.laws) @ system.sizes
    return not (
        unheld.any()
        or (~system.signed & (state * system.orientation < 0) & (branch.signs != 0)).any()
        or (np.abs(system.laws @ state - totals) > SAME_POINT * scale).any()
        or system.is_beyond_a_pole(state, point.shift)
    )


def clear_of_crossing(leg: Leg, tracing: Tracing) -> Point:
    """A point a little way along a branch that has just left another."""
    point, far = leg[1], CLEAR_SHIFT if leg[0].laps else np.inf
    for _, ahead in islice(steps(*leg), CLEARING_FROM_DEEP if leg[0].laps else CLEARING_STEPS):
        if (
            abs(point.drift) > CLEAR_DRIFT
            or abs(point.shift - leg[1].shift) > far
            or not tracing.holds(ahead.shift)
        ):
            break
        point = ahead
    return point


def on_other_branch(branch: Branch, found: Bifurcation) -> Iterator[Point]:
    """A point on each side of the other branch through a crossing."""
    jacobian = np.nan_to_num(branch.equations(found.nearest.position)[1][:, :-1])
    plane = np.linalg.svd(jacobian)[2][-2:]  # its null space holds both branches' tangents
    along = plane @ (found.after.position - found.before.position)
    across = np.array([-along[1], along[0]]) @ plane / np.linalg.norm(along)
    for heading in (across, -across):
        tries = (
            branch.solve(found.nearest.position + d * heading, heading) for d in OFF_THE_CROSSING
        )
        yield from islice(filter(None, tries), 1)
