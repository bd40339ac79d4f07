"""A surface in three dimensions.

It stands on the unit square, since Matplotlib's 3-D axes have no log scale. Matplotlib also draws
every line in front of the surface, so the parts that a hill hides are found and left out here.
"""

import textwrap
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LightSource
from mpl_toolkits.mplot3d.art3d import Poly3DCollection
from scipy import ndimage

from ecofit.figures.cliffs import upright
from ecofit.figures.labels import (
    SMALL_TEXT,
    EvenTicks,
    round_ticks,
    set_ticks,
    short_label,
    ticks_for,
)
from ecofit.figures.landmarks import DOT, EDGES, ESTIMATED, NO_VALUE, Landmarks, hatch_color
from ecofit.figures.outlines import outlines
from ecofit.figures.terrain import centres, draped, facet_colors, mesh_heights, sampled
from ecofit.studies.surfaces.slices import axes_of
from ecofit.studies.surfaces.spacing import ON_GRID, to_share

FACETS = 120  # on each axis; more cost time and memory, and look the same
HEIGHT = 0.62  # of the box, whose floor is the unit square
ELEVATION = 30.0  # degrees
AZIMUTHS = (-35.0, -55.0, -125.0, -145.0, 55.0, 35.0, 125.0, 145.0)  # a tie goes to the earlier
EXPOSURE_STEP = 0.04  # views that differ by less are as good as each other
NAME_WIDTH = 22  # characters
HATCH_SPACING = 0.07
BEHIND_HILL = 0.35  # the opacity of a dot that would be hidden
CLEARANCE = 0.02  # a line lies on the surface, so a ray must dip this far in to count as blocked


def draw_relief(
    ax: Any, surface: xr.DataArray, landmarks: Landmarks, colors: ScalarMappable
) -> None:
    """Draw on 3-D axes, from the side that shows the most of the surface."""
    shares = np.linspace(0, 1, FACETS + 1)
    u, v = np.meshgrid(shares, shares, indexing="ij")
    values, cliffs = mesh_heights(surface, u, v)
    low, high = _vertical_range(surface, colors)
    terrain = HEIGHT * (values - low) / (high - low)
    azimuth = max(AZIMUTHS, key=lambda angle: _exposure(terrain, u, v, angle))

    ax.computed_zorder = False
    _frame(ax, surface, (low, high), azimuth)
    if np.isnan(values).any():
        ax.plot_surface(*np.mgrid[:2, :2], np.full((2, 2), low), color=NO_VALUE, shade=False)
    if not np.isnan(values).all():
        lines = [
            FACETS * _on_square(surface, line)
            for kind, line in landmarks.edges
            if kind != ESTIMATED
        ]
        mesh = upright(u.shape, cliffs, [line for line in lines if line.size]) / FACETS
        faces = facet_colors(colors.to_rgba(centres(values)), cliffs, landmarks.unsure, mesh)
        faces = _lit(faces, np.array([*mesh, terrain]), azimuth)
        ax.add_collection3d(_facets(np.dstack([*mesh, values]), faces), autolim=False)
    for line, look in _lines(surface, landmarks, hatch_color(colors)):
        (u, v), heights = draped(surface, values, cliffs, line)
        shown = _visible(terrain, u, v, azimuth, HEIGHT * (heights - low) / (high - low))
        ax.plot(u, v, np.where(shown, heights, np.nan), zorder=3, **look)
    if landmarks.today:
        u, v = _on_square(surface, np.reshape(landmarks.today.place, (2, 1)))
        faded = None if _visible(terrain, u, v, azimuth).all() else BEHIND_HILL
        ax.plot(u, v, np.nan_to_num(sampled(surface, u, v), nan=low), alpha=faded, **DOT)


def _facets(points: np.ndarray, faces: np.ndarray) -> Poly3DCollection:
    """As `plot_surface`, which takes a second to go through the facets one by one."""
    corners = [points[:-1, :-1], points[:-1, 1:], points[1:, 1:], points[1:, :-1]]
    polygons = np.stack(corners, axis=2).reshape(-1, 4, 3)
    for _ in range(3):  # a corner with no value joins the one before it
        is_missing = np.isnan(polygons).any(axis=2, keepdims=True)
        polygons = np.where(is_missing, np.roll(polygons, 1, axis=1), polygons)
    is_drawn = np.isfinite(polygons).all(axis=(1, 2))
    colors = faces.reshape(-1, 4)[is_drawn]
    look = {"linewidth": 0.3, "zorder": 2, "rasterized": True}
    return Poly3DCollection(polygons[is_drawn], facecolors=colors, edgecolors=colors, **look)


def _vertical_range(surface: xr.DataArray, colors: ScalarMappable) -> tuple[float, float]:
    if surface.min() < 0 < surface.max():
        return float(surface.min()), float(surface.max())
    return colors.get_clim()


def _towards(azimuth: float, elevation: float) -> np.ndarray:
    return LightSource(90 - azimuth, elevation).direction


def _facing(terrain: np.ndarray, direction: np.ndarray) -> np.ndarray:
    """The area of each facet as seen from a direction, for a floor of 1."""
    slope_u, slope_v = np.gradient(terrain, 1 / FACETS)
    return np.nan_to_num(direction[2] - direction[0] * slope_u - direction[1] * slope_v)


