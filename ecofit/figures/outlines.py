"""Smooth outlines of the regions that a scan's fates fill.

A region is a field that is positive inside it, and its outline is the field's zero contour.
Fields lie on the surface's own grid, thinned to MOST_POINTS.
"""

import numpy as np
import xarray as xr
from scipy import ndimage

from ecofit.dynamics.records import Regime
from ecofit.scans.slices import axes_of, cells_under, held_axes, states_of, thinned
from ecofit.scans.spacing import ON_GRID, to_index
from ecofit.scans.surface import reconstruct_surface

MOST_POINTS = 401  # on each axis of a field: finer than the line that is drawn through it
MOST_REFINED = 10_000  # cells; in a finer scan a step is too small to be seen
BLUR = 0.8  # steps: takes out the ripples of a reconstructed edge, and keeps its course
SMOOTHING_ROUNDS = 60  # straightens a stair some eight cells long
SMOOTHING_RATE = 0.03  # below 2/64, past which the biharmonic step grows instead of damping
MARGIN = 0.05  # the least distance, in steps, from a straightened outline to a scanned cell


def cycling_region(scan: xr.Dataset, surface: xr.DataArray) -> xr.DataArray:
    return _region(cells_under(surface, scan)["regime"] == Regime.CYCLE, surface)


def extinct_region(scan: xr.Dataset, surface: xr.DataArray) -> xr.DataArray:
    """Where a population is lost, whether the others settle or not.

    Fates place the edge only somewhere between two cells. If one state is 0 in just those cells,
    its own surface shows where between them.
    """
    cells = cells_under(surface, scan)
    extinct = cells["regime"] == Regime.EXTINCTION
    for state in states_of(scan):
        extinct = extinct | (cells[f"{state}_max"] == 0)
    field = _region(extinct, surface)
    if extinct.size > MOST_REFINED or not field.min() < 0 < field.max():
        return field
    for state in states_of(scan):
        if ((cells[state] == 0) == extinct).all():
            at = held_axes(surface, scan)
            lost = reconstruct_surface(scan, state, resolution=MOST_POINTS, at=at)
            return _resampled(_refined(extinct, lost), field)
    return field


def _region(inside: xr.DataArray, surface: xr.DataArray) -> xr.DataArray:
    inside = thinned(inside, MOST_POINTS).transpose(..., *surface.dims)
    layers = inside.to_numpy().reshape(-1, *inside.shape[-surface.ndim :])
    field = np.reshape([_straightened(layer) for layer in layers], inside.shape)
    return _resampled(inside.copy(data=field), thinned(surface, MOST_POINTS))


def _refined(extinct: xr.DataArray, lost: xr.DataArray) -> xr.DataArray:
    """The region in which `lost` is 0, which is believed only between cells of unlike fate."""
    between = (abs(_resampled(extinct - 0.5, lost)) < 0.5 - ON_GRID) & lost.notnull()
    inside = np.where(between, lost == 0, _region(extinct, lost) > 0)
    blur = [BLUR * lost.sizes[name] / extinct.sizes[name] for name in lost.dims]
    rim = int(4 * max(blur)) + 1
    field = ndimage.gaussian_filter(_continued(_signed_distance(inside), rim), blur)
    return lost.copy(data=field[(slice(rim, -rim),) * field.ndim])


def _resampled(grid: xr.DataArray, canvas: xr.DataArray) -> xr.DataArray:
    """The grid, interpolated linearly to the canvas. Axes that the canvas holds are cut there."""
    grid = grid.transpose(..., *canvas.dims)
    places = [to_index(grid[name].values, np.atleast_1d(canvas[name])) for name in axes_of(grid)]
    index = np.meshgrid(*places, indexing="ij")
    values = ndimage.map_coordinates(grid.to_numpy(), index, order=1, mode="nearest")
    return canvas.copy(data=values.reshape(canvas.shape))


def _straightened(inside: np.ndarray) -> np.ndarray:
    """The distance to the edge, smoothed as far as leaves every cell on its own side."""
    field, interior = _signed_distance(inside), (slice(2, -2),) * inside.ndim
    for _ in range(SMOOTHING_ROUNDS):
        bending = ndimage.laplace(ndimage.laplace(_continued(field, 2)))[interior]
        field = field - SMOOTHING_RATE * bending
        field = np.where(inside, np.maximum(field, MARGIN), np.minimum(field, -MARGIN))
    return field


def _signed_distance(inside: np.ndarray) -> np.ndarray:
    if inside.all() or not inside.any():
        return np.where(inside, 1.0, -1.0) * max(inside.shape)
    depth, distance = (ndimage.distance_transform_edt(side) for side in (inside, ~inside))
    return np.where(inside, depth - 0.5, 0.5 - distance)


def _continued(field: np.ndarray, rim: int) -> np.ndarray:
    """The field with a rim that keeps its slope, so that smoothing bends no edge at the border."""
    return np.pad(field, rim, mode="reflect", reflect_type="odd")
