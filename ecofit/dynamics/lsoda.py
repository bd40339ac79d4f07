"""One trajectory by `scipy.integrate.solve_ivp` with LSODA, which also handles stiff models."""

import threading
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.integrate import LSODA, solve_ivp

from ecofit.dynamics.cells import Cells
from ecofit.dynamics.fates.callbacks import NOT_FINITE, append_step, trial_jacobian, trial_rates
from ecofit.dynamics.fates.track import CLOCK, SLOPE, VALUE, first_step
from ecofit.dynamics.records import Reason

FOREVER = 1e300
RESOLVED_STEP = 1e-7  # of LSODA's clock; below it the clock is reset, as no rate depends on time
MOST_FAILURES = 8  # in a row, each followed by a fresh start with a shorter step
_ONE_AT_A_TIME = threading.Lock()  # before SciPy 1.17, LSODA keeps its state in globals


class Trajectory:
    """A track that grows by LSODA's steps. `attend` is called whenever `wait` steps are taken.

    It sets `wait` again, and 0 ends the integration.
    """

    def __init__(self, cells: Cells, track: np.ndarray, wait: int) -> None:
        self.track, self.rows, self.wait = track, 1, wait
        self._states = cells.states[0]
        rates, jacobian = (int(cells.summaries[name][0]) for name in ("rates", "jacobian"))
        constants = cells.constants[0]
        self._rates = lambda _, u: trial_rates(rates, constants, u)
        self._jacobian = lambda _, u: trial_jacobian(jacobian, constants, u)
        track[0, :CLOCK, VALUE] = cells.starts[0]
        track[0, :CLOCK, SLOPE] = self._rates(0.0, cells.starts[0])
        track[0, CLOCK] = 0.0

    def follow(self, attend: Callable[[], None]) -> Reason:
        """Integrate until `attend` ends it, or give the reason why that is impossible."""
        failures = 0
        while self.wait:
            u = self.track[self.rows - 1, :CLOCK, VALUE].copy()
            slopes = self._rates(0.0, u)
            if np.abs(slopes).max() >= NOT_FINITE:
                return Reason.RATE_NOT_FINITE
            if failures > MOST_FAILURES:
                return Reason.STEP_TOO_SMALL
            step = first_step(self._states, u, slopes) * 1e-4**failures
            failures = 0 if self._solve(u, step, attend) else failures + 1
        return Reason.NONE

    def _solve(self, u: np.ndarray, step: float, attend: Callable[[], None]) -> bool:
        """One call of solve_ivp, on a clock that starts at 0. False if it got nowhere."""
        with _ONE_AT_A_TIME, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # a failure is the cell's result, not a message
            solution = solve_ivp(
                self._rates,
                (0.0, FOREVER),
                u,
                method=_WatchedLSODA,
                jac=self._jacobian,
                first_step=step,
                rtol=self._states["precision"].copy(),
                atol=self._states["resolution"].copy(),
                watch=lambda solver: self._record(solver, attend),
            )
        return (
            bool(np.any(self.track[self.rows - 1, :CLOCK, VALUE] != u))
            or solution.t[-1] > 1e6 * step
        )

    def _record(self, solver: LSODA, attend: Callable[[], None]) -> bool:
        """Append the step just taken. False if this call of solve_ivp should end."""
        step = solver.t - solver.t_old
        # The slope comes from LSODA's own polynomial: in a stiff model, the rates are noise.
        polynomial = solver.dense_output()
        if not append_step(self.track, self.rows, step, polynomial.yh, polynomial.h):
            return False
        self.rows += 1
        self.wait -= 1
        if not self.wait:
            attend()
        return self.wait > 0 and step > RESOLVED_STEP * solver.t


class _WatchedLSODA(LSODA):
    """LSODA that shows each step to a watcher, who can stop it. Events would cost far more."""

    def __init__(self, *problem: Any, watch: Callable[[LSODA], bool], **options: Any) -> None:
        super().__init__(*problem, **options)
        self._watch = watch

    def step(self) -> str | None:
        message = super().step()
        if self.status == "running" and not self._watch(self):
            self.status = "finished"
        return message
