"""Cells past their transient, as the map from one step or season to the next."""

from typing import Any

import numpy as np

from ecofit.dynamics.equations.kinks import has_kink_ahead, has_kinks
from ecofit.dynamics.equations.stocking import stocking
from ecofit.dynamics.fates.maps.step_map import Accuracy, Run
from ecofit.dynamics.solvers.timed.question import TimedQuestion
from ecofit.dynamics.solvers.timed.schedule import BEGIN, END, Schedule
from ecofit.dynamics.solvers.timed.stepper import COARSE, FINE, GONE, Stepper

OF_A_MAP = Accuracy(1e-13, 1e-13)  # the compiled exponential is good to 1e-14
OF_A_SEASON = Accuracy(COARSE / 10, 3 * FINE)
# The work caps: a second or two of the compiled solver, were a cell alone.
MOST_STEPS_OF_A_MAP, MOST_SEASONS = 2**22, 2**18
# A few slow cells leave most lanes idle. So in a large scan they get less time, down to this.
SLOW_SEASONS, FEWEST_SEASONS = 1e8, 2**13
MOST_COMPILED_STEPS = 1_500_000
MOST_LSODA_STEPS = 4_000_000  # it takes several times as many for a season
CHECKING_STEPS = 25_000  # of LSODA, in a cell that is only repeated as a check
# Laps for the digits of Lyapunov exponents: in a whole scan, and the least and most in a cell.
EXPONENT_STEPS, EXPONENT_SEASONS = (1e9, 2**13, 2**20), (5e5, 2**8, 2**13)
LSODA_EXPONENT_SEASONS = 2**9
USUAL_SCAN = 400  # cells that are no scan get as much as those of a scan of this size


class SeasonMap:
    """A `StepMap`."""

    def __init__(
        self, question: TimedQuestion, parameters: np.ndarray, stepper: Stepper, seasons: Schedule
    ) -> None:
        program, scan_size, is_check = stepper.program, question.scan_size, question.is_check
        self._model, self._parameters = question.model, parameters
        self.stepper, self.schedule, self.variables = stepper, seasons, stepper.variables
        self.is_map, self.has_steps = program.is_map, program.has_steps
        self.may_underflow, self.has_kinks = program.may_underflow, has_kinks(question.model)
        self.accuracy = OF_A_MAP if self.is_map else OF_A_SEASON
        some = np.flatnonzero(seasons.count)
        first, last = seasons.first[some], (seasons.first + seasons.count - 1)[some]
        self.seasons = np.full(len(seasons.count), np.nan)
        self.seasons[some] = seasons.rows[last, END] - seasons.rows[first, BEGIN]
        budget, least, most = EXPONENT_STEPS if self.is_map else EXPONENT_SEASONS
        most = most if self.is_map or stepper.is_compiled else LSODA_EXPONENT_SEASONS
        self.exponent_laps = 2 ** int(
            np.log2(np.clip(budget / (scan_size or USUAL_SCAN), least, most))
        )
        self._most_seasons = np.clip(SLOW_SEASONS / max(scan_size, 1), FEWEST_SEASONS, MOST_SEASONS)
        self._most_steps = (
            MOST_COMPILED_STEPS
            if stepper.is_compiled
            else CHECKING_STEPS
            if is_check
            else MOST_LSODA_STEPS
        )

    def run(
        self,
        cells: np.ndarray,
        u: np.ndarray,
        laps: np.ndarray | int,
        *,
        stride: np.ndarray | int = 1,
        **options: Any,
    ) -> Run:
        rows = self.schedule.count[cells]
        run = self.stepper.run(
            self.schedule, cells, u, laps * rows, stride=stride * rows, **options
        )
        if not self.is_map and self.variables.rare.any():
            least = GONE * self.variables.rare * self.variables.sizes[cells]
            is_gone = (np.abs(run.u) < least) & (run.u != 0)
            run.u[is_gone], run.has_sunk[is_gone] = 0.0, True
            run.path[np.abs(run.path) < least[:, :, None]] = 0.0
        return run

    def stocking(self, cells: np.ndarray) -> np.ndarray:
        return stocking(self._model, self.variables.counted, self._parameters[cells])

    def has_kink_ahead(self, cell: int, u: np.ndarray, growing: np.ndarray) -> bool:
        x = self.variables.values(u)
        return has_kink_ahead(self._model, self._parameters[cell], x, growing)

    def is_out_of_work(self, cells: np.ndarray, laps: np.ndarray | int) -> np.ndarray:
        if self.is_map:
            return laps * self.schedule.count[cells] >= MOST_STEPS_OF_A_MAP
        is_spent = (self.stepper.steps[cells] >= self._most_steps) | (2 * laps > self._most_seasons)
        return is_spent | (self.stepper.has_stalled[cells] & self.stepper.is_compiled)
