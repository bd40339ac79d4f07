"""The fate of each cell of a scan."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from scipy import ndimage

from ecofit.figures import style
from ecofit.figures.labels import SMALL_TEXT, label_axis, legend_below, name_slice
from ecofit.figures.landmarks import DOT, EDGES, Line, edge_handles, fate_colors, find_today
from ecofit.formatting import listed
from ecofit.studies.surfaces.edges.curves import curves_of
from ecofit.studies.surfaces.fates import Fate, fates_of
from ecofit.studies.surfaces.slices import axes_of, held_axes, nearest_slice, thinned
from ecofit.studies.surfaces.spacing import cell_edges

MOST_NAMED = 12  # regions
MOST_IN_LEGEND = 8  # fates; of more, the legend names the regimes alone
LONGEST_IN_LEGEND = 32  # characters
LABEL_GRID = 100  # places on each axis at which a label may stand
LABEL_WIDTH = 16  # characters
LABEL_ROOM = 0.009  # half a character's width, as a share of the axes
MOST_OUTLINED = 45  # beyond this, the lines between cells would hide the cells
# An edge may have the colour of the cells under it, so here it lies on a broad white band.
_BROAD_RIM: dict[str, Any] = {"path_effects": [withStroke(linewidth=4.5, foreground="white")]}


@style.house_style()
def plot_regimes(
    scan: xr.Dataset,
    *,
    at: Mapping[str, float] | None = None,
    ax: Axes | None = None,
    surface: xr.DataArray | None = None,
) -> Axes:
    """Draw the fate of each cell, as a map or, for one axis, a strip.

    `at` picks the slice as for `reconstruct_surface`. A fate is known only where it was computed,
    so the nearest scanned slice is drawn, and named in the title. A refined `surface` of that slice
    adds its edges, and is the default for `at`.
    Returns the axes, whose ``figure`` can be saved.
    """
    if at is None and surface is not None:
        at = held_axes(surface, scan)
    whole = nearest_slice(scan, at)
    codes, fates = fates_of(whole)
    cells = thinned(whole["regime"].copy(data=codes), style.MOST_DRAWN)
    if ax is None:
        size = (4.8, 4.4) if cells.ndim == 2 else (5.4, 1.5)
        ax = style.new_figure(*size).add_subplot()
    borders, colors = _frame(ax, cells), fate_colors(fates)
    grid = cells.to_numpy().reshape(len(borders[0]) - 1, -1)
    _draw_cells(ax, grid, borders, colors)
    edges = _edges_on(cells, surface, scan)
    if not edges:
        _draw_borders(ax, grid, fates, borders)
    for kind, line in edges:
        points = line if cells.ndim == 2 else ([line.item()] * 2, [0, 1])
        ax.plot(*points, **EDGES[kind] | _BROAD_RIM)
    _name_losses(ax, grid, fates, borders)
    handles = _fate_handles(fates, colors) + edge_handles(edges)
    if today := find_today(cells, scan):
        ax.plot(*(*today.place, 0.5)[:2], **DOT)
        handles.append(Line2D([], [], label=today.label, **DOT))
    name_slice(ax, cells)
    legend_below(ax, handles)
    return ax


def regimes_figure(scan: xr.Dataset, surface: xr.DataArray | None = None) -> Figure:
    return cast(Figure, plot_regimes(scan, surface=surface).figure)


def _edges_on(cells: xr.DataArray, surface: xr.DataArray | None, scan: xr.Dataset) -> list[Line]:
    """The edges of a surface, unless it is of another slice than these cells."""
    if surface is None or held_axes(surface, scan) != held_axes(cells, scan):
        return []
    return list(curves_of(surface.transpose(*cells.dims)))


def _fate_handles(fates: Sequence[Fate], colors: list[str]) -> list[Artist]:
    """One for each regime, or for each of its fates if it has several and there is room."""
    regimes = [fate.regime for fate in fates]
    roomy = len(fates) <= MOST_IN_LEGEND and max(len(str(f)) for f in fates) <= LONGEST_IN_LEGEND
    handles: dict[str, Artist] = {}
    for fate, color in sorted(zip(fates, colors, strict=True)):
        apart = roomy and regimes.count(fate.regime) > 1
        label = str(fate if apart else Fate(fate.regime))
        handles.setdefault(label, Patch(color=color, label=label))
    return list(handles.values())


def _frame(ax: Axes, cells: xr.DataArray) -> list[np.ndarray]:
    """Set up the axes. Returns the borders of the cells; one axis makes a single row."""
    borders = [np.array([0.0, 1.0])] * 2
    for k, (which, name) in enumerate(zip("xy", axes_of(cells), strict=False)):
        label_axis(ax, which, cells[name])
        borders[k] = cell_edges(cells[name].to_numpy())
    ax.set(xlim=borders[0][[0, -1]], ylim=borders[1][[0, -1]])
    if cells.ndim == 1:
        ax.set_yticks([])
        ax.spines["left"].set_visible(False)
    return borders


def _draw_cells(ax: Axes, codes: np.ndarray, borders: list[np.ndarray], colors: list[str]) -> None:
    outlined = max(codes.shape) <= MOST_OUTLINED
    ax.pcolormesh(
        *borders,
        codes.T,
        cmap=ListedColormap(colors),
        vmin=-0.5,
        vmax=len(colors) - 0.5,
        edgecolors="white" if outlined else "none",
        linewidth=0.3,
        antialiased=outlined,
        rasterized=not outlined,
    )


def _name_losses(
    ax: Axes, codes: np.ndarray, fates: Sequence[Fate], borders: list[np.ndarray]
) -> None:
    """Say who is lost where."""
    for code in np.argsort(-np.bincount(codes.ravel()))[:MOST_NAMED]:
        if lost := fates[code].lost:
            _write_inside(ax, f"{listed(lost)} lost", codes == code, borders)


def _draw_borders(
    ax: Axes, codes: np.ndarray, fates: Sequence[Fate], borders: list[np.ndarray]
) -> None:
    """Lines between neighbouring cells that both lose populations, but not the same ones."""
    losses = [fate.lost for fate in fates]
    groups = np.array([losses.index(lost) if lost else -1 for lost in losses])[codes]
    for draw, grid, (across, along) in (
        (ax.vlines, groups, borders),
        (ax.hlines, groups.T, borders[::-1]),
    ):
        i, j = np.nonzero((grid[:-1] != grid[1:]) & (np.minimum(grid[:-1], grid[1:]) >= 0))
        if len(i):
            draw(across[i + 1], along[j], along[j + 1], color=style.INK, capstyle="projecting")


def _write_inside(ax: Axes, text: str, inside: np.ndarray, borders: list[np.ndarray]) -> None:
    """Write in the roomiest part of a region, if there is room."""
    shares = (np.arange(LABEL_GRID) + 0.5) / LABEL_GRID
    places = (ax.transAxes - ax.transData).transform(np.column_stack([shares, shares])).T
    pixels = [np.searchsorted(each, place) - 1 for each, place in zip(borders, places, strict=True)]
    room = ndimage.distance_transform_edt(np.pad(inside[np.ix_(*pixels)], 1))[1:-1, 1:-1]
    if room.max() >= LABEL_ROOM * LABEL_GRID * min(len(text), LABEL_WIDTH):
        best = np.argwhere(room == room.max())
        x, y = shares[best[len(best) // 2]]
        box = {"boxstyle": "round", "facecolor": "white", "alpha": 0.85, "linewidth": 0}
        label = ax.text(x, y, textwrap.fill(text, LABEL_WIDTH), fontsize=SMALL_TEXT, bbox=box)
        label.set(ha="center", va="center", transform=ax.transAxes)
