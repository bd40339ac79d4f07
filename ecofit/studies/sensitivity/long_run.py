"""Elasticities of long-run means and of the period, where no Jacobian gives them.

They are central differences of whole runs, over a step and its double, so their error is known.
"""

import time
from collections.abc import Sequence

import numpy as np

from ecofit.scenario.scenario import Scenario
from ecofit.studies.scans.run import Progress, fate_today, solve_cells

STEPS = (1e-3, 3e-5)  # in a parameter's logarithm; the second is for those near a threshold
AGREEMENT = 0.01  # a step and its double may differ by this share, plus the last decimal
DECIMALS = 2  # a mean is good to about 1e-5, which the first step magnifies a thousandfold
CANCELLED = 1e-3  # a mean below this share of its state's range is a rounded 0
PATIENCE = 10.0  # seconds of solve_ivp, past which the compiled solver is worth its start

_MULTIPLES = np.array([1, -1, 2, -2])


def long_run_elasticities(
    scenario: Scenario, fate: np.void, chosen: Sequence[int], progress: Progress | None
) -> dict[str, np.ndarray]:
    """By scan variable, a value for each chosen parameter; NaN where it cannot be measured."""
    names = np.array([*(f"{state}_mean" for state in scenario.model.states), "period"])
    sized = np.abs(fate["mean"]) > CANCELLED * (fate["maximum"] - fate["minimum"])
    defined = np.append(sized, np.isfinite(fate["period"]))
    table = np.full((defined.sum(), len(chosen)), np.nan)
    solver = _solver_for(scenario, len(chosen) * len(_MULTIPLES))
    for step in STEPS:
        if (lacking := np.isnan(table).any(axis=0)).any():
            logs = _log_changes(scenario, fate, np.array(chosen)[lacking], step, solver, progress)
            known = table[:, lacking]
            table[:, lacking] = np.where(np.isnan(known), _slopes(logs[defined], step), known)
    rows = zip(names[defined].tolist(), table, strict=True)
    return {name: row for name, row in rows if np.isfinite(row).any()}


def _solver_for(scenario: Scenario, runs: int) -> str:
    """A long cycle beside chaos takes a thousand times as long to find as an epidemic's end."""
    start = time.monotonic()
    fate_today(scenario)
    return "compiled" if runs * (time.monotonic() - start) > PATIENCE else "auto"


def _log_changes(
    scenario: Scenario,
    fate: np.void,
    chosen: np.ndarray,
    step: float,
    solver: str,
    progress: Progress | None,
) -> np.ndarray:
    """Of each mean and the period, by parameter and multiple of the step. NaN in another regime."""
    shape = (len(chosen), len(_MULTIPLES))
    parameters, initial = (np.tile(rows, (*shape, 1)) for rows in scenario.cell_inputs({}))
    parameters[range(len(chosen)), :, chosen] *= np.exp(step * _MULTIPLES)
    cells = (
        np.concatenate(parameters),
        np.concatenate(scenario.model.starts.at(parameters, initial)),
    )
    # They are few, and `run` asks for them while its scan has all the cores that it may use.
    runs = solve_cells(scenario, *cells, solver=solver, workers=1, progress=progress)
    ratios = np.vstack(((runs["mean"] / fate["mean"]).T, runs["period"] / fate["period"]))
    return np.where(runs["regime"] == fate["regime"], np.log(ratios), np.nan).reshape(-1, *shape)


def _slopes(logs: np.ndarray, step: float) -> np.ndarray:
    near = (logs[..., 0] - logs[..., 1]) / (2 * step)
    far = (logs[..., 2] - logs[..., 3]) / (4 * step)
    agreed = np.isclose(near, far, rtol=AGREEMENT, atol=10.0**-DECIMALS)
    # At a corner the two sides have different slopes, and central differences give only their mean.
    corner = (2 * (logs[..., 0] + logs[..., 1]) - (logs[..., 2] + logs[..., 3]) / 2) / (2 * step)
    agreed &= np.abs(corner) < 2 * (AGREEMENT * np.abs(near) + 10.0**-DECIMALS)
    extrapolated = (4 * near - far) / 3  # Richardson's
    return np.where(agreed, extrapolated.round(DECIMALS) + 0.0, np.nan)
