"""A PSA curve: PC-PU in one dimension, held near the measurements."""

from math import log

import numpy as np
from numpy.typing import ArrayLike

from ecofit.errors import InputError, check_choice
from ecofit.interpolation.pcpu import METHODS, PCPU

# How far the curve may leave the range of two neighbouring values, in logs: just under 10%.
LEEWAY = log(1.099)
# PSA is noisy, and an interpolant bends to follow noise too. Keeping half of its departure from
# the straight line predicts a left-out value better than keeping all of it.
BEND = 0.5
HIGHEST_UNDETECTABLE = 0.05  # ng/mL; any higher, it might be drawn as a recurrence
TRACE_POINTS = 100  # about how many draw a curve smoothly


class Curve:
    """PSA as a function of time, from `fit_curve`. Call it on times; it is NaN outside the data."""

    def __init__(self, times: np.ndarray, values: np.ndarray, below: np.ndarray, method: str):
        self._times = times
        self._below = below | (values == 0)
        self._nodes = _place_nodes(times, values, self._below)
        self._in_logs = method == "adaptive"
        self._fit = None
        if len(times) > 1 and self._nodes.any():
            heights = np.log(self._nodes) if self._in_logs else self._nodes
            self._fit = PCPU(times, heights, method, lower=None if self._in_logs else 0.0)

    def __call__(self, times: ArrayLike) -> np.ndarray:
        query = _numbers(times, "times")
        inside = (query >= self._times[0]) & (query <= self._times[-1])
        result = np.full(query.shape, np.nan)
        if self._fit is None or not inside.any():
            result[inside] = self._nodes[0]
        elif self._in_logs:
            result[inside] = self._held(query[inside], self._fit(query[inside]))
        else:
            result[inside] = self._fit(query[inside])
        return result[()]

    def _held(self, times: np.ndarray, fitted: np.ndarray) -> np.ndarray:
        """From the fit of the logs to PSA. Overshoot saturates smoothly, and is never cut off."""
        logs = np.log(self._nodes)
        left = (np.searchsorted(self._times, times, side="right") - 1).clip(max=len(logs) - 2)
        line = np.interp(times, self._times, logs)
        unseen = self._below[left] & self._below[left + 1]  # two limits show no shape
        bent = line + np.where(unseen, 0, BEND) * (fitted - line)
        ends = logs[left], logs[left + 1]
        within = bent.clip(np.minimum(*ends), np.maximum(*ends))
        values = np.exp(within + LEEWAY * np.tanh((bent - within) / LEEWAY))
        for end in (left, left + 1):  # exp(log(0.2)) is not quite 0.2
            values = np.where(times == self._times[end], self._nodes[end], values)
        return values


def trace_times(times: np.ndarray) -> np.ndarray:
    """The given times, and equally many evenly spaced ones in each gap."""
    gaps = len(times) - 1
    steps = max(2, TRACE_POINTS // max(gaps, 1))
    return np.interp(np.arange(gaps * steps + 1) / steps, np.arange(gaps + 1), times)


def _place_nodes(times: np.ndarray, values: np.ndarray, below: np.ndarray) -> np.ndarray:
    """A "<" value stands at half its limit, or lower if the measurements around it are."""
    if not below.any() or not values.any():
        return values
    unknown_limit = values[values > 0 if below.all() else ~below].min()
    placed = np.where(values > 0, values / 2, min(unknown_limit / 2, HIGHEST_UNDETECTABLE))
    if not below.all():
        placed = np.minimum(placed, np.exp(np.interp(times, times[~below], np.log(values[~below]))))
    return np.where(below, placed, values)


def fit_curve(
    times: ArrayLike,
    values: ArrayLike,
    below_limit: ArrayLike | None = None,
    method: str = "adaptive",
) -> Curve:
    """A curve through PSA values that is never negative, and is NaN outside their times.

    Parameters
    ----------
    times : (n,) array_like
        Distinct numbers, in any order and any unit.
    values : (n,) array_like
        PSA in ng/mL. A 0 is below an unknown limit.
    below_limit : (n,) array_like of bool, optional
        True where the value is the assay's limit, as in "<0.1". The curve lies below it there.
    method : {"adaptive", "paper", "pu", "shepard", "global"}
        "adaptive" fits the logarithm, and between two values leaves their range by less than
        10%. The others fit PSA itself with no such bound, and "pu" may go negative.

    Examples
    --------
    >>> curve = fit_curve([0, 90, 400, 800], [7.8, 0.1, 0.11, 0.24], [False, True, False, False])
    >>> curve([0, 90, 800, 900]).tolist()
    [7.8, 0.05, 0.24, nan]
    """
    check_choice("method", method, METHODS)
    when, psa = _numbers(times, "times"), _numbers(values, "values")
    below = np.zeros(psa.shape) if below_limit is None else _numbers(below_limit, "below_limit")
    if when.ndim != 1 or not when.size or not when.shape == psa.shape == below.shape:
        raise InputError(
            f"The times, values and below_limit have shapes {when.shape}, {psa.shape} and "
            f"{below.shape}. Give one of each for every sample, and at least one sample."
        )
    order = when.argsort(kind="stable")
    repeated = np.zeros(when.shape, dtype=bool)
    repeated[order[1:]] = when[order[1:]] == when[order[:-1]]
    for faulty, given, cause in (
        (~np.isfinite(when), when, "the time {} is not finite. Leave that sample out"),
        (~np.isfinite(psa) | (psa < 0), psa, "the value {} is no PSA. Leave that sample out"),
        (repeated, when, "the time {} is repeated. Merge its values into one"),
        ((below != 0) & (below != 1), below, "below_limit is {}. Put limits among the values"),
    ):
        if faulty.any():
            row = faulty.argmax()
            raise InputError(f"Row {row}: {cause.format(given[row])}.")
    return Curve(when[order], psa[order], below[order] == 1, method)


def _numbers(given: ArrayLike, name: str) -> np.ndarray:
    advice = f"The {name} must be plain numbers. For dates and text such as '<0.1', use read_psa."
    try:
        array = np.asarray(given)
        if array.dtype.kind not in "cmM":
            return array.astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(advice) from error
    raise InputError(advice)
