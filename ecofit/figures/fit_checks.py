"""The figures by which a fit is judged: profiles, pairs of draws, and residuals."""

from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator

from ecofit.figures import style
from ecofit.figures.fit import MOST_PANELS, time_label
from ecofit.figures.labels import (
    EvenTicks,
    LogTicks,
    round_ticks,
    set_ticks,
    shortened,
    title_panel,
)
from ecofit.studies.calibration.fates import evenly
from ecofit.studies.calibration.model_fit import ModelFit
from ecofit.studies.calibration.results import Estimate

MOST_PROFILES, MOST_PAIRED = 24, 6
PAIR_DRAWS = 1_000
PROFILE_TOP = 2.0  # times the cut-off
LOG_SPAN = 30.0  # values that span more than this factor are drawn in logs
USUAL_RESIDUAL = 1.96
LONGEST_NAME = 22


def _grid(count: int, columns: int, height: float) -> tuple[Figure, list[Axes]]:
    """The margins are fixed, since a layout engine takes seconds over many panels."""
    rows = -(-count // columns)
    tall = rows * height + 0.15
    figure = Figure(figsize=(10, tall))
    margins = {"left": 0.06, "right": 0.975, "top": 1 - 0.3 / tall, "bottom": 0.5 / tall}
    grid = figure.add_gridspec(rows, columns, hspace=0.55, wspace=0.22, **margins)
    return figure, [figure.add_subplot(grid[k]) for k in range(count)]


def _is_wide(values: np.ndarray) -> bool:
    return bool(values.min() > 0 and values.max() > LOG_SPAN * values.min())


def _few_ticks(axis: Axis, in_logs: bool = False) -> None:
    plain = round_ticks(3, min_n_ticks=2)
    axis.set_major_locator(LogLocator(numticks=4) if in_logs else plain)
    axis.set_minor_locator(NullLocator())
    set_ticks(axis, LogTicks() if in_logs else EvenTicks())


@style.house_style()
def profiles_figure(fit: ModelFit) -> Figure:
    estimates = fit.calibration.estimates[:MOST_PROFILES]
    figure, panels = _grid(len(estimates), 4, 1.9)
    for ax, estimate in zip(panels, estimates, strict=True):
        _profile(ax, estimate, fit.calibration.cutoff)
    for ax in panels[::4]:
        ax.set_ylabel("deviance")
    return figure


def _profile(ax: Axes, estimate: Estimate, cutoff: float) -> None:
    values, deviances = estimate.profile.values, estimate.profile.deviances
    ends = [end for end in estimate.ci95 if end is not None]
    finite = np.isfinite(deviances)
    marked = np.array([estimate.value, *ends, *values[finite & (deviances <= 3 * cutoff)]])
    if in_logs := _is_wide(marked):
        ax.set_xscale("log")
    curve = _smooth(values[finite], deviances[finite], in_logs)
    ax.plot(*curve, color=style.BLUE, lw=1.4)
    ax.axhline(cutoff, color=style.GREY, ls="--", lw=0.8)
    ax.plot(ends, [cutoff] * len(ends), "o", ms=4, mfc="white", color=style.BLUE, clip_on=False)
    # An sd's profile is that of the restricted likelihood, and is lowest above its estimate.
    height = np.interp(estimate.value, *curve) if finite.any() else 0.0
    ax.plot(
        estimate.value,
        min(height, PROFILE_TOP * cutoff),
        "o",
        ms=4,
        color=style.INK,
        clip_on=False,
        zorder=4,
    )
    placed = np.log(marked) if in_logs else marked
    if margin := 0.08 * np.ptp(placed):
        limits = np.array([placed.min() - margin, placed.max() + margin])
        ax.set_xlim(*(np.exp(limits) if in_logs else limits))
    ax.set_ylim(0, PROFILE_TOP * cutoff)
    title_panel(ax, shortened(estimate.name, LONGEST_NAME))
    _few_ticks(ax.xaxis, in_logs)
    _few_ticks(ax.yaxis)


def _smooth(
    values: np.ndarray, deviances: np.ndarray, in_logs: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The signed root of a deviance is nearly straight, so that is what is interpolated."""
    kept = values > 0 if in_logs else np.ones(len(values), bool)
    if kept.sum() < 2:
        return values, deviances
    placed = np.log(values[kept]) if in_logs else values[kept]
    roots = (np.sign(values - values[deviances.argmin()]) * np.sqrt(deviances.clip(0)))[kept]
    fine = np.interp(
        np.linspace(0, len(placed) - 1, 8 * len(placed) - 7), range(len(placed)), placed
    )
    return np.exp(fine) if in_logs else fine, np.interp(fine, placed, roots) ** 2


@style.house_style()
def pairs_figure(fit: ModelFit, draws: np.ndarray) -> Figure:
    """Of many estimates, those that are most strongly correlated with another."""
    rows = evenly(draws, PAIR_DRAWS)
    chosen = _most_correlated(rows)
    count, size = len(chosen), 1.35 * len(chosen) + 1.6
    figure = Figure(figsize=(size, size))
    margins = {"left": 1 / size, "bottom": 0.65 / size, "right": 1 - 0.3 / size, "top": 0.99}
    grid = figure.add_gridspec(count, count, hspace=0.15, wspace=0.15, **margins)
    for row, j in enumerate(chosen):
        for column, i in enumerate(chosen[: row + 1]):
            ax = figure.add_subplot(grid[row, column])
            _pair(ax, rows[:, i], None if i == j else rows[:, j])
            for axis, k, outer in (ax.xaxis, i, row == count - 1), (ax.yaxis, j, column == 0 < row):
                if outer:
                    _few_ticks(axis, _is_wide(rows[:, k]))
                    axis.set_label_text(shortened(fit.estimates.index[k], LONGEST_NAME))
                else:
                    axis.set_major_locator(NullLocator())
                    axis.set_minor_locator(NullLocator())
    return figure


def _most_correlated(rows: np.ndarray) -> list[int]:
    if rows.shape[1] <= MOST_PAIRED:
        return list(range(rows.shape[1]))
    ranks = rows.argsort(axis=0).argsort(axis=0)
    strongest = abs(np.corrcoef(ranks.T) - np.eye(rows.shape[1])).max(axis=0)
    return sorted(np.argsort(-strongest)[:MOST_PAIRED].tolist())


def _pair(ax: Axes, across: np.ndarray, up: np.ndarray | None) -> None:
    spacing = np.geomspace if _is_wide(across) else np.linspace
    edges = spacing(across.min(), across.max(), 25)
    ax.set_xscale("log" if _is_wide(across) else "linear")
    if up is None:
        ax.stairs(np.histogram(across, edges)[0], edges, fill=True, color=style.BLUE, alpha=0.6)
        ax.spines["left"].set_visible(False)
    else:
        ax.set_yscale("log" if _is_wide(up) else "linear")
        ax.plot(across, up, ".", ms=2.5, mew=0, color=style.BLUE, alpha=0.35)


@style.house_style()
def residuals_figure(fit: ModelFit) -> Figure:
    measured = zip(fit.setup.problem.series, fit.calibration.residuals, strict=True)
    pairs = list(measured)[:MOST_PANELS]
    figure, panels = _grid(len(pairs), min(len(pairs), 2), 2.3)
    for ax, (series, residuals), color in zip(panels, pairs, cycle(style.SERIES)):
        ax.axhspan(-USUAL_RESIDUAL, USUAL_RESIDUAL, color=style.PALE, alpha=0.5, lw=0)
        ax.axhline(0, color=style.GREY, lw=0.8)
        ax.plot(series.times, residuals.standardised, "o-", ms=3.5, lw=0.5, color=color)
        lag = residuals.autocorrelation
        title = shortened(series.name, LONGEST_NAME) + (
            "" if lag is None else f": lag-1 correlation {lag:z.2f}"
        )
        title_panel(ax, title)
        ax.set_xlabel(time_label(fit))
        ax.xaxis.set_major_locator(round_ticks(7))
        set_ticks(ax.xaxis, EvenTicks())
        _few_ticks(ax.yaxis)
    for ax in panels[::2]:
        ax.set_ylabel("standardised residual")
    return figure
