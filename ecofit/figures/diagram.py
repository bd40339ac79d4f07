"""The bifurcation diagram: one parameter across, and a state up."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ecofit.dynamics.fates.records import Regime
from ecofit.errors import InputError, check_choice
from ecofit.figures import style
from ecofit.figures.labels import (
    SMALL_TEXT,
    EvenTicks,
    full_label,
    legend_below,
    round_ticks,
    set_ticks,
    ticks_for,
)
from ecofit.figures.landmarks import REGIME_COLORS
from ecofit.formatting import number
from ecofit.studies.sensitivity.diagram import Diagram, Line
from ecofit.studies.sensitivity.diagram_points import DiagramPoint, Place

MOST_PANELS = 4
MARGIN = 0.04  # of the drawn range, above and below
SAMPLES = 40  # across the range, at which the height of the figure is judged
ASYMPTOTE = 2.5  # a line that reaches this many times that height runs off the figure
LEVEL = 1e-9  # relative: lines that differ by less are one level line
CROWDED = 12  # with more points on cycles than this, they are marked smaller, on the maxima alone
MOST_MARKED = 2  # steps of a cycle
WIDTH, PANEL_HEIGHT = 6.4, 1.9  # inches
LEGEND_COLUMNS = 4

_COLORS = {"equilibrium": style.INK, "cycle": style.BLUE}
_DASHES = {True: "-", False: (0, (4, 2.2)), None: (0, (1, 1.8))}
_STABILITY = {True: "stable {}", False: "unstable {}", None: "{}, stability not known"}
_MARKERS = {
    "transcritical": ("transcritical", "s", REGIME_COLORS[Regime.EXTINCTION], 5.0),
    "fold": ("fold", "D", style.ORANGE, 4.6),
    "hopf": ("Hopf", "o", REGIME_COLORS[Regime.CYCLE], 6.0),
    "period_doubling": ("period doubling", "^", style.GREEN, 6.0),
    "torus": ("torus", "p", style.YELLOW, 6.5),
}
_END: dict[str, Any] = {
    "marker": "x",
    "color": style.INK,
    "markersize": 5.5,
    "markeredgewidth": 1.3,
}
_DOTS: dict[str, Any] = {
    "marker": "o",
    "color": REGIME_COLORS[Regime.IRREGULAR],
    "markeredgewidth": 0,
}


@style.house_style()
def plot_diagram(diagram: Diagram, variable: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw one state of the result of `bifurcation_diagram`; by default the first.

    Returns the axes, whose ``figure`` can be saved.
    """
    if not isinstance(diagram, Diagram):
        raise InputError("A diagram is what bifurcation_diagram returns.")
    states = diagram.scenario.model.states
    variable = states[0] if variable is None else variable
    check_choice("variable", variable, states)
    if ax is None:
        ax = style.new_figure(WIDTH, 2.4 * PANEL_HEIGHT).add_subplot()
    _draw_panel(ax, diagram, variable)
    _label_ends(ax, ax, diagram)
    return ax


@style.house_style()
def diagram_figure(diagram: Diagram, variable: str | None = None) -> Figure:
    """The one state that is asked for, or else a panel for each of the first few."""
    states = diagram.scenario.model.states
    shown = default_states(diagram) if variable is None else [variable]
    figure = style.new_figure(WIDTH, PANEL_HEIGHT * max(len(shown) + 0.7, 2.4))
    panels = figure.subplots(len(shown), sharex=True, squeeze=False)[:, 0]
    for ax, state in zip(panels, shown, strict=True):
        _draw_panel(ax, diagram, state)
    _label_ends(panels[0], panels[-1], diagram)
    figure.align_ylabels()
    if variable is None and len(states) > len(shown):
        figure.suptitle(f"{len(shown)} of {len(states)} states", fontsize=SMALL_TEXT + 1)
    return figure


def default_states(diagram: Diagram) -> list[str]:
    """The first few states, passing over any that are 0 on every line and in every run."""
    states = diagram.scenario.model.states
    seen = [
        name
        for name in states
        if diagram.maxima[name][:, 1].any()
        or any(line.maximum[name].any() for line in diagram.lines)
    ]
    return list(states if len(states) <= MOST_PANELS else seen or states)[:MOST_PANELS]


