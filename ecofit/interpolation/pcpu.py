"""The interpolant that users hold."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ecofit.errors import check_choice
from ecofit.interpolation.adaptive import AdaptivePieces
from ecofit.interpolation.cover import Cover
from ecofit.interpolation.frame import candidate_frames
from ecofit.interpolation.samples import (
    Samples,
    check_bounds,
    check_data,
    check_query,
    merge_sites,
    value_unit,
)
from ecofit.interpolation.stencils import follow_data
from ecofit.interpolation.threads import map_slices

METHODS = ("adaptive",)
QUERIES_PER_TASK = 8192


class PCPU:
    """An interpolant that passes through the data and stays within bounds."""

    def __init__(
        self,
        points: ArrayLike,
        values: ArrayLike,
        method: str = "adaptive",
        *,
        lower: float | None = 0.0,
        upper: float | None = None,
        kernel: str | None = None,
        epsilon: float | None = None,
        outside: str = "extend",
    ) -> None:
        check_choice("method", method, METHODS)
        check_choice("choice for outside", outside, ("extend", "nan"))
        self._bounds = low, high = check_bounds(lower, upper)
        sites, heights = merge_sites(*check_data(points, values, low, high))
        self._unit, self._outside = value_unit(heights), outside
        self._box = sites.min(axis=0), sites.max(axis=0)
        fits = []
        for frame in candidate_frames(sites):
            samples = Samples(
                frame(sites), heights / self._unit, low / self._unit, high / self._unit
            )
            patches = follow_data(samples.nodes, (heights == low) | (heights == high))
            fits.append((frame, samples, patches, AdaptivePieces(samples, patches)))
        if len(fits) > 1:
            fits.sort(key=lambda fit: np.square(fit[3].quick_misses(fit[1].nodes)).mean())
        self._frame, self._samples, patches, self._pieces = fits[0]
        self._cover = Cover(patches, self._samples.nodes.max(axis=0))

    def __call__(self, query: ArrayLike) -> np.ndarray:
        points = check_query(query, len(self._frame.origin))
        parts = map_slices(lambda part: self._blend(points[part]), len(points), QUERIES_PER_TASK)
        return np.concatenate(parts)

    def _blend(self, points: np.ndarray) -> np.ndarray:
        count, dimension = self._samples.nodes.shape
        margin = min(0.1, 4 * count ** (-1 / dimension))
        placed = self._frame(points).clip(-margin, self._cover.corner + margin)
        overlaps = self._cover.overlaps(placed)
        values = overlaps.blend(self._pieces(overlaps.patches, placed[overlaps.points]))
        values = (values * self._unit).clip(*self._bounds)
        if self._outside == "nan":
            values[((points < self._box[0]) | (points > self._box[1])).any(axis=1)] = np.nan
        return values

    @cached_property
    def loo_error(self) -> float:
        misses = self._pieces.quick_misses(self._samples.nodes)
        return float(np.sqrt(np.square(misses).mean()) * self._unit)
