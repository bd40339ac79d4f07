"""Fit and evaluation with 100,000 nodes and 250,000 queries, beside two of SciPy's tools."""

import numpy as np
from scipy.interpolate import CloughTocher2DInterpolator, RBFInterpolator

from ecofit import PCPU
from tests.benchmarks.functions import SQUARE, franke
from tests.benchmarks.peers import best_time, rmse, unit_grid, verdict

NODES = 100_000
NOISE = 0.05


def quintic(points, values):
    return RBFInterpolator(points, values, kernel="quintic", neighbors=30)


def race(name, points, values, query, true):
    results = {}
    for label, method, repeats in (
        ("PCPU", PCPU, 3),
        ("RBFInterpolator", quintic, 1),
        ("CloughTocher", CloughTocher2DInterpolator, 3),
    ):
        seconds, found = best_time(lambda method=method: method(points, values)(query), repeats)
        given = np.isfinite(found)  # Clough-Tocher gives NaN outside the hull
        results[label] = seconds, rmse(found[given], true[given])
        print(f"{name}: {label:16} {seconds:6.2f} s   RMSE {results[label][1]:.2g}")
    (ours, our_error), (rbf, rbf_error), (triangles, _) = results.values()
    verdict(
        f"{rbf / ours:.1f} times as fast as RBFInterpolator (>= 5), with no more error",
        rbf >= 5 * ours and our_error <= rbf_error,
    )
    print(f"{triangles / ours:.1f} times as fast as CloughTocher\n")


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
