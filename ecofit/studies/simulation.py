"""The time course of a scenario at today's values."""

import warnings
from dataclasses import replace

import numpy as np
import xarray as xr

from ecofit.dynamics.solvers.time_course import time_course
from ecofit.dynamics.solvers.timed.course import timed_course
from ecofit.dynamics.solvers.timed.question import TimedQuestion
from ecofit.errors import InputError
from ecofit.scenario.entries import MOST_SEED, as_number, as_whole
from ecofit.scenario.scenario import Scenario
from ecofit.studies.scans.checks import check_drivers, check_mean_rates, warn_of_chance
from ecofit.studies.scans.dataset import file_attributes, labels, state_labels
from ecofit.studies.scans.question import question_of


def simulate(
    scenario: Scenario, *, until: float | None = None, seed: int | None = None
) -> xr.Dataset:
    """Each state against `time`, up to `until`, the horizon, or else until the fate is decided.

    The time of a pulse stands twice, with the states before it and after it. With a `seed`, this is
    one chance run of a scenario that has chance; without, the chance is left out.

    >>> from ecofit import load_scenario
    >>> round(float(simulate(load_scenario("dolomiti")).H[-1]))
    8669
    """
    check_drivers(scenario)
    model, names = scenario.model, scenario.model.states
    if until is not None and as_number(until, "until") <= model.start:
        raise InputError(
            f"until: the end of the time course must be above {model.start:g}, not {until:g}."
        )
    attributes = file_attributes(scenario)
    attributes |= {"kind": "map"} if model.is_map else {}
    if seed is not None and scenario.chance is not None:
        from ecofit.studies.risk.course import chance_course  # no other course needs that engine

        times, states = chance_course(scenario, until, as_whole(seed, "seed", 0, MOST_SEED))
        attributes["seed"] = seed
    else:
        if seed is not None:
            warnings.warn(
                f"{scenario.title} has no chance, so the seed changes nothing.", stacklevel=2
            )
        times, states = _course_without_chance(scenario, until)
    return xr.Dataset(
        {
            name: ("time", states[:, k], state_labels(scenario, name))
            for k, name in enumerate(names)
        },
        coords={"time": ("time", times, labels("time", scenario.time_unit))},
        attrs=attributes,
    )


def _course_without_chance(
    scenario: Scenario, until: float | None
) -> tuple[np.ndarray, np.ndarray]:
    check_mean_rates(scenario)
    warn_of_chance(scenario)
    question = question_of(replace(scenario, horizon=None, quasi_extinction=None))
    cell = *scenario.cell_inputs({}), scenario.horizon if until is None else until
    if isinstance(question, TimedQuestion):
        return timed_course(question, *cell)
    return time_course(question, *cell)
