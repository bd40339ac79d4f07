"""Rates of growth and regression after Stein and Fojo, chosen as the R package tumgr does."""

from collections.abc import Sequence
from math import log, sqrt
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from ecofit.clinical.growth_solver import descend
from ecofit.clinical.series import Sample, counted, exact

SIGNIFICANCE = 0.10
LEAST_CHANGE = 0.2  # between the values, if there are only two
START = (0.00511, 0.00511, 0.9)  # tumgr's g, d and φ
SINGULAR = 1e14  # condition number at which the data do not tell the parameters apart
PERFECT = 1e-28  # a mean square that is only rounding
# Which of g, d and φ each model has.
MODELS = {
    "dx": np.array([False, True, False]),
    "gx": np.array([True, False, False]),
    "gd": np.array([True, True, False]),
    "gdphi": np.array([True, True, True]),
}


class Growth(NamedTuple):
    """Rates are per day. For "gdphi", `g` is tumgr's g·√(1−φ), and `g_fitted` the formula's."""

    name: str
    g: float | None
    g_fitted: float | None
    d: float | None
    phi: float | None


def fit_growth(samples: Sequence[Sample]) -> tuple[Growth | None, str]:
    """The model of least AIC among those whose parameters are all significant; or why none."""
    measured = [sample for sample in samples if sample.measured]
    if len(measured) < 2:
        return None, f"No growth model: {counted(len(measured), 'measured value')}."
    times = np.array([sample.day - measured[0].day + 1 for sample in measured], dtype=float)
    ratios = np.array([sample.value / measured[0].value for sample in measured])
    if len(measured) == 2 and exact(abs(ratios[1] - 1)) < LEAST_CHANGE:
        return None, "No growth model: the 2 measured values differ by less than 20%."
    fits = [fit for name in MODELS if (fit := _significant_fit(name, times, ratios))]
    if not fits:
        return None, "No growth model: none has all its parameters significant at p < 0.10."
    return min(fits)[1], ""


def _significant_fit(
    name: str, times: np.ndarray, ratios: np.ndarray
) -> tuple[float, Growth] | None:
    """The AIC, but for a constant, and the fit."""
    free = MODELS[name]
    count = int(free.sum())
    freedom = len(times) - count
    if freedom < 1:
        return None
    at, system = np.array(START), np.empty((3, 4))
    squares = max(descend(free, at, times, ratios, system), PERFECT * len(times))
    errors = _standard_errors(system[:, :3][free][:, free], squares / freedom)
    if errors is None or not np.all(2 * stdtr(freedom, -at[free] / errors) < SIGNIFICANCE):
        return None
    g, d, phi = (float(value) if has else None for value, has in zip(at, free, strict=True))
    reported = g * sqrt(1 - phi) if g and phi else g
    return len(times) * log(squares) + 2 * count, Growth(name, reported, g, d, phi)


def _standard_errors(curvature: np.ndarray, variance: float) -> np.ndarray | None:
    scale = np.sqrt(curvature.diagonal())
    if not (np.isfinite(curvature).all() and scale.all()):
        return None
    spectrum, axes = np.linalg.eigh(curvature / scale / scale[:, None])
    if spectrum[0] * SINGULAR <= spectrum[-1]:
        return None
    return np.sqrt(variance * (axes**2 @ (1 / spectrum))) / scale
