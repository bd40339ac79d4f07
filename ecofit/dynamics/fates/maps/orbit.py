"""The last laps of some cells' orbits, and what is remembered of the laps before."""

from typing import NamedTuple

import numpy as np

from ecofit.dynamics.fates.maps.step_map import Variables


class Orbit(NamedTuple):
    """Each array has a row a cell."""

    cells: np.ndarray
    path: np.ndarray  # (cell, state, lap), as u
    peak: np.ndarray  # the highest log |x| so far
    earlier_span: np.ndarray  # of each u, in the round before
    laps: np.ndarray  # so far, which is the same for all
    is_careful: np.ndarray  # so is this: is it a second attempt, with finer steps or dither?

    @property
    def here(self) -> np.ndarray:
        return self.path[:, :, -1]

    @property
    def window(self) -> int:
        """How many laps the path spans."""
        return self.path.shape[2] - 1

    @property
    def quarter(self) -> int:
        return (self.window + 1) // 4

    def before(self, laps: np.ndarray) -> np.ndarray:
        """The points (cell, state, k) so many laps (cell, k) before the last."""
        return np.take_along_axis(self.path, self.window - laps[:, None, :], axis=2)


class Repetition(NamedTuple):
    """A proposed fixed point or cycle."""

    period: np.ndarray  # in laps
    root: np.ndarray  # its point nearest to the orbit's last, with the lost states at 0
    lost: np.ndarray  # by state: is it on its way to 0?
    distance: np.ndarray  # the greatest of the orbit's recent returns from the root, relative
    decline: np.ndarray  # the least e-folds that a lost state fell by over those, and at most 1
    is_closing: np.ndarray  # were the returns before those further off?


def envelope(variables: Variables, path: np.ndarray) -> np.ndarray:
    """The highest log |x| on a path (cell, state, lap)."""
    high = path.max(axis=2)
    if not variables.logged.all():
        high = np.where(variables.logged, high, np.maximum(high, -path.min(axis=2)))
    return variables.magnitudes(high)


def tops_by_quarter(variables: Variables, orbit: Orbit) -> np.ndarray:
    """The `envelope` (quarter, cell, state) of each quarter of the window."""
    parts = np.split(orbit.path[:, :, -4 * orbit.quarter :], 4, axis=2)
    return np.array([envelope(variables, part) for part in parts])


class Moments(NamedTuple):
    mean: np.ndarray
    variance: np.ndarray


def smooth_mean(series: np.ndarray) -> np.ndarray:
    """The weighted Birkhoff average along the last axis (Das and Yorke 2018).

    On a torus it converges faster than any power of the length, and in chaos only slowly.
    """
    share = (np.arange(series.shape[-1]) + 0.5) / series.shape[-1]
    weights = np.exp(-1 / (share * (1 - share)))
    return (series * (weights / weights.sum())).sum(axis=-1)


def moments(path: np.ndarray) -> Moments:
    offsets = path - path[:, :, -1:]
    mean = smooth_mean(offsets)
    return Moments(path[:, :, -1] + mean, smooth_mean((offsets - mean[:, :, None]) ** 2))


def mismatch(one: Moments, other: Moments, noise: np.ndarray, present: np.ndarray) -> np.ndarray:
    """How far two stretches differ in any state's mean or spread, as a share of that spread."""
    spreads = np.sqrt(one.variance), np.sqrt(other.variance)
    change = np.maximum(np.abs(one.mean - other.mean), np.abs(spreads[0] - spreads[1]))
    return np.where(present & ~(change <= noise), change / spreads[0], 0.0).max(axis=1)
