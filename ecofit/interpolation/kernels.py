"""Radial functions, each of a distance that is already scaled."""

from typing import Any

import numpy as np

from ecofit.interpolation.lanes import root, spread
from ecofit.jit import jit


def wendland(r: np.ndarray) -> np.ndarray:
    """Wendland's C2 function (1 − r)⁴(4r + 1), which is 0 from r = 1 on."""
    rest = np.square(np.maximum(1 - r, 0))
    return rest * rest * (4 * r + 1)


def inverse_multiquadric(r: np.ndarray) -> np.ndarray:
    return 1 / np.sqrt(1 + r * r)


@jit(inline="always")
def polyharmonic(squared: Any, order: int) -> Any:
    """−r, r³, −r⁵, ... for order 0, 1, 2, ..., from lanes of r².

    With these signs each is positive definite once polynomials of degree `order` are removed.
    """
    value = spread(-1.0) * root(squared)
    for _ in range(order):
        value = spread(-1.0) * squared * value
    return value
