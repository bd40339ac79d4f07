"""Far parts of a posterior, which a sampler that starts at the optimum may never find.

A plateau that fits too poorly for a 95% interval can still be long enough to hold a good share of
the draws, as when a growth rate may be anything below 0.01.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ecofit.studies.calibration.objective import QUICK, Objective
from ecofit.studies.calibration.priors import CutPrior

DEEPEST = 16.0  # a deviance: even ten times the width of the peak then holds under 1% of the draws
FAR = 6.0  # standard errors, at which a parabola is far deeper than that
LONGEST_STEP, MOST_STEPS = 1.5, 12  # in z, and on each side


def plateau_points(
    objective: Objective, best: np.ndarray, spread: np.ndarray, priors: Sequence[CutPrior]
) -> list[np.ndarray]:
    """For each unknown and side with such a plateau, the z of its middle."""
    paths = (
        list(_far_fits(objective, best, k, side * spread[k] / np.sqrt(spread[k, k]), priors[k]))
        for k in objective.structural.tolist()
        for side in (-1, 1)
    )
    return [path[len(path) // 2] for path in paths if path]


def _far_fits(
    objective: Objective, best: np.ndarray, k: int, error: np.ndarray, prior: CutPrior
) -> Iterator[np.ndarray]:
    """Follow a profile while it is shallow and within the prior. `error` is one standard error."""
    z, move = best, error
    ceiling = objective.costs(objective.coordinates.values(best)[None])[0] + DEEPEST / 2
    for _ in range(MOST_STEPS):
        start = objective.clipped(z + move * min(2.0, LONGEST_STEP / np.abs(move).max()))
        if start[k] == z[k] or not prior.low < objective.coordinates.values(start)[k] < prior.high:
            return
        found = objective.fit(start, QUICK, held=(k,))
        if not found.cost < ceiling:
            return
        z, move = found.z, found.z - z
        if abs(z[k] - best[k]) > FAR * abs(error[k]):
            yield z
