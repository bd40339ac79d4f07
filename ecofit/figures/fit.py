"""A fitted model beside its data, with its bands and its forecast."""

import textwrap
from collections.abc import Sequence
from itertools import cycle, islice
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator

from ecofit.errors import InputError, check_choice
from ecofit.figures import style
from ecofit.figures.labels import (
    SMALL_TEXT,
    EvenTicks,
    LogTicks,
    round_ticks,
    set_ticks,
    shortened,
    title_panel,
)
from ecofit.studies.calibration.curves import Curve
from ecofit.studies.calibration.model_fit import GroupFits, ModelFit
from ecofit.studies.calibration.notes import ROUND_OFF

WIDE_RANGE = 30.0  # values with lognormal errors that span more than this are drawn in logs
CURVE_ROOM = 3.0  # of the range of the data: a forecast that reaches further is cut off
BAND_ROOM = 0.8  # of the range of data and fit: a band that reaches further is cut off
MARGIN = 0.05
LEGEND_LETTERS = 90  # a legend with more would be wider than the figure in rows of four or five
MANY_DECADES, FEW_DECADES = 2.0, 0.8  # an axis so long holds two powers of ten, or two of 1, 2, 5
MOST_PANELS, MOST_GROUP_PANELS = 12, 48
MANY_VALUES, MANY_STEPS = 300, 80
CURVE_ALPHA, NEW_ALPHA = 0.3, 0.12
FORECAST_SHADE = "#F2F4F7"
_MARKERS = {0: "o", -1: "v", 1: "^"}


