"""Which parameters matter at today's values, and how far each is from a tipping point."""

import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ecofit.dynamics.branch import Branch, Point, System, branch_through
from ecofit.dynamics.derivatives import Derivatives
from ecofit.dynamics.elasticities import elasticities
from ecofit.dynamics.records import Regime
from ecofit.dynamics.tipping import tipping_points
from ecofit.errors import InputError
from ecofit.scans.entries import as_number
from ecofit.scans.run import check_scenario, fate_today
from ecofit.scans.scenario import Scenario
from ecofit.scans.thresholds import Threshold, remark, threshold
from ecofit.scans.wording import listed

LARGEST_FACTOR = 1e12
SETTLED = (Regime.COEXISTENCE, Regime.EXTINCTION)

Progress = Callable[[int, int], None] | None

_NO_EQUILIBRIUM = {
    Regime.CYCLE: "The populations cycle, and no equilibrium was found within the cycle",
    Regime.IRREGULAR: "The populations fluctuate irregularly and settle at no equilibrium",
    Regime.UNBOUNDED: "A population grows without bound and settles at no equilibrium",
    Regime.FAILED: "The solver failed at today's values",
}


@dataclass(frozen=True)
class Sensitivity:
    """What `sensitivity` returns. A number that is not known is NaN here, and None in `to_dict`."""

    regime: str
    equilibrium: dict[str, float]
    elasticities: dict[str, dict[str, float]]  # by state, then by parameter, the largest first
    thresholds: tuple[Threshold, ...]  # the nearest first
    range_factor: float
    sobol: dict[str, Any] | None
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """Plain values for strict JSON."""
        return _plain(asdict(self))


def sensitivity(
    scenario: Scenario,
    *,
    range_factor: float = 10.0,
    sobol: int | None = None,
    progress: Progress = None,
) -> Sensitivity:
    """Elasticities and thresholds of the equilibrium that belongs to today's fate.

    Each parameter is followed from today's value divided by `range_factor` to today's value times
    it. `sobol` asks for Sobol' indices over the scan's ranges too, from that many samples.

    >>> from ecofit import load_scenario
    >>> sensitivity(load_scenario("dolomiti"), range_factor=1.01).thresholds[0].description
    'H dies out if a falls by 0.33%'
    """
    check_scenario(scenario)
    if not 1 < as_number(range_factor, "range") <= LARGEST_FACTOR:
        raise InputError(
            f"The range must be a factor above 1 and at most {LARGEST_FACTOR:g}, not "
            f"{range_factor:g}. For example, 2 means from half to twice today's values."
        )
    indices, sobol_notes = (None, []) if sobol is None else _sobol(scenario, sobol, progress)
    fate = fate_today(scenario)
    regime, state = Regime(int(fate["regime"])), np.array(fate["equilibrium"], float)
    with np.errstate(all="ignore"):  # trial steps overflow; every result is checked instead
        table, thresholds, notes = _analysis(scenario, regime, state, range_factor, progress)
    states = scenario.model.states
    return Sensitivity(
        regime=regime.name.lower(),
        equilibrium=dict(zip(states, state.tolist(), strict=True)),
        elasticities={
            name: _ranked(scenario, row) for name, row in zip(states, table, strict=True)
        },
        thresholds=tuple(sorted(thresholds, key=lambda found: _size(found.change_percent))),
        range_factor=float(range_factor),
        sobol=indices,
        notes=(*notes, *sobol_notes),
    )


def is_at_rest(result: Sensitivity) -> bool:
    return Regime[result.regime.upper()] in SETTLED


def states_with_elasticities(result: Sensitivity) -> list[str]:
    table = result.elasticities
    return [state for state, row in table.items() if any(map(math.isfinite, row.values()))]


def _sobol(scenario: Scenario, samples: int, progress: Progress) -> tuple[dict, list[str]]:
    from ecofit.scans import sobol  # scipy.stats takes half a second to import

    sobol.check_samples(scenario, samples)
    return sobol.sobol(scenario, samples, progress)


