"""The scenario at the estimates, ready for the other commands."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from ecofit.errors import InputError
from ecofit.scenario.axes import Axis
from ecofit.scenario.files import read_toml
from ecofit.scenario.rules import variable_names
from ecofit.scenario.scenario import Scenario, scenario_from, with_changes
from ecofit.studies.calibration.problem import Steps
from ecofit.studies.calibration.results import Calibration, Estimate
from ecofit.studies.calibration.unknowns import symbols_of
from ecofit.studies.surfaces.slices import scenario_values

AXIS_POINTS = 15
WIDENING = 2.0  # an axis goes so many times as far from the estimate as its interval does
LEAST_FACTOR, MOST_FACTOR = 1.25, 4.0  # from the estimate to either end of an axis

Range = tuple[float, float, int]
_PLACES = ("The estimate of", "[scan]")


def fitted_scenario(scenario: Scenario, calibration: Calibration) -> Scenario:
    """A value that the data leave open at both ends, or on a ridge, is listed as assumed."""
    names = variable_names(scenario.model)
    estimates = [each for each in calibration.estimates if each.name in names]
    values = {each.name: float(each.value) for each in estimates}
    try:
        fitted = with_changes(scenario, values, {}, _PLACES)
    except InputError:  # an estimated period need not agree with the season that was given
        document = read_toml(scenario.to_toml())
        document.pop("season", None)
        fitted = with_changes(scenario_from(document, scenario.name), values, {}, _PLACES)
    on_ridges = {name for ridge in calibration.ridges for name in ridge.names}
    loose = [each.name for each in estimates if each.ci95 == (None, None) or each.name in on_ridges]
    assumed = (*(name for name in scenario.assumed if name not in values), *loose)
    axes = scenario.axes or _axes(fitted, estimates)
    return replace(fitted, assumed=assumed, axes=axes, were_set=())


def from_last_count(scenario: Scenario, steps: Steps) -> Scenario:
    document = read_toml(scenario.to_toml())
    document["initial"] = dict(zip(scenario.initial, steps.counts[-1].tolist(), strict=True))
    document["run"]["start"] = float(steps.times[-1])
    return scenario_from(document, scenario.name)


def _axes(scenario: Scenario, estimates: Sequence[Estimate]) -> tuple[Axis, ...]:
    """Around the two least certain rates, which are the likeliest to hide another fate."""
    model = scenario.without_tallies().model
    symbols = symbols_of(scenario)
    terms = [*model.rates, *(term for pulse in model.pulses for term in pulse.after)]
    rates = {name for name in model.parameters if any(term.has(symbols[name]) for term in terms)}
    ranked = sorted(estimates, key=lambda each: (None in each.ci95, -_factor(each)))
    ranges = {each.name: _around(each) for each in ranked if each.name in rates}
    today = scenario_values(scenario)
    others = [name for name in today if name in rates or name not in model.parameters]
    ranges |= {name: _range(today[name], LEAST_FACTOR) for name in others if name not in ranges}
    grid: dict[str, Range] = {}
    for name, span in ranges.items():
        with suppress(InputError):  # as for a value of 0, or one on which the season depends
            scenario = with_changes(scenario, {}, grid | {name: span}, _PLACES)
            grid[name] = span
        if len(grid) == 2:
            break
    return scenario.axes


def _factor(estimate: Estimate) -> float:
    ratios = [end / estimate.value for end in estimate.ci95 if end is not None and estimate.value]
    if len(ratios) < 2 or min(ratios) <= 0:
        return MOST_FACTOR
    return math.sqrt(max(ratios) / min(ratios))


def _around(estimate: Estimate) -> Range:
    """No factor reaches the other sign, so an interval that holds both is widened as it stands."""
    value, (low, high) = estimate.value, estimate.ci95
    if low is None or high is None or not low < 0 < high:
        return _range(value, _factor(estimate))
    low, high = (float(f"{value + WIDENING * (end - value):.3g}") for end in (low, high))
    return low, high, AXIS_POINTS


def _range(value: float, factor: float) -> Range:
    factor = min(max(min(factor, MOST_FACTOR) ** WIDENING, LEAST_FACTOR), MOST_FACTOR)
    low, high = sorted(float(f"{end:.3g}") for end in (value / factor, value * factor))
    return low, high, AXIS_POINTS
