"""What a sensitivity's reader must know: what its numbers describe, and why some are missing."""

from collections.abc import Sequence

import numpy as np

from ecofit.dynamics.continuation.branch import Point
from ecofit.dynamics.fates.records import Regime
from ecofit.formatting import listed
from ecofit.scenario.scenario import Scenario
from ecofit.studies.sensitivity.equilibrium import SETTLED, Equilibrium, bound_to_season

TOTAL_IS_HELD = "The equations conserve a total, which is held at its starting value."

_NO_EQUILIBRIUM = {
    Regime.CYCLE: "The populations cycle, and no equilibrium was found within the cycle",
    Regime.IRREGULAR: "The populations fluctuate irregularly and settle at no equilibrium",
    Regime.UNBOUNDED: "A population grows without bound and settles at no equilibrium",
    Regime.FAILED: "The solver failed at today's values",
}
_SINGULAR = (
    "The Jacobian is singular or undefined at this equilibrium, as on a line of equilibria "
    "(where an epidemic ends, say), at a 0/0, or exactly at a threshold or a switch. It determines "
    "no elasticities or thresholds."
)
_ABRUPT = "There are no long-run elasticities: the means are 0, or respond too abruptly to measure."
_FROM_RUNS = (
    "The long-run elasticities come from runs with each parameter slightly changed, and hold for "
    "today's start. Where the response is too abrupt to measure, there is no number."
)


def without_numbers(regime: Regime, state: np.ndarray, followed: bool, cause: str | None) -> str:
    """Why no equilibrium is described. A `cause` replaces the usual one for this regime."""
    if followed:
        return "No equilibrium was found within the cycle. The thresholds are those of the cycle."
    if np.isfinite(state).all():
        return _SINGULAR
    cause = cause or _NO_EQUILIBRIUM.get(regime, "Today's fate could not be decided")
    return f"{cause}, so there are no thresholds, or elasticities of an equilibrium."


def of_long_run(measured: bool) -> str:
    return _FROM_RUNS if measured else _ABRUPT


def meaning(regime: Regime, point: Point, followed: bool) -> list[str]:
    """What the numbers describe, where the fate is no stable equilibrium."""
    if regime in SETTLED:
        unstable = "The equilibrium is unstable: the least disturbance would lead away from it."
        return [] if point.stable else [unstable]
    fate = "cycle" if regime is Regime.CYCLE else "are not known to settle"
    neutral = not point.definite.all()
    kind = "an unstable" if not point.stable else "a neutral" if neutral else "a stable"
    if followed:
        return [
            f"The populations cycle. The elasticities describe {kind} equilibrium, at which they "
            'do not rest, and so do the thresholds that begin with "At". The others follow the '
            "cycle itself, for as long as it is stable."
        ]
    return [
        f"The populations {fate}. The numbers describe {kind} equilibrium, at which they do not "
        "rest: its elasticities need not be those of their averages, and the cycle itself may "
        "end or lose a population at other values than these thresholds."
    ]


def omissions(scenario: Scenario, start: Equilibrium) -> list[str]:
    """Which states and parameters have no numbers, and why."""
    notes, branch, names = [], start.branch, scenario.model.parameters
    if zeros := [scenario.model.states[index] for index in np.flatnonzero(branch.signs == 0)]:
        notes.append(f"There are no elasticities for {listed(zeros)}: the equilibrium value is 0.")
    notes += unset_parameters(scenario)
    if len(branch.system.laws):
        notes.append(TOTAL_IS_HELD)
    if bound := [names[index] for index in bound_to_season(branch.system)]:
        notes.append(
            f"There are no elasticities or thresholds for {listed(bound)}: after any slight "
            "change, the model no longer repeats with its season."
        )
    stuck = (name for name, way in zip(names, start.branches, strict=True) if way is None)
    if upsetting := [name for name in stuck if name not in bound]:
        notes.append(
            f"There are no elasticities or thresholds for {listed(upsetting)}: the total is "
            "conserved only at today's values, and any change sets it drifting."
        )
    return notes


def corners(names: Sequence[str], start: Equilibrium, table: np.ndarray) -> list[str]:
    """The parameters at whose values a step map has a corner, and so no one slope."""
    known = np.isfinite(table).any(axis=0)
    rough = [
        name for name, way, ok in zip(names, start.branches, known, strict=True) if way and not ok
    ]
    if not (rough and start.branch.laps and start.branch.logged.any()):
        return []
    return [f"There are no elasticities for {listed(rough)}: a rise and a fall act differently."]


def unset_parameters(scenario: Scenario) -> list[str]:
    if not (unset := [name for name, value in scenario.parameters.items() if value == 0]):
        return []
    return [
        f"No thresholds were sought for {listed(unset)}: no factor changes a value of 0. "
        "Set a small value instead."
    ]
