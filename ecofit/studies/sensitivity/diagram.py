"""The bifurcation diagram of a scenario along one parameter."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

import numpy as np

from ecofit.dynamics.continuation.diagram.findings import Column
from ecofit.dynamics.continuation.diagram.step_survey import step_survey
from ecofit.dynamics.continuation.diagram.survey import survey
from ecofit.dynamics.continuation.diagram.tracing import Curve, Station, joined
from ecofit.dynamics.continuation.steps.fixed_points import FixedPoints, derivatives_of
from ecofit.dynamics.continuation.sweep import Sweep
from ecofit.dynamics.equations.timetable import Timetable
from ecofit.dynamics.fates.records import Regime
from ecofit.errors import InputError, check_choice
from ecofit.scenario.entries import START_SUFFIX, as_number, quoted
from ecofit.scenario.rules import check_value, variable_names
from ecofit.scenario.scenario import Scenario, with_changes
from ecofit.studies.scans.checks import chance_notes, check_scenario
from ecofit.studies.scans.tallies import tally_advice
from ecofit.studies.sensitivity.diagram_notes import End, ends, notes
from ecofit.studies.sensitivity.diagram_points import DiagramPoint, points
from ecofit.studies.sensitivity.timing import NO_LONG_RUN, SEASON_ADVICE, lap_of, timing_notes

NARROWEST = 1e-7  # of its values: in a narrower range, round-off would show
EXTREMES = 1e-30, 1e30  # beyond these, an end's square is no longer safe to compute with
MOST_STATES = 20  # a branch of a larger model costs seconds, and there are dozens
TRIED_SHARES = (0.0, 1.0, 0.3719, 0.7243)  # of the range, at which the season is checked
_UNBOUNDED = np.array([(Regime.UNBOUNDED,)], [("regime", int)])
POINT_KEYS = ("kind", "of", "value", "criticality", "stable", "period", "description")


@dataclass(frozen=True)
class Line:
    """A stretch of a branch, all of which is stable or all unstable."""

    of: str  # "equilibrium" or "cycle"
    stable: bool | None  # None where the rates have no derivative
    absent: tuple[str, ...]
    values: np.ndarray  # of the parameter
    minimum: dict[str, np.ndarray]  # by state; at an equilibrium, the same as the maximum
    maximum: dict[str, np.ndarray]
    period: np.ndarray  # NaN at an equilibrium
    visits: dict[str, np.ndarray] | None = None  # in a cycle of steps or seasons, a row for each


@dataclass(frozen=True)
class Diagram:
    """What `bifurcation_diagram` returns."""

    parameter: str
    range: tuple[float, float]
    today: float
    points: tuple[DiagramPoint, ...]  # by rising value
    notes: tuple[str, ...]
    lines: tuple[Line, ...] = field(repr=False)
    maxima: dict[str, np.ndarray] = field(repr=False)  # by state, rows of (value, height)
    ends: tuple[End, ...] = field(repr=False)
    scenario: Scenario = field(repr=False)  # without its tallies
    logarithmic: bool = field(repr=False)  # whether the range was sampled evenly in logarithms

    def to_dict(self) -> dict[str, Any]:
        """Plain values for strict JSON, without the lines and the maxima."""
        return {
            "parameter": self.parameter,
            "range": list(self.range),
            "today": self.today,
            "points": [{key: getattr(point, key) for key in POINT_KEYS} for point in self.points],
            "notes": list(self.notes),
        }


def bifurcation_diagram(scenario: Scenario, along: str, low: float, high: float) -> Diagram:
    """The equilibria, cycles and bifurcations as `along` goes from `low` to `high`.

    `along` names a parameter, or a starting value such as ``N_initial``.

    >>> from ecofit import load_scenario
    >>> diagram = bifurcation_diagram(load_scenario("rosenzweig-macarthur"), "k", 0.02, 0.1)
    >>> [(point.kind, round(point.value, 6)) for point in diagram.points]
    [('transcritical', 0.028571)]
    """
    return diagram_with_effort(scenario, along, low, high, effort=1.0)


def diagram_with_effort(
    whole: Scenario, along: str, low: float, high: float, effort: float
) -> Diagram:
    """The same, with this share of the usual limits on runs and on branches of cycles."""
    low, high = check_range(whole, along, low, high)
    scenario = whole.without_tallies()
    _check_size(scenario)
    values = np.concatenate(scenario.cell_inputs({}), axis=None)
    index, states = variable_names(scenario.model).index(along), scenario.model.states
    if along.removesuffix(START_SUFFIX) in scenario.starts:  # it no longer follows the parameters
        scenario = with_changes(scenario, {along: float(values[index])}, {}, (along, along))
    _check_season(scenario, index, low, high)
    sweep = Sweep(index, low, high, values[index])
    with np.errstate(all="ignore"):  # trial steps overflow; every result is checked instead
        derivatives = derivatives_of(scenario.model)
        if isinstance(derivatives, FixedPoints):
            found = step_survey(derivatives, values, sweep, effort)
        else:
            found = survey(derivatives, values, sweep, effort)
    advice = tally_advice(whole, _UNBOUNDED) if found.unbounded else ""
    return Diagram(
        parameter=along,
        range=(low, high),
        today=float(values[index]),
        points=tuple(points(found.tracing.marks, sweep, states, lap_of(scenario.model))),
        notes=(
            *chance_notes(whole),
            *notes(found, along, states),
            *timing_notes(scenario.model),
            *filter(None, [advice]),
        ),
        lines=tuple(
            line for curve in joined(found.tracing.curves) for line in _lines(curve, sweep, states)
        ),
        maxima={name: _maxima(found.columns, sweep, k) for k, name in enumerate(states)},
        ends=tuple(ends(found, states)),
        scenario=scenario,
        logarithmic=sweep.is_wide,
    )


def check_range(scenario: Scenario, along: str, low: float, high: float) -> tuple[float, float]:
    check_scenario(scenario)
    names = variable_names(scenario.without_tallies().model)
    if not isinstance(along, str):
        raise InputError(f"along: give the name of a parameter, not {quoted(along)}.")
    if along in variable_names(scenario.model) and along not in names:
        raise InputError(f"{along} starts a tally, which has no part in the diagram.")
    check_choice("parameter", along, names)
    low, high = (as_number(end, f"The range of {along}") for end in (low, high))
    place = f"The range of {along}, from {low:.15g} to {high:.15g},"
    if low > high:
        raise InputError(f"{place} is reversed. Swap its ends.")
    if any(end and not EXTREMES[0] <= abs(end) <= EXTREMES[1] for end in (low, high)):
        limits = f"{EXTREMES[0]:g} to {EXTREMES[1]:g}"
        raise InputError(f"{place} has an end whose size is not from {limits}. Use other units.")
    if math.isclose(low, high, rel_tol=NARROWEST):
        raise InputError(
            f"{place} is too narrow. Widen it to at least {NARROWEST:g} of its values."
        )
    check_value(scenario.builtin, along, low, f"The range of {along}")
    return low, high


def _check_size(scenario: Scenario) -> None:
    if (count := len(scenario.model.states)) > MOST_STATES:
        raise InputError(
            f"The model has {count} states, and a diagram takes at most {MOST_STATES}. "
            "ecofit sensitivity finds the thresholds of today's equilibrium in a larger model."
        )


def _check_season(scenario: Scenario, index: int, low: float, high: float) -> None:
    """Refuse a model without a long run, and a range in which its season does not hold."""
    model = scenario.model
    if model.long_run == "none":
        raise InputError(f"{NO_LONG_RUN}, and no diagram. {SEASON_ADVICE}")
    if model.is_autonomous or index not in (table := Timetable(model)).parameters:
        return
    name, values = model.parameters[index], low + (high - low) * np.array(TRIED_SHARES)
    for value, parameters in zip(values, scenario.cell_inputs({name: values})[0], strict=True):
        try:
            repeats = model.long_run != "seasonal" or table.season(parameters) is not None
        except InputError as error:
            raise InputError(f"At {name} = {value:g}: {error}") from None
        if not repeats:
            raise InputError(
                f"At {name} = {value:g} the model does not repeat with its season, so it has no "
                f"long-run fate along {name}. Write the season and the rates so that they change "
                'together, as in season = "T" with sin(2*pi*time/T).'
            )


def _lines(curve: Curve, sweep: Sweep, states: Sequence[str]) -> Iterator[Line]:
    absent, first = tuple(np.array(states)[curve.absent].tolist()), 0
    for stable, stretch in groupby(curve.stable):
        stations = curve.stations[first : (first := first + len(list(stretch))) + 1]
        lowest, highest = np.array([station.extremes for station in stations]).transpose(1, 2, 0)
        yield Line(
            "cycle" if curve.of_cycles else "equilibrium",
            stable,
            absent,
            sweep.value(np.array([station.shift for station in stations])),
            dict(zip(states, lowest, strict=True)),
            dict(zip(states, highest, strict=True)),
            np.array([station.period for station in stations]),
            None
            if stations[0].visits is None
            else dict(zip(states, _visits(stations), strict=True)),
        )


def _visits(stations: Sequence[Station]) -> np.ndarray:
    """(state, step, station)"""
    return np.array([station.rows for station in stations]).T


def _maxima(columns: Sequence[Column], sweep: Sweep, state: int) -> np.ndarray:
    rows = [(sweep.value(each.shift), height) for each in columns for height in each.maxima[state]]
    return np.reshape(rows, (-1, 2))
