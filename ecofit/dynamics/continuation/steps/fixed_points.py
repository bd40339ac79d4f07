"""The fixed points and cycles of a map or a seasonal model, as roots of F^k(x) - x.

That difference stands in for the rates of a flow, so that one continuation follows both.
"""

from copy import copy
from functools import partial
from typing import Self

import numpy as np

from ecofit.dynamics.continuation.steps.outline import outline_of
from ecofit.dynamics.continuation.steps.step_map import settled_map, transient_map
from ecofit.dynamics.equations import limits
from ecofit.dynamics.equations.derivatives import Derivatives
from ecofit.dynamics.equations.model import Model
from ecofit.dynamics.equations.timetable import Timetable

SMALLEST_MULTIPLIER = 0.01  # a smaller one is far from any bifurcation, and may be 0 or round-off
MAP_ERROR, SEASON_ERROR = 1e-13, 1e-9  # of a multiplier, with room for errors to add up
# A parameter may move a pulse or a switch, so derivatives by it are differences. Relative steps:
MAP_DIFFERENCE, SEASON_DIFFERENCE = 1e-7, 1e-6  # to steer the continuation
WIDE_DIFFERENCES = (3e-4, 2e-5, 1e-6)  # for results, at order 4; the later ones beside a corner
SLIGHT = 1.37e-3  # a relative change that is no round number, so that it fits no season by chance
SMOOTH = 1e-4  # of a slope: the orders 2 and 4 agree this well, and so do both sides
NOISE = 1e-11  # of a state: differences may disagree by this in any case


class SettledFlow(Derivatives):
    """The rates past the last driver row and the last single pulse."""

    def __init__(self, model: Model) -> None:
        super().__init__(model.settled())
        self.has_onset = model.has_transient or bool(model.pulses)
        self.timetable = Timetable(model)
        self._transient = transient_map(self.timetable)

    def onset(self, initial: np.ndarray, parameters: np.ndarray) -> np.ndarray:
        if not self.has_onset:
            return initial
        state = self._transient.visits(initial, parameters, 1)[0]
        return state if np.isfinite(state).all() else initial


class FixedPoints(SettledFlow):
    """The change over `laps` steps or seasons, with its derivatives."""

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.step, self._whole = settled_map(self.timetable), model
        self.laps, self.error = 1, MAP_ERROR if model.is_map else SEASON_ERROR
        self.scales = np.zeros(len(model.parameters))  # below which a parameter is as good as 0
        self._outline, self._precise = Derivatives(outline_of(self.model)), False
        self.has_switches = True  # a pulse or a step may put any state at exactly 0

    @property
    def outline(self) -> Derivatives:
        return self._outline

    @property
    def work(self) -> int:
        return self.step.work

    def iterated(self, laps: int) -> Self:
        other = copy(self)
        other.laps = laps
        return other

    def precise(self) -> Self:
        """The same, with derivatives by parameters that have eight digits, or else are NaN."""
        other = copy(self)
        other._precise = True
        return other

    def duration(self, parameters: np.ndarray) -> float:
        """The time that the laps take."""
        seasonal = self._whole.long_run == "seasonal"
        return self.laps * (self.timetable.period(parameters) if seasonal else 1.0)

    def breaking_season(self, parameters: np.ndarray) -> list[int]:
        """The parameters at a slight change of which the model no longer repeats."""
        if self._whole.long_run != "seasonal":
            return []
        table, alone = self.timetable, np.eye(len(parameters))
        return [
            k for k in table.parameters if not table.repeats(parameters * (1 + SLIGHT * alone[k]))
        ]

    def orbit(self, state: np.ndarray, parameters: np.ndarray) -> np.ndarray:
        """The state at the start of each lap."""
        return np.vstack((state, self.visits(state, parameters, self.laps - 1)))

    def visits(self, state: np.ndarray, parameters: np.ndarray, laps: int) -> np.ndarray:
        """The state after each lap."""
        return self._in_the_limit(partial(self.step.visits, laps=laps), state, parameters)

    def rates(self, state: np.ndarray, parameters: np.ndarray) -> np.ndarray:
        return self.visits(state, parameters, self.laps)[-1] - state

    def rates_and_jacobian(
        self, state: np.ndarray, parameters: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        rows = self._in_the_limit(partial(self.step.linearised, laps=self.laps), state, parameters)
        return rows[0] - state, rows[1:].T - np.eye(self.size)

    def by_parameter(self, index: int, state: np.ndarray, parameters: np.ndarray) -> np.ndarray:
        """By differences, which do not move the parameter across 0, where the model may fail."""
        value = parameters[index]
        unit = np.copysign(max(abs(value), self.scales[index]) or 1.0, value)

        def after(change: float) -> np.ndarray:
            moved = parameters.copy()
            moved[index] += change
            return self.visits(state, moved, self.laps)[-1]

        if self._precise:
            for step in unit * np.array(WIDE_DIFFERENCES):
                slopes = _checked_slopes(np.array([after(k * step) for k in range(-2, 3)]))
                if np.isfinite(slopes).all():
                    break
            return slopes / step
        step = unit * (MAP_DIFFERENCE if self.model.is_map else SEASON_DIFFERENCE)
        back = step if abs(step) < abs(value) else 0.0
        return (after(step) - after(-back)) / (step + back)

    def exponents(self, eigenvalues: np.ndarray) -> np.ndarray:
        """The logarithms of the multipliers."""
        multipliers = 1 + eigenvalues
        moduli = np.maximum(np.abs(multipliers), SMALLEST_MULTIPLIER)
        return np.log(moduli) + 1j * np.angle(multipliers)

    def is_on_corner(self, state: np.ndarray, parameters: np.ndarray) -> bool:
        """Corners in a single parameter are left to `precise`."""
        return self._outline.has_switches and self._bends(state, parameters, parameters_too=False)

    def _in_the_limit(
        self, at: limits.Formulas, state: np.ndarray, parameters: np.ndarray
    ) -> np.ndarray:
        """A state of 0 is approached where it gives a 0/0, or may tie a min or max."""
        values = at(state, parameters)
        if state.all() or (np.isfinite(values).all() and not self._outline.has_switches):
            return values
        limit = limits.toward_zeros(at, state, parameters)
        return np.where(np.isnan(limit) & (values == 0), 0.0, limit)


def _checked_slopes(values: np.ndarray) -> np.ndarray:
    """The change in one step, from five evenly spaced rows. NaN at a corner or a jump."""
    changes = values - values[2]
    slopes = np.array([1, -8, 0, 8, -1]) @ changes / 12
    third, fourth = np.array([[-1, 2, 0, -2, 1], [1, -4, 6, -4, 1]]) @ changes
    allowed = SMOOTH * np.abs(slopes) + NOISE * np.abs(values[2])
    return np.where(np.abs(third) + np.abs(fourth) <= allowed, slopes, np.nan)


def derivatives_of(model: Model) -> Derivatives:
    """What continuation follows in a model that has a long-run fate."""
    if model.is_autonomous:
        return Derivatives(model)
    return SettledFlow(model) if model.long_run == "flow" else FixedPoints(model)
