"""The local fits of De Rossi and Perracchione's PC-PU method, with and without constraints.

The source is "Positive constrained approximation via RBF-based partition of unity method". Where a
patch's interpolant goes negative, it is fitted again with bumps, by non-negative least squares.
"""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy.optimize import nnls

from ecofit.interpolation.partition.samples import Samples
from ecofit.interpolation.published.expansion import Basis, Expansion, isolated_bumps

EXACT = 1e-8  # a fit passes through a value if it misses by less than this share of the largest
MOST_DOUBLINGS = 60  # of epsilon; by then the kernel tells any two distinct sites apart
SIGN_PROBES = 256  # points of a patch at which its fit's sign is tested
MOST_SEEDS = 64  # the paper tries up to one a node, and its patches hold about 13 nodes
# Interpolation enters the least squares as a penalty; its error is 1 / PENALTY².
PENALTY = 1e6
NNLS_STEPS_PER_UNKNOWN = 30
GOLDEN_ANGLE = 4 * np.pi / (1 + 5**0.5)  # 222.5°, which is 137.5° the other way round


def plain_fit(
    kernel: str, epsilon: float, local: Samples, centre: np.ndarray, radii: np.ndarray
) -> Expansion:
    """The RBF interpolant. Where rounding swamps so flat a kernel, epsilon doubles until not."""
    for doublings in range(MOST_DOUBLINGS):
        basis = Basis(kernel, local.nodes, epsilon * 2**doublings)
        try:
            fit = Expansion(((basis, np.linalg.solve(basis.at(local.nodes), local.values)),))
        except np.linalg.LinAlgError:
            continue
        if _passes_through(fit, local):
            break
    return fit


def positive_fit(
    kernel: str, epsilon: float, local: Samples, centre: np.ndarray, radii: np.ndarray
) -> Expansion:
    """The plain fit if it keeps the lower bound; else the best with no negative coefficient."""
    nodes, values, lower, upper = local
    offset = lower if lower > -np.inf else 0.0
    heights = local._replace(values=values - offset)
    fit = plain_fit(kernel, epsilon, heights, centre, radii)
    probes = (centre + radii * sunflower(SIGN_PROBES, len(centre))).clip(0, 1)
    if lower > -np.inf and fit(probes).min() < 0:
        basis = Basis(kernel, nodes, epsilon)
        counts = range(1, min(len(nodes), MOST_SEEDS) + 1)
        seeds = [centre + radii * sunflower(count, len(centre)) for count in counts]
        tried = [_constrain(basis, isolated_bumps(added, nodes), heights) for added in seeds]
        feasible = [fit for fit in tried if _passes_through(fit, heights)]
        # Seeds seldom allow a solution. One bump on each node always does.
        fit = _constrain(basis, isolated_bumps(nodes, nodes), heights)
        if feasible:
            fit = min([*feasible, fit], key=_estimated_error)
    # Probes prove nothing about the points between them; the ramp does.
    return replace(fit, offset=offset).confined(values, lower, upper)


@cache
def sunflower(count: int, dimension: int) -> np.ndarray:
    """Points spread evenly through the unit ball; in the plane, Vogel's spiral of seeds."""
    k = np.arange(1, count + 1)
    distances = ((k - 0.5) / (count - 0.5)) ** (1 / dimension)
    if dimension == 2:
        directions = np.column_stack([np.cos(GOLDEN_ANGLE * k), np.sin(GOLDEN_ANGLE * k)])
    else:
        directions = np.outer(k, np.sqrt([2, 3, 5, 7, 11, 13])[:dimension]) % 1 - 0.5
    return distances[:, None] * directions / np.linalg.norm(directions, axis=1, keepdims=True)


def _constrain(basis: Basis, bumps: Basis, local: Samples) -> Expansion:
    """The interpolant with no negative coefficient and the least bumps, or the nearest thing."""
    kernels, added = basis.at(local.nodes), bumps.at(local.nodes)
    usable = ~kernels[local.values == 0].any(axis=0)
    free, count = usable.sum(), added.shape[1]
    system = np.vstack(
        [PENALTY * np.hstack([kernels[:, usable], added]), np.eye(count, free + count, free)]
    )
    target = np.append(PENALTY * local.values, np.zeros(count))
    solution = nnls(system, target, maxiter=NNLS_STEPS_PER_UNKNOWN * (free + count))[0]
    coefficients = np.zeros(len(usable))
    coefficients[usable] = solution[:free]
    return add_bumps(basis, coefficients, bumps, local)


def add_bumps(basis: Basis, coefficients: np.ndarray, bumps: Basis, local: Samples) -> Expansion:
    """Add the least bumps that lift the kernels' sum to each value that has a bump."""
    added = bumps.at(local.nodes)
    added[added < EXACT] = 0
    strength = np.square(added).sum(axis=1)
    shortfall = np.maximum(local.values - basis.at(local.nodes) @ coefficients, 0)
    lifts = added.T @ (shortfall / np.where(strength > 0, strength, 1))
    return Expansion(((basis, coefficients), (bumps, lifts)))


def _passes_through(fit: Expansion, local: Samples) -> bool:
    return abs(fit(local.nodes) - local.values).max() <= EXACT * abs(local.values).max()


def _estimated_error(fit: Expansion) -> float:
    """The paper's use of Rippa's formula on the matrix of nodes and added points together."""
    (basis, coefficients), (bumps, lifts) = fit.terms
    across, among = bumps.at(basis.centres), bumps.at(bumps.centres)
    matrix = np.block([[basis.at(basis.centres), across], [across.T, (among + among.T) / 2]])
    diagonal = np.linalg.pinv(matrix, hermitian=True).diagonal()
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.nan_to_num(abs(np.append(coefficients, lifts) / diagonal)).max()
