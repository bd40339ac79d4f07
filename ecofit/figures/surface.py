"""A reconstructed surface as a map, a relief or a curve."""

from typing import cast

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from scipy import ndimage

from ecofit.errors import InputError, check_choice
from ecofit.figures import style
from ecofit.figures.curve import draw_curve
from ecofit.figures.labels import (
    EvenTicks,
    full_label,
    label_axis,
    legend_below,
    name_slice,
    set_ticks,
)
from ecofit.figures.landmarks import (
    DOT,
    EDGES,
    HATCH,
    NO_VALUE,
    STIPPLE,
    UNSURE,
    Landmarks,
    find_landmarks,
    hatch_color,
)
from ecofit.figures.relief import draw_relief
from ecofit.studies.surfaces.slices import ascending, axes_of, cells_under, thinned
from ecofit.studies.surfaces.spacing import cell_edges

VIEWS = ("map", "3d")
MOST_DOTTED = 61  # cells on each axis; dots would overlap on a finer scan
SIGNED_SHARE = 0.02  # of the range; a slighter dip past zero would waste half the colours
SIGNED_COLORMAP = "RdBu_r"


@style.house_style()
def plot_surface(
    surface: xr.DataArray,
    scan: xr.Dataset | None = None,
    *,
    view: str = "map",
    ax: Axes | None = None,
) -> Axes:
    """Draw a surface as a ``"map"`` or in ``"3d"``. A surface of one axis is drawn as a curve.

    Parameters
    ----------
    surface
        The result of `reconstruct_surface`, or any DataArray of one or two dimensions.
    scan
        The scan that it came from. With it, today's values are a dot, the extinction edge is a
        line, and the region of cycles is hatched. A refined surface brings its own, exact edges.
    ax
        Where to draw. For ``"3d"`` it needs ``projection="3d"``.

    Returns
    -------
    The axes, whose ``figure`` can be saved.
    """
    check_choice("view", view, VIEWS)
    surface = _checked(surface)
    in_relief = view == "3d" and surface.ndim == 2
    if ax is None:
        figure = style.new_figure(5.4, 4.4 if surface.ndim == 2 else 3.6)
        ax = figure.add_subplot(projection="3d" if in_relief else None)
    if in_relief != (ax.name == "3d"):
        needed = 'projection="3d"' if in_relief else "no projection"
        raise InputError(f"This view needs axes made with {needed}.")
    landmarks = find_landmarks(surface, scan)
    handles = landmarks.legend(surface)
    if surface.ndim == 1:
        handles = draw_curve(ax, surface, scan, landmarks) + handles
    elif in_relief:
        draw_relief(ax, surface, landmarks, _colors(surface))
    else:
        _draw_map(ax, surface, scan, landmarks)
    name_slice(ax, surface)
    legend_below(ax, handles)
    return ax


@style.house_style()
def surface_figure(
    surface: xr.DataArray, scan: xr.Dataset | None = None, view: str | None = None
) -> Figure:
    """One view of a surface or, by default, the relief and the map side by side."""
    if view or surface.ndim != 2 or surface.isnull().all():
        return cast(Figure, plot_surface(surface, scan, view=view or "map").figure)
    surface = _checked(surface)
    landmarks = find_landmarks(surface, scan)
    figure = style.new_figure(9.6, 4.2)
    left, right = figure.subfigures(1, 2, squeeze=False, wspace=0.03, width_ratios=(0.88, 1))[0]
    draw_relief(left.add_subplot(projection="3d"), surface, landmarks, _colors(surface))
    ax = right.add_subplot()
    _draw_map(ax, surface, scan, landmarks)
    name_slice(ax, surface)
    legend_below(ax, landmarks.legend(surface))
    return figure


def _checked(surface: xr.DataArray) -> xr.DataArray:
    if not isinstance(surface, xr.DataArray) or surface.ndim not in (1, 2) or not surface.size:
        raise InputError(
            "A surface is a DataArray of one or two dimensions. Make one with reconstruct_surface."
        )
    surface = surface.assign_coords({name: surface[name] for name in surface.dims})
    return ascending(surface.where(np.isfinite(surface)))


def _colors(surface: xr.DataArray) -> ScalarMappable:
    """A sequential colour scale or, for values of both signs, one that is white at zero."""
    values = surface.to_numpy()[surface.notnull()]
    low, high = (values.min(), values.max()) if values.size else (0.0, 0.0)
    if min(-low, high) > SIGNED_SHARE * (high - low):
        reach = max(-low, high)
        return ScalarMappable(Normalize(-reach, reach), SIGNED_COLORMAP)
    if np.isclose(low, high, rtol=1e-9, atol=0):  # a flat surface must not show its rounding
        low, high = sorted((0.0, 2 * high or 1.0))
    return ScalarMappable(Normalize(low, high), style.COLORMAP)


def _draw_map(
    ax: Axes, surface: xr.DataArray, scan: xr.Dataset | None, landmarks: Landmarks
) -> None:
    drawn, colors = thinned(surface, style.MOST_DRAWN), _colors(surface)
    x, y = (drawn[name] for name in axes_of(drawn))
    edges = cell_edges(x.to_numpy()), cell_edges(y.to_numpy())
    mesh = ax.pcolormesh(*edges, drawn.T, cmap=colors.cmap, rasterized=True)
    mesh.set_clim(*colors.get_clim())
    label_axis(ax, "x", x)
    label_axis(ax, "y", y)
    if surface.isnull().any():
        ax.set_facecolor(NO_VALUE)
    if surface.notnull().any():
        bar = ax.figure.colorbar(mesh, ax=ax, label=full_label(surface), aspect=25, pad=0.03)
        bar.outline.set_visible(False)  # type: ignore[operator]
        set_ticks(bar.ax.yaxis, EvenTicks())
        if scan is not None and surface.name in scan and "edges" not in surface.attrs:
            _draw_lone_cells(ax, cells_under(surface, scan)[surface.name], surface, colors)
    _mark_map(ax, landmarks, hatch_color(colors))


def _draw_lone_cells(
    ax: Axes, cells: xr.DataArray, surface: xr.DataArray, colors: ScalarMappable
) -> None:
    """Dots for scanned values that have too few neighbours to span any surface."""
    if cells.ndim > 2 or max(cells.shape) > MOST_DOTTED:
        return
    cells = cells.transpose(*surface.dims)
    valued = np.isfinite(cells.to_numpy())
    i, j = np.nonzero(valued & ~ndimage.binary_opening(valued, np.ones((2, 2))))
    x, y = (cells[name].to_numpy() for name in cells.dims)
    if len(i):
        ax.scatter(x[i], y[j], 22, colors.to_rgba(cells.values[i, j]), ec="white", lw=0.5, zorder=4)


def _mark_map(ax: Axes, landmarks: Landmarks, hatch: str) -> None:
    if (field := landmarks.cycling) is not None:
        grid = [field[name] for name in field.dims]
        area = ax.contourf(*grid, field.T, [0, np.inf], colors="none", hatches=[HATCH])
        area.set(edgecolor=(hatch, 0.7), linewidth=0.6)
    if (field := landmarks.unsure) is not None:
        field = thinned(field, style.MOST_DRAWN)
        grid = [field[name] for name in field.dims]
        ax.contourf(
            *grid, field.T, [0, np.inf], colors=[UNSURE["facecolor"]], hatches=[STIPPLE]
        ).set(**UNSURE)
    for kind, line in landmarks.edges:
        ax.plot(*line, solid_capstyle="butt", **EDGES[kind])
    if landmarks.today:
        ax.plot(*landmarks.today.place, **DOT)
