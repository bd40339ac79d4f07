"""From a problem to its calibration: the search, the intervals and the posterior."""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from ecofit.errors import InputError
from ecofit.formatting import counted
from ecofit.studies.calibration import likelihood
from ecofit.studies.calibration.aliasing import Aliases
from ecofit.studies.calibration.curvature import Curvature, curvature_at
from ecofit.studies.calibration.least_squares import Minimum
from ecofit.studies.calibration.objective import EXACT, Objective
from ecofit.studies.calibration.optima import EQUAL, distinct_optima, other_optima
from ecofit.studies.calibration.posterior import sample_posterior
from ecofit.studies.calibration.problem import Problem
from ecofit.studies.calibration.profiles import TWIN, Trace, cutoff_for, trace_profiles
from ecofit.studies.calibration.residuals import residuals_at
from ecofit.studies.calibration.results import Calibration, Estimate, Optimum, Profile
from ecofit.studies.calibration.ridges import find_ridges
from ecofit.studies.calibration.search import SAME_COST, Mapper, search, with_twins
from ecofit.studies.calibration.sparse_series import collapsed_sds, with_floors

WORTH_THREADS = 300  # in the units of `Objective.work`; below it, Python's lock takes the gain
BETTER = 1e-4  # a profile that finds a cost this much lower starts the fit again
MOST_REFITS = 6


def calibrate(
    problem: Problem, *, seed: int = 0, samples: int = 4000, workers: int = 1
) -> Calibration:
    """Fit a problem. `samples` is the number of posterior draws over all chains, or 0."""
    objective = Objective(problem)
    _check_enough_data(objective)
    search_rng, posterior_rng = np.random.default_rng(seed).spawn(2)
    with _threads(workers if objective.work(objective.guess) > WORTH_THREADS else 1) as mapper:
        found = search(objective, search_rng, mapper)
        floors: dict[str, float] = {}
        while more := collapsed_sds(objective, found.optima[0].z):
            floors |= more
            objective = Objective(with_floors(problem, floors))
            found = search(objective, search_rng, mapper)
        fit = _settled_fit(objective, found.optima, mapper)
        estimates = tuple(_estimate(objective, fit, k) for k in range(len(problem.unknowns)))
        others = other_optima(fit.optima, fit.traces, fit.cutoff)
        optima = [fit.best.z, *(other.z for other in others)]
        posterior = None
        if samples and estimates:
            posterior = sample_posterior(
                objective, optima, fit.curvature.spread, estimates, samples, posterior_rng, mapper
            )
    best, values = fit.best, np.array([estimate.value for estimate in estimates])
    slopes = objective.coordinates.slopes(best.z)
    return Calibration(
        estimates=estimates,
        n=objective.count,
        degrees_of_freedom=fit.curvature.freedom.degrees,
        negative_log_likelihood=best.cost,
        sum_of_squares=_sum_of_squares(objective, values),
        aic=2 * best.cost + 2 * len(values),
        cutoff=fit.cutoff,
        covariance=fit.curvature.covariance * np.outer(slopes, slopes),
        ridges=tuple(find_ridges(objective, best.z, fit.curvature.flat)),
        other_optima=tuple(
            Optimum(
                objective.coordinates.values(other.z), other.cost, other.cost < best.cost + TWIN
            )
            for other in others
        ),
        residuals=tuple(residuals_at(objective, values)),
        sd_floors=floors,
        searches=len(found.costs),
        searches_at_best=found.count_at(best),
        converged=best.converged and fit.is_settled,
        posterior=posterior,
    )


def _check_enough_data(objective: Objective) -> None:
    count, unknowns = objective.count, len(objective.structural)
    if count <= unknowns:
        raise InputError(
            f"The data have {counted(count, 'value')} for {counted(unknowns, 'unknown')}, and a "
            "fit needs more values than unknowns. Add data, or list fewer under [estimate]."
        )


@contextmanager
def _threads(workers: int) -> Iterator[Mapper]:
    if workers <= 1:
        yield map
        return
    pool = ThreadPoolExecutor(workers)
    try:
        yield pool.map
    finally:
        pool.shutdown(cancel_futures=True)


@dataclass(frozen=True)
class _Fit:
    optima: list[Minimum]  # the best first
    sides: np.ndarray  # by unknown: -1 on its lower bound, 1 on its upper, else 0
    curvature: Curvature
    cutoff: float
    traces: list[Trace]

    @property
    def best(self) -> Minimum:
        return self.optima[0]

    @property
    def lowest(self) -> Minimum:
        met = (trace.lowest for trace in self.traces)
        return min([self.best, *met], key=lambda minimum: minimum.cost)

    @property
    def is_settled(self) -> bool:
        return self.lowest.cost > self.best.cost - SAME_COST


