"""A surface from the scanned cells alone, with a step wherever they show a jump."""

import numpy as np
import xarray as xr
from scipy import ndimage

from ecofit.studies.surfaces.fitting import (
    Fitting,
    Miss,
    fitting_for,
    largest_sheets,
    level_with,
    pooled,
)
from ecofit.studies.surfaces.jumps import likely_jumps, links_of
from ecofit.studies.surfaces.lattice import Lattice, Values
from ecofit.studies.surfaces.regions import straightened
from ecofit.studies.surfaces.sheets import Sheets

MOST_STRAIGHTENED = 200_000  # cells times sheets; in a finer scan a stair is too small to be seen


def fit_scanned(cells: xr.Dataset, variable: str, lattice: Lattice, method: str) -> Values:
    """Each side of a jump is fitted apart, and the strip between their cells is unsure."""
    grid = cells[variable].to_numpy().astype(float)
    grid[np.isinf(grid)] = np.nan
    known = ~lattice.touching(np.isnan(grid))
    # The published methods stay as published.
    sheets, steps = _sheets(grid, likely_jumps(cells, variable), parted=method == "adaptive")
    unsure, fit = known & lattice.spanning(steps), fitting_for(variable, grid, method)
    if sheets is None:
        values, misses = _fit_cells(fit, grid, np.arange(grid.size), lattice, known)
    else:
        values, misses, unfitted = _fit_sheets(fit, grid, sheets, lattice, known, unsure)
        unsure |= unfitted
    if method == "adaptive":  # a fit may ripple between cells that all lie on a bound
        for bound in (each for each in (fit.lower, fit.upper) if each is not None):
            values[~lattice.touching(~level_with(bound, grid))] = bound
    return Values(values, pooled(misses), unsure)


def _fit_sheets(
    fit: Fitting,
    grid: np.ndarray,
    sheets: Sheets,
    lattice: Lattice,
    known: np.ndarray,
    strip: np.ndarray,
) -> tuple[np.ndarray, list[Miss], np.ndarray]:
    """The values, the misses, and a mask of the points that only copy their nearest cell."""
    places = lattice.places()
    nearest = np.ravel_multi_index(tuple(np.rint(places).astype(int).T), grid.shape)
    sides, values = sheets.labels[nearest], np.where(known, grid.flat[nearest], np.nan)
    misses: list[Miss] = []
    sides[strip] = _likeliest(sheets.labels.reshape(grid.shape), places[strip], sides[strip])
    largest = largest_sheets(sides[known])
    for label in largest:
        own, rows = sheets.cells_of(label), known & (sides == label)
        if np.isfinite(heights := grid.flat[own]).any():
            fitted, more = _fit_cells(fit, grid, own, lattice, rows)
            # In the strip the fit runs on past its cells, and must not run wild.
            fitted[strip] = fitted[strip].clip(np.nanmin(heights), np.nanmax(heights))
            values[rows], misses = fitted[rows], misses + more
    return values, misses, known & ~np.isin(sides, largest) & (places % 1 > 0).any(axis=1)


def _sheets(grid: np.ndarray, jumps: np.ndarray, parted: bool) -> tuple[Sheets | None, np.ndarray]:
    """The sheets, unless there is just one, and the links (n, 2) on which a step may lie."""
    links = links_of(grid.shape)
    if not parted or not jumps.any():
        return None, links[jumps]
    nodes = np.indices(grid.shape).reshape(grid.ndim, -1).T
    sheets = Sheets(nodes, grid.ravel(), links[~jumps], links[jumps])
    # Two sheets meet smoothly past the end of a jump, but not yet at its last cells.
    seams = np.flatnonzero(np.not_equal(*sheets.labels[links.T]))
    seams = seams[np.isin(links[seams], links[jumps]).any(axis=1)]
    return sheets, np.vstack((links[jumps], links[seams]))


def _fit_cells(
    fit: Fitting, grid: np.ndarray, cells: np.ndarray, lattice: Lattice, wanted: np.ndarray
) -> tuple[np.ndarray, list[Miss]]:
    """The fit through these cells at the wanted points, with NaN at the others, and its misses."""
    cells, values = cells[np.isfinite(grid.flat[cells])], np.full(len(wanted), np.nan)
    if not wanted.any():
        return values, []
    nodes = lattice.in_steps(np.column_stack(np.unravel_index(cells, grid.shape)))
    values[wanted], misses = fit(
        nodes, grid.flat[cells], lattice.in_steps(lattice.places()[wanted])
    )
    return values, misses


def _likeliest(labels: np.ndarray, places: np.ndarray, nearest: np.ndarray) -> np.ndarray:
    """The sheet of each place in a strip, if the border runs as straight as the cells allow."""
    sheets = np.unique(nearest)
    if not 0 < len(sheets) * labels.size <= MOST_STRAIGHTENED:
        return nearest
    fields = (straightened(labels == sheet) for sheet in sheets)
    depths = np.array([ndimage.map_coordinates(field, places.T, order=1) for field in fields])
    return sheets[depths.argmax(axis=0)]
