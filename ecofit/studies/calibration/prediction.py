"""What a model gives at any times for draws of its unknowns, and the bands of those."""

import math
import warnings
from collections.abc import Sequence

import numpy as np
import sympy

from ecofit.studies.calibration.agenda import Readings
from ecofit.studies.calibration.coordinates import choose_coordinates
from ecofit.studies.calibration.predictor import Predictor
from ecofit.studies.calibration.problem import Problem, Series
from ecofit.studies.calibration.results import Bands, Calibration

MOST_FAILED = 0.025  # with a larger share of failed draws, an end of a 95% band could be anywhere
NEW_VALUES = 4000  # made-up measurements at each time, from which a band is read
ARRIVALS = 64  # events of a Poisson process that are drawn; more are nearly normal in number


def predict(
    problem: Problem, values: np.ndarray, times: np.ndarray, since: np.ndarray | None = None
) -> np.ndarray:
    """(draw, series, time) for (draw, unknown) values; NaN from where a run fails.

    A series of increases gives that from `since`, by default from the time before or the start.
    """
    times = np.asarray(times, float)
    before = np.append(problem.start_time, times[:-1]) if since is None else since
    never = np.full(len(times), math.nan)
    begins = [never if series.since is None else before for series in problem.series]
    return _read(problem, [series.expression for series in problem.series], values, times, begins)


def predict_states(problem: Problem, values: np.ndarray, times: np.ndarray) -> np.ndarray:
    """(draw, state, time), as `predict`."""
    states = problem.model.state_symbols
    return _read(problem, states, values, times, [np.full(len(times), math.nan)] * len(states))


def _read(
    problem: Problem,
    expressions: Sequence[sympy.Expr],
    values: np.ndarray,
    times: np.ndarray,
    since: Sequence[np.ndarray],
) -> np.ndarray:
    which = np.repeat(np.arange(len(expressions)), len(times))
    every_time = np.tile(np.asarray(times, float), len(expressions))
    begins = np.concatenate(since).astype(float)
    is_early = np.fmin(every_time, begins) < problem.start_time
    every_time[is_early], begins[is_early] = problem.start_time, math.nan
    readings = Readings(which, every_time, begins, np.full(len(which), math.nan))
    predictor = Predictor(problem, list(map(sympy.sympify, expressions)), readings)
    found = predictor(np.atleast_2d(np.asarray(values, float)))
    found[~np.isfinite(found) | is_early] = math.nan
    return found.reshape(len(found), len(expressions), len(times))


def bands(
    problem: Problem,
    draws: np.ndarray,
    times: np.ndarray,
    since: np.ndarray | None = None,
    seed: int = 0,
) -> Bands:
    """Pointwise 95% bands, for (draw, unknown) values."""
    rng, curves = np.random.default_rng(seed), predict(problem, draws, times, since)
    again = np.tile(np.arange(len(draws)), math.ceil(NEW_VALUES / len(draws)))
    new = [
        _new_band(series, times, curves[again, k], _spreads(problem, series, draws)[again], rng)
        for k, series in enumerate(problem.series)
    ]
    return Bands(*band_of(curves), *np.stack(new, axis=1))


def band_of(curves: np.ndarray) -> np.ndarray:
    """The low and the high end over the first axis, or NaN where too many draws have failed."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # all may have failed
        ends = np.nanquantile(curves, [0.025, 0.975], axis=0)
    return np.where(np.isnan(curves).mean(axis=0) > MOST_FAILED, math.nan, ends)


def _spreads(problem: Problem, series: Series, draws: np.ndarray) -> np.ndarray:
    for k, unknown in enumerate(problem.unknowns):
        if unknown.symbol == series.spread:
            return draws[:, k, None]
    known = 1.0 if series.error == "poisson" else problem.fixed.get(series.spread, series.spread)
    return np.full((len(draws), 1), float(known))


def _new_band(
    series: Series,
    times: np.ndarray,
    means: np.ndarray,
    spreads: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """A draw keeps its error at all times, so that the band is as smooth as its curves."""
    with np.errstate(over="ignore", invalid="ignore"):
        if series.error in ("normal", "lognormal"):
            errors = spreads * rng.standard_normal(spreads.shape) * _relative_sds(series, times)
            return band_of(means + errors if series.error == "normal" else means * np.exp(errors))
        if series.error == "negative-binomial":
            means = means * rng.gamma(spreads, 1 / spreads)
        low, high = band_of(_unrounded_counts(np.maximum(means, 0), rng))
    # A count is the whole part of its unrounded form, so these ends hold the same whole numbers
    # as the quantiles of the counts do.
    return np.array([np.maximum(low - 1, 0), high])


def _relative_sds(series: Series, times: np.ndarray) -> np.ndarray:
    """What known sds and weights make of a series' sd: as in its rows, and their median outside."""
    variances = np.ones(len(series.times)) if series.sds is None else series.sds**2
    variances = variances if series.weights is None else variances / series.weights
    measured, group = np.unique(series.times, return_inverse=True)
    sds = np.sqrt(np.bincount(group, variances) / np.bincount(group))
    usual = np.median(np.sqrt(variances))
    return np.interp(times, measured, sds, usual, usual)


def _unrounded_counts(means: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Numbers that rise smoothly with the (draw, time) means, and whose whole parts are Poisson.

    Each draw is one Poisson process, read at its means with straight lines between its events.
    Beyond the events that are drawn, the Cornish-Fisher expansion gives the rest.
    """
    arrivals = rng.standard_exponential((len(means), ARRIVALS + 1))
    arrivals[:, 0] = 0.0
    arrivals, events = arrivals.cumsum(axis=1), np.arange(ARRIVALS + 1)
    early = np.array([np.interp(*pair, events) for pair in zip(means, arrivals, strict=True)])
    rest, z = np.maximum(means - arrivals[:, -1:], 0), rng.standard_normal((len(means), 1))
    return early + rest + z * np.sqrt(rest) + (z**2 + 2) / 6 * np.minimum(rest, 1)


def plausible_draws(
    problem: Problem, calibration: Calibration, count: int, seed: int = 0
) -> np.ndarray | None:
    """Up to `count` (draw, unknown) values: of the posterior, if one was sampled.

    Without one they come from the normal approximation at the optimum. There are none if the
    posterior has not converged, or if a bound or an open interval shows that approximation false.
    """
    rng, posterior = np.random.default_rng(seed), calibration.posterior
    if posterior is not None:
        draws = posterior.draws.reshape(-1, len(problem.unknowns))
        return rng.permutation(draws)[:count] if posterior.converged else None
    is_open = any(None in estimate.ci95 for estimate in calibration.estimates)
    if is_open or not np.isfinite(calibration.covariance).all():
        return None
    coordinates, _ = choose_coordinates(problem.unknowns)
    z = coordinates.of(calibration.values)
    slopes = coordinates.slopes(z)
    covariance = calibration.covariance / np.outer(slopes, slopes)
    draws = coordinates.values(rng.multivariate_normal(z, covariance, count, check_valid="ignore"))
    return np.clip(draws, *np.array([[u.lower, u.upper] for u in problem.unknowns]).T)