def _analysis(
    scenario: Scenario, regime: Regime, state: np.ndarray, factor: float, progress: Progress
) -> tuple[np.ndarray, list[Threshold], list[str]]:
    """The table of elasticities, the thresholds, and notes on what they mean."""
    unknown = np.full((len(state), len(scenario.parameters)), np.nan)
    if not np.isfinite(state).all():
        cause = _NO_EQUILIBRIUM.get(regime, "Today's fate could not be decided")
        return unknown, [], [f"{cause}, so there are no elasticities or thresholds."]
    parameters, initial = (rows[0] for rows in scenario.cell_inputs({}))
    system = System(Derivatives(scenario.model), parameters, initial, state)
    branch = branch_through(system, None, state)
    point = branch.solve_at(state, 0.0)
    if point is None or not branch.is_regular(point):
        note = (
            "The Jacobian is singular or undefined at this equilibrium, as on a line of equilibria "
            "(where an epidemic ends, say) or exactly at a threshold. It determines no "
            "elasticities or thresholds; a scan or Sobol' indices show how the outcome responds."
        )
        return unknown, [], [note]
    at_rest = regime in SETTLED
    thresholds, remarks = _thresholds(scenario, system, state, factor, at_rest, progress)
    notes = [*_meaning(regime, point), *_omissions(scenario, branch), *remarks]
    return elasticities(branch, point), thresholds, notes


def _thresholds(
    scenario: Scenario,
    system: System,
    state: np.ndarray,
    factor: float,
    at_rest: bool,
    progress: Progress,
) -> tuple[list[Threshold], list[str]]:
    thresholds, notes = [], []
    for index, (name, value) in enumerate(scenario.parameters.items()):
        if value != 0:
            branch = branch_through(system, index, state)
            points, remarks = tipping_points(branch, state, factor, at_rest)
            thresholds += [threshold(scenario, name, point) for point in points]
            notes += [remark(scenario, name, each) for each in remarks]
        if progress:
            progress(index + 1, len(scenario.parameters))
    return thresholds, list(dict.fromkeys(notes))


def _meaning(regime: Regime, point: Point) -> list[str]:
    """What the numbers describe, where the fate is no stable equilibrium."""
    if regime in SETTLED:
        unstable = "The equilibrium is unstable: the least disturbance would lead away from it."
        return [] if point.stable else [unstable]
    fate = "cycle" if regime is Regime.CYCLE else "are not known to settle"
    neutral = not point.definite.all()
    kind = "an unstable" if not point.stable else "a neutral" if neutral else "a stable"
    return [
        f"The populations {fate}. The numbers describe {kind} equilibrium, at which they do not "
        "rest: its elasticities need not be those of their averages, and the cycle itself may "
        "end or lose a population at other values than these thresholds."
    ]


def _omissions(scenario: Scenario, branch: Branch) -> list[str]:
    notes = []
    if zeros := [scenario.model.states[index] for index in np.flatnonzero(branch.signs == 0)]:
        notes.append(f"There are no elasticities for {listed(zeros)}: the equilibrium value is 0.")
    if unset := [name for name, value in scenario.parameters.items() if value == 0]:
        notes.append(
            f"No thresholds were sought for {listed(unset)}: no factor changes a value of 0. "
            "Set a small value instead."
        )
    if len(branch.system.laws):
        notes.append("The equations conserve a total, which is held at its starting value.")
    return notes


def _size(value: float) -> float:
    """For ranking. Values that differ only by round-off keep the order of the parameters."""
    return float(f"{abs(value):.9g}")


def _ranked(scenario: Scenario, row: np.ndarray) -> dict[str, float]:
    order = np.argsort([-_size(value) for value in row], kind="stable")
    return {scenario.model.parameters[index]: float(row[index]) for index in order}


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value.item() if isinstance(value, np.generic) else value
