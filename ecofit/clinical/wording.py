"""A patient's answers in words, the same in the terminal, the report and the figures."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from ecofit.clinical.answers import Analysis, Patient
from ecofit.clinical.series import counted

STATUSES = ("confirmed", "persistent", "unconfirmed", "none", "unknown")
NOTHING = "-"


def figures(number: float | None) -> str:
    """Three significant figures.

    >>> figures(10.9202), figures(1875.9), figures(0.000317), figures(None)
    ('10.9', '1,876', '0.000317', '-')
    """
    if number is None:
        return NOTHING
    return f"{number:,.0f}" if abs(number) >= 99.95 else f"{number:#.3g}" if number else "0"


def status(patient: Patient) -> str:
    return patient.call.status or "unknown"


def when(patient: Patient, day: float) -> str:
    return str(patient.series.date_of(day) or f"day {day:.0f}")


def recurred(patient: Patient) -> str:
    return when(patient, patient.call.sample.day) if patient.call.sample else NOTHING


def interval(patient: Patient) -> str:
    if not patient.kinetics.interval:
        return ""
    low, high = patient.kinetics.interval
    return f"{figures(low)} or more" if high is None else f"{figures(low)} to {figures(high)}"


def doubling_time(patient: Patient) -> str:
    ends = interval(patient)
    return figures(patient.kinetics.doubling_months) + (f" ({ends})" if ends else "")


def status_counts(analysis: Analysis) -> dict[str, int]:
    counts = Counter(map(status, analysis.patients.values()))
    return {name: counts[name] for name in STATUSES if counts[name]}


def size(analysis: Analysis) -> str:
    values = sum(len(patient.series.samples) for patient in analysis.patients.values())
    return f"{counted(len(analysis.patients), 'patient')}, {counted(values, 'value')}"


def columns_used(analysis: Analysis) -> str:
    return "; ".join(f"{role}: {name}" for role, name in analysis.cohort.columns.items())


def time_label(*patients: Patient) -> str:
    treated = {patient.treated is not None for patient in patients}
    starts = [
        start
        for known, start in ((True, "treatment"), (False, "the first value"))
        if known in treated
    ]
    return f"Months since {', or '.join(starts)}"


def ids_by_note(patients: Iterable[Patient]) -> dict[str, list[str]]:
    """Each note once, with the patients whom it concerns."""
    owners = defaultdict(list)
    for patient in patients:
        for note in patient.notes:
            owners[note].append(patient.series.id)
    return owners
