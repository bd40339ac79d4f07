"""A risk over time, and the fan of its runs."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter

from ecofit.errors import InputError, check_choice
from ecofit.figures import style
from ecofit.figures.labels import (
    SMALL_TEXT,
    EvenTicks,
    LogTicks,
    full_label,
    legend_below,
    round_ticks,
    set_ticks,
    short_label,
    title_panel,
)
from ecofit.studies.risk.results import Risk

DRAWN_RUNS = 5
QUANTILES = (0.025, 0.25, 0.5, 0.75, 0.975)
WIDE_RANGE = 30.0  # a band whose top is so many times the start or the median is drawn in logs
BELOW_LEVEL, DEEPEST = 0.1, 1e-6  # a log axis ends at this share of the threshold, or of the median
OUTER_ALPHA, INNER_ALPHA = 0.14, 0.24
HEADROOM = 1.08
_LEVEL: dict[str, Any] = {"color": style.VERMILION, "linewidth": 1.1, "dashes": (4, 2)}


@style.house_style()
def plot_risk(result: Risk, *, ax: Axes | None = None) -> Axes:
    """Draw the risk against time, with its 95% Monte Carlo band, from `extinction_risk`'s result.

    Returns the axes, whose ``figure`` can be saved.
    """
    if (curve := checked(result).curve) is None:
        raise InputError("This result has no risk: its scenario has no `quasi_extinction`.")
    ax = ax or style.new_figure(6.0, 3.4).add_subplot()
    step: Any = "post" if result.scenario.model.is_map else None
    ends = curve["risk_low"], curve["risk_high"]
    ax.fill_between(curve["time"], *ends, step=step, color=style.VERMILION, alpha=0.2, lw=0)
    manner = "steps-post" if step else "default"
    ax.plot(curve["time"], curve["risk"], color=style.VERMILION, lw=1.5, drawstyle=manner)
    ax.set_ylim(0, min(HEADROOM * float(curve["risk_high"].max()), 1.02))
    ax.yaxis.set_major_locator(round_ticks(5))
    set_ticks(ax.yaxis, percent_ticks())
    ax.set_ylabel("risk so far")
    _label_time(ax, result)
    return ax


@style.house_style()
def plot_fan(result: Risk, state: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw the median and the middle 50% and 95% of the runs of a state, and a few of the runs.

    The default is the first state that is watched. Returns the axes.
    """
    names = [str(name) for name in checked(result).fan]
    check_choice("state", state or names[0], names)
    ax = ax or style.new_figure(6.0, 3.8).add_subplot()
    _draw_fan(ax, result, state or names[0], style.BLUE)
    ax.set_ylabel(full_label(result.fan[state or names[0]], width=40))
    legend_below(ax, _keys(result))
    return ax


@style.house_style()
def risk_figure(result: Risk) -> Figure:
    """The risk over time, above a fan for each state."""
    count = len(result.fan) + (result.curve is not None)
    figure = style.new_figure(7.0, max(1.75 * count, 2.4) + 1.1)
    panels = list(figure.subplots(count, sharex=True, squeeze=False)[:, 0])
    if result.curve is not None:
        ax = plot_risk(result, ax=panels[0])
        ax.set_ylabel("")
        title_panel(ax, f"Risk of a fall so far, with its 95% interval from {result.runs:,} runs")
    colors = (style.BLUE, style.GREEN, style.ORANGE, style.PURPLE, style.SKY, style.GREY)
    for ax, name, color in zip(panels[-len(result.fan) :], result.fan, colors, strict=False):
        _draw_fan(ax, result, str(name), color)
        scale = ", log scale" * (ax.get_yscale() == "log")
        title_panel(ax, full_label(result.fan[name], width=90) + scale)
    for ax in panels[:-1]:
        ax.set_xlabel("")
    title = textwrap.fill(result.scenario.title, 80, max_lines=2)
    figure.suptitle(title, x=0.01, ha="left", fontsize=11)
    figure.legend(handles=_keys(result), loc="outside lower center", ncols=5, fontsize=SMALL_TEXT)
    return figure


