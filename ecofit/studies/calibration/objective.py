"""A problem made ready for searching: its cost as a function of the coordinates z."""

import math
from typing import NamedTuple

import numpy as np
import sympy

from ecofit.dynamics.equations.simd import LANES
from ecofit.studies.calibration import likelihood
from ecofit.studies.calibration.coordinates import REACH, choose_coordinates
from ecofit.studies.calibration.least_squares import (
    FIRST_DAMPING,
    Linearised,
    Minimum,
    minimise,
    plan_differences,
    stencil,
)
from ecofit.studies.calibration.measurements import Measurements, flatten
from ecofit.studies.calibration.predictor import FINE, MOST_STEPS, Predictor
from ecofit.studies.calibration.problem import Problem
from ecofit.studies.calibration.stepwise.shocks import StepPredictor, step_measurements

ROUGH = 1e-6  # the solver's tolerance on the way to an optimum
LEAST_SD = 100.0  # in tolerances of the solver, whose errors must not pass for those of the data
LARGEST_SIZE = 1e6  # times the largest count: here a negative binomial is Poisson's distribution
LEAST_STEPS = 300  # that any run may take
STEP_MARGIN = 10  # a run may take this many times the steps of the best fit so far
GUESS_MARGIN = 2  # or this many times those of the first guess


class Effort(NamedTuple):
    """How closely a local search works."""

    solver: float  # the solver's tolerance
    gain: float  # the fall in cost that is still worth a step
    trials: int
    steps: int  # multiplies the limit on the solver's steps
    damping: float = FIRST_DAMPING


QUICK = Effort(ROUGH, 1e-3, 40, 1)
CLOSE = Effort(FINE, 1e-6, 150, 20, damping=1e-5)
EXACT = Effort(FINE, 1e-11, 500, 20, damping=1e-5)
SOFT = Effort(1e-4, 1e-6, 20, 1)  # a softened fit only has to come near
SOFT_GAIN = 1e-2  # of its cost


class Objective:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.measurements, self.predictor = _prepared(problem)
        self.data = self.measurements.data
        self.count = int((self.data["error"] != likelihood.STRETCH).sum())  # of measured values
        self.coordinates, guess = choose_coordinates(problem.unknowns)
        self.is_spread = np.isin(np.arange(len(guess)), self.data["spread"])
        read = set().union(*(term.free_symbols for term in problem.terms))
        # These are sds and sizes and nothing else, so their best values need no run of the model.
        self.is_pure_spread = self.is_spread & [u.symbol not in read for u in problem.unknowns]
        self.structural = np.flatnonzero(~self.is_pure_spread)
        self.bounds = np.array([[u.lower, u.upper] for u in problem.unknowns]).reshape(-1, 2).T
        self._limits = {tolerance: self._limits_at(guess, tolerance) for tolerance in (ROUGH, FINE)}
        self.limits = self._limits[FINE]
        self.guess = self.clipped(guess)
        self._least_steps = max(LEAST_STEPS, GUESS_MARGIN * self.steps_at(self.guess))
        self.step_limit = self._least_steps

    def clipped(self, z: np.ndarray) -> np.ndarray:
        return np.clip(z, self.limits[0], self.limits[1])

    def distance(self, z: np.ndarray) -> float:
        """How far a point is from the guesses, with each unknown's change taken as a factor."""
        values, guesses = self.coordinates.values(np.array([z, self.guess]))
        with np.errstate(all="ignore"):
            signed = np.log1p(np.abs(values - guesses) / self.coordinates.scales)
        gaps = np.where(self.coordinates.scales > 0, signed, z - self.guess)[self.structural]
        return float(gaps @ gaps)

    def allow_steps_for(self, z: np.ndarray) -> None:
        """Limit the solver's steps to suit this point, so that wild values cost little time."""
        self.step_limit = max(self._least_steps, STEP_MARGIN * self.steps_at(z))

    def work(self, z: np.ndarray) -> float:
        """Roughly the microseconds of a batch of runs: a count, so the same on every machine."""
        work = 0.3 * (self.steps_at(z) * len(self.predictor.kernels.kinds) + 3 * len(self.data))
        return LANES * (work + 300) if self.predictor.timing else work + 30

    def steps_at(self, z: np.ndarray) -> int:
        rows = self.predictor.rows(self.coordinates.values(z)[None])
        means, steps = self.predictor.run(rows, ROUGH, together=True)
        return steps if np.isfinite(means).all() else 0

    def costs(
        self, values: np.ndarray, effort: Effort = EXACT, data: np.ndarray | None = None
    ) -> np.ndarray:
        """The negative log-likelihood of each (row, unknown) of values."""
        rows, found = self.predictor.rows(values), np.empty(len(values))
        means, _ = self.predictor.run(rows, effort.solver, self.most_steps(effort))
        likelihood.costs(self.data if data is None else data, means, rows, found)
        return found

    def fit(self, start: np.ndarray, effort: Effort, held: tuple[int, ...] = ()) -> Minimum:
        """A local search for the greatest likelihood, in which the `held` unknowns stay."""
        is_free = np.ones(len(start), bool)
        is_free[list(held)] = False
        moving = np.flatnonzero(is_free & ~self.is_pure_spread)
        settled = np.flatnonzero(is_free & self.is_pure_spread)
        limits = self._limits[effort.solver]
        linearise = _Lineariser(self, self.data, moving, settled, limits, effort)
        return minimise(
            linearise, start, moving, limits, effort.gain, effort.trials, 0.0, effort.damping
        )

    def soft_fit(self, start: np.ndarray, soft: np.ndarray, pull: float) -> Minimum:
        """A local search on the first so many softened data, with the states pulled to them."""
        moving, limits = self.structural, self.limits * [[1], [1], [0]]
        linearise = _Lineariser(self, soft, moving, moving[:0], limits, SOFT, pull)
        return minimise(linearise, start, moving, limits, SOFT.gain, SOFT.trials, SOFT_GAIN)

    def most_steps(self, effort: Effort) -> int:
        return min(self.step_limit * effort.steps, 5 * MOST_STEPS)

    def _limits_at(self, guess: np.ndarray, tolerance: float) -> np.ndarray:
        """Rows of the least z, the greatest z, and whether the unknown is a spread."""
        low, high = guess - REACH, guess + REACH
        is_signed = self.coordinates.scales > 0
        low[is_signed], high[is_signed] = -REACH, REACH
        for k in np.flatnonzero(self.is_pure_spread):
            low[k], high[k] = _spread_range(self.data[self.data["spread"] == k], tolerance)
        lower, upper = self.coordinates.of(self.bounds)
        low = np.where(np.isfinite(lower), lower, np.minimum(low, upper))
        high = np.where(np.isfinite(upper), upper, np.maximum(high, low))
        return np.array([low, high, self.is_spread])