def _lit(faces: np.ndarray, corners: np.ndarray, azimuth: float) -> np.ndarray:
    """Shade lightly: enough to show the form, too little to falsify the colours."""
    diagonals = corners[:, 1:, 1:] - corners[:, :-1, :-1], corners[:, :-1, 1:] - corners[:, 1:, :-1]
    normals = np.cross(*diagonals, axis=0)
    with np.errstate(invalid="ignore"):
        normals /= np.linalg.norm(normals, axis=0)
    light = np.tensordot(_towards(azimuth - 40, 60), normals, 1)
    faces[..., :3] *= (0.8 + 0.2 * np.nan_to_num(light).clip(0, 1))[..., None]
    return faces


def _exposure(terrain: np.ndarray, u: np.ndarray, v: np.ndarray, azimuth: float) -> int:
    """How well a side shows the surface. The root favours seeing all of it fairly well."""
    seen = _facing(terrain, _towards(azimuth, ELEVATION))
    some = np.s_[::4, ::4]
    shown = seen[some].clip(0) * _visible(terrain, u[some], v[some], azimuth)
    return round(float(np.sqrt(shown).mean()) / EXPOSURE_STEP)


def _visible(
    terrain: np.ndarray,
    u: np.ndarray,
    v: np.ndarray,
    azimuth: float,
    heights: np.ndarray | None = None,
) -> np.ndarray:
    """Whether the ray to the eye stays above the terrain, from points on it or at `heights`."""
    du, dv, dz = _towards(azimuth, ELEVATION)
    reach = np.linspace(0, HEIGHT / dz, FACETS).reshape(-1, *[1] * u.ndim)
    index = [FACETS * (u + reach * du), FACETS * (v + reach * dv)]
    ground = ndimage.map_coordinates(terrain, index, order=1, cval=np.nan)
    start = ground[0] if heights is None else np.fmax(heights, ground[0])
    return ~np.any(ground > np.nan_to_num(start) + reach * dz + CLEARANCE, axis=0)


def _lines(
    surface: xr.DataArray, landmarks: Landmarks, hatch: str
) -> Iterator[tuple[np.ndarray, dict[str, Any]]]:
    """The hatching and the outlines as points (2, n) of the unit square, each with its look."""
    if (field := landmarks.cycling) is not None:
        thin = {"color": hatch, "alpha": 0.75, "linewidth": 0.6}
        for offset in np.arange(-1, 1, HATCH_SPACING):
            u = np.linspace(max(0, -offset), min(1, 1 - offset), 2 * FACETS)
            line = np.array([u, u + offset])
            yield from ((part, thin) for part in _parts(line, sampled(field, *line) > 0))
        if "edges" not in surface.attrs:
            yield from ((_on_square(surface, line), thin) for line in outlines(field))
    for kind, line in landmarks.edges:  # gaps in a dashed line cannot be filled in three dimensions
        line, look = _on_square(surface, line), EDGES[kind] | {"gapcolor": None}
        if kind == ESTIMATED and landmarks.unsure is not None:  # there the cliff itself shows it
            sure = sampled(landmarks.unsure, *line) < 0
            yield from ((part, look) for part in _parts(line, sure))
        else:
            yield line, look


def _parts(line: np.ndarray, kept: np.ndarray) -> Iterator[np.ndarray]:
    return (line[:, stretch[0]] for stretch in ndimage.find_objects(ndimage.label(kept)[0]))


def _on_square(surface: xr.DataArray, line: np.ndarray) -> np.ndarray:
    """A line in shares of the axes, without what lies beyond a surface that has been cropped."""
    pairs = zip(surface.dims, line, strict=True)
    shares = np.array([to_share(surface[name].to_numpy(), places) for name, places in pairs])
    return shares[:, _within_square(shares).all(axis=0)]


def _within_square(shares: np.ndarray) -> np.ndarray:
    return np.abs(shares - 0.5) <= 0.5 + ON_GRID


def _frame(ax: Any, surface: xr.DataArray, heights: tuple[float, float], azimuth: float) -> None:
    ax.set_proj_type("ortho")
    ax.view_init(ELEVATION, azimuth)
    ax.set_box_aspect((1, 1, HEIGHT), zoom=0.9)
    for axis, name in zip((ax.xaxis, ax.yaxis), axes_of(surface), strict=True):
        values = surface[name].to_numpy()
        locator, formatter = ticks_for(values, most=5)
        ticks = np.asarray(locator.tick_values(values[0], values[-1]))
        ticks = ticks[_within_square(to_share(values, ticks))]
        axis.set_ticks(to_share(values, ticks), formatter.format_ticks(ticks.tolist()))
        axis.set_tick_params(labelsize=SMALL_TEXT, pad=0)
        axis.set_label_text(short_label(surface[name]))
    ax.zaxis.set_major_locator(round_ticks(5, min_n_ticks=3))
    set_ticks(ax.zaxis, EvenTicks())
    ax.zaxis.set_tick_params(pad=6)
    # Layout engines leave no room for a z label, so the name stands above the ticks instead.
    name = textwrap.fill(short_label(surface), NAME_WIDTH)
    corner, side = ((0, 1), "left") if azimuth % 180 > 90 else ((1, 1), "right")
    ax.annotate(name, corner, (0, 6), ax.zaxis.get_tightbbox, "offset points", ha=side, va="bottom")
    ax.set(xlim=(0, 1), ylim=(0, 1), zlim=heights)
    for axis in (ax.xaxis, ax.yaxis, ax.zaxis):
        axis.set_pane_color("white")
