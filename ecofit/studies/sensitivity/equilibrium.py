"""Today's equilibrium, within the set that the start cannot leave, and its branches."""

from dataclasses import dataclass

import numpy as np

from ecofit.dynamics.continuation.branch import Branch, Point, System, branch_through
from ecofit.dynamics.continuation.steps.fixed_points import FixedPoints, derivatives_of
from ecofit.dynamics.fates.records import Regime
from ecofit.scenario.scenario import Scenario
from ecofit.studies.sensitivity.step_fates import centre, todays_cycle

SETTLED = (Regime.COEXISTENCE, Regime.EXTINCTION)
MOVES = (1.0, 0.91, 1.07)  # factors on a parameter, which show whether a total depends on its value
NEUTRAL_TOTAL = 1e-11  # of the fastest rate: a total that returns more slowly does not return


@dataclass(frozen=True)
class Equilibrium:
    branch: Branch  # with every total held that today's values conserve
    point: Point
    branches: list[Branch | None]  # along each parameter; None if a change leads away for good


def todays_equilibria(
    scenario: Scenario, fate: np.void
) -> tuple[np.ndarray, Equilibrium | None, Equilibrium | None]:
    """Today's equilibrium, as a state and with its branches, and any cycle of a step map."""
    state, cycle = np.array(fate["equilibrium"], float), None
    moves = scenario.model.long_run != "flow" and fate["regime"] in (Regime.CYCLE, Regime.IRREGULAR)
    if not (moves or np.isfinite(state).all()):
        return state, None, None
    system = system_of(scenario, np.nan_to_num(fate["mean"]) if moves else state)
    if moves and isinstance(steps := system.derivatives, FixedPoints):
        state = state if np.isfinite(state).all() else centre(system, fate)
        if fate["regime"] == Regime.CYCLE and (leg := todays_cycle(system, steps, fate)):
            cycle = regular_equilibrium(leg[0].system, leg[1].state)
    return state, regular_equilibrium(system, state) if np.isfinite(state).all() else None, cycle


def system_of(scenario: Scenario, state: np.ndarray) -> System:
    """`state` shows the usual sizes."""
    parameters, initial = (rows[0] for rows in scenario.cell_inputs({}))
    return System(derivatives_of(scenario.model), parameters, initial, state)


def regular_equilibrium(system: System, state: np.ndarray) -> Equilibrium | None:
    """The equilibrium at `state`, if there is one and the parameters determine it."""
    parameters = system.parameters
    branch = branch_through(system.holding(system.laws_at(parameters)), None, state)
    point = _regular_point(branch, state)
    if point is None or system.derivatives.is_on_corner(point.state, parameters):
        return None
    bound = bound_to_season(system)
    branches = [
        None if k in bound else _along(system, branch, point, k) for k in range(len(parameters))
    ]
    return Equilibrium(branch, point, branches)


def bound_to_season(system: System) -> list[int]:
    """The parameters that cannot change alone, since the model would no longer repeat."""
    steps = system.derivatives
    return steps.breaking_season(system.parameters) if isinstance(steps, FixedPoints) else []


def _regular_point(branch: Branch, state: np.ndarray) -> Point | None:
    point = branch.solve_at(state, 0.0)
    if point is None or not branch.is_regular(point):
        return None
    return None if np.isnan(point.growth).any() and not len(branch.present) else point


def _along(system: System, today: Branch, point: Point, index: int) -> Branch | None:
    """The branch along one parameter, holding the totals that its change leaves conserved."""
    count = len(today.system.laws)
    if len(system.laws) == count:
        return Branch(system, index, today.absent, today.signs)
    moved = np.tile(system.parameters, (len(MOVES), 1))
    moved[:, index] *= MOVES
    branch = Branch(system.holding(system.laws_at(moved)), index, today.absent, today.signs)
    if len(branch.system.laws) == count:
        return branch
    freed = _regular_point(branch, point.state)
    if freed is None or freed.stable != point.stable:
        return None
    rates = np.abs(freed.eigenvalues)
    return branch if (rates > NEUTRAL_TOTAL * rates.max(initial=0)).all() else None