def _prepared(problem: Problem) -> tuple[Measurements, Predictor]:
    if problem.steps:
        measurements = step_measurements(problem)
        return measurements, StepPredictor(problem, measurements.readings)
    measurements = flatten(problem)
    expressions = [sympy.sympify(series.expression) for series in problem.series]
    return measurements, Predictor(problem, expressions, measurements.readings)


class _Lineariser:
    """The cost with its derivatives, as `minimise` wants it. Each search has one of its own."""

    def __init__(
        self,
        objective: Objective,
        data: np.ndarray,
        moving: np.ndarray,
        settled: np.ndarray,
        limits: np.ndarray,
        effort: Effort,
        pull: float = 0.0,
    ) -> None:
        self.data, self.moving, self.settled, self.limits = data, moving, settled, limits
        self.predictor, self.scales = objective.predictor, objective.coordinates.scales
        # Central differences are free while they fit one batch, and narrow valleys need them.
        central = not self.predictor.timing and (effort.solver == FINE or len(moving) < LANES // 2)
        self.differences = plan_differences(len(moving), central)
        count = self.differences["up"].max(initial=0) + 1
        self.rows = self.predictor.rows(np.empty((count, len(self.scales))))
        times = self.predictor.readings.times
        until = times[len(data) - 1] if len(data) < len(times) else math.inf
        # Rows with different timetables take different steps, whose errors must not show.
        tolerance = FINE if self.predictor.timing else effort.solver
        self.options = tolerance, objective.most_steps(effort), pull, until, True

    def __call__(self, z: np.ndarray) -> Linearised:
        rows, moving, limits, differences = self.rows, self.moving, self.limits, self.differences
        stencil(z, self.scales, limits, moving, differences, rows)
        means, _ = self.predictor.run(rows, *self.options)
        system = np.zeros((len(moving) + 2, len(moving)))
        cost, signal = likelihood.linearise(
            self.data, means, rows[0], z, limits, self.settled, moving, differences, system
        )
        return Linearised(cost, z, system, signal)


def _spread_range(data: np.ndarray, tolerance: float) -> tuple[float, float]:
    """The logarithms between which an sd or a size of these data is sought."""
    if (data["error"] == likelihood.NEGATIVE_BINOMIAL).any():
        return -REACH / 2, math.log(LARGEST_SIZE * max(data["value"].max(), 1.0))
    size = math.log(size_of(data))
    return size + math.log(LEAST_SD * tolerance), size + 10 * REACH


def size_of(data: np.ndarray) -> float:
    """The sd at which these data would scatter by 100%."""
    sizes = np.where(data["error"] == likelihood.LOGNORMAL, 1.0, np.abs(data["value"]))
    return float(np.sqrt(np.mean((sizes / data["factor"]) ** 2))) or 1.0
