"""A surface through one variable of a scan: smooth within each fate, and with a step at a jump."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import xarray as xr

from ecofit.dynamics.fates.records import Reason, fate_dtype
from ecofit.errors import InputError, check_choice
from ecofit.interpolation.pcpu import METHODS
from ecofit.scenario.scenario import Scenario
from ecofit.studies.scans.dataset import labels, scan_dataset
from ecofit.studies.surfaces.edges.curves import edge_table
from ecofit.studies.surfaces.edges.samples import Solving, slice_samples
from ecofit.studies.surfaces.edges.search import find_edges
from ecofit.studies.surfaces.lattice import Lattice
from ecofit.studies.surfaces.refined import fit_refined
from ecofit.studies.surfaces.slices import (
    ascending,
    axes_of,
    choose_slice,
    held_in,
    layers_around,
    states_of,
)
from ecofit.studies.surfaces.spacing import spread
from ecofit.studies.surfaces.unrefined import fit_scanned

MOST_RESOLUTION = 2001  # four million points: finer than any printed figure
USUAL_STEPS = 200  # enough for a smooth figure
MOST_USUAL_RESOLUTION = 1001
LAYERS_EACH_SIDE = 3  # six layers determine the quartic polynomials of the smoothest local fits
ROUGH_SHARE = 0.02  # of the surface's range
CODES = ("regime", "reason")
UNSURE = "an edge may lie on either side of this point"


def reconstruct_surface(
    scan: xr.Dataset,
    variable: str | None = None,
    *,
    resolution: int | None = None,
    method: str = "adaptive",
    at: Mapping[str, float] | None = None,
    refine: bool = False,
) -> xr.DataArray:
    """Interpolate a variable of a scan onto a finer grid of one or two axes.

    The surface passes through the scanned values and is never negative, unless the variable is
    signed or the method is ``pu``. It is NaN wherever a neighbouring cell has no value. Each
    side of a jump is fitted apart.

    Parameters
    ----------
    scan
        The result of `run_scan`, or its file opened with xarray.
    variable
        Any variable but ``regime`` and ``reason``. The default is the first state; or the growth
        rate of a projection matrix; or, with no long-run fate, the first state at the horizon.
    resolution
        Points on each axis. The default divides each step evenly, to about 200 steps or more.
    method
        ``adaptive``, ``paper``, ``pu``, ``shepard`` or ``global``: see `PCPU`.
    at
        Axes to hold, each at any value in its range. The first two others stay free, and the
        rest are held at the scanned value nearest today's. Held axes become scalar coordinates.
    refine
        Locate the edges between fates first, and solve more cells where the surface bends sharply.
        Without it nothing is integrated, and a jump is placed only to within a step.

    Returns
    -------
    The surface. Its attribute ``loo_error`` is the RMS leave-one-out error, in its own units.
    If an edge may lie on either side of some points, the coordinate ``unsure`` marks them. With
    `refine`, the coordinate ``regime`` holds each point's regime, and the attribute ``edges``
    holds the text of ``edges.csv``.

    >>> import ecofit
    >>> scan = ecofit.run_scan(ecofit.load_scenario("dolomiti", grid={"mu": (0.03, 0.0302, 5)}))
    >>> surface = ecofit.reconstruct_surface(scan, "H", resolution=50)
    >>> surface.shape, float(surface.min())
    ((50,), 0.0)
    """
    return surface_of(scan, variable, resolution, method, at, Solving() if refine else None)


def surface_of(
    scan: xr.Dataset,
    variable: str | None = None,
    resolution: int | None = None,
    method: str = "adaptive",
    at: Mapping[str, float] | None = None,
    solving: Solving | None = None,
) -> xr.DataArray:
    """As `reconstruct_surface`, which is refined if `solving` says how to solve more cells."""
    held = choose_slice(scan, at)
    variable = _choose_variable(scan, variable)
    check_choice("method", method, METHODS)
    _check_resolution(resolution)
    cells = layers_around(ascending(scan), held, LAYERS_EACH_SIDE).transpose(
        *scan[variable].dims, ..., missing_dims="ignore"
    )
    places = {
        name: np.array([held[name]]) if name in held else _spread(cells[name].values, resolution)
        for name in axes_of(cells[variable])
    }
    attrs = {**cells[variable].attrs, "method": method}
    free = [name for name in places if name not in held]
    if solving is None:
        lattice = Lattice([cells[name].to_numpy() for name in places], list(places.values()))
        fitted = fit_scanned(cells, variable, lattice, method)
    else:
        edges = find_edges(samples := slice_samples(cells, held, variable, solving))
        lattice = Lattice(list(samples.plane.axes.values()), [places[name] for name in free])
        fitted = fit_refined(edges, lattice, method)
        attrs["edges"] = edge_table(edges.arcs, samples).to_csv(index=False, lineterminator="\n")

    dims, shape = list(places), [len(place) for place in places.values()]
    coords = {name: xr.Variable(name, place, cells[name].attrs) for name, place in places.items()}
    coords |= {name: cells[name].variable for name in held_in(cells)}
    if fitted.regimes is not None:
        coords["regime"] = xr.Variable(dims, fitted.regimes.reshape(shape), scan["regime"].attrs)
    if fitted.unsure.any():
        name = "unsure" + "_" * ("unsure" in scan.variables)
        coords[name] = xr.Variable(dims, fitted.unsure.reshape(shape), labels(UNSURE, "1"))
    attrs["loo_error"] = fitted.error
    surface = xr.DataArray(fitted.values.reshape(shape), coords, dims, name=variable, attrs=attrs)
    return surface.squeeze([name for name in places if name in held])


def unsure_points(surface: xr.DataArray) -> xr.DataArray | None:
    """The mask of the points that may lie on the other side of an edge, if there are any."""
    masks = (each for each in surface.coords.values() if each.attrs.get("long_name") == UNSURE)
    return next((mask for mask in masks if mask.dims == surface.dims and mask.any()), None)


def is_rough(surface: xr.DataArray) -> bool:
    """Whether the leave-one-out error is large enough to show in a figure."""
    low, high = float(surface.min()), float(surface.max())
    return surface.attrs["loo_error"] > ROUGH_SHARE * (high - low) and not math.isclose(low, high)


def check_variable(scenario: Scenario, variable: str | None) -> None:
    """Refuse, before any scanning, a variable of which the scan would have no surface."""
    blank = np.zeros(1, fate_dtype(len(scenario.initial)))
    _choose_variable(scan_dataset(replace(scenario, axes=()), blank), variable)


def _choose_variable(scan: xr.Dataset, variable: str | None) -> str:
    """The variable asked for, or else the first state, if that has a long-run level."""
    dims = set(scan["regime"].dims)
    names = [str(name) for name in scan if name not in CODES and set(scan[name].dims) == dims]
    if variable in CODES:
        raise InputError(
            f"{variable!r} holds codes, which cannot be interpolated. "
            "Choose a quantity, such as a state."
        )
    if variable is None and names:
        return _usual_variable(scan, names)
    check_choice("variable", str(variable), names)
    return str(variable)


def _usual_variable(scan: xr.Dataset, names: list[str]) -> str:
    first, horizon = names[0], f"{names[0]}_horizon"
    if "reason" in scan and horizon in names and (scan["reason"] == Reason.NO_LONG_RUN_FATE).all():
        return horizon if scan[horizon].notnull().any() else first
    rates = (name for name in names if name.rstrip("_") == "growth_rate")
    return next((name for name in rates if name not in states_of(scan)), first)


def _check_resolution(resolution: int | None) -> None:
    if resolution is None:
        return
    if not isinstance(resolution, numbers.Integral) or not 2 <= resolution <= MOST_RESOLUTION:
        raise InputError(
            f"The resolution must be a whole number from 2 to {MOST_RESOLUTION}, not {resolution}."
        )


def _spread(values: np.ndarray, resolution: int | None) -> np.ndarray:
    steps = len(values) - 1
    if steps == 0:
        return values
    usual = min(steps * math.ceil(USUAL_STEPS / steps) + 1, MOST_USUAL_RESOLUTION)
    return spread(values, resolution or usual)
