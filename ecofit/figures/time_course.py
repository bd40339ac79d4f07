"""The states of one trajectory against time."""

from itertools import cycle, product
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator

from ecofit.errors import InputError
from ecofit.figures import style
from ecofit.figures.labels import (
    SMALL_TEXT,
    EvenTicks,
    LogTicks,
    full_label,
    set_ticks,
    short_label,
)
from ecofit.scans.wording import unit_of

UNLIKE_SIZES = 30.0  # peaks further apart than this leave the smaller flat on a shared linear axis
DEEP_TROUGH = 1e-4  # of the peak: on a linear axis such a trough cannot be told from extinction
DRAWN_RANGE = (1e-250, 1e250)  # Matplotlib's ticks overflow near the ends of floating point
MOST_PANELS = 6
MOST_NAMED = 28  # each colour with each dash: past this a legend identifies nothing


@style.house_style()
def plot_time_course(course: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Draw every state of `simulate`'s result against time.

    The scale is logarithmic if the states are of very unlike size, or if one falls so low that
    it would look extinct. Pass ``course[["H"]]`` to draw one state.
    Returns the axes, whose ``figure`` can be saved.
    """
    states = _states(course)
    if ax is None:
        ax = style.new_figure(6.0, 3.4).add_subplot()
    peaks = [peak for state in states if (peak := float(abs(state).max())) > 0]
    unlike = bool(peaks) and max(peaks) > UNLIKE_SIZES * min(peaks)
    signed = any((state < 0).any() for state in states)
    _draw(ax, states, _looks(states), in_logs=(unlike or _goes_deep(states)) and not signed)
    _label_time(ax, course)
    return ax


@style.house_style()
def time_course_figure(course: xr.Dataset) -> Figure:
    """A panel for each state and, if one falls very low, a last one with all on a log scale."""
    states = _states(course)
    if len(states) > MOST_PANELS:
        figure = style.new_figure(7.0, 4.2)
        plot_time_course(course, ax=figure.add_subplot())
        return figure
    heights = [1.3] * len(states) + [1.8] * _goes_deep(states)
    figure = style.new_figure(7.0, max(sum(heights) + 0.5, 3.0))
    panels = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    looks = _looks(states)
    for ax, state, look in zip(panels, states, looks, strict=False):
        _draw(ax, [state], [look], in_logs=False)
    if len(panels) > len(states):
        _draw(panels[-1], states, looks, in_logs=True)
    _label_time(panels[-1], course)
    figure.align_ylabels(panels)
    return figure


def _states(course: xr.Dataset) -> list[xr.DataArray]:
    if not isinstance(course, xr.Dataset) or "time" not in course.dims:
        raise InputError("A time course is the Dataset that simulate returns.")
    states = [state for state in course.values() if state.dims == ("time",)]
    return [state.where(abs(state) < DRAWN_RANGE[1]) for state in states]


def _goes_deep(states: list[xr.DataArray]) -> bool:
    return any(((state > 0) & (state < DEEP_TROUGH * state.max())).any() for state in states)


def _looks(states: list[xr.DataArray]) -> list[dict[str, Any]]:
    pairs = cycle(product(("-", "--", ":", "-."), style.SERIES))
    return [{"ls": dash, "color": color} for _, (dash, color) in zip(states, pairs, strict=False)]


def _draw(ax: Axes, states: list[xr.DataArray], looks: list[dict[str, Any]], in_logs: bool) -> None:
    lines, names = [], []
    for state, look in zip(states, looks, strict=True):
        drawn = state.where(state > DRAWN_RANGE[0]) if in_logs else state
        lines += ax.plot(state["time"], drawn, linewidth=1.4, label=str(state.name), **look)
        names.append(short_label(state) + (": always 0" if in_logs and not state.any() else ""))
    if in_logs:
        ax.set_yscale("log")
        ax.yaxis.set_major_locator(LogLocator(numticks=7))
    else:
        ax.yaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], min_n_ticks=3))
        ax.update_datalim([(np.nan, 0.0)], updatex=False)
        ax.axhline(0, color=style.PALE, linewidth=0.8, zorder=0)
    set_ticks(ax.yaxis, LogTicks() if in_logs else EvenTicks())
    if len(states) == 1:
        ax.set_ylabel(full_label(states[0], width=20) + "\nlog scale" * in_logs)
        return
    units = {unit_of(state) for state in states}
    shared = units.pop() if len(units) == 1 else ""
    ax.set_ylabel((shared or "value") + ", log scale" * in_logs)
    if len(states) <= MOST_NAMED:
        place = {"loc": "upper left", "bbox_to_anchor": (1, 1), "ncols": 1 + len(states) // 15}
        ax.legend(lines, names, fontsize=SMALL_TEXT, **place)


def _label_time(ax: Axes, course: xr.Dataset) -> None:
    ax.set_xmargin(0)
    ax.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
    set_ticks(ax.xaxis, EvenTicks())
    ax.set_xlabel(short_label(course["time"]))
