"""Charts of PSA: one patient's, or a whole cohort's."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator

from ecofit.clinical import wording
from ecofit.clinical.answers import Analysis, Patient
from ecofit.clinical.recurrence import RULES
from ecofit.errors import InputError, check_choice, suggest
from ecofit.figures import style
from ecofit.figures.fonts import one_warning_of_missing_letters
from ecofit.figures.labels import SMALL_TEXT, LogTicks, legend_below, set_ticks
from ecofit.tables.writing import file_stems

SCALES = ("auto", "linear", "log")
LOG_SPAN = 20  # highest over lowest value, beyond which a linear axis hides the low ones
MONTH_STEPS = (1, 1.2, 2.4, 3, 6, 10)  # ticks every 3, 6, 10, 12 or 24 months
LONGEST_TITLE = 50  # characters of an id
MOST_VECTOR_CURVES = 500  # more are drawn as an image, to keep a PDF small
STATUS_COLORS = dict(
    zip(
        wording.STATUSES,
        (style.VERMILION, style.PURPLE, style.ORANGE, style.BLUE, style.GREY),
        strict=True,
    )
)
_MARKS: dict[str, dict[str, Any]] = {
    "": {"marker": "o", "color": style.INK, "markersize": 4, "label": "measured"},
    "<": {"marker": "v", "markerfacecolor": "white", "label": "below the limit"},
    ">": {"marker": "^", "markerfacecolor": "white", "label": "above the limit"},
}


@style.house_style()
def plot_psa(
    analysis: Analysis, patient: str | None = None, *, scale: str = "auto", ax: Axes | None = None
) -> Axes:
    """Draw one patient's values, curve, threshold and recurrence, or else every curve.

    Parameters
    ----------
    analysis
        The result of `analyze_psa`.
    patient
        An id. Without one, the cohort is drawn, coloured by recurrence.
    scale : {"auto", "linear", "log"}
        "auto" takes a log axis if the values span more than a factor of 20.
    ax
        Where to draw.

    Returns
    -------
    The axes, whose ``figure`` can be saved.
    """
    check_choice("scale", scale, SCALES)
    if not isinstance(analysis, Analysis):
        raise InputError("plot_psa takes the result of analyze_psa.")
    if patient is not None and str(patient) not in analysis.patients:
        raise InputError(
            f"There is no patient {patient!r}. {suggest(str(patient), analysis.patients)}"
        )
    shown = (
        list(analysis.patients.values()) if patient is None else [analysis.patients[str(patient)]]
    )
    ax = ax or style.new_figure(5.6, 3.8).add_subplot()
    in_logs = scale == "log" or (scale == "auto" and suits_log_axis(shown, analysis.method))
    in_logs &= any(sample.value for each in shown for sample in each.series.samples)
    ax.set_yscale("log" if in_logs else "linear")
    if len(shown) == 1:
        _draw_patient(ax, shown[0], RULES[analysis.setting].name)
    else:
        _draw_cohort(ax, analysis)
    _label_axes(ax, wording.time_label(*shown))
    return ax


def _label_axes(ax: Axes, time_label: str) -> None:
    if ax.get_yscale() == "log":
        few_decades = np.ptp(np.log10(ax.get_ylim())) < 2.5
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if few_decades else (1,)))
        set_ticks(ax.yaxis, LogTicks())
    elif ax.dataLim.y0 >= 0:
        ax.set_ylim(bottom=0)
    if ax.dataLim.width == 0:  # a single value
        ax.set_xlim(ax.dataLim.x0 - 1, ax.dataLim.x0 + 1)
    ax.xaxis.set_major_locator(MaxNLocator(8, steps=MONTH_STEPS, integer=True))
    ax.tick_params(labelsize=SMALL_TEXT)
    ax.set(xlabel=time_label, ylabel="PSA (ng/mL)")
    legend_below(ax, ax.get_legend_handles_labels()[0])


def suits_log_axis(patients: Sequence[Patient], method: str) -> bool:
    """A log axis would hide where plain PU goes negative."""
    values = [s.value for patient in patients for s in patient.series.samples if s.value]
    return method != "pu" and bool(values) and max(values) > LOG_SPAN * min(values)


def _draw_patient(ax: Axes, patient: Patient, rule: str) -> None:
    days, curve = patient.trace()
    ax.plot(patient.months(days), curve, color=style.BLUE, linewidth=1.5, label="curve")
    for sign, mark in _MARKS.items():
        if samples := [sample for sample in patient.series.samples if sample.sign == sign]:
            at = np.array([sample.day for sample in samples])
            # Below an unknown limit there is no number, so the mark sits on the curve.
            heights = [sample.value or float(patient.curve(sample.day)) for sample in samples]
            look: dict[str, Any] = {
                "color": style.INK,
                "markersize": 5,
                "markeredgewidth": 0.9,
                **mark,
            }
            ax.plot(patient.months(at), heights, linestyle="none", clip_on=False, zorder=3, **look)
    call = patient.call
    if call.level is not None:
        _draw_threshold(ax, call.level, rule)
    if patient.treated is not None:
        ax.axvline(0, color=style.GREY, linewidth=0.8, linestyle=":", label="treatment")
    if call.sample:
        ax.plot(
            patient.months(call.sample.day),
            call.sample.value,
            "o",
            markersize=11,
            markerfacecolor="none",
            markeredgewidth=1.6,
            color=STATUS_COLORS[wording.status(patient)],
            label=f"{call.status}, {wording.recurred(patient)}",
            clip_on=False,
        )
    name = patient.series.id
    ax.set_title(f"Patient {name if len(name) <= LONGEST_TITLE else name[:LONGEST_TITLE] + '...'}")


def _draw_threshold(ax: Axes, level: float, rule: str) -> None:
    label = f"{rule} threshold, {level:g}"
    ax.axhline(level, color=style.GREY, linewidth=0.9, linestyle="--", label=label, zorder=1)


def _draw_cohort(ax: Axes, analysis: Analysis) -> None:
    patients = list(analysis.patients.values())
    opacity = float(np.clip(4 / np.sqrt(len(patients)), 0.08, 0.9))
    for status, count in wording.status_counts(analysis).items():
        traces = ((p, *p.trace()) for p in patients if wording.status(p) == status)
        curves = [np.column_stack([p.months(days), curve]) for p, days, curve in traces]
        color = STATUS_COLORS[status]
        lines = LineCollection(curves, colors=color, linewidths=1.1, alpha=opacity)
        lines.set_rasterized(len(patients) > MOST_VECTOR_CURVES)
        ax.add_collection(lines)
        ends = np.array([curve[-1] for curve in curves]).T  # a single value has no line
        ax.plot(
            *ends,
            "o",
            color=color,
            markersize=2.5,
            alpha=opacity,
            rasterized=lines.get_rasterized(),
        )
        ax.plot([], [], color=color, label=f"{status} ({count:,})")
    if analysis.setting == "prostatectomy":  # the other rules have a level for each patient
        _draw_threshold(ax, analysis.threshold, RULES[analysis.setting].name)
    ax.autoscale_view()
    ax.set_title(f"Recurrence in {len(patients):,} patients")


def figure_targets(ids: Sequence[str], folder: Path, suffix: str) -> dict[str | None, Path]:
    """Where each patient's chart goes, and under None, the cohort's."""
    stems = dict(zip(ids, file_stems(ids), strict=True))
    charts: dict[str | None, Path] = {
        patient: folder / f"patient_{stem}{suffix}" for patient, stem in stems.items()
    }
    return {None: folder / f"cohort{suffix}", **charts}


@one_warning_of_missing_letters()
def write_figures(
    analysis: Analysis, targets: dict[str | None, Path], progress: Callable[[int, int], None]
) -> None:
    for done, (patient, target) in enumerate(targets.items(), start=1):
        style.save_figure(cast(Figure, plot_psa(analysis, patient).figure), target)
        progress(done, len(targets))
