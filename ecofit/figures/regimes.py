"""The fate of each cell of a scan."""

from collections.abc import Mapping
from typing import cast

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ecofit.dynamics.records import Regime
from ecofit.figures import style
from ecofit.figures.labels import label_axis, legend_below, name_slice
from ecofit.figures.landmarks import DOT, REGIME_COLORS, find_today
from ecofit.scans.slices import axes_of, nearest_slice, thinned
from ecofit.scans.spacing import cell_edges

MOST_DRAWN = 1001  # cells on each axis: about one a pixel
MOST_OUTLINED = 45  # beyond this, the lines between cells would hide the cells


@style.house_style()
def plot_regimes(
    scan: xr.Dataset, *, at: Mapping[str, float] | None = None, ax: Axes | None = None
) -> Axes:
    """Draw the fate of each cell, as a map or, for one axis, a strip.

    `at` picks the slice as for `reconstruct_surface`. A fate is known only where it was computed,
    so the nearest scanned slice is drawn, and named in the title.
    Returns the axes, whose ``figure`` can be saved.
    """
    cells = thinned(nearest_slice(scan, at)["regime"], MOST_DRAWN)
    if ax is None:
        ax = style.new_figure(4.8, 4.4 if cells.ndim == 2 else 1.7).add_subplot()
    _draw_cells(ax, cells)
    handles: list[Artist] = [
        Patch(color=REGIME_COLORS[regime], label=regime.name.lower())
        for regime in map(Regime, np.unique(cells))
    ]
    if today := find_today(cells, scan):
        ax.plot(*(*today.place, 0.5)[:2], **DOT)
        handles.append(Line2D([], [], label=today.label, **DOT))
    name_slice(ax, cells)
    legend_below(ax, handles)
    return ax


def regimes_figure(scan: xr.Dataset) -> Figure:
    return cast(Figure, plot_regimes(scan).figure)


def _draw_cells(ax: Axes, cells: xr.DataArray) -> None:
    edges = [np.array([0.0, 1.0])] * 2
    for k, (which, name) in enumerate(zip("xy", axes_of(cells), strict=False)):
        label_axis(ax, which, cells[name])
        edges[k] = cell_edges(cells[name].to_numpy())
    outlined = max(cells.shape) <= MOST_OUTLINED
    ax.pcolormesh(
        *edges,
        np.atleast_2d(cells.to_numpy().T),
        cmap=ListedColormap([REGIME_COLORS[regime] for regime in Regime]),
        vmin=-0.5,
        vmax=len(Regime) - 0.5,
        edgecolors="white" if outlined else "none",
        linewidth=0.3,
        antialiased=outlined,
        rasterized=not outlined,
    )
    ax.set(xlim=edges[0][[0, -1]], ylim=edges[1][[0, -1]])
    if cells.ndim == 1:
        ax.set_yticks([])
        ax.spines["left"].set_visible(False)
