"""The cycles of a step map: where one branches off at a period doubling, and where it merges back.

A cycle of k steps is an equilibrium of the k-th iterate, in which a doubling is a pitchfork.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import cast

import numpy as np
from scipy.optimize import brentq

from ecofit.dynamics.continuation.arclength import between, guess_between
from ecofit.dynamics.continuation.bifurcations import Bifurcation, Event, bifurcations
from ecofit.dynamics.continuation.branch import SAME_POINT, Branch, Point, branch_through
from ecofit.dynamics.continuation.branch_switching import Leg
from ecofit.dynamics.continuation.steps.fixed_points import FixedPoints

# In the branch's coordinates. The parameter moves by about the square of such a distance.
OFF_THE_DOUBLING = (3e-3, 5e-4, 2e-2)
MERGED = 2e-3  # between the halves of a cycle
BRACKETS = (1e-6, 1e-4, 1e-3, 1e-2)  # of the shift, about an estimate of a doubling
PRECISION = 1e-13
SHORT_OF_MERGING = 0.9  # of the way there, up to which other bifurcations are sought


def visits(branch: Branch, state: np.ndarray, shift: float) -> np.ndarray:
    """The state at each step of a cycle. An equilibrium has a single row."""
    if branch.laps <= 1:
        return state[None]
    return cast(FixedPoints, branch.system.derivatives).orbit(state, branch.parameters(shift))


def least_laps(branch: Branch, point: Point) -> int:
    """The fewest steps after which the point returns."""
    later = visits(branch, point.state, point.shift)[1:]
    back = np.abs([_offset(branch, point.state, state) for state in later]) < SAME_POINT
    return next((k for k, row in enumerate(back, 1) if row.all()), branch.laps)


def after_doubling(branch: Branch, point: Point) -> Leg | None:
    """The cycles of twice the period, heading away from the doubling at this point."""
    system = branch.system.iterated(2 * branch.laps)
    twice = Branch(system, branch.parameter, branch.absent, branch.signs)
    jacobian = branch.equations(point.position, moving=False)[0]
    stretch = branch.stretch(point.state)
    scaled = jacobian[np.ix_(branch.present, branch.present)] * stretch / stretch[:, None]
    if not scaled.size or not np.isfinite(scaled).all():
        return None
    changes, shapes = np.linalg.eig(scaled)
    heading = np.append(shapes[:, np.abs(changes + 2).argmin()].real, 0)
    heading /= np.linalg.norm(heading)
    for distance in OFF_THE_DOUBLING:
        start = twice.solve(point.position + distance * heading, heading)
        if start is not None and least_laps(twice, start) == twice.laps:
            return twice, start
    return None


def own_bifurcations(branch: Branch, before: Point, after: Point) -> Iterator[Bifurcation]:
    """Those of a step, without the turn that a cycle makes where its two halves meet."""
    for found in bifurcations(branch, before, after):
        turns = found.event in (Event.FOLD, Event.EXCHANGE) and _has_halves(branch)
        if not (turns and np.linalg.norm(_between_halves(branch, found.nearest)) < MERGED):
            yield found


def merging(branch: Branch, before: Point, after: Point) -> tuple[Point, np.ndarray] | None:
    """If the two halves of a cycle pass through each other in this step, where they do.

    Returns a point just short of there, and an estimate of the position itself.
    """
    if not _has_halves(branch):
        return None
    first, second = _between_halves(branch, before), _between_halves(branch, after)
    if not first @ second < 0:
        return None
    share = float(np.linalg.norm(first) / (np.linalg.norm(first) + np.linalg.norm(second)))
    short = between(branch, before, after, SHORT_OF_MERGING * share)
    usable = short is not None and short.drift * before.drift > 0
    return short if short and usable else before, guess_between(before, after, share)


def halved(branch: Branch, position: np.ndarray) -> Leg | None:
    """The cycle of half the period at its doubling, near where this branch merges with it."""
    state = branch.state(position)
    half = branch_through(branch.system.iterated(branch.laps // 2), branch.parameter, state)

    def flip(shift: float) -> float:
        point = half.solve_at(state, shift)
        return np.nan if point is None else point.flip

    for width in BRACKETS:
        ends = position[-1] - width, position[-1] + width
        if flip(ends[0]) * flip(ends[1]) < 0:
            with suppress(ValueError):  # there is no solution somewhere in between
                point = half.solve_at(state, brentq(flip, *ends, xtol=PRECISION))
                return None if point is None else (half, point)
    return None


def _has_halves(branch: Branch) -> bool:
    return branch.laps > 0 and branch.laps % 2 == 0


def _between_halves(branch: Branch, point: Point) -> np.ndarray:
    return _offset(branch, point.state, visits(branch, point.state, point.shift)[branch.laps // 2])


def _offset(branch: Branch, state: np.ndarray, other: np.ndarray) -> np.ndarray:
    """From one state to another, in about the branch's coordinates, which the other may not fit."""
    sizes = branch.stretch(state) + np.abs(other - state)[branch.present]
    return np.append((other - state)[branch.present] / sizes, 0.0)
