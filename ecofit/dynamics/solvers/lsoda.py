"""One trajectory by `scipy.integrate.solve_ivp` with LSODA, which also handles stiff models."""

import math
import threading
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.integrate import LSODA, OdeSolver, Radau, solve_ivp

from ecofit.dynamics.equations.variables import LOGGED
from ecofit.dynamics.fates.cell import TOLERANCE
from ecofit.dynamics.fates.records import Reason
from ecofit.dynamics.fates.track import CLOCK, SLOPE, TIME, VALUE, first_step
from ecofit.dynamics.solvers.cells import Cells
from ecofit.dynamics.solvers.lsoda_callbacks import NOT_FINITE, append_step, callbacks
from ecofit.dynamics.solvers.windows import find_window
from ecofit.jit import unchecked

SHORTEST_WAIT = 16
FOREVER = 1e300
RESOLVED_STEP = 1e-7  # of LSODA's clock; below it the clock is reset, as no rate depends on time
LONGEST_LEAP = 4.0  # the factor by which time may grow unchecked
STIFF_STEP = 10.0  # in units of the fastest time scale
STUCK_STEPS, RADAU_STEPS = 2_000, 100  # equal steps in a row, and Radau's steps after them
RADAU_COST = 20_000  # counted toward the work cap, in steps of LSODA
NEWBORN = 1e-6  # the share of a time within which a state must have arisen to count as new
RAISED_STEPS = 100  # for which a raised tolerance lasts, by when the state has digits of its own
MOST_FAILURES = 8  # in a row, each followed by a fresh start with a shorter step
ONE_AT_A_TIME = threading.Lock()  # before SciPy 1.17, LSODA keeps its state in globals