@style.house_style()
def plot_fit(fit: ModelFit, series: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw the data, the best fit, its 95% bands and any forecast, from `fit_model`'s result.

    `series` names one measured column, or a state that was not measured. By default, all that
    were measured share the axes. Returns the axes, whose ``figure`` can be saved.
    """
    if not isinstance(fit, ModelFit):
        raise InputError('Give what fit_model returns, or one group of it, as in fits["007"].')
    if series is not None:
        check_choice("series", series, (curve.name for curve in fit.curves))
    shown = [
        (curve, color)
        for curve, color in _coloured(fit)
        if (curve.series is not None if series is None else curve.name == series)
    ]
    ax = ax or style.new_figure(8.0, 3.6).add_subplot()
    _draw(ax, fit, shown, _wants_logs([curve for curve, _ in shown]))
    ax.set_xlabel(time_label(fit))
    names = [Line2D([], [], color=color, label=curve.name) for curve, color in shown]
    if len(shown) == 1:
        ax.set_ylabel(textwrap.fill(_title(fit, shown[0][0]), 40))
    keys = [*names * (len(shown) > 1), *_keys([fit])]
    ax.legend(keys, _labels(keys), fontsize=SMALL_TEXT, loc="upper left", bbox_to_anchor=(1, 1))
    return ax


@style.house_style()
def fit_figure(fit: ModelFit) -> Figure:
    """A panel for each measured series, and then for each state that was not measured."""
    shown = _coloured(fit)[:MOST_PANELS]
    figure, panels = _panels(len(shown), 1 if len(shown) <= 3 else 2, 7.5, 1.9, share=True)
    for ax, (curve, color) in zip(panels, shown, strict=True):
        _draw(ax, fit, [(curve, color)], _wants_logs([curve]))
        title_panel(ax, shortened(_title(fit, curve), 90 if len(shown) <= 3 else 48))
    rest = len(fit.curves) - len(shown)
    _finish(
        figure,
        fit.scenario.title,
        f"{rest} more series" * bool(rest),
        time_label(fit),
        _keys([fit]),
    )
    return figure


@style.house_style()
def groups_figure(fits: GroupFits) -> Figure:
    """A panel for each group, with all that was measured in it, and all on one kind of axis."""
    shown = list(islice(fits.items(), MOST_GROUP_PANELS))
    columns = min(len(shown), 2 if len(shown) <= 4 else 3 if len(shown) <= 12 else 4)
    figure, panels = _panels(len(shown), columns, 7.5 if columns < 4 else 10, 1.8, share=False)
    measured = (series.name for fit in fits.values() for series in fit.setup.problem.series)
    colors = dict(zip(dict.fromkeys(measured), cycle(style.SERIES)))
    curves = {group: [c for c in fit.curves if c.series is not None] for group, fit in shown}
    in_logs = _wants_logs(*curves.values())
    for ax, (group, fit) in zip(panels, shown, strict=True):
        _draw(ax, fit, [(curve, colors[curve.name]) for curve in curves[group]], in_logs)
        ax.xaxis.set_major_locator(round_ticks(4))
        title_panel(ax, shortened(group, 30))
    names = [Line2D([], [], color=color, label=name) for name, color in colors.items()]
    first, rest = next(iter(fits.values())), len(fits) - len(shown)
    labels = {time_label(fit) for fit in fits.values()}
    label = (
        labels.pop()
        if len(labels) == 1
        else f"{first.scenario.time_unit}s since each group's first date"
    )
    keys = [*names, *_keys(list(fits.values()))]
    _finish(figure, first.scenario.title, f"{rest} more groups" * bool(rest), label, keys)
    return figure


def time_label(fit: ModelFit) -> str:
    unit, zero = fit.scenario.time_unit, fit.setup.counts.time_zero
    if zero:
        return f"{unit}s since {zero.isoformat(' ', 'minutes').removesuffix(' 00:00')}"
    return "time" if unit == "1" else f"time ({unit})"


def _coloured(fit: ModelFit) -> list[tuple[Curve, str]]:
    return list(zip(fit.curves, cycle(style.SERIES)))


def _title(fit: ModelFit, curve: Curve) -> str:
    scenario = fit.scenario
    observation = scenario.fitting.observations.get(curve.name) if curve.series else None
    formula = observation.formula if observation else curve.name
    meaning = scenario.describe(formula) if formula in scenario.initial else formula
    if observation and observation.change_in:
        meaning = f"increase in {meaning}"
    unit = scenario.unit(formula) if formula in scenario.initial else "1"
    title = curve.name if meaning == curve.name else f"{curve.name}: {meaning}"
    return title + f" ({unit})" * (unit != "1") + ", not measured" * (curve.series is None)


def _panels(
    count: int, columns: int, width: float, height: float, share: bool
) -> tuple[Figure, list[Axes]]:
    rows = -(-count // columns)
    figure = style.new_figure(width, max(rows * height, 2.6) + 1.0)
    panels: list[Axes] = []
    for k in range(count):
        leader = panels[0] if share and panels else None
        panels.append(figure.add_subplot(rows, columns, k + 1, sharex=leader))
    return figure, panels


def _finish(figure: Figure, title: str, rest: str, label: str, keys: list[Artist]) -> None:
    title += f" (predictions.csv has {rest})" if rest else ""
    figure.suptitle(textwrap.fill(title, 85, max_lines=2), x=0.01, ha="left", fontsize=11)
    places = [ax.get_subplotspec() for ax in figure.axes]
    columns = places[0].get_geometry()[1] if places[0] else 1
    for ax in figure.axes[-columns:]:
        ax.set_xlabel(label, fontsize=SMALL_TEXT + 1)
    letters = sum(map(len, _labels(keys)))
    per_row = 3 if letters > LEGEND_LETTERS else 5 if len(keys) <= 5 else 4
    place: dict[str, Any] = {"loc": "outside lower center", "ncols": per_row}
    figure.legend(keys, _labels(keys), fontsize=SMALL_TEXT, columnspacing=1.4, **place)


def _labels(keys: Sequence[Artist]) -> list[str]:
    return [str(key.get_label())[:40] for key in keys]


def _keys(fits: Sequence[ModelFit]) -> list[Artist]:
    curves = [curve for fit in fits for curve in fit.curves]
    sides = {int(side) for curve in curves for side in _sides(curve)}
    words = {0: "measured", -1: "below this limit", 1: "above this limit"}
    keys: list[Artist] = [
        Line2D([], [], label=word, **_marker(side, style.INK, 1))
        for side, word in words.items()
        if side in sides
    ]
    ahead = ", a step ahead" * (fits[0].setup.problem.steps is not None)
    keys.append(Line2D([], [], color=style.INK, linewidth=1.4, label="best fit" + ahead))
    if any(np.isfinite(curve.bands).any() for curve in curves):
        rough = ", approximate" if all(fit.calibration.posterior is None for fit in fits) else ""
        both = CURVE_ALPHA + NEW_ALPHA
        keys.append(Patch(color=style.INK, alpha=both, lw=0, label=f"95% band of the curve{rough}"))
        keys.append(Patch(color=style.INK, alpha=NEW_ALPHA, lw=0, label=_new_value_label(curves)))
    if any(_end(fit) > fit.setup.last_time for fit in fits):
        keys.append(Line2D([], [], color=style.GREY, ls=":", lw=1, label="forecast from here"))
    return keys


def _new_value_label(curves: Sequence[Curve]) -> str:
    varies = any(
        series.error in ("normal", "lognormal")
        and (series.sds is not None or series.weights is not None)
        for series in (curve.series for curve in curves)
        if series is not None
    )
    return "of a new value" + ", with each row's sd" * varies


def _sides(curve: Curve) -> np.ndarray:
    if curve.series is None:
        return np.zeros(0, int)
    censored = curve.series.censored
    return np.zeros(len(curve.series.times), int) if censored is None else censored


def _marker(side: int, color: str, count: int) -> dict[str, Any]:
    size = 1.5 if count > MANY_VALUES else 4.5 if side else 3.8
    faces = (
        {"mfc": "white", "mec": color, "mew": 0.9}
        if side
        else {"mfc": color, "mec": "white", "mew": 0.4 * (count <= MANY_VALUES)}
    )
    return {"ls": "", "marker": _MARKERS[side], "ms": size, **faces}


def _end(fit: ModelFit) -> float:
    return max(curve.times[-1] for curve in fit.curves)


def _draw(ax: Axes, fit: ModelFit, shown: Sequence[tuple[Curve, str]], in_logs: bool) -> None:
    for curve, color in shown:
        low, high, new_low, new_high = curve.bands
        ax.fill_between(curve.times, new_low, new_high, color=color, alpha=NEW_ALPHA, lw=0)
        ax.fill_between(curve.times, low, high, color=color, alpha=CURVE_ALPHA, lw=0)
        stepped = fit.scenario.model.is_map and len(curve.times) <= MANY_STEPS
        ax.plot(curve.times, curve.fitted, color=color, lw=1.4, marker="." * stepped or "", ms=3)
        for side in _MARKERS:
            if curve.series is not None and (own := _sides(curve) == side).any():
                look = _marker(side, color if len(shown) > 1 else style.INK, len(own))
                ax.plot(
                    curve.series.times[own],
                    curve.series.values[own],
                    zorder=3,
                    clip_on=False,
                    **look,
                )
    start, last, end = fit.setup.problem.start_time, fit.setup.last_time, _end(fit)
    if end > last:
        ax.axvspan(last, end, color=FORECAST_SHADE, lw=0, zorder=0)
        ax.axvline(last, color=style.GREY, ls=":", lw=1)
    if end > start:
        ax.set_xlim(start - 0.015 * (end - start), end)
    ax.xaxis.set_major_locator(round_ticks(7))
    set_ticks(ax.xaxis, EvenTicks())
    _scale(ax, [curve for curve, _ in shown], last, in_logs)


def _wants_logs(*panels: Sequence[Curve]) -> bool:
    """Whether all the errors are lognormal, and the values of some panel span a wide range."""
    measured = [curve.series for panel in panels for curve in panel if curve.series is not None]
    if not measured or any(series.error != "lognormal" for series in measured):
        return False
    return any(data.max() > WIDE_RANGE * data.min() for data in map(_values, panels))


def _values(curves: Sequence[Curve]) -> np.ndarray:
    return np.concatenate([[], *(each.series.values for each in curves if each.series is not None)])


def _scale(ax: Axes, curves: Sequence[Curve], last: float, in_logs: bool) -> None:
    """The data stay readable, however far a band or a forecast runs away."""
    data = _values(curves)

    def drawn(parts: Sequence[np.ndarray]) -> np.ndarray:
        values = np.concatenate(parts, axis=None)
        values = np.log10(values[values > 0]) if in_logs else values
        return values[np.isfinite(values)]

    fitted, bands = drawn([c.fitted for c in curves]), drawn([c.bands for c in curves])
    past = drawn([c.fitted[c.times <= last] for c in curves])
    seen = drawn([data]) if len(data) else past if past.any() else bands
    if not len(seen):
        return
    low, high = seen.min(), seen.max()
    from_zero = not in_logs and past.min(initial=low) >= -ROUND_OFF * abs(high)
    low = 0.0 if from_zero else low
    rooms = (0.5, 0.25) if in_logs else (CURVE_ROOM, BAND_ROOM if len(data) else CURVE_ROOM)
    for values, room in zip((fitted, bands), rooms, strict=True):
        reach = room * ((high - low) or abs(high) or 1.0)
        low = low if from_zero else max(values.min(initial=low), low - reach)
        high = min(values.max(initial=high), high + reach)
    margin = MARGIN * ((high - low) or abs(high) or 1.0)
    limits = np.array([low - margin * (not from_zero), high + margin])
    if in_logs:
        ax.set_yscale("log")
    ax.set_ylim(*(10.0 ** limits.clip(-300, 300) if in_logs else limits))
    _value_ticks(ax, np.ptp(limits) if in_logs else 0.0)


def _value_ticks(ax: Axes, decades: float) -> None:
    """A short logarithmic axis may hold no power of ten, so it gets ticks between them."""
    if decades >= MANY_DECADES:
        ax.yaxis.set_major_locator(LogLocator(numticks=6))
    elif decades >= FEW_DECADES:
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5), numticks=9))
    else:
        ax.yaxis.set_major_locator(round_ticks(5, min_n_ticks=3))
    set_ticks(ax.yaxis, LogTicks() if decades >= FEW_DECADES else EvenTicks())
