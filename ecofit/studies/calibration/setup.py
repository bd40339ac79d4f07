"""A scenario and the counts of one group, joined into the problem that is solved."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
import sympy

from ecofit.errors import InputError
from ecofit.formatting import listed, number
from ecofit.scenario.entries import START_SUFFIX
from ecofit.scenario.files import read_toml
from ecofit.scenario.fit_tables import Observation
from ecofit.scenario.scenario import Scenario, reader_of, scenario_from
from ecofit.studies.calibration.observations import (
    check_times,
    interval_starts,
    remarks_on_increase,
)
from ecofit.studies.calibration.problem import Error, Problem, Series, Unknown
from ecofit.studies.calibration.stepwise.steps import (
    counted_states,
    exact_series,
    remarks_on_steps,
    steps_of,
)
from ecofit.studies.calibration.unknowns import model_unknowns, spread_unknown, symbols_of
from ecofit.studies.scans.checks import chance_notes
from ecofit.tables.counts.request import Counts, Measured

LONG_LEAD = 10.0  # times the span of the data: a start so far before them is on another clock


class NothingToFit(InputError):
    """These counts can fix no value. Among groups, that costs this one alone."""


@dataclass(frozen=True, eq=False)
class Setup:
    scenario: Scenario  # with its start, its drivers and its kinds of error settled
    counts: Counts
    problem: Problem
    notes: tuple[str, ...]

    @property
    def last_time(self) -> float:
        return float(max(series.times.max() for series in self.problem.series))


def set_up(scenario: Scenario, counts: Counts, observations: Mapping[str, Observation]) -> Setup:
    sides = {side for measured in counts.series.values() for side in measured.censored.tolist()}
    if len(sides) < 2 and 0 not in sides:
        raise NothingToFit("every value is a limit or a gap, so nothing can be estimated.")
    if names := counted_states(scenario, {name: observations[name] for name in counts.series}):
        return _by_steps(scenario, counts, observations, names)
    start = scenario.model.start if scenario.fitting.has_start else counts.first_time
    check_times(counts, start, scenario.model.is_map)
    settled = _settled(scenario, counts, start, observations, start)
    unknowns, series = model_unknowns(settled, by_steps=False), []
    notes = [*counts.notes, *_remarks(scenario, settled, counts), *_on_chance(scenario)]
    for name, measured in counts.series.items():
        each = _series(settled, name, measured, _spread(settled, name, unknowns))
        if each.since is not None:
            notes += remarks_on_increase(name, each.times, each.since)
            each = _only(each, each.times > each.since)
        if not len(each.times):
            raise NothingToFit(f"{name} has no increase after the start, {start:g}.")
        series.append(each)
    return Setup(settled, counts, _problem(settled, unknowns, series), tuple(notes))


def _by_steps(
    scenario: Scenario, counts: Counts, observations: Mapping[str, Observation], names: list[str]
) -> Setup:
    """`names` has the series of each state."""
    start, last = counts.first_time, max(each.times.max() for each in counts.series.values())
    check_times(counts, start, is_map=True)
    settled = _settled(scenario, counts, start, observations, float(last))
    try:
        exact = [exact_series(_series(settled, n, counts.series[n], sympy.S.One)) for n in names]
        steps, series = steps_of(settled, exact)
    except InputError as error:
        raise NothingToFit(str(error)) from None
    if not len(steps.first):
        raise NothingToFit(
            "a map with noise is fitted from each count to the next, but no two counts of "
            "all its states are one step apart. Write the map for the interval of the "
            "counts, and number them 0, 1, 2."
        )
    notes = [*remarks_on_steps(steps, series), *counts.notes]
    if scenario.horizon is not None and settled.horizon != scenario.horizon:
        notes.append(_on_horizon(scenario.horizon, "last count", last))
    problem = _problem(settled, model_unknowns(settled, by_steps=True), series)
    return Setup(settled, counts, replace(problem, steps=steps), tuple(notes))


def _on_chance(scenario: Scenario) -> Iterator[str]:
    for note in chance_notes(scenario):
        yield (
            f"{note} Only a map with one noise for each state, all counted, is fitted with its "
            "chance."
        )


def _on_horizon(horizon: float, what: str, origin: float) -> str:
    return (
        f"The horizon, {number(horizon)}, is not after the {what}, so it was counted from there, "
        f"to {number(origin + horizon)}."
    )


def _settled(
    scenario: Scenario,
    counts: Counts,
    start: float,
    observations: Mapping[str, Observation],
    today: float,
) -> Scenario:
    """It is read anew, since the start and the drivers have a part in the model and its checks.

    A horizon that is not after `today` is counted from then.
    """
    fitting = replace(scenario.fitting, observations=observations)
    document = read_toml(replace(scenario, fitting=fitting).to_toml())
    run = document["run"]
    if run.get("horizon", np.inf) <= today:
        run["horizon"] += today
    run["start"] = start
    if counts.time_unit:
        document.setdefault("units", {})["time"] = counts.time_unit
    for name, (times, values) in counts.drivers.items():
        between = document["drivers"][name]["between"]
        rows = {"times": times.tolist(), "values": values.tolist()}
        document["drivers"][name] = rows | {"between": between}
    try:
        return scenario_from(document, scenario.name)
    except InputError as error:
        raise InputError(f"{scenario.title}, with {counts.origin}: {error}") from None


def _remarks(given: Scenario, settled: Scenario, counts: Counts) -> Iterator[str]:
    start, first = settled.model.start, counts.first_time
    last = max(measured.times[-1] for measured in counts.series.values())
    if first - start > LONG_LEAD * (last - first) > 0:
        yield (
            f"The run starts at {number(start)}, long before the first row at {number(first)}. "
            "If the two are on different clocks, correct or remove [run] start."
        )
    if given.horizon is not None and settled.horizon != given.horizon:
        yield _on_horizon(given.horizon, "first row", start)
    unobserved = [state for state in given.model.states if state not in counts.series]
    if unobserved and not given.fitting.observations:
        verb = "was" if len(unobserved) == 1 else "were"
        yield f"{listed(unobserved)} {verb} not measured, and followed only through the model."


def _spread(scenario: Scenario, name: str, unknowns: list[Unknown]) -> sympy.Expr:
    """The sd or the size of a series. If it needs an unknown of its own, that is appended."""
    observation, symbols = scenario.fitting.observations[name], symbols_of(scenario)
    if isinstance(observation.spread, str):
        return symbols[observation.spread]
    if observation.spread is not None:
        return sympy.Float(observation.spread)
    if observation.error == "poisson" or observation.sd_column is not None:
        return sympy.S.One
    taken = [*symbols, *scenario.model.states, *(each.name for each in unknowns)]
    unknowns.append(spread_unknown(name, observation, taken, len(unknowns)))
    return unknowns[-1].symbol


def _series(scenario: Scenario, name: str, measured: Measured, spread: sympy.Expr) -> Series:
    observation, start = scenario.fitting.observations[name], scenario.model.start

    is_count = observation.error in ("poisson", "negative-binomial")

    def on_steps(times: np.ndarray) -> np.ndarray:
        return start + np.rint(times - start) if scenario.model.is_map else times

    return Series(
        name=name,
        expression=reader_of(scenario).formula(observation.formula, f"[observations] {name}"),
        error=cast(Error, observation.error),
        spread=spread,
        times=on_steps(measured.times),
        values=measured.values - measured.censored * measured.inclusive * is_count,  # ≤4 is <5
        since=on_steps(interval_starts(measured, start)) if observation.change_in else None,
        censored=measured.censored if measured.censored.any() else None,
        sds=measured.sds,
        weights=measured.weights,
    )


def _only(series: Series, kept: np.ndarray) -> Series:
    arrays = {key: own for key, own in vars(series).items() if isinstance(own, np.ndarray)}
    return replace(series, **{key: own[kept] for key, own in arrays.items()})


def _problem(scenario: Scenario, unknowns: list[Unknown], series: list[Series]) -> Problem:
    model, symbols = scenario.model, symbols_of(scenario)
    free = {each.name for each in unknowns}
    starts = [
        symbols[name] if (name := state + START_SUFFIX) in free else sympy.Float(value)
        for state, value in scenario.initial.items()
    ]
    for state, formula in model.starts.formulas:
        starts[state] = formula
    fixed = {symbols[n]: value for n, value in scenario.parameters.items() if n not in free}
    return Problem(model, model.start, tuple(starts), fixed, tuple(unknowns), tuple(series))
