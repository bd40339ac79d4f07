"""Finding and locating the bifurcations that lie within one step along a branch."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np
from scipy.optimize import brentq

from ecofit.dynamics.continuation.arclength import LEAST_ALIGNMENT, LEVEL, between, orientation
from ecofit.dynamics.continuation.branch import NEUTRAL, Branch, Point
from ecofit.dynamics.continuation.multipliers import LEAST_ANGLE

PRECISION = 1e-12  # along the branch, so about the relative error of the parameter
COINCIDENT = 1e-7  # bifurcations closer than this along the branch are not told apart
NEAR_CROSSING = 1e-6  # a line across a bracket of this length misses by about its square
MOST_BISECTIONS = 40  # enough to take the longest step down to that, by thirds
POLE = 1e3  # a value that has grown by this factor changes sign through infinity, not through 0
LEAST_FREQUENCY = 1e-7  # relative; round-off splits a double real eigenvalue by up to this


class Event(Enum):
    EXTINCTION = auto()  # present states reach 0
    INVASION = auto()  # the growth rate of absent states changes sign
    EXCHANGE = auto()  # another branch crosses, away from 0
    FOLD = auto()
    HOPF = auto()
    SWITCH_OFF = auto()  # a min or max cuts off the supply of present states, which stay at 0
    SWITCH_ON = auto()
    PERIOD_DOUBLING = auto()
    TORUS = auto()

    @property
    def kind(self) -> str:
        """The name that results give it."""
        if self in (Event.EXTINCTION, Event.INVASION, Event.EXCHANGE):
            return "transcritical"
        return "switch" if self in (Event.SWITCH_OFF, Event.SWITCH_ON) else self.name.lower()


@dataclass(frozen=True)
class Bifurcation:
    event: Event
    shift: float
    nearest: Point
    before: Point
    after: Point
    group: int | None = None  # which of the branch's absent groups it concerns


@dataclass(frozen=True)
class _SignChange:
    event: Event
    value: Callable[[Point], complex]  # its real part passes through 0
    group: int | None = None


class _UnsolvableError(Exception):
    """Newton's method fails very near the crossing of two branches, and at corners."""


def bifurcations(branch: Branch, before: Point, after: Point) -> Iterator[Bifurcation]:
    """Those between two neighbouring points, in order. The step is split until each is alone."""
    changes = [*_turns(branch, before, after), *_oscillations(before, after)]
    changes += [
        *_invasions(before, after),
        *_switches(branch, before, after),
        *_doublings(before, after),
    ]
    chord = after.position - before.position
    if len(changes) > 1 and np.linalg.norm(chord) > COINCIDENT:
        middle = branch.solve(before.position + chord / 2, before.tangent)
        if middle is not None:
            yield from bifurcations(branch, before, middle)
            yield from bifurcations(branch, middle, after)
            return
    for change in changes:
        found = _located(branch, before, after, change)
        size = max(abs(change.value(point)) for point in (before, after))
        if not abs(change.value(found.nearest)) > POLE * size:
            yield found


def _turns(branch: Branch, before: Point, after: Point) -> Iterator[_SignChange]:
    """One real eigenvalue passes 0. Tangent and determinant show it at any ratio of time scales."""

    def bordered_determinant(point: Point) -> float:
        sign, size = point.determinant
        return sign * np.exp(size - before.determinant[1]) / point.drift

    if min(abs(before.drift), abs(after.drift)) <= max(LEVEL, branch.system.derivatives.error):
        return
    if orientation(before) != orientation(after):
        yield _SignChange(Event.EXCHANGE, bordered_determinant)
    elif before.drift * after.drift < 0:
        yield _SignChange(Event.FOLD, lambda point: point.drift)


def _doublings(before: Point, after: Point) -> Iterator[_SignChange]:
    if (before.flip > 0) != (after.flip > 0) and max(abs(before.flip), abs(after.flip)) > NEUTRAL:
        yield _SignChange(Event.PERIOD_DOUBLING, lambda point: point.flip)


def _crossed(before: Point, after: Point) -> np.ndarray:
    start, end = before.real_parts, after.real_parts
    known = (before.definite | after.definite) & ~np.isnan(start + end)
    return known & ((start > 0) != (end > 0))


