"""The states of one trajectory against time."""

from itertools import cycle, product
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator

from ecofit.errors import InputError
from ecofit.figures import style
from ecofit.figures.labels import (
    SMALL_TEXT,
    EvenTicks,
    LogTicks,
    full_label,
    round_ticks,
    set_ticks,
    short_label,
    title_panel,
)
from ecofit.formatting import unit_of

UNLIKE_SIZES = 30.0  # peaks further apart than this leave the smaller flat on a shared linear axis
DEEP_TROUGH = 1e-4  # of the peak: on a linear axis such a trough cannot be told from extinction
DRAWN_RANGE = (1e-250, 1e250)  # Matplotlib's ticks overflow near the ends of floating point
HEADROOM = 1.06
MOST_PANELS = 6
MOST_MARKED = 60  # pulses or steps: past this, their marks would run together
MOST_NAMED = 28  # each colour with each dash: past this a legend identifies nothing


@style.house_style()
def plot_time_course(course: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Draw every state of `simulate`'s result against time.

    The scale is logarithmic if the states are of very unlike size, or if one falls so low that
    it would look extinct. A map is drawn as points, and a pulse as a jump from an open point to a
    filled one. Pass ``course[["H"]]`` to draw one state.
    Returns the axes, whose ``figure`` can be saved.
    """
    states = _states(course)
    if ax is None:
        ax = style.new_figure(6.0, 3.4).add_subplot()
    peaks = [peak for state in states if (peak := float(abs(state).max())) > 0]
    unlike = bool(peaks) and max(peaks) > UNLIKE_SIZES * min(peaks)
    in_logs = (unlike or _goes_deep(states)) and not _signed(states)
    _draw(ax, states, _looks(course), in_logs)
    _name_states(ax, states, in_logs)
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
    looks = _looks(course)
    for ax, state, look in zip(panels, states, looks, strict=False):
        _draw(ax, [state], [look], in_logs=False)
        title_panel(ax, full_label(state, width=90))
    if len(panels) > len(states):
        _draw(panels[-1], states, looks, in_logs=True)
        title_panel(panels[-1], "On a log scale")
    _label_time(panels[-1], course)
    return figure


def _states(course: xr.Dataset) -> list[xr.DataArray]:
    if not isinstance(course, xr.Dataset) or "time" not in course.dims:
        raise InputError("A time course is the Dataset that simulate returns.")
    states = [state for state in course.values() if state.dims == ("time",)]
    return [state.where(abs(state) < DRAWN_RANGE[1]) for state in states]


def _signed(states: list[xr.DataArray]) -> bool:
    return any((state < 0).any() for state in states)


def _goes_deep(states: list[xr.DataArray]) -> bool:
    troughs = ((state > 0) & (state < DEEP_TROUGH * state.max()) for state in states)
    return not _signed(states) and any(trough.any() for trough in troughs)


def _looks(course: xr.Dataset) -> list[dict[str, Any]]:
    kinds: list[dict[str, Any]] = [{"ls": dash} for dash in ("-", "--", ":", "-.")]
    if course.attrs.get("kind") == "map":
        size = float(np.clip(30 / np.sqrt(course.sizes["time"]), 1.5, 4.0))
        point = {"ls": "", "markersize": size, "markeredgewidth": 0, "clip_on": False}
        kinds = [{"marker": marker, **point} for marker in "os^D"]
    pairs = zip(_states(course), cycle(product(kinds, style.SERIES)), strict=False)
    return [{**kind, "color": color} for _, (kind, color) in pairs]


def _draw(ax: Axes, states: list[xr.DataArray], looks: list[dict[str, Any]], in_logs: bool) -> None:
    for state, look in zip(states, looks, strict=True):
        drawn = state.where(state > DRAWN_RANGE[0]) if in_logs else state
        _draw_state(ax, str(state.name), state["time"].values, drawn.values, look)
    if in_logs:
        ax.set_yscale("log")
        decades = round_ticks(6, integer=True)
        exponents = decades.tick_values(*np.log10(ax.get_ylim()))
        ax.yaxis.set_major_locator(FixedLocator([10.0 ** round(power) for power in exponents]))
    else:
        ax.yaxis.set_major_locator(round_ticks("auto", min_n_ticks=3))
        if not _signed(states):
            ax.set_ylim(0, HEADROOM * max(float(s.fillna(0).max()) for s in states) or 1.0)
    set_ticks(ax.yaxis, LogTicks() if in_logs else EvenTicks())


def _draw_state(
    ax: Axes, name: str, times: np.ndarray, values: np.ndarray, look: dict[str, Any]
) -> None:
    """At a pulse, the time occurs twice: first with the value before it."""
    points, color = np.column_stack([times, values]), look["color"]
    jumps = np.flatnonzero((np.diff(times) == 0) & ~np.isclose(values[1:], values[:-1], 1e-9, 0))
    if "marker" in look and len(times) <= 2 * MOST_MARKED:  # a faint line shows their order
        ax.add_collection(LineCollection([points], colors=color, linewidths=0.6, alpha=0.35))
    elif 0 < len(jumps) <= MOST_MARKED:
        ends = values[jumps], values[jumps + 1]
        ax.vlines(times[jumps], *ends, color, ":", linewidth=0.9, clip_on=False)
        dot: dict[str, Any] = {"s": 11, "linewidths": 0.9, "zorder": 4, "clip_on": False}
        for side, face in ((jumps, "white"), (jumps + 1, color)):
            ax.scatter(times[side], values[side], facecolors=face, edgecolors=color, **dot)
        points = np.insert(points, jumps + 1, np.nan, axis=0)
    width = 0.6 if len(jumps) > MOST_MARKED else 1.4
    ax.plot(*points.T, linewidth=width, label=name, zorder=3, **look)


def _name_states(ax: Axes, states: list[xr.DataArray], in_logs: bool) -> None:
    if len(states) == 1:
        ax.set_ylabel(full_label(states[0], width=40) + ", log scale" * in_logs)
        return
    units = {unit_of(state) for state in states}
    shared = units.pop() if len(units) == 1 else ""
    ax.set_ylabel((shared or "value") + ", log scale" * in_logs)
    if len(states) <= MOST_NAMED:
        names = [short_label(s) + ": always 0" * (in_logs and not s.any()) for s in states]
        place: dict[str, Any] = {
            "loc": "upper left",
            "bbox_to_anchor": (1, 1),
            "ncols": 1 + len(states) // 15,
        }
        ax.legend(ax.lines[-len(states) :], names, fontsize=SMALL_TEXT, **place)


def _label_time(ax: Axes, course: xr.Dataset) -> None:
    in_steps = course.attrs.get("kind") == "map"
    ax.set_xmargin(0)
    ax.xaxis.set_major_locator(round_ticks(7, integer=in_steps))
    set_ticks(ax.xaxis, EvenTicks())
    ax.set_xlabel(short_label(course["time"]))