def _draw_panel(ax: Axes, diagram: Diagram, state: str) -> None:
    for line, values, heights in _strokes(diagram, state):
        ax.plot(values, heights, **_line_look(line.of, line.stable))
    dots = diagram.maxima[state]
    size = 0.6 if len(dots) > 15_000 else 1.1 if len(dots) > 400 else 2.2
    ax.plot(*dots.T, linestyle="none", markersize=size, zorder=1.5, rasterized=True, **_DOTS)
    low, high = _limits(diagram, state)
    crowded = sum(point.of == "cycle" for point in diagram.points) > CROWDED
    for point in diagram.points:
        minor = crowded and point.of == "cycle"
        shown = [_marked(each, state, minor) for each in point.places]
        marked = [h for heights in shown for h in heights if low <= h <= high]
        look = _point_look(point)
        look["markersize"] *= 0.7 if minor or not point.stable else 1
        ax.plot([point.value] * len(marked), marked, **look)
    for end in diagram.ends:
        ax.plot([end.value] * 2, _heights(end.place, state), linestyle="none", zorder=5, **_END)
    if diagram.range[0] <= diagram.today <= diagram.range[1]:
        ax.axvline(diagram.today, color=style.GREY, linewidth=0.7, zorder=1, clip_on=False)
    ax.set(xscale="log" if diagram.logarithmic else "linear", xlim=diagram.range, ylim=(low, high))
    ax.yaxis.set_major_locator(round_ticks(5, min_n_ticks=3))
    set_ticks(ax.yaxis, EvenTicks())
    seasonal = diagram.scenario.model.long_run == "seasonal"
    ax.set_ylabel(_label(diagram, state, width=30) + "\nat the season's start" * seasonal)


def _label_ends(top: Axes, bottom: Axes, diagram: Diagram) -> None:
    """Today's value above the first panel, and the parameter and the legend below the last."""
    low, high = diagram.range
    spaced = np.geomspace if diagram.logarithmic else np.linspace
    locator, formatter = ticks_for(spaced(low, high, 9), most=8)
    bottom.xaxis.set_major_locator(locator)
    set_ticks(bottom.xaxis, formatter)
    bottom.set_xlabel(_label(diagram, diagram.parameter, width=70))
    shown = float(np.clip(diagram.today, low, high))
    side = "center" if shown == diagram.today else "left" if shown == low else "right"
    text = {"center": "today", "left": "← today: {}", "right": "today: {} →"}[side]
    top.annotate(
        text.format(number(diagram.today).replace("-", "−")),
        (shown, 1),
        (0, 3),
        xycoords=top.get_xaxis_transform(),
        textcoords="offset points",
        horizontalalignment=side,
        fontsize=SMALL_TEXT,
        annotation_clip=False,
    )
    handles = list(_legend(diagram))
    columns = LEGEND_COLUMNS - (len(handles) in (5, 6, 9))  # these fill rows of three better
    legend_below(bottom, handles, min(columns, len(handles)))


def _legend(diagram: Diagram) -> Iterator[Artist]:
    drawn = {(line.of, line.stable) for line in diagram.lines}
    for of in _COLORS:
        for stable, wording in _STABILITY.items():
            if (of, stable) in drawn:
                yield Line2D([], [], label=wording.format(of), **_line_look(of, stable))
    if any(map(len, diagram.maxima.values())):
        of_flow = diagram.scenario.model.long_run == "flow"
        label = "maxima of runs" if of_flow else "states of runs"
        yield Line2D([], [], label=label, linestyle="none", markersize=2.5, **_DOTS)
    ordered = sorted(diagram.points, key=lambda point: list(_MARKERS).index(point.kind))
    for label, point in {_name(point): point for point in ordered}.items():
        yield Line2D([], [], label=label, **_point_look(point))
    if diagram.ends:
        yield Line2D([], [], label="infinite period", linestyle="none", **_END)


