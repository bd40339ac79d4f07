"""What is marked on a surface: today's values, the edges, the cycle region and what is unsure."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, to_hex
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke

from ecofit.dynamics.fates.records import Regime
from ecofit.errors import InputError
from ecofit.figures import style
from ecofit.figures.outlines import cycling_region, extinction_edge
from ecofit.formatting import listed
from ecofit.studies.surfaces.edges.curves import curves_of
from ecofit.studies.surfaces.fates import Fate
from ecofit.studies.surfaces.reconstruction import unsure_points
from ecofit.studies.surfaces.slices import axes_of, held_in, scanned_axes, todays_values

REGIME_COLORS = {
    Regime.COEXISTENCE: style.GREEN,
    Regime.EXTINCTION: style.VERMILION,
    Regime.CYCLE: style.SKY,
    Regime.IRREGULAR: style.PURPLE,
    Regime.UNBOUNDED: style.YELLOW,
    Regime.UNRESOLVED: style.GREY,
    Regime.FAILED: style.INK,
}
# Fates of one regime that differ in who is lost. They differ in lightness, for the colour-blind.
SHADES = {
    Regime.EXTINCTION: ("#F6BE7E", "#7F3300", style.ORANGE, "#FBE3D0", "#A98467"),
    Regime.CYCLE: (style.BLUE, "#C3E4F7", "#123F63"),
    Regime.IRREGULAR: ("#85386A", "#EDCADD", "#4A1D3B"),
}
NO_VALUE = "#CBD2D9"  # a grey that neither colour map holds
HATCH = "///"
DOT: dict[str, Any] = {
    "marker": "o",
    "markersize": 7,
    "markerfacecolor": "white",
    "markeredgecolor": style.INK,
    "markeredgewidth": 1.4,
    "linestyle": "none",
    "clip_on": False,
    "in_layout": False,
    "zorder": 6,
}
_CASED: dict[str, Any] = {  # a white rim sets a line off from any colour under it
    "linewidth": 1.5,
    "path_effects": [withStroke(linewidth=2.7, foreground="white")],
    "gapcolor": "white",
}
ESTIMATED = "estimated"  # the kind of an extinction edge that is drawn from the scanned cells alone
EDGES: dict[str, dict[str, Any]] = {
    ESTIMATED: {"label": "extinction edge", "color": style.VERMILION, "linewidth": 1.8},
    "transcritical": {"label": "transcritical", "color": style.VERMILION, **_CASED},
    "fold": {"label": "fold", "color": style.INK, **_CASED},
    "hopf": {"label": "Hopf", "color": style.BLUE, "dashes": (4, 1.5), **_CASED},
    "period_doubling": {"label": "period doubling", "color": style.BLUE, **_CASED},
    "torus": {"label": "torus", "color": style.PURPLE, "dashes": (4, 1.5), **_CASED},
    "other": {"label": "other edge", "color": style.INK, "dashes": (1, 1.2), **_CASED},
}
UNSURE: dict[str, Any] = {
    "facecolor": (0.8, 0.8, 0.8, 0.6),
    "edgecolor": (style.INK, 0.6),
    "linewidth": 0,
}
STIPPLE = "....."

Line = tuple[str, np.ndarray]  # a key of EDGES, and points as `outlines` gives them


@dataclass(frozen=True)
class Today:
    place: tuple[float, ...]
    label: str


@dataclass(frozen=True)
class Landmarks:
    """Each is empty or None if the surface has none. `outlines` explains lines and regions."""

    today: Today | None = None
    edges: Sequence[Line] = ()
    cycling: xr.DataArray | None = None
    unsure: xr.DataArray | None = None

    def legend(self, surface: xr.DataArray) -> list[Artist]:
        handles: list[Artist] = []
        if self.today:
            handles.append(Line2D([], [], label=self.today.label, **DOT))
        handles += edge_handles(self.edges)
        if self.cycling is not None:
            handles.append(Patch(fc="white", ec=style.GREY, lw=0.6, hatch=HATCH, label="cycles"))
        if self.unsure is not None:
            handles.append(Patch(hatch=STIPPLE, label="an edge may lie here", **UNSURE))
        if surface.isnull().any():
            handles.append(Patch(color=NO_VALUE, label="no value"))
        return handles


def hatch_color(colors: ScalarMappable) -> str:
    """White shows on the usual colour scale, but not on the one for values of both signs."""
    return "white" if colors.cmap.name == style.COLORMAP else style.GREY


def edge_handles(edges: Sequence[Line]) -> list[Artist]:
    kinds = {kind for kind, _ in edges}
    return [Line2D([], [], **look) for kind, look in EDGES.items() if kind in kinds]


def fate_colors(fates: Sequence[Fate]) -> list[str]:
    """A colour for each of these fates: its regime's for the first, and then shades of that."""
    colors: dict[Fate, str] = {}
    for regime in {fate.regime for fate in fates}:
        own = sorted(fate for fate in fates if fate.regime == regime)
        shades = [REGIME_COLORS[regime], *SHADES.get(regime, (style.PALE,))]
        if len(own) > len(shades):
            blend = LinearSegmentedColormap.from_list("", shades, len(own))
            shades = [to_hex(blend(k)) for k in range(len(own))]
        colors |= dict(zip(own, shades, strict=False))
    return [colors[fate] for fate in fates]


def find_landmarks(surface: xr.DataArray, scan: xr.Dataset | None) -> Landmarks:
    edges, mask = list(curves_of(surface)), unsure_points(surface)
    unsure = None if mask is None else mask - 0.5
    if scan is None:
        return Landmarks(edges=edges, unsure=unsure)
    if not set(surface.dims) <= set(scanned_axes(scan)) <= set(surface.coords):
        raise InputError("The surface has other axes than the scan. Pass the scan it came from.")
    cycling = cycling_region(scan, surface)
    if "edges" not in surface.attrs:
        edges = [(ESTIMATED, line) for line in extinction_edge(scan, surface)]
    return Landmarks(
        find_today(surface, scan), edges, cycling if cycling.max() > 0 else None, unsure
    )


def find_today(shown: xr.DataArray, scan: xr.Dataset) -> Today | None:
    """Today's place on the axes shown, unless it lies outside them."""
    today, axes = todays_values(scan), axes_of(shown)
    place = tuple(today.get(name, math.nan) for name in axes)
    ends = [shown[name].to_numpy()[[0, -1]] for name in axes]
    if not all(low <= value <= high for value, (low, high) in zip(place, ends, strict=True)):
        return None
    held = held_in(shown)
    on_slice = np.allclose([today.get(name, math.nan) for name in held], [*held.values()], atol=0)
    return Today(place, "today" if on_slice else f"today's {listed(axes)}")
