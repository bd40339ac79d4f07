"""Runs of a flow by SciPy's LSODA, which starts afresh on every stretch and handles stiffness."""

import math
import warnings

import numpy as np
from scipy.integrate import LSODA, odeint

from ecofit.dynamics.equations.intrinsics import call_on_lanes
from ecofit.dynamics.equations.simd import SEASON_LANES
from ecofit.dynamics.fates.maps.step_map import Status, generic_direction
from ecofit.dynamics.solvers.lsoda import ONE_AT_A_TIME
from ecofit.dynamics.solvers.lsoda_callbacks import NOT_FINITE
from ecofit.dynamics.solvers.timed.runs import LOG_PRECISION, Runs
from ecofit.dynamics.solvers.timed.schedule import BEGIN, CLOCK, END, PULSE, STRETCH
from ecofit.dynamics.solvers.timed.watch import note_steps
from ecofit.jit import jit, unchecked

INPUT, CONSTANTS, RESULT, ORIGIN = range(4)  # a run's room: the kernel's arrays, and the clock
# LSODA takes far more steps than DOP853, and their errors add up, so its tolerance is finer by a
# factor. That of 0.03 at 1e-6 falls to 0.005 at 1e-10, where a conserved total must not drift.
FINER, POWER = 0.475, 1.2
MOST_STEPS = 500_000  # in one stretch
FEWEST_STEPS, EXACTING_STEPS = 32, 256  # in a watched stretch, so that a cubic is true to each
FIRST_STEP = 1e-3  # of the time in which the fastest state changes by its own size
NUDGE = 1e-6  # relative, by which the stiffness is measured
NEWBORN = 1e-9  # of a stretch: a state that has arisen within this has no digits of its own yet
INFANCY = 1e-6  # of a stretch: by then it has
TANGENT_FLOOR = 1e-3  # of the tangent's length: below this, a part's errors count as they stand
MOST_SPLITS = 12  # halvings of a stretch over which the tangent shrinks below that floor
RUNAWAY = 1e6  # the growth after which a failed step means a blow-up


@jit(nogil=False)
def _lane_zero(
    time: float, y: np.ndarray, kernel: int, room: np.ndarray, size: int, result: np.ndarray
) -> None:
    """Write a kernel's result for y, which is u without the time, at this time into a stretch."""
    room[INPUT, size, 0] = time + room[ORIGIN, 0, 0]
    for i in range(len(y)):
        room[INPUT, i + (i >= size), 0] = y[i]
    call_on_lanes(kernel, room[INPUT], room[CONSTANTS], room[RESULT], 1)
    for i in range(len(y)):
        value = room[RESULT, i + (i >= size), 0]
        result[i] = value if abs(value) < NOT_FINITE else NOT_FINITE


def integrate_with_lsoda(kernel: int, runs: Runs, rows: np.ndarray, pulses: np.ndarray) -> None:
    with ONE_AT_A_TIME, warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # a failure is the cell's result, not a message
        for k in range(len(runs.runs)):
            _Run(kernel, runs, k, rows.shape[1] - CLOCK).follow(rows, pulses)


