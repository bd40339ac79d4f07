"""The likeliest course of a border that is known only to pass between certain cells."""

import numpy as np
from scipy import ndimage

SMOOTHING_ROUNDS = 60  # straightens a stair some eight cells long
SMOOTHING_RATE = 0.12  # it is divided by the squared dimension; past 1/8 the steps are unstable
MARGIN = 0.05  # the least distance, in steps, from a straightened border to a scanned cell


def straightened(inside: np.ndarray) -> np.ndarray:
    """The signed distance to a region's border, smoothed as far as leaves each cell on its side."""
    field, interior = _signed_distance(inside), (slice(2, -2),) * inside.ndim
    for _ in range(SMOOTHING_ROUNDS):
        padded = np.pad(field, 2, mode="reflect", reflect_type="odd")  # keeps the slope
        bending = ndimage.laplace(ndimage.laplace(padded))[interior]
        field = field - SMOOTHING_RATE / max(inside.ndim, 2) ** 2 * bending
        field = np.where(inside, np.maximum(field, MARGIN), np.minimum(field, -MARGIN))
    return field


def _signed_distance(inside: np.ndarray) -> np.ndarray:
    if inside.all() or not inside.any():
        return np.where(inside, 1.0, -1.0) * max(inside.shape)
    depth, distance = (ndimage.distance_transform_edt(side) for side in (inside, ~inside))
    return np.where(inside, depth - 0.5, 0.5 - distance)
