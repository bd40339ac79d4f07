"""One patient's answers, and the order in which they are worked out from his series."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby, pairwise
from math import inf
from typing import Any

import numpy as np

from ecofit.clinical.curve import Curve, fit_curve, trace_times
from ecofit.clinical.growth import Growth, fit_growth
from ecofit.clinical.kinetics import (
    Kinetics,
    doubling_at_recurrence,
    find_nadir,
    find_rise,
    fit_kinetics,
)
from ecofit.clinical.recurrence import RULES, Call, split_course
from ecofit.clinical.response import Response, find_response
from ecofit.clinical.series import ANY_TREATMENT, DAYS_PER_MONTH, Sample, Series, counted, exact
from ecofit.clinical.survival import Outcome

ADDED_DAYS = 84  # a drug that is added within 12 weeks is part of the first therapy
IN_PAUSE = "The rule was met while therapy was paused: this is no progression on therapy."
RISE_IN_PAUSE = "PSA rose while therapy was paused: this is no progression on therapy."


@dataclass(frozen=True)
class Patient:
    """One patient's answers. Of these attributes, only `curve` is part of the public interface."""

    series: Series = field(repr=False)
    treated: float | None  # the day
    curve: Curve = field(repr=False)
    nadir: Sample | None
    kinetics: Kinetics
    call: Call
    growth: Growth | None
    remarks: tuple[str, ...]  # on the answers, as against those on how his rows were read
    doubling_at_recurrence: float | None = None
    response: Response | None = None
    later_therapy: float | None = None  # the day

    @property
    def notes(self) -> tuple[str, ...]:
        return (*self.series.notes, *filter(None, self.remarks))

    @property
    def outcome(self) -> Outcome | None:
        """Persistent PSA is an event: without a date, at the start. Unconfirmed is censored."""
        if self.call.status is None:
            return None
        if self.call.status in ("none", "unconfirmed"):
            return Outcome(self.follow_up, False)
        return Outcome(self.months_to_call or 0.0, True)

    @property
    def months_to_call(self) -> float | None:
        """To the value that met the rule, whether or not it was confirmed."""
        undated = 0.0 if self.call.status == "persistent" else None
        return self._exact_months(self.call.sample) if self.call.sample else undated

    @property
    def follow_up(self) -> float:
        """Months to his last value."""
        return self._exact_months(self.series.samples[-1])

    def pauses(self) -> list[tuple[float, float]]:
        """The days from each first sample off therapy to the next one on it, or to the last."""
        days, paused = [sample.day for sample in self.series.samples], self.series.paused_days
        runs = [list(run) for _, run in groupby(days, paused.__contains__)]
        ends = [*(run[0] for run in runs[1:]), days[-1]]
        spans = list(zip((run[0] for run in runs), ends, strict=True))[1:]  # none precedes therapy
        return [(start, end) for start, end in spans if start in paused and self.response]

    @cached_property
    def trace(self) -> tuple[np.ndarray, np.ndarray]:
        """Days, and the curve on them. The tables, the figures and the report all need it."""
        days = trace_times(np.array([sample.day for sample in self.series.samples]))
        return days, self.curve(days)

    def months(self, day: Any) -> Any:
        """Since treatment or, if its date is not known, since the first value."""
        return (day - (self.treated or 0.0)) / DAYS_PER_MONTH

    def _exact_months(self, sample: Sample) -> float:
        """So that equal times of different patients are tied."""
        return exact(sample.day - (self.treated or 0.0)) / DAYS_PER_MONTH


