"""Every answer for every patient of a cohort."""

from collections.abc import Callable
from math import inf
from numbers import Real

from ecofit.clinical.answers import Analysis, Patient
from ecofit.clinical.curve import fit_curve
from ecofit.clinical.growth import fit_growth
from ecofit.clinical.kinetics import Kinetics, find_nadir, find_rise, fit_kinetics
from ecofit.clinical.recurrence import RULES, Call, split_course
from ecofit.clinical.series import ANY_TREATMENT, Cohort, Series, counted
from ecofit.errors import InputError, check_choice
from ecofit.interpolation.pcpu import METHODS


def analyze_psa(
    cohort: Cohort,
    setting: str = "prostatectomy",
    *,
    threshold: float | None = None,
    method: str = "adaptive",
    progress: Callable[[int, int], None] | None = None,
) -> Analysis:
    """Each patient's curve, nadir, doubling time, recurrence and growth rates. For research only.

    Parameters
    ----------
    cohort
        The result of `read_psa`.
    setting : {"prostatectomy", "radiotherapy", "systemic"}
        Chooses the rule of recurrence: AUA, Phoenix or PCWG3.
    threshold
        In ng/mL. It replaces the 0.2 of the first rule, or the rise of 2 of the other two.
    method
        How curves are fitted; see `fit_curve`. No other answer depends on it.
    progress
        Called with the number of patients done, and their total.

    Examples
    --------
    >>> from ecofit import read_psa
    >>> first = analyze_psa(read_psa("example")).to_dict()["patients"][0]
    >>> first["id"], first["recurrence"]["status"]
    ('001', 'confirmed')
    """
    check_options(setting, threshold, method)
    if not isinstance(cohort, Cohort):
        raise InputError("analyze_psa takes the result of read_psa. Read the file or table first.")
    level = RULES[setting].threshold if threshold is None else float(threshold)
    patients = {}
    for series in cohort.patients:
        patients[series.id] = _analyze(series, setting, level, method)
        if progress:
            progress(len(patients), len(cohort.patients))
    misfits = sum(patient.call.misfit for patient in patients.values())
    caution = None
    if 2 * misfits > len(patients):
        caution = (
            f"The values of {misfits:,} of {counted(len(patients), 'patient')} do not fit the "
            f"setting {setting!r}. Check --setting: {', '.join(RULES)}."
        )
    return Analysis(cohort, setting, level, method, patients, caution)


def check_options(setting: str, threshold: float | None, method: str) -> None:
    check_choice("setting", setting, RULES)
    check_choice("method", method, METHODS)
    if threshold is not None and not (isinstance(threshold, Real) and 0 < threshold < inf):
        raise InputError(f"The threshold must be a positive number of ng/mL, not {threshold!r}.")


def _analyze(series: Series, setting: str, threshold: float, method: str) -> Patient:
    treated, start_note = _start_of_follow_up(series, setting)
    course = split_course(series.samples, treated)
    nadir, kinetics = None, Kinetics()
    call = Call(None, notes=("No nadir, rates or recurrence call: no value after treatment.",))
    if course.later:
        call = RULES[setting].judge(course, threshold)
        nadir = find_nadir(course.later, call)
        kinetics = fit_kinetics(find_rise(course.later, nadir))
    growth, growth_note = fit_growth([*course.earlier[-1:], *course.later])
    days, values, signs = zip(*series.samples, strict=True)
    curve = fit_curve(days, values, [sign == "<" for sign in signs], method)
    notes = (
        *series.notes,
        start_note,
        *call.notes,
        *_limit_notes(series),
        *kinetics.notes,
        growth_note,
    )
    return Patient(
        series, treated, curve, nadir, kinetics, call, growth, tuple(filter(None, notes))
    )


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
