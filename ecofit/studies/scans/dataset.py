"""Records of fates as a self-describing Dataset in the CF conventions."""

from enum import IntEnum
from typing import Any

import numpy as np
import xarray as xr

from ecofit import __version__
from ecofit.dynamics.equations.projection import is_linear
from ecofit.dynamics.fates.records import Reason, Regime
from ecofit.scenario.scenario import Scenario

FORMAT = 1
_LATER = ("lyapunov_exponent", "growth_rate")

# A record's field, and the suffix and long name of its variable for each state.
_PER_STATE = {
    "equilibrium": ("", "{} at equilibrium"),
    "minimum": ("_min", "minimum of {} on the attractor"),
    "maximum": ("_max", "maximum of {} on the attractor"),
    "mean": ("_mean", "time average of {} on the attractor"),
    "horizon": ("_horizon", "{} at the horizon"),
}
_SEASONAL = {"equilibrium": ("", "{} at the season's start")}


def scan_dataset(scenario: Scenario, records: np.ndarray) -> xr.Dataset:
    """The scan of a scenario, from one record a cell. Its variables are views of the records."""
    dims = tuple(axis.name for axis in scenario.axes)
    grid = records.reshape([len(axis.values) for axis in scenario.axes])
    variables = {"regime": (dims, grid["regime"], _flags("long-run fate", Regime))}
    per_state = _PER_STATE | (_SEASONAL if scenario.model.long_run == "seasonal" else {})
    for field, (suffix, template) in per_state.items():
        for k, state in enumerate(scenario.model.states):
            attributes = state_labels(scenario, state, template)
            variables[state + suffix] = (dims, grid[field][..., k], attributes)
    for field, attributes in _per_cell(scenario).items():
        variables[result_name(scenario, field)] = (dims, grid[field], attributes)
    coordinates = {
        axis.name: (axis.name, np.array(axis.values), state_labels(scenario, axis.name))
        for axis in scenario.axes
    }
    return xr.Dataset(variables, coordinates, file_attributes(scenario))


def result_name(scenario: Scenario, field: str) -> str:
    """The name of a variable that scans gained after release 1, which yields to a user's own."""
    taken = {*scenario.model.states, *scenario.model.parameters} if field in _LATER else set()
    while field in taken:
        field += "_"
    return field


def _per_cell(scenario: Scenario) -> dict[str, dict[str, Any]]:
    model, time = scenario.model, scenario.time_unit
    leading = "largest real part of the Jacobian's eigenvalues"
    if model.long_run != "flow":
        leading = "logarithm of the largest multiplier, per unit of time"
    has_matrix = is_linear(model, tuple(state in scenario.tallies for state in model.states))
    growth = {"growth_rate": labels("growth rate λ, per step", "1")} if has_matrix else {}
    rate = "1" if time == "1" else f"1/{time}" if time.isalpha() else f"1/({time})"
    return {
        "leading_eigenvalue": labels(leading, rate),
        "residual": labels("scaled residual of the equilibrium", "1"),
        "period": labels("period of the cycle", time),
        "quasi_extinction_time": labels("time of the first fall to quasi-extinction", time),
        "lyapunov_exponent": labels("largest Lyapunov exponent", rate),
        **growth,
        "reason": _flags("why something is not known", Reason),
    }


def _flags(long_name: str, codes: type[IntEnum]) -> dict[str, Any]:
    return labels(long_name, "1") | {
        "flag_values": np.array(list(codes), np.int8),
        "flag_meanings": " ".join(code.name.lower() for code in codes),
    }


def state_labels(scenario: Scenario, name: str, template: str = "{}") -> dict[str, Any]:
    """The attributes of a state, a parameter or a starting value."""
    return labels(template.format(scenario.describe(name)), scenario.unit(name))


def labels(long_name: str, unit: str) -> dict[str, Any]:
    return {"long_name": long_name, "units": unit}


def file_attributes(scenario: Scenario) -> dict[str, Any]:
    """No date among them, so that the same scenario always gives the same file."""
    return {
        "Conventions": "CF-1.8",
        "title": scenario.title,
        "history": f"Computed by ecofit {__version__}",
        "ecofit_format": np.int32(FORMAT),
        "ecofit_version": __version__,
        "scenario": scenario.to_toml(),
    }
