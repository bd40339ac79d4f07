"""The degrees of freedom of a fit: the values that inform it, less the unknowns that they can fix.

A censored value counts by the information that it carries. An unknown on a bound or on a plateau
takes a degree of freedom like any other. Only a direction that changes no prediction anywhere, as
that along a product, takes none.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from ecofit.studies.calibration import likelihood
from ecofit.studies.calibration.objective import CLOSE, Objective

NUDGE = 1e-5  # in z. The change from doubling it shows the error of the derivatives.
ERROR_MARGIN = 10.0  # a singular value must be this many times that error to count
SOLVER_ERROR = 1e-7  # and this share of the largest, which the solver's errors do not reach
SHIFTS = (0, -1, 1, -2, -4, 4, -6, -8, 8, -12, -16)  # in z: enough to leave a plateau either way
JITTER = 0.5  # in z, so that no two unknowns are equal or cancel by accident


@dataclass(frozen=True)
class Freedom:
    count: int  # the exact values, and as many more as the censored ones are worth
    degrees: int  # 0 if only censored values that tell next to nothing are left over

    @property
    def usable(self) -> int:
        """Student's t needs at least one degree of freedom."""
        return max(self.degrees, 1)

    @property
    def variance_factor(self) -> float:
        """What takes the bias out of a variance that was estimated by maximum likelihood."""
        return max(self.count, 1) / self.usable


def freedom_at(objective: Objective, z: np.ndarray) -> Freedom:
    """An unknown that only censored values bear on takes nothing from the exact ones."""
    is_exact = objective.data["censored"] == 0
    exact = objective.count - int((~is_exact).sum())
    degrees = exact - _generic_rank(objective, z, is_exact)
    if is_exact.all():
        return Freedom(exact, degrees)
    count = exact + int(_information_shares(objective, z)[~is_exact].sum())
    rank = _generic_rank(objective, z, np.ones_like(is_exact))
    return Freedom(count, max(count - rank, degrees, 0))


def _information_shares(objective: Objective, z: np.ndarray) -> np.ndarray:
    """What each value tells about its mean, as a share of what an exact value would tell."""
    row = objective.predictor.rows(objective.coordinates.values(z)[None])
    means, uncensored = objective.predictor.run(row)[0][0], objective.data.copy()
    uncensored["censored"] = 0
    own, full = np.empty((2, len(means)))
    likelihood.root_information(objective.data, means, row[0], own)
    likelihood.root_information(uncensored, means, row[0], full)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.minimum(np.nan_to_num(own / full), 1.0) ** 2


def _generic_rank(objective: Objective, z: np.ndarray, used: np.ndarray) -> int:
    """The greatest rank that the Jacobian of the `used` predictions has, at z or anywhere else."""
    moving, rank = np.flatnonzero(~objective.is_spread), 0
    for point in _trial_points(objective, z) if used.any() else ():
        if rank == min(len(moving), used.sum()):
            break
        rank = max(rank, _rank_at(objective, point, moving, used))
    return rank + int((objective.is_spread & ~objective.is_pure_spread).sum())


def _trial_points(objective: Objective, z: np.ndarray) -> Iterator[np.ndarray]:
    """They have a seed of their own, since a rank must not depend on that of the search."""
    yield z
    rng = np.random.default_rng(0)
    for shift, centre in product(SHIFTS, (objective.guess, z)):
        yield objective.clipped(centre + rng.normal(shift, JITTER, len(z)))


def _rank_at(objective: Objective, z: np.ndarray, moving: np.ndarray, used: np.ndarray) -> int:
    moves = NUDGE * np.kron(np.eye(len(z))[moving], [[1], [-1], [2], [-2]])
    rows = objective.predictor.rows(objective.coordinates.values(z + moves))
    means, _ = objective.predictor.run(rows, limit=objective.most_steps(CLOSE), together=True)
    sizes = np.ones(len(used))
    with np.errstate(all="ignore"):
        for places in objective.measurements.places:
            sizes[places] = np.abs(means[0, places]).max(initial=0) or 1.0
        means = (means / sizes)[:, used]
        slopes = (means[::4] - means[1::4]) / (2 * NUDGE)
        error = np.linalg.norm(slopes - (means[2::4] - means[3::4]) / (4 * NUDGE))
    if not np.isfinite(error):
        return 0
    singular = np.linalg.svd(slopes, compute_uv=False)
    return int((singular > ERROR_MARGIN * error + SOLVER_ERROR * max(singular[0], 1.0)).sum())
