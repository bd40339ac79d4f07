"""Pseudo-arclength steps along a branch of cycles, with the mesh fitted anew for each."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ecofit.dynamics.continuation.cycles.collocation import Budget, Cycle, solve
from ecofit.dynamics.continuation.cycles.floquet import Stability, stability
from ecofit.dynamics.continuation.cycles.orbit import node_times
from ecofit.dynamics.continuation.cycles.prediction import Predictor, predictor

FIRST_STEP, SHORTEST_STEP, LONGEST_STEP = 0.01, 1e-6, 0.4
LONGEST_SHIFT = 0.08  # in one step
LARGEST_RISE = 0.05  # of an extreme in one step, as a share of the state's size: the line is smooth
LEAST_ALIGNMENT = 0.9  # cosine between successive tangents; a sharper turn may hide two folds
CORNER_STEP = 1e-3  # below this any turn is taken, as where an orbit first touches a switch
LARGEST_CORRECTION = 0.25  # share of the step; a larger one may have landed on another branch
MESH_ERROR = 3e-5  # a new mesh alone moves a cycle by up to this
FINEST_SEARCH = 0.01  # steps do not shrink below this to look between two close bifurcations
OVERSHOOT = 1.5  # aim past a predicted crossing, so that it is bracketed and not crept up on
APPROACH = 0.6  # share of the way to a shrinking branch's end that one step may go


@dataclass(frozen=True)
class Judged:
    cycle: Cycle
    stability: Stability


def judged(cycle: Cycle | None, budget: Budget) -> Judged | None:
    with suppress(np.linalg.LinAlgError):
        return None if cycle is None else Judged(cycle, stability(cycle, budget))
    return None


def asymmetry(cycle: Cycle) -> float:
    """How far the two halves of a period differ: 0 at a Hopf point, and for two equal laps."""
    later = cycle.orbit.at(node_times(cycle.mesh) + 0.5)
    return cycle.length(np.append(cycle.orbit.values - later, [0, 0])) / 2


def steps(start: Judged, budget: Budget) -> Iterator[tuple[Judged, Judged]]:
    """Successive pairs of cycles, with equally many intervals, until they cannot be followed."""
    here, length = start, min(FIRST_STEP, APPROACH * asymmetry(start.cycle))
    while budget.left > 0:
        mesh, resolved = here.cycle.orbit.fitted_mesh()
        here = Judged(here.cycle.on(mesh), here.stability)
        ahead, growth = predictor(here.cycle), 2.0
        length = min(length, ahead.reach, LONGEST_SHIFT / (abs(ahead.velocity[-1]) + SHORTEST_STEP))
        while resolved and (there := judged(_advance(ahead, length, budget), budget)) is None:
            length, growth = length / 2, 1.2
            resolved = length > SHORTEST_STEP
        if not resolved or there is None:
            return
        yield here, there
        here, length = there, min(growth * length, _longest(here, there, length))


def _advance(ahead: Predictor, length: float, budget: Budget) -> Cycle | None:
    guess = ahead.after(length)
    there = solve(guess, 0.0, budget)
    if there is None:
        return None
    correction = guess.length(there.position - guess.position)
    if length < CORNER_STEP:
        return there if correction < 3 * length + MESH_ERROR else None
    old, new = ahead.velocity, predictor(there).velocity
    alignment = guess.metric @ (old * new) / (guess.length(old) * guess.length(new))
    near = correction < LARGEST_CORRECTION * length + MESH_ERROR
    return there if near and alignment > LEAST_ALIGNMENT else None


def _longest(here: Judged, there: Judged, length: float) -> float:
    """The longest next step that skips no crossing or end, and leaves no corner in the figure."""
    before, after = (
        np.append(each.stability.multipliers.logs, each.stability.growth) for each in (here, there)
    )
    nearing = (before * after > 0) & (np.abs(after) < np.abs(before))
    steps_left = (after[nearing] / (before - after)[nearing]).min(initial=np.inf)
    flow = there.cycle.flow
    old, new = (flow.states(each.cycle.orbit.extremes) for each in (here, there))
    rise = (np.abs(new - old) / np.maximum(np.abs(new).max(axis=0), flow.system.sizes / 3)).max()
    left = asymmetry(there.cycle)
    return min(
        LONGEST_STEP,
        max(OVERSHOOT * steps_left * length, FINEST_SEARCH),
        max(length * LARGEST_RISE / (rise + SHORTEST_STEP), CORNER_STEP),
        APPROACH * left if left < asymmetry(here.cycle) else 2 * left,
    )
