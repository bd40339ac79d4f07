"""A model's course through its timetable: past its transient, or on from season to season."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from ecofit.dynamics.continuation.steps.kernels import kernel_of, rates_per_head
from ecofit.dynamics.continuation.steps.variational import Workspace, carry, new_workspace
from ecofit.dynamics.equations.model import Model
from ecofit.dynamics.equations.timetable import Stretches, Timetable
from ecofit.errors import InputError

TOLERANCE = 1e-12
KEPT_TIMETABLES = 16
CALL_WORK, TIMETABLE_WORK = 150, 600  # the cost of a call and of a new timetable, as `work`


class StepMap:
    """Carries a state of `model` through the stretches that belong to a row of parameters.

    `moving` lists the parameters on which the stretches depend. A row of parameters that has no
    stretches gives NaN.
    """

    def __init__(
        self, model: Model, stretches: Callable[[np.ndarray], Stretches | None], moving: np.ndarray
    ) -> None:
        self.work = 0  # steps so far, times the numbers in each; 1e7 take a few seconds
        self._model, self._stretches, self._moving = model, stretches, moving
        self._workspace: Workspace | None = None
        self._timetable = lru_cache(KEPT_TIMETABLES)(self._arrays)
        self._parameters = np.empty(0)

    def visits(
        self, state: np.ndarray, parameters: np.ndarray, laps: int, tolerance: float = TOLERANCE
    ) -> np.ndarray:
        """The state after each lap."""
        return self._carry(np.array([state], float), parameters, laps, tolerance)

    def linearised(self, state: np.ndarray, parameters: np.ndarray, laps: int) -> np.ndarray:
        """The state after these laps, and below it the derivative of that by each start."""
        rows = np.vstack((state, np.eye(len(state))))
        self._carry(rows, parameters, laps, TOLERANCE)
        return rows

    def _carry(
        self, rows: np.ndarray, parameters: np.ndarray, laps: int, tolerance: float
    ) -> np.ndarray:
        self._parameters, visits = parameters, np.empty((laps, rows.shape[1]))
        if (timetable := self._timetable(parameters[self._moving].tobytes())) is None:
            rows[:] = visits[:] = np.nan
            return visits
        space = self._workspace = self._workspace or _compiled(self._model)
        space.constants[len(space.constants) - len(parameters) :] = parameters
        self.work += CALL_WORK + rows.size * carry(space, rows, timetable, tolerance, visits)
        return visits

    def _arrays(self, _: bytes) -> tuple[np.ndarray, ...] | None:
        self.work += TIMETABLE_WORK
        try:
            found = self._stretches(self._parameters)
        except InputError:  # a trial value has made an interval negative, or far too short
            found = None
        if found is None:
            return None
        times = (np.array(each, float, order="C") for each in (found.times, found.clock))
        indices = (np.array(each, np.int64) for each in (found.pulses, found.offsets))
        return (*times, np.array(found.pulse_clock, float, order="C"), *indices)


def transient_map(table: Timetable) -> StepMap:
    """From the start to where the settled model takes over."""
    model = table.model
    return StepMap(
        model, lambda p: table.between(p, model.start, table.settled_at(p)), _moving(table)
    )


def settled_map(table: Timetable) -> StepMap:
    """One season, or one step of a map that has none, past the transient."""
    model, settled = table.model, table.model.settled()
    if model.long_run == "seasonal":
        return StepMap(settled, table.season, _moving(table))
    steps, start = Timetable(settled), model.start
    return StepMap(settled, lambda p: steps.between(p, start, start + 1), np.arange(0))


def _moving(table: Timetable) -> np.ndarray:
    return np.array(table.parameters, int)


def _compiled(model: Model) -> Workspace:
    unchanged = list(model.rates), [False] * len(model.states)
    rates, logged = unchanged if model.is_map else rates_per_head(model)
    kernels = [kernel_of(model, each) for each in (rates, *(p.after for p in model.pulses))]
    constants = len(model.clock_symbols) + len(model.parameters)
    return new_workspace(kernels, model.is_map, logged, constants)
