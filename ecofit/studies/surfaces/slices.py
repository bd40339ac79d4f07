"""The curve or plane of a scan that is shown, and where today's values lie in it."""

import numbers
from collections.abc import Mapping
from typing import TypeVar

import numpy as np
import xarray as xr

from ecofit.errors import InputError, check_choice
from ecofit.scenario.entries import START_SUFFIX
from ecofit.scenario.scenario import Scenario
from ecofit.studies.scans.files import scenario_of
from ecofit.studies.surfaces.spacing import bracket, sample

TYPED_PRECISION = 5e-6  # messages give the ends of an axis to six digits

Grid = TypeVar("Grid", xr.Dataset, xr.DataArray)


def ascending(grid: Grid) -> Grid:
    """The grid with each axis in ascending order, copied only if it was not."""
    unsorted = [name for name in grid.dims if not grid.get_index(name).is_monotonic_increasing]
    return grid.sortby(unsorted) if unsorted else grid


def thinned(grid: Grid, most: int) -> Grid:
    """The grid with at most this many evenly chosen points on each axis."""
    return grid.isel({name: sample(n, most) for name, n in grid.sizes.items() if n > most})


def axes_of(grid: xr.DataArray) -> list[str]:
    return [str(name) for name in grid.dims]


def scanned_axes(scan: xr.Dataset) -> list[str]:
    """The names of a scan's axes, in order. Anything but a scan is refused."""
    if not isinstance(scan, xr.Dataset) or "regime" not in scan or not scan["regime"].dims:
        raise InputError("This is not a scan. Pass the Dataset of run_scan, with an axis or more.")
    return axes_of(scan["regime"])


def held_in(grid: xr.Dataset | xr.DataArray) -> dict[str, float]:
    """The axes that a slice holds at one value."""
    return {
        str(name): float(value)
        for name, value in grid.coords.items()
        if value.ndim == 0 and value.dtype.kind in "fiu"
    }


def held_axes(surface: xr.DataArray, scan: xr.Dataset) -> dict[str, float]:
    """Those of the scan's axes that a surface holds: its `at`."""
    return {name: value for name, value in held_in(surface).items() if name in scan.dims}


def states_of(scan: xr.Dataset) -> list[str]:
    return [str(name) for name in scan if f"{name}_max" in scan.data_vars]


def todays_values(scan: xr.Dataset) -> dict[str, float]:
    return scenario_values(scenario_of(scan)) if "scenario" in scan.attrs else {}


def scenario_values(scenario: Scenario) -> dict[str, float]:
    """Each parameter and start, under the name that scans it."""
    starts = {state + START_SUFFIX: value for state, value in scenario.initial.items()}
    return {**scenario.parameters, **starts}


def choose_slice(scan: xr.Dataset, at: Mapping[str, float] | None) -> dict[str, float]:
    """The value of each axis that is held, so that one or two stay free.

    Those not named in `at` are held at the scanned value nearest today's.
    """
    return slice_of(scan, scanned_axes(scan), at)


def slice_of(scan: xr.Dataset, axes: list[str], at: Mapping[str, float] | None) -> dict[str, float]:
    held = {name: _checked_place(scan, name, value) for name, value in (at or {}).items()}
    rest = [name for name in axes if name not in held]
    if not rest:
        raise InputError(f"Every axis is held ({', '.join(axes)}). Leave one or two free.")
    free = [name for name in rest if scan.sizes[name] > 1][:2] or rest[:1]
    today = todays_values(scan) if len(rest) > len(free) else {}
    for name in rest:
        if name not in free:
            values = scan[name].to_numpy()
            held[name] = float(values[np.abs(values - today.get(name, values[0])).argmin()])
    return {name: held[name] for name in axes if name in held}


def _checked_place(scan: xr.Dataset, name: str, value: float) -> float:
    check_choice("axis", name, scanned_axes(scan))
    if not isinstance(value, numbers.Real):
        raise InputError(f"{name} must be held at a number, not at {value!r}.")
    values = np.sort(scan[name].to_numpy())
    at_an_end = np.isclose(value, values[[0, -1]], rtol=TYPED_PRECISION, atol=0).any()
    if not (values[0] <= value <= values[-1] or at_an_end):
        raise InputError(
            f"{name} = {value:g} is outside the scan. "
            f"Choose a value from {values[0]:g} to {values[-1]:g}."
        )
    below, above = bracket(values, value)
    return float(values[below] if below == above else value)


def layers_around(grid: Grid, held: Mapping[str, float], reach: int) -> Grid:
    """The cells of a slice or, where it falls between scanned values, `reach` layers each side.

    An axis held at a scanned value is dropped. The grid's axes must be ascending.
    """
    picks: dict[str, int | slice] = {}
    for name, value in held.items():
        below, above = map(int, bracket(grid[name].to_numpy(), value))
        picks[name] = below if below == above else slice(max(above - reach, 0), above + reach)
    return grid.isel(picks)


def cells_under(surface: xr.DataArray, scan: xr.Dataset) -> xr.Dataset:
    """The cells on a surface's slice, or on either side of it."""
    return layers_around(ascending(scan), held_axes(surface, scan), reach=1)


def nearest_slice(scan: xr.Dataset, at: Mapping[str, float] | None = None) -> xr.Dataset:
    """The scanned cells of the slice nearest to `at`, on one or two ascending axes."""
    held = choose_slice(scan, at)
    return ascending(scan).sel(held, method="nearest")