class Trajectory:
    """A track that grows by LSODA's steps. `check` is called within every `wait` steps.

    It sets `wait` again, and 0 ends the integration.
    """

    def __init__(self, cells: Cells, track: np.ndarray) -> None:
        self.track, self.rows, self.wait = track, 1, SHORTEST_WAIT
        self._summary, self._states = cells.summaries, cells.states[0]
        summary, constants = cells.summaries[0], cells.constants[0]
        self._rates_in_place, self._jacobian = callbacks(summary, constants, len(self._states))
        fixed = track, int(summary["rates"]), int(summary["jacobian"]), constants
        self._append = partial(unchecked(append_step, *fixed, 0, 0.0, constants), *fixed)
        self._find_window = partial(find_window, self._summary, self._states, constants)
        self._has_switches, self._longest_first = bool(self._summary["switch_count"][0]), math.inf
        self._due, self._step, self._repeats = 0.0, 0.0, 0
        self._steps_left = math.inf
        track[0, :CLOCK, VALUE] = cells.starts[0]
        track[0, :CLOCK, SLOPE] = self._rates(0.0, cells.starts[0])
        track[0, CLOCK] = 0.0

    def _rates(self, time: float, u: np.ndarray) -> np.ndarray:
        return self._rates_in_place(time, u).copy()

    def follow(self, check: Callable[[], None]) -> Reason:
        """Integrate until `check` ends it, or give the reason why that is impossible."""
        failures = 0
        while self.wait:
            u = self.track[self.rows - 1, :CLOCK, VALUE].copy()
            slopes = self._rates(0.0, u)
            if np.abs(slopes).max() >= NOT_FINITE:
                return Reason.RATE_NOT_FINITE
            if failures > MOST_FAILURES:
                return Reason.STEP_TOO_SMALL
            step = min(first_step(self._states, u, slopes), self._longest_first) * 1e-4**failures
            self._longest_first = math.inf
            failures = (
                0 if self._solve(u, step, self._tolerances(u, slopes), check) else failures + 1
            )
        return Reason.NONE

    def _tolerances(self, u: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        """The absolute tolerances, raised for any state that a switch is starting off from 0.

        No step can take such a state over the kink with a small relative error. Its error is set
        against what it gains a moment later instead.
        """
        states, now = self._states, self.track[self.rows - 1, CLOCK, TIME]
        plain = states["kind"] != LOGGED
        newborn = plain & (u * slopes >= 0) & (np.abs(u) <= NEWBORN * now * np.abs(slopes))
        others = np.where(newborn, 0.0, slopes)
        moment = first_step(states, u, others if others.any() else slopes)
        later = np.abs(self._rates(0.0, u + moment * slopes))
        blur = np.where(plain & (later < NOT_FINITE) & (now > 0), NEWBORN * moment * later, 0.0)
        usual = states["resolution"] + states["precision"] * np.abs(u)
        return np.where(blur > usual, blur, states["resolution"])

    def _solve(
        self, u: np.ndarray, step: float, tolerances: np.ndarray, check: Callable[[], None]
    ) -> bool:
        """One call of solve_ivp, on a clock that starts at 0. False if it got nowhere."""
        self._due = step / RESOLVED_STEP
        is_raised = (tolerances > self._states["resolution"]).any()
        self._steps_left = RAISED_STEPS if is_raised else math.inf
        with ONE_AT_A_TIME, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # a failure is the cell's result, not a message
            solution = solve_ivp(
                t_span=(0.0, FOREVER),
                y0=u,
                jac=self._jacobian,
                first_step=step,
                atol=tolerances,
                watch=partial(self._record, check),
                **self._method(),
            )
        return (
            bool(np.any(self.track[self.rows - 1, :CLOCK, VALUE] != u))
            or solution.t[-1] > 1e6 * step
        )

    def _record(self, check: Callable[[], None], solver: OdeSolver) -> bool:
        """Append the step just taken. False if this call of solve_ivp should end."""
        step = solver.t - solver.t_old
        stiffness = self._append(self.rows, step, solver.y)
        if math.isnan(stiffness):
            return False
        if stiffness > STIFF_STEP:
            self.track[self.rows, :CLOCK, SLOPE] = _own_slopes(solver, step)
        if self._has_switches and self._stops_at_window(solver, step, check):
            return False
        self.rows += 1
        self.wait -= 1
        self._steps_left -= 1
        # At rest, steps grow tenfold each. Left unwatched, they would soon be mere round-off.
        if not self.wait or solver.t > self._due:
            self._due = LONGEST_LEAP * solver.t
            check()
        repeated = stiffness < STIFF_STEP and abs(step - self._step) < 1e-6 * step
        self._step, self._repeats = step, self._repeats + 1 if repeated else 0
        radau_done = self.rows % RADAU_STEPS == 0 and isinstance(solver, Radau)
        carry_on = (
            step > RESOLVED_STEP * solver.t and self._repeats < STUCK_STEPS and not radau_done
        )
        return self.wait > 0 and self._steps_left > 0 and carry_on

    def _stops_at_window(self, solver: OdeSolver, step: float, check: Callable[[], None]) -> bool:
        """If the step passed over a switch's window, keep only the part that leads up to it."""
        before, within = self._find_window(self.track[: self.rows + 1], self.rows)
        if math.isnan(within):
            return False
        self._longest_first = (within - before) * step
        if before > 0:
            u = solver.dense_output()(solver.t_old + before * step)
            self._append(self.rows, before * step, u)
            self.rows += 1
            check()
        return True

    def _method(self) -> dict[str, Any]:
        """LSODA, unless its step size is stuck.

        On a very smooth path it can miss that a model is stiff, and repeat one tiny step for ever.
        Radau is far slower, so it takes only a few steps.
        """
        stuck, self._repeats = self._repeats >= STUCK_STEPS, 0
        if stuck:
            self._summary["steps"] += RADAU_COST
            return {"method": _WatchedRadau, "fun": self._rates, "rtol": TOLERANCE / 100}
        precision = self._states["precision"].copy()
        return {"method": _WatchedLSODA, "fun": self._rates_in_place, "rtol": precision}


def _own_slopes(solver: OdeSolver, step: float) -> np.ndarray:
    """du/dt from LSODA's polynomial. In a stiff model the rates magnify its error into noise."""
    times = solver.t + step * np.array([-1e-3, 1e-3])
    before, after = solver.dense_output()(times).T
    return (after - before) / (times[1] - times[0])


class _Watched(OdeSolver):
    """A method that shows each step to a watcher, who can stop it. Events would cost far more."""

    status: str
    t_old: float

    def __init__(self, *problem: Any, watch: Callable[[OdeSolver], bool], **options: Any) -> None:
        super().__init__(*problem, **options)
        self._watch = watch

    def step(self) -> str | None:
        """All the steps at once, since solve_ivp need keep none of them."""
        step, watch = self._step_impl, self._watch
        while True:
            before = self.t
            is_taken, message = step()
            if not is_taken:
                self.status = "failed"
                return message
            self.t_old = before
            if self.t >= self.t_bound or not watch(self):
                self.status = "finished"
                return None


class _Unwrapped(OdeSolver):
    """SciPy wraps the rates to count calls and check results, which costs more than the rates."""

    def __init__(self, rates: Callable[..., np.ndarray], *problem: Any, **options: Any) -> None:
        super().__init__(rates, *problem, **options)
        self.fun = rates


class _WatchedLSODA(_Watched, LSODA, _Unwrapped):
    pass


class _WatchedRadau(_Watched, Radau):
    pass
