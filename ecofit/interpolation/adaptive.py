"""The default method's local fits, for all patches at once."""

import numpy as np

from ecofit.interpolation import local_fit
from ecofit.interpolation.cover import Patches
from ecofit.interpolation.kernels import wendland
from ecofit.interpolation.lanes import WIDTH
from ecofit.interpolation.polynomials import monomial_table
from ecofit.interpolation.samples import Samples
from ecofit.interpolation.threads import map_slices

PATCHES_PER_TASK = 64
HIGHEST_DEGREE = {1: 6, 2: 6, 3: 6, 4: 4, 5: 4, 6: 3}


class AdaptivePieces:
    def __init__(self, samples: Samples, patches: Patches) -> None:
        count, dimension = patches.centres.shape
        self._patches, self._lower = patches, samples.lower
        self._monomials = monomial_table(dimension, HIGHEST_DEGREE[dimension])
        starts = np.zeros(count + 1, np.intp)
        np.cumsum((patches.starts[1:] - patches.starts[:-1] + WIDTH - 1) & -WIDTH, out=starts[1:])
        self._fits = fits = local_fit.Fits(
            starts,
            np.zeros((dimension + 1, starts[-1])),
            np.zeros((count, len(self._monomials))),
            np.zeros((count, dimension, dimension)),
            np.zeros((count, 3), np.intp),
            np.zeros((count, 4)),
            np.zeros(len(patches.members)),
        )

        def fit(part: slice) -> None:
            local_fit.fit_patches(
                *samples, patches, self._monomials, fits, part.start, part.stop, local_fit.TUNE
            )

        map_slices(fit, count, PATCHES_PER_TASK)

    def __call__(self, patches: np.ndarray, points: np.ndarray) -> np.ndarray:
        return local_fit.evaluate(
            self._fits, self._patches.centres, self._monomials, self._lower, patches, points
        )

    def quick_misses(self, nodes: np.ndarray) -> np.ndarray:
        """Each node's leave-one-out error by Rippa's formula, with every choice held fixed."""
        centres, radii, starts, members = self._patches
        owners = np.repeat(np.arange(len(centres)), np.diff(starts))
        weights = wendland(
            np.linalg.norm((nodes[members] - centres[owners]) / radii[owners], axis=1)
        )
        return np.bincount(members, weights * self._fits.misses) / np.bincount(members, weights)
