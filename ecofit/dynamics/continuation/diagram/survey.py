"""The search for all that a diagram shows.

Runs from the start give the states' sizes and the first seeds. Equilibria come next, then the
cycles from their Hopf points, then any that only runs lead to. Last, where runs follow no line that
has been drawn, more runs give the maxima.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ecofit.dynamics.continuation.cycles.collocation import Budget
from ecofit.dynamics.continuation.cycles.starts import from_lap
from ecofit.dynamics.continuation.cycles.stepping import judged
from ecofit.dynamics.continuation.diagram.equilibria import Equilibria
from ecofit.dynamics.continuation.diagram.findings import Column, Findings, samples
from ecofit.dynamics.continuation.diagram.oscillations import Oscillations
from ecofit.dynamics.continuation.diagram.returns import Motion, Reading, maxima, read
from ecofit.dynamics.continuation.diagram.roots import communities, roots
from ecofit.dynamics.continuation.diagram.runs import Run, run
from ecofit.dynamics.continuation.diagram.seeds import polished
from ecofit.dynamics.continuation.diagram.tracing import Tracing
from ecofit.dynamics.continuation.flow import Flow
from ecofit.dynamics.continuation.sweep import Sweep, SweptSystem
from ecofit.dynamics.equations.derivatives import Derivatives
from ecofit.dynamics.equations.structure import changing_sign

SCOUTS, RUNS, ROOT_SEARCHES, OTHER_STARTS = 7, 24, 32, 16  # values of the parameter for each
COLUMNS, FINEST_COLUMNS = 120, 400  # of maxima: in all, and over the whole range
SCOUT_CALLS, RUN_CALLS, COLUMN_CALLS = 4_000, 10_000, 16_000  # of the rates
LONGER = 5  # times as many, for a run that is too short to read
MOST_CALLS = 8e6  # in all, in a small model
CYCLE_WORK = 2.5e6  # for all branches of cycles, in a Budget's units: under a minute
LARGE_MODEL, FEWEST_SAMPLES = 6.0, 3  # a call that costs more than this thins the samples out
SAME_PERIOD, SAME_HEIGHT = 0.1, 0.1  # relative; a line is straight between its stations
SAME_STATE = 3e-3  # of its usual size
BALANCED = 1e-6  # share of its terms that is left of a rate at rest
VISIBLE = 3e-3  # a smaller swing cannot be told from the stable line beside it
MOST_SEEDED_LAPS = 2  # longer cycles lie in windows of chaos, and are shown by their maxima
NEUTRAL_CYCLE = 1e-4  # the logarithm of a multiplier
NUDGE = 0.02  # off an unstable equilibrium


@dataclass(kw_only=True)
class Survey(Findings):
    oscillations: Oscillations
    effort: float  # the share of the full limits on work
    calls: float = 0

    @property
    def can_seed(self) -> bool:
        """Whether calls are left for runs that seed branches. The rest are kept for the maxima."""
        return self.calls < self.effort * MOST_CALLS / 3

    def run(self, absent: np.ndarray, state: np.ndarray, shift: float, calls: int) -> Run | None:
        self.calls += calls * _cost_of_a_call(self.system)
        return run(Flow(self.system, absent), state, shift, calls)


def survey(derivatives: Derivatives, values: np.ndarray, sweep: Sweep, effort: float) -> Survey:
    """Trace the diagram. `values` holds today's parameters, then the starting values."""
    system = _scouted(derivatives, values, sweep)
    tracing, sets = Tracing(sweep.span), communities(system)
    equilibria = Equilibria(system, tracing, stable_only=sets is None)
    oscillations = Oscillations(equilibria, tracing, Budget(effort * CYCLE_WORK))
    found = Survey(
        system=system,
        tracing=tracing,
        equilibria=equilibria,
        oscillations=oscillations,
        effort=effort,
    )
    shifts = _affordable(system, RUNS)
    runs = [found.run(system.never_present, system.start(s), s, RUN_CALLS) for s in shifts]
    bounded = [each for each in runs if each is not None]
    _seek_equilibria(found, bounded, sets)
    found.oscillations.explore()
    strays = [each for each in bounded if _unexplained(found, each, seed=True)]
    strays += [each for each in _other_runs(found) if _unexplained(found, each, seed=True)]
    found.unbounded = [
        s
        for s, each in zip(shifts, runs, strict=True)
        if each is None and not found.has_stable_line(s)
    ]
    _fill_columns(found, strays)
    return found


