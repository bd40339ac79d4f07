"""What a scenario's season, pulses and switches must obey, today and over its grid."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import product

import numpy as np

from ecofit.dynamics.equations.breaks import SAME_TIME
from ecofit.dynamics.equations.evaluation import of_parameters
from ecofit.dynamics.equations.model import Model
from ecofit.dynamics.equations.periodicity import MOST_MULTIPLES
from ecofit.dynamics.equations.timetable import Timetable
from ecofit.dynamics.equations.timing import Timing
from ecofit.errors import InputError
from ecofit.scenario.axes import Axis

MOST_TRIED = 64  # cells of a grid; a scan marks any other that fails as unresolved
WHOLE_STEP = 1e-9  # a horizon this near a step of a map lies on it


def check_schedule(
    model: Model,
    timing: Timing,
    today: Mapping[str, float],
    axes: Sequence[Axis],
    horizon: float | None,
) -> None:
    """Refuse an impossible interval, too many breaks, and a season that does not repeat."""
    if model.is_autonomous:
        return
    table = Timetable(model)
    for changes in _cells(table, axes):
        values = np.array(list({**today, **changes}.values()), float)
        try:
            _check_values(table, values, horizon)
            if timing.season is not None and model.is_forced and not table.repeats(values):
                raise InputError(_wrong_season(table, values))
        except InputError as error:
            where = ", ".join(f"{name} = {value:g}" for name, value in changes.items())
            raise InputError(f"where the scan has {where}: {error}" if where else error) from None


def schedule_warnings(
    model: Model, today: Mapping[str, float], horizon: float | None
) -> Iterator[str]:
    """What is allowed at today's values, but is unlikely to be meant."""
    values = np.array(list(today.values()), float)
    # A season that the user gave has been checked. The default one may be wrong without a fault.
    if model.season is not None and not Timetable(model).repeats(values):
        yield (
            f"the rates and pulses do not repeat together within {MOST_MULTIPLES} intervals of the "
            "first pulse, so the model has no long-run fate. If they do later, give that time as "
            "`season`."
        )
    for k, pulse in enumerate(model.pulses, 1):
        if pulse.at:
            times = of_parameters(model, pulse.at)(values)
            yield from _pulse_warnings(times, model.start, f"[[pulses]] {k}, at")
    if model.is_map and horizon is not None:
        steps = math.floor(horizon - model.start + WHOLE_STEP)
        if horizon - model.start - steps > WHOLE_STEP:
            yield (
                f"[run] horizon: a map takes whole steps, so {horizon:.15g} gives the values at "
                f"{model.start + steps:.15g}. Give the time of a step."
            )


def _pulse_warnings(times: np.ndarray, start: float, place: str) -> Iterator[str]:
    due = np.sort(times[times >= start - SAME_TIME * abs(start)])
    if not len(due):
        yield (
            f"{place}: every time is before the start, {start:.15g}, so the pulse never fires. "
            "Give a later time, or an earlier `start` under [run]."
        )
    repeated = due[1:][np.diff(due) <= SAME_TIME * np.maximum(np.abs(due[1:]), abs(start))]
    if len(repeated):
        yield (
            f"{place}: the time {repeated[0]:.15g} is listed more than once, and the pulse fires "
            "once for each. If that is not meant, list it once."
        )


def _cells(table: Timetable, axes: Sequence[Axis]) -> Iterator[dict[str, float]]:
    """Today, and then a spread of the grid's cells, as changes to today's values."""
    yield {}
    names = {table.model.parameters[k] for k in table.parameters}
    if timed := [axis for axis in axes if axis.name in names]:
        count = max(2, min(8, int(MOST_TRIED ** (1 / len(timed)))))
        places = (np.unique(np.linspace(0, len(a.values) - 1, count).astype(int)) for a in timed)
        for _, cell in zip(range(MOST_TRIED), product(*places), strict=False):
            yield {axis.name: axis.values[k] for axis, k in zip(timed, cell, strict=True)}


def _check_values(table: Timetable, values: np.ndarray, horizon: float | None) -> None:
    model = table.model
    end = max(table.settled_at(values), model.start if horizon is None else horizon)
    table.season(values)
    if model.is_map and not (model.is_forced or model.has_transient):
        return
    if all(crossing.is_straight for crossing in table.crossings):  # the others take too long
        table.between(values, model.start, end)


def _wrong_season(table: Timetable, values: np.ndarray) -> str:
    period = table.period(values)
    if table.model.is_map and not period.is_integer():
        return f"season: a map takes whole steps, so its season cannot last {period:.10g}."
    what = "rates and pulses" if table.model.pulses else "rates"
    return f"season: the {what} do not repeat after {period:.10g}. {_advice(table, values)}"


def _advice(table: Timetable, values: np.ndarray) -> str:
    if multiple := table.periodicity.least_multiple(values):
        season = multiple * table.period(values)
        return f"They do after {season:.10g}: write season = {season:.10g} above the first table."
    return (
        'Give their exact period, as in season = "2*pi" for sin(time). A change that happens '
        "once goes under [drivers]. A model with a trend has no season."
    )
