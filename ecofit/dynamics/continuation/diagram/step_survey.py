"""The search for all that the diagram of a map or a seasonal model shows.

Runs and Newton's method seed the fixed points and the cycles, which `equilibria` follows alike.
Last, where a run follows no line that has been drawn, the states that it visits are kept.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import cast

import numpy as np

from ecofit.dynamics.continuation.diagram.equilibria import Equilibria
from ecofit.dynamics.continuation.diagram.findings import Column, Findings, samples
from ecofit.dynamics.continuation.diagram.returns import Motion
from ecofit.dynamics.continuation.diagram.roots import communities, roots
from ecofit.dynamics.continuation.diagram.seeds import polished
from ecofit.dynamics.continuation.diagram.tracing import Tracing
from ecofit.dynamics.continuation.flow import Flow
from ecofit.dynamics.continuation.steps.fixed_points import FixedPoints
from ecofit.dynamics.continuation.steps.orbits import LateOrbit, late_orbit
from ecofit.dynamics.continuation.sweep import Sweep, SweptSystem
from ecofit.dynamics.equations.structure import changing_sign

SCOUTS, RUNS, ROOT_SEARCHES, COLUMNS = 7, 32, 8, 600  # values of the parameter for each
GUESSES = 12  # at each of those values
SCATTERS = (2.0, 0.3) * 3  # of the logarithms of other starts, one at each value
ROOT_WORK, RUN_WORK, BRANCH_WORK, COLUMN_WORK = 4e6, 1.6e7, 6e7, 1.2e7  # of the step map
FEWEST_COLUMNS = 30
MOST_SEEDED_LAPS = 6  # longer cycles mostly lie in windows of chaos, and are shown by dots
WINDOW_LAPS = 3  # the longest that is sought in every window
SAME_STATE = 3e-3  # of its usual size; a line is straight between its stations
PARTS = 6  # of a run, over which it must keep closing in on a line, or keep moving one way
RESOLUTION = 2e-3  # of a state's range: dots that are closer are drawn as one


class _Steps(Flow):
    """The change over one step in place of a flow's rates, for Newton's method alone."""

    def _evaluated(self, u: np.ndarray, shift: float) -> tuple[np.ndarray, ...]:
        states, parameters = self.states(u), self.system.inputs(shift)[0]
        pairs = (self.system.derivatives.rates_and_jacobian(x, parameters) for x in states)
        rates, jacobians = map(np.array, zip(*pairs, strict=True))
        return states, rates, np.zeros_like(rates), jacobians


@dataclass(kw_only=True)
class _Survey(Findings):
    @property
    def steps(self) -> FixedPoints:
        return cast(FixedPoints, self.system.derivatives)

    def run(self, state: np.ndarray, shift: float) -> LateOrbit | None:
        return _run(self.system, state, shift)


def step_survey(steps: FixedPoints, values: np.ndarray, sweep: Sweep, effort: float) -> Findings:
    """Trace the diagram. `values` holds today's parameters, then the starting values."""
    if sweep.index < len(steps.scales):
        steps.scales[sweep.index] = sweep.unit
    system = _scouted(steps, values, sweep)
    tracing, sets = Tracing(sweep.span), communities(system)
    equilibria = Equilibria(system, tracing, stable_only=sets is None)
    found = _Survey(system=system, tracing=tracing, equilibria=equilibria)
    shifts, before = samples(sweep, RUNS), steps.work
    runs = [found.run(system.start(shift), shift) for shift in shifts]
    usual = (steps.work - before) / RUNS
    bounded = [(s, each) for s, each in zip(shifts, runs, strict=True) if each is not None]
    bounded += _other_runs(found, shifts, effort)
    guesses = list(_fixed_points(found, sets))
    equilibria.most_work = steps.work + effort * BRANCH_WORK
    for shift, late in bounded:  # one that does not repeat may be circling a fixed point
        guesses += [(late.states.mean(axis=0), shift)] * (late.laps <= 1)
    for state, shift in guesses:
        equilibria.explore(state, shift)
    for shift, late in sorted(bounded, key=lambda each: each[1].laps):
        if 1 < late.laps <= MOST_SEEDED_LAPS and _strays(found, late, shift):
            equilibria.explore(late.states[-1], shift, late.laps)
    failed = (s for s, each in zip(shifts, runs, strict=True) if each is None)
    found.unbounded = [shift for shift in failed if not found.has_stable_line(shift)]
    strays = [(shift, late) for shift, late in bounded if _strays(found, late, shift)]
    _fill_columns(found, strays, effort, usual)
    return found


def _run(system: SweptSystem, state: np.ndarray, shift: float) -> LateOrbit | None:
    steps, parameters = cast(FixedPoints, system.derivatives), system.inputs(shift)[0]
    return late_orbit(
        steps, state, parameters, system.sizes * system.signed, system.staying_at_zero
    )


def _scouted(steps: FixedPoints, values: np.ndarray, sweep: Sweep) -> SweptSystem:
    """The system, with sizes and signs as a few runs show them."""
    unsigned = np.zeros(steps.size, bool)
    system = SweptSystem(steps, values, sweep, np.zeros(steps.size), unsigned)
    scouts = (_run(system, system.start(shift), shift) for shift in samples(sweep, SCOUTS))
    late = np.vstack([system.initial, *(each.states[-4:] for each in scouts if each is not None)])
    sides, sizes = np.where(system.initial < 0, -1, 1), np.abs(late).max(axis=0)
    nearby = np.where(late == 0, sides * np.maximum(sizes, system.sizes) * 1e-3, late)
    signed = changing_sign(steps, nearby, system.typical) | (late * sides < 0).any(axis=0)
    return SweptSystem(steps, values, sweep, sizes, signed)


