"""A fit to scattered points, with the points on it."""

from typing import cast

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ecofit.figures import style
from ecofit.figures.surface import plot_surface

MOST_MARKED = 2000  # more points would hide the fit


@style.house_style()
def points_figure(surface: xr.DataArray, sites: np.ndarray, values: np.ndarray) -> Figure:
    """The points are marked unless they are too many, or the surface is a slice among them."""
    ax = plot_surface(surface)
    if sites.shape[1] == surface.ndim and len(sites) <= MOST_MARKED:
        heights = values if surface.ndim == 1 else sites[:, 1]
        ax.plot(
            sites[:, 0],
            heights,
            "o",
            color=style.INK,
            markersize=float(np.clip(40 / np.sqrt(len(sites)), 1.8, 4.5)),
            markeredgecolor="white",
            markeredgewidth=0.4,
            clip_on=False,
            zorder=5,
        )
    return cast(Figure, ax.figure)
