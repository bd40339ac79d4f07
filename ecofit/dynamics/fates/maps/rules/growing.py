"""Whether a state grows so steadily that it may never stop, however far off 1e100 still is."""

import numpy as np

from ecofit.dynamics.fates.maps.orbit import Orbit, tops_by_quarter
from ecofit.dynamics.fates.maps.step_map import Variables

LEAST_GAIN = 1e-7  # relative, in a quarter of the window: less could be the solver's drift
SLOWING = 0.6  # the least share of its first gain that the last must have


def growing_states(variables: Variables, orbit: Orbit) -> tuple[np.ndarray, np.ndarray]:
    """A mask of such states, and the gain of their logarithms in a lap."""
    tops = tops_by_quarter(variables, orbit)
    gains = np.diff(tops, axis=0)
    is_steady = (gains > LEAST_GAIN).all(axis=0) & (gains[-1] > SLOWING * gains[0])
    return variables.counted & is_steady & (tops[-1] >= orbit.peak), gains[-1] / orbit.quarter