def _settled_fit(objective: Objective, optima: list[Minimum], mapper: Mapper) -> _Fit:
    """Profile the best optimum, and start again wherever a profile finds a better or a new one."""
    for _ in range(MOST_REFITS):
        optima = distinct_optima(objective, optima)
        objective.allow_steps_for(optima[0].z)
        sides = _sides(objective, optima[0])
        curvature = curvature_at(objective, optima[0].z, sides != 0)
        cutoff = cutoff_for(objective, curvature.freedom)
        traces = trace_profiles(objective, optima, curvature, cutoff, mapper)
        fit = _Fit(optima, sides, curvature, cutoff, traces)
        if fit.lowest.cost <= fit.best.cost - BETTER - 10 * fit.best.resolution:
            better, _ = with_twins(objective, [objective.fit(fit.lowest.z, EXACT)], mapper)
            optima = [*Aliases(objective).without(better), *optima]
        elif len(more := _with_dips(objective, fit, mapper)) > len(optima):
            optima = more
        else:
            break
    return fit


def _with_dips(objective: Objective, fit: _Fit, mapper: Mapper) -> list[Minimum]:
    """The optima, with any that the data allow beyond the end of a profile."""
    dips = [z for trace in fit.traces for z in trace.dips]
    ends = mapper(lambda z: objective.fit(z, EXACT), dips)
    allowed = [end for end in ends if end.converged and end.cost < fit.best.cost + fit.cutoff / 2]
    if not allowed:
        return fit.optima
    return distinct_optima(objective, Aliases(objective).without([*fit.optima, *allowed]))


def _sides(objective: Objective, best: Minimum) -> np.ndarray:
    """A logarithm never reaches 0, so an unknown is on that bound if 0 fits as well."""

    def fits_as_well(k: int, value: float) -> bool:
        moved = np.where(np.arange(len(values)) == k, value, values)
        before, after = objective.costs(np.array([values, moved]))
        return after <= before + EQUAL

    low, high = objective.limits[:2]
    is_real = np.isfinite(objective.coordinates.of(objective.bounds)) | objective.is_pure_spread
    sides = 1 * (is_real[1] & (best.z >= high - 1e-9)) - (is_real[0] & (best.z <= low + 1e-9))
    values, guesses = objective.coordinates.values(np.array([best.z, objective.guess]))
    for k in np.flatnonzero(sides == 0).tolist():
        side, end = (1, math.exp(high[k])) if objective.is_pure_spread[k] else (-1, 0.0)
        if (side > 0 or objective.bounds[0, k] == 0) and fits_as_well(k, end):
            sides[k], values[k] = side, end
    # One that does not matter at all lies on no bound, wherever the search has left it.
    for k in np.flatnonzero(sides * ~objective.is_pure_spread).tolist():
        tries = np.clip(guesses[k] * np.array([1, 0.1, 10, 1e3]), *objective.bounds[:, k])
        if all(fits_as_well(k, value) for value in tries):
            sides[k], values[k] = 0, guesses[k]
    return sides


def _estimate(objective: Objective, fit: _Fit, k: int) -> Estimate:
    def value_at(z: np.ndarray | float) -> np.ndarray:
        return objective.coordinates.values(np.asarray(z)[..., None])[..., k]

    unknown, z, trace = objective.problem.unknowns[k], fit.best.z, fit.traces[k]
    value, side = float(value_at(z[k])), fit.sides[k]
    bound = unknown.lower if side < 0 else unknown.upper
    if side and (not objective.is_pure_spread[k] or math.isclose(value, bound)):
        value = bound
    error = math.sqrt(fit.curvature.covariance[k, k]) * objective.coordinates.slopes(z)[k]
    low, high = (None if end is None else float(value_at(end)) for end in trace.ends)
    grid, deviances = trace.curve()
    return Estimate(
        name=unknown.name,
        value=value,
        standard_error=float(error) if math.isfinite(error) else None,
        ci95=(None if low is None else min(low, value), high),
        on_bound="lower" if side < 0 else "upper" if side > 0 else None,
        profile=Profile(value_at(grid), deviances),
    )


def _sum_of_squares(objective: Objective, values: np.ndarray) -> float | None:
    """Known sds count as weights."""
    data = objective.data
    if (data["error"] != likelihood.NORMAL).any() or data["censored"].any():
        return None
    gaps, total = objective.predictor(values[None])[0] - data["value"], 0.0
    for series, places in zip(objective.problem.series, objective.measurements.places, strict=True):
        scaled = gaps[places] / (1.0 if series.sds is None else series.sds)
        total += float(np.sum(scaled**2 * (1.0 if series.weights is None else series.weights)))
    return total