def _name(point: DiagramPoint) -> str:
    return f"{point.criticality or ''} {_MARKERS[point.kind][0]}".strip()


def _line_look(of: str, stable: bool | None) -> dict[str, Any]:
    return {
        "color": _COLORS[of],
        "linestyle": _DASHES[stable],
        "linewidth": 1.6 if stable else 0.8,
        "solid_capstyle": "butt",
        "zorder": 2 + bool(stable) + (of == "equilibrium") / 2,
    }


def _point_look(point: DiagramPoint) -> dict[str, Any]:
    _, marker, color, size = _MARKERS[point.kind]
    if point.kind == "hopf" and point.criticality != "supercritical":
        color = "white" if point.criticality else style.GREY
    return {
        "marker": marker,
        "markersize": size,
        "markerfacecolor": color,
        "markeredgecolor": style.INK,
        "markeredgewidth": 0.6,
        "linestyle": "none",
        "clip_on": False,
        "in_layout": False,
        "zorder": 5 + point.stable + (point.of == "equilibrium"),
    }


def _strokes(diagram: Diagram, state: str) -> Iterator[tuple[Line, np.ndarray, np.ndarray]]:
    """What to draw. Dashed lines at one level become one, as together they would look solid."""
    levels: dict[str, list[tuple[Line, np.ndarray]]] = defaultdict(list)
    for line in sorted(diagram.lines, key=lambda line: line.values.min()):
        for heights in _sides(line, state):
            if line.stable is not False or np.ptp(heights) > LEVEL * abs(heights[0]):
                yield line, line.values, heights
                continue
            span, others = np.sort(line.values)[[0, -1]], levels[f"{heights[0]:.6g}"]
            if others and span[0] <= others[-1][1][1]:
                first, joined = others.pop()
                span = np.array([joined[0], max(joined[1], span[1])])
                others.append((first if first.of == "equilibrium" else line, span))
            else:
                others.append((line, span))
    for level, stretches in levels.items():
        yield from ((line, span, np.full(2, float(level))) for line, span in stretches)


def _sides(line: Line, state: str) -> list[np.ndarray]:
    if line.visits is not None:
        return list(np.unique(line.visits[state], axis=0))
    low, high = line.minimum[state], line.maximum[state]
    return [high] if np.array_equal(low, high) else [low, high]


def _heights(place: Place, state: str) -> list[float]:
    return place.visits[state] if place.visits else [place.minimum[state], place.maximum[state]]


def _marked(place: Place, state: str, minor: bool) -> list[float]:
    """A long cycle of steps, or any among many, is marked at its maximum alone."""
    heights = _heights(place, state)
    return [max(heights)] if minor or len(heights) > MOST_MARKED else heights


def _limits(diagram: Diagram, state: str) -> tuple[float, float]:
    """All that is drawn, unless a line runs off along an asymptote."""
    spaced = np.geomspace if diagram.logarithmic else np.linspace
    samples = spaced(*diagram.range, SAMPLES + 1)
    marked = [_heights(each, state) for point in diagram.points for each in point.places]
    usual, every = [diagram.maxima[state][:, 1], *marked], []
    for line in diagram.lines:
        cells = np.searchsorted(samples, line.values)
        for heights in _sides(line, state):
            every.append(heights)
            usual += [
                heights[np.abs(np.where(cells == k, heights, np.inf)).argmin()] for k in set(cells)
            ]
    kept, whole = (np.concatenate([[], *parts], axis=None) for parts in (usual, usual + every))
    if not len(kept):
        return 0.0, 1.0
    heights = kept if np.ptp(whole) > ASYMPTOTE * np.ptp(kept) > 0 else whole
    low, high = heights.min(), heights.max()
    if high - low <= LEVEL * abs(high):
        low, high = min(low, 0), max(high, 0) or float(low == 0)
    margin = MARGIN * (high - low)
    return low - margin, high + margin


def _label(diagram: Diagram, name: str, width: int) -> str:
    scenario = diagram.scenario
    attributes = {"long_name": scenario.describe(name), "units": scenario.unit(name)}
    return full_label(xr.DataArray(name=name, attrs=attributes), width)