def _affordable(system: SweptSystem, count: int) -> np.ndarray:
    """This many shifts across the range, or fewer in a large model."""
    share = min(1.0, LARGE_MODEL / _cost_of_a_call(system))
    return samples(system.sweep, max(FEWEST_SAMPLES, round(count * share)))


def _scouted(derivatives: Derivatives, values: np.ndarray, sweep: Sweep) -> SweptSystem:
    """The system, with sizes and signs as a few short runs show them."""
    rng, size = np.random.default_rng(0), derivatives.size
    system = SweptSystem(derivatives, values, sweep, np.zeros(size), np.zeros(size, bool))
    sides = np.where(system.initial < 0, -1, 1)
    anywhere = sides * system.sizes * 10 ** rng.uniform(-3, 3, (20, size))
    signed = changing_sign(derivatives, anywhere, system.typical)
    system = SweptSystem(derivatives, values, sweep, np.zeros(size), signed)
    flow, visited = Flow(system, system.never_present), [np.array([system.initial])]
    for shift in _affordable(system, SCOUTS):
        if (scout := run(flow, system.start(shift), shift, SCOUT_CALLS)) is not None:
            visited.append(scout.flow.states(scout.u))
    peaks = np.array([np.abs(states).max(axis=0) for states in visited])
    sizes = peaks[1:].max(axis=0, initial=0)
    if len(visited) > 1:  # far from where the runs go, a state may turn negative and never do so
        chosen = np.vstack([each[:: len(each) // 4 + 1] for each in visited])
        chosen = np.where(chosen == 0, sides * np.maximum(sizes, system.sizes) * 1e-3, chosen)
        negative = (np.vstack(visited) * sides < -1e-6 * system.sizes).any(axis=0)
        signed &= changing_sign(derivatives, chosen, system.typical) | negative
    return SweptSystem(derivatives, values, sweep, sizes, signed)


def _seek_equilibria(found: Survey, runs: list[Run], sets: list[np.ndarray] | None) -> None:
    system = found.system
    for each in runs:
        found.equilibria.explore(each.flow.states(each.u).mean(axis=0), each.shift)
    if sets is None:
        moving = [each.flow.absent for each in runs if not each.at_rest]
        sets = list(np.unique([system.mortal, system.never_present, *moving], axis=0))
    for absent in sets:
        flow = Flow(system, absent)
        for shift in _affordable(system, ROOT_SEARCHES):
            for state in roots(flow, shift, found.rng):
                found.equilibria.explore(state, shift)


def _other_runs(found: Survey) -> Iterator[Run]:
    """Runs from beside unstable equilibria that no known cycle surrounds, and from far and wide."""
    system = found.system
    for shift in _affordable(system, OTHER_STARTS):
        starts = []
        for trace in found.equilibria.traces:
            flow = Flow(system, trace.branch.absent)
            for station, stable in trace.curve.crossing(shift) * (flow.size > 1):
                leg = (
                    None if stable else polished(system, found.tracing, station.extremes[0], shift)
                )
                spirals = leg is not None and (leg[1].eigenvalues.real > 0).sum() > 1
                if spirals and not found.oscillations.cover(flow, shift):
                    nudge = NUDGE * found.rng.normal(size=flow.size)
                    starts.append(
                        (flow.absent, flow.states(flow.coordinates(station.extremes[0]) + nudge))
                    )
        if not len(system.laws):
            scatter = np.exp(found.rng.normal(size=len(system.sizes)))
            starts.append((system.never_present, system.sizes * system.orientation * scatter))
        for absent, state in starts:
            late = found.run(absent, state, shift, RUN_CALLS) if found.can_seed else None
            # An escape that oscillates ever faster uses up its calls before it looks unbounded.
            if late is not None and not late.recedes:
                yield late


def _unexplained(found: Survey, late: Run, seed: bool) -> bool:
    """Whether a run follows no stable line of the diagram, even after seeding branches from it."""
    if late.at_rest:
        found.equilibria.explore(late.last, late.shift)
        found.oscillations.explore()
        drawn = (each for curve in found.tracing.curves for each, _ in curve.crossing(late.shift))
        slack = SAME_STATE * found.system.sizes
        on_a_line = any((np.abs(each.extremes - late.last) < slack).all() for each in drawn)
        return not on_a_line and _is_on_a_continuum(found, late)
    if np.ptp(late.u, axis=0).max() < VISIBLE and found.has_stable_line(late.shift):
        return False
    reading = read(late)
    if reading.motion is Motion.TOO_SHORT and seed and found.can_seed:
        longer = found.run(late.flow.absent, late.last, late.shift, LONGER * RUN_CALLS)
        if longer is None or longer.at_rest:
            return longer is not None and _unexplained(found, longer, seed)
        late, reading = longer, read(longer)
    if seed and not _is_drawn(found, late, reading):
        _seed_cycle(found, late, reading)
        if reading.motion is not Motion.PERIODIC and not found.oscillations.cover(
            late.flow, late.shift
        ):
            _seed_cycle(found, late, read(late, fastest=True))  # the core of a torus, perhaps
    if reading.motion is Motion.PERIODIC:
        return not _is_drawn(found, late, reading)
    return reading.motion is Motion.IRREGULAR or not found.has_stable_line(late.shift)


def _is_on_a_continuum(found: Survey, late: Run) -> bool:
    """Whether the rates do vanish where a run has stopped, yet no isolated equilibrium is there."""
    system, state = found.system, late.last
    rates, jacobian = system.derivatives.rates_and_jacobian(state, system.inputs(late.shift)[0])
    vanish = (np.abs(rates) <= BALANCED * np.abs(jacobian) @ system.sizes).all()
    return bool(vanish) and polished(system, found.tracing, state, late.shift) is None


def _is_drawn(found: Survey, late: Run, reading: Reading) -> bool:
    """Whether the run's lap follows a known cycle, or, if it is irregular, may pass by one."""
    if reading.lap is None:
        return False
    known = found.oscillations.cover(late.flow, late.shift)
    if reading.motion is Motion.IRREGULAR:
        return bool(known)
    period, highest = np.ptp(reading.lap[0]), late.flow.states(reading.lap[1]).max(axis=0)
    slack = SAME_HEIGHT * np.maximum(np.abs(highest), found.system.sizes)
    invadable = (late.flow.absent != found.system.never_present).any()
    return any(
        abs(period / station.period - max(round(period / station.period), 1)) < SAME_PERIOD
        and (np.abs(station.extremes[1] - highest) <= slack).all()
        for station, stable in known
        if stable or invadable
    )


def _seed_cycle(found: Survey, late: Run, reading: Reading) -> None:
    budget = found.oscillations.budget
    if reading.lap is None or reading.laps > MOST_SEEDED_LAPS or budget.left <= 0:
        return
    cycle = judged(from_lap(late.flow, *reading.lap, late.shift, budget), budget)
    if cycle is not None and np.abs(cycle.stability.multipliers.logs).min() > NEUTRAL_CYCLE:
        found.oscillations.explore(cycle.cycle)


def _fill_columns(found: Survey, strays: list[Run]) -> None:
    """Make runs at values beside each stray run, and wherever no line is stable."""
    system, shifts = found.system, samples(found.system.sweep, FINEST_COLUMNS)
    strays = [each for each in strays if _unexplained(found, each, seed=False)]
    if found.unbounded and not strays:
        return
    places = np.searchsorted(shifts, [each.shift for each in strays])
    wanted = (np.abs(places[:, None] - np.arange(len(shifts))) < len(shifts) / RUNS).any(axis=0)
    wanted |= [not found.has_stable_line(shift) for shift in shifts]
    affordable = (MOST_CALLS / 2) / (COLUMN_CALLS * _cost_of_a_call(system))
    stride = int(np.ceil(wanted.sum() / (found.effort * min(COLUMNS, affordable))))
    last = None
    for shift in shifts[wanted][:: stride or 1]:
        nearest = min(strays, key=lambda each: abs(each.shift - shift), default=None)
        last = _column(found, last or nearest, shift)


def _column(found: Survey, beside: Run | None, shift: float) -> Run | None:
    """Add the maxima of a run, if it strays. It sets out from an irregular one `beside` it."""
    system = found.system
    absent, state = system.never_present, system.start(shift)
    if beside and not (beside.at_rest or beside.recedes or len(system.laws)):
        reading = read(beside)
        if reading.motion is not Motion.PERIODIC or reading.laps > 1:
            state = np.where(beside.flow.absent, state, beside.last)
    late = found.run(absent, state, shift, SCOUT_CALLS)
    if late is not None and not late.at_rest and read(late).motion is not Motion.PERIODIC:
        late = found.run(late.flow.absent, late.last, shift, COLUMN_CALLS)
    if late is None or not _unexplained(found, late, seed=False):
        return None
    found.columns.append(Column(shift, maxima(late), None if late.at_rest else read(late).motion))
    return late


def _cost_of_a_call(system: SweptSystem) -> float:
    return 1 + len(system.derivatives.entries) / 20