def _oscillations(before: Point, after: Point) -> Iterator[_SignChange]:
    """Two eigenvalues change sign together. At a neutral saddle none does, so none is reported."""
    ranks = np.flatnonzero(_crossed(before, after)[: len(before.eigenvalues)])
    for rank in ranks[:-1:2]:
        yield _SignChange(Event.HOPF, _entry("eigenvalues", rank))


def _invasions(before: Point, after: Point) -> Iterator[_SignChange]:
    for group in np.flatnonzero(_crossed(before, after)[len(before.eigenvalues) :]).tolist():
        yield _SignChange(Event.INVASION, _entry("growth", group), group)


def _switches(branch: Branch, before: Point, after: Point) -> Iterator[_SignChange]:
    off = branch.switched_off(before)
    if (starting := off & ~branch.switched_off(after) & (after.state > 0)).any():
        yield _SignChange(Event.SWITCH_ON, lambda at: branch.switched_off(at)[starting].all() - 0.5)


def _entry(field: str, index: int) -> Callable[[Point], complex]:
    return lambda point: getattr(point, field)[index]


def _located(branch: Branch, before: Point, after: Point, change: _SignChange) -> Bifurcation:
    narrow = _bisected if change.event is Event.EXCHANGE else _bracket
    ends = narrow(branch, before, after, lambda point: change.value(point).real)
    first, second = (abs(change.value(point).real) for point in ends)
    shift = (ends[0].shift * second + ends[1].shift * first) / (first + second)
    nearest = ends[int(second < first)]
    found = Bifurcation(change.event, shift, nearest, before, after, change.group)
    size = max(abs(change.value(point)) for point in (before, after))
    if event := oscillation(change.value(nearest), size, branch.laps > 0):
        return replace(found, event=event)
    return replace(found, event=Event.EXCHANGE) if change.event is Event.HOPF else found


def oscillation(exponent: complex, size: float, of_map: bool) -> Event | None:
    """What sets in as this exponent's real part passes 0, or None if it does not oscillate."""
    turn = abs(exponent.imag)
    if not of_map:
        return Event.HOPF if turn > LEAST_FREQUENCY * size else None
    if turn > np.pi - LEAST_ANGLE:
        return Event.PERIOD_DOUBLING
    return Event.TORUS if turn > LEAST_ANGLE else None


def _bisected(
    branch: Branch, before: Point, after: Point, value: Callable[[Point], float]
) -> list[Point]:
    """A short bracket around a crossing of two branches.

    Brent's method would aim at the crossing itself, where Newton's fails or changes branch.
    """
    ends = [before, after]
    for _ in range(MOST_BISECTIONS):
        if np.linalg.norm(ends[1].position - ends[0].position) < NEAR_CROSSING:
            break
        tries = (between(branch, ends[0], ends[1], share) for share in (1 / 2, 1 / 3, 2 / 3))
        along = (each for each in tries if each and each.tangent @ before.tangent > LEAST_ALIGNMENT)
        if (point := next(along, None)) is None or not np.isfinite(value(point)):
            break
        ends[int((value(point) > 0) != (value(before) > 0))] = point
    return ends


def _bracket(
    branch: Branch, before: Point, after: Point, value: Callable[[Point], float]
) -> list[Point]:
    """The two closest points that can be found on either side of a sign change."""
    ends = [before, after]
    chord = after.position - before.position
    heading = chord / np.linalg.norm(chord)

    def along(point: Point) -> float:
        return (point.position - before.position) @ heading

    known = {0.0: before, along(after): after}

    def value_at(distance: float) -> float:
        if distance in known:
            return value(known[distance])
        share = (distance - along(ends[0])) / (along(ends[1]) - along(ends[0]))
        point = branch.solve((1 - share) * ends[0].position + share * ends[1].position, heading)
        if point is None or not np.isfinite(value(point)):
            raise _UnsolvableError
        ends[int((value(point) > 0) != (value(before) > 0))] = point
        return value(point)

    with suppress(_UnsolvableError):
        brentq(value_at, *known, xtol=PRECISION, disp=False)
    return ends
