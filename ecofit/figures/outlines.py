"""Smooth outlines of the regions that a scan's regimes fill.

A region is a field that is positive inside it, and its outline is the field's zero contour.
"""

from itertools import product

import numpy as np
import xarray as xr
from scipy import ndimage

from ecofit.dynamics.records import Regime
from ecofit.scans.slices import ascending, axes_of, held_in, layers_around, thinned
from ecofit.scans.spacing import to_index

MOST_POINTS = 401  # on each axis of a field: finer than the line that is drawn through it
SMOOTHING_ROUNDS = 60  # straightens a stair some eight cells long
SMOOTHING_RATE = 0.03  # below 2/64, past which the biharmonic step grows instead of damping
MARGIN = 0.05  # the least distance, in steps, from an outline to a scanned cell
FARTHEST = 12.0  # steps; only the field near the outline matters


def region(scan: xr.Dataset, regime: Regime, surface: xr.DataArray) -> xr.DataArray:
    """The field of one regime, on (at most MOST_POINTS of) the surface's own grid."""
    canvas = thinned(surface, MOST_POINTS)
    held = {name: value for name, value in held_in(surface).items() if name in scan.dims}
    cells = layers_around(ascending(scan["regime"]), held, reach=1)
    cells = thinned(cells, MOST_POINTS).transpose(..., *canvas.dims)
    layers = (cells == regime).to_numpy().reshape(-1, *cells.shape[-canvas.ndim :])
    field = np.reshape([_signed_distance(layer) for layer in layers], cells.shape)
    places = [
        to_index(cells[name].to_numpy(), np.atleast_1d(canvas[name])) for name in axes_of(cells)
    ]
    grid = np.meshgrid(*places, indexing="ij")
    values = ndimage.map_coordinates(field, grid, order=1, mode="nearest")
    return canvas.copy(data=values.reshape(canvas.shape))


def extinct_region(scan: xr.Dataset, surface: xr.DataArray) -> xr.DataArray:
    """Where a population is lost.

    A surface that is 0 in just those cells places the edge within a step. Regimes alone cannot.
    """
    field = region(scan, Regime.EXTINCTION, surface)
    if surface.name not in scan or surface.attrs.get("method") != "adaptive":
        return field
    if not ((scan[surface.name] == 0) == (scan["regime"] == Regime.EXTINCTION)).all():
        return field
    values = thinned(surface, MOST_POINTS)
    near_edge = (abs(field) < 1) & values.notnull()
    return field.copy(data=np.where(near_edge, -_continued_below_zero(values.to_numpy()), field))


def _continued_below_zero(values: np.ndarray) -> np.ndarray:
    """The values, with each zero replaced by the depth that the slope beside it would reach."""
    values = values / (np.nanmax(values, initial=0.0) or 1.0)
    depth = np.full(values.shape, -np.finfo(float).eps)
    for axis, side in product(range(values.ndim), (-1, 1)):
        index = np.arange(values.shape[axis])
        near, far = (values.take(index + side * k, axis, mode="clip") for k in (1, 2))
        depth = np.where(near > 0, np.fmin(depth, 2 * near - far), depth)
    return np.where(values > 0, values, depth)


def _signed_distance(inside: np.ndarray) -> np.ndarray:
    """The distance to the edge, smoothed as far as leaves every cell on its own side."""
    if inside.all() or not inside.any():
        return np.where(inside, FARTHEST, -FARTHEST)
    depth, distance = (ndimage.distance_transform_edt(side) for side in (inside, ~inside))
    field = np.where(inside, depth - 0.5, 0.5 - distance).clip(-FARTHEST, FARTHEST)
    interior = (slice(2, -2),) * field.ndim
    for _ in range(SMOOTHING_ROUNDS):
        padded = np.pad(field, 2, mode="reflect", reflect_type="odd")
        field = field - SMOOTHING_RATE * ndimage.laplace(ndimage.laplace(padded))[interior]
        field = np.where(inside, np.maximum(field, MARGIN), np.minimum(field, -MARGIN))
    return field