class _Run:
    def __init__(self, kernel: int, runs: Runs, k: int, clock: int) -> None:
        self.run, self.states = runs.runs[k], runs.states[k]
        self.path, self.growth = runs.path[k], runs.growth[k]
        self.size, self.logged = len(self.states), self.states["is_logged"].copy()
        self.has_tangent = bool(self.run["has_tangent"])
        self.y = np.concatenate([self.states["u"], self.states["v"]][: 1 + self.has_tangent])
        own = runs.constants.shape[1]
        self.room = np.zeros((4, max(2 * self.size + 1, own + clock), SEASON_LANES))
        self.room[CONSTANTS, :own], self.clock = (
            runs.constants[k, :, None],
            self.room[CONSTANTS, own : own + clock],
        )
        self._kernel, self._slopes = kernel, np.empty(len(self.y))
        self._write = unchecked(_lane_zero, 0.0, self.y, kernel, self.room, self.size, self._slopes)

    def _rates_in_place(self, time: float, y: np.ndarray) -> np.ndarray:
        self._write(time, y, self._kernel, self.room, self.size, self._slopes)
        return self._slopes

    def _rates(self, time: float, y: np.ndarray) -> np.ndarray:
        return self._rates_in_place(time, y).copy()

    def follow(self, rows: np.ndarray, pulses: np.ndarray) -> None:
        run, size = self.run, self.size
        while self._inspect() and run["done"] < run["count"]:
            row = rows[run["first"] + run["done"] % run["rows"]]
            run["done"] += 1
            self.clock[:] = row[CLOCK:, None]
            if row[PULSE] == STRETCH:
                self._stretch(row[BEGIN] - row[CLOCK], row[END] - row[BEGIN])
            else:
                self.room[ORIGIN, 0, 0] = row[BEGIN]
                _lane_zero(0.0, self.y, pulses[int(row[PULSE])], self.room, size, self._slopes)
                self.y = np.delete(self.room[RESULT, : len(self.y) + 1, 0], size)[: len(self.y)]
        self.states["u"], self.states["v"] = self.y[:size], self.y[-size:] * self.has_tangent

    def _inspect(self) -> bool:
        """Take note of the point between two rows. False if the run cannot go on."""
        run, states, u = self.run, self.states, self.y[: self.size]
        u[states["is_fed"] & (u < 0)] = 0.0
        if self._is_huge(u):
            run["status"] = Status.HUGE
        elif np.isnan(u).any():
            run["status"] = Status.NOT_FINITE
        if run["status"] != Status.FINE:
            return False
        states["has_sunk"] |= (u != 0) & (np.abs(u) < states["floor"])
        if run["is_watched"]:
            note_steps(states, np.array([run["elapsed"]]), u[None], u[None])
        if run["done"] == run["due"]:
            self.path[:, run["records"]] = u
            if self.has_tangent:
                length = np.linalg.norm(self.y[self.size :] / states["size"])
                self.growth[run["records"]] = run["shrunk"] + np.log(length)
            run["records"] += 1
            run["due"] += run["stride"]
        return True

    def _is_huge(self, u: np.ndarray) -> bool:
        return bool((np.where(self.logged, u, np.abs(u)) > self.states["limit"]).any())

    def _units(self, y: np.ndarray) -> np.ndarray:
        return np.where(self.logged, 1.0, np.abs(y[: self.size]) + self.states["floor"])

    def _tangent_length(self, y: np.ndarray) -> float:
        return np.abs(y[self.size :] / self._units(y)).max()

    def _stretch(self, begin: float, length: float) -> None:
        """A population that starts from next to nothing has a loose tolerance only for a moment."""
        self.room[ORIGIN, 0, 0] = begin
        slopes = self._rates(0.0, self.y)
        is_newborn = np.abs(self.y[: self.size]) <= self._gains(slopes, length)
        infancy = INFANCY * length * (is_newborn & self.states["is_rare"]).any()
        for start, span in ((begin, infancy), (begin + infancy, length - infancy)):
            if span and self.run["status"] == Status.FINE:
                self._flow(start, span, MOST_SPLITS)

    def _gains(self, slopes: np.ndarray, length: float) -> np.ndarray:
        return NEWBORN * length * np.abs(slopes[: self.size])

    def _flow(self, begin: float, length: float, splits: int) -> None:
        run = self.run
        if self.has_tangent and 0 < (norm := self._tangent_length(self.y)) < math.inf:
            self.y[self.size :] /= norm
            run["shrunk"] += math.log(norm)
        self.room[ORIGIN, 0, 0] = begin
        slopes = self._rates(0.0, self.y)
        if slopes.max() >= NOT_FINITE:
            run["status"] = Status.NOT_FINITE
            return
        tolerances = self._tolerances(slopes, length)
        end = None if run["is_watched"] else self._at_once(length, *tolerances)
        if end is None:
            self._step_by_step(length, *tolerances)
        elif self.has_tangent and splits and self.y[self.size :].any() and self._has_faded(end):
            for half in range(2):
                if run["status"] == Status.FINE:
                    self._flow(begin + half * length / 2, length / 2, splits - 1)
        else:
            self.y = end
            run["elapsed"] += length

    def _has_faded(self, end: np.ndarray) -> bool:
        return self._tangent_length(end) < TANGENT_FLOOR**2

    def _tolerances(
        self, slopes: np.ndarray, length: float
    ) -> tuple[np.ndarray, np.ndarray, float]:
        """The relative and absolute tolerances, and the first step."""
        size, states, tolerance = self.size, self.states, FINER * self.run["tolerance"] ** POWER
        u, gain = np.abs(self.y[:size]), self._gains(slopes, length)
        unborn = np.where(gain > 0, gain, NEWBORN**2 * states["size"])
        floor = np.where(self.logged | (u > gain), states["floor"], states["floor"] + unborn)
        units = np.where(self.logged, 1.0, u + floor)
        relative = np.where(self.logged, 10 * LOG_PRECISION, tolerance)
        speed = max(np.abs(slopes[:size] / units).max(), self._stiffness(slopes, units))
        if self.has_tangent:
            relative = np.append(relative, np.full(size, tolerance))
            floor = np.append(floor, TANGENT_FLOOR * units)
        return relative, tolerance * floor, FIRST_STEP * length / max(length * speed, 1.0)

    def _stiffness(self, slopes: np.ndarray, units: np.ndarray) -> float:
        """Roughly the fastest rate. LSODA starts by an explicit method, which fails beyond it."""
        moved = self.y.copy()
        moved[: self.size] += NUDGE * units * generic_direction(self.size)
        change = (self._rates(0.0, moved) - slopes)[: self.size]
        return np.abs(change / units).max() / NUDGE

    def _at_once(
        self, length: float, relative: np.ndarray, absolute: np.ndarray, first: float
    ) -> np.ndarray | None:
        """The end of the stretch, or None if anything on the way needs a closer look."""
        times = np.linspace(0, length, 9)
        options = {"rtol": relative, "atol": absolute, "h0": first, "mxstep": MOST_STEPS // 100}
        path, report = odeint(
            self._rates_in_place,
            self.y,
            times,
            tcrit=[length],
            tfirst=True,
            full_output=True,
            **options,
        )
        u = path[:, : self.size]
        if report["message"] != "Integration successful." or self._is_huge(u):
            return None
        self.run["steps"] += report["nst"][-1]
        self.states["has_sunk"] |= ((u != 0) & (np.abs(u) < self.states["floor"])).any(axis=0)
        return path[-1] if np.isfinite(path).all() else None

    def _step_by_step(
        self, length: float, relative: np.ndarray, absolute: np.ndarray, first: float
    ) -> None:
        run, size, rates = self.run, self.size, self._rates
        longest = length / (EXACTING_STEPS if run["is_exacting"] else FEWEST_STEPS)
        solver = LSODA(rates, 0.0, self.y, length, first, longest, rtol=relative, atol=absolute)
        times, points = [0.0], [self.y]
        while solver.status == "running" and len(times) < MOST_STEPS:
            solver.step()
            if not (solver.t > times[-1] and np.isfinite(solver.y).all()):
                break
            times.append(solver.t)
            points.append(solver.y.copy())
            if len(times) % 16 == 0 and self._is_huge(solver.y[:size]):
                break
        u = np.array(points)[:, :size].copy()
        if run["is_watched"]:
            slopes = np.array(list(map(rates, times, points)))[:, :size].copy()
            note_steps(self.states, run["elapsed"] + np.array(times), u, slopes)
        self.states["has_sunk"] |= ((u != 0) & (np.abs(u) < self.states["floor"])).any(axis=0)
        self.y = points[-1]
        run["steps"] += 4 * len(times)  # such a step costs that much more
        run["elapsed"] += times[-1]
        if solver.status != "finished":
            run["status"] = self._failure(u, rates(times[-1], self.y))

    def _failure(self, u: np.ndarray, slopes: np.ndarray) -> Status:
        """Why the steps ended early. A state that blew up is put beyond its limit."""
        sizes, limits = self.states["size"], self.states["limit"]
        grown = np.where(self.logged, np.exp(u[-1] - u[0]), np.abs(u[-1]) / (np.abs(u[0]) + sizes))
        rising = np.where(self.logged, 1.0, u[-1]) * slopes[: self.size] > 0
        runaway = (grown > RUNAWAY) & rising & np.isfinite(limits)
        if not runaway.any():
            return Status.NOT_FINITE if slopes.max() >= NOT_FINITE else Status.STALLED
        self.y[: self.size][runaway] = (2 * limits * np.where(self.logged, 1, np.sign(u[-1])))[
            runaway
        ]
        return Status.HUGE
