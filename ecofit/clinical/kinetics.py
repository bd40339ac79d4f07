"""The nadir, and how fast PSA rises from it."""

from collections.abc import Sequence
from itertools import pairwise
from math import log, sqrt
from statistics import fmean, linear_regression
from typing import NamedTuple

from scipy.special import stdtrit

from ecofit.clinical.recurrence import Call
from ecofit.clinical.series import DAYS_PER_MONTH, DAYS_PER_YEAR, Sample, counted

SHORT_SPAN_MONTHS = 3
POOR_FIT = 0.7  # R² of ln PSA on time below which one doubling time describes the rise badly
FLAT = 1e-12  # a change in ln PSA over the whole rise that is only rounding


class Kinetics(NamedTuple):
    doubling_months: float | None = None
    interval: tuple[float, float | None] | None = None  # 95%; no upper end if PSA may be flat
    velocity_per_year: float | None = None
    notes: tuple[str, ...] = ()


def find_nadir(samples: Sequence[Sample], call: Call) -> Sample:
    """The lowest value before the recurrence; the latest, if tied."""
    end = call.sample
    if end and call.status == "persistent":  # PSA may go on falling for a while
        rises = (b for a, b in pairwise(samples) if a.day >= end.day and b.value > a.value)
        end = next(rises, None)
    before = [sample for sample in samples if not end or sample.day < end.day] or samples[:1]
    return min(before, key=lambda s: (s.value, "<=>".index(s.sign or "="), -s.day))


def find_rise(samples: Sequence[Sample], nadir: Sample) -> list[Sample]:
    """From the nadir on, until PSA falls below half of its highest since, as under new therapy."""
    rise, highest = [], 0.0
    for sample in samples[samples.index(nadir) :]:
        half = highest / 2
        if sample.value < half or (sample.below_limit and sample.value == half > 0):
            break
        rise.append(sample)
        highest = highest if sample.below_limit else max(highest, sample.value)
    return rise


def fit_kinetics(rise: Sequence[Sample]) -> Kinetics:
    """Doubling time is ln 2 over the least-squares slope of ln PSA on the measured values."""
    days = [sample.day for sample in rise if sample.measured]
    values = [sample.value for sample in rise if sample.measured]
    if len(days) < 2:
        found = counted(len(days), "measured value")
        return Kinetics(notes=(f"No doubling time or velocity: {found} from the nadir on.",))
    velocity = linear_regression(days, values).slope * DAYS_PER_YEAR
    months, logs = [day / DAYS_PER_MONTH for day in days], [log(value) for value in values]
    slope, intercept = linear_regression(months, logs)
    span = months[-1] - months[0]
    if slope * span <= FLAT:
        return Kinetics(None, None, velocity, ("No doubling time: PSA is flat or falling.",))
    notes = ("The doubling time rests on a span of under 3 months.",) * (span < SHORT_SPAN_MONTHS)
    if len(days) == 2:
        notes += ("The doubling time rests on 2 values, and so has no interval.",)
        return Kinetics(log(2) / slope, None, velocity, notes)

    unexplained = sum((y - intercept - slope * x) ** 2 for x, y in zip(months, logs, strict=True))
    freedom = len(days) - 2
    margin = float(stdtrit(freedom, 0.975)) * sqrt(unexplained / freedom / _spread(months))
    if (explained := 1 - unexplained / _spread(logs)) < POOR_FIT:
        notes += (f"The doubling time comes from a poor fit (R-squared {explained:.2f}).",)
    longest = log(2) / (slope - margin) if slope > margin else None
    if longest is None:
        notes += ("The doubling time's interval has no upper end: PSA may be flat.",)
    return Kinetics(log(2) / slope, (log(2) / (slope + margin), longest), velocity, notes)


def _spread(numbers: Sequence[float]) -> float:
    mean = fmean(numbers)
    return sum((number - mean) ** 2 for number in numbers)
