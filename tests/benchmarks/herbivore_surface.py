"""The surface from a 21 x 21 herbivore scan, against true equilibria between the grid points."""

import numpy as np

from ecofit import PCPU
from tests.benchmarks.peers import best_scipy, rmse, unit_grid, verdict
from tests.herbivore_reference import equilibria

DOLOMITI_RANGES = {"alpha": (19.8, 20.2), "mu": (0.0297, 0.0303)}
# name: (ranges, other parameters)
SCANS = {
    "Dolomiti": (DOLOMITI_RANGES, {}),
    "a = 0.993": (DOLOMITI_RANGES, {"a": 0.993}),
    "a = 0.999": (DOLOMITI_RANGES, {"a": 0.999}),
    "b = 0.5": (DOLOMITI_RANGES, {"b": 0.5}),
    "b = 2": (DOLOMITI_RANGES, {"b": 2.0}),
    "K1 = 3e6, r1 = 0.012": (DOLOMITI_RANGES, {"K1": 3e6, "r1": 0.012}),
    "e by mu": ({"e": (0.6, 0.61), "mu": (0.0297, 0.0303)}, {}),
    "K1 by mu": ({"K1": (2e6, 5e6), "mu": (0.0297, 0.0303)}, {}),
    "half the ranges": ({"alpha": (19.9, 20.1), "mu": (0.02985, 0.03015)}, {}),
    "1.5 times the ranges": ({"alpha": (19.7, 20.3), "mu": (0.02955, 0.03045)}, {}),
    "twice the ranges": ({"alpha": (19.6, 20.4), "mu": (0.0294, 0.0306)}, {}),
    "alpha 19 to 21": ({"alpha": (19.0, 21.0), "mu": (0.029, 0.031)}, {}),
}


def herd(unit_points, ranges, others):
    """The parameter values at these points of the unit square, and the herd at equilibrium."""
    low, high = np.array(list(ranges.values())).T
    points = low + unit_points * (high - low)
    return points, equilibria(**dict(zip(ranges, points.T, strict=True)), **others).H


def compare(ranges, others, side=100):
    """PCPU's RMSE, SciPy's (given evened axes, which help it) and PCPU's least value."""
    nodes, between = unit_grid(21), unit_grid(side)
    (points, values), (query, true) = herd(nodes, ranges, others), herd(between, ranges, others)
    found = PCPU(points, values)(query)
    return rmse(found, true), best_scipy([(nodes, values, between, true)])[0], found.min()


def main():
    for name, scan in SCANS.items():
        ours, theirs, least = compare(*scan)
        verdict(
            f"{name:22} RMSE {ours:8.3g}, SciPy's {theirs:7.4g}: {theirs / ours:6.0f} times less"
            f" (>= 100); minimum {least:g}",
            theirs >= 100 * ours and least == 0,
        )


if __name__ == "__main__":
    main()
