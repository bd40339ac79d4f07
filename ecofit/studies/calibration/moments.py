"""The mean and the sd of draws, where the draws can tell them.

If a tail falls off like Pareto's distribution with the shape k, only the moments below 1/k exist.
Near that limit a sample's moment is set by its few farthest draws, and changes with the seed
(Vehtari, Simpson, Gelman, Yao and Gabry 2024).
"""

import math

import numpy as np

# From these shapes on, a sample's mean and its sd have no finite variance. An estimated shape is
# rough, so the far draws must also be seen to dominate.
MEAN_SHAPE, SD_SHAPE = 0.5, 0.25
HOPELESS_SHAPE = 0.7  # from here on, no practical number of draws gives a mean
WIDE_SD = 0.5  # of the width of the central 95%, which is twice the share in a normal distribution
HIGH_KURTOSIS = 12.0  # four times that of a normal distribution
FEWEST_IN_TAIL = 5


def mean_and_sd(draws: np.ndarray) -> tuple[float, float]:
    """Each is NaN if a tail is too heavy for it."""
    shape = max(tail_shape(draws), tail_shape(-draws))
    mean, sd, width = draws.mean(), draws.std(ddof=1), np.ptp(np.quantile(draws, [0.025, 0.975]))
    if shape > HOPELESS_SHAPE or (shape > MEAN_SHAPE and sd > WIDE_SD * width):
        return math.nan, math.nan
    if shape > SD_SHAPE and np.mean(((draws - mean) / sd) ** 4) > HIGH_KURTOSIS:
        return mean, math.nan
    return mean, sd


def tail_shape(draws: np.ndarray) -> float:
    """Of a generalised Pareto distribution for the largest draws, by Zhang and Stephens (2009)."""
    ordered = np.sort(draws, axis=None)
    start = ordered[-1 - int(min(draws.size / 5, 3 * math.sqrt(draws.size)))]
    tail = ordered[ordered > start] - start
    if len(tail) < FEWEST_IN_TAIL:
        return -math.inf
    points = 30 + math.isqrt(len(tail))
    grid = 1 - np.sqrt(points / (np.arange(points) + 0.5))
    rates = 1 / tail[-1] + grid / (3 * np.quantile(tail, 0.25))
    shapes = np.log1p(-rates[:, None] * tail).mean(axis=1)
    log_likelihoods = len(tail) * (np.log(-rates / shapes) - shapes - 1)
    rate = np.average(rates, weights=np.exp(log_likelihoods - log_likelihoods.max()))
    return float(np.log1p(-rate * tail).mean())