def _fixed_points(
    found: _Survey, sets: list[np.ndarray] | None
) -> Iterator[tuple[np.ndarray, float]]:
    """Those that Newton's method finds for each combination of populations, with their shifts."""
    system = found.system
    sets = [system.mortal, system.never_present] if sets is None else sets
    for absent in sets:
        flow, limit = _Steps(system, absent), found.steps.work + ROOT_WORK / len(sets)
        for shift in found.rng.permutation(samples(system.sweep, ROOT_SEARCHES)):
            yield from ((state, shift) for state in roots(flow, shift, found.rng, GUESSES))
            if found.steps.work > limit:
                break


def _other_runs(found: _Survey, shifts: np.ndarray, effort: float) -> list[tuple[float, LateOrbit]]:
    """Runs from far and wide, since several attractors often coexist under seasons."""
    system, runs, limit = found.system, [], found.steps.work + effort * RUN_WORK
    for spread, shift in product(SCATTERS, found.rng.permutation(shifts)):
        scatter = np.exp(-spread * np.abs(found.rng.normal(size=len(system.sizes))))
        state = _with_totals(system, scatter, shift)
        late = None if state is None else found.run(state, shift)
        if late is not None:
            runs.append((shift, late))
        if found.steps.work > limit:
            break
    return runs


def _with_totals(system: SweptSystem, shares: np.ndarray, shift: float) -> np.ndarray | None:
    """A start at these shares of the usual sizes, with its largest states fitting the totals."""
    state = system.sizes * system.orientation * shares * ~system.never_present
    if len(system.laws):
        excess = system.laws @ state - system.totals(shift)[:, 0]
        state -= state * np.linalg.lstsq(system.laws * state, excess)[0]
    return state if (system.signed | (state * system.orientation >= 0)).all() else None


def _strays(found: _Survey, late: LateOrbit, shift: float) -> bool:
    """Whether a run neither lies on a line of the diagram, nor closes in on a stable one."""
    sizes = np.maximum(found.system.sizes, np.abs(late.states).max(axis=0))
    for curve in found.tracing.curves:
        for station, stable in curve.crossing(shift):
            gaps = (np.abs(late.states[:, None] - station.rows) / sizes).max(axis=2).min(axis=1)
            alike = found.system.signed | (station.rows.any(axis=0) == late.states.any(axis=0))
            on_it = gaps.max() < SAME_STATE and (alike.all() or not late.laps)
            if on_it or (stable and not late.laps and _trend(gaps) < 0):
                return False
    return True


def _trend(values: np.ndarray) -> int:
    """1 or -1 if the peaks of these values keep rising or keep falling, and else 0."""
    changes = np.diff([part.max() for part in np.array_split(values, PARTS)])
    return int((changes > 0).all()) - int((changes < 0).all())


def _fill_columns(
    found: _Survey, strays: list[tuple[float, LateOrbit]], effort: float, usual: float
) -> None:
    """Make runs at values beside each stray run, and wherever no line is stable.

    `usual` is the work of a run, unless the stray ones show otherwise.
    """
    system, shifts = found.system, samples(found.system.sweep, COLUMNS)
    if found.unbounded and not strays:
        return
    places = np.searchsorted(shifts, [shift for shift, _ in strays])
    beside = np.abs(places[:, None] - np.arange(COLUMNS)) < COLUMNS / RUNS
    wanted = beside.any(axis=0) | [not found.has_stable_line(shift) for shift in shifts]
    usual = float(np.mean([late.work for _, late in strays])) if strays else usual
    affordable = max(effort * COLUMN_WORK / usual, FEWEST_COLUMNS)
    for k in np.flatnonzero(wanted)[:: int(wanted.sum() // affordable) + 1]:
        shift, near = shifts[k], np.flatnonzero(beside[:, k])
        if (
            not _add_column(found, system.start(shift), shift)
            and len(near)
            and not len(system.laws)
        ):
            other = strays[near[np.abs(places[near] - k).argmin()]][1]
            if other.laps != 1:
                _add_column(found, other.states[-1], shift)


def _add_column(found: _Survey, start: np.ndarray, shift: float) -> bool:
    """Add the states of a run, if it strays. Returns whether it did."""
    if (late := found.run(start, shift)) is None or not _strays(found, late, shift):
        return False
    if 1 < late.laps <= (MOST_SEEDED_LAPS if found.has_stable_line(shift) else WINDOW_LAPS):
        found.equilibria.explore(late.states[-1], shift, late.laps)
        if not _strays(found, late, shift):
            return False
    motion: Motion | None = Motion.PERIODIC
    if not late.laps:
        drifts = any(_trend(np.abs(values)) for values in late.states.T)
        motion = Motion.TRANSIENT if drifts else Motion.IRREGULAR
    elif late.laps == 1:
        motion = None
        if polished(found.system, found.tracing, late.states[-1], shift) is not None:
            found.equilibria.explore(late.states[-1], shift)
            return False
    found.columns.append(Column(shift, list(map(_distinct, late.states.T)), motion))
    return True


def _distinct(values: np.ndarray) -> np.ndarray:
    cells = np.round(values / (RESOLUTION * np.abs(values).max() or 1.0))
    return values[np.unique(cells, return_index=True)[1]]
