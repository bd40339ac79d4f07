"""Analyse one patient, given as {day: value}."""

import re

from ecofit import analyze_psa
from ecofit.clinical.series import Cohort, Sample, Series


def series(values, treated=None, name="1"):
    parts = {day: re.fullmatch(r"([<>]?)(.*)", str(value)) for day, value in values.items()}
    samples = tuple(Sample(day, float(part[2]), part[1]) for day, part in parts.items())
    return Series(name, samples, None, {} if treated is None else {"treatment": treated})


def answer(values, setting="prostatectomy", treated=None, **options):
    cohort = Cohort("made up", (series(values, treated),), {})
    return analyze_psa(cohort, setting, **options).to_dict()["patients"][0]


def notes(values, *arguments, **options):
    return " ".join(answer(values, *arguments, **options)["notes"])
