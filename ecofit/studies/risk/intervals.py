"""The Monte Carlo interval of a counted share."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv, ndtri, stdtrit

TAIL = 0.025


def share_interval(
    losses: ArrayLike, unknown: ArrayLike, runs: ArrayLike, effect: ArrayLike = 1.0
) -> np.ndarray:
    """(low, high) at 95%. It holds however the unknown runs would have ended.

    It is Jeffreys's, which covers as often as it says, and the exact one where none or all are lost
    (Brown, Cai and DasGupta 2001). The counts are first divided by their `design_effect`.

    >>> share_interval(0, 0, 1000).round(5).tolist()
    [0.0, 0.00368]
    """
    lost, count = np.asarray(losses, float), np.asarray(runs, float)
    lost, kept, count = (
        each / effect for each in (lost, count - lost - np.asarray(unknown), count)
    )
    return np.array([_lower(lost, count), 1 - _lower(kept, count)])


def design_effect(losses: np.ndarray, runs: np.ndarray, draws: int) -> np.ndarray:
    """How many times the variance of a share grows because its runs share so many draws.

    The last axis has the counts for blocks of consecutive draws. Each block is a cluster, so the
    scatter among them also allows for a chain's autocorrelation. Where none or all are lost there
    is no scatter, and the draw alone is taken to decide each run.

    >>> design_effect(np.array([[50, 50], [0, 0]]), np.array([100, 100]), 2).tolist()
    [1.0, 100.5]
    """
    blocks, lost, count = runs.shape[-1], losses.sum(axis=-1), runs.sum(axis=-1)
    if not blocks:
        return np.ones(lost.shape)
    with np.errstate(invalid="ignore", divide="ignore"):
        share = lost / count
        scatter = ((losses - share[..., None] * runs) ** 2).sum(axis=-1) * blocks / (blocks - 1)
        added = np.maximum(scatter / (lost * (1 - share)) - 1, 0.0)
    # The scatter of few blocks is itself unsure, which Student's quantile allows for.
    added *= (stdtrit(blocks - 1, TAIL) / ndtri(TAIL)) ** 2
    return 1 + np.where(np.isfinite(added), added, np.maximum(count - 1, 0) / draws)


def _lower(lost: np.ndarray, runs: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore"):
        of_all = TAIL ** (1 / runs)
    jeffreys = betaincinv(lost + 0.5, runs - lost + 0.5, TAIL)
    return np.select([lost == 0, lost == runs], [0.0, of_all], jeffreys)


def counted_share(losses: ArrayLike, unknown: ArrayLike, runs: ArrayLike) -> np.ndarray:
    """NaN where the unknown runs could move it by more than half its standard error."""
    lost, count = np.asarray(losses, float), np.asarray(runs, float)
    with np.errstate(invalid="ignore", divide="ignore"):
        is_known = 2 * np.asarray(unknown) <= np.sqrt(lost * (1 - lost / count))
        return np.where(is_known, lost / count, np.nan)
