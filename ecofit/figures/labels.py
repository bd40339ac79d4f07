"""Titles, axis labels, scales, ticks and legends, as plain text with no TeX."""

import math
import re
import textwrap
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import Formatter, Locator, LogLocator, MaxNLocator, NullFormatter

from ecofit.formatting import equalities, unit_of
from ecofit.studies.surfaces.slices import held_in
from ecofit.studies.surfaces.spacing import is_logarithmic

PLAIN_EXPONENTS = range(-4, 6)  # beyond these, a power of ten is shorter than its zeros
LABEL_WIDTH = 48  # characters that fit along a panel
LEGEND_WIDTH, HANDLE_WIDTH = 70, 7  # characters of small text
SMALL_TEXT = 8  # points
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def short_label(quantity: xr.DataArray) -> str:
    """The name and the unit."""
    return _with_unit(str(quantity.name or "value"), quantity)


def full_label(quantity: xr.DataArray, width: int = LABEL_WIDTH) -> str:
    """The meaning, the name and the unit, on two lines at most."""
    name, meaning = str(quantity.name or "value"), str(quantity.attrs.get("long_name", ""))
    if meaning in ("", name):
        return textwrap.fill(short_label(quantity), width)
    named = re.search(rf"(?<!\w){re.escape(name)}(?!\w)", meaning)
    lines = textwrap.wrap(_with_unit(meaning if named else f"{name}: {meaning}", quantity), width)
    return "\n".join(lines) if len(lines) <= 2 else textwrap.fill(short_label(quantity), width)


def shortened(text: str, longest: int) -> str:
    return text if len(text) <= longest else f"{text[: longest - 1]}…"


def title_panel(ax: Axes, text: str) -> None:
    """A small title, for one panel among several."""
    ax.set_title(text, fontsize=SMALL_TEXT + 1, pad=3)


def _with_unit(text: str, quantity: xr.DataArray) -> str:
    return f"{text} ({unit})" if (unit := unit_of(quantity)) else text


def _power(exponent: int) -> str:
    return "10" + str(exponent).translate(_SUPERSCRIPTS)


class EvenTicks(Formatter):
    """Each label whole, with no offset in a corner to be missed, and all to the same decimals.

    >>> EvenTicks().format_ticks([0, 50000]), EvenTicks().format_ticks([0, 1.5e7, 2e7])
    (['0', '50,000'], ['0', '1.5×10⁷', '2.0×10⁷'])
    """

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x:.6g}"

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        ticks = np.asarray(values, dtype=float)
        largest = np.abs(ticks).max(initial=0.0)
        if self.axis is not None:  # a locator also offers a tick beyond each end
            largest = min(largest, max(map(abs, self.axis.get_view_interval())))
        exponent = math.floor(math.log10(largest)) if largest else 0
        exponent = 0 if exponent in PLAIN_EXPONENTS else exponent
        ticks = ticks / 10.0**exponent
        slack = 1e-3 * (np.ptp(ticks) / len(ticks) if len(ticks) > 1 else np.abs(ticks).sum())
        exact = (d for d in range(15) if np.all(np.abs(ticks.round(d) - ticks) <= slack))
        form = f"{',' if largest >= 1e4 else ''}.{next(exact, 15)}f"
        power = f"×{_power(exponent)}" if exponent else ""
        return [
            "0" if abs(tick) <= slack else self.fix_minus(f"{tick:{form}}{power}") for tick in ticks
        ]


class LogTicks(Formatter):
    """Plain numbers near 1, and powers of ten if any tick is far from it.

    >>> LogTicks().format_ticks([0.1, 1, 20]), LogTicks().format_ticks([1e-92, 1, 2e6])
    (['0.1', '1', '20'], ['10⁻⁹²', '1', '2×10⁶'])
    """

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x:.6g}"

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        parts = [f"{value:.0e}".partition("e") for value in values]
        ticks = [(digit, int(exponent or 0)) for digit, _, exponent in parts]
        if all(exponent in PLAIN_EXPONENTS for _, exponent in ticks):
            return [f"{value:g}" for value in values]
        return [
            f"{digit}×{_power(exponent)}".removeprefix("1×") if exponent else digit
            for digit, exponent in ticks
        ]


def is_drawn_in_logs(values: np.ndarray) -> bool:
    """Over less than a decade a log axis looks linear, and has no round ticks."""
    return is_logarithmic(values) and values.max() >= 10 * values.min()


def round_ticks(most: int | Literal["auto"], **options: Any) -> MaxNLocator:
    """At most this many intervals, each 1, 2 or 5 times a power of ten."""
    return MaxNLocator(most, steps=[1, 2, 5, 10], **options)


def ticks_for(values: np.ndarray, most: int = 6) -> tuple[Locator, Formatter]:
    """Where the ticks of a scanned axis go, and how they read."""
    if not is_drawn_in_logs(values):
        return round_ticks(most - 1, min_n_ticks=3), EvenTicks()
    few_decades = values.max() <= 100 * values.min()
    return LogLocator(subs=(1, 2, 5) if few_decades else (1,), numticks=most + 1), LogTicks()


def set_ticks(axis: Axis, formatter: Formatter) -> None:
    axis.set_major_formatter(formatter)
    axis.set_minor_formatter(NullFormatter())
    axis.set_tick_params(labelsize=SMALL_TEXT)


def label_axis(ax: Axes, which: str, coordinate: xr.DataArray) -> None:
    """Give the "x" or "y" axis the scale, the range, the ticks and the label of a coordinate."""
    values = coordinate.to_numpy()
    ax.set(**{f"{which}scale": "log" if is_drawn_in_logs(values) else "linear"})
    axis = ax.xaxis if which == "x" else ax.yaxis
    locator, formatter = ticks_for(values)
    axis.set_major_locator(locator)
    set_ticks(axis, formatter)
    axis.set_label_text(full_label(coordinate))
    if len(values) > 1:
        ax.set(**{f"{which}lim": values[[0, -1]]})


def name_slice(ax: Axes, grid: xr.Dataset | xr.DataArray) -> None:
    if held := held_in(grid):
        ax.set_title(textwrap.fill(f"at {equalities(held)}", LABEL_WIDTH), fontsize=SMALL_TEXT + 1)


def _columns(labels: list[str]) -> int:
    """As many columns of a legend as fit under a panel."""
    for count in (len(labels) if len(labels) <= 4 else 3, 3, 2):
        widths = [max(map(len, column), default=0) for column in np.array_split(labels, count)]
        if sum(widths) + HANDLE_WIDTH * count <= LEGEND_WIDTH:
            return count
    return 1


def legend_below(ax: Axes, handles: Sequence[Artist], columns: int | None = None) -> None:
    """A legend under the x label, where it hides no data."""
    if not handles:
        return
    depth = 14 if ax.name == "3d" else 40 + 11 * ax.get_xlabel().count("\n")  # points
    labels = [str(handle.get_label()) for handle in handles]
    ax.legend(
        handles,
        labels,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        borderaxespad=depth / SMALL_TEXT - 1,
        ncols=columns or _columns(labels),
        fontsize=SMALL_TEXT,
        columnspacing=1.2,
        handletextpad=0.5,
    )
