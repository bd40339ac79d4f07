"""Fit and evaluation with 100,000 nodes and 250,000 queries, beside two of SciPy's tools."""

from itertools import product

import numpy as np
from scipy.interpolate import CloughTocher2DInterpolator, RBFInterpolator

from ecofit import PCPU
from tests.benchmarks.functions import SQUARE, franke
from tests.benchmarks.peers import ROUNDS, rmse, spread, unit_grid, verdict, with_time

NODES = 100_000
NOISE = 0.05


def quintic(points, values):
    return RBFInterpolator(points, values, kernel="quintic", neighbors=30)


METHODS = {"PCPU": PCPU, "RBFInterpolator": quintic, "CloughTocher": CloughTocher2DInterpolator}


def race(name, points, values, query, true):
    times, errors = {label: [] for label in METHODS}, {}
    for _, (label, method) in product(range(ROUNDS), METHODS.items()):
        seconds, found = with_time(lambda method=method: method(points, values)(query))
        given = np.isfinite(found)  # Clough-Tocher gives NaN outside the hull
        times[label].append(seconds)
        errors[label] = rmse(found[given], true[given])
    for label in METHODS:
        print(f"{name}: {label:16} {spread(times[label])} s, RMSE {errors[label]:.2g}")
    ratios = np.divide(times["RBFInterpolator"], times["PCPU"])
    verdict(
        f"{spread(ratios)} times as fast as RBFInterpolator (>= 5), with no more error",
        np.median(ratios) >= 5 and errors["PCPU"] <= errors["RBFInterpolator"],
    )


def main():
    random = np.random.default_rng(0)
    points, query = random.random((NODES, 2)), unit_grid(500)  # a grid suits both peers best
    PCPU(points[:500], points[:500, 0])(query[:10])  # compiles, or loads the compiled code
    for name, function in (("smooth", franke), ("kink", SQUARE["kink", "island"])):
        race(name, points, function(*points.T), query, function(*query.T))
    # No patch of noisy data is settled early, so this is PCPU's slowest case.
    noisy = franke(*points.T) * np.exp(NOISE * random.normal(size=NODES))
    race("noisy", points, noisy, query, franke(*query.T))


if __name__ == "__main__":
    main()
