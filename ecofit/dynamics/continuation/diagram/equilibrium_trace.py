"""One branch of equilibria as far as it has been followed, and the line that draws it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import cast

import numpy as np

from ecofit.dynamics.continuation import doubling
from ecofit.dynamics.continuation.arclength import between, guess_between
from ecofit.dynamics.continuation.branch import SAME_POINT, Branch, Point
from ecofit.dynamics.continuation.diagram.tracing import Curve, Station, at_rest
from ecofit.dynamics.continuation.steps.fixed_points import FixedPoints

SAG = 1e-3  # of a state's size: a straight line between two stations may miss the curve by this


@dataclass
class EquilibriumTrace:
    """The points of one branch, from its seed in one direction."""

    branch: Branch
    points: list[Point]
    curve: Curve

    def passes_through(self, position: np.ndarray, first: int = 0) -> bool:
        positions = np.array([each.position for each in self.points[first:]])
        chords, offsets = np.diff(positions, axis=0), position - positions[:-1]
        lengths = np.linalg.norm(chords, axis=1)
        shares = (offsets * chords).sum(axis=1) / lengths**2
        misses = np.linalg.norm(offsets - shares[:, None] * chords, axis=1)
        for k in np.flatnonzero((np.abs(shares - 0.5) < 0.55) & (misses < lengths / 5)):
            twin = self.branch.solve(positions[k] + shares[k] * chords[k], chords[k] / lengths[k])
            if twin is not None and np.abs(twin.position - position).max() < SAME_POINT:
                return True
        return False

    def draw(self, start: Point, end: Point, stable: bool | None) -> None:
        for point in _filled(self.branch, start, end):
            self.curve.extend(station_of(self.branch, point), stable)

    def draw_to_end(self, inside: Point, outside: Point, end: float, stable: bool | None) -> None:
        """Draw the part of a step that lies within the range, which stops at the shift `end`."""
        branch = self.branch
        guess = station_of(branch, inside).toward(station_of(branch, outside), end)
        if (point := branch.solve_at(guess.rows[0], end, np.sign(outside.drift))) is None:
            self.curve.extend(guess, stable)
        else:
            self.draw(inside, point, stable)


def station_of(branch: Branch, point: Point) -> Station:
    return station_at(branch, point.shift, np.where(branch.switched_off(point), 0.0, point.state))


def station_at(branch: Branch, shift: float, state: np.ndarray) -> Station:
    if branch.laps <= 1:
        return at_rest(shift, state)
    visits = doubling.visits(branch, state, shift)
    period = cast(FixedPoints, branch.system.derivatives).duration(branch.parameters(shift))
    return Station(shift, np.array([visits.min(axis=0), visits.max(axis=0)]), period, visits)


def stability(point: Point) -> bool | None:
    return None if point.stable and np.isnan(point.growth).any() else point.stable


def _filled(branch: Branch, start: Point, end: Point, depth: int = 3) -> Iterator[Point]:
    """Points up to `end`, so close that straight lines between them follow the curve."""
    guess = guess_between(start, end, 1 / 2)
    places = (branch.state(guess), guess[-1]), (start.state, start.shift), (end.state, end.shift)
    middle_rows, first, last = (doubling.visits(branch, *place) for place in places)
    sag = np.abs(middle_rows - (first + last) / 2)
    sagging = (sag > SAG * np.maximum(np.abs(last), branch.system.sizes)).any()
    if depth and sagging and (middle := between(branch, start, end, 1 / 2)) is not None:
        yield from _filled(branch, start, middle, depth - 1)
        yield from _filled(branch, middle, end, depth - 1)
    else:
        yield end