def analyze_treated(series: Series, setting: str, threshold: float, method: str) -> Patient:
    treated, start_note = _start_of_follow_up(series, setting)
    course = split_course(series.samples, treated, series.baseline_day)
    nadir, kinetics, at_recurrence, therapy = None, Kinetics(), None, None
    call = Call(None, notes=("No nadir, rates or call: no value after treatment.",))
    if course.later:
        call = RULES[setting].judge(course, threshold)
        nadir = find_nadir(course.later, call)
        therapy = _next_therapy(series, nadir.day)
        rise = find_rise(course.later, nadir, call, therapy)
        kinetics, at_recurrence = fit_kinetics(rise), doubling_at_recurrence(rise, call)
    response, systemic_notes = None, []
    if setting == "systemic":
        response, note = find_response(course, _next_therapy(series, course.start + ADDED_DAYS))
        systemic_notes = [note, _pause_note(series, call)]
    growth, growth_note = fit_growth(course.from_baseline)
    remarks = (
        start_note,
        *call.notes,
        *systemic_notes,
        _therapy_note(series, therapy),
        *_limit_notes(series),
        *kinetics.notes,
        growth_note,
    )
    curve = _curve(series, method)
    return Patient(
        series,
        treated,
        curve,
        nadir,
        kinetics,
        call,
        growth,
        remarks,
        at_recurrence,
        response,
        therapy,
    )


def analyze_untreated(series: Series, method: str) -> Patient:
    """Under surveillance all values count: a fit from the lowest of noisy ones is too steep.

    A dated treatment ends surveillance. One that precedes it rather shows the setting to be wrong.
    """
    samples, call = series.samples, Call(None)
    therapy = min((*series.treatment_days.values(), *series.therapy_days), default=None)
    if therapy is not None and sum(sample.day <= therapy for sample in samples) < 2:
        note = "He has a date of treatment, but all values count as untreated. Check the --setting."
        therapy, call = None, Call(None, notes=(note,), other_setting=True)
    untreated = [sample for sample in samples if therapy is None or sample.day <= therapy]
    kinetics, (growth, growth_note) = fit_kinetics(untreated), fit_growth(untreated)
    remarks = (
        *call.notes,
        _therapy_note(series, therapy),
        *_limit_notes(series),
        *kinetics.notes,
        growth_note,
    )
    curve, nadir = _curve(series, method), find_nadir(untreated, call)
    return Patient(
        series, None, curve, nadir, kinetics, call, growth, remarks, later_therapy=therapy
    )


def _curve(series: Series, method: str) -> Curve:
    days, values, signs = zip(*series.samples, strict=True)
    return fit_curve(days, values, [sign == "<" for sign in signs], method)


def _next_therapy(series: Series, after: float) -> float | None:
    return next((day for day in series.therapy_days if day > after), None)


def _therapy_note(series: Series, day: float | None) -> str:
    if day is None or day >= series.samples[-1].day:
        return ""
    return f"Values after the later therapy ({series.when(day)}) stay out of the doubling time."


def _pause_note(series: Series, call: Call) -> str:
    """A mark may hold for the day of its sample or from that day on, so either end counts."""
    paused = series.paused_days
    if not paused:
        return ""
    began = next((sample.day for sample in series.samples if sample.day not in paused), inf)
    rises = [
        later
        for earlier, later in pairwise(series.samples)
        if earlier.day >= began
        and later.value > earlier.value
        and paused & {earlier.day, later.day}
    ]
    return IN_PAUSE if call.sample in rises else RISE_IN_PAUSE * bool(rises)


def _start_of_follow_up(series: Series, setting: str) -> tuple[float | None, str]:
    days = series.treatment_days
    for kind in (setting, ANY_TREATMENT):
        if kind in days:
            return days[kind], ""
    if not days:
        return None, "No treatment date, so the first value is taken as the baseline."
    kind = max(days, key=days.__getitem__)
    suits = f"the date of treatment is one for the setting {kind!r}. Check the --setting."
    if setting == "prostatectomy":  # other treatments follow surgery, often after a recurrence
        return None, f"The first value is taken as the baseline, because {suits}"
    return days[kind], f"Follow-up counts from treatment, though {suits}"


def _limit_notes(series: Series) -> list[str]:
    notes = []
    if not all(sample.measured for sample in series.samples):
        notes.append("Values beyond an assay's limit (< or >) stay out of slopes and growth fits.")
    if unknown := sum(sample.value == 0 for sample in series.samples):
        notes.append(
            f"Below an unknown limit, and so without a number: {counted(unknown, 'value')}."
        )
    return notes
