"""The results of `analyze_psa`, and their forms as JSON and as tables."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ecofit.clinical.curve import Curve, trace_times
from ecofit.clinical.growth import Growth
from ecofit.clinical.kinetics import Kinetics
from ecofit.clinical.recurrence import RULES, Call
from ecofit.clinical.series import DAYS_PER_MONTH, Cohort, Sample, Series, counted

DISCLAIMER = "For research only. ecofit is not a medical device, and must not guide anyone's care."
CURVE_DIGITS = 7  # assays give three


@dataclass(frozen=True)
class Patient:
    """One patient's answers. Of these attributes, only `curve` is an offered one."""

    series: Series = field(repr=False)
    treated: float | None
    curve: Curve = field(repr=False)
    nadir: Sample | None
    kinetics: Kinetics
    call: Call
    growth: Growth | None
    notes: tuple[str, ...]

    def trace(self) -> tuple[np.ndarray, np.ndarray]:
        """Days, and the curve on them."""
        days = trace_times(np.array([sample.day for sample in self.series.samples]))
        return days, self.curve(days)

    def months(self, day: Any) -> Any:
        """Since treatment or, if its date is not known, since the first value."""
        return (day - (self.treated or 0.0)) / DAYS_PER_MONTH


@dataclass(frozen=True, repr=False)
class Analysis:
    """Use `to_dict()`, `to_frame()`, or ``patients[id].curve``."""

    cohort: Cohort
    setting: str
    threshold: float
    method: str
    patients: Mapping[str, Patient]
    caution: str | None

    def __repr__(self) -> str:
        return f"<PSA analysis of {counted(len(self.patients), 'patient')}, {self.setting}>"

    @property
    def rule(self) -> str:
        """The rule's name and its wording."""
        rule = RULES[self.setting]
        changed = "" if self.threshold == rule.threshold else ", with another threshold"
        return f"{rule.name}{changed}: {rule.wording.format(self.threshold)}"

    def to_dict(self) -> dict[str, Any]:
        """What ``ecofit psa --json`` prints."""
        return {
            "setting": self.setting,
            "threshold": self.threshold,
            "disclaimer": DISCLAIMER,
            "columns": dict(self.cohort.columns),
            "notes": [*self.cohort.notes, *filter(None, [self.caution])],
            "patients": [_record(p, RULES[self.setting].name) for p in self.patients.values()],
        }

    def to_frame(self) -> pd.DataFrame:
        """One row a patient: what ``summary.csv`` holds."""
        rule = RULES[self.setting].name
        return pd.DataFrame([_flat(_record(patient, rule)) for patient in self.patients.values()])


def _moment(patient: Patient, day: float | None) -> dict[str, Any]:
    if day is None:
        return dict.fromkeys(_MOMENT)
    date = patient.series.date_of(day)
    return {
        "day": int(day) if day == int(day) else day,
        "date": date and date.isoformat(),
        "months_since_treatment": None if patient.treated is None else patient.months(day),
    }


def _valued(patient: Patient, sample: Sample) -> dict[str, Any]:
    moment = _moment(patient, sample.day)
    return {"value": sample.value or None, "below_limit": sample.below_limit, **moment}


def _record(patient: Patient, rule: str) -> dict[str, Any]:
    kinetics, call, last = patient.kinetics, patient.call, patient.series.samples[-1]
    treatment = _moment(patient, patient.treated)
    del treatment["months_since_treatment"]
    return {
        "id": patient.series.id,
        "n": len(patient.series.samples),
        "treatment": None if patient.treated is None else treatment,
        "nadir": patient.nadir and _valued(patient, patient.nadir),
        "doubling_time_months": kinetics.doubling_months,
        "doubling_time_ci95": kinetics.interval and list(kinetics.interval),
        "velocity_per_year": kinetics.velocity_per_year,
        "recurrence": {
            "rule": rule,
            "status": call.status,
            **_moment(patient, call.sample.day if call.sample else None),
        },
        "last_follow_up": _moment(patient, last.day),
        "growth_model": patient.growth and patient.growth._asdict(),
        "notes": list(patient.notes),
    }


_MOMENT = ("day", "date", "months_since_treatment")
_PARTS = {
    "treatment": ("day", "date"),
    "nadir": ("value", "below_limit", *_MOMENT),
    "doubling_time_ci95": ("low", "high"),
    "recurrence": ("rule", "status", *_MOMENT),
    "last_follow_up": _MOMENT,
    "growth_model": Growth._fields,
}


def _flat(record: dict[str, Any]) -> dict[str, Any]:
    """The same columns for every patient, each named by its keys in the JSON."""
    row = {}
    for key, value in record.items():
        if key not in _PARTS:
            row[key] = " ".join(value) if key == "notes" else value
            continue
        parts = value.values() if isinstance(value, dict) else value or [None] * len(_PARTS[key])
        row.update({f"{key}_{name}": part for name, part in zip(_PARTS[key], parts, strict=True)})
    return row


def significant(numbers: np.ndarray, digits: int) -> np.ndarray:
    """Rounded to that many significant digits, but never to less than whole numbers."""
    powers = np.floor(np.log10(abs(numbers), out=np.zeros(numbers.shape), where=numbers != 0))
    scale = 10.0 ** (digits - 1 - powers).clip(0, 22)  # these powers of ten are exact
    return (numbers * scale).round() / scale


def curves_frame(analysis: Analysis) -> pd.DataFrame:
    """Every curve, finely sampled and including each measurement's day."""
    patients = list(analysis.patients.values())
    days, values = zip(*(patient.trace() for patient in patients), strict=True)
    counts = [len(own) for own in days]
    frame = pd.DataFrame({"id": np.repeat(np.array(list(analysis.patients), object), counts)})
    frame["day"] = significant(np.concatenate(days), CURVE_DIGITS)
    firsts = np.array([patient.series.first_date for patient in patients], "datetime64[D]")
    if not np.isnat(firsts).all():
        frame["date"] = np.repeat(firsts, counts) + frame["day"].to_numpy().round().astype(int)
    frame["psa"] = significant(np.concatenate(values), CURVE_DIGITS)
    return frame
