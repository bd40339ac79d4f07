"""What the curvature at an optimum tells: standard errors, and the directions that are flat.

As in R's `nls`, the covariance is the inverse of the Gauss-Newton matrix, with an estimated
variance divided by the degrees of freedom and not by n. Flat directions are held still, like an
unknown on its bound: what little slope is left in them depends on where the search stopped.
"""

from dataclasses import dataclass

import numpy as np

from ecofit.studies.calibration import likelihood
from ecofit.studies.calibration.freedom import Freedom, freedom_at
from ecofit.studies.calibration.objective import Objective

NUDGE = 1e-5  # in z, for central differences, which then have about nine digits
LINEAR = 1e-3  # but no nudge changes the means by more than this share
SPREAD_NUDGE, PROBE = 1e-3, 1e-3
NOISE = 1e-7, 1e-8  # in the differences: of the weighted means, and of the largest singular value
FLAT = 3e-3  # a singular value that gives a standard error of 300 in a logarithm
INVOLVED = 1e-2  # an unknown with this much of a flat direction moves with it
TETHER = 1.0  # added to each curvature for `Curvature.spread`: no sd in z is above 1
CANCELLING = 3e-6  # more noise, times the second largest sensitivity, where unknowns nearly cancel


@dataclass(frozen=True, eq=False)
class Curvature:
    """All is in the coordinates z."""

    information: np.ndarray
    covariance: np.ndarray  # NaN for an unknown that is held or moves in a flat direction
    flat: np.ndarray  # (direction, unknown), orthonormal
    freedom: Freedom
    leverages: np.ndarray  # by datum: its share in the unknowns that the data fix

    @property
    def spread(self) -> np.ndarray:
        """A covariance that is finite in every direction, to aim steps by."""
        sizes, directions = np.linalg.eigh(self.information)
        return directions / (np.maximum(sizes, 0) + TETHER) @ directions.T


def curvature_at(objective: Objective, z: np.ndarray, held: np.ndarray | bool = False) -> Curvature:
    """`held` marks the unknowns that lie on a bound."""
    means, jacobian, signal = _weighted_jacobian(objective, z)
    held = held | ~np.isfinite(jacobian).all(axis=0)
    jacobian[:, held] = 0.0
    of_spreads = np.diag(np.where(held, 0.0, _spread_roots(objective, z, means)))
    free, data = ~held & ~objective.is_pure_spread, objective.data

    left, sizes, right = np.linalg.svd(np.vstack([jacobian, of_spreads])[:, free], False)
    is_flat = sizes <= max(_noise(jacobian, signal, sizes), FLAT)
    flat = np.zeros((is_flat.sum(), len(z)))
    flat[:, free] = right[is_flat]

    freedom = freedom_at(objective, z)
    has_own_sd = np.isin(data["spread"], np.flatnonzero(objective.is_spread))
    has_own_sd &= data["error"] <= likelihood.LOGNORMAL
    jacobian[has_own_sd] /= np.sqrt(freedom.variance_factor)
    whole = np.vstack([jacobian, of_spreads])
    covariance = np.diag(1 / np.maximum(of_spreads.diagonal(), FLAT) ** 2)
    _, scaled, right = np.linalg.svd(whole[:, free], False)
    root = right[~is_flat] / scaled[~is_flat, None]
    covariance[np.ix_(free, free)] = root.T @ root
    if objective.problem.steps and not objective.is_spread.any() and not is_flat.any():
        covariance[np.ix_(free, free)] = _observed(objective, z, free, root, freedom)
    has_no_error = held | (np.linalg.norm(flat, axis=0) > INVOLVED)
    has_no_error |= objective.is_pure_spread & (of_spreads.diagonal() <= FLAT)
    covariance[has_no_error] = covariance[:, has_no_error] = np.nan
    leverages = (left[: len(data), ~is_flat] ** 2).sum(axis=1)
    return Curvature(whole.T @ whole, covariance, flat, freedom, leverages)


def _weighted_jacobian(objective: Objective, z: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """The means, their (datum, unknown) slopes in sds, and the length of the means in sds."""
    row = objective.predictor.rows(objective.coordinates.values(z)[None])
    means, roots = objective.predictor.run(row)[0][0], np.empty(len(objective.data))
    likelihood.root_information(objective.data, means, row[0], roots)
    signal = float(np.linalg.norm(roots * means))
    rough = roots[:, None] * _mean_slopes(objective, z, np.full(len(z), NUDGE / 100))
    with np.errstate(divide="ignore", invalid="ignore"):
        nudges = np.fmin(NUDGE, LINEAR * signal / np.linalg.norm(rough, axis=0))
    return means, roots[:, None] * _mean_slopes(objective, z, np.maximum(nudges, 1e-12)), signal


def _noise(jacobian: np.ndarray, signal: float, sizes: np.ndarray) -> float:
    """The singular value that the errors of the differences could give by themselves."""
    second = np.sort(np.linalg.norm(jacobian, axis=0))[-2:-1].sum()
    cancelling = min(CANCELLING * second / signal, 1.0) if signal else 0.0
    return NOISE[0] * signal + NOISE[1] * sizes.max(initial=0) + cancelling


def _observed(
    objective: Objective, z: np.ndarray, free: np.ndarray, root: np.ndarray, freedom: Freedom
) -> np.ndarray:
    """The covariance from the cost's own curvature, for steps that are no regression.

    The differences follow the rows of `root`, which are one standard error long by Gauss-Newton.
    """
    moves = np.zeros((len(root), len(z)))
    moves[:, free] = PROBE * root
    corners = [moves[:, None] * a + moves * b for a in (1, -1) for b in (1, -1)]
    costs = objective.costs(objective.coordinates.values(z + np.reshape(corners, (-1, len(z)))))
    hessian = (np.array([1, -1, -1, 1]) @ costs.reshape(4, -1)).reshape(len(root), -1) / (
        4 * PROBE**2
    )
    if not np.isfinite(hessian).all() or np.linalg.eigvalsh(hessian).min() <= 0:
        return root.T @ root
    return root.T @ np.linalg.solve(hessian, root) * freedom.variance_factor


def _mean_slopes(objective: Objective, z: np.ndarray, nudges: np.ndarray) -> np.ndarray:
    """(datum, unknown). The two rows of a difference are neighbours, and so share their steps."""
    moved = z + nudges * np.kron(np.eye(len(z)), [[1], [-1]])
    means = objective.predictor(objective.coordinates.values(moved))
    return (means[::2] - means[1::2]).T / (2 * nudges)


def _spread_roots(objective: Objective, z: np.ndarray, means: np.ndarray) -> np.ndarray:
    """The root of the curvature in each sd or size, with the means held."""
    roots, costs = np.zeros(len(z)), np.empty(3)
    for k in np.flatnonzero(objective.is_spread):
        moved = z + SPREAD_NUDGE * np.outer([-1, 0, 1], np.arange(len(z)) == k)
        rows = objective.predictor.rows(objective.coordinates.values(moved))
        likelihood.costs(objective.data, np.tile(means, (3, 1)), rows, costs)
        roots[k] = np.sqrt(max(float(costs @ [1, -2, 1]), 0.0)) / SPREAD_NUDGE
    return roots
