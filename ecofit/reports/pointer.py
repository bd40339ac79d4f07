"""What a report's script needs in order to tell which cell is pointed at, and what it holds."""

import math
from typing import Any, cast

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ecofit.dynamics.fates.records import Reason, Regime
from ecofit.figures.landmarks import fate_colors
from ecofit.figures.style import MOST_DRAWN
from ecofit.formatting import unit_of
from ecofit.reports.findings import reason_in_words
from ecofit.reports.page import embedded_image
from ecofit.studies.surfaces.fates import fates_of
from ecofit.studies.surfaces.slices import held_in, scanned_axes, thinned
from ecofit.studies.surfaces.spacing import cell_edges

MOST_NUMBERS = 160_000  # about a megabyte of text; 101 x 101 cells of three states fit
MOST_STATES = 10  # more would not fit on the screen
DIGITS, AXIS_DIGITS = 6, 9  # neighbours on a narrow axis must read differently
_PER_STATE = {"": "equilibrium", "_min": "lowest", "_max": "highest", "_horizon": "at horizon"}
_FATE = "index of fate"  # no user's name has a space
_PER_CELL = ("period", "quasi_extinction_time", "leading_eigenvalue")


def pointable_cells(cells: xr.Dataset, states: tuple[str, ...], variable: str) -> xr.Dataset:
    """The variables that pointing shows, on an even sample of the cells if they are many."""
    shown = sorted(states, key=lambda state: state != variable)[:MOST_STATES]
    names = [state + end for state in states if state in shown for end in _PER_STATE]
    names = list(dict.fromkeys([*names, *_PER_CELL, variable]))
    budget, shortest = MOST_NUMBERS // len(names), min(cells["regime"].shape)
    most = budget if cells["regime"].ndim == 1 else max(math.isqrt(budget), budget // shortest)
    codes, fates = fates_of(cells)  # of all cells and states, so that the colours are the map's
    looks = [{"name": str(f), "color": c} for f, c in zip(fates, fate_colors(fates), strict=True)]
    chosen = cells[["regime", "reason", *names]].assign_attrs(fates=looks)
    chosen[_FATE] = (cells["regime"].dims, codes)
    return thinned(chosen, min(most, MOST_DRAWN))


def cell_data(cells: xr.Dataset, states: tuple[str, ...], seasonal: bool = False) -> dict[str, Any]:
    """The cells as plain lists, in row order."""
    shown = [state for state in states if f"{state}_horizon" in cells and state in cells]
    tabled = {"regime", _FATE, "reason", *(state + end for state in shown for end in _PER_STATE)}
    headings = _PER_STATE | ({"": "season's start"} if seasonal else {})
    moves = cells["regime"].isin([Regime.CYCLE, Regime.IRREGULAR]) | seasonal
    return {
        "axes": [_series(cells[name], AXIS_DIGITS) for name in scanned_axes(cells)],
        "held": [_series(cells[name], AXIS_DIGITS) for name in held_in(cells)],
        "fate": cells[_FATE].to_numpy().ravel().tolist(),
        "reason": cells["reason"].to_numpy().ravel().tolist(),
        "fates": cells.attrs["fates"],
        "reasons": [reason_in_words(code) if code else "" for code in Reason],
        "columns": list(headings.values()),
        "states": [{"name": name, "columns": _state_columns(cells, name, moves)} for name in shown],
        "others": [_series(cells[name]) for name in cells if name not in tabled],
    }


def _state_columns(cells: xr.Dataset, state: str, moves: xr.DataArray) -> list[list[float | None]]:
    """Unless a cell `moves`, the lowest and highest say nothing new, so they are left out."""
    return [
        _rounded(cells[state + end].where(moves | (end not in ("_min", "_max"))))
        for end in _PER_STATE
    ]


def _series(quantity: xr.DataArray, digits: int = DIGITS) -> dict[str, Any]:
    return {"name": quantity.name, "unit": unit_of(quantity), "values": _rounded(quantity, digits)}


def _rounded(quantity: xr.DataArray, digits: int = DIGITS) -> list[float | None]:
    values = quantity.to_numpy().ravel().tolist()
    return [float(f"{value:.{digits}g}") if math.isfinite(value) else None for value in values]


def pointable_image(ax: Axes, cells: xr.Dataset) -> dict[str, Any]:
    """A figure's image, and the borders of the cells on it as shares of its width and height."""
    figure = cast(Figure, ax.figure)
    source = embedded_image(figure)  # drawing it settles the layout, so this comes first
    box, to_figure = ax.get_position(), ax.transData + figure.transFigure.inverted()
    edges = [np.array(box.intervalx), np.array(box.intervaly)]
    for k, name in enumerate(scanned_axes(cells)):
        borders = cell_edges(cells[name].to_numpy())
        points = np.tile([ax.get_xlim()[0], ax.get_ylim()[0]], (len(borders), 1))
        points[:, k] = borders
        edges[k] = to_figure.transform(points)[:, k].clip(*edges[k])
    return {"source": source, "edges": [shares.round(5).tolist() for shares in edges]}