def percent_ticks() -> FuncFormatter:
    return FuncFormatter(lambda share, _: f"{100 * share:g}%")


def checked(result: object) -> Risk:
    if not isinstance(result, Risk):
        raise InputError("Give what extinction_risk returns.")
    return result


def _label_time(ax: Axes, result: Risk) -> None:
    time = result.fan["time"]
    ax.set_xlim(*time.to_numpy()[[0, -1]])
    ax.xaxis.set_major_locator(round_ticks(7, integer=result.scenario.model.is_map))
    set_ticks(ax.xaxis, EvenTicks())
    ax.set_xlabel(short_label(time))


def _draw_fan(ax: Axes, result: Risk, state: str, color: str) -> None:
    scenario, time, paths = result.scenario, result.fan["time"], result.fan[state].to_numpy()
    bands = np.quantile(_completed(paths), QUANTILES, axis=0, method="nearest")
    finite = np.where(np.isfinite(bands), bands, np.nan)
    ax.plot(time, paths[:DRAWN_RUNS].T, color=style.INK, lw=0.5, alpha=0.45)
    ax.plot(time, finite[2], color=color, lw=1.7)
    level = scenario.quasi_extinction if state in scenario.watch else None
    if level:
        ax.axhline(level, **_LEVEL)
    _scale(ax, finite, level)
    edges = np.clip(bands, *ax.set_ylim(ax.get_ylim()))
    ax.fill_between(time, edges[0], edges[4], color=color, alpha=OUTER_ALPHA, lw=0)
    ax.fill_between(time, edges[1], edges[3], color=color, alpha=INNER_ALPHA, lw=0)
    _label_time(ax, result)


def _completed(paths: np.ndarray) -> np.ndarray:
    """A run that ended is taken to lie beyond the rest, on the side where it was last seen."""
    is_known = np.isfinite(paths)
    last = np.maximum(is_known.sum(axis=1) - 1, 0)
    medians = np.ma.median(np.ma.masked_invalid(paths), axis=0).filled(np.nan)
    is_low = paths[np.arange(len(paths)), last] < medians[last]
    return np.where(is_known, paths, np.where(is_low, -np.inf, np.inf)[:, None])


def _scale(ax: Axes, bands: np.ndarray, level: float | None) -> None:
    if np.isnan(bands).all():
        return
    low, high = np.nanmin(bands), max(np.nanmax(bands), level or -np.inf)
    usual = np.nanmedian(bands[2]) if np.isfinite(bands[2]).any() else None
    sizes = [size for size in (bands[2, 0], usual, level) if size and size > 0]
    if low >= 0 and sizes and high > WIDE_RANGE * min(sizes[:2]):
        bottom = BELOW_LEVEL * level if level else max(low, DEEPEST * max(sizes))
        ax.set_yscale("log")
        ax.set_ylim(min(bottom, min(sizes) / 2), high * 1.5)
        set_ticks(ax.yaxis, LogTicks())
        return
    room = (HEADROOM - 1) * (high - min(low, 0)) or 1.0
    ax.set_ylim(0 if low >= 0 else low - room, high + room)
    ax.yaxis.set_major_locator(round_ticks(5, min_n_ticks=3))
    set_ticks(ax.yaxis, EvenTicks())


def _keys(result: Risk) -> list[Artist]:
    keys: list[Artist] = [
        Line2D([], [], color=style.BLUE, lw=1.7, label="median"),
        Patch(color=style.BLUE, alpha=OUTER_ALPHA + INNER_ALPHA, lw=0, label="50% of runs"),
        Patch(color=style.BLUE, alpha=OUTER_ALPHA, lw=0, label="95% of runs"),
        Line2D([], [], color=style.INK, lw=0.5, label="single runs"),
    ]
    level = [Line2D([], [], label="quasi-extinction", **_LEVEL)]
    return keys + level * (result.curve is not None)
